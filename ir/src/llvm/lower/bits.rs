//! What LLVM's intrinsics do with integers of any width: counts of bits, permutations, overflow and saturation.

use super::builder::{Builder, Parts};
use super::integers::Int;
use crate::tree::{Family, NodeId, Type};

impl Builder {
    /// `Clz`, `Ctz` or `Popcnt`.
    pub fn count(&mut self, family: Family, value: &Int) -> Int {
        let ty: Type = self.ty(value.limbs[0]);
        let (spare, mut limbs): (u32, Parts) = (ty.bits() - value.top_bits(), value.limbs.clone());
        if family == Family::Ctz {
            if spare > 0 {
                let last: usize = limbs.len() - 1;
                limbs[last] = self.with(Family::Or, limbs[last], 1_i64 << value.top_bits());
            }
            limbs.reverse();
        }
        let mut total: NodeId = self.unary(family, limbs[0]);
        for &limb in &limbs[1..] {
            let limb: NodeId = self.hold(limb);
            let own: NodeId = self.unary(family, limb);
            total = if family == Family::Popcnt {
                self.binary(Family::Add, total, own)
            } else {
                let (is_set, further): (NodeId, NodeId) = (self.test(limb), self.with(Family::Add, total, 64));
                self.select(is_set, own, further)
            };
            total = self.hold(total);
        }
        let total: NodeId = self.with(Family::Sub, total, if family == Family::Clz { spare } else { 0 });
        self.resize(&self.whole(total), value.bits, false)
    }

    /// Reverses the bytes, or with `are_bits` the bits.
    pub fn reverse(&mut self, value: &Int, are_bits: bool) -> Int {
        let ty: Type = self.ty(value.limbs[0]);
        let reversed = |&limb: &NodeId| {
            let mut limb: NodeId = if ty == Type::Int8 { limb } else { self.unary(Family::Bswap, limb) };
            for (count, divisor) in [(4, 17), (2, 5), (1, 3)].into_iter().filter(|_| are_bits) {
                let (whole, mask): (NodeId, i64) = (self.hold(limb), (u64::MAX / divisor) as i64);
                let (low, high): (NodeId, NodeId) =
                    (self.with(Family::And, whole, mask), self.with(Family::ShrU, whole, count));
                let (low, high): (NodeId, NodeId) =
                    (self.with(Family::Shl, low, count), self.with(Family::And, high, mask));
                limb = self.binary(Family::Or, low, high);
            }
            limb
        };
        let limbs: Parts = value.limbs.iter().rev().map(reversed).collect();
        let bits: u32 = ty.bits() * limbs.len() as u32;
        self.field(&Int { bits, limbs }, bits - value.bits, value.bits)
    }

    /// Shifts two integers as one, and keeps the high one for `RotL` or the low one for `RotR`.
    pub fn funnel(&mut self, family: Family, high: &Int, low: &Int, count: &Int) -> Int {
        let bits: u32 = high.bits;
        if let Some(native) = high.native().filter(|_| high.limbs == low.limbs) {
            return Int::new(bits, self.binary(family, native, count.limbs[0]));
        }
        let (kept, other, along, against): (&Int, &Int, Family, Family) = match family {
            Family::RotL => (high, low, Family::Shl, Family::ShrU),
            _ => (low, high, Family::ShrU, Family::Shl),
        };
        let count: Int = match self.small(count) {
            _ if bits == 1 => return kept.clone(),
            Some(count) if count.is_multiple_of(bits) => return kept.clone(),
            Some(count) => {
                let own: Int = self.arithmetic_with(along, kept, count % bits);
                let brought: Int = self.arithmetic_with(against, other, bits - count % bits);
                return self.arithmetic(Family::Or, &own, &brought);
            }
            None if bits.is_power_of_two() => self.arithmetic_with(Family::And, count, bits - 1),
            None => self.arithmetic_with(Family::ModU, count, bits),
        };
        let (count, most): (Int, Int) = (self.held(&count), self.int(bits, bits - 1));
        let (once, rest): (Int, Int) =
            (self.arithmetic_with(against, other, 1), self.arithmetic(Family::Sub, &most, &count));
        let (own, brought): (Int, Int) = (self.arithmetic(along, kept, &count), self.arithmetic(against, &once, &rest));
        self.arithmetic(Family::Or, &own, &brought)
    }

    /// The result of `Add`, `Sub`, `Mul` or `Shl`, and the condition that it is not the exact one.
    pub fn checked(&mut self, family: Family, is_signed: bool, left: &Int, right: &Int) -> (Int, NodeId) {
        use Family::*;
        let (left, right): (Int, Int) = (self.held(left), self.held(right));
        if family == Mul && left.native().is_none() {
            let [a, b]: [Int; 2] = [&left, &right].map(|it| self.resize(it, 2 * it.bits, is_signed));
            let exact: Int = self.arithmetic(Mul, &a, &b);
            let exact: Int = self.held(&exact);
            let result: Int = self.resize(&exact, left.bits, false);
            let back: Int = self.resize(&result, exact.bits, is_signed);
            return (result, self.compare(Ne, &exact, &back));
        }
        let result: Int = self.arithmetic(family, &left, &right);
        let result: Int = self.held(&result);
        let overflows: NodeId = match (family, is_signed, left.native()) {
            (Shl, ..) => {
                let back: Int = self.arithmetic(if is_signed { Shr } else { ShrU }, &result, &right);
                self.compare(Ne, &back, &left)
            }
            (Add, false, _) => self.compare(LtU, &result, &left),
            (Sub, false, _) => self.compare(LtU, &left, &right),
            (Add, _, Some(a)) => self.binary(AddO, a, right.limbs[0]),
            (Sub, _, Some(a)) => self.binary(SubO, a, right.limbs[0]),
            (_, _, Some(a)) => self.binary(if is_signed { MulO } else { MulOU }, a, right.limbs[0]),
            (_, _, None) => {
                let has_fallen: NodeId = self.compare(Lt, &result, &left);
                let should_fall: NodeId = self.compare_with(if family == Add { Lt } else { Gt }, &right, 0);
                self.join(Xor, has_fallen, should_fall)
            }
        };
        (result, overflows)
    }

    /// The number nearest to the exact result of `Add`, `Sub` or `Shl`.
    pub fn saturated(&mut self, family: Family, is_signed: bool, left: &Int, right: &Int) -> Int {
        let left: Int = self.held(left);
        let (result, overflows): (Int, NodeId) = self.checked(family, is_signed, &left, right);
        let limit: Int = if is_signed {
            let [least, greatest]: [Int; 2] = [false, true].map(|is_greatest| self.extreme(left.bits, is_greatest));
            let is_negative: NodeId = self.compare_with(Family::Lt, &left, 0);
            self.pick(is_negative, &least, &greatest)
        } else {
            self.int(left.bits, if family == Family::Sub { 0 } else { -1 })
        };
        self.pick(overflows, &limit, &result)
    }

    /// The left operand if it compares so with the right, and else that.
    pub fn winner(&mut self, family: Family, left: &Int, right: &Int) -> Int {
        let (left, right): (Int, Int) = (self.held(left), self.held(right));
        let wins: NodeId = self.compare(family, &left, &right);
        self.pick(wins, &left, &right)
    }

    /// -1, 0 or 1 with so many bits, as the left operand is less, equal or greater.
    pub fn order(&mut self, is_signed: bool, left: &Int, right: &Int, bits: u32) -> Int {
        let (left, right): (Int, Int) = (self.held(left), self.held(right));
        let families: [Family; 2] = if is_signed { [Family::Gt, Family::Lt] } else { [Family::GtU, Family::LtU] };
        let [above, below]: [Int; 2] = families.map(|family| {
            let holds: NodeId = self.compare(family, &left, &right);
            let flag: Int = Int::new(1, self.flag(holds));
            self.resize(&flag, bits, false)
        });
        self.arithmetic(Family::Sub, &above, &below)
    }
}
