//! The names in a file for iburg or lburg, where whatever is no terminal is a nonterminal.

use super::{Index, Kind, Name, Role, Scope};
use selgen::spec::{Token, TokenKind};

pub fn index(words: &[Token]) -> Index {
    let mut index: Index = Index::default();
    let mut directive: &str = "";
    for (at, word) in words.iter().enumerate() {
        let is_left: bool = word.kind == TokenKind::Name && words.get(at + 1).is_some_and(|next| next.is(":"));
        if word.kind == TokenKind::Punctuation && word.text.starts_with('%') {
            directive = if directive == "%%" { directive } else { &word.text };
            index.keywords.push(word.span.clone());
            continue;
        }
        match index.scopes.last_mut() {
            _ if is_left => index.scopes.push(Scope::new(word.span.clone(), true, None)),
            Some(rule) => rule.span = rule.span.to(&word.span),
            None => {}
        }
        if word.kind != TokenKind::Name {
            continue;
        }
        let (kind, role): (Kind, Role) = match index.find(&[Kind::Operator], &word.text) {
            Some(_) => (Kind::Operator, Role::Uses),
            None if is_left => (Kind::Nonterminal, Role::Derives),
            None if directive == "%term" => (Kind::Operator, Role::Declares),
            None => (Kind::Nonterminal, Role::Uses),
        };
        if role != Role::Uses {
            index.globals.insert(Name::global(kind, &word.text));
        }
        index.add(Name::global(kind, &word.text), word, role);
    }
    index.mentions.retain(|mention| index.globals.contains(&mention.name));
    index
}
