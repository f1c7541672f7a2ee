//! What rules see of a block's nodes, written out again from the manual for the oracle alone.

use super::block::{Block, Node};
use crate::grammar::Grammar;
use crate::matcher::tree::Tree;
use crate::runtime::host::Payload;
use crate::spec::interface::Spec;
use crate::verify::semantics::{Answers, Subject};

/// A node of a block, as itself or as the leaf that stands for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub node: usize,
    pub is_cut: bool,
}

/// Places of a block, as the nodes of a [`Tree`].
pub struct View<'a> {
    grammar: &'a Grammar,
    block: &'a Block,
    host: &'a dyn Answers,
    pub tree: Tree,
    places: Vec<Place>,
}

impl<'a> View<'a> {
    pub fn new(spec: &'a Spec, block: &'a Block, host: &'a dyn Answers) -> View<'a> {
        View { grammar: spec.grammar(), block, host, tree: Tree::empty(spec), places: Vec::new() }
    }

    /// Opens a place in the tree. A leaf has no payload, and the attributes that it shares with its node.
    pub fn open(&mut self, place: Place) -> usize {
        let node: &Node = &self.block.nodes[place.node];
        self.places.push(place);
        let Some(leaf) = node.value.filter(|_| place.is_cut) else { return node.open(&mut self.tree) };
        let index: usize = self.tree.open(leaf, Payload::None);
        for &(id, value) in &node.attributes {
            if self.grammar.operators[leaf].attributes.contains(&id) {
                self.tree.set_attribute(id, value);
            }
        }
        index
    }

    pub fn subject(&self) -> Subject<'_> {
        Subject { grammar: self.grammar, tree: &self.tree, host: self }
    }

    fn nodes(&self, places: &[usize]) -> Vec<usize> {
        places.iter().map(|&place| self.places[place].node).collect()
    }
}

impl Answers for View<'_> {
    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool {
        self.host.predicate(predicate, self.places[root].node, &self.nodes(operands))
    }

    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32> {
        self.host.cost(cost, self.places[root].node, &self.nodes(operands))
    }

    fn stands_for(&self, node: usize) -> Option<usize> {
        let Place { node, is_cut } = self.places[node];
        is_cut.then_some(node)
    }
}
