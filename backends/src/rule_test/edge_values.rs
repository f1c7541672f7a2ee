//! The values at which instructions tend to go wrong.

use selgen::grammar::{Guard, Slot, Valuation};
use selgen_ir::Type;
use selgen_ir::tree::round;
use selgen_source::Random;

/// The bits of a float that needs all of its precision, and whose whole part fits an `int`.
pub fn ordinary_float(ty: Type, random: &mut Random) -> i64 {
    let exponent: u64 = 1020 + random.below(30) as u64;
    round(ty, f64::from_bits(random.bits() & !(0x7ff << 52) | exponent << 52))
}

/// The bits of a float's significand, with the one that is not stored.
pub fn precision(ty: Type) -> u32 {
    if ty == Type::Real32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS }
}

/// The bits of the edge with this number, counting round and round. A pointer is still to be cut to its size.
pub fn edge(ty: Type, number: usize) -> i64 {
    let from = |values: &[i64]| values[number % values.len()];
    match ty {
        Type::Int8 => from(&INT8S),
        Type::Int16 => from(&INT16S),
        Type::Int => from(&INTS),
        Type::Int64 => from(&INT64S),
        Type::Ptr => from(&POINTERS),
        _ => from(&floats(ty)),
    }
}

/// The constants that a rule is tried on, beside the bounds of its type and of its guard.
pub fn constants(ty: Type) -> &'static [i64] {
    match ty {
        Type::Int8 => &[-1, 0, 1, 0x5a, -100],
        Type::Int16 => &[-1, 0, 1, 200, -3000, 0x1234],
        Type::Int64 => {
            &[-1, 0, 1, 200, -3000, 0x1234_5678, 0x9abc_def0, 1 << 32, -0x12_3456_789a, 0x1234_5678_9abc_def1]
        }
        _ => &[-1, 0, 1, 200, -3000, 40_000, 0x1234_5678],
    }
}

const INT8S: [i64; 13] = [-0x80, 0x7f, -1, 0, 1, 2, -7, 7, 8, 15, 16, 0x40, -0x7f];

const INT16S: [i64; 17] = [-0x8000, 0x7fff, -1, 0, 1, 2, -7, 15, 16, 17, 127, 128, 255, 256, -129, 0x4000, -0x7fff];

#[rustfmt::skip]
const INTS: [i64; 23] = [
    -0x8000_0000, 0x7fff_ffff, -1, 0, 1, 2, -7, 31, 32, 33, 63, 127, 128, 255, 256, -129, 0x7fff, 0x8000, 0xffff, 0x1_0000,
    -0x8001, 0x4000_0000, -0x7fff_ffff,
];

/// Most are about the border between two halves or two quarters, since the value may be in several registers.
#[rustfmt::skip]
const INT64S: [i64; 23] = [
    i64::MIN, i64::MAX, -1, 0, 1, 0xffff_ffff, 1 << 32, 0x8000_0000, -0x8000_0000, 0x7fff_ffff, -(1 << 32), -0x8000_0001, -7,
    2, 128, 0x8000, 0xffff, 0x1_0000, 0x1_0000_0001, 0xffff_ffff_ffff, 1 << 48, 1 << 62, i64::MIN + 1,
];

/// They are cut to the size of a pointer.
pub const POINTERS: [i64; 11] =
    [0, 1, -1, 0x100, 0x8000, 0x1_0000, 0x7fff_ffff, 0x8000_0000, 1 << 32, i64::MAX, i64::MIN];

#[rustfmt::skip]
const REALS: [f64; 19] = [
    0.0, -0.0, 1.0, -1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.1, 2.5, -3.5, 0.999, -0.75, 16_777_217.0,
    2_147_483_647.5, -2_147_483_648.5, 1e100, f64::MAX, f64::MIN_POSITIVE, 5e-324,
];

#[rustfmt::skip]
const REAL32S: [f32; 19] = [
    0.0, -0.0, 1.0, -1.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 0.1, 2.5, -3.5, 0.999, -0.75, 16_777_215.0,
    2_147_483_520.0, -2_147_483_648.0, 1e20, f32::MAX, f32::MIN_POSITIVE, 1e-45,
];

/// The bits of the edges of a type of floats.
pub fn floats(ty: Type) -> [i64; 19] {
    if ty == Type::Real32 { REAL32S.map(|it| it.to_bits().into()) } else { REALS.map(|it| it.to_bits() as i64) }
}

/// The numbers that a guard is tried on: the small ones, and all that are next to a power of two.
pub fn landmarks() -> impl Iterator<Item = i128> {
    let powers = (4..64).flat_map(|shift| [-1, 0, 1].map(|step| (1_i128 << shift) + step));
    (0..=12).chain(powers).flat_map(|value| [value, -value])
}

/// A number of each length and sign with no pattern in its bits, the least first.
pub fn ragged() -> Vec<i64> {
    let lengths = (1..64).map(|shift| (0x9e37_79b9_7f4a_7c15_u64 >> shift) as i64);
    lengths.clone().map(|value| !value).chain(lengths.rev()).collect()
}

/// The payloads of a pattern, as far as they have been chosen.
pub struct Payloads<'a> {
    pub numbers: &'a [Option<i64>],
    pub is_symbol: &'a dyn Fn(usize) -> bool,
}

impl Valuation for Payloads<'_> {
    fn integer(&self, node: usize, _: Slot) -> Option<i64> {
        self.numbers[node]
    }

    fn is_symbol(&self, node: usize) -> bool {
        (self.is_symbol)(node)
    }
}

/// The numbers that a guard names, with their neighbours, and the multiples that it asks for near those and `others`.
pub fn named_by(guard: &Guard, others: &[i128]) -> Vec<i128> {
    let mut named: Vec<i128> = Vec::new();
    for atom in guard.atoms() {
        if let Guard::In(_, set) = atom {
            let ends = set.ranges().iter().flat_map(|&(low, high)| [low, high]);
            named.extend(ends.filter(|end| i64::try_from(*end).is_ok()).flat_map(|end| [end - 1, end, end + 1]));
        }
    }
    let near: Vec<i128> = [&named[..], others].concat();
    for atom in guard.atoms() {
        if let Guard::Multiple(_, of) = *atom {
            let around = |value: &i128| [-1, 0, 1, 2].map(|step| (value.div_euclid(of) + step).saturating_mul(of));
            named.extend(near.iter().flat_map(around));
        }
    }
    named
}

/// At most `most` of `values`, evenly spread, with the first and the last.
pub fn spread(values: &[i64], most: usize) -> Vec<i64> {
    if values.len() <= most {
        return values.to_vec();
    }
    (0..most).map(|index| values[index * (values.len() - 1) / (most - 1)]).collect()
}

/// The values on each side of every change of `holds` along the sorted `values`: those where it is true, and those
/// where it is false. A change between two of them is found by bisection, among the multiples of `grain`.
pub fn borders(values: &[i64], grain: i64, holds: &dyn Fn(i64) -> bool) -> [Vec<i64>; 2] {
    let mut sides: [Vec<i64>; 2] = Default::default();
    for pair in values.windows(2).filter(|pair| holds(pair[0]) != holds(pair[1])) {
        let (mut low, mut high, low_holds): (i64, i64, bool) = (pair[0] / grain, pair[1] / grain, holds(pair[0]));
        while low.abs_diff(high) > 1 {
            let middle: i64 = low.midpoint(high);
            if holds(middle * grain) == low_holds { low = middle } else { high = middle }
        }
        sides[usize::from(!low_holds)].push(low * grain);
        sides[usize::from(low_holds)].push(high * grain);
    }
    sides.iter_mut().for_each(Vec::dedup);
    sides
}

/// The value that is reached from `start` by steps of a power of two in one direction, for as long as `holds`. It finds
/// the ends of what a guard allows in a field of bits, such as an exponent.
pub fn climb(start: i64, direction: i64, holds: &dyn Fn(i64) -> bool) -> i64 {
    (0..63).rev().fold(start, |value, shift| {
        let steps = std::iter::successors(Some(value), |at| at.checked_add(direction << shift).filter(|&it| holds(it)));
        steps.take(16).last().unwrap_or(value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn climbing_finds_the_ends_of_a_field() {
        let holds = |bits: i64| bits << 16 == 0 && (1020..=1027).contains(&(bits >> 52));
        let reached = |direction: i64| f64::from_bits(climb(1.0_f64.to_bits() as i64, direction, &holds) as u64);
        assert_eq!([reached(-1), reached(1)], [0.125, 31.0]);
    }

    #[test]
    fn borders_are_found_between_the_values_tried() {
        let holds = |value: i64| (-5..=1000).contains(&(value - 3));
        assert_eq!(borders(&[-64, 0, 4096], 1, &holds), [vec![-2, 1003], vec![-3, 1004]]);
        assert_eq!(borders(&[-64, 0, 4096], 8, &holds), [vec![0, 1000], vec![-8, 1008]]);
    }
}
