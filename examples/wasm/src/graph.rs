//! A function as basic blocks, each a DAG, and the two traits that show it to selgen.

use crate::matcher::attribute::{Condition, Division};
use crate::matcher::{Dag, Effect, Ir, Op, Payload};
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub usize);

/// What a node has besides its operator and its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Detail {
    None,
    /// A constant, an offset, or the number of a slot, a function or a label.
    Number(i64),
    Condition(Condition),
    Division(Division),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Operation {
    op: Op,
    detail: Detail,
    children: Vec<NodeId>,
}

struct Node {
    operation: Operation,
    uses: u32,
    epoch: u32,
}

/// No node is used outside its block: values go from one to the next through the frame.
#[derive(Default)]
pub struct Block {
    pub label: Option<Label>,
    /// The nodes that must keep their order.
    pub roots: Vec<NodeId>,
    nodes: Vec<Node>,
    pure: HashMap<Operation, NodeId>,
    epoch: u32,
}

pub struct Function {
    pub parameters: usize,
    /// The parameters, the other locals, and then one slot for each place on the operand stack.
    pub slots: usize,
    pub blocks: Vec<Block>,
}

impl Block {
    /// Adds a node. A pure one that the block has already is used again, which is what makes it a DAG.
    pub fn add(&mut self, op: Op, detail: Detail, children: &[NodeId]) -> NodeId {
        let operation: Operation = Operation { op, detail, children: children.to_vec() };
        if let Some(&id) = self.pure.get(&operation) {
            return id;
        }
        let id: NodeId = NodeId(self.nodes.len());
        children.iter().for_each(|child| self.nodes[child.0].uses += 1);
        self.nodes.push(Node { operation: operation.clone(), uses: 0, epoch: self.epoch });
        match self.effect(id) {
            Effect::Pure => drop(self.pure.insert(operation, id)),
            Effect::Load => {}
            _ => {
                self.roots.push(id);
                self.epoch += 1;
                // If a division did not trap, the same one later would not.
                self.pure.extend((op == Op::Divide).then_some((operation, id)));
            }
        }
        id
    }

    /// Whether the block has made this division.
    pub fn has_divided(&self, division: Division, children: &[NodeId]) -> bool {
        self.pure.contains_key(&Operation {
            op: Op::Divide,
            detail: Detail::Division(division),
            children: children.to_vec(),
        })
    }

    fn operation(&self, node: NodeId) -> &Operation {
        &self.nodes[node.0].operation
    }
}

impl Ir for Block {
    type Node = NodeId;

    fn op(&self, node: NodeId) -> Option<Op> {
        Some(self.operation(node).op)
    }

    fn child(&self, node: NodeId, index: usize) -> Option<NodeId> {
        self.operation(node).children.get(index).copied()
    }

    fn id(&self, node: NodeId) -> usize {
        node.0
    }

    fn payload(&self, node: NodeId) -> Payload<'_> {
        if let Detail::Number(number) = self.operation(node).detail { Payload::Int(number) } else { Payload::None }
    }

    fn condition(&self, node: NodeId) -> Condition {
        let Detail::Condition(condition) = self.operation(node).detail else { unreachable!("it is a COMPARE") };
        condition
    }

    fn division(&self, node: NodeId) -> Division {
        let Detail::Division(division) = self.operation(node).detail else { unreachable!("it is a DIVIDE") };
        division
    }
}

fn is_statement(op: Op) -> bool {
    use Op::*;
    matches!(op, Store | Store8 | Drop | Return | Jump | JumpIf | JumpUnless | Trap)
}

impl Dag for Block {
    fn uses(&self, node: NodeId) -> u32 {
        self.nodes[node.0].uses
    }

    /// A division can trap, so it keeps its place like a store.
    fn effect(&self, node: NodeId) -> Effect {
        match self.operation(node).op {
            Op::Load | Op::Load8 => Effect::Load,
            Op::Call | Op::Divide => Effect::Store,
            op if is_statement(op) => Effect::Store,
            _ => Effect::Pure,
        }
    }

    fn epoch(&self, node: NodeId) -> u32 {
        self.nodes[node.0].epoch
    }

    /// A place is only ever an operand: no register holds it.
    fn value(&self, node: NodeId) -> Option<Op> {
        match self.operation(node).op {
            Op::Slot | Op::Memory => None,
            Op::Divide => Some(Op::Pair),
            op => (!is_statement(op)).then_some(Op::Value),
        }
    }
}
