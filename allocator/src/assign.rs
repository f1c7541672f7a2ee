//! Gives registers to pieces and to detached ports.
//!
//! Long pieces go first, since short ones fit into what they leave. A piece takes a free register, or else evicts
//! pieces that are all lighter than itself in its loop, or else is split. Evicted pieces try again. One that can't be split
//! goes to memory, which detaches its ports. A port evicts any piece; if only other ports of its group stand in its
//! way, the whole group is solved exactly and pinned. So nothing fails that could succeed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::allocation::Unsatisfiable;
use crate::backtrack::solve;
use crate::coalesce::Coalesced;
use crate::constraints::{Group, Port, PortId, PortState, Ports};
use crate::control_flow::{Flow, Point, STEP, Segment};
use crate::function::{BlockId, Function, Value};
use crate::machine::{Machine, Register, RegisterSet};
use crate::occupancy::Occupancy;
use crate::split::{Piece, PieceId, Pieces, Touch};

/// A piece that has been evicted this often evicts no others, which keeps chains of evictions short.
const MAX_EVICTIONS: u8 = 3;
/// A register is not cleared for a piece if that means looking at more segments than this.
const MAX_CONFLICTS: usize = 24;
/// How many of a piece's touches are asked for a register that would save a move.
const HINTING_TOUCHES: usize = 8;
/// The store and the load that a preserved register costs, once for each call of the function.
const PRESERVING_COST: f32 = 2.0;

/// The outcome: each piece's register, and what is free where.
pub(crate) struct Assignment<'a> {
    machine: &'a Machine,
    pub pieces: Pieces<'a>,
    /// By pieces, which can be evicted.
    taken: Occupancy,
    /// By clobbers and detached ports, which can't.
    reserved: Occupancy,
    /// The registers that overlap a preserved one. They are taken last, since only they outlast a call.
    preserved: RegisterSet,
    /// The registers that the function would have to save only because of the next piece to take one.
    costly: RegisterSet,
}

impl Assignment<'_> {
    /// The first of `registers` that costs nothing to use and is free in all of `segments`.
    pub fn spare(&self, registers: RegisterSet, segments: &[Segment]) -> Option<Register> {
        self.first_free(registers - self.preserved, segments)
            .or_else(|| self.first_free((registers & self.preserved) - self.costly, segments))
    }

    fn first_free(&self, registers: RegisterSet, segments: &[Segment]) -> Option<Register> {
        registers.iter().find(|&register| self.is_free(register, segments))
    }

    fn is_free(&self, register: Register, segments: &[Segment]) -> bool {
        let units: RegisterSet = self.machine.units(register);
        !segments.iter().any(|&segment| self.taken.any(units, segment) || self.reserved.any(units, segment))
    }

    fn pay_for(&mut self, units: RegisterSet) {
        if units.intersects(self.costly) {
            let unpaid: RegisterSet = (self.costly & self.machine.preserved()) - units;
            self.costly = self.machine.overlaps_of(unpaid);
        }
    }
}

pub(crate) fn assign<'a>(
    machine: &'a Machine,
    function: &'a Function,
    flow: &'a Flow,
    merged: &'a Coalesced,
    ports: &mut Ports,
) -> Result<Assignment<'a>, Unsatisfiable> {
    let is_call = |group: &&Group| group.has_clobbers && !function.instruction(group.instruction).clobbers.is_empty();
    let call =
        |group: &Group| (Segment { start: group.entry(), end: group.next_cut(flow) }, flow.frequency(group.block));
    let calls: Vec<(Segment, f32)> = ports.groups.iter().filter(is_call).map(call).collect();
    let mut assigner: Assigner<'a, '_> = Assigner {
        state: Assignment {
            machine,
            pieces: Pieces::new(flow, merged, ports, calls),
            taken: Occupancy::new(machine.register_count(), flow.end()),
            reserved: Occupancy::new(machine.register_count(), flow.end()),
            preserved: machine.overlaps_of(machine.preserved()),
            costly: machine.overlaps_of(machine.preserved()),
        },
        function,
        flow,
        merged,
        ports,
        queue: BinaryHeap::new(),
        owners: vec![BTreeMap::new(); machine.register_count()],
        unindexed: Vec::new(),
        recent: vec![None; function.value_count()],
        forgone: 0.0,
        frameless: function.frameless.checked_sub(1).map_or(0, |last| flow.span(BlockId(last)).end),
    };
    assigner.reserve_fixed();

    // Pieces within a block need no queue: taken in order, they pack as tightly as intervals can.
    let mut local: [Vec<PieceId>; 2] = [Vec::new(), Vec::new()];
    for id in (0..assigner.state.pieces.all.len() as u32).map(PieceId) {
        let pieces: &Pieces<'a> = &assigner.state.pieces;
        let block: Option<Segment> =
            pieces.touches(id).first().map(|touch| flow.span(assigner.ports.group_of(touch.port).block));
        let hull: Segment = pieces.hull(id);
        if block.is_some_and(|block| block.start < hull.start && hull.end < block.end) {
            // Right next to a fixed port, its register is of little use to a longer piece, and a reload must not take it.
            let piece: &Piece = &pieces.all[id];
            match piece.hint.filter(|&hint| piece.length <= STEP && piece.registers.contains(hint)) {
                Some(hint) if piece.wants_register() && assigner.state.is_free(hint, pieces.segments(id)) => {
                    assigner.take(id, hint)
                }
                _ => local[usize::from(piece.hint.is_none())].push(id),
            }
        } else {
            assigner.enqueue(id);
        }
    }
    assigner.drain()?;
    for id in local.into_iter().flatten() {
        assigner.place_piece(id)?;
        assigner.drain()?;
    }
    for id in (0..assigner.ports.all.len() as u32).map(PortId) {
        if assigner.ports.all[id].state == PortState::Detached {
            assigner.place_port(id)?;
            assigner.drain()?;
        }
    }
    Ok(assigner.state)
}

struct Assigner<'a, 'p> {
    state: Assignment<'a>,
    function: &'a Function,
    flow: &'a Flow,
    merged: &'a Coalesced,
    ports: &'p mut Ports,
    /// Those with a hint first, then the longest to within a factor of two, and then the earliest. Going through the
    /// function in order packs registers well, and keeps the work in the cache.
    queue: BinaryHeap<(bool, u8, Reverse<Point>, PieceId)>,
    /// For each indivisible register, from the start of each segment in it to its end and its piece.
    owners: Vec<BTreeMap<Point, (Point, PieceId)>>,
    /// Pieces with a register that are not yet in `owners`. Where nothing is evicted, they never are.
    unindexed: Vec<PieceId>,
    /// The register that each value got last.
    recent: Vec<Option<Register>>,
    /// What it has cost so far not to take one more preserved register.
    forgone: f32,
    /// The end of the first blocks, which should take no preserved register.
    frameless: Point,
}

impl Assigner<'_, '_> {
    fn reserve_fixed(&mut self) {
        let machine: &Machine = self.state.machine;
        let mut last: (RegisterSet, RegisterSet) = (RegisterSet::EMPTY, RegisterSet::EMPTY);
        for group in self.ports.groups.iter().filter(|group| group.has_clobbers) {
            for (span, registers) in group.clobbers(self.function) {
                if last.0 != registers {
                    last = (registers, machine.units_of(registers));
                }
                self.state.reserved.set(last.1, span, true);
                self.state.pay_for(last.1);
            }
        }
        for port in &self.ports.all {
            if let PortState::Placed(register) = port.state {
                self.state.reserved.set(machine.units(register), port.span, true);
                self.state.pay_for(machine.units(register));
            }
        }
    }

    fn enqueue(&mut self, id: PieceId) {
        let piece: &Piece = &self.state.pieces.all[id];
        let start: Point = self.state.pieces.hull(id).start;
        self.queue.push((piece.hint.is_some(), piece.length.ilog2() as u8, Reverse(start), id));
    }

    fn drain(&mut self) -> Result<(), Unsatisfiable> {
        while let Some((_, _, _, id)) = self.queue.pop() {
            self.place_piece(id)?;
        }
        Ok(())
    }

    fn place_piece(&mut self, id: PieceId) -> Result<(), Unsatisfiable> {
        let (hull, first_new): (Segment, u32) = (self.state.pieces.hull(id), self.state.pieces.all.len() as u32);
        let register: Option<Register> =
            self.state.pieces.all[id].wants_register().then(|| self.find_register(id)).flatten();
        let is_cut: bool = hull.start < self.frameless
            && self.frameless < hull.end
            && self.state.pieces.all[id].wants_register()
            && register.is_none_or(|register| self.state.preserved.contains(register));
        if is_cut {
            self.state.pieces.cut(self.ports, id, self.frameless);
        } else if let Some(register) = register {
            self.take(id, register);
            return Ok(());
        }
        if is_cut || self.state.pieces.split(self.ports, id) {
            (first_new..self.state.pieces.all.len() as u32).for_each(|new| self.enqueue(PieceId(new)));
            return Ok(());
        }
        self.spill(id)
    }

    fn find_register(&mut self, id: PieceId) -> Option<Register> {
        let state: &Assignment<'_> = &self.state;
        let (piece, segments): (&Piece, &[Segment]) = (&state.pieces.all[id], state.pieces.segments(id));
        let partners = state.pieces.touches(id).iter().take(HINTING_TOUCHES).map(|touch| {
            let port: &Port = &self.ports.all[touch.port];
            match port.state {
                PortState::Placed(register) => Some(register),
                _ => self.recent[if touch.is_read_by_edit() { port.output } else { port.input }?.index()],
            }
        });
        let mut untried: RegisterSet = piece.registers;
        let avoided: RegisterSet =
            if segments[segments.len() - 1].end <= self.frameless { state.preserved } else { RegisterSet::EMPTY };
        let hints = [piece.hint, self.recent[piece.value.index()]].into_iter().chain(partners).flatten();
        for register in hints.filter(|&register| !avoided.contains(register)) {
            if untried.contains(register) && state.is_free(register, segments) {
                return Some(register);
            }
            untried = untried - RegisterSet::only(register);
        }
        // Many machines have a shorter form of an instruction whose result replaces an operand.
        let definition: Option<&Touch> = state.pieces.touches(id).first();
        let neighbours: &[Port] = definition.map_or(&[], |touch| self.ports.of_group(self.ports.group_of(touch.port)));
        let replaced: Option<Register> = neighbours.iter().find_map(|port| {
            let register: Register = self.recent[port.input?.index()]?;
            ((untried - state.preserved).contains(register) && state.is_free(register, segments)).then_some(register)
        });
        if let Some(register) = replaced.or_else(|| state.spare(untried, segments)) {
            return Some(register);
        }
        if let Some(register) = state.first_free(untried & state.costly, segments) {
            // Like renting skis: save around calls until that has cost as much as the register would have.
            self.forgone += piece.cost;
            if self.forgone < PRESERVING_COST && state.pieces.calls(id).next().is_some() {
                return None;
            }
            self.forgone = 0.0;
            return Some(register);
        }
        if piece.evictions >= MAX_EVICTIONS {
            return None;
        }
        let (registers, weight, segments): (RegisterSet, f32, Vec<Segment>) =
            (piece.registers, piece.weight(), segments.to_vec());
        self.clear_cheapest(registers, &segments, weight)
    }

    fn take(&mut self, id: PieceId, register: Register) {
        let units: RegisterSet = self.state.machine.units(register);
        for &segment in self.state.pieces.segments(id) {
            self.state.taken.set(units, segment, true);
        }
        self.state.pay_for(units);
        self.state.pieces.all[id].register = Some(register);
        self.recent[self.state.pieces.all[id].value.index()] = Some(register);
        self.unindexed.push(id);
    }

    fn index_owners(&mut self) {
        for id in self.unindexed.drain(..) {
            for unit in self.state.pieces.all[id].register.iter().flat_map(|&own| self.state.machine.units(own).iter())
            {
                for segment in self.state.pieces.segments(id) {
                    self.owners[unit.index()].insert(segment.start, (segment.end, id));
                }
            }
        }
    }

    /// The pieces in `register` that overlap `segments`, once for each overlap.
    fn conflicts<'s>(&'s self, register: Register, segments: &'s [Segment]) -> impl Iterator<Item = PieceId> + 's {
        self.state.machine.units(register).iter().flat_map(move |unit| {
            segments.iter().filter(move |&&segment| self.state.taken.any(RegisterSet::only(unit), segment)).flat_map(
                move |segment| {
                    let earlier = self.owners[unit.index()].range(..segment.end).rev();
                    earlier.take_while(|(_, (end, _))| *end > segment.start).map(|(_, &(_, id))| id)
                },
            )
        })
    }

    /// Evicts from the register whose heaviest piece in `segments` is lightest, if that weighs less than `weight`.
    fn clear_cheapest(&mut self, registers: RegisterSet, segments: &[Segment], weight: f32) -> Option<Register> {
        self.index_owners();
        let around: Option<Segment> =
            self.flow.loop_around(Segment { start: segments[0].start, end: segments[segments.len() - 1].end });
        let mut limit: f32 = weight;
        let mut best: Option<Register> = None;
        for register in registers.iter() {
            let units: RegisterSet = self.state.machine.units(register);
            if segments.iter().any(|&segment| self.state.reserved.any(units, segment)) {
                continue;
            }
            let heaviest: Option<f32> =
                self.conflicts(register, segments).enumerate().try_fold(0.0, |heaviest: f32, (count, id)| {
                    let weight: f32 = self.state.pieces.weight_in(id, around);
                    (weight < limit && count < MAX_CONFLICTS).then_some(heaviest.max(weight))
                });
            if let Some(heaviest) = heaviest {
                (best, limit) = (Some(register), heaviest);
            }
        }
        self.clear(best?, segments, weight);
        best
    }

    /// Evicts for something of this weight. A heavier piece was light only here, and must not strike back.
    fn clear(&mut self, register: Register, segments: &[Segment], weight: f32) {
        let victims: Vec<PieceId> = self.conflicts(register, segments).collect();
        for id in victims {
            let Some(held) = self.state.pieces.all[id].register.take() else { continue };
            let units: RegisterSet = self.state.machine.units(held);
            for &segment in self.state.pieces.segments(id) {
                self.state.taken.set(units, segment, false);
                for unit in units.iter() {
                    self.owners[unit.index()].remove(&segment.start);
                }
            }
            let piece: &mut Piece = &mut self.state.pieces.all[id];
            piece.evictions = if piece.weight() < weight { piece.evictions.saturating_add(1) } else { MAX_EVICTIONS };
            self.enqueue(id);
        }
    }

    /// Leaves a piece in memory, or in a free register that can hold its value but that its instructions don't take.
    fn spill(&mut self, id: PieceId) -> Result<(), Unsatisfiable> {
        let value: Value = self.state.pieces.all[id].value;
        for index in 0..self.state.pieces.touches(id).len() {
            let touch: Touch = self.state.pieces.touches(id)[index];
            let port: &mut Port = &mut self.ports.all[touch.port];
            if touch.is_read_by_edit() {
                continue;
            }
            if port.output.is_some() && self.merged.recomputed_by[value.index()].is_some() {
                (port.output, port.state) = (None, PortState::Dropped);
            } else if port.state == PortState::Attached {
                port.state = PortState::Detached;
                self.place_port(touch.port)?;
            }
        }
        let others: RegisterSet = self.merged.refuges[value.index()] - self.state.pieces.suitable[value.index()];
        if !others.is_empty()
            && self.merged.recomputed_by[value.index()].is_none()
            && let Some(register) = self.state.spare(others, self.state.pieces.segments(id))
        {
            self.take(id, register);
        }
        Ok(())
    }

    fn place_port(&mut self, id: PortId) -> Result<(), Unsatisfiable> {
        let Port { registers, span, input, output, .. }: Port = self.ports.all[id];
        let hints: RegisterSet = [input, output].into_iter().filter_map(|value| self.recent[value?.index()]).collect();
        let free: Option<Register> = [hints, registers - self.state.costly, self.state.costly]
            .into_iter()
            .find_map(|preferred| self.state.first_free(registers & preferred, &[span]));
        match free.or_else(|| self.clear_cheapest(registers, &[span], f32::INFINITY)) {
            Some(register) => self.reserve(id, register),
            None => self.pin(self.ports.group_of(id).clone())?,
        }
        Ok(())
    }

    fn reserve(&mut self, id: PortId, register: Register) {
        let units: RegisterSet = self.state.machine.units(register);
        self.state.reserved.set(units, self.ports.all[id].span, true);
        self.state.pay_for(units);
        self.ports.all[id].state = PortState::Placed(register);
    }

    /// Detaches all of a group's ports and places them together, whatever was there.
    fn pin(&mut self, group: Group) -> Result<(), Unsatisfiable> {
        let solution: Vec<Register> = solve(self.state.machine, self.function, &group, self.ports.of_group(&group))
            .ok_or(Unsatisfiable(group.instruction))?;
        for port in self.ports.of_group(&group) {
            if let (PortState::Placed(register), None) = (port.state, port.registers.single()) {
                self.state.reserved.set(self.state.machine.units(register), port.span, false);
            }
        }
        for (id, register) in group.ports.map(PortId).zip(solution) {
            self.clear(register, &[self.ports.all[id].span], f32::INFINITY);
            self.reserve(id, register);
        }
        Ok(())
    }
}
