//! Reads the intermediate language of QBE 1.3.
//!
//! ```
//! use selgen_ir::{interpret, qbe};
//! use selgen_source::Source;
//!
//! let source = Source::new("six.ssa", "export function w $main() {\n@start\n%n =w mul 2, 3\nret %n\n}");
//! let module = qbe::read(&[source], &qbe::Options::default())?;
//! assert_eq!(interpret(&module, &mut Vec::new())?, 6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The phases are `parse` with `check`, `symbols`, and then for each function `promote`, `pointers` and `lower`.
mod check;
mod lexer;
mod literal;
mod lower;
mod opcode;
mod parse;
mod pointers;
mod promote;
mod symbols;
mod syntax;

use crate::tree::validate::Site;
use crate::tree::{Block, Layout, Module};
use lexer::{Kind, Lexer};
use selgen_source::{Diagnostic, Diagnostics, Source};
use syntax::{Problem, Program};

/// What the reader must know of a target. `Target::qbe_options` in the crate `selgen-backends` gives them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The target's layout. An address is an `l` if a pointer has 8 bytes, and a `w` if it has 4.
    pub layout: Layout,
    /// The assembly for `hlt`. Without it, that calls `abort`.
    pub trap: Option<String>,
    /// Whether the convention returns a pointer in an integer's register and also in another. A function that C can call
    /// then returns anything of that width as a pointer, which serves both kinds of caller.
    pub returns_pointers_twice: bool,
}

impl From<Layout> for Options {
    fn from(layout: Layout) -> Options {
        Options { layout, ..Options::default() }
    }
}

/// Whether a file is in QBE's language: by its name, which ends in `.ssa`, or else by its first word.
pub fn is_qbe(source: &Source) -> bool {
    const FIRST: [&str; 8] = ["export", "thread", "common", "section", "function", "data", "type", "dbgfile"];
    let mut lexer: Lexer<'_> = Lexer::new(source, 0);
    let mut tokens = std::iter::from_fn(|| lexer.next().ok());
    let first = tokens.find(|token| token.kind != Kind::Newline);
    source.name().ends_with(".ssa")
        || first.is_some_and(|token| token.kind == Kind::Word && FIRST.contains(&token.text))
}

/// Reads files into one module. As in one run of QBE, they share their symbols, also those that are not exported.
pub fn read(sources: &[Source], options: &Options) -> Result<Module, Diagnostics> {
    if let Some(problem) = options.layout.problem() {
        return Err(Diagnostic::error(problem).into());
    } else if options.layout.pointer_size < 4 {
        let message: &str = "QBE's language has no type for this target's pointers, which have 16 bits";
        return Err(Diagnostic::error(message).into());
    }
    let mut program: Program<'_> = parse::program(sources, options.layout)?;
    let located = |module: &Module, Problem { line, message }| module.source_files().error(&message, line, sources);
    let linked: symbols::Linked = symbols::link(&mut program).map_err(|problem| located(&program.module, problem))?;
    let module: Module = lower::program(program, &linked, options);
    match module.validate().into_iter().next() {
        Some((site, message)) => {
            // Only limits and linkage are left to the validator.
            debug_assert!(!matches!(site, Site::Stmt(..)), "a statement was lowered wrongly: {message}");
            Err(located(&module, Problem { line: line_of(&module, site), message }).into())
        }
        None => Ok(module),
    }
}

fn line_of(module: &Module, site: Site) -> u32 {
    match site {
        Site::Global(id) => module.globals[id].line,
        Site::Extern(id) => module.externs[id].line,
        Site::Aggregate(_) => 0,
        Site::Slot(id) => module.procedures[module.slots[id].owner].line,
        Site::Procedure(id) => module.procedures[id].line,
        Site::Stmt(id, block, index) => {
            let block: &Block = &module.procedures[id].blocks[block];
            block.stmts.get(index).map_or(block.line, |stmt| stmt.line)
        }
    }
}
