//! `selgen select`: covers trees as they stream in.

use crate::io::{self, Outcome};
use crate::spec::{Engine, SpecArgs};
use clap::{Args, ValueEnum};
use selgen::internal::{TreeReader, print};
use selgen::{Diagnostic, Matcher, NonterminalId, Selector, Source, Spec, Tree};
use selgen_source::Lines;
use std::io::{BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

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
    spec: SpecArgs,
    /// A file with one tree a line [default: standard input]
    trees: Option<PathBuf>,
    /// How to find the covers. Every engine finds the same ones
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// The nonterminal to derive [default: the start symbol]
    #[arg(long, value_name = "NT")]
    goal: Option<String>,
    /// What to print for each tree [default: asm, or cover if the spec has no templates]
    #[arg(long, value_enum)]
    print: Option<Print>,
}

/// The nonterminal that `--goal` names, or the start symbol.
pub fn goal(spec: &Spec, name: Option<&str>) -> Result<NonterminalId, Diagnostic> {
    let Some(name) = name else { return Ok(spec.start()) };
    let known = spec.grammar().nonterminals.iter().map(|nonterminal| &nonterminal.name);
    spec.nonterminal(name)
        .ok_or_else(|| Diagnostic::error(format!("the spec has no nonterminal `{name}`")).suggest(name, known))
}

struct Session<'a> {
    matcher: &'a Matcher,
    selector: Selector<'a, usize>,
    reader: TreeReader,
    goal: NonterminalId,
    print: Print,
    rule_uses: usize,
}

impl Session<'_> {
    /// Appends what there is to print for a line, even if it then fails.
    fn line(&mut self, file: &str, number: usize, text: &str, out: &mut String) -> Result<(), Diagnostic> {
        if !self.reader.read(file, number, text)? {
            return Ok(());
        }
        let (plan, tree) = (self.matcher.plan(), self.reader.tree());
        if self.print == Print::Table {
            print::table(plan, tree, out);
        }
        let cover = self.selector.select_as(tree, Tree::ROOT, self.goal).map_err(|error| {
            let span = self.reader.span(&Source::excerpt(file, text, number), error.node());
            print::no_cover(plan, tree, self.goal, error.node(), span)
        })?;
        match self.print {
            Print::Asm => print::assembly(&plan.grammar, tree, &cover, &mut self.rule_uses, out),
            Print::Cover => print::cover(&plan.grammar, &cover, out),
            Print::Cost => *out = format!("{}\n", cover.cost()),
            Print::Table => {}
        }
        Ok(())
    }
}

pub fn select(args: &SelectArgs) -> Outcome {
    let spec: Spec = args.spec.without_host()?;
    let goal: NonterminalId = goal(&spec, args.goal.as_deref())?;
    let matcher: Matcher = spec.matcher(args.engine.into())?;
    let has_templates: bool = spec.grammar().rules.iter().any(|rule| !rule.templates.is_empty());
    let print: Print = args.print.unwrap_or(if has_templates { Print::Asm } else { Print::Cover });
    let mut session: Session<'_> = Session {
        matcher: &matcher,
        selector: matcher.selector(),
        reader: TreeReader::new(&spec),
        goal,
        print,
        rule_uses: 0,
    };

    let (file, input) = io::open(args.trees.as_deref())?;
    let mut lines = Lines::new(input);
    let interactive: bool = std::io::stdout().is_terminal();
    let mut stdout = BufWriter::new(std::io::stdout().lock());
    let (mut status, mut out, mut gap): (ExitCode, String, &str) = (ExitCode::SUCCESS, String::new(), "");
    let mut written: std::io::Result<()> = Ok(());
    while written.is_ok()
        && let Some((number, text)) = lines.next_line().map_err(|cause| io::unreadable(&file, &cause))?
    {
        out.clear();
        let fault: Option<Diagnostic> = session.line(&file, number, text, &mut out).err();
        if fault.is_some() && print == Print::Cost {
            out.push_str("none\n");
        }
        if !out.is_empty() {
            written = stdout.write_all(gap.as_bytes()).and_then(|()| stdout.write_all(out.as_bytes()));
            gap = if print == Print::Cost { "" } else { "\n" };
        }
        if interactive || fault.is_some() {
            written = written.and_then(|()| stdout.flush());
        }
        if let Some(fault) = fault {
            io::report(&fault);
            status = ExitCode::FAILURE;
        }
    }
    written.and_then(|()| stdout.flush()).or_else(io::stdout_failed)?;
    Ok(status)
}
