//! The parts of the IR that a random program may have or lack.

use crate::{Family, Op, Type};
use std::fmt;
use std::str::FromStr;

macro_rules! features {
    ($(#[doc = $doc:literal] $feature:ident $name:literal,)*) => {
        /// A part of the IR, beyond `int`s, pointers, and the plainest control flow and calls.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Feature {
            $(#[doc = $doc] $feature,)*
        }

        impl Feature {
            /// Every feature.
            pub const ALL: &'static [Feature] = &[$(Feature::$feature),*];

            /// The name in a list of [`Features`].
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

features! {
    /// `int8`, and `sbyte`.
    Int8 "int8",
    /// `int16`, `short` and `ushort`.
    Int16 "int16",
    /// `int64`.
    Int64 "int64",
    /// `real`.
    Real "real",
    /// `real32`.
    Real32 "real32",
    /// Unsigned arithmetic, rotations, counts of bits, carries, tests for overflow and square roots.
    Arithmetic "arithmetic",
    /// Loads and stores that are not aligned.
    Unaligned "unaligned",
    /// Volatile accesses of 16 bits, which a spec with no rule for them refuses.
    Volatile16 "volatile16",
    /// Casts between pointers and integers, and ordered comparisons of pointers.
    Casts "casts",
    /// Addresses in initial data, and calls through plain pointers.
    Addresses "addresses",
    /// Aggregates that are passed and returned by value.
    Aggregates "aggregates",
    /// Procedures with several results.
    Results "results",
    /// Variadic procedures.
    Variadic "variadic",
    /// Blocks with parameters.
    Parameters "parameters",
    /// Computed jumps.
    Computed "computed",
    /// `alloca`, with the stack saved and restored.
    Alloca "alloca",
    /// `new` and `dispose`.
    Heap "heap",
    /// Exported, weak and common symbols.
    Linkage "linkage",
    /// Thread-local globals.
    Threads "threads",
    /// What needs a C library: `setjmp`, the addresses of C functions, and `argc`.
    Hosted "hosted",
}

/// A set of features. Its text is their names, with commas between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features(u32);

impl Features {
    /// Every feature.
    pub const ALL: Features = Features((1 << Feature::ALL.len()) - 1);

    /// Whether it holds a feature.
    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 != 0
    }

    /// The set without these.
    pub fn without(self, features: &[Feature]) -> Features {
        self.iter().filter(|feature| !features.contains(feature)).collect()
    }

    /// Its features, in their order.
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        Feature::ALL.iter().copied().filter(move |&feature| self.has(feature))
    }

    pub(super) fn has_type(self, ty: Type) -> bool {
        match ty {
            Type::Int8 => self.has(Feature::Int8),
            Type::Int16 => self.has(Feature::Int16),
            Type::Int64 => self.has(Feature::Int64),
            Type::Real => self.has(Feature::Real),
            Type::Real32 => self.has(Feature::Real32),
            _ => true,
        }
    }

    pub(super) fn has_operator(self, op: Op) -> bool {
        use Family::*;
        let has_family: bool = match op.family() {
            MulHU | DivU | ModU | RotL | RotR | Clz | Ctz | Popcnt | Bswap | AddC | SubC | SqrtF | UToF | FToU
            | AddO | SubO | MulO | AddOU | MulOU => self.has(Feature::Arithmetic),
            PToI | IToP => self.has(Feature::Casts),
            LtU | GeU | GtU | LeU if op.ty() == Type::Ptr => self.has(Feature::Casts),
            _ => true,
        };
        has_family && (op == Op::LoadB || self.has_type(op.ty()) && self.has_type(op.info().to))
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Features {
        Features(features.into_iter().fold(0, |bits, feature| bits | 1 << feature as u32))
    }
}

impl FromStr for Features {
    type Err = String;

    fn from_str(text: &str) -> Result<Features, String> {
        let feature = |name: &str| {
            let known: Option<Feature> = Features::ALL.iter().find(|feature| feature.name() == name);
            known.ok_or_else(|| format!("`{name}` is not one of {}", Features::ALL))
        };
        text.split_terminator(',').map(feature).collect()
    }
}

impl fmt::Display for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Feature::name).collect::<Vec<&str>>().join(","))
    }
}
