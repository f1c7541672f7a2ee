//! Holds a parser against oracles, on random sentences and on sentences with mistakes.
//!
//! The oracles work on the rules as they are written, and share no code with the diagram. Earley's parser must accept
//! just what the LC(1) parser does, by the same derivation. Plain backtracking must match just what the packrat parser
//! does, by the same derivation, and Earley's parser must then accept that too.

use crate::Syntax;
use crate::cfg::{Cfg, Production, Symbol};
use crate::diagram::Sink;
use crate::lexer::Role;
use crate::parser::{Parser, State};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::Diagnostic;
use selgen::verify::earley;
use selgen_source::Random;
use std::rc::Rc;

/// The most tokens of a sentence. Earley's parser keeps derivations for up to 1,000.
const LONGEST: usize = 300;
/// Backtracking takes exponential time, so it gives up after so many calls, or at this depth.
const CALLS: usize = 20_000;
const DEPTH: usize = 600;

/// What [`Syntax::verify`] has tried.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// The inputs on which the parser and its oracle agree.
    pub inputs: usize,
    /// Those of them that are one whole item.
    pub accepted: usize,
    /// Further inputs, on which backtracking gave up.
    pub skipped: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Shift,
    Reduce(usize),
}

impl Sink for Vec<Event> {
    fn shift(&mut self, _: usize) {
        self.push(Event::Shift);
    }

    fn reduce(&mut self, production: usize) {
        self.push(Event::Reduce(production));
    }
}

/// How many tokens were matched, and by which derivation.
type Match = Option<(usize, Vec<Event>)>;

impl Syntax {
    /// Compares the parser with its oracle on `count` random inputs. The error shows a short input on which they differ.
    pub fn verify(&self, count: usize, seed: u64) -> Result<Tally, Diagnostic> {
        let parser: &Parser = &self.parser;
        let (mut oracles, mut random, mut tally) = (Oracles::new(parser), Random(seed), Tally::default());
        for _ in 0..count {
            let mut tokens: Vec<usize> = sentence(parser, &mut random);
            match oracles.judge(&tokens) {
                Verdict::Agreed(is_item) => {
                    (tally.inputs, tally.accepted) = (tally.inputs + 1, tally.accepted + usize::from(is_item));
                }
                Verdict::Unknown => tally.skipped += 1,
                Verdict::Differs => {
                    let without = |tokens: &[usize], at: usize| [&tokens[..at], &tokens[at + 1..]].concat();
                    while let Some(at) =
                        (0..tokens.len()).find(|&at| oracles.judge(&without(&tokens, at)) == Verdict::Differs)
                    {
                        tokens.remove(at);
                    }
                    let cause: String = format!("the parser and its oracle differ on `{}`", parser.lexer.show(tokens));
                    let error: Diagnostic =
                        Diagnostic::error(cause).at(parser.rules.heads[parser.rules.start].span.clone());
                    return Err(error.help("this is a fault in selgen, and not in the spec"));
                }
            }
        }
        Ok(tally)
    }
}

/// A random sentence of the rules without their look-aheads. Every other one gets mistakes.
fn sentence(parser: &Parser, random: &mut Random) -> Vec<usize> {
    let (cfg, mut choices): (&Cfg, usize) = (&parser.rules.cfg, random.pick(&[4, 12, 30, 80]));
    let (mut pending, mut tokens): (Vec<Symbol>, Vec<usize>) = (vec![Symbol::Rule(parser.rules.start)], Vec::new());
    while tokens.len() < LONGEST
        && let Some(symbol) = pending.pop()
    {
        match symbol {
            Symbol::Rule(rule) if choices > 0 => {
                choices -= usize::from(cfg.of[rule].len() > 1);
                pending.extend(cfg.productions[random.pick(&cfg.of[rule])].rhs.iter().rev());
            }
            _ => tokens.extend(parser.sets.sentence(cfg, &[symbol]).take(LONGEST)),
        }
    }
    let is_read = |&token: &usize| matches!(parser.lexer.terminals[token].role, Role::Literal | Role::Named);
    let all: Vec<usize> = (0..parser.lexer.terminals.len()).filter(is_read).collect();
    while random.one_in(2) {
        let at: usize = random.below(tokens.len() + 1);
        let end: usize = (at + random.below(2)).min(tokens.len());
        let new: Option<usize> = random.pick_any(&all).filter(|_| at == end || random.one_in(2));
        tokens.splice(at..end, new);
    }
    tokens
}

#[derive(PartialEq, Eq)]
enum Verdict {
    /// Also whether the tokens are one item.
    Agreed(bool),
    Differs,
    Unknown,
}

struct Oracles<'a> {
    parser: &'a Parser,
    earley: earley::Parser,
    backtracker: Backtracker<'a>,
}

impl<'a> Oracles<'a> {
    fn new(parser: &'a Parser) -> Oracles<'a> {
        let cfg: &Cfg = &parser.rules.cfg;
        let convert = |symbol: &Symbol| match *symbol {
            Symbol::Token(token) => Some(earley::Symbol::Terminal(token)),
            Symbol::Rule(rule) => Some(earley::Symbol::Nonterminal(rule)),
            _ => None,
        };
        let productions = (cfg.productions.iter())
            .map(|each| earley::Production { lhs: each.lhs, rhs: each.rhs.iter().filter_map(convert).collect() });
        let (tokens, events, walks, operands) = Default::default();
        let mut backtracker: Backtracker<'a> = Backtracker { cfg, tokens, events, walks, operands, calls: 0 };
        backtracker.operands = backtracker.find_operands();
        Oracles { parser, earley: earley::Parser::new(cfg.of.len(), productions.collect()), backtracker }
    }

    fn judge(&mut self, tokens: &[usize]) -> Verdict {
        let (start, mut events): (usize, Vec<Event>) = (self.parser.rules.start, Vec::new());
        let end: Option<usize> = self.parser.parse(&mut State::default(), &mut { tokens }, 0, &mut events);
        let (found, is_item): (Match, bool) = (end.map(|end| (end, events)), end == Some(tokens.len()));
        let agrees: bool = if self.parser.rules.is_peg {
            let Some(wanted) = self.backtracker.parse(start, tokens) else { return Verdict::Unknown };
            found == self.without_chains(wanted) && end.is_none_or(|end| self.by_earley(&tokens[..end]).is_some())
        } else {
            found.filter(|_| is_item) == self.without_chains(self.by_earley(tokens))
        };
        if agrees { Verdict::Agreed(is_item) } else { Verdict::Differs }
    }

    /// The parsers leave out the productions that only pass a value on.
    fn without_chains(&self, mut found: Match) -> Match {
        let is_chain =
            |event: &Event| matches!(*event, Event::Reduce(at) if self.parser.rules.alternatives[at].passes_on());
        found.iter_mut().for_each(|(_, events)| events.retain(|event| !is_chain(event)));
        found
    }

    fn by_earley(&self, tokens: &[usize]) -> Match {
        let start: usize = self.parser.rules.start;
        let chart: earley::Chart = self.earley.parse(tokens, &[start], |_, _| Some(1));
        chart.weight(start)?;
        // The productions come leftmost first. Each open one is held with the number of its symbols that are done.
        let (mut events, mut open): (Vec<Event>, Vec<(usize, usize)>) = Default::default();
        for production in chart.derivation(start) {
            open.push((production, 0));
            while let Some((production, done)) = open.pop() {
                let Some(symbol) = self.earley.productions[production].rhs.get(done) else {
                    events.push(Event::Reduce(production));
                    continue;
                };
                open.push((production, done + 1));
                match symbol {
                    earley::Symbol::Terminal(_) => events.push(Event::Shift),
                    earley::Symbol::Nonterminal(_) => break,
                }
            }
        }
        Some((tokens.len(), events))
    }
}

/// The productions that a goal can start with, and for the left-recursive ones their first rule.
type Walk = Vec<(usize, Option<usize>)>;

/// The meaning of a PEG, as directly as it can be written.
struct Backtracker<'a> {
    cfg: &'a Cfg,
    tokens: Vec<usize>,
    events: Vec<Event>,
    walks: FxHashMap<usize, Rc<Walk>>,
    operands: FxHashSet<(usize, usize)>,
    calls: usize,
}

impl Backtracker<'_> {
    /// Gives `None` if it gives up.
    fn parse(&mut self, start: usize, tokens: &[usize]) -> Option<Match> {
        (self.tokens, self.calls) = (tokens.to_vec(), 0);
        let end: Option<usize> = self.grow((start, false), None, 0, 0);
        let events: Vec<Event> = std::mem::take(&mut self.events);
        (self.calls <= CALLS).then(|| end.map(|end| (end, events)))
    }

    fn can_start_with(&self, rule: usize, other: usize) -> bool {
        let (mut pending, mut seen): (Vec<usize>, FxHashSet<usize>) = (vec![rule], FxHashSet::from_iter([rule]));
        while let Some(rule) = pending.pop() {
            let firsts = self.cfg.of[rule].iter().filter_map(|&production| self.cfg.productions[production].first());
            pending.extend(firsts.filter(|&first| seen.insert(first)));
        }
        seen.contains(&other)
    }

    fn walk(&self, goal: usize, rule: usize, seen: &mut FxHashSet<usize>, found: &mut Walk) {
        for &production in if seen.insert(rule) { &self.cfg.of[rule][..] } else { &[] } {
            let first: Option<usize> =
                self.cfg.productions[production].first().filter(|&first| self.can_start_with(first, goal));
            first.into_iter().for_each(|first| self.walk(goal, first, seen, found));
            found.push((production, first));
        }
    }

    /// Each production and place at which a rule stands for only an operand.
    fn find_operands(&self) -> FxHashSet<(usize, usize)> {
        let all: &[Production] = &self.cfg.productions;
        let looping =
            |each: &Production| each.first().filter(|&rule| each.is_infix(rule) && self.can_start_with(rule, each.lhs));
        let rules: FxHashSet<usize> = all.iter().filter_map(looping).collect();
        let ends = all.iter().enumerate().filter_map(|(index, each)| Some((index, each.last()?)));
        (ends.filter(|&(index, (_, rule))| rules.contains(&rule) && self.can_start_with(rule, all[index].lhs)))
            .map(|(index, (place, _))| (index, place))
            .collect()
    }

    /// Matches the rest of `goal`, or of an operand of it, given that the rule `have`, or nothing yet, has been matched
    /// up to `at`.
    fn grow(
        &mut self,
        (goal, is_operand): (usize, bool),
        have: Option<usize>,
        at: usize,
        depth: usize,
    ) -> Option<usize> {
        self.calls += if depth > DEPTH { CALLS } else { 1 };
        if self.calls > CALLS {
            return None;
        }
        if !self.walks.contains_key(&goal) {
            let mut found: Walk = Vec::new();
            self.walk(goal, goal, &mut FxHashSet::default(), &mut found);
            self.walks.insert(goal, found.into());
        }
        let (cfg, mark): (&Cfg, usize) = (self.cfg, self.events.len());
        for &(index, _) in Rc::clone(&self.walks[&goal]).iter().filter(|&&(_, first)| first == have) {
            let production: &Production = &cfg.productions[index];
            if is_operand && production.is_infix(goal) {
                continue;
            }
            let part = |at: usize, place: usize| self.part(index, place, at, depth + 1);
            if let Some(end) = (have.is_some().into()..production.rhs.len()).try_fold(at, part) {
                self.events.push(Event::Reduce(index));
                if let Some(end) = self.grow((goal, is_operand), Some(production.lhs), end, depth + 1) {
                    return Some(end);
                }
            }
            self.events.truncate(mark);
        }
        (have == Some(goal)).then_some(at)
    }

    fn part(&mut self, index: usize, place: usize, at: usize, depth: usize) -> Option<usize> {
        let mark: usize = self.events.len();
        match self.cfg.productions[index].rhs[place] {
            Symbol::Token(token) => {
                self.events.push(Event::Shift);
                (self.tokens.get(at) == Some(&token)).then_some(at + 1)
            }
            Symbol::Ahead(rule, is_positive) => {
                let matches: bool = self.grow((rule, false), None, at, depth).is_some();
                self.events.truncate(mark);
                (matches == is_positive).then_some(at)
            }
            symbol => self.grow((symbol.rule()?, self.operands.contains(&(index, place))), None, at, depth),
        }
    }
}
