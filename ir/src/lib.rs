//! The tree IR of selgen's back ends, its interpreter and the Leader reader.

mod layout;
mod module;
mod op;
mod procedure;

pub use layout::Layout;
pub use module::{ExternId, Fault, GlobalId, Module, ProcId, Routine, Scalar, SlotId};
pub use op::{Op, Type};
pub use procedure::{BlockId, TempId};

/// The IR's data structures, for selgen's own crates.
#[doc(hidden)]
pub mod tree {
    pub use crate::module::{Extern, Global, MAX_SIZE, Slot};
    pub use crate::op::{OpInfo, Payload};
    pub use crate::procedure::{Action, Argument, Block, Call, Callee, Exit, Node, NodeId, Param, Procedure, Stmt};
    pub use crate::{BlockId, ExternId, Fault, GlobalId, Layout, Module, Op, ProcId, Routine, Scalar, SlotId};
    pub use crate::{TempId, Type};
}

/// Declares the id type of one table, which indexes a `Vec` of that table's rows.
macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident, $row:ty) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(#[doc(hidden)] pub u32);

        #[doc(hidden)]
        impl $name {
            pub fn new(index: usize) -> $name {
                $name(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        #[doc(hidden)]
        impl std::ops::Index<$name> for Vec<$row> {
            type Output = $row;

            fn index(&self, id: $name) -> &$row {
                &self[id.0 as usize]
            }
        }

        #[doc(hidden)]
        impl std::ops::IndexMut<$name> for Vec<$row> {
            fn index_mut(&mut self, id: $name) -> &mut $row {
                &mut self[id.0 as usize]
            }
        }
    };
}
pub(crate) use id_type;
