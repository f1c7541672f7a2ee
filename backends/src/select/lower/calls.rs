//! Both sides of a call: passing and receiving arguments and results.
//!
//! Pushed arguments are popped late, several calls' at once, and always before the end of their block.

use super::{Lowerer, unprepared};
use crate::Error;
use crate::abi::convention::{Arguments, Location, low_part};
use crate::select::code::Form;
use crate::select::reduce::Extras;
use crate::target::description::{Convention, Values};
use crate::target::forest::NodeId;
use selgen_allocator::{Instruction, Operand, Register, RegisterSet, Role, Value};
use selgen_ir::tree::{self, Call, Callee, Param, Referent};
use selgen_ir::{Op, Scalar, TempId, Type};
use selgen_operators::DriverOp;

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

impl<'a> Lowerer<'a, '_> {
    fn convention(&self) -> &'a Convention {
        &self.target.description.convention
    }

    fn new_value(&mut self, ty: Type) -> Value {
        self.code.new_value(self.target.home_holder(ty))
    }

    /// Takes the parameters and the static link from where the caller put them.
    pub(super) fn receive(&mut self) -> Result<(), Error> {
        let mut arguments: Arguments<'_> = Arguments::new(self.target);
        let mut operands: Vec<Operand> = Vec::new();
        // Each parameter that is wanted, and the value in which it arrives.
        let mut unfinished: Vec<(Param, Location, Value)> = Vec::new();
        for (&param, &is_read) in self.procedure.params.iter().zip(&self.frame.reads_parameter) {
            let location: Location = arguments.place(param.scalar.ty());
            let mut value: Value = self.value_of(param.temp);
            match location {
                _ if !is_read || self.is_in_place(param.temp) => continue,
                Location::Register(at) if param.scalar != Scalar::Byte || !self.procedure.is_exported() => {
                    operands.push(fixed(Role::Def(value), at));
                }
                Location::Register(at) | Location::Bits(at) => {
                    value = self.new_value(if param.scalar == Scalar::Byte { Type::Int } else { Type::Ptr });
                    operands.push(fixed(Role::Def(value), at));
                }
                Location::Stack { .. } => {}
            }
            unfinished.push((param, location, value));
        }
        if self.frame.takes_link
            && let Some(outer) = self.frame.outer
        {
            let link: Value = self.new_value(Type::Ptr);
            operands.push(fixed(Role::Def(link), self.convention().static_link));
            self.bases.insert(outer, link);
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        for (Param { temp, scalar, .. }, location, value) in unfinished {
            match location {
                Location::Register(_) if value == self.value_of(temp) => self.store_if_in_frame(temp)?,
                Location::Register(_) => self.extend_byte(temp, value)?,
                Location::Bits(_) => {
                    let bits: NodeId = self.forest().temp(Type::Ptr, value);
                    let real: NodeId = self.forest().apply(DriverOp::BitsToF, &[bits]);
                    self.set(temp, real)?;
                }
                Location::Stack { offset, size } => {
                    let offset: u32 = low_part(self.target, offset, size, self.context.module.layout.size(scalar));
                    let result: Operand = Operand::new(Role::Def(value), self.code.function.registers(value));
                    let load: Instruction = Instruction { recomputable: true, ..Instruction::default() };
                    self.code.push(Form::Parameter { scalar, offset }, load, &[result]);
                    self.store_if_in_frame(temp)?;
                }
            }
        }
        Ok(())
    }

    /// Whether a parameter lives where its caller put it.
    fn is_in_place(&self, temp: TempId) -> bool {
        self.frame.has_frame_pointer && self.offset_of(temp) > Some(0)
    }

    /// C may leave anything above a byte.
    fn extend_byte(&mut self, to: TempId, from: Value) -> Result<(), Error> {
        let operands: [NodeId; 2] = [self.forest().temp(Type::Int, from), self.forest().constant(255)];
        let byte: NodeId = self.forest().apply(Op::And, &operands);
        self.set(to, byte)
    }

    /// Puts the result in its registers, for the exit that follows.
    pub(super) fn leave(&mut self, result: Option<tree::NodeId>) -> Result<(), Error> {
        let mut operands: Vec<Operand> = Vec::new();
        // The result may be read through the display's entries for the frames around this one.
        let restores_first: bool = self.frame.saved_entries.iter().all(|&(level, _)| level == self.frame.level);
        if restores_first {
            self.restore_display()?;
        }
        if let Some(root) = result {
            let (ty, tree): (Type, NodeId) = (self.procedure.nodes[root].op.result(), self.tree(root));
            let value: Value = self.value(tree, ty)?;
            let registers: &[Register] = &self.convention().results[ty.index()];
            operands.extend(registers.iter().map(|&at| fixed(Role::Use(value), at)));
        }
        if !restores_first {
            self.restore_display()?;
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        Ok(())
    }

    pub(super) fn call(&mut self, call: &Call) -> Result<(), Error> {
        let mut arguments: Arguments<'_> = Arguments::of_call(self.target, self.context.module, call);
        let sources: Vec<(Type, Source)> =
            call.arguments.iter().map(|argument| (argument.scalar.ty(), Source::Ir(argument.value))).collect();
        let mut operands: Vec<Operand> = self.pass(sources, &mut arguments)?;
        let (callee, link): (NodeId, Option<NodeId>) = self.callee(call.callee)?;
        if let Some(link) = link {
            operands.push(fixed(Role::Use(self.value(link, Type::Ptr)?), self.convention().static_link));
        }
        let function: Option<&tree::Extern> =
            if let Callee::Extern(id) = call.callee { Some(&self.context.module.externs[id]) } else { None };
        if let Some(at) = self.convention().variadic_count
            && function.is_some_and(|function| function.variadic)
        {
            let count: NodeId = self.forest().constant(arguments.reals);
            operands.push(fixed(Role::Use(self.value(count, Type::Int)?), at));
        }
        let result: Option<Param> = call.results.first().copied();
        let mut raw_byte: Option<Value> = None;
        if let Some(Param { temp, scalar, .. }) = result {
            raw_byte = (scalar == Scalar::Byte && function.is_some()).then(|| self.new_value(Type::Int));
            let at: Register = self.convention().results[scalar.ty().index()][0];
            operands.push(fixed(Role::Def(raw_byte.unwrap_or_else(|| self.value_of(temp))), at));
        }
        self.transfer_to(callee, &operands)?;
        let reaches_c: bool = match call.callee {
            Callee::Direct(id) => self.context.layouts.frames[id.index()].rounding.reaches_c,
            _ => true,
        };
        if reaches_c && self.frame.rounding.switches {
            let has_real: bool = result.is_some_and(|result| result.scalar.ty() == Type::Real);
            self.code.note_foreign_call(has_real && function.is_some());
        }
        if self.code.depth > MOST_UNPOPPED {
            self.pop_arguments();
        }
        match (result, raw_byte) {
            (Some(result), Some(raw)) => self.extend_byte(result.temp, raw),
            (result, _) => result.map_or(Ok(()), |result| self.store_if_in_frame(result.temp)),
        }
    }

    /// Calls a routine in the midst of a tree, and gives a leaf for its result if it has one.
    pub(super) fn call_routine(
        &mut self,
        routine: usize,
        leaves: &[(Type, NodeId)],
        ty: Type,
    ) -> Result<NodeId, Error> {
        let (depth, mut arguments): (u32, Arguments<'_>) = (self.code.depth, Arguments::new(self.target));
        let sources: Vec<(Type, Source)> = leaves.iter().map(|&(ty, leaf)| (ty, Source::Computed(leaf))).collect();
        let mut operands: Vec<Operand> = self.pass(sources, &mut arguments)?;
        let mut leaf: NodeId = NodeId::default();
        if ty != Type::Void {
            let result: Value = self.new_value(ty);
            operands.push(fixed(Role::Def(result), self.convention().results[ty.index()][0]));
            leaf = self.forest().temp(ty, result);
        }
        let callee: NodeId = self.routine_callee(routine);
        self.transfer_to(callee, &operands)?;
        if self.frame.rounding.switches {
            self.code.note_foreign_call(ty == Type::Real);
        }
        // The rest of the tree was built for this depth.
        self.set_depth(depth);
        Ok(leaf)
    }

    fn transfer_to(&mut self, callee: NodeId, operands: &[Operand]) -> Result<(), Error> {
        self.code.makes_calls = true;
        let root: NodeId = self.forest().apply(DriverOp::Call, &[callee]);
        self.perform(root, Extras { operands, clobbers: self.target.volatile, branches: false }).map(drop)
    }

    fn argument(&mut self, source: Source) -> NodeId {
        match source {
            Source::Ir(root) => self.tree(root),
            Source::Computed(leaf) => leaf,
        }
    }

    /// Puts arguments in their places, and gives the call's operands for those in registers.
    fn pass(&mut self, sources: Vec<(Type, Source)>, arguments: &mut Arguments<'_>) -> Result<Vec<Operand>, Error> {
        let mut placed: Vec<(Type, Source, Location)> =
            sources.into_iter().map(|(ty, source)| (ty, source, arguments.place(ty))).collect();
        if self.target.has_rewrites && arguments.stack > 0 && !self.context.capabilities.pushes {
            // A call within one argument would overwrite those that are stored already.
            for (ty, source, _) in &mut placed {
                let tree: NodeId = self.argument(*source);
                *source = Source::Computed(self.computed(tree, *ty)?);
            }
        }
        self.pass_on_stack(&placed, arguments.stack)?;
        let mut operands: Vec<Operand> = Vec::new();
        for (mut ty, source, location) in placed {
            let (Location::Register(at) | Location::Bits(at)) = location else { continue };
            let mut tree: NodeId = self.argument(source);
            if location == Location::Bits(at) {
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

    /// Pushes or stores the arguments that have no register, the last first. They take `bytes` in all.
    fn pass_on_stack(&mut self, placed: &[(Type, Source, Location)], bytes: u32) -> Result<(), Error> {
        let pushes: bool = self.context.capabilities.pushes;
        let depth_at_call: u32 = (self.code.depth + bytes).next_multiple_of(self.convention().stack_align);
        for &(mut ty, source, location) in placed.iter().rev() {
            let Location::Stack { offset, size } = location else { continue };
            if pushes {
                self.set_depth(depth_at_call - offset - size);
                let value: NodeId = self.argument(source);
                self.statement(DriverOp::push(ty), &[value])?;
                self.code.depth += size;
                continue;
            }
            let mut value: NodeId = self.argument(source);
            let home: Option<&Values> = self.target.description.nonterminals[self.target.home(ty)].class.values();
            if ty == Type::Int
                && size == self.target.size(Type::Ptr)
                && home.is_some_and(|home| home.extension.is_some())
            {
                // The callee may load the whole slot, and count on the extension.
                let whole: Value = self.value(value, ty)?;
                (value, ty) = (self.forest().temp(Type::Ptr, whole), Type::Ptr);
            }
            let place: NodeId = self.on_stack(low_part(self.target, offset, size, self.target.size(ty)));
            self.statement(Scalar::of(ty).store(), &[place, value])?;
        }
        if pushes {
            self.set_depth(depth_at_call);
        }
        Ok(())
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
