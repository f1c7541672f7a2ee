//! The facts about a grammar that both engines need, as tables.

use super::host::{Error, Nodes, Payload};

/// The arity of an operator that counts as a leaf whatever children it has.
pub const ANY_ARITY: u16 = u16::MAX;
/// The most children of a node whose operator takes any number.
pub const MOST_CHILDREN: usize = 65_000;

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
    /// Added to a position, here and in the path of an [`Operand`], it means all children from that one on.
    pub const LIST: u16 = 1 << 14;
}

/// The children that the position of a list means, at a node that has `count`.
#[inline(always)]
pub fn members(position: usize, count: usize) -> core::ops::Range<usize> {
    position - usize::from(Link::LIST)..count
}

/// What a form does with the flags: whether it keeps them, whether its last operand leaves them for it to read, the form
/// for the leaf that stands for them if it derives flags, and the operand from which it takes a result that lies in them.
#[derive(Clone, Copy, Debug)]
pub struct FlagUse(pub bool, pub bool, pub u32, pub u32);

impl FlagUse {
    pub const NONE: u32 = u32::MAX;
}

/// A form as blocks see it: its fixed cost, the range of its operands, and how much dearer it is than the cheapest
/// rule that covers only its root, or `i32::MIN` if there is none.
#[derive(Clone, Copy, Debug)]
pub struct Form(pub u32, pub u32, pub u32, pub i32);

/// A nonterminal in a pattern: which, whether it is only a copy, the range of its path, and the place among the form's
/// operands of the one that it repeats, or else its own. They come in the order of reducing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand(pub u16, pub bool, pub u32, pub u32, pub u32);

#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub nonterminals: usize,
    pub arities: &'a [u16],
    /// The forms, and from `inner` on the operators inside patterns.
    pub pieces: &'a [Piece],
    pub inner: usize,
    pub links: &'a [Link],
    /// These three are empty unless the spec declares a `value`, or has flags.
    pub forms: &'a [Form],
    pub operands: &'a [Operand],
    pub paths: &'a [u16],
    /// Each operator and attribute that go together, in order.
    pub attributes: &'a [[u32; 2]],
    /// Each operator, position and operator under it that some pattern has, in order.
    pub nested: &'a [[u16; 3]],
    /// The last nonterminal is `_`, which every node derives.
    pub has_wildcard: bool,
    /// A set of bits for each operator. It is empty unless the spec has lists, several results or flags.
    pub roles: &'a [u8],
    /// Each operator of several results with each operator that takes one of them, in order.
    pub results: &'a [[u16; 2]],
    /// For each form, if the spec has flags.
    pub flags: &'a [FlagUse],
}

impl<'a> Shape<'a> {
    /// It may have more children than its arity.
    pub const VARIADIC: u8 = 1;
    /// It has several results, and one of them may lie in the flags.
    pub const RESULTS: u8 = 2;
    pub const SETS_FLAGS: u8 = 4;
    /// It takes a result of its child, which may lie in the flags.
    pub const PROJECTION: u8 = 8;
    pub const IN_FLAGS: u8 = 16;
    /// It is the leaf of a `value`.
    pub const VALUE: u8 = 32;

    /// Whether an operator has any of these roles.
    #[inline(always)]
    pub fn is(&self, op: usize, roles: u8) -> bool {
        self.roles.get(op).is_some_and(|own| own & roles != 0)
    }

    /// Whether a node with the operator `child` has what `user` takes from it.
    pub fn can_use(&self, user: usize, child: usize) -> bool {
        match self.is(user, Shape::PROJECTION) {
            true => self.is(child, Shape::VALUE) || self.results.binary_search(&[child as u16, user as u16]).is_ok(),
            false => !self.is(child, Shape::RESULTS),
        }
    }

    /// Whether a link's position is that of a list. For most specs the compiler can see that none is.
    #[inline(always)]
    pub fn is_list(&self, position: usize) -> bool {
        !self.roles.is_empty() && position >= Link::LIST.into()
    }

    pub fn is_chain(&self, form: u32) -> bool {
        let Piece(_, _, first, end) = self.pieces[form as usize];
        matches!(self.links[first as usize..end as usize], [Link(_, Link::HERE, _)])
    }

    /// A node's payload or attribute, for a cost that is computed from it.
    pub fn value<H: Nodes>(&self, host: &H, node: H::Node, attribute: Option<usize>) -> Option<i128> {
        let value: Option<i64> = match (attribute, host.payload(node)) {
            (Some(id), _) => {
                self.attributes_of(host.op(node)?).find(|&own| own == id).and_then(|_| host.attribute(node, id))
            }
            (None, Payload::Int(value)) => Some(value),
            (None, _) => None,
        };
        value.map(i128::from)
    }

    /// How many children a node has, or one more than the most that it may have.
    #[inline(always)]
    pub fn children<H: Nodes>(&self, host: &H, node: H::Node, op: usize) -> usize {
        if self.is(op, Shape::VARIADIC) { count(host, node, self.arity(op)) } else { self.arity(op) }
    }

    /// The children that its patterns spell out, which leaves out those of a list.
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

    /// A node's operator and how many children it has, if that is not too many.
    #[inline(always)]
    pub fn inspect<H: Nodes>(&self, host: &H, node: H::Node) -> Result<(usize, usize), Error<H::Node>> {
        let op: usize = host.op(node).filter(|&op| op < self.arities.len()).ok_or(Error::UnknownOperator(node))?;
        match self.arities[op] {
            ANY_ARITY => Ok((op, 0)),
            arity if host.child(node, usize::from(arity)).is_none() => Ok((op, usize::from(arity))),
            arity if self.is(op, Shape::VARIADIC) => match count(host, node, arity.into()) {
                count @ ..=MOST_CHILDREN => Ok((op, count)),
                _ => Err(Error::TooLarge(node)),
            },
            _ => Err(Error::WrongChildren(node)),
        }
    }
}

/// Finds the first position from `low` on at which a node has no child, by doubling and then halving.
#[inline(never)]
fn count<H: Nodes>(host: &H, node: H::Node, mut low: usize) -> usize {
    let mut high: usize = low;
    while high <= MOST_CHILDREN && host.child(node, high).is_some() {
        (low, high) = (high + 1, (2 * high + 1).min(MOST_CHILDREN + 1));
    }
    while low < high {
        let middle: usize = low + (high - low) / 2;
        if host.child(node, middle).is_some() { low = middle + 1 } else { high = middle }
    }
    low
}
