//! Users' text and tables of numbers, as C.

use crate::generate::writer::Writer;
use selgen_source::{Span, encode};

/// A line that [`number_lines`] turns into a `#line` that leads back to the generated file.
pub const RESUME: &str = "#line resume";

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric())
}

/// A string literal that holds exactly the bytes of `text`.
pub fn string(text: &str) -> String {
    let mut literal: String = String::with_capacity(text.len() + 2) + "\"";
    for &byte in encode(text).iter() {
        match byte {
            // Two question marks may start a trigraph.
            b'"' | b'\\' | b'?' => literal.extend(['\\', char::from(byte)]),
            b' '..=b'~' => literal.push(char::from(byte)),
            _ => literal += &format!("\\{byte:03o}"),
        }
    }
    literal + "\""
}

/// A comment on one line, which nothing in `text` can end.
pub fn comment(text: &str) -> String {
    let mut inside: String = String::new();
    for c in text.chars() {
        if matches!((inside.chars().next_back(), c), (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')) {
            inside.push(' ');
        }
        if matches!(c, ' '..='~') { inside.push(c) } else { inside.extend(c.escape_unicode()) }
    }
    format!("/* {inside} */")
}

pub fn int64(value: i64) -> String {
    if value == i64::MIN { format!("({}LL - 1)", value + 1) } else { format!("{value}LL") }
}

/// The narrowest type that holds each of `values`.
pub fn narrowest(values: impl IntoIterator<Item = usize>) -> &'static str {
    match values.into_iter().max().unwrap_or(0) {
        0..=0xFF => "unsigned char",
        0x100..=0xFFFF => "unsigned short",
        _ => "unsigned",
    }
}

/// iburg's `short`, unless that cannot hold `most`.
pub fn short(most: usize) -> &'static str {
    if most <= i16::MAX as usize { "short" } else { "int" }
}

/// Defines a private array of the narrowest type, and gives that type.
pub fn numbers(out: &mut Writer, name: &str, values: &[usize]) -> &'static str {
    let kind: &str = narrowest(values.iter().copied());
    let values: &[usize] = if values.is_empty() { &[0] } else { values };
    out.list(&format!("static const {kind} {name}[] = {{"), values, "};");
    kind
}

/// The directive that puts the next line where `span` starts.
pub fn line_directive(span: &Span) -> String {
    format!("#line {} {}", span.line(), string(span.source().name()))
}

/// Appends `generated` to `file`, with each [`RESUME`] given its true line and `name`.
pub fn number_lines(file: &mut String, generated: &str, name: &str) {
    let lines: usize = file.matches(['\n', '\r']).count() - file.matches("\r\n").count();
    for (next, line) in (lines + 2..).zip(generated.lines()) {
        if line.trim_start() == RESUME {
            *file += &format!("#line {next} {}", string(name));
        } else {
            *file += line;
        }
        file.push('\n');
    }
}
