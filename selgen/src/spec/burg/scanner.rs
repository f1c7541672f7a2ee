//! The characters of an iburg, lburg or burg file: blanks, comments, names, numbers and C text.

use crate::grammar::token::word;
use crate::spec::Parsed;
use nom::character::complete::digit1;
use selgen_source::{Diagnostic, Source, Span, describe_char, in_name, unclosed_quote};

const PREPROCESSOR: [&str; 9] = ["if", "ifdef", "ifndef", "elif", "else", "endif", "define", "undef", "include"];

pub struct Scanner<'a> {
    source: &'a Source,
    pub at: usize,
}

/// The length of the comment that `text` starts with. One that is never closed takes the rest.
pub fn comment(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        Some(text.find('\n').unwrap_or(text.len()))
    } else {
        text.strip_prefix("/*").map(|inside| inside.find("*/").map_or(text.len(), |end| end + 4))
    }
}

/// Where the `%}` is that ends a block of C. For iburg and lburg it is alone on its line, even in a
/// comment. For burg it is anywhere outside comments and quotes.
fn block_length(text: &str) -> Option<usize> {
    let (mut start, mut in_comment): (usize, bool) = (0, false);
    for line in text.split_inclusive('\n') {
        let (bytes, mut at, mut quote): (&[u8], usize, Option<u8>) = (line.as_bytes(), 0, None);
        in_comment &= line.trim() != "%}";
        while at < bytes.len() {
            let length: usize;
            (length, in_comment, quote) = match (&bytes[at..], quote) {
                ([b'*', b'/', ..], _) if in_comment => (2, false, None),
                _ if in_comment => (1, true, None),
                ([b'%', b'}', ..], None) => return Some(start + at),
                ([b'/', b'*', ..], None) => (2, true, None),
                ([b'/', b'/', ..], None) => break,
                ([open @ (b'"' | b'\''), ..], None) => (1, false, Some(*open)),
                ([b'\\', ..], Some(_)) => (2, false, quote),
                ([close, ..], Some(open)) if *close == open => (1, false, None),
                _ => (1, false, quote),
            };
            at += length;
        }
        start += line.len();
    }
    None
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source) -> Scanner<'a> {
        Scanner { source, at: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    pub fn since(&self, start: usize) -> Span {
        self.source.span(start..self.at)
    }

    pub fn take(&mut self, length: usize) -> Span {
        self.at += length;
        self.since(self.at - length)
    }

    fn take_comment(&mut self) -> Parsed<bool> {
        let Some(length) = comment(self.rest()) else { return Ok(false) };
        let span: Span = self.take(length);
        if span.text().starts_with("/*") && !span.text()[2..].ends_with("*/") {
            return Err(Diagnostic::error("this comment has no closing `*/`").at(span));
        }
        Ok(true)
    }

    /// Some ports' own lburg takes a line that starts with `#` as a comment. One for the C preprocessor is
    /// refused, since passing over it would not do what it says.
    fn take_hash_line(&mut self) -> Parsed<bool> {
        let before: &str = self.source.text()[..self.at].trim_end_matches([' ', '\t']);
        let Some(after) = self.rest().strip_prefix('#').filter(|_| before.is_empty() || before.ends_with('\n')) else {
            return Ok(false);
        };
        if let Some((_, directive)) = word(after).ok().filter(|(_, word)| PREPROCESSOR.contains(word)) {
            let error: Diagnostic = Diagnostic::error(format!("`#{directive}` works only in C text"));
            return Err(error.at(self.take(1 + directive.len())).help("C text stands between `%{` and `%}`"));
        }
        self.skip_line();
        Ok(true)
    }

    /// Passes blanks, line ends and comments.
    pub fn skip(&mut self) -> Parsed<()> {
        loop {
            let rest: &str = self.rest();
            // Files from DOS may end in a control-Z.
            self.at += rest.len() - rest.trim_start_matches(|c: char| c == '\u{1A}' || c.is_whitespace()).len();
            if !self.rest().starts_with(['/', '#']) || !self.take_comment()? && !self.take_hash_line()? {
                return Ok(());
            }
        }
    }

    /// Passes the rest of the line and its end.
    pub fn skip_line(&mut self) {
        self.at += self.rest().find('\n').map_or(self.rest().len(), |end| end + 1);
    }

    /// Takes `text` if it comes next, on this line or a later one.
    pub fn eat(&mut self, text: &str) -> Parsed<bool> {
        let start: usize = self.at;
        self.skip()?;
        let found: bool = self.rest().starts_with(text);
        self.at = if found { self.at + text.len() } else { start };
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Whether a name comes next, on this line or a later one.
    pub fn sees_name(&self) -> bool {
        self.rest().trim_start().starts_with(|c: char| in_name(c) && !c.is_ascii_digit())
    }

    fn token(&mut self, what: &str, read: impl Fn(&str) -> Option<usize>) -> Parsed<Span> {
        let start: usize = self.at;
        self.skip()?;
        read(self.rest()).map(|length| self.take(length)).ok_or_else(|| {
            self.at = start;
            self.expected(what)
        })
    }

    pub fn name(&mut self, what: &str) -> Parsed<Span> {
        self.token(what, |rest| {
            word(rest).ok().filter(|_| !rest.starts_with(|c: char| c.is_ascii_digit())).map(|(_, name)| name.len())
        })
    }

    pub fn number(&mut self, what: &str) -> Parsed<(u32, Span)> {
        let span: Span = self.token(what, |rest| digit1::<&str, ()>(rest).ok().map(|(_, digits)| digits.len()))?;
        match span.text().parse::<i32>() {
            Ok(number) => Ok((number.unsigned_abs(), span)),
            Err(_) => Err(Diagnostic::error(format!("this number is larger than {}", i32::MAX)).at(span)),
        }
    }

    /// The text of a `%{` block, after its opening has been taken.
    pub fn block(&mut self) -> Parsed<Span> {
        let opening: Span = self.since(self.at - 2);
        if self.rest().lines().next().is_none_or(|line| line.trim().is_empty()) {
            self.skip_line();
        }
        let start: usize = self.at;
        if let Some(length) = block_length(self.rest()) {
            self.at += length + 2;
            let text: &str = self.source.text()[start..start + length].trim_end_matches([' ', '\t']);
            return Ok(self.source.span(start..start + text.len()));
        }
        self.at = self.source.text().len();
        Err(Diagnostic::error("this block has no closing `%}`").at(opening))
    }

    /// An lburg template, after its opening quote has been taken. A backslash does not protect a quote.
    pub fn template(&mut self) -> Parsed<Span> {
        let Some(end) = self.rest().find(['"', '\n']).filter(|&end| self.rest()[end..].starts_with('"')) else {
            let line: &str = self.source.text()[self.at - 1..].lines().next().unwrap_or_default();
            return Err(Diagnostic::error(unclosed_quote("template", line).1).at(self.since(self.at - 1)));
        };
        let template: Span = self.take(end);
        self.at += 1;
        Ok(template)
    }

    /// The C text up to the end of the line, without its comments.
    pub fn expression(&mut self) -> Parsed<String> {
        let mut text: String = String::new();
        let (mut quote, mut escaped): (Option<char>, bool) = (None, false);
        while let Some(c) = self.rest().chars().next().filter(|&c| c != '\n') {
            let start: usize = self.at;
            if quote.is_none() && self.take_comment()? {
                if self.since(start).text().contains('\n') {
                    break;
                }
                text.push(' ');
                continue;
            }
            quote = match quote {
                None if c == '"' || c == '\'' => Some(c),
                Some(open) if c == open && !escaped => None,
                same => same,
            };
            escaped = c == '\\' && !escaped;
            text.push(c);
            self.at += c.len_utf8();
        }
        Ok(text.trim_matches(|c: char| c.is_whitespace() || c == '\u{1A}').to_owned())
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let rest: &str = self.rest().trim_start_matches([' ', '\t']);
        let start: usize = self.source.text().len() - rest.len();
        let (found, length): (String, usize) = match (word(rest), rest.chars().next()) {
            (Ok((_, word)), _) => (format!("`{word}`"), word.len()),
            (_, None | Some('\n')) => ("the end of the line".to_owned(), 0),
            (_, Some(c)) => (describe_char(c), c.len_utf8()),
        };
        Diagnostic::error(format!("expected {what}, found {found}")).at(self.source.span(start..start + length))
    }
}
