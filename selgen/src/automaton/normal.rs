//! The grammar in normal form: one operator to a rule.
//!
//! Each operator inside a pattern becomes an item of its own, derived at no cost, so that a node's
//! state depends only on its children's. A guard on one value of an operator moves to that operator,
//! where it picks among classes of values. Every other condition is a test, made at the rule's root.
//!
//! A test on one payload can still be decided beforehand for each *near* payload, as the short cuts have them. Its rule
//! then has two productions: one for the near payloads that pass, which needs no test, and one for all that are not near.

use super::partition::{Breakpoints, Partition, subject};
use super::payload_table::is_about_payload;
use crate::grammar::{
    Expr, Form, FormId, FormNode, Forms, Grammar, Guard, Intervals, OpId, PathId, Sample, Slot, Symbol,
};
use crate::runtime::automaton::{LEAST_NEAR, MOST_NEAR};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::id_type;
use selgen_source::ids::Table;

/// Two requirements on one payload, each with its path, and the tests that they decide.
type Split = ([(usize, Requirement); 2], Vec<TestId>);

/// The most intervals and remainders that one value is split into. Further guards on it become tests.
const PIECES: usize = 2048;
/// The most guards on one value that classes decide.
const GUARDS: usize = 2048;
/// The most pieces once tests have been decided for near payloads.
const NEAR_PIECES: usize = 2 * PIECES;
/// The most distinct tests that are evaluated for that.
const DECIDED: usize = 256;

id_type! {
    /// A nonterminal, under its own number, or else a part of a pattern.
    pub struct ItemId(u32);
    pub struct TestId(u32);
}

/// A guard that classes decide: the operator's dimension for its value, and its number there.
type Requirement = (usize, usize);

pub struct Production {
    pub children: Vec<ItemId>,
    pub requirements: Vec<Requirement>,
    pub yields: Yield,
    /// The tests that are sure to pass wherever it matches.
    pub proves: Vec<TestId>,
}

#[derive(Clone, Copy)]
pub enum Yield {
    Form(FormId),
    Part(ItemId),
}

pub struct Normal {
    pub productions: Table<OpId, Vec<Production>>,
    /// The values of each operator that its guards look at.
    pub partitions: Table<OpId, Vec<(Slot, Partition)>>,
    pub tests: Vec<Guard>,
    /// The tests of each form, in order, or `None` if it can never apply.
    pub form_tests: Table<FormId, Option<Vec<TestId>>>,
}

/// A form's conditions.
struct Conditions {
    /// Those that classes decide, each after the path of its operator.
    placed: Vec<(usize, Requirement)>,
    tests: Vec<TestId>,
}

#[derive(Default)]
struct Dimension {
    breakpoints: Breakpoints,
    guards: IndexSet<Guard, FxBuildHasher>,
}

struct Normaliser<'a> {
    grammar: &'a Grammar,
    forms: &'a Forms,
    dimensions: Table<OpId, IndexMap<Slot, Dimension, FxBuildHasher>>,
    parts: IndexSet<(OpId, Vec<ItemId>, Vec<Requirement>), FxBuildHasher>,
    tests: IndexSet<Guard, FxBuildHasher>,
    productions: Table<OpId, Vec<Production>>,
    /// The near payloads that pass each test that has been evaluated.
    passing: FxHashMap<Guard, Intervals>,
}

impl Normal {
    /// With `decides_near`, the automaton asks fewer questions, and may have more states.
    pub fn new(grammar: &Grammar, forms: &Forms, decides_near: bool) -> Normal {
        let mut normaliser: Normaliser<'_> = Normaliser {
            grammar,
            forms,
            dimensions: grammar.operators.map(|_| IndexMap::default()),
            parts: IndexSet::default(),
            tests: IndexSet::default(),
            productions: grammar.operators.map(|_| Vec::new()),
            passing: FxHashMap::default(),
        };
        let mut form_tests: Table<FormId, Option<Vec<TestId>>> = forms.all.map(|_| None);
        // The guards that classes decide for all values take their room first.
        let ids = forms.at_operator.iter().chain(forms.chains_from.iter()).flatten();
        let live: Vec<(FormId, Conditions)> =
            ids.filter_map(|&id| Some((id, normaliser.conditions(&forms.all[id])?))).collect();
        for (id, Conditions { placed, tests }) in live {
            let form: &Form = &forms.all[id];
            match decides_near.then(|| normaliser.split(form, &tests)).flatten() {
                Some(([near, far], proves)) => {
                    normaliser.production(id, form, [&placed[..], &[near]].concat(), proves);
                    normaliser.production(id, form, [&placed[..], &[far]].concat(), Vec::new());
                }
                None => normaliser.production(id, form, placed, Vec::new()),
            }
            form_tests[id] = Some(tests);
        }
        let partition = |(&slot, dimension): (&Slot, &Dimension)| {
            (slot, Partition::new(&dimension.breakpoints, dimension.guards.iter()))
        };
        Normal {
            productions: normaliser.productions,
            partitions: normaliser.dimensions.map(|dimensions| dimensions.iter().map(partition).collect()),
            tests: normaliser.tests.into_iter().collect(),
            form_tests,
        }
    }

    /// Whether some test has been decided for near payloads.
    pub fn decides_near(&self) -> bool {
        self.productions.iter().flatten().any(|production| !production.proves.is_empty())
    }
}

/// The operator at one of a form's paths, unless a nonterminal is there.
fn operator_at(form: &Form, path: usize) -> Option<OpId> {
    match form.nodes.iter().find(|node| node.path.index() == path)?.symbol {
        Symbol::Operator(op) => Some(op),
        Symbol::Nonterminal(_) => None,
    }
}

/// The path of the payload that a test is about, if it is about nothing else.
fn only_payload(test: &Guard) -> Option<usize> {
    let nodes: Vec<usize> = test.nodes();
    let is_only = |first: &usize| nodes.iter().all(|node| node == first);
    nodes.first().copied().filter(|first| is_only(first) && test.atoms().into_iter().all(is_about_payload))
}

impl Normaliser<'_> {
    /// It gives `None` if the form can never apply.
    fn conditions(&mut self, form: &Form) -> Option<Conditions> {
        let is_constant = |guard: &&Guard| {
            guard.nodes().is_empty() && !guard.atoms().iter().any(|atom| matches!(atom, Guard::Predicate(..)))
        };
        let (constants, conditions): (Vec<&Guard>, Vec<&Guard>) = form.conditions.iter().partition(is_constant);
        if constants.iter().any(|constant| constant.evaluate(&Sample::Absent) != Some(true)) {
            return None;
        }
        let mut placed: Vec<(usize, Requirement)> = Vec::new();
        let mut tests: Vec<TestId> = Vec::new();
        for condition in conditions {
            match self.requirement(form, condition) {
                Some(found) => placed.push(found),
                None => tests.push(TestId::new(self.tests.insert_full(condition.clone()).0)),
            }
        }
        Some(Conditions { placed, tests })
    }

    /// Adds a production for a form, and those for the parts of its pattern.
    fn production(&mut self, id: FormId, form: &Form, mut placed: Vec<(usize, Requirement)>, proves: Vec<TestId>) {
        placed.sort_unstable();
        let required = |node: &FormNode| {
            placed.iter().filter(|(path, _)| *path == node.path.index()).map(|(_, requirement)| *requirement).collect()
        };
        if let Symbol::Operator(op) = form.nodes[0].symbol {
            let children: Vec<ItemId> = form.fold_below_root(self.grammar, |node, children| match node.symbol {
                Symbol::Nonterminal(nonterminal) => ItemId::new(nonterminal.index()),
                Symbol::Operator(op) => self.part(op, children, required(node)),
            });
            let requirements: Vec<Requirement> = required(&form.nodes[0]);
            self.productions[op].push(Production { children, requirements, yields: Yield::Form(id), proves });
        }
    }

    /// Decides a form's tests on one payload for the near values. Gives the requirements that the payload is near and
    /// passes, and that it is not near, and which tests those are.
    fn split(&mut self, form: &Form, tests: &[TestId]) -> Option<Split> {
        // The short cuts of a leaf answer its own tests.
        if form.nodes.len() == 1 {
            return None;
        }
        // A pattern that goes deeper seldom matches, and would multiply the states of the operators on the way.
        let is_high = |path: &usize| self.forms.path(PathId::new(*path)).len() <= 1;
        let about = |test: &TestId| only_payload(&self.tests[test.index()]).filter(is_high);
        let (path, op): (usize, OpId) =
            tests.iter().filter_map(about).find_map(|path| Some((path, operator_at(form, path)?)))?;
        let proves: Vec<TestId> = tests.iter().copied().filter(|test| about(test) == Some(path)).collect();
        let all: Guard = Guard::And(proves.iter().map(|test| self.tests[test.index()].renumbered(&|_| 0)).collect());
        if self.passing.len() >= DECIDED && !self.passing.contains_key(&all) {
            return None;
        }
        let passing: &Intervals = self.passing.entry(all).or_insert_with_key(|all| {
            let values = (LEAST_NEAR..=MOST_NEAR).filter(|&value| all.evaluate(&Sample::Integer(value)) == Some(true));
            Intervals::new(values.map(|value| (value.into(), value.into())))
        });
        let within = |set: Intervals| Guard::In(Expr::Value(0, Slot::Payload), set);
        let near: Guard = within(Intervals::new([(LEAST_NEAR.into(), MOST_NEAR.into())]));
        let far: Guard = Guard::Not(Guard::And(vec![Guard::IsInteger(0), near]).into());
        let passes: Guard = within(passing.clone());
        let far: Requirement = self.classify(op, Slot::Payload, far, NEAR_PIECES)?;
        let passes: Requirement = self.classify(op, Slot::Payload, passes, NEAR_PIECES)?;
        Some(([(path, passes), (path, far)], proves))
    }

    /// The path of the operator whose classes can decide `condition`, and what is required of them.
    fn requirement(&mut self, form: &Form, condition: &Guard) -> Option<(usize, Requirement)> {
        let (path, slot): (usize, Slot) = subject(condition)?;
        Some((path, self.classify(operator_at(form, path)?, slot, condition.renumbered(&|_| 0), PIECES)?))
    }

    /// Makes the classes of an operator's value decide a guard, unless that takes more than `most` pieces.
    fn classify(&mut self, op: OpId, slot: Slot, guard: Guard, most: usize) -> Option<Requirement> {
        let entry = self.dimensions[op].entry(slot);
        let (index, dimension): (usize, &mut Dimension) = (entry.index(), entry.or_default());
        let fits: bool = dimension.guards.contains(&guard)
            || (dimension.guards.len() < GUARDS && dimension.breakpoints.add(&guard, most));
        fits.then(|| (index, dimension.guards.insert_full(guard).0))
    }

    /// The item for an operator inside a pattern. Equal parts of different patterns share one.
    fn part(&mut self, op: OpId, children: Vec<ItemId>, requirements: Vec<Requirement>) -> ItemId {
        let (index, is_new): (usize, bool) = self.parts.insert_full((op, children.clone(), requirements.clone()));
        let item: ItemId = ItemId::new(self.grammar.nonterminals.len() + index);
        if is_new {
            self.productions[op].push(Production {
                children,
                requirements,
                yields: Yield::Part(item),
                proves: Vec::new(),
            });
        }
        item
    }
}
