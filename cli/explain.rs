//! `selgen explain`: why this cover, why not that rule, why no cover.

use crate::io::{self, Outcome};
use crate::spec::{self, leave_out_host};
use crate::trees::{Format, TreeArgs};
use clap::Args;
use selgen::explain::{self, Drawing, Explanation, Listing};
use selgen::grammar::{Cost, Grammar};
use selgen::matcher::print::Output;
use selgen::matcher::tree::Footprint;
use selgen::{Diagnostic, Engine, Matcher, NonterminalId, RuleId, Spec};
use selgen_syntax::Syntax;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
pub struct ExplainArgs {
    #[command(flatten)]
    input: TreeArgs,
    /// Say why a rule is not in the cover. Give its name, its family's, its number, or `[FILE]:LINE`
    #[arg(long, value_name = "RULE")]
    why_not: Vec<String>,
    /// Show each match and chain step in order, and then the reduction
    #[arg(long)]
    steps: bool,
    /// Show the automaton's states and transitions: all of them, or if TREES is given, those that its trees take
    #[arg(long)]
    automaton: bool,
    /// Draw the spec's syntax rules as railroad diagrams in SVG, to standard output or to the file of --svg
    #[arg(long, conflicts_with_all = ["trees", "goal", "why_not", "steps", "automaton"])]
    syntax: bool,
    /// Also draw the trees, with their tiles shaded. With `-`, print the drawing in place of the text
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

pub fn explain(args: &ExplainArgs) -> Outcome {
    let written: Grammar = spec::grammar(&args.input.spec.spec)?;
    let assumed: Grammar = args.input.spec.with_assumptions(written.clone())?;
    if args.syntax {
        io::write(args.svg.as_deref(), &Syntax::new(&spec::checked(assumed)?)?.railroad())?;
        return Ok(ExitCode::SUCCESS);
    }
    if !args.automaton {
        return trees(args, &written, &leave_out_host(assumed)?, None);
    }
    let needs_trees: bool = args.input.trees.is_some() || args.steps || !args.why_not.is_empty() || args.svg.is_some();
    // An automaton can ask a predicate, so the one that is listed whole keeps them if it can.
    let has_host_cost: bool = assumed.rules.iter().any(|rule| matches!(rule.cost, Cost::Host(..)));
    let spec: Spec = if needs_trees || has_host_cost { leave_out_host(assumed)? } else { spec::checked(assumed)? };
    explain::with_listing(&spec, |listing| {
        if needs_trees {
            return trees(args, &written, &spec, Some(listing));
        }
        let mut stdout = BufWriter::new(std::io::stdout().lock());
        let mut out: Output<'_> = Output::new(&mut stdout);
        listing.whole(&mut out);
        out.finish().or_else(io::stdout_failed)?;
        Ok(ExitCode::SUCCESS)
    })?
}

fn trees(args: &ExplainArgs, written: &Grammar, spec: &Spec, listing: Option<&Listing<'_>>) -> Outcome {
    let asked: Vec<Vec<RuleId>> =
        args.why_not.iter().map(|name| explain::rules_called(written, name)).collect::<Result<_, _>>()?;
    let (matcher, goal): (Matcher, NonterminalId) = (spec.matcher(Engine::Dp)?, args.input.goal(spec)?);
    let (svg, mut drawing): (Option<&Path>, Option<Drawing>) = (args.svg.as_deref(), None);
    let format: Format = if svg.is_some() { Format::Aside } else { Format::Paragraphs };
    let status: ExitCode = args.input.each(&matcher, (format, Footprint::Charts), |tree, found, out| {
        let explanation: Explanation<'_> = Explanation::new(&matcher, written, tree, goal, found)?;
        if svg.is_some() {
            drawing.get_or_insert_default().add(&explanation)?;
            if io::named(svg).is_none() {
                return Ok(());
            }
        }
        if let Some(listing) = listing {
            listing.run(tree, out);
        }
        if args.steps {
            explanation.steps(out);
        }
        asked.iter().for_each(|family| explanation.why_not(family, out));
        if out.is_empty() {
            explanation.cover(out);
        }
        Ok(())
    })?;
    if svg.is_some() && status == ExitCode::SUCCESS {
        io::write(svg, &drawing.ok_or_else(|| Diagnostic::error("there is no tree to draw"))?.finish())?;
    } else if svg.is_some() {
        io::report(&Diagnostic::warning("nothing is drawn, since not every tree has a cover"));
    }
    Ok(status)
}
