//! How a procedure uses its temporaries, and which of them live in the frame at `-O0`.

use selgen_ir::Family;
use selgen_ir::tree::{Action, Block, Node, NodeId, Param, Procedure, TempId};

/// How often each temporary is read.
pub fn reads(procedure: &Procedure) -> Vec<u32> {
    let mut reads: Vec<u32> = vec![0; procedure.temps.len()];
    procedure.nodes.iter().filter_map(Node::temp).for_each(|temp| reads[temp.index()] += 1);
    reads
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
