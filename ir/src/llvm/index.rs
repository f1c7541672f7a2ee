//! The first pass, which finds where each top-level entity is, since any may be used before it is defined.

use super::lexer::{Kind, Lexer, Token, canonical, unescape_text};
use super::syntax::SymbolId;
use super::{Outcome, invalid};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// A variable, an alias or a function.
pub struct Entity<'s> {
    pub name: &'s str,
    pub is_function: bool,
    pub range: Range<usize>,
}

#[derive(Default)]
pub struct Index<'s> {
    pub text: &'s str,
    /// With its offset.
    pub data_layout: Option<(&'s str, usize)>,
    pub triple: Option<&'s str>,
    pub assembly: Vec<String>,
    /// Each is at the index of its [`SymbolId`].
    pub entities: Vec<Entity<'s>>,
    pub symbols: FxHashMap<Cow<'s, str>, SymbolId>,
    /// What follows the `=` of each named type, group of attributes and numbered metadata node.
    pub types: FxHashMap<Cow<'s, str>, (&'s str, Range<usize>)>,
    pub groups: FxHashMap<&'s str, Range<usize>>,
    /// The kind of each `comdat` that is not `any`.
    pub selections: FxHashMap<String, &'s str>,
    pub metadata: Vec<(u32, Range<usize>)>,
}

const WORDS: [&str; 7] =
    ["define", "declare", "attributes", "source_filename", "module", "uselistorder", "uselistorder_bb"];

fn starts_entity(lexer: &Lexer<'_>) -> bool {
    match lexer.token.kind {
        Kind::Global | Kind::Local | Kind::Metadata | Kind::Comdat => lexer.peek().text == "=",
        Kind::Word if lexer.is("target") => lexer.peek().kind == Kind::Word,
        Kind::Word => WORDS.contains(&lexer.token.text),
        _ => lexer.token.kind == Kind::End,
    }
}

impl<'s> Index<'s> {
    pub fn new(text: &'s str) -> Outcome<Index<'s>> {
        let (mut index, mut lexer) = (Index { text, ..Index::default() }, Lexer::new(text, 0));
        while lexer.token.kind != Kind::End {
            if !starts_entity(&lexer) {
                return Err(lexer.expected("a definition or a declaration"));
            }
            let start: Lexer<'s> = lexer;
            let mut name: Option<&'s str> =
                Some(lexer.advance()).filter(|it| it.kind == Kind::Global).map(|it| it.text);
            // `^` starts an entry of the summary for link-time optimisation, which is left with the entity before it.
            let mut end: Option<usize> = None;
            while !starts_entity(&lexer) {
                name = name.or((lexer.token.kind == Kind::Global).then_some(lexer.token.text));
                end = end.or(lexer.is("^").then_some(lexer.token.at));
                if lexer.is_open() { lexer.skip_brackets()? } else { _ = lexer.advance() }
            }
            index.note(start, name, end.unwrap_or(lexer.token.at))?;
        }
        Ok(index)
    }

    /// A lexer for a stretch of the text.
    pub fn lexer(&self, range: &Range<usize>) -> Lexer<'s> {
        Lexer::new(&self.text[..range.end], range.start)
    }

    fn note(&mut self, mut lexer: Lexer<'s>, name: Option<&'s str>, end: usize) -> Outcome {
        let first: Token<'s> = lexer.advance();
        let twice = |name: &str| invalid(format!("`{name}` is defined twice")).at(first.at, None);
        match (first.kind, first.text) {
            (Kind::Global, _) | (Kind::Word, "define" | "declare") => {
                let name: &'s str = name.ok_or_else(|| invalid("the function has no name").at(first.at, None))?;
                if self.symbols.insert(canonical(name), SymbolId::new(self.entities.len())).is_some() {
                    return Err(twice(&format!("@{name}")));
                }
                self.entities.push(Entity { name, is_function: first.kind == Kind::Word, range: first.at..end });
            }
            (Kind::Local, name) if self.types.insert(canonical(name), (name, lexer.end()..end)).is_some() => {
                return Err(twice(&format!("%{name}")));
            }
            (Kind::Metadata, name) if let Ok(number) = name.parse() => self.metadata.push((number, lexer.end()..end)),
            (Kind::Comdat, name) => {
                lexer.expect("=").and_then(|()| lexer.expect("comdat"))?;
                let kind: &'s str = lexer.take(Kind::Word, "a kind of `comdat`")?;
                self.selections.extend((kind != "any").then(|| (unescape_text(name), kind)));
            }
            (Kind::Word, "attributes") => {
                let name: &'s str = lexer.take(Kind::Group, "a number after `#`")?;
                self.groups.insert(name, lexer.end().min(end)..end);
            }
            (Kind::Word, "target") => {
                let is_triple: bool = lexer.eat("triple");
                if !is_triple {
                    lexer.expect("datalayout")?;
                }
                lexer.expect("=")?;
                let (at, text): (usize, &'s str) = (lexer.token.at, lexer.take(Kind::String, "a string")?);
                if is_triple { self.triple = Some(text) } else { self.data_layout = Some((text, at)) }
            }
            (Kind::Word, "module") => {
                lexer.expect("asm")?;
                self.assembly.extend(unescape_text(lexer.take(Kind::String, "a string")?).lines().map(str::to_owned));
            }
            _ => {}
        }
        Ok(())
    }
}
