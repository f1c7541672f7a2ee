//! The front end for Leader, a prefix notation for whole programs.
//!
//! ```
//! use selgen_ir::leader::{Options, lower};
//! use selgen_source::Source;
//!
//! let source = Source::new("six.ldr", "program 'Six' begin write int int mul 2 3 end");
//! let module = lower(&source, &Options::default())?;
//! let mut output = Vec::new();
//! selgen_ir::interpret(&module, &mut output)?;
//! assert_eq!(output, b"6");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod lower;
mod parse;
pub mod random;
mod resolve;
mod syntax;
mod token;
mod types;

use crate::tree::{Block, BlockId, Exit, Layout, Linkage, Module};
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source, Span, shorten};
use syntax::{DeclId, DeclKind, Program, RefId, Target};
use token::Place;

/// How deep procedures, types, statements or expressions may nest.
const MAX_DEPTH: u32 = 10_000;

/// What to lower a program for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The target's data layout.
    pub layout: Layout,
    /// Whether the program stops with a message at a run-time error, and all its variables and results start as zero.
    /// This is the default.
    pub checks: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options { layout: Layout::default(), checks: true }
    }
}

/// Reads and checks a Leader program, and lowers it to the tree IR.
pub fn lower(source: &Source, options: &Options) -> Result<Module, Diagnostics> {
    if let Some(problem) = options.layout.problem() {
        return Err(Diagnostic::error(problem).into());
    }
    if u32::try_from(source.text().len()).is_err() {
        return Err(Diagnostic::error(format!("{} is larger than the limit of 4 GiB", source.name())).into());
    }
    let mut errors: Errors = Errors::new(source);
    let Some(program) = parse::parse(source.text(), &mut errors) else { return Err(errors.finish()) };
    let checked: check::Checked<'_, '_> = check::check(&program, options.layout, &mut errors);
    if errors.list.is_empty() { Ok(lower::lower(&checked, source.name(), options)) } else { Err(errors.finish()) }
}

/// Makes a lowered program one of several modules. If its body is empty, its `main` becomes weak.
pub(crate) fn as_part(mut module: Module) -> Module {
    let does_nothing = |(index, block): (usize, &Block)| {
        block.stmts.is_empty()
            && (matches!(block.exit, Exit::Return(_)) || block.exit == Exit::Jump(BlockId::new(index + 1)))
    };
    if let Some(main) = module.main().map(|id| &mut module.procedures[id])
        && main.blocks.iter().enumerate().all(does_nothing)
    {
        main.symbol.linkage = Linkage::Weak;
    }
    module
}

/// Runs one level of a recursion over the program, on a new piece of stack if little is left.
fn grow_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

fn quoted(name: &str) -> String {
    format!("'{}'", shorten(name))
}

/// The error for a reference that means a declaration of another kind than `wanted`.
fn wrong_kind(program: &Program<'_>, name: RefId, decl: DeclId, wanted: &str, errors: &Errors) -> Diagnostic {
    let written: String = match program.refs[name].to {
        Target::Name(name) => quoted(name),
        Target::Number { number, .. } => format!("declaration {number}"),
    };
    let kind: DeclKind = program.decls[decl].kind;
    let error: Diagnostic = errors
        .at(program.refs[name].place, format!("{written} is {}, not {wanted}", kind.describe()))
        .label(errors.span(program.decls[decl].place), "declared here");
    match (kind, wanted) {
        (DeclKind::Param { .. }, "a variable") => error.help("write `par`"),
        (DeclKind::Var, "a parameter") => error.help("write `var`"),
        (DeclKind::Var | DeclKind::Param { .. }, "a procedure") => error.help("`vcall` calls a procedure value"),
        _ => error,
    }
}

/// The errors found so far.
struct Errors {
    source: Source,
    list: Vec<Diagnostic>,
}

impl Errors {
    fn new(source: &Source) -> Errors {
        Errors { source: source.clone(), list: Vec::new() }
    }

    fn is_full(&self) -> bool {
        self.list.len() >= MOST_ERRORS
    }

    fn push(&mut self, error: Diagnostic) {
        if !self.is_full() {
            self.list.push(error);
        }
    }

    fn span(&self, place: Place) -> Span {
        self.source.span(place.start as usize..place.end as usize)
    }

    fn at(&self, place: Place, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span(place))
    }

    fn add(&mut self, place: Place, message: impl Into<String>) {
        self.push(self.at(place, message));
    }

    fn help(&mut self, place: Place, message: impl Into<String>, help: impl Into<String>) {
        self.push(self.at(place, message).help(help));
    }

    fn twice(&mut self, what: String, holder: &str, first: Place, second: Place) {
        self.push(
            self.at(second, format!("{what} occurs twice in one {holder}")).label(self.span(first), "first here"),
        );
    }

    fn first_offset(&self) -> usize {
        self.list.iter().filter_map(Diagnostic::span).map(|span| span.range().start).min().unwrap_or(usize::MAX)
    }

    fn finish(self) -> Diagnostics {
        Diagnostics::in_order(self.list)
    }
}
