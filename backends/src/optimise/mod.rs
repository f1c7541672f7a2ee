//! The passes of `-O1`, which rewrite the IR and know a target only by its [`Machine`].
//!
//! Before and after each pass every procedure is compact, and control can reach all its blocks.

pub mod analysis;
mod arithmetic;
mod block_layout;
mod costs;
mod dce;
mod forward_substitute;
mod global_dce;
mod gvn;
mod if_convert;
mod inline;
mod jump_threading;
mod licm;
mod partial_inline;
mod promote;
mod propagate;
mod range;
pub mod rewrite;
mod rotate;
mod simplify;
mod sroa;
mod strength_reduce;
mod tail_recursion;
#[cfg(test)]
mod tests;

use crate::abi::entry_points;
use analysis::Memory;
use costs::{Costs, Machine};
use selgen_ir::tree::{Module, ProcId, Procedure};

#[derive(Clone, Copy)]
enum Run {
    Module(fn(&mut Module)),
    Each(fn(&mut Procedure)),
    WithCosts(fn(&mut Procedure, &Costs<'_>)),
    WithMemory(fn(&mut Procedure, ProcId, &Memory, &Costs<'_>)),
}

type Pass = (&'static str, Run);

const JUMP_THREADING: Pass = ("jump_threading", Run::Each(jump_threading::run));
const PROPAGATE: Pass = ("propagate", Run::Each(propagate::run));
const DCE: Pass = ("dce", Run::Each(dce::run));
const FORWARD_SUBSTITUTE: Pass = ("forward_substitute", Run::Each(forward_substitute::run));
const GLOBAL_DCE: Pass = ("global_dce", Run::Module(global_dce::run));

const PIPELINE: &[Pass] = &[
    // Between procedures.
    GLOBAL_DCE,
    JUMP_THREADING,
    ("tail_recursion", Run::Module(tail_recursion::run)),
    ("inline", Run::Module(inline::run)),
    GLOBAL_DCE,
    PROPAGATE,
    DCE,
    ("sroa", Run::Module(sroa::run)),
    // Variables into temporaries, and the trees into shape.
    JUMP_THREADING,
    ("range", Run::WithMemory(|code, id, memory, _| range::run(code, id, memory))),
    ("partial_inline", Run::Module(partial_inline::run)),
    ("rotate", Run::Each(rotate::run)),
    ("promote", Run::WithMemory(promote::run)),
    PROPAGATE,
    JUMP_THREADING,
    DCE,
    FORWARD_SUBSTITUTE,
    ("if_convert", Run::WithMemory(|code, _, memory, costs| if_convert::run(code, memory, costs))),
    JUMP_THREADING,
    // What depends on the target's costs.
    ("divide", Run::WithCosts(arithmetic::divide)),
    ("licm", Run::WithMemory(licm::run)),
    ("strength_reduce", Run::WithCosts(strength_reduce::run)),
    ("multiply", Run::WithCosts(arithmetic::multiply)),
    ("gvn", Run::WithMemory(gvn::run)),
    DCE,
    JUMP_THREADING,
    FORWARD_SUBSTITUTE,
    ("block_layout", Run::Each(block_layout::run)),
    GLOBAL_DCE,
];

/// Improves a module, and shows it to `after` with the name of each pass that has run.
pub fn optimise(module: &mut Module, machine: &dyn Machine, after: &mut dyn FnMut(&str, &Module)) {
    let costs: Costs<'_> = Costs::new(machine);
    for code in &mut module.procedures {
        code.drop_unreachable_blocks();
        code.compact();
    }
    for &(name, run) in PIPELINE {
        match run {
            Run::Module(run) => run(module),
            Run::Each(run) => module.procedures.iter_mut().for_each(run),
            Run::WithCosts(run) => module.procedures.iter_mut().for_each(|code| run(code, &costs)),
            Run::WithMemory(run) => {
                let memory: Memory = Memory::new(module);
                (0..).map(ProcId).zip(&mut module.procedures).for_each(|(id, code)| run(code, id, &memory, &costs));
            }
        }
        after(name, module);
    }
}

/// `main`, unless it may run more than once, or inside a call.
fn uncalled_main(module: &Module) -> Option<ProcId> {
    let main: ProcId = module.main()?;
    let is_called: bool =
        entry_points::calls_back(module) || module.procedures.iter().flat_map(inline::mentioned).any(|id| id == main);
    (!is_called).then_some(main)
}
