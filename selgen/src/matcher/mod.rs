//! Selection at run time, on the host's own nodes, with no code generated.
//!
//! Besides the types at the top of the crate, a back end uses [`numeric`], the generators use [`plan`], and the command
//! uses [`tree`] and [`print`](mod@print).

mod cover;
mod features;
pub(crate) mod interpreter;
mod ir;
pub mod numeric;
mod pieces;
pub mod plan;
pub mod print;
pub mod tree;
mod whole;

pub use cover::{Cover, Forest, Step};
pub(crate) use ir::Host;
pub use ir::{Dag, Ir};

use crate::grammar::{NonterminalId, TieOrder};
use crate::runtime::block::Block;
use crate::runtime::cache::Cache;
use crate::runtime::dag::Facts;
use crate::runtime::host::Error;
use crate::runtime::label::{Buffers, Engine as _};
use crate::spec::interface::Spec;
use interpreter::{Burs, Dp, OnDemand};
use plan::{Engine, Plan};
use selgen_source::Diagnostics;
use std::fmt;

/// A spec's tables, ready to use. Threads can share one. [`Ir`] has an example.
pub struct Matcher {
    spec: Spec,
    plan: Plan,
}

impl Spec {
    /// The tables for an engine, which a matcher runs and a generator prints.
    pub fn plan(&self, engine: Engine) -> Result<Plan, Diagnostics> {
        Ok(Plan::new(self.grammar().clone(), engine, TieOrder::Lburg)?)
    }

    /// Builds a matcher that runs at once, with no code generated.
    pub fn matcher(&self, engine: Engine) -> Result<Matcher, Diagnostics> {
        Ok(Matcher::new(self.clone(), self.plan(engine)?))
    }
}

impl Matcher {
    /// A matcher that runs `plan`, which must have been made from `spec`.
    pub fn new(spec: Spec, plan: Plan) -> Matcher {
        Matcher { spec, plan }
    }

    /// The spec that it was built from.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The engine that it uses, which is never `Auto`.
    pub fn engine(&self) -> Engine {
        self.plan.engine()
    }

    /// A selector for nodes of type `N`.
    pub fn selector<N: Copy>(&self) -> Selector<'_, N> {
        let plan: &Plan = &self.plan;
        let running: Running<'_, N> = match (&plan.tables, &plan.on_demand) {
            (Some(tables), _) => Running::Burs(Burs::new(plan, tables), Buffers::empty(), Block::empty()),
            (_, Some(tables)) => Running::OnDemand(OnDemand::new(plan, tables), Buffers::empty(), Block::empty()),
            _ => Running::Dp(Dp::new(plan), Buffers::empty(), Block::empty()),
        };
        Selector { plan, running }
    }

    /// The tables that it runs.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Matcher").field(&self.spec).field(&self.engine()).finish()
    }
}

#[expect(clippy::large_enum_variant, reason = "a selector has only one")]
enum Running<'m, N> {
    Burs(Burs<'m>, Buffers<N, u16>, Block<N, u16>),
    OnDemand(OnDemand<'m>, Buffers<N, u32>, Block<N, u32>),
    Dp(Dp<'m>, Buffers<N, u32>, Block<N, u32>),
}

/// Runs `$body` with whichever engine `$running` holds.
macro_rules! with_engine {
    ($running:expr, |$engine:ident, $buffers:pat_param, $block:pat_param| $body:expr) => {
        match $running {
            Running::Burs($engine, $buffers, $block) => $body,
            Running::OnDemand($engine, $buffers, $block) => $body,
            Running::Dp($engine, $buffers, $block) => $body,
        }
    };
}

/// Finds covers, and keeps its memory from one tree to the next. [`Ir`] has an example.
pub struct Selector<'m, N> {
    plan: &'m Plan,
    running: Running<'m, N>,
}

impl<'m, N: Copy> Selector<'m, N> {
    /// The least-cost cover of the tree at `root` as the start symbol.
    pub fn select<'a, I: Ir<Node = N>>(&'a mut self, ir: &'a I, root: N) -> Result<Cover<'a, I>, Error<N>> {
        self.select_as(ir, root, self.plan.grammar.start)
    }

    /// The least-cost cover of the tree at `root` as `goal`.
    pub fn select_as<'a, I: Ir<Node = N>>(
        &'a mut self,
        ir: &'a I,
        root: N,
        goal: NonterminalId,
    ) -> Result<Cover<'a, I>, Error<N>> {
        let host: Host<'_, I> = Host(Some(&self.plan.grammar), ir);
        let goal: usize = self.goal(goal, root)?;
        with_engine!(&mut self.running, |engine, buffers, _| {
            buffers.label_tree(engine, &host, root)?;
            let cost: u64 = buffers.cover_tree(engine, &host, goal)?;
            Ok(Cover { plan: self.plan, ir, cost, tiles: buffers.moves.tiles() })
        })
    }

    /// Labels the tree and reads no cover off it. Benchmarks time this half of [`select_as`](Self::select_as).
    pub fn label<I: Ir<Node = N>>(&mut self, ir: &I, root: N) -> Result<(), Error<N>> {
        let host: Host<'_, I> = Host(Some(&self.plan.grammar), ir);
        with_engine!(&mut self.running, |engine, buffers, _| buffers.label_tree(engine, &host, root))
    }

    /// Exchanges the cache of the `on-demand` engine for another of the same matcher, before the selector is first used
    /// or after it is last.
    pub(crate) fn swap_cache(&mut self, cache: &mut Cache) {
        if let Running::OnDemand(engine, ..) = &mut self.running {
            std::mem::swap(&mut engine.cache, cache);
        }
    }

    fn goal(&self, goal: NonterminalId, root: N) -> Result<usize, Error<N>> {
        if goal.index() < self.plan.grammar.nonterminals.len() { Ok(goal.index()) } else { Err(Error::NoCover(root)) }
    }

    /// Labels a whole array in one loop. `nodes` are all its nodes, children
    /// before their parents, and [`Ir::id`] must number them from 0.
    pub fn label_array<'a, I: Ir<Node = N>>(
        &'a mut self,
        ir: &'a I,
        nodes: impl ExactSizeIterator<Item = N>,
    ) -> Result<Labelled<'a, 'm, I>, Error<N>> {
        let host: Host<'_, I> = Host(Some(&self.plan.grammar), ir);
        with_engine!(&mut self.running, |engine, buffers, _| {
            engine.clear();
            buffers.label_array(engine, host, nodes)
        })?;
        Ok(Labelled { selector: self, ir })
    }

    /// Covers all the trees in an array, which with `burs` is the fastest way. `nodes` are as for
    /// [`label_array`](Self::label_array). Each node that no other uses is covered as `goal`, and none may have two users.
    ///
    /// ```
    /// use selgen::{Engine, Error, Ir, OpId, Spec};
    ///
    /// struct Array(Vec<(OpId, Vec<usize>)>);
    /// impl Ir for Array {
    ///     type Node = usize;
    ///     fn op(&self, node: usize) -> Option<OpId> { Some(self.0[node].0) }
    ///     fn child(&self, node: usize, index: usize) -> Option<usize> { self.0[node].1.get(index).copied() }
    ///     fn id(&self, node: usize) -> usize { node }
    /// }
    ///
    /// let spec = Spec::parse("toy", "op NUM/0 NEG/1\nreg -> NUM cost 1\nreg -> NEG(reg) cost 2")?;
    /// let [num, neg] = ["NUM", "NEG"].map(|name| spec.operator(name).unwrap());
    /// let array = Array(vec![(num, vec![]), (neg, vec![0]), (num, vec![]), (neg, vec![])]);
    /// let matcher = spec.matcher(Engine::Auto)?;
    /// let mut selector = matcher.selector();
    ///
    /// let forest = selector.select_array(&array, 0..3, spec.start())?;
    /// assert_eq!(forest.cost(), 4);
    /// assert_eq!(forest.steps().map(|step| step.node()).collect::<Vec<_>>(), [0, 1, 2]);
    ///
    /// let mut labelled = selector.label_array(&array, 0..4)?;
    /// assert_eq!(labelled.cover(1, spec.start())?.cost(), 3);
    /// assert_eq!(labelled.cover(3, spec.start()).err(), Some(Error::WrongChildren(3)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn select_array<'a, I: Ir<Node = N>>(
        &'a mut self,
        ir: &'a I,
        nodes: impl DoubleEndedIterator<Item = N> + ExactSizeIterator + Clone,
        goal: NonterminalId,
    ) -> Result<Forest<'a, I>, Error<N>> {
        let goal: usize = nodes.clone().next_back().map_or(Ok(0), |last| self.goal(goal, last))?;
        self.label_array(ir, nodes.clone())?;
        let host: Host<'_, I> = Host(Some(&self.plan.grammar), ir);
        with_engine!(&mut self.running, |engine, buffers, _| {
            let cost: u64 = buffers.sweep(engine, host, nodes, goal)?;
            Ok(Forest(Cover { plan: self.plan, ir, cost, tiles: buffers.moves.tiles() }))
        })
    }

    /// Cuts a basic block into trees and covers them. `roots` are its statements, in order, and any values
    /// that only other blocks use. The covers come in the order in which their code must be emitted.
    pub fn select_block<'a, I: Dag<Node = N>>(
        &'a mut self,
        ir: &'a I,
        roots: impl IntoIterator<Item = N>,
    ) -> Result<impl ExactSizeIterator<Item = Cover<'a, I>> + 'a, Error<N>> {
        let plan: &'a Plan = self.plan;
        let host: Host<'_, I> = Host(Some(&plan.grammar), ir);
        let facts = |node: N| {
            let value: Option<(usize, usize)> = match ir.value(node) {
                Some(leaf) => Some((leaf.index(), plan.grammar.operators.get(leaf.index())?.value?.index())),
                None => None,
            };
            Some(Facts { uses: ir.uses(node), effect: ir.effect(node), epoch: ir.epoch(node), value })
        };
        let covers = with_engine!(&mut self.running, |engine, _, block| {
            block.select(engine, &plan.shape(), &host, roots.into_iter(), facts, plan.grammar.start.index())?;
            block.covers()
        });
        Ok(covers.map(move |(cost, tiles)| Cover { plan, ir, cost, tiles }))
    }

    /// The same selector, with its memory, for another type of node. A host whose nodes are references
    /// uses it to go on to a tree with another lifetime.
    ///
    /// ```
    /// let matcher = selgen::Spec::parse("toy", "op NUM/0\nreg -> NUM")?.matcher(selgen::Engine::Auto)?;
    /// let tree = selgen::Tree::parse(matcher.spec(), "NUM")?;
    /// let mut selector = matcher.selector::<&str>().recycle::<usize>();
    /// assert_eq!(selector.select(&tree, selgen::Tree::ROOT)?.root(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn recycle<M: Copy>(self) -> Selector<'m, M> {
        let running: Running<'m, M> = match self.running {
            Running::Burs(engine, buffers, block) => Running::Burs(engine, buffers.recycle(), block.recycle()),
            Running::OnDemand(engine, buffers, block) => Running::OnDemand(engine, buffers.recycle(), block.recycle()),
            Running::Dp(engine, buffers, block) => Running::Dp(engine, buffers.recycle(), block.recycle()),
        };
        Selector { plan: self.plan, running }
    }
}

/// An array whose nodes have been labelled, by [`Selector::label_array`]. [`Selector::select_array`] has an
/// example.
pub struct Labelled<'a, 'm, I: Ir> {
    selector: &'a mut Selector<'m, I::Node>,
    ir: &'a I,
}

impl<I: Ir> Labelled<'_, '_, I> {
    /// The least-cost cover of the tree at `root` as `goal`.
    pub fn cover(&mut self, root: I::Node, goal: NonterminalId) -> Result<Cover<'_, I>, Error<I::Node>> {
        let (plan, goal): (&Plan, usize) = (self.selector.plan, self.selector.goal(goal, root)?);
        with_engine!(&mut self.selector.running, |engine, buffers, _| {
            let cost: u64 = buffers.cover_array(engine, &Host(Some(&plan.grammar), self.ir), root, goal)?;
            Ok(Cover { plan, ir: self.ir, cost, tiles: buffers.moves.tiles() })
        })
    }
}
