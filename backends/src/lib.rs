//! The driver that turns selgen's tree IR into assembly for any target spec.
//!
//! A [`Target`] is a spec made ready, and [`compile`] does the rest. The built-in targets are in
//! the crate `selgen-specs`, which also has an example of the whole way from source to assembly.

#[doc(hidden)]
pub mod allocate;
mod code;
mod convention;
mod data;
mod demand;
mod emit;
#[allow(missing_docs)]
mod forest;
mod frames;
#[allow(missing_docs)]
mod input;
mod lower;
mod order;
mod passes;
mod prepare;
mod reduce;
mod rewrites;
mod routines;
#[allow(missing_docs)]
mod select;
#[allow(missing_docs)]
mod support;
mod symbols;
mod target;
#[doc(hidden)]
pub mod test;
mod variables;

pub use target::Target;

/// What selgen's other crates need. None of it is promised to stay.
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internal {
    pub use crate::forest::{Forest, NodeId};
    pub use crate::input::{InputGrammar, input_grammar};
    pub use crate::select::{Select, Tile};
    pub use crate::support::Support;
    pub use crate::{Compiled, compile_in_full, show_passes};
}

use allocate::Allocation;
use code::Code;
use emit::Emitter;
use frames::Layouts;
use reduce::Reducer;
use selgen_ir::{Module, ProcId};
use std::fmt;
use support::Support;
use symbols::Symbols;

/// How hard [`compile`] tries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Variables stay in the frame, and each statement is covered as it stands.
    O0,
    /// Variables live in registers, and the trees are improved first.
    #[default]
    O1,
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
    /// Whether the allocator's checker judges each procedure, which is slow.
    #[doc(hidden)]
    pub check_allocation: bool,
    /// Whether to fill in [`Compiled::trees`].
    #[doc(hidden)]
    pub record_trees: bool,
}

/// Why a module can't be compiled for a target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    line: Option<u32>,
}

impl Error {
    fn new(message: String) -> Error {
        Error { message, line: None }
    }

    fn at(self, line: u32) -> Error {
        Error { line: self.line.or((line > 0).then_some(line)), ..self }
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line of the module's source that is concerned, if there is one.
    pub fn line(&self) -> Option<u32> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.map_or(Ok(()), |line| write!(f, "line {line} of the program: "))?;
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Turns a module into one file of assembly. The module must have the target's [layout](Target::layout).
///
/// It fails if the module needs a type that the target does not support, or a tree that the spec does
/// not cover.
pub fn compile(module: Module, target: &Target, options: &Options) -> Result<String, Error> {
    compile_in_full(module, target, options).map(|compiled| compiled.assembly)
}

#[doc(hidden)]
pub struct Compiled {
    pub assembly: String,
    /// How often each rule of the spec was used.
    pub uses: Vec<u64>,
    /// If the options ask for them, all trees that were reduced, in order: the goal's name, and the tree as text.
    pub trees: Vec<(String, String)>,
}

/// [`compile`], with what tools want to know about it.
#[doc(hidden)]
pub fn compile_in_full(mut module: Module, target: &Target, options: &Options) -> Result<Compiled, Error> {
    let support: Support<'_> = Support::new(target);
    prepare::prepare(&mut module, &support, options.level)?;
    let layouts: Layouts = Layouts::new(&mut module, &support, options);
    prepare::refuse::too_much_data(&module, target, layouts.frames.iter().map(|frame| frame.size))?;
    let symbols: Symbols = Symbols::new(&module, &target.description);
    let mut reducer: Reducer<'_> = Reducer::new(target);
    reducer.trees = options.record_trees.then(Vec::new);
    let mut emitter: Emitter<'_> = Emitter::new(&support, &symbols);
    let mut code: Code = Code::default();
    for id in (0..module.procedures.len()).map(ProcId::new) {
        let line: u32 = module.procedures[id].line;
        let context = lower::Context { module: &module, support: &support, layouts: &layouts, symbols: &symbols };
        lower::procedure(context, id, options.level, &mut reducer, &mut code)?;
        let allocation: Allocation = allocate::allocate(&target.machine, &code.function).map_err(|_| {
            Error::new(format!("`{}` leaves too few registers for a call", target.description.name)).at(line)
        })?;
        if options.check_allocation {
            allocate::check(&target.machine, &code.function, &allocation)
                .map_err(|fault| Error::new(fault).at(line))?;
        }
        emitter.procedure(id, &layouts.frames[id.index()], &code, &allocation, &mut reducer).map_err(|e| e.at(line))?;
        reducer.end_procedure();
    }
    let mut assembly: String = emitter.finish(&routines::text(&module, &target.description, &reducer.uses)?);
    data::write(&mut assembly, &module, &symbols, &target.description.spelling);
    target.description.spelling.footer.write(&mut assembly, "\t", &[]);
    Ok(Compiled { assembly, uses: reducer.uses, trees: reducer.trees.unwrap_or_default() })
}

/// The module as text after each pass of `-O1` that changes it, under a comment that names the pass.
#[doc(hidden)]
pub fn show_passes(mut module: Module, target: &Target) -> Result<String, Error> {
    prepare::admit(&module, target)?;
    let (mut shown, mut last): (String, String) = (String::new(), String::new());
    let mut show = |pass: &str, module: &Module| {
        let text: String = module.to_string();
        if text != last {
            shown += &format!("# after {pass}\n{text}\n");
            last = text;
        }
    };
    show("reading", &module);
    passes::optimise(&mut module, &Support::new(target), &mut show);
    Ok(shown)
}
