//! The types that memory holds and that calls pass.

use super::{Op, Type};
use std::fmt;

/// A type as memory and calling conventions see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scalar {
    /// C's `unsigned char`. In a tree it is an `int` from 0 to 255.
    Byte,
    /// C's 32-bit `int`.
    Int,
    /// A pointer.
    Ptr,
    /// C's `double`.
    Real,
    /// C's `signed char`. In a tree it is an `int` from -128 to 127.
    SByte,
    /// C's `unsigned short`. In a tree it is an `int` from 0 to 65,535.
    UShort,
    /// C's `short`. In a tree it is an `int` from -32,768 to 32,767.
    Short,
    /// An `int8`, which C sees as an `int8_t`.
    Int8,
    /// An `int16`, which C sees as an `int16_t`.
    Int16,
    /// C's `long long`.
    Int64,
    /// C's `float`.
    Real32,
}

/// Each scalar's name, load and store, in the order of declaration.
const TABLE: [(&str, Op, Op); Scalar::ALL.len()] = [
    ("byte", Op::LoadB, Op::StoreB),
    ("int", Op::Load, Op::Store),
    ("ptr", Op::LoadP, Op::StoreP),
    ("real", Op::LoadF, Op::StoreF),
    ("sbyte", Op::LoadSB, Op::StoreB),
    ("ushort", Op::LoadH, Op::StoreH),
    ("short", Op::LoadSH, Op::StoreH),
    ("int8", Op::Load8, Op::Store8),
    ("int16", Op::Load16, Op::Store16),
    ("int64", Op::Load64, Op::Store64),
    ("real32", Op::LoadF32, Op::StoreF32),
];

impl Scalar {
    /// Every scalar, in the order of declaration.
    pub const ALL: [Scalar; 11] = {
        use Scalar::*;
        [Byte, Int, Ptr, Real, SByte, UShort, Short, Int8, Int16, Int64, Real32]
    };

    /// The type of its value in a tree.
    #[inline]
    pub fn ty(self) -> Type {
        self.load().result()
    }

    /// The type of just the bits that memory holds: `int8` for a `byte`, and `int16` for a `short`.
    #[inline]
    pub fn stored(self) -> Type {
        self.load().ty()
    }

    /// Whether it is a narrow integer that is extended with zeros, and not with its sign.
    pub fn is_unsigned(self) -> bool {
        matches!(self, Scalar::Byte | Scalar::UShort)
    }

    /// What holds a whole value of this type.
    ///
    /// # Panics
    /// If it is not one of [`Type::VALUES`].
    #[inline]
    #[track_caller]
    pub fn of(ty: Type) -> Scalar {
        use Scalar::*;
        [Int, Ptr, Real, Int8, Int16, Int64, Real32][ty.index()]
    }

    /// What a load or a store moves. A store that truncates counts as unsigned.
    #[inline]
    pub fn accessed_by(op: Op) -> Option<Scalar> {
        if !op.is_load() && !op.is_store() {
            return None;
        }
        TABLE.iter().position(|&(_, load, store)| op == load || op == store).map(|index| Scalar::ALL[index])
    }

    /// The operator that loads it.
    #[inline]
    pub fn load(self) -> Op {
        TABLE[self as usize].1
    }

    /// The operator that stores it.
    #[inline]
    pub fn store(self) -> Op {
        TABLE[self as usize].2
    }

    /// The name in the IR's text.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].0
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
