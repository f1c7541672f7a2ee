//! Spill slots. Each user gets a slot of its own at first; at the end, those of one kind whose lives don't overlap
//! are made one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::allocation::{Allocation, Edit, Slot};
use crate::control_flow::{Point, Segment};
use crate::function::Value;
use crate::machine::Kind;

#[derive(Default)]
pub(crate) struct Slots {
    lives: Vec<(Segment, Kind)>,
    of_value: FxHashMap<Value, Slot>,
    scratch: FxHashMap<(Kind, usize), Slot>,
}

impl Slots {
    /// The slot of a value that is live in `range`.
    pub fn of_value(&mut self, value: Value, kind: Kind, range: &[Segment]) -> Slot {
        *self.of_value.entry(value).or_insert_with(|| {
            // One point more, since the edit that ends a value may stand beside one that starts another.
            self.lives.push((Segment { start: range[0].start, end: range[range.len() - 1].end + 1 }, kind));
            Slot(self.lives.len() as u32 - 1)
        })
    }

    /// One of the slots that hold nothing between one parallel move and the next.
    pub fn scratch(&mut self, kind: Kind, number: usize) -> Slot {
        *self.scratch.entry((kind, number)).or_insert_with(|| {
            self.lives.push((Segment { start: 0, end: Point::MAX }, kind));
            Slot(self.lives.len() as u32 - 1)
        })
    }

    /// Shares the slots, and gives the edits their final numbers.
    pub fn share(self, allocation: &mut Allocation) {
        let mut order: Vec<usize> = (0..self.lives.len()).collect();
        order.sort_by_key(|&index| self.lives[index]);
        let mut finals: Vec<Slot> = vec![Slot(0); self.lives.len()];
        let mut busy_until: FxHashMap<Kind, BinaryHeap<Reverse<(Point, Slot)>>> = FxHashMap::default();
        for index in order {
            let (life, kind): (Segment, Kind) = self.lives[index];
            let heap: &mut BinaryHeap<Reverse<(Point, Slot)>> = busy_until.entry(kind).or_default();
            finals[index] = match heap.peek() {
                Some(&Reverse((end, slot))) if end <= life.start => {
                    heap.pop();
                    slot
                }
                _ => {
                    allocation.slots.push(kind);
                    Slot(allocation.slots.len() as u32 - 1)
                }
            };
            heap.push(Reverse((life.end, finals[index])));
        }
        for edit in allocation.edits.iter_mut().chain(allocation.edges.iter_mut().flat_map(|edge| &mut edge.edits)) {
            if let Edit::Spill { to: slot, .. } | Edit::Reload { from: slot, .. } = edit {
                *slot = finals[slot.index()];
            }
        }
    }
}
