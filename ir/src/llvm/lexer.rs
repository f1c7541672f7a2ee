//! The tokens of LLVM IR. Line ends are white space, as they are to LLVM.

use super::{Failure, Outcome, invalid};
use selgen_source::shorten;
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// `%name`
    Local,
    /// `@name`
    Global,
    /// `!name`
    Metadata,
    /// `$name`
    Comdat,
    /// `#0`, or a debug record such as `#dbg_value`
    Group,
    /// `name:`
    Label,
    Number,
    String,
    /// `c"…"`
    Bytes,
    /// Any other character.
    Mark,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'s> {
    pub kind: Kind,
    /// Without its sigil, its quotes or its colon, and with its escapes.
    pub text: &'s str,
    pub at: usize,
}

#[derive(Clone, Copy)]
pub struct Lexer<'s> {
    text: &'s str,
    /// Where the current token ends.
    next: usize,
    pub token: Token<'s>,
}

fn in_name(byte: u8) -> bool {
    static TABLE: [bool; 256] = {
        let (mut table, mut byte): ([bool; 256], u8) = ([false; 256], 0);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'$' | b'.' | b'_');
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

/// The bytes of a string or a quoted name.
pub fn unescape(text: &str) -> Vec<u8> {
    let (raw, mut bytes) = (selgen_source::encode(text), Vec::<u8>::with_capacity(text.len()));
    let mut rest: &[u8] = &raw;
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    loop {
        let (byte, length): (u8, usize) = match *rest {
            [] => return bytes,
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', high, low, ..] if let Some((high, low)) = digit(high).zip(digit(low)) => (high << 4 | low, 3),
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

pub fn unescape_text(text: &str) -> String {
    if text.contains('\\') { selgen_source::decode_utf8(&unescape(text)) } else { text.to_owned() }
}

/// A name that is the same however its characters are escaped.
pub fn canonical(name: &str) -> Cow<'_, str> {
    if name.contains('\\') { unescape_text(name).into() } else { name.into() }
}

impl<'s> Lexer<'s> {
    pub fn new(text: &'s str, at: usize) -> Lexer<'s> {
        let mut lexer: Lexer<'s> = Lexer { text, next: at, token: Token { kind: Kind::End, text: "", at } };
        lexer.advance();
        lexer
    }

    /// Where the current token ends.
    pub fn end(&self) -> usize {
        self.next
    }

    /// How many bytes follow the current token.
    pub fn rest(&self) -> usize {
        self.text.len() - self.next
    }

    /// Goes on to the next token, and returns the one that was current.
    pub fn advance(&mut self) -> Token<'s> {
        let bytes: &[u8] = self.text.as_bytes();
        let mut at: usize = self.next + usize::from(bytes.get(self.next) == Some(&b' '));
        while let Some(&byte) = bytes.get(at) {
            match byte {
                _ if byte > b';' => break,
                b';' => at = self.find(b'\n', at).unwrap_or(bytes.len()),
                b'/' if bytes.get(at + 1) == Some(&b'*') => {
                    at = self.text[at + 2..].find("*/").map_or(bytes.len(), |length| at + length + 4);
                }
                _ if byte.is_ascii_whitespace() => at += 1,
                _ => break,
            }
        }
        let (kind, text): (Kind, &'s str) = self.scan(at);
        std::mem::replace(&mut self.token, Token { kind, text, at })
    }

    fn find(&self, byte: u8, from: usize) -> Option<usize> {
        memchr::memchr(byte, &self.text.as_bytes()[from..]).map(|length| from + length)
    }

    fn scan(&mut self, at: usize) -> (Kind, &'s str) {
        let bytes: &[u8] = self.text.as_bytes();
        self.next = at;
        let Some(&first) = bytes.get(at) else { return (Kind::End, "") };
        let (kind, start): (Kind, usize) = match first {
            b'%' => (Kind::Local, at + 1),
            b'@' => (Kind::Global, at + 1),
            b'$' => (Kind::Comdat, at + 1),
            b'#' => (Kind::Group, at + 1),
            b'!' if bytes.get(at + 1) != Some(&b'"') => (Kind::Metadata, at + 1),
            b'c' if bytes.get(at + 1) == Some(&b'"') => (Kind::Bytes, at + 1),
            b'"' => (Kind::String, at),
            b'0'..=b'9' | b'-' | b'+' => (Kind::Number, at),
            _ => (Kind::Word, at),
        };
        let text: &'s str = if bytes.get(start) == Some(&b'"')
            && let Some(end) = self.find(b'"', start + 1)
        {
            self.next = end + 1;
            let inner: &'s str = &self.text[start + 1..end];
            let is_name: bool = matches!(kind, Kind::Local | Kind::Global) || bytes.get(self.next) == Some(&b':');
            // `%"0"` has a name, and is not the value with the number 0.
            if is_name && inner.parse::<u32>().is_ok() { &self.text[start..=end] } else { inner }
        } else {
            let continues = |&&byte: &&u8| in_name(byte) || byte == b'+' && kind == Kind::Number;
            self.next = start + bytes[start..].iter().take_while(continues).count();
            if self.next == start {
                self.next = self.text.ceil_char_boundary(at + 1);
                return (Kind::Mark, &self.text[at..self.next]);
            }
            &self.text[start..self.next]
        };
        if bytes.get(self.next) == Some(&b':') && matches!(kind, Kind::Word | Kind::Number | Kind::String) {
            self.next += 1;
            return (Kind::Label, text);
        } else if kind == Kind::Comdat && bytes.get(self.next) == Some(&b':') {
            self.next += 1;
            return (Kind::Label, &self.text[at..self.next - 1]);
        }
        (kind, text)
    }

    /// The first byte of the token after the current one, if at most a blank comes between them.
    pub fn next_byte(&self) -> Option<u8> {
        let rest: &[u8] = &self.text.as_bytes()[self.next..];
        rest.strip_prefix(b" ").unwrap_or(rest).first().copied()
    }

    /// The token after the current one.
    pub fn peek(&self) -> Token<'s> {
        Lexer::new(self.text, self.next).token
    }

    /// Whether the current token is this word or mark.
    #[inline]
    pub fn is(&self, text: &str) -> bool {
        self.token.text == text && matches!(self.token.kind, Kind::Word | Kind::Mark)
    }

    #[inline]
    pub fn eat(&mut self, text: &str) -> bool {
        let is_there: bool = self.is(text);
        if is_there {
            self.advance();
        }
        is_there
    }

    pub fn expect(&mut self, text: &str) -> Outcome {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Takes a token of this kind, which `what` describes.
    pub fn take(&mut self, kind: Kind, what: &str) -> Outcome<&'s str> {
        if self.token.kind == kind { Ok(self.advance().text) } else { Err(self.expected(what)) }
    }

    pub fn number<T: std::str::FromStr>(&mut self, what: &str) -> Outcome<T> {
        let number: Option<T> = self.token.text.parse().ok().filter(|_| self.token.kind == Kind::Number);
        number.ok_or_else(|| self.expected(what)).inspect(|_| _ = self.advance())
    }

    pub fn expected(&self, what: &str) -> Box<Failure> {
        let found: String = match self.token.kind {
            Kind::End => "nothing more".to_owned(),
            _ => format!("`{}`", shorten(&self.text[self.token.at..self.next])),
        };
        self.error(format!("expected {what}, but found {found}"))
    }

    /// An error at the current token.
    pub fn error(&self, message: impl Into<String>) -> Box<Failure> {
        invalid(message).at(self.token.at, None)
    }

    pub fn is_open(&self) -> bool {
        self.token.kind == Kind::Mark && matches!(self.token.text, "(" | "[" | "{")
    }

    /// The partner of the current `{`, found from one brace or quote to the next. Most of a module is between such. It gives up
    /// at a `/` outside a string, which may start a comment.
    fn closing_brace(&self) -> Option<usize> {
        let (bytes, mut at, mut depth): (&[u8], usize, usize) = (self.text.as_bytes(), self.next, 1);
        loop {
            let length: usize = memchr::memchr3(b'{', b'}', b'"', &bytes[at..])?;
            let passed: &[u8] =
                Some(&bytes[at..at + length]).filter(|passed| memchr::memchr(b'/', passed).is_none())?;
            let is_in_comment: bool = memchr::memrchr2(b';', b'\n', passed).is_some_and(|last| passed[last] == b';');
            at += length;
            match bytes[at] {
                _ if is_in_comment => at = self.find(b'\n', at)?,
                b'"' => at = self.find(b'"', at + 1)?,
                b'{' => depth += 1,
                _ if depth == 1 => return Some(at),
                _ => depth -= 1,
            }
            at += 1;
        }
    }

    /// If the current token is an opening bracket, skips all up to its partner and that too. It makes no tokens.
    pub fn skip_brackets(&mut self) -> Outcome {
        if !self.is_open() {
            return Ok(());
        }
        let (bytes, mut at, mut depth): (&[u8], usize, usize) = (self.text.as_bytes(), self.next, 1);
        // Both ways count only braces inside a brace, so that the quick one never looks past where the other ends.
        let is_brace: bool = self.is("{");
        if let Some(end) = is_brace.then(|| self.closing_brace()).flatten() {
            (at, depth) = (end + 1, 0);
        }
        while depth > 0 {
            match bytes.get(at) {
                None => return Err(self.error(format!("this `{}` is never closed", self.token.text))),
                Some(b'(' | b'[' | b')' | b']') if is_brace => {}
                Some(b'(' | b'[' | b'{') => depth += 1,
                Some(b')' | b']' | b'}') => depth -= 1,
                Some(b';') => at = self.find(b'\n', at).unwrap_or(bytes.len()),
                Some(b'/') if bytes.get(at + 1) == Some(&b'*') => {
                    at = self.text[at + 2..].find("*/").map_or(bytes.len(), |length| at + length + 3);
                }
                Some(b'"') => at = self.find(b'"', at + 1).unwrap_or(bytes.len()),
                Some(_) => {}
            }
            at += 1;
        }
        self.next = at;
        self.advance();
        Ok(())
    }
}
