//! The grammar in normal form: one operator to a rule.
//!
//! Each operator inside a pattern becomes an item of its own, derived at no cost, so that a node's
//! state depends only on its children's. A guard on one value of an operator moves to that operator,
//! where it picks among classes of values. Every other condition is a test, made at the rule's root.

use super::partition::{Breakpoints, Partition, subject};
use crate::grammar::{Form, FormId, FormNode, Forms, Grammar, Guard, OpId, Sample, Slot, Symbol};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use selgen_source::id_type;
use selgen_source::ids::Table;

/// The most intervals and remainders that one value is split into. Further guards on it become tests.
const PIECES: usize = 2048;
/// The most guards on one value that classes decide.
const GUARDS: usize = 2048;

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

#[derive(Default)]
struct Dimension {
    breakpoints: Breakpoints,
    guards: IndexSet<Guard, FxBuildHasher>,
}

struct Normaliser<'a> {
    grammar: &'a Grammar,
    dimensions: Table<OpId, IndexMap<Slot, Dimension, FxBuildHasher>>,
    parts: IndexSet<(OpId, Vec<ItemId>, Vec<Requirement>), FxBuildHasher>,
    tests: IndexSet<Guard, FxBuildHasher>,
    productions: Table<OpId, Vec<Production>>,
}

impl Normal {
    pub fn new(grammar: &Grammar, forms: &Forms) -> Normal {
        let mut normaliser: Normaliser<'_> = Normaliser {
            grammar,
            dimensions: grammar.operators.map(|_| IndexMap::default()),
            parts: IndexSet::default(),
            tests: IndexSet::default(),
            productions: grammar.operators.map(|_| Vec::new()),
        };
        let mut form_tests: Table<FormId, Option<Vec<TestId>>> = forms.all.map(|_| None);
        for &id in forms.at_operator.iter().chain(forms.chains_from.iter()).flatten() {
            form_tests[id] = normaliser.form(id, &forms.all[id]);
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
}

impl Normaliser<'_> {
    /// Adds the productions of a form, and gives its tests, or `None` if it can never apply.
    fn form(&mut self, id: FormId, form: &Form) -> Option<Vec<TestId>> {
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
            self.productions[op].push(Production { children, requirements, yields: Yield::Form(id) });
        }
        Some(tests)
    }

    /// The path of the operator whose classes can decide `condition`, and what is required of them.
    fn requirement(&mut self, form: &Form, condition: &Guard) -> Option<(usize, Requirement)> {
        let (path, slot): (usize, Slot) = subject(condition)?;
        let Symbol::Operator(op) = form.nodes.iter().find(|node| node.path.index() == path)?.symbol else {
            return None;
        };
        let guard: Guard = condition.renumbered(&|_| 0);
        let entry = self.dimensions[op].entry(slot);
        let (index, dimension): (usize, &mut Dimension) = (entry.index(), entry.or_default());
        let fits: bool = dimension.guards.contains(&guard)
            || (dimension.guards.len() < GUARDS && dimension.breakpoints.add(&guard, PIECES));
        fits.then(|| (path, (index, dimension.guards.insert_full(guard).0)))
    }

    /// The item for an operator inside a pattern. Equal parts of different patterns share one.
    fn part(&mut self, op: OpId, children: Vec<ItemId>, requirements: Vec<Requirement>) -> ItemId {
        let (index, is_new): (usize, bool) = self.parts.insert_full((op, children.clone(), requirements.clone()));
        let item: ItemId = ItemId::new(self.grammar.nonterminals.len() + index);
        if is_new {
            self.productions[op].push(Production { children, requirements, yields: Yield::Part(item) });
        }
        item
    }
}
