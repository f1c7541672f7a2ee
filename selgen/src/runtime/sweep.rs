//! Covers all the trees of a labelled array in one backward pass, with no stack and no branch that
//! depends on the operator.
//!
//! A node's user hands it a goal: a nonterminal, or the rest of a pattern that the node lies inside. The
//! goal and the node's label decide a move: the rules that apply there, chain rules included, and the goals
//! of the children. Where labels are states, each move is worked out once and remembered.

use super::host::{Error, Nodes};
use super::label::{Buffers, Engine, recycle};
use super::shape::{Operand, Shape};
use super::{Vec, mem};

/// The most rules at one node in a move that is remembered.
const RUN: usize = 4;
/// The most moves that there is room for.
const MOVES: usize = 1 << 18;
/// The goal of a node that nothing uses.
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
    balance: i8,
    known: bool,
}

pub struct Sweep<N> {
    /// The nonterminal of the roots, for which the moves were worked out.
    start: usize,
    /// The operands that each goal after `ROOT` stands for. Goals go up by the number of states.
    meanings: Vec<Vec<Pending>>,
    /// At a goal plus a state.
    moves: Vec<Move>,
    goals: Vec<u32>,
    below: Vec<Pending>,
    /// The steps, last first. Each move writes a whole `RUN` of them, and the next overwrites the spare ones.
    nodes: Vec<N>,
    forms: Vec<u32>,
    count: usize,
    pub cost: u64,
    balance: i64,
}

impl<N: Copy> Sweep<N> {
    pub const fn empty() -> Self {
        Sweep {
            start: 0,
            meanings: Vec::new(),
            moves: Vec::new(),
            goals: Vec::new(),
            below: Vec::new(),
            nodes: Vec::new(),
            forms: Vec::new(),
            count: 0,
            cost: 0,
            balance: 0,
        }
    }

    pub fn recycle<M: Copy>(self) -> Sweep<M> {
        let Sweep { start, meanings, moves, goals, below, nodes, forms, .. } = self;
        Sweep { start, meanings, moves, goals, below, nodes: recycle(nodes), forms, ..Sweep::empty() }
    }

    /// Each step's node and form, in the order of the array.
    #[inline]
    pub fn steps(&self) -> impl DoubleEndedIterator<Item = (N, u32)> + ExactSizeIterator + '_ {
        self.nodes[..self.count].iter().zip(&self.forms[..self.count]).rev().map(|(&node, &form)| (node, form))
    }

    /// Covers each node that nothing uses as `start`.
    #[inline(always)]
    pub fn run<H: Nodes<Node = N>, E: Engine>(
        &mut self,
        buffers: &mut Buffers<N, E::Label>,
        (engine, host): (&E, &H),
        nodes: impl DoubleEndedIterator<Item = N> + ExactSizeIterator + Clone,
        flat: impl Fn(N) -> Option<(usize, [usize; 2])>,
        start: usize,
    ) -> Result<(), Error<N>> {
        if mem::replace(&mut self.start, start) != start {
            self.moves.clear();
        }
        self.goals.clear();
        self.goals.resize(buffers.array.len(), ROOT);
        (self.count, self.cost, self.balance) = (0, 0, 0);
        let mut rest = nodes.clone().take(buffers.array.len()).enumerate().rev();
        while let Some((index, node)) = self.replay(engine, &buffers.array, &mut rest, &flat) {
            self.work_out(buffers, (engine, host), index, node)?;
        }
        if self.balance == 0 { Ok(()) } else { self.shared(host, nodes) }
    }

    /// Makes the moves that are known, and gives the first node whose move is not.
    #[inline(always)]
    fn replay<E: Engine>(
        &mut self,
        engine: &E,
        labels: &[E::Label],
        rest: &mut impl Iterator<Item = (usize, N)>,
        flat: &impl Fn(N) -> Option<(usize, [usize; 2])>,
    ) -> Option<(usize, N)> {
        let (mut count, mut cost, mut balance): (usize, u64, i64) = (self.count, self.cost, self.balance);
        let (goals, moves, arities): (&mut [u32], &[Move], &[u16]) =
            (&mut self.goals[..labels.len()], &self.moves, engine.shape().arities);
        let (forms, nodes): (&mut [u32], &mut [N]) = (&mut self.forms[..self.nodes.len()], &mut self.nodes);
        let mut make = |index: usize, node: N| {
            let step: &Move =
                moves.get(*goals.get(index)? as usize + engine.state(labels[index])?.0).filter(|step| step.known)?;
            let (op, pair): (usize, [usize; 2]) = flat(node)?;
            *nodes.get_mut(count..)?.first_chunk_mut()? = [node; RUN];
            *forms.get_mut(count..)?.first_chunk_mut()? = step.forms;
            // The places depend on the operator and not on the move, so that later loads need not wait for them.
            for (position, (&child, &goal)) in (0..).zip(pair.iter().zip(&step.children)) {
                goals[core::hint::select_unpredictable(position < arities[op], child, index).min(index)] = goal;
            }
            (count, cost, balance) =
                (count + usize::from(step.count), cost + u64::from(step.cost), balance + i64::from(step.balance));
            Some(())
        };
        let unknown: Option<(usize, N)> = rest.find(|&(index, node)| make(index, node).is_none());
        (self.count, self.cost, self.balance) = (count, cost, balance);
        unknown
    }

    /// Makes one move the slow way, and remembers it if it can.
    #[inline(never)]
    fn work_out<H: Nodes<Node = N>, E: Engine>(
        &mut self,
        buffers: &mut Buffers<N, E::Label>,
        (engine, host): (&E, &H),
        index: usize,
        node: N,
    ) -> Result<(), Error<N>> {
        let (shape, label, goal): (Shape<'_>, E::Label, u32) =
            (engine.shape(), buffers.array[index], self.goals[index]);
        let (arity, states): (usize, usize) =
            (shape.inspect(host, node)?.1, engine.state(label).map_or(1, |(_, states)| states));
        self.below.clear();
        self.below.extend(self.meanings.get((goal as usize / states).wrapping_sub(1)).into_iter().flatten());
        let (first, mut cost, mut step): (usize, u64, Move) = (self.count, 0, Move::default());
        let mut wanted: Option<(usize, bool)> =
            if goal == ROOT { Some((self.start, false)) } else { here(&shape, &self.below) };
        while let Some((nonterminal, copy)) = wanted {
            let Some(choice) = engine.choice(label, nonterminal) else {
                return Err(buffers.cover_array(engine, host, node, nonterminal).err().unwrap_or(Error::NoCover(node)));
            };
            if self.nodes.len() < self.count + 2 * RUN {
                self.nodes.resize(self.count + self.count / 8 + 2 * RUN, node);
                self.forms.resize(self.nodes.len(), 0);
            }
            (self.nodes[self.count], self.forms[self.count]) = (node, choice as u32);
            let form = shape.forms[choice];
            (self.count, cost) = (self.count + usize::from(!copy), cost + u64::from(form.1));
            self.below.clear();
            self.below.extend((form.2..form.3).map(|at| (at, 0, copy || shape.operands[at as usize].1)));
            wanted = here(&shape, &self.below);
        }
        for position in 0..arity {
            let child: Option<usize> =
                host.child(node, position).map(|child| host.id(child)).filter(|&child| child < index);
            let goal: u32 = Some(self.meaning(&shape, position) as u64 * states as u64)
                .filter(|&goal| goal < 1 << 32)
                .ok_or(Error::TooLarge(node))? as u32;
            (self.goals[child.ok_or(Error::OutOfOrder(node))?], step.children[position % 2]) = (goal, goal);
        }
        let balance: i64 = arity as i64 - i64::from(goal != ROOT);
        self.balance += balance;
        let Some((state, _)) = engine.state(label) else {
            // Only the totals hold what the host's costs came to.
            self.cost += engine.cost(label, self.start).filter(|_| goal == ROOT).unwrap_or(0);
            return Ok(());
        };
        self.cost += cost;
        let (slot, count): (usize, usize) = (goal as usize + state, self.count - first);
        if slot < MOVES && arity <= 2 && count <= RUN && cost < 1 << 32 {
            step.forms[..count].copy_from_slice(&self.forms[first..self.count]);
            self.moves.resize(self.moves.len().max(slot + 1), Move::default());
            self.moves[slot] =
                Move { cost: cost as u32, count: count as u16, balance: balance as i8, known: true, ..step };
        }
        Ok(())
    }

    /// The number, from 1, of the meaning that has those operands in `below` that lie under the child at `position`.
    fn meaning(&mut self, shape: &Shape<'_>, position: usize) -> usize {
        let under = self
            .below
            .iter()
            .filter(|pending| usize::from(rest(shape, pending).1[0]) == position)
            .map(|&(at, taken, copy)| (at, taken + 1, copy));
        let sense = |pending: Pending| (rest(shape, &pending), pending.2);
        let found: Option<usize> =
            self.meanings.iter().position(|known| known.iter().copied().map(sense).eq(under.clone().map(sense)));
        if found.is_none() {
            self.meanings.push(under.collect());
        }
        found.map_or(self.meanings.len(), |found| found + 1)
    }

    /// Finds a node that has two users.
    #[cold]
    fn shared<H: Nodes<Node = N>>(&mut self, host: &H, nodes: impl Iterator<Item = N>) -> Result<(), Error<N>> {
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
