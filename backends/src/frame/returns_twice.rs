//! Finds the temporaries that must be in the frame because a call may return twice.
//!
//! When such a call returns again, the preserved registers are as they were at the first time, but anything may have
//! been stored in a spill slot since. So whatever is live across it gets a place in the frame that nothing shares, and
//! the allocator has no value to keep over the call.

use selgen_ir::tree::{Action, Block, NodeId, Procedure};
use selgen_ir::{BlockId, TempId};
use selgen_source::collections::Lists;

/// How many blocks the searches may visit in all, for each block and each node. After that, a temporary that is live
/// from one block into another counts as live across a call.
const VISITS: usize = 32;

/// What happens to a temporary in a block.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    /// It is read before it is set.
    ReadFirst,
    /// It is set, and no call that returns twice comes after the last such statement.
    Set,
}

fn returns_twice(action: &Action) -> bool {
    matches!(action, Action::Call(call) if call.returns_twice)
}

pub fn has_call(procedure: &Procedure) -> bool {
    procedure.blocks.iter().flat_map(|block| &block.stmts).any(|stmt| returns_twice(&stmt.action))
}

/// For each temporary, whether it is live across such a call.
pub fn live_across(procedure: &Procedure) -> Vec<bool> {
    let (temps, blocks): (usize, usize) = (procedure.temps.len(), procedure.blocks.len());
    let mut is_across: Vec<bool> = vec![false; temps];
    let mut events: Vec<(u32, (BlockId, Event))> = Vec::new();
    let mut edges: Vec<(u32, BlockId)> = Vec::new();
    // The last block that has set each temporary, and how many of the calls that block had made by then.
    let mut last_set: Vec<Option<(BlockId, u32)>> = vec![None; temps];
    let mut has_call: Vec<bool> = Vec::with_capacity(blocks);
    for (id, block) in (0..).map(BlockId).zip(&procedure.blocks) {
        let mut calls: u32 = 0;
        for position in 0..=block.stmts.len() {
            for temp in reads(procedure, block, position) {
                match last_set[temp.index()].filter(|&(setter, _)| setter == id) {
                    Some((_, before)) => is_across[temp.index()] |= before < calls,
                    None if calls > 0 => is_across[temp.index()] = true,
                    None => events.push((temp.0, (id, Event::ReadFirst))),
                }
            }
            let Some(stmt) = block.stmts.get(position) else { continue };
            calls += u32::from(returns_twice(&stmt.action));
            stmt.action.defined().for_each(|temp| last_set[temp.index()] = Some((id, calls)));
        }
        let set = block.stmts.iter().flat_map(|stmt| stmt.action.defined());
        events
            .extend(set.filter(|temp| last_set[temp.index()] == Some((id, calls))).map(|it| (it.0, (id, Event::Set))));
        has_call.push(calls > 0);
        block.exit.each_target(|to| edges.push((to.0, id)));
    }
    let (events, predecessors) = (Lists::group(temps, &events), Lists::group(blocks, &edges));
    // For each block, the last temporary that need not be followed back through it.
    let mut stops: Vec<usize> = vec![usize::MAX; blocks];
    let mut visits: usize = VISITS * (blocks + procedure.nodes.len());
    for (temp, is_across) in is_across.iter_mut().enumerate() {
        let mut live_in: Vec<BlockId> = Vec::new();
        for &(block, event) in events.get(temp) {
            match event {
                Event::ReadFirst => live_in.push(block),
                Event::Set => stops[block.index()] = temp,
            }
        }
        while !*is_across && let Some(block) = live_in.pop() {
            for &from in predecessors.get(block.index()) {
                visits = visits.saturating_sub(1);
                if visits == 0 {
                    *is_across = true;
                    break;
                } else if std::mem::replace(&mut stops[from.index()], temp) != temp {
                    *is_across |= has_call[from.index()];
                    live_in.push(from);
                }
            }
        }
    }
    is_across
}

/// The temporaries that a block's statement reads, or after the last one its exit.
fn reads(procedure: &Procedure, block: &Block, position: usize) -> Vec<TempId> {
    let mut found: Vec<TempId> = Vec::new();
    let note = |root: NodeId| found.extend(procedure.tree(root).filter_map(|id| procedure.nodes[id].temp()));
    match block.stmts.get(position) {
        Some(stmt) => stmt.action.each_root(note),
        None => block.exit.each_root(note),
    }
    found
}
