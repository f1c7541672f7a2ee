//! The *marks*: the bytes with which a guard fills the registers and the top of the stack before its call.
//!
//! They start with the *window*, which is the stack from the stack pointer up. Each register follows, as a store would
//! leave it.

use crate::target::description::{Description, Values};
use crate::target::{self, Target};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::Type;
use selgen_source::Random;
use std::ops::Range;

/// A register, with the type as which it is loaded and stored.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub register: Register,
    pub ty: Type,
    pub offset: u32,
    pub size: u32,
    pub is_preserved: bool,
}

impl Carrier {
    pub fn bytes(&self) -> Range<usize> {
        self.offset as usize..(self.offset + self.size) as usize
    }
}

/// Where a byte is at a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    Register(Register),
    Stack(u32),
}

pub struct Marks {
    pub window: u32,
    pub size: u32,
    /// They don't overlap. The spare registers come last, since loading another may change them.
    pub carriers: Vec<Carrier>,
    big_endian: bool,
}

impl Marks {
    pub fn new(target: &Target, window: u32) -> Marks {
        let frame_pointer: RegisterSet = target::set(target.description.convention.frame_pointer.as_slice());
        let preserved: RegisterSet = target.machine.preserved() | target.machine.units_of(frame_pointer);
        let window: u32 = window.next_multiple_of(8);
        let mut end: u32 = window;
        let place = |(register, ty): (Register, Type)| {
            let size: u32 = target.size(ty);
            let offset: u32 = end.next_multiple_of(size);
            end = offset + size;
            Carrier { register, ty, offset, size, is_preserved: target.machine.units(register).intersects(preserved) }
        };
        let carriers: Vec<Carrier> = allocated(target).into_iter().chain(reserved(target)).map(place).collect();
        Marks { window, size: end.next_multiple_of(8), carriers, big_endian: target.layout().big_endian }
    }

    pub fn random(&self, random: &mut Random) -> Vec<u8> {
        let mut bytes: Vec<u8> = ordinary_bytes(self.size, random);
        // A double that is within a float's range can still be recognised once it has been converted.
        for carrier in self.carriers.iter().filter(|carrier| carrier.ty == Type::Real) {
            bytes[(carrier.offset + if self.big_endian { 0 } else { 7 }) as usize] = 0x40;
        }
        bytes
    }

    /// Where the byte with this offset goes, unless it is padding.
    pub fn spot(&self, offset: usize) -> Option<Spot> {
        if offset < self.window as usize {
            return Some(Spot::Stack(offset as u32));
        }
        let carrier: &Carrier = self.carriers.iter().find(|carrier| carrier.bytes().contains(&offset))?;
        Some(Spot::Register(carrier.register))
    }

    /// The preserved registers that differ between two copies.
    pub fn unpreserved(&self, before: &[u8], after: &[u8]) -> Vec<Register> {
        let is_lost = |carrier: &&Carrier| carrier.is_preserved && before[carrier.bytes()] != after[carrier.bytes()];
        self.carriers.iter().filter(is_lost).map(|carrier| carrier.register).collect()
    }
}

/// Random bytes, none of which is what an extension leaves, or the top of a float that is not a normal number.
pub fn ordinary_bytes(count: u32, random: &mut Random) -> Vec<u8> {
    (0..count).map(|_| (1 + random.below(126) + 128 * random.below(2)) as u8).collect()
}

/// The registers that hold values, each with its widest type. One that has parts is taken only if they hold none.
fn allocated(target: &Target) -> Vec<(Register, Type)> {
    let mut types: Vec<(Type, RegisterSet)> = target.types().map(|ty| (ty, target.holding(ty))).collect();
    types.sort_by_key(|&(ty, _)| (std::cmp::Reverse(target.size(ty)), ty != Type::Ptr));
    let mut chosen: Vec<(Register, Type)> = Vec::new();
    let mut taken: RegisterSet = target.machine.overlaps_of(target::set(&target.description.reserved));
    for register in (0..target.description.registers.len()).map(|index| Register(index as u8)) {
        if let Some(&(ty, _)) = types.iter().find(|(_, set)| set.contains(register))
            && !taken.contains(register)
        {
            taken = taken | target.machine.overlaps(register);
            chosen.push((register, ty));
        }
    }
    chosen
}

/// The reserved registers that compiled code changes: the frame pointer, and those spare ones whose type is known.
fn reserved(target: &Target) -> Vec<(Register, Type)> {
    let description: &Description = &target.description;
    let declared_type = |register: Register| {
        let all = description.nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
        let types = all.filter(|values: &&Values| values.registers.contains(&register)).map(|values| values.ty);
        types.filter(|&ty| target.has(ty)).max_by_key(|&ty| target.size(ty))
    };
    // A spare register that is in no nonterminal's set stands in for any, and is first needed for an address.
    let for_addresses: Option<Register> = description.spare.iter().copied().find(|&it| declared_type(it).is_none());
    let typed = description.spare.iter().filter_map(|&register| Some((register, declared_type(register)?)));
    let as_pointer = |register: Register| (register, Type::Ptr);
    description
        .convention
        .frame_pointer
        .map(as_pointer)
        .into_iter()
        .chain(typed)
        .chain(for_addresses.map(as_pointer))
        .collect()
}
