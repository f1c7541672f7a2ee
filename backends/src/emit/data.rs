//! Writes a module's static memory.

use crate::symbols::Symbols;
use selgen::internal::target::{Spelled, Spelling};
use selgen_ir::tree::Global;
use selgen_ir::{GlobalId, Module};

const BYTES_A_LINE: usize = 16;

pub fn write(out: &mut String, module: &Module, symbols: &Symbols, spelling: &Spelling) {
    let sections: [&Spelled; 3] = [&spelling.constants, &spelling.data, &spelling.zeros];
    let section_of = |global: &Global| if global.read_only { 0 } else { 1 + usize::from(global.bytes.is_empty()) };
    for (section, heading) in sections.into_iter().enumerate() {
        let members = module.globals.iter().enumerate().filter(|(_, global)| section_of(global) == section);
        for (rank, (index, global)) in members.enumerate() {
            if rank == 0 {
                out.push('\n');
                heading.write(out, "\t", &[]);
            }
            if global.align > 1 {
                spelling.align.write(out, "\t", &[&global.align, &global.align.ilog2()]);
            }
            spelling.label.write(out, "", &[&symbols.name(symbols.global(GlobalId::new(index)))]);
            write_bytes(out, &global.bytes, spelling);
            // An empty variable still has an address of its own.
            let rest: usize = (global.size.max(1) as usize).saturating_sub(global.bytes.len());
            if rest > 0 {
                spelling.space.write(out, "\t", &[&rest]);
            }
        }
    }
}

pub fn write_bytes(out: &mut String, bytes: &[u8], spelling: &Spelling) {
    let mut values: String = String::new();
    for line in bytes.chunks(BYTES_A_LINE) {
        values.clear();
        line.iter().for_each(|&byte| values.extend([",", itoa::Buffer::new().format(byte)]));
        spelling.bytes.write(out, "\t", &[&&values[1..]]);
    }
}
