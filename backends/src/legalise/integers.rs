//! Runs the passes on integers, pointers and memory until each type is legal and each operator has a rule.
//!
//! One turn is nearly always enough. But an expansion may bring an illegal type, as a comparison of two pointers does on a
//! 64-bit machine that has no `int64`, and the calling convention may bring an operator that has no rule.

use super::builder::Context;
use super::expand::{self, Stage};
use super::{promote, split};
use crate::Error;
use crate::workers::Workers;
use rustc_hash::FxHashSet;
use selgen_ir::tree::{Module, ProcId, Procedure, Type};

/// What the rest of the back end does in between.
pub struct Steps<'a> {
    /// Applies the calling convention to the headings and calls that are new, which leaves only legal types in them.
    pub place_calls: &'a dyn Fn(&mut Module) -> Result<(), Error>,
    /// Tidies a procedure whose types have been replaced.
    pub clean_up: Option<fn(&mut Procedure)>,
    pub workers: &'a Workers,
}

pub fn run(context: &mut Context<'_>, steps: &Steps<'_>) -> Result<(), Error> {
    let clean_up = |context: &mut Context<'_>, ids: &FxHashSet<ProcId>| {
        if let Some(clean_up) = steps.clean_up.filter(|_| !ids.is_empty()) {
            steps.workers.share(&mut context.module.procedures, |queue| {
                queue.filter(|(id, _)| ids.contains(id)).for_each(|(_, code)| clean_up(code));
            });
            ids.iter().for_each(|&id| context.retire_cell(id));
        }
    };
    loop {
        expand::run(context, Stage::Wide)?;
        (steps.place_calls)(context.module)?;
        let all = (0..context.module.procedures.len()).map(ProcId::new);
        let retyped: FxHashSet<ProcId> = all.filter(|&id| replace_types(context, id)).collect();
        // Before the expansions, so that no routine is called for a half that is zero or that nothing reads.
        clean_up(context, &retyped);
        let expanded: Vec<ProcId> = expand::run(context, Stage::All)?;
        if expanded.is_empty() {
            return Ok(());
        }
        clean_up(context, &expanded.into_iter().filter(|id| retyped.contains(id)).collect());
    }
}

/// Says whether the procedure had an illegal type.
fn replace_types(context: &mut Context<'_>, id: ProcId) -> bool {
    let code: &Procedure = &context.module.procedures[id];
    let mut is_used: [bool; Type::VALUES.len()] = Default::default();
    for ty in
        code.nodes.iter().map(|node| node.op.result()).chain(code.temps.iter().copied()).filter(|ty| ty.is_value())
    {
        is_used[ty.index()] = true;
    }
    let [int8, int16, _, int64]: [bool; 4] =
        Type::INTEGERS.map(|ty| is_used[ty.index()] && !context.machine.is_legal(ty));
    if int64 {
        split::run(context, id, Type::Int64);
    }
    if int8 || int16 {
        promote::run(context, id);
    }
    int8 || int16 || int64
}
