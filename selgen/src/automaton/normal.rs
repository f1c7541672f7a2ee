//! The grammar in normal form: one operator to a rule.
//!
//! Each operator inside a pattern becomes an item of its own, derived at no cost, so that a node's
//! state depends only on its children's. A guard on one value of an operator moves to that operator,
//! where it picks among classes of values. Every other condition is a test, made at the rule's root.

use super::partition::{Cuts, Partition, subject};
use crate::grammar::{Sample, Form, FormId, FormNode, Forms, Grammar, Guard, OpId, Slot, Symbol};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use selgen_source::id_type;
use selgen_source::ids::Table;
use std::slice::Iter;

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
    cuts: Cuts,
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
        let partition =
            |(&slot, dimension): (&Slot, &Dimension)| (slot, Partition::new(&dimension.cuts, dimension.guards.iter()));
        Normal {
            productions: normaliser.productions,
            partitions: normaliser.dimensions.map(|dimensions| dimensions.iter().map(partition).collect()),
            tests: normaliser.tests.into_iter().collect(),
            form_tests,
        }
    }
}

impl Normaliser<'_> {
    fn form(&mut self, id: FormId, form: &Form) -> Option<Vec<TestId>> {
        let is_constant = |guard: &&Guard| {
            guard.nodes().is_empty() && !guard.atoms().iter().any(|atom| matches!(atom, Guard::Predicate(..)))
        };
        let (constants, conditions): (Vec<&Guard>, Vec<&Guard>) = form.conditions.iter().partition(is_constant);
        constants.iter().all(|constant| constant.evaluate(&Sample::Absent) == Some(true)).then_some(())?;
        let mut placed: Vec<(usize, Requirement)> = Vec::new();
        let mut tests: Vec<TestId> = Vec::new();
        for condition in conditions {
            match self.requirement(form, condition) {
                Some(found) => placed.push(found),
                None => tests.push(TestId::new(self.tests.insert_full(condition.clone()).0)),
            }
        }
        if let Symbol::Operator(op) = form.nodes[0].symbol {
            let (children, requirements) = self.operator(op, 0, &mut form.nodes[1..].iter(), &placed);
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
            || (dimension.guards.len() < GUARDS && dimension.cuts.add(&guard, PIECES));
        fits.then(|| (path, (index, dimension.guards.insert_full(guard).0)))
    }

    /// Takes an operator's children from `nodes`.
    fn operator(
        &mut self,
        op: OpId,
        path: usize,
        nodes: &mut Iter<'_, FormNode>,
        placed: &[(usize, Requirement)],
    ) -> (Vec<ItemId>, Vec<Requirement>) {
        let children: Vec<ItemId> =
            (0..self.grammar.operators[op].arity).filter_map(|_| self.item(nodes, placed)).collect();
        let mut requirements: Vec<Requirement> =
            placed.iter().filter(|(at, _)| *at == path).map(|(_, requirement)| *requirement).collect();
        requirements.sort_unstable();
        (children, requirements)
    }

    fn item(&mut self, nodes: &mut Iter<'_, FormNode>, placed: &[(usize, Requirement)]) -> Option<ItemId> {
        let node: &FormNode = nodes.next()?;
        let op: OpId = match node.symbol {
            Symbol::Nonterminal(nonterminal) => return Some(ItemId::new(nonterminal.index())),
            Symbol::Operator(op) => op,
        };
        let (children, requirements) = self.operator(op, node.path.index(), nodes, placed);
        let (index, is_new): (usize, bool) = self.parts.insert_full((op, children.clone(), requirements.clone()));
        let item: ItemId = ItemId::new(self.grammar.nonterminals.len() + index);
        if is_new {
            self.productions[op].push(Production { children, requirements, yields: Yield::Part(item) });
        }
        Some(item)
    }
}
