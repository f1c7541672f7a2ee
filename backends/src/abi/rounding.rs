//! Plans where a processor is switched between C's way of rounding reals and the IR's, if its spec says that they differ.
//!
//! A procedure that has reals runs in the IR's mode throughout, so a loop pays only for its calls. Whatever may reach C
//! is called in C's mode. Whatever cannot is called in either, and switches only if some caller may be in C's.

use super::entry_points;
use crate::target::Target;
use selgen_ir::Module;
use selgen_ir::tree::{Callee, Procedure};

#[derive(Clone, Copy, Debug, Default)]
pub struct Rounding {
    /// Whether the procedure runs in the IR's mode.
    pub is_needed: bool,
    /// Whether it sets that mode on entry, and puts its caller's back.
    pub switches: bool,
    /// Whether C may run before it returns.
    pub reaches_c: bool,
}

/// For each procedure.
pub fn plan(module: &Module, target: &Target) -> Vec<Rounding> {
    let count: usize = module.procedures.len();
    let mut plans: Vec<Rounding> = vec![Rounding::default(); count];
    if target.description.spelling.real_enter.is_empty() {
        return plans;
    }
    let mut callers: Vec<Vec<usize>> = vec![Vec::new(); count];
    let mut pending: Vec<usize> = Vec::new();
    for (index, procedure) in module.procedures.iter().enumerate() {
        plans[index].is_needed = has_reals(procedure);
        // A rule may turn any tree into a call, and C may take the place of a weak procedure.
        if target.has_rewrites || !procedure.symbol.linkage.is_final() {
            pending.push(index);
        }
        for callee in entry_points::callees(procedure) {
            match callee {
                Callee::Direct(id) => callers[id.index()].push(index),
                _ => pending.push(index),
            }
        }
    }
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut plans[index].reaches_c, true) {
            pending.extend(&callers[index]);
        }
    }
    for (index, procedure) in module.procedures.iter().enumerate() {
        let inherits: bool = callers[index].iter().all(|&caller| plans[caller].is_needed);
        plans[index].switches =
            plans[index].is_needed && (plans[index].reaches_c || procedure.is_exported() || !inherits);
    }
    for id in entry_points::values(module) {
        plans[id.index()].switches = plans[id.index()].is_needed;
    }
    plans
}

/// Both widths count. A real that no tree reads, such as an unused parameter, does not count.
fn has_reals(procedure: &Procedure) -> bool {
    procedure.nodes.iter().any(|node| node.op.result().is_float())
}
