//! Wren's assembler. It refuses what the processor could not encode, so a wrong guard in the spec is found.

use crate::Result;
use std::collections::HashMap;

const REGISTERS: [&str; 11] = ["r0", "r1", "r2", "r3", "r4", "r5", "r6", "r7", "sp", "lr", "at"];

/// Data starts here, so that nothing is at nil.
pub const DATA_START: usize = 16;

#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    Register(usize),
    Number(i32),
    Symbol(&'a str),
}

/// An address counts as two operands.
#[derive(Debug)]
pub struct Instruction<'a> {
    pub name: &'a str,
    pub operands: Vec<Operand<'a>>,
}

/// Code has a memory of its own, in which an address counts instructions.
pub struct Image<'a> {
    pub code: Vec<Instruction<'a>>,
    pub data: Vec<u8>,
    pub symbols: HashMap<&'a str, i32>,
}

pub fn assemble(text: &str) -> Result<Image<'_>> {
    let mut image: Image<'_> = Image { code: Vec::new(), data: vec![0; DATA_START], symbols: HashMap::new() };
    let mut in_code: bool = true;
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        image.line(line, &mut in_code).map_err(|error| format!("cannot assemble `{line}`: {error}"))?;
    }
    Ok(image)
}

impl<'a> Image<'a> {
    fn line(&mut self, line: &'a str, in_code: &mut bool) -> Result<()> {
        if let Some(label) = line.strip_suffix(':') {
            let address: usize = if *in_code { self.code.len() } else { self.data.len() };
            return self.symbols.insert(label, address as i32).map_or(Ok(()), |_| Err("it is defined twice".into()));
        }
        let (name, rest): (&str, &str) = line.split_once(' ').unwrap_or((line, ""));
        let words = rest.split([',', ' ', '[', ']']).filter(|word| !word.is_empty());
        match name {
            ".code" | ".data" => *in_code = name == ".code",
            ".align" => self.data.resize(self.data.len().next_multiple_of(rest.parse()?), 0),
            ".space" => self.data.resize(self.data.len() + rest.parse::<usize>()?, 0),
            ".byte" => {
                for word in words {
                    self.data.push(word.parse()?);
                }
            }
            _ => {
                let operands: Vec<Operand<'a>> = words.map(|word| operand(name, word)).collect::<Result<_>>()?;
                self.code.push(Instruction { name, operands });
            }
        }
        Ok(())
    }
}

fn operand<'a>(instruction: &str, word: &'a str) -> Result<Operand<'a>> {
    if let Some(index) = REGISTERS.iter().position(|name| *name == word) {
        return Ok(Operand::Register(index));
    }
    match word.parse::<i64>() {
        Ok(number) if instruction == "set" || i8::try_from(number).is_ok() => Ok(Operand::Number(number as i32)),
        Ok(number) => Err(format!("{number} does not fit a byte").into()),
        Err(_) => Ok(Operand::Symbol(word)),
    }
}
