//! What the driver needs of a matcher, whether it is interpreted or generated.

use super::forest::{Forest, NodeId};
use selgen::matcher::numeric::Numeric;

/// One use of a rule: the index of its form in `Description::forms`, and the node at its root.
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
