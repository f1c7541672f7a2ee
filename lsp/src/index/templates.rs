//! The names in strings: in the holes of templates, the registers in assembly, and the operators in a `rewrite`.
//!
//! A family changes the text of its templates, so these are read as they are written, once for all members.

use super::{Index, Kind, Walker, place};
use rustc_hash::FxHashSet;
use selgen::spec::survey::tokens;
use selgen::spec::{Token, TokenKind};
use selgen_source::{Span, in_name};
use std::ops::Range;

/// What the text around the holes is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    Assembly,
    /// Assembly that is mostly not instructions, where a register needs a sign such as `%` before it.
    Directives,
    Tree,
}

#[derive(Default)]
pub struct Pending {
    templates: Vec<(usize, Span, Text)>,
    seen: FxHashSet<(usize, (usize, usize))>,
}

impl Pending {
    pub fn resolve(&mut self, index: &mut Index) {
        let mut next: usize = 0;
        while let Some((scope, string, text)) = self.templates.get(next).cloned() {
            Walker { index, scope, templates: self }.string(&string, text);
            next += 1;
        }
    }
}

/// The bytes between the braces of each hole. The last may run to the end.
fn holes(text: &str) -> Vec<Range<usize>> {
    let (mut holes, mut at): (Vec<Range<usize>>, usize) = (Vec::new(), 0);
    while let Some(start) = text[at..].find('{').map(|brace| at + brace + 1) {
        at = start + 1;
        if !text[start..].starts_with('{') {
            at = text[start..].find('}').map_or(text.len(), |length| start + length);
            holes.push(start..at);
        }
    }
    holes
}

/// The text of the hole that the beginning of a string ends in, if it does.
pub fn open_hole(beginning: &str) -> Option<&str> {
    holes(beginning).pop().filter(|hole| hole.end == beginning.len()).map(|hole| &beginning[hole])
}

fn part(string: &Span, bytes: Range<usize>) -> Span {
    string.source().span(string.range().start + bytes.start..string.range().start + bytes.end)
}

/// The tokens in the holes of a string as it is written.
pub fn words_in_holes(string: &Token) -> Vec<Token> {
    let text: &str = if string.kind == TokenKind::String { string.span.text() } else { "" };
    holes(text).into_iter().flat_map(|hole| tokens(&part(&string.span, hole))).collect()
}

impl Walker<'_> {
    pub(super) fn template(&mut self, string: &Token, text: Text) {
        let written: &Span = string.span.written();
        if self.templates.seen.insert((self.scope, place(written))) {
            self.templates.templates.push((self.scope, written.clone(), text));
        }
    }

    fn string(&mut self, string: &Span, text: Text) {
        let mut start: usize = 0;
        for hole in holes(string.text()) {
            self.text(string, start..hole.start, text);
            start = hole.end;
            self.hole(&tokens(&part(string, hole)), text);
        }
        self.text(string, start..string.text().len(), text);
    }

    fn hole(&mut self, words: &[Token], text: Text) {
        let (is_rule, family) = (self.index.scopes[self.scope].is_rule, self.index.scopes[self.scope].parent);
        let content: &[Token] = words.split(|sign| sign.is(":")).next().unwrap_or_default();
        if is_rule && content.first().is_some_and(|first| !first.is(".")) {
            self.expression(content);
        }
        for word in content {
            // What a variable stands for is a part of this template.
            for value in self.values(family, word) {
                match (value.kind, words.len()) {
                    (TokenKind::String, _) => self.template(&value, text),
                    (_, 1) => self.word(&value, text),
                    _ if is_rule => self.expression(&[value]),
                    _ => {}
                }
            }
        }
    }

    /// The tokens that a word stands for if it is a variable, with those of outer variables among them.
    fn values(&mut self, family: Option<usize>, word: &Token) -> Vec<Token> {
        let Some(scope) = self.index.variable(family, word).and_then(|variable| variable.scope) else {
            return Vec::new();
        };
        if !self.templates.seen.insert((self.scope, place(&word.span))) {
            return Vec::new();
        }
        let (outer, mut values) =
            (self.index.scopes[scope].parent, self.index.scopes[scope].variables[&word.text].clone());
        let inherited: Vec<Token> = values.iter().flat_map(|value| self.values(outer, value)).collect();
        values.extend(inherited);
        values
    }

    fn word(&mut self, word: &Token, text: Text) {
        self.refer(if text == Text::Tree { &[Kind::Operator] } else { &[Kind::Register] }, word);
    }

    /// Looks at each word that is not a mnemonic, a suffix, or a piece of a longer word that a hole completes.
    fn text(&mut self, string: &Span, bytes: Range<usize>, text: Text) {
        let whole: &str = string.text();
        let mut at: usize = bytes.start;
        while let Some(start) = whole[at..bytes.end].find(in_name).map(|gap| at + gap) {
            let before: &str = &whole[..start];
            if before.ends_with('\\') && whole[start..].starts_with(['n', 'r', 't']) {
                at = start + 1;
                continue;
            }
            at = whole[start..bytes.end].find(|c| !in_name(c)).map_or(bytes.end, |length| start + length);
            let after: &str = &whole[at..];
            let is_piece: bool = before.ends_with(['.', '}']) || after.starts_with('{');
            let is_mnemonic: bool = before.trim_end() == "\"" && after.starts_with([' ', '\t', '\\', '.']);
            let is_meant: bool = match text {
                Text::Assembly => !is_mnemonic,
                Text::Directives => before.ends_with(['%', '$']),
                Text::Tree => true,
            };
            if is_meant && !is_piece {
                let span: Span = part(string, start..at);
                // Outside a hole, a family's variables are plain words.
                let kind: Kind = if text == Text::Tree { Kind::Operator } else { Kind::Register };
                if let Some(name) = self.index.find(&[kind], &span.text().into()) {
                    let word: Token = Token { kind: TokenKind::Name, text: name.text.clone(), span };
                    self.index.add(name, &word, super::Role::Uses);
                }
            }
        }
    }
}
