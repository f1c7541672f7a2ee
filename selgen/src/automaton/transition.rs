//! Works out one node's state from its children's, by the same choices as the `dp` engine makes.
//!
//! Only differences between costs at one node decide anything, so a state keeps each cost less the
//! least. An operator's child matters only through the items that its rules use in that position.
//! That part of a state, normalised again, is its representer, and many states share one.

use super::closure::Closure;
use super::normal::{ItemId, Normal, TestId, Yield};
use crate::grammar::{FormId, Forms, OpId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use selgen_source::id_type;
use selgen_source::ids::Table;

/// The cost, in a representer, of an item that is not derived.
const NEVER: u64 = u64::MAX;

id_type! {
    /// A set of items that some operator uses for some child.
    pub struct ProjectionId(u32);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub item: ItemId,
    /// The form that derives the item, unless that is a part of a pattern.
    pub form: Option<FormId>,
    pub cost: u64,
}

pub struct Transitions<'a> {
    pub normal: &'a Normal,
    forms: &'a Forms,
    /// Each set in rising order.
    pub projections: Table<ProjectionId, Vec<ItemId>>,
    pub positions: Table<OpId, Vec<ProjectionId>>,
    /// For each production of an operator and each child in turn, its item's place in the projection.
    places: Table<OpId, Vec<usize>>,
    closure: Closure,
    /// The tests that are sure to pass at the node of the last [`apply`](Self::apply).
    pub proved: Vec<TestId>,
    /// A measure of the time spent.
    pub work: usize,
}

impl<'a> Transitions<'a> {
    pub fn new(normal: &'a Normal, forms: &'a Forms) -> Transitions<'a> {
        let mut sets: IndexSet<Vec<ItemId>, FxBuildHasher> = IndexSet::default();
        let (mut positions, mut places): (Table<OpId, Vec<ProjectionId>>, Table<OpId, Vec<usize>>) = Default::default();
        for productions in normal.productions.iter() {
            let arity: usize = productions.first().map_or(0, |production| production.children.len());
            let projection = |position: usize| {
                let mut items: Vec<ItemId> =
                    productions.iter().map(|production| production.children[position]).collect();
                items.sort_unstable();
                items.dedup();
                ProjectionId::new(sets.insert_full(items).0)
            };
            let own: Vec<ProjectionId> = (0..arity).map(projection).collect();
            let children = productions.iter().flat_map(|production| production.children.iter().zip(&own));
            places.push(children.map(|(item, id)| sets[id.index()].partition_point(|other| other < item)).collect());
            positions.push(own);
        }
        Transitions {
            normal,
            forms,
            projections: sets.into_iter().collect(),
            positions,
            places,
            closure: Closure::new(forms),
            proved: Vec::new(),
            work: 0,
        }
    }

    /// Sets `costs` to the representer of `state`.
    pub fn project(&mut self, projection: ProjectionId, state: &[Entry], costs: &mut Vec<u64>) {
        let cost =
            |item: &ItemId| state.binary_search_by_key(item, |entry| entry.item).map_or(NEVER, |at| state[at].cost);
        costs.clear();
        costs.extend(self.projections[projection].iter().map(cost));
        let least: u64 = costs.iter().copied().min().unwrap_or(0);
        costs.iter_mut().filter(|cost| **cost != NEVER).for_each(|cost| *cost -= least);
        self.work += costs.len() + 4;
    }

    /// Sets `state` to that of an `op` whose values are in `classes` and whose children have these
    /// representers, if every test passes but those that `failed`.
    pub fn apply(&mut self, op: OpId, classes: &[u16], children: &[&[u64]], failed: &[TestId], state: &mut Vec<Entry>) {
        let (normal, forms, mut work): (&Normal, &Forms, usize) = (self.normal, self.forms, 8);
        let mut own_cost = |form: FormId| {
            let tests: &[TestId] = normal.form_tests[form].as_ref()?;
            work += 1 + tests.len() * failed.len() / 8;
            tests.iter().all(|test| !failed.contains(test)).then(|| forms.all[form].cost.least())
        };
        state.clear();
        self.proved.clear();
        for (index, production) in normal.productions[op].iter().enumerate() {
            let places: &[usize] = &self.places[op][index * children.len()..];
            let cost: u64 =
                children.iter().zip(places).fold(0, |sum, (costs, &place)| sum.saturating_add(costs[place]));
            let holds = |&(dimension, guard): &(usize, usize)| {
                normal.partitions[op][dimension].1.truths[usize::from(classes[dimension])][guard]
            };
            if cost == NEVER || !production.requirements.iter().all(holds) {
                continue;
            }
            self.proved.extend(&production.proves);
            match production.yields {
                Yield::Part(item) => state.push(Entry { item, form: None, cost }),
                Yield::Form(form) => {
                    if let Some(own) = own_cost(form) {
                        self.closure.offer(forms, form, cost + u64::from(own), &mut own_cost);
                    }
                }
            }
        }
        let parts: usize = state.len();
        state.extend(self.closure.drain().map(|best| Entry {
            item: ItemId::new(best.nonterminal.index()),
            form: Some(best.form),
            cost: best.cost,
        }));
        state.rotate_left(parts);
        let least: u64 = state.iter().map(|entry| entry.cost).min().unwrap_or(0);
        state.iter_mut().for_each(|entry| entry.cost -= least);
        self.work += work + normal.productions[op].len() + state.len();
    }
}
