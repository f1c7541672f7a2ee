//! The vocabulary that specs, the tree IR and the back ends share.
//!
//! It is a crate of its own so that the generator can read a target's spec without depending on the IR or a back end.
//! Users reach [`Op`], [`Family`] and [`Type`] through `selgen-ir`. The rest is for selgen's own crates, and may change.

mod driver;
mod op;
mod table;
pub mod target_words;
mod types;

pub use driver::{DriverOp, Operator};
pub use op::{OpInfo, Payload};
pub use table::{Family, Op};
pub use types::Type;
