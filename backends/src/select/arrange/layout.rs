//! Block placement. The optimiser has left the blocks in topological order with each loop in one piece, and the allocator
//! sees them so. In print, those that seldom run go last, and a loop is turned so that it ends in a branch.
//!
//! What seldom runs is guessed as by Ball and Larus: a way that leads only to a call that does not return, a call that a
//! loop can go round, and what the program itself marks as cold.

use super::ends_in_sibling_call;
use selgen_ir::tree::{Action, Block, BlockId, Exit, Procedure};
use std::ops::RangeInclusive;

/// What a call in a loop, and a cold way, add to the rarity of the blocks that they lead to.
const CALL: u8 = 1;
const COLD: u8 = 3;
const RAREST: u8 = 6;
/// The most blocks in a loop that is rotated.
const LONGEST_ROTATED: usize = 64;

/// For each block, the least that any way to it adds up to.
pub fn rarity(code: &Procedure) -> Vec<u8> {
    let count: usize = code.blocks.len();
    let (mut ways, mut last_latch): (Vec<u32>, Vec<Option<usize>>) = (vec![0; count], vec![None; count]);
    let mut is_doomed: Vec<bool> = vec![false; count];
    for (index, block) in code.blocks.iter().enumerate().rev() {
        let mut goes_on: bool = matches!(block.exit, Exit::Return(_)) || ends_in_sibling_call(block);
        block.exit.each_target(|to| {
            ways[to.index()] += 1;
            goes_on |= !is_doomed[to.index()];
            if to.index() <= index {
                last_latch[to.index()].get_or_insert(index);
            }
        });
        is_doomed[index] = !goes_on;
    }
    let is_call = |id: BlockId| {
        let Block { stmts, exit, .. } = &code.blocks[id];
        ways[id.index()] == 1
            && matches!(exit, Exit::Jump(_))
            && stmts.iter().any(|stmt| matches!(stmt.action, Action::Call(_)))
    };
    let mut found: Vec<Option<u8>> = vec![None; count];
    let mut loops: Vec<RangeInclusive<usize>> = Vec::new();
    for (index, block) in code.blocks.iter().enumerate() {
        while loops.pop_if(|around| *around.end() < index).is_some() {}
        loops.extend(last_latch[index].map(|latch| index..=latch));
        let stays = |to: BlockId| loops.last().is_none_or(|around| around.contains(&to.index()));
        let is_cold = |to: BlockId| is_doomed[to.index()] && !is_doomed[index] || code.blocks[to].is_cold && stays(to);
        let step = |to: BlockId| match block.exit {
            Exit::Branch { yes, no, .. } => {
                let other: BlockId = if to == yes { no } else { yes };
                let is_avoidable: bool = !loops.is_empty() && stays(to) && stays(other);
                match (is_cold(to), is_cold(other)) {
                    (true, false) => COLD,
                    (false, false) if is_avoidable && is_call(to) && !is_call(other) => CALL,
                    _ => 0,
                }
            }
            Exit::Table { .. } if is_doomed[to.index()] && !is_doomed[index] => COLD,
            _ => 0,
        };
        let own: u8 = *found[index].get_or_insert(0);
        block.exit.each_target(|to| {
            if to.index() > index {
                let rarity: u8 = (own + step(to)).min(RAREST);
                found[to.index()] = Some(found[to.index()].map_or(rarity, |known| known.min(rarity)));
            }
        });
    }
    found.into_iter().flatten().collect()
}

/// Where a loop ends in a jump to its top, moves what follows its last way out above the top. The jump is then made once,
/// on the way in.
pub fn rotate_loops(code: &Procedure, order: &mut [BlockId], rarity: &[u8]) {
    let mut places: Vec<usize> = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, block)| places[block.index()] = place);
    // No earlier loop is cut.
    let mut last_bottom: usize = 0;
    for bottom in 0..order.len() {
        let block: BlockId = order[bottom];
        if let Exit::Jump(header) = code.blocks[block].exit
            && let top @ 1.. = places[header.index()]
            && (top..top + LONGEST_ROTATED).contains(&bottom)
            && rarity[header.index()] == rarity[block.index()]
        {
            let is_way_out = |to: BlockId| places[to.index()] > bottom && rarity[to.index()] <= rarity[header.index()];
            let leaves = |&place: &usize| match code.blocks[order[place]].exit {
                Exit::Branch { yes, no, .. } => {
                    [(yes, no), (no, yes)].into_iter().any(|(on, out)| on == order[place + 1] && is_way_out(out))
                }
                _ => false,
            };
            let is_last_latch: bool = order.get(bottom + 1).is_none_or(|next| {
                let mut goes_back: bool = false;
                code.blocks[*next].exit.each_target(|to| goes_back |= to == header);
                !goes_back
            });
            if let Some(test) = (top.max(last_bottom)..bottom).rev().find(leaves).filter(|_| is_last_latch) {
                order[top..=bottom].rotate_left(test + 1 - top);
                (top..=bottom).for_each(|place| places[order[place].index()] = place);
                last_bottom = bottom;
            }
        }
        code.blocks[order[bottom]].exit.each_target(|to| {
            if places[to.index()] <= bottom {
                last_bottom = bottom;
            }
        });
    }
}
