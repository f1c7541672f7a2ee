//! Checks an allocation by running it on symbols. It shares nothing with the allocator but the input and output.
//!
//! The state says, for each register, slot and recomputable instruction, which values it is sure to hold. Where paths
//! meet, only what holds on all of them remains. A value that has not been written yet is held everywhere, since
//! anything will do for it. Every use must find its value in its register. The state is dense, so this is for tests.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocation::{Allocation, Edit, Slot};
use crate::function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
use crate::machine::{Kind, Machine, Register, RegisterSet};

/// Says what is wrong with an allocation, if anything.
pub fn check(machine: &Machine, function: &Function, allocation: &Allocation) -> Result<(), String> {
    let checker: Checker<'_> = Checker::new(machine, function, allocation);
    for block in function.blocks() {
        checker.check_form(block)?;
    }
    let mut everything: FixedBitSet = FixedBitSet::with_capacity(function.value_count());
    everything.insert_range(..);
    let places: usize = machine.register_count() + allocation.slots.len() + checker.constants.len();
    let mut states: Vec<Option<State>> = vec![None; function.block_count()];
    let mut pending: FixedBitSet = FixedBitSet::with_capacity(function.block_count());
    if let Some(entry) = states.first_mut() {
        *entry = Some(State { held: vec![everything.clone(); places], unwritten: everything });
        pending.insert(0);
    }
    // States only shrink, so a use that fails on the way would fail at the fixed point too.
    while let Some(index) = pending.minimum() {
        pending.remove(index);
        let block: BlockId = BlockId(index as u32);
        let mut state: State = states[index].clone().expect("a pending block has been reached");
        checker.run_block(block, &mut state)?;
        for &to in function.successors(block) {
            let mut arriving: State = state.clone();
            for edge in allocation.edges.iter().filter(|edge| (edge.from, edge.to) == (block, to)) {
                checker.run_edits(&edge.edits, &mut arriving);
            }
            if let Some(known) = &states[to.index()] {
                arriving.meet(known);
            }
            if states[to.index()].as_ref() != Some(&arriving) {
                states[to.index()] = Some(arriving);
                pending.insert(to.index());
            }
        }
    }
    Ok(())
}

#[derive(Clone, PartialEq)]
struct State {
    /// By register, then by slot, then by recomputable instruction.
    held: Vec<FixedBitSet>,
    unwritten: FixedBitSet,
}

impl State {
    fn meet(&mut self, other: &State) {
        self.unwritten.intersect_with(&other.unwritten);
        self.held.iter_mut().zip(&other.held).for_each(|(own, other)| own.intersect_with(other));
    }

    fn forget(&mut self, value: Value) {
        self.unwritten.remove(value.index());
        self.held.iter_mut().for_each(|values| values.remove(value.index()));
    }
}

struct Checker<'a> {
    machine: &'a Machine,
    function: &'a Function,
    allocation: &'a Allocation,
    /// The place that stands for each instruction that is recomputed somewhere.
    constants: FxHashMap<InstructionId, usize>,
    /// The values that an edit of each kind carries.
    of_kind: FxHashMap<Kind, FixedBitSet>,
    /// The registers that any of those, or any operand that names one, allows.
    fit_for: FxHashMap<Kind, RegisterSet>,
}

fn require(holds: bool, place: impl std::fmt::Debug, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("{place:?}: {fault}")) }
}

impl<'a> Checker<'a> {
    fn new(machine: &'a Machine, function: &'a Function, allocation: &'a Allocation) -> Checker<'a> {
        let mut constants: FxHashMap<InstructionId, usize> = FxHashMap::default();
        for edit in allocation.edits.iter().chain(allocation.edges.iter().flat_map(|edge| &edge.edits)) {
            if let Edit::Recompute { instruction, .. } = *edit {
                let place: usize = machine.register_count() + allocation.slots.len() + constants.len();
                constants.entry(instruction).or_insert(place);
            }
        }
        let mut of_kind: FxHashMap<Kind, FixedBitSet> = FxHashMap::default();
        let mut fit_for: FxHashMap<Kind, RegisterSet> = FxHashMap::default();
        let values = (0..function.value_count() as u32).map(|value| (Value(value), function.registers(Value(value))));
        let named =
            function.all_operands().iter().filter_map(|operand| Some((operand.role.value()?, operand.registers)));
        let kinds: FxHashSet<Kind> = values.clone().map(|(value, _)| function.kind(value)).collect();
        for (value, registers) in values.chain(named) {
            for &kind in kinds.iter().filter(|&&kind| machine.carries(kind, function.kind(value))) {
                of_kind.entry(kind).or_default().grow_and_insert(value.index());
                let fit: &mut RegisterSet = fit_for.entry(kind).or_default();
                *fit = *fit | registers;
            }
        }
        Checker { machine, function, allocation, constants, of_kind, fit_for }
    }

    /// Checks all that doesn't depend on the path taken.
    fn check_form(&self, block: BlockId) -> Result<(), String> {
        let mut has_branched: bool = false;
        for id in self.function.instructions(block) {
            let instruction: &Instruction = self.function.instruction(id);
            let edits: &[Edit] = self.allocation.before(id);
            require(!has_branched, id, "an instruction follows a branch")?;
            edits.iter().try_for_each(|edit| self.check_edit(*edit))?;
            has_branched |= instruction.branches;
            if self.allocation.is_kept(id) {
                require(!instruction.copy, id, "a copy is kept")?;
                self.check_operands(id)?;
            } else {
                require(instruction.copy || self.constant_operand(id).is_some(), id, "the instruction is dropped")?;
            }
        }
        require(!has_branched || self.allocation.at_end(block).is_empty(), block, "an edit follows a branch")?;
        let on_edges = self.allocation.edges.iter().filter(|edge| edge.from == block).flat_map(|edge| &edge.edits);
        self.allocation.at_end(block).iter().chain(on_edges).try_for_each(|edit| self.check_edit(*edit))
    }

    fn constant_operand(&self, id: InstructionId) -> Option<&Operand> {
        match self.function.operands(id) {
            [only @ Operand { role: Role::Def(_), .. }] if self.function.instruction(id).recomputable => Some(only),
            _ => None,
        }
    }

    fn is_reported(&self, registers: RegisterSet) -> bool {
        self.machine.units_of(registers).is_subset(self.allocation.used)
    }

    fn check_edit(&self, edit: Edit) -> Result<(), String> {
        let fits = |kind: Kind, register: Register| {
            self.fit_for.get(&kind).is_some_and(|fit| fit.contains(register))
                && self.is_reported(RegisterSet::only(register))
        };
        let sound: bool = match edit {
            Edit::Move { kind, from, to } => {
                fits(kind, from) && fits(kind, to) && !self.machine.overlaps(from).contains(to)
            }
            Edit::Spill { kind, from: register, to: slot } | Edit::Reload { kind, from: slot, to: register } => {
                fits(kind, register) && self.allocation.slots.get(slot.index()) == Some(&kind)
            }
            Edit::Recompute { instruction, to } => {
                self.constant_operand(instruction).is_some_and(|operand| operand.registers.contains(to))
                    && self.is_reported(RegisterSet::only(to))
            }
        };
        require(sound, edit, "the edit has a register or slot that it may not")
    }

    fn check_operands(&self, id: InstructionId) -> Result<(), String> {
        let instruction: &Instruction = self.function.instruction(id);
        let (operands, registers): (&[Operand], &[Register]) =
            (self.function.operands(id), self.allocation.registers(self.function, id));
        let all: RegisterSet = registers.iter().copied().collect();
        let touched: RegisterSet = all | instruction.clobbers | instruction.early_clobbers;
        require(self.is_reported(touched), id, "a register is not reported as used")?;
        for (index, (operand, &register)) in operands.iter().zip(registers).enumerate() {
            require(operand.registers.contains(register), id, "an operand is outside its registers")?;
            let tied: Option<usize> = operand.tie.index();
            require(tied.is_none_or(|other| registers[other] == register), id, "a tie is broken")?;
            let overlaps: RegisterSet = self.machine.overlaps(register);
            let early: bool = matches!(operand.role, Role::EarlyDef(_) | Role::Scratch);
            let fixed: bool = [Some(index), tied].into_iter().flatten().any(|i| operands[i].registers.len() == 1)
                || operands.iter().any(|other| other.registers.len() == 1 && other.tie.index() == Some(index));
            let clobbered: bool =
                overlaps.intersects(instruction.early_clobbers) || early && overlaps.intersects(instruction.clobbers);
            require(fixed || !clobbered, id, "an operand is in a clobbered register")?;
            if matches!(operand.role, Role::Use(_)) {
                continue;
            }
            for (other, (other_operand, &other_register)) in operands.iter().zip(registers).enumerate() {
                let may_share: bool =
                    other == index || Some(other) == tied || !early && matches!(other_operand.role, Role::Use(_));
                require(may_share || !overlaps.contains(other_register), id, "a written operand overlaps another")?;
            }
        }
        Ok(())
    }

    fn run_block(&self, block: BlockId, state: &mut State) -> Result<(), String> {
        for id in self.function.instructions(block) {
            self.run_edits(self.allocation.before(id), state);
            let operands: &[Operand] = self.function.operands(id);
            if let (true, [Operand { role: Role::Def(to), .. }, Operand { role: Role::Use(from), .. }]) =
                (self.function.instruction(id).copy, operands)
            {
                for values in state.held.iter_mut().chain([&mut state.unwritten]) {
                    values.set(to.index(), values[from.index()]);
                }
                continue;
            }
            if self.allocation.is_kept(id) {
                self.run_instruction(id, state)?;
            } else {
                operands.iter().filter_map(|operand| operand.role.value()).for_each(|value| state.forget(value));
            }
            if let (Some(&place), Some(value)) =
                (self.constants.get(&id), operands.first().and_then(|o| o.role.value()))
            {
                state.held[place].insert(value.index());
            }
        }
        self.run_edits(self.allocation.at_end(block), state);
        Ok(())
    }

    fn run_instruction(&self, id: InstructionId, state: &mut State) -> Result<(), String> {
        let instruction: &Instruction = self.function.instruction(id);
        let (operands, registers): (&[Operand], &[Register]) =
            (self.function.operands(id), self.allocation.registers(self.function, id));
        let all_found = |registers: &[Register]| {
            operands.iter().zip(registers).all(|(operand, register)| match operand.role {
                Role::Use(value) => state.held[register.index()].contains(value.index()),
                _ => true,
            })
        };
        let found_exchanged = |operand: &Operand| {
            let Tie::Either(first, second) = operand.tie else { return false };
            let mut exchanged: Vec<Register> = registers.to_vec();
            exchanged.swap(usize::from(first), usize::from(second));
            all_found(&exchanged)
        };
        require(all_found(registers) || operands.iter().any(found_exchanged), id, "a use doesn't find its value")?;
        self.destroy(instruction.clobbers | instruction.early_clobbers, state);
        for (operand, &register) in operands.iter().zip(registers) {
            if !matches!(operand.role, Role::Use(_)) {
                self.destroy(RegisterSet::only(register), state);
            }
            if let Role::Def(value) | Role::EarlyDef(value) = operand.role {
                state.forget(value);
                state.held[register.index()].insert(value.index());
            }
        }
        Ok(())
    }

    fn destroy(&self, registers: RegisterSet, state: &mut State) {
        for register in self.machine.overlaps_of(registers).iter() {
            state.held[register.index()].clone_from(&state.unwritten);
        }
    }

    fn run_edits(&self, edits: &[Edit], state: &mut State) {
        let place = |slot: Slot| self.machine.register_count() + slot.index();
        for edit in edits {
            let (kind, from, to): (Option<Kind>, usize, usize) = match *edit {
                Edit::Move { kind, from, to } => (Some(kind), from.index(), to.index()),
                Edit::Spill { kind, from, to } => (Some(kind), from.index(), place(to)),
                Edit::Reload { kind, from, to } => (Some(kind), place(from), to.index()),
                Edit::Recompute { instruction, to } => (None, self.constants[&instruction], to.index()),
            };
            let mut carried: FixedBitSet = state.held[from].clone();
            if let Some(kind) = kind {
                carried.intersect_with(&self.of_kind[&kind]);
            }
            carried.union_with(&state.unwritten);
            if to < self.machine.register_count() {
                self.destroy(RegisterSet::only(Register(to as u8)), state);
            }
            state.held[to] = carried;
        }
    }
}
