//! `selgen check`: lints, and completeness.

use crate::io::{self, Outcome};
use crate::messages::counted;
use crate::spec::{self, SpecArgs};
use clap::Args;
use selgen::check::{Completeness, Cuts, Input, Lints, completeness_with, lint};
use selgen::grammar::Grammar;
use selgen::spec::{Files, read};
use selgen::{Diagnostic, Spec, Tree};
use selgen_backends::check::Demand;
use selgen_backends::target::TargetPart;
use selgen_syntax::Syntax;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// A spec of the trees to cover [default: a target's IR, or else what the spec's patterns suggest]
    #[arg(long, value_name = "GRAMMAR")]
    input: Option<PathBuf>,
    /// Cover the trees that the spec's syntax rules can build, and show a gap as text
    #[arg(long, conflicts_with = "input")]
    syntax: bool,
    /// Say which `value` leaf stands for an operator that a block cuts, or that none does [default: what the patterns suggest]
    #[arg(long, value_name = "OPERATOR=LEAF|none", value_parser = spec::assumption)]
    value: Vec<(String, String)>,
    /// Fail on warnings too, such as that completeness depends on the host
    #[arg(long)]
    strict: bool,
}

/// A line with a text that the syntax reads as `tree`.
fn as_text(syntax: &Syntax, spec: &Spec, tree: &str) -> String {
    match Tree::parse(spec, tree).ok().and_then(|tree| syntax.unparse(&tree)) {
        Some(text) => format!("as text: {}\n", text.trim_end()),
        None => "no text was found for this tree, so the syntax may never build it\n".to_owned(),
    }
}

pub fn check(args: &CheckArgs) -> Outcome {
    let spec: Spec = Spec::from_grammar(args.spec.grammar()?)?;
    let part: TargetPart = selgen_backends::target::read_target_part(spec.grammar())?;
    let grammar: &Grammar = spec.grammar();
    // A rule that loses under one assumption is there for another, so the lints see the spec as it is written.
    let is_assumed: bool = !grammar.predicates.is_empty() || !grammar.host_costs.is_empty();
    let Lints { mut warnings, unjudged } =
        if is_assumed { lint(&read(&grammar.source, &mut Files)?)? } else { lint(grammar)? };
    warnings.extend_from_slice(&part.warnings);
    let syntax: Option<Syntax> = (args.syntax || !grammar.syntax.is_empty()).then(|| Syntax::new(&spec)).transpose()?;
    warnings.extend(syntax.iter().flat_map(Syntax::warnings).cloned());
    let syntax: Option<Syntax> = syntax.filter(|_| args.syntax);
    warnings.iter().for_each(io::report);

    let mut demand: Option<Demand> = None;
    // The trees to cover, and what they are called after "every tree".
    let (input, trees): (Option<Input>, String) = match &args.input {
        Some(path) => {
            let given: Grammar = spec::grammar(path)?;
            let name: String = format!("of `{}`", given.source.name());
            (Some(Input::new(given, grammar)?), name)
        }
        None if let Some(syntax) = &syntax => {
            (Some(Input::new(syntax.input_grammar()?, grammar)?), "that its syntax can build".to_owned())
        }
        None if part.is_meant => {
            let (asked, input): (Demand, Input) = Demand::new(&spec)?;
            warnings.extend(asked.warnings.iter().cloned().inspect(io::report));
            demand = Some(asked);
            (Some(input), "that the driver can ask for".to_owned())
        }
        None => (None, "that its patterns suggest".to_owned()),
    };
    let reported: usize = warnings.len();
    let mut cuts: Cuts = Cuts::new(grammar)?;
    args.value.iter().try_for_each(|(operator, leaf)| cuts.assume(grammar, operator, leaf))?;
    let mut summary: String = match completeness_with(grammar, input.as_ref(), &cuts)? {
        Completeness::Proved => format!("complete: `{}` covers every tree {trees}\n", grammar.source.name()),
        Completeness::DependsOnHost(dependence) => {
            warnings.push(dependence.warning);
            let numbers: Vec<String> =
                dependence.rules.iter().map(|&id| grammar.rules[id].number.to_string()).collect();
            let (tree, rules) = (dependence.tree, numbers.join(", "));
            let text: String = syntax.as_ref().map(|syntax| as_text(syntax, &spec, &tree)).unwrap_or_default();
            format!("depends on the host: {tree}\n{text}rules that the host must answer for: {rules}\n")
        }
        Completeness::Refuted(gap) => {
            let text: String = syntax.as_ref().map(|syntax| as_text(syntax, &spec, &gap.tree)).unwrap_or_default();
            io::write(None, &format!("uncovered: {}\n{text}", gap.tree))?;
            return Err(demand.map_or_else(|| gap.error.clone(), |demand| demand.error(&gap)).into());
        }
    };
    summary.extend(demand.and_then(|demand| demand.left_out).map(|line| line + "\n"));
    let whole: Vec<&str> = cuts.presumed_whole().map(|op| spec.operator_name(op)).collect();
    if !whole.is_empty() {
        summary +=
            &format!("provided that the host never keeps these as values (see `--value`): {}\n", whole.join(", "));
    }
    if unjudged > 0 {
        summary += &format!("not known to win or to lose: {}\n", counted(unjudged, "rule"));
    }
    io::write(None, &summary)?;
    warnings[reported..].iter().for_each(io::report);
    if args.strict && !warnings.is_empty() {
        let count: String = counted(warnings.len(), "warning");
        return Err(Diagnostic::error(format!("{count}, and `--strict` allows none")).into());
    }
    Ok(ExitCode::SUCCESS)
}
