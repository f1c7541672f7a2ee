//! The passes of `-O1`, which rewrite the IR and know a target only by its [`Machine`].
//!
//! Before and after each pass every procedure is compact, and control can reach all its blocks. The passes see no block
//! parameters, labels or unaligned accesses. Calls may or may not have been placed by the calling convention.

pub mod analysis;
mod arithmetic;
mod block_layout;
mod computed_jumps;
mod costs;
mod dce;
mod dead_stores;
mod devirtualise;
mod fold_addresses;
mod forward_substitute;
mod global_dce;
mod gvn;
mod if_convert;
mod inline;
mod jump_threading;
mod known_bits;
mod licm;
mod manager;
mod merge_blocks;
mod partial_inline;
mod pointer_casts;
mod promote;
mod propagate;
mod range;
pub mod rewrite;
mod rotate;
mod sccp;
mod simplify;
mod sroa;
mod strength_reduce;
mod switches;
mod tail_recursion;
#[cfg(test)]
mod tests;
mod widen;

use crate::abi::entry_points;
use crate::workers::Workers;
use analysis::{Analyses, Change};
use costs::Machine;
use manager::{Pass, Run};
use propagate::Constants;
use selgen_ir::tree::{Module, ProcId, Procedure};
use simplify::simplify_legal;

const JUMP_THREADING: Pass = ("jump_threading", Run::Procedure(|code, known, _| jump_threading::run(code, known)));
const PROPAGATE: Pass = (
    "propagate",
    Run::CleanUp(0, |code, known, it| {
        propagate::run(code, known, &|code, node| it.folder.fold(code, node), Constants::All)
    }),
);
const DCE: Pass = ("dce", Run::CleanUp(1, |code, known, _| dce::run(code, known)));
const FORWARD_SUBSTITUTE: Pass = (
    "forward_substitute",
    Run::CleanUp(2, |code, known, it| forward_substitute::run(code, known, &|code, node| it.folder.fold(code, node))),
);
const DEVIRTUALISE: Pass = ("devirtualise", Run::Module(|module, dirty, _| devirtualise::run(module, dirty)));
const GLOBAL_DCE: Pass = ("global_dce", Run::Module(|module, dirty, _| global_dce::run(module, dirty)));

const PIPELINE: &[Pass] = &[
    // Between procedures.
    (
        "jump_threading",
        Run::Procedure(|code, known, _| {
            known.changed(code, Change::Graph);
            jump_threading::run(code, known);
        }),
    ),
    GLOBAL_DCE,
    DEVIRTUALISE,
    ("tail_recursion", Run::Module(|module, _, _| tail_recursion::run(module))),
    ("inline", Run::Module(|module, dirty, it| inline::run(module, dirty, !it.prefers_size))),
    GLOBAL_DCE,
    // Variables into temporaries.
    JUMP_THREADING,
    PROPAGATE,
    DCE,
    ("sroa", Run::Module(|module, dirty, it| sroa::run(module, dirty, it.workers))),
    PROPAGATE,
    DCE,
    DEVIRTUALISE,
    // The trees and the loops into shape.
    JUMP_THREADING,
    ("range", Run::WithMemory(|code, known, _, memory| range::run(code, known, memory))),
    ("partial_inline", Run::Procedure(|code, known, it| partial_inline::run(code, known, it.id, it.slots))),
    FORWARD_SUBSTITUTE,
    ("widen", Run::Procedure(|code, known, it| widen::run(code, known, it.costs))),
    ("rotate", Run::Procedure(|code, known, _| rotate::run(code, known))),
    ("promote", Run::WithMemory(|code, known, it, memory| promote::run(code, known, memory, it.costs))),
    PROPAGATE,
    JUMP_THREADING,
    DCE,
    FORWARD_SUBSTITUTE,
    ("switches", Run::Procedure(|code, known, _| switches::run(code, known))),
    ("computed_jumps", Run::Procedure(|code, known, it| computed_jumps::run(code, known, it.folder))),
    ("known_bits", Run::Procedure(|code, known, _| known_bits::run(code, known))),
    ("if_convert", Run::WithMemory(|code, known, it, memory| if_convert::run(code, known, memory, it.costs))),
    JUMP_THREADING,
    // What depends on the target's costs.
    ("divide", Run::Procedure(|code, known, it| arithmetic::divide(code, known, it.costs))),
    ("licm", Run::WithMemory(|code, known, it, memory| licm::run(code, known, memory, it.costs))),
    ("strength_reduce", Run::Procedure(|code, known, it| strength_reduce::run(code, known, it.costs))),
    ("multiply", Run::Procedure(|code, known, it| arithmetic::multiply(code, known, it.costs))),
    ("dead_stores", Run::WithMemory(|code, known, _, memory| dead_stores::run(code, known, memory))),
    ("gvn", Run::WithMemory(|code, known, it, memory| gvn::run(code, known, memory, it.costs))),
    DCE,
    JUMP_THREADING,
    FORWARD_SUBSTITUTE,
    ("pointer_casts", Run::Procedure(|code, known, it| pointer_casts::run(code, known, it.folder))),
    ("fold_addresses", Run::Procedure(|code, known, it| fold_addresses::run(code, known, it.costs))),
    ("merge_blocks", Run::Each(merge_blocks::run)),
    ("block_layout", Run::Each(block_layout::run)),
    GLOBAL_DCE,
];

/// The passes that trade bytes for speed.
const GROWING: &[&str] = &["partial_inline", "widen", "rotate", "licm", "strength_reduce"];

/// The passes for a machine. One that prefers size gets none that makes code larger.
fn pipeline(machine: &dyn Machine) -> Vec<Pass> {
    PIPELINE.iter().copied().filter(|pass| !machine.prefers_size() || !GROWING.contains(&pass.0)).collect()
}

/// Improves a module. Each thread asks a machine of its own.
pub fn optimise<M: Machine>(module: &mut Module, new_machine: &(impl Fn() -> M + Sync), workers: &Workers) {
    manager::run(module, &pipeline(&new_machine()), new_machine, workers, None);
}

/// Does what [`optimise`] does, and shows the module to `after` with the name of each pass that has run.
pub fn optimise_in_steps<M: Machine>(
    module: &mut Module,
    new_machine: &(impl Fn() -> M + Sync),
    after: &mut dyn FnMut(&str, &Module),
) {
    manager::run(module, &pipeline(&new_machine()), new_machine, &Workers::default(), Some(after));
}

/// Tidies a procedure after the legaliser has split its values: propagates copies and constants, drops what is dead, and
/// joins trees. What the spec covered stays covered, and the constants that were moved out of loops stay there.
pub fn clean_up(code: &mut Procedure) {
    let known: &mut Analyses = &mut Analyses::default();
    known.changed(code, Change::Graph);
    propagate::run(code, known, &simplify_legal, Constants::Near);
    jump_threading::run(code, known);
    dce::run(code, known);
    forward_substitute::run(code, known, &simplify_legal);
}

/// `main`, unless it may run more than once, or inside a call.
fn uncalled_main(module: &Module) -> Option<ProcId> {
    let main: ProcId = module.main()?;
    let is_called: bool = entry_points::calls_back(module)
        || module.procedures.iter().flat_map(inline::callees).chain(entry_points::values(module)).any(|id| id == main);
    (!is_called).then_some(main)
}
