//! What the legaliser asks about a target.

use crate::target::capabilities::{Capabilities, Shape};
use selgen_ir::tree::{NodeId, Op, Procedure, Type};

/// A target, as the legaliser sees it.
pub trait Machine {
    /// What messages call it.
    fn name(&self) -> &str;

    /// Whether a type has a home.
    fn is_legal(&self, ty: Type) -> bool;

    /// The integer type whose arithmetic is required: `int`, or else the widest that has a home.
    fn main_integer(&self) -> Type {
        [Type::Int, Type::Int16].into_iter().find(|&ty| self.is_legal(ty)).unwrap_or(Type::Int8)
    }

    /// Whether a type is an integer that is held in halves.
    fn is_split(&self, ty: Type) -> bool {
        ty.is_integer() && !self.is_legal(ty) && ty.bits() > self.main_integer().bits()
    }

    /// Whether an operator is required, or covered on any operands.
    fn accepts(&self, op: Op) -> bool;

    /// The least cost of a node, if it has a cover.
    fn cost(&self, shape: Shape) -> Option<u64>;

    /// The least cost of a small tree, whose nodes one pattern may match together.
    fn tree_cost(&self, code: &Procedure, root: NodeId) -> Option<u64>;

    /// Whether a load or a store may be at any address.
    fn allows_unaligned(&self) -> bool;

    /// The strictest alignment that a slot gets from the frame.
    fn frame_align(&self) -> u32;
}

impl Machine for Capabilities<'_> {
    fn name(&self) -> &str {
        self.target.name()
    }

    fn is_legal(&self, ty: Type) -> bool {
        self.target.has(ty)
    }

    fn accepts(&self, op: Op) -> bool {
        Capabilities::accepts(self, op)
    }

    fn cost(&self, shape: Shape) -> Option<u64> {
        self.cost_of_shape(shape)
    }

    fn tree_cost(&self, code: &Procedure, root: NodeId) -> Option<u64> {
        self.cost_of(code, root)
    }

    fn allows_unaligned(&self) -> bool {
        self.target.description.allows_unaligned
    }

    fn frame_align(&self) -> u32 {
        self.target.description.convention.stack_align
    }
}
