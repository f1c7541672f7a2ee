//! Which registers are busy at which points: a bit for each indivisible register and point.
//!
//! Above those bits lie levels of summaries, in which a bit says that a word of the level below is not zero. So a
//! segment of any length is searched in a few steps. The words of all registers for the same points lie side by side.

use super::flow::{Point, Segment};
use super::machine::{Register, RegisterSet};

const BITS: u32 = u64::BITS;

pub(super) struct Occupancy {
    stride: usize,
    /// The points first. The last level has one word for each register.
    levels: Vec<Vec<u64>>,
}

/// The bits of word `word` that stand for `start..end`, which must reach into that word.
fn mask(word: u32, start: u32, end: u32) -> u64 {
    let low: u32 = start.saturating_sub(word * BITS);
    let high: u32 = (end - word * BITS).min(BITS);
    (u64::MAX << low) & (u64::MAX >> (BITS - high))
}

impl Occupancy {
    pub fn new(registers: usize, end: Point) -> Occupancy {
        let words = std::iter::successors(Some(end.div_ceil(BITS)), |&below| (below > 1).then(|| below.div_ceil(BITS)));
        Occupancy { stride: registers, levels: words.map(|count| vec![0; count as usize * registers]).collect() }
    }

    /// Marks `units` busy, or free, throughout `segment`.
    pub fn set(&mut self, units: RegisterSet, segment: Segment, busy: bool) {
        for first in segment.start / BITS..segment.end.div_ceil(BITS) {
            for unit in units.iter() {
                let (mut index, mut bits): (u32, u64) = (first, mask(first, segment.start, segment.end));
                for level in &mut self.levels {
                    let word: &mut u64 = &mut level[index as usize * self.stride + unit.index()];
                    let was_empty: bool = *word == 0;
                    *word = if busy { *word | bits } else { *word & !bits };
                    if was_empty == (*word == 0) {
                        break;
                    }
                    (index, bits) = (index / BITS, 1 << (index % BITS));
                }
            }
        }
    }

    /// Whether any of `units` is busy anywhere in `segment`.
    pub fn any(&self, units: RegisterSet, segment: Segment) -> bool {
        units.iter().any(|unit| self.is_busy(unit, segment))
    }

    /// Looks at the words at both ends, and leaves those between to the next level.
    fn is_busy(&self, unit: Register, Segment { mut start, mut end }: Segment) -> bool {
        for level in &self.levels {
            let (first, last): (u32, u32) = (start / BITS, (end - 1) / BITS);
            let in_word = |word: u32| level[word as usize * self.stride + unit.index()] & mask(word, start, end) != 0;
            if in_word(first) || last > first && in_word(last) {
                return true;
            }
            (start, end) = (first + 1, last);
            if start >= end {
                break;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_busy_point_is_found_from_any_distance() {
        let (unit, other) = (RegisterSet::only(Register(1)), RegisterSet::only(Register(0)));
        let mut occupancy = Occupancy::new(2, 1_000_000);
        let points = [0, 1, 63, 64, 65, 4095, 4096, 4097, 262_143, 262_144, 600_000, 999_999];
        for busy in points {
            occupancy.set(unit, Segment { start: 0, end: 1_000_000 }, true);
            occupancy.set(unit, Segment { start: 0, end: 1_000_000 }, false);
            occupancy.set(unit, Segment::at(busy), true);
            for (start, last) in points.iter().flat_map(|&start| points.map(|last| (start, last))) {
                let segment = Segment { start, end: last.max(start) + 1 };
                assert_eq!(occupancy.any(unit, segment), segment.contains(busy), "{busy} in {segment:?}");
                assert!(!occupancy.any(other, segment));
            }
        }
    }
}
