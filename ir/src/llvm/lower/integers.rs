//! Arithmetic on integers of any width.
//!
//! One of 8, 16, 32 or 64 bits has that type of the IR. Any other is held in the next wider type that is at least C's `int`,
//! or else in `int64`s, and the bits above its own are zeros.

use super::builder::{Builder, Parts, one, word};
use crate::tree::{Family, Layout, NodeId, Type};

#[derive(Clone)]
pub struct Int {
    pub bits: u32,
    /// The least significant first.
    pub limbs: Parts,
}

/// The type of each limb.
pub fn container(bits: u32, layout: &Layout) -> Type {
    let wider = || Type::integer(bits.max(word(layout).bits()).next_power_of_two());
    Type::integer(bits).or_else(wider).unwrap_or(Type::Int64)
}

impl Int {
    pub fn new(bits: u32, limb: NodeId) -> Int {
        Int { bits, limbs: one(limb) }
    }

    /// Its tree, if it has a type of the IR.
    pub fn native(&self) -> Option<NodeId> {
        Type::integer(self.bits).map(|_| self.limbs[0])
    }

    /// How many of its bits are in its last limb.
    pub fn top_bits(&self) -> u32 {
        (self.bits - 1) % 64 + 1
    }
}

impl Builder {
    /// A tree of one of the IR's integer types.
    pub fn whole(&self, limb: NodeId) -> Int {
        Int::new(self.ty(limb).bits(), limb)
    }

    /// A constant from its words. The last one's sign fills any others.
    pub fn words(&mut self, bits: u32, words: &[u64]) -> Int {
        let (ty, fill): (Type, i64) =
            (container(bits, &self.layout), words.last().map_or(0, |&last| last as i64 >> 63));
        if bits <= 64 {
            let only: NodeId = self.constant(ty, words.first().map_or(0, |&word| word as i64));
            return self.wrap(Int::new(bits, only));
        }
        let limb = |index: usize| self.constant(ty, words.get(index).map_or(fill, |&word| word as i64));
        let limbs: Parts = (0..bits.div_ceil(64) as usize).map(limb).collect();
        self.wrap(Int { bits, limbs })
    }

    pub fn int(&mut self, bits: u32, value: impl Into<i64>) -> Int {
        self.words(bits, &[value.into() as u64])
    }

    /// The least signed number, or its complement, the greatest.
    pub fn extreme(&mut self, bits: u32, is_greatest: bool) -> Int {
        let mut words: Vec<u64> = vec![0; bits.div_ceil(64) as usize];
        words[(bits as usize - 1) / 64] = 1 << ((bits - 1) % 64);
        words.iter_mut().filter(|_| is_greatest).for_each(|word| *word = !*word);
        self.words(bits, &words)
    }

    /// The value of a constant that is not negative and fits a `u32`.
    pub fn small(&self, value: &Int) -> Option<u32> {
        let low: u64 = self.ty(value.limbs[0]).unsigned(self.node(value.limbs[0]).integer()?);
        value.limbs[1..].iter().all(|&limb| self.node(limb).integer() == Some(0)).then_some(low.try_into().ok()?)
    }

    pub fn held(&mut self, value: &Int) -> Int {
        Int { bits: value.bits, limbs: self.hold_all(&value.limbs) }
    }

    /// Clears the bits above an integer's own.
    pub fn wrap(&mut self, mut value: Int) -> Int {
        let (last, bits): (usize, u32) = (value.limbs.len() - 1, value.top_bits());
        if bits < self.ty(value.limbs[last]).bits() {
            value.limbs[last] = self.with(Family::And, value.limbs[last], (u64::MAX >> (64 - bits)) as i64);
        }
        value
    }

    /// Its limbs, with its sign in the bits above its own.
    pub fn signed_limbs(&mut self, value: &Int) -> Parts {
        let (mut limbs, last): (Parts, usize) = (value.limbs.clone(), value.limbs.len() - 1);
        let spare: u32 = self.ty(limbs[last]).bits() - value.top_bits();
        limbs[last] = if value.top_bits() == 1 {
            self.unary(Family::Neg, limbs[last])
        } else {
            let raised: NodeId = self.with(Family::Shl, limbs[last], spare);
            self.with(Family::Shr, raised, spare)
        };
        limbs
    }

    /// Extends or truncates.
    pub fn resize(&mut self, value: &Int, bits: u32, is_signed: bool) -> Int {
        let (ty, count): (Type, usize) = (container(bits, &self.layout), bits.div_ceil(64) as usize);
        let is_signed: bool = is_signed && bits > value.bits;
        if let Some(only) = value.native().filter(|_| bits == ty.bits()) {
            return Int::new(bits, self.convert(only, ty, is_signed));
        }
        let old: Parts = if is_signed { self.signed_limbs(value) } else { value.limbs.clone() };
        let mut limbs: Parts = old.iter().take(count).map(|&limb| self.convert(limb, ty, is_signed)).collect();
        if let Some(last) = limbs.last_mut().filter(|_| old.len() < count) {
            let fill: NodeId = if is_signed {
                *last = self.hold(*last);
                self.with(Family::Shr, *last, 63)
            } else {
                self.constant(ty, 0)
            };
            limbs.resize(count, self.hold(fill));
        }
        if is_signed || bits < value.bits { self.wrap(Int { bits, limbs }) } else { Int { bits, limbs } }
    }

    /// As a tree of one of the IR's integer types.
    pub fn resized(&mut self, value: &Int, ty: Type, is_signed: bool) -> NodeId {
        self.resize(value, ty.bits(), is_signed).limbs[0]
    }

    /// Any of the operations that LLVM has an instruction for.
    pub fn arithmetic(&mut self, family: Family, left: &Int, right: &Int) -> Int {
        use Family::*;
        let bits: u32 = left.bits;
        if family == Xor && bits == 1 && self.small(right) == Some(1) {
            let cond: NodeId = self.test(left.limbs[0]);
            let opposite: NodeId = self.negate(cond);
            return Int::new(1, self.flag(opposite));
        } else if matches!(family, And | Or | Xor) {
            let limbs: Parts = left.limbs.iter().zip(&right.limbs).map(|(&a, &b)| self.binary(family, a, b)).collect();
            return Int { bits, limbs };
        } else if bits > 64 {
            return self.wide_arithmetic(family, left, right);
        }
        let a: NodeId = if matches!(family, Shr | Div | Mod) { self.signed_limbs(left)[0] } else { left.limbs[0] };
        let b: NodeId = if matches!(family, Div | Mod) { self.signed_limbs(right)[0] } else { right.limbs[0] };
        let result: Int = Int::new(bits, self.binary(family, a, b));
        if matches!(family, ShrU | DivU | ModU) { result } else { self.wrap(result) }
    }

    /// The same with a constant on the right.
    pub fn arithmetic_with(&mut self, family: Family, left: &Int, right: impl Into<i64>) -> Int {
        let right: Int = self.int(left.bits, right);
        self.arithmetic(family, left, &right)
    }

    pub fn compare(&mut self, family: Family, left: &Int, right: &Int) -> NodeId {
        let is_signed: bool = matches!(family, Family::Lt | Family::Le | Family::Gt | Family::Ge);
        let [a, b]: [Parts; 2] =
            [left, right].map(|it| if is_signed { self.signed_limbs(it) } else { it.limbs.clone() });
        if a.len() == 1 { self.binary(family, a[0], b[0]) } else { self.wide_compare(family, &a, &b) }
    }

    pub fn compare_with(&mut self, family: Family, left: &Int, right: impl Into<i64>) -> NodeId {
        let right: Int = self.int(left.bits, right);
        self.compare(family, left, &right)
    }

    pub fn pick(&mut self, cond: NodeId, yes: &Int, no: &Int) -> Int {
        Int { bits: yes.bits, limbs: self.choose(cond, &yes.limbs, &no.limbs) }
    }

    /// Negates a value if a condition holds.
    pub fn negate_if(&mut self, cond: NodeId, value: &Int) -> Int {
        let (value, zero): (Int, Int) = (self.held(value), self.int(value.bits, 0));
        let negated: Int = self.arithmetic(Family::Sub, &zero, &value);
        self.pick(cond, &negated, &value)
    }

    pub fn magnitude(&mut self, value: &Int) -> Int {
        if let Some(native) = value.native() {
            return Int::new(value.bits, self.unary(Family::Abs, native));
        }
        let value: Int = self.held(value);
        let is_negative: NodeId = self.compare_with(Family::Lt, &value, 0);
        self.negate_if(is_negative, &value)
    }

    /// So many bits of an integer, from a position on.
    pub fn field(&mut self, value: &Int, position: u32, bits: u32) -> Int {
        let shifted: Int = self.arithmetic_with(Family::ShrU, value, position);
        self.resize(&shifted, bits, false)
    }

    /// Puts a field into bits that are zeros.
    pub fn insert(&mut self, whole: &Int, field: &Int, position: u32) -> Int {
        let field: Int = self.resize(field, whole.bits, false);
        let shifted: Int = self.arithmetic_with(Family::Shl, &field, position);
        let joined: Int = self.arithmetic(Family::Or, whole, &shifted);
        let settle = |limb: NodeId| if self.shape(limb).nodes > 32 { self.hold(limb) } else { limb };
        Int { bits: whole.bits, limbs: joined.limbs.into_iter().map(settle).collect() }
    }
}
