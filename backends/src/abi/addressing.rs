//! How code reaches each symbol.
//!
//! In position-independent code, the address of a symbol that another module may define or replace is not known until
//! the program is loaded. Code loads it from the global offset table, through the spec's rule for `GOT`. For a spec
//! with no such rule, the module gets a *cell* of its own that holds the address, which the loader fills in likewise.

use crate::target::capabilities::Capabilities;
use crate::target::description::Description;
use crate::{Error, Options};
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Address, Global, Linkage, Node, NodeId, Referent, Symbol, Visibility};
use selgen_ir::{ExternId, GlobalId, Module, Op, ProcId};
use selgen_operators::{DriverOp, Operator};

/// The leaves and the jump tables that one module uses.
#[derive(Clone, Copy)]
pub struct Addressing {
    /// Whether the module may be loaded at any address, beside others that define some of its symbols.
    pub is_independent: bool,
    /// Whether that takes other rules than the spec's plain ones.
    is_relative: bool,
    has_got: bool,
    read_only: Operator,
    /// The operator that jumps through a table, if there is one.
    pub table: Option<DriverOp>,
}

/// What a leaf is the address of, if that is a symbol.
pub fn referent(leaf: &Node) -> Option<Referent> {
    match leaf.op {
        Op::Global => Some(Referent::Global(GlobalId(leaf.payload as u32))),
        Op::Code => Some(Referent::Procedure(ProcId(leaf.payload as u32))),
        Op::Extern => Some(Referent::Extern(ExternId(leaf.payload as u32))),
        _ => None,
    }
}

/// The name of what is referred to, how it is linked, and its line.
pub fn declaration(module: &Module, referent: Referent) -> (&str, &Symbol, u32) {
    match referent {
        Referent::Global(id) => (&module.globals[id].name, &module.globals[id].symbol, module.globals[id].line),
        Referent::Extern(id) => (&module.externs[id].name, &module.externs[id].symbol, module.externs[id].line),
        Referent::Procedure(id) => {
            (&module.procedures[id].name, &module.procedures[id].symbol, module.procedures[id].line)
        }
        _ => unreachable!("labels have become numbers"),
    }
}

/// The globals, then the procedures, then the C functions.
pub fn all_referents(module: &Module) -> impl Iterator<Item = Referent> + use<> {
    let globals = (0..module.globals.len()).map(GlobalId::new).map(Referent::Global);
    let procedures = (0..module.procedures.len()).map(ProcId::new).map(Referent::Procedure);
    globals.chain(procedures).chain((0..module.externs.len()).map(ExternId::new).map(Referent::Extern))
}

pub fn is_thread_local(module: &Module, referent: Referent) -> bool {
    matches!(referent, Referent::Global(id) if module.globals[id].is_thread_local)
}

/// Whether a symbol's distance from the code is known once its program or shared library is linked. A protected one
/// does not count: a program may still have a copy of such a variable, or stand in for such a function's address.
fn is_near(symbol: &Symbol) -> bool {
    symbol.linkage == Linkage::Local
        || symbol.visibility == Visibility::Hidden && symbol.linkage != Linkage::ExternalWeak
}

impl Addressing {
    /// It refuses position-independent code and thread-local storage where the spec has no rules for them.
    pub fn new(module: &Module, capabilities: &Capabilities<'_>, options: &Options) -> Result<Addressing, Error> {
        let description: &Description = &capabilities.target.description;
        let has = |op: DriverOp| capabilities.has_driver_op(op);
        let (spec, has_got): (&str, bool) = (&description.name, has(DriverOp::Got));
        if let Some(global) = module.globals.iter().find(|global| global.is_thread_local)
            && !has(DriverOp::Thread)
        {
            let name: &str = &global.name;
            let message: String = format!("`{name}` needs thread-local storage, but `{spec}` has no rule for `THREAD`");
            return Err(Error::new(message).at(global.line));
        }
        let is_fixed: bool = description.has_absolute_addresses || description.is_bare();
        let is_relative: bool =
            is_fixed && options.pic.unwrap_or(module.main().is_none()) && has_got && has(DriverOp::Relative);
        if is_fixed && options.pic == Some(true) && !is_relative {
            let needed: &str = "rules for `RELATIVE` and `GOT`";
            return Err(Error::new(format!("for position-independent code, `{spec}` needs {needed}")));
        }
        let table: DriverOp = if is_relative { DriverOp::TableRel } else { DriverOp::Table };
        // Cells need a section that the loader writes, which an assembler for static programs lacks.
        let can_be_indirect: bool = has_got || description.spelling.relocated.is_known();
        Ok(Addressing {
            is_independent: is_relative || !is_fixed && can_be_indirect,
            is_relative,
            has_got,
            read_only: capabilities.read_only,
            table: if has(table) { Some(table) } else { None },
        })
    }

    /// Whether a symbol's address must be loaded from memory.
    fn is_indirect(&self, symbol: &Symbol) -> bool {
        self.is_independent && !is_near(symbol)
    }

    /// Whether a constant is written by the loader.
    pub fn is_relocated(&self, global: &Global) -> bool {
        self.is_independent && !global.addresses.is_empty()
    }

    /// The leaf for a local variable's address.
    pub fn variable(&self) -> Operator {
        if self.is_relative { DriverOp::Relative.into() } else { Op::Global.into() }
    }

    /// The leaf for a symbol's address.
    pub fn leaf(&self, module: &Module, referent: Referent) -> Operator {
        let symbol: &Symbol = declaration(module, referent).1;
        if is_thread_local(module, referent) {
            return DriverOp::Thread.into();
        } else if self.is_indirect(symbol) {
            return DriverOp::Got.into();
        }
        let is_constant: bool = match referent {
            Referent::Global(id) => module.globals[id].read_only && !self.is_relocated(&module.globals[id]),
            _ => true,
        };
        let is_with_the_code: bool = symbol.linkage.is_final() && !symbol.is_placed() && symbol.group.is_none();
        if is_constant && is_with_the_code && !self.is_relative { self.read_only } else { self.variable() }
    }

    /// The leaf under a direct `CALL`. A plain rule for that leaves it to the linker to reach another module.
    pub fn callee(&self, symbol: &Symbol) -> Operator {
        if self.is_relative && !is_near(symbol) { DriverOp::Got.into() } else { self.variable() }
    }

    /// Loads from a cell each address that the spec cannot load from the global offset table.
    pub fn add_cells(&self, module: &mut Module) {
        let needs_cell = |module: &Module, referent: Referent| {
            self.is_indirect(declaration(module, referent).1) && !is_thread_local(module, referent)
        };
        if self.has_got || !self.is_independent {
            return;
        }
        let mut cells: FxHashMap<Referent, GlobalId> = FxHashMap::default();
        for id in (0..module.procedures.len()).map(ProcId::new) {
            let count: usize = module.procedures[id].nodes.len();
            for node in (0..count).map(NodeId::new) {
                let found: Option<Referent> = referent(&module.procedures[id].nodes[node]);
                let Some(referent) = found.filter(|&referent| needs_cell(module, referent)) else { continue };
                let cell: GlobalId = *cells.entry(referent).or_insert_with(|| add_cell(module, referent));
                let address: NodeId = module.procedures[id].leaf(Op::Global, cell.0);
                module.procedures[id].nodes[node] = Node::new(Op::LoadP, 0, &[address]);
            }
            if module.procedures[id].nodes.len() > count {
                module.procedures[id].compact();
            }
        }
    }
}

fn add_cell(module: &mut Module, referent: Referent) -> GlobalId {
    let (name, _, line): (&str, &Symbol, u32) = declaration(module, referent);
    module.add_global(Global {
        name: format!("{name}_address"),
        size: module.layout.pointer_size,
        align: module.layout.pointer_align,
        addresses: vec![Address { offset: 0, referent, addend: 0 }],
        read_only: true,
        line,
        ..Global::default()
    })
}
