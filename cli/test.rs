//! `selgen test`: executes the rules of a target, and compares its calling convention with C's.

use crate::io::{self, Outcome};
use crate::{programs, spec, toolchain};
use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Spec};
use selgen_backends::Target;
use selgen_backends::convention_test::{self, CRunner, Disagreement};
use selgen_backends::rule_test::{Report, Run, Runner, Settings, Verdict};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// How many rules are shown in their source when they go unexercised beside a failure. The rest are only counted.
const MOST_CONSEQUENCES: usize = 5;
const FAULTY_RULES: &str = "the rules must work first";

#[derive(Args)]
pub struct TestArgs {
    /// A target spec's path, or the name of a built-in one. Its commands are executed
    spec: PathBuf,
    /// Fail if a rule could not be exercised, or a program was left out
    #[arg(long)]
    strict: bool,
    /// Test only the rules written on this line; may be given more than once
    #[arg(long, value_name = "LINE")]
    line: Vec<usize>,
    /// Test only the calling convention
    #[arg(long, conflicts_with_all = ["line", "rounds"])]
    convention: bool,
    /// Test only the interrupt handlers
    #[arg(long, conflicts_with_all = ["line", "rounds", "convention", "signatures"])]
    interrupts: bool,
    /// Run a suite of whole programs instead, from easy to hard, and say which fail first
    #[arg(long, conflicts_with_all = ["line", "rounds", "convention", "interrupts", "signatures", "seed"])]
    programs: bool,
    /// With --programs, run only this one; may be given more than once
    #[arg(long, value_name = "NAME", requires = "programs")]
    only: Vec<String>,
    /// With --programs, write each one's source, assembly and expected output to this folder
    #[arg(long, value_name = "FOLDER", requires = "programs")]
    keep: Option<PathBuf>,
    /// Compare this many random signatures with C, after the systematic ones
    #[arg(long, value_name = "N", default_value_t = 8, conflicts_with = "line", value_parser = value_parser!(u32).range(..=100_000))]
    signatures: u32,
    /// Chooses the trees, registers, signatures and values
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Try each rule this many times as much
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=100))]
    rounds: u16,
    /// Stop a program that has printed nothing for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,
}

/// The spec's commands, and a bar that draws only on a terminal.
struct SpecRunner<'t> {
    target: &'t Target,
    timeout: Duration,
    bar: ProgressBar,
}

impl Runner for SpecRunner<'_> {
    fn run(&self, assembly: &str) -> Result<Run, Diagnostic> {
        toolchain::timeout::run(self.target, assembly, None, self.timeout)
    }

    fn begin(&self, stage: &'static str, parts: usize) {
        self.bar.reset();
        self.bar.set_length(parts as u64);
        self.bar.set_message(stage);
    }

    fn advance(&self, parts: usize) {
        self.bar.inc(parts as u64);
    }
}

impl CRunner for SpecRunner<'_> {
    fn run_with_c(&self, assembly: &str, c: &str) -> Result<Run, Diagnostic> {
        toolchain::timeout::run(self.target, assembly, Some(c), self.timeout)
    }
}

pub fn test(args: &TestArgs) -> Outcome {
    let spec: Spec = spec::load(&args.spec)?;
    let (grammar, target): (&Grammar, Target) = (spec.grammar(), Target::new(&spec)?);
    let style: ProgressStyle = ProgressStyle::with_template("{msg:20} {wide_bar} {pos}/{len}").expect("a template");
    let runner: SpecRunner<'_> = SpecRunner {
        target: &target,
        timeout: Duration::from_secs(args.timeout.into()),
        bar: ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear),
    };
    if args.programs {
        let settings = programs::Settings {
            spec: &args.spec,
            only: &args.only,
            keep: args.keep.as_deref(),
            is_strict: args.strict,
        };
        return programs::test(grammar, &target, &settings, &runner, || runner.bar.finish_and_clear());
    }
    if args.convention {
        let (lines, passes): (String, bool) = test_convention(args, grammar, &runner, false);
        io::write(None, &lines)?;
        return Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    if args.interrupts {
        let Report { errors, notes, .. } = selgen_backends::rule_test::test_handlers(grammar, &target, &runner)?;
        errors.iter().for_each(io::report);
        let works: bool = errors.is_empty() && notes.is_empty();
        let lines: String = notes.iter().map(|note| format!("note: {note}\n")).collect();
        io::write(None, if works { "interrupts: handlers work\n" } else { &lines })?;
        return Ok(if works { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    let settings: Settings =
        Settings { rules: rules_on(grammar, &args.line)?, seed: args.seed, rounds: args.rounds.into() };
    let report: Report = selgen_backends::rule_test::test(grammar, &target, &settings, &runner)?;
    runner.bar.finish_and_clear();

    let beside_errors: usize = if report.probes > 0 { MOST_CONSEQUENCES } else { 0 };
    let shown: usize = if report.errors.is_empty() { usize::MAX } else { beside_errors };
    report.warnings(grammar).take(shown).chain(report.errors.iter().cloned()).for_each(|message| io::report(&message));
    let (convention, agrees): (String, bool) = match (&args.line[..], &report.errors[..]) {
        ([_, ..], _) => (String::new(), true),
        // If not even the harness works, the convention may be why.
        ([], [_, ..]) if report.probes > 0 => (unproved(FAULTY_RULES), true),
        ([], errors) => test_convention(args, grammar, &runner, !errors.is_empty()),
    };
    io::write(None, &summary(grammar, &target, &report, &convention))?;
    let is_incomplete: bool = report.verdicts.iter().any(|verdict| matches!(verdict, Verdict::Unexercised(_)));
    let passes: bool = agrees && report.errors.is_empty() && !(args.strict && is_incomplete);
    Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Reports the faults of the convention. Gives the lines for the summary, and whether the test passes.
fn test_convention(args: &TestArgs, grammar: &Grammar, runner: &SpecRunner<'_>, doubts_rules: bool) -> (String, bool) {
    use convention_test::Verdict::{Agrees, Disagrees, Unproved};
    let settings = convention_test::Settings { seed: args.seed, signatures: args.signatures as usize };
    let tested: Result<convention_test::Report, Diagnostic> =
        convention_test::test(grammar, runner.target, &settings, runner);
    runner.bar.finish_and_clear();
    let convention_test::Report { compiler, verdict, left_out } = match tested {
        Ok(report) => report,
        Err(error) => {
            io::report(&error);
            return (unproved(error.message()), false);
        }
    };
    match verdict {
        Agrees { signatures, calls } => {
            let lines = left_out.iter().map(|(reason, calls)| format!("left out: {reason} (calls: {calls})\n"));
            let kinds: String = match left_out.len() {
                0 => String::new(),
                1 => "; 1 kind left out".to_owned(),
                kinds => format!("; {kinds} kinds left out"),
            };
            let counts: String = format!("{signatures} signatures, {calls} calls{kinds}");
            (lines.chain([format!("convention: agrees with {compiler} ({counts})\n")]).collect(), true)
        }
        Disagrees(Disagreement { is_certain: false, .. }) if doubts_rules => (unproved(FAULTY_RULES), true),
        Disagrees(Disagreement { errors, .. }) => {
            errors.iter().for_each(io::report);
            (format!("convention: disagrees with {compiler}\n"), false)
        }
        // Whoever asks for the convention alone wants it proved.
        Unproved(reason) => (unproved(&reason), !args.convention),
    }
}

fn unproved(reason: &str) -> String {
    format!("convention: not proved: {reason}\n")
}

/// The rules on these lines of the spec's own file, or all if none is given.
fn rules_on(grammar: &Grammar, lines: &[usize]) -> Result<Vec<usize>, Diagnostic> {
    let is_on = |rule: usize, line: usize| {
        let span = &grammar.rules.as_ref()[rule].span;
        span.source().name() == grammar.source.name()
            && (span.line()..span.line() + span.text().lines().count()).contains(&line)
    };
    let all = 0..grammar.rules.len();
    if let Some(line) = lines.iter().find(|&&line| !all.clone().any(|rule| is_on(rule, line))) {
        return Err(Diagnostic::error(format!("`{}` has no rule on line {line}", grammar.source.name())));
    }
    Ok(all.filter(|&rule| lines.is_empty() || lines.iter().any(|&line| is_on(rule, line))).collect())
}

/// A line for each rule that did not pass, those on the convention, and one with the counts.
fn summary(grammar: &Grammar, target: &Target, report: &Report, convention: &str) -> String {
    let unsupported: Vec<&str> = target.unsupported().collect();
    let mut text: String =
        if unsupported.is_empty() { String::new() } else { format!("unsupported: {}\n", unsupported.join(" ")) };
    let (mut passed, mut failed, mut unexercised): (usize, usize, usize) = (0, 0, 0);
    for (rule, verdict) in grammar.rules.iter().zip(&report.verdicts) {
        let cited = || format!("{}:{}: {}", rule.span.source().name(), rule.span.line(), grammar.rule_text(rule));
        match verdict {
            Verdict::Skipped => {}
            Verdict::Passed => passed += 1,
            Verdict::Failed => {
                failed += 1;
                text += &format!("failed: {}\n", cited());
            }
            Verdict::Unexercised(_) => {
                unexercised += 1;
                // Without a harness, a list of all rules would say nothing.
                if report.probes > 0 || report.errors.is_empty() {
                    text += &format!("not exercised: {}\n", cited());
                }
            }
        }
    }
    text.extend(report.notes.iter().map(|note| format!("note: {note}\n")));
    let Report { probes, trials, .. } = report;
    let name: &str = grammar.source.name();
    text + &format!(
        "{convention}{name}: {passed} passed, {failed} failed, {unexercised} not exercised ({probes} probes, {trials} trials)\n"
    )
}
