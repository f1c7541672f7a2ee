//! Value numbering, with which large subtrees of an array or a block are compared.
//!
//! There a node may have many users, so a subtree can be exponentially larger than the array. A node's number is the
//! `id` of the first equal node that was numbered. Nodes are numbered on demand, and at most once for each labelling.

use super::Vec;
use super::host::{Nodes, Payload, alike};
use super::label::recycle;
use super::shape::Shape;

const NONE: usize = usize::MAX;

pub struct Numbering<N> {
    /// How many nodes the array has, or 0 while a tree is labelled.
    pub count: usize,
    /// By `id`. It is empty until a number is needed.
    numbers: Vec<usize>,
    /// Open addressing, with one node for each number. It is never more than half full.
    table: Vec<Option<N>>,
    /// Nodes whose children are being numbered, each with its next child.
    path: Vec<(N, usize)>,
}

impl<N: Copy> Numbering<N> {
    pub const fn empty() -> Self {
        Numbering { count: 0, numbers: Vec::new(), table: Vec::new(), path: Vec::new() }
    }

    pub fn recycle<M>(self) -> Numbering<M> {
        Numbering { count: 0, numbers: self.numbers, table: recycle(self.table), path: recycle(self.path) }
    }

    #[inline(always)]
    pub fn reset(&mut self, count: usize) {
        self.count = count;
        self.numbers.clear();
    }

    #[cold]
    pub fn equal<H: Nodes<Node = N>>(&mut self, shape: &Shape<'_>, host: &H, a: N, b: N) -> bool {
        if self.numbers.is_empty() {
            self.numbers.resize(self.count, NONE);
            self.table.clear();
            self.table.resize((2 * self.count).next_power_of_two(), None);
        }
        host.id(a).max(host.id(b)) < self.count && self.number(shape, host, a) == self.number(shape, host, b)
    }

    fn number<H: Nodes<Node = N>>(&mut self, shape: &Shape<'_>, host: &H, root: N) -> usize {
        self.path.clear();
        self.path.push((root, 0));
        while let Some((node, next)) = self.path.pop() {
            let id: usize = host.id(node);
            if self.numbers[id] != NONE {
                continue;
            }
            // A cut node is equal only to itself, and so is a malformed one.
            match shape.inspect(host, node).ok().filter(|_| !host.is_cut(node)) {
                Some((op, arity)) if next == arity => self.numbers[id] = self.look_up(shape, host, node, op),
                Some(_) => match host.child(node, next).filter(|&child| host.id(child) < id) {
                    Some(child) => self.path.extend_from_slice(&[(node, next + 1), (child, 0)]),
                    None => self.numbers[id] = id,
                },
                None => self.numbers[id] = id,
            }
        }
        self.numbers[host.id(root)]
    }

    /// The number of a node whose children have theirs.
    fn look_up<H: Nodes<Node = N>>(&mut self, shape: &Shape<'_>, host: &H, node: N, op: usize) -> usize {
        let numbers: &[usize] = &self.numbers;
        let children = |node: N| {
            (0..shape.children(host, node, op))
                .filter_map(move |index| numbers.get(host.id(host.child(node, index)?)).copied())
        };
        let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let payload: u64 = match host.payload(node) {
            Payload::None => 0,
            Payload::Int(value) => value as u64,
            Payload::Symbol(name) => name.bytes().map(u64::from).fold(0, mix),
            Payload::Id(id) => id,
        };
        let attributes = shape.attributes_of(op).map(|attribute| host.attribute(node, attribute).unwrap_or(0) as u64);
        let words = attributes.chain(children(node).map(|number| number as u64));
        let hash: u64 = words.fold(mix(mix(0, payload), op as u64), mix);
        let mask: usize = self.table.len() - 1;
        let mut at: usize = (hash >> 32) as usize & mask;
        while let Some(other) = self.table[at] {
            if alike(shape, host, node, other).is_some() && children(node).eq(children(other)) {
                return host.id(other);
            }
            at = (at + 1) & mask;
        }
        self.table[at] = Some(node);
        host.id(node)
    }
}
