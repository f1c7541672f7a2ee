//! Selection by numbers alone, the same for an interpreted matcher and a generated one. The back ends use it.

use super::{Cover, Host, Ir, Selector};
use crate::grammar::NonterminalId;
use crate::runtime::host::Error;
use crate::runtime::label::{Buffers, Engine};
use crate::runtime::moves;

/// A cover's cost, and its tiles, users before their operands.
pub type Tiles<'a, N> = (u64, moves::Tiles<'a, N>);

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
pub struct Generated<N, E: Engine>(E, Buffers<N, E::Label>);

impl<N: Copy, E: Engine> Generated<N, E> {
    pub fn new(engine: E) -> Self {
        Generated(engine, Buffers::empty())
    }
}

impl<N: Copy, E: Engine> Numeric<N> for Generated<N, E> {
    fn tiles<'a, I: Ir<Node = N>>(&'a mut self, ir: &'a I, root: N, goal: usize) -> Result<Tiles<'a, N>, Error<N>> {
        let host: Host<'_, I> = Host(None, ir);
        self.1.label_tree(&mut self.0, &host, root)?;
        Ok((self.1.cover_tree(&self.0, &host, goal)?, self.1.moves.tiles()))
    }
}
