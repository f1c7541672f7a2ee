//! What a machine on which `int` has no home needs, beside [splitting](super::split) at more widths.
//!
//! A few trees keep a type that has no home, since no operator says the same without it:
//!
//! | Without a home for | The spec still sees |
//! |---|---|
//! | `int` | `ADDP(p, CONST)`, and a table's index as `ZEXT8TO32(i)` |
//! | `int16` too | the bytes of a pointer, a pointer of two bytes, and `ADDP16(p, ZEXT8TO16(i))` if it has a rule for that |
//!
//! Other passes may simplify these, and splitting writes them again. So the legaliser's last change is always a split.

use super::builder::Builder;
use super::halves::Halves;
use super::machine::Machine;
use super::template::fill;
use super::width::Extension;
use crate::target::capabilities::Shape;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{Node, NodeId, Op, Procedure, TempId, Type};

/// The most entries of a jump table, whose index is a byte.
pub const LONGEST_TABLE: u64 = 256;

/// The files of routines for the main integer type, and for the wider ones up to `int`.
pub fn routines(machine: &dyn Machine) -> Vec<(&'static str, String)> {
    let main: Type = machine.main_integer();
    let file = |ty: Type| {
        let halves = |family: Family| machine.cost(Shape::with_constant(family.of(ty), 1)).is_some();
        let can_halve: bool = ty != main || halves(ShrU) || halves(Shr);
        let words: [(&str, String); 6] = [
            ("n", Add.of(ty).name().trim_start_matches("ADD").to_owned()),
            ("type", ty.to_string()),
            ("bits", ty.bits().to_string()),
            ("bits_less_one", (ty.bits() - 1).to_string()),
            ("count", Trunc.between(ty, Type::Int8).map_or("count".to_owned(), |cut| format!("{cut}(count)"))),
            ("shift_right", if can_halve { "by_halving" } else { "by_doubling" }.to_owned()),
        ];
        ("narrow.ir", fill(include_str!("routines/narrow.ir"), &words))
    };
    let is_wanted = |ty: &Type| main != Type::Int && (main.bits()..=Type::Int.bits()).contains(&ty.bits());
    Type::INTEGERS.into_iter().filter(is_wanted).map(file).collect()
}

impl Builder<'_, '_, '_> {
    pub fn pointer_bytes(&self, pointer: NodeId) -> Halves {
        let Node { op, kids: [base, by, _], .. } = self.node(pointer);
        let is_symbolic: bool = op == Op::AddP && self.node(base).op == Op::Global && self.value(by).is_some();
        let pointer: NodeId = if is_symbolic || op.operands().is_empty() { pointer } else { self.save(pointer) };
        let bits: NodeId = self.plain(Op::PToI16, &[pointer]);
        let high: NodeId = self.plain(Op::ShrU16, &[bits, self.constant(Type::Int16, 8)]);
        [bits, high].map(|word| self.plain(Op::Trunc16To8, &[word])).into()
    }

    pub fn pointer_of_bytes(&self, bytes: Halves) -> NodeId {
        if let Some(address) = self.joined_value(bytes) {
            return self.constant(Type::Ptr, address & 0xffff);
        }
        let [low, high]: [NodeId; 2] = [bytes.low, bytes.high].map(|byte| self.plain(Op::Zext8To16, &[byte]));
        let high: NodeId = self.plain(Op::Shl16, &[high, self.constant(Type::Int16, 8)]);
        self.plain(Op::I16ToP, &[self.plain(Op::Or16, &[low, high])])
    }

    /// The value of two halves that are both constants.
    fn joined_value(&self, Halves { low, high, .. }: Halves) -> Option<i64> {
        let half: Type = self.ty(low);
        Some(self.value(high)? << half.bits() | half.unsigned(self.value(low)?) as i64)
    }

    /// An `ADDP` or an `INDEX` whose offset has been split. An address has 16 bits.
    pub fn address_with_halves(&self, Node { op, payload, .. }: Node, base: NodeId, index: Halves) -> NodeId {
        let (half, shift): (Type, i64) = (self.ty(index.low), payload.max(1).ilog2().into());
        let constant: Option<i64> = self.joined_value(index).filter(|_| half == Type::Int8 || op == Op::AddP);
        if let Some(count) = constant {
            return self.plain(Op::AddP, &[base, self.constant(Type::Int, count << shift)]);
        } else if half == Type::Int16 {
            return self.add(Node::new(op.family().of(half), payload, &[base, index.low]));
        }
        let bytes: Halves = self.binary_halves(Shl, index, self.constant_halves(half, shift));
        if self.value(bytes.high) == Some(0) && self.adds_byte_to_pointer() {
            return self.plain(Op::AddP16, &[base, self.plain(Op::Zext8To16, &[bytes.low])]);
        }
        self.pointer_of_bytes(self.binary_halves(Add, self.pointer_bytes(base), bytes))
    }

    fn adds_byte_to_pointer(&self) -> bool {
        let mut sketch: Procedure = Procedure { temps: vec![Type::Ptr, Type::Int8], ..Procedure::default() };
        let [pointer, byte]: [NodeId; 2] = [0, 1].map(|temp| sketch.read(TempId(temp)));
        let offset: NodeId = sketch.apply(Op::Zext8To16, &[byte]);
        let root: NodeId = sketch.apply(Op::AddP16, &[pointer, offset]);
        self.machine.tree_cost(&sketch, root).is_some()
    }

    /// The index of a jump table, from the low half of the `int`.
    pub fn table_index(&self, low: NodeId) -> NodeId {
        self.plain(Op::Zext8To32, &[self.convert(low, Type::Int8, Extension::Any)])
    }

    /// A shift by a constant, as several that the machine has: by a byte, and by single bits.
    pub fn shift_in_steps(&self, node: Node, count: i64) -> Option<NodeId> {
        /// The most steps, times the bits that each moves.
        const LONGEST: i64 = 64;
        let (family, ty) = (node.op.family(), node.op.ty());
        let by_byte: bool = count > 8 && self.has_with(family, ty, 8);
        let steps: i64 = if by_byte { count - 8 } else { count };
        if self.machine.main_integer() == Type::Int || !self.has_with(family, ty, 1) {
            return None;
        }
        let start: NodeId = if by_byte { self.with(family, node.kids[0], 8) } else { node.kids[0] };
        (steps * i64::from(ty.bits()) <= LONGEST).then(|| (0..steps).fold(start, |a, _| self.with(family, a, 1)))
    }
}
