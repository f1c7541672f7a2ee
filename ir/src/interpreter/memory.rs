//! The interpreter's memory: above a gap at nil lie the globals, the stack and the heap.
//!
//! A pointer is an address in its low 32 bits, and above them the tag of the object that it was computed from. Every
//! access must lie within that object. A pointer of 8 bytes is stored whole. One of 2 or 4 has room only for its
//! address, so its tag is kept in a table beside the memory.

use super::objects::{Object, Objects, Storage, is_tagged};
use super::{Step, fail, headroom, reserve};
use crate::tree::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What frames and the heap's blocks are aligned to, at least.
const MIN_ALIGN: u64 = 8;

/// The most bytes in the stack, and in the heap.
const MAX_REGION: u64 = 5 << 28;

/// In place of a tag, in a narrow pointer that was put together from bytes. It belongs to the object that it points into.
const UNTRACED: i64 = 1 << 32;

#[derive(Default)]
struct Region {
    start: u64,
    /// The bytes that are in use, and the most that may be.
    used: u64,
    limit: u64,
    bytes: Vec<u8>,
}

impl Region {
    /// Takes `size` more bytes, and returns their address.
    fn grow(&mut self, size: u64, align: u64) -> Option<u32> {
        let address: u64 = (self.start + self.used).next_multiple_of(align);
        let used: u64 = (address - self.start).checked_add(size).filter(|&used| used <= self.limit)?;
        if let Some(more @ 1..) = (used as usize).checked_sub(self.bytes.len()) {
            reserve(&mut self.bytes, more)?;
            append_zeros(&mut self.bytes, more);
        }
        self.used = used;
        Some(address as u32)
    }
}

/// Quick in a debug build too, which `resize` is not.
fn append_zeros(bytes: &mut Vec<u8>, count: usize) {
    static ZEROS: [u8; 4096] = [0; 4096];
    (0..count).step_by(ZEROS.len()).for_each(|done| bytes.extend_from_slice(&ZEROS[..ZEROS.len().min(count - done)]));
}

/// The size and the alignment of a slot.
pub type Shape = (u32, u32);

pub struct Memory {
    layout: Layout,
    /// The pointer to each global.
    pub globals: Vec<i64>,
    /// The pointers to the slots of all active frames, outermost first.
    pub slots: Vec<i64>,
    /// Where pointers are narrow, the latest pointer to each block of the heap, by address.
    blocks: Vec<i64>,
    regions: [Region; 3],
    objects: Objects,
    /// The addresses of the free blocks, by their sizes.
    free: FxHashMap<u64, Vec<u32>>,
    /// The narrow pointers in memory, by where they are.
    narrow_pointers: FxHashMap<u32, i64>,
}

const DATA: usize = 0;
const STACK: usize = 1;
const HEAP: usize = 2;

fn region_of(storage: Storage) -> usize {
    match storage {
        Storage::Constant | Storage::Global => DATA,
        Storage::Slot => STACK,
        Storage::Heap => HEAP,
    }
}

impl Memory {
    /// Fails with the line of a global that does not fit.
    pub fn new(module: &Module) -> Result<Memory, (u32, String)> {
        let space: u64 = 1 << (8 * module.layout.pointer_size).min(32);
        let start: u64 = space >> 12;
        let mut data: Region = Region { start, limit: space - start - MIN_ALIGN, ..Region::default() };
        let (mut globals, mut objects): (Vec<i64>, Objects) = (Vec::new(), Objects::new());
        for global in &module.globals {
            let full = || (global.line, Fault::OutOfMemory.message().to_owned());
            let address: u32 = data.grow(global.size.max(1).into(), global.align.into()).ok_or_else(full)?;
            data.bytes[(u64::from(address) - start) as usize..][..global.bytes.len()].copy_from_slice(&global.bytes);
            let storage: Storage = if global.read_only { Storage::Constant } else { Storage::Global };
            globals.push(objects.add(address, global.size, storage).ok_or_else(full)?);
        }
        let end: u64 = (start + data.used).next_multiple_of(MIN_ALIGN);
        let limit: u64 = ((space - end) / 2 / MIN_ALIGN * MIN_ALIGN).min(MAX_REGION);
        let [stack, heap] = [end, end + limit].map(|start| Region { start, limit, ..Region::default() });
        let (slots, blocks, free, narrow_pointers) = Default::default();
        let regions: [Region; 3] = [data, stack, heap];
        Ok(Memory { layout: module.layout, globals, slots, blocks, regions, objects, free, narrow_pointers })
    }

    /// The object that a pointer belongs to, and its offset there.
    #[inline(always)]
    fn object(&self, pointer: i64) -> Step<(Object, i64)> {
        self.objects
            .of(pointer)
            .map_or_else(|| self.object_without_tag(pointer), |object| Ok((object, pointer - object.pointer())))
    }

    /// For a pointer with no live tag: the object that it points into if it is untraced, or else why it is invalid.
    #[cold]
    fn object_without_tag(&self, pointer: i64) -> Step<(Object, i64)> {
        let address: u64 = u64::from(pointer as u32);
        if self.is_untraced(pointer)
            && let Some(object) = self.object_before(address)
        {
            Ok((object, address as i64 - i64::from(object.start)))
        } else if (pointer as u64) < self.regions[DATA].start {
            Err(Fault::NilPointer.into())
        } else if !is_tagged(pointer) || address < self.regions[STACK].start {
            fail("an address is outside the program's memory")
        } else if address < self.regions[HEAP].start {
            fail("a slot is used after its procedure has returned")
        } else {
            fail("a heap block is used after it was freed")
        }
    }

    /// The last object of its region that starts at or before an address, if that is alive.
    fn object_before(&self, address: u64) -> Option<Object> {
        let region: usize = self.regions.iter().rposition(|region| region.start <= address)?;
        let pointers: &[i64] = [&self.globals, &self.slots, &self.blocks][region];
        let count: usize = pointers.partition_point(|&pointer| pointer as u32 <= address as u32);
        self.objects.of(*pointers[..count].last()?)
    }

    fn is_untraced(&self, pointer: i64) -> bool {
        self.layout.pointer_size < 8 && pointer >> 32 == UNTRACED >> 32
    }

    /// Whether a pointer was computed from a constant.
    pub fn is_constant(&self, pointer: i64) -> bool {
        self.objects.of(pointer).is_none() && !self.is_untraced(pointer)
    }

    /// The region of so many bytes at a pointer, and where they are in it.
    #[inline(always)]
    fn locate(&self, pointer: i64, size: usize, writes: bool) -> Step<(usize, Range<usize>)> {
        let (object, offset): (Object, i64) = self.object(pointer)?;
        if u64::from(object.size).checked_sub(offset as u64).is_none_or(|left| size as u64 > left) {
            return outside(object, offset, size);
        } else if writes && object.storage == Storage::Constant {
            return fail("a string or a constant is written to");
        }
        let region: usize = region_of(object.storage);
        let first: usize = pointer as u32 as usize - self.regions[region].start as usize;
        Ok((region, first..first + size))
    }

    #[inline(always)]
    pub fn read(&self, pointer: i64, size: usize) -> Step<&[u8]> {
        let (region, range): (usize, Range<usize>) = self.locate(pointer, size, false)?;
        Ok(&self.regions[region].bytes[range])
    }

    #[inline(always)]
    pub fn write(&mut self, pointer: i64, size: usize) -> Step<&mut [u8]> {
        let (region, range): (usize, Range<usize>) = self.locate(pointer, size, true)?;
        for place in self.pointer_places(pointer, size) {
            self.narrow_pointers.remove(&place);
        }
        Ok(&mut self.regions[region].bytes[range])
    }

    /// The addresses at which a narrow pointer could share a byte with these.
    #[inline(always)]
    fn pointer_places(&self, pointer: i64, size: usize) -> Range<u32> {
        if self.narrow_pointers.is_empty() {
            return 0..0;
        }
        pointer as u32 + 1 - self.layout.pointer_size..pointer as u32 + size as u32
    }

    #[inline(always)]
    fn get<const SIZE: usize>(&self, pointer: i64) -> Step<i64> {
        let mut bytes: [u8; 8] = [0; 8];
        bytes[..SIZE].copy_from_slice(self.read(pointer, SIZE)?);
        let value: u64 = u64::from_le_bytes(bytes);
        Ok(if self.layout.big_endian { value.swap_bytes() >> (64 - 8 * SIZE) } else { value } as i64)
    }

    #[inline(always)]
    fn put<const SIZE: usize>(&mut self, pointer: i64, value: i64) -> Step {
        let value: i64 = if self.layout.big_endian { (value << (64 - 8 * SIZE)).swap_bytes() } else { value };
        self.write(pointer, SIZE)?.copy_from_slice(&value.to_le_bytes()[..SIZE]);
        Ok(())
    }

    #[inline(always)]
    pub fn load(&self, op: Op, pointer: i64) -> Step<i64> {
        match (op, self.layout.pointer_size) {
            (Op::Load, _) => Ok((self.get::<4>(pointer)? as i32).into()),
            (Op::LoadF32, _) => self.get::<4>(pointer),
            (Op::LoadB, _) => self.get::<1>(pointer),
            (Op::LoadH, _) => self.get::<2>(pointer),
            (Op::Load8 | Op::LoadSB, _) => Ok((self.get::<1>(pointer)? as i8).into()),
            (Op::Load16 | Op::LoadSH, _) => Ok((self.get::<2>(pointer)? as i16).into()),
            (Op::LoadP, 2) => Ok(self.restore_tag(pointer as u32, self.get::<2>(pointer)?)),
            (Op::LoadP, 4) => Ok(self.restore_tag(pointer as u32, self.get::<4>(pointer)?)),
            _ => self.get::<8>(pointer),
        }
    }

    #[inline(always)]
    pub fn store(&mut self, op: Op, pointer: i64, value: i64) -> Step {
        match (op, self.layout.pointer_size) {
            (Op::Store | Op::StoreF32, _) => self.put::<4>(pointer, value),
            (Op::StoreB | Op::Store8, _) => self.put::<1>(pointer, value),
            (Op::StoreH | Op::Store16, _) => self.put::<2>(pointer, value),
            (Op::StoreP, 2) => self.put::<2>(pointer, value).and_then(|()| self.record_tag(pointer as u32, value)),
            (Op::StoreP, 4) => self.put::<4>(pointer, value).and_then(|()| self.record_tag(pointer as u32, value)),
            _ => self.put::<8>(pointer, value),
        }
    }

    fn record_tag(&mut self, place: u32, pointer: i64) -> Step {
        if pointer == 0 {
            return Ok(());
        }
        if self.narrow_pointers.len() == self.narrow_pointers.capacity() {
            headroom().and_then(|_held| self.narrow_pointers.try_reserve(1).ok()).ok_or(Fault::OutOfMemory)?;
        }
        self.narrow_pointers.insert(place, pointer);
        Ok(())
    }

    /// The whole of the narrow pointer at a place, which holds this address.
    fn restore_tag(&self, place: u32, address: i64) -> i64 {
        self.narrow_pointers.get(&place).copied().unwrap_or(if address == 0 { 0 } else { address | UNTRACED })
    }

    pub fn copy(&mut self, to: i64, from: i64, size: usize) -> Step {
        let (source, read): (usize, Range<usize>) = self.locate(from, size, false)?;
        let (target, written): (usize, Range<usize>) = self.locate(to, size, true)?;
        let within = |place: &u32| place.wrapping_sub(from as u32) as usize + self.layout.pointer_size as usize <= size;
        let pointers: Vec<(u32, i64)> = (self.pointer_places(from, size).filter(within))
            .filter_map(|place| Some((place - from as u32 + to as u32, *self.narrow_pointers.get(&place)?)))
            .collect();
        self.write(to, size)?;
        match self.regions.get_disjoint_mut([target, source]) {
            Ok([target, source]) => target.bytes[written].copy_from_slice(&source.bytes[read]),
            Err(_) => self.regions[target].bytes.copy_within(read, written.start),
        }
        pointers.into_iter().try_for_each(|(place, pointer)| self.record_tag(place, pointer))
    }

    /// The bytes at a pointer up to a zero, or the first `most` of them.
    pub fn string(&self, pointer: i64, most: usize) -> Step<&[u8]> {
        if most == 0 {
            return Ok(&[]);
        }
        let (object, offset): (Object, i64) = self.object(pointer)?;
        let left: usize = u64::from(object.size).saturating_sub(offset as u64) as usize;
        let bytes: &[u8] = self.read(pointer, left.clamp(1, most))?;
        match bytes.iter().position(|&byte| byte == 0) {
            Some(length) => Ok(&bytes[..length]),
            None if bytes.len() == most => Ok(bytes),
            None => outside(object, object.size.into(), 1),
        }
    }

    /// Makes the slots of a frame.
    pub fn push(&mut self, slots: &[Shape]) -> Option<()> {
        reserve(&mut self.slots, slots.len())?;
        for &(size, align) in slots {
            let address: u32 = self.regions[STACK].grow(size.into(), align.into())?;
            self.slots.push(self.objects.add(address, size, Storage::Slot)?);
        }
        Some(())
    }

    /// Ends all slots but the first `count`.
    pub fn pop(&mut self, count: usize) {
        if let Some(&lowest) = self.slots.get(count) {
            self.regions[STACK].used = u64::from(lowest as u32) - self.regions[STACK].start;
            self.slots.drain(count..).for_each(|slot| self.objects.remove(slot));
        }
    }

    /// The pointer to so many zeros, if there is room.
    pub fn allocate(&mut self, size: u64) -> Option<i64> {
        let room: u64 = room_for(size);
        let Some(address) = self.free.get_mut(&room).and_then(Vec::pop) else {
            return self.regions[HEAP].grow(room, MIN_ALIGN).and_then(|new| self.add_block(new, size));
        };
        let pointer: i64 = self.add_block(address, size)?;
        self.write(pointer, size as usize).ok()?.fill(0);
        Some(pointer)
    }

    fn add_block(&mut self, address: u32, size: u64) -> Option<i64> {
        let pointer: i64 = self.objects.add(address, size as u32, Storage::Heap)?;
        if self.layout.pointer_size < 8 {
            match self.blocks.binary_search_by_key(&address, |&block| block as u32) {
                Ok(index) => self.blocks[index] = pointer,
                Err(_) => reserve(&mut self.blocks, 1).map(|()| self.blocks.push(pointer))?,
            }
        }
        Some(pointer)
    }

    pub fn release(&mut self, pointer: i64) -> Step {
        if pointer == 0 {
            return Ok(());
        }
        let is_block = |&(object, offset): &(Object, i64)| object.storage == Storage::Heap && offset == 0;
        let Some((block, _)) = self.object(pointer).ok().filter(is_block) else {
            return fail("what is freed was not allocated, or has been freed already");
        };
        self.objects.remove(block.pointer());
        let free: &mut Vec<u32> = self.free.entry(room_for(block.size.into())).or_default();
        reserve(free, 1).ok_or(Fault::OutOfMemory)?;
        free.push(block.start);
        Ok(())
    }
}

/// The bytes of the heap that a block takes.
fn room_for(size: u64) -> u64 {
    size.clamp(1, MAX_REGION + 1).next_multiple_of(MIN_ALIGN)
}

#[cold]
fn outside<T>(object: Object, offset: i64, size: usize) -> Step<T> {
    let what: &str = match object.storage {
        Storage::Constant => "constant",
        Storage::Global => "global",
        Storage::Slot => "slot",
        Storage::Heap => "heap block",
    };
    let whole: u32 = object.size;
    fail(format!("an access of size {size} at offset {offset} is outside its {what}, whose size is {whole}"))
}
