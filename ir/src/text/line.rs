//! The tokens on one line of IR.

use super::{continues_name, starts_name};
use crate::Type;
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while};
use nom::character::complete::{char, digit1, hex_digit1, one_of, satisfy};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};
use selgen_source::{Diagnostic, Source, Span, decode_utf8, describe_char, encode, shorten, unclosed_quote};
use std::borrow::Cow;

pub type Parsed<T> = Result<T, Diagnostic>;

/// A position on a line, which is always at the start of a token or at the line's end.
#[derive(Clone, Copy)]
pub struct Line<'s> {
    source: &'s Source,
    pub number: u32,
    at: usize,
    end: usize,
    /// The bytes of the last token that was taken.
    last: (usize, usize),
}

fn word(input: &str) -> IResult<&str, &str, ()> {
    recognize((satisfy(starts_name), take_while(continues_name))).parse(input)
}

fn number(input: &str) -> IResult<&str, &str, ()> {
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    // Not `digit0`, which `recognize` measures wrongly at the end of the input.
    let decimal = recognize((digit1, opt((char('.'), opt(digit1))), opt(exponent)));
    recognize((opt(char('-')), alt((recognize((tag_no_case("0x"), hex_digit1)), decimal)))).parse(input)
}

impl<'s> Line<'s> {
    /// The lines that hold more than blanks and a comment.
    pub fn all(source: &'s Source) -> impl Iterator<Item = Line<'s>> {
        let mut start: usize = 0;
        let lines = source.text().split('\n').zip(1..).map(move |(text, number)| {
            let mut line: Line<'s> = Line { source, number, at: start, end: start + text.len(), last: (start, start) };
            start += text.len() + 1;
            line.take(0);
            line
        });
        lines.filter(|line| !line.rest().is_empty())
    }

    fn rest(&self) -> &'s str {
        &self.source.text()[self.at..self.end]
    }

    fn take(&mut self, length: usize) -> &'s str {
        let (token, after): (&str, &str) = self.rest().split_at(length);
        self.last = (self.at, self.at + length);
        let after: &str = after.trim_start();
        self.at = if after.starts_with('#') { self.end } else { self.end - after.len() };
        token
    }

    /// The rest of the line.
    pub fn span(&self) -> Span {
        self.source.span(self.at..self.end)
    }

    /// An error at the last token.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.source.span(self.last.0..self.last.1))
    }

    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let (found, length): (String, usize) =
            match (word(self.rest()).or(number(self.rest())), self.rest().chars().next()) {
                (Ok((_, text)), _) => (format!("`{}`", shorten(text)), text.len()),
                (_, Some(c)) => (describe_char(c), 1),
                (_, None) => ("the end of the line".to_owned(), 0),
            };
        Diagnostic::error(format!("expected {wanted}, found {found}")).at(self.source.span(self.at..self.at + length))
    }

    pub fn peek_word(&self) -> Option<&'s str> {
        word(self.rest()).ok().map(|(_, text)| text)
    }

    pub fn sees_name(&self) -> bool {
        self.rest().starts_with(|c: char| starts_name(c) || c == '"')
    }

    /// Whether a whole word, or punctuation, comes next.
    pub fn sees(&self, token: &str) -> bool {
        let Some(after) = self.rest().strip_prefix(token) else { return false };
        !token.starts_with(starts_name) || token.contains('-') || !after.starts_with(continues_name)
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found: bool = self.sees(token);
        if found {
            self.take(token.len());
        }
        found
    }

    /// Takes a keyword only if another word follows it. Anywhere else it is a name like any other.
    pub fn eat_before_word(&mut self, keyword: &str) -> bool {
        let mut ahead: Line<'s> = *self;
        ahead.eat(keyword) && ahead.peek_word().is_some() && self.eat(keyword)
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Takes the word that names one of `choices`.
    pub fn choice<T: Copy>(&mut self, choices: &[T], name: fn(T) -> &'static str) -> Parsed<T> {
        choices.iter().copied().find(|&choice| self.eat(name(choice))).ok_or_else(|| {
            let names: Vec<String> = choices.iter().map(|&choice| format!("`{}`", name(choice))).collect();
            self.expected(&format!("one of {}", names.join(", ")))
        })
    }

    pub fn name(&mut self) -> Parsed<Cow<'s, str>> {
        match self.peek_word() {
            Some(text) => Ok(self.take(text.len()).into()),
            None if self.sees("\"") => Ok(decode_utf8(&self.string()?).into()),
            None => Err(self.expected("a name")),
        }
    }

    /// Takes a name and the token `then`, if both come next. Also gives the position after the name, for an error.
    pub fn name_before(&mut self, then: &str) -> Option<(Cow<'s, str>, Line<'s>)> {
        if !self.sees_name() {
            return None;
        }
        let mut ahead: Line<'s> = *self;
        let name: Cow<'s, str> = ahead.name().ok()?;
        let at: Line<'s> = ahead;
        if !ahead.eat(then) {
            return None;
        }
        *self = ahead;
        Some((name, at))
    }

    pub fn string(&mut self) -> Parsed<Vec<u8>> {
        let Some(mut rest) = self.rest().strip_prefix('"') else { return Err(self.expected("a string")) };
        let mut bytes: Vec<u8> = Vec::new();
        while let Some(stop) = rest.find(['"', '\\']) {
            bytes.extend_from_slice(&encode(&rest[..stop]));
            rest = &rest[stop..];
            let hex = || u8::from_str_radix(rest.get(2..4).filter(|digits| !digits.starts_with('+'))?, 16).ok();
            let (byte, length): (u8, usize) = match (rest.as_bytes(), hex()) {
                ([b'"', ..], _) => {
                    self.take(self.rest().len() - rest.len() + 1);
                    return Ok(bytes);
                }
                ([_, b'n', ..], _) => (b'\n', 2),
                ([_, b't', ..], _) => (b'\t', 2),
                ([_, byte @ (b'"' | b'\\'), ..], _) => (*byte, 2),
                ([_, b'x', ..], Some(byte)) => (byte, 4),
                _ => {
                    let at: usize = self.end - rest.len();
                    let error: Diagnostic =
                        Diagnostic::error("unknown escape in a string").at(self.source.span(at..at + 1));
                    return Err(error.help(r#"the escapes are \n, \t, \\, \" and \x with two hexadecimal digits"#));
                }
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
        Err(Diagnostic::error(unclosed_quote("string", self.rest()).1).at(self.span()))
    }

    pub fn sees_number(&self) -> bool {
        number(self.rest()).is_ok()
    }

    pub fn sees_real(&self) -> bool {
        number(self.rest()).is_ok_and(|(_, text)| text.contains(['.', 'e', 'E']) && !text.contains(['x', 'X']))
    }

    fn numeral(&mut self) -> Parsed<&'s str> {
        let Ok((_, text)) = number(self.rest()) else { return Err(self.expected("a number")) };
        Ok(self.take(text.len()))
    }

    fn real<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        self.numeral()?.parse().map_err(|_| self.error("this is no real"))
    }

    /// Takes a whole number, in decimal or in hexadecimal.
    pub fn number<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        let what: &str = if self.sees_real() { "a whole number is needed here" } else { "this number is out of range" };
        let text: &str = self.numeral()?;
        let value: Option<i128> = match text.split_once(['x', 'X']) {
            Some(("-0", digits)) => i128::from_str_radix(digits, 16).ok().map(|value| -value),
            Some((_, digits)) => i128::from_str_radix(digits, 16).ok(),
            None => text.parse().ok(),
        };
        value.and_then(|value| value.try_into().ok()).ok_or_else(|| self.error(what))
    }

    /// Takes a constant, and gives its payload. A whole number, with or without a sign, is an integer or a float's bits.
    pub fn constant(&mut self, ty: Type) -> Parsed<i64> {
        if ty == Type::Real32 && self.sees_real() {
            return self.real::<f32>().map(|real| real.to_bits().into());
        } else if ty == Type::Real && self.sees_real() {
            return self.real::<f64>().map(|real| real.to_bits() as i64);
        }
        let value: i128 = self.number()?;
        if !(i128::from(ty.least())..1 << ty.bits()).contains(&value) {
            return Err(self.error(format!("{value} does not fit {} `{ty}`", if ty.is_float() { "a" } else { "an" })));
        }
        Ok(if ty.is_float() { ty.unsigned(value as i64) as i64 } else { ty.signed(value as i64) })
    }

    /// Takes an address, which may be written signed or unsigned.
    pub fn address(&mut self) -> Parsed<i64> {
        let mut unsigned: Line<'s> = *self;
        let Ok(address) = unsigned.number::<u64>() else { return self.number() };
        *self = unsigned;
        Ok(address as i64)
    }

    /// Takes an item between two tokens.
    pub fn between<T>(&mut self, open: &str, item: impl FnOnce(&mut Line<'s>) -> Parsed<T>, close: &str) -> Parsed<T> {
        self.expect(open)?;
        let item: T = item(self)?;
        self.expect(close).map(|()| item)
    }

    /// Takes `KEYWORD NUMBER`.
    pub fn field(&mut self, keyword: &str) -> Parsed<u32> {
        self.expect(keyword)?;
        self.number()
    }

    /// Takes items in parentheses, with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Line<'s>) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let mut items: Vec<T> = Vec::new();
        while !self.eat(")") {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn is_over(&self) -> bool {
        self.rest().is_empty() || self.sees("@")
    }

    /// Takes the end of the line, and returns the source line that it gives, or else its own number.
    pub fn finish(&mut self) -> Parsed<u32> {
        let line: u32 = if self.eat("@") { self.number()? } else { self.number };
        if self.rest().is_empty() { Ok(line) } else { Err(self.expected("the end of the line")) }
    }
}
