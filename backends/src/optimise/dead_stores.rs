//! Removes a store whose bytes a later one in its block overwrites, if nothing can read them in between.
//!
//! A walk back through the block keeps the places that are about to be overwritten, each as a base and constant offsets. A
//! procedure that polls keeps all its stores, since any may be meant for a device. So do those through pointers, unless the
//! front end has marked the volatile ones.

use super::analysis::{Aliases, Analyses, Change, Mask, Memory, Place};
use selgen_ir::tree::{Action, Block, Node, Procedure, Stmt};

/// The most places that are kept in mind.
const MOST_PLACES: usize = 16;

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory) {
    let has_two =
        |block: &Block| block.stmts.iter().filter(|stmt| matches!(stmt.action, Action::Store(_))).nth(1).is_some();
    let blocks: Vec<usize> = (0..code.blocks.len()).filter(|&block| has_two(&code.blocks[block])).collect();
    if code.polls || blocks.is_empty() {
        return;
    }
    let (memory, mut has_changed): (&Aliases<'_>, bool) = (&analyses.aliases(code, memory), false);
    // Each with the memory that a store to it writes.
    let mut doomed: Vec<(Place, Mask)> = Vec::new();
    for block in blocks {
        let mut stmts: Vec<Stmt> = std::mem::take(&mut code.blocks[block].stmts);
        doomed.clear();
        stmts.reverse();
        stmts.retain(|Stmt { action, .. }| {
            match *action {
                Action::Store(root) => {
                    let store: &Node = &code.nodes[root];
                    let is_plain: bool = code.is_volatile_explicit || memory.cell(code, store).is_some();
                    if let Some(new) = Place::of(code, store, memory).filter(|_| is_plain) {
                        if doomed.iter().any(|(it, _)| it.base == new.base && it.span.covers(new.span)) {
                            has_changed = true;
                            return false;
                        } else if doomed.len() < MOST_PLACES {
                            doomed.push((new, memory.writes(code, action)));
                        }
                    }
                }
                Action::Assign(temp, _) => doomed.retain(|(it, _)| it.base.temp() != Some(temp)),
                _ => doomed.clear(),
            }
            action.each_root(|root| {
                for load in code.tree(root).map(|node| &code.nodes[node]).filter(|node| node.op.is_load()) {
                    let reads: Mask = memory.reads(load.kids[0]);
                    doomed.retain(|&(it, writes)| match Place::of(code, load, memory) {
                        Some(read) if read.base == it.base => read.span.is_apart_from(it.span),
                        _ => writes & reads == 0,
                    });
                }
            });
            true
        });
        stmts.reverse();
        code.blocks[block].stmts = stmts;
    }
    if has_changed {
        analyses.changed(code, Change::Trees);
    }
}
