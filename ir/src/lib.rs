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

mod interpreter;
pub mod leader;
mod module;
pub mod random;
mod text;

pub use interpreter::{Access, Device, RunError, interpret, interpret_with};
pub use module::builder::{Body, Builder, Tree};
#[doc(hidden)]
pub use module::evaluate;
pub use module::layout::Layout;
pub use module::procedure::{BlockId, TempId};
pub use module::{ExternId, Fault, GlobalId, Module, ProcId, Routine, Scalar, SlotId};
pub use selgen_operators::{Op, Type};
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
    module::volatile::make_volatile(&mut module);
    Ok(module)
}

/// The IR's data structures, for selgen's own crates.
#[doc(hidden)]
pub mod tree {
    pub use crate::module::procedure::{
        Action, Argument, Block, Call, Callee, Exit, Node, NodeId, Param, Procedure, Stmt,
    };
    pub use crate::module::split::Splitter;
    pub use crate::module::{Extern, Global, MAX_SIZE, Slot};
    pub use crate::{
        BlockId, ExternId, Fault, GlobalId, Layout, Module, Op, ProcId, Routine, Scalar, SlotId, TempId, Type,
    };
    pub use selgen_operators::{OpInfo, Payload};
}

/// Declares the id type of one table, which indexes a `Vec` of that table's rows.
macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident, $row:ident $(<$life:lifetime>)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(#[doc(hidden)] pub u32);

        #[doc(hidden)]
        impl $name {
            #[inline]
            pub fn new(index: usize) -> $name {
                $name(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        #[doc(hidden)]
        impl$(<$life>)? std::ops::Index<$name> for Vec<$row$(<$life>)?> {
            type Output = $row$(<$life>)?;

            #[inline]
            fn index(&self, id: $name) -> &Self::Output {
                &self[id.0 as usize]
            }
        }

        #[doc(hidden)]
        impl$(<$life>)? std::ops::IndexMut<$name> for Vec<$row$(<$life>)?> {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut Self::Output {
                &mut self[id.0 as usize]
            }
        }
    };
}
pub(crate) use id_type;
