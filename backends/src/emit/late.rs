//! Late trees: those that are selected after allocation, on real registers.
//!
//! They go through the same reducer as all others. A value that their cover needs for itself has one use, so it takes
//! a spare register from where it is made up to there. It may also [borrow](super::borrow) other registers.

use super::arrange;
use super::borrow::{Loan, Move, StandIn};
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

/// What a tree is for, as far as that concerns the registers that it borrows.
#[derive(Clone, Copy, PartialEq)]
enum Aim {
    /// It sets this register.
    Write(Register),
    /// It goes on at this label, which follows it.
    Reach(u32),
    /// Control leaves, so nothing can be put back after it.
    Leave,
    Other,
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
    /// The symbol that it stands for in a procedure whose frame is static.
    pub static_frame: Option<i64>,
    /// The indivisible registers whose values are needed after the next tree, if that is known.
    pub live: Option<RegisterSet>,
    /// If the tree is printed in the midst of another, the spare registers that that one has taken.
    pub enclosing: Option<RegisterSet>,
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
        let root: NodeId = self.reducer.forest.apply(DriverOp::copy(ty), &operands);
        self.execute(root, Aim::Write(to))
    }

    pub fn store(&mut self, ty: Type, from: Register, to: Place) -> Result<(), Error> {
        let address: NodeId = self.address(to);
        self.store_at(ty, from, address)
    }

    pub fn store_at(&mut self, ty: Type, from: Register, address: NodeId) -> Result<(), Error> {
        if let Some(root) = self.by_class(Access::Spill, ty, from, address) {
            return self.execute(root, Aim::Other);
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
            return self.execute(root, Aim::Write(to));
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
    pub(super) fn copied(&mut self, ty: Type, register: Register) -> NodeId {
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
        self.print(root, Some(result), Aim::Write(to))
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

    /// Branches to a label that is defined right here, and so changes only the flags.
    pub fn branch_to_next(&mut self, condition: NodeId, label: u32) -> Result<(), Error> {
        let leaf: NodeId = self.reducer.forest.label(label, 0);
        let root: NodeId = self.reducer.forest.apply(DriverOp::Branch, &[condition, leaf]);
        self.execute(root, Aim::Reach(label))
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
        use DriverOp::{Branch, Call, Jump, Return};
        let op: Operator = op.into();
        let root: NodeId = self.reducer.forest.apply(op, operands);
        self.execute(
            root,
            if matches!(op, Operator::Driver(Branch | Call | Jump | Return)) { Aim::Leave } else { Aim::Other },
        )
    }

    fn execute(&mut self, root: NodeId, aim: Aim) -> Result<(), Error> {
        self.reducer.statement(&mut self.buffers.code, root, Extras::default())?;
        self.print(root, None, aim)
    }

    pub fn leaf(&mut self, ty: Type, register: Register) -> NodeId {
        let value: Value = self.buffers.code.new_value(self.target.home_holder(ty));
        self.buffers.bound.push(Some(register));
        self.reducer.forest.temp(ty, value)
    }

    pub fn address(&mut self, Place(pointer, offset): Place) -> NodeId {
        let base: NodeId = match self.buffers.base.filter(|_| pointer == DriverOp::Fp) {
            Some(register) => self.leaf(Type::Ptr, register),
            None if let Some(symbol) = self.buffers.static_frame.filter(|_| pointer == DriverOp::Fp) => {
                self.reducer.forest.add(Op::Global, symbol, &[])
            }
            None => self.reducer.forest.apply(pointer, &[]),
        };
        self.reducer.forest.offset(base, offset)
    }

    /// Prints the instructions of the tree just reduced, and forgets the tree.
    fn print(&mut self, root: NodeId, result: Option<Value>, aim: Aim) -> Result<(), Error> {
        if self.target.description.is_arranged() && self.buffers.enclosing.is_none() {
            return arrange::late_tree(self, |late| late.print_lines(root, result, aim));
        }
        self.print_lines(root, result, aim)
    }

    fn print_lines(&mut self, root: NodeId, result: Option<Value>, aim: Aim) -> Result<(), Error> {
        let (mut loan, aside): (Loan, Vec<Move>) = self.plan(root, result, aim)?;
        for &copy in &aside {
            self.copy_within(copy, loan.spares)?;
            loan.spares.insert(copy.to);
        }
        if let Some(StandIn::Operand(_, copy)) = loan.stand_in {
            self.copy_within(copy, loan.spares)?;
        }
        let mut first: usize = 0;
        for instruction in (0..self.buffers.code.function.instruction_count() as u32).map(InstructionId) {
            for &(_, register) in loan.refills.iter().filter(|(at, _)| *at == instruction) {
                for kept in aside.iter().filter(|kept| self.target.machine.overlaps(register).contains(kept.from)) {
                    self.copy_within(kept.reversed(), loan.spares)?;
                }
            }
            for &(_, copy) in loan.before.iter().filter(|(at, _)| *at == instruction) {
                self.copy_within(copy, loan.spares)?;
            }
            let Buffers { code, registers, .. } = &*self.buffers;
            let own: &[Register] = &registers[first..][..code.function.operands(instruction).len()];
            first += own.len();
            self.listing.print(self.reducer, code, code.form(instruction), own, None);
            for &(_, copy) in loan.after.iter().filter(|(at, _)| *at == instruction) {
                self.copy_within(copy, loan.spares)?;
            }
        }
        if let Aim::Reach(label) = aim {
            self.listing.define(label);
        }
        // A result in a stand-in goes to its place before that is put back, and after all the others are.
        let last: Option<Move> = if let Some(StandIn::Result(copy)) = loan.stand_in { Some(copy) } else { None };
        let overlaps = |a: Register, b: Register| self.target.machine.overlaps(a).contains(b);
        let is_lost = |kept: &Move| match aim {
            Aim::Write(written) => last.is_none() && overlaps(written, kept.from),
            aim => aim == Aim::Leave,
        };
        let (later, sooner): (Vec<Move>, Vec<Move>) = (aside.into_iter().filter(|kept| !is_lost(kept)))
            .map(Move::reversed)
            .partition(|back| last.is_some_and(|last| overlaps(last.from, back.to)));
        for copy in sooner.into_iter().chain(last).chain(later) {
            self.copy_within(copy, loan.spares)?;
        }
        self.buffers.code.clear();
        self.buffers.bound.clear();
        self.reducer.forest.clear();
        Ok(())
    }

    /// Finds the tree's registers, and the copies that put aside what it would destroy. If an operand or the result is in
    /// the way of what the cover borrows, another register stands in for it.
    fn plan(&mut self, root: NodeId, result: Option<Value>, aim: Aim) -> Result<(Loan, Vec<Move>), Error> {
        let (leaves, changed): (usize, RegisterSet) = (self.buffers.bound.len(), self.buffers.changed);
        let mut lacking: Option<Register> = match self.plan_with(None, root, result, aim) {
            Ok(plan) => return Ok(plan),
            Err(lacking) => lacking,
        };
        self.buffers.bound.truncate(leaves);
        let bound: Vec<Option<Register>> = self.buffers.bound.clone();
        for stand_in in self.stand_ins(root, result, aim) {
            (self.buffers.bound, self.buffers.changed) = (bound.clone(), changed);
            match self.plan_with(Some(stand_in), root, result, aim) {
                Ok(plan) => return Ok(plan),
                Err(register) => lacking = lacking.or(register),
            }
        }
        let (spec, tree): (&str, String) = (&self.target.description.name, self.reducer.forest.show(root, 4));
        Err(match lacking {
            Some(register) if aim == Aim::Leave => Error::new(format!(
                "the rule of `{spec}` for the late tree `{tree}` clobbers `{}`, which is in use there; let it clobber only \
                 registers that are `spare` or in no nonterminal",
                self.target.description.registers[register.index()].name
            )),
            Some(register) => self.cannot_lend(register, &tree),
            None => Error::new(format!("`{spec}` has too few `spare` registers for the late tree `{tree}`")),
        })
    }

    /// Each way to have one operand, or the result, in another register of its home.
    fn stand_ins(&self, root: NodeId, result: Option<Value>, aim: Aim) -> Vec<StandIn> {
        let Buffers { code, bound, idle, enclosing, .. } = &*self.buffers;
        let is_plain: bool = idle.is_none() && enclosing.is_none() && !self.reducer.forest.operator(root).is_copy();
        if !is_plain || !self.target.accumulators.are_lent {
            return Vec::new();
        }
        let written: Option<Register> = if let Aim::Write(register) = aim { Some(register) } else { None };
        let taken: RegisterSet =
            self.target.machine.overlaps_of(bound.iter().flatten().copied().chain(written).collect());
        let others = |value: Value| {
            let ty: Type = Type::VALUES[code.function.kind(value).index()];
            (self.target.home_holder(ty).registers - taken).iter().map(move |other| (ty, other))
        };
        let leaves = (0..).map(Value).zip(bound).filter_map(|(value, register)| Some((value, (*register)?)));
        let operands = leaves.flat_map(|(value, from)| {
            others(value).map(move |(ty, to)| StandIn::Operand(value, Move { ty, to, from }))
        });
        let results = (result.zip(written).into_iter())
            .flat_map(|(value, to)| others(value).map(move |(ty, from)| StandIn::Result(Move { ty, to, from })));
        results.chain(operands).collect()
    }

    /// It fails with the register that cannot be put aside, if that is the cause.
    fn plan_with(
        &mut self,
        stand_in: Option<StandIn>,
        root: NodeId,
        result: Option<Value>,
        aim: Aim,
    ) -> Result<(Loan, Vec<Move>), Option<Register>> {
        let (inner, lent): (Aim, Option<Register>) = match stand_in {
            Some(StandIn::Operand(value, copy)) => {
                self.buffers.bound[value.index()] = Some(copy.to);
                (aim, Some(copy.to))
            }
            Some(StandIn::Result(copy)) => (Aim::Write(copy.from), Some(copy.from)),
            None => (aim, None),
        };
        let mut loan: Loan = self.assign(root, result, inner).ok_or(None)?;
        let Target { machine, accumulators, .. } = self.target;
        if lent.is_some_and(|it| machine.overlaps_of(loan.changed).contains(it)) {
            return Err(None);
        }
        (loan.stand_in, loan.changed) = (stand_in, loan.changed | lent.into_iter().collect());
        if loan.changed.is_empty() {
            return Ok((loan, Vec::new()));
        }
        let Buffers { live, enclosing, idle, registers, .. } = &*self.buffers;
        let written: RegisterSet =
            if let Aim::Write(register) = aim { RegisterSet::only(register) } else { RegisterSet::EMPTY };
        // Only the results outlast a return. The private ones are in no register that it changes.
        let is_return: bool = self.reducer.forest.operator(root) == DriverOp::Return.into();
        let results = || machine.units_of(target::set(&self.target.description.convention.returned()));
        let live: Option<RegisterSet> = live.map(|live| if is_return { live & results() } else { live });
        let held: RegisterSet = live.map_or(accumulators.held, |live| live | accumulators.always_held)
            | machine.units_of(enclosing.unwrap_or_default());
        let refilled: RegisterSet = loan.refills.iter().map(|&(_, register)| register).collect();
        let outlasting: RegisterSet = held - machine.units_of(written);
        let needed: RegisterSet = machine.units_of(loan.changed) & (outlasting | machine.units_of(refilled));
        // `check` only warns of such a tree, since the register may never hold anything there.
        let is_excused: bool = live.is_none() && registers.is_empty();
        let overwritten: RegisterSet = match stand_in {
            Some(StandIn::Result(_)) => RegisterSet::EMPTY,
            _ => machine.overlaps_of(written) - refilled,
        };
        let found: Result<Vec<Move>, Register> = match needed.iter().next() {
            None => Ok(Vec::new()),
            Some(first) if enclosing.is_some() || idle.is_some() => Err(first),
            Some(first) if aim == Aim::Leave && machine.units_of(loan.changed).intersects(outlasting) => Err(first),
            Some(_) => self.places_aside(needed, overwritten, loan.spares),
        };
        // What is put back after the result has gone to its place must not be a part of that.
        let spoils = |kept: &Move| {
            let overlapped: RegisterSet = machine.overlaps(kept.from);
            inner != aim && lent.is_some_and(|it| overlapped.contains(it)) && overlapped.intersects(written)
        };
        match found {
            Err(_) if is_excused => Ok((loan, Vec::new())),
            Ok(aside) if aside.iter().any(spoils) => Err(None),
            found => found.map(|aside| (loan, aside)).map_err(Some),
        }
    }

    /// Finds a register for each operand of the tree just reduced. The result is wanted in the one that the tree writes.
    fn assign(&mut self, root: NodeId, result: Option<Value>, aim: Aim) -> Option<Loan> {
        let (target, Buffers { code, bound, registers, idle, changed, .. }) = (self.target, &mut *self.buffers);
        let instructions = (0..code.function.instruction_count() as u32).map(InstructionId);
        let all_operands = || instructions.clone().flat_map(|id| code.function.operands(id));
        let values = all_operands().filter_map(|operand| operand.role.value());
        let leaves: RegisterSet = target.machine.overlaps_of(values.filter_map(|it| *bound.get(it.index())?).collect());
        bound.resize(code.function.value_count(), None);
        let spare: RegisterSet = target::set(&target.description.spare) | idle.unwrap_or(RegisterSet::EMPTY);
        let is_copy: bool = self.reducer.forest.operator(root).is_copy();
        let pinned = |operand: &Operand| {
            let is_lent =
                |&register: &Register| idle.is_none() && !spare.contains(register) && has_no_spare(target, register);
            operand.registers.single().filter(is_lent)
        };
        if let (Some(value), Aim::Write(register)) = (result, aim) {
            bound[value.index()] = Some(register);
            // What is tied to the result is made in the result's register.
            for operands in instructions.clone().rev().map(|instruction| code.function.operands(instruction)) {
                for operand in operands.iter().filter(|operand| pinned(operand).is_none()) {
                    if let (Some(made), Tie::To(tied) | Tie::Either(tied, _)) = (operand.role.value(), operand.tie)
                        && let Some(source) = operands[usize::from(tied)].role.value()
                    {
                        bound[source.index()] = bound[source.index()].or(bound[made.index()]);
                    }
                }
            }
        }
        // With no home for `int`, a rule gets just the registers that it asks for, by way of copies if need be.
        let moves_operands: bool = !target.has(Type::Int) && idle.is_none() && !is_copy;
        let written: RegisterSet = if let Aim::Write(it) = aim { RegisterSet::only(it) } else { RegisterSet::EMPTY };
        // The borrowed registers that hold a value of the cover's own.
        let (mut free, mut busy, mut loan): (RegisterSet, RegisterSet, Loan) =
            (spare, RegisterSet::EMPTY, Loan::default());
        registers.clear();
        for instruction in instructions.clone() {
            let (operands, marks): (&[Operand], &Instruction) =
                (code.function.operands(instruction), code.function.instruction(instruction));
            let (mut released, first): (RegisterSet, usize) = (RegisterSet::EMPTY, registers.len());
            let clobbered: RegisterSet = target.machine.overlaps_of(marks.early_clobbers - spare);
            let (mut made, destroyed): (RegisterSet, RegisterSet) =
                (RegisterSet::EMPTY, target.machine.overlaps_of(loan.changed));
            for (index, operand) in operands.iter().enumerate() {
                let value: Option<usize> = operand.role.value().map(Value::index);
                let (known, is_use): (Option<Register>, bool) =
                    (value.and_then(|value| bound[value]), matches!(operand.role, Role::Use(_)));
                let available: RegisterSet = if matches!(operand.role, Role::Def(_)) { free | released } else { free };
                let is_early: bool = matches!(operand.role, Role::EarlyDef(_));
                let candidates = || spares_for(target, operand.registers) | operand.registers;
                // The operands of a `COPY` are in the registers that its guard has asked for.
                let pin: Option<Register> = pinned(operand)
                    .filter(|_| !is_copy || known.is_none_or(|it| !leaves.contains(it)) || !is_home(target, operand));
                let of_others = || {
                    let pins = operands.iter().filter_map(pinned);
                    target.machine.overlaps_of(registers[first..].iter().copied().chain(pins).collect())
                };
                let unused = || operand.registers - leaves - target.machine.overlaps_of(busy | made) - clobbered;
                // A value of the cover's own that finds no spare register borrows one, if it can the one that it is wanted in.
                let borrowed = || {
                    let is_apart: bool = is_early || operand.role == Role::Scratch;
                    let unused: RegisterSet = if is_apart { unused() - of_others() } else { unused() };
                    let readers =
                        all_operands().filter(|it| matches!(it.role, Role::Use(read) if Some(read.index()) == value));
                    match operand.tie.index() {
                        Some(tied) => Some(registers[first + tied]).filter(|&it| loan.changed.contains(it)),
                        // It would take a spare register only to be copied from there.
                        None if moves_operands
                            && let Some(end) = operand.role.value().and_then(|it| destination(code, it, &pinned))
                            && unused.contains(end) =>
                        {
                            Some(end)
                        }
                        None if available.intersects(candidates()) => None,
                        None => readers.filter_map(pinned).chain(unused.iter()).find(|&it| unused.contains(it)),
                    }
                };
                let may_borrow: bool = known.is_none() && idle.is_none() && target.accumulators.are_lent;
                let pin: Option<Register> = pin.or_else(|| may_borrow.then(borrowed)?);
                let overwrites = |other: &Operand| {
                    other.tie.index() == Some(index) && other.role.value().is_some_and(|it| bound[it.index()] != known)
                };
                let pin: Option<Register> =
                    match (known.filter(|_| moves_operands && pin.is_none()), operand.tie.index()) {
                        (Some(known), Some(tied)) => {
                            Some(registers[first + tied]).filter(|it| *it != known && loan.changed.contains(*it))
                        }
                        (Some(known), None)
                            if !candidates().contains(known)
                                || leaves.contains(known) && operands.iter().any(overwrites) =>
                        {
                            let taken: RegisterSet = of_others() | leaves | target.machine.overlaps_of(written);
                            let spares: RegisterSet = (free & candidates()) - marks.early_clobbers;
                            let end: Option<Register> = (operand.role.value().filter(|_| is_use))
                                .and_then(|it| destination(code, it, &pinned))
                                .filter(|&it| (unused() - of_others()).contains(it));
                            let found: Register = end
                                .into_iter()
                                .chain((spares - taken).iter())
                                .chain((unused() - taken).iter())
                                .next()?;
                            loan.spares = loan.spares | (RegisterSet::only(found) & spare);
                            Some(found)
                        }
                        _ => pin,
                    };
                let register: Register = match (known, operand.tie) {
                    _ if let Some(pin) = pin => pin,
                    (known, Tie::To(tied) | Tie::Either(tied, _)) => Some(registers[first + usize::from(tied)])
                        .filter(|&tied| known == Some(tied) || spare.contains(tied))?,
                    // Only the late trees that every spec has must work on any registers.
                    (Some(known), _) if idle.is_some() && !candidates().contains(known) => return None,
                    (Some(known), _) if idle.is_some() && is_early && registers[first..].contains(&known) => {
                        return None;
                    }
                    (Some(known), _) if clobbered.contains(known) && !is_copy => return None,
                    (Some(known), _) => known,
                    (None, _) if moves_operands && !matches!(operand.role, Role::Def(_)) => {
                        ((available & candidates()) - of_others()).iter().next()?
                    }
                    (None, _) => (available & candidates()).iter().next()?,
                };
                if let Some(leaf) = known.filter(|&it| is_use && leaves.contains(it) && destroyed.contains(it)) {
                    if busy.contains(leaf) {
                        return None;
                    }
                    loan.refills.push((instruction, leaf));
                }
                let stays: Register = known.filter(|_| pin.is_some()).unwrap_or(register);
                if pin.is_some() && known != Some(register) {
                    // It must hold no other operand, unless this instruction is done with that.
                    let is_done = |other: &Register| !is_use && registers[first..].contains(other);
                    if (leaves | target.machine.overlaps_of(busy)).contains(register) && !is_done(&register) {
                        return None;
                    }
                    loan.changed.insert(register);
                    if let Some((value, known)) = value.zip(known) {
                        let ty: Type = Type::VALUES[code.function.kind(Value(value as u32)).index()];
                        match is_use {
                            true => loan.before.push((instruction, Move { ty, to: register, from: known })),
                            false => loan.after.push((instruction, Move { ty, to: known, from: register })),
                        }
                    } else if value.is_some() {
                        made.insert(register);
                    }
                }
                if is_use {
                    busy = busy - RegisterSet::only(stays);
                }
                let taken: RegisterSet = RegisterSet::only(stays) & spare;
                (free, loan.spares) = (free - taken, loan.spares | taken);
                released = if is_use || operand.role == Role::Scratch { released | taken } else { released - taken };
                if let Some(value) = value {
                    bound[value] = Some(stays);
                }
                if !matches!(operand.role, Role::Use(_)) {
                    changed.insert(register);
                }
                registers.push(register);
            }
            *changed = *changed | marks.early_clobbers;
            if busy.intersects(clobbered) {
                return None;
            }
            (free, busy) = (free | released, busy | made);
            loan.spares = loan.spares | (marks.early_clobbers & spare);
            loan.changed = loan.changed | (marks.early_clobbers - spare);
        }
        Some(loan)
    }
}

/// The one register in which a value, or what is tied to it, is read at last, if all steps on the way can work in that.
fn destination(code: &Code, value: Value, pinned: &dyn Fn(&Operand) -> Option<Register>) -> Option<Register> {
    let mut instructions =
        (0..code.function.instruction_count() as u32).map(|id| code.function.operands(InstructionId(id)));
    let (operands, index): (&[Operand], usize) = instructions
        .find_map(|operands| Some((operands, operands.iter().position(|it| it.role == Role::Use(value))?)))?;
    pinned(&operands[index]).or_else(|| {
        let next: Value =
            operands.iter().find(|it| it.tie.index() == Some(index))?.role.value().filter(|&it| it != value)?;
        destination(code, next, pinned).filter(|&end| operands[index].registers.contains(end))
    })
}

/// Whether an operand may be anywhere in the home of some type.
fn is_home(target: &Target, operand: &Operand) -> bool {
    target.types().any(|ty| target.home_holder(ty).registers == operand.registers)
}

/// Whether no spare register can stand for this one, where a rule wants just it.
fn has_no_spare(target: &Target, register: Register) -> bool {
    let spare: RegisterSet = target::set(&target.description.spare);
    let declared = target.description.nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
    !declared
        .map(|values| target::set(&values.registers))
        .any(|set| set.intersects(spare) && set - spare == RegisterSet::only(register))
}

/// The spare registers that can stand for an operand: those of its nonterminal, and those of none.
fn spares_for(target: &Target, registers: RegisterSet) -> RegisterSet {
    let spare: RegisterSet = target::set(&target.description.spare);
    if registers.single().is_some_and(|fixed| spare.contains(fixed)) {
        return registers;
    }
    let declared = target.description.nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
    let sets = declared.map(|values| target::set(&values.registers));
    let bits = |register: Register| target.description.registers[register.index()].bits;
    let least: Option<u32> = registers.iter().map(bits).min();
    // A pair is no register for a byte, unless it has a name at that width.
    let is_wider_pair = |it: Register| {
        let names = &target.description.registers[it.index()].narrow_names;
        Some(bits(it)) > least && target.machine.units(it).len() > 1 && names.iter().all(|name| Some(name.0) != least)
    };
    let wide_enough: RegisterSet = spare.iter().filter(|&it| Some(bits(it)) >= least && !is_wider_pair(it)).collect();
    let unclaimed: RegisterSet =
        sets.clone().fold(wide_enough - target::set(&target.description.only_copied), |rest, set| rest - set);
    let with_own = |held_back: RegisterSet| {
        sets.clone().filter(|&set| set - held_back == registers).fold(unclaimed, |all, set| all | (set & spare))
    };
    let found: RegisterSet = with_own(spare);
    // The nonterminal's set may also have other reserved registers, such as the stack pointer.
    let has_none: bool = found.is_empty() && !target.accumulators.are_lent;
    if has_none { with_own(target::set(&target.description.reserved)) } else { found }
}
