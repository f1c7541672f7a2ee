//! Calls and returns.
//!
//! A frame's objects on the stack are its slots, among them one for each aggregate that a call of its own returns; then
//! its copies of the aggregates that it is passed; then, if it is variadic, the object for its unnamed arguments; and
//! last what `alloca` gives.

use super::code::{self, CallSite, Target};
use super::machine::{Frame, Machine};
use super::memory::Shape;
use super::objects::{Storage, Value};
use super::symbols::Entry;
use super::{Step, Stop, fail, reserve};
use crate::tree::*;

/// The most calls that may be active, and the most registers in all of them.
const MAX_FRAMES: usize = 1 << 22;
const MAX_REGISTERS: usize = 1 << 25;

/// What the other side gets a copy of, if it does not get the scalar itself. A `va_list` is one pointer here.
pub fn copied(module: &Module, passing: Passing) -> Option<Shape> {
    match passing {
        Passing::Aggregate(id) => Some((module.aggregates[id].size, module.aggregates[id].align)),
        Passing::VaList => Some((module.layout.pointer_size, module.layout.pointer_align)),
        Passing::Memory { size, align, .. } => Some((size, align)),
        Passing::Value | Passing::ResultAddress | Passing::Environment | Passing::Register(_) | Passing::Stack(_) => {
            None
        }
    }
}

/// Whether what one side gives is what the other takes.
pub fn agree(module: &Module, one: Passed, other: Passed) -> bool {
    let size = |passed: Passed| copied(module, passed.passing).map(|(size, _)| size);
    one == other || one.scalar == other.scalar && size(one) == size(other)
}

/// A procedure's `environment` if it has one, and its other parameters.
fn parameters(callee: &Procedure) -> (Option<&Param>, &[Param]) {
    match &callee.params[..] {
        [first, rest @ ..] if first.passing == Passing::Environment => (Some(first), rest),
        all => (None, all),
    }
}

/// Whether the callee takes the call's arguments and gives its results.
pub fn fits(module: &Module, site: &CallSite, callee: &Procedure) -> bool {
    let (given, taken): (usize, usize) = (site.arguments.len(), parameters(callee).1.len());
    (given == taken || given > taken && callee.variadic)
        && site.arguments.iter().zip(parameters(callee).1).all(|(it, param)| agree(module, it.0, param.passed()))
        && (site.results.is_empty() || site.results.len() == callee.results.len())
        && site.results.iter().zip(&callee.results).all(|(it, &result)| agree(module, it.passed, result))
}

impl Machine<'_> {
    /// `env` is the frame that encloses the callee.
    pub fn call(&mut self, site: &CallSite, env: Value) -> Step {
        let Frame { base, procedure: caller, .. } = self.frame();
        self.arguments.clear();
        for &(_, register) in &site.arguments {
            self.arguments.push(self.registers[(base + register) as usize]);
        }
        let callee: ProcId = match site.target {
            Target::Procedure(callee) => callee,
            Target::Runtime(routine) => return self.routine(routine, site).map(|value| self.resume(value)),
            Target::Intrinsic(intrinsic) => return self.intrinsic(intrinsic, site).map(|value| self.resume(value)),
            Target::Address(register) => {
                let address: Value = *self.register(register);
                match self.symbols.entry(address) {
                    Some(Entry::Procedure(callee)) => self.check_callee(site, callee, env).map(|()| callee)?,
                    Some(Entry::Library(function)) => return self.library(function, site),
                    Some(Entry::Unknown(id)) => return self.unknown(id, site),
                    None if address.bits == 0 => return Err(Fault::NilCall.into()),
                    None => return fail("what is called is no procedure value"),
                }
            }
        };
        self.enter(callee, env.bits as u32, base as usize + self.code.procedures[caller.index()].registers)?;
        if let (Some(given), (Some(param), _)) = (site.environment, parameters(&self.module.procedures[callee])) {
            *self.register(code::register(param.temp)) = self.registers[(base + given) as usize];
        }
        if self.code.procedures[callee.index()].copies_arguments { self.copy_arguments(site) } else { Ok(()) }
    }

    /// Calls an extern that nothing defines. Assembly with no text is a barrier for the optimiser, and may pass values on.
    fn unknown(&mut self, id: ExternId, site: &CallSite) -> Step {
        let Extern { name, inline, .. } = &self.module.externs[id];
        let assembly: &Assembly = match inline.as_deref() {
            Some(Inline::Assembly(assembly)) => assembly,
            Some(Inline::Refusal(message)) => return fail(&**message),
            None => {
                return fail(format!(
                    "the interpreter does not know the C function `{name}`; compile the program to call it"
                ));
            }
        };
        let inputs = assembly.operands.iter().filter(|it| matches!(it, Operand::Input(_) | Operand::Tied(_)));
        let tied: Vec<(usize, Value)> = (inputs.zip(&self.arguments))
            .filter_map(
                |(input, &value)| if let Operand::Tied(to) = *input { Some((to as usize, value)) } else { None },
            )
            .collect();
        if !assembly.template.trim().is_empty() || tied.len() < site.results.len() {
            return fail("the interpreter does not run assembly; compile the program");
        }
        for (output, value) in tied {
            if let Some(result) = site.results.get(output) {
                *self.register(result.register) = value;
            }
        }
        self.at += 1;
        Ok(())
    }

    fn check_callee(&self, site: &CallSite, callee: ProcId, env: Value) -> Step {
        let callee: &Procedure = &self.module.procedures[callee];
        if self.frames.get((env.bits as usize).wrapping_sub(1)).map(|frame| frame.procedure) != callee.parent {
            fail("a procedure value is called after the frames around it are gone")
        } else if !fits(self.module, site, callee) {
            fail(format!("a procedure value is called with the wrong types for `{}`", callee.name))
        } else {
            Ok(())
        }
    }

    pub fn enter(&mut self, procedure: ProcId, link: u32, base: usize) -> Step {
        let code::Procedure { entry, registers, ref slots, .. } = self.code.procedures[procedure.index()];
        let (first_slot, missing): (usize, usize) =
            (self.memory.stack().len(), (base + registers).saturating_sub(self.registers.len()));
        let most: usize = MAX_FRAMES.min(self.module.layout.address_mask() as u64 as usize);
        let fits: bool = self.frames.len() < most
            && base + registers <= MAX_REGISTERS
            && reserve(&mut self.frames, 1).is_some()
            && reserve(&mut self.registers, missing).is_some();
        if !fits {
            return fail("stack overflow");
        }
        for &shape in slots {
            self.memory.push(shape, Storage::Slot, 0)?;
        }
        if missing > 0 {
            self.registers.resize(base + registers, Value::default());
        }
        self.registers[base] = Value::default();
        for (param, &value) in parameters(&self.module.procedures[procedure]).1.iter().zip(&self.arguments) {
            self.registers[base + code::register(param.temp) as usize] = value;
        }
        self.frames.push(Frame {
            procedure,
            link,
            base: base as u32,
            slots: first_slot as u32,
            allocas: (first_slot + slots.len()) as u32,
            unnamed: self.unnamed.len() as u32,
            caller: self.at as u32,
        });
        self.at = entry;
        Ok(())
    }

    /// Gives the frame that has just been entered its aggregates and its unnamed arguments.
    fn copy_arguments(&mut self, site: &CallSite) -> Step {
        let (frame, entry): (Frame, usize) = (self.frame(), self.at);
        let callee: &Procedure = &self.module.procedures[frame.procedure];
        // A fault here is the call's.
        self.at = frame.caller as usize;
        for (index, &(passed, _)) in site.arguments.iter().enumerate() {
            let mut value: Value = self.arguments[index];
            if let Some(shape) = copied(self.module, passed.passing) {
                value = self.memory.push(shape, Storage::Slot, 0)?;
                self.memory.copy(value, self.arguments[index], shape.0 as usize)?;
            }
            match parameters(callee).1.get(index) {
                Some(param) => *self.register(code::register(param.temp)) = value,
                None if reserve(&mut self.unnamed, 1).is_some() => self.unnamed.push((passed, value)),
                None => return fail("stack overflow"),
            }
        }
        if callee.variadic {
            let count: u32 = self.unnamed.len() as u32 - frame.unnamed;
            self.memory.push((count, 1), Storage::Unnamed, frame.unnamed as usize)?;
        }
        let depth: usize = self.frames.len();
        self.frames[depth - 1].allocas = self.memory.stack().len() as u32;
        self.at = entry;
        Ok(())
    }

    /// Ends all frames but the first `depth`.
    pub fn unwind(&mut self, depth: usize) {
        let Some(&Frame { slots, unnamed, .. }) = self.frames.get(depth) else { return };
        self.frames.truncate(depth);
        self.memory.pop(slots as usize);
        self.unnamed.truncate(unnamed as usize);
        while self.landings.pop_if(|landing| landing.depth > depth).is_some() {}
    }

    /// Returns one scalar, or nothing.
    pub fn leave(&mut self, value: Value) -> Step {
        if self.frames.len() == 1 {
            return Err(Stop::Exit(value.bits as i32));
        }
        self.at = self.frame().caller as usize;
        self.unwind(self.frames.len() - 1);
        self.resume(value);
        Ok(())
    }

    /// Returns what is in these registers.
    pub fn leave_with(&mut self, registers: &[u32]) -> Step {
        let (frame, outer): (Frame, Frame) = (self.frame(), self.frames[self.frames.len() - 2]);
        let site: &CallSite = &self.code.calls[self.code.instructions[frame.caller as usize].c as usize];
        for (result, &register) in site.results.iter().zip(registers) {
            let value: Value = *self.register(register);
            self.registers[(outer.base + result.register) as usize] = self.receive(result, outer, value)?;
        }
        self.unwind(self.frames.len() - 1);
        self.at = frame.caller as usize + 1;
        Ok(())
    }

    /// What a frame gets as a result: the value, or the address of its own copy.
    pub fn receive(&mut self, result: &code::Received, frame: Frame, value: Value) -> Step<Value> {
        let Some((size, _)) = copied(self.module, result.passed.passing) else { return Ok(value) };
        let copy: Value = self.memory.stack()[(frame.slots + result.slot) as usize].pointer();
        self.memory.copy(copy, value, size as usize).map(|()| copy)
    }
}
