//! Plans where a processor is switched between C's way of rounding reals and the IR's, if its spec says that they differ.
//!
//! A procedure that has reals runs in the IR's mode throughout, so a loop pays only for its calls. Whatever may reach C
//! is called in C's mode. Whatever cannot is called in either, and switches only if some caller may be in C's.

use super::entry_points;
use crate::optimise::analysis::variables;
use crate::target::Target;
use selgen_ir::tree::*;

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
        plans[index].switches = plans[index].is_needed
            && (plans[index].reaches_c || procedure.is_exported() || procedure.is_handler() || !inherits);
    }
    for id in entry_points::values(module) {
        plans[id.index()].switches = plans[id.index()].is_needed;
    }
    plans
}

/// C may leave more bits in the register of a `real32` result than that type has. Storing it rounds them off. A `real` is
/// left to the spelling `real_result`.
pub fn round_single_results(module: &mut Module, target: &Target) {
    if target.description.spelling.real_enter.is_empty() || !target.has(Type::Real32) {
        return;
    }
    for id in (0..module.procedures.len()).map(ProcId::new) {
        if !module.procedures[id].temps.contains(&Type::Real32) {
            continue;
        }
        let mut blocks: Vec<Block> = std::mem::take(&mut module.procedures[id].blocks);
        let mut slot: Option<usize> = None;
        for block in &mut blocks {
            for stmt in std::mem::take(&mut block.stmts) {
                let (wide, line): (Vec<TempId>, u32) = (singles_from_c(module, &stmt.action), stmt.line);
                block.stmts.push(stmt);
                for temp in wide {
                    let slot: usize = *slot.get_or_insert_with(|| {
                        let align: u32 = target.align(Type::Real32);
                        module.slots.push(Slot { name: "rounded".to_owned(), owner: id, size: 4, align });
                        module.slots.len() - 1
                    });
                    let code: &mut Procedure = &mut module.procedures[id];
                    let (address, value): (NodeId, NodeId) = (code.leaf(Op::Slot, slot as i64), code.read(temp));
                    let (scalar, is_tentative): (Scalar, bool) = (Scalar::Real32, false);
                    let store: Action = Action::VolatileStore { scalar, address, value, is_tentative };
                    let load: Action = Action::VolatileLoad { temp, scalar, address, is_tentative };
                    block.stmts.extend([store, load].map(|action| Stmt { action, line }));
                }
            }
        }
        module.procedures[id].blocks = blocks;
        module.procedures[id].compact();
    }
}

/// The temporaries that an action sets to a `real32` which C may have computed.
fn singles_from_c(module: &Module, action: &Action) -> Vec<TempId> {
    match action {
        Action::Call(call) if entry_points::may_be_foreign(module, call.callee) => {
            call.results.iter().filter(|result| result.scalar == Scalar::Real32).map(|result| result.temp).collect()
        }
        _ => Vec::new(),
    }
}

/// For each temporary, whether all that reads it is a store of a `real`, or a call that takes one on the stack. Either rounds
/// it, so it may keep any further bits that C has left in it.
pub fn only_stored(procedure: &Procedure) -> Vec<bool> {
    let mut others: Vec<u32> = variables::reads(procedure);
    let mut note = |value: NodeId| procedure.nodes[value].temp().into_iter().for_each(|temp| others[temp.index()] -= 1);
    for stmt in procedure.blocks.iter().flat_map(|block| &block.stmts) {
        match stmt.action {
            Action::Store(root) if procedure.nodes[root].op == Op::StoreF => note(procedure.nodes[root].kids[1]),
            Action::Call(ref call) => {
                let on_stack = call.arguments.iter().filter(|it| matches!(it.passed().passing, Passing::Stack(_)));
                on_stack.for_each(|argument| note(argument.value));
            }
            _ => {}
        }
    }
    others.into_iter().map(|count| count == 0).collect()
}

/// Both widths count. A real that no tree reads, such as an unused parameter, does not count.
fn has_reals(procedure: &Procedure) -> bool {
    procedure.nodes.iter().any(|node| node.op.result().is_float())
}
