//! The C library of bare machines, and the layout of records for m68k's. `docs/libc.md` has the commands for the long runs.

mod library;
mod records;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
