//! The LC(1) parser. It reads the first symbol of a production bottom-up, picks the production by the token after that,
//! and reads the rest top-down.
//!
//! Its table is that of §3 of Shpilevoy, *The correctness of the parsing algorithm for LC(k) grammars* (2024), with two
//! changes. A token can be a corner too, so alternatives may start with the same one. And the one edge of a node that can
//! be empty is the node's default, so an item ends wherever the next token can't continue it. No token is read in error
//! that way, and FOLLOW sets are needed only to find conflicts.

use crate::cfg::{END, Symbol};
use crate::diagram::{Diagram, Frontier, Sink};
use crate::input::Tokens;
use crate::lexer::Lexer;
use crate::rules::Rules;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use selgen::spec::Parsed;
use selgen::{Diagnostic, Span};
use selgen_source::MOST_ERRORS;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// The most tokens of an example that are shown.
const SHOWN: usize = 200;

pub fn diagram(rules: &Rules, tokens: usize) -> Parsed<Diagram> {
    let corners: Vec<Option<Symbol>> = rules.cfg.productions.iter().map(|each| each.rhs.first().copied()).collect();
    Diagram::new(rules, tokens, &corners, &Default::default())
}

/// Parses an item that starts at token `at`, and gives its end. `stack` is only memory to use.
pub fn parse(
    diagram: &Diagram,
    stack: &mut Vec<u32>,
    (tokens, mut at): (&mut impl Tokens, usize),
    frontier: &mut Frontier,
    sink: &mut impl Sink,
) -> Option<usize> {
    stack.clear();
    let mut next: usize = 0;
    loop {
        next += 1;
        match diagram.code[next - 1] {
            Some(Symbol::Token(token)) if tokens.kind(at) == token => {
                sink.shift(at);
                at += 1;
            }
            Some(Symbol::Reduce(production)) => sink.reduce(production),
            Some(Symbol::Rule(node)) => {
                if diagram.code[next].is_some() {
                    stack.push(next as u32);
                }
                let edge: usize = match diagram.cfg.of[node][..] {
                    [only] => only,
                    _ => {
                        frontier.note(at, Symbol::Rule(node));
                        diagram.entry(node, tokens.kind(at)) as usize
                    }
                };
                next = diagram.edges.get(edge)?.code;
            }
            Some(missing) => {
                frontier.note(at, missing);
                return None;
            }
            None => match stack.pop() {
                Some(caller) => next = caller as usize,
                None => return Some(at),
            },
        }
    }
}

/// The shortest ways to each node, for one token. State `2 * node + 1` is the node with that token able to follow it.
struct Ways {
    lengths: Vec<Option<u64>>,
    /// The state before, the edge, and the place of the call on it.
    from: Vec<Option<(usize, usize, usize)>>,
}

impl Ways {
    /// By Dijkstra's algorithm.
    fn new(diagram: &Diagram, token: usize) -> Ways {
        let states: usize = 2 * diagram.nodes.len();
        let mut ways: Ways = Ways { lengths: vec![None; states], from: vec![None; states] };
        let mut pending = BinaryHeap::from([Reverse((0, usize::from(token == END), None))]);
        while let Some(Reverse((length, state, from))) = pending.pop() {
            if ways.lengths[state].is_some() {
                continue;
            }
            (ways.lengths[state], ways.from[state]) = (Some(length), from);
            for &edge in &diagram.cfg.of[state / 2] {
                let (steps, mut before): (&[Symbol], u64) = (diagram.steps(edge), length);
                for (at, &step) in steps.iter().enumerate() {
                    if let Symbol::Rule(callee) = step {
                        let rest: &[Symbol] = &steps[at + 1..];
                        let follows: bool = diagram.sets.first_of(rest).contains(token)
                            || (state % 2 == 1 && diagram.sets.is_nullable(rest));
                        pending.push(Reverse((before, 2 * callee + usize::from(follows), Some((state, edge, at)))));
                    }
                    before = before.saturating_add(diagram.sets.length(step));
                }
            }
        }
        ways
    }

    /// The calls that lead to a state, the last first.
    fn calls(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        std::iter::successors(self.from[state], |&(state, ..)| self.from[state]).map(|(_, edge, at)| (edge, at))
    }
}

/// An error for each two productions that share an entry of the table.
pub fn conflicts(rules: &Rules, lexer: &Lexer, diagram: &Diagram) -> Vec<Diagnostic> {
    let follow: Vec<FixedBitSet> = diagram.sets.follow(&diagram.cfg, 0, diagram.sets.only(END));
    // For each token, the node and the two edges.
    let mut clashes: BTreeMap<usize, Vec<(usize, [usize; 2])>> = BTreeMap::new();
    for (node, edges) in diagram.cfg.of.iter().enumerate().filter(|(_, edges)| edges.len() > 1) {
        let mut owners: FxHashMap<usize, usize> = FxHashMap::default();
        for &edge in edges {
            let mut chosen_by: FixedBitSet = diagram.edges[edge].first.clone();
            if diagram.edges[edge].is_nullable {
                chosen_by.union_with(&follow[node]);
            }
            for token in chosen_by.ones() {
                let owner: usize = *owners.entry(token).or_insert(edge);
                if owner != edge && clashes.get(&token).is_none_or(|found| found.len() < 100 * MOST_ERRORS) {
                    clashes.entry(token).or_default().push((node, [owner, edge]));
                }
            }
        }
    }
    let mut shortest: BTreeMap<[Option<usize>; 2], (u64, Diagnostic)> = BTreeMap::new();
    for (token, clashes) in clashes {
        let ways: Ways = Ways::new(diagram, token);
        for (node, edges) in clashes {
            let is_read: bool = edges.iter().all(|&edge| diagram.edges[edge].first.contains(token));
            let states =
                (2 * node + usize::from(!is_read)..2 * node + 2).filter_map(|at| Some((ways.lengths[at]?, at)));
            let (length, state): (u64, usize) = states.min().expect("each node is reached, with all that follows it");
            let pair: [Option<usize>; 2] = edges.map(|edge| diagram.edges[edge].origin);
            if shortest.get(&pair).map_or(shortest.len() < MOST_ERRORS, |&(known, _)| length < known) {
                let calls: Vec<(usize, usize)> = ways.calls(state).collect();
                shortest.insert(pair, (length, conflict(rules, lexer, diagram, edges, token, &calls)));
            }
        }
    }
    let mut found: Vec<(u64, Diagnostic)> = shortest.into_values().collect();
    found.sort_by_key(|&(length, _)| length);
    found.into_iter().map(|(_, error)| error).collect()
}

fn conflict(
    rules: &Rules,
    lexer: &Lexer,
    diagram: &Diagram,
    edges: [usize; 2],
    token: usize,
    calls: &[(usize, usize)],
) -> Diagnostic {
    let before: Vec<Symbol> = calls.iter().rev().flat_map(|&(edge, at)| &diagram.steps(edge)[..at]).copied().collect();
    let input: Vec<usize> = diagram.sets.sentence(&diagram.cfg, &before).take(SHOWN + 1).collect();
    let text: String = lexer.show(input.iter().copied()) + if input.len() > SHOWN { " …" } else { "" };
    let next: String = lexer.terminals[token].describe();
    let mut error: Diagnostic = Diagnostic::error(match input.is_empty() {
        true => format!("the syntax is not LC(1): at the start, {next} does not tell two rules apart"),
        false => format!("the syntax is not LC(1): after `{text}`, {next} does not tell two rules apart"),
    });
    let place = |edge: usize| diagram.edges[edge].origin.map(|origin| rules.alternatives[origin].span.clone());
    for edge in edges {
        error = match place(edge) {
            Some(span) if diagram.edges[edge].first.contains(token) => error.label(span, "this could go on"),
            Some(span) => error.label(span, "this could be complete"),
            None => {
                // The goal ends, and the production that has called it goes on.
                let caller = calls.iter().find(|&&(edge, at)| diagram.calls_goal(diagram.steps(edge)[at]));
                let goal: &Span = &rules.heads[diagram.nodes[diagram.cfg.productions[edge].lhs].goal].span;
                let span: Span = caller.and_then(|&(edge, _)| place(edge)).unwrap_or_else(|| goal.clone());
                error.label(span, format!("or the `{}` in this could be complete", selgen_source::shorten(goal.text())))
            }
        };
    }
    let whole: String = [text, lexer.show([token])].join(" ");
    error
        .help(format!(
            "a shortest input that shows it {} `{}`",
            if token == END { "is" } else { "starts" },
            whole.trim()
        ))
        .help("rewrite the rules so that one token decides, or put the choices in order with `/`")
}
