//! Writes a module's static memory.

use crate::abi::symbols::Symbols;
use crate::target::spelling::{Spelled, Spelling};
use selgen_ir::tree::Global;
use selgen_ir::{GlobalId, Module};

const BYTES_A_LINE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Constants,
    Data,
    Zeros,
}

impl Section {
    pub const ALL: [Section; 3] = [Section::Constants, Section::Data, Section::Zeros];

    fn of(global: &Global) -> Section {
        match global {
            Global { read_only: true, .. } => Section::Constants,
            Global { bytes, .. } if bytes.is_empty() => Section::Zeros,
            _ => Section::Data,
        }
    }

    /// A bound on the bytes that a module has in it, wherever it starts.
    pub fn size(self, module: &Module) -> u64 {
        let (mut size, mut align): (u64, u64) = (0, 1);
        for global in module.globals.iter().filter(|global| Section::of(global) == self) {
            size = size.next_multiple_of(global.align.into()) + u64::from(global.size.max(1));
            align = align.max(global.align.into());
        }
        size + align - 1
    }
}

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
