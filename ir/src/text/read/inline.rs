//! Reads what an extern stands for, if it is no symbol: inline assembly or a refusal.

use crate::text::line::{Line, Parsed};
use crate::tree::*;

/// Takes a string that must be text.
pub(super) fn text(line: &mut Line<'_>) -> Parsed<String> {
    Ok(selgen_source::decode_utf8(&line.string()?))
}

/// Takes `refused "MESSAGE"` or `assembly "TEMPLATE" [(OPERAND, …)] [clobbers (NAME, …)]`, if one comes next.
pub(super) fn inline(line: &mut Line<'_>) -> Parsed<Option<Inline>> {
    if line.eat("refused") {
        return Ok(Some(Inline::Refusal(text(line)?)));
    } else if !line.eat("assembly") {
        return Ok(None);
    }
    let template: String = text(line)?;
    let operands: Vec<Operand> = if line.sees("(") { line.list(operand)? } else { Vec::new() };
    let clobbers: Vec<String> =
        if line.eat("clobbers") { line.list(|line| Ok(line.name()?.into_owned()))? } else { Vec::new() };
    Ok(Some(Inline::Assembly(Assembly { template, operands, clobbers })))
}

fn operand(line: &mut Line<'_>) -> Parsed<Operand> {
    Ok(match line.choice(&["out", "early", "in", "tied", "immediate"], |word| word)? {
        "in" => Operand::Input(line.name()?.into_owned()),
        "tied" => Operand::Tied(line.number()?),
        "immediate" => Operand::Immediate(line.address()?),
        word => Operand::Output { constraint: line.name()?.into_owned(), is_early: word == "early" },
    })
}
