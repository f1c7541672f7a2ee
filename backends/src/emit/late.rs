//! Late trees: those that are selected after allocation, on real registers.
//!
//! They go through the same reducer as all others. A value that their cover needs for itself has one use, so it takes
//! a spare register from where it is made up to there.

use super::arrange;
use super::listing::Listing;
use crate::Error;
use crate::select::code::Code;
use crate::select::reduce::{Extras, Reducer};
use crate::target::description::Description;
use crate::target::forest::NodeId;
use crate::target::spelling::Spelled;
use crate::target::{self, Target};
use selgen_allocator::{Instruction, InstructionId, Operand, Register, RegisterSet, Role, Tie, Value};
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};

/// A place in the frame: `SP` or `FP`, and an offset.
#[derive(Clone, Copy, Debug)]
pub struct Place(pub DriverOp, pub i64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Spill,
    Reload,
}

#[derive(Default)]
pub struct Buffers {
    code: Code,
    /// For each value, its register once it has one.
    bound: Vec<Option<Register>>,
    registers: Vec<Register>,
    /// Registers that hold nothing at this point, and so serve as spare ones too. None has parts.
    idle: Option<RegisterSet>,
    /// The register that `FP` stands for in a procedure whose frame has a base of its own.
    pub base: Option<Register>,
    /// The registers that late trees have changed since this was last cleared.
    pub changed: RegisterSet,
}

impl Buffers {
    pub fn with_idle(idle: RegisterSet) -> Buffers {
        Buffers { idle: Some(idle), ..Buffers::default() }
    }
}

pub struct Late<'a, 't> {
    pub target: &'a Target,
    pub reducer: &'a mut Reducer<'t>,
    pub listing: &'a mut Listing<'t>,
    pub buffers: &'a mut Buffers,
}

impl Late<'_, '_> {
    pub fn copy(&mut self, ty: Type, to: Register, from: Register) -> Result<(), Error> {
        let operands: [NodeId; 2] = [self.copied(ty, to), self.copied(ty, from)];
        self.statement(DriverOp::copy(ty), &operands)
    }

    pub fn store(&mut self, ty: Type, from: Register, to: Place) -> Result<(), Error> {
        let address: NodeId = self.address(to);
        self.store_at(ty, from, address)
    }

    pub fn store_at(&mut self, ty: Type, from: Register, address: NodeId) -> Result<(), Error> {
        if let Some(root) = self.by_class(Access::Spill, ty, from, address) {
            return self.execute(root);
        }
        let operands: [NodeId; 2] = [address, self.leaf(ty, from)];
        self.statement(Scalar::of(ty).store(), &operands)
    }

    pub fn load(&mut self, scalar: Scalar, to: Register, from: Place) -> Result<(), Error> {
        let address: NodeId = self.address(from);
        self.load_at(scalar, to, address)
    }

    pub fn load_at(&mut self, scalar: Scalar, to: Register, address: NodeId) -> Result<(), Error> {
        if scalar.stored() == scalar.ty()
            && let Some(root) = self.by_class(Access::Reload, scalar.ty(), to, address)
        {
            return self.execute(root);
        }
        let root: NodeId = self.reducer.forest.apply(scalar.load(), &[address]);
        self.compute(root, scalar.ty(), to)
    }

    /// A spill or a reload as a `COPY`, if the spec has a rule for that on this register.
    pub fn by_class(&mut self, access: Access, ty: Type, register: Register, address: NodeId) -> Option<NodeId> {
        if !self.target.description.has_classes {
            return None;
        }
        let (memory, leaf): (NodeId, NodeId) =
            (self.reducer.forest.apply(Scalar::of(ty).load(), &[address]), self.copied(ty, register));
        let operands: [NodeId; 2] = if access == Access::Spill { [memory, leaf] } else { [leaf, memory] };
        let root: NodeId = self.reducer.forest.apply(DriverOp::copy(ty), &operands);
        Some(root).filter(|&root| self.reducer.covers(root))
    }

    /// A register as an operand of a `COPY`.
    fn copied(&mut self, ty: Type, register: Register) -> NodeId {
        let leaf: NodeId = self.leaf(ty, register);
        if self.target.description.has_classes { self.reducer.forest.reveal(leaf, register) } else { leaf }
    }

    pub fn load_address(&mut self, to: Register, Place(pointer, offset): Place) -> Result<(), Error> {
        let Some(base) = self.buffers.base.filter(|_| pointer == DriverOp::Fp) else {
            let address: NodeId = self.address(Place(pointer, offset));
            return self.compute(address, Type::Ptr, to);
        };
        // The base is an ordinary register, and the rule that adds to one may overwrite it.
        self.copy(Type::Ptr, to, base)?;
        let operands: [NodeId; 2] = [self.leaf(Type::Ptr, to), self.reducer.forest.constant(offset)];
        let address: NodeId = self.reducer.forest.apply(Op::AddP, &operands);
        self.compute(address, Type::Ptr, to)
    }

    /// Puts the value of a tree, which is not just a register, in `to`.
    pub fn compute(&mut self, root: NodeId, ty: Type, to: Register) -> Result<(), Error> {
        let result: Value = self.reducer.value(&mut self.buffers.code, root, ty)?;
        self.print(root, Some((result, to)))
    }

    pub fn jump(&mut self, label: u32, distance: u64) -> Result<(), Error> {
        let label: NodeId = self.reducer.forest.label(label, distance);
        self.statement(DriverOp::Jump, &[label])
    }

    /// Branches to a label nearby.
    pub fn branch(&mut self, condition: NodeId, label: u32) -> Result<(), Error> {
        let label: NodeId = self.reducer.forest.label(label, 0);
        self.statement(DriverOp::Branch, &[condition, label])
    }

    /// Prints the lines that switch the way of rounding reals, with the other way kept at a place.
    pub fn switch_rounding(&mut self, lines: &Spelled, Place(pointer, offset): Place) {
        let Description { convention, views, .. } = &self.target.description;
        let frame_pointer: Option<Register> = self.buffers.base.or(convention.frame_pointer);
        let base: Register = frame_pointer.filter(|_| pointer == DriverOp::Fp).unwrap_or(convention.stack_pointer);
        self.listing.spelled(lines, &[&views[0][base.index()], &offset]);
    }

    /// Adds to the stack pointer, unless there is nothing to add.
    pub fn adjust(&mut self, bytes: i64) -> Result<(), Error> {
        if bytes == 0 { Ok(()) } else { self.with_constant(DriverOp::Adjust, bytes) }
    }

    pub fn with_constant(&mut self, op: DriverOp, constant: i64) -> Result<(), Error> {
        let constant: NodeId = self.reducer.forest.constant(constant);
        self.statement(op, &[constant])
    }

    pub fn with_list(&mut self, op: DriverOp, registers: &[Register]) -> Result<(), Error> {
        registers.clone_into(&mut self.reducer.forest.list);
        let list: NodeId = self.reducer.forest.add(DriverOp::Registers, registers.len() as i64, &[]);
        self.statement(op, &[list])
    }

    pub fn statement(&mut self, op: impl Into<Operator>, operands: &[NodeId]) -> Result<(), Error> {
        let root: NodeId = self.reducer.forest.apply(op, operands);
        self.execute(root)
    }

    fn execute(&mut self, root: NodeId) -> Result<(), Error> {
        self.reducer.statement(&mut self.buffers.code, root, Extras::default())?;
        self.print(root, None)
    }

    pub fn leaf(&mut self, ty: Type, register: Register) -> NodeId {
        let value: Value = self.buffers.code.new_value(self.target.home_holder(ty));
        self.buffers.bound.push(Some(register));
        self.reducer.forest.temp(ty, value)
    }

    pub fn address(&mut self, Place(pointer, offset): Place) -> NodeId {
        let base: NodeId = match self.buffers.base.filter(|_| pointer == DriverOp::Fp) {
            Some(register) => self.leaf(Type::Ptr, register),
            None => self.reducer.forest.apply(pointer, &[]),
        };
        self.reducer.forest.offset(base, offset)
    }

    /// Prints the instructions of the tree just reduced, with its result in the register given, and forgets the tree.
    fn print(&mut self, root: NodeId, result: Option<(Value, Register)>) -> Result<(), Error> {
        if self.target.description.is_arranged() {
            return arrange::late_tree(self, |late| late.print_lines(root, result));
        }
        self.print_lines(root, result)
    }

    fn print_lines(&mut self, root: NodeId, result: Option<(Value, Register)>) -> Result<(), Error> {
        let Buffers { code, bound, registers, idle, changed, .. } = &mut *self.buffers;
        let instructions = (0..code.function.instruction_count() as u32).map(InstructionId);
        bound.resize(code.function.value_count(), None);
        let spare: RegisterSet = target::set(&self.target.description.spare) | idle.unwrap_or(RegisterSet::EMPTY);
        let mut free: RegisterSet = spare;
        if let Some((value, register)) = result {
            bound[value.index()] = Some(register);
            // What is tied to the result is made in the result's register.
            for operands in instructions.clone().rev().map(|instruction| code.function.operands(instruction)) {
                for operand in operands {
                    if let (Some(made), Tie::To(tied) | Tie::Either(tied, _)) = (operand.role.value(), operand.tie)
                        && let Some(source) = operands[usize::from(tied)].role.value()
                    {
                        bound[source.index()] = bound[source.index()].or(bound[made.index()]);
                    }
                }
            }
        }
        for instruction in instructions {
            let (operands, marks): (&[Operand], &Instruction) =
                (code.function.operands(instruction), code.function.instruction(instruction));
            let mut released: RegisterSet = RegisterSet::EMPTY;
            registers.clear();
            for operand in operands {
                let value: Option<usize> = operand.role.value().map(Value::index);
                let available: RegisterSet = if matches!(operand.role, Role::Def(_)) { free | released } else { free };
                let is_early: bool = matches!(operand.role, Role::EarlyDef(_));
                let candidates = || spares_for(self.target, operand.registers) | operand.registers;
                let register: Option<Register> = match (value.and_then(|value| bound[value]), operand.tie) {
                    (known, Tie::To(tied) | Tie::Either(tied, _)) => {
                        Some(registers[usize::from(tied)]).filter(|&tied| known == Some(tied) || spare.contains(tied))
                    }
                    // Only the late trees that every spec has must work on any registers.
                    (Some(known), _) if idle.is_some() && !candidates().contains(known) => None,
                    (Some(known), _) if idle.is_some() && is_early && registers.contains(&known) => None,
                    (Some(known), _) => Some(known),
                    (None, _) => (available & candidates()).iter().next(),
                };
                let Some(register) = register.filter(|_| marks.early_clobbers.is_subset(spare)) else {
                    let (spec, tree): (&str, String) =
                        (&self.target.description.name, self.reducer.forest.show(root, 4));
                    return Err(Error::new(format!(
                        "`{spec}` has too few `spare` registers for the late tree `{tree}`"
                    )));
                };
                let taken: RegisterSet = RegisterSet::only(register) & spare;
                free = free - taken;
                released = if matches!(operand.role, Role::Use(_) | Role::Scratch) {
                    released | taken
                } else {
                    released - taken
                };
                if let Some(value) = value {
                    bound[value] = Some(register);
                }
                if !matches!(operand.role, Role::Use(_)) {
                    changed.insert(register);
                }
                registers.push(register);
            }
            *changed = *changed | marks.early_clobbers;
            free = free | released;
            self.listing.print(self.reducer, code, code.form(instruction), registers, None);
        }
        code.clear();
        bound.clear();
        self.reducer.forest.clear();
        Ok(())
    }
}

/// The spare registers that can stand for an operand: those of its nonterminal, and those of none.
fn spares_for(target: &Target, registers: RegisterSet) -> RegisterSet {
    let spare: RegisterSet = target::set(&target.description.spare);
    if registers.single().is_some_and(|fixed| spare.contains(fixed)) {
        return registers;
    }
    let declared = target.description.nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
    let sets = declared.map(|values| target::set(&values.registers));
    let unclaimed: RegisterSet = sets.clone().fold(spare, |rest, set| rest - set);
    sets.filter(|&set| set - spare == registers).fold(unclaimed, |all, set| all | (set & spare))
}
