//! Finds out how the registers for reals hold a `real32`, by trying a few rules under each assumption.
//!
//! The harness loads and sees such a register as a `real`. That keeps the rules for `real32` out of it, and shows a
//! result that a store would still have rounded.

use super::batches::{Batches, Outcome};
use super::content::SingleFormat;
use super::probe::Probe;
use crate::target::Target;
use crate::target::description::Action;
use selgen_ir::{Op, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Diagnostic;

/// Several rules are asked, so that a faulty one is outvoted.
const WITNESSES: [Operator; 5] = [
    Operator::Ir(Op::LoadF32),
    Operator::Ir(Op::StoreF32),
    Operator::Driver(DriverOp::CopyF32),
    Operator::Ir(Op::AddF32),
    Operator::Ir(Op::MulF32),
];

/// `probe` makes one for a rule, on the assumption of a format.
pub fn format(
    batches: Batches<'_>,
    probe: impl Fn(usize, SingleFormat) -> Option<Probe>,
) -> Result<SingleFormat, Diagnostic> {
    let Batches { target, image, .. } = batches;
    if !target.has(Type::Real32) || !target.holding(Type::Real32).iter().any(|at| image.carries_real(at)) {
        return Ok(SingleFormat::Low);
    }
    if image.has_extended_floats {
        return Ok(SingleFormat::Widened);
    }
    // Of those that do equally well, the last is taken.
    let formats: [SingleFormat; 3] = [SingleFormat::Widened, SingleFormat::NanBoxed, SingleFormat::Low];
    let probes_of = |rule: usize| formats.into_iter().map(|format| probe(rule, format)).collect::<Option<Vec<Probe>>>();
    let mut waiting: Vec<Vec<Probe>> =
        WITNESSES.into_iter().filter_map(|op| rules_for(target, op).find_map(probes_of)).collect();
    let mut votes: [usize; 3] = [0; 3];
    while !waiting.is_empty() {
        let outcomes: Vec<Outcome> = batches.run(&waiting.iter().flatten().collect::<Vec<&Probe>>(), false)?;
        for (index, outcome) in outcomes.iter().enumerate() {
            votes[index % 3] += usize::from(matches!(outcome, Outcome::Passed));
        }
        // A rule that stops the program leaves others unheard. Each run hears one at least.
        let mut unheard = outcomes.chunks(3).map(|own| own.iter().all(|outcome| matches!(outcome, Outcome::Waiting)));
        waiting.retain(|_| unheard.next() == Some(true));
    }
    Ok(formats[(0..3).max_by_key(|&index| votes[index]).unwrap_or(2)])
}

/// The rules with instructions that have this operator at the root.
fn rules_for(target: &Target, op: Operator) -> impl Iterator<Item = usize> {
    let is_for =
        move |action: &Action| action.root == Some(target.codes[op.index()].into()) && !action.lines.is_empty();
    (0..target.rules.len()).filter(move |&rule| is_for(&target.description.rules[rule]))
}
