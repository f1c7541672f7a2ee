//! Searches the input's trees, smallest first, for one that the spec does not derive. Costs play no part.
//!
//! A state pairs an item of the input with the set of all items that the spec derives at the same tree.
//! States are settled in order of their smallest trees, as in Knuth's generalisation of Dijkstra's
//! algorithm. Deriving more can never hurt, so a state is dropped if a smaller tree of the same input item
//! derives only a subset: just an antichain is kept, and the smallest uncovered tree is still found.
//!
//! An operator takes its children one at a time. In between, a state is the set of the spec's productions
//! that still match, so that many children cost a sum and not a product.

use super::alphabet::{Alphabet, Letter};
use super::draft::{Draft, Node};
use super::normal::{ItemId, Normal, Production, Shape, TestId};
use crate::grammar::OpId;
use crate::ids::{Table, ids};
use fixedbitset::FixedBitSet;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// The most states that a search may make, and the most steps that it may take.
const STATES: usize = 1_000_000;
const STEPS: usize = 40_000_000;
/// The most nodes of a tree that is printed.
const NODES: usize = 100_000;

/// What a search went past, and the limit on it.
#[derive(Clone, Copy)]
pub struct Limit(pub &'static str, pub usize);

ids! {
    StateId,
}

/// Nodes, then the sum of the payloads' distances from zero.
type Weight = (u64, u128);

#[derive(Clone, Copy)]
enum Place {
    /// A whole tree of this item of the input.
    Item(ItemId),
    /// A shape of the input, and how many of its children have been taken.
    Dot(usize, usize),
}

#[derive(Clone, Copy)]
enum Origin {
    /// A shape and one of its letters.
    Letter(usize, usize),
    /// A state before a child, and that child.
    Child(StateId, StateId),
}

struct State {
    place: Place,
    origin: Origin,
    weight: Weight,
    /// At an item, the spec's items. At a dot, the spec's productions for the operator, then its guarded chains.
    bits: FixedBitSet,
}

/// The settled states at one dot, and the children that it may take, each with the productions that it allows.
#[derive(Clone, Default)]
struct Dot {
    waiting: Vec<StateId>,
    children: Vec<(StateId, FixedBitSet)>,
}

/// A tree of the input that the automaton of the spec does not derive.
pub struct Suspect {
    pub draft: Draft,
    /// Its place among the goals.
    pub goal: usize,
    /// The input's tests that must pass at each node for the tree to be one of its own.
    pub tests: Vec<Vec<TestId>>,
}

pub struct Search<'a> {
    spec: &'a Normal,
    alphabet: &'a Alphabet,
    /// Whether the spec's tests are taken to pass.
    hopeful: bool,
    goals: &'a [(ItemId, ItemId)],
    shapes: Vec<Shape<'a>>,
    /// The spec's chains from each item, with the number among the guarded ones of each that has conditions.
    chains: Table<ItemId, Vec<(ItemId, Option<usize>)>>,
    guarded: Vec<&'a Production>,
    states: Table<StateId, State>,
    /// Of two trees of one weight, the one that derives less goes first, since it may make the other needless.
    queue: BinaryHeap<Reverse<(Weight, usize, StateId)>>,
    settled: Table<ItemId, Vec<StateId>>,
    dots: Vec<Vec<Dot>>,
    users: Table<ItemId, Vec<(usize, usize)>>,
    /// Failures under later goals, which wait until the first goal has none left.
    deferred: VecDeque<(StateId, usize)>,
    pub steps: usize,
}

impl<'a> Search<'a> {
    /// Each goal is an item of the input and the spec's item that must derive its trees.
    pub fn new(
        (input, spec): (&'a Normal, &'a Normal),
        alphabet: &'a Alphabet,
        goals: &'a [(ItemId, ItemId)],
        hopeful: bool,
    ) -> Search<'a> {
        let shapes: Vec<Shape<'a>> = input.shapes(alphabet);
        let mut users: Table<ItemId, Vec<(usize, usize)>> = input.chains_from.map(|_| Vec::new());
        for (index, shape) in shapes.iter().enumerate() {
            shape.production.children.iter().enumerate().for_each(|(dot, &item)| users[item].push((index, dot)));
        }
        let mut guarded: Vec<&Production> = Vec::new();
        let mut number =
            |chain: &'a Production| (!chain.conditions.is_empty()).then(|| (guarded.len(), guarded.push(chain)).0);
        let mut usable = |chains: &'a Vec<Production>| {
            let usable = chains.iter().filter(|chain| hopeful || chain.tests.is_empty());
            usable.map(|chain| (chain.lhs, number(chain))).collect()
        };
        let mut search: Search<'a> = Search {
            chains: spec.chains_from.iter().map(&mut usable).collect(),
            dots: shapes.iter().map(|shape| vec![Dot::default(); shape.production.children.len() + 1]).collect(),
            settled: input.chains_from.map(|_| Vec::new()),
            states: Table::default(),
            queue: BinaryHeap::new(),
            deferred: VecDeque::new(),
            steps: 0,
            spec,
            alphabet,
            hopeful,
            goals,
            shapes,
            guarded,
            users,
        };
        search.start();
        search
    }

    fn start(&mut self) {
        for index in 0..self.shapes.len() {
            let op: OpId = self.shapes[index].op;
            for number in self.shapes[index].letters.clone() {
                let letter: &Letter = &self.alphabet.letters[op][number];
                let applies =
                    |each: &Production| letter.meets(&each.conditions) && (self.hopeful || each.tests.is_empty());
                let bits: FixedBitSet = self.matching(op, applies, applies);
                self.steps += bits.len() / 8;
                self.push(Place::Dot(index, 0), Origin::Letter(index, number), (1, letter.distance), bits);
                if self.within_limits().is_err() {
                    return;
                }
            }
        }
    }

    fn matching(
        &self,
        op: OpId,
        rooted: impl Fn(&Production) -> bool,
        chain: impl Fn(&Production) -> bool,
    ) -> FixedBitSet {
        let productions: &[Production] = &self.spec.at_operator[op];
        let mut bits: FixedBitSet = FixedBitSet::with_capacity(productions.len() + self.guarded.len());
        let answers = productions.iter().map(rooted).chain(self.guarded.iter().copied().map(chain));
        bits.extend(answers.enumerate().filter(|(_, matches)| *matches).map(|(index, _)| index));
        bits
    }

    fn within_limits(&self) -> Result<(), Limit> {
        match (self.states.len() > STATES, self.steps > STEPS) {
            (true, _) => Err(Limit("states", STATES)),
            (_, true) => Err(Limit("steps among its states", STEPS)),
            _ => Ok(()),
        }
    }

    /// Whether the search has met any tree of the first goal.
    pub fn found_a_tree(&self) -> bool {
        self.goals.first().is_some_and(|&(item, _)| !self.settled[item].is_empty())
    }

    /// The next smallest suspect. If there is none at all, the spec derives every tree of the input.
    pub fn next(&mut self) -> Result<Option<Suspect>, Limit> {
        self.within_limits()?;
        while let Some(Reverse((.., id))) = self.queue.pop() {
            let place: Place = self.states[id].place;
            let is_new: bool = !self.is_dominated(place, &self.states[id].bits.clone());
            self.within_limits()?;
            match place {
                Place::Dot(shape, dot) if is_new => self.settle_dot(id, shape, dot),
                Place::Item(item) if is_new => {
                    self.settle_item(id, item);
                    let fails =
                        |&(own, needed): &(ItemId, ItemId)| own == item && !self.states[id].bits[needed.index()];
                    match self.goals.iter().position(fails) {
                        Some(0) => return self.suspect(id, 0).map(Some),
                        Some(goal) => self.deferred.push_back((id, goal)),
                        None => {}
                    }
                }
                _ => {}
            }
        }
        self.deferred.pop_front().map(|(id, goal)| self.suspect(id, goal)).transpose()
    }

    fn is_dominated(&mut self, place: Place, bits: &FixedBitSet) -> bool {
        let earlier: &[StateId] = match place {
            Place::Item(item) => &self.settled[item],
            Place::Dot(shape, dot) => &self.dots[shape][dot].waiting,
        };
        let found: Option<usize> = earlier.iter().position(|&other| self.states[other].bits.is_subset(bits));
        self.steps += (found.unwrap_or(earlier.len()) + 1) * (1 + bits.len() / 512);
        found.is_some()
    }

    fn push(&mut self, place: Place, origin: Origin, weight: Weight, bits: FixedBitSet) {
        if self.within_limits().is_ok() && !self.is_dominated(place, &bits) {
            self.steps += bits.len() / 8;
            self.queue.push(Reverse((
                weight,
                bits.count_ones(..),
                self.states.push(State { place, origin, weight, bits }),
            )));
        }
    }

    fn settle_dot(&mut self, id: StateId, shape: usize, dot: usize) {
        self.dots[shape][dot].waiting.push(id);
        if dot < self.shapes[shape].production.children.len() {
            return (0..self.dots[shape][dot].children.len()).for_each(|child| self.advance(id, shape, dot, child));
        }
        let State { origin, weight, ref bits, .. } = self.states[id];
        let productions: &[Production] = &self.spec.at_operator[self.shapes[shape].op];
        let mut derived: FixedBitSet = FixedBitSet::with_capacity(self.chains.len());
        let mut pending: Vec<ItemId> = bits.ones().map_while(|index| Some(productions.get(index)?.lhs)).collect();
        while let Some(item) = pending.pop() {
            if !derived.put(item.index()) {
                let applies = |guarded: Option<usize>| guarded.is_none_or(|number| bits[productions.len() + number]);
                pending.extend(self.chains[item].iter().filter(|(_, guarded)| applies(*guarded)).map(|(lhs, _)| lhs));
            }
            self.steps += 1;
        }
        for item in self.shapes[shape].items.clone() {
            self.push(Place::Item(item), origin, weight, derived.clone());
        }
    }

    fn settle_item(&mut self, id: StateId, item: ItemId) {
        self.settled[item].push(id);
        for (shape, dot) in self.users[item].clone() {
            let derived: &FixedBitSet = &self.states[id].bits;
            let allowed: FixedBitSet =
                self.matching(self.shapes[shape].op, |each| derived[each.children[dot].index()], |_| true);
            let children: &mut Vec<(StateId, FixedBitSet)> = &mut self.dots[shape][dot].children;
            self.steps += allowed.len() + children.len();
            if !children.iter().any(|(_, earlier)| earlier.is_subset(&allowed)) {
                children.push((id, allowed));
                let child: usize = children.len() - 1;
                for before in self.dots[shape][dot].waiting.clone() {
                    self.advance(before, shape, dot, child);
                }
            }
        }
    }

    fn advance(&mut self, before: StateId, shape: usize, dot: usize, child: usize) {
        let &(child, ref allowed) = &self.dots[shape][dot].children[child];
        let (first, second): (Weight, Weight) = (self.states[before].weight, self.states[child].weight);
        let weight: Weight = (first.0.saturating_add(second.0), first.1.saturating_add(second.1));
        let bits: FixedBitSet = &self.states[before].bits & allowed;
        self.push(Place::Dot(shape, dot + 1), Origin::Child(before, child), weight, bits);
    }

    fn suspect(&self, id: StateId, goal: usize) -> Result<Suspect, Limit> {
        if self.states[id].weight.0 > NODES as u64 {
            return Err(Limit("the nodes of a tree that may have no cover", NODES));
        }
        let mut suspect: Suspect = Suspect { draft: Draft::default(), goal, tests: Vec::new() };
        let mut pending: Vec<StateId> = vec![id];
        while let Some(id) = pending.pop() {
            match self.states[id].origin {
                Origin::Child(before, child) => pending.extend([child, before]),
                Origin::Letter(shape, letter) => {
                    let Shape { op, production, .. } = self.shapes[shape];
                    suspect.draft.0.push(Node::new(op, production.children.len(), &self.alphabet.letters[op][letter]));
                    suspect.tests.push(production.tests.clone());
                }
            }
        }
        Ok(suspect)
    }
}
