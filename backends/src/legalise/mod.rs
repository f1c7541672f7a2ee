//! Rewrites a module until the spec has a rule for all that is left in it.

mod alignment;
pub mod call_graph;
mod constants;
mod copies;
mod expand;
pub mod library;
pub mod refuse;
pub mod runtime;
mod soft_float;
mod switches;
mod template;
#[cfg(test)]
mod tests;

use crate::abi::{rounding, symbols};
use crate::frame::alloca;
use crate::target::capabilities::Capabilities;
use crate::{Error, Options, Target};
use runtime::StackChecks;
use selgen_ir::tree::{Action, NodeId, Splitter};
use selgen_ir::{Module, Op, TempId};

/// Refuses a module that the target cannot run.
pub fn admit(module: &Module, target: &Target, options: &Options) -> Result<(), Error> {
    refuse::other_layout(module, target)?;
    symbols::admit(module, &target.description)?;
    refuse::operators(module, target)?;
    alloca::admit(module, target)?;
    if target.description.is_bare() && !options.supplies_externs {
        runtime::missing_symbols(module, &target.description)?;
    }
    Ok(())
}

/// Leaves only what the spec has rules for, in a module that has been admitted. On a bare machine that may add checks
/// for an overflow of the stack, which are returned.
pub fn legalise(module: &mut Module, capabilities: &Capabilities<'_>, options: &Options) -> Option<StackChecks> {
    let checks: Option<StackChecks> = runtime::add(module, capabilities.target, options);
    alloca::expand(module, capabilities);
    alignment::realign(module, capabilities.target);
    for procedure in &mut module.procedures {
        switches::lower(procedure, capabilities);
        copies::expand(procedure, capabilities);
    }
    rounding::round_single_results(module, capabilities.target);
    soft_float::lower(module, capabilities);
    expand::expand(module, &|procedure, node| capabilities.has_rule(procedure, node));
    constants::pool(module, capabilities);
    checks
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
