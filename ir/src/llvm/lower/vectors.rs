//! The intrinsics that take a vector as a whole.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::Access;
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, invalid, require, unsupported};
use crate::tree::{Family, NodeId};

impl Lowerer<'_, '_, '_> {
    /// Folds the lanes of a vector from the first on, after any starting value.
    pub fn reduce(&mut self, operation: &str, values: &[Val]) -> Outcome<Parts> {
        let (vector, start): (&Val, &[Val]) = values.split_last().ok_or_else(|| invalid("expected a vector"))?;
        require(self.unit.types.lanes(vector.ty).is_some(), "expected a vector")?;
        let lanes: Vec<Val> = [start, &self.members(vector)].concat();
        let operation: &str = match operation {
            "fmax" => "maxnum",
            "fmin" => "minnum",
            "fmaximum" | "fminimum" => &operation[1..],
            _ => operation,
        };
        let mut total: Val = lanes[0].clone();
        for lane in &lanes[1..] {
            total.parts = self.combine(operation, &total, lane)?;
            total = self.held(&total);
        }
        Ok(total.parts)
    }

    /// How many lanes come before the first that is not 0.
    pub fn leading_zero_lanes(&mut self, vector: &Val, ty: Ty) -> Outcome<Parts> {
        let (bits, lanes): (u32, Vec<Val>) = (self.width(ty)?, self.members(vector));
        let mut count: Int = self.b.int(bits, lanes.len() as i64);
        for (index, lane) in lanes.iter().enumerate().rev() {
            let is_set: NodeId = self.b.compare_with(Family::Ne, &self.int(lane)?, 0);
            let own: Int = self.b.int(bits, index as i64);
            count = self.b.pick(is_set, &own, &count);
            count = self.b.held(&count);
        }
        Ok(count.limbs)
    }

    /// Loads or stores the lanes that a mask has, from an address on or at a vector of addresses. The other lanes go through
    /// a slot, so a load gives them as they are in `vector`.
    pub fn masked(&mut self, places: &Val, mask: &Val, vector: &Val, is_load: bool) -> Outcome<Parts> {
        let (count, element): (u64, Ty) =
            self.unit.types.lanes(vector.ty).ok_or_else(|| invalid("expected a vector"))?;
        if self.unit.types.is_bit_vector(vector.ty) {
            return Err(unsupported("a masked access to lanes that are not whole bytes", "use wider lanes"));
        }
        let size: u64 = self.unit.types[element].bits / 8;
        let stride: i64 = if self.unit.types.lanes(places.ty).is_some() { 0 } else { size as i64 };
        let (spare, access): (NodeId, Access) = (self.slot(size, 1)?, Access::plain(1));
        let mut parts: Parts = Parts::new();
        for (index, lane) in (0..).zip(self.columns(&[places, mask, vector].map(Val::clone), count)?) {
            self.unit.types.agree(Ty::FLAG, lane[1].ty)?;
            let (is_set, place): (NodeId, NodeId) =
                (self.b.test(lane[1].parts[0]), self.b.offset(self.pointer(&lane[0])?, index * stride));
            let place: NodeId = self.b.select(is_set, place, spare);
            self.store(&lane[2], if is_load { spare } else { place }, access)?;
            if is_load {
                let loaded: Parts = self.load(element, place, access)?;
                parts.extend(self.b.hold_all(&loaded));
            }
        }
        Ok(parts)
    }
}
