//! Merges values that a copy or a tie joins, hottest first, wherever their live ranges don't overlap.
//!
//! Merging is aggressive, since splitting can undo it. The smaller set of segments is always tested against the
//! larger and moved into it, so a variable that is assigned 100,000 times costs no more than sorting would.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::constraints::{Port, PortId, PortState, Ports};
use crate::control_flow::{Flow, Point, STEP, Segment};
use crate::function::{Function, InstructionId, Value};
use crate::machine::{Kind, Machine, RegisterSet};
use selgen_source::collections::{Lists, find_root};

/// A set with more members than this keeps their segments in a search tree.
const FEW_MEMBERS: u32 = 6;

/// The values that remain. Ports name only these, and the others have no segments.
pub(crate) struct Coalesced {
    pub ranges: Lists<Segment>,
    /// The widest kind among each value's members.
    pub kinds: Vec<Kind>,
    /// Where each value may live.
    pub registers: Vec<RegisterSet>,
    /// Where any of its members may live, and so where it can wait between its uses.
    pub refuges: Vec<RegisterSet>,
    /// The instruction that can stand in for each value's spill slot.
    pub recomputed_by: Vec<Option<InstructionId>>,
}

pub(crate) fn coalesce(
    machine: &Machine,
    function: &Function,
    flow: &Flow,
    ports: &mut Ports,
    ranges: Lists<Segment>,
    allowed: Vec<RegisterSet>,
) -> Coalesced {
    let count: usize = function.value_count();
    let mut sets: Sets<'_> = Sets {
        machine,
        refuges: (0..count as u32).map(|value| function.registers(Value(value))).collect(),
        ranges: &ranges,
        kinds: (0..count as u32).map(|value| function.kind(Value(value))).collect(),
        parents: (0..count as u32).collect(),
        next: (0..count as u32).collect(),
        facts: (0..count)
            .map(|value| Facts { members: 1, segments: ranges.get(value).len() as u32, ..Facts::default() })
            .collect(),
        allowed,
        trees: FxHashMap::default(),
    };
    let mut candidates: Vec<(f32, PortId)> = Vec::new();
    for (id, port) in ports.all.iter().enumerate() {
        let id: PortId = PortId(id as u32);
        if let Some(input) = port.input {
            sets.facts[input.index()].reads += 1;
        }
        let Some(output) = port.output else { continue };
        sets.facts[output.index()].writes += 1;
        sets.facts[output.index()].has_constant |= ports.group_of(id).is_recomputable;
        if port.state == PortState::Attached && port.input.is_some() {
            candidates.push((flow.frequency(ports.group_of(id).block), id));
        }
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, id) in candidates {
        if let Port { input: Some(input), output: Some(output), .. } = ports.all[id] {
            sets.try_merge(input, output, ports.group_of(id).is_copy);
        }
    }

    let mut registers: Vec<RegisterSet> = (0..count as u32).map(|value| function.registers(Value(value))).collect();
    for value in 0..count {
        let root: usize = find_root(&mut sets.parents, value as u32) as usize;
        sets.parents[value] = root as u32;
        registers[root] = registers[root] & registers[value];
    }
    // For each instruction's points, whether it is a copy of a value to itself.
    let mut vanished: Vec<bool> = vec![false; (flow.end() / STEP) as usize];
    for port in &mut ports.all {
        port.input = port.input.map(|value| Value(sets.parents[value.index()]));
        port.output = port.output.map(|value| Value(sets.parents[value.index()]));
        if port.state == PortState::Attached && port.input == port.output && ports.groups[port.group as usize].is_copy {
            vanished[(port.span.start / STEP) as usize] = true;
            (port.input, port.output, port.state) = (None, None, PortState::Dropped);
        }
    }
    let mut merged: Lists<Segment> = Lists::default();
    let mut segments: Vec<Segment> = Vec::new();
    for value in 0..count as u32 {
        segments.clear();
        if sets.parents[value as usize] == value {
            segments.extend(sets.segments(value));
            segments.sort_unstable();
            segments.dedup_by(|next, last| {
                let flows: bool = last.end == next.start && vanished[(next.start / STEP) as usize];
                if flows {
                    last.end = next.end;
                }
                flows
            });
        }
        merged.push(segments.iter().copied());
    }
    let recomputed_by: Vec<Option<InstructionId>> = find_constants(ports, &mut registers);
    Coalesced { ranges: merged, kinds: sets.kinds, registers, refuges: sets.refuges, recomputed_by }
}

/// Finds the values whose one definition can be repeated in every register where they may be wanted.
fn find_constants(ports: &Ports, registers: &mut [RegisterSet]) -> Vec<Option<InstructionId>> {
    let mut sole_writer: Vec<Option<PortId>> = vec![None; registers.len()];
    let mut written: Vec<bool> = vec![false; registers.len()];
    for id in (0..ports.all.len() as u32).map(PortId) {
        if let Some(value) = ports.all[id].output {
            let first: bool = !std::mem::replace(&mut written[value.index()], true);
            sole_writer[value.index()] = (first && ports.group_of(id).is_recomputable).then_some(id);
        }
    }
    for port in &ports.all {
        if let Some(value) = port.input {
            sole_writer[value.index()].take_if(|&mut writer| !port.registers.is_subset(ports.all[writer].registers));
        }
    }
    let constant = |(writer, registers): (Option<PortId>, &mut RegisterSet)| -> Option<InstructionId> {
        *registers = *registers & ports.all[writer?].registers;
        Some(ports.group_of(writer?).instruction)
    };
    sole_writer.into_iter().zip(registers).map(constant).collect()
}

/// What is known of a set of merged values. Copies within the set count as neither reads nor writes.
#[derive(Clone, Copy, Default)]
struct Facts {
    members: u32,
    segments: u32,
    reads: u32,
    writes: u32,
    has_constant: bool,
}

struct Sets<'a> {
    machine: &'a Machine,
    /// For each root, the registers of all its members.
    refuges: Vec<RegisterSet>,
    kinds: Vec<Kind>,
    ranges: &'a Lists<Segment>,
    parents: Vec<u32>,
    /// Links each set's members in a ring.
    next: Vec<u32>,
    facts: Vec<Facts>,
    allowed: Vec<RegisterSet>,
    /// From start to end, for each root with many members.
    trees: FxHashMap<u32, BTreeMap<Point, Point>>,
}

impl Sets<'_> {
    fn members(&self, root: u32) -> impl Iterator<Item = u32> + '_ {
        std::iter::successors(Some(root), move |&member| Some(self.next[member as usize]).filter(|&next| next != root))
    }

    fn segments(&self, root: u32) -> impl Iterator<Item = Segment> + '_ {
        self.members(root).flat_map(|member| self.ranges.get(member as usize).iter().copied())
    }

    fn overlaps(&self, root: u32, segment: Segment) -> bool {
        if self.facts[root as usize].members > FEW_MEMBERS {
            return self.trees[&root].range(..segment.end).next_back().is_some_and(|(_, &end)| end > segment.start);
        }
        self.members(root).any(|member| {
            let own: &[Segment] = self.ranges.get(member as usize);
            own.get(own.partition_point(|other| other.end <= segment.start)).is_some_and(|s| s.start < segment.end)
        })
    }

    /// The kind that can stand for two sets, if there is one. Kinds mix only where their registers are the same.
    fn common_kind(&self, a: u32, b: u32) -> Option<Kind> {
        let (first, second): (Kind, Kind) = (self.kinds[a as usize], self.kinds[b as usize]);
        if first != second && self.refuges[a as usize] != self.refuges[b as usize] {
            return None;
        }
        [(first, second), (second, first)].into_iter().find(|&(k, other)| self.machine.carries(k, other)).map(|p| p.0)
    }

    fn try_merge(&mut self, input: Value, output: Value, is_copy: bool) {
        let (from, to): (u32, u32) = (find_root(&mut self.parents, input.0), find_root(&mut self.parents, output.0));
        let Some(kind) = self.common_kind(from, to) else { return };
        let (source, target): (Facts, Facts) = (self.facts[from as usize], self.facts[to as usize]);
        let common: RegisterSet = self.allowed[from as usize] & self.allowed[to as usize];
        // A constant with other readers is worth more than the copy, as long as it can be recomputed.
        let spoils_constant: bool =
            source.has_constant && source.writes == 1 && source.reads > 1 && (target.writes > 1 || !is_copy);
        let (small, large): (u32, u32) = if source.segments < target.segments { (from, to) } else { (to, from) };
        if from == to
            || common.is_empty()
            || spoils_constant
            || self.segments(small).any(|segment| self.overlaps(large, segment))
        {
            return;
        }
        let members: u32 = source.members + target.members;
        if members > FEW_MEMBERS {
            let ends = |segment: Segment| (segment.start, segment.end);
            let mut tree: BTreeMap<Point, Point> =
                self.trees.remove(&large).unwrap_or_else(|| self.segments(large).map(ends).collect());
            tree.extend(self.segments(small).map(ends));
            self.trees.remove(&small);
            self.trees.insert(large, tree);
        }
        self.parents[small as usize] = large;
        self.next.swap(small as usize, large as usize);
        self.allowed[large as usize] = common;
        self.refuges[large as usize] = self.refuges[from as usize] | self.refuges[to as usize];
        self.kinds[large as usize] = kind;
        self.facts[large as usize] = Facts {
            members,
            segments: source.segments + target.segments,
            reads: source.reads + target.reads - u32::from(is_copy),
            writes: source.writes + target.writes - u32::from(is_copy),
            has_constant: source.has_constant || target.has_constant,
        };
    }
}
