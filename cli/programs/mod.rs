//! `selgen test --programs`: runs a suite of whole programs on a target, and says which fail first.
//!
//! Each program of the `suite` is compiled as `selgen run` would, at both levels, and built and run with the spec's
//! commands. `judge` compares what it does with its comments, and `report` leads from a failure to its likely causes. A
//! program that needs more than the spec says it has is left out, and any other refusal is a failure.

mod judge;
mod report;
mod suite;

use crate::cc::{self, Failure, Flags, FrontEnd, Language, Reach};
use crate::io::{self, Outcome};
use crate::toolchain::{self, Workspace};
use judge::Fault;
use report::Report;
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Diagnostics, Source, Span};
use selgen_backends::rule_test::{Runner, in_parallel};
use selgen_backends::{Error, Level, Options, Stats, Target};
use selgen_ir::{Module, leader};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use suite::{Expected, Program};

/// After so many programs have failed, the harder ones would say nothing new, and each might hang.
const MOST_FAILURES: usize = 3;

pub struct Settings<'s> {
    /// The spec, as the user has named it.
    pub spec: &'s Path,
    /// The programs to run, or none for all.
    pub only: &'s [String],
    /// A folder for the programs' files.
    pub keep: Option<&'s Path>,
    /// Whether it is a failure to leave a program out.
    pub is_strict: bool,
}

enum Verdict {
    Passed,
    LeftOut(String),
    Failed(Fault),
}

/// How a program fares at one level.
struct Attempt {
    level: Level,
    /// The rules in its code, by their indices.
    rules: Vec<usize>,
    verdict: Verdict,
}

struct Tester<'t> {
    target: &'t Target,
    front_end: FrontEnd<'t>,
    runner: &'t dyn Runner,
    keep: Option<&'t Path>,
}

/// `finish` is called before anything is printed.
pub fn test(
    grammar: &Grammar,
    target: &Target,
    settings: &Settings<'_>,
    runner: &dyn Runner,
    finish: impl FnOnce(),
) -> Outcome {
    let programs: Vec<&Program> = chosen(target, settings.only)?;
    if let Some(folder) = settings.keep {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Diagnostic::error(format!("cannot make the folder `{}`: {cause}", folder.display())))?;
    }
    let tester: Tester<'_> = Tester { target, front_end: FrontEnd::new(target, None), runner, keep: settings.keep };
    let has_failed = |attempts: &[Attempt]| attempts.iter().any(|it| matches!(it.verdict, Verdict::Failed(_)));
    runner.begin("running programs", programs.len());
    // Programs are taken in order, so one is skipped only if enough of those before it have failed.
    let failures: AtomicUsize = AtomicUsize::new(0);
    let results: Vec<Result<Vec<Attempt>, Diagnostic>> = in_parallel(&programs, |program| {
        if failures.load(Ordering::Relaxed) >= MOST_FAILURES {
            return Ok(Vec::new());
        }
        let attempts: Result<Vec<Attempt>, Diagnostic> = tester.attempts(program);
        let weight: usize = attempts.as_ref().map_or(MOST_FAILURES, |attempts| has_failed(attempts).into());
        failures.fetch_add(weight, Ordering::Relaxed);
        runner.advance(1);
        attempts
    });
    finish();
    let (mut tried, mut failed): (Vec<(&Program, Vec<Attempt>)>, usize) = (Vec::new(), 0);
    for (&program, attempts) in programs.iter().zip(results) {
        if failed < MOST_FAILURES {
            let attempts: Vec<Attempt> = attempts?;
            failed += usize::from(has_failed(&attempts));
            tried.extend((!attempts.is_empty()).then_some((program, attempts)));
        }
    }
    let (untried, is_whole): (usize, bool) = (programs.len() - tried.len(), settings.only.is_empty());
    let report: Report<'_> = Report { grammar, spec: settings.spec, tried, untried, is_whole };
    report.errors().iter().for_each(io::report);
    io::write(None, &report.summary())?;
    // Nothing has been shown if nothing has run.
    toolchain::start_command(target)?;
    let has_passed: bool = report.tried.iter().flat_map(|(_, all)| all).any(|it| matches!(it.verdict, Verdict::Passed));
    let passes: bool = failed == 0 && has_passed && !(settings.is_strict && report.has_left_out());
    Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The programs with these names, or all if none is given.
fn chosen(target: &Target, names: &[String]) -> Result<Vec<&'static Program>, Diagnostic> {
    let known: Vec<&str> = suite::programs(target).map(|program| program.name).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let error: Diagnostic = Diagnostic::error(format!("there is no program `{name}` for `{}`", target.name()));
        return Err(error.suggest(name, &known).help(format!("the programs are {}", known.join(", "))));
    }
    Ok(suite::programs(target).filter(|it| names.is_empty() || names.iter().any(|name| name == it.name)).collect())
}

/// The cause and the first advice of an error, in one line.
fn in_a_line(error: &Diagnostic) -> String {
    [error.message()].into_iter().chain(error.advice().take(1)).collect::<Vec<&str>>().join("; ").replace('\n', " ")
}

/// The line with this number, which counts from 1.
fn line_of(source: &Source, number: u32) -> Option<Span> {
    let (start, _) = source.text().match_indices('\n').nth((number as usize).checked_sub(2)?)?;
    Some(source.span(source.line_at(start + 1).1))
}

impl Tester<'_> {
    /// Tries each level, up to one that fails. An error means that no program can run, as when a tool is missing.
    fn attempts(&self, program: &Program) -> Result<Vec<Attempt>, Diagnostic> {
        let source: Source = program.source(self.target);
        let expected: Expected = program.expected(&source);
        self.keep(source.name(), source.text())?;
        self.keep(&format!("{}.out", program.name), &expected.output())?;
        let mut attempts: Vec<Attempt> = Vec::new();
        for level in [Level::O0, Level::O1] {
            let (rules, verdict): (Vec<usize>, Verdict) = match self.compile(program, &source, level)? {
                Ok((assembly, stats)) => {
                    self.keep(&format!("{}{}.s", program.name, report::flag(level)), &assembly)?;
                    let used = stats.rules().iter().enumerate().filter(|(_, rule)| rule.count > 0);
                    (used.map(|(index, _)| index).collect(), self.run(&assembly, &expected)?)
                }
                Err(verdict) => (Vec::new(), verdict),
            };
            let has_failed: bool = matches!(verdict, Verdict::Failed(_));
            attempts.push(Attempt { level, rules, verdict });
            if has_failed {
                break;
            }
        }
        Ok(attempts)
    }

    fn keep(&self, name: &str, text: &str) -> Result<(), Diagnostic> {
        self.keep.map_or(Ok(()), |folder| io::write(Some(&folder.join(name)), text))
    }

    fn run(&self, assembly: &str, expected: &Expected) -> Result<Verdict, Diagnostic> {
        if self.target.tools().run.is_none() {
            return Ok(Verdict::LeftOut("compiled, but the spec has no `command run`".to_owned()));
        }
        Ok(judge::judge(expected, self.runner.run(assembly)?).map_or(Verdict::Passed, Verdict::Failed))
    }

    /// The assembly, or else what is to be said of the program.
    fn compile(
        &self,
        program: &Program,
        source: &Source,
        level: Level,
    ) -> Result<Result<(String, Stats), Verdict>, Diagnostic> {
        let read: Result<Module, Failure> = if program.is_c {
            let workspace: Workspace = Workspace::new()?;
            let path: PathBuf = workspace.file(source.name());
            io::write(Some(&path), source.text())?;
            self.read_c(&path, level)
        } else {
            let mut options: leader::Options = leader::Options::default();
            options.layout = self.target.layout();
            selgen_ir::read(source, &options).map_err(Failure::from)
        };
        let lacks = |errors: Diagnostics| errors.iter().take(1).map(in_a_line).collect::<String>();
        let module: Module = match read {
            Ok(module) => module,
            // No code has been generated yet, so this is about clang, its triple, or a heap for the library.
            Err(Failure::Errors(errors)) if program.is_c => return Ok(Err(Verdict::LeftOut(lacks(errors)))),
            Err(Failure::Errors(errors)) => {
                return Ok(Err(Verdict::Failed(Fault::refusal("is refused", &lacks(errors)))));
            }
            Err(Failure::Status(_)) => {
                return Ok(Err(Verdict::Failed(Fault::refusal("is refused by clang", "is shown above"))));
            }
        };
        let mut options: Options = Options::default();
        (options.level, options.frames) = (level, program.frames);
        let reach: Reach<'_> = if program.is_c { Reach::Whole(&|_| false) } else { Reach::Open };
        let verdict = |error: Error| match error.is_limit() {
            true => Verdict::LeftOut(error.message().to_owned()),
            false => {
                // The lines of C count through its headers too.
                let place: Option<Span> = error.line().filter(|_| !program.is_c).and_then(|line| line_of(source, line));
                Verdict::Failed(Fault { place, ..Fault::refusal("does not compile", error.message()) })
            }
        };
        let generate = |module: Module| selgen_backends::compile_with_stats(module, self.target, &options);
        Ok(reach.generate(module, generate).map_err(verdict))
    }

    fn read_c(&self, path: &Path, level: Level) -> Result<Module, Failure> {
        let common: Vec<OsString> = vec![if level == Level::O0 { "-O0" } else { "-O2" }.into(), "-w".into()];
        let flags: Flags = Flags { common, is_plain: true, ..Flags::default() };
        let module: Module = self.front_end.translate(path, Language::C, &flags)?;
        let mut module: Module = cc::link(vec![module], &self.front_end, &[], true)?;
        module.drop_refused_exports();
        Ok(module)
    }
}
