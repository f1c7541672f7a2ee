//! Runs the passes on integers, pointers and memory until each type is legal and each operator has a rule.
//!
//! One turn is nearly always enough. But an expansion may bring an illegal type, as a comparison of two pointers does on a
//! 64-bit machine that has no `int64`, and the calling convention may bring an operator that has no rule.

use super::builder::Context;
use super::expand::{self, Stage};
use super::machine::Machine;
use super::{promote, split};
use crate::Error;
use crate::workers::Workers;
use rustc_hash::FxHashSet;
use selgen_ir::tree::{Layout, Module, ProcId, Procedure, Type};

/// What the rest of the back end does in between.
pub struct Steps<'a, M> {
    /// Applies the calling convention to the headings and calls that are new, which leaves only legal types in them.
    pub place_calls: &'a dyn Fn(&mut Module) -> Result<(), Error>,
    /// Tidies a procedure whose types have been replaced.
    pub clean_up: Option<fn(&mut Procedure)>,
    pub workers: &'a Workers,
    /// Makes a machine like the context's, for one thread.
    pub new_machine: &'a (dyn Fn() -> M + Sync),
}

pub fn run<M: Machine>(context: &mut Context<'_>, steps: &Steps<'_, M>) -> Result<(), Error> {
    loop {
        expand::run(context, Stage::Wide, steps.workers, steps.new_machine)?;
        (steps.place_calls)(context.module)?;
        let count: usize = context.module.procedures.len();
        let retyped: FxHashSet<ProcId> = match context.machine.main_integer() {
            Type::Int => replace_types(context, steps),
            _ => split_all(context, steps)?,
        };
        let expanded: Vec<ProcId> = expand::run(context, Stage::All, steps.workers, steps.new_machine)?;
        if expanded.is_empty() {
            return Ok(());
        }
        // A routine that has joined since the calls were placed needs another turn, as does what has been expanded.
        context.finished = vec![true; count];
        expanded.iter().filter(|id| id.index() < count).for_each(|id| context.finished[id.index()] = false);
        let untidy: FxHashSet<ProcId> = expanded.into_iter().filter(|id| retyped.contains(id)).collect();
        if let Some(clean_up) = steps.clean_up {
            steps.workers.share(&mut context.module.procedures, |queue| {
                queue.filter(|(id, _)| untidy.contains(id)).for_each(|(_, code)| clean_up(code));
            });
            untidy.iter().for_each(|&id| context.retire_cell(id));
        }
    }
}

/// Splits each type that is wider than the machine's, from the widest down. Tidying is followed by another round of
/// splits, for the sake of the trees that [`narrow`](super::narrow) describes. Gives all procedures.
fn split_all<M: Machine>(context: &mut Context<'_>, steps: &Steps<'_, M>) -> Result<FxHashSet<ProcId>, Error> {
    let machine: &dyn Machine = context.machine;
    for clean_up in steps.clean_up.map(Some).into_iter().chain([None]) {
        for wide in Type::INTEGERS.into_iter().rev().filter(|&ty| machine.is_split(ty)) {
            expand::run(context, Stage::Wide, steps.workers, steps.new_machine)?;
            (steps.place_calls)(context.module)?;
            for id in (0..context.module.procedures.len()).map(ProcId::new) {
                if illegal_integers(&context.module.procedures[id], machine)[wide.bits().ilog2() as usize - 3] {
                    split::run(context, id, wide);
                    clean_up.inspect(|clean_up| clean_up(&mut context.module.procedures[id]));
                    context.retire_cell(id);
                }
            }
        }
    }
    Ok((0..context.module.procedures.len()).map(ProcId::new).collect())
}

/// Gives the procedures in which a type was split. Promotion leaves too little to be worth tidying.
fn replace_types<M: Machine>(context: &mut Context<'_>, steps: &Steps<'_, M>) -> FxHashSet<ProcId> {
    let (Steps { workers, new_machine, clean_up, .. }, layout): (&Steps<'_, M>, Layout) =
        (steps, context.module.layout);
    let finished: &[bool] = &context.finished;
    let illegal: Vec<[bool; 4]> = workers.map_with(&context.module.procedures, new_machine, |machine, id, code| {
        if finished.get(id.index()) == Some(&true) { [false; 4] } else { illegal_integers(code, machine) }
    });
    let mut retyped: FxHashSet<ProcId> = FxHashSet::default();
    for (id, &[int8, int16, _, int64]) in (0..).map(ProcId).zip(&illegal) {
        if int64 {
            split::run(context, id, Type::Int64);
        }
        retyped.extend((int8 || int16 || int64).then_some(id));
    }
    workers.share(&mut context.module.procedures, |queue| {
        let machine: M = new_machine();
        for (id, code) in queue.filter(|(id, _)| retyped.contains(id)) {
            if let [true, ..] | [_, true, ..] = illegal[id.index()] {
                promote::run(code, &machine, layout);
            }
            // Before the expansions, so that no routine is called for a half that is zero or that nothing reads.
            if let Some(clean_up) = clean_up.filter(|_| illegal[id.index()][3]) {
                clean_up(code);
            }
        }
    });
    retyped.retain(|id| illegal[id.index()][3]);
    if clean_up.is_some() {
        retyped.iter().for_each(|&id| context.retire_cell(id));
    }
    retyped
}

/// For each integer type, whether a procedure uses it though it has no home.
fn illegal_integers(code: &Procedure, machine: &dyn Machine) -> [bool; 4] {
    let mut is_used: [bool; Type::VALUES.len()] = Default::default();
    for ty in
        code.nodes.iter().map(|node| node.op.result()).chain(code.temps.iter().copied()).filter(|ty| ty.is_value())
    {
        is_used[ty.index()] = true;
    }
    Type::INTEGERS.map(|ty| is_used[ty.index()] && !machine.is_legal(ty))
}
