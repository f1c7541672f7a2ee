//! The globals, slots and heap blocks that are alive.
//!
//! Each has a *tag*, which the pointers into it carry in their high bits. A tag is given out again only
//! after a hundred million others, so a pointer that outlives its object finds none. The table is indexed by a
//! tag's low bits, and a tag whose place is taken is skipped.

use super::reserve;

/// The most objects that may be alive at once.
const MAX_OBJECTS: usize = 3 << 24;

/// Every tag has this bit, which no constant address below 2⁶³ has.
const TAGGED: u32 = 1 << 27;

/// The bits of a pointer below its tag. They start as the address plus half their range, so that no offset that an
/// operator can add reaches the tag.
const LOW_BITS: u32 = 36;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Storage {
    #[default]
    Constant,
    Global,
    Slot,
    Heap,
}

#[derive(Clone, Copy, Default)]
pub struct Object {
    /// 0 in a free place of the table.
    tag: u32,
    pub start: u32,
    pub size: u32,
    pub storage: Storage,
}

pub struct Objects {
    /// Its length is a power of two.
    table: Vec<Object>,
    count: usize,
    last_tag: u32,
}

fn tag(pointer: i64) -> u32 {
    (pointer as u64 >> LOW_BITS) as u32
}

/// Whether a pointer was computed from the address of an object.
pub fn is_tagged(pointer: i64) -> bool {
    tag(pointer) & TAGGED != 0
}

impl Object {
    pub fn pointer(&self) -> i64 {
        i64::from(self.tag) << LOW_BITS | 1 << (LOW_BITS - 1) | i64::from(self.start)
    }
}

impl Objects {
    pub fn new() -> Objects {
        Objects { table: vec![Object::default(); 64], count: 0, last_tag: 0 }
    }

    #[inline(always)]
    fn place(&self, tag: u32) -> usize {
        tag as usize & (self.table.len() - 1)
    }

    /// The pointer to a new object, unless there is no room for one.
    pub fn add(&mut self, start: u32, size: u32, storage: Storage) -> Option<i64> {
        if self.count == self.table.len() / 4 * 3 {
            self.grow()?;
        }
        loop {
            self.last_tag = ((self.last_tag + 1) % TAGGED) | TAGGED;
            let place: usize = self.place(self.last_tag);
            if self.table[place].tag == 0 {
                self.table[place] = Object { tag: self.last_tag, start, size, storage };
                self.count += 1;
                return Some(self.table[place].pointer());
            }
        }
    }

    fn grow(&mut self) -> Option<()> {
        let half: usize = self.table.len();
        if self.count >= MAX_OBJECTS {
            return None;
        }
        reserve(&mut self.table, half)?;
        self.table.resize(2 * half, Object::default());
        for place in 0..half {
            if self.table[place].tag as usize & half != 0 {
                self.table.swap(place, place + half);
            }
        }
        Some(())
    }

    /// The object that a pointer was computed from, if that is alive.
    #[inline(always)]
    pub fn of(&self, pointer: i64) -> Option<Object> {
        Some(self.table[self.place(tag(pointer))]).filter(|object| object.tag == tag(pointer) && object.tag != 0)
    }

    /// Ends the life of the object that [`Objects::add`] gave this pointer for.
    pub fn remove(&mut self, pointer: i64) {
        let place: usize = self.place(tag(pointer));
        self.table[place] = Object::default();
        self.count -= 1;
    }
}
