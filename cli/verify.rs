//! `selgen verify`: the engines against the oracles.

use crate::io::{self, Outcome};
use crate::messages::counted;
use crate::spec::SpecArgs;
use clap::Args;
use selgen::grammar::Grammar;
use selgen::matcher::print;
use selgen::matcher::tree::TreeReader;
use selgen::verify::blocks::BlockTally;
use selgen::verify::differential::{Coverage, Disagreement, Tally, Tester};
use selgen::{Diagnostic, Diagnostics, RuleId, Source, Spec, Tree};
use selgen_source::Lines;
use selgen_syntax::Syntax;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
pub struct VerifyArgs {
    #[command(flatten)]
    spec: SpecArgs,
    /// A file with one tree a line, or `-` for standard input [default: trees made from the spec]
    trees: Option<PathBuf>,
    /// How many random trees to add to the systematic ones, and random blocks and texts if the spec has a `value` or `syntax`
    #[arg(long, value_name = "COUNT", default_value_t = 1000, conflicts_with = "trees")]
    random: usize,
    /// The seed of the random trees and blocks
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "trees")]
    seed: u64,
}

/// Prints the tree or the block of a disagreement, and gives its error.
fn report_disagreement(disagreement: Disagreement) -> Diagnostic {
    let text: String = match (disagreement.tree, disagreement.block) {
        (Some(tree), _) => format!("disagreement: {tree}\n"),
        (None, Some(block)) => format!("disagreement in a block:\n{block}\n"),
        (None, None) => String::new(),
    };
    io::write(None, &text).err().unwrap_or(disagreement.error)
}

/// Tries each tree of a file, up to the first disagreement. Says whether every line could be read.
fn try_file(tester: &mut Tester, spec: &Spec, path: &Path) -> Result<bool, Diagnostics> {
    let (file, input) = io::open(Some(path))?;
    let (mut lines, mut reader, mut is_clean) = (Lines::new(input), TreeReader::new(spec), true);
    while let Some((number, text)) = lines.next_line().map_err(|cause| io::unreadable(&file, &cause))? {
        match reader.read(&file, number, text) {
            Ok(true) => tester.try_tree(reader.tree()).map_err(|disagreement| {
                let line: Source = Source::excerpt(&file, text, number);
                match disagreement.tree {
                    Some(_) => {
                        report_disagreement(disagreement).label(line.span(0..text.len()), "shrunk from this tree")
                    }
                    None => disagreement.error.at(reader.span(&line, Tree::ROOT)),
                }
            })?,
            Ok(false) => {}
            Err(fault) => {
                io::report(&fault);
                is_clean = false;
            }
        }
    }
    match tester.tally.trees {
        0 if is_clean => Err(Diagnostic::error(format!("`{file}` holds no tree, so nothing is verified")).into()),
        _ => Ok(is_clean),
    }
}

/// A line with the numbers of some rules, and runs of them as ranges.
fn listed(grammar: &Grammar, title: &str, rules: &[RuleId]) -> String {
    let numbers: String = print::runs(rules.iter().map(|&rule| grammar.rules[rule].number as usize), ", ");
    if rules.is_empty() { String::new() } else { format!("{title}: {numbers}\n") }
}

/// Holds the parser of the spec's syntax against its oracle, and gives a line that says so.
fn verify_syntax(syntax: &Syntax, args: &VerifyArgs) -> Result<String, Diagnostic> {
    let tally: selgen_syntax::Tally = syntax.verify(args.random, args.seed)?;
    let (parser, oracle): (&str, &str) =
        if syntax.is_peg() { ("packrat", "plain backtracking") } else { ("LC(1)", "the Earley parser") };
    let (texts, items): (String, usize) = (counted(tally.inputs, "text"), tally.accepted);
    let skipped: String = match tally.skipped {
        0 => String::new(),
        count => format!("; backtracking gave up on {count} more"),
    };
    Ok(format!("the {parser} parser agrees with {oracle} on {texts}, and accepts {items} of them{skipped}\n"))
}

pub fn verify(args: &VerifyArgs) -> Outcome {
    let spec: Spec = crate::spec::checked(args.spec.grammar()?)?;
    let mut tester: Tester = Tester::new(&spec)?;
    let is_clean: bool = match &args.trees {
        Some(path) => try_file(&mut tester, &spec, path)?,
        None => tester.generate(args.random, args.seed).map(|()| true).map_err(report_disagreement)?,
    };
    let (Tally { trees, covered, searched }, grammar) = (tester.tally, spec.grammar());
    let Coverage { used, cannot_win, unused } = tester.coverage();
    if args.trees.is_none() && !unused.is_empty() {
        io::report(&tester.unexercised(&unused));
    }
    let engines: Vec<&str> = tester.engines();
    let mut summary: String = format!(
        "{} and {} agree with the Earley parser on {}, and with exhaustive search on {searched} of them\n\
         covered as `{}`: {covered}\n",
        engines[..engines.len() - 1].join(", "),
        engines[engines.len() - 1],
        counted(trees, "tree"),
        spec.nonterminal_name(spec.start())
    );
    if let BlockTally { blocks: blocks @ 1.., covered } = tester.block_tally {
        summary +=
            &format!("`select_block` is right on {}, and covers {covered} of them\n", counted(blocks, "random block"));
    }
    summary.extend(tester.burs_error.iter().map(|burs_error| format!("{}\n", burs_error.message())));
    if args.trees.is_none() && !grammar.syntax.is_empty() {
        summary += &verify_syntax(&Syntax::new(&spec)?, args)?;
    }
    if !tester.is_exhaustive {
        summary += "the systematic trees were cut short at their limit\n";
    }
    summary += &format!("rule coverage: {} of {}\n", used.len(), spec.rules().count());
    summary += &(listed(grammar, "can never win", &cannot_win) + &listed(grammar, "not exercised", &unused));
    io::write(None, &summary)?;
    Ok(if is_clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
