//! Reads a template: text with `{holes}` in it. `{{` and `}}` are plain braces.

use super::Reader;
use super::cursor::{Cursor, Parsed};
use super::expression::Scope;
use crate::grammar::token::{Token, TokenKind, lex};
use crate::grammar::{Expr, Hole, PatternNode, Piece, Slot, Symbol, Template, limits};
use indexmap::IndexSet;
use selgen_source::{Diagnostic, Span};
use std::ops::Range;

const PLAIN_BRACE: &str = "write `{{` or `}}` for a plain brace";

pub(super) fn template(
    reader: &Reader<'_>,
    pattern: &[PatternNode],
    scratch: &IndexSet<String>,
    token: &Token,
) -> Parsed<Template> {
    let text: &str = &token.text;
    let verbatim: bool = token.span.text().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) == Some(text);
    // Escapes and families move the text, and then only the whole string can be pointed at.
    let place = |bytes: Range<usize>| {
        let start: usize = token.span.range().start + 1;
        if verbatim { token.span.moved(start + bytes.start..start + bytes.end) } else { token.span.clone() }
    };
    let mut pieces: Vec<Piece> = Vec::new();
    let mut plain: String = String::new();
    let mut at: usize = 0;
    while let Some(brace) = text[at..].find(['{', '}']).map(|found| at + found) {
        plain += &text[at..brace];
        if text[brace..].starts_with("{{") || text[brace..].starts_with("}}") {
            plain += &text[brace..=brace];
            at = brace + 2;
            continue;
        }
        let Some(length @ 1..) = text[brace..].find('}') else {
            return Err(Diagnostic::error("this brace has no partner").at(place(brace..brace + 1)).help(PLAIN_BRACE));
        };
        let close: usize = brace + length;
        let inside: &str = &text[brace + 1..close];
        let (content, format): (&str, Option<String>) = inside
            .split_once(':')
            .map_or((inside, None), |(content, format)| (content, Some(format.trim().to_owned())));
        let span: Span = place(brace..close + 1);
        let mut tokens: Vec<Token> = Vec::new();
        lex(content, &|bytes| place(brace + 1 + bytes.start..brace + 1 + bytes.end), limits::TOKENS, &mut tokens)?;
        if tokens.is_empty() || content.contains('#') {
            return Err(Diagnostic::error("expected an operand between the braces").at(span).help(PLAIN_BRACE));
        }
        if !plain.is_empty() {
            pieces.push(Piece::Text(std::mem::take(&mut plain)));
        }
        pieces.push(Piece::Hole { hole: hole(reader, pattern, scratch, &tokens)?, format, span });
        at = close + 1;
    }
    plain += &text[at..];
    if !plain.is_empty() {
        pieces.push(Piece::Text(plain));
    }
    Ok(Template { span: token.span.clone(), pieces })
}

fn hole(reader: &Reader<'_>, pattern: &[PatternNode], scratch: &IndexSet<String>, tokens: &[Token]) -> Parsed<Hole> {
    match tokens {
        [name] if name.is("out") => return Ok(Hole::Out),
        [name] if let Some(index) = scratch.get_index_of(&*name.text).filter(|_| name.kind == TokenKind::Name) => {
            return Ok(Hole::Scratch(index));
        }
        [dot, name] if dot.is(".") && matches!(name.kind, TokenKind::Name | TokenKind::Integer) => {
            return Ok(Hole::Label(name.text.to_string()));
        }
        _ => {}
    }
    let mut cursor: Cursor<'_> = Cursor::after(&tokens[0], tokens);
    let mut scope: Scope<'_, '_> = Scope::new(reader, pattern);
    scope.allows_lists = tokens.len() == 1;
    let value: Expr = scope.expression(&mut cursor)?;
    cursor.finish()?;
    Ok(match value {
        Expr::Value(node, Slot::Payload)
            if tokens.len() == 1 && matches!(pattern[node].symbol, Symbol::Nonterminal(_)) && !pattern[node].copy =>
        {
            Hole::Operand(node)
        }
        Expr::Value(node, Slot::Payload) => Hole::Payload(node),
        value => Hole::Value(value),
    })
}
