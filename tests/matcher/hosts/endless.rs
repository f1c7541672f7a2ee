//! Selects trees that each have a host cost of their own, and prints the most bytes that were ever allocated.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

include!("matcher.rs");

static NOW: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counted;

unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(NOW.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        NOW.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counted = Counted;

/// `U(K)`, with the price of `K`.
struct Priced(u32);

impl Ir for Priced {
    type Node = usize;
    fn op(&self, node: usize) -> Option<Op> {
        Some([Op::K, Op::U][node])
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        (node == 1 && index == 0).then_some(0)
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn price(&self, _: usize) -> Option<u32> {
        Some(self.0)
    }
}

fn shared<T: Send + Sync>(value: T) -> T {
    value
}

fn main() {
    let mut selector = shared(Selector::new());
    for price in (0..100_000).flat_map(|price| [price, price % 20]) {
        assert_eq!(selector.select(&Priced(price), 1).unwrap().cost(), price.min(9).into());
    }
    print!("{}", PEAK.load(Relaxed));
}
