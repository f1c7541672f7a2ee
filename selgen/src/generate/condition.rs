//! A guard in two-valued logic, which is what output languages have.
//!
//! `not` is pushed down to the atoms. There, "the value is known and lies outside this set" is an
//! ordinary test, and so an unknown value fails a comparison and its opposite alike.

use crate::grammar::{Expr, Guard, Intervals, PredicateId};
use crate::runtime::arithmetic::Binary;

pub enum Condition {
    /// The value is known and is in the set, which is not empty.
    In(Expr, Intervals),
    /// The atom has this truth.
    Is(bool, Atom),
    /// With no parts, it is true.
    All(Vec<Condition>),
    /// With no parts, it is false.
    Any(Vec<Condition>),
}

pub enum Atom {
    Symbol(usize),
    Integer(usize),
    Equal(usize, usize),
    Predicate(PredicateId, Vec<usize>),
}

impl Condition {
    /// The condition that `guard` is known to have this `truth`.
    pub fn new(guard: &Guard, truth: bool) -> Condition {
        let within = |expr: Expr, set: &Intervals| match if truth { set.clone() } else { set.complement() } {
            set if set.ranges().is_empty() => Condition::Any(Vec::new()),
            set => Condition::In(expr, set),
        };
        match guard {
            Guard::Constant(value) if *value == Some(truth) => Condition::All(Vec::new()),
            Guard::Constant(_) => Condition::Any(Vec::new()),
            Guard::In(expr, set) => within(expr.clone(), set),
            Guard::Multiple(expr, of) => within(
                Expr::Binary(Binary::Remainder, expr.clone().into(), Expr::Integer(*of).into()),
                &Intervals::new([(0, 0)]),
            ),
            Guard::IsSymbol(node) => Condition::Is(truth, Atom::Symbol(*node)),
            Guard::IsInteger(node) => Condition::Is(truth, Atom::Integer(*node)),
            Guard::Equal(first, second) => Condition::Is(truth, Atom::Equal(*first, *second)),
            Guard::Predicate(id, nodes) => Condition::Is(truth, Atom::Predicate(*id, nodes.clone())),
            Guard::Not(inner) => Condition::new(inner, !truth),
            Guard::And(parts) | Guard::Or(parts) => {
                let parts: Vec<Condition> = parts.iter().map(|part| Condition::new(part, truth)).collect();
                if matches!(guard, Guard::And(_)) == truth { Condition::All(parts) } else { Condition::Any(parts) }
            }
        }
    }
}
