//! The first oracle: the cost of every cover of a small tree, from the root down.
//!
//! It lays each rule on each node in every way, and keeps all the totals that can come of it, high ones
//! too. So it does not even assume that a best cover is made of best covers. Only a chain of rules that
//! comes back to a nonterminal at the same node is left out, since it can go round for ever.

use super::semantics::Subject;
use crate::grammar::{Grammar, NonterminalId, Rule, RuleId, Symbol};
use rustc_hash::FxHashMap;
use selgen_source::ids::Table;
use std::cell::Cell;
use std::rc::Rc;

/// The most nodes of a tree, rules within rules, and steps for one tree.
const NODES: usize = 24;
const DEPTH: usize = 200;
const STEPS: usize = 200_000;

/// In rising order, each once.
type Totals = Rc<[u64]>;

/// Each nonterminal's rules, by the symbol at their root, and its chain rules.
pub struct Index {
    rooted: FxHashMap<(NonterminalId, Symbol), Vec<RuleId>>,
    chains: Table<NonterminalId, Vec<RuleId>>,
}

impl Index {
    pub fn new(grammar: &Grammar) -> Index {
        let mut index: Index = Index { rooted: FxHashMap::default(), chains: grammar.nonterminals.map(|_| Vec::new()) };
        for (id, rule) in grammar.rules.entries() {
            match rule.pattern[0].symbol {
                Symbol::Nonterminal(_) => index.chains[rule.lhs].push(id),
                root => index.rooted.entry((rule.lhs, root)).or_default().push(id),
            }
        }
        index
    }

    /// The least cost of the subtree at `root` as each goal, unless the search would take too long.
    pub fn search(&self, subject: Subject<'_>, root: usize, goals: &[NonterminalId]) -> Option<Vec<Option<u64>>> {
        if subject.tree.subtree(root).len() > NODES {
            return None;
        }
        let fuel: Cell<usize> = Cell::new(STEPS);
        let mut search: Search<'_> =
            Search { index: self, subject, fuel: &fuel, depth: 0, known: FxHashMap::default() };
        let least: Vec<Option<u64>> = goals.iter().map(|&goal| search.totals(root, goal).first().copied()).collect();
        (fuel.get() > 0).then_some(least)
    }
}

struct Search<'a> {
    index: &'a Index,
    subject: Subject<'a>,
    fuel: &'a Cell<usize>,
    depth: usize,
    /// By node, nonterminal, and whether chain rules count.
    known: FxHashMap<(usize, NonterminalId, bool), Totals>,
}

impl Search<'_> {
    fn remembered(&mut self, key: (usize, NonterminalId, bool), find: impl FnOnce(&mut Self, &mut Vec<u64>)) -> Totals {
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let mut totals: Vec<u64> = Vec::new();
        find(self, &mut totals);
        totals.sort_unstable();
        totals.dedup();
        self.known.entry(key).or_insert(totals.into()).clone()
    }

    fn spend(&self, steps: usize) -> bool {
        self.fuel.set(if self.depth > DEPTH { 0 } else { self.fuel.get().saturating_sub(steps) });
        self.fuel.get() > 0
    }

    fn totals(&mut self, node: usize, goal: NonterminalId) -> Totals {
        self.remembered((node, goal, true), |search, totals| search.follow(node, &mut vec![goal], 0, totals))
    }

    /// Adds the totals of the covers that start with the chain through these nonterminals, which costs `spent`.
    fn follow(&mut self, node: usize, chain: &mut Vec<NonterminalId>, spent: u64, totals: &mut Vec<u64>) {
        let goal: NonterminalId = chain[chain.len() - 1];
        self.depth += 1;
        let rooted: Totals = self.rooted(node, goal);
        totals.extend(rooted.iter().map(|total| total + spent));
        for rule in self.index.chains[goal].iter().map(|&id| &self.subject.grammar.rules[id]) {
            if let Symbol::Nonterminal(next) = rule.pattern[0].symbol
                && self.spend(1 + rooted.len())
                && !chain.contains(&next)
                && let Some(own) = self.subject.price(rule, &[node])
            {
                chain.push(next);
                self.follow(node, chain, spent + own, totals);
                chain.pop();
            }
        }
        self.depth -= 1;
    }

    /// The totals of the covers that start with an operator's rule.
    fn rooted(&mut self, node: usize, goal: NonterminalId) -> Totals {
        let (subject, fuel): (Subject<'_>, &Cell<usize>) = (self.subject, self.fuel);
        let Some(rules) = self.index.rooted.get(&(goal, Symbol::Operator(subject.tree.operator(node)))) else {
            return Totals::default();
        };
        self.remembered((node, goal, false), |search, totals| {
            for rule in rules.iter().map(|&id| &subject.grammar.rules[id]) {
                subject.placements(rule, node, fuel, &|_, _| true, &mut |places| {
                    totals.extend(search.through(rule, places))
                });
            }
        })
    }

    fn through(&mut self, rule: &Rule, places: &[usize]) -> Vec<u64> {
        let mut sums: Vec<u64> = self.subject.price(rule, places).into_iter().collect();
        let tree = self.subject.tree;
        let parts = rule.pattern.iter().zip(places).flat_map(|(node, &place)| {
            let members = tree.members(place).filter(|_| node.is_list);
            (!node.is_list).then_some(place).into_iter().chain(members).map(move |place| (node, place))
        });
        for (node, place) in parts {
            if let (Symbol::Nonterminal(goal), false) = (node.symbol, sums.is_empty()) {
                let below: Totals = self.totals(place, goal);
                if !self.spend(sums.len() * below.len() / 8) {
                    return Vec::new();
                }
                sums = sums.iter().flat_map(|sum| below.iter().map(move |total| sum + total)).collect();
                sums.sort_unstable();
                sums.dedup();
            }
        }
        sums
    }
}
