//! Executes the rules of a target, and compares what they do with what the IR says.
//!
//! For each rule, trees are grown (`grow`) and covered by the real matcher. The instruction that has the rule in it is
//! printed on registers chosen at random (`probe`, `place`, `surround`), and given inputs with the results that they must have
//! (`solve`, `trial`). Batches of these run between a load and a store of every register (`scaffold`, `harness`), so
//! nothing that an instruction changes goes unseen (`judge`). Failures are then traced to rules (`schedule`).
//! A rule that only rewrites its tree is put in a whole program instead (`rewritten`, `compare`). Before all that, the
//! harness itself is tried (`calibrate`, `ladder`, `spellings`). `docs/testing.md` is the user's view.

mod calibrate;
mod compare;
mod edges;
mod grow;
mod harness;
mod image;
mod judge;
mod place;
mod probe;
mod probe_wrapper;
mod report;
mod rewritten;
mod scaffold;
mod schedule;
mod smoke_programs;
mod solve;
mod spellings;
mod tree;
mod trial;

pub use report::{Report, Verdict};

use crate::abi::symbols::Symbols;
use crate::select::reduce::Reducer;
use crate::target::Target;
use calibrate::{Calibrated, Calibrator};
use grow::Grower;
use image::Image;
use probe::{Maker, Obstacle, Probe};
use rewritten::Writer;
use scaffold::Scaffold;
use schedule::Bench;
use selgen::grammar::Grammar;
use selgen_source::{Diagnostic, Random};
use spellings::Screened;
use std::sync::atomic::{AtomicUsize, Ordering};

/// What became of a test program.
pub enum Run {
    /// The tools did not build it.
    Refused {
        /// What they said.
        messages: String,
    },
    /// It ended by itself.
    Ended {
        /// What it printed.
        output: Vec<u8>,
        /// Its exit status, in words.
        ending: String,
        /// Whether a signal ended it, as in a crash.
        was_killed: bool,
    },
    /// It was stopped, after it had printed this.
    Hung(Vec<u8>),
}

/// What the caller supplies: it builds and runs programs, from several threads at once, and shows progress.
pub trait Runner: Sync {
    /// Builds and runs a program. Fails only if no program could run, as when a tool is missing.
    fn run(&self, assembly: &str) -> Result<Run, Diagnostic>;

    /// Starts a stage that has so many parts.
    fn begin(&self, stage: &'static str, parts: usize);

    /// So many more parts of the stage are done.
    fn advance(&self, parts: usize);
}

/// What to test, and how thoroughly.
pub struct Settings {
    /// The rules to test, by their indices.
    pub rules: Vec<usize>,
    /// Chooses the trees, the registers and the values.
    pub seed: u64,
    /// Multiplies the probes of each rule.
    pub rounds: usize,
}

/// Tests a target, which was made from this grammar.
pub fn test(
    grammar: &Grammar,
    target: &Target,
    settings: &Settings,
    runner: &dyn Runner,
) -> Result<Report, Diagnostic> {
    let image: &Image = &Image::new(target, grammar, &mut Random(settings.seed));
    let symbols: &Symbols = &scaffold::symbols(target);
    let runner: &dyn Runner = &Screened::new(target, runner);
    runner.begin("checking the harness", 1);
    let Calibrated { working, trouble } = Calibrator { grammar, target, image, symbols, runner }.calibrate()?;
    let mut report: Report = Report::new(grammar, &settings.rules);
    let Some((harness, reduced)) = &working else {
        trouble.into_iter().for_each(|trouble| report.no_harness(grammar, &trouble));
        return Ok(report);
    };

    let (rewrites, rules): (Vec<usize>, Vec<usize>) =
        settings.rules.iter().partition(|&&rule| target.description.rules[rule].rewrite.is_some());
    // What a rule is put to depends neither on the thread nor on which other rules are tested.
    let random = |rule: usize| Random(Random(settings.seed).bits() ^ Random(rule as u64).bits().rotate_left(9));
    runner.begin("writing probes", rules.len());
    let grower: &Grower<'_> = &Grower::new(grammar, target, image);
    let maker = || {
        let scaffold: Scaffold<'_> = Scaffold::new(reduced.as_ref().unwrap_or(target), image, symbols)?;
        Ok(Maker {
            target,
            image,
            harness,
            grower,
            scaffold,
            reducer: Reducer::new(target),
            symbols,
            random: Random(0),
            turn: 0,
        })
    };
    let make = |maker: &mut Result<Maker<'_>, Obstacle>, &rule: &usize| {
        let maker: &mut Maker<'_> = maker.as_mut().map_err(|obstacle| obstacle.clone())?;
        (maker.random, maker.turn) = (random(rule), 0);
        runner.advance(1);
        maker.probes(rule, settings.rounds)
    };
    let mut probes: Vec<Probe> = Vec::new();
    for (&rule, made) in rules.iter().zip(in_parallel(&rules, maker, make)) {
        match made {
            Ok(made) => probes.extend(made),
            Err(obstacle) => report.obstructed(grammar, rule, &obstacle),
        }
    }

    let (outcomes, blamed) = Bench { target, image, harness, runner }.all(&probes)?;
    report.record(grammar, &probes, &outcomes, &blamed);

    runner.begin("running rewrites", rewrites.len());
    let run = |(): &mut (), &rule: &usize| {
        Writer { target, image, grower, random: random(rule) }.test(rule, runner).inspect(|_| runner.advance(1))
    };
    for (&rule, found) in rewrites.iter().zip(in_parallel(&rewrites, || (), run)) {
        match found? {
            Ok(finding) => report.rewritten(grammar, rule, finding),
            Err(obstacle) => report.obstructed(grammar, rule, &obstacle),
        }
    }
    trouble.into_iter().for_each(|trouble| report.avoided(grammar, &trouble));
    Ok(report)
}

/// Maps `items` on all processors. Each thread has a state of its own.
fn in_parallel<I: Sync, S, T: Send>(
    items: &[I],
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &I) -> T + Sync,
) -> Vec<T> {
    let next: AtomicUsize = AtomicUsize::new(0);
    let worker = || {
        let mut state: S = new_state();
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        taken.map_while(|index| Some((index, work(&mut state, items.get(index)?)))).collect::<Vec<(usize, T)>>()
    };
    let count: usize = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    let mut done: Vec<(usize, T)> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(worker)).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)))
            .collect()
    });
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}
