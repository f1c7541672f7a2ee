//! The symbols that a module of IR or an ELF file defines, and those that it needs from others.

use selgen_ir::{Linkage, Module};

#[derive(Default)]
pub struct Symbols {
    pub defined: Vec<String>,
    pub needed: Vec<String>,
    /// Those that it uses if something defines them, and that bring no member out of an archive.
    pub optional: Vec<String>,
}

impl Symbols {
    pub fn of_module(module: &Module) -> Symbols {
        let mut symbols: Symbols = Symbols::default();
        let globals = module.globals.iter().map(|it| (&it.name, it.symbol.linkage));
        let procedures = module.procedures.iter().map(|it| (&it.name, it.symbol.linkage));
        for (name, linkage) in
            globals.chain(procedures).chain(module.externs.iter().map(|it| (&it.name, it.symbol.linkage)))
        {
            match linkage {
                Linkage::Local => {}
                Linkage::External => symbols.needed.push(name.clone()),
                Linkage::ExternalWeak => symbols.optional.push(name.clone()),
                _ => symbols.defined.push(name.clone()),
            }
        }
        // Assembly may call what it names. It surely defines what it exports.
        for line in module.assembly.iter().flat_map(|text| text.lines()) {
            let words = line.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
            let exports: bool = matches!(words.clone().next(), Some("globl" | "global"));
            if exports { &mut symbols.defined } else { &mut symbols.needed }.extend(words.map(str::to_owned));
        }
        symbols
    }

    /// Those of an object or a shared library, if it is well-formed ELF.
    pub fn of_elf(bytes: &[u8]) -> Option<Symbols> {
        const TABLES: [u64; 2] = [2, 11];
        let [0x7f, b'E', b'L', b'F', class @ (1 | 2), order, ..] = *bytes else { return None };
        // A field has one offset and size in ELF32, and another in ELF64.
        let field = |record: &[u8], places: [(usize, usize); 2]| {
            let (offset, size): (usize, usize) = places[usize::from(class - 1)];
            let (digits, add) =
                (record.get(offset..offset + size)?.iter(), |sum: u64, &byte: &u8| sum << 8 | u64::from(byte));
            Some(if order == 2 { digits.fold(0, add) } else { digits.rev().fold(0, add) })
        };
        let part = |start: u64, size: u64| bytes.get(start.try_into().ok()?..)?.get(..size.try_into().ok()?);
        let contents = |header: &[u8]| part(field(header, [(16, 4), (24, 8)])?, field(header, [(20, 4), (32, 8)])?);
        let (start, step): (u64, u64) = (field(bytes, [(32, 4), (40, 8)])?, field(bytes, [(46, 2), (58, 2)])?);
        let header = |index: u64| part(start.checked_add(index.checked_mul(step)?)?, step);
        let count: u64 = match field(bytes, [(48, 2), (60, 2)])? {
            0 => field(header(0)?, [(20, 4), (32, 8)])?,
            count => count,
        };
        let mut symbols: Symbols = Symbols::default();
        for table in (0..count).map(header) {
            if !TABLES.contains(&field(table?, [(4, 4); 2])?) {
                continue;
            }
            let names: &[u8] = contents(header(field(table?, [(24, 4), (40, 4)])?)?)?;
            for symbol in contents(table?)?.chunks_exact(if class == 1 { 16 } else { 24 }) {
                let name: &[u8] = names.get(field(symbol, [(0, 4); 2])? as usize..)?.split(|&byte| byte == 0).next()?;
                let list: &mut Vec<String> =
                    match (field(symbol, [(12, 1), (4, 1)])? >> 4, field(symbol, [(14, 2), (6, 2)])?) {
                        (0, _) => continue,
                        (2, 0) => &mut symbols.optional,
                        (_, 0) => &mut symbols.needed,
                        _ => &mut symbols.defined,
                    };
                list.push(String::from_utf8_lossy(name).into_owned());
            }
        }
        Some(symbols)
    }
}
