//! The reader of LLVM IR text, as clang and rustc write it.
//!
//! ```
//! use selgen_ir::llvm::{Options, read};
//! use selgen_source::Source;
//!
//! let text = "define i32 @main() {\n  %n = call i32 @llvm.ctpop.i32(i32 255)\n  ret i32 %n\n}\n\
//!             declare i32 @llvm.ctpop.i32(i32)";
//! let module = read(&Source::new("eight.ll", text), &Options::default())?;
//! assert_eq!(selgen_ir::interpret(&module, &mut Vec::new())?, 8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod data_layout;
mod index;
mod lexer;
mod lines;
mod lower;
mod parse;
mod syntax;
#[doc(hidden)]
pub mod triples;
mod types;
mod weights;

pub use lower::Program;

use crate::tree::{Layout, Module};
use rustc_hash::FxHashSet;
use selgen_source::{Diagnostic, Diagnostics, Source};

/// A call of the function with this name takes the address of a `va_list`, and returns its next argument, which is a record.
/// Where clang leaves `va_arg` to the back end, it would look for a pointer in the place of one.
pub const VA_ARG: &str = "selgen.va_arg";
/// A call of the function with this name is refused, with the words of its attribute `error`.
pub const REFUSAL: &str = "selgen.refusal";
/// The annotation of an interrupt handler. It may have the number of a vector, or a string for its kind.
pub const INTERRUPT: &str = "selgen.interrupt";
/// The annotation that has the address at which a definition is placed.
pub const ADDRESS: &str = "selgen.address";
/// The same for a variable that has no initial value, and so only names what is at the address.
pub const DEVICE: &str = "selgen.device";
/// The same for one that is neither weak nor volatile. It is refused if it is constant, since clang then takes it for zeros.
pub const PLAIN_DEVICE: &str = "selgen.plain_device";

/// How deep types and constants may nest.
const MAX_DEPTH: u32 = 200;
/// The most bits in an integer that is computed with.
const MAX_BITS: u32 = 4096;
/// The most scalars in an aggregate or a vector that is a value.
const MAX_PARTS: u64 = 4096;

/// What to read a module for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The target's data layout, which the module's must fit. By default it is the module's own.
    pub layout: Option<Layout>,
    /// The shape of the target's `va_list`. Without it, a variadic function is refused if clang has written out its `va_arg`.
    pub va_list: Option<VaList>,
    /// For C++ on a triple whose small results clang returns in memory and gcc does not: the names, such as `struct.Node`, of the
    /// types that the language has returned in memory whatever their size.
    pub classes: Option<FxHashSet<String>>,
    /// Whether the triple is another processor's, which returns every record in memory, so that the target decides that.
    pub has_unclassified_results: bool,
    /// Whether it is for the interpreter, which stops at a float that does not fit an integer. LLVM's optimiser converts a float
    /// before the test that guards the conversion, so in the functions that it has been through, conversions saturate.
    pub is_interpreted: bool,
    /// The most threads to read on. By default that is one for each processor, up to 8. The module does not depend on it.
    pub jobs: Option<std::num::NonZeroUsize>,
    /// Whether `selgen cc` has made it, and so has corrected clang's records and its `va_arg`.
    pub is_corrected: bool,
    /// What is known of the whole program, if that is all LLVM IR. By default it is this module and any other code.
    pub program: Option<Program>,
}

/// The shape of a `va_list`, as a spec's `variadic list` declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VaList {
    /// The spec declares none, so unnamed arguments are on the stack, and the list points to the next.
    Private,
    /// `as pointer`
    Pointer,
    /// `as offsets from start`
    OffsetsFromStart,
    /// `as offsets from end`
    OffsetsFromEnd,
}

/// Whether a file is LLVM IR, going by its name or by how it starts.
pub fn is_llvm(source: &Source) -> bool {
    const STARTS: [&str; 10] =
        [";", "source_filename", "target ", "define ", "declare ", "module asm", "@", "%", "$", "attributes #"];
    let text: &str = source.text().trim_start();
    source.name().ends_with(".ll")
        || refuse_bitcode(source.name(), &first_bytes(source)).is_err()
        || STARTS.iter().any(|start| text.starts_with(start))
}

fn first_bytes(source: &Source) -> Vec<u8> {
    selgen_source::encode(&source.text().chars().take(4).collect::<String>()).to_vec()
}

/// Refuses a file that starts with these bytes if it is LLVM's bitcode.
pub fn refuse_bitcode(name: &str, bytes: &[u8]) -> Result<(), Diagnostic> {
    if !bytes.starts_with(b"BC\xc0\xde") {
        return Ok(());
    }
    let error: Diagnostic = Diagnostic::error(format!("`{name}` is LLVM bitcode, and selgen reads text"));
    Err(error.help("give selgen its source, give clang `-S` beside `-emit-llvm`, or convert the file with `llvm-dis`"))
}

/// Reads LLVM IR text.
///
/// What selgen cannot compile, such as arithmetic on an `fp128`, is no error here. It is refused when the module is compiled
/// or run, if it can be reached.
pub fn read(source: &Source, options: &Options) -> Result<Module, Diagnostics> {
    refuse_bitcode(source.name(), &first_bytes(source))?;
    if i32::try_from(source.text().len()).is_err() {
        return Err(Diagnostic::error(format!("{} is larger than the limit of 2 GiB", source.name())).into());
    }
    let (module, has_valid_bodies): (Module, bool) =
        lower::module(source, options).map_err(|failure| failure.diagnostic(source))?;
    match if has_valid_bodies { module.validate_headings() } else { module.validate() }.first() {
        None => Ok(module),
        Some((site, cause)) => {
            Err(module.source_files().error(cause, module.line_of(*site), std::slice::from_ref(source)).into())
        }
    }
}

type Outcome<T = ()> = Result<T, Box<Failure>>;

/// Why something was not translated.
#[derive(Debug)]
struct Failure {
    message: String,
    /// Whether it is right as LLVM IR, and so is refused only if it can be reached.
    is_unsupported: bool,
    /// Its offset in the text.
    at: Option<usize>,
    /// The metadata node that gives its source line.
    location: Option<u32>,
}

fn invalid(message: impl Into<String>) -> Box<Failure> {
    Box::new(Failure { message: message.into(), is_unsupported: false, at: None, location: None })
}

/// `what` is not supported, and `remedy` is the way round it.
fn unsupported(what: &str, remedy: &str) -> Box<Failure> {
    Box::new(Failure { is_unsupported: true, ..*invalid(format!("{what} is not supported: {remedy}")) })
}

fn require(holds: bool, message: &str) -> Outcome {
    if holds { Ok(()) } else { Err(invalid(message)) }
}

impl Failure {
    /// Gives it a place, unless it has one.
    fn at(mut self: Box<Self>, at: usize, location: Option<u32>) -> Box<Failure> {
        (self.at, self.location) = (self.at.or(Some(at)), self.location.or(location));
        self
    }

    fn diagnostic(&self, source: &Source) -> Diagnostic {
        let error: Diagnostic = Diagnostic::error(&*self.message);
        match self.at {
            Some(at) => error.at(source.span(at..lexer::Lexer::new(source.text(), at).end())),
            None => error,
        }
    }
}
