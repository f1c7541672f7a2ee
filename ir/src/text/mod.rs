//! The IR's text form: a declaration, a label, a statement or an exit on each line.

mod line;
mod print;
mod read;

pub use read::{read, stated_layout};

/// The first word of every file, which the version follows.
const MAGIC: &str = "selgen-ir";
const VERSION: u32 = 1;

/// Whether the text claims to be IR.
pub fn is_ir(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim_start);
    lines.find(|line| !line.is_empty() && !line.starts_with('#')).is_some_and(|line| line.starts_with(MAGIC))
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    selgen_source::in_name(c) || c == '.'
}
