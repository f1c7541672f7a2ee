//! How a procedure uses its temporaries, and which of them live in the frame at `-O0`.

use selgen_ir::Family;
use selgen_ir::tree::{Action, Block, Node, NodeId, Param, Procedure, TempId};
use selgen_source::collections::Lists;

/// The edges that [`read_unset`] may follow for each node and block.
const EFFORT: usize = 20;

/// How often each temporary is read.
pub fn reads(procedure: &Procedure) -> Vec<u32> {
    let mut reads: Vec<u32> = vec![0; procedure.temps.len()];
    procedure.nodes.iter().filter_map(Node::temp).for_each(|temp| reads[temp.index()] += 1);
    reads
}

/// Those of the `wanted` temporaries that some path reads before it sets them. Where it would take more than linear time to
/// rule that out, one is counted among them.
pub fn read_unset(code: &Procedure, wanted: &[bool]) -> Vec<TempId> {
    if !wanted.contains(&true) {
        return Vec::new();
    }
    // Each temporary with each block that reads it before setting it, and with each that sets it.
    let [mut early, mut sites]: [Vec<(u32, u32)>; 2] = Default::default();
    let mut last_set: Vec<u32> = vec![u32::MAX; wanted.len()];
    for (number, block) in (0..).zip(&code.blocks) {
        let mut note = |root: NodeId, last_set: &[u32]| {
            let read = code.tree(root).filter_map(|id| code.nodes[id].temp());
            early.extend(
                read.filter(|it| wanted[it.index()] && last_set[it.index()] != number).map(|it| (it.0, number)),
            );
        };
        for stmt in &block.stmts {
            stmt.action.each_root(|root| note(root, &last_set));
            for temp in stmt.action.defined().filter(|temp| wanted[temp.index()]) {
                last_set[temp.index()] = number;
                sites.push((temp.0, number));
            }
        }
        block.exit.each_root(|root| note(root, &last_set));
    }
    if early.is_empty() {
        return Vec::new();
    }
    let mut edges: Vec<(u32, u32)> = Vec::new();
    (0..).zip(&code.blocks).for_each(|(from, block)| block.exit.each_target(|to| edges.push((to.0, from))));
    let sources: Lists<u32> = Lists::group(code.blocks.len(), &edges);
    let [early, sites]: [Lists<u32>; 2] = [early, sites].map(|pairs| Lists::group(wanted.len(), &pairs));
    let mut may_be_unset: Vec<bool> = wanted.to_vec();
    code.params.iter().for_each(|param| may_be_unset[param.temp.index()] = false);
    // The search goes back from the reads, and stops at a block that sets the temporary or that it has seen.
    let (mut stops, mut budget): (Vec<usize>, usize) =
        (vec![usize::MAX; code.blocks.len()], EFFORT * (code.nodes.len() + code.blocks.len()));
    let reaches_entry = |&temp: &usize| {
        sites.get(temp).iter().for_each(|&block| stops[block as usize] = temp);
        let mut pending: Vec<u32> = early.get(temp).to_vec();
        while let Some(block) = pending.pop() {
            let before: &[u32] = sources.get(block as usize);
            let Some(left) = budget.checked_sub(before.len()).filter(|_| block > 0) else { return true };
            budget = left;
            pending.extend(before.iter().filter(|&&it| std::mem::replace(&mut stops[it as usize], temp) != temp));
        }
        false
    };
    (0..wanted.len()).filter(|&temp| may_be_unset[temp]).filter(reaches_entry).map(TempId::new).collect()
}

/// Whether a block's statements only copy temporaries, which the allocator may leave nothing of.
pub fn only_copies(procedure: &Procedure, block: &Block) -> bool {
    let is_temp = |root: NodeId| procedure.nodes[root].temp().is_some();
    block.stmts.iter().all(|stmt| matches!(stmt.action, Action::Assign(_, root) if is_temp(root)))
}

/// The temporaries that the first statements store, one each. Those may also extend the narrow parameters of the heading.
pub fn stored_on_entry(procedure: &Procedure) -> impl Iterator<Item = TempId> {
    procedure.blocks[0].stmts.iter().map_while(|stmt| match stmt.action {
        Action::Store(root) => procedure.nodes[procedure.nodes[root].kids[1]].temp(),
        Action::Assign(_, root) if stmt.line == procedure.line => extended(procedure, root),
        _ => None,
    })
}

/// The temporary of which a tree keeps only the low bits.
fn extended(procedure: &Procedure, root: NodeId) -> Option<TempId> {
    let operand = |node: Node| procedure.nodes[node.kids[0]];
    let node: Node = procedure.nodes[root];
    match node.op.family() {
        Family::And => operand(node).temp(),
        Family::Sext if operand(node).op.family() == Family::Trunc => operand(operand(node)).temp(),
        _ => None,
    }
}

/// Whether each temporary needs a place in the frame. Those that don't are read once, right where they arrive: a
/// parameter that is stored in a slot or extended, and a call's result in the next statement.
pub fn in_frame(procedure: &Procedure, reads: &[u32]) -> Vec<bool> {
    let mut stays: Vec<bool> = vec![true; procedure.temps.len()];
    stored_on_entry(procedure).for_each(|temp| stays[temp.index()] = reads[temp.index()] > 1);
    for block in &procedure.blocks {
        for (index, stmt) in block.stmts.iter().enumerate() {
            let Action::Call(call) = &stmt.action else { continue };
            let [Param { temp: result, .. }] = call.results[..] else { continue };
            let note = |root: NodeId| {
                let is_read: bool = procedure.tree(root).any(|id| procedure.nodes[id].temp() == Some(result));
                stays[result.index()] &= !is_read || reads[result.index()] > 1;
            };
            match block.stmts.get(index + 1) {
                Some(next) => next.action.each_root(note),
                None => block.exit.each_root(note),
            }
        }
    }
    stays
}
