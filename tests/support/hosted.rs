//! A tree whose host's answers a test gives.

use selgen::{Ir, OpId, Payload, Tree};

/// Gets the root of a rule's pattern, and the operands that the rule passes.
pub type Answer<'a, T> = &'a dyn Fn(usize, &[usize]) -> T;

pub struct Hosted<'a> {
    pub tree: &'a Tree,
    pub predicate: Answer<'a, bool>,
    pub cost: Answer<'a, Option<u32>>,
}

impl Ir for Hosted<'_> {
    type Node = usize;
    fn op(&self, node: usize) -> Option<OpId> {
        self.tree.op(node)
    }
    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.tree.child(node, index)
    }
    fn id(&self, node: usize) -> usize {
        node
    }
    fn payload(&self, node: usize) -> Payload<'_> {
        self.tree.payload(node)
    }
    fn attribute(&self, node: usize, name: &str) -> Option<i64> {
        self.tree.attribute(node, name)
    }
    fn predicate(&self, _: &str, root: usize, operands: &[usize]) -> bool {
        (self.predicate)(root, operands)
    }
    fn cost(&self, _: &str, root: usize, operands: &[usize]) -> Option<u32> {
        (self.cost)(root, operands)
    }
}
