//! The tree IR of selgen's back ends, its interpreter and the Leader reader.
//!
//! A [`Module`] comes from [`read`], which takes Leader or the IR's text, or from a [`Builder`]. It
//! displays as that text, and [`interpret`] runs it.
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
pub mod random;
mod text;
pub mod tree;

pub use interpreter::{Access, Device, Interpreter, RunError, interpret, interpret_with};
pub use tree::builder::{Body, Builder, Tree};
pub use tree::{
    BlockId, ExternId, Family, Fault, GlobalId, Layout, Module, Op, ProcId, Routine, Scalar, SlotId, TempId, Type,
};

use selgen_source::{Diagnostics, Source};

/// Reads Leader or the IR's text, which starts with `selgen-ir`.
///
/// Leader is lowered as the options say. IR is taken as it is, and must have been made for their layout.
pub fn read(source: &Source, options: &leader::Options) -> Result<Module, Diagnostics> {
    if text::is_ir(source.text()) { read_ir(source, Some(options.layout)) } else { leader::lower(source, options) }
}

/// Reads Leader or the IR's text for [`interpret`]. Leader is lowered with checks, and IR may have any layout.
pub fn read_any(source: &Source) -> Result<Module, Diagnostics> {
    if text::is_ir(source.text()) { read_ir(source, None) } else { leader::lower(source, &leader::Options::default()) }
}

fn read_ir(source: &Source, layout: Option<Layout>) -> Result<Module, Diagnostics> {
    let mut module: Module = text::read(source, layout)?;
    tree::volatile::make_volatile(&mut module);
    Ok(module)
}
