//! What the driver needs of a matcher, whether it is interpreted or generated.

use super::forest::{Forest, NodeId};
use selgen::matcher::numeric::Numeric;
use selgen::{Ir, OpId, Payload};

/// One use of a rule: which of the engines' forms, and the node at its root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    pub form: u32,
    pub node: NodeId,
}

pub trait Select {
    /// Appends the least-cost cover of a tree to `tiles`, each after those of its operands, and gives
    /// its cost. Fails with the node at fault.
    fn select(&mut self, forest: &Forest, root: NodeId, goal: usize, tiles: &mut Vec<Tile>) -> Result<u64, NodeId>;
}

impl<M: Numeric<NodeId>> Select for M {
    fn select(&mut self, forest: &Forest, root: NodeId, goal: usize, tiles: &mut Vec<Tile>) -> Result<u64, NodeId> {
        let (cost, found) = self.tiles(forest, root, goal).map_err(|error| error.node())?;
        tiles.extend(found.iter().rev().map(|tile| Tile { form: tile.form, node: tile.node }));
        Ok(cost)
    }
}

impl Ir for Forest {
    type Node = NodeId;

    #[inline]
    fn op(&self, node: NodeId) -> Option<OpId> {
        Some(OpId::new(self.code(node)))
    }

    #[inline]
    fn child(&self, node: NodeId, index: usize) -> Option<NodeId> {
        self.children(node).get(index).copied()
    }

    #[inline]
    fn id(&self, node: NodeId) -> usize {
        node.index()
    }

    #[inline]
    fn payload(&self, node: NodeId) -> Payload<'_> {
        self.number(node).map_or_else(Payload::Id, Payload::Int)
    }
}
