//! Several results, and flags, in a block.
//!
//! A shared node with several results is computed once, as a load is. Flags last only until some rule changes them, so
//! the covers are followed in the order of their code, with a note of the step that changed them last:
//!
//! - Code that would set the flags to what they hold already gives way to the rule for their leaf.
//! - A result that is taken from the flags after they have changed is *stale*. It is then made a tree of its own, right
//!   after its node, so that it is kept as a value, and the block is covered again.

use super::Vec;
use super::dag::{Effect, Graph, Vertex};
use super::host::Error;
use super::moves::Tiles;
use super::shape::{FlagUse, Operand, Shape};

/// After this many rounds with stale results, every result in the flags is kept as a value.
const ROUNDS: usize = 2;

/// A step that changed the flags: its node of the view, and its form.
type Setter = Option<(usize, u32)>;

/// The steps that derive one operand: where they start, what the flags held there, and the cost that was dropped.
#[derive(Clone, Copy)]
struct Derived(usize, Setter, u64);

pub struct Flags {
    /// The vertices that take a result from the flags, and may be moved up to their child.
    follows: Vec<bool>,
    /// The vertices whose flags are read, and those in the same epoch that depend on them.
    late: Vec<bool>,
    setter: Setter,
    stale: Vec<usize>,
    derived: Vec<Derived>,
    given: Vec<(usize, u32)>,
    /// The nodes of the view and the forms of one cover, in the order of its code.
    pub steps: Vec<(usize, u32)>,
}

impl Flags {
    pub const fn empty() -> Flags {
        Flags {
            follows: Vec::new(),
            late: Vec::new(),
            setter: None,
            stale: Vec::new(),
            derived: Vec::new(),
            given: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Checks that each result is taken from a node that gives it, and has shared nodes computed once.
    pub fn prepare<N: Copy>(&mut self, graph: &mut Graph<N>, shape: &Shape<'_>) -> Result<(), Error<N>> {
        self.follows.clear();
        self.stale.clear();
        for index in 0..graph.vertices.len() {
            let vertex: &Vertex<N> = &graph.vertices[index];
            let mut ready: u32 = 0;
            for child in graph.edges[graph.edges_of(index)].iter().map(|edge| &graph.vertices[edge.to]) {
                if !shape.can_use(vertex.op, child.op) {
                    return Err(Error::WrongResults(child.node));
                }
                ready = child.ready();
            }
            let is_pure: bool = vertex.facts.effect == Effect::Pure;
            let uses: u32 = vertex.facts.uses.max(vertex.users + u32::from(vertex.is_root));
            let is_shared: bool = uses > 1 || (vertex.users > 0 && graph.vertices[vertex.user].users > 1);
            let Vertex { facts, op, .. } = &mut graph.vertices[index];
            self.follows.push(is_pure && shape.is(*op, Shape::IN_FLAGS));
            if self.follows[index] {
                facts.epoch = ready;
            } else if is_pure && is_shared && shape.is(*op, Shape::RESULTS) && facts.value.is_some() {
                facts.effect = Effect::Load;
            }
        }
        Ok(())
    }

    /// Sorts the trees of a block so that as little as possible comes between flags and their readers.
    pub fn schedule<N: Copy>(&mut self, graph: &Graph<N>, shape: &Shape<'_>, order: &mut [(u32, bool, usize)]) {
        self.setter = None;
        self.stale.clear();
        self.late.clear();
        for (index, vertex) in graph.vertices.iter().enumerate() {
            let depends = |child: usize| self.late[child] && graph.vertices[child].facts.epoch == vertex.facts.epoch;
            let late: bool = (vertex.kept && shape.is(vertex.op, Shape::SETS_FLAGS))
                || index + 1 == graph.vertices.len()
                || graph.edges[graph.edges_of(index)].iter().any(|edge| depends(edge.to));
            self.late.push(late);
        }
        order.sort_unstable_by_key(|&(_, _, index)| {
            let anchor: usize = if self.follows[index] { graph.edges[graph.vertices[index].edges].to } else { index };
            let facts = &graph.vertices[anchor].facts;
            let is_store: bool = facts.effect == Effect::Store;
            (facts.epoch, is_store, is_store || self.late[anchor], anchor, index)
        });
    }

    /// Takes the tiles of the next cover.
    pub fn take(&mut self, tiles: Tiles<'_, usize>) {
        self.given.clear();
        self.given.extend(tiles.iter().rev().map(|tile| (tile.node, tile.form)));
    }

    /// Follows that cover into `steps`, and gives the cost of what it drops. `price` gives that of a goal at a node.
    pub fn follow<N: Copy>(
        &mut self,
        graph: &Graph<N>,
        shape: &Shape<'_>,
        mut price: impl FnMut(usize, usize) -> u64,
    ) -> u64 {
        self.steps.clear();
        self.derived.clear();
        for &(node, form) in &self.given {
            let FlagUse(keeps, goal, leaf, read): FlagUse = shape.flags[form as usize];
            let operands: &[Operand] = shape.operands_of(shape.forms[form as usize]);
            let reduced = operands.iter().filter(|operand| !operand.1);
            let count: usize = reduced.map(|&operand| graph.members(node, shape.path_of(operand))).sum();
            let first: usize = self.derived.len() - count;
            let Derived(start, before, _) =
                self.derived.get(first).copied().unwrap_or(Derived(self.steps.len(), self.setter, 0));
            let mut dropped: u64 = self.derived.drain(first..).map(|operand| operand.2).sum();
            if leaf != FlagUse::NONE && before == Some((node, form)) {
                self.steps.truncate(start);
                self.steps.push((node, leaf));
                (self.setter, dropped) = (before, price(node, usize::from(goal)));
            } else {
                if let Some(path) = operands.get(read as usize).map(|&operand| shape.path_of(operand)) {
                    // The flags are those of a node if a rule for its own operator has set them.
                    let is_own =
                        |(at, form): (usize, u32)| at == (graph.below(node, path) | 1) && !shape.is_chain(form);
                    if !self.setter.is_some_and(is_own) {
                        self.stale.push(graph.below(node, &path[..path.len() - 1]) / 2);
                    }
                }
                self.steps.push((node, form));
                self.setter = if keeps { self.setter } else { Some((node, form)) };
            }
            self.derived.push(Derived(start, before, dropped));
        }
        self.derived.iter().map(|whole| whole.2).sum()
    }

    /// Has the stale results kept as values. Says whether there were any, and fails at one that can't be kept in time.
    pub fn keep_stale<N: Copy>(&mut self, graph: &mut Graph<N>, round: usize) -> Result<bool, Error<N>> {
        let can_keep = |vertex: &Vertex<N>| vertex.facts.value.is_some() && vertex.facts.effect == Effect::Pure;
        if let Some(&index) =
            self.stale.iter().find(|&&index| !self.follows[index] || !can_keep(&graph.vertices[index]))
        {
            return Err(Error::NoCover(graph.vertices[index].node));
        }
        graph.edges.iter_mut().for_each(|edge| edge.can_cut = false);
        if round >= ROUNDS && !self.stale.is_empty() {
            let follows: &[bool] = &self.follows;
            self.stale.extend((0..follows.len()).filter(|&index| follows[index] && can_keep(&graph.vertices[index])));
        }
        for &index in &self.stale {
            // Like a load that another block uses, it is a tree of its own and a leaf to all its users.
            let facts = &mut graph.vertices[index].facts;
            (facts.effect, facts.uses) = (Effect::Load, u32::MAX);
        }
        Ok(!self.stale.is_empty())
    }
}
