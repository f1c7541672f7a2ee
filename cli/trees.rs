//! Goes through a file of trees as it streams in, for `select` and `explain`.

use crate::io::{self, Outcome};
use crate::spec::SpecArgs;
use clap::Args;
use selgen::matcher::print::{self, Output};
use selgen::matcher::tree::{Footprint, TreeReader};
use selgen::{Cover, Diagnostic, Engine, Matcher, NonterminalId, Selector, Source, Spec, Tree};
use selgen_source::Lines;
use std::io::{BufWriter, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct TreeArgs {
    #[command(flatten)]
    pub spec: SpecArgs,
    /// A file with one tree a line [default: standard input]
    pub trees: Option<PathBuf>,
    /// The nonterminal to derive [default: the start symbol]
    #[arg(long, value_name = "NT")]
    goal: Option<String>,
}

/// How the output of one tree is set off from the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// By a blank line.
    Paragraphs,
    /// Likewise, but more is made of the trees than this text, so they go on after its reader has stopped.
    Aside,
    /// Each tree has one line, which is `none` if it is wrong or has no cover.
    Lines,
}

impl TreeArgs {
    pub fn goal(&self, spec: &Spec) -> Result<NonterminalId, Diagnostic> {
        let Some(name) = &self.goal else { return Ok(spec.start()) };
        let known = spec.grammar().nonterminals.iter().map(|nonterminal| &nonterminal.name);
        spec.nonterminal(name)
            .ok_or_else(|| Diagnostic::error(format!("the spec has no nonterminal `{name}`")).suggest(name, known))
    }

    /// Prints what `show` appends for each tree, given its cover or the node at which covering fails. Reports each tree
    /// that is wrong or has no cover, and goes on.
    pub fn each(
        &self,
        matcher: &Matcher,
        (format, footprint): (Format, Footprint),
        mut show: impl FnMut(&Tree, Result<&Cover<'_, Tree>, usize>, &mut Output<'_>) -> Result<(), Diagnostic>,
    ) -> Outcome {
        let goal: NonterminalId = self.goal(matcher.spec())?;
        let (mut reader, mut selector): (TreeReader, Selector<'_, usize>) =
            (TreeReader::new(matcher.spec()), matcher.selector());
        let (file, input) = io::open(self.trees.as_deref())?;
        let mut lines = Lines::new(input);
        let interactive: bool = std::io::stdout().is_terminal();
        let mut stdout = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
        let (mut status, mut out): (ExitCode, Output<'_>) = (ExitCode::SUCCESS, Output::new(&mut stdout));
        while (!out.has_failed() || format == Format::Aside)
            && let Some((number, text)) = lines.next_line().map_err(|cause| io::unreadable(&file, &cause))?
        {
            out.paragraph(if format == Format::Lines { "" } else { "\n" });
            let span = |reader: &TreeReader, node: usize| reader.span(&Source::excerpt(&file, text, number), node);
            let fault: Option<Diagnostic> = match reader.read(&file, number, text) {
                Ok(false) => continue,
                Ok(true) if let Err(error) = footprint.admit(matcher.plan(), reader.tree()) => {
                    Some(error.at(span(&reader, Tree::ROOT)))
                }
                Ok(true) => {
                    let needs_dp: bool = Footprint::needs_dp(matcher.plan(), reader.tree());
                    let dp: Option<Matcher> = needs_dp.then(|| matcher.spec().matcher(Engine::Dp)).transpose()?;
                    let mut spare: Option<Selector<'_, usize>> = dp.as_ref().map(Matcher::selector);
                    let cover = match &mut spare {
                        Some(spare) => spare.select_as(reader.tree(), Tree::ROOT, goal),
                        None => selector.select_as(reader.tree(), Tree::ROOT, goal),
                    };
                    show(reader.tree(), cover.as_ref().map_err(|error| error.node()), &mut out)?;
                    let culprit: Option<usize> = cover.err().map(|error| error.node());
                    culprit.map(|node| print::no_cover(matcher.plan(), reader.tree(), goal, node, span(&reader, node)))
                }
                Err(fault) => Some(fault),
            };
            if fault.is_some() && format == Format::Lines {
                out += "none\n";
            }
            if interactive || fault.is_some() {
                out.flush();
            }
            if let Some(fault) = fault {
                io::report(&fault);
                status = ExitCode::FAILURE;
            }
        }
        out.finish().or_else(io::stdout_failed)?;
        Ok(status)
    }
}
