//! Runs probes in batches, many to a program, until each has passed or a rule is to blame for it.
//!
//! Since one wild store can spoil a whole program, a failure counts only once it has been seen again in a program of
//! its own.
//!
//! A crash, a hang or a refusal to build ends a batch. What it did not get to goes in the next round, where the probes
//! with a blamed rule are kept apart, and are given up once that rule has stopped a few.

use super::blame::{Blame, blame, culprit};
use super::checker::{Checker, Details, Fault};
use super::harness::{Harness, Program, records};
use super::image::Image;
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

impl Outcome {
    pub fn failure(&self) -> Option<&Failure> {
        if let Outcome::Failed(failure) = self { Some(failure) } else { None }
    }
}

#[derive(Clone)]
pub struct Failure {
    pub fault: Fault,
    /// What it cost: 0 if the program went on, and most for a hang.
    pub trouble: u32,
    /// Whether it was seen in a program with no other probe.
    pub is_confirmed: bool,
}

#[derive(Clone, Copy)]
pub struct Batches<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub harness: &'a Harness,
    pub runner: &'a dyn Runner,
}

impl Batches<'_> {
    /// Runs one program. If `to_the_end`, it must also get back to `main`.
    pub fn run(&self, probes: &[&Probe], to_the_end: bool) -> Result<Vec<Outcome>, Diagnostic> {
        let program: Program = self.harness.program(self.target, self.image, probes);
        let is_confirmed: bool = probes.len() == 1;
        let failed = |fault: Fault, trouble: u32| Outcome::Failed(Failure { fault, trouble, is_confirmed });
        let mut outcomes: Vec<Outcome> = vec![Outcome::Waiting; probes.len()];
        let (output, ending): (Vec<u8>, Option<String>) = match self.runner.run(&program.assembly)? {
            Run::Ended { output, ending, .. } => (output, Some(ending)),
            Run::Hung(output) => (output, None),
            Run::Refused { messages } => {
                if probes.len() == 1 || to_the_end {
                    outcomes[0] = failed(Fault::refusal(&messages), 1);
                    return Ok(outcomes);
                }
                for line in messages.lines() {
                    let Some(number) = line.split(':').skip(1).find_map(|part| part.parse().ok()) else { continue };
                    if let Some(at) = program.lines.iter().position(|lines| lines.contains(&number)) {
                        outcomes[at] = failed(Fault::refusal(line), 1);
                    }
                }
                if outcomes.iter().all(|outcome| matches!(outcome, Outcome::Waiting)) {
                    return self.bisect(probes);
                }
                return Ok(outcomes);
            }
        };
        let stopped = |mut details: Details| match &ending {
            None => failed(Fault::new("hangs", details), PATIENCE),
            Some(ending) => {
                details.push(("ended", ending.clone()));
                failed(Fault::new("crashes", details), 1)
            }
        };
        let mut records = records(&output);
        let Some(checker) = records.next().and_then(|header| Checker::new(self.target, self.image, &header)) else {
            outcomes[0] = stopped(Vec::new());
            return Ok(outcomes);
        };
        for (index, probe) in probes.iter().enumerate() {
            let unconstrained: Vec<u32> = checker.unconstrained(probe);
            let mut fault: Option<Fault> = None;
            for trial in &probe.trials {
                let Some(record) = records.next() else {
                    outcomes[index] = fault.map_or_else(|| stopped(checker.inputs(trial)), |fault| failed(fault, 1));
                    return Ok(outcomes);
                };
                fault = fault.or_else(|| checker.check(trial, &unconstrained, &record).err());
            }
            outcomes[index] = fault.map_or(Outcome::Passed, |fault| failed(fault, 0));
        }
        if to_the_end && records.next().is_none_or(|last| !last.is_empty()) {
            outcomes[0] = stopped(Vec::new());
        }
        Ok(outcomes)
    }

    /// Bisects a batch that does not build, up to the first probe that is why.
    fn bisect(&self, probes: &[&Probe]) -> Result<Vec<Outcome>, Diagnostic> {
        let (first, second) = probes.split_at(probes.len() / 2);
        let mut outcomes: Vec<Outcome> = self.run(first, false)?;
        let went_on =
            |outcome: &Outcome| matches!(outcome, Outcome::Passed | Outcome::Failed(Failure { trouble: 0, .. }));
        if outcomes.iter().all(went_on) {
            outcomes.extend(self.run(second, false)?);
        }
        outcomes.resize(probes.len(), Outcome::Waiting);
        Ok(outcomes)
    }

    /// Runs every probe, but for those that a faulty rule would only stop again.
    pub fn run_all(&self, probes: &[Probe]) -> Result<(Vec<Outcome>, Vec<Blame>), Diagnostic> {
        let mut outcomes: Vec<Outcome> = vec![Outcome::Waiting; probes.len()];
        let mut limit: u64 = self.harness.batch();
        loop {
            let blamed: Vec<Blame> = blame(probes, &outcomes, &self.target.description.rules);
            let is_confirmed = |blame: &&Blame| outcomes[blame.probe].failure().is_some_and(|it| it.is_confirmed);
            if let Some(doubtful) = blamed.iter().find(|blame| !is_confirmed(blame)) {
                let sure: Vec<usize> = blamed.iter().take_while(is_confirmed).map(|blame| blame.rule).collect();
                outcomes[doubtful.probe] = self.run(&[&probes[doubtful.probe]], false)?.remove(0);
                if let Outcome::Passed = outcomes[doubtful.probe] {
                    // Something else in its program was at fault, or that was too large.
                    limit /= 2;
                    for (probe, outcome) in probes.iter().zip(&mut outcomes) {
                        let is_explained: bool = probe.involved().any(|rule| sure.contains(&rule));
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
            let run = |batch: &Vec<usize>| {
                let chosen: Vec<&Probe> = batch.iter().map(|&index| &probes[index]).collect();
                self.run(&chosen, false).inspect(|_| self.runner.advance(batch.len()))
            };
            for (batch, found) in batches.iter().zip(in_parallel(&batches, run)) {
                batch.iter().zip(found?).for_each(|(&index, outcome)| outcomes[index] = outcome);
            }
        }
    }

    fn next_round(&self, probes: &[Probe], outcomes: &[Outcome], blamed: &[Blame], limit: u64) -> Vec<Vec<usize>> {
        // The probes with each blamed rule, and last those with none.
        let mut groups: Vec<(Vec<usize>, u32)> = vec![Default::default(); blamed.len() + 1];
        for (index, (probe, outcome)) in probes.iter().zip(outcomes).enumerate() {
            let (waiting, trouble) = &mut groups[culprit(blamed, probe).unwrap_or(blamed.len())];
            match outcome {
                Outcome::Waiting => waiting.push(index),
                Outcome::Passed => {}
                Outcome::Failed(failure) => *trouble += failure.trouble,
            }
        }
        let innocent: Vec<usize> = groups.pop().unwrap_or_default().0;
        // The innocent go first, since how they fare may move the blame.
        let chosen: Vec<Vec<usize>> = if innocent.is_empty() {
            groups.into_iter().filter(|&(_, trouble)| trouble < PATIENCE).map(|(waiting, _)| waiting).collect()
        } else {
            vec![innocent]
        };
        let mut batches: Vec<Vec<usize>> = Vec::new();
        for mut group in chosen {
            group.sort_by_key(|&index| self.harness.weight(&probes[index]) > limit / 4);
            let mut left: u64 = 0;
            for index in group {
                let weight: u64 = self.harness.weight(&probes[index]).max(1);
                match batches.last_mut() {
                    Some(batch) if weight <= left => batch.push(index),
                    _ => {
                        batches.push(vec![index]);
                        left = limit;
                    }
                }
                left = left.saturating_sub(weight);
            }
        }
        batches
    }
}
