//! `selgen test`: executes the rules of a target.

use crate::io::{self, Outcome};
use crate::{spec, toolchain};
use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Spec};
use selgen_backends::Target;
use selgen_backends::rule_test::{Report, Run, Runner, Settings, Verdict};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// How many rules are shown in their source when they go unexercised beside a failure. The rest are only counted.
const MOST_CONSEQUENCES: usize = 5;

#[derive(Args)]
pub struct TestArgs {
    /// A target spec's path, or the name of a built-in one. Its commands are executed
    spec: PathBuf,
    /// Fail if a rule could not be exercised
    #[arg(long)]
    strict: bool,
    /// Test only the rules written on this line; may be given more than once
    #[arg(long, value_name = "LINE")]
    line: Vec<usize>,
    /// Chooses the trees, registers and values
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

pub fn test(args: &TestArgs) -> Outcome {
    let spec: Spec = spec::load(&args.spec)?;
    let (grammar, target): (&Grammar, Target) = (spec.grammar(), Target::new(&spec)?);
    let settings: Settings =
        Settings { rules: rules_on(grammar, &args.line)?, seed: args.seed, rounds: args.rounds.into() };
    let style: ProgressStyle = ProgressStyle::with_template("{msg:20} {wide_bar} {pos}/{len}").expect("a template");
    let runner: SpecRunner<'_> = SpecRunner {
        target: &target,
        timeout: Duration::from_secs(args.timeout.into()),
        bar: ProgressBar::new(0).with_style(style),
    };
    let report: Result<Report, Diagnostic> = selgen_backends::rule_test::test(grammar, &target, &settings, &runner);
    runner.bar.finish_and_clear();
    let report: Report = report?;

    let beside_errors: usize = if report.probes > 0 { MOST_CONSEQUENCES } else { 0 };
    let shown: usize = if report.errors.is_empty() { usize::MAX } else { beside_errors };
    report.warnings(grammar).take(shown).chain(report.errors.iter().cloned()).for_each(|message| io::report(&message));
    io::write(None, &summary(grammar, &target, &report))?;
    let is_incomplete: bool = report.verdicts.iter().any(|verdict| matches!(verdict, Verdict::Unexercised(_)));
    Ok(if report.errors.is_empty() && !(args.strict && is_incomplete) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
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

/// A line for each rule that did not pass, and one with the counts.
fn summary(grammar: &Grammar, target: &Target, report: &Report) -> String {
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
        "{name}: {passed} passed, {failed} failed, {unexercised} not exercised ({probes} probes, {trials} trials)\n"
    )
}
