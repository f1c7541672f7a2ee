//! What the driver tells of its own work.

mod stats;
mod transcript;

pub use stats::{RuleUse, Stats};
pub use transcript::Transcript;
