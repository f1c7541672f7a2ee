//! The interpreter's memory: above a gap at nil lie the globals, the stack and the heap.
//!
//! A pointer is an address, as on a real machine, with the tag of the object that it was computed from beside it. Every
//! access must lie within that object.

use super::objects::{CONSTANT, Handle, Object, Objects, Storage, UNTRACED, Value};
use super::region::Region;
use super::{Step, fail, reserve};
use crate::tree::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What regions and the heap's blocks are aligned to, at least.
const MIN_ALIGN: u64 = 8;

/// The most bytes in the stack, and in the heap.
const MAX_REGION: u64 = 5 << 28;

/// Above this many bytes, the heap's blocks come in eight sizes for each power of two. So one that grows step by step is
/// seldom moved, and leaves behind free blocks of at most twelve times its size.
const EXACT_ROOM: u64 = 4096;

/// The size and the alignment of a slot.
pub type Shape = (u32, u32);

pub struct Memory {
    pub layout: Layout,
    regions: [Region; 3],
    objects: Objects,
    /// The numbers of the heap's free blocks, by their sizes.
    free: FxHashMap<u64, Vec<u32>>,
    /// The names of the objects whose storage is unknown.
    unknown: Vec<String>,
    /// The tags that a copy is moving.
    moving: Vec<(u32, u32)>,
}

const DATA: usize = 0;
const STACK: usize = 1;
const HEAP: usize = 2;

#[inline(always)]
fn region_of(object: Object) -> usize {
    match Storage::of(object.tag) {
        Some(Storage::Constant | Storage::Global | Storage::Unknown) | None => DATA,
        Some(Storage::Slot | Storage::Alloca | Storage::Unnamed) => STACK,
        Some(Storage::Heap) => HEAP,
    }
}

impl Memory {
    /// It has no stack and no heap until [`Memory::end_data`].
    pub fn new(layout: Layout) -> Memory {
        let space: u64 = 1 << (8 * layout.pointer_size).min(32);
        let start: u64 = space >> 12;
        let regions: [Region; 3] =
            [Region::new(start, space - start - MIN_ALIGN, layout.pointer_align), Region::default(), Region::default()];
        let (free, unknown, moving) = Default::default();
        Memory { layout, regions, objects: Objects::new(), free, unknown, moving }
    }

    #[inline]
    fn add(&mut self, region: usize, (size, align): Shape, storage: Storage, number: usize) -> Option<Value> {
        let region: &mut Region = &mut self.regions[region];
        reserve(&mut region.objects, 1)?;
        let start: u32 = region.grow(size.max(1).into(), align.into())?;
        let handle: Handle = self.objects.add(start, size, storage, number)?;
        region.objects.push(handle);
        Some(handle.pointer())
    }

    /// Makes a global that starts with these bytes.
    pub fn add_data(&mut self, shape: Shape, bytes: &[u8], storage: Storage) -> Option<Value> {
        let pointer: Value = self.add(DATA, shape, storage, 0)?;
        let data: &mut Region = &mut self.regions[DATA];
        data.bytes[(pointer.bits as u64 - data.start) as usize..][..bytes.len()].copy_from_slice(bytes);
        Some(pointer)
    }

    /// Makes a global that has an address, but cannot be accessed.
    pub fn add_unknown(&mut self, name: &str, align: u32) -> Option<Value> {
        self.unknown.push(name.to_owned());
        self.add(DATA, (0, align), Storage::Unknown, self.unknown.len() - 1)
    }

    /// Puts a pointer into a global's initial data.
    pub fn initialise(&mut self, place: Value, pointer: Value) -> Option<()> {
        let (size, data): (usize, &mut Region) = (self.layout.pointer_size as usize, &mut self.regions[DATA]);
        let first: usize = (place.bits as u64 - data.start) as usize;
        let bytes: &mut [u8] = data.write(first..first + size);
        bytes.copy_from_slice(&pointer.bits.to_le_bytes()[..size]);
        if self.layout.big_endian {
            bytes.reverse();
        }
        data.set_tag(first, pointer.tag)
    }

    /// Shares out the addresses that the globals leave between the stack and the heap.
    pub fn end_data(&mut self) {
        let data: &Region = &self.regions[DATA];
        let end: u64 = data.top().next_multiple_of(MIN_ALIGN);
        let limit: u64 = ((data.start + data.limit + MIN_ALIGN - end) / 2 / MIN_ALIGN * MIN_ALIGN).min(MAX_REGION);
        self.regions[STACK] = Region::new(end, limit, self.layout.pointer_align);
        self.regions[HEAP] = Region::new(end + limit, limit, self.layout.pointer_align);
    }

    /// The object that a pointer belongs to, and its offset there.
    #[inline(always)]
    pub fn object(&self, pointer: Value) -> Step<(Object, i64)> {
        let object: Object = match self.objects.get(pointer.tag) {
            Some(object) => object,
            None => self.object_without_tag(pointer)?,
        };
        Ok((object, pointer.bits.wrapping_sub(object.start as i64)))
    }

    /// For a pointer with no live tag: the object that it points into if it is untraced, or else why it is invalid.
    #[cold]
    fn object_without_tag(&self, Value { bits, tag }: Value) -> Step<Object> {
        match Storage::of(tag) {
            Some(Storage::Heap) => fail("a heap block is used after it was freed"),
            Some(Storage::Alloca) => {
                fail("memory from `alloca` is used after the stack was restored or its procedure has returned")
            }
            Some(Storage::Unnamed) => fail("a `va_list` is used after its procedure has returned"),
            Some(_) => fail("a slot is used after its procedure has returned"),
            None if (bits as u64) < self.regions[DATA].start => Err(Fault::NilPointer.into()),
            None if tag == CONSTANT => fail("an address is outside the program's memory"),
            None => self.object_at(bits as u64),
        }
    }

    /// The last object that starts at or before an address.
    fn object_at(&self, address: u64) -> Step<Object> {
        let region: Option<&Region> =
            self.regions.iter().rfind(|region| (region.start..=region.top()).contains(&address));
        let handles: &[Handle] = region.map_or(&[], |region| &region.objects);
        match handles[..handles.partition_point(|handle| u64::from(handle.start) <= address)].last() {
            Some(handle) => self.object(handle.pointer()).map(|(object, _)| object),
            None => fail("an address is outside the program's memory"),
        }
    }

    /// Whether a pointer was computed from no object, so that a device may be there.
    pub fn is_constant(&self, pointer: Value) -> bool {
        let is_inside = |(object, offset): (Object, i64)| offset < object.size.into();
        pointer.tag == CONSTANT || pointer.tag == UNTRACED && !self.object(pointer).is_ok_and(is_inside)
    }

    /// The region of so many bytes at a pointer, and where they are in it.
    #[inline(always)]
    fn locate(&self, pointer: Value, size: usize, writes: bool) -> Step<(usize, Range<usize>)> {
        let (object, offset): (Object, i64) = self.object(pointer)?;
        if offset as u64 > object.size as u64 || size as u64 > object.size as u64 - offset as u64 {
            return self.outside(object, offset, size);
        } else if writes && object.is(Storage::Constant) {
            return fail("a string or a constant is written to");
        }
        let region: usize = region_of(object);
        let first: usize = pointer.bits as usize - self.regions[region].start as usize;
        Ok((region, first..first + size))
    }

    #[cold]
    fn outside<T>(&self, object: Object, offset: i64, size: usize) -> Step<T> {
        let what: &str = match Storage::of(object.tag) {
            Some(Storage::Constant) => "constant",
            Some(Storage::Global) | None => "global",
            Some(Storage::Slot | Storage::Unnamed) => "slot",
            Some(Storage::Alloca) => "memory from `alloca`",
            Some(Storage::Heap) => "heap block",
            Some(Storage::Unknown) => {
                let name: &str = &self.unknown[object.number as usize];
                return fail(format!(
                    "the interpreter does not know the C variable `{name}`; compile the program to use it"
                ));
            }
        };
        let whole: u32 = object.size;
        fail(format!("an access of size {size} at offset {offset} is outside its {what}, whose size is {whole}"))
    }

    #[inline(always)]
    pub fn read(&self, pointer: Value, size: usize) -> Step<&[u8]> {
        let (region, range): (usize, Range<usize>) = self.locate(pointer, size, false)?;
        Ok(&self.regions[region].bytes[range])
    }

    #[inline(always)]
    pub fn write(&mut self, pointer: Value, size: usize) -> Step<&mut [u8]> {
        let (region, range): (usize, Range<usize>) = self.locate(pointer, size, true)?;
        Ok(self.regions[region].write(range))
    }

    #[inline(always)]
    fn decode<const SIZE: usize>(&self, from: &[u8]) -> i64 {
        let mut bytes: [u8; 8] = [0; 8];
        bytes[..SIZE].copy_from_slice(from);
        let value: u64 = u64::from_le_bytes(bytes);
        (if self.layout.big_endian { value.swap_bytes() >> (64 - 8 * SIZE) } else { value }) as i64
    }

    #[inline(always)]
    fn get<const SIZE: usize>(&self, pointer: Value) -> Step<i64> {
        Ok(self.decode::<SIZE>(self.read(pointer, SIZE)?))
    }

    #[inline(always)]
    fn get_pointer<const SIZE: usize>(&self, pointer: Value) -> Step<Value> {
        let (region, range): (usize, Range<usize>) = self.locate(pointer, SIZE, false)?;
        let tag: u32 = self.regions[region].tag(range.start);
        let bits: i64 = self.decode::<SIZE>(&self.regions[region].bytes[range]);
        Ok(if bits == 0 && tag == UNTRACED { Value::NIL } else { Value { bits, tag } })
    }

    #[inline(always)]
    fn put<const SIZE: usize>(&mut self, pointer: Value, value: i64, tag: u32) -> Step {
        let value: i64 = if self.layout.big_endian { (value << (64 - 8 * SIZE)).swap_bytes() } else { value };
        let (region, range): (usize, Range<usize>) = self.locate(pointer, SIZE, true)?;
        let (region, first): (&mut Region, usize) = (&mut self.regions[region], range.start);
        region.write(range).copy_from_slice(&value.to_le_bytes()[..SIZE]);
        if tag != UNTRACED && (value != 0 || tag != CONSTANT) {
            region.set_tag(first, tag).ok_or(Fault::OutOfMemory)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn load(&self, op: Op, pointer: Value) -> Step<Value> {
        let bits: i64 = match (op, self.layout.pointer_size) {
            (Op::Load, _) => self.get::<4>(pointer)? as i32 as i64,
            (Op::LoadF32, _) => self.get::<4>(pointer)?,
            (Op::LoadB, _) => self.get::<1>(pointer)?,
            (Op::LoadH, _) => self.get::<2>(pointer)?,
            (Op::Load8 | Op::LoadSB, _) => self.get::<1>(pointer)? as i8 as i64,
            (Op::Load16 | Op::LoadSH, _) => self.get::<2>(pointer)? as i16 as i64,
            (Op::Load64 | Op::LoadF, _) => self.get::<8>(pointer)?,
            (Op::LoadP, 2) => return self.get_pointer::<2>(pointer),
            (Op::LoadP, 4) => return self.get_pointer::<4>(pointer),
            (Op::LoadP, _) => return self.get_pointer::<8>(pointer),
            _ => unreachable!("{op} is no load"),
        };
        Ok(bits.into())
    }

    #[inline(always)]
    pub fn store(&mut self, op: Op, pointer: Value, Value { bits, tag }: Value) -> Step {
        match (op, self.layout.pointer_size) {
            (Op::Store | Op::StoreF32, _) => self.put::<4>(pointer, bits, UNTRACED),
            (Op::StoreB | Op::Store8, _) => self.put::<1>(pointer, bits, UNTRACED),
            (Op::StoreH | Op::Store16, _) => self.put::<2>(pointer, bits, UNTRACED),
            (Op::Store64 | Op::StoreF, _) => self.put::<8>(pointer, bits, UNTRACED),
            (Op::StoreP, 2) => self.put::<2>(pointer, bits, tag),
            (Op::StoreP, 4) => self.put::<4>(pointer, bits, tag),
            (Op::StoreP, _) => self.put::<8>(pointer, bits, tag),
            _ => unreachable!("{op} is no store"),
        }
    }

    /// [`Memory::load`] of a pointer, out of line.
    pub fn load_pointer(&self, place: Value) -> Step<Value> {
        self.load(Op::LoadP, place)
    }

    /// [`Memory::store`] of a pointer, out of line.
    pub fn store_pointer(&mut self, place: Value, pointer: Value) -> Step {
        self.store(Op::StoreP, place, pointer)
    }

    /// The two places may overlap. A copy of no bytes looks at neither.
    pub fn copy(&mut self, to: Value, from: Value, size: usize) -> Step {
        if size == 0 {
            return Ok(());
        }
        let (source, read): (usize, Range<usize>) = self.locate(from, size, false)?;
        let (target, written): (usize, Range<usize>) = self.locate(to, size, true)?;
        let first: usize = written.start;
        self.moving.clear();
        if (to.bits ^ from.bits) & i64::from(self.layout.pointer_align - 1) == 0 {
            self.regions[source].list_tags(&read, &mut self.moving).ok_or(Fault::OutOfMemory)?;
        }
        if let Ok([target, source]) = self.regions.get_disjoint_mut([target, source]) {
            target.write(written).copy_from_slice(&source.bytes[read]);
        } else {
            self.regions[target].write(written);
            self.regions[target].bytes.copy_within(read, first);
        }
        for &(offset, tag) in &self.moving {
            self.regions[target].set_tag(first + offset as usize, tag).ok_or(Fault::OutOfMemory)?;
        }
        Ok(())
    }

    /// The bytes at a pointer before the first that is `end`, or the first `most` of them.
    pub fn until(&self, pointer: Value, end: u8, most: usize) -> Step<&[u8]> {
        if most == 0 {
            return Ok(&[]);
        }
        let (object, offset): (Object, i64) = self.object(pointer)?;
        let left: usize = u64::from(object.size).saturating_sub(offset as u64) as usize;
        let bytes: &[u8] = self.read(pointer, left.clamp(1, most))?;
        match bytes.iter().position(|&byte| byte == end) {
            Some(length) => Ok(&bytes[..length]),
            None if bytes.len() == most => Ok(bytes),
            None => self.outside(object, object.size.into(), 1),
        }
    }

    /// The bytes at a pointer, up to a zero.
    pub fn string(&self, pointer: Value) -> Step<&[u8]> {
        self.until(pointer, 0, usize::MAX)
    }

    /// The objects of all active frames, outermost first.
    #[inline(always)]
    pub fn stack(&self) -> &[Handle] {
        &self.regions[STACK].objects
    }

    pub fn stack_top(&self) -> u64 {
        self.regions[STACK].top()
    }

    /// Adds an object to the stack.
    pub fn push(&mut self, shape: Shape, storage: Storage, number: usize) -> Step<Value> {
        self.add(STACK, shape, storage, number).map_or_else(|| fail("stack overflow"), Ok)
    }

    /// Ends all objects on the stack but the first `count`.
    pub fn pop(&mut self, count: usize) {
        let stack: &mut Region = &mut self.regions[STACK];
        while stack.objects.len() > count
            && let Some(handle) = stack.objects.pop()
        {
            stack.used = u64::from(handle.start) - stack.start;
            self.objects.remove(handle.tag);
        }
    }

    /// The bytes of the heap that a block takes, and their alignment.
    fn room_for(&self, size: u64) -> (u64, u64) {
        let align: u64 =
            if size > MIN_ALIGN { MIN_ALIGN.max(2 * u64::from(self.layout.pointer_size)) } else { MIN_ALIGN };
        let size: u64 = size.clamp(1, MAX_REGION + 1);
        let is_exact: bool = size <= EXACT_ROOM || self.layout.pointer_size == 2;
        (size.next_multiple_of(if is_exact { align } else { 1 << (size.ilog2() - 3) }), align)
    }

    /// The pointer to so many zeros, if there is room.
    pub fn allocate(&mut self, size: u64) -> Option<Value> {
        let (room, align): (u64, u64) = self.room_for(size);
        let heap: &mut Region = &mut self.regions[HEAP];
        let Some(number) = self.free.get_mut(&room).and_then(Vec::pop).map(|number| number as usize) else {
            reserve(&mut heap.objects, 1)?;
            let block: Handle =
                self.objects.add(heap.grow(room, align)?, size as u32, Storage::Heap, heap.objects.len())?;
            heap.objects.push(block);
            return Some(block.pointer());
        };
        let block: Handle = self.objects.add(heap.objects[number].start, size as u32, Storage::Heap, number)?;
        heap.objects[number] = block;
        self.write(block.pointer(), size as usize).ok()?.fill(0);
        Some(block.pointer())
    }

    /// Ends a block and gives one of another size with the same bytes, if that takes the same room.
    pub fn resize_in_place(&mut self, old: Object, size: u64) -> Option<Value> {
        if self.room_for(size) != self.room_for(old.size.into()) {
            return None;
        }
        let block: Handle = self.objects.add(old.start, size as u32, Storage::Heap, old.number as usize)?;
        self.objects.remove(old.tag);
        self.regions[HEAP].objects[old.number as usize] = block;
        Some(block.pointer())
    }

    /// The block of the heap that starts at a pointer.
    pub fn block(&self, pointer: Value) -> Step<Object> {
        match self.object(pointer) {
            Ok((object, 0)) if object.is(Storage::Heap) => Ok(object),
            _ => fail("what is freed was not allocated, or has been freed already"),
        }
    }

    pub fn release(&mut self, pointer: Value) -> Step {
        if pointer.bits == 0 {
            return Ok(());
        }
        let block: Object = self.block(pointer)?;
        self.objects.remove(block.tag);
        let free: &mut Vec<u32> = self.free.entry(self.room_for(block.size.into()).0).or_default();
        reserve(free, 1).ok_or(Fault::OutOfMemory)?;
        free.push(block.number);
        Ok(())
    }
}
