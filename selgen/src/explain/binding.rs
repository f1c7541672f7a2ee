//! A pattern's nodes, bound to those of a tree, for its conditions to ask about.

use crate::grammar::{Forms, PathId, Slot, Valuation};
use crate::matcher::Ir;
use crate::matcher::tree::Tree;
use crate::runtime::host::Payload;

/// A tree, and its node for each number in a condition. A host predicate is unknown.
pub struct Binding<'a, F>(pub &'a Tree, pub F);

/// The node that `path` leads to, or the nearest one.
pub fn descend(tree: &Tree, forms: &Forms, root: usize, path: PathId) -> usize {
    forms.path(path).iter().fold(root, |node, &index| tree.child(node, index.into()).unwrap_or(node))
}

/// The members of the list whose path is that of its first member, if the tree has the node that holds it.
pub fn members<'a>(tree: &'a Tree, forms: &Forms, root: usize, path: PathId) -> impl Iterator<Item = usize> + use<'a> {
    holder(tree, forms, root, path).into_iter().flat_map(|holder| tree.members(holder))
}

/// That node.
pub fn holder(tree: &Tree, forms: &Forms, root: usize, path: PathId) -> Option<usize> {
    forms.path(path).split_last()?.1.iter().try_fold(root, |node, &index| tree.child(node, index.into()))
}

/// The first two nodes in which two subtrees differ.
pub fn difference(tree: &Tree, first: usize, second: usize) -> Option<(usize, usize)> {
    let differ = |&(a, b): &(usize, usize)| {
        let values = |node: usize| {
            let mut attributes: Vec<_> = tree.attributes(node).collect();
            attributes.sort_unstable();
            (tree.operator(node), tree.payload(node), attributes, tree.members(node).count())
        };
        values(a) != values(b)
    };
    tree.subtree(first).zip(tree.subtree(second)).find(differ)
}

impl<F: Fn(usize) -> usize> Valuation for Binding<'_, F> {
    fn integer(&self, node: usize, slot: Slot) -> Option<i64> {
        self.0.integer(self.1(node), slot)
    }

    fn is_symbol(&self, node: usize) -> bool {
        matches!(self.0.payload(self.1(node)), Payload::Symbol(_))
    }

    fn equal(&self, first: usize, second: usize) -> Option<bool> {
        Some(difference(self.0, self.1(first), self.1(second)).is_none())
    }
}
