//! What every matcher needs while it runs, whatever its grammar.
//!
//! These files are compiled here, for the interpreter, and are also copied into each generated
//! matcher, so both run the same code. They therefore use only `core` and `alloc`, name each other
//! through `super`, and keep to what every edition of Rust accepts.

pub mod arithmetic;
pub mod automaton;
pub mod block;
pub mod dag;
pub mod host;
pub mod label;
pub mod moves;
pub mod rows;
pub mod shape;
pub mod sharing;
pub mod sweep;
pub mod walk;

use std::{cell, error, fmt, hint, mem, vec::Vec};
