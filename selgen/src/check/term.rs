//! A tree as a plain list of nodes, which is easy to build and to change. Witnesses and test trees are made as terms.

use super::alphabet::Letter;
use super::bdd::Value;

use crate::grammar::{Grammar, OpId, Slot};
use crate::matcher::Ir;
use crate::matcher::tree::Tree;
use crate::runtime::host::Payload;
use crate::spec::interface::Spec;
use indexmap::IndexSet;
use std::ops::Range;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: OpId,
    pub arity: usize,
    /// The payload, then the operator's attributes.
    pub values: Vec<Value>,
}

/// Its nodes are in prefix order, and so have the numbers that they will have in a [`Tree`].
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Term(pub Vec<Node>);

impl Node {
    pub fn new(op: OpId, arity: usize, letter: &Letter) -> Node {
        Node { op, arity, values: letter.values.clone() }
    }
}

impl Term {
    /// A copy of `tree`, with its symbols numbered.
    pub fn of(grammar: &Grammar, tree: &Tree) -> Term {
        let mut symbols: IndexSet<Payload<'_>> = IndexSet::new();
        let node = |node: usize| {
            let payload: Value = match tree.payload(node) {
                Payload::None => Value::Absent,
                Payload::Int(value) => Value::Integer(value),
                symbol => Value::Symbol(symbols.insert_full(symbol).0 as u32),
            };
            let attributes = grammar.operators[tree.operator(node)].attributes.iter();
            let attributes =
                attributes.map(|&id| tree.integer(node, Slot::Attribute(id)).map_or(Value::Absent, Value::Integer));
            let values: Vec<Value> = std::iter::once(payload).chain(attributes).collect();
            Node { op: tree.operator(node), arity: tree.children(node).count(), values }
        };
        Term((0..tree.node_count()).map(node).collect())
    }

    pub fn tree(&self, spec: &Spec) -> Tree {
        let mut tree: Tree = Tree::empty(spec);
        // Each open node, with how many of its children are still to come.
        let mut open: Vec<(usize, usize)> = Vec::new();
        for node in &self.0 {
            let index: usize = match node.values[0] {
                Value::Absent => tree.open(node.op, Payload::None),
                Value::Integer(value) => tree.open(node.op, Payload::Int(value)),
                Value::Symbol(number @ 0..3) => tree.open(node.op, Payload::Symbol(["x", "y", "z"][number as usize])),
                Value::Symbol(number) => tree.open(node.op, Payload::Symbol(&format!("s{number}"))),
            };
            for (&id, &value) in spec.grammar().operators[node.op].attributes.iter().zip(&node.values[1..]) {
                if let Value::Integer(value) = value {
                    tree.set_attribute(id, value);
                }
            }
            open.push((index, node.arity));
            while let Some((done, _)) = open.pop_if(|(_, left)| *left == 0) {
                tree.close(done);
                if let Some((_, left)) = open.last_mut() {
                    *left -= 1;
                }
            }
        }
        tree
    }

    pub fn subtree(&self, node: usize) -> Range<usize> {
        let (mut end, mut missing): (usize, usize) = (node, 1);
        while missing > 0 {
            missing = missing + self.0[end].arity - 1;
            end += 1;
        }
        node..end
    }

    /// Puts `nodes` in place of the subtree at `node`.
    pub fn replace(&mut self, node: usize, nodes: Vec<Node>) {
        self.0.splice(self.subtree(node), nodes);
    }

    /// Fewest nodes, then values nearest zero.
    pub fn weight(&self) -> (usize, u128) {
        let values = self.0.iter().flat_map(|node| &node.values).filter(|value| **value != Value::Absent);
        (self.0.len(), values.map(|value| value.distance()).sum())
    }

    /// The node that `path` leads to from `root`, if there is one.
    pub fn descend(&self, root: usize, path: &[u16]) -> Option<usize> {
        path.iter().try_fold(root, |node, &position| {
            let child = || (0..position).fold(node + 1, |child, _| self.subtree(child).end);
            (usize::from(position) < self.0[node].arity).then(child)
        })
    }
}
