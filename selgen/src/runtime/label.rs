//! Labelling: gives each node, children first, a label from which its best rules can be read.
//!
//! The labels are kept here and not in the host's nodes. For a tree, each node has a slot, and its
//! children's slots lie side by side. For an array, a node's label is at the node's own index.

use super::Vec;
use super::host::{Error, Nodes, Payload, Probe};
use super::moves::{Moves, Tile};
use super::numbering::Numbering;
use super::shape::Shape;
use super::walk::Task;

/// How deep labelling recurses before it goes on with a stack of its own.
const RECURSION: u32 = 200;

/// A way to label nodes.
pub trait Engine {
    /// The default is the label that derives nothing.
    type Label: Copy + Default;
    type Quick: Quick<Self::Label>;
    fn shape(&self) -> Shape<'_>;
    /// Forgets all labels.
    fn clear(&mut self) {}
    /// `child` gives the children's labels. It may be asked for the first two even if the node lacks them.
    fn label<H: Nodes>(&mut self, probe: Probe<'_, H>, op: usize, child: impl Fn(usize) -> Self::Label) -> Self::Label;
    /// What labels a usual node by look-ups alone. It is a value of its own so that a loop can keep it in registers.
    fn quick(&self) -> Self::Quick;
    /// The label of a usual node, if the engine has it at hand. `children` are as for [`Quick::label`].
    #[inline(always)]
    fn recall(&self, _op: usize, _arity: usize, _children: &[Self::Label]) -> Option<Self::Label> {
        None
    }
    /// The form that derives `goal` at least cost.
    fn choice(&self, label: Self::Label, goal: usize) -> Option<usize>;
    /// If labels are states, this one's number and how many there are.
    fn state(&self, _label: Self::Label) -> Option<(usize, usize)> {
        None
    }
    /// It rises whenever states are numbered anew.
    #[inline(always)]
    fn generation(&self) -> u64 {
        0
    }
    /// What the host asked for the form that derives `goal`, unless [`cost`](Self::cost) gives totals.
    #[inline(always)]
    fn host_cost(&self, _label: Self::Label, _goal: usize) -> u32 {
        0
    }
    /// The least cost of `goal`, if labels are not states.
    fn cost(&self, _label: Self::Label, _goal: usize) -> Option<u64> {
        None
    }
}

/// An engine's fast path, which labels a node by table look-ups or else declines. `()` always declines.
pub trait Quick<L>: Sized {
    /// Whether it labels every well-formed node and never looks at a payload.
    fn is_plain(&self) -> bool {
        false
    }
    /// One that is plain, in a form that shows so to the compiler.
    fn plain(self) -> Self {
        self
    }
    /// `children` are the first two. One that the node lacks may be left out, or be anything.
    fn label<'a>(&self, _op: usize, _children: &[L], _payload: impl FnOnce() -> Payload<'a>) -> Option<L> {
        None
    }
}

impl<L> Quick<L> for () {}

#[derive(Clone, Copy)]
pub struct Slot<N, L> {
    pub node: N,
    pub label: L,
    pub arity: u16,
    pub children: u32,
}

/// A node whose children are being labelled.
#[derive(Clone, Copy)]
struct Frame<N> {
    node: N,
    slot: usize,
    op: usize,
    next: usize,
}

/// A [`Frame`] that waits on the stack, in few bytes: its node, slot, operator and next child.
#[derive(Clone, Copy)]
struct Waiting<N>(N, u32, u16, u16);

/// The memory that a [`Probe`] borrows.
struct Scratch<N>(Vec<N>, Numbering<N>);

impl<N> Scratch<N> {
    #[inline(always)]
    fn probe<'a, H: Nodes<Node = N>>(&'a mut self, host: &'a H, root: N) -> Probe<'a, H> {
        Probe { host, root, scratch: &mut self.0, numbering: &mut self.1 }
    }
}

/// All the memory that selection uses. It only grows.
pub struct Buffers<N, L> {
    pub slots: Vec<Slot<N, L>>,
    /// How many slots the current tree has. The rest hold stale labels.
    used: usize,
    pub array: Vec<L>,
    frames: Vec<Waiting<N>>,
    scratch: Scratch<N>,
    pub slot_tasks: Vec<Task<u32>>,
    pub node_tasks: Vec<Task<N>>,
    /// The order of each node of an array.
    pub orders: Vec<u32>,
    /// The tiles of an array that are yet to be put in order for the flags.
    pub swept: Vec<Option<Tile<N>>>,
    pub moves: Moves<N>,
    /// Kept aside, so that the recursion returns only a label.
    error: Option<Error<N>>,
}

/// An empty vector that keeps the memory of `old` if the sizes allow.
pub fn recycle<A, B>(mut old: Vec<A>) -> Vec<B> {
    old.clear();
    old.into_iter().map_while(|_| None).collect()
}

impl<N: Copy, L: Copy + Default> Buffers<N, L> {
    pub const fn empty() -> Self {
        Buffers {
            slots: Vec::new(),
            used: 0,
            array: Vec::new(),
            frames: Vec::new(),
            scratch: Scratch(Vec::new(), Numbering::empty()),
            slot_tasks: Vec::new(),
            node_tasks: Vec::new(),
            orders: Vec::new(),
            swept: Vec::new(),
            moves: Moves::empty(),
            error: None,
        }
    }

    pub fn recycle<M: Copy>(self) -> Buffers<M, L> {
        Buffers {
            slots: recycle(self.slots),
            used: 0,
            array: self.array,
            frames: recycle(self.frames),
            scratch: Scratch(recycle(self.scratch.0), self.scratch.1.recycle()),
            slot_tasks: self.slot_tasks,
            node_tasks: recycle(self.node_tasks),
            orders: self.orders,
            swept: recycle(self.swept),
            moves: self.moves.recycle(),
            error: None,
        }
    }

    /// Labels the tree at `root`, which gets slot 0.
    #[inline(always)]
    pub fn label_tree<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        root: N,
    ) -> Result<(), Error<N>> {
        engine.clear();
        (self.used, self.scratch.1.count, self.error) = (0, 0, None);
        self.reserve(1, root)?;
        self.visit(engine, host, root, 0, RECURSION);
        self.error.map_or(Ok(()), Err)
    }

    /// Takes `count` slots.
    #[inline(always)]
    fn reserve(&mut self, count: usize, node: N) -> Result<usize, Error<N>> {
        let first: usize = self.used;
        self.used += count;
        if self.used > self.slots.len() && !self.grow(node) { Err(Error::TooLarge(node)) } else { Ok(first) }
    }

    #[cold]
    fn grow(&mut self, node: N) -> bool {
        let most: usize = u32::MAX as usize;
        let blank: Slot<N, L> = Slot { node, label: L::default(), arity: 0, children: 0 };
        self.slots.resize((self.used + self.used / 8 + 32).min(most), blank);
        self.used <= most
    }

    /// Labels nodes that are numbered from 0, children first, while the engine's earlier labels stay valid. A malformed
    /// node derives nothing, and is reported by the walk.
    #[inline(always)]
    pub fn label_array<H: Flat<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: H,
        nodes: impl ExactSizeIterator<Item = N>,
    ) -> Result<(), Error<N>> {
        self.scratch.1.reset(nodes.len());
        self.array.clear();
        self.array.resize(nodes.len(), L::default());
        if engine.quick().is_plain() {
            label_all::<H, E, true>(engine, host, nodes, &mut self.array, &mut self.scratch)
        } else {
            label_all::<H, E, false>(engine, host, nodes, &mut self.array, &mut self.scratch)
        }
    }
}

/// It is compiled for each kind of tables. Only as a function's own argument is `labels` known to overlap nothing.
///
/// It takes one node at a time. Interleaving two trees would be faster, but needs to know where a tree ends, and the
/// host gives only the nodes in order.
#[inline(never)]
fn label_all<H: Flat, E: Engine, const PLAIN: bool>(
    engine: &mut E,
    host: H,
    nodes: impl Iterator<Item = H::Node>,
    labels: &mut [E::Label],
    scratch: &mut Scratch<H::Node>,
) -> Result<(), Error<H::Node>> {
    let quick: E::Quick = if PLAIN { engine.quick().plain() } else { engine.quick() };
    let Some(last) = labels.len().checked_sub(1) else { return Ok(()) };
    let mut next: usize = 0;
    for node in nodes {
        let index: usize = host.id(node);
        if index != next || index > last {
            return Err(Error::OutOfOrder(node));
        }
        next = index + 1;
        let Some((op, [left, right])) = host.flat(&engine.shape(), node) else { continue };
        // A child that comes later reads a label that is still blank.
        let children: [E::Label; 2] = [labels[left.min(last)], labels[right.min(last)]];
        let recall = || engine.recall(op, engine.shape().arities.get(op).map(|_| engine.shape().arity(op))?, &children);
        labels[index] = match quick.label(op, &children, || host.payload(node)).or_else(recall) {
            Some(label) => label,
            None if PLAIN => continue,
            None => label_unusual(engine, host, node, labels, scratch),
        };
    }
    Ok(())
}

/// It asks the host again, so that the loop need not keep the answers.
#[cold]
#[inline(never)]
fn label_unusual<H: Flat, E: Engine>(
    engine: &mut E,
    host: H,
    node: H::Node,
    labels: &[E::Label],
    scratch: &mut Scratch<H::Node>,
) -> E::Label {
    let known: Option<(usize, [usize; 2])> = host.flat(&engine.shape(), node);
    let Some((op, pair)) = known.filter(|&(op, _)| op < engine.shape().arities.len()) else {
        return E::Label::default();
    };
    let id = |at: usize| pair.get(at).copied().or_else(|| host.child(node, at).map(|child| host.id(child)));
    let child = |at: usize| id(at).and_then(|id| labels.get(id)).copied().unwrap_or_default();
    engine.label(scratch.probe(&host, node), op, child)
}

/// A host whose nodes lie in an array. It is passed by value, which tells the compiler that no label overlaps it.
pub trait Flat: Nodes + Copy {
    /// A node's operator and the numbers of its first two children, unless it is to derive nothing.
    fn flat(&self, shape: &Shape<'_>, node: Self::Node) -> Option<(usize, [usize; 2])>;
}

/// A node's operator and the numbers of its first two children, if it has no child too many.
#[inline(always)]
pub fn flat<H: Nodes>(shape: &Shape<'_>, host: &H, node: H::Node) -> Option<(usize, [usize; 2])> {
    let id = |index: usize| host.child(node, index).map_or(usize::MAX, |child| host.id(child));
    Some((shape.inspect(host, node).ok()?.0, [id(0), id(1)]))
}

#[inline(always)]
fn takes<E: Engine>(engine: &E, op: usize, children: u16) -> bool {
    engine.shape().arities.get(op) == Some(&children)
}

/// The labelling of one tree. The recursion takes only nodes that are well formed and have at most two children, and
/// leaves the rest to `visit_other`.
impl<N: Copy, L: Copy + Default> Buffers<N, L> {
    /// Labels a node, and fills its slot. Leaves, which are about half of all nodes, cost no call. The branches that the
    /// processor can't predict depend on the children and not on the arity, which is one load further away.
    #[inline(always)]
    fn visit<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        node: N,
        slot: usize,
        depth: u32,
    ) -> L {
        let Some(op) = host.op(node) else { return self.fail(slot, Error::UnknownOperator(node)) };
        match host.child(node, 0) {
            None if takes(engine, op, 0) => self.finish(engine, host, Frame { node, slot, op, next: 0 }, 0, []),
            None => self.visit_other(engine, host, node, slot, depth),
            Some(only) if host.child(node, 1).is_none() => {
                self.visit_unary(engine, host, (node, op), only, slot, depth)
            }
            Some(left) => self.visit_binary(engine, host, (node, op), left, slot, depth),
        }
    }

    #[inline(never)]
    fn visit_unary<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        (node, op): (N, usize),
        only: N,
        slot: usize,
        depth: u32,
    ) -> L {
        let first: usize = self.used;
        if depth == 0 || first >= self.slots.len() || !takes(engine, op, 1) {
            return self.visit_other(engine, host, node, slot, depth);
        }
        self.used = first + 1;
        let only: L = self.visit(engine, host, only, first, depth - 1);
        self.finish(engine, host, Frame { node, slot, op, next: 1 }, first, [only])
    }

    #[inline(never)]
    fn visit_binary<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        (node, op): (N, usize),
        left: N,
        slot: usize,
        depth: u32,
    ) -> L {
        let first: usize = self.used;
        if depth == 0 || first + 1 >= self.slots.len() || !takes(engine, op, 2) || host.child(node, 2).is_some() {
            return self.visit_other(engine, host, node, slot, depth);
        }
        self.used = first + 2;
        let left: L = self.visit(engine, host, left, first, depth - 1);
        let Some(right) = host.child(node, 1) else { return self.fail(slot, Error::WrongChildren(node)) };
        let right: L = self.visit(engine, host, right, first + 1, depth - 1);
        self.finish(engine, host, Frame { node, slot, op, next: 2 }, first, [left, right])
    }

    /// Takes any node, and finds more slots.
    #[cold]
    #[inline(never)]
    fn visit_other<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        node: N,
        slot: usize,
        depth: u32,
    ) -> L {
        let mut label = || {
            self.error.map_or(Ok(()), Err)?;
            if depth == 0 {
                return self.visit_deep(engine, host, node, slot);
            }
            let (op, arity): (usize, usize) = engine.shape().inspect(host, node)?;
            let first: usize = self.reserve(arity, node)?;
            for position in 0..arity {
                let child: N = host.child(node, position).ok_or(Error::WrongChildren(node))?;
                self.visit(engine, host, child, first + position, depth - 1);
            }
            Ok(self.finish(engine, host, Frame { node, slot, op, next: arity }, first, self.pair(first)))
        };
        label().unwrap_or_else(|error| self.fail(slot, error))
    }

    /// Keeps the first error, and takes all the slots, so that the recursion goes no further down. The nodes above
    /// derive nothing, so no guard looks at what is malformed.
    #[cold]
    fn fail(&mut self, slot: usize, error: Error<N>) -> L {
        self.error.get_or_insert(error);
        (self.used, self.slots[slot].label) = (self.slots.len(), L::default());
        L::default()
    }

    /// The labels in two slots, which need not belong to the tree.
    fn pair(&self, first: usize) -> [L; 2] {
        [first, first + 1].map(|at| self.slots.get(at).map_or(L::default(), |slot| slot.label))
    }

    /// Labels a node that has had all its children, from slot `first` on.
    #[inline(always)]
    fn finish<H: Nodes<Node = N>, E: Engine<Label = L>, const COUNT: usize>(
        &mut self,
        engine: &mut E,
        host: &H,
        Frame { node, slot, op, next }: Frame<N>,
        first: usize,
        children: [L; COUNT],
    ) -> L {
        let pair = || [0, 1].map(|position| children.get(position).copied().unwrap_or_default());
        let label: L = engine
            .quick()
            .label(op, &children, || host.payload(node))
            .or_else(|| engine.recall(op, next, &children))
            .unwrap_or_else(|| self.label_slowly(engine, host, node, op, first, pair()));
        self.slots[slot] = Slot { node, label, arity: next as u16, children: first as u32 };
        label
    }

    #[inline(never)]
    fn label_slowly<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        node: N,
        op: usize,
        first: usize,
        pair: [L; 2],
    ) -> L {
        let slots: &[Slot<N, L>] = &self.slots;
        let child = |index: usize| pair.get(index).copied().unwrap_or_else(|| slots[first + index].label);
        engine.label(self.scratch.probe(host, node), op, child)
    }

    /// Takes over where recursion would go too deep.
    ///
    /// A cycle makes the stack grow without end, so it is caught here: each new node is compared with
    /// the one at the last power of two, which lies on the cycle once the stack is deep enough.
    #[inline(never)]
    fn visit_deep<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        root: N,
        slot: usize,
    ) -> Result<L, Error<N>> {
        self.frames.clear();
        self.enter(&engine.shape(), host, root, slot)?;
        while let Some(frame) = self.frames.last_mut() {
            let here: Frame<N> =
                Frame { node: frame.0, slot: frame.1 as usize, op: frame.2.into(), next: frame.3.into() };
            let first: usize = self.slots[here.slot].children as usize;
            if here.next == usize::from(self.slots[here.slot].arity) {
                self.frames.pop();
                self.finish(engine, host, here, first, self.pair(first));
                continue;
            }
            frame.3 += 1;
            let child: N = host.child(here.node, here.next).ok_or(Error::WrongChildren(here.node))?;
            let marker: usize = (1 << self.frames.len().ilog2()) - 1;
            if host.id(self.frames[marker].0) == host.id(child) {
                return Err(Error::Cycle(child));
            }
            self.enter(&engine.shape(), host, child, first + here.next)?;
        }
        Ok(self.slots[slot].label)
    }

    fn enter<H: Nodes<Node = N>>(&mut self, shape: &Shape<'_>, host: &H, node: N, slot: usize) -> Result<(), Error<N>> {
        let (op, arity): (usize, usize) = shape.inspect(host, node)?;
        self.slots[slot].children = self.reserve(arity, node)? as u32;
        self.slots[slot].arity = arity as u16;
        self.frames.push(Waiting(node, slot as u32, op as u16, 0));
        Ok(())
    }
}
