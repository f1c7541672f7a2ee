//! A module's `target datalayout`.

use super::{Outcome, invalid};
use crate::tree::{Layout, Scalar};

/// The alignments by which LLVM lays out types. They may be stricter or looser than the target's, since each access and each
/// object of the module has its alignment written out.
#[derive(Clone)]
pub struct DataLayout {
    pub big_endian: bool,
    pub pointer_size: u32,
    pub pointer_align: u32,
    /// The address space of functions.
    pub code_space: u32,
    /// The least alignment of a `struct` that is not packed.
    pub aggregate_align: u32,
    /// A letter, such as `i` for integers, a width in bits, and its alignment. A later one replaces an earlier one.
    aligns: Vec<(char, u64, u32)>,
}

impl DataLayout {
    /// For a module that states none.
    pub fn of(layout: &Layout) -> DataLayout {
        use Scalar::*;
        let row = |scalar: Scalar| {
            (if scalar.ty().is_float() { 'f' } else { 'i' }, scalar.ty().bits().into(), layout.align(scalar))
        };
        let aligns: Vec<(char, u64, u32)> = [Int8, Int16, Int, Int64, Real32, Real].map(row).into();
        let Layout { big_endian, pointer_size, pointer_align, .. } = *layout;
        DataLayout { big_endian, pointer_size, pointer_align, code_space: 0, aggregate_align: 1, aligns }
    }

    pub fn parse(text: &str) -> Outcome<DataLayout> {
        // LLVM's defaults differ from selgen's only in the alignment of an `i64`.
        let mut layout: DataLayout = DataLayout::of(&Layout::default());
        layout.aligns.push(('i', 64, 4));
        for (index, part) in text.split('-').enumerate() {
            if index > 100 || layout.apply(part).is_none() {
                return Err(invalid(format!(
                    "`{}` is no part of a data layout that selgen supports",
                    selgen_source::shorten(part)
                )));
            }
        }
        Ok(layout)
    }

    fn apply(&mut self, part: &str) -> Option<()> {
        let mut chars: std::str::Chars<'_> = part.chars();
        let Some(letter) = chars.next() else { return Some(()) };
        let fields: Vec<&str> = chars.as_str().split(':').collect();
        let number = |index: usize| fields.get(index)?.parse::<u32>().ok();
        let bytes = |index: usize| Some((number(index)? / 8).max(1)).filter(|bytes| bytes.is_power_of_two());
        match letter {
            'e' | 'E' => self.big_endian = letter == 'E',
            'P' => self.code_space = number(0)?,
            // Offsets that are narrower than pointers would wrap in another way.
            'p' if matches!(fields[0], "" | "0") && number(4).is_some_and(|index| Some(index) != number(1)) => {
                return None;
            }
            'p' if matches!(fields[0], "" | "0") => (self.pointer_size, self.pointer_align) = (bytes(1)?, bytes(2)?),
            'a' => self.aggregate_align = bytes(1)?,
            'i' | 'f' | 'v' => self.aligns.push((letter, number(0)?.into(), bytes(1)?)),
            _ => {}
        }
        Some(())
    }

    /// The alignment of an integer (`i`), a float (`f`) or a vector (`v`).
    pub fn align(&self, letter: char, bits: u64) -> u32 {
        let rows = || self.aligns.iter().rev().filter(|row| row.0 == letter);
        let found: Option<&(char, u64, u32)> = match letter {
            'i' => (rows().filter(|row| row.1 >= bits).min_by_key(|row| row.1))
                .or_else(|| rows().min_by_key(|row| std::cmp::Reverse(row.1))),
            _ => rows().find(|row| row.1 == bits),
        };
        found.map_or(bits.div_ceil(8).min(1 << 30).next_power_of_two() as u32, |row| row.2)
    }

    /// The layout for the translated module, which is the target's if there is one.
    pub fn fit(&self, target: Option<Layout>) -> Outcome<Layout> {
        let describe = |big_endian: bool, size: u32| {
            format!("is {}-endian with pointers of {size} bytes", if big_endian { "big" } else { "little" })
        };
        let own: String = describe(self.big_endian, self.pointer_size);
        match target {
            Some(layout) if (layout.big_endian, layout.pointer_size) == (self.big_endian, self.pointer_size) => {
                Ok(layout)
            }
            Some(layout) => Err(invalid(format!(
                "the module's data layout {own}, and the target {}: compile the source with `selgen cc`, or give clang a \
                 `--target` that fits",
                describe(layout.big_endian, layout.pointer_size)
            ))),
            None => {
                let mut layout: Layout = Layout::default();
                (layout.big_endian, layout.pointer_size) = (self.big_endian, self.pointer_size);
                layout.pointer_align = self.pointer_align.min(self.pointer_size);
                (layout.int_align, layout.real_align) = (self.align('i', 32).min(4), self.align('f', 64).min(8));
                layout.set_int64_align(self.align('i', 64).min(8));
                layout.problem().map_or(Ok(layout), |problem| Err(invalid(problem)))
            }
        }
    }
}
