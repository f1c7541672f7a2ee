//! Visits one node of every kind that can make a difference to which rules win.
//!
//! What a subtree means to the rules above it is its *state*: the least cost of each item, less the least
//! of them all. An operator sees only the items that its productions use for that child, so each position
//! keeps one subtree for each such view, and every combination of those is visited once. Where a winner
//! has tests, the node is visited with each way for them to come out. If the costs diverge there is no
//! end of states, and the visit stops short.

use super::alphabet::Letter;
use super::index::Index;
use super::normal::{ItemId, Normal, Production, TestId};
use super::position_filter::PositionFilter;
use crate::grammar::{OpId, limits};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::ids::Table;

/// Items in rising order, each with its least cost.
pub type Costs = Vec<(ItemId, u64)>;

/// What spares a labelling some of its work.
#[derive(Clone, Copy, Default)]
pub struct Scope<'s> {
    /// No production is usable that has another test than these.
    pub passing: Option<&'s [TestId]>,
    /// The one item whose cost and winner must be right.
    pub only: Option<ItemId>,
}

/// Finds the cheapest production for each item at one node, and settles ties as the engines do.
pub struct Labeller<'a> {
    normal: &'a Normal,
    at_operator: Table<OpId, Index>,
    chains_from: Table<ItemId, Index>,
    /// The least cost of each item at the last node, and the production that has it.
    pub best: Table<ItemId, Option<(u64, Option<&'a Production>)>>,
    pub derived: Vec<ItemId>,
    /// Each production that applied at the last node, with the cost through it.
    pub offers: Vec<(&'a Production, u64)>,
    pub steps: usize,
    /// No derivation that costs more is followed.
    ceiling: u64,
}

impl<'a> Labeller<'a> {
    pub fn new(normal: &'a Normal) -> Labeller<'a> {
        Labeller {
            normal,
            at_operator: normal.at_operator.map(|productions| Index::by_conditions_and_children(productions)),
            chains_from: normal.chains_from.map(|chains| Index::by_conditions(chains)),
            best: normal.chains_from.map(|_| None),
            derived: Vec::new(),
            offers: Vec::new(),
            steps: 0,
            ceiling: u64::MAX,
        }
    }

    fn clear(&mut self) {
        self.derived.drain(..).for_each(|item| self.best[item] = None);
        self.offers.clear();
        if self.normal.interrupt.is_raised() {
            // That is past the limit of every search.
            self.steps = usize::MAX / 2;
        }
    }

    pub fn label(
        &mut self,
        op: OpId,
        letter: &Letter,
        children: &[&Costs],
        scope: Scope<'_>,
        usable: &impl Fn(&Production) -> bool,
    ) {
        self.clear();
        let candidates: Vec<usize> =
            self.at_operator[op].candidates_passing(letter, children, scope.passing).into_owned();
        self.steps += candidates.len() * (1 + children.len() / 4) + 4;
        for number in candidates {
            let production: &'a Production = &self.normal.at_operator[op][number];
            let add = |sum: u64, (&item, costs): (&ItemId, &&Costs)| Some(sum.saturating_add(cost_of(costs, item)?));
            if letter.meets(&production.conditions)
                && let Some(cost) = production.children.iter().zip(children).try_fold(production.cost.into(), add)
                && usable(production)
            {
                self.offers.push((production, cost));
            }
        }
        // Chains only add to a cost, so one that is above the wanted item's leads to nothing of use.
        let wanted = self.offers.iter().filter(|(production, _)| Some(production.lhs) == scope.only);
        self.ceiling = wanted.map(|&(_, cost)| cost).min().unwrap_or(u64::MAX);
        for number in 0..self.offers.len() {
            let (production, cost): (&'a Production, u64) = self.offers[number];
            self.record(production.lhs, cost, Some(production), letter, scope, usable);
        }
    }

    /// Labels a node of which nothing is known but that it derives `item`, at no cost.
    pub fn assume(&mut self, item: ItemId, letter: &Letter, scope: Scope<'_>, usable: &impl Fn(&Production) -> bool) {
        self.clear();
        self.ceiling = u64::MAX;
        self.record(item, 0, None, letter, scope, usable);
    }

    /// Keeps a derivation if it is strictly cheaper, and follows its chains depth first.
    fn record(
        &mut self,
        item: ItemId,
        cost: u64,
        by: Option<&'a Production>,
        letter: &Letter,
        scope: Scope<'_>,
        usable: &impl Fn(&Production) -> bool,
    ) {
        let mut pending: Vec<(ItemId, u64, Option<&'a Production>)> = vec![(item, cost, by)];
        while let Some((item, cost, by)) = pending.pop() {
            match self.best[item] {
                _ if cost > self.ceiling => continue,
                Some((best, _)) if best <= cost => continue,
                Some(_) => {}
                None => self.derived.push(item),
            }
            self.best[item] = Some((cost, by));
            if scope.only == Some(item) {
                self.ceiling = cost;
                continue;
            }
            for &number in self.chains_from[item].candidates_passing(letter, &[], scope.passing).iter().rev() {
                let chain: &'a Production = &self.normal.chains_from[item][number];
                self.steps += 1;
                if letter.meets(&chain.conditions) && usable(chain) {
                    let total: u64 = cost.saturating_add(chain.cost.into());
                    self.offers.push((chain, total));
                    pending.push((chain.lhs, total, Some(chain)));
                }
            }
        }
    }

    pub fn winners(&self) -> impl Iterator<Item = &'a Production> {
        self.derived.iter().filter_map(|&item| self.best[item]?.1)
    }

    pub fn costs(&self) -> Costs {
        let mut costs: Costs = self.derived.iter().filter_map(|&item| Some((item, self.best[item]?.0))).collect();
        costs.sort_unstable();
        costs
    }
}

pub fn cost_of(costs: &Costs, item: ItemId) -> Option<u64> {
    costs.binary_search_by_key(&item, |&(item, _)| item).ok().map(|at| costs[at].1)
}

pub fn normalise(costs: &mut Costs) {
    let least: u64 = costs.iter().map(|&(_, cost)| cost).min().unwrap_or(0);
    costs.iter_mut().for_each(|(_, cost)| *cost -= least);
}

/// One node that is visited.
pub struct Visit<'v, 'a, W> {
    pub op: OpId,
    pub letter: &'v Letter,
    pub children: &'v [&'v W],
    /// The tests that mattered, each with whether it passed.
    pub answers: &'v [(TestId, bool)],
    pub labelled: &'v Labeller<'a>,
}

pub trait Visitor {
    /// What is kept of a subtree.
    type Witness;

    /// Gives the node's witness and its *mark*, or `None` to stop. Subtrees with different marks are kept apart.
    fn visit(&mut self, visit: &Visit<'_, '_, Self::Witness>) -> Option<(Self::Witness, usize)>;

    /// What a mark means to one child of an operator.
    fn view(&self, _op: OpId, _position: usize, _mark: usize) -> usize {
        0
    }
}

/// One child of an operator.
#[derive(Default)]
struct Position {
    /// In rising order.
    items: Vec<ItemId>,
    views: IndexSet<(Costs, usize), FxBuildHasher>,
    /// The first state to have each view.
    states: Vec<usize>,
}

struct Explorer<'a, V: Visitor> {
    letters: &'a Table<OpId, Vec<Letter>>,
    labeller: Labeller<'a>,
    visitor: &'a mut V,
    most_steps: usize,
    /// With how many of the views at each other position a new view is combined.
    breadth: usize,
    positions: Table<OpId, Vec<Position>>,
    states: IndexSet<(Costs, usize), FxBuildHasher>,
    witnesses: Vec<V::Witness>,
}

/// Says whether it came to the end, within `most_steps` and without being stopped. Each subtree meets only the first
/// `breadth` of those that can stand beside it.
pub fn explore(
    normal: &Normal,
    (arities, letters): (&Table<OpId, usize>, &Table<OpId, Vec<Letter>>),
    visitor: &mut impl Visitor,
    most_steps: usize,
    breadth: usize,
) -> bool {
    let positions = arities.entries().map(|(op, &arity)| {
        let items = |position: usize| normal.items_at(op, position);
        (0..arity).map(|position| Position { items: items(position), ..Position::default() }).collect()
    });
    let (positions, labeller) = (positions.collect(), Labeller::new(normal));
    let (states, witnesses) = Default::default();
    Explorer { letters, labeller, visitor, most_steps, breadth, positions, states, witnesses }.run().is_some()
}

impl<V: Visitor> Explorer<'_, V> {
    fn run(&mut self) -> Option<()> {
        let (leaves, inner): (Vec<OpId>, Vec<OpId>) =
            self.positions.ids().partition(|&op| self.positions[op].is_empty());
        leaves.into_iter().try_for_each(|op| self.node(op, &[]))?;
        let places: Vec<(OpId, usize)> =
            inner.into_iter().flat_map(|op| (0..self.positions[op].len()).map(move |place| (op, place))).collect();
        let items = places.iter().map(|&(op, place)| &self.positions[op][place].items[..]);
        let mut filter: PositionFilter = PositionFilter::new(self.labeller.best.len(), items);
        let mut state: usize = 0;
        while let Some((costs, mark)) = self.states.get_index(state) {
            for number in filter.affected_by(costs, *mark, &mut self.labeller.steps) {
                self.offer(state, places[number].0, places[number].1)?;
            }
            state += 1;
        }
        Some(())
    }

    /// If a state is new to one child of an operator, visits it there with all that the others have seen.
    fn offer(&mut self, state: usize, op: OpId, place: usize) -> Option<()> {
        let (position, (costs, mark)): (&mut Position, &(Costs, usize)) =
            (&mut self.positions[op][place], &self.states[state]);
        self.labeller.steps += costs.len().min(position.items.len()) + 4;
        if self.labeller.steps > self.most_steps {
            return None;
        }
        let mut view: Costs = if costs.len() <= position.items.len() {
            costs.iter().copied().filter(|(item, _)| position.items.binary_search(item).is_ok()).collect()
        } else {
            position.items.iter().filter_map(|&item| Some((item, cost_of(costs, item)?))).collect()
        };
        normalise(&mut view);
        let (new, is_new): (usize, bool) = position.views.insert_full((view, self.visitor.view(op, place, *mark)));
        if !is_new {
            return Some(());
        }
        position.states.push(state);
        let counts: Vec<usize> =
            self.positions[op].iter().map(|position| position.states.len().min(self.breadth)).collect();
        let mut views: Vec<usize> = vec![0; counts.len()];
        views[place] = new;
        while !counts.contains(&0) {
            self.node(op, &views)?;
            let Some(turning) = (0..counts.len()).find(|&at| at != place && views[at] + 1 < counts[at]) else { break };
            views[turning] += 1;
            (0..turning).filter(|&at| at != place).for_each(|at| views[at] = 0);
        }
        Some(())
    }

    fn node(&mut self, op: OpId, views: &[usize]) -> Option<()> {
        let chosen = || self.positions[op].iter().zip(views);
        let costs: Vec<&Costs> = chosen().map(|(position, &view)| &position.views[view].0).collect();
        for letter in &self.letters[op] {
            let mut pending: Vec<Vec<(TestId, bool)>> = vec![Vec::new()];
            while let Some(mut answers) = pending.pop() {
                let mut known: FxHashMap<TestId, bool> = answers.iter().copied().collect();
                let usable = |each: &Production| each.tests.iter().all(|test| known.get(test) != Some(&false));
                self.labeller.label(op, letter, &costs, Scope::default(), &usable);
                // A loser's tests change nothing. Each of the winners' may yet fail, and that is visited later.
                let tests = self.labeller.winners().flat_map(|winner| &winner.tests).copied();
                let open: Vec<TestId> = tests.filter(|&test| known.insert(test, true).is_none()).collect();
                self.labeller.steps += known.len() * known.len() + views.len();
                if self.labeller.steps > self.most_steps || self.states.len() > limits::STATES {
                    return None;
                }
                for test in open {
                    pending.push([&answers[..], &[(test, false)]].concat());
                    answers.push((test, true));
                }
                let children: Vec<&V::Witness> = chosen().map(|(at, &view)| &self.witnesses[at.states[view]]).collect();
                let visit = Visit { op, letter, children: &children, answers: &answers, labelled: &self.labeller };
                let (witness, mark): (V::Witness, usize) = self.visitor.visit(&visit)?;
                let mut state: Costs = self.labeller.costs();
                normalise(&mut state);
                if self.states.insert((state, mark)) {
                    self.witnesses.push(witness);
                }
            }
        }
        Some(())
    }
}
