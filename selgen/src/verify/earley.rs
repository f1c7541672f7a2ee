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
//!
//! Only the items that wait for a nonterminal are needed once their set is done. In a long text the others give up their
//! places, and then the chart has weights but no derivations.

use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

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
    pub productions: Vec<Production>,
    /// For a nonterminal and a token, the productions that can start with it but not be empty.
    starting: FxHashMap<(usize, usize), Vec<u32>>,
    /// For each nonterminal, the productions that can be empty.
    vanishing: Vec<Vec<u32>>,
    /// A parse is given up once it holds so many items.
    pub most_items: usize,
}

const NONE: u32 = u32::MAX;
/// The most tokens for which all items are kept, and the most items of one set before it is pruned.
const TRACED: usize = 1_000;
const CROWDED: usize = 1_000;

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
    is_traced: bool,
    /// It was not given up.
    pub is_whole: bool,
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
                if let Symbol::Terminal(token) = symbol {
                    pending.push((symbol, token));
                }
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
        Parser { productions, starting, vanishing, most_items: usize::MAX }
    }

    /// Parses `tokens` as each of `goals`. `weigh` gives a production's own weight where it begins at some
    /// token, or `None` to refuse it there.
    pub fn parse(&self, tokens: &[usize], goals: &[usize], weigh: impl Fn(usize, usize) -> Option<u64>) -> Chart {
        let mut run: Run<'_, _> = Run {
            parser: self,
            tokens,
            weigh,
            position: 0,
            chart: Chart {
                items: Vec::new(),
                finished: FxHashMap::default(),
                attempts: 0,
                is_traced: tokens.len() <= TRACED,
                is_whole: true,
            },
            current: FxHashMap::default(),
            agenda: BinaryHeap::new(),
            scanning: Vec::new(),
            free: Vec::new(),
            crowded: CROWDED,
            waiting: Vec::new(),
            waiting_starts: vec![0],
            predicted: vec![usize::MAX; self.vanishing.len()],
        };
        goals.iter().for_each(|&goal| run.predict(goal));
        run.close();
        let mut set: Vec<u32> = Vec::new();
        for &token in tokens {
            if run.chart.items.len() > self.most_items {
                run.chart.is_whole = false;
                break;
            }
            std::mem::swap(&mut set, &mut run.scanning);
            run.next_set();
            for index in set.drain(..) {
                if run.due(&run.chart.items[index as usize]) == Some(Symbol::Terminal(token)) {
                    run.advance(index, NONE, 0);
                }
                if !run.chart.is_traced {
                    run.free.push(index);
                }
            }
            run.close();
        }
        if !run.chart.is_traced {
            run.chart.items = Vec::new();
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
    /// The items of the current set that wait for a token.
    scanning: Vec<u32>,
    /// Places in the chart that can be used again.
    free: Vec<u32>,
    /// The size at which `current` is next pruned.
    crowded: usize,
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
        self.prune(|_| false);
    }

    /// Forgets the items of the current set but for some origins, and frees those that are finished.
    fn prune(&mut self, is_needed: impl Fn(u32) -> bool) {
        let (productions, is_traced): (&[Production], bool) = (&self.parser.productions, self.chart.is_traced);
        self.current.retain(|&[production, dot, origin], &mut index| {
            if !is_needed(origin) && !is_traced && dot as usize == productions[production as usize].rhs.len() {
                self.free.push(index);
            }
            is_needed(origin)
        });
        self.chart.finished.retain(|&(_, origin), _| is_needed(origin));
        self.crowded = CROWDED.max(2 * self.current.len());
        self.current.shrink_to(self.crowded);
        self.chart.finished.shrink_to(self.crowded);
    }

    fn offer(&mut self, mut item: Item) {
        self.chart.attempts += 1;
        let due: Option<Symbol> = self.due(&item);
        if due.is_none() {
            let Some(own) = (self.weigh)(item.production as usize, item.origin as usize) else { return };
            item.weight = item.weight.saturating_add(own);
        }
        let items: &mut Vec<Item> = &mut self.chart.items;
        let index: u32 = match self.current.entry([item.production, item.dot, item.origin]) {
            Entry::Occupied(known) if items[*known.get() as usize].weight <= item.weight => return,
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                let index: u32 = self.free.pop().unwrap_or_else(|| {
                    items.push(item);
                    items.len() as u32 - 1
                });
                match due {
                    Some(Symbol::Nonterminal(id)) => self.waiting.push((id as u32, index)),
                    Some(Symbol::Terminal(_)) => self.scanning.push(index),
                    None => {}
                }
                *place.insert(index)
            }
        };
        items[index as usize] = item;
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
                let origin: u32 = self.position as u32;
                self.offer(Item { production, dot: 0, origin, previous: NONE, child: NONE, weight: 0 });
            }
        }
    }

    fn close(&mut self) {
        while let Some((_, Reverse(weight), Reverse(index))) = self.agenda.pop() {
            let item: Item = self.chart.items[index as usize];
            // Later origins go first, and nothing leads back to them.
            if self.current.len() > self.crowded {
                let position: u32 = self.position as u32;
                self.prune(|origin| origin <= item.origin || origin == position);
            }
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

    /// The productions of such a derivation, leftmost first, unless the text is long.
    pub fn derivation(&self, goal: usize) -> Vec<usize> {
        if !self.is_traced {
            return Vec::new();
        }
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
