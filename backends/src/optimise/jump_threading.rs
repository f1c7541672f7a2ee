//! Removes jumps to jumps, and jumps to a test whose outcome the jumping block has just settled, and
//! joins blocks that always run in a row.

use super::analysis::{Analyses, Change};
use selgen_ir::tree::evaluate;
use selgen_ir::tree::{Action, Block, BlockId, Exit, Node, Procedure, TempId};

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let has_skipped: bool = skip_empty_blocks(code);
    let mut threaded: bool = false;
    for id in (0..code.blocks.len()).map(BlockId::new) {
        if let Some(target) = settled(code, &code.blocks[id]) {
            code.blocks[id].exit = Exit::Jump(target);
            threaded = true;
        }
    }
    if threaded {
        skip_empty_blocks(code);
    }
    if has_skipped || threaded {
        code.drop_unreachable_blocks();
    }
    if join_blocks(code) || has_skipped || threaded {
        analyses.changed(code, Change::Graph);
    }
}

/// Whether any exit has changed.
fn skip_empty_blocks(code: &mut Procedure) -> bool {
    let mut ends: Vec<Option<BlockId>> = vec![None; code.blocks.len()];
    let mut path: Vec<BlockId> = Vec::new();
    for mut at in (0..code.blocks.len()).map(BlockId::new) {
        // A block on the path stands for itself at first, which ends a cycle of empty blocks.
        while ends[at.index()].is_none() {
            ends[at.index()] = Some(at);
            if let Block { stmts, exit: Exit::Jump(next), .. } = &code.blocks[at]
                && stmts.is_empty()
            {
                path.push(std::mem::replace(&mut at, *next));
            }
        }
        let end: Option<BlockId> = ends[at.index()];
        path.drain(..).for_each(|block| ends[block.index()] = end);
    }
    let mut has_changed: bool = false;
    for block in &mut code.blocks {
        block.exit.each_target_mut(|target| {
            let end: BlockId = ends[target.index()].unwrap_or(*target);
            has_changed |= std::mem::replace(target, end) != end;
        });
        let only: BlockId = match &block.exit {
            Exit::Branch { yes, no, .. } if yes == no => *yes,
            Exit::Switch { cases, default, .. } if cases.iter().all(|case| case.1 == *default) => *default,
            _ => continue,
        };
        (block.exit, has_changed) = (Exit::Jump(only), true);
    }
    has_changed
}

/// Where a block ends up, if it jumps to a bare test of a temporary that it has set to a constant.
fn settled(code: &Procedure, block: &Block) -> Option<BlockId> {
    let Exit::Jump(test) = block.exit else { return None };
    let Block { stmts, exit: Exit::Branch { cond, yes, no }, .. } = &code.blocks[test] else { return None };
    let Node { op, kids: [left, right, _], .. } = code.nodes[*cond];
    let (temp, right): (TempId, i64) =
        (code.nodes[left].temp().filter(|_| stmts.is_empty())?, code.nodes[right].integer()?);
    let last: &Action = block.stmts.iter().rev().map(|stmt| &stmt.action).find(|action| action.defines(temp))?;
    let Action::Assign(_, value) = *last else { return None };
    let holds: bool = evaluate(op, 0, [code.nodes[value].integer()?, right, 0]).ok()? != 0;
    Some(if holds { *yes } else { *no })
}

/// How many jumps, branches and cases go to each block.
pub fn incoming_edges(code: &Procedure) -> Vec<u32> {
    let mut ways: Vec<u32> = vec![0; code.blocks.len()];
    code.blocks.iter().for_each(|block| block.exit.each_target(|target| ways[target.index()] += 1));
    ways
}

/// Whether any have been joined.
fn join_blocks(code: &mut Procedure) -> bool {
    let ways: Vec<u32> = incoming_edges(code);
    let follower = |block: &Block| {
        if let Exit::Jump(next) = block.exit { Some(next).filter(|next| ways[next.index()] == 1) } else { None }
    };
    let mut follows: Vec<bool> = vec![false; ways.len()];
    code.blocks.iter().filter_map(follower).for_each(|next| follows[next.index()] = true);
    for first in (0..ways.len()).filter(|&index| !follows[index]).map(BlockId::new) {
        while let Some(next) = follower(&code.blocks[first]) {
            let Block { mut stmts, exit, line, .. } = std::mem::take(&mut code.blocks[next]);
            let block: &mut Block = &mut code.blocks[first];
            block.stmts.append(&mut stmts);
            (block.exit, block.line) = (exit, line);
        }
    }
    follows.contains(&true)
}
