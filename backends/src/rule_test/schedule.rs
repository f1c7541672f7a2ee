//! Runs probes in batches, and finds the rules that are to blame for those that fail.
//!
//! A probe has several rules in it, and a rule is in many probes. Blame goes to the rule that is in the most failed
//! probes and the fewest others; those failures are then explained, and the rest are blamed in the same way. Since one
//! wild store can spoil a whole program, a failure counts only once it has been seen again in a program of its own.
//!
//! A crash, a hang or a refusal to build ends a batch. What it did not get to goes in the next round, where the probes
//! with a blamed rule are kept apart, and are given up once that rule has stopped a few.

use super::harness::{Harness, Program, records};
use super::image::Image;
use super::judge::{Fault, Judge};
use super::probe::Probe;
use super::{Run, Runner, in_parallel};
use crate::target::Target;
use selgen_source::Diagnostic;

/// How much trouble a rule may give before its other probes are left out.
const PATIENCE: u32 = 4;

#[derive(Clone)]
pub enum Outcome {
    Waiting,
    Passed,
    Failed(Failure),
}

#[derive(Clone)]
pub struct Failure {
    pub fault: Fault,
    /// What it cost: 0 if the program went on, and most for a hang.
    trouble: u32,
    is_confirmed: bool,
}

/// A rule, and the probe that shows best what is wrong with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blame {
    pub rule: usize,
    pub probe: usize,
    /// How many failed probes it explains.
    pub count: usize,
}

#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub harness: &'a Harness,
    pub runner: &'a dyn Runner,
}

impl Bench<'_> {
    /// Runs one program. If `to_the_end`, it must also get back to `main`.
    pub fn batch(&self, probes: &[&Probe], to_the_end: bool) -> Result<Vec<Outcome>, Diagnostic> {
        let program: Program = self.harness.program(self.target, self.image, probes);
        let failed = |what: &str, details: Vec<(&'static str, String)>, trouble: u32| {
            let fault: Fault = Fault { what: what.to_owned(), details };
            Outcome::Failed(Failure { fault, trouble, is_confirmed: probes.len() == 1 })
        };
        let mut outcomes: Vec<Outcome> = vec![Outcome::Waiting; probes.len()];
        let (output, ending): (Vec<u8>, Option<String>) = match self.runner.run(&program.assembly)? {
            Run::Ended { output, ending, .. } => (output, Some(ending)),
            Run::Hung(output) => (output, None),
            Run::Refused { messages } => {
                let refusal = |messages: &str| {
                    let Fault { what, details } = Fault::refusal(messages);
                    failed(&what, details, 1)
                };
                if probes.len() == 1 || to_the_end {
                    outcomes[0] = refusal(&messages);
                    return Ok(outcomes);
                }
                for line in messages.lines() {
                    let number: Option<usize> = line.split(':').skip(1).find_map(|part| part.parse().ok());
                    if let Some(at) =
                        number.and_then(|number| program.lines.iter().position(|lines| lines.contains(&number)))
                    {
                        outcomes[at] = refusal(line);
                    }
                }
                if outcomes.iter().all(|outcome| matches!(outcome, Outcome::Waiting)) {
                    return self.halves(probes);
                }
                return Ok(outcomes);
            }
        };
        let stopped = |mut details: Vec<(&'static str, String)>| match &ending {
            None => failed("hangs", details, PATIENCE),
            Some(ending) => {
                details.push(("ended", ending.clone()));
                failed("crashes", details, 1)
            }
        };
        let mut records = records(&output);
        let Some(judge) = records.next().and_then(|header| Judge::new(self.target, self.image, &header)) else {
            outcomes[0] = stopped(Vec::new());
            return Ok(outcomes);
        };
        for (index, probe) in probes.iter().enumerate() {
            let open: Vec<u32> = judge.open(probe);
            let mut fault: Option<Fault> = None;
            for trial in &probe.trials {
                match (records.next(), fault.is_some()) {
                    (Some(record), false) => fault = judge.trial(trial, &open, &record).err(),
                    (Some(_), true) => {}
                    (None, _) => {
                        outcomes[index] = fault.map_or_else(
                            || stopped(judge.inputs(trial)),
                            |fault| failed(&fault.what, fault.details, 1),
                        );
                        return Ok(outcomes);
                    }
                }
            }
            outcomes[index] = fault.map_or(Outcome::Passed, |fault| failed(&fault.what, fault.details, 0));
        }
        if to_the_end && records.next().is_none_or(|last| !last.is_empty()) {
            outcomes[0] = stopped(Vec::new());
        }
        Ok(outcomes)
    }

    /// Bisects a batch that does not build, up to the first probe that is why.
    fn halves(&self, probes: &[&Probe]) -> Result<Vec<Outcome>, Diagnostic> {
        let (first, second) = probes.split_at(probes.len() / 2);
        let mut outcomes: Vec<Outcome> = self.batch(first, false)?;
        if outcomes
            .iter()
            .all(|outcome| matches!(outcome, Outcome::Passed | Outcome::Failed(Failure { trouble: 0, .. })))
        {
            outcomes.extend(self.batch(second, false)?);
        }
        outcomes.resize(probes.len(), Outcome::Waiting);
        Ok(outcomes)
    }

    /// Runs every probe, but for those that a faulty rule would only stop again.
    pub fn all(&self, probes: &[Probe]) -> Result<(Vec<Outcome>, Vec<Blame>), Diagnostic> {
        let mut outcomes: Vec<Outcome> = vec![Outcome::Waiting; probes.len()];
        let mut limit: u64 = self.harness.batch();
        loop {
            let blamed: Vec<Blame> = blame(probes, &outcomes, self.target.rules.len());
            let is_confirmed =
                |blame: &&Blame| matches!(&outcomes[blame.probe], Outcome::Failed(failure) if failure.is_confirmed);
            if let Some(doubtful) = blamed.iter().find(|blame| !is_confirmed(blame)) {
                let sure: Vec<usize> = blamed.iter().take_while(is_confirmed).map(|blame| blame.rule).collect();
                outcomes[doubtful.probe] = self.batch(&[&probes[doubtful.probe]], false)?.remove(0);
                if let Outcome::Passed = outcomes[doubtful.probe] {
                    // Something else in its program was at fault, or that was too large.
                    limit /= 2;
                    for (probe, outcome) in probes.iter().zip(&mut outcomes) {
                        let is_explained: bool = involved(probe).any(|rule| sure.contains(&rule));
                        if matches!(outcome, Outcome::Failed(failure) if !failure.is_confirmed && !is_explained) {
                            *outcome = Outcome::Waiting;
                        }
                    }
                }
                continue;
            }
            let batches: Vec<Vec<usize>> = self.next_round(probes, &outcomes, &blamed, limit);
            if batches.is_empty() {
                return Ok((outcomes, blamed));
            }
            let total: usize = batches.iter().map(Vec::len).sum();
            self.runner.begin("running", total);
            let run = |(): &mut (), batch: &Vec<usize>| {
                let chosen: Vec<&Probe> = batch.iter().map(|&index| &probes[index]).collect();
                self.batch(&chosen, false).inspect(|_| self.runner.advance(batch.len()))
            };
            for (batch, found) in batches.iter().zip(in_parallel(&batches, || (), run)) {
                batch.iter().zip(found?).for_each(|(&index, outcome)| outcomes[index] = outcome);
            }
        }
    }

    fn next_round(&self, probes: &[Probe], outcomes: &[Outcome], blamed: &[Blame], limit: u64) -> Vec<Vec<usize>> {
        let culprit = |probe: &Probe| blamed.iter().position(|blame| involved(probe).any(|rule| rule == blame.rule));
        // The probes with each blamed rule, and last those with none.
        let mut groups: Vec<(Vec<usize>, u32)> = vec![Default::default(); blamed.len() + 1];
        for (index, (probe, outcome)) in probes.iter().zip(outcomes).enumerate() {
            let (waiting, trouble) = &mut groups[culprit(probe).unwrap_or(blamed.len())];
            match outcome {
                Outcome::Waiting => waiting.push(index),
                Outcome::Passed => {}
                Outcome::Failed(failure) => *trouble += failure.trouble,
            }
        }
        let innocent: Vec<usize> = groups.pop().unwrap_or_default().0;
        // The innocent go first, since how they fare may move the blame.
        let chosen: Vec<Vec<usize>> = match innocent.is_empty() {
            false => vec![innocent],
            true => groups.into_iter().filter(|&(_, trouble)| trouble < PATIENCE).map(|(waiting, _)| waiting).collect(),
        };
        let mut batches: Vec<Vec<usize>> = Vec::new();
        for mut group in chosen {
            group.sort_by_key(|&index| self.harness.weight(&probes[index]) > limit / 4);
            let mut left: u64 = 0;
            for index in group {
                let weight: u64 = self.harness.weight(&probes[index]).max(1);
                if weight > left {
                    batches.push(Vec::new());
                    left = limit;
                }
                left = left.saturating_sub(weight);
                batches.last_mut().into_iter().for_each(|batch| batch.push(index));
            }
        }
        batches
    }
}

pub fn involved(probe: &Probe) -> impl Iterator<Item = usize> {
    probe.rules.iter().chain(&probe.helpers).copied()
}

/// How well a rule explains failures, given how many of its probes failed and passed. It is Ochiai's measure, but for a
/// factor that all rules share.
fn suspicion(failed: usize, passed: usize) -> f64 {
    (failed * failed) as f64 / (failed + passed).max(1) as f64
}

/// Rules that between them explain all failures, the likeliest first.
fn blame(probes: &[Probe], outcomes: &[Outcome], rules: usize) -> Vec<Blame> {
    let mut passed: Vec<usize> = vec![0; rules];
    let mut unexplained: Vec<(usize, &Failure)> = Vec::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        match outcome {
            Outcome::Waiting => {}
            Outcome::Passed => involved(&probes[index]).for_each(|rule| passed[rule] += 1),
            Outcome::Failed(failure) => unexplained.push((index, failure)),
        }
    }
    let mut blamed: Vec<Blame> = Vec::new();
    while !unexplained.is_empty() {
        let (mut failed, mut is_subject): (Vec<usize>, Vec<bool>) = (vec![0; rules], vec![false; rules]);
        unexplained.iter().for_each(|&(index, _)| is_subject[probes[index].subject] = true);
        for probe in unexplained.iter().map(|&(index, _)| &probes[index]) {
            // The scaffold uses a rule only in ordinary ways, so that would fail its own probes too.
            let helpers = probe.helpers.iter().filter(|&&helper| is_subject[helper]);
            probe.rules.iter().chain(helpers).for_each(|&rule| failed[rule] += 1);
        }
        // A rule's own probes have its edge values, so a lone failure is likelier to be that rule's.
        let score = |rule: usize| suspicion(failed[rule], passed[rule]) * if is_subject[rule] { 3.0 } else { 1.0 };
        let rule: usize = (0..rules).max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(0);
        let explained: Vec<(usize, &Failure)> =
            unexplained.extract_if(.., |&mut (index, _)| involved(&probes[index]).any(|other| other == rule)).collect();
        let clearness = |&&(index, failure): &&(usize, &Failure)| {
            (!failure.is_confirmed, failure.trouble, probes[index].subject != rule, involved(&probes[index]).count())
        };
        let Some(&(probe, _)) = explained.iter().min_by_key(clearness) else { break };
        blamed.push(Blame { rule, probe, count: explained.len() });
    }
    blamed
}
