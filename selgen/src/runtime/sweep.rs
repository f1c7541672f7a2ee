//! Covers all the trees of a labelled array in one backward pass, with no stack and no branch that
//! depends on the operator.
//!
//! A node's user hands it a goal: a nonterminal, or the rest of a pattern that the node lies inside. The
//! goal and the node's label decide a move: the rules that apply there, chain rules included, and the goals
//! of the children. Where labels are states, each move is worked out once and remembered.

use super::host::{Error, Nodes};
use super::label::{Buffers, Engine};
use super::shape::{Operand, Shape};
use super::walk::Tile;
use super::{Vec, mem};

/// The most rules at one node in a move that is remembered.
const RUN: usize = 4;
/// The most moves that there is room for.
const MOVES: usize = 1 << 22;
/// The goal of a node that nothing uses, and of a child that does not exist.
const ROOT: u32 = 0;

/// An operand that is still to be reached, as its index among all operands, with how much of its path
/// has been taken and whether it lies in a copy.
type Pending = (u32, u32, bool);

#[derive(Clone, Copy, Default)]
struct Move {
    forms: [u32; RUN],
    children: [u32; 2],
    cost: u32,
    count: u16,
    /// Its children, less one if it has a user. All these add up to 0 unless a node is used twice.
    balance: i16,
}

pub struct Sweep {
    /// The nonterminal of the roots, for which the moves were worked out.
    start: usize,
    /// The operands that each goal but `ROOT` stands for, from 1.
    meanings: Vec<Vec<Pending>>,
    /// For each goal and state, one more than the index of its move, or 0.
    known: Vec<u32>,
    moves: Vec<Move>,
    goals: Vec<u32>,
    below: Vec<Pending>,
    forms: Vec<u32>,
    children: Vec<u32>,
}

impl Sweep {
    pub const fn empty() -> Sweep {
        Sweep {
            start: 0,
            meanings: Vec::new(),
            known: Vec::new(),
            moves: Vec::new(),
            goals: Vec::new(),
            below: Vec::new(),
            forms: Vec::new(),
            children: Vec::new(),
        }
    }

    /// Covers each node that nothing uses as `start`. Gives the total cost, and how many of the buffers' tiles
    /// hold the covers, last node first.
    #[inline(always)]
    pub fn run<H: Nodes, E: Engine>(
        &mut self,
        buffers: &mut Buffers<H::Node, E::Label>,
        (engine, host): (&E, &H),
        nodes: impl DoubleEndedIterator<Item = H::Node> + Clone,
        flat: impl Fn(&E, H::Node) -> Option<(usize, [usize; 2])>,
        start: usize,
    ) -> Result<(u64, usize), Error<H::Node>> {
        if mem::replace(&mut self.start, start) != start {
            self.known.clear();
            self.moves.clear();
        }
        self.goals.clear();
        self.goals.resize(buffers.array.len(), ROOT);
        let (mut cost, mut count, mut balance): (u64, usize, i64) = (0, 0, 0);
        let mut rest = nodes.clone();
        let mut index: usize = buffers.array.len();
        loop {
            let (labels, goals): (&[E::Label], &mut [u32]) = (&buffers.array[..index], &mut self.goals[..index]);
            let tiles: &mut [Tile<H::Node>] = &mut buffers.tiles;
            let (known, moves): (&[u32], &[Move]) = (&self.known, &self.moves);
            let node: H::Node = loop {
                let (Some(node), Some(at)) = (rest.next_back(), index.checked_sub(1).filter(|&at| at < goals.len()))
                else {
                    return if balance == 0 {
                        Ok((cost, count))
                    } else {
                        self.shared(host, nodes).map(|()| (cost, count))
                    };
                };
                index = at;
                let Some((state, states)) = engine.state(labels[at]) else { break node };
                let number: u32 = known.get(goals[at] as usize * states + state).map_or(0, |&number| number);
                let (Some(step), Some(room)) =
                    (moves.get((number as usize).wrapping_sub(1)), tiles.get_mut(count..count + RUN))
                else {
                    break node;
                };
                let Some((_, pair)) = flat(engine, node) else { break node };
                for (tile, &form) in room.iter_mut().zip(&step.forms) {
                    *tile = Tile { node, form };
                }
                for (&child, &goal) in pair.iter().zip(&step.children) {
                    goals[core::hint::select_unpredictable(goal == ROOT, at, child).min(at)] = goal;
                }
                (cost, count, balance) =
                    (cost + u64::from(step.cost), count + usize::from(step.count), balance + i64::from(step.balance));
            };
            let (own, change): (u64, i64) = self.work_out(buffers, (engine, host), node, count)?;
            (cost, count, balance) = (cost + own, count + self.forms.len(), balance + change);
        }
    }

    /// Makes one move the slow way, and remembers it if it can. Gives its cost and its balance.
    #[inline(never)]
    fn work_out<H: Nodes, E: Engine>(
        &mut self,
        buffers: &mut Buffers<H::Node, E::Label>,
        (engine, host): (&E, &H),
        node: H::Node,
        count: usize,
    ) -> Result<(u64, i64), Error<H::Node>> {
        let (shape, index): (Shape<'_>, usize) = (engine.shape(), host.id(node));
        let (label, goal, (_, arity)): (E::Label, u32, (usize, usize)) =
            (buffers.array[index], self.goals[index], shape.inspect(host, node)?);
        let mut below: Vec<Pending> = mem::take(&mut self.below);
        below.clear();
        below.extend(self.meanings.get((goal as usize).wrapping_sub(1)).into_iter().flatten());
        let mut cost: u64 = 0;
        self.forms.clear();
        let mut wanted: Option<(usize, bool)> =
            if goal == ROOT { Some((self.start, false)) } else { here(&shape, &below) };
        while let Some((nonterminal, copy)) = wanted {
            let Some(choice) = engine.choice(label, nonterminal) else {
                return Err(buffers.cover_array(engine, host, node, nonterminal).err().unwrap_or(Error::NoCover(node)));
            };
            let form = shape.forms[choice];
            self.forms.extend(Some(choice as u32).filter(|_| !copy));
            cost += u64::from(form.1);
            below.clear();
            below.extend((form.2..form.3).map(|at| (at, 0, copy || shape.operands[at as usize].1)));
            wanted = here(&shape, &below);
        }
        self.children.clear();
        for position in 0..arity {
            let child: usize = host
                .child(node, position)
                .map(|child| host.id(child))
                .filter(|&child| child < index)
                .ok_or(Error::OutOfOrder(node))?;
            self.goals[child] = self.goal_for(&shape, &below, position);
            self.children.push(self.goals[child]);
        }
        self.below = below;
        let room: usize = count + self.forms.len() + RUN;
        if buffers.tiles.len() < room {
            buffers.tiles.resize(room + room / 8, Tile { node, form: 0 });
        }
        buffers.tiles[count..].iter_mut().zip(&self.forms).for_each(|(tile, &form)| *tile = Tile { node, form });
        let balance: i16 = arity as i16 - i16::from(goal != ROOT);
        let slot: Option<usize> = engine.state(label).map(|(state, states)| goal as usize * states + state);
        if let Some(slot) = slot.filter(|&slot| {
            slot < MOVES
                && arity <= 2
                && self.forms.len() <= RUN
                && cost < 1 << 32
                && self.known.get(slot).is_none_or(|&known| known == 0)
        }) {
            let mut step: Move = Move { cost: cost as u32, count: self.forms.len() as u16, balance, ..Move::default() };
            step.forms[..self.forms.len()].copy_from_slice(&self.forms);
            step.children[..arity].copy_from_slice(&self.children);
            self.moves.push(step);
            self.known.resize(self.known.len().max(slot + 1), 0);
            self.known[slot] = self.moves.len() as u32;
        }
        // An engine that keeps totals knows what the host's costs came to.
        let total: Option<u64> = engine.cost(label, self.start).filter(|_| goal == ROOT);
        Ok((if slot.is_some() { cost } else { total.unwrap_or(0) }, balance.into()))
    }

    /// The goal that stands for those of `operands` that lie under the child at `position`.
    fn goal_for(&mut self, shape: &Shape<'_>, operands: &[Pending], position: usize) -> u32 {
        let under = operands
            .iter()
            .filter(|pending| usize::from(rest(shape, pending).1[0]) == position)
            .map(|&(at, taken, copy)| (at, taken + 1, copy));
        let meaning = |pending: Pending| (rest(shape, &pending), pending.2);
        let found: Option<usize> =
            self.meanings.iter().position(|known| known.iter().copied().map(meaning).eq(under.clone().map(meaning)));
        found.unwrap_or_else(|| {
            self.meanings.push(under.collect());
            self.meanings.len() - 1
        }) as u32
            + 1
    }

    /// Finds a node that has two users.
    #[cold]
    fn shared<H: Nodes>(&mut self, host: &H, nodes: impl Iterator<Item = H::Node>) -> Result<(), Error<H::Node>> {
        self.goals.fill(0);
        for child in nodes.flat_map(|node| (0..).map_while(move |position| host.child(node, position))) {
            if self.goals.get_mut(host.id(child)).is_none_or(|used| mem::replace(used, 1) == 1) {
                return Err(Error::Shared(child));
            }
        }
        Ok(())
    }
}

/// An operand's nonterminal, and what is left of its path.
fn rest<'a>(shape: &Shape<'a>, pending: &Pending) -> (u16, &'a [u16]) {
    let operand: Operand = shape.operands[pending.0 as usize];
    (operand.0, &shape.path_of(operand)[pending.1 as usize..])
}

/// The nonterminal to derive at this very node, if any, and whether it is a copy.
fn here(shape: &Shape<'_>, operands: &[Pending]) -> Option<(usize, bool)> {
    let (first, (nonterminal, path)): (&Pending, (u16, &[u16])) =
        operands.first().map(|first| (first, rest(shape, first)))?;
    if path.is_empty() { Some((usize::from(nonterminal), first.2)) } else { None }
}
