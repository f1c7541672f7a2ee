//! Covers a basic block: cuts its DAG into trees, covers them, and puts them in an order that respects
//! every effect.
//!
//! The block is labelled once with all shared pure nodes folded, and once more if some are then kept. If
//! neither gives a cover, it is labelled with all of them kept.

use super::dag::{Effect, Facts, Graph, View, ViewLabels};
use super::flags::Flags;
use super::host::{Error, Nodes};
use super::label::{Buffers, Engine, recycle};
use super::moves::Tiles;
use super::shape::Shape;
use super::sharing::{Labelled, Sharing};
use super::walk::cover;
use super::{Vec, cell::Cell, mem};

/// One tree of a block: its cost, and the range of its tiles.
#[derive(Clone, Copy)]
struct Tree(u64, usize, usize);

/// The cost and the tiles of each tree of a block, in order.
pub struct Covers<'a, N>(core::slice::Iter<'a, Tree>, Tiles<'a, N>);

impl<'a, N> Iterator for Covers<'a, N> {
    type Item = (u64, Tiles<'a, N>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|tree| (tree.0, Tiles(&self.1.0[tree.1..tree.2], &self.1.1[tree.1..tree.2])))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<N> ExactSizeIterator for Covers<'_, N> {}

pub struct Block<N, L> {
    graph: Graph<N>,
    sharing: Sharing,
    flags: Flags,
    buffers: Buffers<usize, L>,
    first_labels: Vec<L>,
    operands: Vec<N>,
    order: Vec<(u32, bool, usize)>,
    trees: Vec<Tree>,
    nodes: Vec<N>,
    forms: Vec<u32>,
}

impl<N: Copy, L: Copy + Default> Block<N, L> {
    pub const fn empty() -> Self {
        Block {
            graph: Graph::empty(),
            sharing: Sharing::empty(),
            flags: Flags::empty(),
            buffers: Buffers::empty(),
            first_labels: Vec::new(),
            operands: Vec::new(),
            order: Vec::new(),
            trees: Vec::new(),
            nodes: Vec::new(),
            forms: Vec::new(),
        }
    }

    pub fn recycle<M>(self) -> Block<M, L> {
        let Block { graph, sharing, flags, buffers, first_labels, operands, order, trees, nodes, forms } = self;
        Block {
            graph: graph.recycle(),
            sharing,
            flags,
            buffers,
            first_labels,
            operands: recycle(operands),
            order,
            trees,
            nodes: recycle(nodes),
            forms,
        }
    }

    pub fn covers(&self) -> Covers<'_, N> {
        Covers(self.trees.iter(), Tiles(&self.nodes, &self.forms))
    }

    /// A root that nothing uses is covered as `start` if it can be. `facts` fails for a leaf that the spec has not declared.
    pub fn select<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        shape: &Shape<'_>,
        host: &H,
        roots: impl Iterator<Item = N>,
        facts: impl Fn(N) -> Option<Facts>,
        start: usize,
    ) -> Result<(), Error<N>> {
        engine.clear();
        self.graph.read(shape, host, roots, facts)?;
        if shape.roles.is_empty() {
            return self.cut_and_cover(engine, shape, host, start);
        }
        self.flags.prepare(&mut self.graph, shape)?;
        for round in 0.. {
            self.cut_and_cover(engine, shape, host, start)?;
            if !self.flags.keep_stale(&mut self.graph, round)? {
                break;
            }
            engine.clear();
        }
        Ok(())
    }

    fn cut_and_cover<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        shape: &Shape<'_>,
        host: &H,
        start: usize,
    ) -> Result<(), Error<N>> {
        let Err(error) = self.select_by_cost(engine, shape, host, start) else { return Ok(()) };
        // Folding a node twice cuts the loads under it, which may have no rule but as a part of that node.
        if !matches!(error, Error::NoCover(_)) || !self.sharing.keep_all(&mut self.graph) {
            return Err(error);
        }
        let sharing: &Sharing = &self.sharing;
        self.graph.cut(Some(&|index| sharing.keeps(index))).or(Err(error))?;
        self.label(engine, shape, host);
        self.cover(engine, shape, host, start).or(Err(error))
    }

    /// Keeps the shared vertices that are cheaper so.
    fn select_by_cost<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        shape: &Shape<'_>,
        host: &H,
        start: usize,
    ) -> Result<(), Error<N>> {
        self.graph.cut(None)?;
        self.label(engine, shape, host);
        let mut labelled: Labelled<'_, N, E> = Labelled { graph: &mut self.graph, engine, labels: &self.buffers.array };
        if let Err(index) = self.sharing.decide(&mut labelled, start) {
            return Err(Error::TooLarge(self.graph.vertices[index].node));
        }
        let sharing: &Sharing = &self.sharing;
        if (0..self.graph.vertices.len()).any(|index| sharing.keeps(index)) {
            let mut outcome: Result<(), Error<N>> = self.graph.cut(Some(&|index| sharing.keeps(index)));
            if outcome.is_ok() {
                mem::swap(&mut self.first_labels, &mut self.buffers.array);
                self.label(engine, shape, host);
                outcome = self.cover(engine, shape, host, start);
                if outcome.is_ok() {
                    return Ok(());
                }
                mem::swap(&mut self.first_labels, &mut self.buffers.array);
            }
            // Some user had no rule for a leaf after all, so the first labels must do.
            self.graph.cut(None)?;
            if !self.sharing.can_fold(&self.graph) {
                return outcome;
            }
        }
        self.cover(engine, shape, host, start)
    }

    fn label<H: Nodes<Node = N>, E: Engine<Label = L>>(&mut self, engine: &mut E, shape: &Shape<'_>, host: &H) {
        let view: View<'_, H> =
            View { graph: &self.graph, host, shape, operands: Cell::new(mem::take(&mut self.operands)) };
        // The nodes are numbered in order, which is all that can fail.
        _ = self.buffers.label_array(engine, &view, 0..2 * self.graph.vertices.len());
        self.operands = view.operands.take();
    }

    fn cover<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &E,
        shape: &Shape<'_>,
        host: &H,
        start: usize,
    ) -> Result<(), Error<N>> {
        let view: View<'_, H> = View { graph: &self.graph, host, shape, operands: Cell::new(Vec::new()) };
        let kept = self.graph.vertices.iter().enumerate().filter(|(_, vertex)| vertex.kept);
        self.order.clear();
        self.order
            .extend(kept.map(|(index, vertex)| (vertex.facts.epoch, vertex.facts.effect == Effect::Store, index)));
        if shape.flags.is_empty() {
            self.order.sort_unstable()
        } else {
            self.flags.schedule(&self.graph, shape, &mut self.order)
        }
        self.trees.clear();
        self.nodes.clear();
        self.forms.clear();
        for &(_, _, index) in &self.order {
            let goal: usize = self.graph.vertices[index].goal(engine, self.buffers.array[2 * index + 1], start);
            let Buffers { array, node_tasks, moves, .. } = &mut self.buffers;
            let (labels, first): (ViewLabels<'_, N, L>, usize) = (ViewLabels(&self.graph, array), self.forms.len());
            let mut price =
                |node: usize, goal: usize| cover((engine, &&view), &labels, (node, goal), node_tasks, moves);
            let cost: Result<u64, Error<usize>> = match shape.flags {
                [] => price(2 * index + 1, goal),
                _ => self.flags.follow(engine, &labels, (2 * index + 1, goal), price),
            };
            let cost: u64 = cost.map_err(|error| error.map(|node| view.host_node(node)))?;
            if shape.flags.is_empty() {
                let Tiles(nodes, forms): Tiles<'_, usize> = moves.tiles();
                self.nodes.extend(nodes.iter().map(|&node| view.host_node(node)));
                self.forms.extend(forms);
            } else {
                self.nodes.extend(self.flags.steps.iter().rev().map(|step| view.host_node(step.0)));
                self.forms.extend(self.flags.steps.iter().rev().map(|step| step.1));
            }
            self.trees.push(Tree(cost, first, self.forms.len()));
        }
        Ok(())
    }
}
