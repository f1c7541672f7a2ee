//! A basic block, and the two traits that show it to selgen.

use crate::matcher::attribute::Condition;
use crate::matcher::{Dag, Effect, Ir, Op, Payload};

struct Node {
    op: Op,
    /// A constant, or the number of an argument or a label.
    number: Option<i64>,
    children: Vec<usize>,
    uses: u32,
    epoch: u32,
}

#[derive(Default)]
pub struct Block {
    /// The nodes that must keep their order.
    pub roots: Vec<usize>,
    nodes: Vec<Node>,
}

impl Block {
    pub fn add(&mut self, op: Op, children: &[usize]) -> usize {
        self.numbered(op, None, children)
    }

    pub fn numbered(&mut self, op: Op, number: impl Into<Option<i64>>, children: &[usize]) -> usize {
        children.iter().for_each(|&child| self.nodes[child].uses += 1);
        let (node, epoch): (usize, u32) = (self.nodes.len(), self.roots.len() as u32);
        self.nodes.push(Node { op, number: number.into(), children: children.to_vec(), uses: 0, epoch });
        if self.effect(node) == Effect::Store {
            self.roots.push(node);
        }
        node
    }
}

impl Ir for Block {
    type Node = usize;

    fn op(&self, node: usize) -> Option<Op> {
        Some(self.nodes[node].op)
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.nodes[node].children.get(index).copied()
    }

    fn id(&self, node: usize) -> usize {
        node
    }

    fn payload(&self, node: usize) -> Payload<'_> {
        self.nodes[node].number.map_or(Payload::None, Payload::Int)
    }

    /// This IR has only one comparison.
    fn condition(&self, _: usize) -> Condition {
        Condition::L
    }
}

impl Dag for Block {
    fn uses(&self, node: usize) -> u32 {
        self.nodes[node].uses
    }

    fn effect(&self, node: usize) -> Effect {
        match self.nodes[node].op {
            Op::Call | Op::TrapIf | Op::Jump | Op::Return => Effect::Store,
            _ => Effect::Pure,
        }
    }

    fn epoch(&self, node: usize) -> u32 {
        self.nodes[node].epoch
    }

    fn value(&self, node: usize) -> Option<Op> {
        match self.nodes[node].op {
            Op::TrapIf | Op::Jump | Op::Return => None,
            Op::Divide => Some(Op::Pair),
            Op::CheckedAdd => Some(Op::Checked),
            _ => Some(Op::Value),
        }
    }
}
