//! `data`: makes a global of its packed fields.

use super::{Parsed, Parser, Prefix};
use crate::qbe::lexer::{Kind, Token};
use crate::qbe::opcode::stored;
use crate::qbe::syntax::{Class, Definition, Reference};
use crate::tree::{Global, GlobalId, Linkage, MAX_SIZE, Scalar, Type};

/// The most zeros that `z` may put before other bytes, in all. Those take memory here, and zeros at the end don't.
const MOST_SKIPPED: u64 = 256 << 20;

/// Whether a section has this name, or this name with more after a dot.
fn is_under(section: &str, name: &str) -> bool {
    section.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl<'s> Parser<'s, '_> {
    pub(super) fn data(&mut self, prefix: Prefix<'s>) -> Parsed {
        let id: GlobalId = GlobalId::new(self.shared.program.module.globals.len());
        self.skip_lines()?;
        let (name, line): (String, u32) = self.defined_symbol(Definition::Data(id))?;
        let mut global: Global = Global { name, line, ..self.placed(prefix)? };
        global.align = self.opening(false)?.unwrap_or(8);
        self.items(|parser| parser.field(id, &mut global))?;
        global.size = global.size.max(global.symbol.section.is_none().into());
        self.shared.program.module.add_global(global);
        Ok(())
    }

    /// An empty global with this linkage. The back end gives a section the flags that its members need, so the flags become
    /// properties of the global.
    fn placed(&self, Prefix { mut symbol, thread, common, flags }: Prefix<'s>) -> Parsed<Global> {
        let section: &str = symbol.section.as_deref().unwrap_or("");
        let is_in = |names: &[&str]| names.iter().any(|name| is_under(section, name));
        let is_thread_local: bool =
            thread.is_some() || is_in(&[".tdata", ".tbss"]) || flags.is_some_and(|flags| flags.text.contains('T'));
        let read_only: bool = match flags {
            // `M` and `S` only allow the linker to merge equal items.
            Some(flags) if flags.text.contains(|letter| !"\"awxTMS".contains(letter)) => {
                return Err(self.error(flags, "a section's flags can be `a`, `w`, `x`, `T`, `M` and `S`"));
            }
            Some(flags) if flags.text.contains('x') && !is_in(&[".text"]) => {
                return Err(self.error(flags, "executable data must be in `.text`, or in a section like `.text.name`"));
            }
            Some(flags) if !is_in(&[".data", ".bss"]) => !flags.text.contains('w'),
            _ => is_in(&[".rodata", ".text", ".note"]),
        };
        if section == ".rodata" {
            // The back end has another place for the constants that the loader must write.
            symbol.section = None;
        }
        if common.is_some() {
            symbol.linkage = Linkage::Common;
        }
        Ok(Global { symbol, is_thread_local, read_only: read_only && !is_thread_local, ..Global::default() })
    }

    /// Takes a letter with its items.
    fn field(&mut self, id: GlobalId, global: &mut Global) -> Parsed {
        let ty: Option<Type> = stored(self.token.text);
        if ty.is_none() && self.token.text != "z" {
            return Err(self.expected("`b`, `h`, `w`, `l`, `s`, `d` or `z`"));
        }
        self.take()?;
        self.skip_lines()?;
        loop {
            let token: Token<'s> = self.token;
            let size: usize = match ty {
                Some(ty) => self.item(ty, id, global)?,
                None => self.number("a number of bytes", MAX_SIZE)? as usize,
            };
            if size > (MAX_SIZE - global.size) as usize {
                return Err(self.error(token, "with this, the data is larger than the limit of 1 GiB"));
            }
            global.size += size as u32;
            if !matches!(self.skip_lines()?, Kind::Integer(_) | Kind::Float(_) | Kind::String | Kind::Symbol) {
                return Ok(());
            }
        }
    }

    /// Puts an item at the global's present end, and gives its size.
    fn item(&mut self, ty: Type, id: GlobalId, global: &mut Global) -> Parsed<usize> {
        let (token, size): (Token<'s>, u32) = (self.token, ty.bits() / 8);
        match token.kind {
            Kind::Integer(bits) | Kind::Float(bits) => {
                if bits != 0 {
                    self.pad(global)?;
                    global.set(global.size, Scalar::of(ty), bits, &self.layout);
                }
                self.take()?;
            }
            Kind::String if ty == Type::Int8 => {
                self.pad(global)?;
                global.bytes.extend(self.bytes(token));
                return self.take().map(|_| global.bytes.len() - global.size as usize);
            }
            Kind::String => return Err(self.error(token, "a string can follow only `b`")),
            Kind::Symbol if size == self.layout.pointer_size => {
                let (name, mut addend): (u32, i64) = (self.used_symbol(false)?, 0);
                if self.eat(b'+')? {
                    let Kind::Integer(value) = self.token.kind else { return Err(self.expected("an offset")) };
                    addend = self.take().map(|_| ty.signed(value))?;
                }
                self.shared.program.references.push(Reference { global: id, offset: global.size, name, addend });
            }
            Kind::Symbol => {
                let address: Class = Class::address(&self.layout);
                return Err(self.error(token, format!("on this target an address is a field of type `{address}`")));
            }
            _ => return Err(self.expected("a number, a string or a symbol")),
        }
        Ok(size as usize)
    }

    /// Writes out the zeros up to the global's present end.
    fn pad(&mut self, global: &mut Global) -> Parsed {
        self.shared.skipped += u64::from(global.size) - global.bytes.len() as u64;
        if self.shared.skipped > MOST_SKIPPED {
            return Err(self.error(self.token, "more than 256 MiB of zeros stand before other initial data"));
        }
        global.bytes.resize(global.size as usize, 0);
        Ok(())
    }
}
