//! Rewrites a module until the spec has a rule for all that is left in it.

mod constants;
mod copies;
mod switches;

use crate::support::Support;
use crate::{Error, Level, Target, passes};
use selgen_ir::tree::{Action, NodeId, Procedure, Splitter};
use selgen_ir::{Module, Op, Scalar, TempId, Type};

/// Refuses a module that the target cannot run.
pub fn admit(module: &Module, target: &Target) -> Result<(), Error> {
    if module.layout != target.layout() {
        let (made_for, name): (_, &str) = (module.layout, &target.description.name);
        return Err(Error::new(format!(
            "the module has the layout `{made_for}`, but `{name}` has `{}`",
            target.layout()
        )));
    }
    if !target.description.layout.reals
        && let Some(line) = module.procedures.iter().find_map(first_real)
    {
        return Err(Error::new(format!("`{}` does not support `real`", target.description.name)).at(line));
    }
    Ok(())
}

pub fn prepare(module: &mut Module, support: &Support<'_>, level: Level) -> Result<(), Error> {
    admit(module, support.target)?;
    if level == Level::O1 {
        passes::optimise(module, support, &mut |_, _| {});
    }
    selgen_ir::runtime::use_c_library(module);
    for procedure in &mut module.procedures {
        switches::lower(procedure, support);
        copies::expand(procedure, support);
    }
    selgen_ir::expand::expand(module, &|procedure, node| support.has_rule(procedure, node));
    constants::pool(module, support);
    Ok(())
}

/// The first line of a procedure that has a real in it.
fn first_real(procedure: &Procedure) -> Option<u32> {
    let has_real = |root: NodeId| procedure.tree(root).any(|id| procedure.nodes[id].op.result() == Type::Real);
    if procedure.params.iter().map(|param| param.scalar).chain(procedure.result).any(|scalar| scalar == Scalar::Real) {
        return Some(procedure.line);
    }
    procedure.blocks.iter().find_map(|block| {
        let in_stmt = block.stmts.iter().find(|stmt| {
            let mut found: bool = stmt.action.defined().is_some_and(|temp| procedure.temps[temp] == Type::Real);
            stmt.action.each_root(|root| found |= has_real(root));
            found
        });
        let mut in_exit: bool = false;
        block.exit.each_root(|root| in_exit |= has_real(root));
        in_stmt.map(|stmt| stmt.line).or(in_exit.then_some(block.line))
    })
}

/// A leaf with the value that a tree has now.
fn save(out: &mut Splitter<'_>, tree: NodeId) -> NodeId {
    let temp: TempId = out.code.new_temp(out.code.nodes[tree].op.result());
    out.emit(Action::Assign(temp, tree));
    out.code.read(temp)
}

/// Applies an operator to a tree and a constant.
fn with_constant(out: &mut Splitter<'_>, op: Op, tree: NodeId, constant: i32) -> NodeId {
    let constant: NodeId = out.code.leaf(Op::Const, constant);
    out.code.apply(op, &[tree, constant])
}
