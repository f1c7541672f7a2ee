//! The verdict on each rule, and the messages that go with them.

use super::batches::Outcome;
use super::blame::{Blame, culprit};
use super::probe::{Obstacle, Probe};
use super::rewrite_rules::Finding;
use super::self_test::HarnessFault;
use selgen::grammar::{Grammar, Rule};
use selgen_source::Diagnostic;

/// What the test found of one rule.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// It was not asked for.
    Skipped,
    /// It did what the IR says.
    Passed,
    /// It is to blame for a failure.
    Failed,
    /// Nothing is known of it, for this reason.
    Unexercised(String),
}

/// What the test found of a target.
pub struct Report {
    /// For each rule of the spec.
    pub verdicts: Vec<Verdict>,
    /// One error for each line of the spec that has a faulty rule.
    pub errors: Vec<Diagnostic>,
    /// What the author should know, though it fails nothing.
    pub notes: Vec<String>,
    /// How many different instructions ran.
    pub probes: usize,
    /// How often they ran in all.
    pub trials: usize,
}

fn rule_of(grammar: &Grammar, index: usize) -> &Rule {
    &grammar.rules.as_ref()[index]
}

/// What messages call a rule.
fn name(grammar: &Grammar, index: usize) -> String {
    let rule: &Rule = rule_of(grammar, index);
    let name: String = rule.name.as_ref().map_or(String::new(), |name| format!("{name}: "));
    format!("`{name}{}`", grammar.rule_text(rule))
}

fn cited(grammar: &Grammar, index: usize) -> String {
    format!("line {}, {}", rule_of(grammar, index).span.line(), name(grammar, index))
}

fn spoiled_by(grammar: &Grammar, faulty: usize) -> Verdict {
    Verdict::Unexercised(format!("it runs only with the faulty rule on line {}", rule_of(grammar, faulty).span.line()))
}

/// Lines of evidence, in which a heading stands before the first of its values.
pub fn table(details: impl IntoIterator<Item = (&'static str, String)>) -> String {
    let (mut text, mut last): (String, &str) = (String::new(), "");
    for (heading, value) in details {
        let heading: &str = if std::mem::replace(&mut last, heading) == heading { "" } else { heading };
        text += &format!("\n{heading:<9} {value}");
    }
    text
}

impl Report {
    pub(super) fn new(grammar: &Grammar, rules: &[usize]) -> Report {
        let mut verdicts: Vec<Verdict> = vec![Verdict::Skipped; grammar.rules.len()];
        rules.iter().for_each(|&rule| verdicts[rule] = Verdict::Unexercised("the harness does not work".to_owned()));
        Report { verdicts, errors: Vec::new(), notes: Vec::new(), probes: 0, trials: 0 }
    }

    /// One warning for each rule that was not exercised.
    pub fn warnings<'a>(&'a self, grammar: &'a Grammar) -> impl Iterator<Item = Diagnostic> + 'a {
        self.verdicts.iter().enumerate().filter_map(|(rule, verdict)| {
            let Verdict::Unexercised(reason) = verdict else { return None };
            let warning: Diagnostic =
                Diagnostic::warning(format!("the rule {} was not exercised", name(grammar, rule)));
            Some(warning.label(rule_of(grammar, rule).span.clone(), reason))
        })
    }

    pub(super) fn not_exercised(&mut self, grammar: &Grammar, rule: usize, obstacle: &Obstacle) {
        self.verdicts[rule] = Verdict::Unexercised(match obstacle {
            Obstacle::NoContext => "no instruction has its nonterminal as an operand".to_owned(),
            Obstacle::NoTree => "no tree that the driver can make fits its pattern and its guard".to_owned(),
            Obstacle::NoCover => "the trees tried for it have no cover".to_owned(),
            Obstacle::Loses(winner) => {
                let line: usize = rule_of(grammar, *winner).span.line();
                format!("it lost on every tree tried, as to {} on line {line}", name(grammar, *winner))
            }
            Obstacle::NoRegisters => "the harness cannot load the registers that it needs".to_owned(),
            Obstacle::NoValues => "no inputs were found that make its tree defined and its addresses valid".to_owned(),
            Obstacle::Unprintable(cause) => cause.clone(),
        });
    }

    pub(super) fn record(&mut self, grammar: &Grammar, probes: &[Probe], outcomes: &[Outcome], blamed: &[Blame]) {
        for probe in probes {
            if let Some(index) = culprit(blamed, probe) {
                self.verdicts[probe.subject] = spoiled_by(grammar, blamed[index].rule);
            }
        }
        for (probe, outcome) in probes.iter().zip(outcomes).filter(|(_, outcome)| !matches!(outcome, Outcome::Waiting))
        {
            self.probes += 1;
            self.trials += probe.trials.len();
            if matches!(outcome, Outcome::Passed) && probe.rules.contains(&probe.subject) {
                self.verdicts[probe.subject] = Verdict::Passed;
            }
        }
        blamed.iter().for_each(|blame| self.verdicts[blame.rule] = Verdict::Failed);
        let span = |blame: &Blame| &rule_of(grammar, blame.rule).span;
        for (index, blame) in blamed.iter().enumerate() {
            let (probe, Outcome::Failed(failure)) = (&probes[blame.probe], &outcomes[blame.probe]) else { continue };
            if blamed[..index].iter().any(|earlier| span(earlier) == span(blame)) {
                continue;
            }
            let mut error: Diagnostic =
                Diagnostic::error(format!("the rule {} {}", name(grammar, blame.rule), failure.fault.what))
                    .at(span(blame).clone());
            let code = probe.instruction.lines().map(|line| ("code", line.trim().to_owned()));
            let others =
                probe.involved().filter(|&rule| rule != blame.rule && !rule_of(grammar, rule).templates.is_empty());
            let others = others.map(|rule| ("with", cited(grammar, rule)));
            let details = [("tree", probe.tree.clone())].into_iter().chain(code).chain(failure.fault.details.clone());
            let count: String = if blame.count == 1 { "1 probe".to_owned() } else { format!("{} probes", blame.count) };
            error = error.help(format!("{count} failed, such as:{}", table(details.chain(others))));
            for sibling in blamed[index + 1..].iter().filter(|later| span(later) == span(blame)) {
                error = error.help(format!("{} of this family fails too", name(grammar, sibling.rule)));
            }
            self.errors.push(error);
        }
    }

    /// Takes the finding on a rule that was put in a whole program, once the verdicts on all others are in.
    pub(super) fn record_program(&mut self, grammar: &Grammar, rule: usize, finding: Finding) {
        self.probes += finding.trees;
        self.trials += finding.calls;
        let faulty: Option<usize> = finding.rules.into_iter().find(|&other| self.verdicts[other] == Verdict::Failed);
        self.verdicts[rule] = match (finding.fault, faulty) {
            (None, _) => Verdict::Passed,
            (Some(_), Some(other)) => spoiled_by(grammar, other),
            (Some(fault), None) => {
                let error: Diagnostic = Diagnostic::error(format!("the rule {} {}", name(grammar, rule), fault.what));
                let help: String = format!("in a program that has it:{}", table(fault.details));
                self.errors.push(error.at(rule_of(grammar, rule).span.clone()).help(help));
                Verdict::Failed
            }
        };
    }

    /// The harness works only without some rules. That condemns them, if their own probes have not.
    pub(super) fn avoided(&mut self, grammar: &Grammar, trouble: &HarnessFault) {
        if self.errors.is_empty() {
            trouble.suspects.iter().for_each(|&rule| self.verdicts[rule] = Verdict::Failed);
            self.errors.push(harness_error(grammar, "the test harness works only without", trouble));
        }
    }

    pub(super) fn no_harness(&mut self, grammar: &Grammar, trouble: &HarnessFault) {
        let claim: &str = "the test harness does not work, most likely because of";
        let advice: &str = "the fault may also be in the calling convention, a spelling or a command";
        self.errors.push(harness_error(grammar, claim, trouble).help(advice));
    }
}

fn harness_error(grammar: &Grammar, claim: &str, trouble: &HarnessFault) -> Diagnostic {
    let HarnessFault { fault, suspects, likeliest } = trouble;
    let mut error: Diagnostic = Diagnostic::error(match suspects[..*likeliest] {
        [rule] => format!("{claim} the rule {}", name(grammar, rule)),
        _ => format!("{claim} one of these rules"),
    });
    for &rule in &suspects[..*likeliest] {
        let label: String = if *likeliest > 1 { name(grammar, rule) } else { String::new() };
        error = error.label(rule_of(grammar, rule).span.clone(), label);
    }
    let others = suspects[*likeliest..].iter().map(|&rule| ("or else", cited(grammar, rule)));
    let details: String = table(fault.details.iter().cloned().chain(others));
    error.help(format!("a program that should work {}{details}", fault.what))
}
