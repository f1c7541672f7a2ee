//! The tokens of the native syntax. None spans lines, and no word is reserved.

use super::Real;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::recognize;
use nom::sequence::delimited;
use nom::{IResult, Parser};
use selgen_source::{Diagnostic, Span, describe_char, in_name, is_no_break_space, raw_byte, unclosed_quote};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// The lexical class of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A word that does not start with a digit.
    Name,
    /// `'+'`
    Quoted,
    /// Unsigned. [`Token::integer`] gives its value.
    Integer,
    /// An unsigned float, such as `1.5` or `2.0e-3f32`.
    Real,
    /// `"text"`
    String,
    /// One sign, or an operator of several such as `->` or `..=`.
    Punctuation,
}

/// One token of a spec.
#[derive(Clone, Debug)]
pub struct Token {
    /// Its lexical class.
    pub kind: TokenKind,
    /// Without quotes, with escapes resolved, and with a family's variables replaced.
    pub text: Arc<str>,
    /// Where it stands, and in which row of a family.
    pub span: Span,
}

impl Token {
    /// Whether it is this word or this punctuation.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.kind, TokenKind::Name | TokenKind::Punctuation) && *self.text == *text
    }

    /// Its value, if it is an integer.
    pub fn integer(&self) -> Option<i128> {
        if self.kind == TokenKind::Integer { integer(&self.text) } else { None }
    }

    /// As it stands in the file, or in a family's row if it is a variable's value.
    pub fn written(&self) -> &str {
        self.span.written().text()
    }

    /// An error at this token.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span.clone())
    }
}

/// Whether `text` is a name that needs no quotes.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(in_name)
}

/// The value of decimal, `0x` or `0b` digits, if it is at most 2^64.
pub fn integer(text: &str) -> Option<i128> {
    let (digits, radix): (&str, u32) = match text.get(..2) {
        Some("0x" | "0X") => (&text[2..], 16),
        Some("0b" | "0B") => (&text[2..], 2),
        _ => (text, 10),
    };
    let digits: Cow<'_, str> = if digits.contains('_') { digits.replace('_', "").into() } else { digits.into() };
    i128::from_str_radix(&digits, radix).ok().filter(|value| (0..=1 << 64).contains(value))
}

pub fn word(input: &str) -> IResult<&str, &str> {
    take_while1(in_name).parse(input)
}

fn quoted(input: &str) -> IResult<&str, &str> {
    delimited(char('\''), take_till(|c| c == '\''), char('\'')).parse(input)
}

fn punctuation(input: &str) -> IResult<&str, &str> {
    let long =
        alt((tag("->"), tag("..="), tag(".."), tag("=="), tag("!="), tag("<="), tag(">="), tag("<<"), tag(">>")));
    alt((long, tag("→").map(|_| "->"), recognize(satisfy(|c| c.is_ascii_punctuation())))).parse(input)
}

/// A fault in a line: the bytes concerned, counted from where lexing began, and the cause.
pub type Fault = (Range<usize>, String);

const UNKNOWN_ESCAPE: &str = r#"unknown escape: a string has `\n`, `\r`, `\t`, `\\` and `\"`"#;

/// Reads the double-quoted string that `input` starts with, and gives what follows it.
pub fn string(input: &str) -> Result<(&str, String), Fault> {
    let mut text: String = String::new();
    let mut chars = input.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        text.push(match c {
            '"' => return Ok((&input[at + 1..], text)),
            '\\' => match chars.next() {
                Some((_, 'n')) => '\n',
                Some((_, 'r')) => '\r',
                Some((_, 't')) => '\t',
                Some((_, c @ ('\\' | '"'))) => c,
                _ => return Err((at..at + 2, UNKNOWN_ESCAPE.to_owned())),
            },
            _ if raw_byte(c).is_some() => return Err((at..at + 1, format!("unexpected {}", describe_char(c)))),
            _ => c,
        });
    }
    Err(unclosed("string", input))
}

fn unclosed(what: &str, input: &str) -> Fault {
    let (curly, cause): (Option<usize>, String) = unclosed_quote(what, input);
    (curly.map_or(0..input.len(), |at| at..at + 1), cause)
}

fn token(input: &str, first: char) -> Result<(&str, TokenKind, Arc<str>), Fault> {
    if first == '"' {
        // A template that was pasted from a document must not hand its no-break spaces to the assembler.
        let spaced = |text: String| if text.is_ascii() { text } else { text.replace(is_no_break_space, " ") };
        string(input).map(|(rest, text)| (rest, TokenKind::String, spaced(text).into()))
    } else if first == '\'' {
        let (rest, text) = quoted(input).map_err(|_| unclosed("name", input))?;
        Ok((rest, TokenKind::Quoted, text.into()))
    } else if let Some((length, value)) = Real::scan(input) {
        value.ok_or_else(|| (0..length, format!("`{}` is too large for its type", &input[..length])))?;
        Ok((&input[length..], TokenKind::Real, input[..length].into()))
    } else if let Ok((rest, text)) = word(input) {
        if !first.is_ascii_digit() {
            return Ok((rest, TokenKind::Name, text.into()));
        }
        integer(text).ok_or_else(|| (0..text.len(), format!("`{text}` is not a number from 0 to 2^64")))?;
        Ok((rest, TokenKind::Integer, text.into()))
    } else {
        let (rest, text) = punctuation(input).map_err(|_| (0..1, format!("unexpected {}", describe_char(first))))?;
        Ok((rest, TokenKind::Punctuation, text.into()))
    }
}

/// Appends the tokens of `text`, up to a comment, the first fault or `most` tokens. `place` locates bytes of `text`.
pub fn lex(
    text: &str,
    place: &impl Fn(Range<usize>) -> Span,
    most: usize,
    tokens: &mut Vec<Token>,
) -> Result<(), Diagnostic> {
    let mut rest: &str = text.trim_start();
    while let Some(first) = rest.chars().next().filter(|&c| c != '#' && tokens.len() < most) {
        let start: usize = text.len() - rest.len();
        let (after, kind, lexeme) = token(rest, first)
            .map_err(|(bytes, cause)| Diagnostic::error(cause).at(place(start + bytes.start..start + bytes.end)))?;
        tokens.push(Token { kind, text: lexeme, span: place(start..text.len() - after.len()) });
        rest = after.trim_start();
    }
    Ok(())
}
