//! Writes the result: each operand's register, and the edits around each group and on each edge.
//!
//! Before a group, one parallel move fills its ports and carries values between pieces. After it, another empties
//! its detached ports; if the group branches, that one happens on each edge. An edge's edits go at the end of its
//! source if that has no other successor, else at the start of its target if that has no other predecessor, and
//! else in a block of their own.

use crate::allocation::{Allocation, EdgeEdits, Edit, Slot};
use crate::assign::Assignment;
use crate::coalesce::Coalesced;
use crate::constraints::{Group, Port, PortState, Ports};
use crate::control_flow::{Flow, Point, Segment};
use crate::function::{BlockId, Function, Value};
use crate::machine::{Machine, Register, RegisterSet};
use crate::parallel_move::{ParallelMove, Source};
use crate::resolve::{Locations, Site, Transfer};
use crate::spill_slots::Slots;

pub(crate) fn rewrite(
    machine: &Machine,
    function: &Function,
    flow: &Flow,
    merged: &Coalesced,
    ports: &Ports,
    assignment: &Assignment<'_>,
) -> Allocation {
    let locations: Locations<'_> = Locations::new(flow, merged, ports, &assignment.pieces);
    let mut branches: Vec<Option<&Group>> = vec![None; flow.block_count()];
    for group in ports.groups.iter().filter(|group| group.branches) {
        branches[group.block.index()] = Some(group);
    }
    let mut writer: Writer<'_> = Writer {
        machine,
        function,
        flow,
        merged,
        ports,
        assignment,
        locations: &locations,
        branches,
        slots: Slots::default(),
        parallel: ParallelMove::default(),
        result: Allocation::blank(function),
        written: 0,
    };
    let mut groups: &[Group] = &ports.groups;
    for block in function.blocks() {
        let count: usize = groups.iter().take_while(|group| group.block == block).count();
        writer.block(block, &groups[..count]);
        groups = &groups[count..];
    }
    let Writer { mut result, slots, .. }: Writer<'_> = writer;
    for edit in result.edits.iter().chain(result.edges.iter().flat_map(|edge| &edge.edits)) {
        let (Edit::Move { to: register, .. }
        | Edit::Reload { to: register, .. }
        | Edit::Recompute { to: register, .. }
        | Edit::Spill { from: register, .. }) = *edit;
        result.used.insert(register);
        if let Edit::Move { from, .. } = *edit {
            result.used.insert(from);
        }
    }
    result.used = machine.units_of(result.used);
    slots.share(&mut result);
    result
}

struct Writer<'a> {
    machine: &'a Machine,
    function: &'a Function,
    flow: &'a Flow,
    merged: &'a Coalesced,
    ports: &'a Ports,
    assignment: &'a Assignment<'a>,
    locations: &'a Locations<'a>,
    /// The group that each block leaves by, unless it only falls through.
    branches: Vec<Option<&'a Group>>,
    slots: Slots,
    parallel: ParallelMove,
    result: Allocation,
    /// How many of the result's edits have been given a place.
    written: u32,
}

impl Writer<'_> {
    fn block(&mut self, block: BlockId, groups: &[Group]) {
        if let [from] = *self.flow.predecessors(block)
            && !self.ends_with_edge(from)
            && self.starts_with_edge(block)
        {
            self.edge(from, block);
        }
        let ends_with_edge: bool = self.ends_with_edge(block);
        for group in groups {
            self.fill(group);
            if group.branches && ends_with_edge {
                self.edge(block, self.flow.successors(block)[0]);
            }
            self.place_edits(group.instruction.index());
            self.operands(group);
            if !group.branches {
                self.empty(group);
            }
        }
        if ends_with_edge && self.branches[block.index()].is_none() {
            self.edge(block, self.flow.successors(block)[0]);
        }
        self.place_edits(self.function.instruction_count() + block.index());
        for &to in self.flow.successors(block) {
            if !ends_with_edge && !self.starts_with_edge(to) {
                self.edge(block, to);
                let edits: Vec<Edit> = self.result.edits.drain(self.written as usize..).collect();
                if !edits.is_empty() {
                    self.result.edges.push(EdgeEdits { from: block, to, edits });
                }
            }
        }
    }

    fn ends_with_edge(&self, block: BlockId) -> bool {
        self.flow.successors(block).len() == 1
            && self.branches[block.index()].is_none_or(|jump| jump.ports.is_empty() && !jump.has_clobbers)
    }

    fn starts_with_edge(&self, block: BlockId) -> bool {
        self.flow.predecessors(block).len() == 1 && block.0 != 0
    }

    fn place_edits(&mut self, place: usize) {
        let end: u32 = self.result.edits.len() as u32;
        self.result.edit_ranges[place] = (self.written, end);
        self.written = end;
    }

    fn register_of(&self, port: &Port) -> Option<Register> {
        match port.state {
            PortState::Placed(register) => Some(register),
            _ => self.locations.register(port.resident()?, port.span.start),
        }
    }

    fn operands(&mut self, group: &Group) {
        if group.is_copy || self.ports.of_group(group).first().is_some_and(|port| port.state == PortState::Dropped) {
            return;
        }
        self.result.kept[group.instruction.index()] = true;
        for operand in self.function.operand_range(group.instruction) {
            let port: &Port = &self.ports.all[self.ports.of_operand[operand]];
            let register: Register = self.register_of(port).expect("every port of a kept instruction is placed");
            self.result.registers[operand] = register;
            self.result.used.insert(register);
        }
        if group.has_clobbers {
            self.result.used = group.clobbers(self.function).fold(self.result.used, |used, (_, more)| used | more);
        }
    }

    /// The register that a copy stores from, if it goes from a register to memory and so needs no port.
    fn direct_store(&self, group: &Group, port: &Port) -> Option<Register> {
        let (input, output): (Value, Value) = port.input.zip(port.output).filter(|_| group.is_copy)?;
        if self.merged.kinds[input.index()] != self.merged.kinds[output.index()]
            || self.locations.register(output, group.exit()).is_some()
        {
            return None;
        }
        self.locations.register(input, group.entry() - 1)
    }

    fn fill(&mut self, group: &Group) {
        let entry: Point = group.entry();
        self.transfer(Site::Entry(entry));
        for port in self.ports.of_group(group) {
            let Some(value) = port.filled_from() else { continue };
            if let (Some(from), Some(output)) = (self.direct_store(group, port), port.output) {
                self.store(output, from);
            } else if let Some(to) = self.register_of(port) {
                self.load(value, self.locations.register(value, entry - 1), to);
            }
        }
        self.flush([entry - 1, entry]);
    }

    fn empty(&mut self, group: &Group) {
        let exit: Point = group.exit();
        for port in self.ports.of_group(group) {
            let Some(value) = port.output else { continue };
            let Some(from) = self.register_of(port).filter(|_| self.direct_store(group, port).is_none()) else {
                continue;
            };
            let home: Option<Register> = self.locations.register(value, exit);
            if let Some(to) = home {
                self.load(value, Some(from), to);
            }
            if home.is_none() || self.locations.stored_at_definition[value.index()] {
                self.store(value, from);
            }
        }
        self.flush([exit - 1, exit]);
    }

    fn edge(&mut self, from: BlockId, to: BlockId) {
        if let Some(group) = self.branches[from.index()] {
            self.empty(group);
        }
        self.transfer(Site::Edge(from, to));
        self.flush([self.flow.span(from).end - 1, self.flow.span(to).start]);
    }

    fn transfer(&mut self, site: Site) {
        let all: &[Transfer] = &self.locations.transfers;
        for transfer in all[all.partition_point(|other| other.site < site)..].iter().take_while(|t| t.site == site) {
            let [from, to]: [Option<Register>; 2] =
                [transfer.from, transfer.to].map(|piece| self.assignment.pieces.all[piece?].register);
            match (from, to) {
                (_, Some(to)) => self.load(transfer.value, from, to),
                (Some(from), None) => self.store(transfer.value, from),
                (None, None) => {}
            }
        }
    }

    fn slot(&mut self, value: Value) -> Slot {
        self.slots.of_value(value, self.merged.kinds[value.index()], self.merged.ranges.get(value.index()))
    }

    fn load(&mut self, value: Value, from: Option<Register>, to: Register) {
        let source: Source = match (from, self.merged.recomputed_by[value.index()]) {
            (Some(register), _) => Source::Register(register),
            (None, Some(instruction)) => Source::Recomputed(instruction),
            (None, None) => Source::Slot(self.slot(value)),
        };
        self.parallel.fill(value, self.merged.kinds[value.index()], source, to);
    }

    fn store(&mut self, value: Value, from: Register) {
        let slot: Slot = self.slot(value);
        self.parallel.store(self.merged.kinds[value.index()], from, slot);
    }

    /// Emits the parallel move that leads from one point to another.
    fn flush(&mut self, points: [Point; 2]) {
        if !self.parallel.is_empty() {
            let spare = |value: Value, avoid: RegisterSet| {
                self.assignment.spare(self.merged.registers[value.index()] - avoid, &points.map(Segment::at))
            };
            self.parallel.emit(self.machine, spare, &mut self.slots, &mut self.result.edits);
        }
    }
}
