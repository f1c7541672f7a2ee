//! Local allocation: a short cut for functions in which no value outlives its block, as when all variables are in memory.
//!
//! Such a function falls into *stretches* between points where nothing is live, and each can be allocated alone. One
//! backward scan gives a value a register at its last use and frees it at its definition. The scan succeeds only if
//! the stretch needs no edit at all, so it gives up nothing in quality. The few stretches where it fails are gathered
//! into a small function for the global allocator. Without the scan, `-O0` takes up to half as long again.

use std::ops::Range;

use crate::allocate_globally;
use crate::allocation::{Allocation, Edit, Unsatisfiable};
use crate::function::{Function, Instruction, InstructionId, Operand, Role, Tie, Value};
use crate::liveness::SHARED_VISITS;
use crate::machine::{Machine, Register, RegisterSet};

/// A partial allocation, and the instructions that it leaves open.
pub(crate) struct Partial {
    allocation: Allocation,
    /// Last first.
    hard: Vec<Range<u32>>,
}

/// Returns nothing if some block reads a value that it has not written.
pub(crate) fn scan(machine: &Machine, function: &Function) -> Option<Partial> {
    let mut scanner: Scanner<'_> = Scanner {
        machine,
        preferences: preferences(function)?,
        places: vec![None; function.value_count()],
        held: RegisterSet::EMPTY,
        preserved: machine.overlaps_of(machine.preserved()),
    };
    let mut allocation: Allocation = Allocation::blank(function);
    let mut hard: Vec<Range<u32>> = Vec::new();
    let mut live: Vec<bool> = Vec::new();
    let mut end: u32 = function.instruction_count() as u32;
    let mut used: RegisterSet = RegisterSet::EMPTY;
    let mut next: u32 = end;
    while next > 0 {
        next -= 1;
        let id: InstructionId = InstructionId(next);
        let (instruction, operands): (&Instruction, &[Operand]) = (function.instruction(id), function.operands(id));
        let registers: &mut [Register] = &mut allocation.registers[function.operand_range(id)];
        if let Some(kept) = scanner.step(instruction, operands, registers) {
            allocation.kept[id.index()] = kept;
            if kept {
                used = used | registers.iter().copied().collect() | instruction.clobbers | instruction.early_clobbers;
            }
            if !scanner.held.is_empty() {
                continue;
            }
            allocation.used = allocation.used | used;
        } else {
            live.resize(function.value_count(), false);
            next = start_of_stretch(function, next, end, &mut live);
            for id in (next..end).map(InstructionId) {
                for value in function.operands(id).iter().filter_map(|operand| operand.role.value()) {
                    scanner.places[value.index()] = None;
                }
            }
            scanner.held = RegisterSet::EMPTY;
            hard.push(next..end);
        }
        (end, used) = (next, RegisterSet::EMPTY);
    }
    allocation.used = machine.units_of(allocation.used);
    Some(Partial { allocation, hard })
}

/// For each value, the registers where its definition can leave it with no edit.
fn preferences(function: &Function) -> Option<Vec<RegisterSet>> {
    let mut preferences: Vec<RegisterSet> = vec![RegisterSet::EMPTY; function.value_count()];
    // For each value, one more than the number of the block that wrote it last.
    let mut written_in: Vec<u32> = vec![0; function.value_count()];
    for block in function.blocks() {
        for operands in function.instructions(block).map(|id| function.operands(id)) {
            let is_foreign = |value: Value| written_in[value.index()] != block.0 + 1;
            if operands.iter().any(|operand| matches!(operand.role, Role::Use(value) if is_foreign(value))) {
                return None;
            }
            for operand in operands {
                let (Role::Def(value) | Role::EarlyDef(value)) = operand.role else { continue };
                let source: Option<Value> = operand.tie.index().and_then(|tied| operands.get(tied)?.role.value());
                written_in[value.index()] = block.0 + 1;
                preferences[value.index()] =
                    operand.registers & source.map_or(operand.registers, |v| preferences[v.index()]);
            }
        }
    }
    Some(preferences)
}

/// The last instruction up to `inside` before which nothing is live, given that nothing is before `end`.
fn start_of_stretch(function: &Function, inside: u32, end: u32, live: &mut [bool]) -> u32 {
    let mut count: usize = 0;
    for id in (0..end).rev().map(InstructionId) {
        for reading in [false, true] {
            let operands = function.operands(id).iter().filter(|o| matches!(o.role, Role::Use(_)) == reading);
            for value in operands.filter_map(|operand| operand.role.value()) {
                count += usize::from(reading);
                count -= usize::from(std::mem::replace(&mut live[value.index()], reading));
            }
        }
        if count == 0 && id.0 <= inside {
            return id.0;
        }
    }
    0
}

struct Scanner<'a> {
    machine: &'a Machine,
    preferences: Vec<RegisterSet>,
    /// The register of each value that is live.
    places: Vec<Option<Register>>,
    held: RegisterSet,
    preserved: RegisterSet,
}

impl Scanner<'_> {
    fn pick(&self, registers: RegisterSet) -> Option<Register> {
        (registers - self.preserved).iter().next().or_else(|| registers.iter().next())
    }

    /// Steps back over an instruction, and says whether it is kept. Returns nothing if it would need an edit.
    fn step(&mut self, instruction: &Instruction, operands: &[Operand], registers: &mut [Register]) -> Option<bool> {
        let machine: &Machine = self.machine;
        let clobbers: RegisterSet = instruction.clobbers | instruction.early_clobbers;
        if let [Operand { role: Role::Def(value), .. }, rest @ ..] = operands
            && self.places[value.index()].is_none()
            && (instruction.copy || instruction.recomputable && rest.is_empty() && clobbers.is_empty())
        {
            return Some(false);
        }

        // What is written, what of that is written early, and what is clobbered early, with all that they overlap.
        let mut written: RegisterSet = RegisterSet::EMPTY;
        let mut early: RegisterSet = RegisterSet::EMPTY;
        let spoilt: RegisterSet = machine.overlaps_of(instruction.early_clobbers);
        for (operand, register) in operands.iter().zip(&mut *registers) {
            let is_early: bool = match operand.role {
                Role::Use(_) => continue,
                Role::Def(_) => false,
                Role::EarlyDef(_) | Role::Scratch => true,
            };
            let mut choices: RegisterSet = operand.registers - written;
            if operand.registers.single().is_none() {
                choices =
                    choices - if is_early || operand.tie != Tie::None { machine.overlaps_of(clobbers) } else { spoilt };
            }
            *register = match operand.role.value().and_then(|value| self.places[value.index()].take()) {
                Some(place) => {
                    self.held = self.held - RegisterSet::only(place);
                    if !choices.contains(place) {
                        return None;
                    }
                    place
                }
                None => self.pick(choices - machine.overlaps_of(self.held))?,
            };
            written = written | machine.overlaps(*register);
            if is_early {
                early = early | machine.overlaps(*register);
            }
        }
        if !clobbers.is_empty() && machine.overlaps_of(self.held).intersects(clobbers) {
            return None;
        }

        // Tied uses have no choice, and fixed ones have none either, so they go before the others.
        let mut tied_uses: u64 = 0;
        for (index, operand) in operands.iter().enumerate() {
            let Some(tied) = operand.tie.index() else { continue };
            let Operand { role: Role::Use(value), registers: allowed, .. } = *operands.get(tied)? else { return None };
            if tied >= 64 || !allowed.contains(registers[index]) || self.places[value.index()].is_some() {
                return None;
            }
            tied_uses |= 1 << tied;
            registers[tied] = registers[index];
            self.hold(value, registers[index]);
        }
        for fixed in [true, false] {
            for (index, operand) in operands.iter().enumerate() {
                let Role::Use(value) = operand.role else { continue };
                if operand.registers.single().is_some() != fixed || index < 64 && tied_uses >> index & 1 != 0 {
                    continue;
                }
                let choices: RegisterSet = operand.registers - if fixed { early } else { early | spoilt };
                registers[index] = match self.places[value.index()] {
                    Some(place) if choices.contains(place) => place,
                    Some(_) => return None,
                    None => {
                        // Many machines have a shorter form of an instruction whose result replaces an operand.
                        let free: RegisterSet =
                            (choices & self.preferences[value.index()]) - machine.overlaps_of(self.held);
                        self.pick(free & written).or_else(|| self.pick(free))?
                    }
                };
                self.hold(value, registers[index]);
            }
        }
        Some(!instruction.copy)
    }

    fn hold(&mut self, value: Value, register: Register) {
        self.places[value.index()] = Some(register);
        self.held.insert(register);
    }
}

impl Partial {
    /// Has the global allocator do the stretches that are left, as one block.
    pub fn finish(self, machine: &Machine, function: &Function) -> Result<Allocation, Unsatisfiable> {
        let Partial { mut allocation, hard }: Partial = self;
        if hard.is_empty() {
            return Ok(allocation);
        }
        let originals: Vec<InstructionId> = hard.into_iter().rev().flatten().map(InstructionId).collect();
        let mut rest: Function = Function::default();
        let mut renamed: Vec<Option<Value>> = vec![None; function.value_count()];
        let mut operands: Vec<Operand> = Vec::new();
        for &id in &originals {
            operands.clear();
            operands.extend_from_slice(function.operands(id));
            for operand in &mut operands {
                if let Role::Use(value) | Role::Def(value) | Role::EarlyDef(value) = &mut operand.role {
                    let add = || rest.add_value(function.kind(*value), function.registers(*value));
                    *value = *renamed[value.index()].get_or_insert_with(add);
                }
            }
            // Nothing is live after a branch here, so no edit can follow one.
            rest.push(Instruction { branches: false, ..*function.instruction(id) }, &operands);
        }
        rest.end_block(&[]);
        let part: Allocation = allocate_globally(machine, &rest, SHARED_VISITS)
            .map_err(|Unsatisfiable(id)| Unsatisfiable(originals[id.index()]))?;
        for (id, &original) in (0..).map(InstructionId).zip(&originals) {
            allocation.registers[function.operand_range(original)].copy_from_slice(part.registers(&rest, id));
            allocation.kept[original.index()] = part.kept[id.index()];
            allocation.edit_ranges[original.index()] = part.edit_ranges[id.index()];
        }
        allocation.used = allocation.used | part.used;
        allocation.slots = part.slots;
        allocation.edits = part.edits;
        for edit in &mut allocation.edits {
            if let Edit::Recompute { instruction, .. } = edit {
                *instruction = originals[instruction.index()];
            }
        }
        Ok(allocation)
    }
}
