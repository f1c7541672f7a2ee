//! How a machine lays out data.

use super::Scalar;

/// The size of a pointer, the byte order and the alignments. An `int` always has 4 bytes and a `real` 8.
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
}

/// Little-endian with 8-byte pointers, and every type aligned to its size.
impl Default for Layout {
    fn default() -> Layout {
        Layout { pointer_size: 8, big_endian: false, int_align: 4, pointer_align: 8, real_align: 8 }
    }
}

impl Layout {
    /// The bytes that a value takes in memory.
    pub fn size(&self, scalar: Scalar) -> u32 {
        match scalar {
            Scalar::Byte => 1,
            Scalar::Int => 4,
            Scalar::Ptr => self.pointer_size,
            Scalar::Real => 8,
        }
    }

    /// What the address of a value is a multiple of.
    pub fn align(&self, scalar: Scalar) -> u32 {
        match scalar {
            Scalar::Byte => 1,
            Scalar::Int => self.int_align,
            Scalar::Ptr => self.pointer_align,
            Scalar::Real => self.real_align,
        }
    }

    /// The strictest alignment of any scalar.
    pub fn largest_align(&self) -> u32 {
        self.int_align.max(self.pointer_align).max(self.real_align)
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
        let scalar: Scalar = [Scalar::Int, Scalar::Ptr, Scalar::Real].into_iter().find(wrong)?;
        Some(format!("the alignment of `{scalar}` must be a power of two up to its size, not {}", self.align(scalar)))
    }
}

/// As the IR's text records it.
impl std::fmt::Display for Layout {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let order: &str = if self.big_endian { "big" } else { "little" };
        let Layout { pointer_size, int_align, pointer_align, real_align, .. } = self;
        write!(f, "pointer {pointer_size} endian {order} align int {int_align} ptr {pointer_align} real {real_align}")
    }
}
