//! Where the unnamed arguments of a variadic call lie, for a front end that writes out `va_arg` by itself.

use super::Target;
use super::schemes::{Extent, VaList};
use selgen_ir::Type;
use selgen_ir::llvm::triples::Unnamed;

impl Target {
    /// Where its own variadic procedures find their unnamed arguments.
    pub fn unnamed(&self) -> Unnamed {
        let convention = &self.description.convention;
        let count = |ty: Type| match convention.schemes.variadic_on_stack {
            Extent::None => convention.arguments[ty.index()].len(),
            _ => 0,
        };
        match convention.schemes.va_list {
            None | Some(VaList::Pointer) => Unnamed::InARow {
                slot: convention.slot,
                align: convention.schemes.strictest_align.unwrap_or(convention.stack_align),
            },
            Some(VaList::OffsetsFromStart) => {
                Unnamed::OffsetsFromStart { words: count(Type::Ptr), floats: count(Type::Real) }
            }
            Some(VaList::OffsetsFromEnd) => Unnamed::OffsetsFromEnd,
        }
    }
}
