//! The names that declarations bring in and use.

use super::templates::Text;
use super::{Kind, Mention, Name, Role, Spelling, Walker, is_word};
use selgen::spec::survey::{Statement, bracket};
use selgen::spec::{Cursor, Token, TokenKind, registers};
use selgen_source::Span;

const REGISTERS: &[Kind] = &[Kind::Register, Kind::Set];

fn is_at(tokens: &[Token], at: usize, text: &str) -> bool {
    tokens.get(at).is_some_and(|token| token.is(text))
}

/// What stands before and after the first `=`.
fn sides(tokens: &[Token]) -> (&[Token], &[Token]) {
    tokens.iter().position(|token| token.is("=")).map_or((tokens, &[]), |at| (&tokens[..at], &tokens[at + 1..]))
}

impl Walker<'_> {
    /// Finds the names that hold for the whole spec.
    pub(super) fn declare(&mut self, statement: &Statement) {
        if statement.is_rule() {
            let head: &[Token] = statement.tokens.split(|token| token.is("->")).next().unwrap_or_default();
            if let Some(left) = head.last().filter(|left| self.index.find(&[Kind::Operator], &left.text).is_none()) {
                self.define(Kind::Nonterminal, left, Role::Derives);
            }
            return;
        }
        let rest: &[Token] = &statement.tokens[1..];
        let (left, right): (&[Token], &[Token]) = sides(rest);
        let mut declare = |kind: Kind, tokens: &[Token], count: usize| {
            tokens.iter().take(count).for_each(|token| self.define(kind, token, Role::Declares));
        };
        match &*statement.tokens[0].text {
            "nonterminal" => declare(Kind::Nonterminal, left, usize::MAX),
            "const" => declare(Kind::Constant, left, 1),
            "guard" => declare(Kind::Guard, left, 1),
            "host" => declare(Kind::Guard, rest.get(1..).unwrap_or_default(), 1),
            "enum" => {
                declare(Kind::Enum, left, 1);
                declare(Kind::Variant, right, usize::MAX);
            }
            "registers" => {
                declare(Kind::Set, left, 1);
                self.registers(right, true);
            }
            "op" => self.operators(rest),
            _ => {}
        }
    }

    fn operators(&mut self, tokens: &[Token]) {
        let mut open: Option<&str> = None;
        for (at, token) in tokens.iter().enumerate() {
            let is_followed = |sign: &str| is_at(tokens, at + 1, sign);
            match open {
                _ if bracket(token) != 0 => open = (bracket(token) > 0).then_some(&token.text),
                Some("[") if is_followed(":") => {
                    let is_new: bool = self.index.find(&[Kind::Attribute], &token.text).is_none();
                    self.define(Kind::Attribute, token, if is_new { Role::Declares } else { Role::Uses });
                }
                Some("(") if token.is("flags") && tokens.get(at + 1).is_some_and(is_word) => self.keyword(token),
                Some("(") if is_word(token) => {
                    self.index.arities.insert(token.text.clone(), 1);
                    self.define(Kind::Operator, token, Role::Declares);
                }
                None if token.is("gives") && is_followed("(") => self.keyword(token),
                None if is_word(token) => {
                    let arity: Option<i128> = tokens.get(at + 2).and_then(Token::integer).filter(|_| is_followed("/"));
                    let list: usize = is_at(tokens, at + 3, "..").into();
                    self.index
                        .arities
                        .extend(arity.map(|arity| (token.text.clone(), usize::from(arity as u16) + list)));
                    self.define(Kind::Operator, token, Role::Declares);
                }
                _ => {}
            }
        }
    }

    /// Finds the uses of names.
    pub(super) fn resolve(&mut self, statement: &Statement) {
        if statement.is_rule() {
            return self.rule(&statement.tokens);
        }
        let (word, rest): (&Token, &[Token]) = (&statement.tokens[0], &statement.tokens[1..]);
        let (left, right): (&[Token], &[Token]) = sides(rest);
        self.keyword(word);
        match &*word.text {
            "enum" => {}
            "op" => {
                for pair in rest.windows(2).filter(|pair| pair[0].is(":")) {
                    self.refer_or_keyword(&[Kind::Enum], &pair[1..]);
                }
            }
            "commutative" | "leaf" | "unsupported" => {
                rest.iter().for_each(|name| _ = self.refer(&[Kind::Operator], name))
            }
            "start" => rest.iter().for_each(|name| _ = self.refer(&[Kind::Nonterminal], name)),
            "value" => {
                left.iter().for_each(|name| _ = self.refer(&[Kind::Operator], name));
                let (kind, name): (&[Token], &[Token]) = right.split_at(right.len().saturating_sub(1));
                self.refer_or_keyword(&[], kind);
                self.refer_or_keyword(&[Kind::Nonterminal], name);
            }
            "const" | "guard" => {
                left.iter().skip(1).for_each(|parameter| self.operand(parameter));
                self.expression(right);
            }
            "host" => {
                self.refer_or_keyword(&[], &rest[..rest.len().min(1)]);
                rest.iter().skip(2).for_each(|parameter| self.operand(parameter));
            }
            "registers" => self.refer_or_keyword(&[], right.rsplit(|token| token.is(",")).next().unwrap_or_default()),
            "nonterminal" => self.target_words(word, right),
            _ => self.target_words(word, rest),
        }
    }

    fn refer_or_keyword(&mut self, kinds: &[Kind], tokens: &[Token]) {
        for token in tokens {
            if !self.refer(kinds, token) {
                self.keyword(token);
            }
        }
    }

    /// A declaration of the target part is keywords, strings and lists of registers. A register may be spelt like a
    /// keyword, so a list is known by the word before it.
    fn target_words(&mut self, word: &Token, tokens: &[Token]) {
        let is_about = |text: &str| is_at(tokens, 0, text);
        let starts_list = |before: &Token| match &*word.text {
            "preserved" | "reserved" | "spare" => std::ptr::eq(before, word),
            "stack" | "frame" => before.is("pointer"),
            "interrupt" => before.is("saved"),
            "names" => before.is("of") || before.is("=") && is_about("constraint"),
            "arguments" | "result" if is_about("aggregate") || is_about("wide") || is_about("complex") => false,
            "arguments" | "result" | "variadic" | "static" | "return" | "nonterminal" => {
                before.is("in") || before.is("then") && word.is("result")
            }
            _ => false,
        };
        let mut at: usize = 0;
        while let Some(token) = tokens.get(at) {
            let before: &Token = at.checked_sub(1).map_or(word, |at| &tokens[at]);
            let end: usize = if word.is("stack") { at + 1 } else { tokens.len() };
            let listed: usize = if starts_list(before) { self.registers(&tokens[at..end], false) } else { 0 };
            let is_name: bool = word.is("routine") || word.is("names") && tokens[..at].iter().any(|sign| sign.is("="));
            match token.kind {
                TokenKind::String if word.is("routine") || word.is("interrupt") => self.template(token, Text::Assembly),
                TokenKind::String if word.is("spell") => self.template(token, Text::Directives),
                _ if listed == 0 && !is_name => self.keyword(token),
                _ => {}
            }
            at += listed.max(1);
        }
    }

    /// Takes the list of registers that `tokens` start with, and gives its length. In a set's declaration, the names that
    /// are new become registers.
    pub(super) fn registers(&mut self, tokens: &[Token], declares: bool) -> usize {
        let (mut at, mut depth): (usize, isize) = (0, 0);
        while let Some(token) = tokens.get(at) {
            let is_range: bool = is_at(tokens, at + 1, "..") && tokens.get(at + 2).is_some_and(is_word);
            if is_word(token) && is_range {
                self.range(&tokens[at..at + 3], declares);
                at += 2;
            } else if is_word(token) {
                if !self.refer(REGISTERS, token) && declares && depth == 0 {
                    self.define(Kind::Register, token, Role::Declares);
                }
            } else if declares && (depth > 0 || token.is("(")) {
                depth += bracket(token);
            } else {
                break;
            }
            at += 1;
        }
        at
    }

    fn range(&mut self, tokens: &[Token], declares: bool) {
        let names: Vec<String> = registers::names(&mut Cursor::after(&tokens[0], tokens)).unwrap_or_default();
        let ends: [&Token; 2] = [&tokens[0], &tokens[2]];
        let [first, last]: [&Span; 2] = ends.map(|end| end.span.written());
        let whole: Span = first.source().span(first.to(last).range());
        let is_written: bool = selgen::spec::survey::tokens(&whole).len() == 3;
        for text in names {
            let end: Option<&Token> = ends.into_iter().find(|end| *end.text == text);
            let known: Option<Name> = self.index.find(REGISTERS, &text.as_str().into());
            let role: Role = if known.is_some() { Role::Uses } else { Role::Declares };
            let Some(name) = known.or(declares.then(|| Name::global(Kind::Register, &text.into()))) else { continue };
            self.index.globals.insert(name.clone());
            let span: Span = end.map_or_else(|| whole.clone(), |end| end.span.written().clone());
            let spelling: Spelling = if is_written { Spelling::Range(whole.clone()) } else { Spelling::Pasted };
            self.index.push(Mention { name, span, role, spelling });
        }
    }
}
