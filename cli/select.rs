//! `selgen select`: covers trees as they stream in.

use crate::io::Outcome;
use crate::spec::{Engine, leave_out_host};
use crate::trees::{Format, TreeArgs};
use clap::{Args, ValueEnum};
use selgen::matcher::print;
use selgen::matcher::tree::Footprint;
use selgen::{Matcher, Spec};
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Print {
    /// The instructions, with fresh registers
    Asm,
    /// The rules chosen, from the root down
    Cover,
    /// The least cost, or `none`
    Cost,
    /// At each node, each rule that matches and the least total cost through it
    Table,
}

#[derive(Args)]
pub struct SelectArgs {
    #[command(flatten)]
    input: TreeArgs,
    /// How to find the covers. Every engine finds the same ones
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// What to print for each tree [default: asm, or cover if the spec has no templates]
    #[arg(long, value_enum)]
    print: Option<Print>,
}

pub fn select(args: &SelectArgs) -> Outcome {
    let spec: Spec = leave_out_host(args.input.spec.grammar()?)?;
    let matcher: Matcher = spec.matcher(args.engine.into())?;
    let has_templates: bool = spec.grammar().rules.iter().any(|rule| !rule.templates.is_empty());
    let print: Print = args.print.unwrap_or(if has_templates { Print::Asm } else { Print::Cover });
    let footprint: Footprint = match (print, matcher.engine()) {
        (Print::Table, _) => Footprint::Charts,
        (_, selgen::Engine::Burs) => Footprint::States,
        _ => Footprint::Costs,
    };
    let mut rule_uses: usize = 0;
    let format: Format = if print == Print::Cost { Format::Lines } else { Format::Paragraphs };
    args.input.each(&matcher, (format, footprint), |tree, found, out| {
        match (print, found.ok()) {
            (Print::Table, _) => print::table(matcher.plan(), tree, out),
            (Print::Asm, Some(cover)) => {
                *out += &print::assembly(spec.grammar(), tree, cover, &mut rule_uses, |_, _| {})?
            }
            (Print::Cover, Some(cover)) => print::cover(spec.grammar(), cover, out),
            (Print::Cost, Some(cover)) => _ = writeln!(out, "{}", cover.cost()),
            (_, None) => {}
        }
        Ok(())
    })
}
