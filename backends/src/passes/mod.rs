//! The passes of `-O1`, which rewrite the IR and know a target only by its [`Machine`].
//!
//! Before and after each pass every procedure is compact, and control can reach all its blocks.

mod analysis;
mod arithmetic;
mod choose;
mod combine;
mod costs;
mod dead;
mod hoist;
mod induction;
mod inline;
mod jumps;
mod order;
mod peel;
mod promote;
mod propagate;
mod prune;
mod range;
mod recursion;
mod reuse;
mod rewrite;
mod rotate;
mod scalars;
mod simplify;
#[cfg(test)]
mod tests;

use crate::entries;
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

const JUMPS: Pass = ("jumps", Run::Each(jumps::run));
const PROPAGATE: Pass = ("propagate", Run::Each(propagate::run));
const DEAD: Pass = ("dead", Run::Each(dead::run));
const COMBINE: Pass = ("combine", Run::Each(combine::run));
const PRUNE: Pass = ("prune", Run::Module(prune::run));

const PIPELINE: &[Pass] = &[
    // Between procedures.
    PRUNE,
    JUMPS,
    ("recursion", Run::Module(recursion::run)),
    ("inline", Run::Module(inline::run)),
    PRUNE,
    PROPAGATE,
    DEAD,
    ("scalars", Run::Module(scalars::run)),
    // Variables into temporaries, and the trees into shape.
    JUMPS,
    ("range", Run::WithMemory(|code, id, memory, _| range::run(code, id, memory))),
    ("peel", Run::Module(peel::run)),
    ("rotate", Run::Each(rotate::run)),
    ("promote", Run::WithMemory(promote::run)),
    PROPAGATE,
    JUMPS,
    DEAD,
    COMBINE,
    ("choose", Run::WithMemory(|code, _, memory, costs| choose::run(code, memory, costs))),
    JUMPS,
    // What depends on the target's costs.
    ("divide", Run::WithCosts(arithmetic::divide)),
    ("hoist", Run::WithMemory(hoist::run)),
    ("induction", Run::WithCosts(induction::run)),
    ("multiply", Run::WithCosts(arithmetic::multiply)),
    ("reuse", Run::WithMemory(reuse::run)),
    DEAD,
    JUMPS,
    COMBINE,
    ("order", Run::Each(order::run)),
    PRUNE,
];

/// Improves a module, and shows it to `after` with the name of each pass that has run.
pub fn optimise(module: &mut Module, machine: &dyn Machine, after: &mut dyn FnMut(&str, &Module)) {
    let costs: Costs<'_> = Costs::new(machine);
    for code in &mut module.procedures {
        code.drop_unreachable_blocks();
        code.compact();
    }
    for &(name, run) in PIPELINE {
        apply(run, module, &costs);
        after(name, module);
    }
}

fn apply(run: Run, module: &mut Module, costs: &Costs<'_>) {
    match run {
        Run::Module(run) => run(module),
        Run::Each(run) => module.procedures.iter_mut().for_each(run),
        Run::WithCosts(run) => module.procedures.iter_mut().for_each(|code| run(code, costs)),
        Run::WithMemory(run) => {
            let memory: Memory = Memory::new(module);
            (0..).map(ProcId).zip(&mut module.procedures).for_each(|(id, code)| run(code, id, &memory, costs));
        }
    }
}

/// `main`, unless it may run more than once, or inside a call.
fn uncalled_main(module: &Module) -> Option<ProcId> {
    let main: ProcId = module.main()?;
    let is_called: bool =
        entries::calls_back(module) || module.procedures.iter().flat_map(inline::mentioned).any(|id| id == main);
    (!is_called).then_some(main)
}
