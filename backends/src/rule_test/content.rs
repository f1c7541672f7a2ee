//! How a value lies in a register or in memory, and when what is found there counts as that value.

use super::image::{Base, Datum, Image, Location};
use super::inputs::is_nan;
use crate::target::Target;
use crate::target::description::{Extension, Values};
use selgen_allocator::Register;
use selgen_ir::tree::{float, round};
use selgen_ir::{Scalar, Type};

/// How a register that can hold a `real` holds a `real32`. A spec does not say, so `singles` finds out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SingleFormat {
    /// In its low bits, with anything above.
    Low,
    /// In its low bits, with ones above.
    NanBoxed,
    /// As the `real` of the same value.
    Widened,
}

/// A value in the lowest `size` bytes of a register, or in memory.
#[derive(Clone, Copy, Debug)]
pub struct Content {
    pub location: Location,
    pub ty: Type,
    pub size: u32,
    pub value: Datum,
    /// The nonterminal whose invariant decides the bytes above the value's own.
    pub keeps: Option<usize>,
    /// Whether a NaN must have just these bits.
    pub keeps_nan: bool,
    /// Whether a `real` may differ, as long as it rounds to the same `real32`.
    pub is_unrounded: bool,
}

impl Content {
    pub fn new(location: Location, ty: Type, size: u32, value: Datum) -> Content {
        Content { location, ty, size, value, keeps: None, keeps_nan: false, is_unrounded: false }
    }

    pub fn in_memory(target: &Target, address: Datum, scalar: Scalar, value: Datum) -> Content {
        Content::new(Location::Memory(address), scalar.stored(), target.layout().size(scalar), value)
    }

    /// Whether the bits that were found will do for those that were expected.
    pub fn accepts(&self, expected: u64, actual: u64) -> bool {
        let [a, b]: [i64; 2] = [expected as i64, actual as i64];
        let narrowed = |bits: i64| round(Type::Real32, float(Type::Real, bits));
        // What lies above a `real32` is the same for every NaN, unless it is the sign.
        let above = |bits: i64| if self.ty == Type::Real32 && self.keeps.is_none() { bits >> 32 } else { 0 };
        match self.ty {
            Type::Void => true,
            _ if a == b => true,
            ty if is_nan(ty, a) => !self.keeps_nan && is_nan(ty, b) && above(a) == above(b),
            _ => self.is_unrounded && narrowed(a) == narrowed(b),
        }
    }
}

/// What decides the bits of a register that holds a value.
#[derive(Clone, Copy)]
pub struct Encoding<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub singles: SingleFormat,
}

impl Encoding<'_> {
    /// What a register holds as a nonterminal, with `junk` in all bits that this leaves open.
    pub fn input(self, register: Register, nonterminal: usize, value: Datum, junk: i64) -> Option<Vec<Content>> {
        let values: &Values = self.target.description.nonterminals[nonterminal].class.values()?;
        let (location, width): (Location, u32) = (Location::Register(register), self.image.width(register));
        if value.base == Base::Zero {
            let plain: Content = Content::new(location, values.ty, width, extended(value, values, junk));
            return Some(vec![self.single(register, values, value).unwrap_or(plain)]);
        }
        // An address is put into the lowest word, over whatever else the register gets.
        let mut contents: Vec<Content> = Vec::new();
        if width > self.image.word && (values.extension.is_some() || values.bits > 8 * self.image.word) {
            contents.push(Content::new(location, Type::Void, width, Datum::number(0)));
        }
        contents.push(Content::new(location, values.ty, self.image.word, value));
        Some(contents).filter(|_| values.bits >= 8 * self.image.word)
    }

    /// What a register must hold as a nonterminal.
    pub fn result(self, register: Register, nonterminal: usize, value: Datum) -> Option<Content> {
        let values: &Values = self.target.description.nonterminals[nonterminal].class.values()?;
        if let Some(single) = self.single(register, values, value) {
            // Another nonterminal than the home may stand for a result that is still to be rounded.
            let may_be_late: bool = self.image.rounds_late || nonterminal != self.target.home(Type::Real32);
            return Some(Content { is_unrounded: self.singles == SingleFormat::Widened && may_be_late, ..single });
        }
        let size: u32 = values.extension.map_or(values.bits / 8, |_| self.image.width(register));
        let content: Content = Content::new(Location::Register(register), values.ty, size, extended(value, values, 0));
        Some(Content { keeps: values.extension.map(|_| nonterminal), ..content })
    }

    /// A `real32` in a register where it takes more than the low bits.
    fn single(self, register: Register, values: &Values, value: Datum) -> Option<Content> {
        if values.ty != Type::Real32 || !self.image.carries_real(register) {
            return None;
        }
        let (ty, bits): (Type, i64) = match self.singles {
            SingleFormat::Low => return None,
            SingleFormat::NanBoxed => (Type::Real32, value.offset | -1 << 32),
            SingleFormat::Widened => (Type::Real, round(Type::Real, float(Type::Real32, value.offset))),
        };
        Some(Content::new(Location::Register(register), ty, 8, Datum::number(bits)))
    }
}

/// A value with the bits above it as its nonterminal says, or else with `junk` there.
fn extended(value: Datum, values: &Values, junk: i64) -> Datum {
    let unused: u32 = 64 - values.bits.min(64);
    let low: i64 = ((value.offset as u64) << unused >> unused) as i64;
    match values.extension {
        _ if value.base != Base::Zero || unused == 0 => value,
        Some(Extension::Sign) => Datum::number(low << unused >> unused),
        Some(Extension::Zero) => Datum::number(low),
        None => Datum::number(low | junk << values.bits),
    }
}
