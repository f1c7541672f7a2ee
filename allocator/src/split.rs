//! Live-range splitting. A *piece* is a part of a value's live range, and is what gets a register. Its *touches* are
//! the uses and definitions in it. A piece that gets no register is split into smaller ones.
//!
//! A piece is cut first around the loops that use it, outermost first, so that edits land outside them. What lies
//! between is cut around calls, if saving it there is cheaper than loading it at each use. Then it is cut into runs
//! of nearby uses in one block, and those in halves. What is in no piece with a register lives in memory. Each
//! stage leads only to later ones or to fewer uses, so splitting ends, and each use is copied a bounded or
//! logarithmic number of times.

use std::ops::Range;

use crate::coalesce::Coalesced;
use crate::constraints::{Group, Port, PortId, PortState, Ports};
use crate::control_flow::{Flow, GAP, Point, STEP, Segment};
use crate::function::Value;
use crate::machine::{Register, RegisterSet};
use selgen_source::collections::{Lists, indices};

/// Added to each piece's length when it is weighed, so that the length of a short one matters little.
const BASE_LENGTH: f32 = 25.0 * STEP as f32;
/// Uses further apart than this are not worth a register between them once registers are scarce.
const NEARBY: Point = 48 * STEP;
/// A piece with more touches than this in a loop is busy there, and they are not added up to see how busy.
const MANY_TOUCHES: usize = 32;
/// Loads and stores that it takes to keep a value in memory over a call. The store is often shared.
const CALL_COST: f32 = 1.5;

selgen_source::id_type! {
    pub(crate) struct PieceId(pub u32) indexes Piece;
}

/// A port's need of a value: just before the group's entry if an edit reads it, and at the entry otherwise.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub point: Point,
    pub port: PortId,
    pub frequency: f32,
}

impl Touch {
    pub fn is_read_by_edit(self) -> bool {
        self.point % STEP == GAP
    }
}

/// The next way to try of cutting a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Around loops that lie in this many others.
    Loops(u8),
    Calls,
    Runs,
    Halves,
    Memory,
}

#[derive(Clone)]
pub(crate) struct Piece {
    pub value: Value,
    segments: Range<u32>,
    touches: Range<u32>,
    stage: Stage,
    pub registers: RegisterSet,
    /// The loads and stores that it would take to keep the piece in memory.
    pub cost: f32,
    pub length: u32,
    /// The register that its hottest fixed port has.
    pub hint: Option<Register>,
    pub register: Option<Register>,
    pub evictions: u8,
}

impl Piece {
    /// How much it deserves a register.
    pub fn weight(&self) -> f32 {
        self.cost / (self.length as f32 + BASE_LENGTH)
    }

    pub fn wants_register(&self) -> bool {
        self.stage != Stage::Memory
    }
}

pub(crate) struct Pieces<'a> {
    flow: &'a Flow,
    merged: &'a Coalesced,
    pub all: Vec<Piece>,
    /// For each value, the registers that suit all its instructions.
    pub suitable: Vec<RegisterSet>,
    segments: Vec<Segment>,
    touches: Vec<Touch>,
    /// For each call, the points from its entry to the next cut, and how often it runs.
    calls: Vec<(Segment, f32)>,
}

impl<'a> Pieces<'a> {
    /// One piece for each value that is ever live.
    pub fn new(flow: &'a Flow, merged: &'a Coalesced, ports: &Ports, calls: Vec<(Segment, f32)>) -> Pieces<'a> {
        let mut touches: Vec<(u32, Touch)> = Vec::with_capacity(ports.all.len());
        for group in &ports.groups {
            let frequency: f32 = flow.frequency(group.block);
            for port in group.ports.clone().map(PortId) {
                if let Some(value) = ports.all[port].filled_from() {
                    touches.push((value.0, Touch { point: group.entry() - 1, port, frequency }));
                }
            }
            for port in group.ports.clone().map(PortId) {
                if let Some(value) = ports.all[port].output.or(ports.all[port].resident()) {
                    touches.push((value.0, Touch { point: group.entry(), port, frequency }));
                }
            }
        }
        let values: usize = merged.registers.len();
        let touches: Lists<Touch> = Lists::group(values, &touches);
        let mut pieces: Pieces<'a> = Pieces {
            flow,
            merged,
            all: Vec::with_capacity(values),
            suitable: merged.registers.clone(),
            segments: merged.ranges.items().to_vec(),
            touches: touches.items().to_vec(),
            calls,
        };
        for value in (0..values).filter(|&value| !merged.ranges.range(value).is_empty()) {
            pieces.add(ports, Value(value as u32), merged.ranges.range(value), touches.range(value), Stage::Loops(0));
            pieces.suitable[value] = pieces.all[pieces.all.len() - 1].registers;
        }
        pieces
    }

    pub fn segments(&self, id: PieceId) -> &[Segment] {
        &self.segments[indices(&self.all[id].segments)]
    }

    pub fn touches(&self, id: PieceId) -> &[Touch] {
        &self.touches[indices(&self.all[id].touches)]
    }

    /// From the piece's first point to its last.
    pub fn hull(&self, id: PieceId) -> Segment {
        let segments: &[Segment] = self.segments(id);
        Segment { start: segments[0].start, end: segments[segments.len() - 1].end }
    }

    /// How much a piece deserves a register within one loop. If it can still be cut around loops, what makes it
    /// heavy elsewhere hardly counts.
    pub fn weight_in(&self, id: PieceId, around: Option<Segment>) -> f32 {
        let whole: f32 = self.all[id].weight();
        let (Some(around), Stage::Loops(_)) = (around, self.all[id].stage) else { return whole };
        let touches: &[Touch] = self.touches(id);
        let index = |point: Point| touches.partition_point(|touch| touch.point < point);
        let inside: &[Touch] = &touches[index(around.start)..index(around.end)];
        if inside.len() == touches.len() || inside.len() > MANY_TOUCHES {
            return whole;
        }
        let cost: f32 = inside.iter().map(|touch| touch.frequency).sum();
        whole.min(cost / ((around.end - around.start) as f32 + BASE_LENGTH) + whole / 100.0)
    }

    /// The calls that the piece lives through.
    pub fn calls(&self, id: PieceId) -> impl Iterator<Item = (Segment, f32)> + '_ {
        self.segments(id).iter().flat_map(|&segment| self.calls_in(segment))
    }

    fn calls_in(&self, segment: Segment) -> impl Iterator<Item = (Segment, f32)> + '_ {
        let first: usize = self.calls.partition_point(|(call, _)| call.start < segment.start);
        self.calls[first..].iter().copied().take_while(move |(call, _)| call.start + 1 < segment.end)
    }

    fn add(&mut self, ports: &Ports, value: Value, segments: Range<u32>, touches: Range<u32>, mut stage: Stage) {
        let constant: bool = self.merged.recomputed_by[value.index()].is_some();
        let own: &[Touch] = &self.touches[indices(&touches)];
        let mut registers: RegisterSet = self.merged.registers[value.index()];
        let mut cost: f32 = 0.0;
        let mut hint: Option<(Register, f32)> = None;
        for touch in own {
            let port: &Port = &ports.all[touch.port];
            match port.state {
                PortState::Attached if !touch.is_read_by_edit() => registers = registers & port.registers,
                PortState::Placed(register) if hint.is_none_or(|(_, best)| touch.frequency > best) => {
                    hint = Some((register, touch.frequency));
                }
                _ => {}
            }
            // A constant is never stored, and computing it in place of a move costs nothing.
            if !constant {
                cost += touch.frequency;
            } else if port.output.is_none() && !touch.is_read_by_edit() {
                cost += touch.frequency / 2.0;
            } else if touch.is_read_by_edit() && own.len() > 2 {
                cost += touch.frequency / 8.0;
            }
        }
        if cost == 0.0 {
            stage = Stage::Memory;
        }
        let length: u32 = self.segments[indices(&segments)].iter().map(|segment| segment.end - segment.start).sum();
        let hint: Option<Register> = hint.map(|(register, _)| register);
        self.all.push(Piece {
            value,
            segments,
            touches,
            stage,
            registers,
            cost,
            length,
            hint,
            register: None,
            evictions: 0,
        });
    }

    /// Replaces a piece by smaller ones, which are appended. Returns false if it had better stay in memory.
    pub fn split(&mut self, ports: &Ports, id: PieceId) -> bool {
        let mut stage: Stage = self.all[id].stage;
        loop {
            let (stretches, inside, outside): (Vec<Segment>, Stage, Stage) = match stage {
                Stage::Loops(level) => {
                    let stretches: Vec<Segment> = self.loops_that_touch(id, level);
                    let hull: Segment = self.hull(id);
                    if matches!(stretches[..], [only] if only.start <= hull.start && hull.end <= only.end) {
                        stage = Stage::Loops(level + 1);
                        continue;
                    }
                    (stretches, Stage::Loops(level + 1), Stage::Calls)
                }
                Stage::Calls => (self.calls_worth_avoiding(id), Stage::Memory, Stage::Runs),
                Stage::Runs => (self.runs(ports, id, None), Stage::Halves, Stage::Memory),
                Stage::Halves => (self.runs(ports, id, self.middle(id)), Stage::Halves, Stage::Memory),
                Stage::Memory => return false,
            };
            let touches: &[Touch] = self.touches(id);
            let keeps_all = |only: Segment| touches.iter().all(|touch| only.contains(touch.point));
            if stretches.is_empty() || stage == Stage::Halves && stretches.iter().copied().any(keeps_all) {
                stage = outside;
                continue;
            }
            self.carve(ports, id, &stretches, inside, outside);
            return true;
        }
    }

    /// Replaces a piece by what lies before the start of a block and what lies after, which are appended.
    pub fn cut(&mut self, ports: &Ports, id: PieceId, at: Point) {
        let stage: Stage = self.all[id].stage;
        self.carve(ports, id, &[Segment { start: 0, end: at }], stage, stage);
    }

    fn loops_that_touch(&self, id: PieceId, level: u8) -> Vec<Segment> {
        let loops: &[Segment] = self.flow.loops.get(usize::from(level)).map_or(&[], Vec::as_slice);
        let mut found: Vec<Segment> = Vec::new();
        for touch in self.touches(id) {
            if found.last().is_none_or(|last| !last.contains(touch.point)) {
                found.extend(crate::control_flow::find(loops, touch.point));
            }
        }
        found
    }

    /// The stretches to keep in memory so that the rest crosses no call, or none if that would cost too much.
    fn calls_worth_avoiding(&self, id: PieceId) -> Vec<Segment> {
        let touches: &[Touch] = self.touches(id);
        let mut needs = touches.iter().filter(|touch| !touch.is_read_by_edit()).peekable();
        let mut stretches: Vec<Segment> = Vec::new();
        let mut cost: f32 = 0.0;
        let mut block_end: Point = 0;
        for (count, (call, frequency)) in self.calls(id).enumerate() {
            let mut needed_since: bool = false;
            while needs.next_if(|touch| touch.point < call.start).is_some() {
                needed_since = true;
            }
            match stretches.last_mut() {
                Some(last) if !needed_since && call.start < block_end => last.end = call.end,
                _ => {
                    stretches.push(call);
                    cost += CALL_COST * frequency;
                    block_end = self.flow.blocks_in(call).next().map_or(0, |block| self.flow.span(block).end);
                }
            }
            if cost >= self.all[id].cost || count > 4 * touches.len() + 16 {
                return Vec::new();
            }
        }
        stretches
    }

    /// The runs of two or more nearby uses in one block with no call between, also broken before touch `break_at`.
    fn runs(&self, ports: &Ports, id: PieceId, break_at: Option<usize>) -> Vec<Segment> {
        let touches: &[Touch] = self.touches(id);
        let mut runs: Vec<Segment> = Vec::new();
        let mut first: usize = 0;
        for (index, last) in touches.iter().enumerate() {
            let group: &Group = ports.group_of(last.port);
            // What a call defines doesn't live through it.
            let from: Point = last.point + u32::from(!last.is_read_by_edit() && ports.all[last.port].output.is_some());
            let continues: bool = touches.get(index + 1).is_some_and(|next| {
                next.point == last.point
                    || break_at != Some(index + 1)
                        && next.point - last.point <= NEARBY
                        && ports.group_of(next.port).block == group.block
                        && self.calls_in(Segment { start: from, end: next.point + 1 }).next().is_none()
            });
            if index == first && last.is_read_by_edit() {
                first += 1;
            } else if !continues {
                if touches[first].point < last.point {
                    let end: Point = if last.is_read_by_edit() { last.point + 1 } else { group.next_cut(self.flow) };
                    runs.push(Segment { start: touches[first].point, end });
                }
                first = index + 1;
            }
        }
        runs
    }

    /// The touch in the middle half that is furthest from the one before it.
    fn middle(&self, id: PieceId) -> Option<usize> {
        let touches: &[Touch] = self.touches(id);
        let quarter: usize = touches.len() / 4;
        (quarter.max(1)..touches.len() - quarter).max_by_key(|&index| touches[index].point - touches[index - 1].point)
    }

    /// Makes a piece of what lies in each of the sorted `stretches`, and one of all the rest.
    fn carve(&mut self, ports: &Ports, id: PieceId, stretches: &[Segment], inside: Stage, outside: Stage) {
        let Piece { value, segments, touches, .. }: Piece = self.all[id].clone();
        let (mut segments, mut touches): (Range<usize>, Range<usize>) = (indices(&segments), indices(&touches));
        let mut other_segments: Vec<Segment> = Vec::new();
        let mut other_touches: Vec<Touch> = Vec::new();
        let mut from: Point = 0;
        let beyond: Segment = Segment { start: Point::MAX, end: Point::MAX };
        for &stretch in stretches.iter().chain([&beyond]) {
            let (first_segment, first_touch): (u32, u32) = (self.segments.len() as u32, self.touches.len() as u32);
            while !segments.is_empty() && self.segments[segments.start].start < stretch.end {
                let segment: Segment = self.segments[segments.start];
                let clip = |start: Point, end: Point| {
                    Some(Segment { start: segment.start.max(start), end: segment.end.min(end) })
                        .filter(|part| part.start < part.end)
                };
                other_segments.extend(clip(from, stretch.start));
                self.segments.extend(clip(stretch.start, stretch.end));
                if segment.end > stretch.end {
                    break;
                }
                segments.start += 1;
            }
            while !touches.is_empty() && self.touches[touches.start].point < stretch.end {
                let touch: Touch = self.touches[touches.start];
                if touch.point < stretch.start {
                    other_touches.push(touch);
                } else {
                    self.touches.push(touch);
                }
                touches.start += 1;
            }
            from = stretch.end;
            let mut stage: Stage = inside;
            if stretch == beyond {
                self.segments.append(&mut other_segments);
                self.touches.append(&mut other_touches);
                stage = outside;
            }
            if first_segment < self.segments.len() as u32 {
                let (segment_end, touch_end): (u32, u32) = (self.segments.len() as u32, self.touches.len() as u32);
                self.add(ports, value, first_segment..segment_end, first_touch..touch_end, stage);
            }
        }
    }
}
