//! Says which programs fail, and where to look for the cause.

use super::judge::Fault;
use super::suite::Program;
use super::{Attempt, Verdict};
use crate::messages::counted;
use selgen::Diagnostic;
use selgen::grammar::{Grammar, Rule};
use selgen_backends::rule_test::table;
use selgen_backends::{Frames, Level};
use std::collections::BTreeSet;
use std::path::Path;

const MOST_RULES: usize = 12;
/// The folder in the commands that are suggested.
const KEPT: &str = "kept";

pub struct Report<'r> {
    pub grammar: &'r Grammar,
    /// The spec, as the user has named it.
    pub spec: &'r Path,
    /// The programs that were tried, in order.
    pub tried: Vec<(&'static Program, Vec<Attempt>)>,
    /// How many came after the last failure, and were not.
    pub untried: usize,
    /// Whether the suite was run from its start.
    pub is_whole: bool,
}

pub fn flag(level: Level) -> &'static str {
    if level == Level::O0 { "-O0" } else { "-O1" }
}

/// A path as one word for a shell.
fn word(path: &Path) -> String {
    let text: String = path.display().to_string();
    let is_plain: bool = text.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

impl Report<'_> {
    fn attempts(&self) -> impl Iterator<Item = (&'static Program, &Attempt)> {
        self.tried.iter().flat_map(|(program, attempts)| attempts.iter().map(|attempt| (*program, attempt)))
    }

    pub fn has_left_out(&self) -> bool {
        self.attempts().any(|(_, attempt)| matches!(attempt.verdict, Verdict::LeftOut(_)))
    }

    /// One for each program that fails.
    pub fn errors(&self) -> Vec<Diagnostic> {
        let (mut proven, mut errors): (BTreeSet<usize>, Vec<Diagnostic>) = Default::default();
        let mut last_passed: &str = "";
        for (program, attempt) in self.attempts() {
            match &attempt.verdict {
                Verdict::Passed => {
                    proven.extend(&attempt.rules);
                    last_passed = program.name;
                }
                Verdict::LeftOut(_) => {}
                Verdict::Failed(fault) => {
                    let is_only_optimised: bool = last_passed == program.name;
                    let rules: Option<String> =
                        self.new_rules(&attempt.rules, &proven, is_only_optimised, !errors.is_empty());
                    errors.push(self.error(program, attempt.level, fault, is_only_optimised, rules));
                }
            }
        }
        errors
    }

    /// Lists those of a program's rules that are not `proven` by the programs that have passed before it.
    fn new_rules(
        &self,
        used: &[usize],
        proven: &BTreeSet<usize>,
        is_only_optimised: bool,
        follows_failure: bool,
    ) -> Option<String> {
        if used.is_empty() || !(self.is_whole || is_only_optimised) {
            return None;
        }
        let new: Vec<usize> = used.iter().copied().filter(|rule| !proven.contains(rule)).collect();
        if new.is_empty() {
            return Some("each of its rules is also in a program that has passed".to_owned());
        }
        let cited = |&index: &usize| {
            let rule: &Rule = &self.grammar.rules.as_ref()[index];
            format!("\n{}:{}: {}", rule.span.source().name(), rule.span.line(), self.grammar.rule_text(rule))
        };
        let more: String = match new.len().saturating_sub(MOST_RULES) {
            0 => String::new(),
            more => format!("\nand {more} more"),
        };
        let listed: String = new.iter().take(MOST_RULES).map(cited).collect();
        let but: &str = if follows_failure { ", apart from the programs that have failed" } else { "" };
        Some(format!("it is the first to use {}{but}:{listed}{more}", counted(new.len(), "rule")))
    }

    fn error(
        &self,
        program: &Program,
        level: Level,
        fault: &Fault,
        is_only_optimised: bool,
        rules: Option<String>,
    ) -> Diagnostic {
        let (name, flag, spec): (&str, &str, String) = (program.name, flag(level), word(self.spec));
        let though: &str = if is_only_optimised { ", but passes at -O0" } else { "" };
        let mut error: Diagnostic = Diagnostic::error(format!("the program `{name}` {} at {flag}{though}", fault.what));
        if let Some(place) = &fault.place {
            error = error.at(place.clone());
        }
        let frames: &str = if program.frames == Frames::StaticChain { " --frames static-chain" } else { "" };
        let extension: &str = if program.is_c { "c" } else { "ir" };
        error
            .help(format!("it exercises {}:{}", program.exercises, table(fault.details.iter().cloned())))
            .help_if(rules)
            .help(format!("besides rules, it relies on {}", program.relies_on))
            .help(format!(
                "to keep it with its assembly, and to run it alone:\n\
                 selgen test --programs {spec} --only {name} --keep {KEPT}\n\
                 selgen run {KEPT}/{name}.{extension} --spec {spec} {flag}{frames}"
            ))
    }

    /// A line for each reason to leave programs out, one for each failure, and one with the counts.
    pub fn summary(&self) -> String {
        let mut reasons: Vec<(&str, Vec<String>)> = Vec::new();
        let mut failures: String = String::new();
        let (mut passed, mut failed, mut left_out): (usize, usize, usize) = (0, 0, 0);
        for (program, attempts) in &self.tried {
            let is_all_left_out: bool = attempts.iter().all(|attempt| matches!(attempt.verdict, Verdict::LeftOut(_)));
            let mut has_failed: bool = false;
            // Where both levels are left out, the optimised one tells what the least is that the program needs.
            for attempt in &attempts[if is_all_left_out { attempts.len() - 1 } else { 0 }..] {
                let at_level: String = format!("{} at {}", program.name, flag(attempt.level));
                match &attempt.verdict {
                    Verdict::Passed => {}
                    Verdict::Failed(fault) => {
                        failures += &format!("failed: {at_level} {}\n", fault.what);
                        has_failed = true;
                    }
                    Verdict::LeftOut(reason) => {
                        let name: String = if is_all_left_out { program.name.to_owned() } else { at_level };
                        match reasons.iter_mut().find(|(known, _)| known == reason) {
                            Some((_, names)) => names.push(name),
                            None => reasons.push((reason, vec![name])),
                        }
                    }
                }
            }
            match (has_failed, is_all_left_out) {
                (true, _) => failed += 1,
                (_, true) => left_out += 1,
                _ => passed += 1,
            }
        }
        let mut text: String =
            reasons.iter().map(|(reason, names)| format!("left out: {}: {reason}\n", names.join(", "))).collect();
        text += &failures;
        let runs = || self.attempts().filter(|(_, attempt)| matches!(attempt.verdict, Verdict::Passed));
        let rules: BTreeSet<&usize> = runs().flat_map(|(_, attempt)| &attempt.rules).collect();
        let untried: String = if self.untried > 0 { format!(", {} not tried", self.untried) } else { String::new() };
        text + &format!(
            "{}: {} passed, {failed} failed, {left_out} left out{untried} ({} of {} rules)\n",
            self.grammar.source.name(),
            counted(passed, "program"),
            rules.len(),
            self.grammar.rules.len()
        )
    }
}
