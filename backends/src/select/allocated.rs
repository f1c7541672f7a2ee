//! What the allocator has decided for a procedure, which it may have seen in several parts.

use selgen_allocator::{
    Allocation, BlockId, EdgeEdits, Edit, Function, InstructionId, Kind, Register, RegisterSet, Slot,
};
use selgen_source::collections::Lists;

/// An edit, by its index among those before an instruction or at the end of a block.
#[derive(Clone, Copy)]
pub enum EditPlace {
    Before(InstructionId, usize),
    AtEnd(BlockId, usize),
}

/// It means what an [`Allocation`] does, but needs no [`Function`] beside it.
#[derive(Default)]
pub struct Allocated {
    pub slots: Vec<Kind>,
    pub edges: Vec<EdgeEdits>,
    pub used: RegisterSet,
    kept: Vec<bool>,
    registers: Lists<Register>,
    before: Lists<Edit>,
    at_end: Lists<Edit>,
}

impl Allocated {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.edges.clear();
        self.used = RegisterSet::EMPTY;
        self.kept.clear();
        self.registers.clear();
        self.before.clear();
        self.at_end.clear();
    }

    /// Adds the next part, after which the procedure has ended so many `blocks`. No value lives from one part into the
    /// next, so they share their slots, and only a part that is a whole procedure has edits on its edges.
    pub fn append(&mut self, function: &Function, mut allocation: Allocation, blocks: usize) {
        let (first, slots): (u32, Vec<Slot>) = (self.kept.len() as u32, self.share(&allocation.slots));
        let renumbered = |&edit: &Edit| match edit {
            Edit::Move { .. } => edit,
            Edit::Spill { kind, from, to } => Edit::Spill { kind, from, to: slots[to.0 as usize] },
            Edit::Reload { kind, from, to } => Edit::Reload { kind, from: slots[from.0 as usize], to },
            Edit::Recompute { instruction, to } => {
                Edit::Recompute { instruction: InstructionId(first + instruction.0), to }
            }
        };
        for id in (0..function.instruction_count() as u32).map(InstructionId) {
            self.kept.push(allocation.is_kept(id));
            self.registers.push(allocation.registers(function, id).iter().copied());
            self.before.push(allocation.before(id).iter().map(renumbered));
        }
        for block in function.blocks().take(blocks - self.at_end.count()) {
            self.at_end.push(allocation.at_end(block).iter().map(renumbered));
        }
        self.edges.append(&mut allocation.edges);
        self.used = self.used | allocation.used;
    }

    /// Finds a different slot for each of these kinds.
    fn share(&mut self, kinds: &[Kind]) -> Vec<Slot> {
        let mut free: Vec<usize> = (0..self.slots.len()).collect();
        let slot = |kind: &Kind| {
            let known: Option<usize> = free.iter().position(|&slot| self.slots[slot] == *kind);
            let index: usize = known.map_or(self.slots.len(), |at| free.swap_remove(at));
            if known.is_none() {
                self.slots.push(*kind);
            }
            Slot::new(index)
        };
        kinds.iter().map(slot).collect()
    }

    /// All edits, in no order.
    pub fn edits(&self) -> impl Iterator<Item = &Edit> {
        self.before.items().iter().chain(self.at_end.items()).chain(self.edges.iter().flat_map(|edge| &edge.edits))
    }

    pub fn remove_edits(&mut self, places: Vec<EditPlace>) {
        let (mut before, mut at_end): (Vec<u32>, Vec<u32>) = Default::default();
        for place in places {
            match place {
                EditPlace::Before(id, index) => before.push(self.before.range(id.index()).start + index as u32),
                EditPlace::AtEnd(id, index) => at_end.push(self.at_end.range(id.index()).start + index as u32),
            }
        }
        for (lists, mut places) in [(&mut self.before, before), (&mut self.at_end, at_end)] {
            if !places.is_empty() {
                places.sort_unstable();
                lists.remove(&places);
            }
        }
    }

    /// Changes the first of an instruction's registers, for a form with no more operands than it had.
    pub fn set_registers(&mut self, instruction: InstructionId, registers: &[Register]) {
        self.registers.get_mut(instruction.index())[..registers.len()].copy_from_slice(registers);
    }

    pub fn is_kept(&self, instruction: InstructionId) -> bool {
        self.kept[instruction.index()]
    }

    pub fn registers(&self, instruction: InstructionId) -> &[Register] {
        self.registers.get(instruction.index())
    }

    pub fn before(&self, instruction: InstructionId) -> &[Edit] {
        self.before.get(instruction.index())
    }

    pub fn at_end(&self, block: BlockId) -> &[Edit] {
        self.at_end.get(block.index())
    }
}
