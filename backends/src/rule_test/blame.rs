//! Traces failed probes to rules, by spectrum-based fault localisation.
//!
//! A probe has several rules in it, and a rule is in many probes. Blame goes to the rule that is in the most failed
//! probes and the fewest others; those failures are then explained, and the rest are blamed in the same way.
//! The members of a family are weighed together, since one slip spoils them all.

use super::batches::{Failure, Outcome};
use super::probe::Probe;
use crate::target::description::Action;
use rustc_hash::FxHashMap;

/// A rule, and the probe that shows best what is wrong with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blame {
    pub rule: usize,
    pub probe: usize,
    /// How many failed probes it explains.
    pub count: usize,
}

/// How well a rule explains failures, given how many of its probes failed and passed. It is Ochiai's measure, but for a
/// factor that all rules share.
fn suspicion(failed: usize, passed: usize) -> f64 {
    (failed * failed) as f64 / (failed + passed).max(1) as f64
}

/// Rules that between them explain all failures, the likeliest first.
pub fn blame(probes: &[Probe], outcomes: &[Outcome], actions: &[Action]) -> Vec<Blame> {
    let rules: usize = actions.len();
    let mut passed: Vec<usize> = vec![0; rules];
    let mut unexplained: Vec<(usize, &Failure)> = Vec::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        match outcome {
            Outcome::Waiting => {}
            Outcome::Passed => probes[index].involved().for_each(|rule| passed[rule] += 1),
            Outcome::Failed(failure) => unexplained.push((index, failure)),
        }
    }
    let mut blamed: Vec<Blame> = Vec::new();
    while !unexplained.is_empty() {
        let (mut failed, mut is_subject): (Vec<usize>, Vec<bool>) = (vec![0; rules], vec![false; rules]);
        unexplained.iter().for_each(|&(index, _)| is_subject[probes[index].subject] = true);
        for probe in unexplained.iter().map(|&(index, _)| &probes[index]) {
            // The stubs use a rule only in ordinary ways, so that would fail its own probes too.
            let helpers = probe.helpers.iter().filter(|&&helper| is_subject[helper]);
            probe.rules.iter().chain(helpers).for_each(|&rule| failed[rule] += 1);
        }
        // A rule's own probes have its edge values, so a lone failure is likelier to be that rule's.
        let mut families: FxHashMap<u32, f64> = FxHashMap::default();
        let own = |rule: usize| suspicion(failed[rule], passed[rule]);
        for rule in (0..rules).filter(|&rule| is_subject[rule]) {
            *families.entry(actions[rule].line).or_default() += own(rule);
        }
        let score = |rule: usize| {
            if is_subject[rule] && failed[rule] > 0 { 3.0 * families[&actions[rule].line] } else { own(rule) }
        };
        let rule: usize =
            (0..rules).max_by(|&a, &b| score(a).total_cmp(&score(b)).then(own(a).total_cmp(&own(b)))).unwrap_or(0);
        let explained: Vec<(usize, &Failure)> =
            unexplained.extract_if(.., |&mut (index, _)| probes[index].involves(rule)).collect();
        let clearness = |&&(index, failure): &&(usize, &Failure)| {
            (!failure.is_confirmed, failure.trouble, probes[index].subject != rule, probes[index].involved().count())
        };
        let Some(&(probe, _)) = explained.iter().min_by_key(clearness) else { break };
        blamed.push(Blame { rule, probe, count: explained.len() });
    }
    blamed
}

/// The index of the first blamed rule that a probe has.
pub fn culprit(blamed: &[Blame], probe: &Probe) -> Option<usize> {
    blamed.iter().position(|blame| probe.involves(blame.rule))
}
