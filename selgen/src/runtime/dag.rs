//! A basic block as a DAG: its nodes in an order that puts children first, and the edges that are cut.
//!
//! A node that is cut is covered once, as a tree of its own, and its users see a leaf in its place. Nothing is known
//! of that value, so the leaf has no payload and is equal only to itself. Whatever else a tree holds is computed in one
//! epoch, that is, between the same two stores, and so equal subtrees have equal values.

use super::host::{Error, Nodes, Payload};
use super::label::{Engine, Flat, recycle};
use super::shape::{Form, Link, Shape, members};
use super::walk::Layout;
use super::{Vec, cell::Cell};

/// What a node does besides computing its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing. It may be computed later than it stands, and more than once.
    Pure,
    /// It reads memory, so it must be computed once, in its own epoch.
    Load,
    /// It stores, calls, or must keep its place for another reason. The epoch rises after it.
    Store,
}

/// What the host says about a node of a block.
#[derive(Clone, Copy)]
pub struct Facts {
    pub uses: u32,
    pub effect: Effect,
    pub epoch: u32,
    /// The leaf that stands for its value, and the nonterminal as which that value is computed.
    pub value: Option<(usize, usize)>,
}

pub struct Vertex<N> {
    pub node: N,
    pub facts: Facts,
    pub op: usize,
    /// Where its edges start, and how many they are.
    pub edges: usize,
    arity: usize,
    /// How many edges lead to it, and from where the last one does.
    pub users: u32,
    pub user: usize,
    /// Its users. If it has only one, which cannot be kept and has more than [`GROWTH`] readers, it has those.
    pub readers: u32,
    pub is_root: bool,
    /// It is a tree of its own.
    pub kept: bool,
    /// Some user covers it as a part of that user's tree.
    folded: bool,
    /// The epoch in which it is computed, unless that happens more than once.
    computed: Option<u32>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: usize,
    pub cut: bool,
    /// The user would do as well with a leaf. Otherwise its rule spells this operand out.
    pub can_cut: bool,
}

pub struct Graph<N> {
    pub vertices: Vec<Vertex<N>>,
    pub edges: Vec<Edge>,
    /// Open addressing, from a node's `id` to its vertex. It is never more than half full.
    table: Vec<(usize, usize)>,
    path: Vec<Visit<N>>,
    /// The vertices of the children that the nodes on the path have had so far.
    children: Vec<usize>,
}

/// A node whose children are being visited.
#[derive(Clone, Copy)]
struct Visit<N> {
    node: N,
    op: usize,
    arity: usize,
    next: usize,
    /// Its place in the table.
    place: usize,
}

/// A node is kept, if it can be, once folding above it has multiplied its uses by this much.
pub const GROWTH: u32 = 8;
const VACANT: usize = usize::MAX;
const ON_PATH: usize = usize::MAX - 1;

impl<N: Copy> Graph<N> {
    pub const fn empty() -> Self {
        Graph { vertices: Vec::new(), edges: Vec::new(), table: Vec::new(), path: Vec::new(), children: Vec::new() }
    }

    pub fn recycle<M>(self) -> Graph<M> {
        let Graph { vertices, edges, table, path, children } = self;
        Graph { vertices: recycle(vertices), edges, table, path: recycle(path), children }
    }

    /// The place in the table that has this `id`, or is now meant for it.
    #[inline]
    fn place(&mut self, id: usize) -> usize {
        let mask: usize = self.table.len() - 1;
        let mut at: usize = ((id as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        while self.table[at].1 != VACANT && self.table[at].0 != id {
            at = (at + 1) & mask;
        }
        self.table[at].0 = id;
        at
    }

    fn rehash<H: Nodes<Node = N>>(&mut self, host: &H, size: usize) {
        self.table.clear();
        self.table.resize(size, (0, VACANT));
        for index in 0..self.vertices.len() {
            let place: usize = self.place(host.id(self.vertices[index].node));
            self.table[place].1 = index;
        }
        for index in 0..self.path.len() {
            let place: usize = self.place(host.id(self.path[index].node));
            (self.table[place].1, self.path[index].place) = (ON_PATH, place);
        }
    }

    /// Takes in all that `roots` reach.
    pub fn read<H: Nodes<Node = N>>(
        &mut self,
        shape: &Shape<'_>,
        host: &H,
        roots: impl Iterator<Item = N>,
        facts: impl Fn(N) -> Option<Facts>,
    ) -> Result<(), Error<N>> {
        self.vertices.clear();
        self.edges.clear();
        self.path.clear();
        self.children.clear();
        self.rehash(host, 128);
        let mut epoch: u32 = 0;
        for root in roots {
            let mut entered: Option<Visit<N>> = self.enter(shape, host, root)?;
            while let Some(visit) = entered.take().or_else(|| self.path.pop()) {
                let Visit { node, next, .. } = visit;
                if next < visit.arity {
                    self.path.push(Visit { next: next + 1, ..visit });
                    entered = self.enter(shape, host, host.child(node, next).ok_or(Error::WrongChildren(node))?)?;
                } else {
                    let earliest: u32 = if self.path.is_empty() { epoch } else { 0 };
                    self.add(visit, facts(node).ok_or(Error::UnknownOperator(node))?, earliest)?;
                }
            }
            let index: usize = self.children.pop().unwrap_or(0);
            self.vertices[index].is_root = true;
            epoch = epoch.max(self.vertices[index].ready());
        }
        Ok(())
    }

    /// Gives a node that is new, or else puts its vertex among the `children`.
    #[inline(always)]
    fn enter<H: Nodes<Node = N>>(
        &mut self,
        shape: &Shape<'_>,
        host: &H,
        node: N,
    ) -> Result<Option<Visit<N>>, Error<N>> {
        if 2 * (self.vertices.len() + self.path.len()) >= self.table.len() {
            self.rehash(host, 4 * self.table.len());
        }
        let place: usize = self.place(host.id(node));
        match self.table[place].1 {
            ON_PATH => Err(Error::Cycle(node)),
            VACANT => {
                let (op, arity): (usize, usize) = shape.inspect(host, node)?;
                self.table[place].1 = ON_PATH;
                Ok(Some(Visit { node, op, arity, next: 0, place }))
            }
            known => {
                self.children.push(known);
                Ok(None)
            }
        }
    }

    /// Adds a node whose children are in, and which cannot come before `epoch`.
    #[inline(always)]
    fn add(&mut self, visit: Visit<N>, mut facts: Facts, mut epoch: u32) -> Result<(), Error<N>> {
        let Visit { node, op, arity, place, .. } = visit;
        let (index, edges, first): (usize, usize, usize) =
            (self.vertices.len(), self.edges.len(), self.children.len() - arity);
        for &to in &self.children[first..] {
            let child: &mut Vertex<N> = &mut self.vertices[to];
            (child.users, child.user, epoch) = (child.users + 1, index, epoch.max(child.ready()));
            self.edges.push(Edge { to, cut: false, can_cut: false });
        }
        self.children.truncate(first);
        self.children.push(index);
        if facts.effect != Effect::Pure && facts.epoch < epoch {
            return Err(Error::OutOfOrder(node));
        }
        facts.epoch = facts.epoch.max(epoch);
        self.vertices.push(Vertex {
            node,
            facts,
            op,
            edges,
            arity,
            users: 0,
            user: 0,
            readers: 0,
            is_root: false,
            kept: false,
            folded: false,
            computed: None,
        });
        self.table[place].1 = index;
        Ok(())
    }

    pub fn edges_of(&self, index: usize) -> core::ops::Range<usize> {
        self.vertices[index].edges..self.vertices[index].edges + self.vertices[index].arity
    }

    /// The node of the [`View`] that `path` leads to.
    pub fn below(&self, node: usize, path: &[u16]) -> usize {
        path.iter().fold(node, |node, &position| {
            let edge: Edge = self.edges[self.vertices[node / 2].edges + usize::from(position)];
            2 * edge.to + usize::from(!edge.cut)
        })
    }

    /// The nodes that an operand's path leads to, which are one unless it ends in a list.
    #[inline]
    pub fn reach(&self, node: usize, path: &[u16]) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + '_ {
        let list: Option<(&u16, &[u16])> = path.split_last().filter(|(last, _)| **last >= Link::LIST);
        let at: usize = self.below(node, list.map_or(path, |(_, stem)| stem));
        let (is_list, edges) = (list.is_some(), self.edges_of(at / 2));
        let positions = list.map_or(0..1, |(&last, _)| members(last.into(), edges.len()));
        positions.map(move |position| if is_list { self.target(edges.start + position) } else { at })
    }

    /// How many those are.
    #[inline]
    pub fn members(&self, node: usize, path: &[u16]) -> usize {
        if path.last().is_some_and(|&last| last >= Link::LIST) { self.reach(node, path).len() } else { 1 }
    }

    /// Whether a vertex must be a tree of its own, whatever that costs.
    fn must_keep(&self, index: usize) -> bool {
        let vertex: &Vertex<N> = &self.vertices[index];
        let used_elsewhere: bool = vertex.facts.uses > vertex.users;
        vertex.is_root
            || match vertex.facts.effect {
                Effect::Pure => used_elsewhere && vertex.facts.value.is_some() && !self.edges_of(index).is_empty(),
                Effect::Load => {
                    used_elsewhere
                        || vertex.users > 1
                        || self.vertices[vertex.user].computed != Some(vertex.facts.epoch)
                }
                Effect::Store => true,
            }
    }

    /// The node of the [`View`] to which an edge leads, or any if there is no such edge.
    #[inline(always)]
    fn target(&self, edge: usize) -> usize {
        self.edges.get(edge).map_or(0, |edge| 2 * edge.to + usize::from(!edge.cut))
    }

    /// Settles which vertices are kept and which edges are cut, users first. `wanted` are the shared
    /// vertices that are better kept. Without it, pure vertices are folded into all their users.
    pub fn cut(&mut self, wanted: Option<&dyn Fn(usize) -> bool>) -> Result<(), Error<N>> {
        self.vertices.iter_mut().for_each(|vertex| vertex.folded = false);
        for edge in &self.edges {
            self.vertices[edge.to].folded |= wanted.is_none() || !edge.can_cut;
        }
        for index in (0..self.vertices.len()).rev() {
            let kept: bool = self.must_keep(index) || wanted.is_some_and(|wanted| wanted(index));
            let user: &Vertex<N> = &self.vertices[self.vertices[index].user];
            let (above, readers): (Option<u32>, u32) = (user.computed, user.readers);
            let is_copied: bool = readers > GROWTH && user.facts.value.is_none();
            let vertex: &mut Vertex<N> = &mut self.vertices[index];
            vertex.readers = if is_copied && vertex.users == 1 { readers } else { vertex.users };
            let pure: bool = vertex.facts.effect == Effect::Pure;
            if kept && !pure && vertex.users > 0 && vertex.facts.value.is_none() {
                return Err(Error::NoCover(vertex.node));
            }
            vertex.kept = kept;
            vertex.computed = match kept {
                true if pure && vertex.users > 0 && (vertex.folded || vertex.facts.value.is_none()) => None,
                true => Some(vertex.facts.epoch),
                false => above.filter(|_| vertex.users == 1),
            };
        }
        for edge in &mut self.edges {
            let child: &Vertex<N> = &self.vertices[edge.to];
            let by_choice: bool = wanted.is_some() && edge.can_cut && child.facts.value.is_some();
            edge.cut = child.kept && (child.facts.effect != Effect::Pure || by_choice);
        }
        Ok(())
    }
}

impl<N> Vertex<N> {
    /// The first epoch in which its value can be used.
    pub fn ready(&self) -> u32 {
        self.facts.epoch.saturating_add(u32::from(self.facts.effect == Effect::Store))
    }

    /// The nonterminal as which its own tree, which has this label, is covered.
    pub fn goal<E: Engine>(&self, engine: &E, label: E::Label, start: usize) -> usize {
        let is_value: bool = self.users > 0 || self.facts.uses > 0 || engine.choice(label, start).is_none();
        self.facts.value.filter(|_| is_value).map_or(start, |(_, goal)| goal)
    }
}

/// The graph as an array to label. Node `2 * v` is the leaf that stands for vertex `v`, and `2 * v + 1` is
/// the vertex itself.
pub struct View<'a, H: Nodes> {
    pub graph: &'a Graph<H::Node>,
    pub host: &'a H,
    pub shape: &'a Shape<'a>,
    pub operands: Cell<Vec<H::Node>>,
}

impl<H: Nodes> View<'_, H> {
    pub fn host_node(&self, node: usize) -> H::Node {
        self.graph.vertices[node / 2].node
    }

    fn with_host_nodes<T>(&self, nodes: &[usize], ask: impl FnOnce(&[H::Node]) -> T) -> T {
        let mut operands: Vec<H::Node> = self.operands.take();
        operands.clear();
        operands.extend(nodes.iter().map(|&node| self.host_node(node)));
        let answer: T = ask(&operands);
        self.operands.set(operands);
        answer
    }
}

impl<H: Nodes> Flat for &View<'_, H> {
    #[inline(always)]
    fn flat(&self, _: &Shape<'_>, node: usize) -> Option<(usize, [usize; 2])> {
        let vertex: &Vertex<H::Node> = &self.graph.vertices[node / 2];
        if node % 2 == 1 {
            return Some((vertex.op, [0, 1].map(|position| self.graph.target(vertex.edges + position))));
        }
        let needed: bool = vertex.readers > 1 || (vertex.kept && vertex.users > 0);
        vertex.facts.value.filter(|_| needed).map(|(leaf, _)| (leaf, [0; 2]))
    }
}

/// The labels of a [`View`]. The graph has been checked, so the walk need not do that again.
pub struct ViewLabels<'a, N, L>(pub &'a Graph<N>, pub &'a [L]);

impl<N: Copy, L: Copy> ViewLabels<'_, N, L> {
    /// The cost of `form` at `node`. A host cost is what the total there leaves over the operands'.
    #[inline]
    pub fn own_cost<E: Engine<Label = L>>(&self, engine: &E, node: usize, goal: usize, form: Form) -> u64 {
        let shape: Shape<'_> = engine.shape();
        let Some(total) = engine.cost(self.1[node], goal).filter(|_| form.0 == 0) else {
            return u64::from(form.0) + u64::from(engine.host_cost(self.1[node], goal));
        };
        let below = shape.operands_of(form).iter().filter_map(|&operand| {
            // A total leaves out the members of a list.
            let path: &[u16] = Some(shape.path_of(operand)).filter(|path| path.iter().all(|&at| at < Link::LIST))?;
            engine.cost(self.1[self.0.below(node, path)], usize::from(operand.0))
        });
        below.fold(total, u64::saturating_sub).min(u64::from(u32::MAX))
    }
}

impl<N: Copy, L: Copy> Layout<usize, L> for ViewLabels<'_, N, L> {
    type Place = usize;

    #[inline(always)]
    fn at(&self, node: usize) -> Result<(usize, L, usize), Error<usize>> {
        Ok((node, self.1[node], self.0.vertices[node / 2].arity * (node % 2)))
    }

    #[inline(always)]
    fn child(&self, node: usize, _arity: usize, position: usize) -> Result<usize, Error<usize>> {
        Ok(self.0.target(self.0.vertices[node / 2].edges.wrapping_add(position)))
    }
}

impl<H: Nodes> Nodes for &View<'_, H> {
    type Node = usize;

    fn op(&self, node: usize) -> Option<usize> {
        let vertex: &Vertex<H::Node> = &self.graph.vertices[node / 2];
        if node % 2 == 1 { Some(vertex.op) } else { vertex.facts.value.map(|(leaf, _)| leaf) }
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        let edge: &Edge = self.graph.edges[self.graph.edges_of(node / 2)].get(index).filter(|_| node % 2 == 1)?;
        Some(2 * edge.to + usize::from(!edge.cut))
    }

    fn id(&self, node: usize) -> usize {
        node
    }

    fn payload(&self, node: usize) -> Payload<'_> {
        if self.is_cut(node) { Payload::None } else { self.host.payload(self.host_node(node)) }
    }

    /// The host answers only for the attributes of a node's own operator, and a leaf may declare others.
    fn attribute(&self, node: usize, attribute: usize) -> Option<i64> {
        self.shape.attributes_of(self.graph.vertices[node / 2].op).find(|&known| known == attribute)?;
        self.host.attribute(self.host_node(node), attribute)
    }

    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool {
        self.with_host_nodes(operands, |operands| self.host.predicate(predicate, self.host_node(root), operands))
    }

    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32> {
        self.with_host_nodes(operands, |operands| self.host.cost(cost, self.host_node(root), operands))
    }

    fn is_cut(&self, node: usize) -> bool {
        node & 1 == 0
    }
}
