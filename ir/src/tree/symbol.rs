//! Static data and C functions, and how the linker sees them and the procedures.

use super::{ExternId, GlobalId, Inline, Interrupt, Layout, Passed, ProcId, Scalar};

/// How the linker treats a global, a procedure or a C function. Unless it is local, its name is its symbol.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// Who defines it, and who sees it.
    pub linkage: Linkage,
    /// How far beyond its program or shared library it is seen.
    pub visibility: Visibility,
    /// The section that it goes in, if not the usual one for its kind.
    pub section: Option<String>,
    /// Its COMDAT group. Of all groups that have one name, the linker keeps one.
    pub group: Option<String>,
    /// Whether something that the compiler cannot see uses it.
    pub is_used: bool,
    /// Its fixed address. A definition is placed there, and an external global names what is there already.
    pub address: Option<u64>,
    /// Whether it is an interrupt handler, and of which interrupt.
    pub interrupt: Option<Interrupt>,
}

impl Symbol {
    /// Whether its definition stays although nothing refers to it.
    pub fn is_kept(&self) -> bool {
        self.is_used || self.section.is_some() || self.address.is_some() || self.interrupt.is_some()
    }

    /// Whether it is defined in a section or at an address that the program chooses.
    pub fn is_placed(&self) -> bool {
        self.section.is_some() || self.address.is_some() && self.linkage.is_defined()
    }
}

impl From<Linkage> for Symbol {
    fn from(linkage: Linkage) -> Symbol {
        Symbol { linkage, ..Symbol::default() }
    }
}

/// Who defines a symbol, and who sees it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linkage {
    /// Only this module sees it.
    #[default]
    Local,
    /// This module has the one definition.
    Exported,
    /// This module's definition counts unless another has one that is not weak.
    Weak,
    /// A variable of zeros that several modules may define, and of which the largest counts.
    Common,
    /// Another module defines it.
    External,
    /// Another module may define it. If none does, its address is nil.
    ExternalWeak,
}

impl Linkage {
    /// Whether this module has a definition.
    pub fn is_defined(self) -> bool {
        !matches!(self, Linkage::External | Linkage::ExternalWeak)
    }

    /// Whether this module has the definition that counts, so that the optimiser may rely on it.
    pub fn is_final(self) -> bool {
        matches!(self, Linkage::Local | Linkage::Exported)
    }
}

/// How far beyond its program or shared library a symbol is seen, as ELF has it. The strictest comes last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Visibility {
    /// It is seen outside, and a definition from there may take its place.
    #[default]
    Default,
    /// It is seen outside, but nothing takes its place.
    Protected,
    /// It is not seen outside.
    Hidden,
}

/// Static memory: a variable, a constant, or a string with its final zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Global {
    /// For people only if it is local: then it may be empty, repeat another, and hold any character.
    pub name: String,
    /// How the linker treats it.
    pub symbol: Symbol,
    /// Its size in bytes. That is 0 only if it is external and that is not known, or if it just marks a place in a named section.
    pub size: u32,
    /// What its address is a multiple of.
    pub align: u32,
    /// The first bytes. The rest start as zero.
    pub bytes: Vec<u8>,
    /// The pointers that it starts with, by rising offset. They don't overlap, and the bytes under them are zeros.
    pub addresses: Vec<Address>,
    /// Whether the program never writes it.
    pub read_only: bool,
    /// Whether each thread has one of its own.
    pub is_thread_local: bool,
    /// Whether its bytes may hold a constant address, so that the accesses through that are volatile.
    pub has_constant_address: bool,
    /// Whether it has no memory, but is a further symbol for the one address that it holds, which this module defines. No
    /// code or data of the module refers to it.
    pub is_alias: bool,
    /// Whether it is external, and may turn out to be a function. A language with no declarations can't tell.
    pub may_be_code: bool,
    /// The source line, or 0 if it has none.
    pub line: u32,
}

impl Global {
    /// What it is a further symbol for, if it is an alias.
    pub fn aliased(&self) -> Option<Address> {
        self.addresses.first().copied().filter(|_| self.is_alias)
    }

    /// The same, if that is a procedure.
    pub fn aliased_procedure(&self) -> Option<ProcId> {
        if let Referent::Procedure(id) = self.aliased()?.referent { Some(id) } else { None }
    }

    /// Whether this module gives it memory.
    pub fn has_memory(&self) -> bool {
        self.symbol.linkage.is_defined() && !self.is_alias
    }

    /// Makes it start with the low bits of `value` at an offset, as a store of that scalar would leave them.
    pub fn set(&mut self, offset: u32, scalar: Scalar, value: i64, layout: &Layout) {
        let (start, size): (usize, usize) = (offset as usize, layout.size(scalar) as usize);
        self.bytes.resize(self.bytes.len().max(start + size), 0);
        let bytes: &mut [u8] = &mut self.bytes[start..start + size];
        bytes.copy_from_slice(&value.to_le_bytes()[..size]);
        if layout.big_endian {
            bytes.reverse();
        }
    }
}

/// A pointer in a global's initial data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    /// Where it is in the global. It need not be aligned.
    pub offset: u32,
    /// What it points to.
    pub referent: Referent,
    /// How many bytes past that one's start it points.
    pub addend: i64,
}

/// What initial data can point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Referent {
    /// A global that is not thread-local.
    Global(GlobalId),
    /// The code of a procedure that is not nested.
    Procedure(ProcId),
    /// A C function.
    Extern(ExternId),
    /// What `BLOCKADDR` gives for one of a procedure's `labels`.
    Label(ProcId, u32),
}

impl From<GlobalId> for Referent {
    fn from(id: GlobalId) -> Referent {
        Referent::Global(id)
    }
}

impl From<ProcId> for Referent {
    fn from(id: ProcId) -> Referent {
        Referent::Procedure(id)
    }
}

impl From<ExternId> for Referent {
    fn from(id: ExternId) -> Referent {
        Referent::Extern(id)
    }
}

/// A C function.
#[derive(Clone, Debug, PartialEq)]
pub struct Extern {
    /// Its symbol.
    pub name: String,
    /// How the linker treats it, which is as external unless it is inline. Then it is local.
    pub symbol: Symbol,
    /// What a call of it is compiled to, if not to a call.
    pub inline: Option<Box<Inline>>,
    /// Its named parameters.
    pub params: Vec<Passed>,
    /// Whether more arguments may follow those.
    pub variadic: bool,
    /// What it returns.
    pub results: Vec<Passed>,
    /// The source line, or 0 if it has none.
    pub line: u32,
}

impl Extern {
    /// Whether it is one of the C library's functions that return twice.
    pub fn returns_twice(&self) -> bool {
        self.inline.is_none() && Extern::is_named_as_returning_twice(&self.name)
    }

    pub(crate) fn is_named_as_returning_twice(name: &str) -> bool {
        ["setjmp", "sigsetjmp", "savectx", "vfork", "getcontext"].contains(&name.trim_start_matches('_'))
    }

    /// A function that takes and gives scalars, and has no line.
    pub fn new(name: &str, params: &[Scalar], variadic: bool, result: Option<Scalar>) -> Extern {
        let (params, results): (Vec<Passed>, Vec<Passed>) =
            (params.iter().copied().map(Passed::from).collect(), result.into_iter().map(Passed::from).collect());
        Extern { name: name.into(), symbol: Linkage::External.into(), inline: None, params, variadic, results, line: 0 }
    }
}
