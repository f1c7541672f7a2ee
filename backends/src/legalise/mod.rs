//! Rewrites a module until the spec has a rule for all that is left in it.

mod alignment;
mod builder;
pub mod call_graph;
mod constants;
mod copies;
mod expand;
mod halves;
mod integers;
pub mod library;
mod machine;
mod narrow;
mod promote;
pub mod refuse;
pub mod runtime;
mod soft_float;
mod split;
mod switches;
mod template;
#[cfg(test)]
mod tests;
mod unsupported;
mod widen;
mod width;

use crate::abi::{self, rounding, symbols};
use crate::frame::alloca;
use crate::target::capabilities::Capabilities;
use crate::workers::Workers;
use crate::{Error, Level, Options, Target, optimise};
use builder::Context;
use integers::Steps;
use runtime::StackChecks;
use selgen_ir::tree::{Action, NodeId, Splitter};
use selgen_ir::{Module, Op, TempId};

/// Refuses a module that the target cannot run.
pub fn admit(module: &Module, target: &Target, options: &Options) -> Result<(), Error> {
    refuse::other_layout(module, target)?;
    abi::firmware::admit_naked(module)?;
    symbols::admit(module, &target.description)?;
    alloca::admit(module, target).map_err(Error::of_limit)?;
    if target.description.is_bare() && !options.supplies_externs {
        runtime::missing_symbols(module, &target.description)?;
    }
    Ok(())
}

/// Refuses the operators that the spec rules out, and removes the unaligned accesses, which the optimiser does not take.
pub fn prepare(module: &mut Module, capabilities: &Capabilities<'_>, workers: &Workers) -> Result<(), Error> {
    unsupported::refuse_used(module, capabilities).map_err(Error::of_limit)?;
    let context: &mut Context<'_> = &mut Context::new(module, capabilities, &|_| false);
    expand::run(context, expand::Stage::Unaligned, workers, &capabilities.copier()).map(drop)
}

/// Leaves only what the spec has rules for, in a module that has been admitted. On a bare machine that may add checks
/// for an overflow of the stack, which are returned.
pub fn legalise(
    module: &mut Module,
    capabilities: &Capabilities<'_>,
    options: &Options,
    workers: &Workers,
) -> Result<Option<StackChecks>, Error> {
    let checks: Option<StackChecks> = runtime::add(module, capabilities.target, options);
    alloca::expand(module, capabilities);
    alignment::realign(module, capabilities);
    let new_capabilities = capabilities.copier();
    workers.share(&mut module.procedures, |queue| {
        let capabilities: &Capabilities<'_> = &new_capabilities();
        for (_, procedure) in queue {
            switches::lower(procedure, capabilities, capabilities.tables);
            copies::expand(procedure, capabilities);
        }
    });
    rounding::round_single_results(module, capabilities.target);
    soft_float::lower(module, capabilities);
    let has_routine = |name: &str| capabilities.target.description.has_routine(name);
    let steps: Steps<'_, Capabilities<'_>> = Steps {
        place_calls: &|module| abi::lower(module, capabilities.target),
        clean_up: if options.level == Level::O1 { Some(optimise::clean_up) } else { None },
        workers,
        new_machine: &new_capabilities,
    };
    integers::run(&mut Context::new(module, capabilities, &has_routine), &steps)?;
    unsupported::refuse_needed(module, capabilities).map_err(Error::of_limit)?;
    constants::pool(module, capabilities);
    Ok(checks)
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
