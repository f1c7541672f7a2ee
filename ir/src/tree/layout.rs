//! How a machine lays out data.

use super::{Scalar, Type};

/// The size of a pointer, the byte order and the alignments. An `int16` or a `real32` is aligned to its size, but no
/// more strictly than an `int`.
///
/// ```
/// use selgen_ir::{Layout, Scalar};
///
/// let mut layout = Layout::default();
/// (layout.pointer_size, layout.pointer_align) = (4, 2);
/// assert_eq!((layout.size(Scalar::Ptr), layout.align(Scalar::Ptr)), (4, 2));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Layout {
    /// Bytes in a pointer: 2, 4 or 8.
    pub pointer_size: u32,
    /// Whether the most significant byte comes first.
    pub big_endian: bool,
    /// The alignment of an `int`.
    pub int_align: u32,
    /// The alignment of a pointer.
    pub pointer_align: u32,
    /// The alignment of a `real`.
    pub real_align: u32,
    /// The alignment of an `int64`, if it is not the usual one. [`Layout::set_int64_align`] says what that is.
    pub(crate) int64_align: Option<u32>,
}

/// Little-endian with 8-byte pointers, and every type aligned to its size.
impl Default for Layout {
    fn default() -> Layout {
        Layout { pointer_size: 8, big_endian: false, int_align: 4, pointer_align: 8, real_align: 8, int64_align: None }
    }
}

impl Layout {
    /// The bytes that a value takes in memory.
    pub fn size(&self, scalar: Scalar) -> u32 {
        if scalar == Scalar::Ptr { self.pointer_size } else { scalar.stored().bits() / 8 }
    }

    /// What the address of a value is a multiple of.
    pub fn align(&self, scalar: Scalar) -> u32 {
        match scalar {
            Scalar::Byte | Scalar::SByte | Scalar::Int8 => 1,
            Scalar::UShort | Scalar::Short | Scalar::Int16 => self.int_align.min(2),
            Scalar::Int | Scalar::Real32 => self.int_align,
            Scalar::Int64 => self.int64_align.unwrap_or(if self.int_align < 4 { self.int_align } else { 8 }),
            Scalar::Ptr => self.pointer_align,
            Scalar::Real => self.real_align,
        }
    }

    /// Sets the alignment of an `int64`. Unless this is called, it is 8 where an `int` is aligned to its size, and else
    /// an `int`'s.
    pub fn set_int64_align(&mut self, align: u32) {
        self.int64_align = None;
        if self.align(Scalar::Int64) != align {
            self.int64_align = Some(align);
        }
    }

    /// The same layout with no alignment for a `real`. A target with soft reals takes modules that have either.
    pub fn with_unaligned_reals(self) -> Layout {
        Layout { real_align: 1, ..self }
    }

    /// The integer type that is as wide as a pointer.
    pub fn intptr(&self) -> Type {
        Type::integer(8 * self.pointer_size).unwrap_or(Type::Int64)
    }

    /// The strictest alignment of any scalar.
    pub fn largest_align(&self) -> u32 {
        self.int_align.max(self.pointer_align).max(self.real_align).max(self.align(Scalar::Int64))
    }

    /// The bits of a 64-bit value that a pointer holds.
    pub fn address_mask(&self) -> i64 {
        (u64::MAX >> (64 - 8 * self.pointer_size)) as i64
    }

    /// Why no program can have this layout, if that is so.
    pub(crate) fn problem(&self) -> Option<String> {
        if !matches!(self.pointer_size, 2 | 4 | 8) {
            return Some(format!("a pointer has 2, 4 or 8 bytes, not {}", self.pointer_size));
        }
        let wrong =
            |scalar: &Scalar| !self.align(*scalar).is_power_of_two() || self.align(*scalar) > self.size(*scalar);
        let scalar: Scalar = [Scalar::Int, Scalar::Ptr, Scalar::Real, Scalar::Int64].into_iter().find(wrong)?;
        Some(format!("the alignment of `{scalar}` must be a power of two up to its size, not {}", self.align(scalar)))
    }
}

/// As the IR's text records it.
impl std::fmt::Display for Layout {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let order: &str = if self.big_endian { "big" } else { "little" };
        let Layout { pointer_size, int_align, pointer_align, real_align, .. } = self;
        write!(f, "pointer {pointer_size} endian {order} align int {int_align} ptr {pointer_align} real {real_align}")?;
        self.int64_align.map_or(Ok(()), |align| write!(f, " int64 {align}"))
    }
}
