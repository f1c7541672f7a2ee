//! The packrat parser for PEGs, in the two passes of Solomatin's *Experimental study and optimisation of top-down parsing
//! with limited backtracking for PEG grammars* (2013). The first recognises an item and logs its choices. The second
//! follows the log, so no tree is built that is thrown away. Both keep their stacks on the heap.
//!
//! Little is memoised. Tokens are matched only once anyway. A node is a candidate only if it is called from two places
//! or more, and under a look-ahead or an edge after whose failure another could read the same token. And a candidate's
//! result is kept only if it took more than [`CHEAP`] calls, where a kept result counts as one. Every cycle of calls that
//! can be repeated thus has a node whose repetition takes constant time, so the whole takes linear time.

use crate::cfg::{Cfg, END, Production, Symbol};
use crate::diagram::{Diagram, Edge, Frontier, Sink};
use crate::input::Tokens;
use crate::rules::Rules;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::Diagnostic;
use selgen::spec::Parsed;
use selgen_source::graph;

const CHEAP: u32 = 24;
/// In the log, this stands for a token.
const SHIFT: u16 = u16::MAX;
/// This and two more numbers stand for a part of the log that has been moved to [`Packrat::kept`].
const KEPT: u16 = u16::MAX - 1;
/// This ends such a part.
const RETURN: u16 = u16::MAX - 2;

/// The diagram of a PEG, in which only left recursion has corners.
pub fn diagram(rules: &Rules, tokens: usize) -> Parsed<Diagram> {
    let (cfg, recursion): (&Cfg, Vec<Option<usize>>) = (&rules.cfg, rules.cfg.left_recursion());
    let refuse = |index: usize, cause: &str| Diagnostic::error(cause).at(rules.alternatives[index].span.clone());
    let cycles: Vec<usize> = cfg.left_cycles();
    for (index, (production, first)) in cfg.productions.iter().zip(&recursion).enumerate() {
        if let (&Some(first), Some((_, last))) = (first, production.last())
            && first != last
            && cycles[first] == cycles[last]
        {
            let cause: &str = "this alternative is recursive at both ends, by two different rules";
            let help: &str = r#"write one rule at both ends, as in `e "-" e`, or end with a rule for an operand"#;
            return Err(refuse(index, cause).help(help));
        }
    }
    let corners: Vec<Option<Symbol>> = recursion.iter().map(|first| first.map(Symbol::Rule)).collect();
    let diagram: Diagram = Diagram::new(rules, tokens, &corners, &operands(cfg))?;
    let hidden: Vec<usize> = diagram.cfg.components(|steps| diagram.sets.leading(steps));
    for (Production { lhs, rhs }, edge) in diagram.cfg.productions.iter().zip(&diagram.edges) {
        let recurs =
            |&step: &Symbol| diagram.calls_goal(step) && step.rule().is_some_and(|to| hidden[to] == hidden[*lhs]);
        if let Some(origin) = edge.origin
            && diagram.sets.leading(rhs).iter().any(recurs)
        {
            let cause: &str =
                "this alternative is left-recursive behind a look-ahead, or a part that can match nothing";
            return Err(refuse(origin, cause)
                .help(r#"put the recursion first: for `"-"? e "!"` write `"-" e "!" / e "!"`"#)
                .help("a look-ahead can move to the alternatives that are not left-recursive"));
        }
    }
    Ok(diagram)
}

/// If a rule `X` can start with a production `X … X`, each production that it can start with and that ends with `X`
/// ends with only an operand. Gives those productions, each with the place of that `X`.
fn operands(cfg: &Cfg) -> FxHashSet<(usize, usize)> {
    let mut ends: Vec<Vec<(usize, usize)>> = vec![Vec::new(); cfg.of.len()];
    for (index, production) in cfg.productions.iter().enumerate() {
        if let Some((at, rule)) = production.last() {
            ends[rule].push((index, at));
        }
    }
    let firsts = |rule: usize| cfg.of[rule].iter().filter_map(|&index| cfg.productions[index].first());
    let mut operands: FxHashSet<(usize, usize)> = FxHashSet::default();
    for rule in cfg.infixes().into_keys() {
        let is_start: Vec<bool> = graph::reached(cfg.of.len(), vec![rule], firsts);
        operands.extend(ends[rule].iter().filter(|&&(index, _)| is_start[cfg.productions[index].lhs]));
    }
    operands
}

/// What the parser knows about a node beforehand.
#[derive(Clone, Copy)]
pub struct Plan {
    /// Its costly results are memoised.
    pub is_memoised: bool,
    /// It has an edge that reads nothing and tests nothing.
    is_certain: bool,
    first_edge: u32,
    has_choice: bool,
}

/// Unless items are lines, the next item may read what the last one has tried.
pub fn plans(diagram: &Diagram, by_lines: bool) -> Vec<Plan> {
    let Diagram { cfg, sets, edges, .. } = diagram;
    let is_idle = |&edge: &usize| diagram.steps(edge).iter().all(|step| matches!(step, Symbol::Reduce(_)));
    let is_certain: Vec<bool> = cfg.of.iter().map(|own| own.iter().any(is_idle)).collect();
    let follow: Vec<FixedBitSet> = sets.follow(cfg, 0, if by_lines { sets.only(END) } else { sets.first[0].clone() });
    let (mut undone, mut callers): (Vec<usize>, Vec<usize>) = (Vec::new(), vec![0; cfg.of.len()]);
    callers[0] = 1;
    // The node of a look-ahead is never memoised, so the one that it calls has to be.
    let ahead = |step: &Option<Symbol>| if let Some(Symbol::Ahead(node, _)) = *step { Some(node) } else { None };
    let is_ahead: FxHashSet<usize> = diagram.code.iter().filter_map(ahead).collect();
    for (node, own) in cfg.of.iter().enumerate() {
        // The tokens that can be read here if an edge fails.
        let mut later: FixedBitSet = FixedBitSet::with_capacity(sets.tokens);
        for &edge in own.iter().rev() {
            let (steps, is_contested): (&[Symbol], bool) =
                (diagram.steps(edge), !later.is_disjoint(&edges[edge].first));
            let last_risk: Option<usize> = steps.iter().rposition(|step| match *step {
                Symbol::Rule(callee) => !is_certain[callee],
                _ => !matches!(step, Symbol::Reduce(_)),
            });
            for (at, (step, callee)) in steps.iter().map(|step| (step, step.rule())).enumerate() {
                let Some(callee) = callee else { continue };
                callers[callee] += 1 + usize::from(is_ahead.contains(&node));
                if matches!(step, Symbol::Ahead(..)) || (is_contested && Some(at) <= last_risk) {
                    undone.push(callee);
                }
            }
            later.union_with(&edges[edge].first);
            if edges[edge].is_nullable {
                later.union_with(&follow[node]);
            }
        }
    }
    let is_undone: Vec<bool> = cfg.reachable(undone);
    let plan = |node: usize| Plan {
        is_memoised: is_undone[node] && callers[node] > 1,
        is_certain: is_certain[node],
        first_edge: cfg.of[node][0] as u32,
        has_choice: cfg.of[node].len() > 1,
    };
    (0..cfg.of.len()).map(plan).collect()
}

/// A node that is being tried.
#[derive(Clone, Copy)]
struct Frame {
    /// The step that has called it.
    call: u32,
    edge: u32,
    /// The token, the length of the log and the count of calls at its start.
    at: u32,
    logged: u32,
    calls: u32,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    Memoised,
    /// A look-ahead, and whether it has to match.
    Ahead(bool),
}

/// The memory of the parser.
#[derive(Default)]
pub struct Packrat {
    frames: Vec<Frame>,
    /// The productions that have been chosen and completed, with [`SHIFT`] for each token.
    log: Vec<u16>,
    /// The logs of memoised matches.
    kept: Vec<u16>,
    /// For a node, a token, and whether that was in a look-ahead: the end and the place in `kept`, if it matches.
    memo: FxHashMap<(u32, u32, bool), Option<(u32, u32)>>,
    /// No token from this one on has an entry.
    memo_end: usize,
    /// All calls so far, which is the paper's measure of time.
    pub total_calls: u64,
}

impl Packrat {
    /// To be called when the tokens get new numbers.
    pub fn forget(&mut self) {
        if self.memo_end > 0 {
            (self.memo, self.memo_end) = Default::default();
            self.kept.clear();
        }
    }

    fn log_kept(&mut self, place: u32) {
        self.log.extend([KEPT, place as u16, (place >> 16) as u16]);
    }

    /// Memoises the result of a node that has just ended.
    fn keep(&mut self, key: (u32, u32, bool), logged: usize, end: Option<usize>) {
        let place: u32 = self.kept.len() as u32;
        if end.is_some() {
            self.kept.extend(self.log.drain(logged..).chain([RETURN]));
            self.log_kept(place);
        }
        self.memo.insert(key, end.map(|end| (end as u32, place)));
        self.memo_end = self.memo_end.max(key.1 as usize + 1);
    }

    /// The first pass, over an item that starts at token `at`. Gives its end.
    pub fn recognise(
        &mut self,
        (diagram, plans): (&Diagram, &[Plan]),
        (tokens, mut at): (&mut impl Tokens, usize),
        frontier: &mut Frontier,
    ) -> Option<usize> {
        self.frames.clear();
        self.log.clear();
        let (code, edges): (&[Option<Symbol>], &[Edge]) = (&diagram.code, &diagram.edges);
        // What fails in a look-ahead is not what the text should have had, so only depth 0 is noted in the frontier.
        let (mut step, mut calls, mut depth): (usize, u32, usize) = (0, 0, 0);
        loop {
            // Goes along the edge of the top frame, and into the nodes that it calls, until an edge ends or fails.
            let mut matches: bool = loop {
                let (mut call, edge, role): (u32, u32, Role);
                match code[step] {
                    None => break true,
                    Some(Symbol::Token(token)) if tokens.kind(at) == token => {
                        self.log.push(SHIFT);
                        (at, step) = (at + 1, step + 1);
                        continue;
                    }
                    Some(missing @ Symbol::Token(_)) => {
                        if depth == 0 {
                            frontier.note(at, missing);
                        }
                        break false;
                    }
                    Some(Symbol::Reduce(production)) => {
                        self.log.push(production as u16);
                        step += 1;
                        continue;
                    }
                    Some(Symbol::Ahead(node, is_positive)) => {
                        depth += 1;
                        (call, edge, role) = (step as u32, plans[node].first_edge, Role::Ahead(is_positive));
                    }
                    Some(Symbol::Rule(node)) => {
                        let plan: Plan = plans[node];
                        (calls, self.total_calls) = (calls.wrapping_add(1), self.total_calls + 1);
                        if plan.has_choice && depth == 0 {
                            frontier.note(at, Symbol::Rule(node));
                        }
                        edge = if plan.has_choice { diagram.entry(node, tokens.kind(at)) } else { plan.first_edge };
                        let Some(first) = edges.get(edge as usize) else { break false };
                        if code[first.code].is_none() {
                            step += 1;
                            continue;
                        }
                        if plan.is_memoised
                            && at < self.memo_end
                            && let Some(&known) = self.memo.get(&(node as u32, at as u32, depth > 0))
                        {
                            let Some((end, place)) = known else { break false };
                            self.log_kept(place);
                            (at, step) = (end as usize, step + 1);
                            continue;
                        }
                        (call, role) = (step as u32, if plan.is_memoised { Role::Memoised } else { Role::Plain });
                        // An edge that ends at a node that can't fail needs no way back. So a loop needs no frames.
                        if plan.is_certain
                            && code[step + 1].is_none()
                            && let Some(left) = self.frames.pop_if(|top| top.role == Role::Plain)
                        {
                            call = left.call;
                        }
                    }
                }
                self.frames.push(Frame { call, edge, at: at as u32, logged: self.log.len() as u32, calls, role });
                step = edges[edge as usize].code;
            };
            // Leaves frames, until one has an edge to go on with.
            step = loop {
                let Some(top) = self.frames.last_mut() else { return matches.then_some(at) };
                let frame: Frame = *top;
                if !matches {
                    at = frame.at as usize;
                    self.log.truncate(frame.logged as usize);
                    let node: usize = diagram.cfg.productions[frame.edge as usize].lhs;
                    let mut later =
                        frame.edge as usize + 1..plans[node].first_edge as usize + diagram.cfg.of[node].len();
                    if let Some(edge) =
                        later.find(|&edge| edges[edge].is_nullable || edges[edge].first[tokens.kind(at)])
                    {
                        top.edge = edge as u32;
                        break edges[edge].code;
                    }
                }
                self.frames.pop();
                match frame.role {
                    Role::Memoised if calls.wrapping_sub(frame.calls) > CHEAP => {
                        let node: u32 = diagram.cfg.productions[frame.edge as usize].lhs as u32;
                        self.keep((node, frame.at, depth > 0), frame.logged as usize, matches.then_some(at));
                        calls = frame.calls;
                    }
                    Role::Ahead(is_positive) => {
                        self.log.truncate(frame.logged as usize);
                        (at, depth, matches) = (frame.at as usize, depth - 1, matches == is_positive);
                        if depth == 0 && !matches {
                            frontier.note(at, code[frame.call as usize].expect("it is a look-ahead"));
                        }
                    }
                    _ => {}
                }
                if matches {
                    break frame.call as usize + 1;
                }
            };
        }
    }

    /// The second pass, over the item at token `at` that has just been recognised.
    pub fn replay(&self, mut at: usize, sink: &mut impl Sink) {
        let (mut rest, mut outer): (&[u16], Vec<&[u16]>) = (&self.log, Vec::new());
        while let Some((&entry, after)) = rest.split_first() {
            rest = after;
            match entry {
                SHIFT => {
                    sink.shift(at);
                    at += 1;
                }
                KEPT => {
                    outer.push(&after[2..]);
                    rest = &self.kept[usize::from(after[0]) | usize::from(after[1]) << 16..];
                }
                RETURN => rest = outer.pop().expect("a kept log is entered from another"),
                production => sink.reduce(production.into()),
            }
        }
    }
}
