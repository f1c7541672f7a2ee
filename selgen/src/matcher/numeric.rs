//! Selection by numbers alone, the same for an interpreted matcher and a generated one. The back end uses it.

use super::{Cover, Host, Ir, Selector};
use crate::grammar::NonterminalId;
use crate::runtime::host::Error;
use crate::runtime::label::{Buffers, Engine};
use crate::runtime::moves;

/// A cover's cost, and its tiles, users before their operands.
pub type Tiles<'a, N> = (u64, moves::Tiles<'a, N>);

/// A selector that names rules and nonterminals by their indices.
pub trait Numeric<N: Copy> {
    /// The least-cost cover of the tree at `root`, as the nonterminal with the index `goal`.
    fn tiles<'a, I: Ir<Node = N>>(&'a mut self, ir: &'a I, root: N, goal: usize) -> Result<Tiles<'a, N>, Error<N>>;
}

impl<N: Copy> Numeric<N> for Selector<'_, N> {
    fn tiles<'a, I: Ir<Node = N>>(&'a mut self, ir: &'a I, root: N, goal: usize) -> Result<Tiles<'a, N>, Error<N>> {
        let cover: Cover<'a, I> = self.select_as(ir, root, NonterminalId::new(goal))?;
        Ok((cover.cost(), cover.tiles))
    }
}

/// A generated engine, for a spec that asks the host nothing by name.
pub struct Generated<N, E: Engine> {
    engine: E,
    buffers: Buffers<N, E::Label>,
}

impl<N: Copy, E: Engine> Generated<N, E> {
    /// A selector that runs `engine`.
    pub fn new(engine: E) -> Self {
        Generated { engine, buffers: Buffers::empty() }
    }
}

impl<N: Copy, E: Engine> Numeric<N> for Generated<N, E> {
    fn tiles<'a, I: Ir<Node = N>>(&'a mut self, ir: &'a I, root: N, goal: usize) -> Result<Tiles<'a, N>, Error<N>> {
        let host: Host<'_, I> = Host(None, ir);
        self.buffers.label_tree(&mut self.engine, &host, root)?;
        Ok((self.buffers.cover_tree(&self.engine, &host, goal)?, self.buffers.moves.tiles()))
    }
}
