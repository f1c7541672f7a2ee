//! Keeps a store that goes in steps from overwriting what it has yet to read.
//!
//! A rule that moves an `int` from memory to memory, a half at a time, is right only if the two places are the same or apart.
//! Where a load of such an instruction may overlap its store in part, it is made first, into a register.

use super::Lowerer;
use crate::Error;
use crate::target::forest::{Forest, NodeId};
use selgen_ir::{Family, Layout, Op, Scalar};
use selgen_operators::{DriverOp, Operator};

/// Addresses that are deeper than this are not compared.
const DEEPEST: usize = 8;

impl Lowerer<'_, '_> {
    /// Takes those loads out of a statement, whose cover has no `rewrite`. Says whether there were any.
    pub(super) fn load_overlaps_first(&mut self, root: NodeId) -> Result<bool, Error> {
        let Some(store) = Access::of(self.forest(), root) else { return Ok(false) };
        let Some(computed) = self.reducer.inputs_of_stepwise_store(root) else { return Ok(false) };
        let forest: &Forest = &self.reducer.forest;
        let (mut pending, mut loads): (Vec<NodeId>, Vec<NodeId>) = (forest.children(root).to_vec(), Vec::new());
        while let Some(node) = pending.pop() {
            match Access::of(forest, node) {
                _ if computed.contains(&node) || forest.is_invariant(node) => {}
                Some(load) if load.is_same(store, forest, self.target.layout()) => {}
                Some(load) if self.may_straddle(load, store) => loads.push(node),
                _ => pending.extend(forest.children(node)),
            }
        }
        for &load in &loads {
            // The new instruction gets a node of its own, since it may be selected again.
            let (op, operands): (Operator, Vec<NodeId>) =
                (self.forest().operator(load), self.forest().children(load).to_vec());
            let copy: NodeId = self.forest().apply(op, &operands);
            let leaf: NodeId = self.computed(copy, op.result())?;
            self.forest().replace(load, leaf);
        }
        Ok(!loads.is_empty())
    }

    /// Whether two accesses may share some of their bytes, but not all.
    fn may_straddle(&self, one: Access, other: Access) -> bool {
        let (forest, layout): (&Forest, Layout) = (&self.reducer.forest, self.target.layout());
        let [first, second]: [u32; 2] = [one, other].map(|access| layout.size(access.scalar));
        let is_aligned = |access: Access| layout.align(access.scalar) >= layout.size(access.scalar);
        if first == second && is_aligned(one) && is_aligned(other) && !self.target.description.allows_unaligned {
            return false;
        } else if forest.are_equal(one.base, other.base, DEEPEST) {
            // Addresses may wrap at 16 bits.
            let distance: i64 = ((other.offset - one.offset) as i16).into();
            return -i64::from(second) < distance && distance < first.into();
        }
        let is_frame = |op: Operator| matches!(op, Operator::Driver(DriverOp::Sp | DriverOp::Fp));
        match [one, other].map(|access| access.origin(forest)).map(|node| (forest.operator(node), forest.value(node))) {
            [a, b] if a.0.is_symbol() && b.0.is_symbol() => a.1 == b.1,
            [(a, _), (b, _)] => !(a.is_symbol() && is_frame(b) || is_frame(a) && b.is_symbol()),
        }
    }
}

/// A load or a store.
#[derive(Clone, Copy)]
struct Access {
    scalar: Scalar,
    base: NodeId,
    offset: i64,
}

impl Access {
    fn of(forest: &Forest, node: NodeId) -> Option<Access> {
        let Operator::Ir(op) = forest.operator(node) else { return None };
        let (scalar, address): (Scalar, NodeId) = (Scalar::accessed_by(op)?, forest.children(node)[0]);
        let (base, offset): (NodeId, i64) = forest.displaced(address).unwrap_or((address, 0));
        Some(Access { scalar, base, offset })
    }

    fn is_same(self, other: Access, forest: &Forest, layout: Layout) -> bool {
        (self.offset, layout.size(self.scalar)) == (other.offset, layout.size(other.scalar))
            && forest.are_equal(self.base, other.base, DEEPEST)
    }

    /// What its address is computed from.
    fn origin(self, forest: &Forest) -> NodeId {
        let moves = |op: Op| matches!(op.family(), Family::AddP | Family::Index);
        let mut node: NodeId = self.base;
        while matches!(forest.operator(node), Operator::Ir(op) if moves(op)) {
            node = forest.children(node)[0];
        }
        node
    }
}
