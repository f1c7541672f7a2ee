//! Selection at run time, on the host's own nodes, with no code generated.

use crate::api::Spec;
use crate::grammar::{AttributeId, Form, FormId, Grammar, HostCostId, NonterminalId, OpId, PredicateId, Rule, RuleId};
use crate::ids::Id;
use crate::interpret::{Burs, Dp};
use crate::plan::{Engine, Plan};
use crate::runtime::block::Block;
use crate::runtime::dag::{Effect, Facts};
use crate::runtime::host::{Error, Nodes, Payload};
use crate::runtime::label::{self, Buffers};
use crate::runtime::shape::Shape;
use crate::runtime::sweep::Sweep;
use crate::runtime::walk::Tile;
use std::fmt;

/// The host's IR, for a [`Matcher`]. A generated matcher has a trait of its own like this one, with the
/// spec's names in it.
///
/// ```
/// use selgen::{Engine, Ir, OpId, Payload, Spec};
///
/// enum Expr { Number(i64), Sum(Box<[Expr; 2]>) }
/// struct Host<'a> { number: OpId, sum: OpId, tree: &'a Expr }
///
/// impl<'a> Ir for Host<'a> {
///     type Node = &'a Expr;
///     fn op(&self, node: &'a Expr) -> Option<OpId> {
///         Some(if let Expr::Number(_) = node { self.number } else { self.sum })
///     }
///     fn child(&self, node: &'a Expr, index: usize) -> Option<&'a Expr> {
///         if let Expr::Sum(children) = node { children.get(index) } else { None }
///     }
///     fn id(&self, node: &'a Expr) -> usize {
///         std::ptr::from_ref(node).addr()
///     }
///     fn payload(&self, node: &'a Expr) -> Payload<'_> {
///         if let Expr::Number(value) = node { Payload::Int(*value) } else { Payload::None }
///     }
/// }
///
/// let spec = Spec::parse("toy", "
///     op NUM/0 ADD/2
///     commutative ADD
///     load:  reg -> NUM                                  cost 1
///     add:   reg -> ADD(reg, reg)                        cost 1
///     quick: reg -> ADD(reg, c:NUM) when c in 1..=8      cost 1
/// ")?;
/// let tree = Expr::Sum(Box::new([Expr::Number(3), Expr::Number(100)]));
/// let host = Host { number: spec.operator("NUM").unwrap(), sum: spec.operator("ADD").unwrap(), tree: &tree };
///
/// let matcher = spec.matcher(Engine::Auto)?;
/// let mut selector = matcher.selector();
/// let cover = selector.select(&host, host.tree).ok().unwrap();
/// assert_eq!(cover.cost(), 2);
/// let names: Vec<_> = cover.steps().filter_map(|step| spec.rule_name(step.rule())).collect();
/// assert_eq!(names, ["load", "quick"]);
/// let constant = cover.steps().last().unwrap().operand("c").unwrap();
/// assert_eq!(host.payload(constant), Payload::Int(3));
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
pub trait Ir {
    /// A reference to a node, or its index.
    type Node: Copy;

    /// The node's operator, or `None` if the spec has none for it.
    fn op(&self, node: Self::Node) -> Option<OpId>;

    /// The child at `index`, or `None` past the last.
    fn child(&self, node: Self::Node, index: usize) -> Option<Self::Node>;

    /// A number that no other node has: its index or its address.
    fn id(&self, node: Self::Node) -> usize;

    /// The value that guards and templates see.
    fn payload(&self, _node: Self::Node) -> Payload<'_> {
        Payload::None
    }

    /// For arrays: the node's operator and the `id`s of its first two children, with any number for a child
    /// that it lacks. By default the node is checked through the other methods. A host whose array is known
    /// to be well formed can just return its fields, which is faster.
    fn flat(&self, _node: Self::Node) -> Option<(OpId, [usize; 2])> {
        None
    }

    /// The value of an attribute that the node's operator declares. For an enum it is the index of a variant.
    fn attribute(&self, _node: Self::Node, _name: &str) -> Option<i64> {
        None
    }

    /// The answer of a `host predicate` for the rule at `root`, given the operands that the guard names.
    fn predicate(&self, _name: &str, _root: Self::Node, _operands: &[Self::Node]) -> bool {
        false
    }

    /// The answer of a `host cost` for the rule at `root`, or `None` if the rule does not apply.
    fn cost(&self, _name: &str, _root: Self::Node, _operands: &[Self::Node]) -> Option<u32> {
        None
    }
}

/// What [`Selector::select_block`] needs to know besides.
pub trait Dag: Ir {
    /// How often the node's value is used, in this block and in others.
    fn uses(&self, node: Self::Node) -> u32;

    /// What the node does besides computing its value.
    fn effect(&self, node: Self::Node) -> Effect;

    /// How many nodes with [`Effect::Store`] come before this one.
    fn epoch(&self, node: Self::Node) -> u32;

    /// If the node's value can be kept, the leaf that its users then see. The spec's `value` line for that
    /// leaf says as which nonterminal the node is computed.
    fn value(&self, node: Self::Node) -> Option<OpId>;
}

/// An [`Ir`] as the engines see it. The grammar gives the names by which the host is asked.
pub struct Host<'a, I>(pub Option<&'a Grammar>, pub &'a I);

impl<I: Ir> Host<'_, I> {
    #[inline(always)]
    fn flat(&self, shape: &Shape<'_>, node: I::Node) -> Option<(usize, [usize; 2])> {
        let given: Option<(usize, [usize; 2])> = self.1.flat(node).map(|(op, children)| (op.index(), children));
        given.or_else(|| label::flat(shape, self, node))
    }
}

impl<I: Ir> Nodes for Host<'_, I> {
    type Node = I::Node;

    #[inline(always)]
    fn op(&self, node: I::Node) -> Option<usize> {
        self.1.op(node).map(OpId::index)
    }

    #[inline(always)]
    fn child(&self, node: I::Node, index: usize) -> Option<I::Node> {
        self.1.child(node, index)
    }

    #[inline(always)]
    fn id(&self, node: I::Node) -> usize {
        self.1.id(node)
    }

    #[inline(always)]
    fn payload(&self, node: I::Node) -> Payload<'_> {
        self.1.payload(node)
    }

    fn attribute(&self, node: I::Node, attribute: usize) -> Option<i64> {
        self.1.attribute(node, &self.0?.attributes[AttributeId::new(attribute)].name)
    }

    fn predicate(&self, predicate: usize, root: I::Node, operands: &[I::Node]) -> bool {
        self.0.is_some_and(|grammar| {
            self.1.predicate(&grammar.predicates[PredicateId::new(predicate)].name, root, operands)
        })
    }

    fn cost(&self, cost: usize, root: I::Node, operands: &[I::Node]) -> Option<u32> {
        self.1.cost(&self.0?.host_costs[HostCostId::new(cost)].name, root, operands)
    }
}

/// A spec's tables, ready to use. Threads can share one. [`Ir`] has an example.
pub struct Matcher {
    spec: Spec,
    plan: Plan,
}

impl Matcher {
    #[doc(hidden)]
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
        let running: Running<'_, N> = match &plan.tables {
            Some(tables) => Running::Burs(Burs::new(plan, tables), Buffers::empty(), Block::empty()),
            None => Running::Dp(Dp::new(plan), Buffers::empty(), Block::empty()),
        };
        Selector { plan, running, sweep: Sweep::empty() }
    }

    #[doc(hidden)]
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Matcher").field(&self.spec).field(&self.engine()).finish()
    }
}

enum Running<'m, N> {
    Burs(Burs<'m>, Buffers<N, u16>, Block<N, u16>),
    Dp(Dp<'m>, Buffers<N, u32>, Block<N, u32>),
}

/// Runs `$body` with whichever engine `$running` holds.
macro_rules! with_engine {
    ($running:expr, |$engine:ident, $buffers:pat_param, $block:pat_param| $body:expr) => {
        match $running {
            Running::Burs($engine, $buffers, $block) => $body,
            Running::Dp($engine, $buffers, $block) => $body,
        }
    };
}

/// Finds covers, and keeps its memory from one tree to the next. [`Ir`] has an example.
pub struct Selector<'m, N> {
    plan: &'m Plan,
    running: Running<'m, N>,
    sweep: Sweep<N>,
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
            let cost: u64 = buffers.cover_tree(engine, &host, root, goal)?;
            Ok(Cover { plan: self.plan, ir, cost, tiles: &buffers.tiles })
        })
    }

    /// Only the first half of [`select_as`](Self::select_as), for benchmarks.
    #[doc(hidden)]
    pub fn label<I: Ir<Node = N>>(&mut self, ir: &I, root: N) -> Result<(), Error<N>> {
        with_engine!(&mut self.running, |engine, buffers, _| buffers.label_tree(
            engine,
            &Host(Some(&self.plan.grammar), ir),
            root
        ))
    }

    fn goal(&self, goal: NonterminalId, root: N) -> Result<usize, Error<N>> {
        Some(goal.index()).filter(|&goal| goal < self.plan.grammar.nonterminals.len()).ok_or(Error::NoCover(root))
    }

    /// Labels a whole array in one loop. `nodes` are all its nodes, children
    /// before their parents, and [`Ir::id`] must number them from 0.
    pub fn label_array<'a, I: Ir<Node = N>>(
        &'a mut self,
        ir: &'a I,
        nodes: impl ExactSizeIterator<Item = N>,
    ) -> Result<Labelled<'a, 'm, I>, Error<N>> {
        let host: Host<'_, I> = Host(Some(&self.plan.grammar), ir);
        let shape: Shape<'_> = self.plan.shape();
        with_engine!(&mut self.running, |engine, buffers, _| buffers
            .label_array(engine, &host, nodes, |_, node| host.flat(&shape, node)))?;
        Ok(Labelled { selector: self, ir })
    }

    /// Covers all the trees in an array, which is the fastest way. `nodes` are as for
    /// [`label_array`](Self::label_array). Each node that no other uses is covered as `goal`, and none may have two users.
    pub fn select_array<'a, I: Ir<Node = N>>(
        &'a mut self,
        ir: &'a I,
        nodes: impl DoubleEndedIterator<Item = N> + ExactSizeIterator + Clone,
        goal: NonterminalId,
    ) -> Result<Forest<'a, I>, Error<N>> {
        let goal: usize = nodes.clone().next_back().map_or(Ok(0), |last| self.goal(goal, last))?;
        self.label_array(ir, nodes.clone())?;
        let (host, shape): (Host<'_, I>, Shape<'_>) = (Host(Some(&self.plan.grammar), ir), self.plan.shape());
        with_engine!(&mut self.running, |engine, buffers, _| self.sweep.run(
            buffers,
            (engine, &host),
            nodes,
            |node| host.flat(&shape, node),
            goal
        ))?;
        Ok(Forest { plan: self.plan, ir, sweep: &self.sweep })
    }

    /// Cuts a basic block into trees and covers them. `roots` are its statements, in order, and any values
    /// that only other blocks use. The covers come in the order in which their code must be emitted.
    pub fn select_block<'a, I: Dag<Node = N>>(
        &'a mut self,
        ir: &'a I,
        roots: impl IntoIterator<Item = N>,
    ) -> Result<impl ExactSizeIterator<Item = Cover<'a, I>> + 'a, Error<N>> {
        let plan: &'a Plan = self.plan;
        let facts = |node: N| {
            let value: Option<(usize, usize)> = match ir.value(node) {
                Some(leaf) => Some((leaf.index(), plan.grammar.operators.get(leaf.index())?.value?.index())),
                None => None,
            };
            Some(Facts { uses: ir.uses(node), effect: ir.effect(node), epoch: ir.epoch(node), value })
        };
        let covers = with_engine!(&mut self.running, |engine, _, block| {
            block.select(
                engine,
                &Host(Some(&plan.grammar), ir),
                roots.into_iter(),
                facts,
                plan.grammar.start.index(),
            )?;
            block.covers()
        });
        Ok(covers.map(move |(cost, tiles)| Cover { plan, ir, cost, tiles }))
    }

    /// The same selector, with its memory, for another type of node. A host whose nodes are references
    /// uses it to go on to a tree with another lifetime.
    pub fn recycle<M: Copy>(self) -> Selector<'m, M> {
        let running: Running<'m, M> = match self.running {
            Running::Burs(engine, buffers, block) => Running::Burs(engine, buffers.recycle(), block.recycle()),
            Running::Dp(engine, buffers, block) => Running::Dp(engine, buffers.recycle(), block.recycle()),
        };
        Selector { plan: self.plan, running, sweep: self.sweep.recycle() }
    }
}

/// An array whose nodes have been labelled, by [`Selector::label_array`].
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
            Ok(Cover { plan, ir: self.ir, cost, tiles: &buffers.tiles })
        })
    }
}

/// The rules that cover a tree. [`Ir`] has an example.
pub struct Cover<'a, I: Ir> {
    plan: &'a Plan,
    ir: &'a I,
    cost: u64,
    pub(crate) tiles: &'a [Tile<I::Node>],
}

impl<'a, I: Ir> Cover<'a, I> {
    /// The sum of the rules' costs.
    pub fn cost(&self) -> u64 {
        self.cost
    }

    /// The root of the tree.
    pub fn root(&self) -> I::Node {
        self.tiles[0].node
    }

    /// Each use of a rule, after the steps that derive its operands, which come in the order in which
    /// the rule writes them.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'a, I>> + ExactSizeIterator + use<'a, I> {
        let (plan, ir): (&Plan, &I) = (self.plan, self.ir);
        self.tiles.iter().rev().map(move |tile| Step {
            plan,
            ir,
            node: tile.node,
            form: FormId::new(tile.form as usize),
        })
    }
}

/// The rules that cover all the trees in an array, from [`Selector::select_array`].
pub struct Forest<'a, I: Ir> {
    plan: &'a Plan,
    ir: &'a I,
    sweep: &'a Sweep<I::Node>,
}

impl<'a, I: Ir> Forest<'a, I> {
    /// The sum of the rules' costs.
    pub fn cost(&self) -> u64 {
        self.sweep.cost
    }

    /// Each use of a rule, in the order of the array, so operands come before their users.
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = Step<'a, I>> + ExactSizeIterator + use<'a, I> {
        let (plan, ir): (&Plan, &I) = (self.plan, self.ir);
        self.sweep.steps().map(move |(node, form)| Step { plan, ir, node, form: FormId::new(form as usize) })
    }
}

/// One use of a rule in a [`Cover`]. [`Ir`] has an example.
pub struct Step<'a, I: Ir> {
    plan: &'a Plan,
    ir: &'a I,
    node: I::Node,
    form: FormId,
}

impl<I: Ir> Step<'_, I> {
    fn shape(&self) -> (&Form, &Rule) {
        let form: &Form = &self.plan.forms.all[self.form];
        (form, &self.plan.grammar.rules[form.rule])
    }

    /// The rule.
    pub fn rule(&self) -> RuleId {
        self.shape().0.rule
    }

    /// The rule's place in the spec, from 0, after families are expanded.
    #[inline]
    pub fn index(&self) -> usize {
        self.plan.shape().forms[self.form.index()].0 as usize
    }

    /// The node at the root of the rule's pattern.
    pub fn node(&self) -> I::Node {
        self.node
    }

    /// The node that the pattern calls `name`.
    pub fn operand(&self, name: &str) -> Option<I::Node> {
        self.shape()
            .1
            .pattern
            .iter()
            .position(|node| node.name.as_deref() == Some(name))
            .map(|index| self.pattern_node(index))
    }

    /// The nodes of the pattern's nonterminals, as the rule writes them, without repeats. Each has been
    /// derived by an earlier step.
    pub fn operands(&self) -> impl Iterator<Item = I::Node> {
        self.shape().1.operands().map(|(index, _)| self.pattern_node(index))
    }

    /// The node under the pattern's node of this index, in the prefix order in which it is written.
    #[doc(hidden)]
    pub fn pattern_node(&self, index: usize) -> I::Node {
        let path: &[u16] = self.plan.forms.path(self.shape().0.places[index]);
        crate::runtime::host::descend(&Host(Some(&self.plan.grammar), self.ir), self.node, path)
    }

    #[doc(hidden)]
    pub fn form(&self) -> FormId {
        self.form
    }
}
