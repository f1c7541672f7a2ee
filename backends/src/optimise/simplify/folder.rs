//! The rules that depend on a module: on the width of its pointers, on its alignments, and on its read-only data.

use super::{address, offset, operand_of, resize, simplify, unpack};
use crate::optimise::analysis::linkage::is_final;
use selgen_ir::tree::*;

pub struct Folder<'m> {
    pub layout: Layout,
    pub globals: &'m [Global],
}

impl Folder<'_> {
    /// Adds a node whose operands are simple already, or something simpler with its value.
    pub fn fold(&self, code: &mut Procedure, node: Node) -> NodeId {
        let folded: Option<NodeId> = match node.op.family() {
            Family::Load | Family::LoadZext | Family::LoadSext => self.initial_value(code, node),
            Family::AddP if let Some(index) = self.subscript(code, node) => Some(self.fold(code, index)),
            Family::AddP | Family::Index => self.address(code, node),
            Family::PToI | Family::IToP => self.cast(code, node),
            Family::Bitcast | Family::Store => self.access_as_bits(code, node),
            Family::Eq | Family::Ne => self.nil_test(code, node),
            _ => None,
        };
        folded.unwrap_or_else(|| simplify(code, node))
    }

    /// What a load from a fixed place in read-only data gives.
    fn initial_value(&self, code: &mut Procedure, load: Node) -> Option<NodeId> {
        let (base, start): (Node, i32) = match code.nodes[load.kids[0]] {
            Node { op: Op::AddP, kids: [base, by, _], .. } => (code.nodes[base], code.nodes[by].int()?),
            base => (base, 0),
        };
        let global: &Global = self.global(base)?;
        if !global.read_only || !is_final(&global.symbol) || global.symbol.is_placed() {
            return None;
        }
        let (scalar, start): (Scalar, u32) = (Scalar::accessed_by(load.op)?, start.try_into().ok()?);
        let end: u32 = Some(start + self.layout.size(scalar)).filter(|&end| end <= global.size)?;
        let next: usize = global.addresses.partition_point(|it| it.offset + self.layout.pointer_size <= start);
        if let Some(address) = global.addresses.get(next).filter(|address| address.offset < end) {
            // The linker decides its bytes, so it is known only as a whole.
            return if scalar == Scalar::Ptr && address.offset == start { pointer(code, address) } else { None };
        }
        let bytes = (start..end).map(|at| i64::from(global.bytes.get(at as usize).copied().unwrap_or(0)));
        let append = |value: i64, byte: i64| value << 8 | byte;
        let bits: i64 = if self.layout.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) };
        let is_signed: bool = scalar.ty().is_integer() && !scalar.is_unsigned();
        Some(code.constant(scalar.ty(), if is_signed { scalar.stored().signed(bits) } else { bits }))
    }

    fn global(&self, leaf: Node) -> Option<&Global> {
        (leaf.op == Op::Global).then(|| &self.globals[leaf.payload as usize])
    }

    /// The `INDEX` for an `ADDP` of a multiple of 2, 4 or 8, if that wraps as a pointer does. A product
    /// that overflows then leads to the same address either way.
    fn subscript(&self, code: &Procedure, Node { op, kids: [base, bytes, _], .. }: Node) -> Option<Node> {
        let shifted = || unpack(code, bytes, Family::Shl).filter(|&(_, count)| (1..=3).contains(&count));
        let (index, scale): (NodeId, i64) =
            unpack(code, bytes, Family::Mul).or_else(|| shifted().map(|(index, count)| (index, 1 << count)))?;
        let is_exact: bool = op.ty() == self.layout.intptr() && matches!(scale, 2 | 4 | 8);
        is_exact.then(|| Node::new(Family::Index.of(op.ty()), scale, &[base, index]))
    }

    /// The bits of an offset beyond those of a pointer don't count.
    fn address(&self, code: &mut Procedure, mut node: Node) -> Option<NodeId> {
        match (node.op.ty(), self.layout.pointer_size) {
            (Type::Int64, 2 | 4) => {
                (node.op, node.kids[1]) =
                    (node.op.family().of(Type::Int), resize(code, node.kids[1], Type::Int, Family::Sext));
            }
            (Type::Int16, 2) => {}
            _ => return None,
        }
        Some(address::simplify(code, node, true))
    }

    fn cast(&self, code: &mut Procedure, Node { op, kids: [value, ..], .. }: Node) -> Option<NodeId> {
        let intptr: Type = self.layout.intptr();
        if op.family() == Family::PToI {
            let mut integer: NodeId = operand_of(code, value, Family::IToP)?;
            if code.type_of(integer).bits() > intptr.bits() {
                integer = resize(code, integer, intptr, Family::Zext);
            }
            return Some(resize(code, integer, op.result(), Family::Zext));
        }
        if let Some(value) = code.nodes[value].integer() {
            return Some(code.constant(Type::Ptr, op.ty().unsigned(value) as i64 & self.layout.address_mask()));
        }
        // The cast may reach any object. Only an object's own address is sure to lie in the one that it came from.
        let pointer: NodeId = operand_of(code, value, Family::PToI).filter(|_| op.ty().bits() >= intptr.bits())?;
        matches!(code.nodes[pointer].op, Op::Global | Op::Slot | Op::Code | Op::Extern).then_some(pointer)
    }

    /// Joins a bit cast with the load below it, or the store above it, if the address is aligned enough for that.
    fn access_as_bits(&self, code: &mut Procedure, Node { op, kids: [a, b, _], .. }: Node) -> Option<NodeId> {
        let align = |ty: Type| self.layout.align(Scalar::of(ty));
        let (ty, operands): (Type, &[NodeId]) = if op.is_store() {
            let value: NodeId = operand_of(code, b, Family::Bitcast)?;
            (code.type_of(value), &[a, value])
        } else {
            (op.result(), &[operand_of(code, a, Family::Load)?])
        };
        let family: Family = if op.is_store() { Family::Store } else { Family::Load };
        (align(ty) <= align(op.ty())).then(|| code.apply(family.of(ty), operands))
    }

    /// A global that the module defines is not at nil. The comparison becomes one of constants.
    fn nil_test(&self, code: &mut Procedure, Node { op, kids: [a, b, _], .. }: Node) -> Option<NodeId> {
        let nil: Node = Node::new(Op::ConstP, 0, &[]);
        let (other, _): (NodeId, NodeId) = [(a, b), (b, a)].into_iter().find(|&(_, it)| code.nodes[it] == nil)?;
        if !self.global(code.nodes[other])?.symbol.linkage.is_defined() {
            return None;
        }
        let operands: [NodeId; 2] = [1, 0].map(|value| code.constant(Type::Int, value));
        Some(code.apply(op.family().of(Type::Int), &operands))
    }
}

fn pointer(code: &mut Procedure, address: &Address) -> Option<NodeId> {
    let base: NodeId = match address.referent {
        Referent::Global(id) => code.leaf(Op::Global, id.0),
        Referent::Procedure(id) => code.leaf(Op::Code, id.0),
        Referent::Extern(id) => code.leaf(Op::Extern, id.0),
        _ => return None,
    };
    Some(offset(code, base, address.addend.try_into().ok()?))
}
