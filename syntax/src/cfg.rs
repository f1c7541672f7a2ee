//! Context-free grammars, and the usual facts about them. Both the rules as written and their diagram are such grammars.

use fixedbitset::FixedBitSet;
use selgen_source::graph::{self, DepthFirst};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

/// The token at the end of the input, or at a line end that nothing matches.
pub const END: usize = 0;
/// The token for a character that nothing matches.
pub const BAD: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Token(usize),
    Rule(usize),
    /// A look-ahead, and whether its rule has to match or to fail. It counts as empty here.
    Ahead(usize, bool),
    /// In a diagram, the place where this production of the written grammar is complete.
    Reduce(usize),
}

impl Symbol {
    /// The rule that it calls.
    pub fn rule(self) -> Option<usize> {
        if let Symbol::Rule(rule) | Symbol::Ahead(rule, _) = self { Some(rule) } else { None }
    }
}

pub struct Production {
    pub lhs: usize,
    pub rhs: Vec<Symbol>,
}

impl Production {
    /// Its first symbol, if that is a rule.
    pub fn first(&self) -> Option<usize> {
        if let Some(&Symbol::Rule(rule)) = self.rhs.first() { Some(rule) } else { None }
    }

    /// The place and the rule of the last symbol that is no look-ahead, if that is a rule and not the first symbol.
    pub fn last(&self) -> Option<(usize, usize)> {
        let at: usize = self.rhs.iter().rposition(|symbol| !matches!(symbol, Symbol::Ahead(..)))?;
        self.rhs[at].rule().filter(|_| at > 0).map(|rule| (at, rule))
    }

    /// Whether it starts and ends with `rule`.
    pub fn is_infix(&self, rule: usize) -> bool {
        self.first() == Some(rule) && self.last().is_some_and(|(_, last)| last == rule)
    }
}

#[derive(Default)]
pub struct Cfg {
    pub productions: Vec<Production>,
    /// The productions of each rule, in order.
    pub of: Vec<Vec<usize>>,
}

impl Cfg {
    pub fn add_rule(&mut self) -> usize {
        self.of.push(Vec::new());
        self.of.len() - 1
    }

    pub fn add(&mut self, lhs: usize, rhs: Vec<Symbol>) {
        self.of[lhs].push(self.productions.len());
        self.productions.push(Production { lhs, rhs });
    }

    /// The rules that `rule` calls, with repeats.
    pub fn callees(&self, rule: usize) -> impl Iterator<Item = usize> {
        self.of[rule].iter().flat_map(|&index| &self.productions[index].rhs).filter_map(|symbol| symbol.rule())
    }

    /// For each rule, the productions that hold it, once for each time. Look-aheads are left out.
    pub fn users(&self) -> Vec<Vec<usize>> {
        let mut users: Vec<Vec<usize>> = vec![Vec::new(); self.of.len()];
        for (index, production) in self.productions.iter().enumerate() {
            for symbol in &production.rhs {
                if let Symbol::Rule(rule) = *symbol {
                    users[rule].push(index);
                }
            }
        }
        users
    }

    /// For each rule, whether one of `roots` can lead to it.
    pub fn reachable(&self, roots: Vec<usize>) -> Vec<bool> {
        graph::reached(self.of.len(), roots, |rule| self.callees(rule))
    }

    /// Numbers the rules so that two have the same number if each leads to the other. `calls` gives the symbols of a
    /// production that count.
    pub fn components<'a>(&'a self, calls: impl Fn(&'a [Symbol]) -> &'a [Symbol]) -> Vec<usize> {
        let mut callees: Vec<Vec<usize>> = vec![Vec::new(); self.of.len()];
        for Production { lhs, rhs } in &self.productions {
            callees[*lhs].extend(calls(rhs).iter().filter_map(|symbol| symbol.rule()));
        }
        let mut numbers: Vec<usize> = vec![0; self.of.len()];
        for (number, members) in graph::components(&callees).into_iter().enumerate() {
            members.into_iter().for_each(|rule| numbers[rule] = number);
        }
        numbers
    }

    /// The [components](Cfg::components) in which each rule can start with each other.
    pub fn left_cycles(&self) -> Vec<usize> {
        self.components(|rhs| if let [Symbol::Rule(_), ..] = rhs { &rhs[..1] } else { &[] })
    }

    /// For each production, its first rule if that can start with the production's own.
    pub fn left_recursion(&self) -> Vec<Option<usize>> {
        let cycles: Vec<usize> = self.left_cycles();
        self.productions.iter().map(|each| each.first().filter(|&first| cycles[first] == cycles[each.lhs])).collect()
    }

    /// The left-recursive productions `X … X` of each rule `X` that has some.
    pub fn infixes(&self) -> BTreeMap<usize, Vec<usize>> {
        let mut infixes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (index, first) in self.left_recursion().into_iter().enumerate() {
            if let Some(rule) = first.filter(|&rule| self.productions[index].is_infix(rule)) {
                infixes.entry(rule).or_default().push(index);
            }
        }
        infixes
    }
}

/// What each rule of a grammar can start with, and its shortest sentence.
pub struct Sets {
    pub tokens: usize,
    /// The length of that sentence and its production, unless the rule derives none.
    pub shortest: Vec<Option<(u64, usize)>>,
    pub first: Vec<FixedBitSet>,
}

impl Sets {
    pub fn new(cfg: &Cfg, tokens: usize) -> Sets {
        let mut first: Vec<FixedBitSet> = vec![FixedBitSet::with_capacity(tokens); cfg.of.len()];
        let mut sets: Sets = Sets { tokens, shortest: shortest(cfg), first: Vec::new() };
        let mut flows: Vec<Vec<usize>> = vec![Vec::new(); cfg.of.len()];
        for Production { lhs, rhs } in &cfg.productions {
            for &symbol in sets.leading(rhs) {
                match symbol {
                    Symbol::Token(token) => first[*lhs].insert(token),
                    Symbol::Rule(rule) => flows[rule].push(*lhs),
                    _ => {}
                }
            }
        }
        sets.first = propagate(first, &flows);
        sets
    }

    /// The length of a symbol's shortest sentence.
    pub fn length(&self, symbol: Symbol) -> u64 {
        match symbol {
            Symbol::Token(_) => 1,
            Symbol::Rule(rule) => self.shortest[rule].map_or(u64::MAX, |(length, _)| length),
            _ => 0,
        }
    }

    pub fn is_nullable(&self, symbols: &[Symbol]) -> bool {
        symbols.iter().all(|&symbol| self.length(symbol) == 0)
    }

    /// Those of `symbols` that can be reached without reading a token.
    pub fn leading<'a>(&self, symbols: &'a [Symbol]) -> &'a [Symbol] {
        symbols.iter().position(|&symbol| self.length(symbol) > 0).map_or(symbols, |solid| &symbols[..=solid])
    }

    pub fn first_of(&self, symbols: &[Symbol]) -> FixedBitSet {
        let mut set: FixedBitSet = FixedBitSet::with_capacity(self.tokens);
        for &symbol in self.leading(symbols) {
            match symbol {
                Symbol::Token(token) => set.insert(token),
                Symbol::Rule(rule) => set.union_with(&self.first[rule]),
                _ => {}
            }
        }
        set
    }

    /// The set that holds only `token`.
    pub fn only(&self, token: usize) -> FixedBitSet {
        self.first_of(&[Symbol::Token(token)])
    }

    /// What can follow each rule, if `last` can follow the rule `start`.
    pub fn follow(&self, cfg: &Cfg, start: usize, last: FixedBitSet) -> Vec<FixedBitSet> {
        let mut follow: Vec<FixedBitSet> = vec![FixedBitSet::with_capacity(self.tokens); cfg.of.len()];
        let mut flows: Vec<Vec<usize>> = vec![Vec::new(); cfg.of.len()];
        follow[start] = last;
        for Production { lhs, rhs } in &cfg.productions {
            for (at, &symbol) in rhs.iter().enumerate() {
                if let Symbol::Rule(rule) = symbol {
                    follow[rule].union_with(&self.first_of(&rhs[at + 1..]));
                    flows[*lhs].extend(self.is_nullable(&rhs[at + 1..]).then_some(rule));
                }
            }
        }
        propagate(follow, &flows)
    }

    /// The tokens of a shortest sentence of `symbols`, which must have one.
    pub fn sentence(&self, cfg: &Cfg, symbols: &[Symbol]) -> impl Iterator<Item = usize> {
        let mut pending: Vec<Symbol> = symbols.iter().rev().copied().collect();
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Symbol::Token(token) => return Some(token),
                    Symbol::Rule(rule) if let Some((1.., production)) = self.shortest[rule] => {
                        pending.extend(cfg.productions[production].rhs.iter().rev());
                    }
                    _ => {}
                }
            }
        })
    }
}

/// Knuth's form of Dijkstra's algorithm: a production is weighed once all its rules are.
fn shortest(cfg: &Cfg) -> Vec<Option<(u64, usize)>> {
    let count = |production: &Production, kind: fn(&&Symbol) -> bool| production.rhs.iter().filter(kind).count();
    let mut waiting: Vec<usize> =
        cfg.productions.iter().map(|each| count(each, |symbol| matches!(symbol, Symbol::Rule(_)))).collect();
    let mut lengths: Vec<u64> =
        cfg.productions.iter().map(|each| count(each, |symbol| matches!(symbol, Symbol::Token(_))) as u64).collect();
    let mut ready: BinaryHeap<Reverse<(u64, usize)>> =
        (0..waiting.len()).filter(|&index| waiting[index] == 0).map(|index| Reverse((lengths[index], index))).collect();
    let mut found: Vec<Option<(u64, usize)>> = vec![None; cfg.of.len()];
    let users: Vec<Vec<usize>> = cfg.users();
    while let Some(Reverse((length, index))) = ready.pop() {
        let lhs: usize = cfg.productions[index].lhs;
        if found[lhs].is_none() {
            found[lhs] = Some((length, index));
            for &user in &users[lhs] {
                (lengths[user], waiting[user]) = (lengths[user].saturating_add(length), waiting[user] - 1);
                ready.extend((waiting[user] == 0).then_some(Reverse((lengths[user], user))));
            }
        }
    }
    found
}

/// Grows the sets until each holds all those that flow into it.
fn propagate(mut sets: Vec<FixedBitSet>, flows: &[Vec<usize>]) -> Vec<FixedBitSet> {
    let search: DepthFirst = DepthFirst::new(sets.len(), 0..sets.len(), |from| flows[from].iter().copied());
    let mut pending: VecDeque<usize> = search.postorder.into_iter().rev().collect();
    let mut is_pending: Vec<bool> = vec![true; sets.len()];
    while let Some(from) = pending.pop_front() {
        is_pending[from] = false;
        let source: FixedBitSet = sets[from].clone();
        for &to in &flows[from] {
            if !source.is_subset(&sets[to]) {
                sets[to].union_with(&source);
                pending.extend((!std::mem::replace(&mut is_pending[to], true)).then_some(to));
            }
        }
    }
    sets
}
