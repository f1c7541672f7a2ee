//! Decides which blocks are printed.
//!
//! Blocks that have become empty are left out, a jump to the next block is dropped, and all returns share one exit
//! unless that is very short. A block that returns before the prologue has an exit of its own.

use crate::select::allocated::Allocated;
use crate::select::arrange::Arrangement;
use crate::select::code::{Code, Form, Framing, Terminator};
use selgen_allocator::{BlockId, InstructionId};
use std::cmp::Reverse;
use std::ops::Range;

/// The most blocks in a loop that is aligned.
const LONGEST_ALIGNED: usize = 16;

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
    /// The blocks at the tops of short inner loops that may be hot.
    pub starts_loop: Vec<bool>,
}

impl BlockOrder {
    pub fn new(code: &Code, arrangement: &Arrangement, repeats_exit: bool) -> BlockOrder {
        let (exit, allocated): (usize, &Allocated) = (code.terminators.len(), &code.allocated);
        let is_silent = |id: InstructionId| {
            allocated.before(id).is_empty() && (!allocated.is_kept(id) || matches!(code.form(id), Form::Nothing))
        };
        let is_empty = |id: BlockId| {
            let has_edits: bool = !allocated.at_end(id).is_empty() || !edges_from(allocated, id.index()).is_empty();
            id.0 > 0 && !has_edits && code.framing(id.index()) != Framing::Takes && code.instructions(id).all(is_silent)
        };
        let empty: Vec<bool> = (0..exit as u32).map(BlockId).map(is_empty).collect();
        let mut plan: BlockOrder = BlockOrder {
            exit,
            forward: (0..=exit).collect(),
            order: Vec::new(),
            needs_label: vec![false; exit + 1],
            is_inverted: vec![false; exit],
            repeats_exit,
            starts_loop: vec![false; exit + 1],
        };
        for block in (0..exit).rev().filter(|&block| empty[block]) {
            match plan.next(code, block) {
                // Backward, only to a block that stays, or an endless loop of empty blocks would vanish.
                Some(next) if next > block || !empty[next] => plan.forward[block] = plan.forward[next],
                _ => {}
            }
        }
        let blocks = (0..exit).map(|place| arrangement.order.get(place).map_or(place, |block| block.index()));
        let rarity = |block: usize| arrangement.rarity.get(block).copied().unwrap_or(0);
        let returning = blocks.clone().filter(|&block| plan.next(code, block) == Some(exit));
        let last_return: Option<usize> = returning.max_by_key(|&block| Reverse(rarity(block)));
        for block in blocks {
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
            if let Some(next) = plan.next(code, block).map(|next| plan.forward[next]) {
                plan.needs_label[next] |= plan.order.get(place + 1) != Some(&next) && !(next == exit && repeats_exit);
            }
        }
        if !arrangement.order.is_empty() {
            plan.find_loops(code, rarity);
        }
        plan
    }

    fn find_loops(&mut self, code: &Code, rarity: impl Fn(usize) -> u8) {
        let mut places: Vec<usize> = vec![usize::MAX; self.exit + 1];
        // A loop that starts before this place holds another.
        let mut after_loop: usize = 0;
        for (place, &block) in self.order.iter().enumerate().filter(|&(_, &block)| block != self.exit) {
            places[block] = place;
            let Terminator { branch, next, .. } = code.terminators[block];
            for top in branch.into_iter().chain(next).map(|to| self.forward[to.index()]) {
                if (after_loop..=place).contains(&places[top])
                    && place - places[top] < LONGEST_ALIGNED
                    && rarity(block) == 0
                {
                    (self.starts_loop[top], after_loop) = (top > 0, place + 1);
                }
            }
        }
    }

    /// Where a block goes on to, unless it branches.
    pub fn next(&self, code: &Code, block: usize) -> Option<usize> {
        let Terminator { next, returns, .. } = code.terminators[block];
        next.map(BlockId::index).or((returns && code.framing(block) != Framing::Without).then_some(self.exit))
    }
}

/// The indices of the edges with edits that leave a block.
pub fn edges_from(allocated: &Allocated, block: usize) -> Range<usize> {
    let before = |limit: usize| allocated.edges.partition_point(|edge| edge.from.index() < limit);
    before(block)..before(block + 1)
}
