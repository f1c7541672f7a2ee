//! The passes of `-O1`, which rewrite the IR and know a target only by its [`Machine`].
//!
//! Before and after each pass every procedure is compact, and control can reach all its blocks. The passes see no block
//! parameters, labels or unaligned accesses. Calls may or may not have been placed by the calling convention.

pub mod analysis;
mod arithmetic;
mod block_layout;
mod costs;
mod dce;
mod dead_stores;
mod devirtualise;
mod forward_substitute;
mod global_dce;
mod gvn;
mod if_convert;
mod inline;
mod jump_threading;
mod known_bits;
mod licm;
mod partial_inline;
mod pointer_casts;
mod promote;
mod propagate;
mod range;
pub mod rewrite;
mod rotate;
mod simplify;
mod sroa;
mod strength_reduce;
mod switches;
mod tail_recursion;
#[cfg(test)]
mod tests;

use crate::abi::entry_points;
use crate::workers::Workers;
use analysis::Memory;
use analysis::linkage::returns_twice;
use costs::{Costs, Machine};
use propagate::Constants;
use selgen_ir::tree::{Module, ProcId, Procedure};
use simplify::{Folder, simplify_legal};
use std::cell::LazyCell;

#[derive(Clone, Copy)]
enum Run {
    Module(fn(&mut Module)),
    ModuleWithMemory(fn(&mut Module, &Memory)),
    Each(fn(&mut Procedure)),
    WithData(fn(&mut Procedure, &Folder<'_>)),
    WithCosts(fn(&mut Procedure, &Costs<'_>)),
    /// These carry values from one place to another, so they skip a procedure with a call that returns twice.
    WithMemory(fn(&mut Procedure, ProcId, &Memory, &Costs<'_>)),
}

impl Run {
    /// Whether it changes each procedure by itself.
    fn changes_one(self) -> bool {
        self.reads_one() || matches!(self, Run::WithMemory(_))
    }

    /// Whether it also knows nothing of the other procedures.
    fn reads_one(self) -> bool {
        matches!(self, Run::Each(_) | Run::WithData(_) | Run::WithCosts(_))
    }
}

type Pass = (&'static str, Run);

const JUMP_THREADING: Pass = ("jump_threading", Run::Each(jump_threading::run));
const PROPAGATE: Pass = (
    "propagate",
    Run::WithData(|code, folder| propagate::run(code, &|code, node| folder.fold(code, node), Constants::All)),
);
const DEVIRTUALISE: Pass = ("devirtualise", Run::Module(devirtualise::run));
const DCE: Pass = ("dce", Run::Each(dce::run));
const FORWARD_SUBSTITUTE: Pass = (
    "forward_substitute",
    Run::WithData(|code, folder| forward_substitute::run(code, &|code, node| folder.fold(code, node))),
);
const GLOBAL_DCE: Pass = ("global_dce", Run::Module(global_dce::run));

const PIPELINE: &[Pass] = &[
    // Between procedures.
    GLOBAL_DCE,
    JUMP_THREADING,
    DEVIRTUALISE,
    ("tail_recursion", Run::Module(tail_recursion::run)),
    ("inline", Run::Module(inline::run)),
    GLOBAL_DCE,
    PROPAGATE,
    DCE,
    ("sroa", Run::ModuleWithMemory(sroa::run)),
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
    DEVIRTUALISE,
    ("switches", Run::Each(switches::run)),
    ("known_bits", Run::Each(known_bits::run)),
    ("if_convert", Run::WithMemory(|code, _, memory, costs| if_convert::run(code, memory, costs))),
    JUMP_THREADING,
    // What depends on the target's costs.
    ("divide", Run::WithCosts(arithmetic::divide)),
    ("licm", Run::WithMemory(licm::run)),
    ("strength_reduce", Run::WithCosts(strength_reduce::run)),
    ("multiply", Run::WithCosts(arithmetic::multiply)),
    ("dead_stores", Run::WithMemory(|code, id, memory, _| dead_stores::run(code, id, memory))),
    ("gvn", Run::WithMemory(gvn::run)),
    DCE,
    JUMP_THREADING,
    FORWARD_SUBSTITUTE,
    ("pointer_casts", Run::WithData(pointer_casts::run)),
    ("block_layout", Run::Each(block_layout::run)),
    GLOBAL_DCE,
];

/// The passes that trade bytes for speed.
const GROWING: &[&str] = &["partial_inline", "rotate", "licm", "strength_reduce"];

/// The passes for a machine. One that prefers size gets none that makes code larger.
fn pipeline(machine: &dyn Machine) -> Vec<Pass> {
    let for_size = |&pass: &Pass| match pass.0 {
        _ if !machine.prefers_size() => Some(pass),
        "inline" => Some((pass.0, Run::Module(inline::run_for_size))),
        name => Some(pass).filter(|_| !GROWING.contains(&name)),
    };
    PIPELINE.iter().filter_map(for_size).collect()
}

/// Improves a module. Each thread asks a machine of its own.
pub fn optimise<M: Machine>(module: &mut Module, new_machine: &(impl Fn() -> M + Sync), workers: &Workers) {
    workers.map(&mut module.procedures, |_, code| tidy(code));
    // A procedure goes through as many passes as it can while it is in the cache.
    for stage in
        pipeline(&new_machine()).chunk_by(|(_, earlier), (_, later)| earlier.changes_one() && later.reads_one())
    {
        run_stage(module, stage, new_machine, workers);
    }
}

/// Does what [`optimise`] does, and shows the module to `after` with the name of each pass that has run.
pub fn optimise_in_steps<M: Machine>(
    module: &mut Module,
    new_machine: &(impl Fn() -> M + Sync),
    after: &mut dyn FnMut(&str, &Module),
) {
    module.procedures.iter_mut().for_each(tidy);
    for pass in pipeline(&new_machine()) {
        run_stage(module, &[pass], new_machine, &Workers::default());
        after(pass.0, module);
    }
}

fn tidy(code: &mut Procedure) {
    code.drop_unreachable_blocks();
    code.compact();
}

/// Runs one pass on the module, or several on each procedure, of which only the first may need [`Memory`].
fn run_stage<M: Machine>(
    module: &mut Module,
    stage: &[Pass],
    new_machine: &(impl Fn() -> M + Sync),
    workers: &Workers,
) {
    let memory: Option<Memory> = match stage[0].1 {
        Run::Module(run) => return run(module),
        Run::ModuleWithMemory(run) => {
            let memory: Memory = Memory::new(module, workers);
            return run(module, &memory);
        }
        Run::WithMemory(_) => Some(Memory::new(module, workers)),
        Run::Each(_) | Run::WithData(_) | Run::WithCosts(_) => None,
    };
    let folder: Folder<'_> = Folder { layout: module.layout, globals: &module.globals };
    workers.share(&mut module.procedures, |queue| {
        let machine: LazyCell<M, _> = LazyCell::new(new_machine);
        let costs: LazyCell<Costs<'_>, _> = LazyCell::new(|| Costs::new(&*machine, folder.layout));
        for (id, code) in queue {
            for &(_, run) in stage {
                match (run, &memory) {
                    (Run::Each(run), _) => run(code),
                    (Run::WithData(run), _) => run(code, &folder),
                    (Run::WithCosts(run), _) => run(code, &costs),
                    (Run::WithMemory(_), _) if returns_twice(code) => {}
                    (Run::WithMemory(run), Some(memory)) => run(code, id, memory, &costs),
                    _ => unreachable!("a pass that reads the whole module starts a stage"),
                }
            }
        }
    });
}

/// Tidies a procedure after the legaliser has split its values: propagates copies and constants, drops what is dead, and
/// joins trees. What the spec covered stays covered, and the constants that were moved out of loops stay there.
pub fn clean_up(code: &mut Procedure) {
    tidy(code);
    propagate::run(code, &simplify_legal, Constants::Near);
    jump_threading::run(code);
    dce::run(code);
    forward_substitute::run(code, &simplify_legal);
}

/// `main`, unless it may run more than once, or inside a call.
fn uncalled_main(module: &Module) -> Option<ProcId> {
    let main: ProcId = module.main()?;
    let is_called: bool = entry_points::calls_back(module)
        || module.procedures.iter().flat_map(inline::callees).chain(entry_points::values(module)).any(|id| id == main);
    (!is_called).then_some(main)
}
