//! The types of the IR's values.

use std::fmt;

/// The type of a tree's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Type {
    /// An integer of 32 bits. Integers are in two's complement, and each operator reads them as signed or unsigned.
    Int,
    /// An address, of the layout's size.
    Ptr,
    /// An IEEE double.
    Real,
    /// An integer of 8 bits.
    Int8,
    /// An integer of 16 bits.
    Int16,
    /// An integer of 64 bits.
    Int64,
    /// An IEEE single.
    Real32,
    /// The outcome of a comparison. It can be tested, but not held in a temporary.
    Cond,
    /// No value: the operator is the root of a statement.
    Void,
}

impl Type {
    /// The types that temporaries can have. Each is at the place that [`Type::index`] gives.
    pub const VALUES: [Type; 7] =
        [Type::Int, Type::Ptr, Type::Real, Type::Int8, Type::Int16, Type::Int64, Type::Real32];

    /// The integer types, narrowest first.
    pub const INTEGERS: [Type; 4] = [Type::Int8, Type::Int16, Type::Int, Type::Int64];

    /// Its place in [`Type::VALUES`], and in every table that has a row for each of those.
    #[inline]
    pub const fn index(self) -> usize {
        self as usize
    }

    /// The name in specs and in the IR's text.
    pub fn name(self) -> &'static str {
        match self {
            Type::Int => "int",
            Type::Ptr => "ptr",
            Type::Real => "real",
            Type::Int8 => "int8",
            Type::Int16 => "int16",
            Type::Int64 => "int64",
            Type::Real32 => "real32",
            Type::Cond => "cond",
            Type::Void => "void",
        }
    }

    /// The bits that its values take in a payload. That is 64 for a pointer, whose real size is the layout's.
    #[inline]
    pub const fn bits(self) -> u32 {
        match self {
            Type::Void => 0,
            Type::Cond => 1,
            Type::Int8 => 8,
            Type::Int16 => 16,
            Type::Int | Type::Real32 => 32,
            Type::Int64 | Type::Real | Type::Ptr => 64,
        }
    }

    /// The integer type that has so many bits.
    pub fn integer(bits: u32) -> Option<Type> {
        Type::INTEGERS.into_iter().find(|ty| ty.bits() == bits)
    }

    /// Whether a temporary can have it.
    #[inline]
    pub const fn is_value(self) -> bool {
        self.index() < Type::VALUES.len()
    }

    /// Whether it is one of [`Type::INTEGERS`].
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self, Type::Int8 | Type::Int16 | Type::Int | Type::Int64)
    }

    /// Whether it is `real` or `real32`.
    #[inline]
    pub const fn is_float(self) -> bool {
        matches!(self, Type::Real | Type::Real32)
    }

    /// The low bits of `value` that the type has, read as a signed number. That is how a payload holds an integer.
    #[inline]
    pub const fn signed(self, value: i64) -> i64 {
        value.wrapping_shl(64 - self.bits()).wrapping_shr(64 - self.bits())
    }

    /// The low bits of `value` that the type has, read as an unsigned number.
    #[inline]
    pub const fn unsigned(self, value: i64) -> u64 {
        (value as u64).wrapping_shl(64 - self.bits()).wrapping_shr(64 - self.bits())
    }

    /// The least signed number of an integer type. Its complement is the greatest.
    pub const fn least(self) -> i64 {
        i64::MIN.wrapping_shr(64 - self.bits())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
