//! Builds the parts of guards and expressions: folds constants, and refuses what could overflow.

use super::cursor::{Cursor, Parsed};
use crate::grammar::token::Token;
use crate::grammar::{Binary, Expr, Guard, Intervals, Real, Slot, Unary, limits};
use selgen_source::{Diagnostic, Span};

/// The built-in functions, and how many arguments each takes.
pub const FUNCTIONS: [(&str, usize); 10] = [
    ("pow2", 1),
    ("multiple", 2),
    ("symbol", 1),
    ("integer", 1),
    ("abs", 1),
    ("log2", 1),
    ("sext", 2),
    ("zext", 2),
    ("popcount", 1),
    ("ctz", 1),
];

/// A part of a guard, which the parser can only tell to be one or the other once it has read it.
pub enum Term {
    Truth(Guard),
    Number(Expr),
}

pub fn built_in(name: &Token, arguments: Vec<Expr>, cursor: &Cursor<'_>) -> Parsed<Term> {
    let (a, b): (Expr, &Expr) = (arguments[0].clone(), &arguments[arguments.len() - 1]);
    let number = |expr: Expr| fold(expr, &name.span, cursor).map(Term::Number);
    match (&*name.text, b) {
        ("pow2", _) => Ok(Term::Truth(Guard::In(a, Intervals::powers_of_two()))),
        ("multiple", &Expr::Integer(of @ 1..)) => Ok(Term::Truth(Guard::Multiple(a, of))),
        ("multiple", _) => Err(name.error("the second argument of `multiple` must be a positive constant")),
        ("symbol", _) => Ok(Term::Truth(Guard::IsSymbol(node_of(name, &a)?))),
        ("integer", _) => Ok(Term::Truth(Guard::IsInteger(node_of(name, &a)?))),
        ("abs", _) => number(Expr::Unary(Unary::Abs, a.into())),
        ("log2", _) => number(Expr::Unary(Unary::Log2, a.into())),
        ("popcount", _) => number(Expr::Unary(Unary::Popcount, a.into())),
        ("ctz", _) => number(Expr::Unary(Unary::Ctz, a.into())),
        ("sext", _) => number(Expr::Binary(Binary::SignExtend, a.into(), b.clone().into())),
        _ => number(Expr::Binary(Binary::ZeroExtend, a.into(), b.clone().into())),
    }
}

/// `!=` comes out as `==`, for the caller to negate.
pub fn comparison(left: Expr, sign: &str, right: Expr) -> Option<Guard> {
    let (value, bound, flipped): (Expr, i128, bool) = match (left, right) {
        (value, Expr::Integer(bound)) => (value, bound, false),
        (Expr::Integer(bound), value) => (value, bound, true),
        (a, b) => (Expr::Binary(Binary::Subtract, a.into(), b.into()), 0, false),
    };
    value.magnitude()?;
    let range: (i128, i128) = match (sign, flipped) {
        ("<", false) | (">", true) => (i128::MIN, bound.checked_sub(1)?),
        ("<=", false) | (">=", true) => (i128::MIN, bound),
        (">", false) | ("<", true) => (bound.checked_add(1)?, i128::MAX),
        (">=", false) | ("<=", true) => (bound, i128::MAX),
        _ => (bound, bound),
    };
    // `c % 4 == 0` and `c & 3 == 0` are both `multiple(c, 4)`, which the tools can reason about.
    if let (Expr::Binary(op, a, b), (0, 0)) = (&value, range) {
        match (op, &**b) {
            (Binary::Remainder, &Expr::Integer(of @ 1..)) => return Some(Guard::Multiple((**a).clone(), of)),
            (Binary::And, &Expr::Integer(mask @ 0..)) if mask < i128::MAX && mask & (mask + 1) == 0 => {
                return Some(Guard::Multiple((**a).clone(), mask + 1));
            }
            _ => {}
        }
    }
    Some(Guard::In(value, Intervals::new([range])))
}

/// The payloads that compare so with a float. `!=` comes out as `==`.
pub fn real_comparison(sign: &str, bound: Real) -> Intervals {
    match sign {
        "<" => bound.infinity().negated().up_to(bound.step(-1)),
        "<=" => bound.infinity().negated().up_to(bound),
        ">" => bound.step(1).up_to(bound.infinity()),
        ">=" => bound.up_to(bound.infinity()),
        _ => bound.up_to(bound),
    }
}

/// Evaluates an operation on constants, and refuses one that could overflow or is too deep to walk.
pub fn fold(expr: Expr, start: &Span, cursor: &Cursor<'_>) -> Parsed<Expr> {
    fn depth(expr: &Expr) -> usize {
        match expr {
            Expr::Unary(_, a) => 1 + depth(a),
            Expr::Binary(_, a, b) => 1 + depth(a).max(depth(b)),
            _ => 0,
        }
    }
    if depth(&expr) > limits::DEPTH {
        return Err(limits::exceeded("the depth of a guard", limits::DEPTH, start));
    }
    if expr.magnitude().is_none() {
        return Err(too_wide(start, cursor));
    }
    if !expr.values().is_empty() {
        return Ok(expr);
    }
    expr.evaluate(&|_, _| None).map(Expr::Integer).ok_or_else(|| {
        error_since(start, cursor, "this has no value")
            .help("a divisor must not be 0, `log2` takes a positive number, and a shift goes from 0 to 64")
    })
}

pub fn node_of(user: &Token, argument: &Expr) -> Parsed<usize> {
    match argument {
        Expr::Value(node, Slot::Payload) => Ok(*node),
        _ => Err(user.error(format!("`{}` needs an operand of the pattern here, not a number", user.text))),
    }
}

/// An error at all that has been read from `start` on.
pub fn error_since(start: &Span, cursor: &Cursor<'_>, message: &str) -> Diagnostic {
    Diagnostic::error(message).at(start.to(&cursor.previous().span))
}

pub fn too_wide(start: &Span, cursor: &Cursor<'_>) -> Diagnostic {
    error_since(start, cursor, "over the limit on arithmetic, which is 127 bits: this could need more")
}

pub fn as_truth(term: Term, start: &Span, cursor: &Cursor<'_>) -> Parsed<Guard> {
    match term {
        Term::Truth(guard) => Ok(guard),
        Term::Number(_) => Err(error_since(start, cursor, "expected a condition, found a number")
            .help("compare it, as in `c == 0` or `c in 1..=8`")),
    }
}

pub fn as_number(term: Term, start: &Span, cursor: &Cursor<'_>) -> Parsed<Expr> {
    match term {
        Term::Number(expr) => Ok(expr),
        Term::Truth(_) => Err(error_since(start, cursor, "expected a number, found a condition")),
    }
}
