//! Turns operands into ports, the form in which the rest of the allocator sees constraints.
//!
//! A *port* is one register that an instruction holds for a stretch of points: it may be filled with a value before
//! the instruction, and may yield one after it. Tied operands are one port. A *group* is an instruction with its ports.
//!
//! A port is *attached* when its value simply lives there. Otherwise it has a register of its own, and edits connect
//! it with wherever the value lives. Any port can be detached, and any value can live in memory. So allocation
//! succeeds exactly if the ports of each group fit the machine on their own, which [`solve()`] decides by search.

use std::ops::Range;

use crate::allocation::Unsatisfiable;
use crate::backtrack::solve;
use crate::control_flow::{CLOBBER, DEF, Flow, Point, STEP, Segment, USE, point_of};
use crate::function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
use crate::machine::{Machine, Register, RegisterSet};
use selgen_source::collections::indices;

selgen_source::id_type! {
    pub(crate) struct PortId(pub u32) indexes Port;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PortState {
    /// Its output, or else its input, lives in it.
    Attached,
    /// It needs a register of its own.
    Detached,
    /// It has one.
    Placed(Register),
    /// Its instruction is not kept.
    Dropped,
}

#[derive(Clone, Debug)]
pub(crate) struct Port {
    pub registers: RegisterSet,
    pub input: Option<Value>,
    pub output: Option<Value>,
    pub span: Segment,
    pub group: u32,
    /// Whether an operand fixes its register, which the instruction's clobbers therefore spare.
    pub is_fixed: bool,
    pub state: PortState,
}

impl Port {
    /// The value that lives in the port, if it is attached.
    pub fn resident(&self) -> Option<Value> {
        if self.state == PortState::Attached { self.output.or(self.input) } else { None }
    }

    /// The value that an edit must bring to the port.
    pub fn filled_from(&self) -> Option<Value> {
        self.input.filter(|_| self.state != PortState::Attached || self.output.is_some())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub block: BlockId,
    pub instruction: InstructionId,
    pub ports: Range<u32>,
    pub branches: bool,
    pub has_clobbers: bool,
    pub is_copy: bool,
    pub is_recomputable: bool,
}

impl Group {
    fn point(&self) -> Point {
        point_of(self.block, self.instruction)
    }

    /// The first point after the edits that precede the group. Live ranges are cut only here and between blocks.
    pub fn entry(&self) -> Point {
        self.point() + USE
    }

    /// The first point after the edits that carry the group's results away.
    pub fn exit(&self) -> Point {
        self.point() + STEP
    }

    /// The first place after the group where a live range may be cut.
    pub fn next_cut(&self, flow: &Flow) -> Point {
        let block_end: Point = flow.span(self.block).end;
        if self.exit() + STEP == block_end { block_end } else { self.exit() + USE }
    }

    /// When the group destroys which registers.
    pub fn clobbers(&self, function: &Function) -> impl Iterator<Item = (Segment, RegisterSet)> + use<> {
        let Instruction { early_clobbers, clobbers, .. } = *function.instruction(self.instruction);
        let throughout: Segment = Segment { start: self.entry(), end: self.exit() };
        let all = [(throughout, early_clobbers), (Segment::at(self.point() + CLOBBER), clobbers)];
        all.into_iter().filter(|(_, registers)| !registers.is_empty())
    }
}

pub(crate) struct Ports {
    pub groups: Vec<Group>,
    pub all: Vec<Port>,
    /// The port of each of the function's operands.
    pub of_operand: Vec<PortId>,
}

impl Ports {
    pub fn new(machine: &Machine, function: &Function) -> Result<Ports, Unsatisfiable> {
        let mut builder: Builder<'_> = Builder {
            function,
            mentions: mention_counts(function),
            ports: Ports {
                groups: Vec::with_capacity(function.instruction_count()),
                all: Vec::with_capacity(function.operand_count()),
                of_operand: vec![UNSET; function.operand_count()],
            },
        };
        for block in function.blocks() {
            for id in function.instructions(block) {
                builder.group(machine, block, id).ok_or(Unsatisfiable(id))?;
            }
        }
        Ok(builder.ports)
    }

    pub fn group_of(&self, port: PortId) -> &Group {
        &self.groups[self.all[port].group as usize]
    }

    pub fn of_group(&self, group: &Group) -> &[Port] {
        &self.all[indices(&group.ports)]
    }

    /// Narrows each value's registers to those that suit all its attached ports. Where the ports disagree, as when
    /// one wants a data register and another an address register, the hotter ones win and the others are detached.
    pub fn narrow_classes(&mut self, function: &Function, flow: &Flow) -> Vec<RegisterSet> {
        let own = |value: usize| function.registers(Value(value as u32));
        let mut allowed: Vec<RegisterSet> = (0..function.value_count()).map(own).collect();
        let mut disputes: bool = false;
        for port in &self.all {
            if let Some(value) = port.resident() {
                allowed[value.index()] = allowed[value.index()] & port.registers;
                disputes |= allowed[value.index()].is_empty();
            }
        }
        if !disputes {
            return allowed;
        }
        let mut disputed: Vec<(PortId, Value)> = (0..self.all.len() as u32)
            .filter_map(|id| Some((PortId(id), self.all[PortId(id)].resident()?)))
            .filter(|(_, value)| allowed[value.index()].is_empty())
            .collect();
        let heat = |port: PortId| flow.frequency(self.group_of(port).block);
        disputed.sort_by(|a, b| heat(b.0).total_cmp(&heat(a.0)));
        for (_, value) in &disputed {
            allowed[value.index()] = own(value.index());
        }
        for (port, value) in disputed {
            match allowed[value.index()] & self.all[port].registers {
                RegisterSet::EMPTY => self.all[port].state = PortState::Detached,
                common => allowed[value.index()] = common,
            }
        }
        allowed
    }
}

const UNSET: PortId = PortId(u32::MAX);

/// How often each value is named, up to 255.
fn mention_counts(function: &Function) -> Vec<u8> {
    let mut counts: Vec<u8> = vec![0; function.value_count()];
    for value in function.all_operands().iter().filter_map(|operand| operand.role.value()) {
        counts[value.index()] = counts[value.index()].saturating_add(1);
    }
    counts
}

struct Builder<'a> {
    function: &'a Function,
    mentions: Vec<u8>,
    ports: Ports,
}

impl Builder<'_> {
    fn group(&mut self, machine: &Machine, block: BlockId, id: InstructionId) -> Option<()> {
        let (first_port, instruction): (u32, &Instruction) =
            (self.ports.all.len() as u32, self.function.instruction(id));
        let has_clobbers: bool = !(instruction.clobbers | instruction.early_clobbers).is_empty();
        let mut group: Group = Group {
            block,
            instruction: id,
            ports: first_port..first_port,
            branches: instruction.branches,
            has_clobbers,
            is_copy: instruction.copy,
            is_recomputable: instruction.recomputable
                && !(has_clobbers || instruction.branches)
                && matches!(self.function.operands(id), [Operand { role: Role::Def(_), .. }]),
        };
        self.add_ports(&group)?;
        group.ports.end = self.ports.all.len() as u32;

        let ports: &mut [Port] = &mut self.ports.all[first_port as usize..];
        let mut fixed: RegisterSet = RegisterSet::EMPTY;
        let mut doubtful: bool = false;
        for index in 0..ports.len() {
            let port: &Port = &ports[index];
            if let Some(register) = port.registers.single() {
                doubtful |= !port.is_fixed
                    || fixed.intersects(machine.overlaps(register))
                        && ports[..index].iter().any(|other| {
                            other.span.overlaps(port.span)
                                && other
                                    .registers
                                    .single()
                                    .is_some_and(|taken| machine.overlaps(register).contains(taken))
                        });
                fixed.insert(register);
                ports[index].state = PortState::Placed(register);
            } else if port.registers.is_empty() {
                return None;
            } else if let Some(output) = port.output {
                // A value can't live in two ports at once, as `x = y - x` would ask of `x` on a two-address machine.
                let still_read = |other: &Port| {
                    other.output.is_none() && other.resident() == Some(output) && other.span.overlaps(port.span)
                };
                if ports.iter().any(still_read) {
                    ports[index].state = PortState::Detached;
                }
            }
        }
        if doubtful {
            solve(machine, self.function, &group, ports)?;
        }
        self.ports.groups.push(group);
        Some(())
    }

    fn add_ports(&mut self, group: &Group) -> Option<()> {
        let (id, point): (InstructionId, Point) = (group.instruction, group.point());
        let operands: &[Operand] = self.function.operands(id);
        let base: usize = self.function.operand_range(id).start;
        let exchanged: Option<(usize, usize)> = self.exchange(id);
        let read = |index: usize| -> Option<Value> {
            let source: usize = match exchanged {
                Some((first, second)) if index == first => second,
                Some((first, second)) if index == second => first,
                _ => index,
            };
            if let Role::Use(value) = operands.get(source)?.role { Some(value) } else { None }
        };

        // Tied uses come first, so that another use of the same value can share their port, as in `x * x`.
        let mut shareable: Option<PortId> = None;
        for (index, operand) in operands.iter().enumerate() {
            let Some(tied) = operand.tie.index() else { continue };
            let value: Value = read(tied)?;
            if self.ports.of_operand[base + tied] != UNSET || matches!(operand.role, Role::Use(_)) {
                return None;
            }
            let port: PortId = self.read_port(group, value, operands[tied].registers);
            self.ports.of_operand[base + tied] = port;
            self.ports.of_operand[base + index] = port;
            let port_registers: RegisterSet = self.ports.all[port].registers & operand.registers;
            self.ports.all[port].registers = port_registers;
            if matches!(operand.role, Role::Def(_)) && port_registers.len() > 1 {
                shareable = Some(port);
            }
        }
        for (index, operand) in operands.iter().enumerate() {
            if let (Some(value), UNSET) = (read(index), self.ports.of_operand[base + index]) {
                let shared: Option<PortId> = shareable.filter(|&port| {
                    self.ports.all[port].input == Some(value)
                        && self.ports.all[port].registers.is_subset(operand.registers)
                });
                self.ports.of_operand[base + index] =
                    shared.unwrap_or_else(|| self.read_port(group, value, operand.registers));
            }
        }
        for (index, operand) in operands.iter().enumerate() {
            let (output, start): (Option<Value>, Point) = match operand.role {
                Role::Use(_) => continue,
                Role::Def(value) => (Some(value), point + DEF),
                Role::EarlyDef(value) => (Some(value), point + USE),
                Role::Scratch => (None, point + USE),
            };
            if self.ports.of_operand[base + index] == UNSET {
                self.ports.of_operand[base + index] = self.add_port(operand.registers, None, Segment::at(start));
            }
            let id: PortId = self.ports.of_operand[base + index];
            if self.ports.all[id].output.is_some_and(|earlier| Some(earlier) != output) {
                return None;
            }
            if let Some(earlier) = output.and_then(|value| self.written_in(group, value)) {
                self.ports.all[earlier].output = None;
                self.ports.all[earlier].state = PortState::Detached;
            }
            let port: &mut Port = &mut self.ports.all[id];
            port.output = output;
            port.span.end = group.exit();
            port.state = if output.is_some() { PortState::Attached } else { PortState::Detached };
            port.is_fixed |= operand.registers.single().is_some();
        }
        Some(())
    }

    fn read_port(&mut self, group: &Group, value: Value, registers: RegisterSet) -> PortId {
        let port: PortId =
            self.add_port(registers, Some(value), Segment { start: group.entry(), end: group.point() + CLOBBER });
        self.ports.all[port].is_fixed = registers.single().is_some();
        port
    }

    fn written_in(&self, group: &Group, value: Value) -> Option<PortId> {
        (group.ports.start..self.ports.all.len() as u32)
            .map(PortId)
            .find(|&id| self.ports.all[id].output == Some(value))
    }

    fn add_port(&mut self, registers: RegisterSet, input: Option<Value>, span: Segment) -> PortId {
        let group: u32 = self.ports.groups.len() as u32;
        let state: PortState = PortState::Attached;
        self.ports.all.push(Port { registers, input, output: None, span, group, is_fixed: false, state });
        PortId(self.ports.all.len() as u32 - 1)
    }

    /// The two uses of a commutative instruction, if the second is the better one to overwrite: it is where the
    /// result is going, or it is an intermediate result and the first is not.
    fn exchange(&self, id: InstructionId) -> Option<(usize, usize)> {
        let function: &Function = self.function;
        let operands: &[Operand] = function.operands(id);
        let (result, first, second): (Value, usize, usize) = operands.iter().find_map(|operand| match operand.tie {
            Tie::Either(first, second) => Some((operand.role.value()?, usize::from(first), usize::from(second))),
            _ => None,
        })?;
        let (a, b): (&Operand, &Operand) = (operands.get(first)?, operands.get(second)?);
        let (Role::Use(left), Role::Use(right)) = (a.role, b.role) else { return None };
        let next: InstructionId = InstructionId(id.0 + 1);
        let copied: bool = next.index() < function.instruction_count()
            && function.instruction(next).copy
            && function.operands(next)[1].role == Role::Use(result);
        let goal: Value = if copied { function.operands(next)[0].role.value()? } else { result };
        let intermediate = |value: Value| self.mentions[value.index()] == 2;
        let better: bool = left != goal && (right == goal || intermediate(right) && !intermediate(left));
        // Otherwise the exchange would change which uses share a port, and so how many registers are needed.
        let named_once: bool = operands.iter().filter(|operand| [a.role, b.role].contains(&operand.role)).count() == 2;
        (better && a.registers == b.registers && named_once).then_some((first, second))
    }
}
