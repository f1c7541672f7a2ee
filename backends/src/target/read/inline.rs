//! The forms of `names` that serve inline assembly.

use super::registers::View;
use super::spelling::strings;
use super::{Reader, choice};
use crate::target::inline::Modifier;
use crate::target::spelling::Spelled;
use selgen::spec::registers::names;
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen_allocator::Register;

/// Takes names, ranges and strings up to the end.
fn all_names(cursor: &mut Cursor<'_>) -> Parsed<Vec<String>> {
    let mut given: Vec<String> = Vec::new();
    while given.is_empty() || !cursor.at_end() {
        match cursor.take_kind(TokenKind::String) {
            Some(string) => given.push(string.text.to_string()),
            None => given.extend(names(cursor)?),
        }
    }
    Ok(given)
}

impl Reader<'_> {
    /// Takes what follows `names`, if it is one of these forms.
    pub(super) fn inline_names(&mut self, cursor: &mut Cursor<'_>) -> Parsed<bool> {
        if cursor.eat("constraint") {
            self.constraint_letter(cursor)?;
        } else if cursor.eat("modifier") {
            self.modifier(cursor)?;
        } else if cursor.eat("other") {
            self.other_names(cursor)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// `"LETTER" = LIST`
    fn constraint_letter(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let letter: &Token = cursor.string("a constraint's letter in double quotes")?;
        if letter.text.is_empty() || !letter.text.chars().all(|c| c.is_ascii_alphanumeric()) {
            return Err(letter.error("a constraint is a letter, or a few"));
        }
        self.once(&format!("names constraint \"{}\"", letter.text), cursor)?;
        cursor.expect("=")?;
        self.target.inline.constraints.insert(letter.text.to_string(), self.registers.list(cursor)?);
        Ok(())
    }

    /// `LIST = NAMES`
    fn named_registers(&self, cursor: &mut Cursor<'_>) -> Parsed<Vec<(Register, String)>> {
        let registers: Vec<Register> = self.registers.list(cursor)?;
        cursor.expect("=")?;
        let (sign, given): (&Token, Vec<String>) = (cursor.previous(), all_names(cursor)?);
        if given.len() != registers.len() {
            return Err(sign.error(format!("there are {} registers, but {} names", registers.len(), given.len())));
        }
        Ok(registers.into_iter().zip(given).collect())
    }

    /// `[of LIST] = NAMES`
    fn other_names(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let word: &Token = cursor.previous();
        let given: Vec<(Option<Register>, String)> = if cursor.eat("of") {
            self.named_registers(cursor)?.into_iter().map(|(register, name)| (Some(register), name)).collect()
        } else {
            cursor.expect("=")?;
            all_names(cursor)?.into_iter().map(|name| (None, name)).collect()
        };
        for (register, name) in given {
            let is_known: bool = !self.registers.named(&[&*name].into_iter().collect()).is_empty();
            if is_known || self.target.inline.others.insert(name.clone(), register).is_some() {
                return Err(word.error(format!("`{name}` already names a register")));
            }
        }
        Ok(())
    }

    /// `"LETTER"`, and then `= FORMAT`, `of LIST = NAMES`, or `register`, `immediate` or `zero` with a string.
    fn modifier(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        const FORMS: [&str; 5] = ["=", "of", "register", "immediate", "zero"];
        let letter: &Token = cursor.string("a modifier's letter in double quotes")?;
        let mut modifier: Modifier = self.target.inline.modifiers.remove(&*letter.text).unwrap_or_default();
        match FORMS[choice(cursor, &FORMS)?] {
            "=" => {
                for (register, name) in self.pieces(cursor)? {
                    modifier.names.entry(register).or_insert(name);
                }
            }
            "of" => modifier.names.extend(self.named_registers(cursor)?),
            form => {
                self.once(&format!("names modifier \"{}\" {form}", letter.text), cursor)?;
                let (place, holes): (&mut Option<Spelled>, &[&str]) = match form {
                    "register" => (&mut modifier.register, &["name"]),
                    "immediate" => (&mut modifier.immediate, &["value"]),
                    _ => (&mut modifier.zero, &[]),
                };
                if cursor.at_end() {
                    return Err(cursor.expected("a text in double quotes"));
                }
                *place = Some(Spelled::new(strings(cursor, holes)?));
            }
        }
        self.target.inline.modifiers.insert(letter.text.to_string(), modifier);
        Ok(())
    }

    /// Takes `low`, `high` or a number of bits, and gives the name of that piece for each register that has one.
    fn pieces(&self, cursor: &mut Cursor<'_>) -> Parsed<Vec<(Register, String)>> {
        let wanted: &str = "`low`, `high` or a number of bits";
        let view: View =
            cursor.peek().and_then(|token| View::parse(&token.text)).ok_or_else(|| cursor.expected(wanted))?;
        cursor.take();
        let named = |register: Register| Some((register, self.registers.name(register, &view)?.to_owned()));
        let found: Vec<(Register, String)> = self.registers.ids().filter_map(named).collect();
        if found.is_empty() {
            return Err(cursor
                .previous()
                .error("no register has a name for this piece")
                .help("declare the names first"));
        }
        Ok(found)
    }
}
