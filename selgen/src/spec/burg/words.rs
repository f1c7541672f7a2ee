//! The words of an iburg or lburg file, whatever is wrong with it.

use super::scanner::Scanner;
use crate::grammar::token::{Token, TokenKind, word};
use selgen_source::{Source, Span};

/// The names, numbers, templates and signs outside comments and C text. A directive such as `%term` is one sign.
pub fn words(source: &Source) -> Vec<Token> {
    let mut scanner: Scanner<'_> = Scanner::new(source);
    let (mut words, mut sections): (Vec<Token>, usize) = (Vec::new(), 0);
    while sections < 2 {
        if scanner.skip().is_err() {
            scanner.skip_line();
            continue;
        }
        let (start, rest): (usize, &str) = (scanner.at, scanner.rest());
        let length_of_word = |text: &str| word(text).map_or(0, |(_, word)| word.len());
        let (kind, length): (TokenKind, usize) = match rest.chars().next() {
            None => break,
            Some('%') if rest.starts_with("%%") || rest.starts_with("%{") => (TokenKind::Punctuation, 2),
            Some('%') => (TokenKind::Punctuation, 1 + length_of_word(&rest[1..])),
            Some('"') => (TokenKind::String, 1),
            Some('0'..='9') => (TokenKind::Integer, length_of_word(rest)),
            Some(sign) if length_of_word(rest) == 0 => (TokenKind::Punctuation, sign.len_utf8()),
            Some(_) => (TokenKind::Name, length_of_word(rest)),
        };
        scanner.at += length;
        if kind == TokenKind::String {
            _ = scanner.template();
        }
        let span: Span = scanner.since(start);
        match span.text() {
            "%%" => sections += 1,
            "%{" => _ = scanner.block(),
            _ if kind == TokenKind::String => _ = scanner.expression(),
            _ => {}
        }
        words.push(Token { kind, text: span.text().into(), span });
    }
    words
}
