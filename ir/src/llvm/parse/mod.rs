//! The parser. It reads one top-level entity at a time, and a named type when that is first used.
//!
//! LLVM gains attributes and flags with each release, and nearly all only promise something to its optimiser. So a word is
//! skipped as one of those wherever it can't start a type, a value or an instruction.

mod attributes;
mod body;
mod constants;
mod headings;
mod instructions;

pub use instructions::opcode;

use super::index::Index;
use super::lexer::{Kind as TokenKind, Lexer, Token, canonical};
use super::syntax::{Body, LocalId};
use super::types::{Kind, Ty, Types};
use super::{MAX_DEPTH, Outcome};
use std::ops::Range;

/// The widest integer that LLVM has.
const WIDEST: u32 = 1 << 23;

pub struct Parser<'p, 's> {
    index: &'p Index<'s>,
    types: &'p mut Types<'s>,
    lexer: Lexer<'s>,
    depth: u32,
    body: Body<'s>,
    /// The block that is being read, if a function is.
    block: Option<LocalId>,
    /// The number of the next local that has no name.
    unnamed: u32,
    /// Whether an exception may come out of a call. If not, an `invoke` is read as a call and a jump.
    may_unwind: bool,
}

/// The type that a word names by itself.
fn simple_type(word: &str) -> Option<Kind<'_>> {
    Some(match word {
        "ptr" => Kind::Pointer,
        "void" => Kind::Void,
        "float" => Kind::Float(32),
        "double" => Kind::Float(64),
        "half" | "bfloat" => Kind::Foreign(word, 16),
        "x86_fp80" => Kind::Foreign(word, 80),
        "fp128" | "ppc_fp128" => Kind::Foreign(word, 128),
        "metadata" => Kind::Metadata,
        "label" | "token" | "x86_mmx" | "x86_amx" | "target" | "opaque" => Kind::Other(word),
        _ => Kind::Integer(word.strip_prefix('i')?.parse().ok().filter(|bits| (1..=WIDEST).contains(bits))?),
    })
}

impl<'p, 's> Parser<'p, 's> {
    pub fn new(index: &'p Index<'s>, types: &'p mut Types<'s>, range: &Range<usize>) -> Parser<'p, 's> {
        let (lexer, body): (Lexer<'s>, Body<'s>) = (index.lexer(range), Body::default());
        Parser { index, types, lexer, depth: 0, body, block: None, unnamed: 0, may_unwind: true }
    }

    /// Reads something that may hold others of its kind, and puts an error with no place at its start.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.lexer.error(format!("this is nested deeper than the limit of {MAX_DEPTH}")));
        }
        let at: usize = self.lexer.token.at;
        self.depth += 1;
        let outcome: Outcome<T> = stacker::maybe_grow(64 << 10, 1 << 20, || read(self));
        self.depth -= 1;
        outcome.map_err(|failure| failure.at(at, None))
    }

    /// Reads items with commas between them, and the mark that closes them.
    fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items: Vec<T> = Vec::new();
        while !self.lexer.eat(close) {
            if !items.is_empty() && !self.lexer.eat(",") {
                return Err(self.lexer.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads the parameters of a function after the `(`, and tells whether they end in `...`.
    fn parameters<T>(&mut self, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<(Vec<T>, bool)> {
        let mut is_variadic: bool = false;
        let items: Vec<Option<T>> = self.list(")", |this| {
            if is_variadic {
                return Err(this.lexer.error("nothing can follow `...`"));
            }
            is_variadic = this.lexer.eat("...");
            if is_variadic { Ok(None) } else { item(this).map(Some) }
        })?;
        Ok((items.into_iter().flatten().collect(), is_variadic))
    }

    fn starts_type(&self) -> bool {
        self.lexer.token.kind != TokenKind::Word || simple_type(self.lexer.token.text).is_some()
    }

    fn ty(&mut self) -> Outcome<Ty> {
        // Most types are one of these words, and then comes a value or a comma.
        if self.lexer.token.kind == TokenKind::Word && matches!(self.lexer.next_byte(), Some(b'%' | b',' | b'0'..=b'9'))
        {
            let common: Option<Ty> = match self.lexer.token.text {
                "ptr" => Some(Ty::POINTER),
                "i32" => Some(self.types.integer(32)),
                "i64" => Some(self.types.integer(64)),
                "i8" => Some(self.types.integer(8)),
                _ => None,
            };
            if let Some(ty) = common {
                self.lexer.advance();
                return Ok(ty);
            }
        }
        let mut ty: Ty = match self.lexer.token {
            Token { kind: TokenKind::Word, text, .. } if let Some(kind) = simple_type(text) => {
                self.lexer.advance();
                self.simple(kind)?
            }
            _ => self.nested(Self::compound)?,
        };
        while self.lexer.eat("(") {
            let (params, is_variadic): (Vec<Ty>, bool) = self.nested(|this| this.parameters(Self::ty))?;
            ty = self.types.intern(Kind::Function(ty, params, is_variadic));
        }
        self.refuse_star().map(|()| ty)
    }

    fn refuse_star(&self) -> Outcome {
        if !self.lexer.is("*") && !self.lexer.is("addrspace") {
            return Ok(());
        }
        Err(self.lexer.error("typed pointers are not supported: use clang 15 or later, which writes `ptr`"))
    }

    fn simple(&mut self, kind: Kind<'s>) -> Outcome<Ty> {
        match kind {
            Kind::Pointer if self.lexer.eat("addrspace") => {
                self.lexer.expect("(")?;
                let space: u32 = self.lexer.number("an address space")?;
                self.lexer.expect(")")?;
                let is_plain: bool = space == 0 || space == self.types.layout.code_space;
                Ok(if is_plain { Ty::POINTER } else { self.types.intern(Kind::Other("ptr addrspace(…)")) })
            }
            Kind::Pointer => Ok(Ty::POINTER),
            Kind::Integer(bits) => Ok(self.types.integer(bits)),
            Kind::Other("target") => self.lexer.skip_brackets().map(|()| self.types.intern(kind)),
            _ => Ok(self.types.intern(kind)),
        }
    }

    fn compound(&mut self) -> Outcome<Ty> {
        if self.lexer.token.kind == TokenKind::Local {
            let name: &'s str = self.lexer.advance().text;
            return self.refuse_star().and_then(|()| self.named(name));
        }
        let close: &str = match self.lexer.token.text {
            _ if self.is_struct() => return self.fields(None),
            "[" => "]",
            "<" => ">",
            _ => return Err(self.lexer.expected("a type")),
        };
        self.lexer.advance();
        let is_scalable: bool = self.lexer.eat("vscale") && self.lexer.eat("x");
        let count: u64 = self.lexer.number("a number of elements")?;
        self.lexer.expect("x")?;
        let element: Ty = self.ty()?;
        self.lexer.expect(close)?;
        self.types.add(match close {
            _ if is_scalable => Kind::Other("<vscale x …>"),
            "]" => Kind::Array(count, element),
            _ => Kind::Vector(count, element),
        })
    }

    fn is_struct(&self) -> bool {
        self.lexer.is("{") || self.lexer.is("<") && self.lexer.peek().text == "{"
    }

    fn fields(&mut self, name: Option<&'s str>) -> Outcome<Ty> {
        let is_packed: bool = self.lexer.eat("<");
        self.lexer.expect("{")?;
        let fields: Vec<Ty> = self.list("}", Self::ty)?;
        if is_packed {
            self.lexer.expect(">")?;
        }
        self.types.add(Kind::Struct { name, fields, is_packed })
    }

    pub fn named(&mut self, name: &'s str) -> Outcome<Ty> {
        let undefined = || super::invalid(format!("the type `%{name}` is not defined"));
        let (name, range): &(&'s str, Range<usize>) = self.index.types.get(&canonical(name)).ok_or_else(undefined)?;
        match self.types.named.get(name) {
            Some(&Some(ty)) => return Ok(ty),
            Some(None) => return Err(super::invalid(format!("the type `%{name}` holds itself"))),
            None => {}
        }
        self.types.named.insert(name, None);
        let resumed: Lexer<'s> = std::mem::replace(&mut self.lexer, self.index.lexer(range));
        self.lexer.expect("type")?;
        let ty: Ty = if self.is_struct() { self.fields(Some(*name))? } else { self.ty()? };
        self.finish()?;
        self.lexer = resumed;
        self.types.named.insert(name, Some(ty));
        Ok(ty)
    }

    fn finish(&mut self) -> Outcome {
        self.lexer.take(TokenKind::End, "the next definition").map(drop)
    }
}
