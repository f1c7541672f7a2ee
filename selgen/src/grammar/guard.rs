//! Guards and the expressions in them, and their meaning.
//!
//! Logic has three values. A comparison on a symbol or an absent payload is unknown (`None`), `not`
//! leaves it so, and a rule applies only where its guard is true.
//!
//! Nodes are numbers here: in a [`Rule`](super::Rule) indices into its pattern, and in a
//! [`Form`](super::Form) the indices of [`PathId`](super::PathId)s.

use super::{AttributeId, Intervals, PredicateId};
use crate::runtime::arithmetic::{Binary, Unary};

/// One of the values that a node carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    /// Its payload.
    Payload,
    /// One of its operator's attributes.
    Attribute(AttributeId),
}

/// An integer expression in a guard or a template.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A constant.
    Integer(i128),
    /// The payload or an attribute of a node.
    Value(usize, Slot),
    /// An operation on one value.
    Unary(Unary, Box<Expr>),
    /// An operation on two.
    Binary(Binary, Box<Expr>, Box<Expr>),
}

/// A condition on a rule. Comparisons are all `In`: `a < 5` is `a in ..5`, and `a < b` is `a - b in ..0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    /// True, false or unknown.
    Constant(Option<bool>),
    /// The value is in this set.
    In(Expr, Intervals),
    /// The value is a multiple of this positive number.
    Multiple(Expr, i128),
    /// This node's payload is a symbol.
    IsSymbol(usize),
    /// This node's payload is an integer.
    IsInteger(usize),
    /// The two subtrees have the same operators, payloads and attributes throughout.
    Equal(usize, usize),
    /// The host's answer, given these nodes.
    Predicate(PredicateId, Vec<usize>),
    /// The opposite, unless the guard is unknown.
    Not(Box<Guard>),
    /// False if any part is, else unknown if any part is, else true.
    And(Vec<Guard>),
    /// True if any part is, else unknown if any part is, else false.
    Or(Vec<Guard>),
}

/// The facts about a tree that a guard can ask for.
pub trait Valuation {
    /// A node's payload or attribute, if that is an integer.
    fn integer(&self, node: usize, slot: Slot) -> Option<i64>;
    /// Whether a node's payload is a symbol.
    fn is_symbol(&self, node: usize) -> bool;

    /// Whether two subtrees are equal. By default that is unknown.
    fn equal(&self, _first: usize, _second: usize) -> Option<bool> {
        None
    }

    /// The answer of a host predicate. By default it is unknown.
    fn predicate(&self, _predicate: PredicateId, _nodes: &[usize]) -> Option<bool> {
        None
    }
}

/// A payload, as far as guards can see. As a [`Valuation`], it gives every node this payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sample {
    /// No payload.
    Absent,
    /// Any symbol.
    Symbol,
    /// This integer.
    Integer(i64),
}

impl Valuation for Sample {
    fn integer(&self, _node: usize, _slot: Slot) -> Option<i64> {
        if let Sample::Integer(value) = self { Some(*value) } else { None }
    }

    fn is_symbol(&self, _node: usize) -> bool {
        *self == Sample::Symbol
    }
}

impl Expr {
    /// Its value, given those of the nodes. It is unknown if one of those is, or if a step has no result.
    pub fn evaluate(&self, integer: &impl Fn(usize, Slot) -> Option<i64>) -> Option<i128> {
        match self {
            Expr::Integer(value) => Some(*value),
            Expr::Value(node, slot) => integer(*node, *slot).map(i128::from),
            Expr::Unary(op, a) => op.apply(a.evaluate(integer)),
            Expr::Binary(op, a, b) => op.apply(a.evaluate(integer), b.evaluate(integer)),
        }
    }

    /// Each value that it reads, with repeats.
    pub fn values(&self) -> Vec<(usize, Slot)> {
        match self {
            Expr::Integer(_) => Vec::new(),
            Expr::Value(node, slot) => vec![(*node, *slot)],
            Expr::Unary(_, a) => a.values(),
            Expr::Binary(_, a, b) => [a.values(), b.values()].concat(),
        }
    }

    fn terms(&self) -> usize {
        match self {
            Expr::Integer(_) | Expr::Value(..) => 1,
            Expr::Unary(_, a) => 1 + a.terms(),
            Expr::Binary(_, a, b) => a.terms() + b.terms(),
        }
    }

    /// The same arithmetic over other values.
    pub(crate) fn map_values(&self, new: &impl Fn(usize, Slot) -> Expr) -> Expr {
        match self {
            Expr::Integer(value) => Expr::Integer(*value),
            Expr::Value(node, slot) => new(*node, *slot),
            Expr::Unary(op, a) => Expr::Unary(*op, a.map_values(new).into()),
            Expr::Binary(op, a, b) => Expr::Binary(*op, a.map_values(new).into(), b.map_values(new).into()),
        }
    }

    fn renumbered(&self, new: &impl Fn(usize) -> usize) -> Expr {
        self.map_values(&|node, slot| Expr::Value(new(node), slot))
    }

    /// A bound on its magnitude, or `None` if some step might not fit 127 bits.
    pub(crate) fn magnitude(&self) -> Option<i128> {
        match self {
            Expr::Integer(value) => value.checked_abs(),
            Expr::Value(..) => Some(1 << 63),
            Expr::Unary(Unary::Log2 | Unary::Popcount | Unary::Ctz, a) => a.magnitude().map(|_| 127),
            Expr::Unary(_, a) => a.magnitude()?.checked_add(1),
            Expr::Binary(op, a, b) => {
                let (a, b): (i128, i128) = (a.magnitude()?, b.magnitude()?);
                match op {
                    Binary::Add | Binary::Subtract => a.checked_add(b),
                    Binary::Multiply => a.checked_mul(b),
                    Binary::ShiftLeft => a.checked_mul(1 << b.min(64)),
                    Binary::Divide | Binary::ShiftRight => Some(a),
                    Binary::Remainder => Some(a.min(b)),
                    Binary::And | Binary::Or | Binary::Xor => a.max(b).checked_mul(2),
                    Binary::SignExtend | Binary::ZeroExtend => Some(1 << b.min(64)),
                }
            }
        }
    }
}

impl Guard {
    /// Goes left to right, and stops as soon as the result is known.
    pub fn evaluate(&self, facts: &impl Valuation) -> Option<bool> {
        let value = |expr: &Expr| expr.evaluate(&|node, slot| facts.integer(node, slot));
        match self {
            Guard::Constant(truth) => *truth,
            Guard::In(expr, set) => value(expr).map(|value| set.contains(value)),
            Guard::Multiple(expr, of) => value(expr).map(|value| value % of == 0),
            Guard::IsSymbol(node) => Some(facts.is_symbol(*node)),
            Guard::IsInteger(node) => Some(facts.integer(*node, Slot::Payload).is_some()),
            Guard::Equal(first, second) => facts.equal(*first, *second),
            Guard::Predicate(predicate, nodes) => facts.predicate(*predicate, nodes),
            Guard::Not(guard) => guard.evaluate(facts).map(|truth| !truth),
            Guard::And(guards) | Guard::Or(guards) => {
                let decisive: bool = matches!(self, Guard::Or(_));
                let mut result: Option<bool> = Some(!decisive);
                for guard in guards {
                    match guard.evaluate(facts) {
                        Some(truth) if truth == decisive => return Some(decisive),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
        }
    }

    /// The parts that must all be true.
    pub fn conjuncts(&self) -> Vec<&Guard> {
        match self {
            Guard::And(guards) => guards.iter().flat_map(Guard::conjuncts).collect(),
            _ => vec![self],
        }
    }

    /// The parts that are not `and`, `or` or `not`.
    pub fn atoms(&self) -> Vec<&Guard> {
        match self {
            Guard::Not(guard) => guard.atoms(),
            Guard::And(guards) | Guard::Or(guards) => guards.iter().flat_map(Guard::atoms).collect(),
            _ => vec![self],
        }
    }

    /// A measure of its size.
    pub(super) fn terms(&self) -> usize {
        let of_atom = |atom: &Guard| match atom {
            Guard::In(expr, _) | Guard::Multiple(expr, _) => expr.terms(),
            _ => 1,
        };
        self.atoms().into_iter().map(of_atom).sum()
    }

    /// The same logic over other atoms.
    pub(crate) fn map_atoms(&self, new: &impl Fn(&Guard) -> Guard) -> Guard {
        match self {
            Guard::Not(guard) => Guard::Not(guard.map_atoms(new).into()),
            Guard::And(guards) => Guard::And(guards.iter().map(|guard| guard.map_atoms(new)).collect()),
            Guard::Or(guards) => Guard::Or(guards.iter().map(|guard| guard.map_atoms(new)).collect()),
            _ => new(self),
        }
    }

    /// Each node that it mentions, with repeats.
    pub fn nodes(&self) -> Vec<usize> {
        let of_atom = |atom: &Guard| match atom {
            Guard::In(expr, _) | Guard::Multiple(expr, _) => expr.values().into_iter().map(|(node, _)| node).collect(),
            Guard::IsSymbol(node) | Guard::IsInteger(node) => vec![*node],
            Guard::Equal(first, second) => vec![*first, *second],
            Guard::Predicate(_, nodes) => nodes.clone(),
            _ => Vec::new(),
        };
        self.atoms().into_iter().flat_map(of_atom).collect()
    }

    pub(crate) fn renumbered(&self, new: &impl Fn(usize) -> usize) -> Guard {
        self.map_atoms(&|atom| match atom {
            Guard::In(expr, set) => Guard::In(expr.renumbered(new), set.clone()),
            Guard::Multiple(expr, of) => Guard::Multiple(expr.renumbered(new), *of),
            Guard::IsSymbol(node) => Guard::IsSymbol(new(*node)),
            Guard::IsInteger(node) => Guard::IsInteger(new(*node)),
            Guard::Equal(a, b) => Guard::Equal(new(*a).min(new(*b)), new(*a).max(new(*b))),
            Guard::Predicate(predicate, nodes) => Guard::Predicate(*predicate, nodes.iter().map(|&n| new(n)).collect()),
            other => other.clone(),
        })
    }
}
