//! A basic block as a DAG: its nodes in an order that puts children first, and the edges that are cut.
//!
//! A node that is cut is covered once, as a tree of its own, and its users see a leaf in its place. Nothing is known
//! of that value, so the leaf has no payload and is equal only to itself. Whatever else a tree holds is computed in one
//! epoch, that is, between the same two stores, and so equal subtrees have equal values.

use super::host::{Error, Nodes, Payload};
use super::label::{Engine, Flat, flat, recycle};
use super::shape::{Link, Shape, positions};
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
    /// Where its edges start.
    pub edges: usize,
    /// How many edges lead to it, and from where the last one does.
    pub users: u32,
    pub user: usize,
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
    /// Nodes whose children are being visited, each with its next child.
    path: Vec<(N, usize)>,
}

const VACANT: usize = usize::MAX;
const ON_PATH: usize = usize::MAX - 1;

impl<N: Copy> Graph<N> {
    pub const fn empty() -> Self {
        Graph { vertices: Vec::new(), edges: Vec::new(), table: Vec::new(), path: Vec::new() }
    }

    pub fn recycle<M>(self) -> Graph<M> {
        Graph { vertices: recycle(self.vertices), edges: self.edges, table: self.table, path: recycle(self.path) }
    }

    fn entry(&mut self, id: usize) -> &mut usize {
        let mask: usize = self.table.len() - 1;
        let mut at: usize = ((id as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        while self.table[at].1 != VACANT && self.table[at].0 != id {
            at = (at + 1) & mask;
        }
        self.table[at].0 = id;
        &mut self.table[at].1
    }

    fn rehash<H: Nodes<Node = N>>(&mut self, host: &H, size: usize) {
        self.table.clear();
        self.table.resize(size, (0, VACANT));
        for index in 0..self.vertices.len() {
            *self.entry(host.id(self.vertices[index].node)) = index;
        }
        for index in 0..self.path.len() {
            *self.entry(host.id(self.path[index].0)) = ON_PATH;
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
        self.rehash(host, 64);
        let mut epoch: u32 = 0;
        for root in roots {
            self.enter(host, root)?;
            while let Some(&(node, next)) = self.path.last() {
                let (op, arity): (usize, usize) = shape.inspect(host, node)?;
                let top: usize = self.path.len() - 1;
                if next < arity {
                    self.path[top].1 += 1;
                    self.enter(host, host.child(node, next).ok_or(Error::WrongChildren(node))?)?;
                } else {
                    self.path.pop();
                    self.add(
                        host,
                        node,
                        (op, arity),
                        facts(node).ok_or(Error::UnknownOperator(node))?,
                        if top == 0 { epoch } else { 0 },
                    )?;
                }
            }
            let index: usize = *self.entry(host.id(root));
            self.vertices[index].is_root = true;
            epoch = epoch.max(self.vertices[index].ready());
        }
        Ok(())
    }

    fn enter<H: Nodes<Node = N>>(&mut self, host: &H, node: N) -> Result<(), Error<N>> {
        if 2 * (self.vertices.len() + self.path.len()) >= self.table.len() {
            self.rehash(host, 4 * self.table.len());
        }
        match *self.entry(host.id(node)) {
            ON_PATH => return Err(Error::Cycle(node)),
            VACANT => self.path.push((node, 0)),
            _ => return Ok(()),
        }
        *self.entry(host.id(node)) = ON_PATH;
        Ok(())
    }

    /// Adds a node whose children are in, and which cannot come before `epoch`.
    fn add<H: Nodes<Node = N>>(
        &mut self,
        host: &H,
        node: N,
        (op, arity): (usize, usize),
        mut facts: Facts,
        mut epoch: u32,
    ) -> Result<(), Error<N>> {
        let (index, edges): (usize, usize) = (self.vertices.len(), self.edges.len());
        for position in 0..arity {
            let to: usize = *self.entry(host.id(host.child(node, position).unwrap_or(node)));
            let child: &mut Vertex<N> = self.vertices.get_mut(to).ok_or(Error::WrongChildren(node))?;
            (child.users, child.user, epoch) = (child.users + 1, index, epoch.max(child.ready()));
            self.edges.push(Edge { to, cut: false, can_cut: false });
        }
        if facts.effect != Effect::Pure && facts.epoch < epoch {
            return Err(Error::OutOfOrder(node));
        }
        facts.epoch = facts.epoch.max(epoch);
        self.vertices.push(Vertex {
            node,
            facts,
            op,
            edges,
            users: 0,
            user: 0,
            is_root: false,
            kept: false,
            folded: false,
            computed: None,
        });
        *self.entry(host.id(node)) = index;
        Ok(())
    }

    pub fn edges_of(&self, index: usize) -> core::ops::Range<usize> {
        self.vertices[index].edges..self.vertices.get(index + 1).map_or(self.edges.len(), |next| next.edges)
    }

    /// The node of the [`View`] that `path` leads to.
    pub fn below(&self, node: usize, path: &[u16]) -> usize {
        path.iter().fold(node, |node, &position| {
            let edge: Edge = self.edges[self.vertices[node / 2].edges + usize::from(position)];
            2 * edge.to + usize::from(!edge.cut)
        })
    }

    /// How many nodes an operand's path leads to, which is one unless it ends in a list.
    #[inline]
    pub fn members(&self, node: usize, path: &[u16]) -> usize {
        match path.split_last() {
            Some((&last, stem)) if last >= Link::LIST => {
                positions(last.into(), self.edges_of(self.below(node, stem) / 2).len()).len()
            }
            _ => 1,
        }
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

    /// Settles which vertices are kept and which edges are cut, users first. `wanted` are the shared
    /// vertices that are better kept. Without it, pure vertices are folded into all their users.
    pub fn cut(&mut self, wanted: Option<&dyn Fn(usize) -> bool>) -> Result<(), Error<N>> {
        self.vertices.iter_mut().for_each(|vertex| vertex.folded = false);
        for edge in &self.edges {
            self.vertices[edge.to].folded |= wanted.is_none() || !edge.can_cut;
        }
        for index in (0..self.vertices.len()).rev() {
            let kept: bool = self.must_keep(index) || wanted.is_some_and(|wanted| wanted(index));
            let above: Option<u32> = self.vertices[self.vertices[index].user].computed;
            let vertex: &mut Vertex<N> = &mut self.vertices[index];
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
    fn flat(&self, shape: &Shape<'_>, node: usize) -> Option<(usize, [usize; 2])> {
        let vertex: &Vertex<H::Node> = &self.graph.vertices[node / 2];
        let needed: bool = node % 2 == 1 || vertex.users > 1 || (vertex.kept && vertex.users > 0);
        if needed { flat(shape, self, node) } else { None }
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
