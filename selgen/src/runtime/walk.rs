//! Reads a cover off the labels, from the root down, or finds the node at which there is none.

use super::Vec;
use super::host::{Error, Nodes};
use super::label::{Buffers, Engine, Slot};
use super::shape::{Form, Operand, Shape};

/// One use of a rule: the node at its root, and its form.
#[derive(Clone, Copy)]
pub struct Tile<N> {
    pub node: N,
    pub form: u32,
}

/// A nonterminal that is still to be derived at a node.
#[derive(Clone, Copy)]
pub struct Task<N> {
    node: N,
    index: u32,
    goal: u16,
    /// It lies in a repeated subtree, which is counted but not reduced.
    copy: bool,
}

/// Where the labels are kept.
pub trait Layout<L> {
    fn label(&self, index: usize) -> L;
    /// The index of a child, given its parent's, its position and its `id`.
    fn child(&self, parent: usize, position: usize, id: usize) -> Option<usize>;
}

impl<L: Copy + Default> Layout<L> for [Slot<L>] {
    #[inline(always)]
    fn label(&self, index: usize) -> L {
        self.get(index).map_or(L::default(), |slot| slot.label)
    }

    #[inline(always)]
    fn child(&self, parent: usize, position: usize, _id: usize) -> Option<usize> {
        self.get(parent).map(|slot| slot.children as usize + position)
    }
}

struct Array<'a, L>(&'a [L]);

impl<L: Copy + Default> Layout<L> for Array<'_, L> {
    #[inline(always)]
    fn label(&self, index: usize) -> L {
        self.0.get(index).copied().unwrap_or_default()
    }

    #[inline(always)]
    fn child(&self, parent: usize, _position: usize, id: usize) -> Option<usize> {
        if id < parent { Some(id) } else { None }
    }
}

impl<N: Copy, L: Copy + Default> Buffers<N, L> {
    /// Puts the cover of the tree just labelled in `tiles`, and gives its cost.
    #[inline]
    pub fn cover_tree<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &E,
        host: &H,
        root: N,
        goal: usize,
    ) -> Result<u64, Error<N>> {
        let task: Task<N> = Task { node: root, index: 0, goal: goal as u16, copy: false };
        cover(engine, host, &self.slots[..], task, &mut self.tasks, &mut self.tiles)
    }

    /// The same for a node of the array just labelled.
    #[inline]
    pub fn cover_array<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &E,
        host: &H,
        root: N,
        goal: usize,
    ) -> Result<u64, Error<N>> {
        if host.id(root) >= self.array.len() {
            return Err(Error::OutOfOrder(root));
        }
        let task: Task<N> = Task { node: root, index: host.id(root) as u32, goal: goal as u16, copy: false };
        cover(engine, host, &Array(&self.array), task, &mut self.tasks, &mut self.tiles)
    }
}

#[inline(always)]
fn cover<H: Nodes, E: Engine, Y: Layout<E::Label> + ?Sized>(
    engine: &E,
    host: &H,
    layout: &Y,
    root: Task<H::Node>,
    tasks: &mut Vec<Task<H::Node>>,
    tiles: &mut Vec<Tile<H::Node>>,
) -> Result<u64, Error<H::Node>> {
    let shape: Shape<'_> = engine.shape();
    let mut cost: u64 = 0;
    tiles.clear();
    tasks.clear();
    let mut task: Task<H::Node> = root;
    loop {
        let Some(choice) = engine.choice(layout.label(task.index as usize), usize::from(task.goal)) else {
            return Err(fault(engine, host, layout, root));
        };
        let form: Form = shape.forms[choice];
        cost += u64::from(form.1);
        if !task.copy {
            tiles.push(Tile { node: task.node, form: choice as u32 });
        }
        let operand_task = |operand: Operand| {
            let (mut node, mut index): (H::Node, usize) = (task.node, task.index as usize);
            for &position in shape.path_of(operand) {
                node = host.child(node, usize::from(position)).ok_or(Error::WrongChildren(node))?;
                index = layout.child(index, usize::from(position), host.id(node)).ok_or(Error::OutOfOrder(node))?;
            }
            Ok(Task { node, index: index as u32, goal: operand.0, copy: task.copy | operand.1 })
        };
        // The last operand is next, and need not go through the stack.
        if let Some((&last, others)) = shape.operands_of(form).split_last() {
            for &operand in others {
                tasks.push(operand_task(operand)?);
            }
            task = operand_task(last)?;
        } else if let Some(next) = tasks.pop() {
            task = next;
        } else {
            break;
        }
    }
    Ok(engine.cost(layout.label(root.index as usize), usize::from(root.goal)).unwrap_or(cost))
}

/// Goes down through nodes that derive nothing. One that some pattern has in just that position may
/// be blameless, since it is meant to be covered with its parent. The deepest other one is at fault.
#[cold]
fn fault<H: Nodes, E: Engine, Y: Layout<E::Label> + ?Sized>(
    engine: &E,
    host: &H,
    layout: &Y,
    root: Task<H::Node>,
) -> Error<H::Node> {
    let shape: Shape<'_> = engine.shape();
    let mut culprit: H::Node = root.node;
    let mut pending: Vec<(H::Node, usize, bool)> = Vec::new();
    pending.push((root.node, root.index as usize, false));
    while let Some((node, index, blameless)) = pending.pop() {
        if !blameless {
            culprit = node;
            pending.clear();
        }
        let (op, arity): (usize, usize) = match shape.inspect(host, node) {
            Ok(found) => found,
            Err(error) => return error,
        };
        for position in (0..arity).rev() {
            let Some(child) = host.child(node, position) else { return Error::WrongChildren(node) };
            let Some(at) = layout.child(index, position, host.id(child)) else { return Error::OutOfOrder(node) };
            if (0..shape.nonterminals).all(|goal| engine.choice(layout.label(at), goal).is_none()) {
                let is_nested =
                    |inner: usize| shape.nested.binary_search(&[op as u16, position as u16, inner as u16]).is_ok();
                pending.push((child, at, host.op(child).is_some_and(is_nested)));
            }
        }
    }
    Error::NoCover(culprit)
}
