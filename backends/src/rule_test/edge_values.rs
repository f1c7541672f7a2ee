//! The values at which instructions tend to go wrong.

use selgen::grammar::{Guard, Slot, Valuation};
use selgen_source::Random;

/// The bits of a real that needs all of its precision, and whose whole part fits an `int`.
pub fn real(random: &mut Random) -> i64 {
    let exponent: u64 = 1020 + random.below(30) as u64;
    (random.bits() & !(0x7ff << 52) | exponent << 52) as i64
}

#[rustfmt::skip]
pub const INTS: [i32; 23] = [
    i32::MIN, i32::MAX, -1, 0, 1, 2, -7, 31, 32, 33, 63, 127, 128, 255, 256, -129, 0x7fff, 0x8000, 0xffff, 0x1_0000,
    -0x8001, 0x4000_0000, i32::MIN + 1,
];

/// They are cut to the size of a pointer.
pub const POINTERS: [i64; 11] =
    [0, 1, -1, 0x100, 0x8000, 0x1_0000, 0x7fff_ffff, 0x8000_0000, 1 << 32, i64::MAX, i64::MIN];

#[rustfmt::skip]
pub const REALS: [f64; 19] = [
    0.0, -0.0, 1.0, -1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.1, 2.5, -3.5, 0.999, -0.75, 16_777_217.0,
    2_147_483_647.5, -2_147_483_648.5, 1e100, f64::MAX, f64::MIN_POSITIVE, 5e-324,
];

/// The numbers that a guard is tried on: the small ones, and all that are next to a power of two.
pub fn landmarks() -> impl Iterator<Item = i128> {
    let powers = (4..64).flat_map(|shift| [-1, 0, 1].map(|step| (1_i128 << shift) + step));
    (0..=12).chain(powers).flat_map(|value| [value, -value])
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn borders_are_found_between_the_values_tried() {
        let holds = |value: i64| (-5..=1000).contains(&(value - 3));
        assert_eq!(borders(&[-64, 0, 4096], 1, &holds), [vec![-2, 1003], vec![-3, 1004]]);
        assert_eq!(borders(&[-64, 0, 4096], 8, &holds), [vec![0, 1000], vec![-8, 1008]]);
    }
}
