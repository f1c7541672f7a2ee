//! The spec's automaton, made deterministic as far as a search needs it. Costs play no part.
//!
//! An operator takes its children one at a time. In between, a node's *matches* are a set of numbers: the operator's
//! productions that still match, then the facts that the node's letter settles and that are needed at the end. A larger
//! set never derives less.

use super::alphabet::{Alphabet, Letter};
use super::antichain::{SubsetId, Subsets};
use super::cuts::Cuts;
use super::index::Index;
use super::normal::{ItemId, Normal, Production};
use crate::grammar::{NonterminalId, OpId};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::ids::Table;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    /// A chain with conditions, from the first item to the second, applies.
    Chain(ItemId, ItemId),
    /// If the node derives the first item and is cut, its leaf derives the second.
    Leaf(ItemId, ItemId),
}

/// The chains from one item.
struct Chains {
    plain: Vec<ItemId>,
    is_guarded: bool,
}

pub struct Transitions<'a> {
    pub subsets: Subsets,
    spec: &'a Normal,
    alphabet: &'a Alphabet,
    cuts: Option<&'a Cuts>,
    /// Whether the spec's tests are taken to pass.
    optimistic: bool,
    at_operator: Table<OpId, Index>,
    /// For each child of each operator, the productions that have each item there.
    by_child: Table<OpId, Vec<FxHashMap<u32, Vec<u32>>>>,
    chains: Table<ItemId, Chains>,
    /// Where each item leads, past those that serve only to derive one other.
    onward: Table<ItemId, ItemId>,
    guarded: Vec<Production>,
    guarded_index: Index,
    facts: IndexSet<Fact, FxBuildHasher>,
    started: FxHashMap<(OpId, usize), SubsetId>,
    advanced: FxHashMap<(OpId, usize, SubsetId, SubsetId), SubsetId>,
    closed: FxHashMap<(SubsetId, Vec<(ItemId, ItemId)>), SubsetId>,
}

impl<'a> Transitions<'a> {
    /// The sets of derived items are exact for `goals`, and for whatever is an operand or a value.
    pub fn new(
        (spec, goals): (&'a Normal, &[NonterminalId]),
        alphabet: &'a Alphabet,
        cuts: Option<&'a Cuts>,
        optimistic: bool,
    ) -> Transitions<'a> {
        let is_usable = |chain: &&Production| optimistic || chain.tests.is_empty();
        let is_guarded = |chain: &&Production| !chain.conditions.is_empty();
        let guarded: Vec<Production> =
            spec.chains_from.iter().flatten().filter(is_usable).filter(is_guarded).cloned().collect();
        let chains = |from: &Vec<Production>| Chains {
            plain: from.iter().filter(is_usable).filter(|chain| !is_guarded(chain)).map(|chain| chain.lhs).collect(),
            is_guarded: from.iter().any(|chain| is_guarded(&chain)),
        };
        let chains: Table<ItemId, Chains> = spec.chains_from.map(chains);
        let values = cuts.iter().flat_map(|cuts| &cuts.leaves).map(|leaf| &leaf.goal);
        let operands = spec.at_operator.iter().flatten().flat_map(|production| &production.children).copied();
        Transitions {
            onward: onward(&chains, goals.iter().chain(values).map(|&id| id.into()).chain(operands)),
            subsets: Subsets::default(),
            at_operator: spec.at_operator.map(|productions| Index::by_conditions(productions)),
            by_child: spec.at_operator.map(|productions| by_child(productions)),
            chains,
            guarded_index: Index::by_conditions(&guarded),
            facts: IndexSet::default(),
            started: FxHashMap::default(),
            advanced: FxHashMap::default(),
            closed: FxHashMap::default(),
            spec,
            alphabet,
            cuts,
            optimistic,
            guarded,
        }
    }

    /// The matches of a node with one of its operator's letters, before any child.
    pub fn start(&mut self, op: OpId, number: usize) -> SubsetId {
        if let Some(&known) = self.started.get(&(op, number)) {
            return known;
        }
        let letter: &Letter = &self.alphabet.letters[op][number];
        let mut matches: Vec<u32> = self.matching(op, letter);
        for leaf in self.cuts.map_or(&[][..], |cuts| cuts.leaves(op)) {
            let alone: Vec<u32> = self.matching(leaf.op, &self.alphabet.leaf_letter(leaf.op, op, letter));
            let alone: SubsetId = self.subsets.add(alone);
            let derived: SubsetId = self.finish(leaf.op, alone);
            for item in self.subsets.members(derived).to_vec() {
                matches.push(self.number(op, Fact::Leaf(leaf.goal.into(), ItemId::new(item as usize))));
            }
        }
        let matches: SubsetId = self.subsets.add(matches);
        self.started.insert((op, number), matches);
        matches
    }

    fn matching(&mut self, op: OpId, letter: &Letter) -> Vec<u32> {
        let (productions, chains) =
            (self.at_operator[op].candidates(letter, &[]), self.guarded_index.candidates(letter, &[]));
        self.subsets.steps += productions.len() + chains.len();
        let applies = |each: &Production| letter.meets(&each.conditions) && (self.optimistic || each.tests.is_empty());
        let mut matches: Vec<u32> =
            productions.iter().filter(|&&at| applies(&self.spec.at_operator[op][at])).map(|&at| at as u32).collect();
        let chains = chains.iter().map(|&at| &self.guarded[at]).filter(|chain| applies(chain));
        let facts: Vec<Fact> = chains.map(|chain| Fact::Chain(chain.children[0], chain.lhs)).collect();
        matches.extend(facts.into_iter().map(|fact| self.number(op, fact)));
        matches
    }

    fn number(&mut self, op: OpId, fact: Fact) -> u32 {
        (self.spec.at_operator[op].len() + self.facts.insert_full(fact).0) as u32
    }

    /// Some matches, as productions and the rest.
    fn parts(&self, op: OpId, matches: SubsetId) -> (&[u32], &[u32]) {
        let members: &[u32] = self.subsets.members(matches);
        members.split_at(members.partition_point(|&member| (member as usize) < self.spec.at_operator[op].len()))
    }

    fn facts_of(&self, op: OpId, matches: SubsetId) -> impl Iterator<Item = Fact> {
        let (_, facts) = self.parts(op, matches);
        facts.iter().map(move |&member| self.facts[member as usize - self.spec.at_operator[op].len()])
    }

    /// Those of a child's items that make a difference to an operator at that position.
    pub fn view(&mut self, op: OpId, position: usize, derived: SubsetId) -> SubsetId {
        let Some(used) = self.by_child[op].get(position) else { return self.subsets.add(Vec::new()) };
        let members: &[u32] = self.subsets.members(derived);
        let view: Vec<u32> = if members.len() <= used.len() {
            members.iter().copied().filter(|item| used.contains_key(item)).collect()
        } else {
            used.keys().copied().filter(|item| members.binary_search(item).is_ok()).collect()
        };
        self.subsets.steps += members.len().min(used.len());
        self.subsets.add(view)
    }

    /// The matches that are left after a child with this view.
    pub fn advance(&mut self, op: OpId, position: usize, matches: SubsetId, view: SubsetId) -> SubsetId {
        if let Some(&known) = self.advanced.get(&(op, position, matches, view)) {
            return known;
        }
        let (productions, facts): (&[u32], &[u32]) = self.parts(op, matches);
        let items: &[u32] = self.subsets.members(view);
        let allowed = || items.iter().map(|item| &self.by_child[op][position][item]);
        let count: usize = if items.len() < productions.len() { allowed().map(Vec::len).sum() } else { usize::MAX };
        let mut left: Vec<u32> = if count < productions.len() {
            allowed().flatten().copied().filter(|at| productions.binary_search(at).is_ok()).collect()
        } else {
            let child = |at: u32| self.spec.at_operator[op][at as usize].children[position];
            productions.iter().copied().filter(|&at| self.subsets.contains(view, child(at).index())).collect()
        };
        left.extend(facts);
        // What is remembered takes memory too.
        self.subsets.steps += count.min(productions.len()) + 8;
        let left: SubsetId = self.subsets.add(left);
        self.advanced.insert((op, position, matches, view), left);
        left
    }

    /// The items that a node derives, given its matches after the last child.
    pub fn finish(&mut self, op: OpId, matches: SubsetId) -> SubsetId {
        let sides =
            self.parts(op, matches).0.iter().map(|&at| self.spec.at_operator[op][at as usize].lhs.index() as u32);
        let sides: SubsetId = self.subsets.add(sides.collect());
        let chain = |fact: Fact| if let Fact::Chain(from, to) = fact { Some((from, to)) } else { None };
        let mut guarded: Vec<(ItemId, ItemId)> = self.facts_of(op, matches).filter_map(chain).collect();
        guarded.sort_unstable();
        self.subsets.steps += 2 * guarded.len();
        let key: (SubsetId, Vec<(ItemId, ItemId)>) = (sides, guarded);
        if let Some(&known) = self.closed.get(&key) {
            return known;
        }
        let mut items: IndexSet<ItemId, FxBuildHasher> =
            self.subsets.members(sides).iter().map(|&item| self.onward[ItemId::new(item as usize)]).collect();
        let mut followed: usize = 0;
        while let Some(&item) = items.get_index(followed) {
            self.subsets.steps += self.chains[item].plain.len();
            items.extend(self.chains[item].plain.iter().map(|&to| self.onward[to]));
            if self.chains[item].is_guarded {
                let rest: &[(ItemId, ItemId)] = &key.1[key.1.partition_point(|&(from, _)| from < item)..];
                items.extend(rest.iter().take_while(|&&(from, _)| from == item).map(|&(_, to)| self.onward[to]));
            }
            followed += 1;
        }
        let derived: SubsetId = self.subsets.add(items.into_iter().map(|item| item.index() as u32).collect());
        self.closed.insert(key, derived);
        derived
    }

    /// What the user of a node sees once it is cut, if it can be: whatever the leaf of any value that it derives would
    /// derive. If it derives none, that is nothing, and so its whole tree is found to have no cover.
    pub fn cut(&mut self, op: OpId, matches: SubsetId, derived: SubsetId) -> Option<SubsetId> {
        if self.cuts?.leaves(op).is_empty() {
            return None;
        }
        let seen = self.facts_of(op, matches).filter_map(|fact| match fact {
            Fact::Leaf(value, item) if self.subsets.contains(derived, value.index()) => Some(item.index() as u32),
            _ => None,
        });
        Some(self.subsets.add(seen.collect()))
    }
}

fn onward(chains: &Table<ItemId, Chains>, needed: impl Iterator<Item = ItemId>) -> Table<ItemId, ItemId> {
    let mut onward: Table<ItemId, ItemId> = chains.ids().collect();
    let mut is_open: Table<ItemId, bool> = chains.map(|from| from.plain.len() == 1 && !from.is_guarded);
    needed.for_each(|item| is_open[item] = false);
    for mut item in chains.ids() {
        let mut passed: Vec<ItemId> = Vec::new();
        while std::mem::take(&mut is_open[item]) {
            passed.push(item);
            item = chains[item].plain[0];
        }
        passed.into_iter().for_each(|before| onward[before] = onward[item]);
    }
    onward
}

fn by_child(productions: &[Production]) -> Vec<FxHashMap<u32, Vec<u32>>> {
    let arity: usize = productions.first().map_or(0, |first| first.children.len());
    let mut positions: Vec<FxHashMap<u32, Vec<u32>>> = vec![FxHashMap::default(); arity];
    for (number, production) in (0..).zip(productions) {
        for (users, item) in positions.iter_mut().zip(&production.children) {
            users.entry(item.index() as u32).or_default().push(number);
        }
    }
    positions
}
