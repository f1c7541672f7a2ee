//! Which registers hold something at each place in an allocated procedure.
//!
//! A late tree that [borrows](crate::emit::late) an accumulator must put its value aside, unless it is known here to have
//! none. All sets are of indivisible registers.

use selgen_allocator::{Allocation, BlockId, Edit, Function, InstructionId, Machine, RegisterSet, Role};

#[derive(Default)]
pub struct Live {
    /// For each instruction, after the edits that precede it.
    pub before: Vec<RegisterSet>,
    /// For each block, before all of it and after all of it.
    pub entering: Vec<RegisterSet>,
    pub leaving: Vec<RegisterSet>,
}

/// What is live before some edits, given what is after them.
pub fn before_edits(machine: &Machine, edits: &[Edit], after: RegisterSet) -> RegisterSet {
    edits.iter().rev().fold(after, |live, edit| match *edit {
        Edit::Move { from, to, .. } => (live - machine.units(to)) | machine.units(from),
        Edit::Spill { from, .. } => live | machine.units(from),
        Edit::Reload { to, .. } | Edit::Recompute { to, .. } => live - machine.units(to),
    })
}

impl Live {
    /// Adds the next part of a procedure, which has then ended so many `blocks`.
    pub fn append(&mut self, machine: &Machine, function: &Function, allocation: &Allocation, blocks: usize) {
        let mut before: Vec<RegisterSet> = vec![RegisterSet::EMPTY; function.instruction_count()];
        let mut entering: Vec<RegisterSet> = vec![RegisterSet::EMPTY; function.block_count()];
        let mut leaving: Vec<RegisterSet> = entering.clone();
        let mut has_changed: bool = true;
        while std::mem::take(&mut has_changed) {
            for block in function.blocks().rev() {
                let along = |&to: &BlockId| {
                    let edge = allocation.edges.binary_search_by_key(&(block, to), |edge| (edge.from, edge.to));
                    before_edits(machine, edge.map_or(&[], |at| &allocation.edges[at].edits), entering[to.index()])
                };
                let after: RegisterSet =
                    function.successors(block).iter().map(along).fold(RegisterSet::EMPTY, |a, b| a | b);
                let mut live: RegisterSet = before_edits(machine, allocation.at_end(block), after);
                for id in function.instructions(block).rev() {
                    before[id.index()] = before_instruction(machine, function, allocation, id, live);
                    live = before_edits(machine, allocation.before(id), before[id.index()]);
                }
                leaving[block.index()] = after;
                has_changed |= std::mem::replace(&mut entering[block.index()], live) != live;
            }
        }
        let ended: usize = blocks - self.leaving.len();
        self.before.append(&mut before);
        self.entering.extend(entering.into_iter().take(ended));
        self.leaving.extend(leaving.into_iter().take(ended));
    }
}

fn before_instruction(
    machine: &Machine,
    function: &Function,
    allocation: &Allocation,
    id: InstructionId,
    after: RegisterSet,
) -> RegisterSet {
    if !allocation.is_kept(id) {
        return after;
    }
    let (mut read, mut written): (RegisterSet, RegisterSet) = Default::default();
    for (operand, &register) in function.operands(id).iter().zip(allocation.registers(function, id)) {
        if matches!(operand.role, Role::Use(_)) { read.insert(register) } else { written.insert(register) }
    }
    (after - machine.units_of(written)) | machine.units_of(read)
}
