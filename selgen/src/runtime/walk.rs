//! Reads a cover off the labels, from the root down, or finds the node at which there is none.
//!
//! Where a move is cached, the walk writes tasks for two children whether the node has them or not, and then sets the
//! depth of the stack by the arity. That avoids a branch which the processor could not predict.

use super::hint::select_unpredictable;
use super::host::{Error, Nodes};
use super::label::{Buffers, Engine, Slot};
use super::moves::{Moves, Role, order};
use super::shape::{Shape, members};
use super::{BTreeSet, Vec};

/// A place and its order. The task in hand counts towards the depth of the stack, so nothing is kept at 0.
#[derive(Clone, Copy)]
pub struct Task<P>(P, u32);

/// Where the labels are kept.
pub trait Layout<N, L> {
    type Place: Copy;
    /// The node at a place, its label and its arity.
    fn at(&self, place: Self::Place) -> Result<(N, L, usize), Error<N>>;
    /// The place of a child, which is of no account if the node has no children.
    fn child(&self, place: Self::Place, arity: usize, position: usize) -> Result<Self::Place, Error<N>>;
}

impl<N: Copy, L: Copy> Layout<N, L> for [Slot<N, L>] {
    type Place = u32;

    #[inline(always)]
    fn at(&self, place: u32) -> Result<(N, L, usize), Error<N>> {
        let slot: &Slot<N, L> = &self[place as usize];
        Ok((slot.node, slot.label, usize::from(slot.arity)))
    }

    #[inline(always)]
    fn child(&self, place: u32, _arity: usize, position: usize) -> Result<u32, Error<N>> {
        Ok(self[place as usize].children.wrapping_add(position as u32))
    }
}

struct Array<'a, H, L>(Shape<'a>, &'a H, &'a [L]);

impl<H: Nodes, L: Copy> Layout<H::Node, L> for Array<'_, H, L> {
    type Place = H::Node;

    #[inline(always)]
    fn at(&self, node: H::Node) -> Result<(H::Node, L, usize), Error<H::Node>> {
        let label: L = *self.2.get(self.1.id(node)).ok_or(Error::OutOfOrder(node))?;
        Ok((node, label, self.0.inspect(self.1, node)?.1))
    }

    #[inline(always)]
    fn child(&self, node: H::Node, arity: usize, position: usize) -> Result<H::Node, Error<H::Node>> {
        if arity == 0 { Ok(node) } else { earlier_child(self.1, node, position) }
    }
}

/// A child of a node in an array.
#[inline(always)]
pub fn earlier_child<H: Nodes>(host: &H, node: H::Node, position: usize) -> Result<H::Node, Error<H::Node>> {
    let child: H::Node = host.child(node, position).ok_or(Error::WrongChildren(node))?;
    if host.id(child) < host.id(node) { Ok(child) } else { Err(Error::OutOfOrder(node)) }
}

impl<N: Copy, L: Copy + Default> Buffers<N, L> {
    /// Puts the cover of the tree just labelled in `moves`, and gives its cost.
    #[inline]
    pub fn cover_tree<H: Nodes<Node = N>, E: Engine<Label = L>>(
        &mut self,
        engine: &E,
        host: &H,
        goal: usize,
    ) -> Result<u64, Error<N>> {
        cover((engine, host), &self.slots[..], (0, goal), &mut self.slot_tasks, &mut self.moves)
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
        let layout: Array<'_, H, L> = Array(engine.shape(), host, &self.array);
        cover((engine, host), &layout, (root, goal), &mut self.node_tasks, &mut self.moves)
    }
}

/// Puts the cover of the place `root` in `moves`, and gives its cost.
#[inline(always)]
pub fn cover<H: Nodes, E: Engine, Y: Layout<H::Node, E::Label> + ?Sized>(
    (engine, host): (&E, &H),
    layout: &Y,
    (root, goal): (Y::Place, usize),
    pending: &mut Vec<Task<Y::Place>>,
    moves: &mut Moves<H::Node>,
) -> Result<u64, Error<H::Node>> {
    moves.begin(engine);
    let (mut task, mut depth): (Task<Y::Place>, usize) = (Task(root, order(engine, goal, Role::Operand)), 1);
    loop {
        if let Some(mut replay) = moves.replay() {
            let pending: &mut [Task<Y::Place>] = pending;
            while (1..pending.len()).contains(&depth) {
                let Ok((node, label, arity)) = layout.at(task.0) else { break };
                let (Ok(first), Ok(last)) =
                    (layout.child(task.0, arity, 0), layout.child(task.0, arity, arity.wrapping_sub(1)))
                else {
                    break;
                };
                let Some(step) = replay.find(engine, label, task.1).filter(|step| !step.swapped) else { break };
                let Some(()) = replay.make(node, step) else { break };
                pending[depth] = Task(first, step.children[0]);
                task = select_unpredictable(arity == 0, pending[depth - 1], Task(last, step.children[1]));
                depth = depth + arity - 1;
            }
            let gain: u64 = replay.gain;
            moves.add(gain);
        }
        if depth == 0 {
            let kept: Option<u64> = engine.cost(layout.at(root)?.1, goal);
            return Ok(kept.map_or(moves.totals.cost, |cost| cost.saturating_add(moves.totals.members)));
        }
        // Where labels are not states, no move is cached, and every node comes here.
        depth = match engine.state(E::Label::default()) {
            Some(_) => step_apart((engine, host), layout, (task, depth), pending, moves)?,
            None => step((engine, host), layout, (task, depth), pending, moves)?,
        };
        task = pending[depth];
    }
}

#[inline(never)]
fn step_apart<H: Nodes, E: Engine, Y: Layout<H::Node, E::Label> + ?Sized>(
    (engine, host): (&E, &H),
    layout: &Y,
    at: (Task<Y::Place>, usize),
    pending: &mut Vec<Task<Y::Place>>,
    moves: &mut Moves<H::Node>,
) -> Result<usize, Error<H::Node>> {
    step((engine, host), layout, at, pending, moves)
}

/// Takes any node, and gives the new depth, at which the next task lies.
#[inline(always)]
fn step<H: Nodes, E: Engine, Y: Layout<H::Node, E::Label> + ?Sized>(
    (engine, host): (&E, &H),
    layout: &Y,
    (task, mut depth): (Task<Y::Place>, usize),
    pending: &mut Vec<Task<Y::Place>>,
    moves: &mut Moves<H::Node>,
) -> Result<usize, Error<H::Node>> {
    let (node, label, arity): (H::Node, E::Label, usize) = layout.at(task.0)?;
    if pending.len() <= depth + arity {
        pending.resize(2 * (depth + arity) + 16, task);
    }
    // Only the root and the members of lists can fail to derive their goals.
    let Some(links) = moves.make(engine, node, label, task.1) else { return fault((engine, host), layout, task.0) };
    for (link, order) in links {
        if !engine.shape().is_list(link) {
            (pending[depth], depth) = (Task(layout.child(task.0, arity, link)?, order), depth + 1);
            continue;
        }
        for position in members(link, arity) {
            let child: Y::Place = layout.child(task.0, arity, position)?;
            (pending[depth], depth) = (Task(child, order), depth + 1);
            moves.add_member(engine, layout.at(child)?.1, order);
        }
    }
    Ok(depth - 1)
}

/// Goes down through nodes that derive nothing. One that some pattern has in just that position may
/// be blameless, since it is meant to be covered with its parent. The deepest other one is at fault.
#[cold]
fn fault<H: Nodes, E: Engine, Y: Layout<H::Node, E::Label> + ?Sized>(
    (engine, host): (&E, &H),
    layout: &Y,
    root: Y::Place,
) -> Result<usize, Error<H::Node>> {
    let shape: Shape<'_> = engine.shape();
    let mut culprit: H::Node = layout.at(root)?.0;
    let mut pending: Vec<(Y::Place, bool)> = Vec::from([(root, false)]);
    // In a DAG, a blameless node that is met again has no culprit under it.
    let mut searched: BTreeSet<usize> = BTreeSet::new();
    while let Some((place, blameless)) = pending.pop() {
        let (node, _, arity): (H::Node, E::Label, usize) = layout.at(place)?;
        if !blameless {
            culprit = node;
            pending.clear();
        } else if !searched.insert(host.id(node)) {
            continue;
        }
        for position in (0..arity).rev() {
            let below: Y::Place = layout.child(place, arity, position)?;
            let (child, label, _): (H::Node, E::Label, usize) = layout.at(below)?;
            if host.op(node).zip(host.op(child)).is_some_and(|(user, op)| !shape.can_use(user, op)) {
                return Err(Error::WrongResults(child));
            }
            if (0..shape.nonterminals - usize::from(shape.has_wildcard))
                .all(|goal| engine.choice(label, goal).is_none())
            {
                let is_nested = |(op, inner): (usize, usize)| {
                    shape.nested.binary_search(&[op as u16, position as u16, inner as u16]).is_ok()
                };
                pending.push((below, host.op(node).zip(host.op(child)).is_some_and(is_nested)));
            }
        }
    }
    Err(Error::NoCover(culprit))
}
