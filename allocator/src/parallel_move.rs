//! Orders transfers that must seem to happen at once.
//!
//! Stores go first, since they destroy no register, and loads and recomputations last, since they read none. A move
//! between registers goes as soon as no other still needs its target. When none can, the rest form cycles, and one
//! source is set aside: in a spare register if there is one, and in a slot of its own if not. A pair that overlaps
//! its own target is a cycle of one.

use crate::allocation::{Edit, Slot};
use crate::function::{InstructionId, Value};
use crate::machine::{Kind, Machine, Register, RegisterSet};
use crate::spill_slots::Slots;

/// Where a value can be had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Register(Register),
    Slot(Slot),
    Recomputed(InstructionId),
}

struct Move {
    value: Value,
    kind: Kind,
    from: Register,
    to: Register,
}

#[derive(Default)]
pub(crate) struct ParallelMove {
    stores: Vec<Edit>,
    moves: Vec<Move>,
    loads: Vec<Edit>,
}

impl ParallelMove {
    pub fn fill(&mut self, value: Value, kind: Kind, from: Source, to: Register) {
        match from {
            Source::Register(from) if from == to => {}
            Source::Register(from) => self.moves.push(Move { value, kind, from, to }),
            Source::Slot(from) => self.loads.push(Edit::Reload { kind, from, to }),
            Source::Recomputed(instruction) => self.loads.push(Edit::Recompute { instruction, to }),
        }
    }

    pub fn store(&mut self, kind: Kind, from: Register, to: Slot) {
        self.stores.push(Edit::Spill { kind, from, to });
    }

    pub fn is_empty(&self) -> bool {
        self.stores.is_empty() && self.moves.is_empty() && self.loads.is_empty()
    }

    /// Appends the transfers to `edits`, and forgets them. `find_spare` gives an unoccupied register for a value,
    /// outside the given set.
    pub fn emit(
        &mut self,
        machine: &Machine,
        find_spare: impl Fn(Value, RegisterSet) -> Option<Register>,
        slots: &mut Slots,
        edits: &mut Vec<Edit>,
    ) {
        edits.append(&mut self.stores);
        let mut slots_taken: usize = 0;
        while !self.moves.is_empty() {
            let needed: RegisterSet = machine.overlaps_of(self.moves.iter().map(|pending| pending.from).collect());
            if let Some(ready) = self.moves.iter().position(|pending| !needed.contains(pending.to)) {
                let Move { kind, from, to, .. }: Move = self.moves.remove(ready);
                edits.push(Edit::Move { kind, from, to });
                continue;
            }
            let wanted: RegisterSet = machine.overlaps(self.moves[0].to);
            let blocker: &Move = self.moves.iter().find(|other| wanted.contains(other.from)).expect("it is not ready");
            let Move { value, kind, from, .. }: Move = *blocker;
            if let Some(spare) = find_spare(value, needed) {
                edits.push(Edit::Move { kind, from, to: spare });
                self.moves.iter_mut().filter(|pending| pending.from == from).for_each(|pending| pending.from = spare);
            } else {
                let slot: Slot = slots.scratch(kind, slots_taken);
                slots_taken += 1;
                edits.push(Edit::Spill { kind, from, to: slot });
                let waiting = self.moves.extract_if(.., |pending| pending.from == from);
                self.loads.extend(waiting.map(|pending| Edit::Reload { kind, from: slot, to: pending.to }));
            }
        }
        edits.append(&mut self.loads);
    }
}
