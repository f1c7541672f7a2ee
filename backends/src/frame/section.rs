//! The sections that hold a module's static data.

use selgen_ir::Module;
use selgen_ir::tree::Global;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Constants,
    Data,
    Zeros,
}

impl Section {
    pub const ALL: [Section; 3] = [Section::Constants, Section::Data, Section::Zeros];

    pub fn of(global: &Global) -> Section {
        match global {
            Global { read_only: true, .. } => Section::Constants,
            Global { bytes, addresses, .. } if bytes.is_empty() && addresses.is_empty() => Section::Zeros,
            _ => Section::Data,
        }
    }

    /// A bound on the bytes that a module has in it, wherever it starts.
    pub fn size(self, module: &Module) -> u64 {
        let (mut size, mut align): (u64, u64) = (0, 1);
        let defined = module.globals.iter().filter(|global| global.has_memory() && global.symbol.address.is_none());
        for global in defined.filter(|global| Section::of(global) == self) {
            size = size.next_multiple_of(global.align.into()) + u64::from(global.size.max(1));
            align = align.max(global.align.into());
        }
        size + align - 1
    }
}
