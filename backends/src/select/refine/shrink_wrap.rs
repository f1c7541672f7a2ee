//! Shrink-wrapping: the prologue goes where the frame is first needed, and a return before that has no epilogue.
//!
//! Only the first blocks, which [`crate::select::arrange`] has set apart, may do without the frame. One that needs it gives
//! it to all that follow. A block is reached either always with the frame or never, so one that is reached both ways
//! gives it to all that lead there too. The prologue is then printed in each block that has the frame and is reached
//! without.

use super::{operands_of, registers_of};
use crate::emit::block_order::edges_from;
use crate::select::code::{Code, Form, Framing};
use crate::target::Target;
use selgen_allocator::{BlockId, Edit, Instruction, InstructionId, RegisterSet};
use selgen_source::collections::Lists;

const MOST_PROLOGUES: usize = 3;

pub fn run(code: &mut Code, target: &Target, frameless: usize, predecessors: &Lists<BlockId>) {
    let is_landing = |block: BlockId| code.function.successors(block).iter().any(|to| to.index() >= frameless);
    let mut has_frame: Vec<bool> = vec![false; frameless];
    let mut work: Vec<BlockId> = (0..frameless)
        .map(BlockId::new)
        .filter(|&block| is_landing(block) || needs_frame(code, target, block))
        .collect();
    // Whether a block is reached with the frame.
    let mut is_handed: Vec<bool> = vec![false; frameless];
    let from_outside = |&block: &BlockId| predecessors.get(block.index()).iter().any(|from| from.index() >= frameless);
    if (0..frameless).map(BlockId::new).any(|block| from_outside(&block)) {
        return;
    }
    while let Some(block) = work.pop() {
        if std::mem::replace(&mut has_frame[block.index()], true) {
            continue;
        }
        for &to in code.function.successors(block).iter().filter(|to| to.index() < frameless) {
            if !std::mem::replace(&mut is_handed[to.index()], true) {
                work.push(to);
                work.extend_from_slice(predecessors.get(to.index()));
            }
        }
    }
    let framing = |(&has_frame, &is_handed): (&bool, &bool)| match (has_frame, is_handed) {
        (false, _) => Framing::Without,
        (true, false) => Framing::Takes,
        (true, true) => Framing::With,
    };
    let framing: Vec<Framing> = has_frame.iter().zip(&is_handed).map(framing).collect();
    let leaves = |block: usize| code.terminators[block].returns || code.terminators[block].sibling_call.is_some();
    if (0..frameless).any(|block| !has_frame[block] && leaves(block))
        && !has_frame[0]
        && framing.iter().filter(|&&it| it == Framing::Takes).count() <= MOST_PROLOGUES
    {
        code.framing = framing;
    }
}

/// Whether a block, or an edge from it, calls or uses the stack or a register that the prologue saves.
fn needs_frame(code: &Code, target: &Target, block: BlockId) -> bool {
    let link: RegisterSet = target.description.convention.return_address.into_iter().collect();
    let saved: RegisterSet = target.machine.overlaps_of(target.machine.preserved() | link);
    let edit_needs = |&edit: &Edit| {
        let (read, written) = registers_of(edit);
        matches!(edit, Edit::Spill { .. } | Edit::Reload { .. })
            || read.into_iter().chain(written).any(|register| saved.contains(register))
    };
    let needs = |id: InstructionId| {
        let (Instruction { clobbers, early_clobbers, .. }, (read, written)) =
            (*code.function.instruction(id), operands_of(code, id));
        !clobbers.is_empty()
            || saved.intersects(read | written | early_clobbers)
            || matches!(code.form(id), Form::Assembly { .. } | Form::Adjust(_))
    };
    let allocated = &code.allocated;
    code.frame_users.binary_search(&block).is_ok()
        || code
            .instructions(block)
            .any(|id| allocated.before(id).iter().any(edit_needs) || allocated.is_kept(id) && needs(id))
        || allocated.at_end(block).iter().any(edit_needs)
        || allocated.edges[edges_from(allocated, block.index())].iter().flat_map(|edge| &edge.edits).any(edit_needs)
}
