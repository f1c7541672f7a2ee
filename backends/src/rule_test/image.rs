//! The one block of memory through which a test program's state goes in and comes out.
//!
//! | Part | Holds |
//! |---|---|
//! | header | the harness's own variables |
//! | saved | the registers that the program must preserve |
//! | in | what each register is loaded with before an instruction |
//! | out | what each held afterwards, which way control left, and the stack pointer |
//! | window | a copy of some of the stack |
//! | arena | what instructions load and store |
//!
//! It starts as junk, and so does a second copy. After each trial the harness prints the words from `out` on that differ
//! from that copy, and puts them back.

use crate::abi::convention::return_address_size;
use crate::target::Target;
use crate::target::description::{Convention, Description};
use selgen::grammar::{Grammar, Guard};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::Type;
use selgen_operators::DriverOp;
use selgen_source::Random;

/// What a number counts from. The addresses are known only once the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    Zero,
    Image,
    /// The part of the stack that instructions may use.
    Window,
    /// A procedure that only notes that it was called.
    Callee,
}

impl Base {
    /// Where the header has its address.
    pub const fn cell(self) -> u32 {
        8 + 8 * self as u32
    }
}

/// A value of any type, in the 64 bits that the interpreter would hold it in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Datum {
    pub base: Base,
    pub offset: i64,
}

impl Datum {
    pub fn number(value: impl Into<i64>) -> Datum {
        Datum { base: Base::Zero, offset: value.into() }
    }

    pub fn at(base: Base, offset: impl Into<i64>) -> Datum {
        Datum { base, offset: offset.into() }
    }

    pub fn plus(self, bytes: i64) -> Datum {
        Datum { offset: self.offset.wrapping_add(bytes), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    Register(Register),
    Memory(Datum),
}

/// The header: whether the probe has more trials, the cell of each [`Base`], the script's place, and a word to print.
pub const CURSOR: u32 = 40;
pub const PRINTED: u32 = 48;
pub const SAVED: u32 = 56;
/// How far the window is above the stack pointer of the procedure that calls the probes. Their own cells lie below.
pub const WINDOW_AT: u32 = 64;
/// How many places the arena has for single values, and how far apart they are.
pub const CELLS: u32 = 6;
pub const CELL: u32 = 24;
/// How much of the window lies above its middle, where the stack pointer is put for a push.
pub const ABOVE: u32 = 48;
/// The longest block that is copied, however long a guard asks for.
const LONGEST_BLOCK: i128 = 4200;

pub struct Image {
    /// The bytes of a pointer.
    pub word: u32,
    /// The bits of a pointer.
    pub mask: i64,
    pub big_endian: bool,
    /// Whether a load or a store may have any address.
    pub allows_unaligned: bool,
    /// Whether the registers for floats have more precision than a `real`, so that each load and store converts.
    pub has_extended_floats: bool,
    /// Whether they have, and the spec does not switch that off.
    pub rounds_late: bool,
    /// What the stack pointer stays a multiple of.
    pub stack_grain: i64,
    /// Where the stack pointer is when a probe starts.
    pub stack: Datum,
    /// Registers that don't overlap, each with the type as which it is loaded and its offset in a part.
    pub carriers: Vec<(Register, Type, u32)>,
    /// For each register, its bytes in `out` from the lowest up, or none if the spec cannot load it.
    bytes: Vec<Vec<u32>>,
    /// The registers that can be loaded and stored.
    pub observable: RegisterSet,
    /// This and the next five are offsets in the image.
    pub inputs: u32,
    pub outputs: u32,
    pub way: u32,
    pub stack_pointer: u32,
    pub window: u32,
    pub arena: u32,
    pub longest_block: u32,
    pub junk: Vec<u8>,
}

impl Image {
    pub fn new(target: &Target, grammar: &Grammar, random: &mut Random) -> Image {
        let description: &Description = &target.description;
        let (convention, word): (&Convention, u32) = (&description.convention, description.layout.pointer_size);
        let mut size: u32 = 0;
        let place = |(register, ty): (Register, Type)| {
            let offset: u32 = size.next_multiple_of(target.size(ty).max(word));
            size = offset + target.size(ty);
            (register, ty, offset)
        };
        let carriers: Vec<(Register, Type, u32)> = carriers(target).into_iter().map(place).collect();
        let size: u32 = size.next_multiple_of(8);
        let (outputs, window): (u32, u32) = (SAVED + 2 * size, SAVED + 3 * size + 16);
        let arena: u32 = window + 32 * word + 64;
        let longest_block: u32 = longest_block(target, grammar);
        let is_extended = |at: Register| (65..128).contains(&description.registers[at.index()].bits);
        let has_extended_floats: bool =
            [Type::Real, Type::Real32].into_iter().any(|ty| target.home_holder(ty).registers.iter().any(is_extended));
        let mut image: Image = Image {
            word,
            mask: target.layout().address_mask(),
            big_endian: description.layout.big_endian,
            allows_unaligned: description.allows_unaligned,
            has_extended_floats,
            rounds_late: has_extended_floats && description.spelling.real_enter.is_empty(),
            stack_grain: convention.pushed(word.min(convention.slot).min(convention.stack_align).max(1)).into(),
            stack: Datum::at(Base::Window, -i64::from(WINDOW_AT + return_address_size(target))),
            bytes: vec![Vec::new(); description.registers.len()],
            observable: RegisterSet::EMPTY,
            inputs: SAVED + size,
            outputs,
            way: window - 16,
            stack_pointer: window - 8,
            window,
            arena,
            longest_block,
            junk: Vec::new(),
            carriers,
        };
        // No byte of junk is 0 or -1, which is what a wrong extension leaves.
        image.junk = (0..image.block(2)).map(|_| 1 + random.below(254) as u8).collect();
        image.junk[..SAVED as usize].fill(0);
        for (register, ty, offset) in image.carriers.clone() {
            let bytes: Vec<u32> = image.byte_offsets(outputs + offset, target.size(ty));
            if ty.is_float() {
                // A register that is wider than a float keeps the bits of only the ordinary ones.
                for (&at, byte) in bytes.iter().zip(super::edge_values::ordinary_float(ty, random).to_le_bytes()) {
                    image.junk[at as usize] = byte;
                }
            }
            image.share(description, register, &bytes);
        }
        image.junk.copy_within(outputs as usize..(outputs + size) as usize, image.inputs as usize);
        for (index, register) in description.registers.iter().enumerate() {
            let parts = register.parts.iter().map(|part| &image.bytes[usize::from(part.0)]);
            if image.bytes[index].is_empty() && parts.clone().all(|bytes| !bytes.is_empty()) {
                image.bytes[index] = parts.flatten().copied().collect();
            }
            if !image.bytes[index].is_empty() {
                image.observable.insert(Register(index as u8));
            }
        }
        image
    }

    /// Gives a register these bytes, and each of its parts its share.
    fn share(&mut self, description: &Description, register: Register, mut bytes: &[u32]) {
        self.bytes[register.index()] = bytes.to_vec();
        for &part in &description.registers[register.index()].parts {
            let (own, rest) =
                bytes.split_at(bytes.len().min(description.registers[usize::from(part.0)].bits as usize / 8));
            self.share(description, part, own);
            bytes = rest;
        }
    }

    /// The offsets of a value's bytes, from the lowest up.
    pub fn byte_offsets(&self, start: u32, size: u32) -> Vec<u32> {
        if self.big_endian { (start..start + size).rev().collect() } else { (start..start + size).collect() }
    }

    /// How many bytes of a register can be loaded and seen.
    pub fn width(&self, register: Register) -> u32 {
        self.bytes[register.index()].len().min(8) as u32
    }

    /// Whether a register is loaded and seen as a `real`.
    pub fn carries_real(&self, register: Register) -> bool {
        self.carriers.iter().any(|&(carrier, ty, _)| (carrier, ty) == (register, Type::Real))
    }

    /// The offsets of the lowest `size` bytes of a register, or of a value in memory.
    pub fn bytes(&self, location: Location, size: u32) -> Vec<u32> {
        match location {
            Location::Register(register) => self.bytes[register.index()].iter().copied().take(size as usize).collect(),
            Location::Memory(address) => self.byte_offsets(self.offset(address), size),
        }
    }

    /// Where the image has the byte at an address.
    pub fn offset(&self, address: Datum) -> u32 {
        address.offset as u32 + if address.base == Base::Window { self.window } else { 0 }
    }

    /// Whether instructions may use `size` bytes at an address.
    pub fn holds(&self, address: Datum, size: u32) -> bool {
        let (start, end): (u32, u32) = match address.base {
            Base::Image => (self.arena, self.end()),
            Base::Window => (0, self.arena - self.window),
            Base::Zero | Base::Callee => return false,
        };
        (i64::from(start)..=i64::from(end) - i64::from(size)).contains(&address.offset)
    }

    pub fn middle(&self) -> Datum {
        Datum::at(Base::Window, self.arena - self.window - ABOVE)
    }

    /// Where the arena's room for one of the two blocks starts.
    pub fn block(&self, which: u32) -> u32 {
        let room: u32 = if self.longest_block == 0 { 0 } else { (self.longest_block + 48).next_multiple_of(8) };
        self.arena + (CELLS + 1) * CELL + which * room
    }

    pub fn end(&self) -> u32 {
        self.junk.len() as u32
    }

    /// An address as arithmetic on pointers leaves it. An offset from a base is signed.
    pub fn wrapped(&self, address: Datum) -> Datum {
        let unused: u32 = 64 - 8 * self.word;
        let signed: i64 = address.offset << unused >> unused;
        Datum { offset: if address.base == Base::Zero { signed & self.mask } else { signed }, ..address }
    }

    /// The number in these bytes of some copy of the image.
    pub fn read(memory: &[u8], bytes: &[u32]) -> u64 {
        bytes.iter().rev().fold(0, |value, &at| value << 8 | u64::from(memory[at as usize]))
    }
}

/// Chooses registers that don't overlap, and between them hold as many bits as can be loaded. So that the harness rests
/// on few rules, a type beyond the first three is taken only for bits that those cannot reach.
fn carriers(target: &Target) -> Vec<(Register, Type)> {
    let (description, machine) = (&target.description, &target.machine);
    let convention: &Convention = &description.convention;
    let mut chosen: Vec<(Register, Type)> = Vec::new();
    // Of two that are equally wide, the later one wins.
    for group in [&[Type::Real, Type::Int, Type::Ptr][..], &[Type::Real32, Type::Int8, Type::Int16, Type::Int64]] {
        let legal = group.iter().copied().filter(|&ty| target.has(ty));
        let types: Vec<(Type, RegisterSet)> = legal.map(|ty| (ty, target.holding(ty))).collect();
        for register in (0..description.registers.len()).map(|index| Register(index as u8)) {
            let held = types.iter().filter(|(_, set)| set.contains(register)).map(|&(ty, _)| ty);
            let Some(ty) = held.max_by_key(|&ty| target.size(ty)) else { continue };
            if let Some((_, known)) = chosen.iter_mut().find(|(known, _)| *known == register) {
                if target.size(ty) > target.size(*known) {
                    *known = ty;
                }
                continue;
            }
            let covered: RegisterSet = machine.units_of(chosen.iter().map(|&(known, _)| known).collect());
            let units: RegisterSet = machine.units(register);
            let straddles = |&(known, _): &(Register, Type)| {
                machine.units(known).intersects(units) && !machine.units(known).is_subset(units)
            };
            if !units.is_subset(covered) && !chosen.iter().any(straddles) {
                chosen.retain(|&(known, _)| !machine.units(known).is_subset(units));
                chosen.push((register, ty));
            }
        }
    }
    let special = [convention.frame_pointer, convention.return_address].into_iter().flatten();
    chosen.extend(special.map(|id| (id, Type::Ptr)));
    chosen
}

/// Somewhat more than the greatest number that the guard of a rule for `BLOCK` names.
fn longest_block(target: &Target, grammar: &Grammar) -> u32 {
    let rules = grammar.rules.iter().zip(&target.description.rules);
    let rules = rules.filter(|(_, action)| target.is_rule_for(action, DriverOp::Block)).map(|(rule, _)| rule);
    let most: i128 = LONGEST_BLOCK.min(150 * i128::from(target.description.layout.pointer_size).pow(2));
    let longest = |guard: Option<&Guard>| {
        let named: Vec<i128> = guard.map(|guard| super::edge_values::named_by(guard, &[])).unwrap_or_default();
        named.into_iter().map(|size| size.min(most)).fold(40, i128::max) as u32 + 24
    };
    rules.map(|rule| longest(rule.guard.as_ref())).max().unwrap_or(0)
}
