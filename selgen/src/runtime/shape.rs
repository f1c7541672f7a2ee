//! The facts about a grammar that both engines need, as tables.

use super::host::{Error, Nodes};

/// The arity of an operator that counts as a leaf whatever children it has.
pub const ANY_ARITY: u16 = u16::MAX;

/// One operator of a pattern, or a chain rule: the rule's number, its fixed cost, and the range of its links.
///
/// Each form is a piece, and so is each operator inside a pattern. A goal is a nonterminal or, counting on from
/// those, such an inner piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Piece(pub u32, pub u32, pub u32, pub u32);

/// A goal, the child that has it or else [`Link::HERE`], and whether that lies in a repeated subtree, which is counted
/// but not reduced. A piece's links come in the order of reducing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link(pub u32, pub u16, pub bool);

impl Link {
    pub const HERE: u16 = u16::MAX;
}

/// A form as blocks see it: its fixed cost, the range of its operands, and how much dearer it is than the cheapest
/// rule that covers only its root, or `i32::MIN` if there is none.
#[derive(Clone, Copy, Debug)]
pub struct Form(pub u32, pub u32, pub u32, pub i32);

/// A nonterminal in a pattern: which, whether it is only a copy, and the range of its path.
#[derive(Clone, Copy, Debug)]
pub struct Operand(pub u16, pub bool, pub u32, pub u32);

#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub nonterminals: usize,
    pub arities: &'a [u16],
    /// The forms, and from `inner` on the operators inside patterns.
    pub pieces: &'a [Piece],
    pub inner: usize,
    pub links: &'a [Link],
    /// These three are empty unless the spec declares a `value`.
    pub forms: &'a [Form],
    pub operands: &'a [Operand],
    pub paths: &'a [u16],
    /// Each operator and attribute that go together, in order.
    pub attributes: &'a [[u32; 2]],
    /// Each operator, position and operator under it that some pattern has, in order.
    pub nested: &'a [[u16; 3]],
}

impl<'a> Shape<'a> {
    #[inline(always)]
    pub fn arity(&self, op: usize) -> usize {
        if self.arities[op] == ANY_ARITY { 0 } else { usize::from(self.arities[op]) }
    }

    pub fn attributes_of(&self, op: usize) -> impl Iterator<Item = usize> + 'a {
        let first: usize = self.attributes.partition_point(|pair| (pair[0] as usize) < op);
        self.attributes[first..].iter().take_while(move |pair| pair[0] as usize == op).map(|pair| pair[1] as usize)
    }

    pub fn operands_of(&self, form: Form) -> &'a [Operand] {
        &self.operands[form.1 as usize..form.2 as usize]
    }

    pub fn path_of(&self, operand: Operand) -> &'a [u16] {
        &self.paths[operand.2 as usize..operand.3 as usize]
    }

    /// A node's operator and arity, if it has no child beyond those.
    #[inline(always)]
    pub fn inspect<H: Nodes>(&self, host: &H, node: H::Node) -> Result<(usize, usize), Error<H::Node>> {
        let op: usize = host.op(node).filter(|&op| op < self.arities.len()).ok_or(Error::UnknownOperator(node))?;
        match self.arities[op] {
            ANY_ARITY => Ok((op, 0)),
            arity if host.child(node, usize::from(arity)).is_some() => Err(Error::WrongChildren(node)),
            arity => Ok((op, usize::from(arity))),
        }
    }
}
