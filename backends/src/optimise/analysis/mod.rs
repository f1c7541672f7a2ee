//! What the passes find out about a procedure or a module. Only [`Loops::prepare`] changes one.

mod alias;
mod dominators;
pub mod linkage;
mod loops;
mod phis;
pub mod variables;

pub use alias::{CALLS, Cell, Effects, Mask, Memory, Object, Origin, Span, bits};
pub use dominators::Flow;
pub use loops::{Loop, LoopId, Loops};
pub use phis::{Phis, Scoped};

use rustc_hash::FxHashMap;
use selgen_ir::tree::{Family, Node, NodeId, Procedure};

/// For each node, a number that it shares with just the nodes that head an equal tree.
pub fn shapes(code: &Procedure) -> Vec<u32> {
    let mut known: FxHashMap<Node, u32> = FxHashMap::default();
    let mut shapes: Vec<u32> = Vec::with_capacity(code.nodes.len());
    for mut node in code.nodes.iter().copied() {
        node.operands_mut().iter_mut().for_each(|operand| *operand = NodeId(shapes[operand.index()]));
        let next: u32 = known.len() as u32;
        shapes.push(*known.entry(node).or_insert(next));
    }
    shapes
}

/// Whether a node's own operation can fail, given defined operands. Then it must not run where it did not.
pub fn may_trap(code: &Procedure, id: NodeId, memory: &Memory) -> bool {
    let node: &Node = &code.nodes[id];
    match node.op.family() {
        Family::Div | Family::Mod => matches!(code.nodes[node.kids[1]].integer(), None | Some(0 | -1)),
        Family::DivU | Family::ModU => matches!(code.nodes[node.kids[1]].integer(), None | Some(0)),
        family => {
            family.may_fault()
                || node.op.is_load() && !memory.cell(code, node).is_some_and(|cell| memory.may_load(cell))
        }
    }
}
