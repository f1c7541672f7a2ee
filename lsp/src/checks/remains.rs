//! What can still be said of a spec that has a statement which cannot be read.
//!
//! `selgen check` stops there. Here the other statements are checked, and what is found is kept if mending the faulty ones
//! would not change it.

use super::proof::{Tell, prove};
use crate::uri;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen::check::lasting_lints;
use selgen::grammar::Grammar;
use selgen::spec::survey::{self, Statement, Survey};
use selgen::spec::{Cursor, Loader, Token};
use selgen::{Diagnostic, Diagnostics, OpId, Source, Spec, Tree};
use selgen_backends::target::read_target_part;
use selgen_source::Interrupt;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files that were read, so that another thread can read them again.
#[derive(Default)]
struct Copies(FxHashMap<PathBuf, Vec<u8>>);

impl Loader for Copies {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(path).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn identify(&self, path: &Path) -> PathBuf {
        uri::identity(path)
    }
}

pub struct Recorder<'a>(&'a mut dyn Loader, Copies);

impl Loader for Recorder<'_> {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.read(path).inspect(|bytes| _ = self.1.0.insert(path.to_owned(), bytes.clone()))
    }

    fn identify(&self, path: &Path) -> PathBuf {
        self.0.identify(path)
    }
}

impl<'a> Recorder<'a> {
    pub fn new(loader: &'a mut dyn Loader) -> Recorder<'a> {
        Recorder(loader, Copies::default())
    }

    pub fn remains(self, source: &Source, errors: Diagnostics, interrupt: &Interrupt) -> Remains {
        Remains { source: source.clone(), copies: self.1, errors, interrupt: interrupt.clone() }
    }
}

pub struct Remains {
    source: Source,
    copies: Copies,
    errors: Diagnostics,
    interrupt: Interrupt,
}

/// Whether a diagnostic is on the lines of a statement.
fn is_about(diagnostic: &Diagnostic, statement: &Statement) -> bool {
    let (source, bytes) = (statement.span.source(), statement.span.range());
    let is_within = |(file, at): (&str, usize)| {
        (bytes.start..=source.line_at(bytes.end).1.end).contains(&at) && file == source.name()
    };
    diagnostic.span().is_some_and(|span| is_within(span.position()))
}

/// Whether a half-typed rule could match in a tree with these operators. It cannot if it needs another.
fn may_match(spec: &Spec, statement: &Statement, present: &FxHashSet<&str>) -> bool {
    let tokens: &[Token] = &statement.tokens;
    let is_in_pattern = |&at: &usize| !survey::sees_part(&Cursor::after(&tokens[at], &tokens[at..]));
    let start: usize = tokens.iter().position(|token| token.is("->")).map_or(1, |arrow| arrow + 1);
    let pattern: &[Token] = &tokens[start..start + (start..tokens.len()).take_while(is_in_pattern).count()];
    let is_absent = |(at, word): (usize, &Token)| {
        let is_label: bool = pattern.get(at + 1).is_some_and(|next| next.is(":"));
        !is_label && !present.contains(&*word.text) && spec.grammar().operators.iter().any(|op| op.name == *word.text)
    };
    pattern.iter().any(|token| token.is("|")) || !pattern.iter().enumerate().any(is_absent)
}

/// The error for a gap that none of the `faulty` rules can close.
fn lasting_gap(spec: &Spec, faulty: &[&Statement]) -> Option<Diagnostic> {
    let (mut found, gap) = prove(spec, read_target_part(spec.grammar()).ok()?.is_meant);
    // A target with many gaps is told their number, which may be too high.
    let (gap, error) = gap.zip(found.pop()).filter(|(gap, error)| gap.error.message() == error.message())?;
    let tree: Tree = Tree::parse(spec, &gap.tree).ok()?;
    let operators = (0..tree.node_count()).map(|node| tree.operator(node));
    let present: FxHashSet<&str> = operators.map(|op: OpId| spec.operator_name(op)).collect();
    // The further gaps may be theirs, so only the first is told.
    let mut first: Diagnostic = Diagnostic::error(error.message());
    for (span, words) in error.labels() {
        first = first.label(span.clone(), words);
    }
    let first: Diagnostic = first.help_if(gap.suggestion.map(|rule| format!("this rule would mend it: {rule}")));
    let is_lasting: bool = !faulty.iter().any(|statement| may_match(spec, statement, &present));
    is_lasting.then(|| first.adding(error.additions().first().cloned()))
}

impl Remains {
    pub fn run(mut self, tell: Tell<'_>) {
        if self.interrupt.is_raised() {
            return;
        }
        let is_burg: bool = survey::burg_words(&self.source).is_some();
        let survey: Option<Survey> = (!is_burg).then(|| Survey::new(&self.source, &mut self.copies));
        let sorted: Option<(Grammar, Vec<&Statement>)> = match &survey {
            Some(survey) => survey.sort(&self.source),
            None => survey::burg_grammar(&self.source).map(|grammar| (grammar, Vec::new())),
        };
        let Some((grammar, faulty)) = sorted else { return };
        let Ok(spec) = Spec::from_grammar(Grammar { interrupt: self.interrupt.clone(), ..grammar }) else { return };
        let grammar: &Arc<Grammar> = spec.grammar();
        let is_in_faulty = |found: &Diagnostic| faulty.iter().any(|statement| is_about(found, statement));
        // A line that is meant as the first rule decides the start symbol.
        let first_rule: Option<usize> =
            survey.as_ref().and_then(|survey| survey.expanded.iter().position(Statement::is_rule));
        let is_late = |stray: &Statement| {
            let mut later = survey.iter().flat_map(|survey| &survey.expanded).skip(first_rule.unwrap_or(usize::MAX));
            later.any(|each| std::ptr::eq(each, stray))
        };
        let only_rules_are_missing: bool = self.errors.iter().all(is_in_faulty)
            && faulty.iter().all(|each| each.is_rule() || each.is_stray() && is_late(each));
        if only_rules_are_missing && !self.interrupt.is_raised() {
            tell(Vec::from_iter(lasting_gap(&spec, &faulty)), grammar);
        }
        if !self.interrupt.is_raised() {
            let mut lints: Vec<Diagnostic> = lasting_lints(grammar).unwrap_or_default();
            lints.retain(|lint| !is_in_faulty(lint));
            tell(lints, grammar);
        }
    }
}
