//! The IR's interpreter, which is the reference for what a program means.
//!
//! Each procedure is flattened into instructions over numbered registers. Frames sit in vectors, so
//! the depth of a program's recursion costs no host stack. Memory is bytes in the module's own layout.
//! All that grows with a run grows through [`reserve`], so a host that is short of memory stops the program by name.

mod code;
mod device;
mod library;
mod memory;
mod objects;
mod printf;

use crate::tree::*;
use code::{CallSite, Code, Instruction, Kind, Target};
pub use device::{Access, Device};
use memory::Memory;
use std::{fmt, io};

/// The most calls that may be active, and the most registers in all of them.
const MAX_FRAMES: usize = 1 << 22;
const MAX_REGISTERS: usize = 1 << 25;

/// The bytes of the host's memory that are left for small allocations, such as a message.
const HEADROOM: usize = 16 << 20;

/// Why [`interpret`] stopped a program.
///
/// ```
/// let source = selgen_source::Source::new("zero.ldr", "program 'Zero' begin\n write int int div 1 0\n end");
/// let error = selgen_ir::interpret(&selgen_ir::read_any(&source)?, &mut Vec::new()).unwrap_err();
/// assert_eq!(error.to_string(), "zero.ldr:2: error: division by zero");
/// # Ok::<(), selgen_source::Diagnostics>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum RunError {
    /// The program did something that is an error or undefined.
    #[non_exhaustive]
    Stopped {
        /// The source file.
        file: String,
        /// The line of the operation.
        line: u32,
        /// What it did.
        cause: String,
    },
    /// Its output could not be written.
    Output(io::Error),
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RunError::Stopped { file, line, cause } => write!(f, "{file}:{line}: error: {cause}"),
            RunError::Output(error) => write!(f, "error: cannot write the program's output: {error}"),
        }
    }
}

impl std::error::Error for RunError {}

/// Runs a module's `main`, and returns its exit status.
///
/// The crate's documentation has an example.
pub fn interpret(module: &Module, output: &mut dyn io::Write) -> Result<i32, RunError> {
    interpret_with(module, output, &mut device::NoDevice)
}

/// Runs a module's `main` with a [`Device`] at the constant addresses, and returns its exit status.
pub fn interpret_with(module: &Module, output: &mut dyn io::Write, device: &mut dyn Device) -> Result<i32, RunError> {
    if module.has_high_control() {
        let mut lowered: Module = module.clone();
        lowered.lower_control();
        return interpret_with(&lowered, output, device);
    }
    let stopped = |line: u32, cause: String| RunError::Stopped { file: module.file.clone(), line, cause };
    let main: ProcId = module.main().ok_or_else(|| stopped(1, "no procedure is exported as `main`".into()))?;
    let memory: Memory = Memory::new(module).map_err(|(line, cause)| stopped(line, cause))?;
    let code: Code = Code::new(module, &memory);
    let mut machine: Machine<'_> = Machine {
        module,
        code: &code,
        memory,
        device,
        output: io::BufWriter::new(output),
        frames: Vec::new(),
        registers: Vec::new(),
        arguments: Vec::new(),
        at: code.procedures[main.index()].entry,
    };
    let Err(stop) = machine.enter(main, 0, 0).and_then(|()| machine.run());
    io::Write::flush(&mut machine.output).map_err(RunError::Output)?;
    match stop {
        Stop::Exit(status) => Ok(status),
        Stop::Error(cause) => Err(stopped(code.lines[machine.at], cause.into())),
        Stop::Output(error) => Err(RunError::Output(error)),
    }
}

/// Holds back [`HEADROOM`] while something else grows.
fn headroom() -> Option<Vec<u8>> {
    let mut held: Vec<u8> = Vec::new();
    held.try_reserve_exact(HEADROOM).ok()?;
    Some(std::hint::black_box(held))
}

/// Makes room for `more` items, if the host has it.
#[inline]
fn reserve<T>(items: &mut Vec<T>, more: usize) -> Option<()> {
    if items.capacity() - items.len() >= more {
        return Some(());
    }
    let _held: Option<Vec<u8>> = if size_of::<T>() * (items.len() + more) < 1024 { None } else { Some(headroom()?) };
    items.try_reserve(more).or_else(|_| items.try_reserve_exact(more.max(items.len() / 16))).ok()
}

/// What ends a run.
enum Stop {
    Exit(i32),
    Error(Box<str>),
    Output(io::Error),
}

type Step<T = ()> = Result<T, Stop>;

#[cold]
fn fail<T>(cause: impl Into<Box<str>>) -> Step<T> {
    Err(Stop::Error(cause.into()))
}

impl From<Fault> for Stop {
    #[cold]
    fn from(fault: Fault) -> Stop {
        Stop::Error(fault.message().into())
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        Stop::Output(error)
    }
}

#[derive(Clone, Copy)]
struct Frame {
    procedure: ProcId,
    /// The frame of the enclosing procedure, counted from 1, or 0. `ENV` gives this number.
    link: u32,
    /// Its first register, and its first slot among those of the memory.
    base: usize,
    slots: usize,
    /// The instruction that made the call.
    caller: usize,
}

struct Machine<'m> {
    module: &'m Module,
    code: &'m Code,
    memory: Memory,
    device: &'m mut dyn Device,
    output: io::BufWriter<&'m mut dyn io::Write>,
    frames: Vec<Frame>,
    registers: Vec<i64>,
    /// Those of the call that is being made.
    arguments: Vec<i64>,
    /// The next instruction, or the one that failed.
    at: usize,
}

impl Machine<'_> {
    fn frame(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    fn run(&mut self) -> Step<std::convert::Infallible> {
        loop {
            let mut at: usize = self.at;
            let outcome: Step<i64> = self.run_in_frame(&mut at);
            self.at = at;
            let (value, instruction): (i64, Instruction) = (outcome?, self.code.instructions[at]);
            match instruction.kind {
                Kind::Call => self.call(&self.code.calls[instruction.c as usize], value)?,
                Kind::Volatile => self.volatile(instruction, value)?,
                _ => self.leave(value)?,
            }
        }
    }

    /// Runs up to a call, a volatile access or a return, and gives its operand.
    #[inline(always)]
    fn run_in_frame(&mut self, at: &mut usize) -> Step<i64> {
        let frame: Frame = self.frame();
        let (instructions, mask): (&[Instruction], i64) = (&self.code.instructions, self.module.layout.address_mask());
        let (registers, memory): (&mut [i64], &mut Memory) = (&mut self.registers[frame.base..], &mut self.memory);
        // The number of the frame that is so many levels out.
        let outer = |levels: u32| (0..levels).fold(self.frames.len(), |at, _| self.frames[at - 1].link as usize);
        loop {
            let Instruction { kind, op, to, a, b, c, constant } = instructions[*at];
            let (a, b): (i64, i64) = (registers[a as usize], registers[b as usize].wrapping_add(constant));
            match kind {
                Kind::Move => registers[to as usize] = b,
                Kind::Compute => registers[to as usize] = evaluate(op, 0, [a, b, 0])?,
                Kind::Select => registers[to as usize] = evaluate(op, 0, [registers[c as usize], a, b])?,
                Kind::Address => {
                    registers[to as usize] = a & !mask | evaluate(Op::Index64, c.into(), [a, b, 0])? & mask
                }
                Kind::Slot if c == 0 => registers[to as usize] = memory.slots[frame.slots + b as usize],
                Kind::Slot => registers[to as usize] = memory.slots[self.frames[outer(c) - 1].slots + b as usize],
                Kind::Env => registers[to as usize] = outer(c) as i64,
                Kind::Load => registers[to as usize] = memory.load(op, b)?,
                Kind::Store => memory.store(op, a, b)?,
                Kind::Copy => memory.copy(a, b, c as usize)?,
                Kind::Check if b == 0 => return Err(Fault::ALL[c as usize].into()),
                Kind::Check => {}
                Kind::Jump | Kind::Branch | Kind::Switch => {
                    *at = match kind {
                        Kind::Branch if evaluate(op, 0, [a, b, 0])? == 0 => c,
                        Kind::Switch => {
                            let cases: &[(i64, u32)] = &self.code.switches[c as usize];
                            cases.binary_search_by_key(&b, |case| case.0).map_or(to, |found| cases[found].1)
                        }
                        _ => to,
                    } as usize;
                    continue;
                }
                Kind::Call | Kind::Volatile | Kind::Return => return Ok(b),
                Kind::Unreachable => return fail("control reached `unreachable`"),
            }
            *at += 1;
        }
    }

    fn volatile(&mut self, Instruction { op, a, c, .. }: Instruction, pointer: i64) -> Step {
        let (scalar, layout): (Scalar, Layout) = (Scalar::ALL[c as usize], self.module.layout);
        let bits = |value: i64| value as u64 & u64::MAX >> (64 - 8 * layout.size(scalar));
        let (is_constant, address): (bool, u64) = (self.memory.is_constant(pointer), pointer as u64);
        let is_vacant: bool = is_constant && pointer != 0 && !objects::is_tagged(pointer);
        let explain = |stop: Stop| {
            if is_vacant { Stop::Error(format!("no device is at the address {address:#x}").into()) } else { stop }
        };
        let mut value: i64 = self.registers[self.frame().base + a as usize];
        if op.is_load() {
            value = match if is_constant { self.device.load(address, scalar) } else { None } {
                Some(found) if scalar == Scalar::Int => (found as i32).into(),
                Some(found) => bits(found as i64) as i64,
                None => self.memory.load(op, pointer).map_err(explain)?,
            };
        } else if !is_constant || !self.device.store(address, scalar, bits(value)) {
            self.memory.store(op, pointer, value).map_err(explain)?;
        }
        let line: u32 = self.code.lines[self.at];
        self.device.watch(Access { line, is_store: !op.is_load(), scalar, value: bits(value) });
        self.resume(value);
        Ok(())
    }

    /// `env` is the frame that encloses the callee.
    fn call(&mut self, site: &CallSite, env: i64) -> Step {
        let (base, mask): (usize, i64) = (self.frame().base, self.module.layout.address_mask());
        self.arguments.clear();
        self.arguments.extend(site.arguments.iter().map(|&(_, register)| self.registers[base + register as usize]));
        let callee: ProcId = match &site.target {
            Target::Procedure(callee) => *callee,
            Target::Value(code) => {
                self.procedure_value(site, self.registers[base + *code as usize] & mask, env & mask)?
            }
            Target::Runtime(routine) => return self.routine(*routine).map(|value| self.resume(value)),
            Target::Library(name) => return self.library(name, site).map(|value| self.resume(value)),
        };
        self.enter(callee, env as u32, base + self.code.procedures[self.frame().procedure.index()].registers)
    }

    fn procedure_value(&self, site: &CallSite, code: i64, env: i64) -> Step<ProcId> {
        let index: usize = (code as usize).wrapping_sub(1);
        let Some(callee) = self.module.procedures.get(index) else {
            return if code == 0 { Err(Fault::NilCall.into()) } else { fail("what is called is no procedure value") };
        };
        if self.frames.get((env as usize).wrapping_sub(1)).map(|frame| frame.procedure) != callee.parent {
            return fail("a procedure value is called after the frames around it are gone");
        }
        if site.fits(callee) {
            Ok(ProcId::new(index))
        } else {
            fail("a procedure value is called with the wrong types")
        }
    }

    fn enter(&mut self, procedure: ProcId, link: u32, base: usize) -> Step {
        let code::Procedure { entry, registers, ref slots } = self.code.procedures[procedure.index()];
        let (first_slot, missing): (usize, usize) =
            (self.memory.slots.len(), (base + registers).saturating_sub(self.registers.len()));
        let most: usize = MAX_FRAMES.min(self.module.layout.address_mask() as u64 as usize);
        let fits: bool = self.frames.len() < most
            && base + registers <= MAX_REGISTERS
            && reserve(&mut self.frames, 1).is_some()
            && reserve(&mut self.registers, missing).is_some()
            && self.memory.push(slots).is_some();
        if !fits {
            return fail("stack overflow");
        }
        self.registers.resize(self.registers.len() + missing, 0);
        self.registers[base] = 0;
        for (param, &value) in self.module.procedures[procedure].params.iter().zip(&self.arguments) {
            self.registers[base + code::register(param.temp) as usize] = value;
        }
        self.frames.push(Frame { procedure, link, base, slots: first_slot, caller: self.at });
        self.at = entry;
        Ok(())
    }

    fn leave(&mut self, value: i64) -> Step {
        let frame: Frame = self.frame();
        self.frames.pop();
        if self.frames.is_empty() {
            return Err(Stop::Exit(value as i32));
        }
        self.memory.pop(frame.slots);
        self.at = frame.caller;
        self.resume(value);
        Ok(())
    }

    /// Goes on after the call or the volatile access at the current instruction.
    fn resume(&mut self, result: i64) {
        let register: usize = self.frame().base + self.code.instructions[self.at].to as usize;
        self.registers[register] = result;
        self.at += 1;
    }
}
