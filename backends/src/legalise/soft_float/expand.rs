//! What each operator on floats becomes where it has no rule. No expansion rounds twice, unless that is known to give
//! the same result as rounding once.
//!
//! An operand or a result whose type has no home is the integer of its bits here.

use super::{Hardware, bits_type, only_moves, routines};
use crate::legalise::library::Library;
use selgen_ir::tree::*;

pub struct Expander<'m, 'a> {
    pub hardware: Hardware<'a>,
    pub module: &'m mut Module,
    /// It is made when the first routine is needed.
    pub library: &'m mut Option<Library<'a>>,
}

/// The operator of a conversion's family between two types.
fn conversion(family: Family, from: Type, to: Type) -> Op {
    family.between(from, to).expect("the table has every conversion")
}

fn with_constant(out: &mut Splitter<'_>, op: Op, tree: NodeId, constant: i64) -> NodeId {
    let constant: NodeId = out.code.constant(op.ty(), constant);
    out.code.apply(op, &[tree, constant])
}

fn power_of_two(out: &mut Splitter<'_>, ty: Type, exponent: u32) -> NodeId {
    out.code.constant(ty, round(ty, (1_u64 << exponent) as f64))
}

/// The tree's value as a leaf.
fn share(out: &mut Splitter<'_>, tree: NodeId) -> NodeId {
    if out.code.nodes[tree].operands().is_empty() { tree } else { crate::legalise::save(out, tree) }
}

impl Expander<'_, '_> {
    fn has(&self, op: Op) -> bool {
        (self.hardware.has_rule)(op)
    }

    /// Whether a comparison has a rule, with its operands in either order.
    fn has_either_way(&self, op: Op) -> bool {
        self.has(op) || op.swapped().is_some_and(|swapped| self.has(swapped))
    }

    /// The opposite of a comparison of floats, if the target has that and not the comparison itself.
    pub fn only_opposite(&self, op: Op) -> Option<Op> {
        op.negated().filter(|&opposite| op.ty().is_float() && !self.has_either_way(op) && self.has_either_way(opposite))
    }

    pub fn add(&mut self, out: &mut Splitter<'_>, node: Node) -> NodeId {
        let (op, family): (Op, Family) = (node.op, node.op.family());
        if self.hardware.keeps(op) {
            return out.code.add(node);
        } else if only_moves(family) {
            return match family {
                Family::Bitcast => node.kids[0],
                Family::ConstF => out.code.constant(bits_type(op.ty()), node.payload),
                Family::Load | Family::Store => {
                    let payload: i64 = if node.payload == 0 { self.alignment(op.ty()) } else { node.payload };
                    out.code.add(Node { op: family.of(bits_type(op.ty())), payload, ..node })
                }
                _ => out.code.add(Node { op: family.of(bits_type(op.ty())), ..node }),
            };
        }
        let [a, b, _] = node.kids;
        let expanded: Option<NodeId> = match family {
            Family::NegF => Some(self.on_sign(out, Family::Xor, op.ty(), a, op.ty().least())),
            Family::AbsF => Some(self.on_sign(out, Family::And, op.ty(), a, !op.ty().least())),
            Family::IToF | Family::UToF => self.integer_to_float(out, op, a),
            Family::FToU => self.float_to_unsigned(out, op, a),
            _ if op.result() == Type::Cond => Some(self.compare(out, op, a, b)),
            _ => None,
        };
        expanded.or_else(|| self.through_real(out, op, node.operands())).unwrap_or_else(|| {
            let name: String = format!("selgen_{}", op.name().to_lowercase());
            self.call(out, &name, op.ty(), node.operands(), op.result())
        })
    }

    /// The payload of an access to the bits of a float, which a layout may align less strictly than an integer.
    fn alignment(&self, float: Type) -> i64 {
        let [own, usual] = [float, bits_type(float)].map(|ty| self.module.layout.align(Scalar::of(ty)));
        if own < usual { own.into() } else { 0 }
    }

    fn apply(&mut self, out: &mut Splitter<'_>, op: Op, operands: &[NodeId]) -> NodeId {
        self.add(out, Node::new(op, 0, operands))
    }

    fn bits_of(&mut self, out: &mut Splitter<'_>, ty: Type, value: NodeId) -> NodeId {
        if ty.is_float() { self.apply(out, conversion(Family::Bitcast, ty, bits_type(ty)), &[value]) } else { value }
    }

    fn value_of(&mut self, out: &mut Splitter<'_>, ty: Type, bits: NodeId) -> NodeId {
        if ty.is_float() { self.apply(out, conversion(Family::Bitcast, bits_type(ty), ty), &[bits]) } else { bits }
    }

    /// Calls a routine, which takes and gives each float as its bits. All operands have the type `from`.
    fn call(&mut self, out: &mut Splitter<'_>, name: &str, from: Type, operands: &[NodeId], to: Type) -> NodeId {
        let arguments: Vec<NodeId> = operands.iter().map(|&operand| self.bits_of(out, from, operand)).collect();
        let Hardware { has_function, multiplies, .. } = self.hardware;
        let new = || Library::new([("soft_float.ir", routines::text(multiplies()))], has_function);
        let ty: Type = if to.is_float() { bits_type(to) } else { to };
        let result: NodeId = self.library.get_or_insert_with(new).call(self.module, out, name, &arguments, ty);
        self.value_of(out, to, result)
    }

    fn on_sign(&mut self, out: &mut Splitter<'_>, family: Family, ty: Type, value: NodeId, mask: i64) -> NodeId {
        let bits: NodeId = self.bits_of(out, ty, value);
        let changed: NodeId = with_constant(out, family.of(bits_type(ty)), bits, mask);
        self.value_of(out, ty, changed)
    }

    fn compare(&mut self, out: &mut Splitter<'_>, op: Op, a: NodeId, b: NodeId) -> NodeId {
        let swapped: Op = op.swapped().expect("a comparison");
        if self.has(swapped) {
            return out.code.apply(swapped, &[b, a]);
        } else if let Some(opposite) = self.only_opposite(op) {
            let opposite: NodeId = self.apply(out, opposite, &[a, b]);
            let value: NodeId = out.code.apply(Op::Set, &[opposite]);
            return with_constant(out, Op::Eq, value, 0);
        } else if op.ty() == Type::Real32 && self.has(Op::F32ToF) {
            let operands: [NodeId; 2] = [a, b].map(|operand| out.code.apply(Op::F32ToF, &[operand]));
            return self.apply(out, op.family().of(Type::Real), &operands);
        }
        // The routine gives -1, 0 or 1, and takes a NaN on either side for greater.
        let (test, bound): (Op, i64) = match op.family() {
            Family::EqF => (Op::Eq, 0),
            Family::NeF => (Op::Ne, 0),
            Family::LtF => (Op::Lt, 0),
            Family::LeF => (Op::Lt, 1),
            Family::NotLtF => (Op::Ge, 0),
            Family::NotLeF => (Op::Ge, 1),
            _ => return self.compare(out, swapped, b, a),
        };
        let name: String = format!("selgen_compare{}", routines::suffix(op.ty()));
        let order: NodeId = self.call(out, &name, op.ty(), &[a, b], Type::Int);
        with_constant(out, test, order, bound)
    }

    /// Does a `real32` operation on `real`s. Every `int` and every `real32` is a `real`, and a `real` has more than twice
    /// the digits, so that rounding a sum, a product, a quotient or a root again gives the nearest `real32`.
    fn through_real(&mut self, out: &mut Splitter<'_>, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        let &OpInfo { family, ty: from, to, .. } = op.info();
        let widen = |ty: Type| if ty == Type::Real32 { Type::Real } else { ty };
        let wide: Op = family.between(widen(from), widen(to)).filter(|&wide| wide != op && from != Type::Int64)?;
        let is_in_hardware: bool = match family {
            Family::UToF => self.has(wide) || self.has(Op::IToF),
            Family::FToU => self.has(wide) || self.has(conversion(Family::FToI, Type::Real, to)),
            _ => self.has(wide),
        };
        let (widens, narrows): (bool, bool) = (from == Type::Real32, to == Type::Real32);
        if !is_in_hardware || (widens && !self.has(Op::F32ToF)) || (narrows && !self.has(Op::FToF32)) {
            return None;
        }
        let widened = |&operand: &NodeId| if widens { out.code.apply(Op::F32ToF, &[operand]) } else { operand };
        let operands: Vec<NodeId> = operands.iter().map(widened).collect();
        let result: NodeId = self.apply(out, wide, &operands);
        Some(if narrows { out.code.apply(Op::FToF32, &[result]) } else { result })
    }

    fn integer_to_float(&mut self, out: &mut Splitter<'_>, op: Op, value: NodeId) -> Option<NodeId> {
        let &OpInfo { family, ty: from, to, .. } = op.info();
        let (signed, from_int64) = (conversion(Family::IToF, from, to), conversion(Family::IToF, Type::Int64, to));
        let adds: bool = self.has(Family::AddF.of(to));
        if from == Type::Int && self.has(from_int64) {
            let extend: Op = if family == Family::UToF { Op::Zext32To64 } else { Op::Sext32To64 };
            let wide: NodeId = out.code.apply(extend, &[value]);
            Some(out.code.apply(from_int64, &[wide]))
        } else if op == Op::UToF && self.has(signed) && adds {
            let less_half: NodeId = with_constant(out, Op::Xor, value, Type::Int.least());
            let operands: [NodeId; 2] = [out.code.apply(signed, &[less_half]), power_of_two(out, to, 31)];
            Some(out.code.apply(Op::AddF, &operands))
        } else if family == Family::UToF && self.has(signed) && adds {
            Some(by_halving(out, signed, value))
        } else if from == Type::Int64 && to == Type::Real && self.has(Op::IToF) && self.has(Op::MulF) && adds {
            Some(self.by_halves(out, family, value))
        } else {
            None
        }
    }

    /// Each half of an `int64` is exactly a `real`, so only their sum is rounded. Most values fit an `int`, and skip that.
    fn by_halves(&mut self, out: &mut Splitter<'_>, family: Family, value: NodeId) -> NodeId {
        let value: NodeId = share(out, value);
        let shifted: NodeId = with_constant(out, Op::ShrU64, value, 32);
        let [high, low] = [shifted, value].map(|half| out.code.apply(Op::Trunc64To32, &[half]));
        let extended: NodeId = out.code.apply(Op::Sext32To64, &[low]);
        let cond: NodeId = match family {
            Family::IToF => out.code.apply(Op::Eq64, &[extended, value]),
            _ => with_constant(out, Op::LtU64, value, 1 << 31),
        };
        let (result, [yes, no, after]): (TempId, [BlockId; 3]) =
            (out.code.new_temp(Type::Real), [(); 3].map(|()| out.code.new_block()));
        out.end(Exit::Branch { cond, yes, no });
        out.start(yes);
        let small: NodeId = out.code.apply(Op::IToF, &[low]);
        out.emit(Action::Assign(result, small));
        out.end(Exit::Jump(after));
        out.start(no);
        let high: NodeId = self.apply(out, conversion(family, Type::Int, Type::Real), &[high]);
        let weight: NodeId = power_of_two(out, Type::Real, 32);
        let operands: [NodeId; 2] = [out.code.apply(Op::MulF, &[high, weight]), self.apply(out, Op::UToF, &[low])];
        let large: NodeId = out.code.apply(Op::AddF, &operands);
        out.emit(Action::Assign(result, large));
        out.end(Exit::Jump(after));
        out.start(after);
        out.code.read(result)
    }

    fn float_to_unsigned(&mut self, out: &mut Splitter<'_>, op: Op, value: NodeId) -> Option<NodeId> {
        let &OpInfo { ty: from, to, .. } = op.info();
        let (signed, to_int64) = (conversion(Family::FToI, from, to), conversion(Family::FToI, from, Type::Int64));
        if to == Type::Int && self.has(to_int64) {
            let wide: NodeId = out.code.apply(to_int64, &[value]);
            return Some(out.code.apply(Op::Trunc64To32, &[wide]));
        } else if !self.has(signed) || !self.has(Family::SubF.of(from)) {
            return None;
        }
        // The top bit's weight is taken off a large value first, which is exact.
        let (value, top): (NodeId, NodeId) = (share(out, value), power_of_two(out, from, to.bits() - 1));
        let is_small: NodeId = self.apply(out, Family::LtF.of(from), &[value, top]);
        let zero: NodeId = out.code.constant(from, 0);
        let taken: NodeId = out.code.apply(Family::Select.of(from), &[is_small, zero, top]);
        let rest: NodeId = out.code.apply(Family::SubF.of(from), &[value, taken]);
        let [clear, set] = [0, to.least()].map(|bits| out.code.constant(to, bits));
        let operands: [NodeId; 2] =
            [out.code.apply(signed, &[rest]), out.code.apply(Family::Select.of(to), &[is_small, clear, set])];
        Some(out.code.apply(Family::Xor.of(to), &operands))
    }
}

/// Converts an unsigned integer that has more digits than the float. One with its top bit set is halved first, and its
/// lowest bit is kept, since that may break a tie.
fn by_halving(out: &mut Splitter<'_>, signed: Op, value: NodeId) -> NodeId {
    let (from, to, value): (Type, Type, NodeId) = (signed.ty(), signed.result(), share(out, value));
    let is_large: NodeId = with_constant(out, Family::Lt.of(from), value, 0);
    let parts: [NodeId; 2] = [Family::ShrU, Family::And].map(|family| with_constant(out, family.of(from), value, 1));
    let half: NodeId = out.code.apply(Family::Or.of(from), &parts);
    let chosen: NodeId = out.code.apply(Family::Select.of(from), &[is_large, half, value]);
    let converted: NodeId = out.code.apply(signed, &[chosen]);
    let converted: NodeId = share(out, converted);
    let doubled: NodeId = out.code.apply(Family::AddF.of(to), &[converted, converted]);
    out.code.apply(Family::Select.of(to), &[is_large, doubled, converted])
}
