//! All that joins the compiler to selgen: `Ir` shows it the tree, and `Reducer` turns rules into instructions.

mod matcher {
    include!(concat!(env!("OUT_DIR"), "/machine.rs"));
}

use crate::ast::{Expr, Operator, Variables};
use crate::machine::{Instruction, Operand, Program, Register};
use matcher::attribute::Condition;
use matcher::{Error, Ir, Op, Payload, Reducer, Selector, rule};

/// What the processor at hand can do.
#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub multiply_add: bool,
}

/// Selects the cheapest instructions for an expression.
pub fn compile(expr: &Expr, features: Features) -> Result<Program, Error<&Expr>> {
    let view: View<'_> = View { features, tree: std::marker::PhantomData };
    let mut emitter: Emitter<'_> = Emitter { view, code: Vec::new() };
    let result: Register = Selector::new().reduce(&view, expr, &mut emitter)?;
    Ok(Program { code: emitter.code, result })
}

/// Answers for the nodes of a tree that lives for `'a`, and holds the context that predicates need.
#[derive(Clone, Copy)]
struct View<'a> {
    features: Features,
    tree: std::marker::PhantomData<&'a Expr>,
}

impl<'a> Ir for View<'a> {
    type Node = &'a Expr;

    fn op(&self, node: &Expr) -> Option<Op> {
        Some(match node {
            Expr::Number(_) => Op::Number,
            Expr::Variable(_) => Op::Variable,
            Expr::Binary(Operator::Add, ..) => Op::Add,
            Expr::Binary(Operator::Subtract, ..) => Op::Sub,
            Expr::Binary(Operator::Multiply, ..) => Op::Mul,
            Expr::Binary(Operator::Equal | Operator::Unequal | Operator::Less | Operator::Greater, ..) => Op::Compare,
            Expr::If(..) => Op::If,
        })
    }

    fn child(&self, node: &'a Expr, index: usize) -> Option<&'a Expr> {
        match (node, index) {
            (Expr::Binary(_, child, _) | Expr::If(child, _, _), 0)
            | (Expr::Binary(_, _, child) | Expr::If(_, child, _), 1)
            | (Expr::If(_, _, child), 2) => Some(child),
            _ => None,
        }
    }

    fn id(&self, node: &Expr) -> usize {
        std::ptr::from_ref(node).addr()
    }

    /// Without a payload, all variables would be equal to the rule `minimum`.
    fn payload(&self, node: &Expr) -> Payload<'_> {
        match *node {
            Expr::Number(value) => Payload::Int(value.into()),
            Expr::Variable(index) => Payload::Int(index as i64),
            _ => Payload::None,
        }
    }

    fn condition(&self, node: &Expr) -> Condition {
        match node {
            Expr::Binary(Operator::Equal, ..) => Condition::Equal,
            Expr::Binary(Operator::Unequal, ..) => Condition::Unequal,
            Expr::Binary(Operator::Less, ..) => Condition::Less,
            Expr::Binary(Operator::Greater, ..) => Condition::Greater,
            _ => unreachable!("only COMPARE has a condition"),
        }
    }

    fn has_multiply_add(&self, _: &Expr) -> bool {
        self.features.multiply_add
    }
}

struct Emitter<'a> {
    view: View<'a>,
    code: Vec<(Register, Instruction)>,
}

impl<'a> Reducer for Emitter<'a> {
    type Node = &'a Expr;
    type Reg = Register;
    type Operand = Operand;

    fn reg(&mut self, _: &Expr, rule: rule::Reg<Self>) -> Register {
        use rule::Reg;
        let instruction: Instruction = match rule {
            Reg::Variable { v } => return Register(leaf(v) as usize),
            Reg::Number { n } => Instruction::Load(leaf(n)),
            Reg::Add { a, b } => Instruction::Add(a, b),
            Reg::Subtract { a, b } => Instruction::Subtract(a, b),
            Reg::Multiply { a, b } => Instruction::Multiply(a, b),
            Reg::Shift { a, n } => Instruction::Shift(a, leaf(n).ilog2()),
            Reg::MultiplyAdd { a, b, c } => Instruction::MultiplyAdd(a, b, c),
            Reg::Compare { c, a, b } => match self.view.condition(c) {
                Condition::Equal => Instruction::Equal(a, b),
                Condition::Unequal => Instruction::Unequal(a, b),
                Condition::Less => Instruction::Less(a, b),
                Condition::Greater => Instruction::Greater(a, b),
            },
            Reg::Choose { test, yes, no } => Instruction::Choose(test, yes, no),
            Reg::ChooseIfZero { test, yes, no, .. } => Instruction::Choose(test, no, yes),
            Reg::Minimum { a, b, .. } => Instruction::Minimum(a, b),
        };
        let out: Register = Register(Variables::default().len() + self.code.len());
        self.code.push((out, instruction));
        out
    }

    fn operand(&mut self, _: &Expr, rule: rule::Operand<Self>) -> Operand {
        match rule {
            rule::Operand::Register { r } => Operand::Register(r),
            rule::Operand::Immediate { n } => Operand::Immediate(leaf(n) as i8),
        }
    }
}

/// The value of a number, or the index of a variable.
fn leaf(node: &Expr) -> i32 {
    match *node {
        Expr::Number(value) => value,
        Expr::Variable(index) => index as i32,
        _ => unreachable!("the pattern has a leaf here"),
    }
}
