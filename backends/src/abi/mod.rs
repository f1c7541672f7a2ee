//! What code shares with C: where arguments go, what symbols are called, where C can enter, and how reals round.

pub mod addressing;
mod aggregates;
pub mod bind;
pub mod bits;
mod contact;
pub mod convention;
pub mod copiers;
mod dropped;
pub mod entry_points;
pub mod firmware;
pub mod inline;
mod lower;
mod marshal;
pub mod placement;
pub mod rounding;
pub mod symbols;
pub mod variadic;

pub use lower::lower;
