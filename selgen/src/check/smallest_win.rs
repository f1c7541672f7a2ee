//! Finds the smallest tree at whose root a rule wins.
//!
//! Trees are built in the order of their sizes, and as in [`explore`](super::explore) each child of an operator keeps
//! only the first tree of each view. Every item has a *distance*: the fewest nodes that must be put around a tree of it
//! for the rule to match. A search up to some size drops each tree whose own size and distance come to more, which leaves
//! few. That bound rises from the size of the rule's smallest match. A tree counts once a real matcher has confirmed it.

use super::alphabet::{Alphabet, Letter, WASTED_STEPS};
use super::bdd::Value;
use super::explore::{Costs, Labeller, Scope, cost_of, normalise};
use super::fit::Fitter;
use super::normal::{ItemId, Normal, Production, Test, TestId};
use super::term::{Node, Term};
use crate::grammar::{FormId, Forms, Guard, OpId, RuleId};
use crate::matcher::Matcher;
use crate::matcher::print::Chart;
use crate::matcher::tree::Tree;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use selgen_source::ids::Table;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// The most nodes of a tree. It also stands for a size or a distance that is unknown.
const FAR: usize = 200;
/// How many more nodes than its smallest match are tried for a rule.
const SLACK: usize = 12;

pub struct Searcher<'a> {
    matcher: &'a Matcher,
    normal: &'a Normal,
    alphabet: &'a mut Alphabet,
    /// An alphabet with no conditions.
    classless: Alphabet,
    labeller: Labeller<'a>,
    /// The letters of each operator, the plainest first.
    letters: Table<OpId, Rc<[Letter]>>,
    /// The nodes of each item's smallest tree.
    sizes: Table<ItemId, usize>,
}

/// One child of an operator.
#[derive(Default)]
struct Position {
    items: Vec<ItemId>,
    /// The first tree of each view, in the order of their sizes.
    views: IndexMap<Costs, Rc<Term>, FxBuildHasher>,
}

/// One search, up to one size.
struct Round<'r> {
    rule: RuleId,
    bound: usize,
    most_steps: usize,
    distances: &'r Table<ItemId, usize>,
    seen: FxHashSet<Costs>,
    /// The states that are new at this size.
    fresh: Vec<(Costs, Rc<Term>)>,
    /// The plainest winner so far.
    best: Option<Term>,
}

/// A symbol or a lack of a value passes no guard, so it is the least telling way for a general rule to win.
fn oddness(values: &[Value]) -> (usize, u128) {
    values.iter().fold((0, 0), |(odd, distance), value| match value {
        Value::Integer(_) => (odd, distance + value.distance()),
        _ => (odd + 1, distance),
    })
}

impl<'a> Searcher<'a> {
    pub fn new(matcher: &'a Matcher, normal: &'a Normal, alphabet: &'a mut Alphabet) -> Searcher<'a> {
        let letters: Table<OpId, Rc<[Letter]>> = alphabet.letters.map(|letters| {
            let mut sorted: Vec<Letter> = letters.clone();
            sorted.sort_by_key(|letter| oddness(&letter.values));
            sorted.into()
        });
        let mut sizes: Table<ItemId, usize> = normal.chains_from.map(|_| FAR);
        for _ in 0..FAR {
            let mut has_changed: bool = false;
            for production in normal.productions() {
                let size: usize = size_of(production, &sizes);
                has_changed |= size < sizes[production.lhs];
                sizes[production.lhs] = size.min(sizes[production.lhs]);
            }
            if !has_changed {
                break;
            }
        }
        let classless: Alphabet = Alphabet::new(&matcher.plan().grammar, WASTED_STEPS);
        Searcher { matcher, normal, alphabet, classless, labeller: Labeller::new(normal), letters, sizes }
    }

    fn is_of(&self, production: &Production, rule: RuleId) -> bool {
        production.form.is_some_and(|form| self.matcher.plan().forms.all[form].rule == rule)
    }

    /// The tree as text, if it is found within that many steps.
    pub fn tree(&mut self, rule: RuleId, most_steps: usize) -> Option<String> {
        let own: Vec<&Production> = self.normal.productions().filter(|each| self.is_of(each, rule)).collect();
        let least: usize = own.iter().map(|production| size_of(production, &self.sizes)).min()?;
        let distances: Table<ItemId, usize> = self.distances(&own);
        // The least distance of a node with each operator.
        let mut nearest: Table<OpId, usize> =
            self.normal.at_operator.map(|all| all.iter().map(|each| distances[each.lhs]).min().unwrap_or(FAR));
        own.iter().filter_map(|production| production.op).for_each(|op| nearest[op] = 0);
        self.labeller.steps = 0;
        for bound in least..FAR.min(least + SLACK) {
            let (seen, fresh, best) = Default::default();
            let mut round: Round<'_> = Round { rule, bound, most_steps, distances: &distances, seen, fresh, best };
            let is_whole: bool = self.search(&mut round, &nearest).is_some();
            if round.best.is_some() || !is_whole {
                return round.best.map(|term| term.tree(self.matcher.spec()).to_string());
            }
        }
        None
    }

    /// Dijkstra's algorithm, from the rule's productions down.
    fn distances(&self, own: &[&Production]) -> Table<ItemId, usize> {
        let mut deriving: Table<ItemId, Vec<&Production>> = self.sizes.map(|_| Vec::new());
        self.normal.productions().for_each(|production| deriving[production.lhs].push(production));
        let mut queue: BinaryHeap<Reverse<(usize, ItemId)>> = BinaryHeap::new();
        let descend = |queue: &mut BinaryHeap<_>, productions: &[&Production], distance: usize| {
            for production in productions {
                let whole: usize = distance + size_of(production, &self.sizes);
                queue.extend(production.children.iter().map(|&item| Reverse((whole - self.sizes[item], item))));
            }
        };
        descend(&mut queue, own, 0);
        let mut distances: Table<ItemId, usize> = self.sizes.map(|_| FAR);
        while let Some(Reverse((distance, item))) = queue.pop() {
            if distance < distances[item] {
                distances[item] = distance;
                descend(&mut queue, &deriving[item], distance);
            }
        }
        distances
    }

    /// It fails if the steps run out.
    fn search(&mut self, round: &mut Round<'_>, nearest: &Table<OpId, usize>) -> Option<()> {
        let positions_of = |op: OpId| {
            let places = 0..self.matcher.plan().grammar.operators[op].arity;
            places.map(|place| Position { items: self.normal.items_at(op, place), ..Position::default() }).collect()
        };
        let mut operators: Vec<(OpId, Vec<Position>)> =
            nearest.ids().filter(|&op| nearest[op] < round.bound).map(|op| (op, positions_of(op))).collect();
        for size in 1..=round.bound {
            operators.retain(|&(op, _)| size + nearest[op] <= round.bound);
            round.fresh.sort_by_cached_key(|(_, term)| self.rank(term));
            for (costs, term) in round.fresh.drain(..) {
                for position in operators.iter_mut().flat_map(|(_, positions)| positions) {
                    self.labeller.steps += 1 + position.items.len() / 4;
                    let mut view: Costs =
                        position.items.iter().filter_map(|&item| Some((item, cost_of(&costs, item)?))).collect();
                    normalise(&mut view);
                    if !view.is_empty() {
                        position.views.entry(view).or_insert_with(|| term.clone());
                    }
                }
                (self.labeller.steps <= round.most_steps).then_some(())?;
            }
            for (op, positions) in &operators {
                self.combine(round, *op, positions, &mut Vec::new(), size - 1)?;
            }
            if round.best.is_some() {
                break;
            }
        }
        Some(())
    }

    /// Visits each way to fill the positions after those `chosen` with trees that have `nodes` together.
    fn combine<'p>(
        &mut self,
        round: &mut Round<'_>,
        op: OpId,
        positions: &'p [Position],
        chosen: &mut Vec<(&'p Costs, &'p Term)>,
        nodes: usize,
    ) -> Option<()> {
        let Some((position, later)) = positions.split_first() else {
            return if nodes == 0 { self.visit(round, op, chosen) } else { Some(()) };
        };
        for (costs, term) in position.views.iter().take_while(|(_, term)| term.0.len() + later.len() <= nodes) {
            self.labeller.steps += 1;
            (self.labeller.steps <= round.most_steps).then_some(())?;
            chosen.push((costs, term));
            self.combine(round, op, later, chosen, nodes - term.0.len())?;
            chosen.pop();
        }
        Some(())
    }

    /// Labels a node with each of its letters, and with each way for the tests of its winners to come out.
    fn visit(&mut self, round: &mut Round<'_>, op: OpId, children: &[(&Costs, &Term)]) -> Option<()> {
        let costs: Vec<&Costs> = children.iter().map(|&(costs, _)| costs).collect();
        for letter in self.letters[op].clone().iter() {
            let mut pending: Vec<Vec<(TestId, bool)>> = vec![Vec::new()];
            while let Some(mut answers) = pending.pop() {
                let usable = |each: &Production| each.tests.iter().all(|&test| !answers.contains(&(test, false)));
                self.labeller.label(op, letter, &costs, Scope::default(), &usable);
                self.labeller.steps += answers.len() * answers.len();
                (self.labeller.steps <= round.most_steps).then_some(())?;
                for &test in self.labeller.winners().flat_map(|winner| &winner.tests) {
                    if !answers.contains(&(test, true)) {
                        pending.push([&answers[..], &[(test, false)]].concat());
                        answers.push((test, true));
                    }
                }
                self.keep(round, Node::new(op, children.len(), letter), children, &answers);
            }
        }
        Some(())
    }

    /// Keeps the node that was labelled last, if the rule wins there or its state is new and near enough.
    fn keep(&mut self, round: &mut Round<'_>, root: Node, children: &[(&Costs, &Term)], answers: &[(TestId, bool)]) {
        let size: usize = 1 + children.iter().map(|(_, term)| term.0.len()).sum::<usize>();
        let wins: bool = self.labeller.winners().any(|winner| self.is_of(winner, round.rule));
        let is_near = |&item: &ItemId| size + round.distances[item] <= round.bound;
        let mut state: Costs = self.labeller.costs();
        normalise(&mut state);
        let is_new: bool =
            size < round.bound && self.labeller.derived.iter().any(is_near) && round.seen.insert(state.clone());
        if !wins && !is_new {
            return;
        }
        let below = children.iter().flat_map(|(_, term)| &term.0).cloned();
        let mut term: Term = Term(std::iter::once(root).chain(below).collect());
        let wishes: Vec<(&Test, bool)> =
            answers.iter().map(|&(id, passes)| (&self.normal.tests[id.index()], passes)).collect();
        self.labeller.steps += size + 200 * wishes.len();
        Fitter { term: &mut term, root: Tree::ROOT, forms: &self.matcher.plan().forms, alphabet: self.alphabet }
            .fit(&wishes);
        // Making two subtrees equal may have changed the size.
        if term.0.len() != size {
            if is_new {
                round.seen.remove(&state);
            }
            return;
        }
        if wins && round.best.as_ref().is_none_or(|best| self.rank(&term) < self.rank(best)) {
            let is_confirmed: bool = self.confirms(&term, round.rule);
            let winner: Option<Term> =
                if is_confirmed { Some(term.clone()) } else { self.refitted(&term, round.rule, &wishes) };
            round.best = round.best.take().into_iter().chain(winner).min_by_key(|term| self.rank(term));
        }
        if is_new {
            round.fresh.push((state, term.into()));
        }
    }

    /// A view keeps one class of each payload, in which a guard on several may have no solution. So this solves the rule's
    /// whole guard with the classes left open.
    fn refitted(&mut self, term: &Term, rule: RuleId, wishes: &[(&Test, bool)]) -> Option<Term> {
        let forms: &Forms = &self.matcher.plan().forms;
        let form: FormId = self.labeller.winners().find(|winner| self.is_of(winner, rule))?.form?;
        let mut own: Vec<Test> = forms.all[form].conditions.iter().map(|guard| (guard.clone(), true)).collect();
        for _ in 0..2 {
            let others =
                wishes.iter().copied().filter(|((guard, _), passes)| !(*passes && matches!(guard, Guard::Equal(..))));
            let wishes: Vec<(&Test, bool)> = own.iter().map(|test| (test, true)).chain(others).collect();
            let mut term: Term = term.clone();
            self.labeller.steps += 2_000 * wishes.len();
            Fitter { term: &mut term, root: Tree::ROOT, forms, alphabet: &mut self.classless }.fit(&wishes);
            if self.confirms(&term, rule) {
                return Some(term);
            }
            // Of two equal subtrees, the other may be the one that the guard reads.
            for (guard, _) in &mut own {
                if let Guard::Equal(first, second) = guard {
                    std::mem::swap(first, second);
                }
            }
        }
        None
    }

    /// The oddness of the values that some guard reads.
    fn rank(&self, term: &Term) -> (usize, u128) {
        let watched = term.0.iter().filter(|node| self.letters[node.op].len() > 1);
        watched.map(|node| oddness(&node.values)).fold((0, 0), |sum, more| (sum.0 + more.0, sum.1 + more.1))
    }

    fn confirms(&self, term: &Term, rule: RuleId) -> bool {
        let (plan, tree): (_, Tree) = (self.matcher.plan(), term.tree(self.matcher.spec()));
        let chart: Chart<'_> = Chart::new(plan, &tree);
        chart.best(Tree::ROOT, plan.grammar.rules[rule].lhs).is_some_and(|best| plan.forms.all[best.form].rule == rule)
    }
}

fn size_of(production: &Production, sizes: &Table<ItemId, usize>) -> usize {
    usize::from(production.op.is_some()) + production.children.iter().map(|&item| sizes[item]).sum::<usize>()
}
