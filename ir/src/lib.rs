//! The tree IR of selgen's back ends, its interpreter and the Leader reader.
//!
//! A [`Module`] comes from [`read`], which takes Leader or the IR's text, or from a [`Builder`]. It
//! displays as that text, [`link`] makes one of several, and [`interpret`] runs it.
//!
//! ```
//! use selgen_ir::{interpret, leader::Options, read};
//! use selgen_source::Source;
//!
//! let leader = Source::new("six.ldr", "program 'Six' begin write int int mul 2 3 end");
//! let text = read(&leader, &Options::default())?.to_string();
//! assert!(text.contains("call runtime write_int(int MUL(CONST[2], CONST[3]))"));
//!
//! let mut output = Vec::new();
//! interpret(&read(&Source::new("six.ir", text), &Options::default())?, &mut output)?;
//! assert_eq!(output, b"6");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modules [`tree`], [`random`] and [`leader::random`] serve selgen's own back ends and tests. They may change in any
//! release, and so may the fields and methods of the types here that the manual does not show.

mod interpreter;
pub mod leader;
mod link;
pub mod llvm;
pub mod qbe;
pub mod random;
mod text;
pub mod tree;

pub use interpreter::{Access, Device, Interpreter, RunError, interpret, interpret_with};
pub use link::{Refused, link};
pub use tree::Operand as AssemblyOperand;
pub use tree::builder::{Body, Builder, Function, Signature, SymbolBuilder, Tree};
pub use tree::{
    AggregateId, BlockId, ExternId, Family, Fault, GlobalId, Layout, Linkage, Module, Op, Passed, ProcId, Referent,
    Routine, Scalar, SlotId, SourceFiles, TempId, Type, Visibility,
};

use selgen_source::{Diagnostic, Diagnostics, Source};

/// Reads Leader, LLVM IR, [QBE's language](qbe), or the IR's text, which starts with `selgen-ir`.
///
/// Leader is lowered as the options say. IR is taken as it is, and must have been made for their layout. LLVM IR that has a
/// variadic function needs to know more of the target, and so [`llvm::read`].
pub fn read(source: &Source, options: &leader::Options) -> Result<Module, Diagnostics> {
    if text::is_ir(source.text()) {
        text::read(source, Some(options.layout))
    } else if qbe::is_qbe(source) {
        qbe::read(std::slice::from_ref(source), &options.layout.into())
    } else if llvm::is_llvm(source) {
        llvm::read(source, &llvm::Options { layout: Some(options.layout), ..llvm::Options::default() })
    } else {
        leader::lower(source, options)
    }
}

/// Reads Leader or the IR's text for [`interpret`]. Leader is lowered with checks, and IR may have any layout.
pub fn read_any(source: &Source) -> Result<Module, Diagnostics> {
    if text::is_ir(source.text()) {
        text::read(source, None)
    } else if qbe::is_qbe(source) {
        qbe::read(std::slice::from_ref(source), &qbe::Options::default())
    } else if llvm::is_llvm(source) {
        llvm::read(source, &llvm::Options { is_interpreted: true, ..llvm::Options::default() })
    } else {
        leader::lower(source, &leader::Options::default())
    }
}

/// Reads one file as [`read`] does, or reads several and [links](link) them. Among several, a Leader program with an empty
/// body is a library: its `main` gives way to another.
pub fn read_all(sources: &[Source], options: &leader::Options) -> Result<Module, Diagnostics> {
    if let [only] = sources {
        return read(only, options);
    }
    read_and_link(sources, |source| read_part(source, options))
}

fn read_and_link(
    sources: &[Source],
    read: impl Fn(&Source) -> Result<Module, Diagnostics>,
) -> Result<Module, Diagnostics> {
    let (mut modules, mut errors): (Vec<Module>, Vec<Diagnostic>) = (Vec::new(), Vec::new());
    for source in sources {
        match read(source) {
            Ok(module) => modules.push(module),
            Err(found) => errors.extend(found.iter().cloned()),
        }
    }
    if errors.is_empty() { link(modules, sources) } else { Err(errors.into()) }
}

/// Reads one of several files, as [`read_all`] does.
pub fn read_part(source: &Source, options: &leader::Options) -> Result<Module, Diagnostics> {
    let module: Module = read(source, options)?;
    let is_leader: bool = !text::is_ir(source.text()) && !qbe::is_qbe(source) && !llvm::is_llvm(source);
    Ok(if is_leader { leader::as_part(module) } else { module })
}

/// Does what [`read_all`] does for [`interpret`], with the first layout that any of the files states.
pub fn read_all_any(sources: &[Source]) -> Result<Module, Diagnostics> {
    if let [only] = sources {
        return read_any(only);
    }
    let layout: Layout = sources.iter().find_map(text::stated_layout).unwrap_or_default();
    read_and_link(sources, |source| {
        if !text::is_ir(source.text()) && !qbe::is_qbe(source) && llvm::is_llvm(source) {
            llvm::read(
                source,
                &llvm::Options { layout: Some(layout), is_interpreted: true, ..llvm::Options::default() },
            )
        } else {
            read_part(source, &leader::Options { layout, checks: true })
        }
    })
}
