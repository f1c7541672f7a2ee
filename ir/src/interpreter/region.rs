//! A run of the interpreter's memory: its bytes, and beside them the tags of the pointers that are stored there.
//!
//! There is one tag for each address at which a pointer is aligned. A stored pointer has the first such address that it
//! covers, and loses its tag when that byte is written. So the bytes are always just those of a real machine.

use super::objects::{Handle, UNTRACED};
use super::reserve;
use std::ops::Range;

#[derive(Default)]
pub struct Region {
    pub start: u64,
    /// The bytes that are in use, and the most that may be.
    pub used: u64,
    pub limit: u64,
    pub bytes: Vec<u8>,
    /// Its objects by rising address. Some of the heap's may have been freed.
    pub objects: Vec<Handle>,
    /// They reach only as far as pointers have been stored.
    tags: Vec<u32>,
    /// The logarithm of a pointer's alignment.
    shift: u32,
}

impl Region {
    pub fn new(start: u64, limit: u64, pointer_align: u32) -> Region {
        Region { start, limit, shift: pointer_align.ilog2(), ..Region::default() }
    }

    /// The address after what is in use.
    pub fn top(&self) -> u64 {
        self.start + self.used
    }

    /// Takes `size` more bytes, and returns their address.
    pub fn grow(&mut self, size: u64, align: u64) -> Option<u32> {
        let address: u64 = (self.top() + align - 1) & !(align - 1);
        let used: u64 = (address - self.start).checked_add(size).filter(|&used| used <= self.limit)?;
        if let Some(more @ 1..) = (used as usize).checked_sub(self.bytes.len()) {
            append_zeros(&mut self.bytes, more)?;
        }
        self.used = used;
        Some(address as u32)
    }

    /// The index of the first tag at or after an offset.
    #[inline(always)]
    fn place(&self, offset: usize) -> usize {
        (offset + (1 << self.shift) - 1) >> self.shift
    }

    /// The indices of the tags that these bytes have.
    #[inline(always)]
    fn places(&self, bytes: &Range<usize>) -> Range<usize> {
        self.place(bytes.start).min(self.tags.len())..self.place(bytes.end).min(self.tags.len())
    }

    #[inline(always)]
    pub fn write(&mut self, bytes: Range<usize>) -> &mut [u8] {
        let mut place: usize = self.place(bytes.start);
        while place < self.tags.len() && place << self.shift < bytes.end {
            self.tags[place] = UNTRACED;
            place += 1;
        }
        &mut self.bytes[bytes]
    }

    /// The tag of the pointer at an offset.
    #[inline(always)]
    pub fn tag(&self, offset: usize) -> u32 {
        let place: usize = self.place(offset);
        if place < self.tags.len() { self.tags[place] } else { UNTRACED }
    }

    #[inline(always)]
    pub fn set_tag(&mut self, offset: usize, tag: u32) -> Option<()> {
        let place: usize = self.place(offset);
        if place >= self.tags.len() {
            let more: usize = place + 1 - self.tags.len();
            append_zeros(&mut self.tags, more)?;
        }
        self.tags[place] = tag;
        Some(())
    }

    /// Lists the tags in some bytes, each with its offset from their start.
    pub fn list_tags(&self, bytes: &Range<usize>, list: &mut Vec<(u32, u32)>) -> Option<()> {
        for place in self.places(bytes).filter(|&place| self.tags[place] != UNTRACED) {
            reserve(list, 1)?;
            list.push((((place << self.shift) - bytes.start) as u32, self.tags[place]));
        }
        Some(())
    }
}

/// Appends at least so many, and enough that small objects seldom need more. Quick in a debug build too, which `resize` is
/// not.
fn append_zeros<T: Copy + Default>(items: &mut Vec<T>, count: usize) -> Option<()> {
    let count: usize = count.max(1024);
    reserve(items, count)?;
    let (start, end): (usize, usize) = (items.len(), items.len() + count);
    items.push(T::default());
    while items.len() < end {
        items.extend_from_within(start..start + (items.len() - start).min(end - items.len()).min(1 << 14));
    }
    Some(())
}
