//! Which registers are busy at which points: a bit for each indivisible register and point.
//!
//! A second level of bits says which words of the first are not zero, so a long segment is searched 4,096 points at
//! a time. The words of all registers for the same points lie side by side.

use super::flow::{Point, Segment};
use super::machine::RegisterSet;

const BITS: u32 = u64::BITS;

pub(super) struct Occupancy {
    stride: usize,
    points: Vec<u64>,
    summary: Vec<u64>,
}

/// The bits of word `word` that stand for `start..end`, which must reach into that word.
fn mask(word: u32, start: u32, end: u32) -> u64 {
    let low: u32 = start.saturating_sub(word * BITS);
    let high: u32 = (end - word * BITS).min(BITS);
    (u64::MAX << low) & (u64::MAX >> (BITS - high))
}

impl Occupancy {
    pub fn new(registers: usize, end: Point) -> Occupancy {
        let words: usize = end.div_ceil(BITS) as usize;
        Occupancy {
            stride: registers,
            points: vec![0; words * registers],
            summary: vec![0; words.div_ceil(BITS as usize) * registers],
        }
    }

    /// Marks `units` busy, or free, throughout `segment`.
    pub fn set(&mut self, units: RegisterSet, segment: Segment, busy: bool) {
        for word in segment.start / BITS..segment.end.div_ceil(BITS) {
            let bits: u64 = mask(word, segment.start, segment.end);
            for unit in units.iter() {
                let points: &mut u64 = &mut self.points[word as usize * self.stride + unit.index()];
                *points = if busy { *points | bits } else { *points & !bits };
                let summary: &mut u64 = &mut self.summary[(word / BITS) as usize * self.stride + unit.index()];
                *summary = *summary & !(1 << (word % BITS)) | u64::from(*points != 0) << (word % BITS);
            }
        }
    }

    /// Whether any of `units` is busy anywhere in `segment`.
    pub fn any(&self, units: RegisterSet, segment: Segment) -> bool {
        let (first, last): (u32, u32) = (segment.start / BITS, (segment.end - 1) / BITS);
        units.iter().any(|unit| {
            let in_word = |word: u32| {
                self.points[word as usize * self.stride + unit.index()] & mask(word, segment.start, segment.end) != 0
            };
            let in_summary =
                |word: u32| self.summary[word as usize * self.stride + unit.index()] & mask(word, first + 1, last) != 0;
            in_word(first)
                || last > first && in_word(last)
                || last > first + 1 && ((first + 1) / BITS..last.div_ceil(BITS)).any(in_summary)
        })
    }
}
