//! What a machine with no C library declares: its routines, its memory, and how to read its simulator.

use super::{Reader, choice, number};
use crate::target::description::{CodeMemory, Routine};
use crate::target::tools::{Notation, Pick};
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_ir::tree::MAX_SIZE;
use selgen_source::Diagnostic;

impl Reader<'_> {
    /// `output|errors|status text|decimal|hex after "mark" [before "mark"]`
    pub(super) fn pick(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const STREAMS: [&str; 3] = ["output", "errors", "status"];
        let stream: usize = choice(cursor, &STREAMS)?;
        self.once(&format!("pick {}", STREAMS[stream]), cursor)?;
        let notations: &[&str] = &["hex", "decimal", "text"][..if STREAMS[stream] == "status" { 2 } else { 3 }];
        let notation: Notation = [Notation::Hex, Notation::Decimal, Notation::Text][choice(cursor, notations)?];
        let mark = |cursor: &mut Cursor<'_>| match cursor.string("a mark in double quotes")? {
            mark if mark.text.is_empty() => Err(mark.error("a mark cannot be empty")),
            mark => Ok(mark.text.to_string()),
        };
        cursor.expect("after")?;
        let after: String = mark(cursor)?;
        let has_end: bool = notation == Notation::Text && cursor.eat("before");
        let before: Option<String> = if has_end { Some(mark(cursor)?) } else { None };
        self.target.tools.picks[stream] = Some(Pick { notation, after, before });
        Ok(())
    }

    /// `NAME "line"…`
    pub(super) fn routine(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let name: String = cursor.name("the routine's name")?.text.to_string();
        self.once(&format!("routine {name}"), cursor)?;
        let first: &Token = cursor.string("a line of assembly in double quotes")?;
        let lines = std::iter::successors(Some(first), |_| cursor.take_kind(TokenKind::String));
        self.target.routines.push(Routine { name, lines: Some(lines.map(|line| line.text.to_string()).collect()) });
        Ok(())
    }

    /// `size N [with code | for code]` or `unaligned`
    pub(super) fn memory(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        if choice(cursor, &["size", "unaligned"])? == 1 {
            self.target.allows_unaligned = true;
            return self.once("memory unaligned", cursor);
        }
        let size: u32 = number(cursor, "a number of bytes", u32::MAX)?;
        let mut code: CodeMemory = CodeMemory::Unknown;
        if !cursor.at_end() {
            code = [CodeMemory::Shared, CodeMemory::Separate(size)][choice(cursor, &["with", "for"])?];
            cursor.expect("code")?;
            self.once("memory for code", cursor)?;
            self.target.bare.code_memory = code;
        }
        if !matches!(code, CodeMemory::Separate(_)) {
            self.once("memory", cursor)?;
            self.target.bare.memory_size = Some(size);
        }
        Ok(())
    }

    /// `size N`
    pub(super) fn stack_size(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        cursor.expect("size")?;
        self.once("stack size", cursor)?;
        if !self.target.is_bare() {
            let error: Diagnostic = cursor.previous().error("only a bare machine has a `stack size`");
            return Err(error.help("a spec is bare if it has `routine start`; elsewhere the system limits the stack"));
        }
        self.target.bare.stack_size = Some(number(cursor, "a number of bytes", MAX_SIZE)?);
        Ok(())
    }

    /// `size N` or `FIRST..END`
    pub(super) fn heap(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("heap", cursor)?;
        if cursor.eat("size") {
            self.target.bare.heap_size = number(cursor, "a number of bytes", MAX_SIZE)?;
            return Ok(());
        }
        let start: i128 = cursor.integer("`size` or an address")?;
        if start <= 0 || start % 8 != 0 {
            return Err(cursor.previous().error("a heap starts at a positive multiple of 8"));
        }
        cursor.expect("..")?;
        let end: i128 = cursor.integer("an address")?;
        let addresses: i128 = 1 << (8 * self.target.layout.pointer_size).min(63);
        if !(start + 1..=addresses.min(start + i128::from(MAX_SIZE))).contains(&end) {
            return Err(cursor.previous().error("a heap ends after its start, within a pointer's reach and 1 GiB"));
        }
        (self.target.bare.heap_start, self.target.bare.heap_size) = (Some(start as i64), (end - start) as u32);
        Ok(())
    }

    /// `OPERATOR…`
    pub(super) fn unsupported(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        loop {
            let name: &Token = cursor.name("an operator")?;
            if !self.target.operators.iter().any(|known| *known == *name.text) {
                let error =
                    name.error(format!("unknown operator `{}`", name.text)).suggest(&name.text, &self.target.operators);
                return Err(if name.is("real") { error.help("write `type real unsupported`") } else { error });
            }
            self.target.unsupported.push(name.text.to_string());
            if cursor.at_end() {
                return Ok(());
            }
        }
    }
}
