//! The driver that turns selgen's tree IR into assembly for any target spec.
//!
//! A [`Target`] is a spec made ready, and [`compile`] does the rest. The built-in targets are in
//! the crate `selgen-specs`, which also has an example of the whole way from source to assembly.
//!
//! The items at the top of the crate are its stable interface. The modules [`check`], [`convention_test`], [`pipeline`],
//! [`rule_test`] and [`target`] serve the `selgen` command, the tests and the benchmarks, and may change in any release.

mod abi;
pub mod check;
pub mod convention_test;
mod emit;
mod frame;
mod legalise;
mod optimise;
pub mod pipeline;
mod roots;
pub mod rule_test;
mod select;
pub mod target;
mod workers;

pub use pipeline::show_order;
pub use roots::{keep_roots, keep_roots_and};
pub use select::stats::{RuleUse, Stats};
pub use target::Target;

use pipeline::{Compiled, compile_in_full};
use selgen::Source;
use selgen_ir::Module;
use std::fmt;
use std::num::NonZeroUsize;

/// How hard [`compile`] tries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Variables stay in the frame, and each statement is covered as it stands.
    O0,
    /// Variables live in registers, and the trees are improved first.
    #[default]
    O1,
    /// Likewise, but rules are chosen by their sizes, and nothing is done that makes the code larger.
    Os,
}

/// How a nested procedure reaches the frames around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frames {
    /// Through a global array that holds the newest frame of each level.
    #[default]
    Display,
    /// Through a link that each call passes, and that each frame keeps to the one around it.
    StaticChain,
}

/// The choices that [`compile`] leaves to its caller.
///
/// ```
/// use selgen_backends::{Frames, Level, Options};
///
/// let mut options = Options::default();
/// options.frames = Frames::StaticChain;
/// assert_eq!(options.level, Level::O1);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How hard to try.
    pub level: Level,
    /// How nested procedures reach the frames around them.
    pub frames: Frames,
    /// Whether the code must be position-independent, for a target whose usual code is not. By default it is so in a
    /// module with no `main`, if the spec has the rules.
    pub pic: Option<bool>,
    /// Whether to write line and call-frame directives for a debugger, which the spec must spell.
    pub debug: bool,
    /// With `debug`, the folder in which a debugger looks for the source file, if not its current one.
    pub folder: Option<String>,
    /// Whether comments say which source line and which rules each instruction comes from.
    pub annotate: bool,
    /// The file that the module was read from, so that `annotate` and [`show_order`] can quote its lines.
    pub source: Option<Source>,
    /// Likewise the files of a module that was linked from several.
    pub sources: Vec<Source>,
    /// The most threads that compile procedures, the calling one included. By default there is one for each processor,
    /// up to eight. A small module gets fewer, and the result is the same with any number.
    pub jobs: Option<NonZeroUsize>,
    /// Whether the caller adds the code of the module's externs to the assembly, as `selgen test` does.
    supplies_externs: bool,
}

/// Why a module can't be compiled for a target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    line: Option<u32>,
    /// The rule of the spec that is at fault, where one is.
    rule: Option<usize>,
    is_limit: bool,
}

impl Error {
    fn new(message: String) -> Error {
        Error { message, line: None, rule: None, is_limit: false }
    }

    fn at(self, line: u32) -> Error {
        Error { line: self.line.or((line > 0).then_some(line)), ..self }
    }

    fn of_rule(self, rule: usize) -> Error {
        Error { rule: Some(rule), ..self }
    }

    fn of_limit(self) -> Error {
        Error { is_limit: true, ..self }
    }

    /// Whether the module asks for more than the spec says that the target has, such as memory, an operator or an optional
    /// declaration. Any other error is a fault of the module or of the spec.
    pub fn is_limit(&self) -> bool {
        self.is_limit
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line of the module's source that is concerned, if there is one. For a module that was linked from several,
    /// [`Module::source_files`] tells which file it is in.
    pub fn line(&self) -> Option<u32> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line} of the program: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Target {
    /// Whether its spec says enough for [`Options::debug`].
    pub fn has_debugging(&self) -> bool {
        emit::debug::admit(self).is_ok()
    }
}

/// Turns a module into one file of assembly. The module must have the target's [layout](Target::layout).
///
/// It fails if the module needs an operator that the target does not support, or a tree that the spec
/// does not cover.
pub fn compile(module: Module, target: &Target, options: &Options) -> Result<String, Error> {
    compile_in_full(module, target, options).map(|compiled| compiled.assembly)
}

/// Does what [`compile`] does, and also says how often each rule of the spec was used.
pub fn compile_with_stats(module: Module, target: &Target, options: &Options) -> Result<(String, Stats), Error> {
    let compiled: Compiled = compile_in_full(module, target, options)?;
    Ok((compiled.assembly, Stats::new(&target.description, &compiled.uses)))
}
