//! The IR's interpreter, which is the reference for what a program means.
//!
//! Each procedure is flattened into instructions over numbered registers. Frames sit in vectors, so
//! the depth of a program's recursion costs no host stack. Memory is bytes in the module's own layout.

mod code;
mod library;
mod memory;
mod printf;

use crate::evaluate::evaluate;
use crate::tree::*;
use code::{CallSite, Code, Instruction, Kind, Target};
use memory::Memory;
use std::{fmt, io};

/// The most calls that may be active, and the most registers in all of them.
const MAX_FRAMES: usize = 1 << 22;
const MAX_REGISTERS: usize = 1 << 25;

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
    let stopped = |line: u32, cause: String| RunError::Stopped { file: module.file.clone(), line, cause };
    let main: ProcId = module.main().ok_or_else(|| stopped(1, "no procedure is exported as `main`".into()))?;
    let memory: Memory = Memory::new(module).map_err(|(line, cause)| stopped(line, cause))?;
    let code: Code = Code::new(module, &memory);
    let mut machine: Machine<'_> = Machine {
        module,
        code: &code,
        memory,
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
    /// Its first register, and the address of its slots.
    base: usize,
    slots: i64,
    /// The instruction that made the call.
    caller: usize,
}

struct Machine<'m> {
    module: &'m Module,
    code: &'m Code,
    memory: Memory,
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
                _ => self.leave(value)?,
            }
        }
    }

    /// Runs up to a call or a return, and gives its operand.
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
                Kind::Address => registers[to as usize] = evaluate(Op::Index, c.into(), [a, b, 0])? & mask,
                Kind::Slot if c == 0 => registers[to as usize] = frame.slots + b,
                Kind::Slot => registers[to as usize] = self.frames[outer(c) - 1].slots + b,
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
                            let cases: &[(i32, u32)] = &self.code.switches[c as usize];
                            cases.binary_search_by_key(&(b as i32), |case| case.0).map_or(to, |found| cases[found].1)
                        }
                        _ => to,
                    } as usize;
                    continue;
                }
                Kind::Call | Kind::Return => return Ok(b),
                Kind::Unreachable => return fail("control reached `unreachable`"),
            }
            *at += 1;
        }
    }

    /// `env` is the frame that encloses the callee.
    fn call(&mut self, site: &CallSite, env: i64) -> Step {
        let base: usize = self.frame().base;
        self.arguments.clear();
        self.arguments.extend(site.arguments.iter().map(|&(_, register)| self.registers[base + register as usize]));
        let callee: ProcId = match &site.target {
            Target::Procedure(callee) => *callee,
            Target::Value(code) => self.procedure_value(site, self.registers[base + *code as usize], env)?,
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
        let code::Procedure { entry, registers, frame_size } = self.code.procedures[procedure.index()];
        let most: usize = MAX_FRAMES.min(self.module.layout.address_mask() as u64 as usize);
        if self.frames.len() == most || base + registers > MAX_REGISTERS {
            return fail("stack overflow");
        }
        if self.registers.len() < base + registers {
            self.registers.resize(base + registers, 0);
        }
        self.registers[base] = 0;
        for (param, &value) in self.module.procedures[procedure].params.iter().zip(&self.arguments) {
            self.registers[base + code::register(param.temp) as usize] = value;
        }
        self.frames.push(Frame { procedure, link, base, slots: self.memory.push(frame_size)?, caller: self.at });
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

    /// Goes on after the call at the current instruction.
    fn resume(&mut self, result: i64) {
        let register: usize = self.frame().base + self.code.instructions[self.at].to as usize;
        self.registers[register] = result;
        self.at += 1;
    }
}
