//! Decides which blocks are printed.
//!
//! Blocks that have become empty are left out, a jump to the next block is dropped, and all returns share one exit
//! unless that is very short.

use crate::select::allocated::Allocated;
use crate::select::code::{Code, Ending, Form};
use selgen_allocator::{BlockId, InstructionId};
use std::ops::Range;

/// The common exit counts as one more block, after the last by number.
pub struct Plan {
    pub exit: usize,
    /// For each block, the first that control reaches from it that has anything to print.
    pub forward: Vec<usize>,
    /// The blocks to print. The exit follows the last one that returns.
    pub order: Vec<usize>,
    pub needs_label: Vec<bool>,
    /// The blocks that branch on the opposite condition, so that they fall through to where they would have branched.
    pub is_turned: Vec<bool>,
    /// Whether the exit is repeated, where a jump to it would be.
    pub repeats_exit: bool,
}

impl Plan {
    pub fn new(code: &Code, repeats_exit: bool) -> Plan {
        let (exit, allocated): (usize, &Allocated) = (code.endings.len(), &code.allocated);
        let is_silent = |id: InstructionId| {
            allocated.before(id).is_empty() && (!allocated.is_kept(id) || matches!(code.form(id), Form::Nothing))
        };
        let is_empty = |id: BlockId| {
            let has_edits: bool = !allocated.at_end(id).is_empty() || !edges_from(allocated, id.index()).is_empty();
            id.0 > 0 && !has_edits && code.instructions(id).all(is_silent)
        };
        let empty: Vec<bool> = (0..exit as u32).map(BlockId).map(is_empty).collect();
        let mut plan: Plan = Plan {
            exit,
            forward: (0..=exit).collect(),
            order: Vec::new(),
            needs_label: vec![false; exit + 1],
            is_turned: vec![false; exit],
            repeats_exit,
        };
        for block in (0..exit).rev().filter(|&block| empty[block]) {
            match plan.next(&code.endings[block]) {
                // Backward, only to a block that stays, or an endless loop of empty blocks would vanish.
                Some(next) if next > block || !empty[next] => plan.forward[block] = plan.forward[next],
                _ => {}
            }
        }
        let last_return: Option<usize> = code.endings.iter().rposition(|ending| ending.returns);
        for block in 0..exit {
            plan.order.extend((plan.forward[block] == block).then_some(block));
            plan.order.extend((last_return == Some(block)).then_some(exit));
        }
        for (place, &block) in plan.order.iter().enumerate().filter(|&(_, &block)| block != exit) {
            let ending: &Ending = &code.endings[block];
            if let (Some(taken), Some(next), Some(_)) = (ending.branch, ending.next, ending.opposite)
                && plan.order.get(place + 1) == Some(&plan.forward[taken.index()])
                && edges_from(allocated, block).is_empty()
            {
                (plan.is_turned[block], plan.needs_label[plan.forward[next.index()]]) = (true, true);
                continue;
            }
            let entries = ending.table.iter().flat_map(|table| &table.1);
            for to in ending.branch.iter().chain(entries) {
                plan.needs_label[plan.forward[to.index()]] = true;
            }
            if let Some(next) = plan.next(ending).map(|next| plan.forward[next]) {
                plan.needs_label[next] |= plan.order.get(place + 1) != Some(&next) && !(next == exit && repeats_exit);
            }
        }
        plan
    }

    pub fn next(&self, ending: &Ending) -> Option<usize> {
        ending.next.map(BlockId::index).or(ending.returns.then_some(self.exit))
    }
}

/// The indices of the edges with edits that leave a block.
pub fn edges_from(allocated: &Allocated, block: usize) -> Range<usize> {
    let before = |limit: usize| allocated.edges.partition_point(|edge| edge.from.index() < limit);
    before(block)..before(block + 1)
}
