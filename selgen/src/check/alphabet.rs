//! Makes the endless variety of payloads finite.
//!
//! A *condition* is a set of values that some rule asks one payload or attribute to lie in. The conditions
//! that watch an operator split each of its values into classes, and a *letter* is the operator with one
//! class for each value. Nodes with the same letter are alike to every condition.

use super::bdd::{Class, Set, Sets, VALUES, Value};
use super::bit_blast::{self, BitBlaster, Truth};
use super::inclusion::Limit;
use crate::grammar::{Expr, Grammar, Guard, Intervals, OpId, Slot};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::ids::Table;
use selgen_source::{Interrupt, id_type};
use std::collections::BTreeSet;

/// The steps that deciding one guard may take, and that all those which fail may take together.
const GUARD_STEPS: usize = 1_000_000;
pub const WASTED_STEPS: usize = 2_000_000;
/// What a guard may take once those are spent, which is enough for any plain one.
const PLAIN_STEPS: usize = 20_000;
/// The most letters of one operator, and the most conditions on one of its values.
const LETTERS: Limit = Limit("the classes into which guards split one operator", 20_000);
/// The most nodes of all diagrams.
const NODES: Limit = Limit("the nodes of the guards' decision diagrams", 7_000_000);
/// The most classes of all operators, each counted once more for each condition that it meets.
const ENTRIES: Limit = Limit("the entries in the table of which guards each class meets", 10_000_000);
/// A letter takes as much memory as this many entries, and so does a condition that is passed on to a symbol.
const OVERHEAD: usize = 8;

id_type! {
    pub struct ConditionId(u32);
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

/// The classes into which some sets split a domain, unless they take too long to find.
type Splits = FxHashMap<(Set, Vec<Set>), Option<Vec<Class>>>;

/// One value of an operator.
struct Dimension {
    slot: Slot,
    domain: Set,
    watchers: BTreeSet<ConditionId>,
}

pub struct Alphabet {
    pub sets: Sets,
    pub interrupt: Interrupt,
    /// Filled by [`Alphabet::find_letters`].
    pub letters: Table<OpId, Vec<Letter>>,
    conditions: IndexSet<(Slot, Set), FxBuildHasher>,
    dimensions: Table<OpId, Vec<Dimension>>,
    /// The conditions that an operator meets by lacking their attribute.
    met_by_lack: Table<OpId, BTreeSet<ConditionId>>,
    /// What each attribute can be on an operator that has it.
    domains: Vec<Set>,
    truths: FxHashMap<Reading, Option<Truth>>,
    steps_to_waste: usize,
    /// The letters of an operator that meet a condition.
    meeting: FxHashMap<(OpId, ConditionId), Vec<usize>>,
    entries: usize,
    /// A limit that was exceeded. From then on no guard is decided.
    exceeded: Option<Limit>,
}

impl Alphabet {
    /// Runs `build` with an alphabet. If that goes past a limit, runs it again with one that decides no
    /// guard, and so has one letter for each operator. It then gives the limit too. No guard that `self`
    /// has tried to decide is tried again.
    pub fn build<T>(self, grammar: &Grammar, build: impl Fn(&mut Alphabet) -> T) -> (Alphabet, T, Option<Limit>) {
        let Alphabet { sets, truths, steps_to_waste, mut exceeded, .. } = self;
        if exceeded.is_none() {
            let mut alphabet: Alphabet = Alphabet { truths, ..Alphabet::over(sets, grammar, steps_to_waste) };
            let built: T = build(&mut alphabet);
            exceeded = alphabet.exceeded.or_else(|| alphabet.find_letters().err());
            if exceeded.is_none() {
                return (alphabet, built, None);
            }
        }
        let mut coarse: Alphabet = Alphabet { exceeded, ..Alphabet::new(grammar, 0) };
        let built: T = build(&mut coarse);
        let exceeded: Option<Limit> = exceeded.or(coarse.find_letters().err());
        (coarse, built, exceeded)
    }

    /// An alphabet with no conditions yet. With no steps to waste, it decides only plain guards.
    pub fn new(grammar: &Grammar, steps_to_waste: usize) -> Alphabet {
        Alphabet::over(Sets::default(), grammar, steps_to_waste)
    }

    fn over(mut sets: Sets, grammar: &Grammar, steps_to_waste: usize) -> Alphabet {
        let mut domain = |variants: Option<&[String]>| {
            let range: (i128, i128) = variants.map_or((i128::MIN, i128::MAX), |names| (0, names.len() as i128 - 1));
            let guard: Guard = Guard::In(Expr::Value(0, Slot::Payload), Intervals::new([range]));
            BitBlaster { sets: &mut sets, values: &[(0, Slot::Payload)] }.truth(&guard).map_or(Set::FULL, |is| is.yes)
        };
        let domains: Vec<Set> = grammar.attributes.ids().map(|id| domain(grammar.variants(id))).collect();
        let dimensions = grammar.operators.map(|operator| {
            let attributes = operator.attributes.iter().map(|&id| (Slot::Attribute(id), domains[id.index()]));
            let slots = std::iter::once((Slot::Payload, Set::FULL)).chain(attributes);
            slots.map(|(slot, domain)| Dimension { slot, domain, watchers: BTreeSet::new() }).collect()
        });
        Alphabet {
            sets,
            interrupt: grammar.interrupt.clone(),
            letters: Table::default(),
            conditions: IndexSet::default(),
            dimensions,
            met_by_lack: grammar.operators.map(|_| BTreeSet::new()),
            domains,
            truths: FxHashMap::default(),
            steps_to_waste,
            meeting: FxHashMap::default(),
            entries: 0,
            exceeded: None,
        }
    }

    /// Runs `work` on the sets, unless it takes too long.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Sets) -> Option<T>) -> Option<T> {
        if self.sets.node_count() > NODES.1 || self.interrupt.is_raised() {
            self.exceeded.get_or_insert(NODES);
        }
        if self.exceeded.is_some() {
            return None;
        }
        let allowed: usize = self.steps_to_waste.clamp(PLAIN_STEPS, GUARD_STEPS);
        let (result, steps): (Option<T>, usize) = self.sets.attempt(allowed, work);
        if result.is_none() {
            self.steps_to_waste = self.steps_to_waste.saturating_sub(steps);
        }
        result
    }

    /// Where a guard is true and false, as sets of tuples of `values`, if that can be decided.
    pub fn truth(&mut self, guard: &Guard, values: &[(usize, Slot)]) -> Option<Truth> {
        if self.exceeded.is_some() || values.len() > VALUES || bit_blast::values(guard).is_none() {
            return None;
        }
        // The same guard at other nodes is the same circuit.
        let place = |node: usize| values.iter().position(|&(known, _)| known == node).unwrap_or(VALUES);
        let key: Reading = (guard.renumbered(&place), values.iter().map(|&(node, slot)| (place(node), slot)).collect());
        if let Some(&known) = self.truths.get(&key) {
            return known;
        }
        let truth: Option<Truth> = self.attempt(|sets| BitBlaster { sets, values: &key.1 }.truth(&key.0));
        self.truths.insert(key, truth);
        truth
    }

    /// The condition that the value in `slot` is in `set`.
    pub fn condition(&mut self, slot: Slot, set: Set) -> ConditionId {
        ConditionId::new(self.conditions.insert_full((slot, set)).0)
    }

    /// Counts one step of passing a condition on to the operators that it is about.
    pub fn count_entry(&mut self) {
        self.entries += OVERHEAD;
        if self.entries > ENTRIES.1 {
            self.exceeded.get_or_insert(ENTRIES);
        }
    }

    /// Notes at once if the limit would be exceeded when `sets` came to watch a slot of each of `ops`.
    pub fn foresee(&mut self, ops: &[OpId], slot: Slot, sets: &[Set]) {
        let domain: Set = self.domain(slot, false);
        let classes: Vec<Class> = self.sets.classes(domain, sets).unwrap_or_default();
        let each: usize = classes.iter().map(|class| OVERHEAD + 1 + class.within.len()).sum();
        let split: usize = ops.iter().filter(|&&op| self.dimension(op, slot).is_some()).count();
        if OVERHEAD * sets.len() * ops.len() + each * split > ENTRIES.1 {
            self.exceeded.get_or_insert(ENTRIES);
        }
    }

    /// From now on the condition watches `op`.
    pub fn watch(&mut self, op: OpId, id: ConditionId) {
        let (slot, set): (Slot, Set) = self.conditions[id.index()];
        match self.dimension(op, slot) {
            Some(index) => {
                let watchers: &mut BTreeSet<ConditionId> = &mut self.dimensions[op][index].watchers;
                watchers.insert(id);
                if watchers.len() > LETTERS.1 {
                    self.exceeded.get_or_insert(LETTERS);
                }
            }
            None if self.sets.contains(set, Value::Absent) => {
                self.met_by_lack[op].insert(id);
            }
            None => {}
        }
    }

    /// The conditions on the attributes of `leaf` watch the same attributes of each of `ops`, which it may stand for.
    pub fn watch_as(&mut self, ops: &[OpId], leaf: OpId) {
        let attributes = self.dimensions[leaf][1..].iter();
        let watchers: Vec<ConditionId> = attributes.flat_map(|dimension| &dimension.watchers).copied().collect();
        for id in watchers {
            for &op in ops {
                self.count_entry();
                if self.exceeded.is_some() {
                    return;
                }
                self.watch(op, id);
            }
        }
    }

    /// The letter of a leaf that stands for a node. It has no payload, and only those attributes that the node has.
    pub fn leaf_letter(&self, leaf: OpId, op: OpId, node: &Letter) -> Letter {
        let value = |dimension: &Dimension| match dimension.slot {
            Slot::Payload => Value::Absent,
            slot => self.dimension(op, slot).map_or(Value::Absent, |index| node.values[index]),
        };
        self.letter(leaf, self.dimensions[leaf].iter().map(value).collect())
    }

    /// The numbers of an operator's letters that meet all of `conditions`.
    pub fn meeting(&self, op: OpId, conditions: &[ConditionId]) -> impl Iterator<Item = usize> {
        let lists = conditions.iter().map(|&id| self.meeting.get(&(op, id)).map_or(&[][..], Vec::as_slice));
        let (listed, all): (&[usize], usize) = match lists.min_by_key(|list| list.len()) {
            Some(list) => (list, 0),
            None => (&[], self.letters[op].len()),
        };
        listed.iter().copied().filter(move |&at| self.letters[op][at].meets(conditions)).chain(0..all)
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

    fn find_letters(&mut self) -> Result<(), Limit> {
        // Many operators are split by the same conditions.
        let mut known: Splits = Splits::default();
        for op in self.dimensions.ids() {
            let letters: Vec<Letter> = self.letters_of(op, &mut known)?;
            for (number, letter) in letters.iter().enumerate() {
                letter.holds.iter().for_each(|&id| self.meeting.entry((op, id)).or_default().push(number));
            }
            self.entries +=
                letters.iter().map(|letter| OVERHEAD + letter.values.len() + letter.holds.len()).sum::<usize>();
            self.letters.push(letters);
        }
        Ok(())
    }

    fn letters_of(&self, op: OpId, known: &mut Splits) -> Result<Vec<Letter>, Limit> {
        let mut letters: Vec<Letter> = vec![self.letter(op, Vec::new())];
        for (index, dimension) in self.dimensions[op].iter().enumerate() {
            if dimension.watchers.is_empty() {
                let plain: Value = if dimension.slot == Slot::Payload { Value::Absent } else { Value::Integer(0) };
                letters.iter_mut().for_each(|letter| letter.values.push(plain));
                continue;
            }
            let watchers: Vec<ConditionId> = dimension.watchers.iter().copied().collect();
            let split = known.entry((dimension.domain, self.watchers(op, index)));
            let classes: &[Class] = split.or_insert_with(|| self.classes(op, index)).as_deref().ok_or(ENTRIES)?;
            if classes.len() * letters.len() > LETTERS.1 {
                return Err(LETTERS);
            }
            let before: usize = letters.iter().map(|letter| self.dimensions[op].len() + letter.holds.len()).sum();
            let added: usize = classes.iter().map(|class| class.within.len()).sum();
            // An alphabet that decides no guard has few letters, and nothing to fall back on.
            if self.exceeded.is_none() && self.entries + before * classes.len() + added * letters.len() > ENTRIES.1 {
                return Err(ENTRIES);
            }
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
        Ok(letters)
    }
}
