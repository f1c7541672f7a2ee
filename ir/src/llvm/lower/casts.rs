//! Conversions between types, and between any scalar or vector and its bits.

use super::builder::Parts;
use super::function::{Lowerer, Val};
use super::integers::Int;
use super::signature::other_type;
use crate::llvm::syntax::Cast;
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Outcome, require};
use crate::tree::{Family, NodeId};
use smallvec::smallvec;

impl Lowerer<'_, '_, '_> {
    /// An integer, or the bits of a pointer.
    pub fn number(&mut self, value: &Val) -> Outcome<Int> {
        if value.ty == Ty::POINTER { self.bits_of(value) } else { self.int(value) }
    }

    pub fn cast(&mut self, cast: Cast, value: &Val, to: Ty) -> Outcome<Parts> {
        Ok(match cast {
            Cast::Resize { is_signed } => {
                let bits: u32 = if to == Ty::POINTER { 8 * self.b.layout.pointer_size } else { self.width(to)? };
                let number: Int = self.number(value)?;
                let resized: Int = self.b.resize(&number, bits, is_signed);
                self.of_bits(resized, to)?
            }
            Cast::Float => smallvec![self.b.cast(Family::FToF, self.float(value)?, self.float_type(to)?)],
            Cast::ToFloat { is_signed } => {
                smallvec![self.b.integer_to_float(&self.int(value)?, is_signed, self.float_type(to)?)]
            }
            Cast::ToInteger { is_signed }
                if self.unit.options.is_interpreted && !self.function.traits.is_unoptimised =>
            {
                self.b.saturate_float(self.float(value)?, is_signed, self.width(to)?).limbs
            }
            Cast::ToInteger { is_signed } => {
                self.b.float_to_integer(self.float(value)?, is_signed, self.width(to)?).limbs
            }
            Cast::Bits => self.bit_cast(value, to)?,
        })
    }

    pub fn bit_cast(&mut self, value: &Val, to: Ty) -> Outcome<Parts> {
        let [before, after]: [u64; 2] = [value.ty, to].map(|ty| self.unit.types[ty].bits);
        require(before == after && after > 0, "a bit cast is between scalars or vectors of one size")?;
        if value.ty == to {
            return Ok(value.parts.clone());
        } else if self.unit.types.length(value.ty) == self.unit.types.length(to) && self.unit.types.lanes(to).is_some()
        {
            return self.each_lane(std::slice::from_ref(value), to, |this, lane, to| this.bit_cast(&lane[0], to));
        }
        let bits: Int = self.bits_of(value)?;
        self.of_bits(bits, to)
    }

    /// Where a lane starts among the bits of its vector. The first is where memory has it first.
    fn lane_positions(&mut self, vector: Ty) -> Outcome<Vec<u32>> {
        let (count, bits): (u64, u64) = (self.unit.types.length(vector).unwrap_or(1), self.unit.types[vector].bits);
        let whole: Ty = self.unit.types.integer(bits.min(u32::MAX.into()) as u32);
        self.unit.admit(whole)?;
        let position =
            |lane: u64| (bits / count * if self.b.layout.big_endian { count - 1 - lane } else { lane }) as u32;
        Ok((0..count).map(position).collect())
    }

    /// The bits of a scalar or a vector, as the integer that memory would hold in the same bytes.
    pub fn bits_of(&mut self, value: &Val) -> Outcome<Int> {
        let bits: u32 = self.unit.types[value.ty].bits as u32;
        Ok(match self.kind(value.ty) {
            Kind::Float(_) => Int::new(bits, self.b.float_bits(value.parts[0])),
            Kind::Pointer => Int::new(bits, self.b.pointer_bits(value.parts[0])),
            Kind::Foreign(..) => Int { bits, limbs: value.parts.clone() },
            Kind::Vector(..) => {
                let positions: Vec<u32> = self.lane_positions(value.ty)?;
                let mut whole: Int = self.b.int(bits, 0);
                for (lane, position) in self.members(value).iter().zip(positions) {
                    let field: Int = self.bits_of(lane)?;
                    whole = self.b.insert(&whole, &field, position);
                }
                whole
            }
            _ => self.int(value)?,
        })
    }

    /// The opposite of that.
    pub fn of_bits(&mut self, bits: Int, ty: Ty) -> Outcome<Parts> {
        let part: NodeId = match *self.kind(ty) {
            Kind::Float(_) => self.b.float_of_bits(bits.limbs[0]),
            Kind::Pointer => self.b.pointer(bits.limbs[0]),
            Kind::Other(name) => return Err(other_type(name)),
            Kind::Vector(_, element) => {
                let (bits, mut parts): (Int, Parts) = (self.b.held(&bits), Parts::new());
                for position in self.lane_positions(ty)? {
                    let field: Int = self.b.field(&bits, position, self.unit.types[element].bits as u32);
                    parts.extend(self.of_bits(field, element)?);
                }
                return Ok(parts);
            }
            _ => return Ok(bits.limbs),
        };
        Ok(smallvec![part])
    }
}
