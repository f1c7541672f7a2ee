//! A weighted parser for any context-free grammar, after Earley, *An Efficient Context-Free Parsing
//! Algorithm* (1970). It knows nothing of trees.
//!
//! After each token there is a set of items: a production, how far it has got, and where it began. The
//! predictor adds the productions of a nonterminal that is due, if they can start with the next token. The
//! scanner moves items over that token. The completer moves items over a nonterminal that has just ended.
//!
//! Each item keeps the least weight of its symbols so far, and is worked on again if that falls. Weights
//! are never negative, so cycles end. Shorter and lighter items go first, which makes such falls rare. A
//! nonterminal that ends where it began is remembered, for the items that come to wait for it afterwards.

use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Terminal(usize),
    Nonterminal(usize),
}

pub struct Production {
    pub lhs: usize,
    pub rhs: Vec<Symbol>,
}

pub struct Parser {
    productions: Vec<Production>,
    /// For a nonterminal and a token, the productions that can start with it but not be empty.
    starting: FxHashMap<(usize, usize), Vec<u32>>,
    /// For each nonterminal, the productions that can be empty.
    vanishing: Vec<Vec<u32>>,
}

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Item {
    production: u32,
    dot: u32,
    origin: u32,
    /// The same item one symbol earlier, and the finished item for that symbol if it is a nonterminal.
    previous: u32,
    child: u32,
    weight: u64,
}

/// What a parse found.
pub struct Chart {
    items: Vec<Item>,
    /// The lightest finished item of each nonterminal and origin in the last set, with its weight.
    finished: FxHashMap<(usize, u32), (u32, u64)>,
    /// How often an item was offered to a set, which is the paper's measure of time.
    attempts: usize,
}

impl Parser {
    pub fn new(nonterminals: usize, productions: Vec<Production>) -> Parser {
        let vanishing: Vec<Vec<u32>> = vanishing(nonterminals, &productions);
        // The productions in which each symbol can come first.
        let mut leads: FxHashMap<Symbol, Vec<u32>> = FxHashMap::default();
        let mut pending: Vec<(Symbol, usize)> = Vec::new();
        for (index, production) in (0..).zip(&productions) {
            let can_vanish = |symbol: &&Symbol| matches!(symbol, Symbol::Nonterminal(id) if !vanishing[*id].is_empty());
            for &symbol in production.rhs.iter().take(production.rhs.iter().take_while(can_vanish).count() + 1) {
                leads.entry(symbol).or_default().push(index);
                pending.extend(if let Symbol::Terminal(token) = symbol { Some((symbol, token)) } else { None });
            }
        }
        let mut seen: FxHashSet<(Symbol, usize)> = FxHashSet::default();
        let mut starting: FxHashMap<(usize, usize), Vec<u32>> = FxHashMap::default();
        while let Some((symbol, token)) = pending.pop() {
            for &index in leads.get(&symbol).filter(|_| seen.insert((symbol, token))).into_iter().flatten() {
                let lhs: usize = productions[index as usize].lhs;
                pending.push((Symbol::Nonterminal(lhs), token));
                if !vanishing[lhs].contains(&index) {
                    starting.entry((lhs, token)).or_default().push(index);
                }
            }
        }
        Parser { productions, starting, vanishing }
    }

    pub fn production(&self, index: usize) -> &Production {
        &self.productions[index]
    }

    /// Parses `tokens` as each of `goals`. `weigh` gives a production's own weight where it begins at some
    /// token, or `None` to refuse it there.
    pub fn parse(&self, tokens: &[usize], goals: &[usize], weigh: impl Fn(usize, usize) -> Option<u64>) -> Chart {
        let mut run: Run<'_, _> = Run {
            parser: self,
            tokens,
            weigh,
            position: 0,
            chart: Chart { items: Vec::new(), finished: FxHashMap::default(), attempts: 0 },
            current: FxHashMap::default(),
            agenda: BinaryHeap::new(),
            waiting: Vec::new(),
            waiting_starts: vec![0],
            predicted: vec![usize::MAX; self.vanishing.len()],
        };
        goals.iter().for_each(|&goal| run.predict(goal));
        let mut first: usize = 0;
        run.close();
        for &token in tokens {
            let set = std::mem::replace(&mut first, run.chart.items.len())..first;
            run.next_set();
            for index in set {
                if run.due(&run.chart.items[index]) == Some(Symbol::Terminal(token)) {
                    run.advance(index as u32, NONE, 0);
                }
            }
            run.close();
        }
        run.chart
    }
}

/// For each nonterminal, its productions that derive the empty string.
fn vanishing(nonterminals: usize, productions: &[Production]) -> Vec<Vec<u32>> {
    let mut solid: Vec<usize> = productions.iter().map(|production| production.rhs.len()).collect();
    let mut users: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
    for (index, production) in productions.iter().enumerate() {
        production.rhs.iter().for_each(|&symbol| users.entry(symbol).or_default().push(index));
    }
    let mut found: Vec<Vec<u32>> = vec![Vec::new(); nonterminals];
    let mut ready: Vec<usize> = (0..solid.len()).filter(|&index| solid[index] == 0).collect();
    while let Some(index) = ready.pop() {
        found[productions[index].lhs].push(index as u32);
        for user in users.remove(&Symbol::Nonterminal(productions[index].lhs)).unwrap_or_default() {
            solid[user] -= 1;
            ready.extend((solid[user] == 0).then_some(user));
        }
    }
    found
}

struct Run<'a, W> {
    parser: &'a Parser,
    tokens: &'a [usize],
    weigh: W,
    position: usize,
    chart: Chart,
    /// The items of the current set, by production, dot and origin.
    current: FxHashMap<[u32; 3], u32>,
    agenda: BinaryHeap<(u32, Reverse<u64>, Reverse<u32>)>,
    /// Each set's items that wait for a nonterminal, sorted by that once the set is closed.
    waiting: Vec<(u32, u32)>,
    waiting_starts: Vec<usize>,
    /// Where each nonterminal was last predicted.
    predicted: Vec<usize>,
}

impl<W: Fn(usize, usize) -> Option<u64>> Run<'_, W> {
    fn due(&self, item: &Item) -> Option<Symbol> {
        self.parser.productions[item.production as usize].rhs.get(item.dot as usize).copied()
    }

    fn next_set(&mut self) {
        self.waiting[self.waiting_starts[self.position]..].sort_unstable();
        self.waiting_starts.push(self.waiting.len());
        self.position += 1;
        self.current.clear();
        self.chart.finished.clear();
    }

    fn offer(&mut self, mut item: Item) {
        self.chart.attempts += 1;
        let due: Option<Symbol> = self.due(&item);
        if due.is_none() {
            let Some(own) = (self.weigh)(item.production as usize, item.origin as usize) else { return };
            item.weight = item.weight.saturating_add(own);
        }
        let items: &mut Vec<Item> = &mut self.chart.items;
        let index: u32 = *self.current.entry([item.production, item.dot, item.origin]).or_insert(items.len() as u32);
        match items.get_mut(index as usize) {
            Some(known) if known.weight <= item.weight => return,
            Some(known) => *known = item,
            None => {
                items.push(item);
                self.waiting.extend(if let Some(Symbol::Nonterminal(id)) = due {
                    Some((id as u32, index))
                } else {
                    None
                });
            }
        }
        if !matches!(due, Some(Symbol::Terminal(_))) {
            self.agenda.push((item.origin, Reverse(item.weight), Reverse(index)));
        }
    }

    fn advance(&mut self, previous: u32, child: u32, weight: u64) {
        let item: Item = self.chart.items[previous as usize];
        self.offer(Item { dot: item.dot + 1, previous, child, weight: item.weight.saturating_add(weight), ..item });
    }

    fn predict(&mut self, nonterminal: usize) {
        if std::mem::replace(&mut self.predicted[nonterminal], self.position) != self.position {
            let parser: &Parser = self.parser;
            let starting = self.tokens.get(self.position).and_then(|&token| parser.starting.get(&(nonterminal, token)));
            for &production in starting.into_iter().flatten().chain(&parser.vanishing[nonterminal]) {
                self.offer(Item {
                    production,
                    dot: 0,
                    origin: self.position as u32,
                    previous: NONE,
                    child: NONE,
                    weight: 0,
                });
            }
        }
    }

    fn close(&mut self) {
        while let Some((_, Reverse(weight), Reverse(index))) = self.agenda.pop() {
            let item: Item = self.chart.items[index as usize];
            match self.due(&item) {
                _ if item.weight < weight => {}
                Some(Symbol::Nonterminal(nonterminal)) => {
                    self.predict(nonterminal);
                    if let Some(&(empty, weight)) = self.chart.finished.get(&(nonterminal, self.position as u32)) {
                        self.advance(index, empty, weight);
                    }
                }
                _ => self.complete(index, item),
            }
        }
    }

    fn complete(&mut self, index: u32, item: Item) {
        let (lhs, origin): (usize, usize) =
            (self.parser.productions[item.production as usize].lhs, item.origin as usize);
        if self.chart.finished.get(&(lhs, item.origin)).is_some_and(|&(_, weight)| weight <= item.weight) {
            return;
        }
        self.chart.finished.insert((lhs, item.origin), (index, item.weight));
        let start: usize = self.waiting_starts[origin];
        let range = match self.waiting_starts.get(origin + 1) {
            Some(&end) => {
                let before = |nonterminal: usize| {
                    self.waiting[start..end].partition_point(|&(id, _)| (id as usize) < nonterminal)
                };
                start + before(lhs)..start + before(lhs + 1)
            }
            None => start..self.waiting.len(),
        };
        for at in range {
            if self.waiting[at].0 as usize == lhs {
                self.advance(self.waiting[at].1, index, item.weight);
            }
        }
    }
}

impl Chart {
    /// The least weight of a derivation of all the tokens from `goal`.
    pub fn weight(&self, goal: usize) -> Option<u64> {
        self.finished.get(&(goal, 0)).map(|&(_, weight)| weight)
    }

    /// The productions of such a derivation, leftmost first.
    pub fn derivation(&self, goal: usize) -> Vec<usize> {
        let mut productions: Vec<usize> = Vec::new();
        let mut pending: Vec<u32> = self.finished.get(&(goal, 0)).map(|&(index, _)| index).into_iter().collect();
        while let Some(index) = pending.pop() {
            productions.push(self.items[index as usize].production as usize);
            let earlier = |item: &&Item| self.items.get(item.previous as usize);
            let children = std::iter::successors(self.items.get(index as usize), earlier).map(|item| item.child);
            pending.extend(children.filter(|&child| child != NONE));
        }
        productions
    }
}

#[cfg(test)]
mod tests;
