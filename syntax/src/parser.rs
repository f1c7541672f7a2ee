//! From a spec's declarations to a parser, and the one way to run either kind.

use crate::cfg::{Sets, Symbol};
use crate::diagram::{Diagram, Frontier, Sink};
use crate::input::Tokens;
use crate::lexer::Lexer;
use crate::packrat::{self, Packrat, Plan};
use crate::recovery::Recovery;
use crate::rules::{Rules, Shape};
use crate::{Analysis, left_corner, lints, read};
use selgen::Diagnostic;
use selgen::grammar::Grammar;
use selgen::spec::one_per_place;

pub struct Parser {
    pub rules: Rules,
    /// Those of the rules as they are written.
    pub sets: Sets,
    pub lexer: Lexer,
    pub diagram: Diagram,
    /// One for each node, if it is a PEG.
    pub plans: Vec<Plan>,
    pub recovery: Recovery,
}

/// The memory of a run.
#[derive(Default)]
pub struct State {
    stack: Vec<u32>,
    pub packrat: Packrat,
    pub frontier: Frontier,
}

impl Parser {
    /// Adds errors to `analysis` and gives nothing, or adds only warnings.
    pub fn new(grammar: &Grammar, analysis: &mut Analysis) -> Option<Parser> {
        let (mut rules, terminals) = read::read(grammar, analysis);
        let found: &mut Vec<Diagnostic> = &mut analysis.diagnostics;
        if !found.is_empty() {
            return None;
        }
        let (sets, tokens): (Sets, usize) = (Sets::new(&rules.cfg, terminals.len()), terminals.len());
        let lexer: Lexer = Lexer::new(terminals, &rules.heads[0].span).map_err(|error| found.push(error)).ok()?;
        found.extend(one_per_place(lints::structure(&rules, &sets, &lexer)));
        if !found.is_empty() {
            return None;
        }
        lints::count_trees(&mut rules);
        found.extend(lints::Trees { grammar, rules: &rules, terminals: &lexer.terminals }.errors());
        let warnings: Vec<Diagnostic> = lints::warnings(&rules);
        if !lexer.by_lines {
            rules.start = repeated(&rules).unwrap_or(rules.start);
        }
        let diagram =
            if rules.is_peg { packrat::diagram(&rules, tokens) } else { left_corner::diagram(&rules, tokens) };
        let diagram: Diagram = diagram.map_err(|error| found.push(error)).ok()?;
        if !rules.is_peg {
            found.extend(left_corner::conflicts(&rules, &lexer, &diagram));
        }
        if !found.is_empty() {
            return None;
        }
        *found = warnings;
        let plans: Vec<Plan> = if rules.is_peg { packrat::plans(&diagram, lexer.by_lines) } else { Vec::new() };
        Some(Parser { recovery: Recovery::new(&rules, &lexer.terminals), rules, sets, lexer, diagram, plans })
    }

    /// Parses an item that starts at token `at`, and gives its end. If there is none, `sink` may have got a part of it.
    pub fn parse(&self, state: &mut State, tokens: &mut impl Tokens, at: usize, sink: &mut impl Sink) -> Option<usize> {
        state.frontier.reset(at);
        if !self.rules.is_peg {
            return left_corner::parse(&self.diagram, &mut state.stack, (tokens, at), &mut state.frontier, sink);
        }
        let end: usize = state.packrat.recognise((&self.diagram, &self.plans), (tokens, at), &mut state.frontier)?;
        state.packrat.replay(at, sink);
        Some(end)
    }
}

/// If the start rule only repeats another, that one. It is the item then, so that the input streams.
fn repeated(rules: &Rules) -> Option<usize> {
    let [only] = rules.cfg.of[rules.start][..] else { return None };
    let [Symbol::Rule(repetition)] = rules.cfg.productions[only].rhs[..] else { return None };
    let (Shape::Star(body) | Shape::Plus(body)) = rules.heads[repetition].shape else { return None };
    body.rule().filter(|_| rules.alternatives[only].written.is_none())
}
