//! What a walk does at one node, and the cover that results.
//!
//! A node's parent hands it an *order*: the goal to derive, and a role. The order and the node's label decide a *move*:
//! the whole run of rules that apply there, chain rules included, and the children's orders. Where labels are states,
//! moves are cached, so that a usual node takes one look-up and no branch that depends on its operator.

use super::Vec;
use super::label::{Engine, recycle};
use super::shape::{Link, Piece, Shape};

/// The most rules in a move that is remembered.
const RUN: usize = 4;
/// The size of the cache of moves, which is direct-mapped.
const KEPT: usize = 2048;

/// What a node is to its user. An order is a goal and a role, as a multiple of the number of states.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Operand,
    /// It lies in a repeated subtree, which is counted but not reduced.
    Copy,
    /// It lies in an array, and has no user.
    Root,
}

#[derive(Clone, Copy)]
pub struct Move {
    /// The order plus the state.
    key: u32,
    /// The orders of the first child and of the last.
    pub children: [u32; 2],
    forms: [u32; RUN],
    /// What it adds to the [`Totals`], packed from the lowest bit: 16 bits of `tiles`, 32 of `cost` and 16 of `count`.
    /// Every move adds to `count`, so the whole word overflows before a lower field can.
    gain: u64,
    /// The last child is reduced first.
    pub swapped: bool,
}

/// One use of a rule: the node at its root, and its form.
#[derive(Clone, Copy)]
pub struct Tile<N> {
    pub node: N,
    pub form: u32,
}

/// The nodes and the forms of a cover's tiles. Users come before their operands.
#[derive(Clone, Copy)]
pub struct Tiles<'a, N>(pub &'a [N], pub &'a [u32]);

impl<'a, N: Copy> Tiles<'a, N> {
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Tile<N>> + ExactSizeIterator + 'a {
        self.0.iter().zip(self.1).map(|(&node, &form)| Tile { node, form })
    }
}

pub struct Moves<N> {
    known: Vec<Move>,
    /// That of the states in `known`.
    generation: u64,
    /// The cover so far. A known move writes a whole `RUN`, and the next overwrites the spare ones.
    nodes: Vec<N>,
    forms: Vec<u32>,
    pub totals: Totals,
}

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub tiles: usize,
    pub cost: u64,
    /// The least costs of the members of lists, if the engine keeps costs. Those of their users leave them out.
    pub members: u64,
    /// The nodes, their children and the roots. In an array that counts each node twice, unless one has two users.
    pub count: usize,
}

/// [`Moves`] as a loop holds them, in few registers.
pub struct Replay<'a, N> {
    known: &'a [Move; KEPT],
    nodes: &'a mut [N],
    forms: &'a mut [u32],
    pub gain: u64,
}

/// Orders go up by the number of states.
#[inline(always)]
fn stride<E: Engine>(engine: &E) -> u32 {
    engine.state(E::Label::default()).map_or(1, |(_, states)| states as u32)
}

#[inline(always)]
pub fn order<E: Engine>(engine: &E, goal: usize, role: Role) -> u32 {
    (3 * goal + role as usize) as u32 * stride(engine)
}

/// The goal and the role that [`order`] has packed.
pub fn meaning<E: Engine>(engine: &E, order: u32) -> (usize, Role) {
    let code: usize = (order / stride(engine)) as usize;
    (code / 3, [Role::Operand, Role::Copy, Role::Root][code % 3])
}

impl<N: Copy> Moves<N> {
    pub const fn empty() -> Self {
        Moves {
            known: Vec::new(),
            generation: 0,
            nodes: Vec::new(),
            forms: Vec::new(),
            totals: Totals { tiles: 0, cost: 0, members: 0, count: 0 },
        }
    }

    pub fn recycle<M: Copy>(self) -> Moves<M> {
        let Moves { known, generation, nodes, forms, .. } = self;
        Moves { known, generation, nodes: recycle(nodes), forms, totals: Totals::default() }
    }

    /// Starts a cover.
    #[inline(always)]
    pub fn begin<E: Engine>(&mut self, engine: &E) {
        self.totals = Totals::default();
        if engine.generation() > self.generation {
            self.generation = engine.generation();
            self.known.clear();
        }
    }

    #[inline]
    pub fn tiles(&self) -> Tiles<'_, N> {
        Tiles(&self.nodes[..self.totals.tiles], &self.forms[..self.totals.tiles])
    }

    /// Puts a tile back in the cover, which has had room for it.
    pub fn put(&mut self, tile: Tile<N>) {
        (self.nodes[self.totals.tiles], self.forms[self.totals.tiles]) = (tile.node, tile.form);
        self.totals.tiles += 1;
    }

    /// What it gains must be passed to [`Moves::add`].
    #[inline(always)]
    pub fn replay(&mut self) -> Option<Replay<'_, N>> {
        let room = self.totals.tiles..self.nodes.len().min(self.totals.tiles + (1 << 15));
        Some(Replay {
            known: self.known.first_chunk()?,
            nodes: self.nodes.get_mut(room.clone())?,
            forms: self.forms.get_mut(room)?,
            gain: 0,
        })
    }

    #[inline(always)]
    pub fn add(&mut self, gain: u64) {
        self.totals.tiles += usize::from(gain as u16);
        self.totals.cost += u64::from((gain >> 16) as u32);
        self.totals.count += (gain >> 48) as usize;
    }

    /// Counts in a member of a list, which has this label and order.
    pub fn add_member<E: Engine>(&mut self, engine: &E, label: E::Label, order: u32) {
        let cost: u64 = engine.cost(label, meaning(engine, order).0).unwrap_or(0);
        self.totals.members = self.totals.members.saturating_add(cost);
        self.totals.count += 1;
    }

    /// Makes any move, and remembers it if it can. Gives each link's position and order in the order of reducing, or
    /// `None` if the node does not derive its goal.
    #[inline(always)]
    pub fn make<'a, E: Engine>(
        &mut self,
        engine: &'a E,
        node: N,
        label: E::Label,
        given: u32,
    ) -> Option<impl Iterator<Item = (usize, u32)> + 'a> {
        let (shape, before): (Shape<'a>, Totals) = (engine.shape(), self.totals);
        let (mut goal, mut role): (usize, Role) = meaning(engine, given);
        let is_root: bool = role == Role::Root;
        let links: &'a [Link] = loop {
            let inner: Option<usize> = goal.checked_sub(shape.nonterminals).map(|inner| shape.inner + inner);
            let index: usize = inner.or_else(|| engine.choice(label, goal))?;
            let Piece(_, cost, first, end) = shape.pieces[index];
            self.totals.cost +=
                u64::from(cost) + u64::from(if inner.is_none() { engine.host_cost(label, goal) } else { 0 });
            if self.nodes.len() <= self.totals.tiles + RUN {
                self.nodes.resize(self.totals.tiles + self.totals.tiles / 8 + 8 * RUN, node);
                self.forms.resize(self.nodes.len(), 0);
            }
            (self.nodes[self.totals.tiles], self.forms[self.totals.tiles]) = (node, index as u32);
            self.totals.tiles += usize::from(inner.is_none() && role != Role::Copy);
            match &shape.links[first as usize..end as usize] {
                &[Link(next, Link::HERE, is_copy)] => {
                    (goal, role) = (next as usize, if shape.has_wildcard && is_copy { Role::Copy } else { role })
                }
                links => break links,
            }
        };
        let has_list: bool = links.iter().any(|link| shape.is_list(link.1.into()));
        let count: usize = 1 + links.len() - usize::from(has_list) + usize::from(is_root);
        self.totals.count += count;
        let child = move |&Link(goal, position, is_copy): &Link| {
            (
                usize::from(position),
                order(engine, goal as usize, if is_copy || role == Role::Copy { Role::Copy } else { Role::Operand }),
            )
        };
        let (forms, cost): (&[u32], u64) =
            (&self.forms[before.tiles..self.totals.tiles], self.totals.cost - before.cost);
        let fits: bool = links.len() <= 2 && !has_list && forms.len() <= RUN && cost < 1 << 16;
        if let Some((state, _)) = engine.state(label) {
            let mut step: Move = Move { key: u32::MAX, children: [0; 2], forms: [0; RUN], gain: 0, swapped: false };
            self.known.resize(KEPT, step);
            if fits {
                step.key = given + state as u32;
                step.swapped = links.first().is_some_and(|link| link.1 == 1);
                step.gain = forms.len() as u64 | cost << 16 | (count as u64) << 48;
                step.forms[..forms.len()].copy_from_slice(forms);
                for (position, order) in links.iter().map(child) {
                    step.children[position..=position.max(2 - links.len())].fill(order);
                }
                self.known[step.key as usize % KEPT] = step;
            }
        }
        Some(links.iter().map(child))
    }
}

impl<'a, N: Copy> Replay<'a, N> {
    #[inline(always)]
    pub fn find<E: Engine>(&self, engine: &E, label: E::Label, order: u32) -> Option<&'a Move> {
        let key: u32 = order + engine.state(label)?.0 as u32;
        Some(&self.known[key as usize % KEPT]).filter(|step| step.key == key)
    }

    /// Makes a move, if there is room.
    #[inline(always)]
    pub fn make(&mut self, node: N, step: &Move) -> Option<()> {
        let (start, gain): (usize, u64) = (usize::from(self.gain as u16), self.gain.checked_add(step.gain)?);
        *self.forms.get_mut(start..start + RUN)?.first_chunk_mut()? = step.forms;
        *self.nodes.get_mut(start..start + RUN)?.first_chunk_mut()? = [node; RUN];
        self.gain = gain;
        Some(())
    }
}
