//! Prepares for shrink-wrapping: sets apart the *region* at a procedure's start from which it can return before any call
//! or use of its frame.
//!
//! The region gets its own copy of a short returning block that it shares with the rest, and an empty *landing* on each
//! way out into the rest. Its blocks are numbered first. The allocator keeps preserved registers out of them, so the
//! copies into those come at the ends of the landings, and the prologue can go at their starts. Whether it does is
//! decided after allocation, by [`crate::select::refine`].

use super::ends_in_sibling_call;
use selgen_ir::tree::{Action, Block, BlockId, Exit, Op, Procedure, Stmt};
use selgen_source::collections::Lists;

/// The most landings, each of which has a prologue.
const MOST_LANDINGS: usize = 2;
/// The most nodes in a block that is copied.
const LARGEST_COPY: usize = 12;

/// Changes the procedure, and its `order` and `rarity` to match. Gives the number of blocks in the region, or 0.
pub fn separate(code: &mut Procedure, order: &mut Vec<BlockId>, rarity: &mut Vec<u8>) -> u32 {
    let Some((region, landed)) = choose(code, rarity) else { return 0 };
    let count: usize = code.blocks.len();
    // For a block outside the region, the landing or the copy that the region goes to instead.
    let mut instead: Vec<Option<BlockId>> = vec![None; count];
    for from in (0..count).filter(|&index| region[index]).map(BlockId::new) {
        let mut exit: Exit = std::mem::take(&mut code.blocks[from].exit);
        if let Exit::Jump(to) = exit
            && !region[to.index()]
            && !landed.contains(&to)
        {
            let Block { mut stmts, exit, line, .. } = code.blocks[to].clone();
            let block: &mut Block = &mut code.blocks[from];
            block.stmts.append(&mut stmts);
            (block.exit, block.line) = (exit, line);
            continue;
        }
        let line: u32 = code.blocks[from].line;
        exit.each_target_mut(|to| {
            if !region[to.index()] {
                *to = *instead[to.index()].get_or_insert_with(|| {
                    let landing: Block = Block { exit: Exit::Jump(*to), line, ..Block::default() };
                    code.blocks.push(if landed.contains(to) { landing } else { code.blocks[*to].clone() });
                    rarity.push(rarity[to.index()]);
                    BlockId::new(code.blocks.len() - 1)
                });
            }
        });
        code.blocks[from].exit = exit;
    }
    let with_new = |&block: &BlockId| match instead[block.index()] {
        Some(landing) if landed.contains(&block) => [Some(landing), Some(block)],
        copy => [Some(block), copy],
    };
    let printed: Vec<BlockId> = order.iter().flat_map(with_new).flatten().collect();
    let is_inside = |block: &BlockId| region.get(block.index()).is_none_or(|&inside| inside);
    let (mut numbered, rest): (Vec<BlockId>, Vec<BlockId>) =
        (0..code.blocks.len()).map(BlockId::new).partition(is_inside);
    let frameless: u32 = numbered.len() as u32;
    numbered.extend(rest);
    let mut numbers: Vec<BlockId> = numbered.clone();
    numbered.iter().enumerate().for_each(|(number, block)| numbers[block.index()] = BlockId::new(number));
    code.reorder(&numbered);
    code.compact();
    *order = printed.iter().map(|block| numbers[block.index()]).collect();
    *rarity = numbered.iter().map(|block| rarity[block.index()]).collect();
    frameless
}

/// Whether each block is in the region, and the blocks that need a landing.
fn choose(code: &Procedure, rarity: &[u8]) -> Option<(Vec<bool>, Vec<BlockId>)> {
    if needs_frame(code, &code.blocks[0]) {
        return None;
    }
    let (count, ids) = (code.blocks.len(), (0..code.blocks.len()).map(BlockId::new));
    let mut is_framed: Vec<bool> = vec![false; count];
    let mut work: Vec<BlockId> = ids.clone().filter(|&id| needs_frame(code, &code.blocks[id])).collect();
    let has_frame: bool = !work.is_empty();
    while let Some(block) = work.pop() {
        if !std::mem::replace(&mut is_framed[block.index()], true) {
            code.blocks[block].exit.each_target(|to| work.push(to));
        }
    }
    if !has_frame || is_framed[0] {
        return None;
    }
    let is_copied = |id: BlockId| is_framed[id.index()] && is_short_exit(code, &code.blocks[id]);
    let (mut edges, mut exits): (Vec<(u32, BlockId)>, Vec<BlockId>) = Default::default();
    for id in ids.clone().filter(|id| !is_framed[id.index()]) {
        let mut leaves: bool = is_exit(&code.blocks[id]);
        code.blocks[id].exit.each_target(|to| {
            edges.push((to.0, id));
            leaves |= is_copied(to);
        });
        exits.extend((leaves && rarity[id.index()] == 0).then_some(id));
    }
    let predecessors: Lists<BlockId> = Lists::group(count, &edges);
    let leading_to = |exits: &[BlockId]| {
        let (mut region, mut work): (Vec<bool>, Vec<BlockId>) = (vec![false; count], exits.to_vec());
        while let Some(block) = work.pop() {
            if !std::mem::replace(&mut region[block.index()], true) {
                work.extend_from_slice(predecessors.get(block.index()));
            }
        }
        let is_reached = |id: BlockId| predecessors.get(id.index()).iter().any(|from| region[from.index()]);
        let landed: Vec<BlockId> =
            ids.clone().filter(|&id| !region[id.index()] && is_reached(id) && !is_copied(id)).collect();
        (1..=MOST_LANDINGS).contains(&landed.len()).then_some((region, landed))
    };
    leading_to(&exits).or_else(|| leading_to(exits.get(..1)?))
}

fn needs_frame(code: &Procedure, block: &Block) -> bool {
    let mut found: bool =
        block.stmts.iter().any(|Stmt { action, .. }| matches!(action, Action::Call(call) if !call.is_tail));
    if !found {
        block.each_root(|root| found |= code.tree(root).any(|id| matches!(code.nodes[id].op, Op::Slot | Op::Env)));
    }
    found
}

fn is_exit(block: &Block) -> bool {
    matches!(block.exit, Exit::Return(_)) || ends_in_sibling_call(block)
}

fn is_short_exit(code: &Procedure, block: &Block) -> bool {
    if !is_exit(block) || block.stmts.len() > LARGEST_COPY {
        return false;
    }
    let mut size: usize = 0;
    block.each_root(|root| size += code.tree(root).len());
    size <= LARGEST_COPY && !needs_frame(code, block)
}
