//! Makes the endless variety of payloads finite.
//!
//! A *condition* is a set of values that some rule asks one payload or attribute to lie in. The conditions
//! that watch an operator split each of its values into classes, and a *letter* is the operator with one
//! class for each value. Nodes with the same letter are alike to every condition.

use super::circuit::{self, Circuit, Truth};
use super::sets::{Class, Set, Sets, VALUES, Value};
use crate::grammar::{Expr, Grammar, Guard, Intervals, OpId, Slot};
use crate::ids::{Id, Table, ids};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;

/// The steps that deciding one guard may take, and that all those which fail may take together.
const GUARD_STEPS: usize = 1_000_000;
const WASTED_STEPS: usize = 2_000_000;
/// What a guard may take once those are spent, which is enough for any plain one.
const PLAIN_STEPS: usize = 20_000;
/// The most letters of one operator.
pub const LETTERS: usize = 20_000;

ids! {
    ConditionId,
}

#[derive(Clone)]
pub struct Letter {
    /// The payload, then the operator's attributes.
    pub values: Vec<Value>,
    /// In rising order.
    pub holds: Vec<ConditionId>,
    /// The sum of the distances from zero of the values that are watched.
    pub distance: u128,
}

impl Letter {
    /// A node of which only this is known.
    pub fn assuming(conditions: &[ConditionId]) -> Letter {
        Letter { values: Vec::new(), holds: conditions.to_vec(), distance: 0 }
    }

    pub fn meets(&self, conditions: &[ConditionId]) -> bool {
        conditions.iter().all(|condition| self.holds.binary_search(condition).is_ok())
    }
}

/// A guard, and what each value of a tuple stands for in it.
type Reading = (Guard, Vec<(usize, Slot)>);

/// One value of an operator.
struct Dimension {
    slot: Slot,
    domain: Set,
    watchers: BTreeSet<ConditionId>,
}

pub struct Alphabet {
    pub sets: Sets,
    /// Filled by [`Alphabet::spell`].
    pub letters: Table<OpId, Vec<Letter>>,
    conditions: IndexSet<(Slot, Set), FxBuildHasher>,
    dimensions: Table<OpId, Vec<Dimension>>,
    /// The conditions that an operator meets by lacking their attribute.
    met_by_lack: Table<OpId, BTreeSet<ConditionId>>,
    /// What each attribute can be on an operator that has it.
    domains: Vec<Set>,
    truths: FxHashMap<Reading, Option<Truth>>,
    /// Without any, no guard is decided.
    steps_to_waste: Option<usize>,
}

impl Alphabet {
    /// Runs `build` with an alphabet. If that has too many letters, runs it again with one that decides no
    /// guard, and so has one letter for each operator. The flag says whether it came to that.
    pub fn build<T>(grammar: &Grammar, build: impl Fn(&mut Alphabet) -> T) -> (Alphabet, T, bool) {
        let attempt = |steps: Option<usize>| {
            let mut alphabet: Alphabet = Alphabet::new(grammar, steps);
            let built: T = build(&mut alphabet);
            let is_spelt: bool = alphabet.spell().is_some();
            (alphabet, built, !is_spelt || steps.is_none())
        };
        Some(attempt(Some(WASTED_STEPS))).filter(|(.., is_coarse)| !is_coarse).unwrap_or_else(|| attempt(None))
    }

    fn new(grammar: &Grammar, steps_to_waste: Option<usize>) -> Alphabet {
        let mut sets: Sets = Sets::default();
        let mut domain = |variants: Option<&[String]>| {
            let range: (i128, i128) = variants.map_or((i128::MIN, i128::MAX), |names| (0, names.len() as i128 - 1));
            let guard: Guard = Guard::In(Expr::Value(0, Slot::Payload), Intervals::new([range]));
            Circuit { sets: &mut sets, values: &[(0, Slot::Payload)] }.truth(&guard).map_or(Set::FULL, |is| is.yes)
        };
        let domains: Vec<Set> = grammar.attributes.ids().map(|id| domain(grammar.variants(id))).collect();
        let dimensions = grammar.operators.map(|operator| {
            let attributes = operator.attributes.iter().map(|&id| (Slot::Attribute(id), domains[id.index()]));
            let slots = std::iter::once((Slot::Payload, Set::FULL)).chain(attributes);
            slots.map(|(slot, domain)| Dimension { slot, domain, watchers: BTreeSet::new() }).collect()
        });
        Alphabet {
            sets,
            letters: Table::default(),
            conditions: IndexSet::default(),
            dimensions,
            met_by_lack: grammar.operators.map(|_| BTreeSet::new()),
            domains,
            truths: FxHashMap::default(),
            steps_to_waste,
        }
    }

    /// Runs `work` on the sets, unless it takes too long.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Sets) -> Option<T>) -> Option<T> {
        let left: &mut usize = self.steps_to_waste.as_mut()?;
        let (result, steps): (Option<T>, usize) = self.sets.attempt((*left).clamp(PLAIN_STEPS, GUARD_STEPS), work);
        if result.is_none() {
            *left = left.saturating_sub(steps);
        }
        result
    }

    /// Where a guard is true and false, as sets of tuples of `values`, if that can be decided.
    pub fn truth(&mut self, guard: &Guard, values: &[(usize, Slot)]) -> Option<Truth> {
        (values.len() <= VALUES && circuit::values(guard).is_some()).then_some(())?;
        // The same guard at other nodes is the same circuit.
        let place = |node: usize| values.iter().position(|&(known, _)| known == node).unwrap_or(VALUES);
        let key: Reading = (guard.renumbered(&place), values.iter().map(|&(node, slot)| (place(node), slot)).collect());
        if let Some(&known) = self.truths.get(&key) {
            return known;
        }
        let truth: Option<Truth> = self.attempt(|sets| Circuit { sets, values: &key.1 }.truth(&key.0));
        self.truths.insert(key, truth);
        truth
    }

    /// The condition that the value in `slot` is in `set`, which from now on watches `ops`.
    pub fn watch(&mut self, ops: &[OpId], slot: Slot, set: Set) -> ConditionId {
        let id: ConditionId = ConditionId::new(self.conditions.insert_full((slot, set)).0);
        for &op in ops {
            match self.dimension(op, slot) {
                Some(index) => _ = self.dimensions[op][index].watchers.insert(id),
                None if self.sets.contains(set, Value::Absent) => _ = self.met_by_lack[op].insert(id),
                None => {}
            }
        }
        id
    }

    /// The place of a slot among an operator's values.
    pub fn dimension(&self, op: OpId, slot: Slot) -> Option<usize> {
        self.dimensions[op].iter().position(|dimension| dimension.slot == slot)
    }

    pub fn slot(&self, op: OpId, dimension: usize) -> Slot {
        self.dimensions[op][dimension].slot
    }

    pub fn admits(&self, op: OpId, dimension: usize, value: Value) -> bool {
        self.sets.contains(self.dimensions[op][dimension].domain, value)
    }

    /// The values that a slot can have. At a nonterminal, the operator may lack the attribute.
    pub fn domain(&mut self, slot: Slot, may_lack: bool) -> Set {
        let Slot::Attribute(id) = slot else { return Set::FULL };
        let lacking: Set = if may_lack { self.sets.only(Value::Absent) } else { Set::EMPTY };
        self.sets.or(self.domains[id.index()], lacking)
    }

    /// The sets that watch one of an operator's values.
    pub fn watchers(&self, op: OpId, dimension: usize) -> Vec<Set> {
        self.dimensions[op][dimension].watchers.iter().map(|id| self.conditions[id.index()].1).collect()
    }

    pub fn classes(&self, op: OpId, dimension: usize) -> Option<Vec<Class>> {
        self.sets.classes(self.dimensions[op][dimension].domain, &self.watchers(op, dimension))
    }

    /// All values that the conditions on an operator can't tell from this one, or at least some of them.
    pub fn class_of(&mut self, op: OpId, dimension: usize, value: Value) -> Set {
        let (domain, watchers): (Set, Vec<Set>) = (self.dimensions[op][dimension].domain, self.watchers(op, dimension));
        let narrow = |sets: &mut Sets, class: Set, set: Set| match sets.contains(set, value) {
            true => sets.and(class, set),
            false => sets.without(class, set),
        };
        let class = |sets: &mut Sets| Some(watchers.iter().fold(domain, |class, &set| narrow(sets, class, set)));
        self.sets.attempt(GUARD_STEPS, class).0.unwrap_or_else(|| self.sets.only(value))
    }

    /// Up to `count` values of a class: its integers from zero outward, then symbols.
    pub fn members(&mut self, mut class: Set, count: usize) -> Vec<Value> {
        let mut members: Vec<Value> = Vec::new();
        while members.len() < count
            && let Some(values) = self.sets.nearest(class, 1)
        {
            match values[0] {
                Value::Symbol(_) => members.extend((0..count - members.len()).map(|at| Value::Symbol(at as u32))),
                value => members.push(value),
            }
            let taken: Set = self.sets.only(values[0]);
            class = self.sets.without(class, taken);
        }
        members
    }

    /// The letter of a node with just these values.
    pub fn letter(&self, op: OpId, values: Vec<Value>) -> Letter {
        let mut letter: Letter = Letter { values, holds: self.met_by_lack[op].iter().copied().collect(), distance: 0 };
        for (dimension, &value) in self.dimensions[op].iter().zip(&letter.values) {
            let holds = |id: &&ConditionId| self.sets.contains(self.conditions[id.index()].1, value);
            letter.holds.extend(dimension.watchers.iter().filter(holds));
            letter.distance += if dimension.watchers.is_empty() { 0 } else { value.distance() };
        }
        letter.holds.sort_unstable();
        letter
    }

    fn spell(&mut self) -> Option<()> {
        self.letters = self.dimensions.ids().map(|op| self.letters_of(op)).collect::<Option<_>>()?;
        Some(())
    }

    fn letters_of(&self, op: OpId) -> Option<Vec<Letter>> {
        let mut letters: Vec<Letter> = vec![self.letter(op, Vec::new())];
        for (index, dimension) in self.dimensions[op].iter().enumerate() {
            if dimension.watchers.is_empty() {
                let plain: Value = if dimension.slot == Slot::Payload { Value::Absent } else { Value::Integer(0) };
                letters.iter_mut().for_each(|letter| letter.values.push(plain));
                continue;
            }
            let watchers: Vec<ConditionId> = dimension.watchers.iter().copied().collect();
            let classes: Vec<Class> = self.classes(op, index).filter(|all| all.len() * letters.len() <= LETTERS)?;
            let extended = |(letter, class): (&Letter, &Class)| {
                let mut letter: Letter = letter.clone();
                letter.values.push(class.nearest);
                letter.holds.extend(class.within.iter().map(|&place| watchers[place]));
                letter.holds.sort_unstable();
                letter.distance += class.nearest.distance();
                letter
            };
            let pairs = letters.iter().flat_map(|letter| classes.iter().map(move |class| (letter, class)));
            letters = pairs.map(extended).collect();
        }
        letters.sort_by_key(|letter| letter.distance);
        Some(letters)
    }
}
