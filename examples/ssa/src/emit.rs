//! Covers a block, and prints each rule's instructions on virtual registers.

use crate::block::Block;
use crate::matcher::rule::{Cc, Checked, Operand, Pair, Reg, Stmt};
use crate::matcher::{Error, Ir, Op, Payload, Reducer, Selector, Value};
use std::collections::HashMap;

pub fn code(block: &Block) -> Result<Vec<String>, Error<usize>> {
    let (kept, flags, code) = Default::default();
    let mut emitter: Emitter<'_> = Emitter { block, kept, flags, registers: 0, code };
    for cover in Selector::new().select_block(block, block.roots.iter().copied())? {
        let registers: Vec<String> = match cover.reduce(&mut emitter) {
            Value::Reg(register) | Value::Checked(register) => vec![register],
            Value::Pair(registers) => registers.into(),
            _ => continue,
        };
        emitter.kept.insert(cover.root(), registers);
    }
    Ok(emitter.code)
}

struct Emitter<'a> {
    block: &'a Block,
    /// The registers of each node that has been cut.
    kept: HashMap<usize, Vec<String>>,
    /// The condition that the last comparison or test has set the flags for.
    flags: String,
    registers: usize,
    code: Vec<String>,
}

impl Emitter<'_> {
    fn fresh(&mut self) -> String {
        self.registers += 1;
        format!("r{}", self.registers)
    }

    /// Emits an instruction with a new register as its first operand, and gives that.
    fn define(&mut self, name: &str, operands: &[String]) -> String {
        let out: String = self.fresh();
        self.code.push(operands.iter().fold(format!("{name} {out}"), |line, operand| format!("{line}, {operand}")));
        out
    }
}

impl Reducer for Emitter<'_> {
    type Node = usize;
    type Reg = String;
    type Operand = String;
    type Pair = [String; 2];
    type Checked = String;
    type Cc = String;
    type Stmt = ();

    fn reg(&mut self, node: usize, rule: Reg<Self>) -> String {
        match rule {
            Reg::Kept { op } => match (op, self.block.payload(node)) {
                (Op::Arg, Payload::Int(number)) => format!("a{number}"),
                _ => self.kept[&node][0].clone(),
            },
            Reg::Load { c } => self.define("mov", &[c.to_string()]),
            Reg::Binary { name, a, b } => self.define(name, &[a, b]),
            Reg::Call { f, args } => self.define("call", &[format!("{f}({})", args.join(", "))]),
            Reg::Part { op: Op::Quotient, p: [quotient, _] } => quotient,
            Reg::Part { p: [_, remainder], .. } => remainder,
            Reg::Set { c } => self.define(&format!("set{c}"), &[]),
            Reg::Select { c, a, b } => self.define(&format!("sel{c}"), &[a, b]),
            Reg::Sum { r } => r,
        }
    }

    fn operand(&mut self, _: usize, rule: Operand<Self>) -> String {
        match rule {
            Operand::Register { r } => r,
            Operand::Constant { c } => c.to_string(),
        }
    }

    fn pair(&mut self, node: usize, rule: Pair<Self>) -> [String; 2] {
        let Pair::Divide { a, b } = rule else { return [0, 1].map(|at| self.kept[&node][at].clone()) };
        let [quotient, remainder]: [String; 2] = [self.fresh(), self.fresh()];
        self.code.push(format!("div {quotient}, {remainder}, {a}, {b}"));
        [quotient, remainder]
    }

    fn checked(&mut self, node: usize, rule: Checked<Self>) -> String {
        match rule {
            Checked::Kept => self.kept[&node][0].clone(),
            Checked::Add { a, b } => self.define("add", &[a, b]),
        }
    }

    fn cc(&mut self, _: usize, rule: Cc<Self>) -> String {
        let (instruction, condition): (String, String) = match rule {
            Cc::Kept => return self.flags.clone(),
            Cc::Overflow { .. } => return "o".to_owned(),
            Cc::Compare { condition, a, b } => (format!("cmp {a}, {b}"), format!("{condition:?}").to_lowercase()),
            Cc::Test { r } => (format!("test {r}"), "ne".to_owned()),
        };
        self.code.push(instruction);
        self.flags = condition;
        self.flags.clone()
    }

    fn stmt(&mut self, _: usize, rule: Stmt<Self>) {
        self.code.push(match rule {
            Stmt::Return { r } => format!("ret {r}"),
            Stmt::Jump { label, args } => format!("jmp L{label}({})", args.join(", ")),
            Stmt::Trap { c } => format!("j{c} trap"),
            Stmt::Unused { .. } => return,
        });
    }
}
