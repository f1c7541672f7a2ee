//! Writes a module's static memory.

use crate::abi::symbols::Symbols;
use crate::frame::section::Section;
use crate::target::spelling::{Spelled, Spelling};
use selgen_ir::{GlobalId, Module};

const BYTES_A_LINE: usize = 16;

/// `late` has the bytes of a constant that were not known when the module was made.
pub fn write(
    out: &mut String,
    module: &Module,
    symbols: &Symbols,
    spelling: &Spelling,
    late: Option<(GlobalId, &[u8])>,
) {
    let headings: [&Spelled; 3] = [&spelling.constants, &spelling.data, &spelling.zeros];
    for (section, heading) in Section::ALL.into_iter().zip(headings) {
        let members = module.globals.iter().enumerate().filter(|(_, global)| Section::of(global) == section);
        for (rank, (index, global)) in members.enumerate() {
            if rank == 0 {
                out.push('\n');
                heading.write(out, "\t", &[]);
            }
            if global.align > 1 {
                spelling.align.write(out, "\t", &[&global.align, &global.align.ilog2()]);
            }
            spelling.label.write(out, "", &[&symbols.name(symbols.global(GlobalId::new(index)))]);
            let bytes: &[u8] = late.filter(|(id, _)| id.index() == index).map_or(&global.bytes, |(_, bytes)| bytes);
            write_bytes(out, bytes, spelling);
            // An empty variable still has an address of its own.
            let rest: usize = (global.size.max(1) as usize).saturating_sub(bytes.len());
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
