//! The `interrupt` declarations, and `command file`.

use super::spelling::strings;
use super::{Reader, choice, error};
use crate::target::interrupts::{ENABLE, Kind, MASK, MOST_STACK, RESTORE, Raise, Vectors};
use crate::target::spelling::{Fragment, Spelled};
use crate::target::tools::File;
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_source::Diagnostic;

/// Takes a number from 0 to `most`.
fn natural(cursor: &mut Cursor<'_>, what: &str, most: u64) -> Parsed<u64> {
    let value: Option<u64> = u64::try_from(cursor.integer(what)?).ok().filter(|&value| value <= most);
    value.ok_or_else(|| cursor.previous().error(format!("expected {what} from 0 to {most}")))
}

fn vector(cursor: &mut Cursor<'_>) -> Parsed<u32> {
    natural(cursor, "a vector's number", u16::MAX.into()).map(|number| number as u32)
}

impl Reader<'_> {
    /// `["KIND"] entry|exit "line"…`, `saved LIST`, `stack N`, `vectors …` or `raise …`
    pub(super) fn interrupt(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const WORDS: [&str; 6] = ["entry", "exit", "saved", "stack", "vectors", "raise"];
        let name: Option<String> = cursor.take_kind(TokenKind::String).map(|kind| kind.text.to_string());
        let word: &str = WORDS[choice(cursor, if name.is_some() { &WORDS[..2] } else { &WORDS })?];
        let kind: String = name.as_ref().map_or(String::new(), |name| format!("{name:?} "));
        self.once(&format!("interrupt {kind}{word}"), cursor)?;
        match word {
            "saved" => self.target.interrupts.saved = self.registers.list(cursor)?,
            "stack" => {
                self.target.interrupts.stack = Some(natural(cursor, "a number of bytes", MOST_STACK.into())? as u32)
            }
            "vectors" => self.target.interrupts.vectors = Some(self.vectors(cursor)?),
            "raise" => self.target.interrupts.raise = Some(self.raise(cursor)?),
            _ => {
                let kinds: &mut Vec<Kind> = &mut self.target.interrupts.kinds;
                let index: usize = kinds.iter().position(|known| known.name == name).unwrap_or_else(|| {
                    kinds.push(Kind { name, ..Kind::default() });
                    kinds.len() - 1
                });
                let Kind { entry, exit, .. } = &mut kinds[index];
                *(if word == "entry" { entry } else { exit }) = Some(Spelled::new(strings(cursor, &[])?));
            }
        }
        Ok(())
    }

    /// `FIRST..=LAST at ADDRESS` or `FIRST..=LAST "line"…`
    fn vectors(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Vectors> {
        let first: u32 = vector(cursor)?;
        cursor.expect("..=")?;
        let last: u32 = vector(cursor)?;
        if last < first {
            return Err(cursor.previous().error("the last vector cannot come before the first"));
        }
        if !cursor.eat("at") {
            let lines: Vec<Vec<Fragment>> = strings(cursor, &["name", "vector"])?;
            if [0, 1].iter().any(|&hole| !lines.iter().flatten().any(|it| *it == Fragment::Hole(hole))) {
                let error: Diagnostic =
                    cursor.previous().error("vectors need `at` and an address, or lines with `{name}` and `{vector}`");
                return Err(
                    error.help(r#"write a line like `interrupt vectors 0..=15 ".set vector_{vector}, {name}"`"#)
                );
            }
            return Ok(Vectors { first, last, address: None, lines: Spelled::new(lines) });
        }
        let layout = self.target.layout;
        let address: u64 = natural(cursor, "an address", layout.address_mask() as u64)?;
        let bytes: u64 = u64::from(last - first + 1) * u64::from(layout.pointer_size);
        if !address.is_multiple_of(layout.pointer_align.into()) || bytes - 1 > layout.address_mask() as u64 - address {
            let (count, align): (u32, u32) = (last - first + 1, layout.pointer_align);
            return Err(cursor.previous().error(format!(
                "a table of {count} pointers starts at a multiple of {align}, and ends within a pointer's reach"
            )));
        }
        Ok(Vectors { first, last, address: Some(address), lines: Spelled::default() })
    }

    /// `[vector N] [maskable] "line"…`
    fn raise(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Raise> {
        let vector: Option<u32> = if cursor.eat("vector") { Some(vector(cursor)?) } else { None };
        let is_maskable: bool = cursor.eat("maskable");
        let lines: Vec<Vec<Fragment>> = strings(cursor, &["name", "label"])?;
        if lines.is_empty() {
            return Err(cursor.expected("a line of assembly in double quotes"));
        }
        Ok(Raise { vector, is_maskable, lines: Spelled::new(lines) })
    }

    /// `"name" "line"…`
    pub(super) fn command_file(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let name: &Token = cursor.string("a file's name in double quotes")?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        if !name.text.starts_with(|c: char| c.is_ascii_alphanumeric()) || !name.text.chars().all(is_plain) {
            let error: Diagnostic = name.error("the name of a file has only letters, digits, `.`, `_` and `-`");
            return Err(error.help(r#"it is written in `{folder}`, as in `command file "link.ld" "line"…`"#));
        } else if ["program", "program.s", "source.c", "source.o"].contains(&&*name.text) {
            return Err(name.error("selgen has a file of that name in `{folder}`; choose another"));
        }
        self.once(&format!("command file {}", name.text), cursor)?;
        let lines: Vec<Vec<Fragment>> = strings(cursor, &["section", "address"])?;
        self.target.tools.files.push(File { name: name.text.to_string(), lines });
        Ok(())
    }

    /// Refuses the declarations that are of no use without another.
    pub(super) fn check_interrupts(&mut self) {
        let mut needs: Vec<(String, String, &str)> = Vec::new();
        let interrupts = &self.target.interrupts;
        for name in interrupts.kinds.iter().filter_map(|kind| kind.name.as_ref()) {
            needs.push((format!("interrupt {name:?} entry"), format!("interrupt {name:?} exit"), r#" "…""#));
        }
        for word in ["entry", "saved", "stack", "raise"] {
            needs.push((format!("interrupt {word}"), "interrupt exit".to_owned(), r#" "…""#));
        }
        for (one, other) in [(MASK, RESTORE), (RESTORE, MASK)] {
            needs.push((format!("routine {one}"), format!("routine {other}"), r#" "…""#));
        }
        if interrupts.raise.as_ref().is_some_and(|raise| raise.is_maskable) {
            needs.push(("interrupt raise".to_owned(), format!("routine {ENABLE}"), r#" "…""#));
        }
        if let Some(vector) = interrupts.raise.as_ref().and_then(|raise| raise.vector) {
            needs.push(("interrupt raise".to_owned(), "interrupt vectors".to_owned(), " 0..=15 at 0xffe0"));
            if interrupts.vectors.as_ref().is_some_and(|it| !(it.first..=it.last).contains(&vector)) {
                let message: String = format!("{vector} is not among the `interrupt vectors`");
                self.errors.push(error(&self.stated["interrupt raise"], message));
            }
        }
        for (fact, needed, example) in needs {
            if let Some(place) = self.stated.get(&fact).filter(|_| !self.stated.contains_key(&needed)) {
                let lack: Diagnostic = error(place, format!("`{fact}` needs `{needed}` too"));
                self.errors.push(lack.help(format!("write a line like `{needed}{example}`")));
            }
        }
        if interrupts.vectors.as_ref().is_some_and(|it| it.address.is_some()) && !self.target.has_fixed_addresses() {
            let message: &str = "the spec does not say how to put anything at a fixed address, such as these vectors";
            self.errors.push(error(&self.stated["interrupt vectors"], message).help(super::super::HOW_TO_PLACE));
        }
    }
}
