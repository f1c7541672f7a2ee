//! Numbers a procedure's values, and keeps for each the vertex that says most about it at the current place.
//!
//! Equal operators on equal values share a number, so a test of `i + 1` also bounds a later `i + 1`, and a test of a
//! copy bounds the original. A pointer counts as an `int` that is positive unless it is nil.

use super::graph::{Vertex, VertexId};
use super::interval::Interval;
use crate::optimise::analysis::Scoped;
use rustc_hash::FxHashMap;
use selgen_ir::tree::Op;

/// How many additions of a constant a test is traced back through.
const REACH: usize = 3;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Value(u32);

/// An operator, its payload and its operands.
type Expression = (Op, i64, [Value; 2]);

#[derive(Clone, Copy)]
pub struct Comparison(pub Op, pub [Value; 2]);

impl Comparison {
    pub fn negated(self) -> Comparison {
        Comparison(self.0.negated().expect("no test for overflow is followed"), self.1)
    }
}

pub struct Values {
    pub vertices: Vec<Vertex>,
    numbers: FxHashMap<Expression, Value>,
    expressions: Vec<Option<Expression>>,
    /// A comparison has a vertex where it is known to hold.
    known: Scoped<Option<VertexId>>,
}

/// The first vertex.
pub const ANYTHING: VertexId = 0;

impl Values {
    pub fn new() -> Values {
        let (numbers, expressions, known) = (FxHashMap::default(), Vec::new(), Scoped::new(Vec::new()));
        Values { vertices: vec![Vertex::Fixed(Interval::FULL)], numbers, expressions, known }
    }

    /// See [`Scoped::enter`].
    pub fn enter(&mut self, depth: u32) {
        self.known.enter(depth);
    }

    pub fn vertex(&self, value: Value) -> VertexId {
        self.known.get(value.0).unwrap_or(ANYTHING)
    }

    fn add(&mut self, vertex: Vertex) -> VertexId {
        self.vertices.push(vertex);
        self.vertices.len() - 1
    }

    /// A value that equals no other.
    pub fn unknown(&mut self) -> Value {
        self.expressions.push(None);
        self.known.push(None);
        Value(self.expressions.len() as u32 - 1)
    }

    pub fn fresh(&mut self, vertex: Vertex) -> Value {
        let value: Value = self.unknown();
        self.learn(value, vertex);
        value
    }

    pub fn number(&mut self, expression: Expression) -> Value {
        if let Some(&value) = self.numbers.get(&expression) {
            return value;
        }
        let value: Value = self.unknown();
        self.expressions[value.0 as usize] = Some(expression);
        self.numbers.insert(expression, value);
        value
    }

    /// An expression whose interval is the same everywhere.
    pub fn fixed(&mut self, expression: Expression, interval: Interval) -> Value {
        let value: Value = self.number(expression);
        if self.known.get(value.0).is_none() {
            self.learn(value, Vertex::Fixed(interval));
        }
        value
    }

    pub fn constant(&mut self, value: i32) -> Value {
        self.fixed((Op::Const, value.into(), Default::default()), Interval::of(value))
    }

    pub fn as_constant(&self, value: Value) -> Option<i32> {
        let Some((Op::Const, payload, _)) = self.expressions[value.0 as usize] else { return None };
        Some(payload as i32)
    }

    /// The operator and the operands that a value was computed from.
    pub fn parts(&self, value: Value) -> Option<(Op, [Value; 2])> {
        self.expressions[value.0 as usize].map(|(op, _, operands)| (op, operands))
    }

    /// Adds to what is known of a value here.
    pub fn learn(&mut self, value: Value, vertex: Vertex) {
        let mut new: VertexId = self.add(vertex);
        if let Some(old) = self.known.get(value.0) {
            new = self.add(Vertex::Given(Op::Eq, [new, old]));
        }
        self.known.set(value.0, Some(new));
    }

    pub fn is_assumed(&mut self, Comparison(op, operands): Comparison) -> bool {
        let outcome: Value = self.number((op, 0, operands));
        self.known.get(outcome.0).is_some()
    }

    /// Notes that a comparison holds from here on.
    pub fn assume(&mut self, Comparison(op, [a, b]): Comparison) {
        let outcome: Value = self.number((op, 0, [a, b]));
        self.known.set(outcome.0, Some(ANYTHING));
        let [left, right]: [VertexId; 2] = [a, b].map(|value| self.vertex(value));
        self.bound(a, Vertex::Given(op, [left, right]));
        if let Some(swapped) = op.swapped() {
            self.bound(b, Vertex::Given(swapped, [right, left]));
        }
        let (larger, smaller): (Value, Value) = match op {
            _ if self.as_constant(b).is_some() => return,
            Op::Gt | Op::Ge => (a, b),
            Op::Lt | Op::Le => (b, a),
            _ => return,
        };
        let difference: Value = self.number((Op::Sub, 0, [larger, smaller]));
        let least: i64 = matches!(op, Op::Gt | Op::Lt).into();
        self.learn(difference, Vertex::Excess(least, [self.vertex(larger), self.vertex(smaller)]));
    }

    /// Replaces what is known of a value by a part of it. If it is another plus a constant, that is bounded too.
    fn bound(&mut self, mut value: Value, part: Vertex) {
        if self.as_constant(value).is_some() {
            return;
        }
        let part: VertexId = self.add(part);
        self.known.set(value.0, Some(part));
        for _ in 0..REACH {
            match self.parts(value) {
                Some((Op::Add, [base, step])) if self.as_constant(step).is_some() => {
                    self.learn(base, Vertex::Apply(Op::Sub, [self.vertex(value), self.vertex(step)]));
                    value = base;
                }
                _ => return,
            }
        }
    }
}
