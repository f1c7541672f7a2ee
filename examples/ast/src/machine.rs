//! The processor: its instructions, and a simulator for them. Nothing here knows of selgen.

use crate::ast::Variables;
use std::fmt;

/// There is no end of registers. The first ones hold the variables.
#[derive(Clone, Copy, Debug)]
pub struct Register(pub usize);

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Register(Register),
    Immediate(i8),
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Load(i32),
    Add(Register, Operand),
    Subtract(Register, Operand),
    Multiply(Register, Operand),
    MultiplyAdd(Register, Register, Operand),
    Shift(Register, u32),
    Minimum(Register, Operand),
    Equal(Register, Operand),
    Unequal(Register, Operand),
    Less(Register, Operand),
    Greater(Register, Operand),
    /// The second operand if the first is not 0, else the third.
    Choose(Register, Register, Operand),
}

/// Instructions, each with the register that it writes, and the register that holds the result.
#[derive(Debug)]
pub struct Program {
    pub code: Vec<(Register, Instruction)>,
    pub result: Register,
}

impl Program {
    pub fn run(&self, variables: &Variables) -> i32 {
        let mut registers: Vec<i32> = variables.to_vec();
        registers.resize(variables.len() + self.code.len(), 0);
        for &(out, instruction) in &self.code {
            let get = |register: Register| registers[register.0];
            let read = |operand: Operand| match operand {
                Operand::Register(register) => get(register),
                Operand::Immediate(value) => i32::from(value),
            };
            registers[out.0] = match instruction {
                Instruction::Load(value) => value,
                Instruction::Add(a, b) => get(a).wrapping_add(read(b)),
                Instruction::Subtract(a, b) => get(a).wrapping_sub(read(b)),
                Instruction::Multiply(a, b) => get(a).wrapping_mul(read(b)),
                Instruction::MultiplyAdd(a, b, c) => get(a).wrapping_mul(get(b)).wrapping_add(read(c)),
                Instruction::Shift(a, count) => get(a) << count,
                Instruction::Minimum(a, b) => get(a).min(read(b)),
                Instruction::Equal(a, b) => i32::from(get(a) == read(b)),
                Instruction::Unequal(a, b) => i32::from(get(a) != read(b)),
                Instruction::Less(a, b) => i32::from(get(a) < read(b)),
                Instruction::Greater(a, b) => i32::from(get(a) > read(b)),
                Instruction::Choose(test, _, no) if get(test) == 0 => read(no),
                Instruction::Choose(_, yes, _) => get(yes),
            };
        }
        registers[self.result.0]
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Operand::Register(register) => register.fmt(f),
            Operand::Immediate(value) => value.fmt(f),
        }
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (out, instruction) in &self.code {
            match instruction {
                Instruction::Load(value) => writeln!(f, "li {out}, {value}"),
                Instruction::Add(a, b) => writeln!(f, "add {out}, {a}, {b}"),
                Instruction::Subtract(a, b) => writeln!(f, "sub {out}, {a}, {b}"),
                Instruction::Multiply(a, b) => writeln!(f, "mul {out}, {a}, {b}"),
                Instruction::MultiplyAdd(a, b, c) => writeln!(f, "madd {out}, {a}, {b}, {c}"),
                Instruction::Shift(a, count) => writeln!(f, "shl {out}, {a}, {count}"),
                Instruction::Minimum(a, b) => writeln!(f, "min {out}, {a}, {b}"),
                Instruction::Equal(a, b) => writeln!(f, "seq {out}, {a}, {b}"),
                Instruction::Unequal(a, b) => writeln!(f, "sne {out}, {a}, {b}"),
                Instruction::Less(a, b) => writeln!(f, "slt {out}, {a}, {b}"),
                Instruction::Greater(a, b) => writeln!(f, "sgt {out}, {a}, {b}"),
                Instruction::Choose(test, yes, no) => writeln!(f, "sel {out}, {test}, {yes}, {no}"),
            }?;
        }
        write!(f, "ret {}", self.result)
    }
}
