//! The packrat parser for PEGs, in the two passes of Solomatin's *Experimental study and optimisation of top-down parsing
//! with limited backtracking for PEG grammars* (2013). The first recognises an item and logs its choices. The second
//! follows the log, so no tree is built that is thrown away. Both keep their stacks on the heap.
//!
//! Little is memoised. Tokens are matched only once anyway. A node is a candidate only if it is called from two places
//! or more, and under a look-ahead or an edge after whose failure another could read the same token. And a candidate's
//! result is kept only if it took more than [`CHEAP`] calls, where a kept result counts as one. Every cycle of calls that
//! can be repeated thus has a node whose repetition takes constant time, so the whole takes linear time.

use crate::cfg::{END, Production, Symbol};
use crate::diagram::{Diagram, Edge, Frontier, NO_EDGE, Sink};
use crate::input::Tokens;
use crate::rules::Rules;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use selgen::Diagnostic;
use selgen::spec::Parsed;

const CHEAP: u32 = 24;
/// In the log, this and two more numbers stand for choices that have been moved to [`Packrat::kept`].
const KEPT: u16 = u16::MAX;
const FAILED: u32 = u32::MAX;

/// The diagram of a PEG, in which only left recursion has corners.
pub fn diagram(rules: &Rules, tokens: usize) -> Parsed<Diagram> {
    let cycles: Vec<usize> = rules.cfg.components(|rhs| if let [Symbol::Rule(_), ..] = rhs { &rhs[..1] } else { &[] });
    let recurs = |lhs: usize, symbol: &Symbol| matches!(*symbol, Symbol::Rule(rule) if cycles[rule] == cycles[lhs]);
    for (Production { lhs, rhs }, alternative) in rules.cfg.productions.iter().zip(&rules.alternatives) {
        if matches!(&rhs[..], [first, .., last] if recurs(*lhs, first) && recurs(*lhs, last)) {
            let cause: &str = "this alternative is recursive at both ends, so it is not clear which way it associates";
            let help: &str = r#"end it with a rule that binds more tightly, as in `sum = sum "+" term / term`"#;
            return Err(Diagnostic::error(cause).at(alternative.span.clone()).help(help));
        }
    }
    let corner =
        |production: &Production| production.rhs.first().copied().filter(|first| recurs(production.lhs, first));
    let diagram: Diagram = Diagram::new(rules, tokens, corner)?;
    let hidden: Vec<usize> = diagram.cfg.components(|steps| diagram.sets.leading(steps));
    for (Production { lhs, rhs }, edge) in diagram.cfg.productions.iter().zip(&diagram.edges) {
        let is_entry = |node: usize| diagram.nodes[node].1.is_none();
        if diagram
            .sets
            .leading(rhs)
            .iter()
            .filter_map(|step| step.rule())
            .any(|to| hidden[to] == hidden[*lhs] && is_entry(to))
            && let Some(origin) = edge.origin
        {
            let cause: &str =
                "this alternative is left-recursive behind a look-ahead, or a part that can match nothing";
            let help: &str = "only left recursion at the very start of alternatives can be turned into a loop";
            return Err(Diagnostic::error(cause).at(rules.alternatives[origin].span.clone()).help(help));
        }
    }
    Ok(diagram)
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
    let follow: Vec<FixedBitSet> = sets.follow(cfg, if by_lines { diagram.only(END) } else { sets.first[0].clone() });
    let (mut undone, mut callers): (Vec<usize>, Vec<usize>) = (Vec::new(), vec![0; cfg.of.len()]);
    callers[0] = 1;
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
                callers[callee] += 1;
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
    /// The step after its call. That is 0 for the item, since no edge starts after a call.
    back: u32,
    node: u32,
    edge: u32,
    /// The token, the length of the log and the count of calls at its start.
    at: u32,
    logged: u32,
    calls: u32,
}

/// The memory of the parser.
#[derive(Default)]
pub struct Packrat {
    frames: Vec<Frame>,
    /// The edge that each node on the way has taken, counted from the node's first.
    log: Vec<u16>,
    /// The logs of memoised matches.
    kept: Vec<u16>,
    /// For a node, a token, and whether that was in a look-ahead: the end or [`FAILED`], and the place in `kept`.
    memo: FxHashMap<(u32, u32, bool), (u32, u32)>,
    /// No token from this one on has an entry.
    memo_end: usize,
    /// The second pass's stack: the step to return to, and the place in the logs if the call has left that.
    returns: Vec<(u32, Option<u32>)>,
    /// All calls so far, which is the paper's measure of time.
    pub total_calls: u64,
}

/// What the first pass does next.
enum Next {
    Call(usize, u32),
    /// Goes along an edge from this step.
    Step(usize),
    /// Tries this edge of the top frame.
    Edge(u32),
    /// The edge of the top frame has failed.
    Backtrack,
    /// The top frame has ended, with success or not.
    End(bool),
    /// Hands a result to the step that has called for it, at this token.
    Return(u32, usize, bool),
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

    /// The first pass, over an item that starts at token `at`. Gives its end.
    pub fn recognise(
        &mut self,
        (diagram, plans): (&Diagram, &[Plan]),
        (tokens, mut at): (&mut impl Tokens, usize),
        frontier: &mut Frontier,
    ) -> Option<usize> {
        self.frames.clear();
        self.log.clear();
        let ahead = |back: u32| match diagram.code.get((back as usize).wrapping_sub(1)) {
            Some(&Some(Symbol::Ahead(_, is_positive))) => Some(is_positive),
            _ => None,
        };
        // What fails in a look-ahead is not what the text should have had, so only depth 0 is noted in the frontier.
        let (mut next, mut calls, mut depth): (Next, u32, usize) = (Next::Call(0, 0), 0, 0);
        loop {
            next = match next {
                Next::Call(node, back) => {
                    let plan: Plan = plans[node];
                    (calls, self.total_calls) = (calls.wrapping_add(1), self.total_calls + 1);
                    let mut edge: u32 = plan.first_edge;
                    if plan.has_choice {
                        edge = diagram.entry(node, tokens.kind(at));
                        if depth == 0 {
                            frontier.note(at, Symbol::Rule(node));
                        }
                    }
                    if edge == NO_EDGE {
                        Next::Return(back, at, false)
                    } else if plan.is_memoised
                        && at < self.memo_end
                        && let Some(&(end, place)) = self.memo.get(&(node as u32, at as u32, depth > 0))
                    {
                        self.log_kept(place);
                        let start: usize = at;
                        at = if end == FAILED { at } else { end as usize };
                        if ahead(back).is_some() {
                            self.log.truncate(self.log.len() - 3);
                        }
                        Next::Return(back, start, end != FAILED)
                    } else {
                        let logged: u32 = self.log.len() as u32;
                        self.frames.push(Frame { back, node: node as u32, edge, at: at as u32, logged, calls });
                        Next::Edge(edge)
                    }
                }
                Next::Edge(edge) => {
                    let frame: &mut Frame = self.frames.last_mut().expect("a node is being tried");
                    let plan: Plan = plans[frame.node as usize];
                    frame.edge = edge;
                    if plan.has_choice || plan.is_memoised {
                        self.log.push((edge - plan.first_edge) as u16);
                    }
                    Next::Step(diagram.edges[edge as usize].code)
                }
                Next::Step(step) => match diagram.code[step] {
                    Some(Symbol::Token(token)) if tokens.kind(at) == token => {
                        at += 1;
                        Next::Step(step + 1)
                    }
                    Some(missing @ Symbol::Token(_)) => {
                        if depth == 0 {
                            frontier.note(at, missing);
                        }
                        Next::Backtrack
                    }
                    Some(Symbol::Reduce(_)) => Next::Step(step + 1),
                    Some(Symbol::Rule(node)) => {
                        // A jump to a node that can't fail needs no way back. So a loop needs no frames.
                        let is_jump: bool = plans[node].is_certain && diagram.code[step + 1].is_none();
                        let is_spare =
                            |top: &mut Frame| !plans[top.node as usize].is_memoised && ahead(top.back).is_none();
                        let left: Option<Frame> = self.frames.pop_if(|top| is_jump && is_spare(top));
                        Next::Call(node, left.map_or(step as u32 + 1, |frame| frame.back))
                    }
                    Some(Symbol::Ahead(node, _)) => {
                        depth += 1;
                        Next::Call(node, step as u32 + 1)
                    }
                    None => Next::End(true),
                },
                Next::Backtrack => {
                    let frame: Frame = *self.frames.last().expect("a node is being tried");
                    at = frame.at as usize;
                    self.log.truncate(frame.logged as usize);
                    let mut later = frame.edge
                        ..plans[frame.node as usize].first_edge + diagram.cfg.of[frame.node as usize].len() as u32;
                    later.next();
                    let is_viable = |&edge: &u32| {
                        let Edge { first, is_nullable, .. } = &diagram.edges[edge as usize];
                        *is_nullable || first.contains(tokens.kind(at))
                    };
                    later.find(is_viable).map_or(Next::End(false), Next::Edge)
                }
                Next::End(matches) => {
                    let frame: Frame = self.frames.pop().expect("a node is being tried");
                    if plans[frame.node as usize].is_memoised && calls.wrapping_sub(frame.calls) > CHEAP {
                        let (place, end): (u32, u32) =
                            (self.kept.len() as u32, if matches { at as u32 } else { FAILED });
                        self.kept.extend(self.log.drain(frame.logged as usize..));
                        self.log_kept(place);
                        self.memo.insert((frame.node, frame.at, depth > 0), (end, place));
                        (self.memo_end, calls) = (self.memo_end.max(frame.at as usize + 1), frame.calls);
                    }
                    if ahead(frame.back).is_some() {
                        self.log.truncate(frame.logged as usize);
                    }
                    Next::Return(frame.back, frame.at as usize, matches)
                }
                Next::Return(0, _, matches) => return matches.then_some(at),
                Next::Return(back, start, matches) => match ahead(back) {
                    None if matches => Next::Step(back as usize),
                    None => Next::Backtrack,
                    Some(is_positive) => {
                        (at, depth) = (start, depth - 1);
                        if depth == 0 && matches != is_positive {
                            frontier.note(at, diagram.code[back as usize - 1].expect("it is a look-ahead"));
                        }
                        if matches == is_positive { Next::Step(back as usize) } else { Next::Backtrack }
                    }
                },
            };
        }
    }

    /// The second pass, over the item at token `at` that has just been recognised.
    pub fn replay(&mut self, (diagram, plans): (&Diagram, &[Plan]), mut at: usize, sink: &mut impl Sink) {
        // Both logs are read as one, with `kept` first.
        let (kept, log): (&[u16], &[u16]) = (&self.kept, &self.log);
        let read = |place: &mut usize| {
            *place += 1;
            kept.get(*place - 1).copied().unwrap_or_else(|| log[*place - 1 - kept.len()])
        };
        // A return to the code's last step, which ends an edge, is a return to the caller's caller.
        let (mut node, mut place, end): (usize, usize, u32) = (0, kept.len(), diagram.code.len() as u32 - 1);
        loop {
            let plan: Plan = plans[node];
            let mut choice: u16 = if plan.has_choice || plan.is_memoised { read(&mut place) } else { 0 };
            if choice == KEPT {
                let moved: usize = usize::from(read(&mut place)) | usize::from(read(&mut place)) << 16;
                self.returns.push((end, Some(place as u32)));
                place = moved;
                choice = read(&mut place);
            }
            let mut next: usize = diagram.edges[plan.first_edge as usize + usize::from(choice)].code;
            node = loop {
                next += 1;
                match diagram.code[next - 1] {
                    Some(Symbol::Token(_)) => {
                        sink.shift(at);
                        at += 1;
                    }
                    Some(Symbol::Reduce(production)) => sink.reduce(production),
                    Some(Symbol::Ahead(..)) => {}
                    Some(Symbol::Rule(callee)) => {
                        if diagram.code[next].is_some() {
                            self.returns.push((next as u32, None));
                        }
                        break callee;
                    }
                    None => {
                        let Some((caller, left)) = self.returns.pop() else { return };
                        (next, place) = (caller as usize, left.map_or(place, |left| left as usize));
                    }
                }
            };
        }
    }
}
