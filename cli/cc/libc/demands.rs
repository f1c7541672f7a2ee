//! Finds what a program can ask of the library, so that the rest need not be compiled.

use selgen_ir::tree::{Action, Call, Callee, Global, Node, Procedure};
use selgen_ir::{ExternId, Linkage, Module, Op, Referent, Scalar};
use std::collections::{BTreeMap, BTreeSet};

/// The `printf` family, with the place of the format among each one's arguments.
#[rustfmt::skip]
const FORMATTERS: [(&str, usize); 8] = [
    ("printf", 0), ("vprintf", 0), ("fprintf", 1), ("vfprintf", 1), ("sprintf", 1), ("vsprintf", 1), ("snprintf", 2),
    ("vsnprintf", 2),
];

/// How many functions C lets a program give to `atexit`.
const ATEXIT_HANDLERS: usize = 32;

pub struct Demands {
    /// The symbols that it leaves undefined, each with the line of its first call, or else of its declaration.
    pub symbols: BTreeMap<String, u32>,
    /// The characters in the conversions of its formats, if all of those are constants.
    conversions: Option<BTreeSet<u8>>,
    passes_double: bool,
    passes_long_long: bool,
    /// Its calls of `__cxa_atexit`. C++ makes each at most once.
    destructors: usize,
}

fn format_place(name: &str) -> Option<usize> {
    FORMATTERS.iter().find(|(known, _)| *known == name).map(|&(_, place)| place)
}

impl Demands {
    /// Unless the module `is_whole`, other code may pass anything to a function of its that calls `vprintf`.
    pub fn of(module: &Module, is_whole: bool) -> Demands {
        let mut demands: Demands = Demands {
            symbols: BTreeMap::new(),
            conversions: Some(BTreeSet::new()),
            passes_double: !is_whole,
            passes_long_long: !is_whole,
            destructors: 0,
        };
        let mut formats: BTreeSet<usize> = BTreeSet::new();
        for code in &module.procedures {
            for stmt in code.blocks.iter().flat_map(|block| &block.stmts) {
                if let Action::Call(call) = &stmt.action {
                    formats.extend(demands.note_call(module, code, call, stmt.line));
                }
            }
        }
        formats.into_iter().for_each(|index| demands.note_format(&module.globals[index].bytes));
        let nodes = module.procedures.iter().flat_map(|code| &code.nodes);
        let in_trees =
            nodes.filter(|node| node.op == Op::Extern).map(|node| Referent::Extern(ExternId(node.payload as u32)));
        let in_data = module.globals.iter().flat_map(|global| &global.addresses).map(|address| address.referent);
        for referent in in_trees.chain(in_data) {
            if matches!(referent, Referent::Extern(id) if format_place(&module.externs[id].name).is_some()) {
                demands.conversions = None;
            }
        }
        let functions = module.externs.iter().map(|it| (&it.name, it.symbol.linkage, it.line));
        for (name, linkage, line) in
            functions.chain(module.globals.iter().map(|it| (&it.name, it.symbol.linkage, it.line)))
        {
            if linkage == Linkage::External {
                demands.symbols.entry(name.clone()).or_insert(line);
            }
        }
        demands
    }

    /// Returns the index of the global that is its format, if it has one.
    fn note_call(&mut self, module: &Module, code: &Procedure, call: &Call, line: u32) -> Option<usize> {
        let name: Option<&str> = match call.callee {
            Callee::Extern(id) if module.externs[id].symbol.linkage == Linkage::External => {
                Some(&module.externs[id].name)
            }
            _ => None,
        };
        let place: Option<usize> = name.and_then(format_place);
        // Without a prototype, all arguments count as named.
        let named: usize = place.or(call.named.map(|named| named as usize)).unwrap_or(usize::MAX);
        for argument in call.arguments.iter().skip(named) {
            self.passes_double |= argument.scalar == Scalar::Real;
            self.passes_long_long |= argument.scalar == Scalar::Int64;
        }
        self.symbols.entry(name?.to_owned()).or_insert(line);
        self.destructors += usize::from(name == Some("__cxa_atexit"));
        let is_constant = |global: &Global| global.read_only && global.symbol.linkage.is_final();
        match call.arguments.get(place?).map(|format| &code.nodes[format.value]) {
            Some(&Node { op: Op::Global, payload, .. }) if is_constant(&module.globals[payload as usize]) => {
                return Some(payload as usize);
            }
            _ => self.conversions = None,
        }
        None
    }

    fn note_format(&mut self, format: &[u8]) {
        let Some(conversions) = &mut self.conversions else { return };
        let mut is_inside: bool = false;
        for &byte in format.iter().take_while(|&&byte| byte != 0) {
            if is_inside {
                conversions.insert(if matches!(byte, b'1'..=b'9') { b'1' } else { byte });
            }
            is_inside = if is_inside { b"-+ #'0123456789.*hljztLq".contains(&byte) } else { byte == b'%' };
        }
    }

    /// The macros that tell the library's source.
    pub fn macros(&self) -> String {
        let may_use: String = match &self.conversions {
            Some(bytes) => bytes.iter().map(|byte| format!("(c) == {byte} || ")).chain(["0".to_owned()]).collect(),
            None => "1".to_owned(),
        };
        let handlers: usize = self.destructors + if self.symbols.contains_key("atexit") { ATEXIT_HANDLERS } else { 0 };
        format!(
            "#define MAY_USE(c) ({may_use})\n#define PASSES_DOUBLE {}\n#define PASSES_LONG_LONG {}\n#define MOST_HANDLERS {}\n",
            u8::from(self.passes_double),
            u8::from(self.passes_long_long),
            handlers.max(1)
        )
    }
}
