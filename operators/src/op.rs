//! What can be asked of an operator or a family. [`table`](crate::table) lists them.

use crate::table::TABLE;
use crate::{Family, Op, Type};
use std::fmt;

/// What an operator's payload means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// It has none, and holds 0.
    None,
    /// An integer of the operator's type, sign-extended.
    Int,
    /// An address, from 0 to the largest that a pointer holds.
    Address,
    /// The bits of a float, zero-extended.
    Bits,
    /// 2, 4 or 8.
    Scale,
    /// 0 if the address is aligned as the layout has it for the type, and else the smaller power of two that it is a
    /// multiple of. A spec sees only 0.
    Align,
    /// A `TempId`.
    Temp,
    /// A `SlotId`.
    Slot,
    /// A `GlobalId`.
    Global,
    /// A `ProcId`.
    Proc,
    /// An `ExternId`.
    Extern,
    /// An index into the procedure's `labels`.
    Label,
}

/// One row of the table of operators.
#[derive(Debug)]
pub struct OpInfo {
    /// The name in specs and in the IR's text.
    pub name: &'static str,
    /// The operation.
    pub family: Family,
    /// The type that it works on, or converts from. For `ADDP` and `INDEX` that is the offset's.
    pub ty: Type,
    /// The type that it converts to, and else `ty`.
    pub to: Type,
    /// The types of the operands.
    pub operands: &'static [Type],
    /// The type of the value.
    pub result: Type,
    /// What the payload of its nodes means.
    pub payload: Payload,
    /// Whether its two operands can be swapped.
    pub commutative: bool,
    /// Whether every target that has registers for its types must cover it, if it reaches a spec at all.
    pub core: bool,
}

impl Family {
    /// Its operator for a type, if it has one.
    #[inline]
    pub fn at(self, ty: Type) -> Option<Op> {
        self.between(ty, ty)
    }

    /// Its operator for a type.
    ///
    /// # Panics
    /// If it has none.
    #[inline]
    #[track_caller]
    pub fn of(self, ty: Type) -> Op {
        self.at(ty).unwrap_or_else(|| panic!("{self:?} has no operator for `{ty}`"))
    }

    /// Its operator that converts between two types, if it has one.
    #[inline]
    pub fn between(self, from: Type, to: Type) -> Option<Op> {
        self.members().iter().copied().find(|op| op.info().ty == from && op.info().to == to)
    }

    /// Whether its second operand is a count of bits.
    pub fn is_shift(self) -> bool {
        matches!(self, Family::Shl | Family::Shr | Family::ShrU | Family::RotL | Family::RotR)
    }

    /// Whether some operands leave it undefined, so that it may not be evaluated where the program would not.
    pub fn may_fault(self) -> bool {
        matches!(self, Family::Div | Family::Mod | Family::DivU | Family::ModU | Family::FToI | Family::FToU)
    }

    fn partner(self, pairs: &[(Family, Family)]) -> Option<Family> {
        pairs.iter().find(|&&(a, b)| self == a || self == b).map(|&(a, b)| if self == a { b } else { a })
    }
}

impl Op {
    /// The operator's row of the table.
    #[inline]
    pub fn info(self) -> &'static OpInfo {
        &TABLE[self as usize]
    }

    /// The name in specs and in the IR's text.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The operation.
    #[inline]
    pub fn family(self) -> Family {
        self.info().family
    }

    /// The type that it works on, or converts from.
    #[inline]
    pub fn ty(self) -> Type {
        self.info().ty
    }

    /// The types of the operands.
    #[inline]
    pub fn operands(self) -> &'static [Type] {
        self.info().operands
    }

    /// The type of the value.
    #[inline]
    pub fn result(self) -> Type {
        self.info().result
    }

    /// The types of its operands and of its value that temporaries can have, some of them several times.
    pub fn value_types(self) -> impl Iterator<Item = Type> {
        self.operands().iter().copied().chain([self.result()]).filter(|ty| ty.is_value())
    }

    /// The comparison that holds exactly when this one does not. A test for overflow has none.
    pub fn negated(self) -> Option<Op> {
        use Family::*;
        const PAIRS: &[(Family, Family)] = &[
            (Eq, Ne),
            (Lt, Ge),
            (Gt, Le),
            (LtU, GeU),
            (GtU, LeU),
            (EqF, NeF),
            (LtF, NotLtF),
            (LeF, NotLeF),
            (GtF, NotGtF),
            (GeF, NotGeF),
        ];
        self.family().partner(PAIRS)?.at(self.ty())
    }

    /// The operator that gives the same value with its two operands swapped.
    pub fn swapped(self) -> Option<Op> {
        use Family::*;
        const PAIRS: &[(Family, Family)] =
            &[(Lt, Gt), (Le, Ge), (LtU, GtU), (LeU, GeU), (LtF, GtF), (LeF, GeF), (NotLtF, NotGtF), (NotLeF, NotGeF)];
        if self.info().commutative { Some(self) } else { self.family().partner(PAIRS)?.at(self.ty()) }
    }

    /// Whether it reads memory.
    #[inline]
    pub fn is_load(self) -> bool {
        matches!(self.family(), Family::Load | Family::LoadZext | Family::LoadSext)
    }

    /// Whether it writes memory.
    #[inline]
    pub fn is_store(self) -> bool {
        self.result() == Type::Void
    }

    /// Whether it is a leaf whose payload is its value.
    #[inline]
    pub fn is_constant(self) -> bool {
        matches!(self.family(), Family::Const | Family::ConstP | Family::ConstF)
    }

    /// The leaf that reads a temporary of this type.
    #[inline]
    #[track_caller]
    pub fn temp(ty: Type) -> Op {
        [Op::Temp, Op::TempP, Op::TempF, Op::Temp8, Op::Temp16, Op::Temp64, Op::TempF32][ty.index()]
    }

    /// The leaf for a constant of this type.
    #[inline]
    #[track_caller]
    pub fn constant(ty: Type) -> Op {
        [Op::Const, Op::ConstP, Op::ConstF, Op::Const8, Op::Const16, Op::Const64, Op::ConstF32][ty.index()]
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Operator;

    #[test]
    fn an_operator_is_found_by_its_name_and_by_its_family_and_types() {
        for &op in Op::ALL {
            assert_eq!(Operator::from_name(op.name()), Some(op.into()));
            assert_eq!(op.family().between(op.ty(), op.info().to), Some(op));
        }
        assert!(Operator::all().all(|op| Operator::from_name(op.name()) == Some(op)));
    }

    #[test]
    fn the_leaves_have_the_types_that_they_are_asked_for() {
        for (index, ty) in Type::VALUES.into_iter().enumerate() {
            assert_eq!((ty.index(), Op::temp(ty).result(), Op::constant(ty).result()), (index, ty, ty));
        }
    }
}
