//! What code shares with C: where arguments go, what symbols are called, where C can enter, and how reals round.

pub mod addressing;
pub mod bind;
pub mod convention;
pub mod entry_points;
pub mod rounding;
pub mod symbols;
