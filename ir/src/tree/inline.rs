//! What stands in the place of a call, for an extern that is no symbol.

use super::{Extern, Module, Passing};
use rustc_hash::FxHashSet;

/// What a call of a local [`Extern`] is compiled to. A pass treats it as a call of any C function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Inline {
    /// Lines of assembly.
    Assembly(Assembly),
    /// Nothing: a program that can reach the call, or the extern's address, is refused with this message. A reader leaves
    /// one where it cannot translate, since only the link tells what is reachable.
    Refusal(String),
}

/// Inline assembly. The call's results are its outputs, and the call's arguments its inputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Assembly {
    /// The text, in which `$N` and `${N}` stand for an operand, `${N:M}` for one with a modifier, `${:uid}` for a number
    /// that differs in each copy, and `$$` for a dollar sign.
    pub template: String,
    /// The outputs, in the order of the results. Then the others, of which all but immediates take the next argument.
    pub operands: Vec<Operand>,
    /// The names of the registers that it changes. It may always change the flags and memory.
    pub clobbers: Vec<String>,
}

/// An operand of inline assembly. A constraint is letters, such as `r`, or a register's name in braces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A result.
    Output {
        /// Which registers it may be in.
        constraint: String,
        /// Whether it is written before the last input is read.
        is_early: bool,
    },
    /// An argument, with its constraint.
    Input(String),
    /// An argument that is in the register of the output with this number.
    Tied(u32),
    /// A constant.
    Immediate(i64),
}

/// A part of a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<'t> {
    /// Text that stands for itself.
    Text(&'t str),
    /// The operand with this number, and its modifier, which may be empty.
    Operand(usize, &'t str),
    /// A number that differs in each copy.
    Unique,
}

impl Assembly {
    /// Splits the template. Of the dialects in `$(…$|…$)`, it takes the first.
    pub fn parts(&self) -> Result<Vec<Part<'_>>, String> {
        let (mut parts, mut rest): (Vec<Part<'_>>, &str) = (Vec::new(), &self.template);
        let mut is_skipped: bool = false;
        while !rest.is_empty() {
            let (part, length): (Option<Part<'_>>, usize) = match rest.as_bytes() {
                [b'$', b'$', ..] => (Some(Part::Text("$")), 2),
                [b'$', mark @ (b'(' | b'|' | b')'), ..] => {
                    is_skipped = *mark == b'|';
                    (None, 2)
                }
                [b'$', b'{', ..] => {
                    let inner: &str = rest[2..].split_once('}').ok_or("`${` has no `}` in the assembly")?.0;
                    let (number, modifier): (&str, &str) = inner.split_once(':').unwrap_or((inner, ""));
                    let part: Part<'_> = if inner == ":uid" { Part::Unique } else { self.operand(number, modifier)? };
                    (Some(part), inner.len() + 3)
                }
                [b'$', after @ ..] => {
                    let digits: usize = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
                    (Some(self.operand(&rest[1..=digits], "")?), digits + 1)
                }
                _ => {
                    let length: usize = rest.find('$').unwrap_or(rest.len());
                    (Some(Part::Text(&rest[..length])), length)
                }
            };
            parts.extend(part.filter(|_| !is_skipped));
            rest = &rest[length..];
        }
        Ok(parts)
    }

    fn operand<'t>(&self, number: &str, modifier: &'t str) -> Result<Part<'t>, String> {
        match number.parse::<usize>() {
            Ok(index) if index < self.operands.len() => Ok(Part::Operand(index, modifier)),
            Ok(index) => Err(format!("the assembly has no operand {index}")),
            Err(_) => Err("in assembly, an operand's number must follow `$`; write `$$` for a dollar sign".into()),
        }
    }

    /// What is wrong with it as the body of this function.
    pub(super) fn validate(&self, function: &Extern) -> Result<(), String> {
        let outputs: usize = self.operands.iter().take_while(|it| matches!(it, Operand::Output { .. })).count();
        let mut is_tied: Vec<bool> = vec![false; outputs];
        let mut inputs: usize = 0;
        for operand in &self.operands[outputs..] {
            match *operand {
                Operand::Output { .. } => return Err("the outputs of assembly come before its other operands".into()),
                Operand::Tied(output) => match is_tied.get_mut(output as usize) {
                    Some(is_tied @ false) => (*is_tied, inputs) = (true, inputs + 1),
                    Some(true) => return Err(format!("two inputs are tied to output {output}")),
                    None => return Err(format!("an input is tied to operand {output}, which is no output")),
                },
                Operand::Input(_) => inputs += 1,
                Operand::Immediate(_) => {}
            }
        }
        let (params, results): (usize, usize) = (function.params.len(), function.results.len());
        if (inputs, outputs) != (params, results) {
            return Err(format!(
                "assembly needs an input for each parameter and an output for each result: {params} and {results}, not {inputs} and {outputs}"
            ));
        }
        if function.variadic || function.params.iter().chain(&function.results).any(|it| it.passing != Passing::Value) {
            return Err("assembly takes and gives only scalars, and has no `...`".into());
        }
        self.parts().map(drop)
    }
}

/// The words in some assembly that may be symbols. Those that start a statement are not, unless they are labels.
pub fn symbols_in(text: &str) -> impl Iterator<Item = &str> {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
    let statements = text.split(['\n', ';']).map(str::trim_start).map(move |statement| {
        let after: &str = statement.trim_start_matches(is_in_word);
        if after.trim_start().starts_with([':', '=']) { statement } else { after }
    });
    let words = statements.flat_map(move |statement| statement.split(move |c: char| !is_in_word(c)));
    // Some assemblers put an underscore before each C symbol.
    words.flat_map(|word| [Some(word), word.strip_prefix('_')]).flatten().filter(|word| !word.is_empty())
}

impl Extern {
    /// Its text and operands, if it is inline assembly.
    pub fn assembly(&self) -> Option<&Assembly> {
        if let Some(Inline::Assembly(assembly)) = self.inline.as_deref() { Some(assembly) } else { None }
    }

    /// Its message, if it is a refusal.
    pub fn refusal(&self) -> Option<&str> {
        if let Some(Inline::Refusal(message)) = self.inline.as_deref() { Some(message) } else { None }
    }
}

impl Module {
    /// The words in its own assembly and in all inline assembly that may be symbols.
    pub fn named_in_assembly(&self) -> FxHashSet<&str> {
        let inline = self.externs.iter().filter_map(Extern::assembly).map(|assembly| &assembly.template);
        self.assembly.iter().chain(inline).flat_map(|text| symbols_in(text)).collect()
    }
}
