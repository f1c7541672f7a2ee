//! Cuts the text into tokens, which borrow from it.

use super::literal;
use selgen_source::{Diagnostic, Source, describe_char};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A keyword, or `...`.
    Word,
    /// A name after `%`.
    Temp,
    /// A name after `@`.
    Label,
    /// A name or a string after `$`.
    Symbol,
    /// A name after `:`.
    Type,
    /// With its value, modulo 2⁶⁴.
    Integer(i64),
    /// With its bits.
    Float(i64),
    String,
    /// One of `, ( ) { } = +`.
    Sign(u8),
    Newline,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'s> {
    pub kind: Kind,
    /// With its sigil and its quotes.
    pub text: &'s str,
    pub start: usize,
    /// As the module counts lines.
    pub line: u32,
}

pub struct Lexer<'s> {
    source: &'s Source,
    text: &'s str,
    at: usize,
    line: u32,
}

fn starts_name(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'.' || byte == b'_'
}

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'$')
}

impl<'s> Lexer<'s> {
    /// The file's first line gets the number that follows `after`.
    pub fn new(source: &'s Source, after: u32) -> Lexer<'s> {
        Lexer { source, text: source.text(), at: 0, line: after + 1 }
    }

    pub fn next(&mut self) -> Result<Token<'s>, Diagnostic> {
        self.skip(|byte| byte == b' ' || byte == b'\t');
        if self.byte() == Some(b'#') {
            self.skip(|byte| byte != b'\n');
        }
        let (start, line): (usize, u32) = (self.at, self.line);
        let Some(first) = self.byte() else { return Ok(Token { kind: Kind::End, text: "", start, line }) };
        self.at += 1;
        let kind: Kind = match first {
            b'\n' => {
                self.line += 1;
                Kind::Newline
            }
            b',' | b'(' | b')' | b'{' | b'}' | b'=' | b'+' => Kind::Sign(first),
            b'%' => self.name(Kind::Temp)?,
            b'@' => self.name(Kind::Label)?,
            b':' => self.name(Kind::Type)?,
            b'$' if self.byte() == Some(b'"') => {
                self.at += 1;
                self.string(start).map(|()| Kind::Symbol)?
            }
            b'$' => self.name(Kind::Symbol)?,
            b'"' => self.string(start).map(|()| Kind::String)?,
            b'-' | b'0'..=b'9' => self.integer(start)?,
            b's' | b'd' if self.byte() == Some(b'_') => self.float(start, first == b's')?,
            _ if starts_name(first) => {
                self.skip(is_in_name);
                Kind::Word
            }
            _ => {
                let found: String = self.text[start..].chars().next().map(describe_char).unwrap_or_default();
                return Err(self.error(start, format!("unexpected {found}")));
            }
        };
        Ok(Token { kind, text: &self.text[start..self.at], start, line })
    }

    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn skip(&mut self, is_skipped: impl Fn(u8) -> bool) {
        let rest: &[u8] = &self.text.as_bytes()[self.at..];
        self.at += rest.iter().position(|&byte| !is_skipped(byte)).unwrap_or(rest.len());
    }

    fn error(&self, start: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.source.span(start..self.at))
    }

    fn name(&mut self, kind: Kind) -> Result<Kind, Diagnostic> {
        if !self.byte().is_some_and(starts_name) {
            return Err(self.error(self.at - 1, "a name must follow this, and start with a letter, `.` or `_`"));
        }
        self.skip(is_in_name);
        Ok(kind)
    }

    fn string(&mut self, start: usize) -> Result<(), Diagnostic> {
        let mut is_escaped: bool = false;
        while let Some(byte) = self.byte() {
            self.at += 1;
            self.line += u32::from(byte == b'\n');
            if byte == b'"' && !is_escaped {
                return Ok(());
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
        Err(Diagnostic::error("this string has no closing quote").at(self.source.span(start..start + 1)))
    }

    fn integer(&mut self, start: usize) -> Result<Kind, Diagnostic> {
        self.skip(|byte| byte.is_ascii_digit());
        let text: &str = &self.text[start..self.at];
        let digits: &str = text.strip_prefix('-').unwrap_or(text);
        if digits.is_empty() || matches!(self.byte(), Some(b'x' | b'X' | b'.')) {
            self.skip(is_in_name);
            let error: Diagnostic = self.error(start, "expected a decimal integer");
            return Err(error.help("a float is written as `s_1.5` or `d_1.5`"));
        }
        let value: i64 =
            digits.bytes().fold(0, |sum: i64, digit| sum.wrapping_mul(10).wrapping_add((digit - b'0').into()));
        Ok(Kind::Integer(if digits.len() < text.len() { value.wrapping_neg() } else { value }))
    }

    fn float(&mut self, start: usize, is_single: bool) -> Result<Kind, Diagnostic> {
        self.at += 1;
        self.skip(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'+' | b'-'));
        let bits: Option<u64> = literal::float(&self.text[start + 2..self.at], is_single);
        bits.map(|bits| Kind::Float(bits as i64)).ok_or_else(|| self.error(start, "this is no floating-point number"))
    }
}
