//! Covers each block with `select_block`, and prints each rule's instructions on virtual registers.

use crate::Result;
use crate::allocate::{SAVED, Virtual, allocate};
use crate::graph::{Block, Function, NodeId};
use crate::matcher::attribute::Division;
use crate::matcher::{Ir, Reducer, Selector, Value, rule};
use crate::module::Module;
use std::collections::HashMap;

/// The assembly of one function. Its caller pushes the arguments, the first one first, and gets the result in `eax`.
pub fn function(module: &Module, index: usize, selector: &mut Selector<NodeId>) -> Result<String> {
    let function: &Function = &module.functions[index];
    let mut body: String = String::new();
    let mut frame_slots: usize = function.slots;
    for block in &function.blocks {
        let mut emitter: Emitter<'_> =
            Emitter { module, index, block, kept: HashMap::new(), registers: 0, code: Vec::new() };
        for cover in selector.select_block(block, block.roots.iter().copied())? {
            // A cover is a statement, or a value that later covers see as the leaf `VALUE`.
            if let Value::Reg(register) = cover.reduce(&mut emitter) {
                emitter.kept.insert(cover.root(), register);
            }
        }
        body.extend(block.label.map(|label| format!(".L{index}_{}:\n", label.0)));
        let spills: usize = allocate(&emitter.code, |spill| slot(function, function.slots + spill), &mut body);
        frame_slots = frame_slots.max(function.slots + spills);
    }
    let mut text: String = format!("function{index}:\n\tpushq %rbp\n\tmovq %rsp, %rbp\n");
    if frame_slots > function.parameters {
        text += &format!("\tsubq ${}, %rsp\n", 8 * (frame_slots - function.parameters));
    }
    let saved: Vec<&str> = SAVED.iter().filter(|names| body.contains(names[0])).map(|names| names[1]).collect();
    text.extend(saved.iter().map(|register| format!("\tpushq {register}\n")));
    text += body.strip_suffix(&format!("\tjmp .L{index}_return\n")).unwrap_or(&body);
    text += &format!(".L{index}_return:\n");
    text.extend(saved.iter().rev().map(|register| format!("\tpopq {register}\n")));
    Ok(text + "\tleave\n\tret\n")
}

fn slot(function: &Function, slot: usize) -> String {
    match slot.checked_sub(function.parameters) {
        None => format!("{}(%rbp)", 8 + 8 * (function.parameters - slot)),
        Some(local) => format!("-{}(%rbp)", 8 + 8 * local),
    }
}

struct Emitter<'a> {
    module: &'a Module,
    index: usize,
    block: &'a Block,
    kept: HashMap<NodeId, Virtual>,
    registers: usize,
    code: Vec<String>,
}

macro_rules! emit {
    ($emitter:ident, $($line:literal),+) => {{ $($emitter.code.push(format!($line));)+ }};
}

/// An instruction that sets the flags, and the condition to test. Its user prints it, so nothing comes between them.
pub struct Test {
    instruction: String,
    condition: String,
}

impl Emitter<'_> {
    fn fresh(&mut self) -> Virtual {
        self.registers += 1;
        Virtual(self.registers - 1)
    }

    /// x86 names its conditions as the spec does.
    fn condition(&self, node: NodeId) -> String {
        format!("{:?}", self.block.condition(node)).to_lowercase()
    }

    fn binary(&mut self, name: &str, a: Virtual, b: String, out: Virtual) {
        emit!(self, "movl {a}, {out}", "{name} {b}, {out}");
    }

    fn shift(&mut self, name: &str, a: Virtual, count: String, out: Virtual) {
        emit!(self, "movl {count}, %ecx", "movl {a}, {out}", "{name} %cl, {out}");
    }

    fn count(&self, constant: NodeId) -> String {
        format!("${}", self.block.number(constant) & 31)
    }

    fn jump(&mut self, condition: &str, node: NodeId) {
        self.code.push(format!("j{condition} .L{}_{}", self.index, self.block.number(node)));
    }
}

impl Reducer for Emitter<'_> {
    type Node = NodeId;
    type Reg = Virtual;
    type Stmt = ();
    type Test = Test;
    // An operand reduces to its text.
    type Direct = String;
    type Source = String;
    type Place = String;
    type Sum = String;
    type Pair = String;
    type Index = (Virtual, u8);

    fn reg(&mut self, node: NodeId, rule: rule::Reg<Self>) -> Virtual {
        use rule::Reg;
        let out: Virtual = self.fresh();
        match rule {
            Reg::Kept { v } => return self.kept[&v],
            Reg::Fetch { s } => emit!(self, "movl {s}, {out}"),
            Reg::Byte { p } => emit!(self, "movzbl {p}, {out}"),
            Reg::Address { s } => emit!(self, "leal {s}, {out}"),
            Reg::AddRegister { a, b } => self.binary("addl", a, b, out),
            Reg::SubRegister { a, b } => self.binary("subl", a, b, out),
            Reg::AndRegister { a, b } => self.binary("andl", a, b, out),
            Reg::OrRegister { a, b } => self.binary("orl", a, b, out),
            Reg::XorRegister { a, b } => self.binary("xorl", a, b, out),
            Reg::Multiply { a, b } => self.binary("imull", a, b, out),
            Reg::ShlConstant { a, c } => self.binary("shll", a, self.count(c), out),
            Reg::SarConstant { a, c } => self.binary("sarl", a, self.count(c), out),
            Reg::ShrConstant { a, c } => self.binary("shrl", a, self.count(c), out),
            Reg::ShlRegister { a, b } => self.shift("shll", a, b, out),
            Reg::SarRegister { a, b } => self.shift("sarl", a, b, out),
            Reg::ShrRegister { a, b } => self.shift("shrl", a, b, out),
            Reg::Divide { a, b } => {
                emit!(self, "movl {a}, %eax");
                match self.block.division(node) {
                    Division::Signed => emit!(self, "cltd", "idivl {b}", "movl %eax, {out}"),
                    Division::Unsigned => emit!(self, "xorl %edx, %edx", "divl {b}", "movl %eax, {out}"),
                    Division::UnsignedRemainder => emit!(self, "xorl %edx, %edx", "divl {b}", "movl %edx, {out}"),
                    // In 64 bits, since the remainder of the least integer by -1 must not trap.
                    Division::SignedRemainder => {
                        emit!(self, "movslq {b}, %rcx", "cltq", "cqto", "idivq %rcx", "movl %edx, {out}")
                    }
                }
            }
            Reg::Flag { a, b } => {
                let condition: String = self.condition(node);
                emit!(self, "cmpl {b}, {a}", "set{condition} %al", "movzbl %al, {out}");
            }
            Reg::Select { yes, no, t: Test { instruction, condition } } => {
                emit!(self, "movl {no}, {out}", "{instruction}", "cmov{condition} {yes}, {out}");
            }
            Reg::Call => {
                let callee: usize = self.block.number(node) as usize;
                let bytes: usize = 8 * self.module.signature(callee).params().len();
                emit!(self, "call function{callee}", "addq ${bytes}, %rsp", "movl %eax, {out}");
            }
        }
        out
    }

    fn stmt(&mut self, node: NodeId, rule: rule::Stmt<Self>) {
        use rule::Stmt;
        match rule {
            Stmt::AddMemory { p, b } => emit!(self, "addl {b}, {p}"),
            Stmt::SubMemory { p, b } => emit!(self, "subl {b}, {p}"),
            Stmt::AndMemory { p, b } => emit!(self, "andl {b}, {p}"),
            Stmt::OrMemory { p, b } => emit!(self, "orl {b}, {p}"),
            Stmt::XorMemory { p, b } => emit!(self, "xorl {b}, {p}"),
            Stmt::Store { p, d } => emit!(self, "movl {d}, {p}"),
            Stmt::StoreByte { p, r } => emit!(self, "movb {r:8}, {p}"),
            Stmt::Push { r } => emit!(self, "pushq {r:64}"),
            Stmt::Drop { .. } | Stmt::Unused { .. } => {}
            Stmt::Return { s } => {
                let index: usize = self.index;
                emit!(self, "movl {s}, %eax", "jmp .L{index}_return");
            }
            Stmt::Jump => self.jump("mp", node),
            Stmt::JumpIf { t } => {
                self.code.push(t.instruction);
                self.jump(&t.condition, node);
            }
            Stmt::JumpUnless { t } => {
                self.code.push(t.instruction);
                self.jump(&t.condition.strip_prefix('n').map_or(format!("n{}", t.condition), String::from), node);
            }
            Stmt::Trap => emit!(self, "ud2"),
        }
    }

    fn test(&mut self, node: NodeId, rule: rule::Test<Self>) -> Test {
        match rule {
            rule::Test::Compare { a, b } => {
                Test { instruction: format!("cmpl {b}, {a}"), condition: self.condition(node) }
            }
            rule::Test::Nonzero { r } => Test { instruction: format!("testl {r}, {r}"), condition: "ne".to_owned() },
        }
    }

    fn direct(&mut self, _: NodeId, rule: rule::Direct<Self>) -> String {
        match rule {
            rule::Direct::Constant { c } => format!("${}", self.block.number(c)),
            rule::Direct::Register { r } => r.to_string(),
        }
    }

    fn source(&mut self, _: NodeId, rule: rule::Source<Self>) -> String {
        match rule {
            rule::Source::Direct { d } => d,
            rule::Source::Memory { p } => p,
        }
    }

    fn place(&mut self, _: NodeId, rule: rule::Place<Self>) -> String {
        match rule {
            rule::Place::Slot { s } => slot(&self.module.functions[self.index], self.block.number(s) as usize),
            rule::Place::Wrapped { s, .. } => format!("%gs:{s}"),
            rule::Place::Offset { m, r } => format!("%gs:{}({r:64})", self.block.number(m)),
            rule::Place::Far { m, r } => {
                let (offset, base): (i64, Virtual) = (self.block.number(m), self.fresh());
                emit!(self, "movl ${offset}, {base}");
                format!("%gs:({base:64},{r:64})")
            }
        }
    }

    fn sum(&mut self, _: NodeId, rule: rule::Sum<Self>) -> String {
        match rule {
            rule::Sum::Bare { p } => p,
            rule::Sum::Moved { p, c } => format!("{}{p}", self.block.number(c)),
        }
    }

    fn pair(&mut self, _: NodeId, rule: rule::Pair<Self>) -> String {
        match rule {
            rule::Pair::Single { i: (index, 1) } => format!("({index})"),
            rule::Pair::Single { i: (index, scale) } => format!("(,{index},{scale})"),
            rule::Pair::Double { r, i: (index, scale) } => format!("({r},{index},{scale})"),
        }
    }

    fn index(&mut self, _: NodeId, rule: rule::Index<Self>) -> (Virtual, u8) {
        match rule {
            rule::Index::Plain { r } => (r, 1),
            rule::Index::Scaled { r, c } => (r, 1 << self.block.number(c)),
        }
    }
}
