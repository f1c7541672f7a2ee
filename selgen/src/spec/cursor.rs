//! A position in a statement's tokens.

use crate::grammar::Clause;
use crate::grammar::token::{Token, TokenKind, is_name};
use selgen_source::{Diagnostic, Span};

/// What a step of a parser gives: its result, or the first error.
pub type Parsed<T> = Result<T, Diagnostic>;

/// Advice for a token that other languages would have here.
pub(crate) fn syntax_hint(token: &Token) -> Option<&'static str> {
    let span: &Span = token.span.written();
    let written: &str = &span.source().text()[span.range().start..];
    let hints: [(&[&str], &str); 5] = [
        (&["&&", "||", "& ", "| ", "!"], "conditions are joined by `and`, `or` and `not`"),
        (&["if ", "where "], "a guard starts with `when`"),
        (&["//", "/*", "/ ", ";"], "a comment starts with `#`, and nothing ends a rule"),
        (&["["], "only an operator takes square brackets, as in `CONST[2]`"),
        (&["=>", "::="], "a rule is written `nonterminal -> pattern`"),
    ];
    hints.iter().find(|(starts, _)| starts.iter().any(|start| written.starts_with(start))).map(|(_, advice)| *advice)
}

/// A position in a list of tokens, with the steps of a recursive-descent parser. Copy it to look ahead.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    rest: &'a [Token],
    /// The last token taken, where an error about a missing one points.
    previous: &'a Token,
}

impl<'a> Cursor<'a> {
    /// A cursor over `rest`, which follows `previous`.
    pub fn after(previous: &'a Token, rest: &'a [Token]) -> Cursor<'a> {
        Cursor { rest, previous }
    }

    /// A cursor over what follows a clause's keyword.
    pub fn of(clause: &'a Clause) -> Cursor<'a> {
        Cursor::after(&clause.keyword, &clause.tokens)
    }

    /// The tokens that are still to be taken.
    pub fn rest(&self) -> &'a [Token] {
        self.rest
    }

    /// Whether all tokens have been taken.
    pub fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next token, which is not taken.
    pub fn peek(&self) -> Option<&'a Token> {
        self.rest.first()
    }

    /// The last token taken.
    pub fn previous(&self) -> &'a Token {
        self.previous
    }

    /// Whether the token that is `ahead` tokens on is this word or punctuation.
    pub fn sees(&self, ahead: usize, text: &str) -> bool {
        self.rest.get(ahead).is_some_and(|token| token.is(text))
    }

    /// Takes the next token, whatever it is.
    pub fn take(&mut self) -> Option<&'a Token> {
        (self.previous, self.rest) = self.rest.split_first()?;
        Some(self.previous)
    }

    /// Takes the next token if it is of this kind.
    pub fn take_kind(&mut self, kind: TokenKind) -> Option<&'a Token> {
        self.peek().filter(|token| token.kind == kind).and_then(|_| self.take())
    }

    /// Takes the next token if it is this word or punctuation.
    pub fn eat(&mut self, text: &str) -> bool {
        self.sees(0, text) && self.take().is_some()
    }

    /// Takes this word or punctuation, or fails.
    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected_among(&[text])) }
    }

    /// Takes a name. `what` says what it should have been, as in "a register".
    pub fn name(&mut self, what: &str) -> Parsed<&'a Token> {
        self.take_kind(TokenKind::Name).ok_or_else(|| self.expected(what))
    }

    /// Takes a name, which may be in single quotes.
    pub fn symbol(&mut self, what: &str) -> Parsed<&'a Token> {
        self.take_kind(TokenKind::Quoted).map_or_else(|| self.name(what), Ok).map_err(|error| match self.peek() {
            _ if braced_name(self.rest()).is_some() => error,
            Some(sign) if sign.kind == TokenKind::Punctuation && !"(),:/".contains(&*sign.text) => {
                error.help(format!("an operator that is not a word goes in single quotes: `'{}'`", sign.text))
            }
            _ => error,
        })
    }

    /// Takes a string in double quotes.
    pub fn string(&mut self, what: &str) -> Parsed<&'a Token> {
        self.take_kind(TokenKind::String).ok_or_else(|| self.expected(what))
    }

    /// Takes a number, with its sign if it has one.
    pub fn integer(&mut self, what: &str) -> Parsed<i128> {
        let sign: i128 = if self.eat("-") { -1 } else { 1 };
        let value: Option<i128> = self.take_kind(TokenKind::Integer).and_then(Token::integer);
        value.map(|value| sign * value).ok_or_else(|| self.expected(what))
    }

    /// Takes items with commas between them, up to and with `close`.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items: Vec<T> = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.sees(0, close) && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    /// Fails unless all tokens have been taken.
    pub fn finish(&self) -> Parsed<()> {
        self.peek().map_or(Ok(()), |token| Err(token.error(format!("unexpected `{}`", token.written()))))
    }

    /// The place of the next token, or the end of the last.
    pub fn span(&self) -> Span {
        let end: usize = self.previous.span.range().end;
        self.peek().map_or_else(|| self.previous.span.moved(end..end), |token| token.span.clone())
    }

    /// The error that one of these words, phrases or signs should come next.
    pub fn expected_among(&self, choices: &[&str]) -> Diagnostic {
        let listed: String = match choices {
            [others @ .., last] if !others.is_empty() => format!("`{}` or `{last}`", others.join("`, `")),
            _ => format!("`{}`", choices.concat()),
        };
        self.offer(self.expected(&listed), choices)
    }

    /// Adds to an error at the next token that these could stand there, and which of them it is close to.
    pub fn offer(&self, error: Diagnostic, choices: &[&str]) -> Diagnostic {
        let firsts = choices.iter().filter_map(|choice| choice.split(' ').next());
        let words: Vec<&str> = firsts.filter(|word| is_name(word)).collect();
        match self.peek().filter(|next| next.kind == TokenKind::Name && !words.contains(&&*next.text)) {
            Some(next) => error.suggest(&next.text, &words).wanting(&words),
            None => error.wanting(&words),
        }
    }

    /// The error that `what` should come next.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let error: Diagnostic = Diagnostic::error(match self.peek() {
            Some(token) => format!("expected {what}, found `{}`", token.written()),
            None => format!("expected {what} after `{}`", self.previous.written()),
        })
        .at(self.span());
        if braced_name(self.rest()).is_some() {
            return error.help("braces mark a variable only in what is indented under its `for`");
        }
        error.help_if(self.peek().and_then(syntax_hint))
    }
}

/// The name in the `{name}` that `tokens` start with.
pub(crate) fn braced_name(tokens: &[Token]) -> Option<&Token> {
    match tokens {
        [open, name, close, ..] if open.is("{") && name.kind == TokenKind::Name && close.is("}") => Some(name),
        _ => None,
    }
}
