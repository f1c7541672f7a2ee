//! Makes one member of a family, by putting a row's values for the variables.
//!
//! A variable is replaced where it stands alone, with or without braces, where `{variable}` is pasted to a name, and
//! inside the holes of templates. Each token keeps both its place in the body and its row, for errors to show.

use super::cursor::{Cursor, Parsed, braced_name};
use super::family::{Row, Variables};
use super::size::Size;
use super::statement::Statement;
use crate::grammar::token::{Token, TokenKind, is_name};
use crate::grammar::{MemberValue, limits};
use selgen_source::{Diagnostic, Repetition, Span, in_name, shorten};
use std::borrow::Cow;
use std::sync::Arc;

/// What a variable stands for.
struct Value {
    tokens: Vec<(Token, Arc<Repetition>)>,
    /// The tokens run together.
    text: String,
}

impl Value {
    /// Its tokens, in place of the variable at `span`.
    fn at(&self, span: &Span) -> impl Iterator<Item = Token> {
        self.tokens.iter().map(|(part, origin)| Token {
            kind: part.kind,
            text: part.text.clone(),
            span: span.repeated(origin.clone()),
        })
    }
}

/// A family that is being expanded, at one of its rows.
struct Level<'a> {
    variables: &'a Variables<'a>,
    values: Vec<Value>,
    row: Arc<Repetition>,
}

pub struct Member<'a> {
    /// Innermost last.
    levels: Vec<Level<'a>>,
    /// The whole spec with its families multiplied out, and what the values have added so far.
    total: Size,
}

/// A rule without the `[OP, name]` after its name, and the variables in those brackets.
fn split_variables(statement: &Statement) -> Parsed<(Cow<'_, [Token]>, Vec<&Token>)> {
    let tokens: &[Token] = &statement.tokens;
    let open: Option<usize> = tokens.iter().take_while(|token| !token.is("->")).position(|token| token.is("["));
    let Some(open) = open.filter(|&open| open > 0 && statement.is_rule() && !statement.broken) else {
        return Ok((Cow::Borrowed(tokens), Vec::new()));
    };
    let mut cursor: Cursor<'_> = Cursor::after(&tokens[open], &tokens[open + 1..]);
    let variables: Vec<&Token> = cursor.list("]", |cursor| cursor.name("a variable of the family"))?;
    if !cursor.sees(0, ":") {
        return Err(cursor.expected("`:`"));
    }
    Ok((Cow::Owned([&tokens[..open], cursor.rest()].concat()), variables))
}

impl<'a> Member<'a> {
    pub fn new(total: Size) -> Member<'a> {
        Member { levels: Vec::new(), total }
    }

    /// Binds the variables of a family to one of its rows.
    pub fn enter(&mut self, variables: &'a Variables<'a>, row: &Row<'_>) -> Parsed<()> {
        let mut values: Vec<(Vec<Token>, String)> = Vec::with_capacity(row.values.len());
        let mut words: String = self.levels.last().map_or("for".to_owned(), |outer| format!("{},", outer.row.words));
        for (variable, written) in variables.iter().zip(&row.values) {
            if !self.levels.is_empty() {
                self.total.add(Size { rules: 0, ..Size::of(written) }, &row.span)?;
            }
            let tokens: Vec<Token> = self.substitute(written, true)?;
            let text: String = tokens.iter().map(|token| &*token.text).collect();
            words.extend([" ", variable, " = ", &text, ","]);
            values.push((tokens, text));
        }
        let words: Arc<str> = shorten(words.trim_end_matches(',')).into();
        let at = |place: &Span, is_value: bool| {
            Arc::new(Repetition { words: words.clone(), place: place.clone(), is_value })
        };
        let remember = |token: Token| {
            let origin: Arc<Repetition> = at(token.span.written(), true);
            (token, origin)
        };
        let values =
            values.into_iter().map(|(tokens, text)| Value { tokens: tokens.into_iter().map(remember).collect(), text });
        self.levels.push(Level { variables, values: values.collect(), row: at(&row.span, false) });
        Ok(())
    }

    pub fn leave(&mut self) {
        self.levels.pop();
    }

    /// This member's copy of a statement of the body.
    pub fn copy(&mut self, statement: &Statement) -> Parsed<Statement> {
        let (written, listed): (Cow<'_, [Token]>, Vec<&Token>) = split_variables(statement)?;
        let member = |variable: &&Token| {
            let value: &Value = self.lookup(&variable.text).ok_or_else(|| self.no_variable(variable))?;
            let is_string: bool = value.tokens[0].0.kind == TokenKind::String;
            Ok(MemberValue { variable: variable.text.to_string(), text: value.text.clone(), is_string })
        };
        let members: Vec<MemberValue> = listed.iter().map(member).collect::<Parsed<_>>()?;
        let suffix: String = self.suffix(&written);
        let bytes: usize = suffix.len() + members.iter().map(|value| value.text.len()).sum::<usize>();
        let tokens: Vec<Token> = self.substitute(&written, false)?;
        self.total.add(Size { bytes, ..Size::default() }, &statement.span)?;
        let (body, syntax) = Default::default();
        Ok(Statement { tokens, span: self.place(&statement.span), body, suffix, members, syntax, ..*statement })
    }

    fn no_variable(&self, name: &Token) -> Diagnostic {
        let known = self.levels.iter().flat_map(|level| level.variables);
        name.error(format!("`{}` is not a variable of this family", name.text)).suggest(&name.text, known)
    }

    fn place(&self, span: &Span) -> Span {
        self.levels.last().map_or_else(|| span.clone(), |level| span.repeated(level.row.clone()))
    }

    fn lookup(&self, name: &str) -> Option<&Value> {
        self.levels.iter().rev().find_map(|level| Some(&level.values[level.variables.get_index_of(name)?]))
    }

    /// For a rule whose name holds no variable, all the values that are names or numbers.
    fn suffix(&self, tokens: &[Token]) -> String {
        let named: bool = tokens.get(1).is_some_and(|token| token.is(":"));
        if !named || self.lookup(&tokens[0].text).is_some() {
            return String::new();
        }
        let parts = self.levels.iter().flat_map(|level| &level.values).map(|value| format!("_{}", value.text));
        parts.filter(|part| is_name(part)).collect()
    }

    fn substitute(&mut self, tokens: &[Token], is_value: bool) -> Parsed<Vec<Token>> {
        let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
        let (mut grown, mut at): (usize, usize) = (0, 0);
        while let Some(token) = tokens.get(at) {
            let before: usize = out.len();
            let mut taken: usize = 1;
            if let Some((count, text)) = self.paste(&tokens[at..]) {
                let span: Span = self.place(&token.span.to(&tokens[at + count - 1].span));
                out.push(Token { kind: TokenKind::Name, text: text.into(), span });
                taken = count;
            } else if token.kind == TokenKind::Name
                && let Some(value) = self.lookup(&token.text)
            {
                out.extend(value.at(&token.span));
            } else if let Some(value) = self.braced(&tokens[at..], out.last().map_or(is_value, |last| last.is("in")))? {
                out.extend(value.at(&token.span.to(&tokens[at + 2].span)));
                taken = 3;
            } else {
                let has_holes: bool = token.kind == TokenKind::String && token.text.contains('{');
                let text: Arc<str> = if has_holes { self.fill_holes(&token.text).into() } else { token.text.clone() };
                out.push(Token { kind: token.kind, text, span: self.place(&token.span) });
            }
            grown +=
                out[before..].iter().map(|new| new.text.len() + 1).sum::<usize>().saturating_sub(token.text.len() + 1);
            if grown > limits::GROWTH {
                let what: &str = "bytes that a family adds to one statement";
                return Err(limits::exceeded(what, limits::GROWTH, &self.place(&token.span)));
            }
            at += taken;
        }
        let added: Size = Size { rules: 0, tokens: out.len().saturating_sub(tokens.len()), bytes: grown };
        self.total.add(added, &tokens[0].span)?;
        Ok(out)
    }

    /// The value of the `{variable}` that `tokens` start with, unless those braces make a set of one member.
    fn braced(&self, tokens: &[Token], may_be_set: bool) -> Parsed<Option<&Value>> {
        let Some(name) = braced_name(tokens) else { return Ok(None) };
        let value: Option<&Value> = self.lookup(&name.text);
        let holds_set: bool = value.is_some_and(|value| value.tokens[0].0.is("{"));
        let goes_on: bool = tokens.get(3).is_some_and(|next| next.kind == TokenKind::Punctuation && !next.is(")"));
        if may_be_set && !holds_set && !goes_on {
            return Ok(None);
        }
        value.map(Some).ok_or_else(|| self.no_variable(name))
    }

    /// The name made by words and `{variable}`s that touch, such as `LOAD{T}`, and how many tokens make it.
    fn paste(&self, tokens: &[Token]) -> Option<(usize, String)> {
        if !tokens.iter().take(2).any(|token| token.is("{")) {
            return None;
        }
        let touches =
            |at: usize| tokens.get(at).is_some_and(|next| tokens[at - 1].span.range().end == next.span.range().start);
        let (mut count, mut parts, mut text): (usize, usize, String) = (0, 0, String::new());
        while (count == 0 || touches(count)) && (parts < 2 || text.len() <= tokens[0].text.len() + limits::GROWTH) {
            match &tokens[count..] {
                [open, name, close, ..] if open.is("{") && close.is("}") => {
                    let Some(value) = self.lookup(&name.text) else { break };
                    text += &value.text;
                    count += 3;
                }
                [word, ..] if matches!(word.kind, TokenKind::Name | TokenKind::Integer) && !word.is("in") => {
                    text += &word.text;
                    count += 1;
                }
                _ => break,
            }
            parts += 1;
        }
        (parts > 1 && count > parts).then_some((count, text))
    }

    /// `{variable}` becomes the value's text. In any other hole, the value takes the variable's place. It stops early
    /// if the text grows past the limit.
    fn fill_holes(&self, template: &str) -> String {
        let mut out: String = String::with_capacity(template.len());
        let mut rest: &str = template;
        let has_room = |out: &String| out.len() <= template.len() + limits::GROWTH;
        while let Some((text, inside)) = rest.split_once('{').filter(|_| has_room(&out)) {
            out += text;
            if let Some(after) = inside.strip_prefix('{') {
                out += "{{";
                rest = after;
                continue;
            }
            let Some((hole, after)) = inside.split_once('}') else { return format!("{out}{{{inside}") };
            rest = after;
            if let Some(value) = self.lookup(hole.trim()) {
                out += &value.text;
                continue;
            }
            out.push('{');
            for piece in hole.split_inclusive(|c: char| !in_name(c)) {
                let word: &str = piece.trim_end_matches(|c: char| !in_name(c));
                match self.lookup(word).filter(|_| has_room(&out)) {
                    Some(Value { tokens, text }) if tokens.len() == 1 => out += text,
                    Some(Value { text, .. }) => out.extend(["(", text, ")"]),
                    None => out += word,
                }
                out += &piece[word.len()..];
            }
            out.push('}');
        }
        out + rest
    }
}
