//! Fits a program's calls into a return stack that is apart from the stack of frames.
//!
//! Without recursion, the longest chain of calls must fit. Otherwise some procedures [count](DepthChecks) the levels, and
//! their limit leaves room for the chains that lead to the first of them and on from the last.

use super::Sizes;
use crate::Error;
use crate::legalise::call_graph::CallGraph;
use crate::legalise::runtime::DepthChecks;
use crate::target::description::Description;
use selgen_ir::tree::Procedure;
use selgen_ir::{Module, ProcId};

/// How many levels `start` and any other routine of the spec, or a rule, may use between them.
pub const ROUTINE_LEVELS: u64 = 4;
/// What entering a handler may take beside that.
const HANDLER_LEVELS: u64 = 4;

/// Refuses a program whose calls nest too deep. Gives the number that a counter must stay below, if the frames of the
/// procedures that it counts have `room` bytes between them.
pub fn fit(
    module: &Module,
    description: &Description,
    sizes: &Sizes,
    checks: Option<&DepthChecks>,
    room: u64,
) -> Result<u64, Error> {
    let Some(bytes) = description.convention.return_stack else { return Ok(0) };
    let (graph, levels): (CallGraph, u64) =
        (CallGraph::new(module, description), (bytes / module.layout.pointer_size).into());
    let counted: &[ProcId] = checks.map_or(&[], |checks| &checks.counted);
    let below: Vec<u64> = graph.longest_chains(counted);
    let chain = |index: usize| 1 + below[index];
    let (handlers, others): (Vec<usize>, Vec<usize>) =
        (0..graph.procedures).partition(|&index| module.procedures[index].is_handler());
    let deepest: Option<usize> = others.into_iter().max_by_key(|&index| chain(index));
    let after_a_count: u64 = counted.iter().map(|id| below[id.index()]).max().unwrap_or(0);
    let needed: u64 = deepest.map_or(0, chain)
        + after_a_count
        + checks.map_or(0, |checks| chain(checks.report.index()))
        + handlers.into_iter().map(|index| chain(index) + HANDLER_LEVELS).sum::<u64>()
        + ROUTINE_LEVELS;
    if let Some(Procedure { name, line, .. }) = deepest.filter(|_| needed > levels).map(|id| &module.procedures[id]) {
        let spec: &str = &description.name;
        let message: String =
            format!("the calls from `{name}` on take {needed} levels, but the return stack of `{spec}` has {levels}");
        return Err(Error::new(message).at(*line));
    }
    let is_between: Vec<bool> = graph.reached_from(counted);
    let frames = sizes.frames.iter().zip(is_between).filter(|(_, is_between)| *is_between);
    let largest: u64 = frames.map(|(&size, _)| size).max().unwrap_or(0);
    let for_frames: Option<u64> = room.checked_div(largest).filter(|_| checks.is_some_and(|it| it.guards_frames));
    Ok(1 + (levels - needed.min(levels)).min(for_frames.unwrap_or(u64::MAX)))
}
