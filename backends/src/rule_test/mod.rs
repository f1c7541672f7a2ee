//! Executes the rules of a target, and compares what they do with what the IR says.
//!
//! This is `selgen test`, and `docs/testing.md` is the user's view. A *probe* is one instruction under test, on real
//! registers; it has nothing to do with a stack probe. A *trial* is one execution of a probe. [`test()`] takes these steps:
//!
//! 1. It makes sure that the harness works, since the spec under test compiles that too (`self_test`, `spellings`).
//!    It also finds out how a register holds a `real32` (`singles`).
//! 2. For each rule, it grows trees (`derivations`, `grow`), and the real matcher covers them. The instruction that has the rule in
//!    it is printed on registers chosen at random (`probe`, `registers`).
//! 3. Each probe gets inputs, with the results that they must have (`edge_values`, `hard_cases`, `inputs`, `content`,
//!    `trial`).
//! 4. Batches of probes run between a load and a store of every register (`stubs`, `harness`, `batches`), so nothing
//!    that an instruction changes goes unseen (`checker`). Failures are traced to rules (`blame`).
//! 5. A rule that only rewrites its tree is put in a whole program instead (`rewrite_rules`, `compare`). So is one
//!    that no probe can hold (`program_rules`).
//! 6. If the spec has delay slots or pools, a long procedure is run (`arranged`).
//! 7. Once the rules work, the assembler measures them (`sizes`), and interrupts come between them (`handlers`).

mod arranged;
mod batches;
mod blame;
mod checker;
mod compare;
mod content;
mod derivations;
mod edge_values;
mod flag_claims;
mod grow;
mod handlers;
mod hard_cases;
mod harness;
mod image;
mod inputs;
mod precision;
mod probe;
mod probe_wrapper;
mod program_rules;
mod registers;
mod report;
mod rewrite_rules;
mod self_test;
mod singles;
mod sizes;
mod small_machines;
mod smoke_programs;
mod spellings;
mod stubs;
mod tree;
mod trial;

pub(crate) use harness::{read, records};
pub use report::{Report, Verdict, table};

use crate::abi::symbols::Symbols;
use crate::select::reduce::Reducer;
use crate::target::Target;
use batches::Batches;
use content::SingleFormat;
use grow::Grower;
use image::Image;
use probe::{Obstacle, Probe, ProbeMaker};
use rewrite_rules::RewriteTest;
use self_test::{SelfTest, SelfTested};
use selgen::grammar::Grammar;
use selgen_source::{Diagnostic, Random};
use spellings::SpellingCheck;
use std::sync::atomic::{AtomicUsize, Ordering};
use stubs::StubWriter;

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
        /// What it wrote as messages.
        errors: String,
        /// Its own exit status, if that is known.
        status: Option<u8>,
        /// How the command that ran it ended, in words.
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
    let symbols: &Symbols = &stubs::symbols(target);
    let runner: &dyn Runner = &SpellingCheck::new(target, runner);
    runner.begin("checking the harness", 1);
    let SelfTested { working, trouble } = SelfTest { grammar, target, image, symbols, runner }.run()?;
    let mut report: Report = Report::new(grammar, &settings.rules);
    let Some((harness, reduced)) = &working else {
        if let Some(trouble) = &trouble {
            report.no_harness(grammar, trouble);
        }
        return Ok(report);
    };

    let unprobed = |rule: usize| program_rules::operator(&grammar.rules.as_ref()[rule], target);
    let needs_program = |&&rule: &&usize| target.description.rules[rule].rewrite.is_some() || unprobed(rule).is_some();
    let (in_programs, rules): (Vec<usize>, Vec<usize>) = settings.rules.iter().partition(needs_program);
    // A rule's probes depend neither on the thread nor on which other rules are tested.
    let random = |rule: usize| Random(Random(settings.seed).bits() ^ Random(rule as u64).bits().rotate_left(9));
    let grower: &Grower<'_> = &Grower::new(grammar, target, image);
    let maker = |rule: usize, singles: SingleFormat| {
        let stubs: StubWriter<'_> = StubWriter::new(reduced.as_ref().unwrap_or(target), image, symbols)?;
        let (reducer, random): (Reducer<'_>, Random) = (Reducer::new(target), random(rule));
        Ok::<_, Obstacle>(ProbeMaker {
            target,
            image,
            harness,
            grower,
            stubs,
            reducer,
            symbols,
            singles,
            random,
            turn: 0,
        })
    };
    let batches: Batches<'_> = Batches { target, image, harness, runner };
    let singles: SingleFormat = singles::format(batches, |rule, format| maker(rule, format).ok()?.plain_probe(rule))?;
    runner.begin("writing probes", rules.len());
    let make = |&rule: &usize| {
        runner.advance(1);
        maker(rule, singles)?.probes(rule, settings.rounds)
    };
    let mut probes: Vec<Probe> = Vec::new();
    for (&rule, made) in rules.iter().zip(in_parallel(&rules, make)) {
        match made {
            Ok(made) => probes.extend(made),
            Err(Obstacle::NoTree) if puts_aside(target, harness, rule) => report.verdicts[rule] = Verdict::Passed,
            Err(Obstacle::NoRegisters)
                if let Some(advice) = target.description.advice_on_bytes(&target.description.rules[rule]) =>
            {
                report.verdicts[rule] = Verdict::Unexercised(advice);
            }
            Err(obstacle) => report.not_exercised(grammar, rule, &obstacle),
        }
    }

    let (outcomes, blamed) = batches.run_all(&probes)?;
    report.record(grammar, &probes, &outcomes, &blamed);

    runner.begin("running programs", in_programs.len());
    let run = |&rule: &usize| {
        let found = match unprobed(rule) {
            Some(op) => program_rules::test(target, rule, op, runner),
            None => RewriteTest { target, image, grower, random: random(rule) }.test(rule, runner),
        };
        found.inspect(|_| runner.advance(1))
    };
    for (&rule, found) in in_programs.iter().zip(in_parallel(&in_programs, run)) {
        match found? {
            Ok(finding) => report.record_program(grammar, rule, finding),
            Err(obstacle) => report.not_exercised(grammar, rule, &obstacle),
        }
    }
    if let Some(trouble) = &trouble {
        report.avoided(grammar, trouble);
    }
    if report.errors.is_empty() && settings.rules.len() == grammar.rules.len() {
        report.errors.extend(arranged::test(grammar, target, harness.room, runner)?);
    }
    if report.errors.is_empty() {
        report.notes.extend(precision::note(target, runner)?);
        report.errors.extend(small_machines::test(grammar, target, runner)?);
        sizes::test(grammar, target, (&probes, harness.batch()), runner, &mut report)?;
    }
    if report.errors.is_empty() && settings.rules.len() == grammar.rules.len() {
        handlers::test(grammar, target, runner, &mut report)?;
    }
    Ok(report)
}

/// Tests only the interrupt handlers. They work if the report has no errors and no notes.
pub fn test_handlers(grammar: &Grammar, target: &Target, runner: &dyn Runner) -> Result<Report, Diagnostic> {
    let mut report: Report = Report::new(grammar, &[]);
    if target.description.interrupts.ends(None).is_none() {
        report.notes.push("interrupt handlers are not proved: the spec has no `interrupt exit`".to_owned());
    }
    handlers::test(grammar, target, runner, &mut report).map(|()| report)
}

/// Whether a rule is a `COPY` that the harness keeps a borrowed register with. One that takes only a spare register fits no
/// probe, but the harness has been seen to keep all registers.
fn puts_aside(target: &Target, harness: &harness::Harness, rule: usize) -> bool {
    let is_copy = |ty| target.is_rule_for(&target.description.rules[rule], selgen_operators::DriverOp::copy(ty));
    target.accumulators.are_lent && harness.rules.contains(&rule) && target.types().any(is_copy)
}

/// Maps `items` on all processors.
pub fn in_parallel<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let next: AtomicUsize = AtomicUsize::new(0);
    let worker = || {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        taken.map_while(|index| Some((index, work(items.get(index)?)))).collect::<Vec<(usize, T)>>()
    };
    let count: usize = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    let mut done: Vec<(usize, T)> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(worker)).collect();
        let joined = threads.into_iter().map(|thread| thread.join());
        joined.flat_map(|results| results.unwrap_or_else(|cause| std::panic::resume_unwind(cause))).collect()
    });
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}
