//! Trees that move bytes between values and the pieces that they travel in.

use selgen_ir::tree::{NodeId, Procedure};
use selgen_ir::{Family, Layout, Op, Scalar, Type};

/// Where the trees are built: in a procedure, or in what a spec sees of one.
pub trait Trees {
    type Node: Copy;

    fn type_of(&self, node: Self::Node) -> Type;

    fn integer(&mut self, ty: Type, value: i64) -> Self::Node;

    fn apply(&mut self, op: Op, operands: &[Self::Node]) -> Self::Node;
}

impl Trees for Procedure {
    type Node = NodeId;

    fn type_of(&self, node: NodeId) -> Type {
        Procedure::type_of(self, node)
    }

    fn integer(&mut self, ty: Type, value: i64) -> NodeId {
        self.constant(ty, value)
    }

    fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        Procedure::apply(self, op, operands)
    }
}

/// A tree whose low `size` bytes are those at `offset` in some value.
#[derive(Clone, Copy)]
pub struct Part<N> {
    pub offset: u32,
    pub size: u32,
    pub node: N,
}

/// The integer type that is as wide as `ty`.
fn bits_type(ty: Type, layout: &Layout) -> Type {
    Type::integer(8 * layout.size(Scalar::of(ty))).expect("each type is as wide as some integer")
}

fn convert<T: Trees>(trees: &mut T, family: Family, node: T::Node, to: Type) -> T::Node {
    let op: Op = family.between(trees.type_of(node), to).expect("the family converts between all such types");
    trees.apply(op, &[node])
}

fn with_constant<T: Trees>(trees: &mut T, family: Family, node: T::Node, value: i64) -> T::Node {
    let ty: Type = trees.type_of(node);
    let constant: T::Node = trees.integer(ty, value);
    trees.apply(family.of(ty), &[node, constant])
}

/// A value of any type as one of any other, with the same low bits. `widen` says what is put above them.
pub fn recast<T: Trees>(trees: &mut T, layout: &Layout, mut node: T::Node, to: Type, widen: Family) -> T::Node {
    let from: Type = trees.type_of(node);
    if from == to {
        return node;
    }
    let (from_bits, to_bits): (Type, Type) = (bits_type(from, layout), bits_type(to, layout));
    if from != from_bits {
        node = convert(trees, if from == Type::Ptr { Family::PToI } else { Family::Bitcast }, node, from_bits);
    }
    if from_bits != to_bits {
        node = convert(trees, if to_bits.bits() < from_bits.bits() { Family::Trunc } else { widen }, node, to_bits);
    }
    if to != to_bits {
        node = convert(trees, if to == Type::Ptr { Family::IToP } else { Family::Bitcast }, node, to);
    }
    node
}

/// A tree of the type `ty` whose low `size` bytes are those at `offset` in the value that `parts` make up. If they are
/// just one part, that is extended with its sign. Bytes that no part has are undefined.
pub fn gather<T: Trees>(
    trees: &mut T,
    layout: &Layout,
    parts: &[Part<T::Node>],
    offset: u32,
    size: u32,
    ty: Type,
) -> T::Node {
    let work: Type = bits_type(ty, layout);
    let mut whole: Option<T::Node> = None;
    for part in parts {
        if (part.offset, part.size) == (offset, size) {
            return recast(trees, layout, part.node, ty, Family::Sext);
        }
        let (start, end): (u32, u32) = (offset.max(part.offset), (offset + size).min(part.offset + part.size));
        if start >= end {
            continue;
        }
        // How many bits lie below the shared bytes, on each side.
        let below = |first: u32, size: u32| 8 * if layout.big_endian { first + size - end } else { start - first };
        let (from, to, length): (u32, u32, u32) =
            (below(part.offset, part.size), below(offset, size), 8 * (end - start));
        let own: Type = bits_type(trees.type_of(part.node), layout);
        let mut node: T::Node = recast(trees, layout, part.node, own, Family::Zext);
        if from > 0 {
            node = with_constant(trees, Family::ShrU, node, from.into());
        }
        if own.bits() - from > length && to + length < 8 * size {
            node = with_constant(trees, Family::And, node, (1 << length) - 1);
        }
        node = recast(trees, layout, node, work, Family::Zext);
        if to > 0 {
            node = with_constant(trees, Family::Shl, node, to.into());
        }
        whole = Some(whole.map_or(node, |earlier| trees.apply(Family::Or.of(work), &[earlier, node])));
    }
    let whole: T::Node = whole.unwrap_or_else(|| trees.integer(work, 0));
    recast(trees, layout, whole, ty, Family::Zext)
}

/// The scalar at `offset` in the value that `parts` make up. A narrow one is brought into its range.
pub fn scalar<T: Trees>(
    trees: &mut T,
    layout: &Layout,
    parts: &[Part<T::Node>],
    offset: u32,
    scalar: Scalar,
) -> T::Node {
    let (size, stored): (u32, Type) = (layout.size(scalar), scalar.stored());
    if scalar.is_unsigned() && parts.iter().all(|part| layout.size(Scalar::of(trees.type_of(part.node))) >= 4) {
        let node: T::Node = gather(trees, layout, parts, offset, size, Type::Int);
        return with_constant(trees, Family::And, node, (1 << stored.bits()) - 1);
    }
    let node: T::Node = gather(trees, layout, parts, offset, size, stored);
    recast(trees, layout, node, scalar.ty(), if scalar.is_unsigned() { Family::Zext } else { Family::Sext })
}
