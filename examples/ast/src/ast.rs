//! The compiler's own tree, what it means, and its parser. Nothing here knows of selgen.

use std::iter::Peekable;
use std::str::SplitWhitespace;

/// The values of the variables `a` to `d`.
pub type Variables = [i32; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Equal,
    Unequal,
    Less,
    Greater,
}

#[derive(Debug)]
pub enum Expr {
    Number(i32),
    Variable(usize),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
}

impl Expr {
    /// The reference that compiled code is checked against.
    pub fn evaluate(&self, variables: &Variables) -> i32 {
        match self {
            Expr::Number(value) => *value,
            Expr::Variable(index) => variables[*index],
            Expr::If(test, yes, no) => if test.evaluate(variables) != 0 { yes } else { no }.evaluate(variables),
            Expr::Binary(operator, left, right) => {
                let (left, right): (i32, i32) = (left.evaluate(variables), right.evaluate(variables));
                match operator {
                    Operator::Add => left.wrapping_add(right),
                    Operator::Subtract => left.wrapping_sub(right),
                    Operator::Multiply => left.wrapping_mul(right),
                    Operator::Equal => i32::from(left == right),
                    Operator::Unequal => i32::from(left != right),
                    Operator::Less => i32::from(left < right),
                    Operator::Greater => i32::from(left > right),
                }
            }
        }
    }
}

/// The parser and the evaluator recurse, so the input is bounded.
const MAX_WORDS: usize = 200;

type Words<'a> = Peekable<SplitWhitespace<'a>>;

/// Reads an expression such as `if a < b then (a + 1) * 4 else b`. Blanks separate all words but brackets.
pub fn parse(text: &str) -> Result<Expr, String> {
    let text: String = text.replace('(', " ( ").replace(')', " ) ");
    if text.split_whitespace().count() > MAX_WORDS {
        return Err(format!("an expression may have {MAX_WORDS} words"));
    }
    let mut words: Words<'_> = text.split_whitespace().peekable();
    let expr: Expr = binary(&mut words, 0)?;
    words.next().map_or(Ok(expr), |word| Err(format!("expected an operator, found `{word}`")))
}

/// Reads operands joined by operators that bind more tightly than `floor`.
fn binary(words: &mut Words<'_>, floor: u8) -> Result<Expr, String> {
    let mut left: Expr = operand(words)?;
    loop {
        let (operator, strength): (Operator, u8) = match words.peek().copied() {
            Some("==") => (Operator::Equal, 1),
            Some("!=") => (Operator::Unequal, 1),
            Some("<") => (Operator::Less, 1),
            Some(">") => (Operator::Greater, 1),
            Some("+") => (Operator::Add, 2),
            Some("-") => (Operator::Subtract, 2),
            Some("*") => (Operator::Multiply, 3),
            _ => return Ok(left),
        };
        if strength <= floor {
            return Ok(left);
        }
        words.next();
        left = Expr::Binary(operator, Box::new(left), Box::new(binary(words, strength)?));
    }
}

fn operand(words: &mut Words<'_>) -> Result<Expr, String> {
    match words.next().ok_or("expected an operand at the end")? {
        "(" => up_to(words, ")"),
        "if" => {
            let (test, yes): (Expr, Expr) = (up_to(words, "then")?, up_to(words, "else")?);
            Ok(Expr::If(Box::new(test), Box::new(yes), Box::new(binary(words, 0)?)))
        }
        word => match ["a", "b", "c", "d"].iter().position(|name| *name == word) {
            Some(index) => Ok(Expr::Variable(index)),
            None => word.parse().map(Expr::Number).map_err(|_| format!("expected an operand, found `{word}`")),
        },
    }
}

fn up_to(words: &mut Words<'_>, end: &str) -> Result<Expr, String> {
    let expr: Expr = binary(words, 0)?;
    match words.next() {
        Some(word) if word == end => Ok(expr),
        Some(word) => Err(format!("expected `{end}`, found `{word}`")),
        None => Err(format!("expected `{end}` at the end")),
    }
}
