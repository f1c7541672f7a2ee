//! Expansions of the operators from integers to integers.
//!
//! In order of preference: a short formula in operators that the target has at the same type; the operator at a wider
//! type; a general formula; halves; a routine. A narrow type goes to `int` in place of the last three.

use crate::legalise::builder::Builder;
use crate::legalise::halves::{Halves, half_of};
use crate::legalise::width::Extension;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{Node, NodeId, Op, Type};

/// The most additions that stand for a shift.
const MOST_DOUBLINGS: i64 = 3;

impl Builder<'_, '_, '_> {
    pub(super) fn expand_arithmetic(&self, node: Node) -> NodeId {
        if let Some(tree) = self.by_constant(node).or_else(|| self.by_kin(node)) {
            return tree;
        }
        let (family, ty): (Family, Type) = (node.op.family(), node.op.ty());
        let stand_ins: &[Family] = match family {
            MulH | MulHU => &[Mul],
            DivU => &[DivU, Div],
            ModU => &[ModU, Mod],
            Neg | Not | Abs | RotL | RotR if ty == Type::Int => &[],
            _ => &[family],
        };
        match self.wider_type(ty, stand_ins) {
            Some(wide) => self.widen(node, wide),
            None => self.by_formula(node).unwrap_or_else(|| self.call_routine(node)),
        }
    }

    /// The next wider type at which the target has one of these families. The main one will always do.
    pub(super) fn wider_type(&self, ty: Type, families: &[Family]) -> Option<Type> {
        let main: Type = self.machine.main_integer();
        let will_do = |wide: Type| wide == main || families.iter().any(|&family| self.has(family, wide));
        Type::INTEGERS.into_iter().find(|&wide| wide.bits() > ty.bits() && will_do(wide))
    }

    /// A conversion between two types that are not `int`.
    pub(super) fn convert_by_int(&self, Node { op, kids: [a, ..], .. }: Node) -> NodeId {
        let extension: Extension = if op.family() == Sext { Extension::Sign } else { Extension::Zero };
        let last: Family = if op.result() == Type::Int64 { op.family() } else { Trunc };
        let last: Op = last.between(Type::Int, op.result()).expect("conversions with `int` are required");
        self.plain(last, &[self.convert(a, Type::Int, extension)])
    }

    /// What a constant second operand allows.
    fn by_constant(&self, node: Node) -> Option<NodeId> {
        let (&[a, b], ty): (&[NodeId; 2], Type) = (node.operands().try_into().ok()?, node.op.ty());
        let bits: i64 = ty.bits().into();
        let (value, exponent): (i64, Option<i64>) = (self.value(b)?, self.exponent(b));
        let count: i64 = value & (bits - 1);
        let is_negative = || self.set(ty, self.with(Lt, a, 0));
        Some(match (node.op.family(), exponent) {
            (Mul, Some(exponent)) => self.with(Shl, a, exponent),
            (MulHU, Some(exponent)) => self.with(ShrU, a, bits - exponent),
            (DivU, Some(exponent)) => self.with(ShrU, a, exponent),
            (ModU, Some(_)) => self.with(And, a, value.wrapping_sub(1)),
            (Shl | Shr | ShrU, _) if let Some(shifted) = self.shift_in_steps(node, count) => shifted,
            (Shl, _) if count <= MOST_DOUBLINGS && self.has(Add, ty) => (0..count).fold(a, |value, _| {
                let value: NodeId = self.share(value);
                self.binary(Add, value, value)
            }),
            (ShrU, _) if self.has_with(Shr, ty, count) => {
                self.with(And, self.with(Shr, a, count), (ty.unsigned(-1) >> count) as i64)
            }
            (Shr, _) if self.has_with(ShrU, ty, count) => {
                let sign: i64 = 1 << (bits - 1 - count);
                self.with(Sub, self.with(Xor, self.with(ShrU, a, count), sign), sign)
            }
            (ShrU, _) if count == bits - 1 && self.has(Lt, ty) => is_negative(),
            (Shr, _) if count == bits - 1 && self.has(Lt, ty) => self.unary(Neg, is_negative()),
            (RotL, _) if self.has_with(RotR, ty, bits - count) => self.with(RotR, a, bits - count),
            (RotR, _) if self.has_with(RotL, ty, bits - count) => self.with(RotL, a, bits - count),
            _ => return None,
        })
    }

    /// A short formula in a related operator that the target has.
    fn by_kin(&self, Node { op, kids: [a, b, _], .. }: Node) -> Option<NodeId> {
        let ty: Type = op.ty();
        let has = |family: Family| self.has(family, ty);
        let are_positive = || [a, b].into_iter().all(|operand| self.width(operand).unsigned < ty.bits());
        Some(match op.family() {
            Neg if has(Sub) => self.binary(Sub, self.constant(ty, 0), a),
            Not if has(Xor) => self.with(Xor, a, -1),
            RotL if has(RotR) => self.binary(RotR, a, self.unary(Neg, b)),
            RotR if has(RotL) => self.binary(RotL, a, self.unary(Neg, b)),
            Bswap if ty == Type::Int16 && (self.has_with(RotL, ty, 8) || self.has_with(RotR, ty, 8)) => {
                self.with(RotL, a, 8)
            }
            Ctz if has(Popcnt) => self.unary(Popcnt, self.trailing_zeros_as_ones(a)),
            Ctz if has(Clz) => self.trailing_zeros_by_leading(a),
            DivU if has(Div) && are_positive() => self.binary(Div, a, b),
            ModU if has(Mod) && are_positive() => self.binary(Mod, a, b),
            Mod if has(Div) && has(Mul) => self.remainder(Div, a, b),
            ModU if has(DivU) && has(Mul) => self.remainder(DivU, a, b),
            _ => return None,
        })
    }

    /// What stands for an operator on the main integer type or a wider one, unless that is a routine.
    fn by_formula(&self, node: Node) -> Option<NodeId> {
        let (Node { op, kids: [a, b, _], .. }, ty): (Node, Type) = (node, node.op.ty());
        let (family, has) = (op.family(), |family: Family| self.has(family, ty));
        Some(match family {
            Abs => self.magnitude(a),
            RotL | RotR => {
                let (a, count): (NodeId, NodeId) = (self.share(a), self.share(b));
                let (first, second): (Family, Family) = if family == RotL { (Shl, ShrU) } else { (ShrU, Shl) };
                self.binary(Or, self.binary(first, a, count), self.binary(second, a, self.unary(Neg, count)))
            }
            MulH if has(MulHU) || ty == Type::Int64 => self.other_high_half(MulHU, Sub, a, b),
            MulHU if has(MulH) => self.other_high_half(MulH, Add, a, b),
            Div if has(DivU) => self.with_signs(DivU, a, b),
            Mod if has(ModU) || has(DivU) && has(Mul) => self.with_signs(ModU, a, b),
            DivU if has(Div) => self.unsigned_quotient(a, b),
            ModU if has(Div) && has(Mul) => self.remainder(DivU, a, b),
            Div | Mod | DivU | ModU if ty == Type::Int64 || self.machine.is_split(ty) => self.short_division(node)?,
            Clz if has(Popcnt) && self.has_with(ShrU, ty, ty.bits() as i64 / 2) => {
                let smeared: NodeId = (0..ty.bits().ilog2()).fold(a, |value, step| {
                    let value: NodeId = self.share(value);
                    self.binary(Or, value, self.with(ShrU, value, 1 << step))
                });
                self.unary(Popcnt, self.unary(Not, smeared))
            }
            Mul | Shl | Shr | ShrU if ty == Type::Int64 => {
                let b: Halves = if family == Mul { self.take_apart(b) } else { self.count_as_halves(b) };
                self.join(ty, self.binary_halves(family, self.take_apart(a), b))
            }
            Clz | Ctz | Popcnt | Bswap if ty == Type::Int64 => {
                self.join(ty, self.unary_halves(family, self.take_apart(a)))
            }
            Ctz => self.trailing_zeros_by_leading(a),
            Bswap if ty == Type::Int16 => self.with(RotL, a, 8),
            Bswap => {
                let a: NodeId = self.share(a);
                let bytes = |family: Family, mask: i64| self.with(And, self.with(family, a, 8), mask);
                self.binary(Or, bytes(RotL, 0x00ff_00ff), bytes(RotR, 0xff00_ff00))
            }
            _ => return None,
        })
    }

    fn magnitude(&self, a: NodeId) -> NodeId {
        let (a, ty): (NodeId, Type) = (self.share(a), self.ty(a));
        if self.has_with(Shr, ty, i64::from(ty.bits()) - 1) {
            return self.negated_by(a, self.sign(a));
        }
        self.select(self.with(Lt, a, 0), self.unary(Neg, a), a)
    }

    /// The negation if `sign` is all ones, and the integer itself if that is zero.
    fn negated_by(&self, a: NodeId, sign: NodeId) -> NodeId {
        let sign: NodeId = self.share(sign);
        self.binary(Sub, self.binary(Xor, a, sign), sign)
    }

    fn trailing_zeros_as_ones(&self, a: NodeId) -> NodeId {
        let a: NodeId = self.share(a);
        self.binary(And, self.with(Sub, a, 1), self.unary(Not, a))
    }

    fn trailing_zeros_by_leading(&self, a: NodeId) -> NodeId {
        let bits: NodeId = self.constant(self.ty(a), self.ty(a).bits().into());
        self.binary(Sub, bits, self.unary(Clz, self.trailing_zeros_as_ones(a)))
    }

    /// The signed and the unsigned high half differ by each operand for which the other is negative.
    fn other_high_half(&self, known: Family, step: Family, a: NodeId, b: NodeId) -> NodeId {
        let (a, b): (NodeId, NodeId) = (self.share(a), self.share(b));
        let difference: NodeId = self.binary(Add, self.binary(And, self.sign(a), b), self.binary(And, self.sign(b), a));
        self.binary(step, self.binary(known, a, b), difference)
    }

    fn remainder(&self, division: Family, a: NodeId, b: NodeId) -> NodeId {
        let (a, b): (NodeId, NodeId) = (self.share(a), self.share(b));
        self.binary(Sub, a, self.binary(Mul, self.binary(division, a, b), b))
    }

    /// A signed quotient or remainder, from that of the magnitudes.
    fn with_signs(&self, unsigned: Family, a: NodeId, b: NodeId) -> NodeId {
        let (a, b): (NodeId, NodeId) = (self.share(a), self.share(b));
        let sign: NodeId = self.sign(if unsigned == DivU { self.binary(Xor, a, b) } else { a });
        self.negated_by(self.binary(unsigned, self.unary(Abs, a), self.unary(Abs, b)), sign)
    }

    /// Half the dividend is positive, and twice its quotient is at most 1 too small. A divisor with its top bit set goes
    /// in at most once, so there the estimate is 0.
    fn unsigned_quotient(&self, a: NodeId, b: NodeId) -> NodeId {
        let ty: Type = self.ty(a);
        let (a, b): (NodeId, NodeId) = (self.share(a), self.share(b));
        let half: NodeId = self.binary(And, self.with(ShrU, a, 1), self.unary(Not, self.sign(b)));
        let estimate: NodeId = self.share(self.with(Shl, self.binary(Div, half, b), 1));
        let rest: NodeId = self.binary(Sub, a, self.binary(Mul, estimate, b));
        self.binary(Add, estimate, self.set(ty, self.binary(GeU, rest, b)))
    }

    /// A division whose operands are known to fit the type that is half as wide.
    fn short_division(&self, Node { op, kids: [a, b, _], .. }: Node) -> Option<NodeId> {
        let (half, is_signed): (Type, bool) = (half_of(op.ty()), matches!(op.family(), Div | Mod));
        let both_fit = |extension: Extension| [a, b].iter().all(|&it| self.width(it).fits(half.bits(), extension));
        let cannot_overflow = || self.width(a).signed < half.bits() || self.width(b).unsigned < half.bits();
        let (family, extension): (Family, Extension) = match op.family() {
            _ if is_signed && both_fit(Extension::Sign) && cannot_overflow() => (op.family(), Extension::Sign),
            Div | DivU if both_fit(Extension::Zero) => (DivU, Extension::Zero),
            Mod | ModU if both_fit(Extension::Zero) => (ModU, Extension::Zero),
            _ => return None,
        };
        let [a, b]: [NodeId; 2] = [a, b].map(|operand| self.convert(operand, half, Extension::Any));
        Some(self.convert(self.binary(family, a, b), op.ty(), extension))
    }

    /// The halves of an integer whose type is legal.
    fn take_apart(&self, a: NodeId) -> Halves {
        let (ty, width) = (self.ty(a), self.width(a));
        let (half, bits): (Type, i64) = (half_of(ty), half_of(ty).bits().into());
        let cut = |tree: NodeId| self.convert(tree, half, Extension::Any);
        if let Some(value) = self.value(a) {
            return self.constant_halves(half, value);
        } else if let Some(extension) =
            [Extension::Zero, Extension::Sign].into_iter().find(|&it| width.fits(half.bits(), it))
        {
            return self.extended_halves(half, cut(a), extension);
        }
        let Some(shift) = [ShrU, Shr].into_iter().find(|&shift| self.has_with(shift, ty, bits)) else {
            return self.halves_through_cell(half, a);
        };
        let a: NodeId = self.share(a);
        [cut(a), cut(self.with(shift, a, bits))].into()
    }

    /// A count, of which only the low bits matter.
    fn count_as_halves(&self, count: NodeId) -> Halves {
        let half: Type = half_of(self.ty(count));
        [self.convert(count, half, Extension::Any), self.constant(half, 0)].into()
    }

    fn join(&self, ty: Type, a: Halves) -> NodeId {
        let (bits, extend) = (i64::from(ty.bits() / 2), |half: NodeId| self.convert(half, ty, Extension::Zero));
        if self.value(a.high) == Some(0) {
            extend(a.low)
        } else if a.is_short {
            self.convert(a.low, ty, Extension::Sign)
        } else if self.has_with(Shl, ty, bits) {
            self.binary(Or, extend(a.low), self.with(Shl, extend(a.high), bits))
        } else {
            self.join_through_cell(ty, a)
        }
    }
}
