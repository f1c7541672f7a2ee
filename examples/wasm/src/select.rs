//! Covers each block with `select_block`, and prints each rule's instructions on virtual registers.

use crate::Result;
use crate::allocate::{SAVED, Virtual, allocate};
use crate::graph::{Function, NodeId};
use crate::matcher::attribute::{Condition, Division};
use crate::matcher::rule::{self, Place, Reg, Stmt, Sum};
use crate::matcher::{Op, Reducer, Selector, Value};
use crate::module::Module;
use std::collections::HashMap;

/// The assembly of one function. Its caller pushes the arguments, the first one first, and gets the result in `eax`.
pub fn function(module: &Module, index: usize, selector: &mut Selector<NodeId>) -> Result<String> {
    let function: &Function = &module.functions[index];
    let mut body: String = String::new();
    let mut frame_slots: usize = function.slots;
    let mut emitter: Emitter = Emitter { index, parameters: function.parameters, ..Emitter::default() };
    for block in &function.blocks {
        emitter.code.clear();
        for cover in selector.select_block(block, block.roots.iter().copied())? {
            // A cover is a statement, or a value that later covers see as the leaf `VALUE` or `PAIR`.
            match cover.reduce(&mut emitter) {
                Value::Reg(register) => emitter.kept.insert(cover.root(), [register; 2]),
                Value::Pair(registers) => emitter.kept.insert(cover.root(), registers),
                _ => None,
            };
        }
        body.extend(block.label.map(|label| format!(".L{index}_{}:\n", label.0)));
        let spills: usize =
            allocate(&emitter.code, |spill| slot(function.parameters, function.slots + spill), &mut body);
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

fn slot(parameters: usize, slot: usize) -> String {
    match slot.checked_sub(parameters) {
        None => format!("{}(%rbp)", 8 + 8 * (parameters - slot)),
        Some(local) => format!("-{}(%rbp)", 8 + 8 * local),
    }
}

#[derive(Default)]
struct Emitter {
    /// The number of the function.
    index: usize,
    parameters: usize,
    kept: HashMap<NodeId, [Virtual; 2]>,
    /// The condition of the last test.
    flags: String,
    registers: usize,
    code: Vec<String>,
}

macro_rules! emit {
    ($emitter:ident, $($line:literal),+) => {{ $($emitter.code.push(format!($line));)+ }};
}

impl Emitter {
    fn fresh(&mut self) -> Virtual {
        self.registers += 1;
        Virtual(self.registers - 1)
    }

    fn shift(&mut self, name: &str, a: Virtual, count: i64, out: Virtual) {
        emit!(self, "movl {a}, {out}", "{name} ${count}, {out}");
    }
}

impl Reducer for Emitter {
    type Node = NodeId;
    type Reg = Virtual;
    type Pair = [Virtual; 2];
    type Stmt = ();
    // A test reduces to its condition, and an operand to its text.
    type Test = String;
    type Direct = String;
    type Source = String;
    type Place = String;
    type Sum = String;
    type Index = (Virtual, u8);

    fn reg(&mut self, node: NodeId, rule: Reg<Self>) -> Virtual {
        let out: Virtual = self.fresh();
        match rule {
            Reg::Kept => return self.kept[&node][0],
            Reg::Part { op, p } => return p[usize::from(op == Op::Remainder)],
            Reg::Fetch { s } => emit!(self, "movl {s}, {out}"),
            Reg::Byte { p } => emit!(self, "movzbl {p}, {out}"),
            Reg::Address { s } => emit!(self, "leal {s}, {out}"),
            Reg::Binary { name, a, b } => emit!(self, "movl {a}, {out}", "{name} {b}, {out}"),
            Reg::Shift { name, a, b } => emit!(self, "movl {b}, %ecx", "movl {a}, {out}", "{name} %cl, {out}"),
            Reg::Quick { name, a, c } => self.shift(name, a, c & 31, out),
            Reg::Scale { a, c } => self.shift("shll", a, c.trailing_zeros().into(), out),
            Reg::Flag { t } => emit!(self, "set{t} %al", "movzbl %al, {out}"),
            Reg::Select { yes, no, t } => emit!(self, "movl {no}, {out}", "cmov{t} {yes}, {out}"),
            Reg::Call { callee, arguments } => {
                let bytes: usize = 8 * arguments.len();
                arguments.iter().for_each(|argument| emit!(self, "pushq {argument:64}"));
                emit!(self, "call function{callee}", "addq ${bytes}, %rsp", "movl %eax, {out}");
            }
        }
        out
    }

    fn pair(&mut self, node: NodeId, rule: rule::Pair<Self>) -> [Virtual; 2] {
        let rule::Pair::Divide { division, a, b } = rule else { return self.kept[&node] };
        let [quotient, remainder]: [Virtual; 2] = [self.fresh(), self.fresh()];
        match division {
            Division::Signed => emit!(self, "movl {a}, %eax", "cltd", "idivl {b}"),
            Division::Unsigned => emit!(self, "movl {a}, %eax", "xorl %edx, %edx", "divl {b}"),
            Division::Wide => emit!(self, "movslq {a}, %rax", "movslq {b}, %rcx", "cqto", "idivq %rcx"),
        }
        emit!(self, "movl %eax, {quotient}", "movl %edx, {remainder}");
        [quotient, remainder]
    }

    fn stmt(&mut self, _: NodeId, rule: Stmt<Self>) {
        let index: usize = self.index;
        match rule {
            Stmt::Binary { name, p, b } => emit!(self, "{name} {b}, {p}"),
            Stmt::Store { p, d } => emit!(self, "movl {d}, {p}"),
            Stmt::StoreByte { p, r } => emit!(self, "movb {r:8}, {p}"),
            Stmt::Drop { .. } | Stmt::Unused { .. } => {}
            Stmt::Return { s } => emit!(self, "movl {s}, %eax", "jmp .L{index}_return"),
            Stmt::Jump { label } => emit!(self, "jmp .L{index}_{label}"),
            Stmt::Branch { op: Op::JumpIf, label, t } => emit!(self, "j{t} .L{index}_{label}"),
            Stmt::Branch { label, t, .. } => match t.strip_prefix('n') {
                Some(opposite) => emit!(self, "j{opposite} .L{index}_{label}"),
                None => emit!(self, "jn{t} .L{index}_{label}"),
            },
            Stmt::Trap => emit!(self, "ud2"),
        }
    }

    fn test(&mut self, _: NodeId, rule: rule::Test<Self>) -> String {
        let (instruction, condition): (String, Condition) = match rule {
            rule::Test::Kept => return self.flags.clone(),
            rule::Test::Compare { condition, a, b } => (format!("cmpl {b}, {a}"), condition),
            rule::Test::Nonzero { r } => (format!("testl {r}, {r}"), Condition::Ne),
        };
        self.code.push(instruction);
        // x86 names its conditions as the spec does.
        self.flags = format!("{condition:?}").to_lowercase();
        self.flags.clone()
    }

    fn direct(&mut self, _: NodeId, rule: rule::Direct<Self>) -> String {
        match rule {
            rule::Direct::Constant { c } => format!("${c}"),
            rule::Direct::Register { r } => r.to_string(),
        }
    }

    fn source(&mut self, _: NodeId, rule: rule::Source<Self>) -> String {
        let (rule::Source::Any { s } | rule::Source::Memory { s }) = rule;
        s
    }

    fn place(&mut self, _: NodeId, rule: Place<Self>) -> String {
        match rule {
            Place::Slot { number } => slot(self.parameters, number as usize),
            Place::Wrapped { s } => format!("%gs:{s}"),
            Place::Offset { offset, r } => format!("%gs:{offset}({r:64})"),
            Place::Far { offset, r } => {
                let base: Virtual = self.fresh();
                emit!(self, "movl ${offset}, {base}");
                format!("%gs:({base:64},{r:64})")
            }
        }
    }

    fn sum(&mut self, _: NodeId, rule: Sum<Self>) -> String {
        match rule {
            Sum::Single { i: (index, 1) } => format!("({index})"),
            Sum::Single { i: (index, scale) } => format!("(,{index},{scale})"),
            Sum::Moved { i: (index, 1), c } => format!("{c}({index})"),
            Sum::Moved { i: (index, scale), c } => format!("{c}(,{index},{scale})"),
            Sum::Double { r, i: (index, scale) } => format!("({r},{index},{scale})"),
            Sum::Full { r, i: (index, scale), c } => format!("{c}({r},{index},{scale})"),
        }
    }

    fn index(&mut self, _: NodeId, rule: rule::Index<Self>) -> (Virtual, u8) {
        match rule {
            rule::Index::Plain { r } => (r, 1),
            rule::Index::Scaled { r, c } => (r, 1 << c),
        }
    }
}
