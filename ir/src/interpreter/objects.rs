//! The globals, slots and heap blocks that are alive.
//!
//! Each has a *tag*, which the pointers into it carry beside their address. A tag is given out again only after
//! hundreds of millions of others, so a pointer that outlives its object finds none. The table is indexed by a tag's low
//! bits, and a tag whose place is taken is skipped.

use super::reserve;

/// The most objects that may be alive at once.
const MAX_OBJECTS: usize = 3 << 24;

/// The bits of a tag below its [`Storage`].
const SERIAL_BITS: u32 = 28;

/// The tag of a pointer that was cast from an integer or put together from pieces. It belongs to what it points into.
pub const UNTRACED: u32 = 0;

/// The tag of a pointer that was computed from a constant, or that points to code. It belongs to no object.
pub const CONSTANT: u32 = 1;

/// What a register holds: the bits that a machine would have, and for a pointer the tag of its object.
#[derive(Clone, Copy, Default)]
pub struct Value {
    pub bits: i64,
    pub tag: u32,
}

impl Value {
    pub const NIL: Value = Value { bits: 0, tag: CONSTANT };

    /// The pointer so many bytes further on.
    pub fn plus(self, offset: usize) -> Value {
        Value { bits: self.bits.wrapping_add(offset as i64), ..self }
    }
}

impl From<i64> for Value {
    #[inline(always)]
    fn from(bits: i64) -> Value {
        Value { bits, tag: UNTRACED }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Constant = 1,
    Global,
    /// An external global that the interpreter does not have.
    Unknown,
    Slot,
    Alloca,
    /// A byte for each unnamed argument of a call. A `va_list` points to one of them.
    Unnamed,
    Heap,
}

impl Storage {
    /// That of the object which has or had this tag.
    #[inline(always)]
    pub fn of(tag: u32) -> Option<Storage> {
        match tag >> SERIAL_BITS {
            1 => Some(Storage::Constant),
            2 => Some(Storage::Global),
            3 => Some(Storage::Unknown),
            4 => Some(Storage::Slot),
            5 => Some(Storage::Alloca),
            6 => Some(Storage::Unnamed),
            7 => Some(Storage::Heap),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Object {
    pub tag: u32,
    pub start: u32,
    pub size: u32,
    /// Its number among the heap's blocks or the unknown globals, or that of its first unnamed argument.
    pub number: u32,
}

const VACANT: Object = Object { tag: u32::MAX, start: 0, size: 0, number: 0 };

impl Object {
    #[inline(always)]
    pub fn is(&self, storage: Storage) -> bool {
        self.tag >> SERIAL_BITS == storage as u32
    }
}

/// Where an object starts, and its tag.
#[derive(Clone, Copy)]
pub struct Handle {
    pub start: u32,
    pub tag: u32,
}

impl Handle {
    #[inline(always)]
    pub fn pointer(self) -> Value {
        Value { bits: self.start as i64, tag: self.tag }
    }
}

pub struct Objects {
    /// Its length is a power of two.
    table: Vec<Object>,
    count: usize,
    serial: u32,
}

impl Objects {
    pub fn new() -> Objects {
        Objects { table: vec![VACANT; 64], count: 0, serial: 0 }
    }

    #[inline(always)]
    fn place(&self, tag: u32) -> usize {
        tag as usize & (self.table.len() - 1)
    }

    /// A new object, unless there is no room for one.
    pub fn add(&mut self, start: u32, size: u32, storage: Storage, number: usize) -> Option<Handle> {
        if self.count == self.table.len() / 4 * 3 {
            self.grow()?;
        }
        loop {
            self.serial = (self.serial + 1) % (1 << SERIAL_BITS);
            let (place, tag): (usize, u32) = (self.place(self.serial), (storage as u32) << SERIAL_BITS | self.serial);
            if self.table[place].tag == VACANT.tag {
                self.table[place] = Object { tag, start, size, number: number as u32 };
                self.count += 1;
                return Some(Handle { start, tag });
            }
        }
    }

    fn grow(&mut self) -> Option<()> {
        let half: usize = self.table.len();
        if self.count >= MAX_OBJECTS {
            return None;
        }
        reserve(&mut self.table, half)?;
        self.table.resize(2 * half, VACANT);
        for place in 0..half {
            if self.table[place].tag as usize & half != 0 {
                self.table.swap(place, place + half);
            }
        }
        Some(())
    }

    /// The object that has this tag, if it is alive.
    #[inline(always)]
    pub fn get(&self, tag: u32) -> Option<Object> {
        let object: Object = self.table[self.place(tag)];
        if object.tag == tag { Some(object) } else { None }
    }

    /// Ends an object's life.
    pub fn remove(&mut self, tag: u32) {
        let place: usize = self.place(tag);
        self.table[place] = VACANT;
        self.count -= 1;
    }
}
