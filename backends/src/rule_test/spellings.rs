//! Tells a spelling that the assembler refuses from a faulty rule.
//!
//! The harness writes directives that an ordinary program may never need, so a port can get far without their spellings.
//! Once a program is refused, each is tried at the end of the smallest program. A refused program that has one of those
//! which fail there says nothing about any rule, and ends the test.

use super::stubs::{NAMES, Name};
use super::{Run, Runner, harness};
use crate::target::Target;
use crate::target::spelling::{Spelled, Spelling};
use crate::{Options, compile};
use selgen_source::Diagnostic;
use std::fmt::Display;
use std::sync::OnceLock;

/// A spelling that the tools refuse.
struct Culprit<'t> {
    name: &'static str,
    spelled: &'t Spelled,
    error: Diagnostic,
}

/// Runs programs as `runner` does, but fails if one is refused because of a spelling.
pub struct SpellingCheck<'t> {
    target: &'t Target,
    runner: &'t dyn Runner,
    culprits: OnceLock<Result<Vec<Culprit<'t>>, Diagnostic>>,
}

impl Runner for SpellingCheck<'_> {
    fn run(&self, assembly: &str) -> Result<Run, Diagnostic> {
        let run: Run = self.runner.run(assembly)?;
        if matches!(run, Run::Refused { .. }) {
            let culprits: &[Culprit<'_>] =
                self.culprits.get_or_init(|| self.search()).as_ref().map_err(Clone::clone)?;
            if let Some(culprit) = culprits.iter().find(|culprit| culprit.is_needed_by(assembly)) {
                return Err(culprit.error.clone());
            }
        }
        Ok(run)
    }

    fn begin(&self, stage: &'static str, parts: usize) {
        self.runner.begin(stage, parts);
    }

    fn advance(&self, parts: usize) {
        self.runner.advance(parts);
    }
}

impl<'t> Culprit<'t> {
    fn refused(name: &'static str, spelled: &'t Spelled, written: &str, messages: &str) -> Culprit<'t> {
        let said: String = messages.lines().take(6).map(|line| format!("\n{}", line.trim())).collect();
        let error: Diagnostic =
            Diagnostic::error(format!("the test harness needs `spell {name}`, and the tools refuse it"))
                .help(format!("it is now written as `{}`, and they say:{said}", written.trim()))
                .help(format!("a line `spell {name} \"…\"` in the spec says how your assembler wants it"));
        Culprit { name, spelled, error }
    }

    fn is_needed_by(&self, assembly: &str) -> bool {
        if self.name == "alias" && self.spelled.is_empty() {
            let uses = |name: &str| ["plus", "less"].iter().any(|sign| assembly.contains(&format!("{name}_{sign}_")));
            return [Name::Image, Name::Callee].into_iter().any(|name| uses(NAMES[name as usize]));
        }
        assembly.lines().any(|line| self.spelled.matches(line.strip_prefix('\t').unwrap_or(line)))
    }
}

impl<'t> SpellingCheck<'t> {
    pub fn new(target: &'t Target, runner: &'t dyn Runner) -> SpellingCheck<'t> {
        SpellingCheck { target, runner, culprits: OnceLock::new() }
    }

    /// What the tools say, if they refuse a program.
    fn refusal(&self, assembly: &str) -> Result<Option<String>, Diagnostic> {
        Ok(if let Run::Refused { messages } = self.runner.run(assembly)? { Some(messages) } else { None })
    }

    fn search(&self) -> Result<Vec<Culprit<'t>>, Diagnostic> {
        let spelling: &'t Spelling = &self.target.description.spelling;
        let text: &str = "selgen-ir 1\nexport proc main() -> int\nstart:\nreturn 0\nend\n";
        let module = harness::read("smallest.ir", text, self.target);
        let Ok(smallest) = module.and_then(|module| compile(module, self.target, &Options::default())) else {
            return Ok(Vec::new());
        };
        let [code, footer]: [String; 2] = [&spelling.code, &spelling.footer].map(|spelled| lines(spelled, &[]));
        let body: &str = smallest.strip_suffix(&footer).unwrap_or(&smallest);
        let with = |more: &str| self.refusal(&format!("{body}{code}{more}{footer}"));
        if let Some(messages) = with("")? {
            return Ok(at_refused_line(spelling, body, &messages).into_iter().collect());
        }
        let mut culprits: Vec<Culprit<'t>> = Vec::new();
        if spelling.alias.is_empty() {
            let error: Diagnostic = Diagnostic::error(
                "the test harness needs `spell alias`, which the spec leaves empty",
            )
            .help("it gives a symbol the value of another plus a number, as `spell alias \"{name} = {other}\"` may");
            culprits.push(Culprit { name: "alias", spelled: &spelling.alias, error });
        }
        let samples: Vec<(&'static str, &'t Spelled, String)> = samples(spelling);
        if with(&samples.iter().map(|(.., sample)| format!("{code}{sample}")).collect::<String>())?.is_some() {
            for (name, spelled, sample) in samples {
                let written: &str = sample.lines().last().unwrap_or_default();
                culprits.extend(with(&sample)?.map(|messages| Culprit::refused(name, spelled, written, &messages)));
            }
        }
        Ok(culprits)
    }
}

fn lines(spelled: &Spelled, values: &[&dyn Display]) -> String {
    let mut text: String = String::new();
    spelled.write(&mut text, "\t", values);
    text
}

/// A use of each spelling that the smallest program may lack.
fn samples(spelling: &Spelling) -> Vec<(&'static str, &Spelled, String)> {
    let Spelling { alias, data, constants, zeros, align, bytes, space, entry, local, label, symbol, .. } = spelling;
    let [name, main]: [String; 2] = ["selgen_alias", "main"].map(|name| symbol.inline(&[&name]));
    let table: String = local.inline(&[&9999]);
    let mut definition: String = String::new();
    label.write(&mut definition, "", &[&table]);
    vec![
        ("alias", alias, lines(alias, &[&name, &format!("{main}+4")])),
        ("data", data, lines(data, &[])),
        ("constants", constants, lines(constants, &[])),
        ("zeros", zeros, lines(zeros, &[])),
        ("align", align, lines(align, &[&8, &3])),
        ("bytes", bytes, lines(bytes, &[&"1,2,3,4,5,6,7,255"])),
        ("space", space, lines(space, &[&8])),
        ("entry", entry, definition + &lines(entry, &[&table, &table])),
    ]
}

/// The spelling of the first line that the tools name, when they refuse even the smallest program.
fn at_refused_line<'t>(spelling: &'t Spelling, assembly: &str, messages: &str) -> Option<Culprit<'t>> {
    let number: usize = messages.split([':', '(', ')']).find_map(|part| part.parse().ok())?;
    let line: &str = assembly.lines().nth(number.checked_sub(1)?)?.trim();
    let Spelling { header, code, export, begin, end, comment, zeros, data, align, space, .. } = spelling;
    let all: [(&'static str, &'t Spelled); 10] = [
        ("header", header),
        ("code", code),
        ("export", export),
        ("begin", begin),
        ("end", end),
        ("comment", comment),
        ("zeros", zeros),
        ("data", data),
        ("align", align),
        ("space", space),
    ];
    let (name, spelled) = all.into_iter().find(|(_, spelled)| spelled.matches(line))?;
    Some(Culprit::refused(name, spelled, line, messages))
}
