//! The names of a target's registers, as far as guards need them.
//!
//! Registers are numbered in the order in which they are first named. In a guard, a register or a set stands for those
//! numbers, which a back end gives the `TEMP` leaves of a copy as their payloads.

use super::cursor::{Cursor, Parsed};
use super::statement::Statement;
use crate::grammar::limits;
use crate::grammar::token::{Token, TokenKind};
use indexmap::IndexMap;
use selgen_source::Diagnostic;

/// The advice for a malformed list.
pub const LIST: &str = "a list of registers is written like `r0..r7 sp`";

/// Each set, and each register as a set of one, with a bit for each member's number.
#[derive(Default)]
pub(super) struct Sets {
    members: IndexMap<String, u128>,
    count: usize,
}

impl Sets {
    /// It passes over the mistakes in a declaration, which the back end reports.
    pub fn new(declarations: &[&Statement]) -> Sets {
        let mut sets: Sets = Sets::default();
        for statement in declarations.iter().filter(|statement| statement.declares("registers")) {
            let cursor: &mut Cursor<'_> = &mut statement.cursor();
            let Some(set) = cursor.take() else { continue };
            let mut members: u128 = 0;
            cursor.eat("=");
            while let Ok(listed) = names(cursor) {
                members = listed.into_iter().fold(members, |all, name| all | sets.add(name));
                if cursor.eat("(") {
                    while cursor.take().is_some_and(|token| !token.is(")")) {}
                }
            }
            sets.members.entry(set.text.to_string()).or_insert(members);
        }
        sets
    }

    fn add(&mut self, name: String) -> u128 {
        if self.count < limits::REGISTERS && !self.members.contains_key(&name) {
            self.members.insert(name.clone(), 1 << self.count);
            self.count += 1;
        }
        self.members.get(&name).copied().unwrap_or(0)
    }

    pub fn numbers(&self, name: &str) -> Option<impl Iterator<Item = i128> + use<>> {
        let members: u128 = *self.members.get(name)?;
        Some((0..limits::REGISTERS as i128).filter(move |number| members >> number & 1 == 1))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }
}

/// Whether a list of registers goes on.
pub fn sees_name(cursor: &Cursor<'_>) -> bool {
    cursor.peek().is_some_and(|token| matches!(token.kind, TokenKind::Name | TokenKind::Quoted))
}

/// Takes a name, or a range such as `r8d..r15d`.
pub fn names(cursor: &mut Cursor<'_>) -> Parsed<Vec<String>> {
    let first: &Token = cursor.symbol("a register")?;
    if cursor.sees(0, "-") {
        return Err(cursor.expected("`..`").help(LIST));
    }
    if !cursor.eat("..") {
        return Ok(vec![first.text.to_string()]);
    }
    let last: &Token = cursor.symbol("the last register of the range")?;
    match (numbered(&first.text), numbered(&last.text)) {
        (Some((prefix, low, suffix)), Some((other_prefix, high, other_suffix)))
            if (prefix, suffix) == (other_prefix, other_suffix) && low <= high =>
        {
            if high - low >= limits::REGISTERS {
                return Err(limits::exceeded("registers", limits::REGISTERS, &last.span));
            }
            Ok((low..=high).map(|number| format!("{prefix}{number}{suffix}")).collect())
        }
        _ => {
            let message: &str = "the ends of a range must differ only in a number, which must rise";
            Err(Diagnostic::error(message).at(first.span.to(&last.span)))
        }
    }
}

/// Splits a name around its last number.
fn numbered(name: &str) -> Option<(&str, usize, &str)> {
    let end: usize = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    let start: usize = name[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    Some((&name[..start], name[start..end].parse().ok()?, &name[end..]))
}
