//! `selgen check`: lints, and completeness.

use super::counted;
use crate::io::{self, Outcome};
use crate::spec::{self, SpecArgs};
use clap::Args;
use selgen::check::{Completeness, Input, Lints, completeness, lint};
use selgen::internal::{Files, Grammar, read};
use selgen::{Diagnostic, Diagnostics, Source, Spec};
use selgen_backends::Target;
use selgen_backends::internal::{InputGrammar, input_grammar};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// A spec of the trees to cover [default: a target's IR, or else what the spec's patterns suggest]
    #[arg(long, value_name = "GRAMMAR")]
    input: Option<PathBuf>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

/// The trees that the spec must cover, and what to call them.
fn input(args: &CheckArgs, spec: &Spec) -> Result<(Option<Input>, String), Diagnostics> {
    let grammar: &Grammar = spec.grammar();
    if let Some(path) = &args.input {
        let given: Grammar = spec::grammar(path)?;
        let name: String = format!("of `{}`", given.source.name());
        return Ok((Some(Input::new(given, grammar)?), name));
    }
    let includes_ir: bool = grammar.operators.iter().any(|operator| operator.span.source().name() == "<ir>");
    if !includes_ir || grammar.declarations.is_empty() {
        return Ok((None, "that its patterns suggest".to_owned()));
    }
    let InputGrammar { text, goals } = input_grammar(&Target::new(spec)?);
    let asked: Grammar = read(&Source::new("<driver>", text), &mut Files)?;
    Ok((Some(Input::with_goals(asked, grammar, &goals)?), "that the driver can ask for".to_owned()))
}

/// What a target declares that it does not support. The driver asks for none of it.
fn unsupported(spec: &Spec) -> Option<String> {
    let description = spec.target_part().description.as_ref().ok()?;
    let mut names: Vec<&str> = description.unsupported.iter().map(String::as_str).collect();
    names.extend((!description.layout.reals).then_some("the type real"));
    (!names.is_empty()).then(|| format!("unsupported, and so left out: {}", names.join(", ")))
}

pub fn check(args: &CheckArgs) -> Outcome {
    let spec: Spec = Spec::from_grammar(args.spec.grammar()?)?;
    let grammar: &Grammar = spec.grammar();
    // A rule that loses under one assumption is there for another, so the lints see the spec as it is written.
    let is_assumed: bool = !grammar.predicates.is_empty() || !grammar.host_costs.is_empty();
    let Lints { warnings, unjudged } =
        if is_assumed { lint(&read(&grammar.source, &mut Files)?)? } else { lint(grammar)? };
    warnings.iter().for_each(io::report);

    let (input, trees): (Option<Input>, String) = input(args, &spec)?;
    let left_out: Option<String> = unsupported(&spec).filter(|_| args.input.is_none());
    if let Completeness::Refuted(gap) = completeness(grammar, input.as_ref())? {
        io::write(None, &format!("uncovered: {}\n", gap.tree))?;
        return Err(left_out.into_iter().fold(gap.error, Diagnostic::help).into());
    }
    let mut summary: String = format!("complete: `{}` covers every tree {trees}\n", grammar.source.name());
    summary.extend(left_out.map(|line| line + "\n"));
    if unjudged > 0 {
        summary += &format!("not known to win or to lose: {}\n", counted(unjudged, "rule"));
    }
    io::write(None, &summary)?;
    if args.strict && !warnings.is_empty() {
        return Err(
            Diagnostic::error(format!("{}, and `--strict` allows none", counted(warnings.len(), "warning"))).into()
        );
    }
    Ok(ExitCode::SUCCESS)
}
