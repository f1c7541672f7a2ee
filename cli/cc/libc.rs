//! The C library of bare machines. Its source is in `libc/`. Each program gets just the definitions that it needs, which clang
//! compiles as one unit when the program is linked.

mod archive;
mod demands;
mod headers;

pub use headers::Headers;

use super::failure::{Failure, error_at};
use super::front_end::{Flags, FrontEnd};
use super::language::Language;
use crate::io;
use crate::toolchain::Workspace;
use archive::{Archive, Selection};
use demands::Demands;
use selgen::Source;
use selgen_backends::Target;
use selgen_backends::target::{GROW_HEAP, HALT, MASK, RESTORE};
use selgen_ir::{Linkage, Module};
use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

const CLANG_FLAGS: [&str; 7] =
    ["-std=gnu11", "-Os", "-ffreestanding", "-fno-strict-aliasing", "-fno-unroll-loops", "-fno-common", "-w"];

/// What clang may call where the source does not.
const IMPLICIT: [&str; 2] = ["memcpy", "memset"];

/// Links a program for a bare machine with what it needs of the library, whose symbols become local. If the program `is_all`
/// that the machine gets, only what it can reach counts.
pub fn link(program: Module, front_end: &FrontEnd<'_>, sources: &[Source], is_all: bool) -> Result<Module, Failure> {
    let (target, archive): (&Target, Archive) = (front_end.target, Archive::new());
    let exports: HashSet<String> = exports(&program);
    // C's `exit` takes C's `int`, so the library's stands before the spec's.
    let routines: HashSet<&str> = target.routine_names().filter(|&name| name != "exit").collect();
    let is_defined = |name: &str| exports.contains(name) || routines.contains(name);
    let is_whole: bool = is_all && program.main().is_some();
    // The library may call what the program defines and does not use itself, and that may need more of the library.
    let mut roots: BTreeSet<String> = BTreeSet::new();
    let (demands, selection): (Demands, Selection) = loop {
        let mut reached: Module = program.clone();
        if is_whole {
            selgen_backends::keep_roots_and(&mut reached, target, &|name| roots.contains(name));
        }
        let demands: Demands = Demands::of(&reached, is_whole);
        let symbols = || demands.symbols.keys().map(String::as_str);
        let mut selection: Selection = archive.select(symbols(), &is_defined);
        if !selection.is_empty() {
            selection = archive.select(symbols().chain(IMPLICIT), &is_defined);
        }
        if !is_whole || selection.left.iter().all(|name| roots.contains(name) || !exports.contains(name)) {
            break (demands, selection);
        }
        roots.extend(selection.left);
    };
    let needs_heap = |name: &str| archive.mentions(&archive.select([name], &is_defined), "__machine_grow_heap");
    if !target.has_heap()
        && let Some((name, &line)) = demands.symbols.iter().find(|(name, _)| needs_heap(name))
    {
        let message: String = format!("`{name}` needs a heap, and `{}` has none", target.name());
        let advice: &str = "give the spec one, as in `heap size 1024`";
        return Err(error_at(&message, line, &program.source_files(), sources).help(advice).into());
    }
    let has_masks: bool = routines.contains(MASK);
    let needs_mask = |name: &str| archive.mentions(&archive.select([name], &is_defined), "__machine_mask");
    if !has_masks
        && let Some(handler) = program.procedures.iter().find(|code| code.is_handler())
        && let Some((name, &line)) = demands.symbols.iter().find(|(name, _)| needs_mask(name))
    {
        let (handler, spec): (&str, &str) = (&handler.name, target.name());
        let message: String =
            format!("`{name}` must hold off the handler `{handler}`, and `{spec}` does not say how to mask interrupts");
        let advice: String = format!("give the spec `routine {MASK} \"…\"` and `routine {RESTORE} \"…\"`");
        return Err(error_at(&message, line, &program.source_files(), sources).help(advice).into());
    }
    let mut module: Module = program;
    if !selection.is_empty() {
        let macros: String = demands.macros() + &format!("#define HAS_MASKS {}\n", u8::from(has_masks));
        let library: Module = compile(&(macros + &archive.unit(&selection)), front_end)?;
        module = selgen_ir::link([module, library], sources)?;
        module.internalise(|name| exports.contains(name));
    }
    meet_routines(&mut module, target);
    Ok(module)
}

/// The names in a module that are not local.
fn symbols(module: &mut Module) -> impl Iterator<Item = &mut String> {
    let globals = module.globals.iter_mut().map(|it| (&mut it.name, &it.symbol));
    let procedures = module.procedures.iter_mut().map(|it| (&mut it.name, &it.symbol));
    let all = globals.chain(procedures).chain(module.externs.iter_mut().map(|it| (&mut it.name, &it.symbol)));
    all.filter(|(_, symbol)| symbol.linkage != Linkage::Local).map(|(name, _)| name)
}

fn exports(module: &Module) -> HashSet<String> {
    let globals = module.globals.iter().map(|it| (&it.name, it.symbol.linkage));
    let all = globals.chain(module.procedures.iter().map(|it| (&it.name, it.symbol.linkage)));
    all.filter(|&(_, linkage)| linkage.is_defined() && linkage != Linkage::Local)
        .map(|(name, _)| name.clone())
        .collect()
}

/// Compiles a unit of the library. It gets no lines, since its file does not last.
fn compile(unit: &str, front_end: &FrontEnd<'_>) -> Result<Module, Failure> {
    let workspace: Workspace = Workspace::new()?;
    let path: PathBuf = workspace.file("libc.c");
    io::write(Some(&path), unit)?;
    let flags: Flags = Flags { common: CLANG_FLAGS.map(Into::into).to_vec(), is_plain: true, ..Flags::default() };
    let mut library: Module = front_end.translate(&path, Language::C, &flags)?;
    (library.file, library.more_files) = ("<C library>".to_owned(), Vec::new());
    library.procedures = library.procedures.into_iter().map(|code| code.without_lines()).collect();
    library.globals.iter_mut().for_each(|global| global.line = 0);
    library.externs.iter_mut().for_each(|function| function.line = 0);
    symbols(&mut library).for_each(|name| name.truncate(archive::symbol(name).len()));
    Ok(library)
}

/// Sends the library's calls of the machine to the spec's routines. C may use their names and labels for its own things, so
/// those are renamed.
fn meet_routines(module: &mut Module, target: &Target) {
    let exports: HashSet<String> = exports(module);
    let taken = target.routine_names().chain(target.routine_labels());
    let clashes: HashSet<&str> = taken.filter(|&name| exports.contains(name)).collect();
    for name in symbols(module) {
        *name = match name.as_str() {
            "__machine_put_error" if target.routine_names().any(|it| it == "put_error") => "put_error".to_owned(),
            "__machine_put" | "__machine_put_error" => "put".to_owned(),
            "__machine_exit" => "exit".to_owned(),
            "__machine_mask" => MASK.to_owned(),
            "__machine_restore" => RESTORE.to_owned(),
            "__machine_halt" => HALT.to_owned(),
            "__machine_grow_heap" => GROW_HEAP.to_owned(),
            name if clashes.contains(name) => format!("__c_{name}"),
            _ => continue,
        };
    }
}
