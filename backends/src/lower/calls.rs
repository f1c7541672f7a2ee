//! Both sides of a call: passing and receiving arguments and results.
//!
//! Pushed arguments are popped late, several calls' at once, and always before the end of their block.

use super::{Lowerer, unprepared};
use crate::allocate::{Instruction, Operand, Register, RegisterSet, Role, Value};
use crate::code::Form;
use crate::convention::{Arguments, Location, low_part};
use crate::forest::{NodeId, Own};
use crate::reduce::Extras;
use crate::target::{register, type_index};
use crate::{Error, variables};
use selgen::internal::target::{Convention, RegisterId, Values};
use selgen_ir::tree::{self, Call, Callee, Param};
use selgen_ir::{Op, Scalar, TempId, Type};

/// The most bytes of old arguments that wait on the stack.
const MOST_UNPOPPED: u32 = 32;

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
        let reads: Vec<u32> =
            if self.procedure.params.is_empty() { Vec::new() } else { variables::reads(self.procedure) };
        let mut arguments: Arguments<'_> = Arguments::new(self.target);
        let mut operands: Vec<Operand> = Vec::new();
        // Each parameter that is wanted, and the value in which it arrives.
        let mut unfinished: Vec<(Param, Location, Value)> = Vec::new();
        for &param in &self.procedure.params {
            let location: Location = arguments.place(param.scalar.ty());
            let mut value: Value = Value(param.temp.0);
            match location {
                _ if reads[param.temp.index()] == 0 || self.is_in_place(param.temp) => continue,
                Location::Register(at) if param.scalar != Scalar::Byte || !self.procedure.exported => {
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
        if let (true, Some(outer)) = (self.frame.takes_link, self.frame.outer) {
            let link: Value = self.new_value(Type::Ptr);
            operands.push(fixed(Role::Def(link), register(self.convention().static_link)));
            self.bases.insert(outer, link);
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        for (Param { temp, scalar }, location, value) in unfinished {
            match location {
                Location::Register(_) if value == Value(temp.0) => self.settle(temp)?,
                Location::Register(_) => self.extend_byte(temp, value)?,
                Location::Bits(_) => {
                    let bits: NodeId = self.forest().temp(Type::Ptr, value);
                    let real: NodeId = self.forest().apply(Own::BitsToF, &[bits]);
                    self.set(temp, real)?;
                }
                Location::Stack { offset, size } => {
                    let offset: u32 = low_part(self.target, offset, size, self.context.module.layout.size(scalar));
                    let result: Operand = Operand::new(Role::Def(value), self.code.function.registers(value));
                    let load: Instruction = Instruction { recomputable: true, ..Instruction::default() };
                    self.code.push(Form::Parameter { scalar, offset }, load, &[result]);
                    self.settle(temp)?;
                }
            }
        }
        Ok(())
    }

    /// Whether a parameter lives where its caller put it.
    fn is_in_place(&self, temp: TempId) -> bool {
        self.frame.has_frame_pointer && self.frame.variables.get(temp.index()).is_some_and(|offset| *offset > Some(0))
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
            let registers: &[RegisterId] = &self.convention().results[type_index(ty)];
            operands.extend(registers.iter().map(|&at| fixed(Role::Use(value), register(at))));
        }
        if !restores_first {
            self.restore_display()?;
        }
        self.code.push(Form::Nothing, Instruction::default(), &operands);
        Ok(())
    }

    pub(super) fn call(&mut self, call: &Call) -> Result<(), Error> {
        let mut arguments: Arguments<'_> = Arguments::of_call(self.target, self.context.module, call);
        let locations: Vec<Location> =
            call.arguments.iter().map(|argument| arguments.place(argument.scalar.ty())).collect();
        self.pass_on_stack(call, &locations, arguments.stack)?;
        let mut operands: Vec<Operand> = Vec::new();
        for (argument, &location) in call.arguments.iter().zip(&locations) {
            let (Location::Register(at) | Location::Bits(at)) = location else { continue };
            let (mut tree, mut ty): (NodeId, Type) = (self.tree(argument.value), argument.scalar.ty());
            if location == Location::Bits(at) {
                (tree, ty) = (self.forest().apply(Own::FToBits, &[tree]), Type::Ptr);
            }
            operands.push(fixed(Role::Use(self.value(tree, ty)?), at));
        }
        let (callee, link): (NodeId, Option<NodeId>) = self.callee(call.callee)?;
        if let Some(link) = link {
            operands.push(fixed(Role::Use(self.value(link, Type::Ptr)?), register(self.convention().static_link)));
        }
        let function: Option<&tree::Extern> =
            if let Callee::Extern(id) = call.callee { Some(&self.context.module.externs[id]) } else { None };
        if let Some(at) =
            self.convention().variadic_count.filter(|_| function.is_some_and(|function| function.variadic))
        {
            let count: NodeId = self.forest().constant(arguments.reals);
            operands.push(fixed(Role::Use(self.value(count, Type::Int)?), register(at)));
        }
        let mut raw_byte: Option<Value> = None;
        if let Some(Param { temp, scalar }) = call.result {
            raw_byte = (scalar == Scalar::Byte && function.is_some()).then(|| self.new_value(Type::Int));
            let at: RegisterId = self.convention().results[type_index(scalar.ty())][0];
            operands.push(fixed(Role::Def(raw_byte.unwrap_or(Value(temp.0))), register(at)));
        }
        let root: NodeId = self.forest().apply(Own::Call, &[callee]);
        let extras: Extras<'_> = Extras { operands: &operands, clobbers: self.target.volatile, branches: false };
        self.reducer.statement(self.code, root, extras)?;
        if self.code.depth > MOST_UNPOPPED {
            self.pop_arguments();
        }
        match (call.result, raw_byte) {
            (Some(result), Some(raw)) => self.extend_byte(result.temp, raw),
            (result, _) => result.map_or(Ok(()), |result| self.settle(result.temp)),
        }
    }

    /// What to call, and the static link that it takes.
    fn callee(&mut self, callee: Callee) -> Result<(NodeId, Option<NodeId>), Error> {
        let (symbol, link): (i64, Option<NodeId>) = match callee {
            Callee::Direct(id) => {
                let frame = &self.context.layouts.frames[id.index()];
                let link: Option<NodeId> = frame.outer.filter(|_| frame.takes_link).map(|outer| self.base_of(outer));
                (self.context.symbols.procedure(id), link)
            }
            Callee::Extern(id) => (self.context.symbols.function(id), None),
            Callee::Value { code, env } => return Ok((self.tree(code), Some(self.tree(env)))),
            Callee::Runtime(_) => return Err(unprepared()),
        };
        Ok((self.forest().add(Op::Global, symbol, &[]), link))
    }

    /// Pushes or stores the arguments that have no register, the last first. They take `bytes` in all.
    fn pass_on_stack(&mut self, call: &Call, locations: &[Location], bytes: u32) -> Result<(), Error> {
        let pushes: bool = self.context.support.pushes;
        let depth_at_call: u32 = (self.code.depth + bytes).next_multiple_of(self.convention().stack_align);
        for (argument, &location) in call.arguments.iter().zip(locations).rev() {
            let Location::Stack { offset, size } = location else { continue };
            let mut ty: Type = argument.scalar.ty();
            if pushes {
                self.set_depth(depth_at_call - offset - size);
                let value: NodeId = self.tree(argument.value);
                self.statement(Own::push(ty), &[value])?;
                self.code.depth += size;
                continue;
            }
            let mut value: NodeId = self.tree(argument.value);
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
