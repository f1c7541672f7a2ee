//! What a machine with no C library declares: its routines, its memory, and how to read its simulator.

use super::{Reader, choice, number};
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_source::Diagnostic;
use serde::{Deserialize, Serialize};

/// The most bytes in a heap or a stack, as in any variable.
const LARGEST_AREA: u32 = 1 << 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Routine {
    pub name: String,
    /// Without them, the linker must find it.
    pub lines: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bare {
    /// The bytes that a program's data and stack may take, if the spec says.
    pub memory_size: Option<u32>,
    pub code_memory: CodeMemory,
    pub stack_size: Option<u32>,
    /// Without one, the heap is among the variables.
    pub heap_start: Option<i64>,
    pub heap_size: u32,
}

/// Where a program's code goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum CodeMemory {
    /// Somewhere in the reach of a pointer.
    #[default]
    Unknown,
    /// In the memory of the data and the stack.
    Shared,
    /// In so many bytes of its own.
    Separate(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notation {
    Text,
    Decimal,
    Hex,
}

/// Where something of the program's stands in what a simulator prints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pick {
    pub notation: Notation,
    pub after: String,
    /// Only text has an end of its own.
    pub before: Option<String>,
}

fn find(haystack: &[u8], needle: &str) -> Option<usize> {
    haystack.windows(needle.len()).position(|window| window == needle.as_bytes())
}

impl Pick {
    /// The text between the marks, or the low byte of the number after each mark. `printed` may be cut short.
    pub fn bytes(&self, printed: &[u8]) -> Vec<u8> {
        let past = |text: &[u8]| find(text, &self.after).map(|at| at + self.after.len());
        let mut rest: &[u8] = printed;
        let mut bytes: Vec<u8> = Vec::new();
        while let Some(start) = past(rest) {
            rest = &rest[start..];
            let radix: u32 = match self.notation {
                Notation::Text => {
                    let end: Option<usize> = self.before.as_ref().and_then(|before| find(rest, before));
                    return rest[..end.unwrap_or(rest.len())].to_vec();
                }
                Notation::Decimal => 10,
                Notation::Hex => 16,
            };
            let digits = rest.trim_ascii_start().iter().map_while(|&byte| char::from(byte).to_digit(radix));
            bytes.extend(digits.reduce(|number, digit| (number * radix + digit) % 256).map(|number| number as u8));
        }
        bytes
    }
}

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
        let before: Option<String> =
            (notation == Notation::Text && cursor.eat("before")).then(|| mark(cursor)).transpose()?;
        self.target.picks[stream] = Some(Pick { notation, after, before });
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

    /// `size N [with code | for code]`
    pub(super) fn memory(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        cursor.expect("size")?;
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
        self.target.bare.stack_size = Some(number(cursor, "a number of bytes", LARGEST_AREA)?);
        Ok(())
    }

    /// `size N` or `FIRST..END`
    pub(super) fn heap(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        self.once("heap", cursor)?;
        if cursor.eat("size") {
            self.target.bare.heap_size = number(cursor, "a number of bytes", LARGEST_AREA)?;
            return Ok(());
        }
        let start: i128 = cursor.integer("`size` or an address")?;
        if start <= 0 || start % 8 != 0 {
            return Err(cursor.previous().error("a heap starts at a positive multiple of 8"));
        }
        cursor.expect("..")?;
        let end: i128 = cursor.integer("an address")?;
        let addresses: i128 = 1 << (8 * self.target.layout.pointer_size).min(63);
        if !(start + 1..=addresses.min(start + i128::from(LARGEST_AREA))).contains(&end) {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn picked(notation: Notation, after: &str, before: Option<&str>, printed: &str) -> Vec<u8> {
        Pick { notation, after: after.to_owned(), before: before.map(str::to_owned) }.bytes(printed.as_bytes())
    }

    #[test]
    fn text_lies_between_its_marks_or_runs_to_the_end() {
        assert_eq!(picked(Notation::Text, "go\n", Some("halt"), "load\ngo\nhi go\nhalt 0"), b"hi go\n");
        assert_eq!(picked(Notation::Text, "go\n", Some("halt"), "go\ncut sh"), b"cut sh");
        assert_eq!(picked(Notation::Text, "go\n", None, "no such file"), b"");
    }

    #[test]
    fn each_mark_with_a_number_is_a_byte() {
        assert_eq!(picked(Notation::Hex, "@", None, "@48\n@ 0012a)@x@"), [0x48, 0x2a]);
        assert_eq!(picked(Notation::Decimal, "a0=", None, "a0=258 a1=7"), [2]);
    }
}
