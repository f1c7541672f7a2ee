//! Copies the variables' initial values from ROM, and clears the other variables, with no help from the linker.
//!
//! The variables of one section are written in the order of their ids, and are padded here, so each such *run* is one piece
//! of memory. Its initial bytes become a constant, and a table tells the procedure in `initial_data.ir` of the runs.

use crate::frame::section::Section;
use crate::legalise::library::Library;
use crate::legalise::template::fill;
use crate::target::interrupts::INIT_DATA;
use selgen_ir::tree::*;
use std::collections::{BTreeMap, BTreeSet};

/// What the variables of a run share: their fixed address, or their section, or else whether they start as zeros.
type Key = (Option<u64>, Option<String>, bool);

/// Adds the procedure [`INIT_DATA`]. It sets the variables that the module has now.
pub fn add(module: &mut Module) {
    let mut runs: BTreeMap<Key, Vec<GlobalId>> = BTreeMap::new();
    for (id, global) in (0..).map(GlobalId).zip(&mut module.globals) {
        let section: &str = global.symbol.section.as_deref().unwrap_or("");
        let is_left: bool = section == ".noinit" || section.starts_with(".noinit.");
        if global.has_memory() && !global.read_only && !global.is_thread_local && !is_left {
            // A group would be a section of its own, and a bare machine's program is one file anyway.
            global.symbol.group = None;
            let is_zeros: bool = !global.symbol.is_placed() && Section::of(global) == Section::Zeros;
            runs.entry((global.symbol.address, global.symbol.section.clone(), is_zeros)).or_default().push(id);
        }
    }
    let constants = module.globals.iter().filter(|global| global.read_only);
    let with_constants: BTreeSet<String> = constants.filter_map(|global| global.symbol.section.clone()).collect();
    let layout: Layout = module.layout;
    let size: u32 = layout.pointer_size;
    let words: [(&str, String); 3] =
        [("one", 1), ("two", 2), ("three", 3)].map(|(word, n)| (word, (n * size).to_string()));
    let text: String = fill(include_str!("initial_data.ir"), &words);
    let mut library: Library<'_> = Library::new([("initial_data.ir", text)], &|_| false);
    let Some(id) = library.link(module, if runs.is_empty() { "nothing" } else { "initialise" }) else { return };
    (module.procedures[id].name, module.procedures[id].symbol) = (INIT_DATA.to_owned(), Linkage::Exported.into());
    let Some(id) = library.linked_global("table") else { return };
    let mut table: Global = Global { align: layout.pointer_align, size: 0, ..module.globals[id].clone() };
    for ((_, section, _), run) in runs {
        // The constants of a named section lie among its variables, so each of those is set by itself.
        let is_mixed: bool = section.is_some_and(|name| with_constants.contains(&name));
        for run in run.chunks(if is_mixed { 1 } else { run.len() }) {
            let image: Global = join(module, run);
            if image.size == 0 {
                continue;
            }
            let (start, count): (u32, u32) = (table.size, image.size);
            table.set(start, Scalar::Ptr, count.into(), &layout);
            table.addresses.push(Address { offset: start + size, referent: run[0].into(), addend: 0 });
            if !image.addresses.is_empty() || image.bytes.iter().any(|&byte| byte != 0) {
                let referent: Referent = module.add_global(image).into();
                table.addresses.push(Address { offset: start + 2 * size, referent, addend: 0 });
            }
            table.size += 3 * size;
        }
    }
    table.size += size;
    module.globals[id] = table;
}

/// Pads the variables of a run so that none is left to the assembler to align, and gives the constant of their values.
fn join(module: &mut Module, run: &[GlobalId]) -> Global {
    let mut image: Global = Global { name: "initial".to_owned(), align: 1, read_only: true, ..Global::default() };
    module.globals[run[0]].align = run.iter().map(|&id| module.globals[id].align).max().unwrap_or(1);
    for (index, &id) in run.iter().enumerate() {
        let next_align: u32 = run.get(index + 1).map_or(1, |&next| module.globals[next].align);
        let (global, start): (&mut Global, u32) = (&mut module.globals[id], image.size);
        image.size = (start + global.size.max(global.symbol.section.is_none().into())).next_multiple_of(next_align);
        global.size = image.size - start;
        if !global.bytes.is_empty() {
            image.bytes.resize(start as usize, 0);
            image.bytes.extend(&global.bytes);
        }
        image.addresses.extend(global.addresses.iter().map(|it| Address { offset: start + it.offset, ..*it }));
    }
    image
}
