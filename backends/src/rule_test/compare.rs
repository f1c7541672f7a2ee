//! Runs a whole program on the target and in the interpreter, and compares what they print.

use super::checker::{Details, Fault};
use super::{Run, Runner, harness};
use crate::pipeline::{Compiled, compile_in_full};
use crate::target::Target;
use crate::{Level, Options};
use selgen_ir::Module;
use selgen_source::Diagnostic;

/// How a whole program fared against the interpreter.
pub struct Comparison {
    /// The rules that it has.
    pub rules: Vec<usize>,
    pub fault: Option<Fault>,
    /// The index of the first line that differs, what it should be, and what it is.
    pub lines: Option<(usize, String, String)>,
}

/// Runs a program on the target and in the interpreter. Gives nothing if the spec cannot compile it, or does so without
/// the rule that is `needed`. On a bare machine, the routine `put` stands in for `putchar`.
pub fn compare(
    target: &Target,
    runner: &dyn Runner,
    text: &str,
    level: Level,
    needed: Option<usize>,
) -> Result<Option<Comparison>, Diagnostic> {
    compare_with(target, runner, text, &Options { level, ..Options::default() }, needed)
}

/// The same, with any options.
pub fn compare_with(
    target: &Target,
    runner: &dyn Runner,
    text: &str,
    options: &Options,
    needed: Option<usize>,
) -> Result<Option<Comparison>, Diagnostic> {
    let internal = |cause: String| Diagnostic::error(format!("a program of the harness is wrong: {cause}"));
    let mut module: Module = harness::read("program.ir", text, target).map_err(|error| internal(error.to_string()))?;
    let mut expected: Vec<u8> = Vec::new();
    selgen_ir::interpret(&module, &mut expected).map_err(|error| internal(error.to_string()))?;
    if target.description.is_bare() {
        module.externs.iter_mut().filter(|known| known.name == "putchar").for_each(|known| known.name = "put".into());
    }
    let compiled: Option<Compiled> = compile_in_full(module, target, options).ok();
    let Some(compiled) = compiled.filter(|compiled| needed.is_none_or(|rule| compiled.uses[rule] > 0)) else {
        return Ok(None);
    };
    let rules: Vec<usize> = harness::used(&compiled).collect();
    let (what, output, ending): (&str, Vec<u8>, Option<String>) = match runner.run(&compiled.assembly)? {
        Run::Ended { output, was_killed: false, .. } if output == expected => {
            return Ok(Some(Comparison { rules, fault: None, lines: None }));
        }
        Run::Ended { output, ending, .. } if expected.starts_with(&output) => ("crashes", output, Some(ending)),
        Run::Ended { output, .. } => ("gives a wrong result", output, None),
        Run::Hung(output) => ("hangs", output, None),
        Run::Refused { messages } => {
            return Ok(Some(Comparison { rules, fault: Some(Fault::refusal(&messages)), lines: None }));
        }
    };
    let lines = |output: &[u8]| {
        let shown = |line: &[u8]| line[..line.len().min(100)].escape_ascii().to_string();
        output.split(|&byte| byte == b'\n').map(shown).collect::<Vec<String>>()
    };
    let differing = lines(&expected).into_iter().zip(lines(&output)).enumerate().find(|(_, (a, b))| a != b);
    let (line, (expected, actual)) = differing.unwrap_or_default();
    let outputs = [("expected", format!("the output \"{expected}\"")), ("actual", format!("the output \"{actual}\""))];
    let details: Details =
        outputs.into_iter().filter(|_| expected != actual).chain(ending.map(|ending| ("ended", ending))).collect();
    Ok(Some(Comparison { rules, fault: Some(Fault::new(what, details)), lines: Some((line, expected, actual)) }))
}
