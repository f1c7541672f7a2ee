//! Where each value is live, as sorted segments.
//!
//! One pass over the ports gives the segments within blocks. Then each value that some block reads before it writes
//! is followed backwards through the graph, which costs as much as the value is live. With thousands of variables
//! live in thousands of blocks that would be quadratic. So a value may visit a fixed number of edges for each time
//! that it is named, and beyond that draws on a shared allowance. If that is spent too, the value is taken to be live
//! at the end of every block. This is safe, and costs little: a value so thinly used belongs in memory between the
//! loops that use it, and splitting will still give it a register within them.
//!
//! A value that an edit brings to a port is live up to the group's entry. One that an edit carries away is live from
//! the group's exit. A definition starts a new segment even where the last one ends, so a value flows from one point
//! to the next only within a segment.

use crate::constraints::{Group, PortId, PortState, Ports};
use crate::control_flow::{Flow, Point, Segment, append};
use crate::function::{BlockId, Value};
use selgen_source::collections::Lists;

/// How many edges the search may visit for each of a value's segments within blocks.
const VISITS_PER_SEGMENT: usize = 32;
/// How many visits each block adds to the shared allowance.
const VISITS_PER_BLOCK: usize = 16;
/// The shared allowance of the smallest function.
pub(crate) const SHARED_VISITS: usize = 250_000;

/// A segment within one block.
#[derive(Clone, Copy)]
struct Local {
    block: BlockId,
    segment: Segment,
    /// The port that defines the value, or none if it comes from another block.
    definition: Option<PortId>,
}

/// Returns each value's segments, and takes the output away from each port whose output is never read.
pub(crate) fn compute(values: usize, flow: &Flow, ports: &mut Ports, shared_visits: usize) -> Lists<Segment> {
    let locals: Lists<Local> = within_blocks(values, flow, ports);
    let mut search: Search<'_> = Search {
        flow,
        named: vec![None; flow.block_count()],
        live_out: vec![None; flow.block_count()],
        work: Vec::new(),
        through: Vec::new(),
        allowance: shared_visits + VISITS_PER_BLOCK * flow.block_count(),
    };
    let mut ranges: Lists<Segment> = Lists::default();
    let mut segments: Vec<Segment> = Vec::new();
    for value in (0..values as u32).map(Value) {
        let locals: &[Local] = locals.get(value.index());
        let exact: bool = search.run(value, locals);
        segments.clear();
        let mut through = search.through.iter().map(|&block| flow.span(block)).peekable();
        // Up to here, a value whose liveness is not exact has been dealt with.
        let mut covered: Point = 0;
        for (index, local) in locals.iter().enumerate() {
            let block: Segment = flow.span(local.block);
            while let Some(span) = through.next_if(|span| span.start < block.start) {
                append(&mut segments, span);
            }
            if !exact && covered < block.start {
                append(&mut segments, Segment { start: covered, end: block.start });
            }
            covered = block.end;
            let last: bool = locals.get(index + 1).is_none_or(|next| next.block != local.block);
            let live_out: bool = last && (!exact || search.live_out[local.block.index()] == Some(value));
            let segment: Segment = if live_out { Segment { end: block.end, ..local.segment } } else { local.segment };
            match local.definition {
                None => append(&mut segments, segment),
                Some(port) if segment.end > ports.all[port].span.end => segments.push(segment),
                Some(port) => discard_output(ports, port),
            }
        }
        through.for_each(|span| append(&mut segments, span));
        if !exact && covered < flow.end() {
            append(&mut segments, Segment { start: covered, end: flow.end() });
        }
        ranges.push(segments.iter().copied());
    }
    ranges
}

fn discard_output(ports: &mut Ports, port: PortId) {
    let group: &Group = ports.group_of(port);
    if group.is_copy || group.is_recomputable {
        ports.all[port].input = None;
        ports.all[port].state = PortState::Dropped;
    } else if ports.all[port].state == PortState::Attached {
        ports.all[port].state = PortState::Detached;
    }
    ports.all[port].output = None;
}

fn within_blocks(values: usize, flow: &Flow, ports: &Ports) -> Lists<Local> {
    let mut locals: Vec<(u32, Local)> = Vec::with_capacity(values);
    let mut latest: Vec<u32> = vec![u32::MAX; values];
    for group in &ports.groups {
        let block: BlockId = group.block;
        for port in ports.of_group(group) {
            let Some(value) = port.input else { continue };
            let end: Point = if port.filled_from().is_some() { group.entry() } else { port.span.end };
            match locals.get_mut(latest[value.index()] as usize) {
                Some((_, local)) if local.block == block => local.segment.end = local.segment.end.max(end),
                _ => {
                    latest[value.index()] = locals.len() as u32;
                    let segment: Segment = Segment { start: flow.span(block).start, end };
                    locals.push((value.0, Local { block, segment, definition: None }));
                }
            }
        }
        for id in group.ports.clone().map(PortId) {
            let Some(value) = ports.all[id].output else { continue };
            let start: Point =
                if ports.all[id].state == PortState::Attached { ports.all[id].span.start } else { group.exit() };
            latest[value.index()] = locals.len() as u32;
            locals
                .push((value.0, Local { block, segment: Segment { start, end: group.exit() }, definition: Some(id) }));
        }
    }
    Lists::group(values, &locals)
}

/// The backward search for one value after another. A block's marks count only if they name the current value.
struct Search<'a> {
    flow: &'a Flow,
    named: Vec<Option<Value>>,
    live_out: Vec<Option<Value>>,
    work: Vec<BlockId>,
    /// The blocks that the value is live in and not named in, in order.
    through: Vec<BlockId>,
    allowance: usize,
}

impl Search<'_> {
    /// Returns false if it gave up.
    fn run(&mut self, value: Value, locals: &[Local]) -> bool {
        self.through.clear();
        self.work.clear();
        for local in locals {
            self.named[local.block.index()] = Some(value);
            if local.definition.is_none() {
                self.work.push(local.block);
            }
        }
        let mut own: usize = VISITS_PER_SEGMENT * locals.len();
        while let Some(block) = self.work.pop() {
            let predecessors: &[BlockId] = self.flow.predecessors(block);
            let shared: usize = predecessors.len().saturating_sub(own);
            if shared > self.allowance {
                self.through.clear();
                return false;
            }
            self.allowance -= shared;
            own -= predecessors.len() - shared;
            for &predecessor in predecessors {
                let known: bool = self.live_out[predecessor.index()].replace(value) == Some(value);
                if !known && self.named[predecessor.index()] != Some(value) {
                    self.through.push(predecessor);
                    self.work.push(predecessor);
                }
            }
        }
        self.through.sort_unstable();
        true
    }
}
