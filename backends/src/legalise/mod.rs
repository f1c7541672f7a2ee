//! Rewrites a module until the spec has a rule for all that is left in it.

mod alignment;
pub mod call_graph;
mod constants;
mod copies;
mod expand;
pub mod library;
pub mod refuse;
pub mod runtime;
mod switches;
#[cfg(test)]
mod tests;

use crate::abi::symbols;
use crate::target::capabilities::Capabilities;
use crate::target::description::Description;
use crate::{Error, Options, Target};
use call_graph::CallGraph;
use runtime::{Bare, StackChecks};
use selgen::{Diagnostics, Source};
use selgen_ir::tree::{Action, NodeId, Splitter};
use selgen_ir::{Layout, Module, Op, ProcId, TempId, leader};

/// Refuses a module that the target cannot run.
pub fn admit(module: &Module, target: &Target, options: &Options) -> Result<(), Error> {
    refuse::other_layout(module, target)?;
    symbols::admit(module, &target.description)?;
    refuse::reals(module, target)?;
    refuse::operators(module, target)?;
    if target.description.is_bare() && !options.supplies_externs {
        refuse::missing_functions(module, &target.description)?;
    }
    Ok(())
}

/// Leaves only what the spec has rules for, in a module that has been admitted. On a bare machine that may add checks
/// for an overflow of the stack, which are returned.
pub fn legalise(module: &mut Module, capabilities: &Capabilities<'_>, options: &Options) -> Option<StackChecks> {
    let description: &Description = &capabilities.target.description;
    let mut checks: Option<StackChecks> = None;
    if description.is_bare() {
        let (heap_start, heap_size): (Option<i64>, u32) = (description.bare.heap_start, description.bare.heap_size);
        let machine: Bare<'_> = Bare { has_function: &|name| description.has_routine(name), heap_start, heap_size };
        let checked: Vec<ProcId> =
            if options.supplies_externs { Vec::new() } else { CallGraph::new(module, description).cycle_heads() };
        checks = runtime::use_bare_machine(module, machine, checked);
    } else {
        // A spec that links nothing may be for a simulator, which has only what a program needs in order to print.
        runtime::use_c_library(module, !description.tools.build.is_empty());
    }
    alignment::realign(module, capabilities.target);
    for procedure in &mut module.procedures {
        switches::lower(procedure, capabilities);
        copies::expand(procedure, capabilities);
    }
    expand::expand(module, &|procedure, node| capabilities.has_rule(procedure, node));
    constants::pool(module, capabilities);
    checks
}

/// Reads IR that selgen carries.
fn read_ir(source: &Source, layout: Layout) -> Result<Module, Diagnostics> {
    let mut options: leader::Options = leader::Options::default();
    options.layout = layout;
    selgen_ir::read(source, &options)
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
