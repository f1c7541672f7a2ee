//! `tree_text`, which prints a host's tree for `selgen explain`.

use super::naming::Naming;
use crate::generate::writer::Writer;
use crate::grammar::Grammar;
use crate::matcher::tree::operator_text;

pub fn write(out: &mut Writer, grammar: &Grammar, naming: &Naming) {
    out.line("pub use self::text::tree_text;");
    out.block("mod text", |out| {
        out.lines(include_str!("text.txt"));
        operator_names(out, grammar, naming);
        attributes(out, grammar);
    });
}

/// Most names are their variants' in capitals, so only the others take room.
fn operator_names(out: &mut Writer, grammar: &Grammar, naming: &Naming) {
    let spelled = grammar.operators.iter().zip(naming.operators.iter()).filter_map(|(operator, variant)| {
        let text: String = operator_text(&operator.name);
        (text != variant.to_uppercase()).then(|| format!("(Op::{variant}, {text:?})"))
    });
    out.list("const NAMES: &[(Op, &str)] = &[", spelled, "];");
    out.block("fn name(op: Op) -> String", |out| {
        out.line(r#"NAMES.iter().find(|pair| pair.0 == op).map_or_else(|| format!("{op:?}").to_uppercase(), |pair| pair.1.into())"#);
    });
}

fn attributes(out: &mut Writer, grammar: &Grammar) {
    let rows = grammar
        .attributes
        .entries()
        .map(|(id, attribute)| format!("({:?}, &{:?})", attribute.name, grammar.variants(id).unwrap_or_default()));
    out.list("const ATTRIBUTES: &[(&str, &[&str])] = &[", rows, "];");
    out.block("fn attribute(which: usize, value: i64) -> String", |out| {
        out.line("let (name, variants) = ATTRIBUTES[which];");
        out.line(r#"variants.get(value as usize).map_or_else(|| format!("{name}={value}"), |variant| format!("{name}={variant}"))"#);
    });
}
