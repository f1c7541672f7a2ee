//! Drops the procedures that nothing exported leads to, and the globals and slots that nothing names.

use super::inline::mentioned;
use selgen_ir::tree::{Action, Callee, Module, Op, ProcId};

/// Keeps the rows that are used, and returns the new number of each.
fn keep<T>(table: &mut Vec<T>, used: &[bool]) -> Vec<u32> {
    let mut is_used = used.iter();
    table.retain(|_| is_used.next() == Some(&true));
    used.iter().scan(0, |count, &used| Some(std::mem::replace(count, *count + u32::from(used)))).collect()
}

pub fn run(module: &mut Module) {
    let mut used: Vec<bool> = vec![false; module.procedures.len()];
    let mut stack: Vec<ProcId> =
        (0..used.len()).map(ProcId::new).filter(|&id| module.procedures[id].is_exported()).collect();
    while let Some(id) = stack.pop() {
        if !std::mem::replace(&mut used[id.index()], true) {
            stack.extend(mentioned(&module.procedures[id]));
        }
    }
    let procedures: Vec<u32> = keep(&mut module.procedures, &used);
    let (mut globals, mut slots): (Vec<bool>, Vec<bool>) =
        (vec![false; module.globals.len()], vec![false; module.slots.len()]);
    for node in module.procedures.iter().flat_map(|code| &code.nodes) {
        match node.op {
            Op::Global => globals[node.payload as usize] = true,
            Op::Slot => slots[node.payload as usize] = true,
            _ => {}
        }
    }
    let (globals, slots): (Vec<u32>, Vec<u32>) = (keep(&mut module.globals, &globals), keep(&mut module.slots, &slots));
    let renumber = |id: &mut ProcId| id.0 = procedures[id.index()];
    module.slots.iter_mut().for_each(|slot| renumber(&mut slot.owner));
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
        for stmt in code.blocks.iter_mut().flat_map(|block| &mut block.stmts) {
            if let Action::Call(call) = &mut stmt.action
                && let Callee::Direct(callee) = &mut call.callee
            {
                renumber(callee);
            }
        }
    }
}
