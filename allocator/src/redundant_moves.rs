//! Removes edits whose target already holds what they bring, and turns a reload into a move where a register still
//! holds what was stored.
//!
//! Each value has one place at a time, so the allocator forgets the copy that a move leaves behind. This pass
//! numbers the contents of registers and slots along each straight run of blocks, and so remembers it.

use crate::allocation::{Allocation, Edit};
use crate::control_flow::Flow;
use crate::function::{BlockId, Function, Instruction, Role};
use crate::machine::{Kind, Machine, Register, RegisterSet};

/// What an edit has put somewhere. Places with equal contents hold the same value.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Content {
    number: u32,
    kind: Kind,
}

struct Contents<'a> {
    machine: &'a Machine,
    /// The registers whose entries count.
    known: RegisterSet,
    registers: Vec<Content>,
    /// An entry counts if its number is from the current run.
    slots: Vec<Content>,
    first_of_run: u32,
    next_number: u32,
}

pub(crate) fn remove(machine: &Machine, function: &Function, flow: &Flow, allocation: &mut Allocation) {
    let nothing: Content = Content { number: 0, kind: Kind(0) };
    let mut contents: Contents<'_> = Contents {
        machine,
        known: RegisterSet::EMPTY,
        registers: vec![nothing; machine.register_count()],
        slots: vec![nothing; allocation.slots.len()],
        first_of_run: 1,
        next_number: 1,
    };
    let old: Vec<Edit> = std::mem::take(&mut allocation.edits);
    let filter = |contents: &mut Contents<'_>, allocation: &mut Allocation, place: usize| {
        let ((start, end), first): ((u32, u32), u32) = (allocation.edit_ranges[place], allocation.edits.len() as u32);
        allocation.edits.extend(old[start as usize..end as usize].iter().filter_map(|&edit| contents.apply(edit)));
        allocation.edit_ranges[place] = (first, allocation.edits.len() as u32);
    };
    for block in function.blocks() {
        let is_plain_edge = |from: BlockId| {
            from.0 + 1 == block.0 && allocation.edges.binary_search_by_key(&(from, block), |e| (e.from, e.to)).is_err()
        };
        if !matches!(*flow.predecessors(block), [from] if is_plain_edge(from)) {
            (contents.known, contents.first_of_run) = (RegisterSet::EMPTY, contents.next_number);
        }
        for id in function.instructions(block) {
            filter(&mut contents, allocation, id.index());
            if allocation.is_kept(id) && !contents.known.is_empty() {
                let instruction: &Instruction = function.instruction(id);
                let operands = function.operands(id).iter().zip(allocation.registers(function, id));
                let written: RegisterSet =
                    operands.filter(|(operand, _)| !matches!(operand.role, Role::Use(_))).map(|pair| *pair.1).collect();
                contents.destroy(written | instruction.clobbers | instruction.early_clobbers);
            }
        }
        filter(&mut contents, allocation, function.instruction_count() + block.index());
    }
}

impl Contents<'_> {
    fn destroy(&mut self, registers: RegisterSet) {
        self.known = self.known - self.machine.overlaps_of(registers);
    }

    fn holds(&self, register: Register, content: Content) -> bool {
        self.known.contains(register) && self.registers[register.index()] == content
    }

    fn fresh(&mut self, kind: Kind) -> Content {
        self.next_number += 1;
        Content { number: self.next_number - 1, kind }
    }

    fn read(&mut self, register: Register, kind: Kind) -> Content {
        if !self.known.contains(register) || self.registers[register.index()].kind != kind {
            self.registers[register.index()] = self.fresh(kind);
            self.known.insert(register);
        }
        self.registers[register.index()]
    }

    /// Returns false if the register held that already.
    fn write(&mut self, register: Register, content: Content) -> bool {
        if self.holds(register, content) {
            return false;
        }
        self.destroy(RegisterSet::only(register));
        self.registers[register.index()] = content;
        self.known.insert(register);
        true
    }

    /// Notes an edit's effect, and returns what is needed to have it.
    fn apply(&mut self, edit: Edit) -> Option<Edit> {
        match edit {
            Edit::Move { kind, from, to } => {
                let content: Content = self.read(from, kind);
                self.write(to, content).then_some(edit)
            }
            Edit::Spill { kind, from, to } => {
                let content: Content = self.read(from, kind);
                (std::mem::replace(&mut self.slots[to.index()], content) != content).then_some(edit)
            }
            Edit::Reload { kind, from, to } => {
                if self.slots[from.index()].number < self.first_of_run {
                    self.slots[from.index()] = self.fresh(kind);
                }
                let content: Content = self.slots[from.index()];
                let holder: Option<Register> =
                    (self.known - self.machine.overlaps(to)).iter().find(|&other| self.holds(other, content));
                self.write(to, content).then(|| holder.map_or(edit, |from| Edit::Move { kind, from, to }))
            }
            Edit::Recompute { to, .. } => {
                self.destroy(RegisterSet::only(to));
                Some(edit)
            }
        }
    }
}
