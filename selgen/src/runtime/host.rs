//! The host's IR, as the engines see it.

use super::numbering::Numbering;
use super::shape::Shape;
use super::{Vec, error, fmt};

/// What a node carries beside its operator and its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Payload<'a> {
    /// Nothing.
    None,
    /// An integer, which guards can compare. A real number is its bits.
    Int(i64),
    /// A symbol, by its name.
    Symbol(&'a str),
    /// A symbol, by a number of the host's. It is only ever compared with another for equality.
    Id(u64),
}

/// Why nothing was selected, and at which node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error<N> {
    /// The spec has no operator for this node.
    UnknownOperator(N),
    /// This node has more children or fewer than its operator takes.
    WrongChildren(N),
    /// This node lies under itself.
    Cycle(N),
    /// This node is out of place. In an array it must stand at its `id` and after its children. In a block
    /// its epoch must follow those of its children and of earlier roots.
    OutOfOrder(N),
    /// This node has two users, in an array that must hold only trees.
    Shared(N),
    /// The tree has no cover, and covering fails at this node.
    NoCover(N),
    /// The tree has 2^32 nodes or more, this node has more than 65,000 children, or it is one of a block that would be
    /// copied millions of times.
    TooLarge(N),
    /// A result is taken from this node that its operator does not give, or it has several and is used as one value.
    WrongResults(N),
}

impl<N: Copy> Error<N> {
    /// The same error about another name for the node, such as one that prints better.
    pub fn map<M>(self, rename: impl FnOnce(N) -> M) -> Error<M> {
        let node: M = rename(self.node());
        match self {
            Error::UnknownOperator(_) => Error::UnknownOperator(node),
            Error::WrongChildren(_) => Error::WrongChildren(node),
            Error::Cycle(_) => Error::Cycle(node),
            Error::OutOfOrder(_) => Error::OutOfOrder(node),
            Error::Shared(_) => Error::Shared(node),
            Error::NoCover(_) => Error::NoCover(node),
            Error::TooLarge(_) => Error::TooLarge(node),
            Error::WrongResults(_) => Error::WrongResults(node),
        }
    }

    /// The node at fault.
    pub fn node(&self) -> N {
        let (Error::UnknownOperator(node)
        | Error::WrongChildren(node)
        | Error::Cycle(node)
        | Error::OutOfOrder(node)
        | Error::Shared(node)
        | Error::NoCover(node)
        | Error::WrongResults(node)
        | Error::TooLarge(node)) = *self;
        node
    }
}

impl<N: Copy + fmt::Debug> fmt::Display for Error<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause: &str = match *self {
            Error::UnknownOperator(_) => "the spec has no operator for",
            Error::WrongChildren(_) => "the wrong number of children at",
            Error::Cycle(_) => "a cycle through",
            Error::OutOfOrder(_) => "a node out of order:",
            Error::Shared(_) => "a second user of",
            Error::NoCover(_) => "no cover: covering fails at",
            Error::TooLarge(_) => "too many nodes under",
            Error::WrongResults(_) => "a use that does not fit the results of",
        };
        write!(f, "{cause} {:?}", self.node())
    }
}

impl<N: Copy + fmt::Debug> error::Error for Error<N> {}

/// The host's trait, with numbers in place of the spec's names.
pub trait Nodes {
    type Node: Copy;
    fn op(&self, node: Self::Node) -> Option<usize>;
    fn child(&self, node: Self::Node, index: usize) -> Option<Self::Node>;
    fn id(&self, node: Self::Node) -> usize;
    fn payload(&self, node: Self::Node) -> Payload<'_>;
    fn attribute(&self, node: Self::Node, attribute: usize) -> Option<i64>;
    fn predicate(&self, predicate: usize, root: Self::Node, operands: &[Self::Node]) -> bool;
    fn cost(&self, cost: usize, root: Self::Node, operands: &[Self::Node]) -> Option<u32>;
    /// Whether it is the leaf that stands for a node cut out of a block. Such a leaf is equal only to itself.
    #[inline(always)]
    fn is_cut(&self, _node: Self::Node) -> bool {
        false
    }
}

/// How many pairs of nodes are compared directly, in an array or a block, before the subtrees are numbered.
const DIRECT_PAIRS: usize = 32;

/// Answers a rule's questions about the tree at one node. Paths lead down from that node.
pub struct Probe<'a, H: Nodes> {
    pub host: &'a H,
    pub root: H::Node,
    pub scratch: &'a mut Vec<H::Node>,
    pub numbering: &'a mut Numbering<H::Node>,
}

/// The operator of two nodes, if they are the same but for their children.
#[inline(always)]
pub fn alike<H: Nodes>(shape: &Shape<'_>, host: &H, a: H::Node, b: H::Node) -> Option<usize> {
    let op: usize = host.op(a).filter(|&op| host.op(b) == Some(op))?;
    let differs = |attribute: usize| host.attribute(a, attribute) != host.attribute(b, attribute);
    if host.payload(a) != host.payload(b) || shape.attributes_of(op).any(differs) { None } else { Some(op) }
}

/// The node that `path` leads to. A host that contradicts itself gets the nearest one.
#[inline]
pub fn descend<H: Nodes>(host: &H, root: H::Node, path: &[u16]) -> H::Node {
    path.iter().fold(root, |node, &index| host.child(node, usize::from(index)).unwrap_or(node))
}

impl<H: Nodes> Probe<'_, H> {
    #[inline]
    pub fn at(&self, path: &[u16]) -> H::Node {
        descend(self.host, self.root, path)
    }

    #[inline]
    pub fn integer(&self, path: &[u16]) -> Option<i64> {
        match self.host.payload(self.at(path)) {
            Payload::Int(value) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub fn is_symbol(&self, path: &[u16]) -> bool {
        matches!(self.host.payload(self.at(path)), Payload::Symbol(_) | Payload::Id(_))
    }

    /// A node whose operator lacks the attribute has no value for it.
    pub fn attribute(&self, shape: &Shape<'_>, path: &[u16], attribute: usize) -> Option<i64> {
        let node: H::Node = self.at(path);
        shape.attributes_of(self.host.op(node)?).find(|&known| known == attribute)?;
        self.host.attribute(node, attribute)
    }

    /// Whether two subtrees, which have both been labelled, are the same throughout.
    #[inline]
    pub fn equal(&mut self, shape: &Shape<'_>, first: &[u16], second: &[u16]) -> bool {
        let host: &H = self.host;
        let mut next: Option<(H::Node, H::Node)> = Some((self.at(first), self.at(second)));
        let mut pairs: usize = 0;
        self.scratch.clear();
        while let Some((a, b)) = next.take().or_else(|| self.scratch.pop().zip(self.scratch.pop())) {
            if host.id(a) == host.id(b) {
                continue;
            }
            if host.is_cut(a) || host.is_cut(b) {
                return false;
            }
            let Some(op) = alike(shape, host, a, b) else { return false };
            pairs += 1;
            if pairs > DIRECT_PAIRS && self.numbering.count > 0 {
                return self.numbering.equal(shape, host, self.at(first), self.at(second));
            }
            let count: usize = shape.children(host, a, op);
            if count != shape.children(host, b, op) {
                return false;
            }
            for pair in (0..count).filter_map(|index| host.child(a, index).zip(host.child(b, index))) {
                if let Some((a, b)) = next.replace(pair) {
                    self.scratch.extend_from_slice(&[a, b]);
                }
            }
        }
        true
    }
}
