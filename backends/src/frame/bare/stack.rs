//! How much stack a program needs on a bare machine.
//!
//! Where no procedure is recursive, the deepest path through the call graph gives that exactly. Otherwise one procedure
//! on each cycle is *checked*: when it is entered, it tests that a reserve of stack is left. The reserve is the most
//! that can be used from there up to the next test, with the report of an overflow, so the test comes before any harm.
//! A large frame would have to be in the reserve even at the deepest call, so the callers test for that themselves.
//! A procedure that calls `alloca` is checked too, and tests again before each for the bytes that it takes.

use super::Sizes;
use crate::legalise::call_graph::CallGraph;
use crate::legalise::runtime::StackChecks;
use crate::target::description::Description;
use selgen_ir::{Module, ProcId};

/// How many pointers' worth of stack a routine of the spec, or a rule, may use for itself.
const ROUTINE_WORDS: u64 = 16;

pub struct StackNeed {
    /// The bytes that the program needs in any case, which is up to its first test.
    pub least: u64,
    /// The procedure with the largest frame among those that make up `least`.
    pub largest: Option<ProcId>,
    /// The bytes of the stack that lie above the place from which the tests measure, or in their reserve.
    pub withheld: u64,
}

impl StackNeed {
    pub fn new(module: &Module, description: &Description, sizes: &Sizes, checks: Option<&StackChecks>) -> StackNeed {
        let graph: CallGraph = CallGraph::new(module, description);
        let frame = |node: usize| sizes.frames.get(node).copied().unwrap_or(0);
        let mut is_checked: Vec<bool> = vec![false; graph.callees.len()];
        for id in checks.iter().flat_map(|checks| &checks.checked) {
            is_checked[id.index()] = true;
        }
        // The most that is used below each node's frame, and the callee that uses it.
        let mut below: Vec<(u64, Option<usize>)> = vec![(0, None); graph.callees.len()];
        let order: Vec<usize> = graph.search(|node| !is_checked[node]).postorder;
        let ahead: &[u32] = checks.map_or(&[], |checks| &checks.ahead);
        let untested = |callee: usize| frame(callee).saturating_sub(ahead[callee].into());
        let mut test: u64 = 0;
        // What the test needs must be known before it is added to its callers, so there are two rounds.
        for _ in 0..2 {
            test = checks.map_or(0, |checks| frame(checks.test.index()) + below[checks.test.index()].0);
            for &node in &order {
                let through = |&callee: &usize| {
                    let own: u64 = if node.max(callee) < ahead.len() { untested(callee) } else { frame(callee) };
                    (own + if is_checked[callee] { test } else { below[callee].0 }, Some(callee))
                };
                below[node] = graph.callees[node].iter().map(through).max().unwrap_or((0, None));
            }
        }
        let for_routine: u64 =
            ROUTINE_WORDS * u64::from(description.layout.pointer_size) + below[graph.any_routine()].0;
        // Each handler may start at the deepest point of the program and of the other handlers.
        let (handlers, others): (Vec<usize>, Vec<usize>) =
            (0..graph.procedures).partition(|&node| module.procedures[node].is_handler());
        let for_handler =
            |&node: &usize| frame(node) + below[node].0 + if graph.callees[node].is_empty() { 0 } else { for_routine };
        let for_routines: u64 = for_routine + handlers.iter().map(for_handler).sum::<u64>();
        let deepest: Option<usize> = others.into_iter().max_by_key(|&node| frame(node) + below[node].0);
        let is_on_the_way = |node: usize| Some(node) == deepest || !is_checked[node];
        let path = std::iter::successors(deepest, |&node| below[node].1.filter(|_| is_on_the_way(node)));
        let procedures = path.take(graph.callees.len()).filter(|&node| node < graph.procedures);
        let withheld = |checks: &StackChecks| {
            let after_a_test = |id: &ProcId| {
                let up_to_its_own: u64 = if ahead[id.index()] > 0 { untested(id.index()) + test } else { 0 };
                (sizes.pushed[id.index()] + below[id.index()].0).max(up_to_its_own)
            };
            let reserve: u64 = checks.checked.iter().map(after_a_test).max().unwrap_or(0);
            frame(checks.main.index()) + frame(checks.set_limit.index()) + reserve + for_routines
        };
        StackNeed {
            least: deepest.map_or(0, |node| frame(node) + below[node].0) + for_routines,
            largest: procedures.max_by_key(|&node| frame(node)).map(ProcId::new),
            withheld: checks.map_or(0, withheld),
        }
    }
}
