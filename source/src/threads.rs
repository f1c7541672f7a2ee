//! How many threads a compilation uses, and how one thread stops another's work.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The most threads that are used unasked. With more, nearly all the time goes to what one thread does alone.
const MOST_BY_DEFAULT: usize = 8;

/// The stack of a main thread on Linux, so that what compiles on one thread compiles on several.
pub const STACK: usize = 8 << 20;

/// As many as are asked for, or else one for each processor.
pub fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from).min(MOST_BY_DEFAULT), usize::from)
}

/// A request to give up some work, whose result is no longer wanted. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes the request.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been made.
    #[inline]
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
