//! Refuses a program that uses an operator which the spec declares `unsupported`, or that cannot do without one.

use crate::Error;
use crate::target::Target;
use crate::target::capabilities::{Capabilities, Shape};
use selgen_ir::tree::{Action, Callee, Module, NodeId, Op, ProcId, Procedure, Type};

/// The first operator of a procedure that is `wanted`, and its line.
fn find(procedure: &Procedure, wanted: impl Fn(Op) -> bool) -> Option<(Op, u32)> {
    let mut found: Option<(Op, u32)> = None;
    let mut search = |root: NodeId, line: u32| {
        found =
            found.or_else(|| procedure.tree(root).map(|id| (procedure.nodes[id].op, line)).find(|&(op, _)| wanted(op)));
    };
    for block in &procedure.blocks {
        block.stmts.iter().for_each(|stmt| stmt.action.each_root(|root| search(root, stmt.line)));
        block.exit.each_root(|root| search(root, block.line));
    }
    let stmts = procedure.blocks.iter().flat_map(|block| &block.stmts);
    found.or_else(|| stmts.filter_map(|stmt| Some((stmt.action.volatile()?, stmt.line))).find(|&(op, _)| wanted(op)))
}

fn find_in(module: &Module, target: &Target, wanted: impl Fn(Op) -> bool) -> Option<(ProcId, Op, u32)> {
    if target.description.unsupported.is_empty() {
        return None;
    }
    let mut procedures = (0..).map(ProcId).zip(&module.procedures);
    procedures.find_map(|(id, procedure)| find(procedure, &wanted).map(|(op, line)| (id, op, line)))
}

/// Refuses the program's own operators: those that are unsupported, and those that have no rule and are such an operator
/// on another integer type than `int`.
pub fn refuse_used(module: &Module, capabilities: &Capabilities<'_>) -> Result<(), Error> {
    let target: &Target = capabilities.target;
    let on_int = |op: Op| {
        let is_other_integer: bool =
            op.ty().is_integer() && op.ty() != Type::Int && !op.operands().contains(&Type::Cond);
        op.family().at(Type::Int).filter(|&kin| is_other_integer && target.forbids(kin) && !capabilities.has(op))
    };
    let Some((_, op, line)) = find_in(module, target, |op| target.forbids(op) || on_int(op).is_some()) else {
        return Ok(());
    };
    let what: String = match on_int(op) {
        Some(kin) if !target.forbids(op) => format!("`{kin}`, which `{op}` needs"),
        _ => format!("`{op}`"),
    };
    Err(Error::new(format!("`{}` does not support {what}", target.name())).at(line))
}

/// Refuses the unsupported operators that legalising has brought in, and that have neither a rule nor an expansion.
pub fn refuse_needed(module: &Module, capabilities: &Capabilities<'_>) -> Result<(), Error> {
    let target: &Target = capabilities.target;
    let is_missing = |op: Op| {
        target.forbids(op) && capabilities.requires(op) && capabilities.cost_of_shape(Shape::general(op)).is_none()
    };
    let Some((id, op, line)) = find_in(module, target, is_missing) else { return Ok(()) };
    let message: String = format!("`{}` does not support `{op}`, which the expansion of this needs", target.name());
    Err(Error::new(message).at(if line > 0 { line } else { line_of_call(module, id) }))
}

/// A line from which a routine is reached, or 0. A routine comes after the first procedure that calls it.
fn line_of_call(module: &Module, mut routine: ProcId) -> u32 {
    loop {
        let calls = |action: &Action| matches!(action, Action::Call(call) if call.callee == Callee::Direct(routine));
        let call = (0..routine.0).map(ProcId).zip(&module.procedures).find_map(|(caller, code)| {
            let mut stmts = code.blocks.iter().flat_map(|block| &block.stmts);
            stmts.find(|stmt| calls(&stmt.action)).map(|stmt| (caller, stmt.line))
        });
        match call {
            Some((caller, 0)) => routine = caller,
            _ => return call.map_or(0, |(_, line)| line),
        }
    }
}
