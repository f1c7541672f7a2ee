//! Turns the rules into a syntax diagram without left recursion, and that into a table.
//!
//! A rule that is called for its own sake is a *goal*. Its diagram has an entry, and a node `[goal, X]` for each *corner*
//! `X`, which says that an `X` has just been read at the goal's start. Each production is one edge:
//!
//! | Production | Edge |
//! |---|---|
//! | `B = X β`, where `X` is a corner | from `[goal, X]`, over `β`, to `[goal, B]` |
//! | any other `B = α` | from the entry, over `α`, to `[goal, B]` |
//!
//! The exit is the last edge of `[goal, goal]`. So left recursion becomes a loop in the diagram, and since the productions
//! are still completed in the same order, the trees lean to the left.
//!
//! If every first symbol is a corner, the nodes are the rows of the LC(1) table of Rosenkrantz and Lewis. If only those of
//! left-recursive productions are, this is what Ryazanov's substitutions leave of the last rule in their order. Each goal
//! gets to be that rule, since in a PEG another rule's loop would take text that the goal needs.
//!
//! A goal `X` that is called as an *operand* has a diagram of its own, which lacks the edges for `B = X … X`.
//!
//! The diagram is itself a grammar, with a rule for each node. An edge ends with a call of the node that it leads to.

use crate::cfg::{Cfg, Production, Sets, Symbol};
use crate::limits;
use crate::rules::Rules;
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use selgen::grammar::limits::exceeded;
use selgen::spec::Parsed;

pub const NO_EDGE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    pub goal: usize,
    pub is_operand: bool,
    /// The entry has none.
    pub corner: Option<Symbol>,
}

impl Node {
    pub fn entry(goal: usize, is_operand: bool) -> Node {
        Node { goal, is_operand, corner: None }
    }
}

pub struct Diagram {
    /// Node 0 is the entry of the start rule.
    pub nodes: IndexSet<Node, FxBuildHasher>,
    pub cfg: Cfg,
    pub sets: Sets,
    pub edges: Vec<Edge>,
    /// A call of node 0, and then the steps of all edges. `None` follows that call and each edge.
    pub code: Vec<Option<Symbol>>,
    /// For each node and token, the edge to try first.
    table: Vec<u32>,
}

pub struct Edge {
    /// Its production in the written grammar. An exit has none.
    pub origin: Option<usize>,
    /// Where its steps start in the code.
    pub code: usize,
    pub first: FixedBitSet,
    pub is_nullable: bool,
}

/// Takes a derivation, with each production after its symbols. Those that only pass a value on are left out.
pub trait Sink {
    fn shift(&mut self, at: usize);
    fn reduce(&mut self, production: usize);
}

/// The furthest token that a parser has looked at, and the tokens and nodes that it has tried there.
#[derive(Default)]
pub struct Frontier {
    pub at: usize,
    pub tried: Vec<Symbol>,
}

impl Frontier {
    pub fn reset(&mut self, at: usize) {
        self.at = at;
        self.tried.clear();
    }

    #[inline]
    pub fn note(&mut self, at: usize, symbol: Symbol) {
        if at > self.at {
            self.reset(at);
        }
        if at == self.at && self.tried.last() != Some(&symbol) {
            self.tried.push(symbol);
        }
    }
}

/// The productions that a goal can start with, each with its corner. They come in the order of the rules, and those of
/// a corner before the one that leads to it.
fn corners(cfg: &Cfg, entry: Node, corner: &[Option<Symbol>]) -> Vec<(usize, Option<Symbol>)> {
    let mut seen: FxHashSet<usize> = FxHashSet::from_iter([entry.goal]);
    let mut path: Vec<&[usize]> = vec![&cfg.of[entry.goal]];
    let mut found: Vec<(usize, Option<Symbol>)> = Vec::new();
    while let Some(waiting) = path.pop() {
        let Some((&index, rest)) = waiting.split_first() else { continue };
        match corner[index] {
            _ if entry.is_operand && cfg.productions[index].is_infix(entry.goal) => path.push(rest),
            Some(Symbol::Rule(rule)) if seen.insert(rule) => path.extend([waiting, &cfg.of[rule]]),
            corner => {
                found.push((index, corner));
                path.push(rest);
            }
        }
    }
    found
}

impl Diagram {
    /// `corner` has each production's first symbol, if that is to be a corner. `operands` has each production and
    /// place at which a rule is called as an operand.
    pub fn new(
        rules: &Rules,
        tokens: usize,
        corner: &[Option<Symbol>],
        operands: &FxHashSet<(usize, usize)>,
    ) -> Parsed<Diagram> {
        let mut nodes: IndexSet<Node, FxBuildHasher> = IndexSet::from_iter([Node::entry(rules.start, false)]);
        let mut paths: Vec<(usize, Vec<Symbol>, Option<usize>)> = Vec::new();
        let (mut entry, mut steps): (usize, usize) = (0, 0);
        while let Some(&node @ Node { goal, .. }) = nodes.get_index(entry) {
            let found = if node.corner.is_none() { corners(&rules.cfg, node, corner) } else { Vec::new() };
            let loops: bool = found.iter().any(|&(_, corner)| corner == Some(Symbol::Rule(goal)));
            let after = |rule: usize| Node { corner: Some(Symbol::Rule(rule)), ..node };
            for (index, corner) in found {
                let Production { lhs, rhs } = &rules.cfg.productions[index];
                let (from, is_new): (usize, bool) = nodes.insert_full(Node { corner, ..node });
                if let Some(token @ Symbol::Token(_)) = corner.filter(|_| is_new) {
                    paths.push((entry, vec![token, Symbol::Rule(from)], Some(index)));
                }
                let step = |(at, &symbol): (usize, &Symbol)| {
                    let mut call = |rule| nodes.insert_full(Node::entry(rule, operands.contains(&(index, at)))).0;
                    match symbol {
                        Symbol::Rule(rule) => Symbol::Rule(call(rule)),
                        Symbol::Ahead(rule, is_positive) => Symbol::Ahead(call(rule), is_positive),
                        _ => symbol,
                    }
                };
                let mut path: Vec<Symbol> = rhs.iter().enumerate().skip(corner.is_some().into()).map(step).collect();
                path.extend((!rules.alternatives[index].passes_on()).then_some(Symbol::Reduce(index)));
                if *lhs != goal || loops {
                    path.push(Symbol::Rule(nodes.insert_full(after(*lhs)).0));
                }
                steps += path.len();
                paths.push((from, path, Some(index)));
            }
            if loops {
                paths.push((nodes.insert_full(after(goal)).0, Vec::new(), None));
            }
            if steps > limits::STEPS {
                return Err(exceeded("the steps of the syntax's diagram", limits::STEPS, &rules.heads[goal].span));
            } else if nodes.len() * tokens > limits::CELLS {
                return Err(exceeded("the entries of the syntax's table", limits::CELLS, &rules.heads[goal].span));
            }
            entry += 1;
        }
        let mut cfg: Cfg = Cfg { productions: Vec::new(), of: vec![Vec::new(); nodes.len()] };
        // The edges of one node get consecutive numbers.
        paths.sort_by_key(|&(from, ..)| from);
        paths.iter_mut().for_each(|(from, path, _)| cfg.add(*from, std::mem::take(path)));
        let sets: Sets = Sets::new(&cfg, tokens);
        let (mut edges, mut code): (Vec<Edge>, Vec<Option<Symbol>>) = (Vec::new(), vec![Some(Symbol::Rule(0)), None]);
        for (Production { rhs, .. }, &(.., origin)) in cfg.productions.iter().zip(&paths) {
            edges.push(Edge {
                origin,
                code: code.len(),
                first: sets.first_of(rhs),
                is_nullable: sets.is_nullable(rhs),
            });
            code.extend(rhs.iter().copied().map(Some).chain([None]));
        }
        let mut table: Vec<u32> = vec![NO_EDGE; nodes.len() * tokens];
        for (row, own) in table.chunks_mut(tokens).zip(&cfg.of) {
            // Without an order, an edge that can be empty is taken only if no other reads the token.
            if let Some(&empty) = own.iter().find(|&&edge| edges[edge].is_nullable) {
                row.fill(empty as u32);
            }
            let reached = own.iter().position(|&edge| edges[edge].is_nullable && rules.is_peg).unwrap_or(own.len());
            for &edge in own[..reached].iter().rev() {
                edges[edge].first.ones().for_each(|token| row[token] = edge as u32);
            }
        }
        Ok(Diagram { nodes, cfg, sets, edges, code, table })
    }

    /// The edge to try first at a node, or [`NO_EDGE`].
    #[inline]
    pub fn entry(&self, node: usize, token: usize) -> u32 {
        self.table[node * self.sets.tokens + token]
    }

    pub fn steps(&self, edge: usize) -> &[Symbol] {
        &self.cfg.productions[edge].rhs
    }

    /// Whether a step calls a goal, and does not only lead to the next node of its own.
    pub fn calls_goal(&self, step: Symbol) -> bool {
        step.rule().is_some_and(|node| self.nodes[node].corner.is_none())
    }
}
