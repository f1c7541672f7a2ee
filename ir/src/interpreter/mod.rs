//! The IR's interpreter, which is the reference for what a program means.
//!
//! Each procedure is flattened into instructions over numbered registers. Frames sit in vectors, so
//! the depth of a program's recursion costs no host stack. Memory is bytes in the module's own layout.
//! All that grows with a run grows through [`reserve`], so a host that is short of memory stops the program by name.

mod calls;
mod code;
mod device;
mod intrinsics;
mod library;
mod machine;
mod memory;
mod objects;
mod printf;
mod region;
mod symbols;
mod unnamed;

use crate::tree::*;
use code::Code;
pub use device::{Access, Device};
use machine::Machine;
use memory::Memory;
use objects::Value;
use std::{fmt, io};
use symbols::Symbols;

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
    Interpreter::new(module).run(output)
}

/// Runs a module's `main` with a [`Device`] at the constant addresses, and returns its exit status.
pub fn interpret_with(module: &Module, output: &mut dyn io::Write, device: &mut dyn Device) -> Result<i32, RunError> {
    Interpreter::new(module).device(device).run(output)
}

/// A run of a module's `main`, with more to say than [`interpret`] takes.
///
/// ```
/// let text = "selgen-ir 1
///     extern global stderr
///     extern fputs(ptr, ptr) -> int
///     export proc main(argc int, argv ptr) -> int
///     start:
///       call extern fputs(ptr LOADP(ADDP(argv, 8)), ptr LOADP(GLOBAL[stderr]))
///       return argc
///     end";
/// let module = selgen_ir::read_any(&selgen_source::Source::new("echo.ir", text))?;
/// let mut errors = Vec::new();
/// let status = selgen_ir::Interpreter::new(&module).arguments(["one", "two"]).errors(&mut errors).run(&mut Vec::new())?;
/// assert_eq!((status, &errors[..]), (3, &b"one"[..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Interpreter<'r> {
    module: &'r Module,
    words: Vec<Vec<u8>>,
    errors: Option<&'r mut dyn io::Write>,
    device: Option<&'r mut dyn Device>,
}

impl<'r> Interpreter<'r> {
    /// A run with no arguments and no device, whose `stderr` is that of this process.
    pub fn new(module: &'r Module) -> Interpreter<'r> {
        Interpreter { module, words: vec![module.file.clone().into()], errors: None, device: None }
    }

    /// Adds to `argv`, which starts with the name of the module's file.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item: AsRef<[u8]>>) -> Interpreter<'r> {
        self.words.extend(arguments.into_iter().map(|word| word.as_ref().to_vec()));
        self
    }

    /// Says where `stderr` goes.
    pub fn errors(self, errors: &'r mut dyn io::Write) -> Interpreter<'r> {
        Interpreter { errors: Some(errors), ..self }
    }

    /// Puts a device at the constant addresses.
    pub fn device(self, device: &'r mut dyn Device) -> Interpreter<'r> {
        Interpreter { device: Some(device), ..self }
    }

    /// Runs the program with this as its `stdout`, and returns its exit status.
    pub fn run(self, output: &mut dyn io::Write) -> Result<i32, RunError> {
        let lowered: Option<Module> = (self.module.has_high_control() || self.module.has_constructors()).then(|| {
            let mut copy: Module = self.module.clone();
            copy.lower_control();
            copy.call_constructors();
            copy
        });
        let module: &Module = lowered.as_ref().unwrap_or(self.module);
        let files: SourceFiles = module.source_files();
        let stopped = |line: u32, cause: &str| {
            let (file, line): (&str, u32) = files.locate(line);
            RunError::Stopped { file: file.into(), line, cause: cause.into() }
        };
        let full = |line: u32| stopped(line, Fault::OutOfMemory.message());
        let main: ProcId = module.main().ok_or_else(|| stopped(1, "no procedure is exported as `main`"))?;
        if let Some(refused) = module.refused_value() {
            return Err(stopped(refused.line, &refused.message));
        }
        let mut memory: Memory = Memory::new(module.layout);
        let symbols: Symbols = Symbols::new(module, &mut memory).map_err(full)?;
        let mut arguments: Vec<Value> = Vec::new();
        if !module.procedures[main].params.is_empty() {
            let line: u32 = module.procedures[main].line;
            arguments.extend(symbols::command_line(&self.words, &mut memory).ok_or_else(|| full(line))?);
        }
        memory.end_data();
        let code: Code = Code::new(module, &symbols);
        let (mut no_device, mut stderr): (device::NoDevice, io::Stderr) = (device::NoDevice, io::stderr());
        let mut machine: Machine<'_> = Machine {
            module,
            code: &code,
            symbols: &symbols,
            memory,
            device: if let Some(device) = self.device { device } else { &mut no_device },
            output: io::BufWriter::new(output),
            errors: if let Some(errors) = self.errors { errors } else { &mut stderr },
            frames: Vec::new(),
            registers: Vec::new(),
            arguments,
            unnamed: Vec::new(),
            landings: Vec::new(),
            landings_made: 0,
            at: code.procedures[main.index()].entry,
        };
        let Err(stop) = machine.enter(main, 0, 0).and_then(|()| machine.run());
        io::Write::flush(&mut machine.output).map_err(RunError::Output)?;
        match stop {
            Stop::Exit(status) => Ok(status),
            Stop::Error(cause) => Err(stopped(code.lines[machine.at], &cause)),
            Stop::Output(error) => Err(RunError::Output(error)),
        }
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
