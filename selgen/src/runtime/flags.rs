//! Several results, and flags, in a block.
//!
//! A shared node with several results is computed once, as a load is. Flags last only until some rule changes them, so
//! the covers are followed in the order of their code, with a note of the step that changed them last:
//!
//! - Code that would set the flags to what they hold already gives way to the rule for their leaf. That code is
//!   not even visited, so a comparison takes no longer for having many readers.
//! - A result that is taken from the flags after they have changed is *stale*. It is then made a tree of its own, right
//!   after its node, so that it is kept as a value, and the block is covered again.

use super::Vec;
use super::dag::{Effect, Graph, Vertex, ViewLabels};
use super::host::Error;
use super::label::Engine;
use super::shape::{FlagUse, Operand, Shape};

/// After this many rounds with stale results, every result in the flags is kept as a value.
const ROUNDS: usize = 2;

/// A step that changed the flags: its node of the view, and its form.
type Setter = Option<(usize, u32)>;

/// A node of the view, its goal, and whether the operands of its rule have been derived.
#[derive(Clone, Copy)]
struct Task(usize, usize, bool);

/// The cost of an operand, and whether that is less than its label says because it uses flags again.
#[derive(Clone, Copy)]
struct Derived(u64, bool);

impl Derived {
    const NOTHING: Derived = Derived(0, false);

    fn plus(self, other: Derived) -> Derived {
        Derived(self.0.saturating_add(other.0), self.1 || other.1)
    }
}

pub struct Flags {
    /// The vertices that take a result from the flags, and may be moved up to their child.
    follows: Vec<bool>,
    /// The vertices whose flags are read, and those in the same epoch that depend on them.
    late: Vec<bool>,
    setter: Setter,
    stale: Vec<usize>,
    tasks: Vec<Task>,
    derived: Vec<Derived>,
    /// For each operand of one rule.
    operands: Vec<Derived>,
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
            tasks: Vec::new(),
            derived: Vec::new(),
            operands: Vec::new(),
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
            let is_read: bool = vertex.users == 1 && shape.is(graph.vertices[vertex.user].op, Shape::IN_FLAGS);
            let Vertex { facts, op, .. } = &mut graph.vertices[index];
            self.follows.push(is_pure && shape.is(*op, Shape::IN_FLAGS));
            if self.follows[index] {
                facts.epoch = ready;
            } else if is_pure && is_shared && shape.is(*op, Shape::RESULTS) && facts.value.is_some() {
                facts.effect = Effect::Load;
            } else if is_pure && is_read {
                // It sets the flags anew wherever its one user is folded, so it must not be kept for that user's readers.
                facts.value = None;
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

    /// Follows the next cover into `steps`, and gives its cost. `price` gives that of a goal at a node whatever the
    /// flags hold, or the reason why it has no cover.
    pub fn follow<N: Copy, E: Engine>(
        &mut self,
        engine: &E,
        labels: &ViewLabels<'_, N, E::Label>,
        (root, goal): (usize, usize),
        mut price: impl FnMut(usize, usize) -> Result<u64, Error<usize>>,
    ) -> Result<u64, Error<usize>> {
        let (shape, graph): (Shape<'_>, &Graph<N>) = (engine.shape(), labels.0);
        self.steps.clear();
        self.derived.clear();
        self.tasks.clear();
        self.tasks.push(Task(root, goal, false));
        while let Some(Task(node, goal, is_ready)) = self.tasks.pop() {
            let Some(form) = engine.choice(labels.1[node], goal) else {
                return price(node, goal).and(Err(Error::NoCover(node)));
            };
            let (FlagUse(keeps, _, leaf, read), step): (FlagUse, (usize, u32)) =
                (shape.flags[form], (node, form as u32));
            let operands: &[Operand] = shape.operands_of(shape.forms[form]);
            // A cut node's leaf needs no test either, while the flags are as its own tree left them.
            let is_held =
                |(at, form): (usize, u32)| (at == node || at == (node | 1)) && shape.flags[form as usize].2 == leaf;
            if is_ready {
                let below: Derived = self.take_operands(graph, &shape, node, operands, &mut price)?;
                self.derived.push(below.plus(Derived(labels.own_cost(engine, node, goal, shape.forms[form]), false)));
                if let Some(path) = operands.get(read as usize).map(|&operand| shape.path_of(operand)) {
                    // The flags are those of a node if a rule for its own operator has set them.
                    let is_own =
                        |(at, form): (usize, u32)| at == (graph.below(node, path) | 1) && !shape.is_chain(form);
                    if !self.setter.is_some_and(is_own) {
                        self.stale.push(graph.below(node, &path[..path.len() - 1]) / 2);
                    }
                }
                self.steps.push(step);
                self.setter = if keeps { self.setter } else { Some(step) };
            } else if leaf != FlagUse::NONE && self.setter.is_some_and(is_held) {
                self.steps.push((node, leaf));
                self.derived.push(Derived(0, true));
            } else {
                self.tasks.push(Task(node, goal, true));
                for &operand in operands.iter().rev().filter(|operand| !operand.1) {
                    let nodes = graph.reach(node, shape.path_of(operand)).rev();
                    self.tasks.extend(nodes.map(|at| Task(at, operand.0.into(), false)));
                }
            }
        }
        Ok(self.derived.pop().map_or(0, |whole| whole.0))
    }

    /// Takes a rule's operands off `derived`, and adds them up. A copy saves what the operand that it repeats has saved.
    fn take_operands<N: Copy>(
        &mut self,
        graph: &Graph<N>,
        shape: &Shape<'_>,
        node: usize,
        operands: &[Operand],
        price: &mut impl FnMut(usize, usize) -> Result<u64, Error<usize>>,
    ) -> Result<Derived, Error<usize>> {
        self.operands.clear();
        self.operands.resize(operands.len(), Derived::NOTHING);
        for (sum, &operand) in self.operands.iter_mut().zip(operands).rev().filter(|(_, operand)| !operand.1) {
            let first: usize = self.derived.len() - graph.members(node, shape.path_of(operand));
            *sum = self.derived.drain(first..).fold(Derived::NOTHING, Derived::plus);
        }
        let mut total: Derived = Derived::NOTHING;
        for &operand in operands {
            let original: Derived = self.operands[operand.4 as usize];
            if !operand.1 || original.1 {
                total = total.plus(original);
                continue;
            }
            for at in graph.reach(node, shape.path_of(operand)) {
                total = total.plus(Derived(price(at, operand.0.into())?, false));
            }
        }
        Ok(total)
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
