//! Shares the procedures of a module between threads.
//!
//! The calling thread works too, and each thread takes the largest procedure that is left. Which thread gets which
//! depends on timing, so work on one procedure must not depend on what its thread has done before.

use rayon::{ThreadPool, ThreadPoolBuilder};
use selgen_ir::ProcId;
use selgen_ir::tree::Procedure;
use selgen_source::{STACK, threads};
use std::borrow::Borrow;
use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};

/// The nodes and blocks that repay the start of a thread. They take some milliseconds to compile.
const WORTH_A_THREAD: usize = 4000;

/// The procedures that one thread gets.
pub type Queue<'q, P> = &'q mut dyn Iterator<Item = (ProcId, P)>;

/// The calling thread, and its helpers if it has any. By default it has none.
#[derive(Default)]
pub struct Workers {
    helpers: Option<ThreadPool>,
}

fn size(code: &Procedure) -> usize {
    code.nodes.len() + code.blocks.len()
}

impl Workers {
    /// As many as these procedures keep busy, up to `jobs` or else to one for each processor. If the system refuses the
    /// threads, the calling one does it all.
    pub fn new(procedures: &[Procedure], jobs: Option<NonZeroUsize>) -> Workers {
        let sizes = procedures.iter().map(size);
        let beside_largest: usize = sizes.clone().sum::<usize>() - sizes.max().unwrap_or(0);
        let useful: usize = (beside_largest / WORTH_A_THREAD).min(procedures.len().saturating_sub(1));
        if useful == 0 {
            return Workers::default();
        }
        let count: usize = useful.min(threads(jobs) - 1);
        let start = || ThreadPoolBuilder::new().num_threads(count).stack_size(STACK).build().ok();
        Workers { helpers: (count > 0).then(start).flatten() }
    }

    pub fn count(&self) -> usize {
        1 + self.helpers.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Runs `work` once on each thread. The results are in no fixed order.
    pub fn share<P: Borrow<Procedure> + Send, R: Send>(
        &self,
        procedures: impl IntoIterator<Item = P>,
        work: impl Fn(Queue<'_, P>) -> R + Sync,
    ) -> Vec<R> {
        let mut numbered = (0..).map(ProcId).zip(procedures);
        let Some(helpers) = &self.helpers else { return vec![work(&mut numbered)] };
        let mut sorted: Vec<(ProcId, P)> = numbered.collect();
        sorted.sort_by_cached_key(|(_, code)| Reverse(size(code.borrow())));
        let left = Mutex::new(sorted.into_iter());
        let run = || work(&mut std::iter::from_fn(|| left.lock().unwrap_or_else(PoisonError::into_inner).next()));
        let mut results: Vec<Option<R>> = std::iter::repeat_with(|| None).take(self.count()).collect();
        let (own, others) = results.split_at_mut(1);
        helpers.in_place_scope(|scope| {
            others.iter_mut().for_each(|result| scope.spawn(|_| *result = Some(run())));
            own[0] = Some(run());
        });
        results.into_iter().flatten().collect()
    }

    /// What `work` gives for each procedure, in their order.
    pub fn map<P: Borrow<Procedure> + Send, T: Send>(
        &self,
        procedures: impl IntoIterator<Item = P>,
        work: impl Fn(ProcId, P) -> T + Sync,
    ) -> Vec<T> {
        self.map_with(procedures, || (), |(), id, code| work(id, code))
    }

    /// The same, where each thread first makes something for its own use.
    pub fn map_with<P: Borrow<Procedure> + Send, S, T: Send>(
        &self,
        procedures: impl IntoIterator<Item = P>,
        new_own: impl Fn() -> S + Sync,
        work: impl Fn(&S, ProcId, P) -> T + Sync,
    ) -> Vec<T> {
        let shares: Vec<Vec<(ProcId, T)>> = self.share(procedures, |queue| {
            let own: S = new_own();
            queue.map(|(id, code)| (id, work(&own, id, code))).collect()
        });
        let mut results: Vec<(ProcId, T)> = shares.into_iter().flatten().collect();
        results.sort_unstable_by_key(|(id, _)| id.0);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_ir::tree::Block;
    use std::collections::HashSet;

    fn procedures(sizes: &[usize]) -> Vec<Procedure> {
        sizes.iter().map(|&size| Procedure { blocks: vec![Block::default(); size], ..Procedure::default() }).collect()
    }

    #[test]
    fn only_work_that_can_be_shared_gets_threads() {
        let count = |sizes: &[usize], jobs| Workers::new(&procedures(sizes), NonZeroUsize::new(jobs)).count();
        assert_eq!(count(&[], 8), 1);
        assert_eq!(count(&[30; 100], 8), 1);
        assert_eq!(count(&[50_000, 10], 8), 1);
        assert_eq!(count(&[20_000; 2], 8), 2);
        assert_eq!([1, 3, usize::MAX].map(|jobs| count(&[1000; 21], jobs)), [1, 3, 6]);
    }

    #[test]
    fn all_threads_work_at_once_and_results_keep_their_order() {
        let sizes: Vec<_> = (1..200).collect();
        let procedures = procedures(&sizes);
        let workers = Workers::new(&procedures, NonZeroUsize::new(3));
        let barrier = std::sync::Barrier::new(3);
        let threads = workers.share(&procedures, |queue| (barrier.wait(), queue.count(), std::thread::current().id()));
        assert_eq!(threads.iter().map(|it| it.1).sum::<usize>(), sizes.len());
        assert_eq!(threads.iter().map(|it| it.2).collect::<HashSet<_>>().len(), 3);
        assert_eq!(workers.map(&procedures, |_, code| code.blocks.len()), sizes);
    }
}
