//! Leader's tokens.

use super::Errors;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};
use selgen_source::{describe_char, encode, unclosed_quote};

/// Where something is written. Cheaper than a `Span`, which is made from it only for an error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub start: u32,
    pub end: u32,
    pub line: u32,
}

impl Place {
    pub fn to(self, last: Place) -> Place {
        Place { end: last.end, ..self }
    }
}

macro_rules! words {
    ($($word:ident $text:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Word {
            $($word,)*
        }

        impl Word {
            pub const TEXTS: &[&str] = &[$($text),*];

            fn from_lower_case(text: &str) -> Option<Word> {
                // As numbers, the keywords are found by a binary search.
                #[allow(non_upper_case_globals)]
                mod packed {
                    $(pub const $word: u64 = super::pack($text);)*
                }
                match pack(text) {
                    $(packed::$word if text.len() == $text.len() => Some(Word::$word),)*
                    _ => None,
                }
            }
        }
    };
}

/// The last eight bytes of a word. No keyword is longer.
const fn pack(text: &str) -> u64 {
    let (mut packed, mut rest): (u64, &[u8]) = (0, text.as_bytes());
    while let [first, others @ ..] = rest {
        (packed, rest) = (packed << 8 | *first as u64, others);
    }
    packed
}

words! {
    Program "program" Var "var" Type "type" Procbody "procbody" Export "export" Extern "extern" Begin "begin"
    End "end" Int "int" Char "char" Bool "bool" Real "real" Ptr "ptr" Arr "arr" Rec "rec" Proc "proc" Ref "ref"
    Void "void" Par "par" Fil "fil" Ind "ind" Deref "deref" Icall "icall" Vcall "vcall" True "true" False "false"
    Nil "nil" Addr "addr" Procval "procval" To "to" Neg "neg" Abs "abs" Not "not" Plus "plus" Mi "mi" Mul "mul"
    Div "div" Mod "mod" And "and" Or "or" Xor "xor" Shl "shl" Shr "shr" Eq "eq" Ne "ne" Lt "lt" Le "le" Gt "gt"
    Ge "ge" Assign "assign" Result "result" Return "return" If "if" Else "else" While "while" Repeat "repeat"
    Until "until" For "for" Loop "loop" Exit "exit" Case "case" Of "of" Write "write" New "new" Dispose "dispose"
    Dots "..."
}

impl std::fmt::Display for Word {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Word::TEXTS[*self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Word(Word),
    /// Without its quotes.
    Name(&'a str),
    /// Without its quotes, and with its escapes as written.
    String(&'a str),
    Int(i32),
    Real(f64),
    /// A word that is no keyword.
    Unknown(&'a str),
    /// Text that is no token. It has been reported.
    Bad,
    EndOfFile,
}

/// Hands out the tokens of a text one by one.
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    line: u32,
    /// Whether a string may hold a line end.
    long_strings: bool,
    /// Whether one did.
    pub saw_long_string: bool,
}

type Scan<'a> = IResult<&'a str, &'a str, ()>;

fn word(input: &str) -> Scan<'_> {
    alt((take_while1(|c: char| c.is_alphanumeric() || c == '_'), tag("..."))).parse(input)
}

fn number(input: &str) -> Scan<'_> {
    let whole = recognize((opt(char('-')), digit1, opt((char('.'), opt(digit1)))));
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1);
    recognize((alt((whole, recognize((tag("-."), digit1)))), opt(exponent))).parse(input)
}

/// What clings to the end of a number, and so spoils it.
fn suffix(input: &str) -> Scan<'_> {
    take_while(|c: char| c.is_alphanumeric() || c == '_' || c == '.')(input)
}

/// The text between the quotes of the name that `input` starts with.
fn name(input: &str) -> Option<&str> {
    let length: usize = input.bytes().skip(1).position(|byte| byte == b'\'' || byte == b'\n')?;
    (input.as_bytes()[1 + length] == b'\'').then(|| &input[1..=length])
}

/// The bytes that a string's text stands for.
pub fn unescape(text: &str) -> Vec<u8> {
    let mut plain: String = String::with_capacity(text.len());
    let mut chars: std::str::Chars<'_> = text.chars();
    while let Some(c) = chars.next() {
        plain.push(if c == '\\' { chars.next().and_then(escape).unwrap_or(c) } else { c });
    }
    encode(&plain).into_owned()
}

fn escape(c: char) -> Option<char> {
    match c {
        'n' => Some('\n'),
        't' => Some('\t'),
        '\\' | '"' => Some(c),
        _ => None,
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, long_strings: bool) -> Lexer<'a> {
        Lexer { text, at: 0, line: 1, long_strings, saw_long_string: false }
    }

    /// The place of the next `length` bytes.
    fn place(&self, length: usize) -> Place {
        Place { start: self.at as u32, end: (self.at + length) as u32, line: self.line }
    }

    /// Skips white space and comments. Most of a file is that and keywords, so this goes by bytes.
    fn skip_blanks(&mut self) {
        loop {
            self.at += match self.text.as_bytes().get(self.at) {
                Some(b' ') => 1,
                Some(b'\n') => {
                    self.line += 1;
                    1
                }
                Some(b'#') => self.text[self.at..].find('\n').unwrap_or(self.text.len() - self.at),
                Some(b'!'..=b'~') | None => return,
                Some(_) => match self.text[self.at..].chars().next().filter(|c| c.is_whitespace()) {
                    Some(blank) => blank.len_utf8(),
                    None => return,
                },
            };
        }
    }

    pub fn next(&mut self, errors: &mut Errors) -> (Token<'a>, Place) {
        let after_last: Place = self.place(0);
        self.skip_blanks();
        let rest: &'a str = &self.text[self.at..];
        let letters: usize = rest.bytes().take_while(u8::is_ascii_lowercase).count();
        if matches!(rest.as_bytes().get(letters), Some(b' ' | b'\n'))
            && let Some(word) = Word::from_lower_case(&rest[..letters])
        {
            let place: Place = self.place(letters);
            self.at += letters;
            return (Token::Word(word), place);
        }
        let Some(first) = rest.chars().next() else { return (Token::EndOfFile, after_last) };
        let (token, length): (Token<'a>, usize) = if first == '"' {
            self.string(rest, errors)
        } else if first == '\'' {
            match name(rest) {
                Some(text) => (Token::Name(text), text.len() + 2),
                None => self.unclosed("name", rest, errors),
            }
        } else if let digits = rest.bytes().take_while(u8::is_ascii_digit).count()
            && matches!(rest.as_bytes().get(digits), Some(b' ' | b'\n'))
            && let Ok(value) = rest[..digits].parse()
        {
            (Token::Int(value), digits)
        } else if !first.is_ascii_alphabetic()
            && let Ok((after, text)) = number(rest)
        {
            self.number(text, suffix(after).map_or(0, |(_, suffix)| suffix.len()), errors)
        } else if let Ok((_, text)) = word(rest) {
            (Word::from_lower_case(&text.to_ascii_lowercase()).map_or(Token::Unknown(text), Token::Word), text.len())
        } else {
            errors.add(self.place(first.len_utf8()), format!("unexpected {}", describe_char(first)));
            (Token::Bad, rest.find(char::is_whitespace).unwrap_or(rest.len()))
        };
        let place: Place = self.place(length);
        if first == '"' {
            self.line += rest[..length].matches('\n').count() as u32;
        }
        self.at += length;
        (token, place)
    }

    fn number(&self, text: &str, suffix: usize, errors: &mut Errors) -> (Token<'a>, usize) {
        let place: Place = self.place(text.len() + suffix);
        let token: Token<'a> = if suffix > 0 {
            errors.add(place, "this is not a decimal number");
            Token::Bad
        } else if text.contains(['.', 'e', 'E']) {
            Token::Real(text.parse().expect("the scanner takes only what Rust reads as a real"))
        } else {
            Token::Int(text.parse().unwrap_or_else(|_| {
                errors.help(place, "this number does not fit an `int`", "an `int` is from -2147483648 to 2147483647");
                if text.starts_with('-') { i32::MIN } else { i32::MAX }
            }))
        };
        (token, text.len() + suffix)
    }

    fn string(&mut self, rest: &'a str, errors: &mut Errors) -> (Token<'a>, usize) {
        let mut escaped: bool = false;
        for (at, c) in rest.char_indices().skip(1) {
            match c {
                '\n' if !self.long_strings => break,
                _ if escaped && escape(c).is_none() => {
                    let place: Place = Place { start: (self.at + at - 1) as u32, ..self.place(at + c.len_utf8()) };
                    errors.help(place, "unknown escape in a string", r#"the escapes are \n, \t, \\ and \""#);
                }
                '\n' => self.saw_long_string = true,
                '"' if !escaped => return (Token::String(&rest[1..at]), at + 1),
                _ => {}
            }
            escaped = c == '\\' && !escaped;
        }
        self.unclosed("string", rest, errors)
    }

    fn unclosed(&self, what: &str, rest: &str, errors: &mut Errors) -> (Token<'a>, usize) {
        let length: usize = rest.find('\n').unwrap_or(rest.len());
        errors.add(self.place(length), unclosed_quote(what, &rest[..length]).1);
        (Token::Bad, length)
    }
}
