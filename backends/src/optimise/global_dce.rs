//! Drops the procedures and globals that the linker has no way to, and the slots that nothing names.
//!
//! The linker sees what is exported, and what is in a named section, such as a table of constructors.

use super::inline::callees;
use super::manager::Dirty;
use selgen_ir::tree::{Action, Callee, GlobalId, Linkage, Module, Op, ProcId, Referent, Symbol};

/// Keeps the rows that are used, and returns the new number of each.
fn keep<T>(table: &mut Vec<T>, used: &[bool]) -> Vec<u32> {
    let mut is_used = used.iter();
    table.retain(|_| is_used.next() == Some(&true));
    used.iter().scan(0, |count, &used| Some(std::mem::replace(count, *count + u32::from(used)))).collect()
}

/// Whether a definition stays though nothing in the module names it.
pub fn is_root(symbol: &Symbol) -> bool {
    symbol.linkage.is_defined() && (symbol.linkage != Linkage::Local || symbol.is_kept())
}

/// Whether each procedure, each global and each slot is used.
fn used(module: &Module) -> [Vec<bool>; 3] {
    let [mut procedures, mut globals, mut slots]: [Vec<bool>; 3] =
        [module.procedures.len(), module.globals.len(), module.slots.len()].map(|count| vec![false; count]);
    let code = (0..).map(ProcId).zip(&module.procedures).filter(|(_, code)| is_root(&code.symbol));
    let data =
        (0..).map(GlobalId).zip(&module.globals).filter(|(_, global)| is_root(&global.symbol) || global.is_alias);
    let mut stack: Vec<Referent> =
        code.map(|(id, _)| Referent::Procedure(id)).chain(data.map(|(id, _)| Referent::Global(id))).collect();
    while let Some(referent) = stack.pop() {
        match referent {
            Referent::Global(id) if !std::mem::replace(&mut globals[id.index()], true) => {
                stack.extend(module.globals[id].addresses.iter().map(|address| address.referent));
            }
            Referent::Procedure(id) if !std::mem::replace(&mut procedures[id.index()], true) => {
                stack.extend(
                    callees(&module.procedures[id]).chain(module.procedures[id].parent).map(Referent::Procedure),
                );
                for node in &module.procedures[id].nodes {
                    match node.op {
                        Op::Global => stack.push(Referent::Global(GlobalId(node.payload as u32))),
                        Op::Code | Op::Env => stack.push(Referent::Procedure(ProcId(node.payload as u32))),
                        Op::Slot => slots[node.payload as usize] = true,
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }
    [procedures, globals, slots]
}

pub fn run(module: &mut Module, dirty: &mut Dirty) {
    let [procedures, globals, slots]: [Vec<bool>; 3] = used(module);
    let keeps_procedures: bool = !procedures.contains(&false);
    if keeps_procedures && !globals.contains(&false) && !slots.contains(&false) {
        return;
    }
    keep(&mut dirty.0, &procedures);
    let procedures: Vec<u32> = keep(&mut module.procedures, &procedures);
    let (globals, slots): (Vec<u32>, Vec<u32>) = (keep(&mut module.globals, &globals), keep(&mut module.slots, &slots));
    let renumber = |id: &mut ProcId| id.0 = procedures[id.index()];
    module.slots.iter_mut().for_each(|slot| renumber(&mut slot.owner));
    for address in module.globals.iter_mut().flat_map(|global| &mut global.addresses) {
        match &mut address.referent {
            Referent::Global(id) => id.0 = globals[id.index()],
            Referent::Procedure(id) => renumber(id),
            _ => {}
        }
    }
    for code in &mut module.procedures {
        if let Some(parent) = &mut code.parent {
            renumber(parent);
        }
        for node in &mut code.nodes {
            let numbers: &[u32] = match node.op {
                Op::Global => &globals,
                Op::Slot => &slots,
                Op::Code | Op::Env => &procedures,
                _ => continue,
            };
            node.payload = numbers[node.payload as usize].into();
        }
        for stmt in code.blocks.iter_mut().take_while(|_| !keeps_procedures).flat_map(|block| &mut block.stmts) {
            if let Action::Call(call) = &mut stmt.action
                && let Callee::Direct(callee) = &mut call.callee
            {
                renumber(callee);
            }
        }
    }
}
