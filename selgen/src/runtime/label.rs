//! Labelling: gives each node, children first, a label from which its best rules can be read.
//!
//! The labels are kept here and not in the host's nodes. For a tree, each node has a slot, and its
//! children's slots lie side by side. For an array, a node's label is at the node's own index.

use super::Vec;
use super::host::{Error, Nodes, Probe};
use super::shape::Shape;
use super::walk::{Task, Tile};

/// How deep labelling recurses before it goes on with a stack of its own.
const RECURSION: u32 = 200;

/// A way to label nodes.
pub trait Engine {
    /// The default is the label that derives nothing.
    type Label: Copy + Default;
    fn shape(&self) -> Shape<'_>;
    /// Forgets all labels.
    fn clear(&mut self) {}
    /// `child` gives the children's labels. It may be asked for the first two even if there are fewer.
    fn label<H: Nodes>(&mut self, probe: Probe<'_, H>, op: usize, child: impl Fn(usize) -> Self::Label) -> Self::Label;
    /// The form that derives `goal` at least cost.
    fn choice(&self, label: Self::Label, goal: usize) -> Option<usize>;
    /// If labels are states, this one's number and how many there are.
    fn state(&self, _label: Self::Label) -> Option<(usize, usize)> {
        None
    }
    /// The least cost of `goal`, if labels are not states.
    fn cost(&self, _label: Self::Label, _goal: usize) -> Option<u64> {
        None
    }
}

#[derive(Clone, Copy, Default)]
pub struct Slot<L> {
    pub label: L,
    pub children: u32,
}

/// A node whose children are being labelled.
struct Frame<N> {
    node: N,
    slot: usize,
    op: usize,
    next: usize,
}

/// All the memory that selection uses. It only grows.
pub struct Buffers<N, L> {
    pub slots: Vec<Slot<L>>,
    /// How many slots the current tree has. The rest hold stale labels.
    used: usize,
    pub array: Vec<L>,
    frames: Vec<Frame<N>>,
    pub scratch: Vec<N>,
    pub tasks: Vec<Task<N>>,
    /// The last cover, users before their operands.
    pub tiles: Vec<Tile<N>>,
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
            scratch: Vec::new(),
            tasks: Vec::new(),
            tiles: Vec::new(),
        }
    }

    pub fn recycle<M>(self) -> Buffers<M, L> {
        let Buffers { slots, used, array, frames, scratch, tasks, tiles } = self;
        Buffers {
            slots,
            used,
            array,
            frames: recycle(frames),
            scratch: recycle(scratch),
            tasks: recycle(tasks),
            tiles: recycle(tiles),
        }
    }

    /// Labels the tree at `root`, which gets slot 0.
    #[inline]
    pub fn label_tree<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        root: N,
    ) -> Result<(), Error<N>> {
        engine.clear();
        self.used = 0;
        self.reserve(1, root)?;
        let mut run: Run<'_, H, E> = Run { buffers: self, engine, host, error: None };
        run.visit(root, 0, RECURSION);
        run.error.map_or(Ok(()), Err)
    }

    /// Takes `count` slots. Two more always follow them, so that any node's first two can be read.
    #[inline(always)]
    fn reserve(&mut self, count: usize, node: N) -> Result<usize, Error<N>> {
        let first: usize = self.used;
        self.used += count;
        if self.used + 2 > self.slots.len() && !self.grow() { Err(Error::TooLarge(node)) } else { Ok(first) }
    }

    #[cold]
    fn grow(&mut self) -> bool {
        let most: usize = u32::MAX as usize;
        self.slots.resize((self.used + 4096).min(most), Slot::default());
        self.used + 2 <= most
    }

    /// Labels nodes that are numbered from 0, children first. `flat` gives a node's operator and the
    /// numbers of its first two children. A malformed node derives nothing, and is reported by the walk.
    #[inline(always)]
    pub fn label_array<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        nodes: impl ExactSizeIterator<Item = N>,
        flat: impl Fn(&E, N) -> Option<(usize, [usize; 2])>,
    ) -> Result<(), Error<N>> {
        engine.clear();
        self.label_more(engine, host, nodes, flat)
    }

    /// The same, while the engine's earlier labels stay valid.
    #[inline(always)]
    pub fn label_more<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &mut E,
        host: &H,
        nodes: impl ExactSizeIterator<Item = N>,
        flat: impl Fn(&E, N) -> Option<(usize, [usize; 2])>,
    ) -> Result<(), Error<N>> {
        self.array.clear();
        self.array.resize(nodes.len(), L::default());
        let labels: &mut [L] = &mut self.array;
        for (index, node) in (0..labels.len()).zip(nodes) {
            if host.id(node) != index {
                return Err(Error::OutOfOrder(node));
            }
            let Some((op, pair)) = flat(engine, node) else { continue };
            // A child that is missing or comes later reads this node's own label, which is still blank.
            let child = |at: usize| {
                let id: usize =
                    if at < 2 { pair[at] } else { host.child(node, at).map_or(index, |child| host.id(child)) };
                labels[id.min(index)]
            };
            labels[index] = engine.label(Probe { host, root: node, scratch: &mut self.scratch }, op, child);
        }
        Ok(())
    }
}

/// A node's operator and the numbers of its first two children, if it has no child too many.
#[inline(always)]
pub fn flat<H: Nodes>(shape: &Shape<'_>, host: &H, node: H::Node) -> Option<(usize, [usize; 2])> {
    let id = |index: usize| host.child(node, index).map_or(usize::MAX, |child| host.id(child));
    Some((shape.inspect(host, node).ok()?.0, [id(0), id(1)]))
}

/// The labelling of one tree. An error is kept aside so that the recursion returns only a label.
struct Run<'a, H: Nodes, E: Engine> {
    buffers: &'a mut Buffers<H::Node, E::Label>,
    engine: &'a mut E,
    host: &'a H,
    error: Option<Error<H::Node>>,
}

impl<H: Nodes, E: Engine> Run<'_, H, E> {
    /// Leaves, which are about half of all nodes, cost no call.
    #[inline(always)]
    fn visit(&mut self, node: H::Node, slot: usize, depth: u32) -> Option<E::Label> {
        match self.engine.shape().inspect(self.host, node) {
            Ok((op, 0)) => Some(self.finish(node, slot, op, 0, |_, _| E::Label::default())),
            Ok((op, arity)) => self.visit_parent(node, slot, (op, arity), depth),
            Err(error) => self.fail(error),
        }
    }

    fn visit_parent(
        &mut self,
        node: H::Node,
        slot: usize,
        (op, arity): (usize, usize),
        depth: u32,
    ) -> Option<E::Label> {
        if depth == 0 || arity > 2 {
            return self.visit_deep(node, slot).map_or_else(|error| self.fail(error), Some);
        }
        let (Ok(first), Some(left)) = (self.buffers.reserve(arity, node), self.host.child(node, 0)) else {
            return self.fail(if self.host.child(node, 0).is_some() {
                Error::TooLarge(node)
            } else {
                Error::WrongChildren(node)
            });
        };
        let left: E::Label = self.visit(left, first, depth - 1)?;
        if arity == 1 {
            return Some(self.finish(node, slot, op, first, |_, _| left));
        }
        let Some(right) = self.host.child(node, 1) else { return self.fail(Error::WrongChildren(node)) };
        let right: E::Label = self.visit(right, first + 1, depth - 1)?;
        Some(self.finish(node, slot, op, first, |_, index| if index == 0 { left } else { right }))
    }

    #[cold]
    fn fail(&mut self, error: Error<H::Node>) -> Option<E::Label> {
        self.error = Some(error);
        None
    }

    #[inline(always)]
    fn finish(
        &mut self,
        node: H::Node,
        slot: usize,
        op: usize,
        first: usize,
        child: impl Fn(&[Slot<E::Label>], usize) -> E::Label,
    ) -> E::Label {
        let slots: &[Slot<E::Label>] = &self.buffers.slots;
        let probe: Probe<'_, H> = Probe { host: self.host, root: node, scratch: &mut self.buffers.scratch };
        let label: E::Label = self.engine.label(probe, op, |index| child(slots, index));
        self.buffers.slots[slot] = Slot { label, children: first as u32 };
        label
    }

    /// Takes over where recursion would go too deep, and at a node with more than two children.
    ///
    /// A cycle makes the stack grow without end, so it is caught here: each new node is compared with
    /// the one at the last power of two, which lies on the cycle once the stack is deep enough.
    #[inline(never)]
    fn visit_deep(&mut self, root: H::Node, slot: usize) -> Result<E::Label, Error<H::Node>> {
        self.buffers.frames.clear();
        self.enter(root, slot)?;
        while let Some(frame) = self.buffers.frames.last_mut() {
            let Frame { node, slot, op, next } = *frame;
            let first: usize = self.buffers.slots[slot].children as usize;
            if next == self.engine.shape().arity(op) {
                self.buffers.frames.pop();
                self.finish(node, slot, op, first, |slots, index| slots[first + index].label);
                continue;
            }
            frame.next += 1;
            let child: H::Node = self.host.child(node, next).ok_or(Error::WrongChildren(node))?;
            let marker: usize = (1 << self.buffers.frames.len().ilog2()) - 1;
            if self.host.id(self.buffers.frames[marker].node) == self.host.id(child) {
                return Err(Error::Cycle(child));
            }
            self.enter(child, first + next)?;
        }
        Ok(self.buffers.slots[slot].label)
    }

    fn enter(&mut self, node: H::Node, slot: usize) -> Result<(), Error<H::Node>> {
        let (op, arity): (usize, usize) = self.engine.shape().inspect(self.host, node)?;
        self.buffers.slots[slot].children = self.buffers.reserve(arity, node)? as u32;
        self.buffers.frames.push(Frame { node, slot, op, next: 0 });
        Ok(())
    }
}
