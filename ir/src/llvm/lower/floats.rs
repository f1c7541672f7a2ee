//! What LLVM does with floats that the IR has no single operator for.

use super::builder::Builder;
use super::integers::Int;
use crate::tree::{Family, NodeId, Type};

/// A double's bits below its exponent, and what is added to that exponent.
const FRACTION: i64 = 52;
const BIAS: i64 = 1023;

impl Builder {
    pub fn float_bits(&mut self, value: NodeId) -> NodeId {
        self.cast(Family::Bitcast, value, if self.ty(value) == Type::Real { Type::Int64 } else { Type::Int })
    }

    pub fn float_of_bits(&mut self, bits: NodeId) -> NodeId {
        self.cast(Family::Bitcast, bits, if self.ty(bits) == Type::Int64 { Type::Real } else { Type::Real32 })
    }

    /// A comparison, by the index of its [predicate](crate::llvm::syntax::PREDICATES).
    pub fn compare_floats(&mut self, outcomes: u8, left: NodeId, right: NodeId) -> NodeId {
        use Family::*;
        if outcomes >= 8 {
            let opposite: NodeId = self.compare_floats(15 - outcomes, left, right);
            return self.negate(opposite);
        } else if let Some(&family) = [EqF, GtF, GeF, LtF, LeF].get(usize::from(outcomes).wrapping_sub(1)) {
            return self.binary(family, left, right);
        } else if outcomes == 0 {
            let zero: NodeId = self.constant(Type::Int, 0);
            return self.test(zero);
        }
        let (left, right): (NodeId, NodeId) = (self.hold(left), self.hold(right));
        let less: NodeId = self.binary(LtF, left, right);
        let rest: NodeId = self.binary(if outcomes == 6 { GtF } else { GeF }, left, right);
        self.join(Or, less, rest)
    }

    pub fn integer_to_float(&mut self, value: &Int, is_signed: bool, to: Type) -> NodeId {
        if value.bits <= 64 {
            let ty: Type = if value.bits <= 32 { Type::Int } else { Type::Int64 };
            let family: Family = if is_signed || value.bits < ty.bits() { Family::IToF } else { Family::UToF };
            let value: NodeId = self.resized(value, ty, is_signed);
            return self.cast(family, value, to);
        }
        let value: Int = self.held(value);
        if is_signed {
            let (magnitude, is_negative): (Int, NodeId) =
                (self.magnitude(&value), self.compare_with(Family::Lt, &value, 0));
            let positive: NodeId = self.integer_to_float(&magnitude, false, to);
            let positive: NodeId = self.hold(positive);
            let negative: NodeId = self.unary(Family::NegF, positive);
            return self.select(is_negative, negative, positive);
        }
        // The highest 64 bits that count are rounded, with a last bit that stands for all below them, and then scaled exactly.
        let zeros: Int = self.count(Family::Clz, &value);
        let zeros: Int = self.held(&zeros);
        let normal: Int = self.arithmetic(Family::Shl, &value, &zeros);
        let normal: Int = self.held(&normal);
        let (high, rest): (Int, Int) =
            (self.field(&normal, value.bits - 64, 64), self.field(&normal, 0, value.bits - 64));
        let is_inexact: NodeId = self.compare_with(Family::Ne, &rest, 0);
        let sticky: NodeId = self.apply(Family::Set.of(Type::Int64), &[is_inexact]);
        let high: NodeId = self.binary(Family::Or, high.limbs[0], sticky);
        let rounded: NodeId = self.cast(Family::UToF, high, to);
        let (most, greatest): (Int, Int) = (self.int(64, BIAS + i64::from(value.bits) - 64), self.int(64, 2 * BIAS));
        let exponent: Int = self.arithmetic(Family::Sub, &most, &Int::new(64, zeros.limbs[0]));
        let exponent: Int = self.winner(Family::Lt, &exponent, &greatest);
        let scale: NodeId = self.with(Family::Shl, exponent.limbs[0], FRACTION);
        let (rounded, scale): (NodeId, NodeId) =
            (self.cast(Family::FToF, rounded, Type::Real), self.float_of_bits(scale));
        let scaled: NodeId = self.binary(Family::MulF, rounded, scale);
        self.cast(Family::FToF, scaled, to)
    }

    pub fn float_to_integer(&mut self, value: NodeId, is_signed: bool, bits: u32) -> Int {
        if bits <= 64 {
            let ty: Type = if bits <= 32 { Type::Int } else { Type::Int64 };
            let whole: NodeId =
                self.cast(if is_signed || bits < ty.bits() { Family::FToI } else { Family::FToU }, value, ty);
            return self.resize(&self.whole(whole), bits, false);
        }
        let double: NodeId = self.cast(Family::FToF, value, Type::Real);
        let all: NodeId = self.float_bits(double);
        let all: Int = self.held(&Int::new(64, all));
        let (fraction, exponent): (Int, Int) =
            (self.field(&all, 0, FRACTION as u32), self.field(&all, FRACTION as u32, 11));
        let digits: NodeId = self.with(Family::Or, fraction.limbs[0], 1_i64 << FRACTION);
        let exponent: Int = self.resize(&exponent, 64, false);
        let up: Int = self.arithmetic_with(Family::Sub, &exponent, BIAS + FRACTION);
        let (up, zero, most): (Int, Int, Int) = (self.held(&up), self.int(64, 0), self.int(64, 63));
        let down: Int = self.arithmetic(Family::Sub, &zero, &up);
        let (up, down): (Int, Int) = (self.winner(Family::Gt, &up, &zero), self.winner(Family::Gt, &down, &zero));
        let down: Int = self.winner(Family::Lt, &down, &most);
        let digits: Int = self.arithmetic(Family::ShrU, &Int::new(64, digits), &down);
        let [digits, up]: [Int; 2] = [digits, up].map(|it| self.resize(&it, bits, false));
        let magnitude: Int = self.arithmetic(Family::Shl, &digits, &up);
        let is_negative: NodeId = self.compare_with(Family::Lt, &all, 0);
        self.negate_if(is_negative, &magnitude)
    }

    /// The nearest integer toward zero that has so many bits, and 0 for a NaN.
    pub fn saturate_float(&mut self, value: NodeId, is_signed: bool, bits: u32) -> Int {
        let (value, ty): (NodeId, Type) = (self.hold(value), self.ty(value));
        let bound: f64 = 2_f64.powi(bits as i32 - i32::from(is_signed));
        let [zero, above, below]: [NodeId; 3] =
            [0.0, bound, if is_signed { -bound } else { 0.0 }].map(|it| self.real(ty, it));
        let (is_large, is_small): (NodeId, NodeId) =
            (self.binary(Family::GeF, value, above), self.binary(Family::LeF, value, below));
        let (is_under, is_over): (NodeId, NodeId) =
            (self.binary(Family::LtF, value, above), self.binary(Family::GtF, value, below));
        let fits: NodeId = self.join(Family::And, is_under, is_over);
        let safe: NodeId = self.select(fits, value, zero);
        let result: Int = self.float_to_integer(safe, is_signed, bits);
        let [least, greatest]: [Int; 2] = [false, true].map(|is_greatest| {
            if is_signed { self.extreme(bits, is_greatest) } else { self.int(bits, -i64::from(is_greatest)) }
        });
        let result: Int = self.pick(is_small, &least, &result);
        self.pick(is_large, &greatest, &result)
    }

    pub fn copy_sign(&mut self, value: NodeId, sign: NodeId) -> NodeId {
        let (value, sign): (NodeId, NodeId) = (self.float_bits(value), self.float_bits(sign));
        let mask: i64 = self.ty(value).least();
        let (value, sign): (NodeId, NodeId) =
            (self.with(Family::And, value, !mask), self.with(Family::And, sign, mask));
        let both: NodeId = self.binary(Family::Or, value, sign);
        self.float_of_bits(both)
    }

    /// The lesser of two floats for `LtF`, or the greater for `GtF`, where -0 is less than 0. A NaN wins or loses as told.
    pub fn extremum(&mut self, family: Family, nan_wins: bool, left: NodeId, right: NodeId) -> NodeId {
        let (left, right): (NodeId, NodeId) = (self.hold(left), self.hold(right));
        let (a, b): (NodeId, NodeId) = (self.float_bits(left), self.float_bits(right));
        let merged: NodeId = self.binary(if family == Family::LtF { Family::Or } else { Family::And }, a, b);
        let (merged, is_equal): (NodeId, NodeId) = (self.float_of_bits(merged), self.binary(Family::EqF, left, right));
        let doubtful: NodeId = if nan_wins { left } else { right };
        let (is_nan, is_beyond): (NodeId, NodeId) =
            (self.binary(Family::NeF, doubtful, doubtful), self.binary(family, left, right));
        let wins: NodeId = self.join(Family::Or, is_nan, is_beyond);
        let winner: NodeId = self.select(wins, left, right);
        self.select(is_equal, merged, winner)
    }

    /// Whether a float is of any class in a mask. Its bits are, from the lowest: signalling and quiet NaNs; negative infinity,
    /// normals, subnormals and zero; and those four positive, in the opposite order.
    pub fn classify(&mut self, value: NodeId, mask: u32) -> NodeId {
        let all: NodeId = self.float_bits(value);
        let (all, ty): (NodeId, Type) = (self.hold(all), self.ty(all));
        let normal: i64 = if ty == Type::Int { 1 << 23 } else { 1 << FRACTION };
        let infinity: i64 = !ty.least() - (normal - 1);
        // The magnitudes at which zero, the subnormals, the normals, infinity and both kinds of NaN start, and then end.
        let bounds: [i64; 7] = [0, 1, normal, infinity, infinity + 1, infinity + normal / 2, ty.least()];
        let mut any: NodeId = self.int(1, 0).limbs[0];
        for class in (0..10).filter(|class| mask >> class & 1 == 1) {
            let (range, compared): (usize, NodeId) = match class {
                0 | 1 => (4 + class, self.with(Family::And, all, !ty.least())),
                2..=5 => (5 - class, self.with(Family::Xor, all, ty.least())),
                _ => (class - 6, all),
            };
            let within: NodeId = self.with(Family::Sub, compared, bounds[range]);
            let holds: NodeId = self.with(Family::LtU, within, bounds[range + 1].wrapping_sub(bounds[range]));
            let holds: NodeId = self.flag(holds);
            any = self.binary(Family::Or, any, holds);
        }
        any
    }
}
