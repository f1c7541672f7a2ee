//! The interpreter's memory: above a gap at nil lie the read-only data, the variables, the stack and the heap.

use super::{Step, fail};
use crate::tree::*;
use rustc_hash::FxHashMap;

/// What frames and the heap's blocks are aligned to.
const GRAIN: u64 = 8;

/// The most bytes in the stack, and in the heap.
const MAX_REGION: u64 = 5 << 28;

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
    fn grow(&mut self, size: u64) -> Option<i64> {
        let used: u64 =
            self.used.checked_add(size.checked_next_multiple_of(GRAIN)?).filter(|&used| used <= self.limit)?;
        if let Some(more @ 1..) = (used as usize).checked_sub(self.bytes.len()) {
            self.bytes.try_reserve(more).ok()?;
            self.bytes.extend(std::iter::repeat_n(0, more));
        }
        Some((self.start + std::mem::replace(&mut self.used, used)) as i64)
    }
}

pub struct Memory {
    layout: Layout,
    /// The address of each global.
    pub globals: Vec<i64>,
    regions: [Region; 3],
    /// The end of the read-only data.
    writable: u64,
    /// The size of each block that is in use, by its address, and the free blocks by their sizes.
    blocks: FxHashMap<i64, u64>,
    free: FxHashMap<u64, Vec<i64>>,
}

const STACK: usize = 1;
const HEAP: usize = 2;

impl Memory {
    /// Fails with the line of a global that does not fit.
    pub fn new(module: &Module) -> Result<Memory, (u32, String)> {
        let space: u64 = 1 << (8 * module.layout.pointer_size).min(32);
        let start: u64 = space >> 12;
        let mut data: Region = Region { start, limit: space - start - GRAIN, ..Region::default() };
        let (mut globals, mut writable): (Vec<i64>, u64) = (vec![0; module.globals.len()], start);
        for read_only in [true, false] {
            for (global, address) in module.globals.iter().zip(&mut globals).filter(|(g, _)| g.read_only == read_only) {
                data.used = (start + data.used).next_multiple_of(global.align.into()) - start;
                *address = data.grow(global.size.into()).ok_or((global.line, Fault::OutOfMemory.message().into()))?;
                data.bytes[(*address as u64 - start) as usize..][..global.bytes.len()].copy_from_slice(&global.bytes);
                writable = if read_only { start + data.used } else { writable };
            }
        }
        let end: u64 = (start + data.used).next_multiple_of(GRAIN);
        let limit: u64 = ((space - end) / 2 / GRAIN * GRAIN).min(MAX_REGION);
        let [stack, heap] = [end, end + limit].map(|start| Region { start, limit, ..Region::default() });
        let (blocks, free) = (FxHashMap::default(), FxHashMap::default());
        Ok(Memory { layout: module.layout, globals, regions: [data, stack, heap], writable, blocks, free })
    }

    #[inline(always)]
    pub fn read(&mut self, address: i64, size: usize) -> Step<&mut [u8]> {
        let address: u64 = address as u64;
        let index: usize =
            usize::from(address >= self.regions[STACK].start) + usize::from(address >= self.regions[HEAP].start);
        let region: &mut Region = &mut self.regions[index];
        let offset: u64 = address.wrapping_sub(region.start);
        if offset < region.used && size as u64 <= region.used - offset {
            Ok(&mut region.bytes[offset as usize..][..size])
        } else if address < region.start {
            Err(Fault::NilPointer.into())
        } else {
            fail("an address is outside the program's memory")
        }
    }

    #[inline(always)]
    pub fn write(&mut self, address: i64, size: usize) -> Step<&mut [u8]> {
        if (self.regions[0].start..self.writable).contains(&(address as u64)) {
            return fail("a string or a constant is written to");
        }
        self.read(address, size)
    }

    #[inline(always)]
    fn get<const SIZE: usize>(&mut self, address: i64) -> Step<i64> {
        let mut bytes: [u8; 8] = [0; 8];
        bytes[..SIZE].copy_from_slice(self.read(address, SIZE)?);
        let value: u64 = u64::from_le_bytes(bytes);
        Ok(if self.layout.big_endian { value.swap_bytes() >> (64 - 8 * SIZE) } else { value } as i64)
    }

    #[inline(always)]
    fn put<const SIZE: usize>(&mut self, address: i64, value: i64) -> Step {
        let value: i64 = if self.layout.big_endian { (value << (64 - 8 * SIZE)).swap_bytes() } else { value };
        self.write(address, SIZE)?.copy_from_slice(&value.to_le_bytes()[..SIZE]);
        Ok(())
    }

    #[inline(always)]
    pub fn load(&mut self, op: Op, address: i64) -> Step<i64> {
        match (op, self.layout.pointer_size) {
            (Op::Load, _) => Ok((self.get::<4>(address)? as i32).into()),
            (Op::LoadB, _) => self.get::<1>(address),
            (Op::LoadP, 2) => self.get::<2>(address),
            (Op::LoadP, 4) => self.get::<4>(address),
            _ => self.get::<8>(address),
        }
    }

    #[inline(always)]
    pub fn store(&mut self, op: Op, address: i64, value: i64) -> Step {
        match (op, self.layout.pointer_size) {
            (Op::Store, _) | (Op::StoreP, 4) => self.put::<4>(address, value),
            (Op::StoreB, _) => self.put::<1>(address, value),
            (Op::StoreP, 2) => self.put::<2>(address, value),
            _ => self.put::<8>(address, value),
        }
    }

    pub fn copy(&mut self, to: i64, from: i64, size: usize) -> Step {
        let bytes: Vec<u8> = self.read(from, size)?.to_vec();
        self.write(to, size)?.copy_from_slice(&bytes);
        Ok(())
    }

    /// The bytes at an address up to a zero, or the first `most` of them.
    pub fn string(&mut self, address: i64, most: usize) -> Step<Vec<u8>> {
        let mut bytes: Vec<u8> = Vec::new();
        while bytes.len() < most
            && let byte @ 1.. = self.read(address + bytes.len() as i64, 1)?[0]
        {
            bytes.push(byte);
        }
        Ok(bytes)
    }

    pub fn push(&mut self, size: u64) -> Step<i64> {
        self.regions[STACK].grow(size).map_or_else(|| fail("stack overflow"), Ok)
    }

    /// Takes back what `push` returned, and all above it.
    pub fn pop(&mut self, address: i64) {
        self.regions[STACK].used = address as u64 - self.regions[STACK].start;
    }

    /// The address of so many zeros, or nil.
    pub fn allocate(&mut self, size: u64) -> Step<i64> {
        let size: u64 = size.clamp(1, MAX_REGION + 1).next_multiple_of(GRAIN);
        let address: i64 = match self.free.get_mut(&size).and_then(Vec::pop) {
            Some(address) => self.write(address, size as usize).map(|bytes| bytes.fill(0)).map(|()| address)?,
            None => self.regions[HEAP].grow(size).unwrap_or(0),
        };
        self.blocks.insert(address, size);
        Ok(address)
    }

    pub fn release(&mut self, address: i64) -> Step {
        match self.blocks.remove(&address) {
            _ if address == 0 => {}
            Some(size) => self.free.entry(size).or_default().push(address),
            None => return fail("what is freed was not allocated, or has been freed already"),
        }
        Ok(())
    }
}
