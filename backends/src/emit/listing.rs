//! The assembly text, and how an instruction is added to it.

use crate::allocate::Register;
use crate::code::{Code, Form};
use crate::reduce::{Part, Reducer};
use crate::symbols::Symbols;
use selgen::internal::target::Description;
use std::fmt::Write;

pub struct Listing<'t> {
    pub text: String,
    /// A bound on the bytes of code so far in the current procedure.
    pub position: u64,
    description: &'t Description,
    symbols: &'t Symbols,
    /// What stands before and after the number in a local label, and in the line that defines one.
    label: [String; 2],
    definition: [String; 2],
}

impl<'t> Listing<'t> {
    pub fn new(description: &'t Description, symbols: &'t Symbols) -> Listing<'t> {
        const NUMBER: char = '\0';
        let label: String = description.spelling.local.inline(&[&NUMBER]);
        let mut definition: String = String::new();
        description.spelling.label.write(&mut definition, "", &[&label]);
        let around = |text: &str| <[&str; 2]>::from(text.split_once(NUMBER).unwrap_or((text, ""))).map(str::to_owned);
        Listing {
            text: String::new(),
            position: 0,
            description,
            symbols,
            label: around(&label),
            definition: around(&definition),
        }
    }

    pub fn label_name(&self, label: u32) -> String {
        format!("{}{label}{}", self.label[0], self.label[1])
    }

    pub fn define(&mut self, label: u32) {
        numbered(&mut self.text, &self.definition, label.into());
    }

    /// Prints an instruction's lines with these registers, and jumping to `target` if one is given.
    pub fn print(
        &mut self,
        reducer: &Reducer<'_>,
        code: &Code,
        form: Form,
        registers: &[Register],
        target: Option<u32>,
    ) {
        let Form::Text { pattern, numbers } = form else { return };
        let mut numbers = code.numbers[numbers as usize..].iter().copied();
        let mut number = || numbers.next().unwrap_or(0);
        let (text, views): (&mut String, &[Vec<String>]) = (&mut self.text, &self.description.views);
        for part in reducer.recipes.parts(pattern) {
            match *part {
                Part::Text(ref plain) => text.push_str(plain),
                Part::Register { operand, view } => {
                    text.push_str(&views[view.0 as usize][registers[usize::from(operand)].index()]);
                }
                Part::Decimal => text.push_str(itoa::Buffer::new().format(number())),
                Part::Hex => _ = write!(text, "{:#x}", number()),
                Part::Symbol => text.push_str(self.symbols.name(number())),
                Part::Target => numbered(text, &self.label, target.map_or(number(), i64::from)),
                Part::Local => numbered(text, &self.label, number()),
                Part::List(separator) => {
                    let names = reducer.forest.list.iter().map(|register| &*views[0][register.index()]);
                    text.push_str(&names.collect::<Vec<&str>>().join(separator));
                }
            }
        }
        self.position += u64::from(reducer.recipes.size(pattern));
    }
}

fn numbered(text: &mut String, [before, after]: &[String; 2], number: i64) {
    text.push_str(before);
    text.push_str(itoa::Buffer::new().format(number));
    text.push_str(after);
}
