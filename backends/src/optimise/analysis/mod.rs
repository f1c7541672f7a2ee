//! What the passes find out about a procedure or a module.

mod alias;
mod cache;
mod dominators;
pub mod linkage;
mod loops;
mod phis;
mod ssa;
pub mod variables;

pub use alias::{Aliases, CALLS, Cell, Effects, Mask, Memory, Object, Origin, Place, Span, bits};
pub use cache::{Analyses, Change};
pub use dominators::Flow;
pub use loops::{Loop, LoopId, Loops};
pub use phis::{Phis, Scoped};
pub use ssa::{Ssa, Version};

use rustc_hash::FxHashMap;
use selgen_ir::tree::{Family, Node, NodeId, Procedure};

/// How many levels above a node a pattern is taken to reach.
const ABOVE: usize = 3;

/// The parent of each node of a compact procedure. A root has itself.
pub struct Parents(Vec<NodeId>);

impl Parents {
    pub fn new(code: &Procedure) -> Parents {
        let mut parents: Vec<NodeId> = (0..code.nodes.len()).map(NodeId::new).collect();
        for (id, node) in (0..).map(NodeId).zip(&code.nodes) {
            node.operands().iter().for_each(|operand| parents[operand.index()] = id);
        }
        Parents(parents)
    }

    pub fn of(&self, id: NodeId) -> Option<NodeId> {
        Some(self.0[id.index()]).filter(|&parent| parent != id)
    }

    /// A node and those above it that a pattern may join it with.
    pub fn path(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| self.of(id)).take(ABOVE + 1)
    }
}

/// Numbers trees as they are asked for, so that just the nodes which head equal trees share a number.
pub struct Shapes {
    known: FxHashMap<Node, u32>,
    /// For each node its number, which is 0 until its tree has been asked for.
    pub numbers: Vec<u32>,
}

impl Shapes {
    pub fn new(code: &Procedure) -> Shapes {
        Shapes { known: FxHashMap::default(), numbers: vec![0; code.nodes.len()] }
    }

    /// The number of a node. All others that a pattern may join it with get theirs too.
    pub fn of(&mut self, code: &Procedure, parents: &Parents, id: NodeId) -> u32 {
        if self.numbers[id.index()] == 0 {
            let root: NodeId = std::iter::successors(Some(id), |&id| parents.of(id)).last().unwrap_or(id);
            for id in code.tree(root) {
                let mut node: Node = code.nodes[id];
                node.operands_mut().iter_mut().for_each(|operand| *operand = NodeId(self.numbers[operand.index()]));
                let next: u32 = self.known.len() as u32 + 1;
                self.numbers[id.index()] = *self.known.entry(node).or_insert(next);
            }
        }
        self.numbers[id.index()]
    }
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
