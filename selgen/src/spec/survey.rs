//! What an editor needs of a spec that may be half typed: its statements as they are written, what its families stand
//! for, and the grammar of whatever is right in it. Nothing here fails, since [`read`](super::read) tells the faults.

pub use super::markdown::has_false_fence;
pub use super::rule::{part_words, sees_part};
pub use super::statement::{Statement, bracket, declaring_words};

use super::markdown::{self, Block};
use super::size::Size;
use super::{Loader, Reader, burg, family, gather, settle, statement, term};
use crate::grammar::token::{Token, TokenKind, lex};
use crate::grammar::{Grammar, limits};
use selgen_source::{Diagnostic, Source, Span};
use std::ops::Range;
use std::path::PathBuf;

/// A `selgen` code fence, or all of a plain spec.
pub struct Fence {
    /// Each without its end, and without the marks of the quotes and lists around it.
    pub lines: Vec<Span>,
    /// Those of a family's body follow its `for`, and are not in it.
    pub statements: Vec<Statement>,
}

/// The fences of one file in the native syntax.
pub fn fences(source: &Source) -> Vec<Fence> {
    let mut size: Size = Size::default();
    let fence = |Block { lines, .. }: Block| Fence {
        lines: lines.iter().map(|line| source.span(line.bytes.clone())).collect(),
        statements: statement::join(source, lines, &mut size, &mut Vec::new()).unwrap_or_default(),
    };
    markdown::blocks(source, &mut Vec::new()).unwrap_or_default().into_iter().map(fence).collect()
}

/// Whether any line looks like a code fence, of whatever language.
pub fn has_fence(source: &Source) -> bool {
    source.text().lines().any(|line| markdown::fence_like(line).is_some())
}

/// The words of a file, if it is one for iburg or lburg.
pub fn burg_words(source: &Source) -> Option<Vec<Token>> {
    burg::recognises(source.text()).then(|| burg::words::words(source))
}

/// The tokens of a part of a line, up to a comment or a fault.
pub fn tokens(text: &Span) -> Vec<Token> {
    let (start, mut tokens): (usize, Vec<Token>) = (text.range().start, Vec::new());
    let place = |bytes: Range<usize>| text.source().span(start + bytes.start..start + bytes.end);
    _ = lex(text.text(), &place, limits::TOKENS, &mut tokens);
    tokens
}

/// The names of the functions that guards, costs and holes can call.
pub fn functions() -> impl Iterator<Item = &'static str> {
    term::FUNCTIONS.iter().map(|(name, _)| *name)
}

impl Statement {
    /// The file that it includes, if it does.
    pub fn included(&self) -> Option<PathBuf> {
        let name: &Token = self.tokens.get(1).filter(|name| name.kind == TokenKind::String)?;
        self.declares("include").then(|| gather::included_path(name))
    }

    /// If it is a family, each row with a value for each variable.
    pub fn rows(&self) -> Vec<Vec<&[Token]>> {
        family::heading(self).map_or(Vec::new(), |(_, rows)| rows.into_iter().map(|row| row.values).collect())
    }
}

/// A spec in the native syntax, with the files that it includes.
pub struct Survey {
    /// As they are written, with each family's body in it.
    pub written: Vec<Statement>,
    /// With each family's members in its place. Where a family has a fault, that is its body as it is written.
    pub expanded: Vec<Statement>,
}

impl Survey {
    /// Reads `source`, whose name is the path that its includes are relative to.
    pub fn new(source: &Source, loader: &mut dyn Loader) -> Survey {
        let written: Vec<Statement> = gather::gather_leniently(source, loader);
        let (mut expanded, mut size): (Vec<Statement>, Size) = Default::default();
        let mut has_room: bool = true;
        for statement in &written {
            let family: &[Statement] = std::slice::from_ref(statement);
            let members: Option<Vec<Statement>> = match has_room && statement.declares("for") {
                true => family::members(family, &mut Vec::new()).ok().and_then(|mut all| all.pop()),
                false => None,
            };
            match members.filter(|members| !members.is_empty()) {
                Some(members) => {
                    has_room = members.iter().all(|member| size.add(Size::of(&member.tokens), &member.span).is_ok());
                    expanded.extend(members);
                }
                None => flatten(statement, &mut expanded),
            }
        }
        gather::yield_names(&mut expanded);
        Survey { written, expanded }
    }

    /// The grammar of the statements that have no fault, if those make one.
    pub fn grammar(&self, source: &Source) -> Option<Grammar> {
        self.sort(source).map(|(grammar, _)| grammar)
    }

    /// That grammar, and the statements that have a fault. If one is in a family, so have all its copies.
    pub fn sort(&self, source: &Source) -> Option<(Grammar, Vec<&Statement>)> {
        let mut reader: Reader<'_> = Reader::new(source);
        reader.read(&self.expanded);
        let mut errors: Vec<Diagnostic> = Vec::new();
        // The reader has settled it only if nothing was wrong.
        let is_settled: bool = reader.grammar.rules.iter().any(|rule| rule.is_implicit);
        if !reader.errors.is_empty() && !is_settled {
            settle::settle(&mut reader.grammar, &mut errors);
        }
        let is_faulty = |each: &&Statement| each.broken || reader.failed.contains(&each.span.position());
        let faulty: Vec<&Statement> = self.expanded.iter().filter(is_faulty).collect();
        let is_whole: bool = errors.is_empty() && !reader.is_over();
        Some((usable(reader.grammar).filter(|_| is_whole)?, faulty))
    }
}

/// The grammar of the rules of an iburg or lburg file that have no fault, if there are any.
pub fn burg_grammar(source: &Source) -> Option<Grammar> {
    usable(burg::read(source, &mut Vec::new()))
}

fn usable(mut grammar: Grammar) -> Option<Grammar> {
    (!grammar.rules.is_empty()).then(|| {
        grammar.infer_kinds();
        grammar
    })
}

fn flatten(statement: &Statement, out: &mut Vec<Statement>) {
    match statement.declares("for") {
        true => statement.body.iter().for_each(|inner| flatten(inner, out)),
        false => out.push(statement.clone()),
    }
}
