//! A grammar as a nondeterministic tree automaton over an [`Alphabet`].
//!
//! Each operator inside a pattern becomes an item of its own, so a production has one operator, or none
//! if it is a chain. A guard becomes one production for each *way* in which it can be true. What a way
//! asks of single values are conditions, which letters decide. The rest are *tests*, whose answers the
//! automaton does not know: host predicates and costs, equal subtrees, and sums of several payloads.

use super::alphabet::{Alphabet, ConditionId, Letter};
use super::bdd::{Set, Sets};
use super::bit_blast;
use super::index::Index;
use crate::grammar::{
    Cost, Form, FormId, FormNode, Forms, Grammar, Guard, NonterminalId, OpId, PredicateId, Sample, Slot, Symbol,
};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};
use selgen_source::ids::Table;
use selgen_source::{Interrupt, id_type};

/// The most ways of one guard. One that has more is a single test.
const WAYS: usize = 256;
/// The most combinations of classes for which guards on several payloads are decided.
const BOXES: usize = 4096;
/// So few conditions on one nonterminal are passed on to its heads without counting them first.
const FEW_CONDITIONS: usize = 32;

id_type! {
    /// A nonterminal, under its own number, or else a part of a pattern.
    pub struct ItemId(u32);
    pub struct TestId(u32);
}

impl From<NonterminalId> for ItemId {
    fn from(nonterminal: NonterminalId) -> ItemId {
        ItemId::new(nonterminal.index())
    }
}

/// It passes if the guard, whose nodes are paths, has this value.
pub type Test = (Guard, bool);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Production {
    pub lhs: ItemId,
    /// A part of a pattern has none, and costs nothing.
    pub form: Option<FormId>,
    pub cost: u32,
    /// Without one it is a chain, and its only child is the same node.
    pub op: Option<OpId>,
    pub children: Vec<ItemId>,
    /// In rising order.
    pub conditions: Vec<ConditionId>,
    pub tests: Vec<TestId>,
}

/// A production with an operator, and those letters that meet it and then derive the same items by chains.
pub struct Shape<'a> {
    pub op: OpId,
    pub production: &'a Production,
    pub letters: Vec<usize>,
    pub items: Vec<ItemId>,
}

/// One way for a guard to be true.
#[derive(Clone, Default)]
struct Way {
    /// A path, a slot, and the set that the value there must be in.
    needs: Vec<(usize, Slot, Set)>,
    tests: Vec<TestId>,
}

type Part = (Option<OpId>, Vec<ItemId>, Vec<ConditionId>);

pub struct Normal {
    /// In the order that settles ties.
    pub at_operator: Table<OpId, Vec<Production>>,
    /// For each item, the chains that have it on the right, likewise.
    pub chains_from: Table<ItemId, Vec<Production>>,
    pub tests: IndexSet<Test, FxBuildHasher>,
    pub interrupt: Interrupt,
    /// What defines each item after the nonterminals.
    parts: IndexSet<Part, FxBuildHasher>,
    heads: Heads,
    /// Each condition with each symbol whose heads it already watches.
    watched: FxHashSet<(ConditionId, Symbol)>,
}

/// Finds the operators that can stand at the root of a nonterminal's trees.
pub struct Heads {
    /// The symbols that each nonterminal's rules start with.
    pub roots: Table<NonterminalId, Vec<Symbol>>,
}

impl Heads {
    pub fn new(grammar: &Grammar) -> Heads {
        let mut roots: Table<NonterminalId, Vec<Symbol>> = grammar.nonterminals.map(|_| Vec::new());
        let mut seen: FxHashSet<(NonterminalId, Symbol)> = FxHashSet::default();
        for rule in grammar.rules.iter().filter(|rule| seen.insert((rule.lhs, rule.pattern[0].symbol))) {
            roots[rule.lhs].push(rule.pattern[0].symbol);
        }
        Heads { roots }
    }

    /// The heads of any of the symbols.
    pub fn of(&self, symbols: impl IntoIterator<Item = Symbol>) -> Vec<OpId> {
        let mut seen: FxHashSet<Symbol> = FxHashSet::default();
        self.search(symbols.into_iter().collect(), |symbol| seen.insert(symbol))
    }

    /// The same, through only the symbols that `is_new` takes.
    fn search(&self, mut pending: Vec<Symbol>, mut is_new: impl FnMut(Symbol) -> bool) -> Vec<OpId> {
        let mut ops: Vec<OpId> = Vec::new();
        while let Some(symbol) = pending.pop() {
            match symbol {
                _ if !is_new(symbol) => {}
                Symbol::Operator(op) => ops.push(op),
                Symbol::Nonterminal(id) => pending.extend(&self.roots[id]),
            }
        }
        ops
    }
}

impl Normal {
    /// An automaton with this many items and no productions yet.
    pub fn empty(grammar: &Grammar, items: usize) -> Normal {
        Normal {
            at_operator: grammar.operators.map(|_| Vec::new()),
            chains_from: (0..items).map(|_| Vec::new()).collect(),
            tests: IndexSet::default(),
            interrupt: grammar.interrupt.clone(),
            parts: IndexSet::default(),
            heads: Heads::new(grammar),
            watched: FxHashSet::default(),
        }
    }

    pub fn new(grammar: &Grammar, forms: &Forms, alphabet: &mut Alphabet) -> Normal {
        let mut normal: Normal = Normal::empty(grammar, grammar.nonterminals.len());
        normal.foresee(forms, alphabet);
        for &id in forms.at_operator.iter().chain(forms.chains_from.iter()).flatten() {
            let form: &Form = &forms.all[id];
            let mut guards: Vec<Guard> = form.conditions.clone();
            if let Cost::Host(cost, nodes) = &form.cost {
                // The host may refuse the rule, just as a predicate may.
                guards.push(Guard::Predicate(PredicateId::new(usize::MAX - cost.index()), nodes.clone()));
            }
            for way in normal.ways(&Guard::And(guards), true, alphabet) {
                normal.add_way(grammar, (id, form), &way, alphabet);
            }
        }
        normal
    }

    /// A condition on a nonterminal watches all its heads, so their numbers multiply. This finds out beforehand whether
    /// that is past the alphabet's limit.
    fn foresee(&mut self, forms: &Forms, alphabet: &mut Alphabet) {
        let mut asked: IndexMap<(Symbol, Slot), IndexSet<Set, FxBuildHasher>, FxBuildHasher> = IndexMap::default();
        for form in forms.all.iter() {
            let operands = || form.nodes.iter().filter(|node| matches!(node.symbol, Symbol::Nonterminal(_)));
            let read: Vec<usize> = form.conditions.iter().flat_map(Guard::nodes).collect();
            if !operands().any(|node| read.contains(&node.path.index())) {
                continue;
            }
            let ways: Vec<Way> = self.ways(&Guard::And(form.conditions.clone()), true, alphabet);
            for &(path, slot, set) in ways.iter().flat_map(|way| &way.needs) {
                if let Some(node) = operands().find(|node| node.path.index() == path) {
                    asked.entry((node.symbol, slot)).or_default().insert(set);
                }
            }
        }
        for ((symbol, slot), sets) in asked.into_iter().filter(|(_, sets)| sets.len() > FEW_CONDITIONS) {
            alphabet.foresee(&self.heads.of([symbol]), slot, &Vec::from_iter(sets));
        }
    }

    pub fn add(&mut self, production: Production) {
        match production.op {
            Some(op) => self.at_operator[op].push(production),
            None => self.chains_from[production.children[0]].push(production),
        }
    }

    pub fn productions(&self) -> impl Iterator<Item = &Production> {
        self.at_operator.iter().chain(self.chains_from.iter()).flatten()
    }

    pub fn tested_forms(&self) -> FxHashSet<FormId> {
        self.productions().filter(|each| !each.tests.is_empty()).filter_map(|each| each.form).collect()
    }

    /// The items that an operator's productions have for one child, in rising order.
    pub fn items_at(&self, op: OpId, position: usize) -> Vec<ItemId> {
        let mut items: Vec<ItemId> = self.at_operator[op].iter().map(|each| each.children[position]).collect();
        items.sort_unstable();
        items.dedup();
        items
    }

    /// The operator, children and conditions of an item that is part of a pattern.
    pub fn part(&self, item: ItemId) -> Option<&Part> {
        self.parts.get_index(item.index().checked_sub(self.chains_from.len() - self.parts.len())?)
    }

    /// The ways in which `guard` can have the value `wanted`.
    fn ways(&mut self, guard: &Guard, wanted: bool, alphabet: &mut Alphabet) -> Vec<Way> {
        let values: Option<Vec<(usize, Slot)>> = bit_blast::values(guard);
        match values.as_deref() {
            Some([]) if guard.evaluate(&Sample::Absent) == Some(wanted) => return vec![Way::default()],
            Some([]) => return Vec::new(),
            Some(values) => match (values, alphabet.truth(guard, values).map(|truth| truth.is(wanted))) {
                (_, Some(Set::EMPTY)) => return Vec::new(),
                (&[(path, slot)], Some(set)) => return vec![Way { needs: vec![(path, slot, set)], tests: Vec::new() }],
                _ => {}
            },
            None => {}
        }
        let ways: Option<Vec<Way>> = match guard {
            Guard::Not(inner) => Some(self.ways(inner, !wanted, alphabet)),
            Guard::And(parts) | Guard::Or(parts) if matches!(guard, Guard::Or(_)) == wanted => {
                Some(parts.iter().flat_map(|part| self.ways(part, wanted, alphabet)).collect())
            }
            Guard::And(parts) | Guard::Or(parts) => parts.iter().try_fold(vec![Way::default()], |before, part| {
                let more: Vec<Way> = self.ways(part, wanted, alphabet);
                let pairs = before.iter().flat_map(|first| more.iter().map(move |second| (first, second)));
                let both = |(first, second): (&Way, &Way)| Way {
                    needs: [&first.needs[..], &second.needs].concat(),
                    tests: [&first.tests[..], &second.tests].concat(),
                };
                (before.len() * more.len() <= WAYS).then(|| pairs.map(both).collect())
            }),
            _ => None,
        };
        ways.filter(|ways| ways.len() <= WAYS).unwrap_or_else(|| {
            let test: TestId = TestId::new(self.tests.insert_full((guard.clone(), wanted)).0);
            vec![Way { needs: Vec::new(), tests: vec![test] }]
        })
    }

    fn add_way(&mut self, grammar: &Grammar, (id, form): (FormId, &Form), way: &Way, alphabet: &mut Alphabet) {
        // A test decides nothing here, but an input may still have to say that what it reads is an integer.
        let read = way.tests.iter().filter_map(|test| bit_blast::values(&self.tests[test.index()].0)).flatten();
        let (read, integers): (Vec<(usize, Slot)>, Set) = (read.collect(), alphabet.sets.is_integer(0));
        for node in form.nodes.iter().filter(|node| read.contains(&(node.path.index(), Slot::Payload))) {
            self.watch(node.symbol, Slot::Payload, integers, alphabet);
        }
        // Children come after their parent, so from the end they lie on the stack when it is reached.
        let mut items: Vec<ItemId> = Vec::new();
        for (index, node) in form.nodes.iter().enumerate().rev() {
            let needs = way.needs.iter().filter(|(path, ..)| *path == node.path.index());
            let mut conditions: Vec<ConditionId> =
                needs.map(|&(_, slot, set)| self.watch(node.symbol, slot, set, alphabet)).collect();
            conditions.sort_unstable();
            conditions.dedup();
            let (op, children): (Option<OpId>, Vec<ItemId>) = match node.symbol {
                Symbol::Operator(op) => {
                    (Some(op), items.drain(items.len() - grammar.operators[op].arity..).rev().collect())
                }
                Symbol::Nonterminal(nonterminal) => (None, vec![nonterminal.into()]),
            };
            if index == 0 {
                let (lhs, cost, tests) = (form.lhs.into(), form.cost.least(), way.tests.clone());
                self.add(Production { lhs, form: Some(id), cost, op, children, conditions, tests });
            } else if op.is_none() && conditions.is_empty() {
                items.push(children[0]);
            } else {
                items.push(self.part_item((op, children, conditions)));
            }
        }
    }

    /// The condition that the value in `slot` is in `set`, which from now on watches the heads of `symbol`.
    fn watch(&mut self, symbol: Symbol, slot: Slot, set: Set, alphabet: &mut Alphabet) -> ConditionId {
        let id: ConditionId = alphabet.condition(slot, set);
        let is_new = |symbol: Symbol| {
            alphabet.count_entry();
            self.watched.insert((id, symbol))
        };
        for op in self.heads.search(vec![symbol], is_new) {
            alphabet.watch(op, id);
        }
        id
    }

    fn part_item(&mut self, part: Part) -> ItemId {
        let first: usize = self.chains_from.len() - self.parts.len();
        let (index, is_new): (usize, bool) = self.parts.insert_full(part.clone());
        if is_new {
            let (lhs, (op, children, conditions)): (ItemId, Part) = (self.chains_from.push(Vec::new()), part);
            self.add(Production { lhs, form: None, cost: 0, op, children, conditions, tests: Vec::new() });
        }
        ItemId::new(first + index)
    }

    /// Decides guards on several payloads where it can, for a proof that ignores costs.
    ///
    /// The guards of all rules with one left side and one pattern are joined, so `a < b` meets `a >= b`.
    /// Each combination of classes on which one of them always holds becomes a production with no test.
    pub fn add_boxes(&mut self, grammar: &Grammar, forms: &Forms, alphabet: &mut Alphabet) {
        let tested: FxHashSet<FormId> = self.tested_forms();
        let mut groups: IndexMap<(NonterminalId, &[FormNode]), Vec<FormId>, FxBuildHasher> = IndexMap::default();
        for (id, form) in forms.all.entries() {
            if form.conditions.iter().all(|condition| bit_blast::values(condition).is_some()) {
                groups.entry((form.lhs, &form.nodes)).or_default().push(id);
            }
        }
        for group in groups.values().filter(|group| group.iter().any(|id| tested.contains(id))) {
            let joined: Guard =
                Guard::Or(group.iter().map(|&id| Guard::And(forms.all[id].conditions.clone())).collect());
            let form: &Form = &forms.all[group[0]];
            for way in boxes(form, &joined, alphabet).unwrap_or_default() {
                self.add_way(grammar, (group[0], form), &way, alphabet);
            }
        }
    }

    /// Each production with an operator, as it would apply if all tests passed.
    pub fn shapes(&self, alphabet: &Alphabet) -> Vec<Shape<'_>> {
        let chains: Table<ItemId, Index> = self.chains_from.map(|chains| Index::by_conditions(chains));
        let shapes =
            self.at_operator.entries().flat_map(|(op, productions)| productions.iter().map(move |each| (op, each)));
        let split = |(op, production)| {
            Shape::split(op, production, alphabet, |letter| self.closure(production.lhs, letter, &chains))
        };
        shapes.flat_map(split).collect()
    }

    /// The items that a node derives through `first`. `chains` has an index to each of [`Normal::chains_from`].
    pub fn closure(&self, first: ItemId, letter: &Letter, chains: &Table<ItemId, Index>) -> Vec<ItemId> {
        let mut items: IndexSet<ItemId, FxBuildHasher> = [first].into_iter().collect();
        let mut followed: usize = 0;
        while let Some(&item) = items.get_index(followed) {
            for &number in chains[item].candidates(letter, &[]).iter() {
                let chain: &Production = &self.chains_from[item][number];
                if letter.meets(&chain.conditions) {
                    items.insert(chain.lhs);
                }
            }
            followed += 1;
        }
        items.into_iter().collect()
    }
}

impl<'a> Shape<'a> {
    /// The shapes of one production, given the items that each letter derives.
    pub fn split(
        op: OpId,
        production: &'a Production,
        alphabet: &Alphabet,
        mut items: impl FnMut(&Letter) -> Vec<ItemId>,
    ) -> Vec<Shape<'a>> {
        let mut groups: IndexMap<Vec<ItemId>, Vec<usize>, FxBuildHasher> = IndexMap::default();
        for number in alphabet.meeting(op, &production.conditions) {
            groups.entry(items(&alphabet.letters[op][number])).or_default().push(number);
        }
        groups.into_iter().map(|(items, letters)| Shape { op, production, letters, items }).collect()
    }
}

/// The combinations of classes on all of which `guard` is true.
fn boxes(form: &Form, guard: &Guard, alphabet: &mut Alphabet) -> Option<Vec<Way>> {
    let values: Vec<(usize, Slot)> = bit_blast::values(guard)?;
    let holds: Set = alphabet.truth(guard, &values)?.yes;
    let integers: Set = alphabet.sets.is_integer(0);
    // Each box so far, with the tuples in it on which the guard is not true.
    let mut boxes: Vec<(Way, Set)> = vec![(Way::default(), alphabet.attempt(|sets| Some(sets.not(holds)))?)];
    for (place, &(path, slot)) in values.iter().enumerate() {
        let mut cells: Vec<Set> = Vec::new();
        match form.nodes.iter().find(|node| node.path.index() == path)?.symbol {
            Symbol::Operator(op) => {
                let is_integer: ConditionId = alphabet.condition(slot, integers);
                alphabet.watch(op, is_integer);
                let dimension: usize = alphabet.dimension(op, slot)?;
                for class in alphabet.classes(op, dimension).filter(|all| all.len() * boxes.len() <= BOXES)? {
                    cells.push(alphabet.class_of(op, dimension, class.nearest));
                }
            }
            Symbol::Nonterminal(_) => {
                let domain: Set = alphabet.domain(slot, false);
                cells.push(alphabet.sets.and(domain, integers));
            }
        }
        let narrowed = |sets: &mut Sets| {
            let mut narrowed: Vec<(Way, Set)> = Vec::new();
            for &cell in &cells {
                let moved: Set = sets.moved(cell, place);
                for (way, misses) in &boxes {
                    let needs: Vec<(usize, Slot, Set)> = [&way.needs[..], &[(path, slot, cell)]].concat();
                    narrowed.push((Way { needs, tests: Vec::new() }, sets.and(*misses, moved)));
                }
            }
            Some(narrowed)
        };
        boxes = alphabet.attempt(narrowed)?;
    }
    Some(boxes.into_iter().filter(|(_, misses)| *misses == Set::EMPTY).map(|(way, _)| way).collect())
}
