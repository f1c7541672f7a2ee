//! The names in `syntax` declarations: their rules and tokens, the names of parts, and what their trees use of the spec.

use super::{Index, Kind, Name, Role, Scope, is_word};
use rustc_hash::FxHashSet;
use selgen::spec::survey::{Statement, bracket};
use selgen::spec::{Token, TokenKind};
use selgen_source::Span;
use selgen_syntax::{Declaration, Kind as Form, declarations};
use std::sync::Arc;

pub const PARTS: &[Kind] = &[Kind::SyntaxRule, Kind::Token];

/// As much of an alternative as has been read.
#[derive(Default)]
pub struct Alternative {
    /// Among [`Index::scopes`], once it has a label.
    scope: Option<usize>,
    pub labels: FxHashSet<Arc<str>>,
    /// The rules and tokens among its parts that have no label.
    pub unlabelled: FxHashSet<Arc<str>>,
    /// After its `=>`, how many brackets are open.
    pub depth: Option<isize>,
    pub is_in_values: bool,
}

/// Calls `visit` on each word of a rule's alternatives, with its place among `tokens`. Gives the alternative that they end in.
pub fn walk(tokens: &[Token], mut visit: impl FnMut(&mut Alternative, usize)) -> Alternative {
    let (mut outer, mut current): (Vec<Alternative>, Alternative) = Default::default();
    for (at, token) in tokens.iter().enumerate().skip(2) {
        match current.depth {
            _ if is_word(token) => {
                if current.depth.is_none() && tokens.get(at + 1).is_some_and(|next| next.is(":")) {
                    current.labels.insert(token.text.clone());
                } else if current.depth.is_none() && ![":", "&", "!"].iter().any(|sign| tokens[at - 1].is(sign)) {
                    current.unlabelled.insert(token.text.clone());
                }
                visit(&mut current, at);
            }
            _ if token.is("|") || token.is("/") => current = Alternative::default(),
            None | Some(0) if token.is(")") => current = outer.pop().unwrap_or_default(),
            None if token.is("(") => outer.push(std::mem::take(&mut current)),
            None if token.is("=>") => current.depth = Some(0),
            Some(depth) if bracket(token) != 0 => {
                (current.depth, current.is_in_values) = (Some((depth + bracket(token)).max(0)), token.is("["));
            }
            _ => {}
        }
    }
    current
}

impl Index {
    pub(super) fn syntax(&mut self, statements: &[Statement]) {
        let lines: Vec<Span> = statements.iter().flat_map(|statement| &statement.syntax).cloned().collect();
        let all: Vec<Declaration> = declarations(&lines);
        for (declaration, name) in all.iter().filter_map(|each| Some((each, each.name()?))) {
            let kind: Kind = if declaration.kind == Form::Rule { Kind::SyntaxRule } else { Kind::Token };
            self.globals.insert(Name::global(kind, &name.text));
            self.add(Name::global(kind, &name.text), name, Role::Declares);
        }
        for Declaration { kind, tokens, pattern, .. } in &all {
            let (first, last): (&Span, &Span) = (&tokens[0].span, &tokens[tokens.len() - 1].span);
            let end: usize = last.range().end.max(pattern.as_ref().map_or(0, |pattern| pattern.range().end + 1));
            // A declaration may go on in the `syntax` block of another file.
            let is_in_one_file: bool = first.source().name() == last.source().name();
            let span: Span = if is_in_one_file { first.moved(first.range().start..end) } else { first.clone() };
            self.scopes.push(Scope::new(span, false, None));
            match kind {
                Form::Rule => _ = walk(tokens, |alternative, at| self.syntax_word(alternative, tokens, at)),
                Form::Stray => {}
                _ => self.keywords.push(first.clone()),
            }
            match (kind, &tokens[..]) {
                (Form::Start, [_, name]) => self.use_global(PARTS, name),
                (Form::Token, [.., arrow, payload]) if arrow.is("=>") => self.keywords.push(payload.span.clone()),
                _ => {}
            }
        }
    }

    fn use_global(&mut self, kinds: &[Kind], word: &Token) {
        if let Some(name) = self.find(kinds, &word.text) {
            self.add(name, word, Role::Uses);
        }
    }

    fn syntax_word(&mut self, alternative: &mut Alternative, tokens: &[Token], at: usize) {
        let word: &Token = &tokens[at];
        let is_followed = |sign: &str| tokens.get(at + 1).is_some_and(|next| next.is(sign));
        let is_bare: bool = word.kind == TokenKind::Name && !["(", "[", "="].into_iter().any(is_followed);
        let role: Role = match alternative.depth {
            None if is_followed(":") => Role::Declares,
            None => return self.use_global(PARTS, word),
            _ if is_bare && alternative.labels.contains(&word.text) => Role::Uses,
            _ if is_bare && alternative.unlabelled.contains(&word.text) => return self.use_global(PARTS, word),
            _ if !alternative.is_in_values => return self.use_global(&[Kind::Operator], word),
            _ => return self.use_global(&[if is_followed("=") { Kind::Attribute } else { Kind::Variant }], word),
        };
        let scope: usize = *alternative.scope.get_or_insert_with(|| {
            self.scopes.push(Scope::new(word.span.clone(), false, None));
            self.scopes.len() - 1
        });
        self.add(Name { kind: Kind::Operand, text: word.text.clone(), scope: Some(scope) }, word, role);
    }
}
