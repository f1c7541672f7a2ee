//! The data layout, and what nonterminals hold.

use super::registers::View;
use super::{Reader, alignment, choice, error, value_type};
use crate::target::description::{Class, Extension, Nonterminal, Values, ViewId};
use selgen::grammar::{self, Kind};
use selgen::spec::{Cursor, Parsed};
use selgen_allocator::Register;
use selgen_ir::{Layout, Scalar, Type};
use selgen_source::Span;

impl Reader<'_> {
    pub(super) fn endian(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("endian", cursor)?;
        self.target.layout.big_endian = choice(cursor, &["little", "big"])? == 1;
        Ok(())
    }

    /// `TYPE [size N] [align N]` or `real unsupported`
    pub(super) fn data_type(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let ty: Type = value_type(cursor)?;
        if ty == Type::Real && cursor.eat("unsupported") {
            self.target.has_reals = false;
            self.once("type real unsupported", cursor)?;
        } else {
            self.size_and_alignment(ty, cursor)?;
        }
        // A soft real is moved as an `int64`, whose alignment any of these lines may have changed.
        if !self.target.has_reals && !self.stated.contains_key("type real") {
            self.target.layout.real_align = self.target.layout.align(Scalar::Int64);
        }
        Ok(())
    }

    fn size_and_alignment(&mut self, ty: Type, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once(&format!("type {ty}"), cursor)?;
        let layout: &mut Layout = &mut self.target.layout;
        if ty == Type::Ptr {
            cursor.expect("size")?;
            layout.pointer_size = match cursor.integer("a number of bytes")? {
                size @ (2 | 4 | 8) => size as u32,
                _ => return Err(cursor.previous().error("a pointer has 2, 4 or 8 bytes")),
            };
            layout.pointer_align = layout.pointer_size;
        }
        if ty != Type::Ptr || !cursor.at_end() {
            if ty == Type::Real {
                choice(cursor, &["align", "unsupported"])?;
            } else {
                cursor.expect("align")?;
            }
            let align: u32 = alignment(cursor, layout.size(Scalar::of(ty)))?;
            match ty {
                Type::Int => layout.int_align = align,
                Type::Ptr => layout.pointer_align = align,
                Type::Real => layout.real_align = align,
                Type::Int64 => layout.set_int64_align(align),
                _ => {
                    return Err(cursor.previous().error(format!("the alignment of `{ty}` follows from that of `int`")));
                }
            }
        }
        Ok(())
    }

    pub(super) fn nonterminals(&mut self) {
        for nonterminal in self.grammar.nonterminals.iter() {
            let class: Class =
                self.attempt(&nonterminal.span, |reader| reader.class(nonterminal)).unwrap_or(Class::Text);
            self.target.nonterminals.push(Nonterminal { name: nonterminal.name.clone(), class });
        }
    }

    fn class(&mut self, nonterminal: &grammar::Nonterminal) -> Parsed<Class> {
        let mut cursor: Option<Cursor<'_>> = nonterminal.declaration.as_ref().map(Cursor::of);
        let class: Class = match (nonterminal.kind, &mut cursor) {
            (Kind::Statement, _) => Class::Statement,
            (Kind::Text, _) => Class::Text,
            (Kind::Flags, _) => Class::Flags,
            (Kind::Register, Some(cursor)) if !cursor.at_end() => Class::Register(self.values(cursor)?),
            (Kind::Register, _) => {
                let name: &str = &nonterminal.name;
                let message: String = format!("the target does not say what `{name}` holds");
                let help: String = format!("write a line like `nonterminal {name} = register int in SET`");
                let line: Option<String> = self.declaration_for(nonterminal);
                self.lacks.push(error(&nonterminal.span, message).help(help).adding(line));
                let view: ViewId = ViewId::default();
                Class::Register(Values { ty: Type::Int, bits: 32, extension: None, registers: Vec::new(), view })
            }
        };
        if let Some(cursor) = cursor {
            cursor.finish()?;
        }
        Ok(class)
    }

    /// `TYPE in LIST [, sign extended | , zero extended]`
    fn values(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Values> {
        let words: Vec<&str> = Type::VALUES.into_iter().map(Type::name).chain(["byte"]).collect();
        let (ty, bits): (Type, u32) = match Type::VALUES.get(choice(cursor, &words)?) {
            Some(&ty) => (ty, 8 * self.target.layout.size(Scalar::of(ty))),
            None => (Type::Int, 8),
        };
        cursor.expect("in")?;
        let registers: Vec<Register> = self.holders(cursor, bits)?;
        let mut extension: Option<Extension> = None;
        if cursor.eat(",") {
            extension = Some([Extension::Sign, Extension::Zero][choice(cursor, &["sign", "zero"])?]);
            cursor.expect("extended")?;
        }
        let view: ViewId = self.registers.view(View { halves: Vec::new(), bits: Some(bits) });
        Ok(Values { ty, bits, extension, registers, view })
    }

    /// Takes a list of registers that must each hold `bits`.
    pub(super) fn holders(&self, cursor: &mut Cursor<'_>, bits: u32) -> Parsed<Vec<Register>> {
        let start: Span = cursor.span();
        let registers: Vec<Register> = self.registers.list(cursor)?;
        if let Some(narrow) = registers.iter().map(|&id| &self.registers[id]).find(|register| register.bits < bits) {
            let message: String = format!("`{}` has {} bits, and the value needs {bits}", narrow.name, narrow.bits);
            return Err(error(&start, message).help("a set gives its width as in `registers wide = f0..f7, 64 bits`"));
        }
        Ok(registers)
    }
}
