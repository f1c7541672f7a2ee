//! The names in a rule: in its pattern, its guard, its cost and its constraints.

use super::templates::Text;
use super::{Index, Kind, Walker, is_word};
use selgen::spec::survey::{bracket, functions, sees_part};
use selgen::spec::{Cursor, Token, TokenKind};
use std::ops::Range;

const SYMBOLS: &[Kind] = &[Kind::Operator, Kind::Nonterminal];
const CONNECTIVES: [&str; 4] = ["and", "or", "not", "in"];

fn is_at(tokens: &[Token], at: usize, text: &str) -> bool {
    tokens.get(at).is_some_and(|token| token.is(text))
}

fn starts_part(tokens: &[Token], at: usize) -> bool {
    sees_part(&Cursor::after(&tokens[at], &tokens[at..]))
}

/// Where the pattern that starts at `start` ends. A symbol or an operand may be spelt like the first word of a part.
fn pattern_end(index: &Index, tokens: &[Token], start: usize) -> usize {
    let (mut depth, mut missing): (isize, usize) = (0, 1);
    for (at, token) in tokens.iter().enumerate().skip(start) {
        let is_label: bool = is_at(tokens, at + 1, ":");
        let is_known = || {
            let is_its_label = |pair: &[Token]| pair[0].is(&token.text) && pair[1].is(":");
            index.find(SYMBOLS, &token.text).is_some() || tokens[start..at].windows(2).any(is_its_label)
        };
        let is_in_brackets: bool = depth > 0 && [",", "]", "="].iter().any(|sign| is_at(tokens, at + 1, sign));
        let is_operand = || is_label || is_in_brackets || (depth > 0 || missing > 0) && is_known();
        if starts_part(tokens, at) && (token.kind == TokenKind::String || !is_operand()) {
            return at;
        }
        if depth == 0 && is_word(token) && !is_label {
            missing = missing.saturating_sub(1) + index.arities.get(&token.text).copied().unwrap_or(0);
        } else if depth == 0 && token.is("(") {
            missing = missing.saturating_sub(index.arities.get(&tokens[at - 1].text).copied().unwrap_or(missing));
        } else if depth == 0 && token.is("|") {
            missing += 1;
        }
        depth = (depth + bracket(token)).max(0);
    }
    tokens.len()
}

/// The pattern of a rule, and then each of its parts with its first word.
fn parts(index: &Index, tokens: &[Token]) -> (Range<usize>, Vec<Range<usize>>) {
    let start: usize = tokens.iter().position(|token| token.is("->")).map_or(tokens.len(), |arrow| arrow + 1);
    let pattern: Range<usize> = start..pattern_end(index, tokens, start);
    let mut parts: Vec<Range<usize>> = Vec::new();
    for at in pattern.end..tokens.len() {
        let before: &Token = &tokens[at - 1];
        let wants_name: bool = match parts.last().map(|part| &*tokens[part.start].text) {
            _ if tokens[at].kind == TokenKind::String => false,
            Some("when" | "cost" | "tie") => {
                let is_sign: bool = before.kind == TokenKind::Punctuation && bracket(before) >= 0 && !before.is("..");
                is_sign
                    || parts.last().is_some_and(|part| part.len() == 1)
                    || CONNECTIVES.iter().any(|it| before.is(it))
            }
            _ => ["=", ":"].iter().any(|sign| before.is(sign) || is_at(tokens, at + 1, sign)),
        };
        match parts.last_mut() {
            Some(part) if wants_name || !starts_part(tokens, at) => part.end += 1,
            _ => parts.push(at..at + 1),
        }
    }
    (pattern, parts)
}

/// What can come next in a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    Pattern,
    /// Between an operator's square brackets.
    Values,
    Expression,
    Operand,
    Registers,
    /// The first word of a part.
    Part,
}

/// What can follow the first tokens of a rule.
pub fn zone_after(index: &Index, tokens: &[Token]) -> Zone {
    let (pattern, parts): (Range<usize>, Vec<Range<usize>>) = parts(index, tokens);
    let Some(part) = parts.last().map(|part| &tokens[part.clone()]) else {
        let bracket: Option<&Token> = tokens[pattern].iter().rfind(|token| token.is("[") || token.is("]"));
        return if bracket.is_some_and(|last| last.is("[")) { Zone::Values } else { Zone::Pattern };
    };
    let follows_sign: bool = part.last().is_some_and(|last| last.is("=") || last.is(":"));
    match &*part[0].text {
        _ if part[0].kind == TokenKind::String => Zone::Part,
        "when" | "cost" => Zone::Expression,
        "tie" if part.len() == 1 => Zone::Operand,
        "clobber" => Zone::Registers,
        "fixed" | "scratch" if follows_sign => Zone::Registers,
        "fixed" => Zone::Operand,
        _ => Zone::Part,
    }
}

impl Walker<'_> {
    pub(super) fn rule(&mut self, tokens: &[Token]) {
        let (pattern, parts): (Range<usize>, Vec<Range<usize>>) = parts(self.index, tokens);
        if is_at(tokens, 1, ":") && pattern.start > 2 {
            self.index.titles.push(tokens[0].span.clone());
        }
        self.pattern(&tokens[pattern]);
        let is_rewrite: bool = parts.iter().any(|part| tokens[part.start].is("rewrite"));
        for part in parts {
            let (word, rest): (&Token, &[Token]) = (&tokens[part.start], &tokens[part.start + 1..part.end]);
            self.keyword(word);
            match &*word.text {
                _ if word.kind == TokenKind::String => {
                    self.template(word, if is_rewrite { Text::Tree } else { Text::Assembly });
                }
                "when" | "cost" | "tie" => self.expression(rest),
                "clobber" => _ = self.registers(rest, false),
                "scratch" | "fixed" => self.bindings(word, rest),
                "condition" => {
                    let is_keyword = |word: &&Token| ["of", "out", "kept"].iter().any(|it| word.is(it));
                    rest.iter().filter(is_keyword).for_each(|word| self.keyword(word));
                }
                "keeps" | "delay" => rest.iter().for_each(|word| self.keyword(word)),
                _ => {}
            }
        }
    }

    /// `NAME:SET …` or `NAME=REGISTER …`
    fn bindings(&mut self, word: &Token, tokens: &[Token]) {
        for (at, token) in tokens.iter().enumerate() {
            if at > 0 && (tokens[at - 1].is(":") || tokens[at - 1].is("=")) {
                let length: usize = if is_at(tokens, at + 1, "..") { 3 } else { 1 };
                self.registers(&tokens[at..tokens.len().min(at + length)], false);
            } else if token.is("out") {
                self.keyword(token);
            } else if self.has_operand(token) || word.is("scratch") && !is_at(tokens, at.wrapping_sub(1), "..") {
                self.operand(token);
            }
        }
    }

    fn pattern(&mut self, tokens: &[Token]) {
        let mut at: usize = 0;
        while let Some(token) = tokens.get(at) {
            if token.is("[") {
                let length: usize = tokens[at..].iter().position(|sign| sign.is("]")).unwrap_or(tokens.len() - at);
                tokens[at + 1..at + length].split(|sign| sign.is(",")).for_each(|item| self.value(item));
                at += length;
            } else if is_at(tokens, at + 1, ":") {
                self.operand(token);
            } else if self.refer(SYMBOLS, token) {
                if !is_at(tokens, at.wrapping_sub(1), ":") {
                    self.index.scopes[self.scope].unnamed.insert(token.text.clone());
                }
            } else if self.has_operand(token) {
                self.operand(token);
            }
            at += 1;
        }
    }

    /// One item between an operator's square brackets.
    fn value(&mut self, item: &[Token]) {
        let is_global = |word: &Token| self.index.find(&[Kind::Constant, Kind::Variant], &word.text).is_some();
        match item {
            [attribute, sign, rest @ ..] if sign.is("=") => {
                self.refer(&[Kind::Attribute], attribute);
                self.expression(rest);
            }
            [attribute, word, name] if word.is("as") => {
                self.refer(&[Kind::Attribute], attribute);
                self.keyword(word);
                self.operand(name);
            }
            [name, sign, reading] if sign.is(":") => {
                self.operand(name);
                self.keyword(reading);
            }
            // The attribute's name is then also the operand's, so later mentions are of the attribute.
            [name] if self.index.find(&[Kind::Attribute], &name.text).is_some() => {
                self.refer(&[Kind::Attribute], name);
                self.index.scopes[self.scope].unnamed.insert(name.text.clone());
            }
            [name] if !is_global(name) && !name.text.starts_with(char::is_uppercase) => self.operand(name),
            _ => self.expression(item),
        }
    }

    /// A guard, a cost, or what stands in a hole.
    pub(super) fn expression(&mut self, tokens: &[Token]) {
        // Whether the words now are the members of a set, or what an attribute is compared with.
        let (mut is_member, mut is_variant): (bool, bool) = (false, false);
        for (at, token) in tokens.iter().enumerate().filter(|(_, token)| is_word(token)) {
            let (is_called, is_attribute) = (is_at(tokens, at + 1, "("), is_at(tokens, at.wrapping_sub(1), "."));
            let is_unnamed: bool = !is_called && self.index.scopes[self.scope].unnamed.contains(&token.text);
            let is_compared: bool = is_variant && !is_at(tokens, at + 1, ".");
            if is_attribute {
                is_variant = self.refer(&[Kind::Attribute], token);
            } else if is_compared && self.refer(&[Kind::Variant], token)
                || is_member
                    && self.index.find(&[Kind::Constant], &token.text).is_none()
                    && self.refer(Kind::Set.rivals(), token)
            {
                continue;
            } else if self.has_operand(token) && !is_called {
                self.operand(token);
            } else if CONNECTIVES.iter().any(|word| token.is(word)) {
                (is_member, is_variant) = (token.is("in"), is_variant && (token.is("in") || token.is("not")));
                self.keyword(token);
            } else if is_unnamed && self.refer(&[Kind::Operator, Kind::Nonterminal, Kind::Attribute], token)
                || self.refer(&[Kind::Constant, Kind::Guard, Kind::Variant], token)
            {
                continue;
            } else if functions().any(|name| token.is(name)) {
                self.index.functions.push(token.span.written().clone());
            } else if ["true", "false", "out"].iter().any(|word| token.is(word)) {
                self.keyword(token);
            }
        }
    }
}
