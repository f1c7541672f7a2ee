#![no_std]

extern crate alloc;

use core::alloc::{GlobalAlloc, Layout};
use core::fmt::{self, Write};

unsafe extern "C" {
    safe fn putchar(byte: i32) -> i32;
    safe fn abort() -> !;
    safe fn aligned_alloc(align: usize, size: usize) -> *mut u8;
}

#[global_allocator]
static HEAP: Heap = Heap;

struct Heap;

unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        aligned_alloc(layout.align(), layout.size())
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

struct Output;

impl Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().for_each(|byte| _ = putchar(byte.into()));
        Ok(())
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Entry {
    Word(&'static str),
    Number { value: i64 },
}

#[unsafe(no_mangle)]
extern "C" fn main(count: i32, _: *const *const u8) -> i32 {
    let mut state = count as u64;
    let mut numbers = [0; 200].map(|_: u8| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 48) as i16
    });
    numbers.sort_unstable();
    let mut entries = [Entry::Number { value: -count as i64 }, Entry::Word("tree\n"), Entry::Word("cöver")];
    entries.sort_unstable();
    let (wide, real) = (u128::from(state) * u128::from(state), f64::from(count) / 3.0);
    let lines = writeln!(Output, "{:?} {}", &numbers[..4], numbers.is_sorted())
        .and(writeln!(Output, "{}", alloc::format!("{entries:?}").to_lowercase()))
        .and(writeln!(Output, "{wide} {:#010x} {real} {:>9.3e} {}", state as u16, real * 1e9, (real * 1e30) as i32));
    lines.is_err().into()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    abort()
}
