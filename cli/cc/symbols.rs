//! The symbols that a module of IR or an ELF file defines, and those that it needs from others.

use object::{BinaryFormat, File, Object, ObjectSymbol};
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
        let file: File<'_> = File::parse(bytes).ok().filter(|file| file.format() == BinaryFormat::Elf)?;
        let mut symbols: Symbols = Symbols::default();
        for symbol in file.symbols().chain(file.dynamic_symbols()).filter(|symbol| !symbol.is_local()) {
            let list: &mut Vec<String> = match (symbol.is_undefined(), symbol.is_weak()) {
                (true, true) => &mut symbols.optional,
                (true, false) => &mut symbols.needed,
                (false, _) => &mut symbols.defined,
            };
            list.push(String::from_utf8_lossy(symbol.name_bytes().ok()?).into_owned());
        }
        Some(symbols)
    }
}
