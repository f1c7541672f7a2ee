//! What a spec says of interrupts: how a handler starts and ends, how a vector leads to it, and how one is raised.

use super::description::Description;
use super::spelling::Spelled;
use selgen_allocator::Register;
use serde::{Deserialize, Serialize};

/// The routine that holds interrupts off. It returns an `int` that says how they were.
pub const MASK: &str = "mask_interrupts";
/// The routine that takes that `int`, and puts them back as they were.
pub const RESTORE: &str = "restore_interrupts";
/// The routine that lets interrupts in.
pub const ENABLE: &str = "enable_interrupts";
/// The procedure that gives the variables their initial values. A program has it if one of the spec's routines names it.
pub const INIT_DATA: &str = "selgen_init_data";
/// How the name starts of the section that holds what has a fixed address. That follows in hexadecimal.
pub const FIXED_SECTION: &str = ".at_0x";
/// The most bytes that `interrupt stack` may give.
pub const MOST_STACK: u32 = 4096;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Interrupts {
    pub kinds: Vec<Kind>,
    /// The registers that the processor or the entry saves.
    pub saved: Vec<Register>,
    /// The bytes that those two put on the stack, if not as many as a call does.
    pub stack: Option<u32>,
    pub vectors: Option<Vectors>,
    pub raise: Option<Raise>,
}

/// The entry and the exit of one kind of handler.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Kind {
    /// The usual kind has none.
    pub name: Option<String>,
    pub entry: Option<Spelled>,
    /// With no lines, it is an ordinary return.
    pub exit: Option<Spelled>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Vectors {
    pub first: u32,
    pub last: u32,
    /// Where the first is, if they are a table of pointers.
    pub address: Option<u64>,
    /// Otherwise, what is written for each handler, with its name and its vector.
    pub lines: Spelled,
}

/// How `selgen test` has a handler run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Raise {
    pub vector: Option<u32>,
    /// Whether the interrupt waits while [`MASK`] holds it off.
    pub is_maskable: bool,
    /// They have the handler's name and a new label.
    pub lines: Spelled,
}

impl Interrupts {
    /// The entry, if there is one, and the exit of a kind. One with no entry of its own has the usual one.
    pub fn ends(&self, kind: Option<&str>) -> Option<(Option<&Spelled>, &Spelled)> {
        let find = |name: Option<&str>| self.kinds.iter().find(|known| known.name.as_deref() == name);
        let own: &Kind = find(kind)?;
        Some((own.entry.as_ref().or_else(|| find(None)?.entry.as_ref()), own.exit.as_ref()?))
    }
}

impl Description {
    /// Whether variables get their initial values from a copy among the constants.
    pub fn copies_data(&self) -> bool {
        self.is_bare() && self.routines.iter().flat_map(|it| it.words()).any(|word| word.ends_with(INIT_DATA))
    }
}
