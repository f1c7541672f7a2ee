//! `selgen explain`: why this cover, why not that rule, why no cover.

use crate::io::{self, Outcome};
use crate::trees::{Format, TreeArgs};
use clap::Args;
use selgen::explain::{self, Drawing, Tiling};
use selgen::{Diagnostic, Engine, Matcher, RuleId, Spec};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct ExplainArgs {
    #[command(flatten)]
    input: TreeArgs,
    /// Say why this rule, by its name or its number, is not in the cover
    #[arg(long, value_name = "RULE")]
    why_not: Option<String>,
    /// Also draw the trees, with their tiles shaded
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

fn rule(spec: &Spec, name: &str) -> Result<RuleId, Diagnostic> {
    let numbered = || spec.rules().find(|&id| name.parse() == Ok(spec.grammar().rules[id].number));
    let known = spec.rules().filter_map(|id| spec.rule_name(id));
    spec.rule(name)
        .or_else(numbered)
        .ok_or_else(|| Diagnostic::error(format!("the spec has no rule `{name}`")).suggest(name, known))
}

pub fn explain(args: &ExplainArgs) -> Outcome {
    let spec: Spec = args.input.spec.without_host()?;
    let asked: Option<RuleId> = args.why_not.as_deref().map(|name| rule(&spec, name)).transpose()?;
    let matcher: Matcher = spec.matcher(Engine::Dp)?;
    let mut drawing: Drawing = Drawing::default();
    let status: ExitCode = args.input.each(&matcher, Format::Paragraphs, |tree, cover, out| {
        let tiling: Option<Tiling> = cover.map(|cover| Tiling::new(spec.grammar(), tree, cover));
        match (asked, cover.zip(tiling.as_ref())) {
            (Some(rule), _) => explain::why_not(matcher.plan(), tree, tiling.as_ref(), rule, out),
            (None, Some((cover, tiling))) => explain::cover(matcher.plan(), tree, cover, tiling, out),
            (None, None) => {}
        }
        let drawn: Result<(), usize> =
            tiling.filter(|_| args.svg.is_some()).map_or(Ok(()), |tiling| drawing.add(spec.grammar(), tree, &tiling));
        drawn.map_err(|limit| Diagnostic::error(format!("over the limit on the nodes of a drawing, which is {limit}")))
    })?;
    if args.svg.is_some() && status == ExitCode::SUCCESS {
        io::write(args.svg.as_deref(), &drawing.finish())?;
    }
    Ok(status)
}
