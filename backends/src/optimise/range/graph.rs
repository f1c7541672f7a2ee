//! The constraints between the intervals of a procedure's values, and their solution.
//!
//! A vertex comes after its operands, except for a merge at the head of a cycle. So a sweep in order settles everything
//! but cycles. Those are closed by widening, and what that overshoots is won back by narrowing. The number of sweeps
//! is bounded, so the time is linear.

use super::interval::Interval;
use selgen_ir::tree::Op;
use selgen_source::collections::Lists;

/// The most sweeps in search of a fixed point. Nested counters take about eight.
const MOST_SWEEPS: usize = 32;

/// An index into [`Graph::vertices`].
pub type VertexId = usize;

#[derive(Clone, Copy)]
pub enum Vertex {
    Fixed(Interval),
    /// An operator on `int`s.
    Apply(Op, [VertexId; 2]),
    /// The first less the second, where the first is known to be larger by at least so much.
    Excess(i64, [VertexId; 2]),
    /// The first, where its comparison with the second is known to hold: a π-function.
    Given(Op, [VertexId; 2]),
    /// One of the two.
    Either([VertexId; 2]),
    /// One of the inputs with this key: a φ-function.
    Merge(usize),
}

pub struct Graph {
    pub vertices: Vec<Vertex>,
    pub inputs: Lists<VertexId>,
}

impl Graph {
    /// For each of `wanted` and what it depends on, an interval that holds all the values that it ever has.
    pub fn solve(&self, wanted: Vec<VertexId>) -> Vec<Interval> {
        let order: Vec<VertexId> = self.reached(wanted);
        let widened: Option<Vec<Interval>> = self.ascend(&order, |id, now| self.widened(id, now));
        let mut known: Vec<Interval> = widened.unwrap_or_else(|| vec![Interval::FULL; self.vertices.len()]);
        self.narrow(&order, &mut known);
        // Narrowing cannot shrink a value that may go round a cycle unchanged. So the cycles are solved again from
        // nothing, with the results of arithmetic taken as known. Without arithmetic, they need no widening.
        let again: Option<Vec<Interval>> = self.ascend(&order, |id, now| match self.vertices[id] {
            Vertex::Apply(..) | Vertex::Excess(..) => known[id],
            Vertex::Given(op, [value, other]) => now[value].given(op, known[other]).meet(known[id]),
            _ => self.evaluate(id, now).meet(known[id]),
        });
        known = again.unwrap_or(known);
        self.narrow(&order, &mut known);
        known
    }

    fn operands(&self, id: VertexId) -> &[VertexId] {
        match &self.vertices[id] {
            Vertex::Fixed(_) => &[],
            Vertex::Apply(_, both) | Vertex::Excess(_, both) | Vertex::Given(_, both) | Vertex::Either(both) => both,
            Vertex::Merge(key) => self.inputs.get(*key),
        }
    }

    fn reached(&self, mut stack: Vec<VertexId>) -> Vec<VertexId> {
        let mut is_reached: Vec<bool> = vec![false; self.vertices.len()];
        while let Some(id) = stack.pop() {
            if !std::mem::replace(&mut is_reached[id], true) {
                stack.extend(self.operands(id));
            }
        }
        (0..is_reached.len()).filter(|&id| is_reached[id]).collect()
    }

    fn evaluate(&self, id: VertexId, now: &[Interval]) -> Interval {
        match self.vertices[id] {
            Vertex::Fixed(interval) => interval,
            Vertex::Apply(op, [a, b]) => now[a].apply(op, now[b]),
            Vertex::Excess(least, [a, b]) => now[a].excess(now[b], least),
            Vertex::Given(op, [a, b]) => now[a].given(op, now[b]),
            Vertex::Either(_) | Vertex::Merge(_) => {
                self.operands(id).iter().fold(Interval::EMPTY, |all, &input| all.join(now[input]))
            }
        }
    }

    /// Only what comes round a cycle widens a merge, so an inner counter follows the start that an outer one gives it.
    fn widened(&self, id: VertexId, now: &[Interval]) -> Interval {
        if !matches!(self.vertices[id], Vertex::Merge(_)) {
            return self.evaluate(id, now);
        }
        let entering = self.operands(id).iter().filter(|&&input| input < id);
        entering.fold(now[id], |all, &input| all.join(now[input])).widen(self.evaluate(id, now))
    }

    /// Grows the intervals from nothing until `step` adds to none, unless that takes too long.
    fn ascend(&self, order: &[VertexId], step: impl Fn(VertexId, &[Interval]) -> Interval) -> Option<Vec<Interval>> {
        let mut now: Vec<Interval> = vec![Interval::EMPTY; self.vertices.len()];
        for _ in 0..MOST_SWEEPS {
            let mut changed: bool = false;
            for &id in order {
                let grown: Interval = now[id].join(step(id, &now));
                changed |= std::mem::replace(&mut now[id], grown) != grown;
            }
            if !changed {
                return Some(now);
            }
        }
        None
    }

    /// The first sweep takes the bounds of tests to the ends of their loops, and the second takes them round.
    fn narrow(&self, order: &[VertexId], known: &mut [Interval]) {
        for &id in order.iter().chain(order) {
            known[id] = known[id].meet(self.evaluate(id, known));
        }
    }
}
