//! A generated block with a mock host, as a matcher sees it.

use super::block::{Block, Node};
use crate::grammar::{Grammar, OpId};
use crate::matcher::{Dag, Host, Ir};
use crate::runtime::dag::Effect;
use crate::runtime::host::{Nodes, Payload};
use crate::verify::mock_host::MockHost;
use std::cell::RefCell;

/// The [`Dag`] on which a matcher is tried. Its nodes are numbers.
pub struct MockDag<'a> {
    grammar: &'a Grammar,
    block: &'a Block,
    users: Vec<u32>,
    mock: MockHost,
    /// An attribute that was asked of a node without it. A real host may panic at that.
    pub(super) wrong_question: RefCell<Option<(usize, String)>>,
}

impl<'a> MockDag<'a> {
    pub(super) fn new(grammar: &'a Grammar, block: &'a Block, mock: MockHost) -> MockDag<'a> {
        MockDag { grammar, block, users: block.users(), mock, wrong_question: RefCell::new(None) }
    }

    /// The roots of the block, in the order of the program.
    pub fn roots(&self) -> &[usize] {
        &self.block.roots
    }

    /// The same with numbers in place of the spec's names.
    pub fn numbered(&self) -> impl Nodes<Node = usize> {
        Host(Some(self.grammar), self)
    }

    /// It does not depend on the nodes' numbers, which shrinking changes.
    fn answer(&self, name: &str, root: usize, operands: &[usize]) -> Option<u32> {
        let look = |&node: &usize| {
            let node: &Node = &self.block.nodes[node];
            (node.op, node.children.len(), node.payload())
        };
        self.mock.answer(name, operands.iter().chain([&root]).map(look))
    }
}

impl Ir for MockDag<'_> {
    type Node = usize;

    fn op(&self, node: usize) -> Option<OpId> {
        Some(self.block.nodes[node].op)
    }

    fn child(&self, node: usize, index: usize) -> Option<usize> {
        self.block.nodes[node].children.get(index).copied()
    }

    fn id(&self, node: usize) -> usize {
        node
    }

    fn payload(&self, node: usize) -> Payload<'_> {
        self.block.nodes[node].payload()
    }

    fn attribute(&self, node: usize, name: &str) -> Option<i64> {
        let Node { op, attributes, .. } = &self.block.nodes[node];
        let declared = &self.grammar.operators[*op].attributes;
        let Some(&id) = declared.iter().find(|&&id| self.grammar.attributes[id].name == name) else {
            self.wrong_question.replace(Some((node, name.to_owned())));
            return None;
        };
        attributes.iter().find(|given| given.0 == id).map(|given| given.1)
    }

    fn predicate(&self, name: &str, root: usize, operands: &[usize]) -> bool {
        self.answer(name, root, operands).is_some()
    }

    fn cost(&self, name: &str, root: usize, operands: &[usize]) -> Option<u32> {
        self.answer(name, root, operands)
    }
}

impl Dag for MockDag<'_> {
    fn uses(&self, node: usize) -> u32 {
        self.users[node] + u32::from(self.block.nodes[node].is_used_elsewhere)
    }

    fn effect(&self, node: usize) -> Effect {
        self.block.nodes[node].effect
    }

    fn epoch(&self, node: usize) -> u32 {
        self.block.nodes[node].epoch
    }

    fn value(&self, node: usize) -> Option<OpId> {
        self.block.nodes[node].value
    }
}
