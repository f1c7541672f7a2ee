//! From lines to statements: joins the lines that continue one another.
//!
//! A line with `->` starts a rule, and a line that begins with a declaring word starts a declaration.
//! Any other line continues the statement above, if it is indented further, if it begins with a
//! template, or if a bracket is open.
//!
//! What follows `syntax`, and the lines that are indented under it, hold regular expressions. They are kept as text.

use super::cursor::{Cursor, Parsed, syntax_hint};
use super::declaration;
use super::markdown::Line;
use super::size::Size;
use crate::grammar::token::{Token, TokenKind, lex};
use crate::grammar::{MemberValue, limits};
use selgen_operators::target_words;
use selgen_source::{Diagnostic, MOST_ERRORS, Source, Span, in_name};
use std::ops::Range;

/// A rule, a declaration or a family, with the lines that continue it.
#[derive(Clone)]
pub struct Statement {
    /// Never empty.
    pub tokens: Vec<Token>,
    /// From its first token to its last.
    pub span: Span,
    /// What a `for` repeats.
    pub body: Vec<Statement>,
    /// A fault in it has been reported. Its names still count, so that their uses aren't blamed too.
    pub broken: bool,
    /// The values that tell this copy of a named rule from the others of its family.
    pub suffix: String,
    /// The variables that its name lists, as in `binary[OP]:`, with their values.
    pub members: Vec<MemberValue>,
    /// The column of its first token, from 0.
    pub indent: usize,
    /// If it is a `syntax` declaration, its lines after that word.
    pub syntax: Vec<Span>,
}

impl Statement {
    /// Whether it is a rule.
    pub fn is_rule(&self) -> bool {
        starts_rule(&self.tokens)
    }

    /// Whether it is a declaration that starts with `word`.
    pub fn declares(&self, word: &str) -> bool {
        self.tokens[0].is(word) && !self.is_rule()
    }

    /// A cursor over what follows the first token.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::after(&self.tokens[0], &self.tokens[1..])
    }

    /// Whether it is neither a rule nor a declaration.
    pub fn is_stray(&self) -> bool {
        !self.is_rule() && !is_declaring_word(&self.tokens[0]) && self.syntax.is_empty()
    }
}

pub fn starts_rule(tokens: &[Token]) -> bool {
    // `[name:] lhs ->`, where a family may paste a name together from `{variable}` parts.
    let Some(arrow) = tokens.iter().position(|token| token.is("->")) else { return false };
    let declaring: bool = is_declaring_word(&tokens[0])
        && tokens.get(1).is_some_and(|next| next.kind != TokenKind::Punctuation || next.is("("));
    arrow == 0 || !declaring
}

/// The words that start a declaration.
pub fn declaring_words() -> impl Iterator<Item = &'static str> {
    ["for", "include"].iter().chain(declaration::WORDS).chain(target_words::DECLARATIONS).copied()
}

fn is_declaring_word(token: &Token) -> bool {
    declaring_words().any(|word| token.is(word))
}

fn is_soft(token: &Token) -> bool {
    target_words::SOFT_DECLARATIONS.iter().any(|word| token.is(word))
}

/// What follows `syntax`, if `line` starts with that word and could not be a rule that has it as a name.
fn after_syntax(line: &str) -> Option<&str> {
    let rest: &str = line.trim_start().strip_prefix("syntax")?;
    let is_declaration: bool = match rest.trim_start().chars().next() {
        None | Some('#') => true,
        Some(next) => in_name(next) && !rest.starts_with(next),
    };
    is_declaration.then_some(rest)
}

/// The statements of a block of lines, which it counts into `size`. It stops early if there are many errors.
pub fn join(
    source: &Source,
    lines: Vec<Line>,
    size: &mut Size,
    errors: &mut Vec<Diagnostic>,
) -> Parsed<Vec<Statement>> {
    let mut statements: Vec<Statement> = Vec::new();
    let mut brackets: isize = 0;
    for Line { bytes: line, padding } in lines {
        if errors.len() >= MOST_ERRORS {
            break;
        }
        let text: &str = &source.text()[line.clone()];
        let blanks = text.chars().take_while(|c| c.is_whitespace());
        let indent: usize = blanks.fold(padding, |column, c| if c == '\t' { column / 8 * 8 + 8 } else { column + 1 });
        let mut tokens: Vec<Token> = Vec::new();
        let place = |bytes: Range<usize>| source.span(line.start + bytes.start..line.start + bytes.end);
        let above: Option<&mut Statement> = statements.last_mut().filter(|above| indent > above.indent || brackets > 0);
        let syntax: Option<&str> = after_syntax(text).filter(|_| above.is_none());
        if let Some(above) = above.filter(|above| !above.syntax.is_empty()) {
            size.add(Size { rules: 0, tokens: 1, bytes: text.len() }, &place(0..text.len()))?;
            above.syntax.push(place(0..text.len()));
            continue;
        }
        let syntax: Vec<Span> = syntax.iter().map(|rest| place(text.len() - rest.len()..text.len())).collect();
        let text: &str = &text[..text.len() - syntax.first().map_or(0, |rest| rest.range().len())];
        let room: usize = limits::TOKENS.saturating_sub(size.tokens);
        let broken: bool = lex(text, &place, room + 1, &mut tokens).map_err(|error| errors.push(error)).is_err();
        tokens.shrink_to_fit();
        let Some(first) = tokens.first() else { continue };
        size.add(Size::of(&tokens), &first.span)?;
        // `leaf` is a likely name in a pattern, so it declares only where the line could not continue one.
        let is_operand: bool = first.is("leaf")
            && statements.last().is_some_and(|above| above.is_rule() && (indent > above.indent || brackets > 0));
        let continues: bool =
            is_soft(first) && statements.last().is_some_and(|above| indent > above.indent || brackets > 0);
        let starts: bool =
            starts_rule(&tokens) || !syntax.is_empty() || (is_declaring_word(first) && !is_operand && !continues);
        let span: Span = first.span.to(&tokens[tokens.len() - 1].span);
        let opened: isize = tokens.iter().map(bracket).sum();
        match statements.last_mut().filter(|above| above.syntax.is_empty()) {
            Some(above) if !starts && (indent > above.indent || first.kind == TokenKind::String || brackets > 0) => {
                above.tokens.append(&mut tokens);
                above.span = above.span.to(&span);
                above.broken |= broken;
                brackets += opened;
            }
            _ => {
                if !starts && !broken {
                    errors.push(stray(&tokens));
                }
                let broken: bool = broken || !starts;
                statements.push(Statement {
                    tokens,
                    span,
                    body: Vec::new(),
                    broken,
                    suffix: String::new(),
                    members: Vec::new(),
                    indent,
                    syntax,
                });
                brackets = opened;
            }
        }
    }
    Ok(statements)
}

/// How a token changes the depth of brackets.
pub fn bracket(token: &Token) -> isize {
    match (token.kind, &*token.text) {
        (TokenKind::Punctuation, "(" | "[" | "{") => 1,
        (TokenKind::Punctuation, ")" | "]" | "}") => -1,
        _ => 0,
    }
}

fn stray(tokens: &[Token]) -> Diagnostic {
    let first: &Token = &tokens[0];
    let error: Diagnostic = first.error(format!("expected a rule or a declaration, found `{}`", first.written()));
    if ["when", "cost", "tie", "and", "or"].iter().chain(target_words::CONSTRAINTS).any(|word| first.is(word)) {
        error.help("to continue the rule above, indent this line further")
    } else if let Some(advice) = syntax_hint(first) {
        error.help(advice)
    } else if tokens.get(1).is_some_and(|second| second.is("="))
        && tokens.windows(2).any(|pair| pair[0].is("=") && pair[1].is(">"))
    {
        error.help("a rule that reads text is indented under a line `syntax`")
    } else if tokens.get(1).is_some_and(|second| second.is(":") || second.is("=")) {
        error.help("a rule is written `nonterminal -> pattern`")
    } else {
        error.suggest(&first.text, declaring_words().chain(["syntax"]))
    }
}
