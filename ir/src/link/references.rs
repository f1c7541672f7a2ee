//! Finds the places where code and data name a global, a procedure, a C function or a slot.

use crate::tree::*;

/// What an id is an index into.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Table {
    Globals,
    Procedures,
    Externs,
    Slots,
}

pub fn calls(code: &mut Procedure) -> impl Iterator<Item = &mut Call> {
    let stmts = code.blocks.iter_mut().flat_map(|block| &mut block.stmts);
    stmts.filter_map(|stmt| if let Action::Call(call) = &mut stmt.action { Some(&mut **call) } else { None })
}

/// Visits each id in a procedure, and may change it.
pub fn in_procedure(code: &mut Procedure, visit: &mut impl FnMut(Table, &mut u32)) {
    if let Some(parent) = &mut code.parent {
        visit(Table::Procedures, &mut parent.0);
    }
    for node in &mut code.nodes {
        let table: Table = match node.op.info().payload {
            Payload::Global => Table::Globals,
            Payload::Proc => Table::Procedures,
            Payload::Extern => Table::Externs,
            Payload::Slot => Table::Slots,
            _ => continue,
        };
        let mut id: u32 = node.payload as u32;
        visit(table, &mut id);
        node.payload = id.into();
    }
    for call in calls(code) {
        match &mut call.callee {
            Callee::Direct(id) => visit(Table::Procedures, &mut id.0),
            Callee::Extern(id) => visit(Table::Externs, &mut id.0),
            Callee::Value { .. } | Callee::Pointer(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => {}
        }
    }
}

/// Visits each id in a global's initial data, and may change it.
pub fn in_global(global: &mut Global, visit: &mut impl FnMut(Table, &mut u32)) {
    for address in &mut global.addresses {
        match &mut address.referent {
            Referent::Global(id) => visit(Table::Globals, &mut id.0),
            Referent::Procedure(id) | Referent::Label(id, _) => visit(Table::Procedures, &mut id.0),
            Referent::Extern(id) => visit(Table::Externs, &mut id.0),
        }
    }
}

/// Visits each id in a module, and may change it.
pub fn in_module(module: &mut Module, mut visit: impl FnMut(Table, &mut u32)) {
    module.globals.iter_mut().for_each(|global| in_global(global, &mut visit));
    module.procedures.iter_mut().for_each(|code| in_procedure(code, &mut visit));
    module.slots.iter_mut().for_each(|slot| visit(Table::Procedures, &mut slot.owner.0));
}

/// How many rows each [`Table`] has.
pub fn sizes(module: &Module) -> [usize; 4] {
    [module.globals.len(), module.procedures.len(), module.externs.len(), module.slots.len()]
}
