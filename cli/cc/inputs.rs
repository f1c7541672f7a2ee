//! Sorts what is to be linked into IR and what the system's linker gets, and takes from archives of IR what is needed.

use super::archive;
use super::front_end::operand;
use super::object::{self, Wishes};
use super::symbols::Symbols;
use crate::io;
use selgen::Diagnostics;
use selgen_backends::Target;
use selgen_ir::{Linkage, Module};
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// What the C library has under names of its own. It may be linked statically, and a bare machine has it built in.
const OWN_LIBRARIES: [&str; 10] = ["c", "m", "pthread", "rt", "util", "gcc", "gcc_eh", "atomic", "stdc++", "supc++"];

/// The linker's options whose value may be the next argument, and is a symbol or must not be taken for a file to link.
const WITH_VALUE: [&str; 8] =
    ["u", "e", "undefined", "entry", "require-defined", "dependency-file", "exclude-libs", "out-implib"];

/// An argument for the system's linker.
pub enum Native {
    /// A file or a `-l`.
    Input(OsString),
    /// What a driver must be told to pass on.
    Option(OsString),
}

/// A module from a source, an object or an archive.
struct Part {
    module: Module,
    wishes: Wishes,
    symbols: Symbols,
    /// Whether it is linked, which a member of an archive is only if it is needed.
    is_taken: bool,
}

pub struct Inputs<'i> {
    target: &'i Target,
    folders: &'i [PathBuf],
    parts: Vec<Part>,
    pub native: Vec<Native>,
    /// What the native objects define.
    defined: HashSet<String>,
    /// What any native file or option needs, and what it may use.
    needed: Vec<String>,
    used: HashSet<String>,
    /// Whether a native file may use any export.
    pub is_open: bool,
    pub has_native_file: bool,
    /// Whether something is linked that a static program cannot have.
    pub is_dynamic: bool,
    takes_whole_archives: bool,
    /// Whether `-l` passes over shared libraries.
    wants_archives: bool,
    /// Where the linker is to list its inputs for make.
    pub dependency_file: Option<PathBuf>,
    /// The last option, if the next one is its value.
    awaiting: Option<String>,
}

impl<'i> Inputs<'i> {
    pub fn new(target: &'i Target, folders: &'i [PathBuf], wants_archives: bool) -> Inputs<'i> {
        let (parts, native, defined, needed, used, dependency_file, awaiting) = Default::default();
        let [is_open, has_native_file, is_dynamic, takes_whole_archives] = [false; 4];
        Inputs {
            target,
            folders,
            parts,
            native,
            defined,
            needed,
            used,
            is_open,
            has_native_file,
            is_dynamic,
            takes_whole_archives,
            wants_archives,
            dependency_file,
            awaiting,
        }
    }

    pub fn add_module(&mut self, module: Module, wishes: Wishes, is_taken: bool) {
        self.parts.push(Part { symbols: Symbols::of_module(&module), module, wishes, is_taken });
    }

    /// Has a symbol taken from an archive, and kept.
    pub fn need(&mut self, symbol: &str) {
        self.needed.push(symbol.to_owned());
        self.used.insert(symbol.to_owned());
    }

    /// Whether anything but the start-up code, with its call of `main`, asks for a symbol.
    pub fn uses_any(&self) -> bool {
        self.used.iter().any(|symbol| symbol != "main")
    }

    pub fn uses(&self, symbol: &str) -> bool {
        self.used.contains(symbol)
    }

    pub fn add_file(&mut self, path: &Path) -> Result<(), Diagnostics> {
        if self.read(path)? {
            self.native.push(Native::Input(operand(path).into()));
        }
        Ok(())
    }

    /// Looks for it in the folders of `-L`. One of the system's is left for the linker to find.
    pub fn add_library(&mut self, name: &OsStr) -> Result<(), Diagnostics> {
        let files: Vec<OsString> = match name.to_str().and_then(|name| name.strip_prefix(':')) {
            Some(file) => vec![file.into()],
            None => [".so", ".a"][usize::from(self.wants_archives)..]
                .iter()
                .map(|extension| [OsStr::new("lib"), name, OsStr::new(extension)].into_iter().collect())
                .collect(),
        };
        let mut paths = self.folders.iter().flat_map(|folder| files.iter().map(|file| folder.join(file)));
        let is_own: bool = OWN_LIBRARIES.iter().any(|own| name == *own);
        let is_native: bool = match paths.find(|path| path.is_file()) {
            Some(path) => self.read(&path)?,
            None => {
                self.is_dynamic |= !is_own && !self.wants_archives;
                !(is_own && self.target.is_bare())
            }
        };
        self.native.extend(is_native.then(|| Native::Input([OsStr::new("-l"), name].into_iter().collect())));
        Ok(())
    }

    /// Passes an option on to the linker, and follows it where it bears on the IR.
    pub fn add_option(&mut self, option: &OsStr) -> Result<(), Diagnostics> {
        let (text, path): (&str, &Path) = (&option.to_string_lossy(), option.as_ref());
        let is_linked: bool = path.extension().is_some_and(|it| it == "a" || it == "o") && path.is_file();
        if let Some(name) = self.awaiting.take() {
            self.follow(&name, Some(text));
        } else if let Some(flag) = text.strip_prefix("--").or(text.strip_prefix('-')) {
            if let Some(library) = text.strip_prefix("-l").filter(|library| !library.is_empty()) {
                return self.add_library(library.as_ref());
            }
            let (name, value): (&str, Option<&str>) =
                flag.split_once('=').map_or((flag, None), |it| (it.0, Some(it.1)));
            self.follow(name, value);
        } else if is_linked && !self.read(path)? {
            return Ok(());
        }
        self.native.push(Native::Option(option.to_owned()));
        Ok(())
    }

    fn follow(&mut self, option: &str, value: Option<&str>) {
        match (option, value) {
            (_, None) if WITH_VALUE.contains(&option) => self.awaiting = Some(option.to_owned()),
            ("whole-archive", _) => self.takes_whole_archives = true,
            ("no-whole-archive", _) => self.takes_whole_archives = false,
            ("Bstatic", _) => self.wants_archives = true,
            ("Bdynamic", _) => (self.wants_archives, self.is_dynamic) = (false, true),
            ("u" | "e" | "undefined" | "entry" | "require-defined", Some(symbol)) => self.need(symbol),
            ("dependency-file", Some(path)) => self.dependency_file = Some(path.into()),
            ("E" | "export-dynamic" | "dynamic-list", _) => (self.is_open, self.is_dynamic) = (true, true),
            ("rpath" | "dynamic-linker" | "pie" | "shared", _) => self.is_dynamic = true,
            // A script or a definition may name any symbol. `-Tlink.ld` is a script, and `-Ttext=0x200` is none.
            ("script" | "defsym" | "wrap", _) => self.is_open = true,
            (_, None) if option.starts_with('T') && !["Ttext", "Tdata", "Tbss"].contains(&option) => {
                self.is_open = true
            }
            _ => {}
        }
    }

    /// Takes the IR out of a file, and tells whether there is something else in it.
    fn read(&mut self, path: &Path) -> Result<bool, Diagnostics> {
        let name: String = path.display().to_string();
        let bytes: Vec<u8> = std::fs::read(path).map_err(|cause| io::unreadable(&name, &cause))?;
        io::protect(path);
        if !archive::is_archive(&bytes) {
            let is_native: bool = self.read_object(&name, &bytes, true)?;
            self.is_dynamic |= is_native && path.file_name().is_some_and(|file| is_shared(&file.to_string_lossy()));
            return Ok(is_native);
        }
        let mut is_native: bool = false;
        for member in archive::members(path, &bytes)? {
            is_native |= self.read_object(&member.name, &member.bytes, self.takes_whole_archives)?;
        }
        Ok(is_native)
    }

    fn read_object(&mut self, name: &str, bytes: &[u8], is_taken: bool) -> Result<bool, Diagnostics> {
        if object::is_ir(name, bytes)? {
            let (module, wishes): (Module, Wishes) = object::read(name, bytes, self.target)?;
            self.add_module(module, wishes, is_taken);
            return Ok(false);
        }
        self.has_native_file = true;
        match Symbols::of_elf(bytes) {
            Some(Symbols { defined, needed, optional }) => {
                // On a bare machine the back end must be told of all that the linker can find.
                self.defined.extend(defined.into_iter().filter(|_| is_taken || self.target.is_bare()));
                needed.iter().for_each(|symbol| self.need(symbol));
                self.used.extend(optional);
            }
            None => self.is_open = true,
        }
        Ok(true)
    }

    /// The modules to link, in their order, and what they wish. A member of an archive is taken if it is the first to define
    /// what is needed, wherever the archive stands.
    pub fn take_modules(&mut self) -> (Vec<Module>, Wishes) {
        let mut parts: Vec<Part> = std::mem::take(&mut self.parts);
        let mut is_taken: Vec<bool> = parts.iter().map(|part| part.is_taken).collect();
        let mut offers: HashMap<&str, usize> = HashMap::new();
        for (index, part) in parts.iter().enumerate().rev() {
            offers.extend(part.symbols.defined.iter().map(|name| (name.as_str(), index)));
        }
        let taken = || parts.iter().filter(|part| part.is_taken).map(|part| &part.symbols);
        let mut defined: HashSet<&String> = taken().flat_map(|symbols| &symbols.defined).chain(&self.defined).collect();
        let mut needed: Vec<&String> = self.needed.iter().chain(taken().flat_map(|symbols| &symbols.needed)).collect();
        let mut next: usize = 0;
        while let Some(&name) = needed.get(next) {
            next += 1;
            if let Some(&index) = offers.get(name.as_str()).filter(|_| !defined.contains(name)) {
                is_taken[index] = true;
                defined.extend(&parts[index].symbols.defined);
                needed.extend(&parts[index].symbols.needed);
            }
        }
        let mut verdicts = is_taken.into_iter();
        parts.retain(|_| verdicts.next() == Some(true));
        let wishes: Wishes = parts.iter().fold(Wishes::default(), |all, part| all.and(part.wishes));
        let mut modules: Vec<Module> = parts.into_iter().map(|part| part.module).collect();
        if self.target.is_bare() {
            modules.iter_mut().for_each(|module| self.leave_to_linker(module));
        }
        (modules, wishes)
    }

    /// For a bare machine, the back end refuses an undefined symbol unless it is weak.
    fn leave_to_linker(&mut self, module: &mut Module) {
        let globals = module.globals.iter_mut().map(|it| (&it.name, &mut it.symbol));
        for (name, symbol) in globals.chain(module.externs.iter_mut().map(|it| (&it.name, &mut it.symbol))) {
            if symbol.linkage == Linkage::External && self.defined.contains(name) {
                symbol.linkage = Linkage::ExternalWeak;
                // A weak symbol would not bring its member out of an archive.
                self.native.splice(..0, ["-u", name].map(|word| Native::Option(word.into())));
            }
        }
    }
}

/// Whether a file is named as a shared library is.
fn is_shared(file: &str) -> bool {
    file.ends_with(".so") || file.contains(".so.")
}
