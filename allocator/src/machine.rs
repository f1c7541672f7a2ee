//! What the allocator knows of a processor: its registers, how they overlap, and the kinds of value they hold.

use std::fmt;
use std::ops::{BitAnd, BitOr, Sub};

/// The most registers that a [`Machine`] can have, counting those that are made of others.
const MAX_REGISTERS: usize = 128;

selgen_source::id_type! {
    /// A physical register. Among equals, the allocator takes the lowest number.
    #[derive(Default, serde::Serialize, serde::Deserialize)]
    pub struct Register(pub u8);
    /// A kind of value: what must be known to move it, spill it and reload it. Kinds are numbered from 0 as added.
    pub struct Kind(pub u16);
}

/// A set of registers. It is kept as two words so that it needs no 16-byte alignment.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct RegisterSet([u64; 2]);

impl RegisterSet {
    /// The set with no register.
    pub const EMPTY: RegisterSet = RegisterSet([0; 2]);

    fn from_bits(bits: u128) -> RegisterSet {
        RegisterSet([bits as u64, (bits >> 64) as u64])
    }

    fn bits(self) -> u128 {
        u128::from(self.0[0]) | u128::from(self.0[1]) << 64
    }

    /// The set with only `register`.
    pub fn only(register: Register) -> RegisterSet {
        RegisterSet::from_bits(1 << register.0)
    }

    /// Adds a register.
    pub fn insert(&mut self, register: Register) {
        *self = *self | RegisterSet::only(register);
    }

    /// Whether `register` is a member.
    pub fn contains(self, register: Register) -> bool {
        self.bits() >> register.0 & 1 != 0
    }

    /// Whether there is no member.
    pub fn is_empty(self) -> bool {
        self.bits() == 0
    }

    /// The number of members.
    pub fn len(self) -> usize {
        self.bits().count_ones() as usize
    }

    /// Whether every member is also in `other`.
    pub fn is_subset(self, other: RegisterSet) -> bool {
        (self - other).is_empty()
    }

    /// Whether some member is also in `other`.
    pub fn intersects(self, other: RegisterSet) -> bool {
        !(self & other).is_empty()
    }

    /// The member, if there is exactly one.
    pub fn single(self) -> Option<Register> {
        let bits: u128 = self.bits();
        (bits != 0 && bits & (bits - 1) == 0).then(|| Register(bits.trailing_zeros() as u8))
    }

    /// The members, lowest first.
    pub fn iter(self) -> impl Iterator<Item = Register> {
        let mut bits: u128 = self.bits();
        std::iter::from_fn(move || {
            if bits == 0 {
                return None;
            }
            let lowest = Register(bits.trailing_zeros() as u8);
            bits &= bits - 1;
            Some(lowest)
        })
    }
}

impl BitAnd for RegisterSet {
    type Output = RegisterSet;
    fn bitand(self, other: RegisterSet) -> RegisterSet {
        RegisterSet::from_bits(self.bits() & other.bits())
    }
}

impl BitOr for RegisterSet {
    type Output = RegisterSet;
    fn bitor(self, other: RegisterSet) -> RegisterSet {
        RegisterSet::from_bits(self.bits() | other.bits())
    }
}

impl Sub for RegisterSet {
    type Output = RegisterSet;
    fn sub(self, other: RegisterSet) -> RegisterSet {
        RegisterSet::from_bits(self.bits() & !other.bits())
    }
}

impl FromIterator<Register> for RegisterSet {
    fn from_iter<I: IntoIterator<Item = Register>>(registers: I) -> RegisterSet {
        registers.into_iter().fold(RegisterSet::EMPTY, |set, register| set | RegisterSet::only(register))
    }
}

impl fmt::Debug for RegisterSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.iter().map(Register::index)).finish()
    }
}

/// The registers of a processor.
#[derive(Clone, Debug, Default)]
pub struct Machine {
    /// For each register, the indivisible registers that it occupies.
    units: Vec<RegisterSet>,
    /// For each register, all that share a unit with it, itself included.
    overlaps: Vec<RegisterSet>,
    /// The registers that are made of others, or are part of one.
    overlapping: RegisterSet,
    preserved: RegisterSet,
    /// The bytes of each kind.
    sizes: Vec<u32>,
}

impl Machine {
    /// Adds a register that is made of `parts`, or of nothing else if there are none. Registers are numbered from 0
    /// as added. Returns `None` if there are 128 already.
    pub fn add_register(&mut self, parts: &[Register]) -> Option<Register> {
        if self.units.len() == MAX_REGISTERS {
            return None;
        }
        let register: Register = Register(self.units.len() as u8);
        let units: RegisterSet =
            if parts.is_empty() { RegisterSet::only(register) } else { self.units_of(parts.iter().copied().collect()) };
        let mut overlaps: RegisterSet = RegisterSet::only(register);
        for (other, other_units) in self.units.iter().enumerate() {
            if other_units.intersects(units) {
                overlaps.insert(Register(other as u8));
                self.overlaps[other].insert(register);
            }
        }
        if !parts.is_empty() {
            self.overlapping = self.overlapping | overlaps;
        }
        self.units.push(units);
        self.overlaps.push(overlaps);
        Some(register)
    }

    /// Says that a procedure must save and restore `registers` if it uses them, so that they cost something to take.
    pub fn preserve(&mut self, registers: RegisterSet) {
        self.preserved = self.preserved | self.units_of(registers);
    }

    /// Adds a kind of value that has so many bytes.
    pub fn add_kind(&mut self, size: u32) -> Kind {
        self.sizes.push(size);
        Kind((self.sizes.len() - 1) as u16)
    }

    /// How many registers there are.
    pub fn register_count(&self) -> usize {
        self.units.len()
    }

    /// The indivisible registers that `register` occupies.
    pub fn units(&self, register: Register) -> RegisterSet {
        self.units[register.index()]
    }

    /// The indivisible registers that any of `registers` occupies.
    pub fn units_of(&self, registers: RegisterSet) -> RegisterSet {
        let shared: RegisterSet = registers & self.overlapping;
        shared.iter().fold(registers - shared, |units, register| units | self.units(register))
    }

    /// The registers that a write to `register` destroys, itself included.
    pub fn overlaps(&self, register: Register) -> RegisterSet {
        self.overlaps[register.index()]
    }

    /// The registers that a write to any of `registers` destroys.
    pub fn overlaps_of(&self, registers: RegisterSet) -> RegisterSet {
        (registers & self.overlapping).iter().fold(registers, |all, register| all | self.overlaps(register))
    }

    /// The indivisible registers that a procedure must preserve.
    pub fn preserved(&self) -> RegisterSet {
        self.preserved
    }

    /// Whether an edit for `kind` also carries a value of the kind `other` in the same registers.
    pub fn carries(&self, kind: Kind, other: Kind) -> bool {
        kind == other || self.sizes[kind.index()] > self.sizes[other.index()]
    }
}
