//! Makes a call direct if it goes through a constant address, and agrees with the heading of what is there.

use super::analysis::linkage::{fits, fits_procedure};
use super::manager::Dirty;
use selgen_ir::tree::*;

pub fn run(module: &mut Module, dirty: &mut Dirty) {
    for id in (0..module.procedures.len()).map(ProcId::new) {
        let code: &Procedure = &module.procedures[id];
        if !code.nodes.iter().any(|node| matches!(node.op, Op::Code | Op::Extern)) {
            continue;
        }
        let mut found: Vec<(usize, usize, Callee)> = Vec::new();
        for (number, block) in code.blocks.iter().enumerate() {
            for (position, stmt) in block.stmts.iter().enumerate() {
                let Action::Call(call) = &stmt.action else { continue };
                found.extend(known_callee(module, code, call).map(|callee| (number, position, callee)));
            }
        }
        if found.is_empty() {
            continue;
        }
        let code: &mut Procedure = &mut module.procedures[id];
        for (number, position, callee) in found {
            if let Action::Call(call) = &mut code.blocks[number].stmts[position].action {
                call.callee = callee;
            }
        }
        code.compact();
        dirty.mark(id);
    }
}

fn is_placed(call: &Call) -> bool {
    let mut passings = call.arguments.iter().map(|it| it.passing).chain(call.results.iter().map(|it| it.passing));
    passings.any(|passing| matches!(passing, Passing::Register(_) | Passing::Stack(_) | Passing::Memory { .. }))
}

fn known_callee(module: &Module, code: &Procedure, call: &Call) -> Option<Callee> {
    let (address, env): (Node, Option<Node>) = match call.callee {
        Callee::Pointer(address) => (code.nodes[address], None),
        Callee::Value { code: address, env } => (code.nodes[address], Some(code.nodes[env])),
        _ => return None,
    };
    match address.op {
        Op::Code => {
            let id: ProcId = ProcId(address.payload as u32);
            let callee: &Procedure = &module.procedures[id];
            let has_frames: bool = callee.parent.is_none() || env == Some(Node { op: Op::Env, ..address });
            (has_frames && fits_procedure(call, callee)).then_some(Callee::Direct(id))
        }
        Op::Extern if env.is_none() => {
            let id: ExternId = ExternId(address.payload as u32);
            let function: &Extern = &module.externs[id];
            // A call that has been placed no longer looks at the declaration.
            let agrees: bool = (is_placed(call)
                || fits(call, function.params.iter().copied(), function.variadic, &function.results))
                && call.returns_twice == function.returns_twice();
            // A direct call may not reach as far as nil, where a weak function may be.
            (agrees && function.symbol.linkage == Linkage::External).then_some(Callee::Extern(id))
        }
        _ => None,
    }
}
