//! A procedure in SSA form, as tables beside its trees.
//!
//! Each assignment and each φ-function makes a *version* of a temporary, and each leaf reads one. The procedure itself
//! keeps its temporaries, so there is nothing to translate back, and no copy to coalesce.

use super::{Flow, Phis, Scoped};
use selgen_ir::tree::{Action, BlockId, NodeId, Procedure};

/// First come the temporaries' values on entry, then the φ-functions, and then what statements set.
pub type Version = u32;

pub struct Ssa {
    /// For each version, its tree if an assignment makes it.
    pub trees: Vec<Option<NodeId>>,
    /// For each node that reads a temporary, the version that it reads.
    pub read: Vec<Version>,
    /// The versions that are read by other statements than assignments, and by exits.
    pub observed: Vec<Version>,
    /// Each φ-function with each of its operands.
    pub merges: Vec<(Version, Version)>,
    /// For each block, the first version that its statements make, and where the merges on its edges start.
    starts: Vec<(Version, u32)>,
}

impl Ssa {
    /// Nothing if the φ-functions have too many operands.
    pub fn new(code: &Procedure, flow: &Flow, phis: &Phis) -> Option<Ssa> {
        let temps: u32 = code.temps.len() as u32;
        let mut ssa: Ssa = Ssa {
            trees: Vec::with_capacity(3 * temps as usize + phis.count()),
            read: vec![0; code.nodes.len()],
            observed: Vec::with_capacity(code.nodes.len() / 2),
            merges: Vec::with_capacity(phis.operands(flow)?),
            starts: vec![(0, 0); code.blocks.len()],
        };
        ssa.trees.resize(temps as usize + phis.count(), None);
        let mut current: Scoped<Version> = Scoped::new((0..temps).collect());
        let merged = |block: BlockId| phis.at(block).iter().zip(temps + phis.first(block)..);
        for &(id, depth) in &flow.tree_order {
            current.enter(depth);
            merged(id).for_each(|(temp, version)| current.set(temp.0, version));
            ssa.starts[id.index()] = (ssa.trees.len() as Version, ssa.merges.len() as u32);
            for stmt in &code.blocks[id].stmts {
                let tree: Option<NodeId> = if let Action::Assign(_, root) = stmt.action { Some(root) } else { None };
                stmt.action.each_root(|root| ssa.rename(code, root, &current, tree.is_none()));
                for temp in stmt.action.defined() {
                    current.set(temp.0, ssa.trees.len() as Version);
                    ssa.trees.push(tree);
                }
            }
            code.blocks[id].exit.each_root(|root| ssa.rename(code, root, &current, true));
            for &next in flow.successors(id) {
                ssa.merges.extend(merged(next).map(|(temp, version)| (version, current.get(temp.0))));
            }
        }
        Some(ssa)
    }

    fn rename(&mut self, code: &Procedure, root: NodeId, current: &Scoped<Version>, is_observed: bool) {
        for id in code.tree(root) {
            if let Some(temp) = code.nodes[id].temp() {
                self.read[id.index()] = current.get(temp.0);
                if is_observed {
                    self.observed.push(current.get(temp.0));
                }
            }
        }
    }

    /// The version for the first temporary that a block's statements set. The others follow in order.
    pub fn first_made(&self, block: BlockId) -> Version {
        self.starts[block.index()].0
    }

    /// Each block that a block goes to, with the merges on that edge.
    pub fn edges<'a>(
        &'a self,
        block: BlockId,
        flow: &'a Flow,
        phis: &'a Phis,
    ) -> impl Iterator<Item = (BlockId, &'a [(Version, Version)])> {
        let mut rest: &[(Version, Version)] = &self.merges[self.starts[block.index()].1 as usize..];
        flow.successors(block).iter().map(move |&next| (next, rest.split_off(..phis.at(next).len()).unwrap_or(&[])))
    }
}
