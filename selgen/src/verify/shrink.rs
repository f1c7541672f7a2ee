//! Makes a tree that shows a fault as small as it can be made while it still does.

use crate::check::bdd::Value;
use crate::check::term::{Node, Term};
use crate::grammar::Grammar;
use std::ops::Range;

/// The most nodes that are tried in all, in whole trees.
const NODES: usize = 2_000_000;

/// The nodes of each subtree, the smallest first, for as long as [`NODES`] lasts.
pub fn small_subtrees(arities: impl DoubleEndedIterator<Item = usize> + ExactSizeIterator) -> Vec<Range<usize>> {
    let (mut subtrees, mut ends): (Vec<Range<usize>>, Vec<usize>) = (Vec::new(), Vec::new());
    for (node, arity) in arities.enumerate().rev() {
        let end: usize = ends.drain(ends.len() - arity..).next().unwrap_or(node + 1);
        ends.push(end);
        subtrees.push(node..end);
    }
    subtrees.sort_by_key(|subtree| (subtree.len(), subtree.start));
    let mut total: usize = 0;
    subtrees.retain(|subtree| {
        total += subtree.len();
        total <= NODES
    });
    subtrees
}

/// Takes the smallest subtree that `fails`. Then, while it helps, puts a leaf or a smaller subtree in the
/// place of another, and moves values toward zero.
pub fn shrink(grammar: &Grammar, mut term: Term, fails: impl Fn(&Term) -> bool) -> Term {
    let leaves = grammar.operators.entries().filter(|(_, operator)| operator.arity == 0).map(|(op, operator)| {
        let values = std::iter::once(Value::Absent).chain(operator.attributes.iter().map(|_| Value::Integer(0)));
        vec![Node { op, arity: 0, values: values.collect() }]
    });
    let leaves: Vec<Vec<Node>> = leaves.collect();
    let mut fuel: usize = 2 * NODES;
    loop {
        let subtrees: Vec<Range<usize>> = small_subtrees(term.0.iter().map(|node| node.arity));
        let parts = || subtrees.iter().map(|subtree| term.0[subtree.clone()].to_vec());
        let grafts = (1..term.0.len()).flat_map(|node| {
            let size: usize = term.subtree(node).len();
            let replacements = leaves.iter().cloned().chain(parts());
            replacements.take_while(move |part| part.len() < size).map(move |part| (node, part))
        });
        let grafted = grafts.map(|(node, part)| {
            let mut other: Term = term.clone();
            other.replace(node, part);
            other
        });
        let places = (0..term.0.len()).flat_map(|node| (0..term.0[node].values.len()).map(move |at| (node, at)));
        let plainer =
            places.flat_map(|(node, at)| plainer(term.0[node].values[at], at == 0).map(move |value| (node, at, value)));
        let moved = plainer.map(|(node, at, value)| {
            let mut other: Term = term.clone();
            other.0[node].values[at] = value;
            other
        });
        let trials = parts().take_while(|part| part.len() < term.0.len()).map(Term).chain(grafted).chain(moved);
        let affordable = |trial: &Term| {
            fuel = fuel.saturating_sub(trial.0.len());
            fuel > 0
        };
        let Some(better) = trials.take_while(affordable).find(&fails) else { return term };
        term = better;
    }
}

/// Values that come before this one: none at all for a payload, then integers ever less near zero.
fn plainer(value: Value, is_payload: bool) -> impl Iterator<Item = Value> {
    let integers: Vec<i64> = match value {
        Value::Absent => Vec::new(),
        Value::Symbol(_) => vec![0],
        Value::Integer(value) => {
            let steps = std::iter::successors(Some(value), |step| Some(step / 2)).take_while(|&step| step != 0);
            steps.map(|step| value - step).chain(value.checked_neg().filter(|_| value < 0)).collect()
        }
    };
    let none: Option<Value> = (is_payload && value != Value::Absent).then_some(Value::Absent);
    none.into_iter().chain(integers.into_iter().map(Value::Integer))
}
