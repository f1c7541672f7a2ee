//! Finds out which rules can win: for their own left side, at some node of some tree.
//!
//! Most rules are seen to win on a tree that is made for them, or in the first few states.
//! Another surely loses if other rules cover its own pattern for
//! less, whatever its operands cost. For the rest, states are visited until each has won. If they run out first, those
//! that are left lose too. That last step is missing where costs diverge or come from the host.

use super::alphabet::{Alphabet, ConditionId, Letter};
use super::examples;
use super::explore::{Costs, Labeller, Scope, Visit, Visitor, explore};
use super::normal::{ItemId, Normal, Production, TestId};
use crate::grammar::{Cost, Forms, Grammar, OpId, RuleId};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use selgen_source::ids::Table;
use std::collections::BTreeSet;
use std::rc::Rc;

/// What visiting the states may take, and the most nodes of a tree that it follows.
const STEPS: usize = 12_000_000;
const NODES: usize = 4_000;
/// What the first look at the states may take, for each production, and how many subtrees it tries beside each.
const FIRST_STEPS: usize = 200;
const FIRST_BREADTH: usize = 4;
/// The most combinations of classes on which one pattern is tried.
const TRIALS: usize = 1_000;

#[derive(Clone, PartialEq, Eq)]
pub enum Fate {
    Wins,
    Loses(Defeat),
    /// It wins on no tree that was visited, but not all were.
    Unknown,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Defeat {
    /// The rules that win where it matches.
    pub by: BTreeSet<RuleId>,
    /// Whether it ever costs more than the winner, and whether it is ever just as cheap.
    pub costs_more: bool,
    pub ties: bool,
}

struct Judge<'a> {
    ties_win: bool,
    forms: &'a Forms,
    fates: Table<RuleId, Fate>,
    defeats: Table<RuleId, Defeat>,
    /// How many rules have no known fate yet.
    open: usize,
    /// Whether some tree was seen to derive each item.
    seen: Table<ItemId, bool>,
}

/// With `ties_win`, a rule wins wherever nothing is strictly cheaper.
pub fn fates(
    grammar: &Grammar,
    forms: &Forms,
    (normal, alphabet): (&Normal, &Alphabet),
    ties_win: bool,
) -> Table<RuleId, Fate> {
    let mut productions: Table<RuleId, Vec<&Production>> = grammar.rules.map(|_| Vec::new());
    for (form, production) in normal.productions().filter_map(|production| Some((production.form?, production))) {
        productions[forms.all[form].rule].push(production);
    }
    let arities: Table<OpId, usize> = grammar.operators.map(|op| op.arity);
    let fates: Table<RuleId, Fate> = productions.map(|_| Fate::Unknown);
    let (defeats, seen) = (fates.map(|_| Defeat::default()), normal.chains_from.map(|_| false));
    let mut judge: Judge<'_> = Judge { ties_win, forms, defeats, seen, open: fates.len(), fates };
    let first_steps: usize = STEPS.min(FIRST_STEPS * normal.productions().count());
    for form in examples::winners(normal, alphabet, first_steps, NODES) {
        judge.fates[forms.all[form].rule] = Fate::Wins;
    }
    judge.open = judge.fates.iter().filter(|&fate| *fate == Fate::Unknown).count();
    explore(normal, (&arities, &alphabet.letters), &mut judge, first_steps, FIRST_BREADTH);
    judge.unopposed(normal, alphabet);
    let mut local: Local<'_> = Local {
        ties_win,
        forms,
        normal,
        alphabet,
        labeller: Labeller::new(normal),
        labellings: FxHashMap::default(),
        outcomes: FxHashMap::default(),
    };
    for rule in productions.ids() {
        if judge.fates[rule] == Fate::Unknown
            && let Some(defeat) = local.defeat(rule, &productions[rule])
        {
            judge.fates[rule] = Fate::Loses(defeat);
            judge.open -= 1;
        }
    }
    let is_exact: bool = (judge.open == 0
        || explore(normal, (&arities, &alphabet.letters), &mut judge, STEPS, usize::MAX))
        && !grammar.rules.iter().any(|rule| matches!(rule.cost, Cost::Host(..)));
    for (fate, defeat) in judge.fates.iter_mut().zip(judge.defeats.iter()) {
        if is_exact && *fate == Fate::Unknown {
            *fate = Fate::Loses(defeat.clone());
        }
    }
    judge.fates
}

impl Defeat {
    fn note(&mut self, winner: Option<RuleId>, is_tie: bool) {
        self.by.extend(winner);
        self.costs_more |= !is_tie;
        self.ties |= is_tie;
    }
}

impl Judge<'_> {
    /// An operator's only production wins wherever it matches, since no chain can make a node cheaper.
    fn unopposed(&mut self, normal: &Normal, alphabet: &Alphabet) {
        for (op, productions) in normal.at_operator.entries() {
            if let [only] = &productions[..]
                && let Some(rule) = only.form.map(|form| self.forms.all[form].rule)
                && self.fates[rule] == Fate::Unknown
                && only.children.iter().all(|&item| self.seen[item])
                && alphabet.meeting(op, &only.conditions).next().is_some()
            {
                self.fates[rule] = Fate::Wins;
                self.open -= 1;
            }
        }
    }
}

impl Visitor for Judge<'_> {
    /// The number of nodes.
    type Witness = usize;

    fn visit(&mut self, visit: &Visit<'_, '_, usize>) -> Option<(usize, usize)> {
        let rule_of = |production: &Production| production.form.map(|form| self.forms.all[form].rule);
        for &(production, cost) in &visit.labelled.offers {
            let Some(rule) = rule_of(production).filter(|&rule| self.fates[rule] == Fate::Unknown) else { continue };
            let (least, winner): (u64, Option<&Production>) = visit.labelled.best[production.lhs]?;
            let winner: Option<RuleId> = winner.and_then(rule_of);
            if winner == Some(rule) || (cost == least && self.ties_win) {
                self.fates[rule] = Fate::Wins;
                self.open -= 1;
            } else {
                self.defeats[rule].note(winner, cost == least);
            }
        }
        visit.labelled.derived.iter().for_each(|&item| self.seen[item] = true);
        let nodes: usize = 1 + visit.children.iter().copied().sum::<usize>();
        (self.open > 0 && nodes <= NODES).then_some((nodes, 0))
    }
}

/// All of a production but its rule and its cost.
type Pattern<'a> = (ItemId, Option<OpId>, &'a [ItemId], &'a [ConditionId], &'a [TestId]);
/// The least cost of a left side, and the rule that has it.
type Outcome = (u64, Option<RuleId>);

/// Labels a rule's own pattern as if it were a tree, whose leaves derive just what the pattern asks.
struct Local<'a> {
    ties_win: bool,
    forms: &'a Forms,
    normal: &'a Normal,
    alphabet: &'a Alphabet,
    labeller: Labeller<'a>,
    labellings: FxHashMap<ItemId, Rc<IndexSet<Costs>>>,
    /// Rules with fixed costs and one pattern meet the same rivals.
    outcomes: FxHashMap<Pattern<'a>, IndexSet<Outcome>>,
}

impl<'a> Local<'a> {
    fn defeat(&mut self, rule: RuleId, productions: &[&'a Production]) -> Option<Defeat> {
        let (ties_win, forms): (bool, &Forms) = (self.ties_win, self.forms);
        let mut defeat: Defeat = Defeat::default();
        for &own in productions {
            let is_fixed =
                |each: &Production| each.form.is_none_or(|form| matches!(forms.all[form].cost, Cost::Fixed(_)));
            let usable = |other: &Production| {
                std::ptr::eq(other, own) || (is_fixed(other) && other.tests.iter().all(|test| own.tests.contains(test)))
            };
            let mut judge = |(least, winner): Outcome| {
                let is_tie: bool = least == u64::from(own.cost);
                // Which of two chains comes first depends on how their nonterminals were reached.
                let may_win_tie: bool = ties_win || (own.op.is_none() && winner.is_some());
                (winner != Some(rule) && !(is_tie && may_win_tie)).then(|| defeat.note(winner, is_tie))
            };
            let pattern: Pattern<'a> = (own.lhs, own.op, &own.children, &own.conditions, &own.tests);
            if let Some(outcomes) = self.outcomes.get(&pattern).filter(|_| is_fixed(own)) {
                self.labeller.steps += outcomes.len();
                outcomes.iter().copied().try_for_each(judge).filter(|()| self.labeller.steps <= STEPS)?;
                continue;
            }
            let mut outcomes: IndexSet<Outcome> = IndexSet::new();
            let mut each = |labelled: &Labeller<'a>| {
                let (least, winner): (u64, Option<&Production>) = labelled.best[own.lhs]?;
                let outcome: Outcome = (least, winner.and_then(|winner| Some(forms.all[winner.form?].rule)));
                outcomes.insert(outcome);
                judge(outcome)
            };
            let scope: Scope<'_> = Scope { passing: Some(&own.tests), only: Some(own.lhs) };
            self.label(own.op, &own.children, &Letter::assuming(&own.conditions), scope, &usable, &mut each)?;
            if is_fixed(own) {
                self.outcomes.insert(pattern, outcomes);
            }
        }
        Some(defeat)
    }

    /// Calls `each` on every labelling that a node of the pattern can have.
    fn label(
        &mut self,
        op: Option<OpId>,
        children: &[ItemId],
        known: &Letter,
        scope: Scope<'_>,
        usable: &impl Fn(&Production) -> bool,
        each: &mut dyn FnMut(&Labeller<'a>) -> Option<()>,
    ) -> Option<()> {
        if self.labeller.steps > STEPS {
            return None;
        }
        let Some(op) = op else {
            self.labeller.assume(children[0], known, scope, usable);
            return each(&self.labeller);
        };
        let below: Vec<Rc<IndexSet<Costs>>> =
            children.iter().map(|&item| self.labellings(item)).collect::<Option<_>>()?;
        let count: usize = below.iter().try_fold(1, |count, all| Some(count * all.len()).filter(|&n| n <= TRIALS))?;
        let letters: Vec<usize> = self.alphabet.meeting(op, &known.holds).collect();
        self.labeller.steps += letters.len();
        for letter in letters.into_iter().map(|number| &self.alphabet.letters[op][number]) {
            for mut number in 0..count {
                let mut children: Vec<&Costs> = Vec::new();
                for all in &below {
                    children.push(&all[number % all.len()]);
                    number /= all.len();
                }
                self.labeller.label(op, letter, &children, scope, usable);
                each(&self.labeller).filter(|()| self.labeller.steps <= STEPS)?;
            }
        }
        Some(())
    }

    fn labellings(&mut self, item: ItemId) -> Option<Rc<IndexSet<Costs>>> {
        if let Some(known) = self.labellings.get(&item) {
            return Some(known.clone());
        }
        let (op, children, known): (Option<OpId>, &[ItemId], Letter) = match self.normal.part(item) {
            Some((op, children, conditions)) => (*op, children, Letter::assuming(conditions)),
            None => (None, &[item], Letter::assuming(&[])),
        };
        let mut all: IndexSet<Costs> = IndexSet::new();
        let mut keep = |labelled: &Labeller<'a>| {
            all.insert(labelled.costs());
            Some(())
        };
        let scope: Scope<'_> = Scope { passing: Some(&[]), only: None };
        self.label(op, children, &known, scope, &|production: &Production| production.tests.is_empty(), &mut keep)?;
        Some(self.labellings.entry(item).or_insert(all.into()).clone())
    }
}
