//! C and C++: clang is the front end, and selgen reads the LLVM IR that it writes.
//!
//! `front_end` runs clang on one file, with the triple and the flags that `platform` settles. `compile` and `run` need no
//! more. For `selgen cc`, `arguments` reads the command line, `driver` takes each source as far as is asked, and `linker`
//! makes the program.

mod archive;
mod arguments;
mod attributes;
mod clang;
mod classes;
mod command;
mod driver;
mod failure;
mod front_end;
mod inline;
mod inputs;
mod language;
mod libc;
mod linker;
mod native;
mod object;
mod platform;
mod program;
mod questions;
mod records;
mod refused;
mod response;
mod symbols;
mod triples;

pub use command::{CcArgs, cc};
pub use failure::{Failure, error_at, outcome, unread_source};
pub use front_end::{Flags, FrontEnd};
pub use inline::InlineAssembly;
pub use language::{Language, is_llvm_file};
pub use native::support_libraries;
pub use program::{Reach, link};
