//! Decides which blocks are printed.
//!
//! Blocks that have become empty are left out, a jump to the next block is dropped, and all returns share one exit
//! unless that is very short.

use crate::select::allocated::Allocated;
use crate::select::code::{Code, Form, Terminator};
use selgen_allocator::{BlockId, InstructionId};
use std::ops::Range;

/// The common exit counts as one more block, after the last by number.
pub struct BlockOrder {
    pub exit: usize,
    /// For each block, the first that control reaches from it that has anything to print.
    pub forward: Vec<usize>,
    /// The blocks to print. The exit follows the last one that returns.
    pub order: Vec<usize>,
    pub needs_label: Vec<bool>,
    /// The blocks that branch on the opposite condition, so that they fall through to where they would have branched.
    pub is_inverted: Vec<bool>,
    /// Whether the exit is repeated, where a jump to it would be.
    pub repeats_exit: bool,
}

impl BlockOrder {
    pub fn new(code: &Code, repeats_exit: bool) -> BlockOrder {
        let (exit, allocated): (usize, &Allocated) = (code.terminators.len(), &code.allocated);
        let is_silent = |id: InstructionId| {
            allocated.before(id).is_empty() && (!allocated.is_kept(id) || matches!(code.form(id), Form::Nothing))
        };
        let is_empty = |id: BlockId| {
            let has_edits: bool = !allocated.at_end(id).is_empty() || !edges_from(allocated, id.index()).is_empty();
            id.0 > 0 && !has_edits && code.instructions(id).all(is_silent)
        };
        let empty: Vec<bool> = (0..exit as u32).map(BlockId).map(is_empty).collect();
        let mut plan: BlockOrder = BlockOrder {
            exit,
            forward: (0..=exit).collect(),
            order: Vec::new(),
            needs_label: vec![false; exit + 1],
            is_inverted: vec![false; exit],
            repeats_exit,
        };
        for block in (0..exit).rev().filter(|&block| empty[block]) {
            match plan.next(&code.terminators[block]) {
                // Backward, only to a block that stays, or an endless loop of empty blocks would vanish.
                Some(next) if next > block || !empty[next] => plan.forward[block] = plan.forward[next],
                _ => {}
            }
        }
        let last_return: Option<usize> = code.terminators.iter().rposition(|terminator| terminator.returns);
        for block in 0..exit {
            if plan.forward[block] == block {
                plan.order.push(block);
            }
            if last_return == Some(block) {
                plan.order.push(exit);
            }
        }
        for (place, &block) in plan.order.iter().enumerate().filter(|&(_, &block)| block != exit) {
            let terminator: &Terminator = &code.terminators[block];
            if let (Some(taken), Some(next), Some(_)) = (terminator.branch, terminator.next, terminator.opposite)
                && plan.order.get(place + 1) == Some(&plan.forward[taken.index()])
                && edges_from(allocated, block).is_empty()
            {
                plan.is_inverted[block] = true;
                plan.needs_label[plan.forward[next.index()]] = true;
                continue;
            }
            let entries = terminator.table.iter().flat_map(|table| &table.1);
            for to in terminator.branch.iter().chain(entries) {
                plan.needs_label[plan.forward[to.index()]] = true;
            }
            if let Some(next) = plan.next(terminator).map(|next| plan.forward[next]) {
                plan.needs_label[next] |= plan.order.get(place + 1) != Some(&next) && !(next == exit && repeats_exit);
            }
        }
        plan
    }

    pub fn next(&self, terminator: &Terminator) -> Option<usize> {
        terminator.next.map(BlockId::index).or(terminator.returns.then_some(self.exit))
    }
}

/// The indices of the edges with edits that leave a block.
pub fn edges_from(allocated: &Allocated, block: usize) -> Range<usize> {
    let before = |limit: usize| allocated.edges.partition_point(|edge| edge.from.index() < limit);
    before(block)..before(block + 1)
}
