//! A compiler's own IR, and the matcher that is generated for it. The point of this project is in `tests/`.

/// The generated matcher.
pub mod toy {
    include!(concat!(env!("OUT_DIR"), "/toy.rs"));
}

use toy::attribute::Width;
use toy::{Effect, Ir, Op, Payload};

/// An instruction of the IR. Its operands are the places of earlier ones.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    Number(i64),
    Variable(u64),
    /// A value from another block.
    Outer(u64),
    Add(usize, usize),
    Multiply(usize, usize),
    Load(Width, usize),
    Store(usize, usize),
}

/// Nodes in an array, each after its operands.
#[derive(Debug, Default)]
pub struct Program(Vec<Node>);

impl Program {
    /// Adds a node, and gives its place.
    pub fn push(&mut self, node: Node) -> usize {
        self.0.push(node);
        self.0.len() - 1
    }

    /// The cost of the best code for the statement at `root`.
    pub fn cost(&self, root: usize) -> Option<u64> {
        toy::Selector::new().select(self, root).ok().map(|cover| cover.cost())
    }
}

impl Ir for Program {
    type Node = usize;

    fn op(&self, node: usize) -> Option<Op> {
        Some(match self.0[node] {
            Node::Number(_) => Op::Num,
            Node::Variable(_) => Op::Var,
            Node::Outer(_) => Op::Value,
            Node::Add(..) => Op::Add,
            Node::Multiply(..) => Op::Mul,
            Node::Load(..) => Op::Load,
            Node::Store(..) => Op::Store,
        })
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        match self.0[node] {
            Node::Number(_) | Node::Variable(_) | Node::Outer(_) => None,
            Node::Load(_, address) => (index == 0).then_some(address),
            Node::Add(a, b) | Node::Multiply(a, b) | Node::Store(a, b) => [a, b].get(index).copied(),
        }
    }

    fn id(&self, node: usize) -> usize {
        node
    }

    fn payload(&self, node: usize) -> Payload<'_> {
        match self.0[node] {
            Node::Number(value) => Payload::Int(value),
            Node::Variable(number) | Node::Outer(number) => Payload::Id(number),
            _ => Payload::None,
        }
    }

    fn width(&self, node: usize) -> Width {
        if let Node::Load(width, _) = self.0[node] { width } else { Width::Word }
    }

    /// Variables hold aligned addresses, and nothing is known about what is loaded.
    fn is_aligned(&self, _node: usize, address: usize) -> bool {
        match self.0[address] {
            Node::Number(value) => value % 4 == 0,
            Node::Variable(_) => true,
            Node::Add(a, b) => self.is_aligned(address, a) && self.is_aligned(address, b),
            Node::Multiply(a, b) => self.is_aligned(address, a) || self.is_aligned(address, b),
            Node::Outer(_) | Node::Load(..) | Node::Store(..) => false,
        }
    }
}

/// The whole program is one block.
impl toy::Dag for Program {
    fn uses(&self, node: usize) -> u32 {
        let operands = (0..self.0.len()).flat_map(|user| [0, 1].map(|index| self.child(user, index)));
        operands.filter(|&operand| operand == Some(node)).count() as u32
    }

    fn effect(&self, node: usize) -> Effect {
        match self.0[node] {
            Node::Load(..) => Effect::Load,
            Node::Store(..) => Effect::Store,
            _ => Effect::Pure,
        }
    }

    fn epoch(&self, node: usize) -> u32 {
        (0..node).filter(|&earlier| self.effect(earlier) == Effect::Store).count() as u32
    }

    fn value(&self, node: usize) -> Option<Op> {
        (self.effect(node) != Effect::Store).then_some(Op::Value)
    }
}
