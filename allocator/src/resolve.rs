//! Resolution: finds where a value that was split passes from one piece to another, and decides where it is stored.
//!
//! Only pieces with a register are looked at, so the work on each edge is bounded by the number of registers and not
//! by the number of live values.
//!
//! A value's slot must be current wherever the value lives in memory. It is stored either after each definition or
//! on each way from a register to memory, whichever runs less often. In the second case no store is needed from a
//! *clean* piece: one that no definition reaches except through memory.

use crate::coalesce::Coalesced;
use crate::constraints::Ports;
use crate::control_flow::{Flow, Point, STEP, Segment, USE, find};
use crate::function::{BlockId, Value};
use crate::machine::Register;
use crate::split::{PieceId, Pieces};
use selgen_source::collections::Lists;

/// Where a transfer happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Site {
    /// Just before the group with this entry.
    Entry(Point),
    Edge(BlockId, BlockId),
}

/// A value's passing between pieces. No piece means memory.
#[derive(Clone, Copy)]
pub(crate) struct Transfer {
    pub site: Site,
    pub value: Value,
    pub from: Option<PieceId>,
    pub to: Option<PieceId>,
    frequency: f32,
}

/// Where each value is at each point.
pub(crate) struct Locations<'a> {
    pieces: &'a Pieces<'a>,
    /// The register of each value that keeps one throughout.
    whole: Vec<Option<Register>>,
    /// For each other value, the segments that it spends in registers, in order.
    parts: Lists<(Segment, PieceId)>,
    /// Sorted by site.
    pub transfers: Vec<Transfer>,
    /// For each value, whether it is stored after each definition.
    pub stored_at_definition: Vec<bool>,
}

impl<'a> Locations<'a> {
    pub fn new(flow: &Flow, merged: &Coalesced, ports: &Ports, pieces: &'a Pieces<'a>) -> Locations<'a> {
        let values: usize = merged.registers.len();
        let mut whole: Vec<Option<Register>> = vec![None; values];
        let mut parts: Vec<(u32, (Segment, PieceId))> = Vec::new();
        for id in (0..pieces.all.len() as u32).map(PieceId).filter(|&id| pieces.all[id].register.is_some()) {
            let value: Value = pieces.all[id].value;
            if pieces.segments(id) == merged.ranges.get(value.index()) {
                whole[value.index()] = pieces.all[id].register;
            } else {
                parts.extend(pieces.segments(id).iter().map(|&segment| (value.0, (segment, id))));
            }
        }
        parts.sort_unstable();
        let mut locations: Locations<'a> = Locations {
            pieces,
            whole,
            parts: Lists::group(values, &parts),
            transfers: Vec::new(),
            stored_at_definition: vec![false; values],
        };
        if !parts.is_empty() {
            for (value, (segment, id)) in parts {
                locations.connect(flow, merged.ranges.get(value as usize), segment, id);
            }
            locations.place_stores(merged, ports);
            locations.transfers.sort_by_key(|transfer| transfer.site);
        }
        locations
    }

    /// The register that holds a value at a point where it is live, or none if it is in memory.
    pub fn register(&self, value: Value, point: Point) -> Option<Register> {
        self.whole[value.index()].or_else(|| self.pieces.all[self.piece(value, point)?].register)
    }

    fn piece(&self, value: Value, point: Point) -> Option<PieceId> {
        let parts: &[(Segment, PieceId)] = self.parts.get(value.index());
        let &(segment, id): &(Segment, PieceId) = parts.get(parts.partition_point(|(part, _)| part.end <= point))?;
        segment.contains(point).then_some(id)
    }

    /// Records the ways into one segment of a piece, and the ways out of it that lead to memory.
    fn connect(&mut self, flow: &Flow, range: &[Segment], segment: Segment, id: PieceId) {
        let value: Value = self.pieces.all[id].value;
        let is_cut = |point: Point| point % STEP == USE && find(range, point).is_some_and(|live| live.start < point);
        for block in flow.blocks_in(segment) {
            let (span, frequency): (Segment, f32) = (flow.span(block), flow.frequency(block));
            let mut arrive = |site: Site, source: Point, frequency: f32| {
                let from: Option<PieceId> = self.piece(value, source);
                if from != Some(id) {
                    self.transfers.push(Transfer { site, value, from, to: Some(id), frequency });
                }
            };
            if segment.contains(span.start) {
                for &from in flow.predecessors(block).iter().filter(|&&b| !segment.contains(flow.span(b).end - 1)) {
                    arrive(Site::Edge(from, block), flow.span(from).end - 1, frequency.min(flow.frequency(from)));
                }
            } else if is_cut(segment.start) {
                arrive(Site::Entry(segment.start), segment.start - 1, frequency);
            }
            let mut leave = |site: Site, target: Point, frequency: f32| {
                if !segment.contains(target) && find(range, target).is_some() && self.piece(value, target).is_none() {
                    self.transfers.push(Transfer { site, value, from: Some(id), to: None, frequency });
                }
            };
            if segment.contains(span.end - 1) {
                for &to in flow.successors(block) {
                    leave(Site::Edge(block, to), flow.span(to).start, frequency.min(flow.frequency(to)));
                }
            } else if is_cut(segment.end) {
                leave(Site::Entry(segment.end), segment.end, frequency);
            }
        }
    }

    /// Chooses where each value is stored, and removes the transfers to memory that need no store.
    fn place_stores(&mut self, merged: &Coalesced, ports: &Ports) {
        let pieces: &Pieces<'_> = self.pieces;
        let mut definitions: Vec<f32> = vec![0.0; self.whole.len()];
        let mut work: Vec<PieceId> = Vec::new();
        for id in (0..pieces.all.len() as u32).map(PieceId).filter(|&id| pieces.all[id].register.is_some()) {
            for touch in pieces.touches(id) {
                if !touch.is_read_by_edit() && ports.all[touch.port].output.is_some() {
                    definitions[pieces.all[id].value.index()] += touch.frequency;
                    work.push(id);
                }
            }
        }
        let moves: Vec<(u32, PieceId)> = self.transfers.iter().filter_map(|t| Some((t.from?.0, t.to?))).collect();
        let feeds: Lists<PieceId> = Lists::group(pieces.all.len(), &moves);
        let mut dirty: Vec<bool> = vec![false; pieces.all.len()];
        while let Some(id) = work.pop() {
            if !std::mem::replace(&mut dirty[id.index()], true) {
                work.extend_from_slice(feeds.get(id.0 as usize));
            }
        }
        self.transfers.retain(|transfer| {
            transfer.to.is_some()
                || merged.recomputed_by[transfer.value.index()].is_none()
                    && transfer.from.is_some_and(|id| dirty[id.index()])
        });
        let mut departures: Vec<f32> = vec![0.0; self.whole.len()];
        for transfer in self.transfers.iter().filter(|transfer| transfer.to.is_none()) {
            let value: usize = transfer.value.index();
            departures[value] += transfer.frequency;
            self.stored_at_definition[value] = definitions[value] <= departures[value];
        }
        self.transfers.retain(|transfer| transfer.to.is_some() || !self.stored_at_definition[transfer.value.index()]);
    }
}
