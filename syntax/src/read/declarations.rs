//! From lines to declarations. Apart from regular expressions and `=>`, the tokens are those of the rest of a spec.

use selgen::spec::{Parsed, Token, TokenKind, lex};
use selgen::{Diagnostic, Span};
use selgen_source::MOST_ERRORS;
use std::ops::Range;

/// What a declaration is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// `name = ALTERNATIVES`
    Rule,
    /// `token NAME = /REGEX/`
    Token,
    /// `skip /REGEX/`
    Skip,
    /// `start name`
    Start,
    /// None of those. It has been reported.
    Stray,
}

/// One declaration of a `syntax` block, with the lines that continue it.
pub struct Declaration {
    /// What it is.
    pub kind: Kind,
    /// Without the regular expression. Never empty.
    pub tokens: Vec<Token>,
    /// What stands between the slashes.
    pub pattern: Option<Span>,
    /// A fault in it has been reported. Its name still counts, so that its uses aren't blamed too.
    pub is_broken: bool,
}

impl Declaration {
    /// The name that it defines.
    pub fn name(&self) -> Option<&Token> {
        match self.kind {
            Kind::Rule => self.tokens.first(),
            Kind::Token => self.tokens.get(1),
            _ => None,
        }
    }
}

/// A line that does not start like a declaration continues the one above.
pub fn split(lines: &[Span], errors: &mut Vec<Diagnostic>) -> Vec<Declaration> {
    let mut declarations: Vec<Declaration> = Vec::new();
    for line in lines {
        if errors.len() >= MOST_ERRORS {
            break;
        }
        let (mut tokens, mut pattern): (Vec<Token>, Option<Span>) = (Vec::new(), None);
        let is_broken: bool = lex_line(line, &mut tokens, &mut pattern).map_err(|error| errors.push(error)).is_err();
        let mut tokens: Vec<Token> = with_arrows(tokens);
        // After these, `name =` is an attribute.
        let is_in_brackets = |above: &Declaration| above.tokens.last().is_some_and(|last| last.is("[") || last.is(","));
        let kind: Kind = match &tokens[..] {
            [] => continue,
            [word, name, sign, ..] if word.is("token") && name.kind == TokenKind::Name && sign.is("=") => Kind::Token,
            [word, ..] if word.is("skip") && pattern.is_some() => Kind::Skip,
            [word, name] if word.is("start") && name.kind == TokenKind::Name => Kind::Start,
            [name, sign, ..] if name.kind == TokenKind::Name && sign.is("=") => {
                if declarations.last().is_some_and(is_in_brackets) { Kind::Stray } else { Kind::Rule }
            }
            _ => Kind::Stray,
        };
        match declarations.last_mut() {
            Some(above) if kind == Kind::Stray => {
                above.tokens.append(&mut tokens);
                above.is_broken |= is_broken;
            }
            _ => {
                if kind == Kind::Stray && !is_broken {
                    let error = tokens[0].error(format!("expected a syntax rule, found `{}`", tokens[0].written()));
                    errors.push(
                        error.help("write `name = parts => tree`, `token NAME = /…/`, `skip /…/` or `start name`"),
                    );
                }
                declarations.push(Declaration { kind, tokens, pattern, is_broken });
            }
        }
    }
    declarations
}

fn lex_line(line: &Span, tokens: &mut Vec<Token>, pattern: &mut Option<Span>) -> Parsed<()> {
    let (text, end): (&str, usize) = (line.source().text(), line.range().end);
    let mut from: usize = line.range().start;
    // A regular expression can only come after the first token or after the third.
    for most in [1, 3, usize::MAX] {
        let place = |bytes: Range<usize>| line.moved(from + bytes.start..from + bytes.end);
        lex(&text[from..end], &place, most, tokens)?;
        from = tokens.last().map_or(from, |last| last.span.range().end.max(from));
        let rest: &str = text[from..end].trim_start();
        let is_due: bool = match &tokens[..] {
            [word] => word.is("skip"),
            [word, _, sign] => word.is("token") && sign.is("="),
            _ => false,
        };
        if is_due && pattern.is_none() && rest.starts_with('/') {
            let open: usize = end - rest.len();
            let unclosed = || Diagnostic::error("this regular expression has no closing `/`").at(line.moved(open..end));
            let close: usize = open + closing_slash(rest).ok_or_else(unclosed)?;
            (*pattern, from) = (Some(line.moved(open + 1..close)), close + 1);
        }
    }
    Ok(())
}

/// The slash that closes the one that `text` starts with. Those after a backslash or in square brackets don't.
fn closing_slash(text: &str) -> Option<usize> {
    let (mut chars, mut is_in_class) = (text.char_indices().skip(1), false);
    loop {
        match chars.next()? {
            (_, '\\') => _ = chars.next(),
            (_, sign @ ('[' | ']')) => is_in_class = sign == '[',
            (at, '/') if !is_in_class => return Some(at),
            _ => {}
        }
    }
}

/// Joins each `=` with a `>` that touches it.
fn with_arrows(mut tokens: Vec<Token>) -> Vec<Token> {
    tokens.dedup_by(|next, last| {
        let is_arrow: bool = last.is("=") && next.is(">") && last.span.range().end == next.span.range().start;
        if is_arrow {
            (last.text, last.span) = ("=>".into(), last.span.to(&next.span));
        }
        is_arrow
    });
    tokens
}
