//! Tests loops at the bottom: what goes back to a short test goes to a copy of it instead. The
//! original then only guards the loop, and the body is known to run once the loop is entered.
//!
//! A loop that comes from SSA form may end in its test already, and have only the copies for its φ-functions on the way
//! back. Copying its header would peel a trip. Those copies move to its top instead, where they can be propagated.

use super::analysis::linkage::returns_twice;
use super::analysis::{Analyses, Change, Flow, LoopId};
use selgen_ir::tree::{Action, Block, BlockId, Exit, NodeId, Procedure, Stmt, TempId};
use std::rc::Rc;

/// The most nodes in a test that is copied, and the most copies of one.
const LONGEST: usize = 30;
const MOST_COPIES: usize = 2;
/// The most assignments on the way back from a test at the bottom.
const MOST_PHIS: usize = 32;

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let Some(loops) = analyses.loops(code) else { return };
    let (flow, count): (Rc<Flow>, usize) = (analyses.flow(code), code.blocks.len());
    let sets_phis = |code: &Procedure, block: BlockId| {
        let Block { stmts, exit, .. } = &code.blocks[block];
        let is_leaf =
            |it: &Stmt| matches!(it.action, Action::Assign(_, root) if code.nodes[root].operands().is_empty());
        matches!(exit, Exit::Jump(_)) && stmts.len() <= MOST_PHIS && stmts.iter().all(is_leaf)
    };
    let has_phis: bool = loops.all.iter().any(|it| matches!(it.latches[..], [latch] if sets_phis(code, latch)));
    let sole: Option<Vec<Option<BlockId>>> = (has_phis && !returns_twice(code)).then(|| sole_assignments(code, &flow));
    for (id, it) in (0..).map(LoopId).zip(&loops.all) {
        let leaves = |&block: &BlockId| flow.successors(block).iter().any(|&target| !loops.contains(id, target));
        let header: &Block = &code.blocks[it.header];
        let mut size: usize = 0;
        header.each_root(|root| size += code.tree(root).len());
        let calls: bool = header.stmts.iter().any(|stmt| matches!(stmt.action, Action::Call(_)));
        let is_test: bool =
            matches!(header.exit, Exit::Branch { .. }) && leaves(&it.header) && size <= LONGEST && !calls;
        if !is_test {
            continue;
        }
        if let ([latch], Some(sole)) = (&it.latches[..], &sole)
            && sets_phis(code, *latch)
            && matches!(flow.predecessors(*latch), [before] if leaves(before))
        {
            let is_new = |temp: TempId| sole[temp.index()].is_some_and(|at| at != *latch && loops.contains(id, at));
            move_copies_to_top(code, it.header, *latch, is_new);
            continue;
        }
        // A latch that can leave the loop is a test at the bottom already.
        let (test, mut bottom): (Block, BlockId) = (header.clone(), it.header);
        for (copies, &latch) in it.latches.iter().filter(|latch| !leaves(latch)).enumerate() {
            if copies < MOST_COPIES {
                bottom = BlockId::new(code.blocks.len());
                code.blocks.push(test.clone());
            }
            let redirect = |target: &mut BlockId| *target = if *target == it.header { bottom } else { *target };
            code.blocks[latch].exit.each_target_mut(redirect);
        }
    }
    if code.blocks.len() > count {
        analyses.changed(code, Change::Graph);
    }
}

/// For each temporary, the block of its only assignment, if that dominates all its reads.
fn sole_assignments(code: &Procedure, flow: &Flow) -> Vec<Option<BlockId>> {
    let (mut found, mut fails): (Vec<Option<BlockId>>, Vec<bool>) =
        (vec![None; code.temps.len()], vec![false; code.temps.len()]);
    for &id in &flow.order {
        let block: &Block = &code.blocks[id];
        for stmt in block.stmts.iter().map(Some).chain([None]) {
            let read = |root: NodeId| {
                for temp in code.tree(root).filter_map(|node| code.nodes[node].temp()) {
                    fails[temp.index()] |= found[temp.index()].is_none_or(|at| !flow.dominates(at, id));
                }
            };
            let Some(Stmt { action, .. }) = stmt else {
                block.exit.each_root(read);
                break;
            };
            action.each_root(read);
            action.defined().for_each(|temp| fails[temp.index()] |= found[temp.index()].replace(id).is_some());
        }
    }
    found.into_iter().zip(fails).map(|(block, fails)| block.filter(|_| !fails)).collect()
}

/// Moves each `old = new` from the latch to the start of the header, and puts `new = old` before the loop. That needs a
/// temporary that `is_new` on each trip, so that nothing reads the value which it has at the header.
fn move_copies_to_top(code: &mut Procedure, header: BlockId, latch: BlockId, is_new: impl Fn(TempId) -> bool) {
    let (mut kept, mut top, mut before): (Vec<Stmt>, Vec<Stmt>, Vec<Stmt>) = Default::default();
    // What the later statements of the latch read or set.
    let mut named: Vec<TempId> = Vec::new();
    for stmt in std::mem::take(&mut code.blocks[latch].stmts).into_iter().rev() {
        let Action::Assign(old, value) = stmt.action else { continue };
        let new: Option<TempId> = code.nodes[value].temp();
        match new.filter(|new| is_new(*new) && !named.contains(new) && !named.contains(&old)) {
            Some(new) => {
                before.push(Stmt { action: Action::Assign(new, code.read(old)), line: stmt.line });
                top.push(stmt);
            }
            None => kept.push(stmt),
        }
        named.extend(new.into_iter().chain([old]));
    }
    kept.reverse();
    code.blocks[latch].stmts = kept;
    if top.is_empty() {
        return;
    }
    // The old block stays the way in.
    let (body, Block { stmts, exit, line, is_cold, .. }): (BlockId, Block) =
        (BlockId::new(code.blocks.len()), std::mem::take(&mut code.blocks[header]));
    top.extend(stmts);
    code.blocks.push(Block { stmts: top, exit, line, ..Block::default() });
    code.blocks[header] = Block { stmts: before, exit: Exit::Jump(body), line, is_cold, ..Block::default() };
    code.blocks[latch].exit = Exit::Jump(body);
}
