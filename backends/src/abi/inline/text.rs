//! Works out what each operand of inline assembly prints.

use super::operands::Chosen;
use crate::target::description::{Description, RegisterInfo};
use crate::target::inline::Modifier;
use crate::target::spelling::Spelled;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::{Assembly, Operand, Scalar, TemplatePart};
use std::collections::BTreeMap;

pub enum Piece {
    Text(String),
    /// The port with this index, and the text for each register that it may have.
    Port(usize, BTreeMap<Register, String>),
    /// A number that differs in each copy.
    Unique,
}

/// A modifier that names only some registers confines its operand to those.
pub fn pieces(
    assembly: &Assembly,
    parts: &[TemplatePart<'_>],
    chosen: &mut Chosen,
    description: &Description,
) -> Result<Vec<Piece>, String> {
    let piece = |&part: &TemplatePart<'_>| match part {
        TemplatePart::Text(text) => Ok(Piece::Text(text.to_owned())),
        TemplatePart::Unique => Ok(Piece::Unique),
        TemplatePart::Operand(index, letter) if let Operand::Immediate(value) = assembly.operands[index] => {
            immediate(value, letter, description).map(Piece::Text)
        }
        TemplatePart::Operand(index, letter) => port(index, letter, chosen, description),
    };
    parts.iter().map(piece).collect()
}

fn unknown(letter: &str, example: &str, description: &Description) -> String {
    let spec: &str = &description.name;
    format!(
        "`{spec}` has no modifier `{letter}` for this operand; add a line like `names modifier \"{letter}\" {example}`"
    )
}

fn immediate(value: i64, letter: &str, description: &Description) -> Result<String, String> {
    let usual: &Spelled = &description.spelling.immediate;
    match (description.inline.modifiers.get(letter), letter) {
        (Some(Modifier { zero: Some(zero), .. }), _) if value == 0 => Ok(zero.inline(&[])),
        (Some(Modifier { immediate: Some(own), .. }), _) => Ok(own.inline(&[&value])),
        (_, "c") => Ok(value.to_string()),
        (_, "n") => Ok(value.wrapping_neg().to_string()),
        (None, _) if !letter.is_empty() => Err(unknown(letter, "immediate \"{value}\"", description)),
        _ if usual.is_empty() => Err(format!(
            "`{}` does not say how assembly writes an immediate; add a line like `spell immediate \"#{{value}}\"`",
            description.name
        )),
        _ => Ok(usual.inline(&[&value])),
    }
}

fn port(operand: usize, letter: &str, chosen: &mut Chosen, description: &Description) -> Result<Piece, String> {
    let Some((scalar, ports)) = chosen.operands[operand].clone().filter(|(_, ports)| ports.len() == 1) else {
        let spec: &str = &description.name;
        return Err(format!(
            "operand {operand} of this assembly takes two registers of `{spec}`; pass its halves apart"
        ));
    };
    let index: usize = chosen.ports[ports.start].tie.unwrap_or(ports.start);
    let modifier: Option<&Modifier> = description.inline.modifiers.get(letter);
    let spelled: &Spelled = modifier.and_then(|it| it.register.as_ref()).unwrap_or(&description.spelling.register);
    let text = |register: Register| {
        let name: &str = match modifier {
            None if !letter.is_empty() => return None,
            Some(Modifier { names, .. }) if !letter.is_empty() && !names.is_empty() => names.get(&register)?,
            _ => usual_name(register, scalar, description)?,
        };
        Some((register, spelled.inline(&[&name])))
    };
    let texts: BTreeMap<Register, String> = chosen.ports[index].registers.iter().filter_map(text).collect();
    if texts.is_empty() && letter.is_empty() {
        let spec: &str = &description.name;
        return Err(format!(
            "`{spec}` does not say what assembly calls a pair of registers; add a line like `names modifier \"\" = low`"
        ));
    } else if texts.is_empty() {
        return Err(unknown(letter, "of LIST = NAMES", description));
    }
    let registers: RegisterSet = texts.keys().copied().collect();
    for (_, port) in chosen.ports.iter_mut().enumerate().filter(|(own, port)| *own == index || port.tie == Some(index))
    {
        port.registers = registers;
    }
    Ok(Piece::Port(index, texts))
}

/// What the spec has declared, or else the narrowest name that covers the type. A pair's own name is the spec's invention.
fn usual_name(register: Register, scalar: Scalar, description: &Description) -> Option<&str> {
    if let Some(name) = description.inline.modifiers.get("").and_then(|usual| usual.names.get(&register)) {
        return Some(name);
    }
    let RegisterInfo { name, narrow_names, parts, .. } = &description.registers[register.index()];
    let narrow = narrow_names.iter().filter(|(bits, _)| *bits >= 8 * description.layout.size(scalar)).min();
    parts.is_empty().then(|| narrow.map_or(&**name, |(_, name)| name))
}

/// The text, with something in the place of what is not known yet.
pub fn outline(pieces: &[Piece]) -> String {
    let texts = pieces.iter().map(|piece| match piece {
        Piece::Text(text) => &**text,
        Piece::Port(..) => "r",
        Piece::Unique => UNIQUE,
    });
    texts.collect()
}

const UNIQUE: &str = "\0";

/// Whether it has a label that a second copy would define again.
pub fn defines_symbol(pieces: &[Piece]) -> bool {
    let is_symbol = |label: &str| {
        !label.contains([' ', '\t']) && !label.contains(UNIQUE) && !label.bytes().all(|byte| byte.is_ascii_digit())
    };
    outline(pieces)
        .split(['\n', ';'])
        .any(|line| line.split_once(':').is_some_and(|(label, _)| is_symbol(label.trim())))
}
