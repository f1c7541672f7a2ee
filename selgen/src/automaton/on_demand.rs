//! Lays the normal form out as the tables from which the `on-demand` engine builds its automaton while it runs.

use super::normal::{Normal, Yield};
use super::settle::{Price, Settled, Settler};
use super::tables::{Starts, intern};
use crate::grammar::{Cost, FormId, Forms, Grammar, Guard, NonterminalId, limits};
use crate::runtime::cache::MOST_STATES;
use crate::runtime::classifier::Classifier;
use crate::runtime::productions::{Condition, Production, Productions};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::ids::Table;

/// The grammar as flat tables. `runtime/productions.rs` reads them, and gives the exact layout of each.
#[derive(Clone, Debug, Default)]
pub struct OnDemand {
    /// The most lists of costs and of choices that a selector keeps.
    pub most_states: usize,
    /// For each nonterminal, whether some production has it as a child.
    pub is_operand: Vec<bool>,
    /// Where each operator's productions start, and where their children do.
    pub operators: Vec<[u32; 2]>,
    /// Where the chain rules from each nonterminal start among the productions.
    pub chains: Vec<u32>,
    /// For each nonterminal, whether those are all that follows from it.
    pub is_closed: Vec<bool>,
    /// The productions of each operator, and then the chain rules.
    pub productions: Vec<Production>,
    /// The item that each production needs of each child.
    pub children: Vec<u32>,
    /// What the productions need of the answers to questions.
    pub conditions: Vec<Condition>,
    /// The answers at which a condition begins or ceases to hold.
    pub edges: Vec<u16>,
    /// The first questions.
    pub classifiers: Vec<Classifier>,
    /// The classifiers' intervals.
    pub bounds: Vec<i64>,
    /// The class of each interval and remainder.
    pub classes: Vec<u16>,
    /// The questions after the classifiers. Nodes are the indices of paths.
    pub tests: Vec<Guard>,
    /// The last questions, each as the first form whose cost it is.
    pub costs: Vec<FormId>,
}

/// The most nonterminals that follow from one and are worked out beforehand. It keeps the tables linear in the grammar.
const CLOSURE: usize = 32;
/// The range of `edges` for an answer that is not 0.
const NONZERO: (u32, u32) = (0, 1);

impl OnDemand {
    /// `goals` counts the nonterminals and the operators inside patterns.
    pub(crate) fn new(grammar: &Grammar, forms: &Forms, goals: usize) -> OnDemand {
        let normal: Normal = Normal::new(grammar, forms, false);
        let most_states: usize = MOST_STATES.min(limits::MOVES / goals.max(1));
        let mut all: OnDemand = OnDemand { most_states, edges: vec![1], ..OnDemand::default() };
        let first_test: usize = normal.partitions.iter().map(Vec::len).sum();
        let mut costs: IndexMap<&Cost, FormId, FxBuildHasher> = IndexMap::default();
        let mut add = |all: &mut OnDemand, yields: Yield, mut conditions: Vec<Condition>| {
            let (item, form, cost): (usize, usize, u32) = match yields {
                Yield::Part(item) => (item.index(), 0, 0),
                Yield::Form(id) => {
                    let (form, Some(tests)) = (&forms.all[id], &normal.form_tests[id]) else { return };
                    let mut questions: Vec<usize> = tests.iter().map(|test| test.index()).collect();
                    if !matches!(form.cost, Cost::Fixed(_)) {
                        let entry = costs.entry(&form.cost);
                        questions.push(normal.tests.len() + entry.index());
                        entry.or_insert(id);
                    }
                    let condition = |question: &usize| Condition((first_test + question) as u32, NONZERO.0, NONZERO.1);
                    conditions.extend(questions.iter().map(condition));
                    (form.lhs.index(), id.index(), form.cost.least())
                }
            };
            let first: u32 = all.conditions.len() as u32;
            all.conditions.extend(conditions);
            all.productions.push(Production(item as u32, form as u32, cost, first, all.conditions.len() as u32));
        };
        let mut edge_starts: Starts<u16> = Starts::default();
        for (productions, partitions) in normal.productions.iter().zip(normal.partitions.iter()) {
            all.operators.push([all.productions.len() as u32, all.children.len() as u32]);
            let first_classifier: usize = all.classifiers.len();
            for (slot, partition) in partitions {
                all.classifiers.push(partition.classifier(*slot, 1, &mut all.bounds, &mut all.classes));
            }
            let mut known: FxHashMap<(usize, usize), Condition> = FxHashMap::default();
            for production in productions {
                let condition = |&(dimension, guard): &(usize, usize)| {
                    *known.entry((dimension, guard)).or_insert_with(|| {
                        let edges: Vec<u16> = edges(&partitions[dimension].1.truths, guard);
                        let first: u32 = intern(&mut all.edges, &mut edge_starts, &edges);
                        Condition((first_classifier + dimension) as u32, first, first + edges.len() as u32)
                    })
                };
                let conditions: Vec<Condition> = production.requirements.iter().map(condition).collect();
                all.children.extend(production.children.iter().map(|item| item.index() as u32));
                add(&mut all, production.yields, conditions);
            }
        }
        all.operators.push([all.productions.len() as u32, all.children.len() as u32]);
        let settler: Settler<'_> = Settler { forms, price: &|form| Price::of(&forms.all[form]) };
        let mut derivers: Table<NonterminalId, Option<FormId>> = forms.chains_from.map(|_| None);
        forms.all.entries().for_each(|(id, form)| derivers[form.lhs] = Some(id));
        for (from, chains) in forms.chains_from.entries() {
            all.chains.push(all.productions.len() as u32);
            let closure: Option<Settled> = derivers[from].and_then(|form| settler.closure(form, CLOSURE));
            all.is_closed.push(closure.is_some());
            let Some(closure) = closure else {
                chains.iter().for_each(|&chain| add(&mut all, Yield::Form(chain), Vec::new()));
                continue;
            };
            for (lhs, (form, cost)) in closure.into_iter().filter(|&(lhs, _)| lhs != from) {
                all.productions.push(Production(lhs.index() as u32, form.index() as u32, cost as u32, 0, 0));
            }
        }
        all.chains.push(all.productions.len() as u32);
        all.is_operand = vec![false; grammar.nonterminals.len()];
        for &item in all.children.iter().filter(|&&item| (item as usize) < grammar.nonterminals.len()) {
            all.is_operand[item as usize] = true;
        }
        OnDemand { costs: costs.into_values().collect(), tests: normal.tests, ..all }
    }

    /// How many operators inside patterns a node with this operator could be.
    pub(crate) fn parts(&self, op: usize) -> usize {
        let own: &[Production] = &self.productions[self.operators[op][0] as usize..self.operators[op + 1][0] as usize];
        own.iter().filter(|production| production.0 as usize >= self.is_operand.len()).count()
    }

    /// The view through which the engine reads them.
    pub fn productions(&self) -> Productions<'_> {
        Productions {
            most_states: self.most_states,
            is_operand: &self.is_operand,
            operators: &self.operators,
            chains: &self.chains,
            is_closed: &self.is_closed,
            productions: &self.productions,
            children: &self.children,
            conditions: &self.conditions,
            edges: &self.edges,
            classifiers: &self.classifiers,
            bounds: &self.bounds,
            classes: &self.classes,
            first_cost: self.classifiers.len() + self.tests.len(),
        }
    }
}

/// The classes at which a guard's truth differs from that at the class before. It is false before the first.
fn edges(truths: &[Vec<bool>], guard: usize) -> Vec<u16> {
    let before = |class: usize| class > 0 && truths[class - 1][guard];
    (0..truths.len()).filter(|&class| truths[class][guard] != before(class)).map(|class| class as u16).collect()
}
