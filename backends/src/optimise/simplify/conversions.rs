//! Rules for the operators that change a value's type. They join conversions with each other and with loads and stores, and
//! do in a narrow type what was widened only to be cut again.

use super::{REACH, apply, greatest, operand_of, operate, unmasked, unpack, with_constant};
use selgen_ir::tree::{Family, Node, NodeId, Op, Procedure, Scalar, Type};
use std::cmp::Ordering;

/// An integer, cut to a type or widened to it by `extension`.
pub fn resize(code: &mut Procedure, value: NodeId, to: Type, extension: Family) -> NodeId {
    match code.type_of(value).bits().cmp(&to.bits()) {
        Ordering::Less => convert(code, extension, value, to),
        Ordering::Equal => value,
        Ordering::Greater => convert(code, Family::Trunc, value, to),
    }
}

/// What a load of `scalar` gives from the low bits of a value. Either both are pointers or neither is.
pub fn reinterpret(code: &mut Procedure, mut value: NodeId, scalar: Scalar) -> NodeId {
    let (from, stored): (Type, Type) = (code.type_of(value), scalar.stored());
    if from == stored && stored == scalar.ty() {
        return value;
    }
    if from.is_float() {
        value = convert(code, Family::Bitcast, value, bits_of(from));
    }
    if scalar.is_unsigned() && code.type_of(value) == Type::Int {
        return with_constant(code, Family::And, value, stored.unsigned(-1) as i64);
    }
    let bits: NodeId = resize(code, value, bits_of(stored), Family::Zext);
    if stored.is_float() {
        return convert(code, Family::Bitcast, bits, stored);
    }
    resize(code, bits, scalar.ty(), if scalar.is_unsigned() { Family::Zext } else { Family::Sext })
}

fn bits_of(ty: Type) -> Type {
    Type::integer(ty.bits()).expect("every value is as wide as some integer")
}

fn convert(code: &mut Procedure, family: Family, value: NodeId, to: Type) -> NodeId {
    apply(code, family.between(code.type_of(value), to).expect("the family has this conversion"), &[value])
}

/// Something simpler for a node that converts, or whose operands do.
pub fn simplify(code: &mut Procedure, Node { op, kids: [a, b, _], .. }: Node) -> Option<NodeId> {
    use Family::*;
    let (inner, to): (Node, Type) = (code.nodes[a], op.info().to);
    Some(match op.family() {
        Sext | Zext => extension(code, op, inner)?,
        Trunc => truncation(code, a, to)?,
        Bitcast => operand_of(code, a, Bitcast)?,
        FToF if inner.op == Op::F32ToF => inner.kids[0],
        IToF if inner.op == Op::Sext32To64 => convert(code, IToF, inner.kids[0], to),
        UToF if greatest(code, a).is_some() => convert(code, IToF, a, to),
        Store => {
            let value: NodeId = operand_of(code, b, Trunc)?;
            apply(code, StoreTrunc.between(code.type_of(value), to)?, &[a, value])
        }
        StoreTrunc => {
            let (_, value): (Family, NodeId) = extended(code, b).filter(|&(_, value)| code.type_of(value) == to)?;
            apply(code, Store.of(to), &[a, value])
        }
        Or => rejoined(code, a, b).or_else(|| rejoined(code, b, a))?,
        ShrU => high_half(code, a, code.nodes[b].integer()?)?,
        Eq | Ne | Lt | Ge | Gt | Le | LtU | GeU | GtU | LeU => narrow_comparison(code, op.family(), a, b)?,
        _ => return None,
    })
}

/// How a value was widened, and from what.
fn extended(code: &Procedure, id: NodeId) -> Option<(Family, NodeId)> {
    let node: &Node = &code.nodes[id];
    matches!(node.op.family(), Family::Sext | Family::Zext).then_some((node.op.family(), node.kids[0]))
}

fn extension(code: &mut Procedure, op: Op, inner: Node) -> Option<NodeId> {
    use Family::*;
    let (to, value): (Type, NodeId) = (op.result(), inner.kids[0]);
    Some(match (op.family(), inner.op.family()) {
        (_, Zext) | (Sext, Sext) => convert(code, inner.op.family(), value, to),
        (_, Set) => code.apply(Set.of(to), &[value]),
        (Sext, Load) => code.apply(LoadSext.between(op.ty(), to)?, &[value]),
        (Zext, Load) => code.apply(LoadZext.between(op.ty(), to)?, &[value]),
        (family, Trunc) => {
            let most: i64 = if family == Zext { op.ty().unsigned(-1) as i64 } else { !op.ty().least() };
            if greatest(code, value)? > most {
                return None;
            }
            resize(code, value, to, family)
        }
        _ => return None,
    })
}

fn truncation(code: &mut Procedure, value: NodeId, to: Type) -> Option<NodeId> {
    use Family::*;
    let Node { op, kids: [a, b, _], .. } = code.nodes[value];
    let is_widened = |id: NodeId| extended(code, id).is_some_and(|(_, it)| code.type_of(it).bits() <= to.bits());
    let is_above = |id: NodeId| unpack(code, id, Shl).is_some_and(|(_, count)| count >= to.bits().into());
    Some(match op.family() {
        Sext | Zext | Trunc => resize(code, a, to, op.family()),
        Set => code.apply(Set.of(to), &[a]),
        LoadZext | LoadSext if op.ty() == to => code.apply(Load.of(to), &[a]),
        And if let Some(whole) = unmasked(code, value, to.unsigned(-1) as i64) => convert(code, Trunc, whole, to),
        Or if is_above(b) => convert(code, Trunc, a, to),
        Add | Sub | Mul | And | Or | Xor if is_widened(a) && (is_widened(b) || code.nodes[b].integer().is_some()) => {
            let operands: [NodeId; 2] = [a, b].map(|operand| convert(code, Trunc, operand, to));
            operate(code, op.family(), &operands)
        }
        _ => return None,
    })
}

/// The two parts of `OR(ZEXT(low), SHL(high, width))`, from its operands, where the width is that of `low`.
fn parts(code: &Procedure, low: NodeId, high: NodeId) -> Option<(NodeId, NodeId, i64)> {
    let (low, (high, count)) = (operand_of(code, low, Family::Zext)?, unpack(code, high, Family::Shl)?);
    (count == code.type_of(low).bits().into()).then_some((low, high, count))
}

/// The value that was taken apart into what an `OR` puts together, as for an inlined call.
fn rejoined(code: &Procedure, a: NodeId, b: NodeId) -> Option<NodeId> {
    let (low, high, width): (NodeId, NodeId, i64) = parts(code, a, b)?;
    let (whole, count): (NodeId, i64) = unpack(code, high, Family::ShrU)?;
    (count == width && are_equal(code, whole, operand_of(code, low, Family::Trunc)?, REACH)).then_some(whole)
}

/// A shift that takes the high half of a value that has just been put together.
fn high_half(code: &mut Procedure, value: NodeId, count: i64) -> Option<NodeId> {
    let Node { op, kids: [a, b, _], .. } = code.nodes[value];
    if op.family() != Family::Or || 2 * count != op.ty().bits().into() {
        return None;
    }
    let (low, high, _): (NodeId, NodeId, i64) = parts(code, a, b).filter(|&(.., width)| width == count)?;
    let half: NodeId = convert(code, Family::Trunc, high, code.type_of(low));
    Some(convert(code, Family::Zext, half, op.ty()))
}

fn are_equal(code: &Procedure, a: NodeId, b: NodeId, reach: u32) -> bool {
    let (a, b): (&Node, &Node) = (&code.nodes[a], &code.nodes[b]);
    let mut operands = a.operands().iter().zip(b.operands());
    (a.op, a.payload) == (b.op, b.payload) && operands.all(|(&a, &b)| reach > 0 && are_equal(code, a, b, reach - 1))
}

/// Compares two values that were widened alike, or one and a constant in its range, as they were before.
fn narrow_comparison(code: &mut Procedure, family: Family, a: NodeId, b: NodeId) -> Option<NodeId> {
    use Family::*;
    let (extension, left): (Family, NodeId) = extended(code, a)?;
    let ty: Type = code.type_of(left);
    let right: NodeId = match code.nodes[b].integer() {
        Some(value) if extension == Sext && ty.signed(value) == value => code.constant(ty, value),
        Some(value) if extension == Zext && ty.unsigned(value) as i64 == value => code.constant(ty, value),
        None if code.nodes[b].op == code.nodes[a].op => code.nodes[b].kids[0],
        _ => return None,
    };
    let family: Family = match (extension, family) {
        (Zext, Lt) => LtU,
        (Zext, Ge) => GeU,
        (Zext, Gt) => GtU,
        (Zext, Le) => LeU,
        _ => family,
    };
    Some(operate(code, family, &[left, right]))
}
