//! Both sides of a call: passing and receiving arguments and results, which [`crate::abi::lower`] has placed.
//!
//! Pushed arguments are popped late, several calls' at once, and always before the end of their block.

use super::{Lowerer, unprepared};
use crate::Error;
use crate::abi::bits::{self, Part, Trees};
use crate::abi::convention::{low_part, stack_size, written_bytes};
use crate::abi::entry_points;
use crate::abi::placement::{Placement, Signature, place};
use crate::select::arrange::{self, Store};
use crate::select::code::Form;
use crate::select::reduce::Extras;
use crate::target::Holder;
use crate::target::capabilities::Capabilities;
use crate::target::description::{Convention, Routine, Values};
use crate::target::forest::{Forest, NodeId};
use selgen_allocator::{Instruction, Operand, Register, RegisterSet, Role, Value};
use selgen_ir::tree::{self, Call, Callee, Param, Passed, Passing, Referent};
use selgen_ir::{Family, Layout, Op, Scalar, TempId, Type};
use selgen_operators::DriverOp;
use std::ops::Range;

/// The most bytes of old arguments that wait on the stack.
const MOST_UNPOPPED: u32 = 32;

/// An argument. A tree of the IR is built only when its turn comes, since pushes move the stack pointer.
#[derive(Clone, Copy)]
enum Source {
    Ir(tree::NodeId),
    Computed(NodeId),
}

fn fixed(role: Role, register: Register) -> Operand {
    Operand::new(role, RegisterSet::only(register))
}

/// The register of a placed result.
fn register_of(passing: Passing) -> Result<Register, Error> {
    if let Passing::Register(number) = passing { Ok(Register(number)) } else { Err(unprepared()) }
}

/// Builds the conversions for a call in a `rewrite` rule, which come too late to be legalised.
struct Conversions<'a> {
    forest: &'a mut Forest,
    capabilities: &'a Capabilities<'a>,
}

impl Trees for Conversions<'_> {
    type Node = NodeId;

    fn type_of(&self, node: NodeId) -> Type {
        self.forest.operator(node).result()
    }

    fn integer(&mut self, ty: Type, value: i64) -> NodeId {
        self.forest.add(Op::constant(ty), ty.signed(value), &[])
    }

    /// A spec need only convert between each of its integer types and `int`.
    fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        let (family, from, to): (Family, Type, Type) = (op.family(), op.ty(), op.result());
        let is_resize: bool = matches!(family, Family::Sext | Family::Zext | Family::Trunc);
        if !is_resize || from == Type::Int || to == Type::Int || self.capabilities.has(op) {
            return self.forest.apply(op, operands);
        }
        let (layout, widen): (Layout, Family) =
            (self.capabilities.target.layout(), if family == Family::Sext { family } else { Family::Zext });
        let int: NodeId = bits::recast(self, &layout, operands[0], Type::Int, widen);
        bits::recast(self, &layout, int, to, widen)
    }
}

impl<'a> Lowerer<'a, '_> {
    fn convention(&self) -> &'a Convention {
        &self.target.description.convention
    }

    fn new_value(&mut self, ty: Type) -> Value {
        self.code.new_value(self.target.home_holder(ty))
    }

    /// Whether an argument is a real that travels as bits in a pointer's register.
    fn is_bits(&self, scalar: Scalar, register: Register) -> bool {
        scalar == Scalar::Real
            && self.target.moves_bits()
            && !self.convention().arguments[Type::Real.index()].contains(&register)
    }

    /// Takes the parameters and the static link from where the caller put them.
    pub(super) fn receive(&mut self) -> Result<(), Error> {
        let mut operands: Vec<Operand> = Vec::new();
        // Each parameter that is wanted, and the value in which it arrives.
        let mut unfinished: Vec<(Param, Value)> = Vec::new();
        for (&param, &is_read) in self.procedure.params.iter().zip(&self.frame.reads_parameter) {
            let mut value: Value = self.value_of(param.temp);
            if !is_read || self.is_in_place(param.temp) {
                continue;
            }
            if let Ok(at) = register_of(param.passing) {
                if self.is_bits(param.scalar, at) {
                    value = self.new_value(Type::Ptr);
                }
                operands.push(fixed(Role::Def(value), at));
            }
            unfinished.push((param, value));
        }
        if self.frame.takes_link
            && let Some(outer) = self.frame.outer
        {
            let link: Value = self.new_value(Type::Ptr);
            operands.push(fixed(Role::Def(link), self.convention().static_link));
            self.bases.insert(outer, link);
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        for (Param { temp, scalar, passing }, value) in unfinished {
            match passing {
                Passing::Register(_) if value == self.value_of(temp) => {}
                Passing::Register(_) => {
                    let bits: NodeId = self.forest().temp(Type::Ptr, value);
                    let real: NodeId = self.forest().apply(DriverOp::BitsToF, &[bits]);
                    self.set(temp, real)?;
                    continue;
                }
                Passing::Stack(offset) => self.compute_late(Form::Parameter { scalar, offset }, value),
                Passing::Memory { offset, .. } => self.compute_late(Form::ParameterAddress(offset), value),
                _ => return Err(unprepared()),
            }
            self.store_if_in_frame(temp)?;
        }
        Ok(())
    }

    /// Defines a value from the caller's stack, which is only in reach once the frame's size is known.
    fn compute_late(&mut self, form: Form, value: Value) {
        let Some(holder) = self.holder_for_late(form) else { return self.define_late(form, value) };
        let made: Value = self.code.new_value(holder);
        self.define_late(form, made);
        self.code.copy(value, made);
    }

    /// Where a home spans several classes, only a reload is sure to reach them all. Gives the part of the home in which
    /// any other such value can be made.
    fn holder_for_late(&mut self, form: Form) -> Option<Holder> {
        let load: Option<Scalar> = if let Form::Parameter { scalar, .. } = form { Some(scalar) } else { None };
        if !self.target.description.has_classes || load.is_some_and(|scalar| scalar.stored() == scalar.ty()) {
            return None;
        }
        let (ty, address): (Type, NodeId) = (load.map_or(Type::Ptr, Scalar::ty), self.on_stack(8));
        let root: NodeId = load.map_or(address, |scalar| self.forest().apply(scalar.load(), &[address]));
        let registers: RegisterSet = self.reducer.registers_for(root, self.target.home(ty), root)?;
        Some(Holder { registers, ..self.target.home_holder(ty) })
    }

    fn define_late(&mut self, form: Form, value: Value) {
        let result: Operand = Operand::new(Role::Def(value), self.code.function.registers(value));
        self.code.push(form, Instruction { recomputable: true, ..Instruction::default() }, &[result]);
    }

    /// Whether a parameter lives where its caller put it.
    fn is_in_place(&self, temp: TempId) -> bool {
        self.frame.has_frame_pointer && self.offset_of(temp) > Some(0)
    }

    /// Puts the results in their registers, for the exit that follows.
    pub(super) fn leave(&mut self, results: &[tree::NodeId]) -> Result<(), Error> {
        let mut operands: Vec<Operand> = Vec::new();
        // A result may be read through the display's entries for the frames around this one.
        let restores_first: bool = self.frame.saved_entries.iter().all(|&(level, _)| level == self.frame.level);
        if restores_first {
            self.restore_display()?;
        }
        for (&root, &Passed { scalar, passing }) in results.iter().zip(&self.procedure.results) {
            let (tree, at): (NodeId, Register) = (self.tree(root), register_of(passing)?);
            let value: Value = self.value(tree, scalar.ty())?;
            let all: &[Register] = &self.convention().results[scalar.ty().index()];
            let registers: &[Register] = if results.len() == 1 && all.first() == Some(&at) { all } else { &[at] };
            operands.extend(registers.iter().map(|&at| fixed(Role::Use(value), at)));
        }
        if !restores_first {
            self.restore_display()?;
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        Ok(())
    }

    pub(super) fn call(&mut self, call: &Call) -> Result<(), Error> {
        let arguments = call.arguments.iter().map(|argument| (argument.passed(), Source::Ir(argument.value)));
        let mut operands: Vec<Operand> = self.pass(arguments.collect())?;
        let (callee, link): (NodeId, Option<NodeId>) = self.callee(call.callee)?;
        if let Some(link) = link {
            operands.push(fixed(Role::Use(self.value(link, Type::Ptr)?), self.convention().static_link));
        }
        for result in &call.results {
            operands.push(fixed(Role::Def(self.value_of(result.temp)), register_of(result.passing)?));
        }
        self.transfer_to(callee, &operands)?;
        let reaches_c: bool = match call.callee {
            Callee::Direct(id) => self.context.layouts.frames[id.index()].rounding.reaches_c,
            _ => true,
        };
        if reaches_c && self.frame.rounding.switches {
            let is_used =
                |result: &Param| result.scalar == Scalar::Real && !self.frame.only_stored[result.temp.index()];
            let has_real: bool = call.results.iter().any(is_used);
            self.code.note_foreign_call(has_real && entry_points::may_be_foreign(self.context.module, call.callee));
        }
        if self.code.depth > MOST_UNPOPPED {
            self.pop_arguments();
        }
        call.results.iter().try_for_each(|result| self.store_if_in_frame(result.temp))
    }

    /// Makes a call that ends its block into a jump. The printer puts the stores and the epilogue before that.
    pub(super) fn sibling_call(&mut self, call: &Call) -> Result<(), Error> {
        self.pop_arguments();
        let stores: Vec<Store> = arrange::stores(self.target, self.procedure, self.frame, call);
        let mut stored: Vec<Operand> = Vec::new();
        for Store { argument, .. } in &stores {
            let (tree, ty): (NodeId, Type) = (self.tree(argument.value), argument.scalar.ty());
            stored.push(Operand::new(Role::Use(self.value(tree, ty)?), self.target.home_holder(ty).registers));
        }
        let in_registers = call.arguments.iter().filter(|argument| matches!(argument.passing, Passing::Register(_)));
        let mut operands: Vec<Operand> =
            self.pass(in_registers.map(|it| (it.passed(), Source::Ir(it.value))).collect())?;
        let (mut callee, link): (NodeId, Option<NodeId>) = self.callee(call.callee)?;
        if let Some(link) = link {
            operands.push(fixed(Role::Use(self.value(link, Type::Ptr)?), self.convention().static_link));
        }
        if matches!(call.callee, Callee::Pointer(_) | Callee::Value { .. }) {
            // An operand in memory might be in the frame.
            callee = self.computed(callee, Type::Ptr)?;
        }
        operands.append(&mut stored);
        self.sibling_call = Some(stores.iter().map(|store| (store.ty, store.offset)).collect());
        let root: NodeId = self.forest().apply(DriverOp::TailCall, &[callee]);
        self.perform(
            root,
            Extras { operands: &operands, branches: true, follows_epilogue: true, ..Extras::default() },
        )?;
        // It must not be selected again, with such an operand.
        self.code.forget_source();
        Ok(())
    }

    /// Calls a routine in the midst of a tree, and gives a tree for its result if it has one.
    pub(super) fn call_routine(
        &mut self,
        routine: usize,
        leaves: &[(Type, NodeId)],
        ty: Type,
    ) -> Result<NodeId, Error> {
        let (depth, layout): (u32, Layout) = (self.code.depth, self.target.layout());
        let placement: Placement = self.place_routine(routine, leaves, ty)?;
        let mut arguments: Vec<(Passed, Source)> = Vec::new();
        for (&(ty, node), travel) in leaves.iter().zip(&placement.arguments) {
            let whole: Part<NodeId> = Part { offset: 0, size: self.target.size(ty), node };
            for piece in placement.of(travel) {
                let carrier: Type = piece.carrier.unwrap_or(ty);
                let tree: NodeId =
                    bits::gather(&mut self.conversions(), &layout, &[whole], piece.offset, piece.size, carrier);
                arguments.push((piece.passed(), Source::Computed(tree)));
            }
        }
        let mut operands: Vec<Operand> = self.pass(arguments)?;
        let mut parts: Vec<Part<NodeId>> = Vec::new();
        for piece in placement.of(&placement.results) {
            let Passed { scalar, passing } = piece.passed();
            let value: Value = self.new_value(scalar.ty());
            operands.push(fixed(Role::Def(value), register_of(passing)?));
            parts.push(Part { offset: piece.offset, size: piece.size, node: self.forest().temp(scalar.ty(), value) });
        }
        let callee: NodeId = self.routine_callee(routine);
        self.transfer_to(callee, &operands)?;
        if self.frame.rounding.switches {
            self.code.note_foreign_call(ty == Type::Real);
        }
        // The rest of the tree was built for this depth.
        self.set_depth(depth);
        Ok(if ty == Type::Void {
            NodeId::default()
        } else {
            bits::scalar(&mut self.conversions(), &layout, &parts, 0, Scalar::of(ty))
        })
    }

    fn conversions(&mut self) -> Conversions<'_> {
        Conversions { forest: &mut self.reducer.forest, capabilities: self.context.capabilities }
    }

    /// Where the arguments and the result of a rule's call go. A routine that the linker finds may be C's.
    fn place_routine(&self, routine: usize, leaves: &[(Type, NodeId)], ty: Type) -> Result<Placement, Error> {
        let arguments: Vec<Passed> = leaves.iter().map(|&(ty, _)| Scalar::of(ty).into()).collect();
        let result: Option<Passed> = ty.is_value().then(|| Scalar::of(ty).into());
        let signature: Signature<'_> =
            Signature { arguments: &arguments, named: None, results: result.as_slice(), is_own: false };
        let (placement, Routine { name, lines }) =
            (place(self.target, &[], signature), &self.target.description.routines[routine]);
        let may_be_c: bool = lines.is_none() && !self.target.description.is_bare();
        match &placement.unsaid {
            Some(unsaid) if may_be_c || placement.results.is_indirect => {
                Err(unsaid.refusal(&format!("`{name}`, which a rule calls,"), self.target))
            }
            _ => Ok(placement),
        }
    }

    fn transfer_to(&mut self, callee: NodeId, operands: &[Operand]) -> Result<(), Error> {
        self.code.makes_calls = true;
        let root: NodeId = self.forest().apply(DriverOp::Call, &[callee]);
        self.perform(root, Extras { operands, clobbers: self.target.volatile, ..Extras::default() }).map(drop)
    }

    fn argument(&mut self, source: Source) -> NodeId {
        match source {
            Source::Ir(root) => self.tree(root),
            Source::Computed(leaf) => leaf,
        }
    }

    /// Puts arguments in their places, and gives the call's operands for those in registers.
    fn pass(&mut self, mut arguments: Vec<(Passed, Source)>) -> Result<Vec<Operand>, Error> {
        let uses_stack: bool = arguments.iter().any(|(passed, _)| !matches!(passed.passing, Passing::Register(_)));
        if self.target.has_rewrites && uses_stack && !self.context.capabilities.pushes {
            // A call within one argument would overwrite those that are stored already.
            for (passed, source) in &mut arguments {
                let tree: NodeId = self.argument(*source);
                *source = Source::Computed(self.computed(tree, passed.scalar.ty())?);
            }
        }
        self.pass_on_stack(&arguments)?;
        let mut operands: Vec<Operand> = Vec::new();
        for (Passed { scalar, passing }, source) in arguments {
            let Ok(at) = register_of(passing) else { continue };
            let (mut tree, mut ty): (NodeId, Type) = (self.argument(source), scalar.ty());
            if self.is_bits(scalar, at) {
                (tree, ty) = (self.forest().apply(DriverOp::FToBits, &[tree]), Type::Ptr);
            }
            operands.push(fixed(Role::Use(self.value(tree, ty)?), at));
        }
        Ok(operands)
    }

    /// What to call, and the static link that it takes.
    fn callee(&mut self, callee: Callee) -> Result<(NodeId, Option<NodeId>), Error> {
        let (referent, link): (Referent, Option<NodeId>) = match callee {
            Callee::Direct(id) => {
                let frame = &self.context.layouts.frames[id.index()];
                let link: Option<NodeId> = frame.outer.filter(|_| frame.takes_link).map(|outer| self.base_of(outer));
                (Referent::Procedure(id), link)
            }
            Callee::Extern(id) => (Referent::Extern(id), None),
            Callee::Value { code, env } => return Ok((self.tree(code), Some(self.tree(env)))),
            Callee::Pointer(code) => return Ok((self.tree(code), None)),
            Callee::Runtime(_) | Callee::Intrinsic(_) => return Err(unprepared()),
        };
        Ok((self.direct_callee(referent), link))
    }

    /// The whole slots that some bytes of the stack are in.
    fn slots(&self, bytes: &Range<u32>) -> Range<u32> {
        let slot: u32 = self.convention().slot;
        bytes.start - bytes.start % slot..bytes.end.next_multiple_of(slot)
    }

    /// Pushes or stores the arguments that have no register, the last first.
    fn pass_on_stack(&mut self, arguments: &[(Passed, Source)]) -> Result<(), Error> {
        let target = self.target;
        if arguments.iter().any(|(passed, _)| {
            !matches!(passed.passing, Passing::Register(_) | Passing::Stack(_) | Passing::Memory { .. })
        }) {
            return Err(unprepared());
        }
        let on_stack = arguments
            .iter()
            .rev()
            .filter_map(|&(passed, source)| Some((passed, source, written_bytes(target, passed)?)));
        let bytes: u32 = stack_size(target, arguments.iter().map(|&(passed, _)| passed));
        let depth_at_call: u32 = (self.code.depth + bytes).next_multiple_of(self.convention().stack_align);
        let has_own_slots = |(passed, _, bytes): (Passed, Source, Range<u32>)| {
            let slots: Range<u32> = self.slots(&bytes);
            passed.passing.is_plain()
                && low_part(target, slots.start, slots.end - slots.start, bytes.end - bytes.start) == bytes.start
        };
        let pushes: bool = self.context.capabilities.pushes;
        if pushes && on_stack.clone().all(has_own_slots) {
            for (passed, source, bytes) in on_stack {
                let slots: Range<u32> = self.slots(&bytes);
                self.set_depth(depth_at_call - slots.end);
                let value: NodeId = self.argument(source);
                self.statement(DriverOp::push(passed.scalar.ty()), &[value])?;
                self.code.depth += slots.end - slots.start;
            }
            self.set_depth(depth_at_call);
            return Ok(());
        }
        if pushes {
            self.set_depth(depth_at_call);
        }
        for (passed, source, bytes) in on_stack {
            let value: NodeId = self.argument(source);
            if passed.passing.is_plain() {
                self.store_argument(passed.scalar.ty(), value, bytes)?;
            } else {
                let from: Operand = fixed(Role::Use(self.value(value, Type::Ptr)?), self.convention().static_link);
                let (copier, _) = self.callee(Callee::Direct(self.context.layouts.copiers[&passed.passing]))?;
                self.transfer_to(copier, &[from])?;
            }
        }
        Ok(())
    }

    /// Stores a value in these bytes above the stack pointer, which is where the call will have it.
    fn store_argument(&mut self, mut ty: Type, mut value: NodeId, mut bytes: Range<u32>) -> Result<(), Error> {
        let home: Option<&Values> = self.target.description.nonterminals[self.target.home(ty)].class.values();
        let slots: Range<u32> = self.slots(&bytes);
        if ty == Type::Int
            && slots.end - slots.start == self.target.size(Type::Ptr)
            && home.is_some_and(|home| home.extension.is_some())
        {
            // The callee may load the whole slot, and count on the extension.
            let whole: Value = self.value(value, ty)?;
            (value, ty, bytes) = (self.forest().temp(Type::Ptr, whole), Type::Ptr, slots);
        }
        let (unpushed, offset): (NodeId, i64) = (self.on_stack(0), i64::from(bytes.start) - i64::from(self.code.depth));
        let place: NodeId = self.forest().offset(unpushed, offset);
        self.statement(Scalar::of(ty).store(), &[place, value])
    }

    pub(super) fn pop_arguments(&mut self) {
        self.set_depth(0);
    }

    fn set_depth(&mut self, depth: u32) {
        if depth != self.code.depth {
            self.code.push(Form::Adjust(self.code.depth as i32 - depth as i32), Instruction::default(), &[]);
            self.code.depth = depth;
        }
    }
}
