//! Chooses the section of each procedure and global, and starts it.
//!
//! A section that the program names has the flags that any of its members needs, and those that ELF gives its name.

use super::linkage::Directives;
use crate::Error;
use crate::abi::addressing::{all_referents, declaration};
use crate::abi::symbols;
use crate::frame::section::Section;
use crate::select::lower::Context;
use crate::target::description::Description;
use crate::target::interrupts::FIXED_SECTION;
use crate::target::quote::in_string;
use crate::target::spelling::{Spelled, Spelling};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::{Global, Referent, Symbol};

/// What a symbol needs of its section. Data is written in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Code,
    Constants,
    /// Constants that hold addresses, which the loader writes and then protects.
    Relocated,
    Data,
    Zeros,
    ThreadData,
    ThreadZeros,
}

type Flags = u8;
const WRITABLE: Flags = 1;
const EXECUTABLE: Flags = 2;
const THREAD: Flags = 4;
/// The file has no bytes for it.
const BLANK: Flags = 8;

/// The sections whose names give them flags or a type, also with more after a dot. The first are those of the kinds.
const SPECIAL: [(&str, Flags, &str); 14] = [
    (".text", EXECUTABLE, "progbits"),
    (".rodata", 0, "progbits"),
    (".data.rel.ro", WRITABLE, "progbits"),
    (".data", WRITABLE, "progbits"),
    (".bss", WRITABLE | BLANK, "nobits"),
    (".tdata", WRITABLE | THREAD, "progbits"),
    (".tbss", WRITABLE | THREAD | BLANK, "nobits"),
    (".noinit", WRITABLE | BLANK, "nobits"),
    (".sbss", WRITABLE | BLANK, "nobits"),
    (".sdata", WRITABLE, "progbits"),
    (".init_array", WRITABLE, "init_array"),
    (".fini_array", WRITABLE, "fini_array"),
    (".preinit_array", WRITABLE, "preinit_array"),
    (".note", 0, "note"),
];

fn special(section: &str) -> Option<(&'static str, Flags, &'static str)> {
    let is_under = |name: &str| section.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    SPECIAL.into_iter().find(|(name, ..)| is_under(name))
}

/// Where a symbol goes. Those with equal places are in one section.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Placement<'t> {
    address: Option<u64>,
    name: Option<&'t str>,
    group: Option<&'t str>,
    /// Without a name, what the section is for.
    kind: Option<Kind>,
}

impl Placement<'_> {
    pub const CODE: Placement<'static> = Placement { address: None, name: None, group: None, kind: Some(Kind::Code) };
}

pub struct Sections<'t> {
    context: Context<'t>,
    /// Those of each section that has a name.
    flags: FxHashMap<&'t str, Flags>,
    /// Whether the program gives its variables their initial values, so that the file has none.
    pub copies_data: bool,
}

impl<'t> Sections<'t> {
    /// It refuses a symbol that its section cannot hold.
    pub fn new(context: Context<'t>) -> Result<Sections<'t>, Error> {
        let Context { module, capabilities, .. } = context;
        let description: &Description = &capabilities.target.description;
        let mut sections: Sections<'t> =
            Sections { context, flags: FxHashMap::default(), copies_data: description.copies_data() };
        let mut public: Option<FxHashSet<&str>> = None;
        for referent in all_referents(module) {
            let (name, Symbol { section: Some(section), .. }, line) = declaration(module, referent) else { continue };
            let public: &FxHashSet<&str> =
                public.get_or_insert_with(|| symbols::public(module).map(|it| it.0).collect());
            let (needs, is_blank): (Flags, bool) =
                (SPECIAL[sections.kind(referent) as usize].1, sections.is_blank(referent));
            let given: Option<(&str, Flags, &str)> = special(section);
            let flags: &mut Flags =
                sections.flags.entry(section).or_insert(given.map_or(needs & THREAD, |(_, flags, _)| flags));
            let is_exact: bool = given.is_some_and(|(name, ..)| name == section);
            let is_reserved: bool =
                description.spelling.reserved.matches(section) && !is_exact || section.starts_with(FIXED_SECTION);
            let problem: &str = if is_reserved || symbols::is_label(section, &description.spelling) {
                "the assembler keeps that name for itself"
            } else if public.contains(&**section) || description.has_routine(section) {
                "a symbol has that name"
            } else if (*flags ^ needs) & THREAD != 0 {
                "a section holds only thread-local variables, or none"
            } else if *flags & BLANK != 0 && !is_blank {
                "that holds only zeros"
            } else if is_exact && needs & !*flags & WRITABLE != 0 {
                "that is never written"
            } else if is_exact && needs & !*flags & EXECUTABLE != 0 {
                "that holds no code"
            } else {
                *flags |= needs & !BLANK;
                continue;
            };
            return Err(Error::new(format!("`{name}` cannot go in the section `{section}`: {problem}")).at(line));
        }
        Ok(sections)
    }

    fn is_blank(&self, referent: Referent) -> bool {
        let Referent::Global(id) = referent else { return false };
        let global: &Global = &self.context.module.globals[id];
        global.addresses.is_empty() && global.bytes.iter().all(|&byte| byte == 0)
    }

    fn kind(&self, referent: Referent) -> Kind {
        let Referent::Global(id) = referent else { return Kind::Code };
        let global: &Global = &self.context.module.globals[id];
        let description: &Description = &self.context.capabilities.target.description;
        match Section::of(global) {
            Section::Zeros if global.is_thread_local => Kind::ThreadZeros,
            _ if global.is_thread_local => Kind::ThreadData,
            Section::Constants if self.context.addressing.is_relocated(global) => Kind::Relocated,
            Section::Constants => Kind::Constants,
            // Only the spec's own section is known to start as zeros there.
            Section::Zeros if global.symbol.group.is_some() && description.is_bare() => Kind::Data,
            Section::Zeros => Kind::Zeros,
            Section::Data => Kind::Data,
        }
    }

    pub fn placement(&self, referent: Referent) -> Placement<'t> {
        let Symbol { section, group, address, .. } = declaration(self.context.module, referent).1;
        let kind: Option<Kind> = section.is_none().then(|| self.kind(referent));
        Placement { address: *address, name: section.as_deref(), group: group.as_deref(), kind }
    }

    /// Starts the section of a symbol.
    pub fn start(&self, out: &mut String, referent: Referent) -> Result<(), Error> {
        let spelling: &Spelling = &self.context.capabilities.target.description.spelling;
        let mut directives: Directives<'_> = Directives::new(out, self.context, referent);
        let (Placement { address, name, group, .. }, mut kind): (Placement<'_>, Kind) =
            (self.placement(referent), self.kind(referent));
        if kind == Kind::Data && self.copies_data {
            kind = Kind::Zeros;
        }
        let (name, flags): (String, Flags) = match (name, group) {
            _ if let Some(address) = address => return self.start_at(directives, address, kind),
            (None, None) => return directives.write(heading(kind, spelling), &[]),
            (None, Some(_)) => (format!("{}.group", SPECIAL[kind as usize].0), SPECIAL[kind as usize].1),
            (Some(name), _) => (in_string(name), self.flags[name]),
        };
        let letters = [(WRITABLE, 'w'), (EXECUTABLE, 'x'), (THREAD, 'T')].into_iter().filter(|it| flags & it.0 != 0);
        let letters: String = std::iter::once('a').chain(letters.map(|(_, letter)| letter)).collect();
        let contents: &str = special(&name).map_or("progbits", |(.., contents)| contents);
        match group {
            Some(group) => directives.write(&spelling.group, &[&name, &letters, &contents, &in_string(group)])?,
            None => directives.write(&spelling.section, &[&name, &letters, &contents])?,
        }
        // An assembler may align only its own section for code, and this one may hold data too.
        if kind == Kind::Code {
            spelling.align.write(out, "\t", &[&4, &2]);
        }
        Ok(())
    }

    /// Goes on at a fixed address.
    fn start_at(&self, mut directives: Directives<'_>, address: u64, kind: Kind) -> Result<(), Error> {
        let spelling: &Spelling = &self.context.capabilities.target.description.spelling;
        if !spelling.origin.is_empty() {
            return directives.write(&spelling.origin, &[&address, &format!("{address:x}")]);
        }
        let (letters, contents): (&str, &str) = match kind {
            Kind::Code => ("ax", "progbits"),
            Kind::Constants => ("a", "progbits"),
            _ => ("aw", if self.copies_data { "nobits" } else { "progbits" }),
        };
        directives.write(&spelling.section, &[&format!("{FIXED_SECTION}{address:x}"), &letters, &contents])
    }
}

fn heading(kind: Kind, spelling: &Spelling) -> &Spelled {
    match kind {
        Kind::Code => &spelling.code,
        Kind::Constants => &spelling.constants,
        Kind::Relocated => &spelling.relocated,
        Kind::Data => &spelling.data,
        Kind::Zeros => &spelling.zeros,
        Kind::ThreadData => &spelling.thread_data,
        Kind::ThreadZeros => &spelling.thread_zeros,
    }
}
