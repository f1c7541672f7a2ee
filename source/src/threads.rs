//! How many threads a compilation uses.

use std::num::NonZeroUsize;

/// The most threads that are used unasked. With more, nearly all the time goes to what one thread does alone.
const MOST_BY_DEFAULT: usize = 8;

/// The stack of a main thread on Linux, so that what compiles on one thread compiles on several.
pub const STACK: usize = 8 << 20;

/// As many as are asked for, or else one for each processor.
pub fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from).min(MOST_BY_DEFAULT), usize::from)
}
