//! C and C++: clang is the front end, and selgen reads the LLVM IR that it writes.

mod clang;
mod failure;
mod front_end;
mod language;
mod native;
mod platform;
mod program;
mod triples;

pub use failure::{Failure, error_at, outcome, unread_source};
pub use front_end::{Flags, FrontEnd};
pub use language::{Language, is_llvm_file};
pub use native::support_libraries;
pub use program::{Reach, link};
