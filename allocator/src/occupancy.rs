//! Which registers are busy at which points: a bit for each indivisible register and point.
//!
//! Above those bits lie levels of summaries, in which a bit stands for a word of the level below. A segment is marked
//! as in a segment tree: in the words at its two ends, and for all the words between on the next level. So one of any
//! length is marked or searched in a few steps. The words of all registers for the same points lie side by side.

use crate::control_flow::{Point, Segment};
use crate::machine::{Register, RegisterSet};

const BITS: u32 = u64::BITS;

#[cfg(test)]
thread_local! {
    /// How often a word has been marked or searched, so that tests can see how the work grows.
    pub(crate) static VISITS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

pub(crate) struct Occupancy {
    stride: usize,
    /// Whether any point under a bit has been marked, on this level or below. The points come first, and the last
    /// level has one word for each register.
    levels: Vec<Vec<u64>>,
    /// For each level above the points, the bits that a segment covers whole. Nothing is marked below those.
    covered: Vec<Vec<u64>>,
}

/// The bits of word `word` that stand for `start..end`, which must reach into that word.
fn mask(word: u32, start: u32, end: u32) -> u64 {
    #[cfg(test)]
    VISITS.set(VISITS.get() + 1);
    let low: u32 = start.saturating_sub(word * BITS);
    let high: u32 = (end - word * BITS).min(BITS);
    (u64::MAX << low) & (u64::MAX >> (BITS - high))
}

impl Occupancy {
    pub fn new(registers: usize, end: Point) -> Occupancy {
        let words = std::iter::successors(Some(end.div_ceil(BITS)), |&below| (below > 1).then(|| below.div_ceil(BITS)));
        let levels: Vec<Vec<u64>> = words.map(|count| vec![0; count as usize * registers]).collect();
        Occupancy { stride: registers, covered: levels[1..].to_vec(), levels }
    }

    /// Marks `units` busy, or free, throughout `segment`. One that is longer than a word must overlap no other, and be
    /// freed as it was marked.
    pub fn set(&mut self, units: RegisterSet, segment: Segment, busy: bool) {
        for unit in units.iter() {
            let (Segment { mut start, mut end }, mut level): (Segment, usize) = (segment, 0);
            while start < end {
                let (first, last): (u32, u32) = (start / BITS, (end - 1) / BITS);
                self.mark(unit, level, first, mask(first, start, end), busy);
                if last > first {
                    self.mark(unit, level, last, mask(last, start, end), busy);
                }
                (start, end, level) = (first + 1, last, level + 1);
            }
        }
    }

    /// Changes some bits of one word, and its summaries.
    fn mark(&mut self, unit: Register, level: usize, mut index: u32, mut bits: u64, busy: bool) {
        let changed = |word: u64, bits: u64| if busy { word | bits } else { word & !bits };
        if level > 0 {
            let word: &mut u64 = &mut self.covered[level - 1][index as usize * self.stride + unit.index()];
            *word = changed(*word, bits);
        }
        for words in &mut self.levels[level..] {
            let word: &mut u64 = &mut words[index as usize * self.stride + unit.index()];
            let was_empty: bool = *word == 0;
            *word = changed(*word, bits);
            if was_empty == (*word == 0) {
                break;
            }
            (index, bits) = (index / BITS, 1 << (index % BITS));
        }
    }

    /// Whether any of `units` is busy anywhere in `segment`.
    pub fn any(&self, units: RegisterSet, segment: Segment) -> bool {
        units.iter().any(|unit| {
            self.is_marked(unit, segment)
                || self.is_covered(unit, segment.start)
                || self.is_covered(unit, segment.end - 1)
        })
    }

    /// Whether a point lies in the midst of a long segment.
    fn is_covered(&self, unit: Register, mut index: Point) -> bool {
        self.covered.iter().any(|words| {
            index /= BITS;
            words[(index / BITS) as usize * self.stride + unit.index()] & 1 << (index % BITS) != 0
        })
    }

    /// Looks at the words at both ends, and leaves those between to the next level.
    fn is_marked(&self, unit: Register, Segment { mut start, mut end }: Segment) -> bool {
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
    fn a_segment_of_any_length_is_found_from_any_distance() {
        let (unit, other) = (RegisterSet::only(Register(1)), RegisterSet::only(Register(0)));
        let mut occupancy = Occupancy::new(2, 1_000_000);
        let points = [0, 1, 63, 64, 65, 200, 4095, 4096, 4097, 9000, 262_143, 262_144, 600_000, 999_999];
        let pairs = points.iter().flat_map(|&start| points.map(|last| Segment { start, end: last + 1 }));
        let segments: Vec<_> = pairs.filter(|segment| segment.start < segment.end).collect();
        for &busy in &segments {
            occupancy.set(unit, busy, true);
            for &segment in &segments {
                assert_eq!(occupancy.any(unit, segment), segment.overlaps(busy), "{busy:?} in {segment:?}");
                assert!(!occupancy.any(other, segment));
            }
            occupancy.set(unit, busy, false);
        }
    }
}
