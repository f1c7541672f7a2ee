//! Expansions of address arithmetic, and of the casts between integers, pointers and floats.

use crate::legalise::builder::Builder;
use crate::legalise::machine::Machine;
use crate::legalise::width::{Extension, Width, Widths};
use crate::target::capabilities::Shape;
use selgen_ir::tree::Family::*;
use selgen_ir::tree::{Node, NodeId, Op, Procedure, Scalar, Type};

/// Whether a node is an `INDEX64` of an extended `int`, for which the target's `INDEX` is exact.
pub fn is_better_on_int(machine: &dyn Machine, code: &Procedure, node: &Node) -> bool {
    node.op == Op::Index64
        && code.nodes[node.kids[1]].op == Op::Sext32To64
        && Width::of(code, &Widths::default(), node.kids[1]).signed + node.payload.ilog2() <= Type::Int.bits()
        && machine.cost(Shape { payload: node.payload, ..Shape::general(Op::Index) }).is_some()
}

impl Builder<'_, '_, '_> {
    fn pointer_bits(&self) -> u32 {
        8 * self.layout.pointer_size
    }

    pub(super) fn expand_address(&self, Node { op, kids: [base, index, _], payload }: Node) -> NodeId {
        let (ty, shift): (Type, u32) = (op.ty(), payload.max(1).ilog2());
        let as_int = || self.convert(index, Type::Int, Extension::Sign);
        let bytes = || self.with(Shl, index, shift.into());
        let fits_int = |spare: u32| self.width(index).signed + spare <= Type::Int.bits();
        let is_scaled_as_int = || self.machine.cost(Shape { payload, ..Shape::general(Op::Index) }).is_some();
        match ty {
            Type::Int => self.plain(Op::AddP, &[base, bytes()]),
            Type::Int16 if op.family() == Index && self.has(AddP, ty) && self.has_with(Shl, ty, shift.into()) => {
                self.plain(Op::AddP16, &[base, bytes()])
            }
            _ if op.family() == Index && self.has(AddP, ty) && !(fits_int(shift) && is_scaled_as_int()) => {
                self.plain(AddP.of(ty), &[base, bytes()])
            }
            _ if self.pointer_bits() <= Type::Int.bits() || fits_int(shift) => {
                self.add(Node::new(op.family().of(Type::Int), payload, &[base, as_int()]))
            }
            _ if fits_int(0) && !self.machine.is_legal(ty) => {
                // The product may not fit an `int`, and a few additions are quicker than the casts.
                let index: NodeId = self.share(as_int());
                (0..payload).fold(base, |address, _| self.plain(Op::AddP, &[address, index]))
            }
            _ => self.plain(Op::I64ToP, &[self.binary(Add, self.plain(Op::PToI64, &[base]), bytes())]),
        }
    }

    /// The cast that the target has at a type of at least so many bits, or as many as a pointer's.
    fn other_cast(&self, bits: u32, cast_at: impl Fn(Type) -> Option<Op>) -> Option<Op> {
        let types = Type::INTEGERS.into_iter().filter(|ty| ty.bits() >= bits.min(self.pointer_bits()));
        types.filter_map(cast_at).find(|&cast| self.machine.accepts(cast))
    }

    pub(super) fn expand_from_pointer(&self, pointer: NodeId, ty: Type) -> NodeId {
        if let Node { op: Op::ConstP, payload, .. } = self.node(pointer) {
            return self.constant(ty, payload);
        } else if let Some(cast) = self.other_cast(ty.bits(), |other| PToI.between(Type::Ptr, other)) {
            return self.convert(self.plain(cast, &[pointer]), ty, Extension::Zero);
        }
        self.put(0, pointer);
        let bits: u32 = ty.bits().min(self.pointer_bits());
        let part: Type = Type::integer(bits).expect("a pointer is as wide as some integer");
        let scalar: Scalar = if self.is_promoted(part) { Scalar::UShort } else { Scalar::of(part) };
        let offset: u32 = if self.layout.big_endian { (self.pointer_bits() - bits) / 8 } else { 0 };
        self.convert(self.get(offset, scalar), ty, Extension::Zero)
    }

    pub(super) fn expand_to_pointer(&self, value: NodeId) -> NodeId {
        let ty: Type = self.ty(value);
        let extend = |to: Type| self.convert(value, to, Extension::Zero);
        let from_nil = |offset: Type| self.plain(AddP.of(offset), &[self.constant(Type::Ptr, 0), extend(offset)]);
        let address: Option<i64> =
            self.value(value).map(|value| ty.unsigned(value) as i64 & self.layout.address_mask());
        if let Some(address @ 0..) = address {
            self.constant(Type::Ptr, address)
        } else if let Some(cast) = self.other_cast(ty.bits(), |other| IToP.between(other, Type::Ptr)) {
            self.plain(cast, &[extend(cast.ty())])
        } else if self.pointer_bits() <= Type::Int.bits() || self.width(value).unsigned < Type::Int.bits() {
            from_nil(Type::Int)
        } else if self.has(AddP, Type::Int64) {
            from_nil(Type::Int64)
        } else if ty == Type::Int64 {
            self.expand_bitcast(value, Type::Ptr)
        } else {
            self.join_through_cell(Type::Ptr, self.extended_halves(Type::Int, value, Extension::Zero))
        }
    }

    pub(super) fn expand_bitcast(&self, value: NodeId, to: Type) -> NodeId {
        let node: Node = self.node(value);
        if node.op.is_constant() && to != Type::Ptr {
            return self.constant(to, to.unsigned(node.payload) as i64);
        }
        self.put(0, value);
        self.get(0, Scalar::of(to))
    }
}
