//! The vocabulary that specs, the tree IR and the back ends share.
//!
//! It is a crate of its own so that the generator can read a target's spec without depending on the IR or a back end.
//! Users reach [`Op`] and [`Type`] through `selgen-ir`. The rest is for selgen's own crates, and may change.

mod driver;
mod op;
pub mod target_words;

pub use driver::{DriverOp, Operator};
pub use op::{Op, OpInfo, Payload, Type};
