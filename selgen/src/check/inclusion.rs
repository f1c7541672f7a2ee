//! Searches the input's trees for one that the spec does not derive.
//!
//! A state pairs an item of the input with the set of all items that the spec derives at the same tree. Deriving more
//! can never hurt, so a state is dropped if an earlier one of the same input item derives only a subset: just an
//! antichain is kept. An operator takes its children one at a time, with a state between each two, so that many
//! children cost a sum and not a product.
//!
//! Where blocks are cut, a node that can be kept has a second state, which is that of its leaf.

use super::alphabet::{Alphabet, Letter};
use super::antichain::{Antichain, SubsetId};
use super::index::Index;
use super::normal::{ItemId, Normal, Production, Shape, TestId};
use super::term::{Node, Term};
use super::transitions::Transitions;
use crate::grammar::OpId;
use selgen_source::id_type;
use selgen_source::ids::Table;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

const STATES: Limit = Limit("states", 2_000_000);
pub const STEPS: Limit = Limit("steps among its states", 40_000_000);
const NODES: Limit = Limit("the nodes of a tree that may have no cover", 100_000);
/// A shape is charged this many steps for each of its dots, to bound the memory that they take.
const SHAPE_STEPS: usize = 32;

/// What a proof has too many of, and the limit on it.
#[derive(Clone, Copy)]
pub struct Limit(pub &'static str, pub usize);

/// Which states are settled first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Those that derive least, which makes the most others needless. It is the quick way to a proof.
    Weakest,
    /// Those of the smallest trees, as in Knuth's generalisation of Dijkstra's algorithm.
    Smallest,
}

id_type! {
    pub struct StateId(u32);
}

/// Nodes, then the sum of the payloads' distances from zero.
type Weight = (u64, u128);

#[derive(Clone, Copy)]
enum Place {
    /// A whole tree of this item of the input, and whether it is cut from its user.
    Item(ItemId, bool),
    /// A shape of the input, and how many of its children have been taken, like the dot of an LR item.
    Dot(usize, usize),
}

#[derive(Clone, Copy)]
enum Origin {
    /// A shape and one of its letters.
    Letter(usize, usize),
    /// A state before a child, and that child.
    Child(StateId, StateId),
}

#[derive(Clone, Copy)]
struct State {
    place: Place,
    origin: Origin,
    weight: Weight,
    /// At an item, the spec's items. At a dot, the matches.
    set: SubsetId,
}

/// The settled states at one dot, and the children that it may take, each with its view.
#[derive(Default)]
struct Dot {
    matches: Antichain,
    waiting: Vec<StateId>,
    views: Antichain,
    children: Vec<(StateId, SubsetId)>,
}

/// One item of the input.
#[derive(Default)]
struct Item {
    /// The trees that are not cut, and those that are.
    settled: [Antichain; 2],
    /// The dots that take it.
    users: Vec<(usize, usize)>,
    /// The left sides of its chains that have no conditions.
    chains: Vec<ItemId>,
    /// The goals whose trees it has: their places, and the spec's items for them.
    goals: Vec<(usize, ItemId)>,
}

/// A tree of the input.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Witness {
    pub term: Term,
    /// Its place among the goals.
    pub goal: usize,
    /// The nodes that are cut from their users, in rising order.
    pub cuts: Vec<usize>,
}

/// A tree that the automaton of the spec does not derive.
pub struct Suspect {
    pub witness: Witness,
    /// The input's tests that must pass at each node for the tree to be one of its own.
    pub tests: Vec<Vec<TestId>>,
}

pub struct Search<'a> {
    spec: Transitions<'a>,
    alphabet: &'a Alphabet,
    order: Order,
    most_steps: usize,
    shapes: Vec<Shape<'a>>,
    dots: Vec<Vec<Dot>>,
    items: Table<ItemId, Item>,
    states: Table<StateId, State>,
    /// Of two trees of one weight, the one that derives less goes first, since it may make the other needless.
    queue: BinaryHeap<Reverse<(Weight, usize, StateId)>>,
    /// Failures under later goals, which wait until the first goal has none left.
    deferred: VecDeque<(StateId, usize)>,
}

impl<'a> Search<'a> {
    /// Each goal is an item of the input and the spec's item that must derive its trees.
    pub fn new(
        (input, spec): (&'a Normal, Transitions<'a>),
        alphabet: &'a Alphabet,
        goals: &[(ItemId, ItemId)],
        (order, most_steps): (Order, usize),
    ) -> Result<Search<'a>, Limit> {
        let plain = |chains: &Vec<Production>| Item {
            chains: chains.iter().filter(|chain| chain.conditions.is_empty()).map(|chain| chain.lhs).collect(),
            ..Item::default()
        };
        let mut items: Table<ItemId, Item> = input.chains_from.map(plain);
        goals.iter().enumerate().for_each(|(place, &(own, needed))| items[own].goals.push((place, needed)));
        let (shapes, dots, states, queue, deferred) = Default::default();
        let mut search: Search<'a> =
            Search { spec, alphabet, order, most_steps, shapes, dots, items, states, queue, deferred };
        // A state at an item has forgotten its letter, so chains with conditions are followed beforehand.
        let has_guarded: bool = input.chains_from.iter().flatten().any(|chain| !chain.conditions.is_empty());
        let chains: Table<ItemId, Index> = input.chains_from.map(|chains| Index::by_conditions(chains));
        for (op, productions) in input.at_operator.entries() {
            for production in productions {
                let steps: &mut usize = &mut search.spec.subsets.steps;
                let derived = |letter: &Letter| {
                    let follows: bool = has_guarded && *steps <= most_steps;
                    let items: Vec<ItemId> =
                        if follows { input.closure(production.lhs, letter, &chains) } else { vec![production.lhs] };
                    *steps += items.len();
                    items
                };
                Shape::split(op, production, alphabet, derived).into_iter().try_for_each(|shape| search.add(shape))?;
            }
        }
        Ok(search)
    }

    fn add(&mut self, shape: Shape<'a>) -> Result<(), Limit> {
        let (index, children): (usize, &[ItemId]) = (self.shapes.len(), &shape.production.children);
        self.spec.subsets.steps += SHAPE_STEPS * (children.len() + 1);
        self.dots.push((0..=children.len()).map(|_| Dot::default()).collect());
        children.iter().enumerate().for_each(|(dot, &item)| self.items[item].users.push((index, dot)));
        for &number in &shape.letters {
            let (set, distance) = (self.spec.start(shape.op, number), self.alphabet.letters[shape.op][number].distance);
            let origin: Origin = Origin::Letter(index, number);
            self.push(State { place: Place::Dot(index, 0), origin, weight: (1, distance), set })?;
        }
        self.shapes.push(shape);
        Ok(())
    }

    pub fn steps(&self) -> usize {
        self.spec.subsets.steps
    }

    fn within_limits(&self) -> Result<(), Limit> {
        match (self.states.len() > STATES.1, self.steps() > self.most_steps || self.alphabet.interrupt.is_raised()) {
            (true, _) => Err(STATES),
            (_, true) => Err(STEPS),
            _ => Ok(()),
        }
    }

    /// Whether the search has met any tree of an item of the input.
    pub fn found_a_tree(&self, item: ItemId) -> bool {
        !self.items[item].settled[0].is_empty()
    }

    /// The next suspect. If there is none at all, the spec derives every tree of the input.
    pub fn next(&mut self) -> Result<Option<Suspect>, Limit> {
        while let Some(Reverse((.., id))) = self.queue.pop() {
            self.within_limits()?;
            let State { place, set, .. } = self.states[id];
            match place {
                Place::Dot(shape, dot) => {
                    if self.dots[shape][dot].matches.insert(set, &mut self.spec.subsets) {
                        self.settle_dot(id, shape, dot)?;
                    }
                }
                Place::Item(item, is_cut) => {
                    if !self.items[item].settled[usize::from(is_cut)].insert(set, &mut self.spec.subsets) {
                        continue;
                    }
                    self.settle_item(id, item, is_cut)?;
                    let fails =
                        |(_, needed): &&(usize, ItemId)| !is_cut && !self.spec.subsets.contains(set, needed.index());
                    match self.items[item].goals.iter().find(fails) {
                        Some((0, _)) => return self.suspect(id, 0).map(Some),
                        Some(&(goal, _)) => self.deferred.push_back((id, goal)),
                        None => {}
                    }
                }
            }
        }
        self.deferred.pop_front().map(|(id, goal)| self.suspect(id, goal)).transpose()
    }

    fn push(&mut self, state: State) -> Result<(), Limit> {
        let earlier: &Antichain = match state.place {
            Place::Item(item, is_cut) => &self.items[item].settled[usize::from(is_cut)],
            Place::Dot(shape, dot) => &self.dots[shape][dot].matches,
        };
        if !earlier.has_subset_of(state.set, &mut self.spec.subsets) {
            let rank: Weight = match (self.order, state.place) {
                (Order::Smallest, _) => state.weight,
                // A node is finished before the next child is taken up.
                (Order::Weakest, place) => (matches!(place, Place::Item(..)).into(), 0),
            };
            self.spec.subsets.steps += 4;
            self.queue.push(Reverse((rank, self.spec.subsets.members(state.set).len(), self.states.push(state))));
        }
        self.within_limits()
    }

    fn settle_dot(&mut self, id: StateId, shape: usize, dot: usize) -> Result<(), Limit> {
        if dot < self.shapes[shape].production.children.len() {
            self.dots[shape][dot].waiting.push(id);
            return (0..self.dots[shape][dot].children.len()).try_for_each(|child| self.advance(id, shape, dot, child));
        }
        let (state, op): (State, OpId) = (self.states[id], self.shapes[shape].op);
        let derived: SubsetId = self.spec.finish(op, state.set);
        let leaf: Option<SubsetId> = self.spec.cut(op, state.set, derived);
        for item in self.shapes[shape].items.clone() {
            self.push(State { place: Place::Item(item, false), set: derived, ..state })?;
            if let Some(set) = leaf {
                self.push(State { place: Place::Item(item, true), set, ..state })?;
            }
        }
        Ok(())
    }

    fn settle_item(&mut self, id: StateId, item: ItemId, is_cut: bool) -> Result<(), Limit> {
        let state: State = self.states[id];
        for lhs in self.items[item].chains.clone() {
            self.push(State { place: Place::Item(lhs, is_cut), ..state })?;
        }
        for (shape, dot) in self.items[item].users.clone() {
            let view: SubsetId = self.spec.view(self.shapes[shape].op, dot, state.set);
            let at: &mut Dot = &mut self.dots[shape][dot];
            if at.views.insert(view, &mut self.spec.subsets) {
                at.children.push((id, view));
                let child: usize = at.children.len() - 1;
                at.waiting.clone().into_iter().try_for_each(|before| self.advance(before, shape, dot, child))?;
            }
            self.within_limits()?;
        }
        Ok(())
    }

    fn advance(&mut self, before: StateId, shape: usize, dot: usize, child: usize) -> Result<(), Limit> {
        let (child, view): (StateId, SubsetId) = self.dots[shape][dot].children[child];
        let (first, second): (Weight, Weight) = (self.states[before].weight, self.states[child].weight);
        let weight: Weight = (first.0.saturating_add(second.0), first.1.saturating_add(second.1));
        let set: SubsetId = self.spec.advance(self.shapes[shape].op, dot, self.states[before].set, view);
        self.push(State { place: Place::Dot(shape, dot + 1), origin: Origin::Child(before, child), weight, set })
    }

    fn suspect(&self, id: StateId, goal: usize) -> Result<Suspect, Limit> {
        if self.states[id].weight.0 > NODES.1 as u64 {
            return Err(NODES);
        }
        let mut witness: Witness = Witness { goal, ..Witness::default() };
        let mut tests: Vec<Vec<TestId>> = Vec::new();
        let mut pending: Vec<StateId> = vec![id];
        while let Some(id) = pending.pop() {
            if let Place::Item(_, true) = self.states[id].place {
                witness.cuts.push(witness.term.0.len());
            }
            match self.states[id].origin {
                Origin::Child(before, child) => pending.extend([child, before]),
                Origin::Letter(shape, letter) => {
                    let Shape { op, production, .. } = self.shapes[shape];
                    witness.term.0.push(Node::new(op, production.children.len(), &self.alphabet.letters[op][letter]));
                    tests.push(production.tests.clone());
                }
            }
        }
        Ok(Suspect { witness, tests })
    }
}
