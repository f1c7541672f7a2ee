//! `selgen check`: lints, and completeness.

use crate::io::{self, Outcome};
use crate::messages::counted;
use crate::spec::{self, SpecArgs};
use clap::Args;
use selgen::check::{Completeness, Cuts, Input, Lints, completeness_with, lint};
use selgen::grammar::Grammar;
use selgen::spec::interface::Files;
use selgen::spec::read;
use selgen::{Diagnostic, Diagnostics, Source, Spec};
use selgen_backends::Target;
use selgen_backends::internal::{InputGrammar, input_grammar, late_warnings, wanted_rules};
use selgen_backends::target::TargetPart;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// A spec of the trees to cover [default: a target's IR, or else what the spec's patterns suggest]
    #[arg(long, value_name = "GRAMMAR")]
    input: Option<PathBuf>,
    /// Say which `value` leaf stands for an operator that a block cuts, or that none does [default: what the patterns suggest]
    #[arg(long, value_name = "OPERATOR=LEAF|none", value_parser = spec::assumption)]
    value: Vec<(String, String)>,
    /// Fail on warnings too, such as that completeness depends on the host
    #[arg(long)]
    strict: bool,
}

/// With more rules than this still to write, a target is told of those, and not of its smallest gaps.
const FEW_WANTED: usize = 4;

/// The trees that a spec must cover.
struct Duty {
    input: Option<Input>,
    /// What they are called, after "every tree".
    name: String,
    /// What a target declares that it does not support. The driver asks for none of it.
    left_out: Option<String>,
    /// The general rules that a target lacks.
    wanted: Vec<String>,
}

impl Duty {
    fn plain(input: Option<Input>, name: &str) -> Duty {
        Duty { input, name: name.to_owned(), left_out: None, wanted: Vec::new() }
    }

    fn given(path: &Path, grammar: &Grammar) -> Result<Duty, Diagnostics> {
        let given: Grammar = spec::grammar(path)?;
        let name: String = format!("of `{}`", given.source.name());
        Ok(Duty::plain(Some(Input::new(given, grammar)?), &name))
    }

    fn of_target(target: &Target, grammar: &Grammar) -> Result<Duty, Diagnostics> {
        let InputGrammar { text, goals } = input_grammar(target);
        let asked: Grammar = read(&Source::new("<driver>", text), &mut Files)?;
        let lacking = target.unsupported().map(|name| if name == "real" { "the type real" } else { name });
        let lacking: Vec<&str> = lacking.collect();
        Ok(Duty {
            left_out: (!lacking.is_empty()).then(|| format!("unsupported, and so left out: {}", lacking.join(", "))),
            wanted: wanted_rules(target, &asked),
            ..Duty::plain(Some(Input::with_goals(asked, grammar, &goals)?), "that the driver can ask for")
        })
    }
}

fn unwritten(grammar: &Grammar, wanted: &[String]) -> Diagnostic {
    let error: Diagnostic = Diagnostic::error(format!("the target still needs {}", counted(wanted.len(), "rule")));
    error.at(grammar.source.span(0..0)).help(format!("these, or others for the same trees:\n  {}", wanted.join("\n  ")))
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
    warnings.iter().for_each(io::report);

    let Duty { input, name: trees, left_out, wanted } = match &args.input {
        Some(path) => Duty::given(path, grammar)?,
        None if part.is_meant => {
            let target: Target = Target::new(&spec)?;
            warnings.extend(late_warnings(&target, grammar).into_iter().inspect(io::report));
            Duty::of_target(&target, grammar)?
        }
        None => Duty::plain(None, "that its patterns suggest"),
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
            format!(
                "depends on the host: {}\nrules that the host must answer for: {}\n",
                dependence.tree,
                numbers.join(", ")
            )
        }
        Completeness::Refuted(gap) => {
            io::write(None, &format!("uncovered: {}\n", gap.tree))?;
            let error: Diagnostic = if wanted.len() > FEW_WANTED { unwritten(grammar, &wanted) } else { gap.error };
            return Err(left_out.into_iter().fold(error, Diagnostic::help).into());
        }
    };
    summary.extend(left_out.map(|line| line + "\n"));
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
        return Err(
            Diagnostic::error(format!("{}, and `--strict` allows none", counted(warnings.len(), "warning"))).into()
        );
    }
    Ok(ExitCode::SUCCESS)
}
