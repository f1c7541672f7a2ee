//! Algebra on one tree: folds constants, and brings a tree into the form that patterns expect.
//!
//! A constant operand goes to the right, `SUB` of a constant becomes `ADD`, and the constant part of an
//! address goes outermost. No rule copies a subtree.

use selgen_ir::tree::evaluate;
use selgen_ir::tree::{MAX_SIZE, Node, NodeId, Op, Procedure, Type};

/// How far below a node the rules look.
const REACH: u32 = 4;

/// The most bytes that are taken out of an index. What is left of a valid offset then still fits an `int`.
const MOST_GATHERED: i64 = 1 << 20;

fn constant(node: &Node) -> Option<i64> {
    matches!(node.op, Op::Const | Op::ConstF | Op::ConstP).then_some(node.payload)
}

/// The outcome of a comparison, if it is always the same.
pub fn truth(code: &Procedure, cond: NodeId) -> Option<bool> {
    let Node { op, kids: [a, b, _], .. } = code.nodes[cond];
    let (a, b): (&Node, &Node) = (&code.nodes[a], &code.nodes[b]);
    let operands: [i64; 3] = match (constant(a), constant(b)) {
        (Some(a), Some(b)) => [a, b, 0],
        (None, Some(0)) if matches!(a.op, Op::Global | Op::Slot | Op::Code) => [1, 0, 0],
        _ if a == b && matches!(a.op, Op::Temp | Op::TempP) => [0; 3],
        _ => return None,
    };
    evaluate(op, 0, operands).ok().map(|outcome| outcome != 0)
}

/// A number that an `int` is never above, if it is never negative.
pub fn greatest(code: &Procedure, id: NodeId) -> Option<i32> {
    bound(code, id, REACH)
}

fn bound(code: &Procedure, id: NodeId, reach: u32) -> Option<i32> {
    let Node { op, kids: [a, b, _], payload } = code.nodes[id];
    let of = |operand: NodeId| bound(code, operand, reach.checked_sub(1)?);
    match op {
        Op::Const => Some(payload as i32).filter(|&value| value >= 0),
        Op::LoadB => Some(255),
        Op::Set => Some(1),
        Op::And => [of(a), of(b)].into_iter().flatten().min(),
        Op::Add | Op::Or | Op::Xor => of(a)?.checked_add(of(b)?),
        Op::Mul => of(a)?.checked_mul(of(b)?),
        Op::Shr | Op::Mod => of(a),
        Op::Div => of(b).and(of(a)),
        _ => None,
    }
}

pub fn apply(code: &mut Procedure, op: Op, operands: &[NodeId]) -> NodeId {
    simplify(code, Node::new(op, 0, operands))
}

pub fn with_int(code: &mut Procedure, op: Op, left: NodeId, right: i32) -> NodeId {
    let right: NodeId = code.leaf(Op::Const, right);
    apply(code, op, &[left, right])
}

/// Adds a node whose operands are simple already, or something simpler with its value.
pub fn simplify(code: &mut Procedure, mut node: Node) -> NodeId {
    if node.operands().is_empty() {
        return code.add(node);
    }
    let [a, b, _]: [Option<i64>; 3] = node.kids.map(|operand| constant(&code.nodes[operand]));
    let is_binary: bool = node.operands().len() == 2;
    if matches!(node.op.result(), Type::Int | Type::Real)
        && !node.op.is_load()
        && let Some((a, b)) = a.zip(if is_binary { b } else { a })
        && let Ok(value) = evaluate(node.op, 0, [a, b, 0])
    {
        return code.leaf(Op::constant(node.op.result()), value);
    }
    if is_binary
        && a.is_some()
        && b.is_none()
        && let Some(swapped) = node.op.swapped()
    {
        node = Node::new(swapped, 0, &[node.kids[1], node.kids[0]]);
    }
    let simpler: Option<NodeId> = match (node.op, code.nodes[node.kids[1]].int().filter(|_| is_binary)) {
        (Op::AddP | Op::Index, _) => return address(code, node),
        (Op::Eq | Op::Ne, Some(value)) => equality(code, node.op, node.kids[0], value),
        (op, Some(value)) if op.result() == Type::Int => by_constant(code, op, node.kids[0], value),
        _ => general(code, node),
    };
    simpler.unwrap_or_else(|| code.add(node))
}

/// The operand and the constant of `op` applied to a constant.
fn unpack(code: &Procedure, id: NodeId, op: Op) -> Option<(NodeId, i32)> {
    let node: &Node = &code.nodes[id];
    if node.op == op { Some((node.kids[0], code.nodes[node.kids[1]].int()?)) } else { None }
}

fn by_constant(code: &mut Procedure, op: Op, left: NodeId, value: i32) -> Option<NodeId> {
    let inner: Node = code.nodes[left];
    Some(match (op, value) {
        (Op::Add | Op::Or | Op::Xor | Op::Shl | Op::Shr | Op::ShrU, 0) | (Op::Mul | Op::Div, 1) | (Op::And, -1) => left,
        (Op::Mul | Op::And, 0) | (Op::Mod, 1) => code.leaf(Op::Const, 0),
        (Op::Or, -1) => code.leaf(Op::Const, -1),
        (Op::Mul, -1) => apply(code, Op::Neg, &[left]),
        (Op::Sub, _) => with_int(code, Op::Add, left, value.wrapping_neg()),
        (Op::Shl | Op::Shr | Op::ShrU, ..0 | 32..) => with_int(code, op, left, value & 31),
        (Op::Xor, 1) if inner.op == Op::Set => {
            let opposite: NodeId = negate(code, inner.kids[0]);
            apply(code, Op::Set, &[opposite])
        }
        (Op::And, _)
            if value & value.wrapping_add(1) == 0 && greatest(code, left).is_some_and(|most| most <= value) =>
        {
            left
        }
        (Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor, _) => {
            let (rest, first): (NodeId, i32) = unpack(code, left, op)?;
            with_int(code, op, rest, evaluate(op, 0, [first.into(), value.into(), 0]).ok()? as i32)
        }
        _ => return None,
    })
}

pub fn negate(code: &mut Procedure, cond: NodeId) -> NodeId {
    let node: Node = code.nodes[cond];
    code.add(Node { op: node.op.negated().expect("a comparison"), ..node })
}

fn equality(code: &mut Procedure, op: Op, left: NodeId, value: i32) -> Option<NodeId> {
    let Node { op: inner, kids: [a, b, _], .. } = code.nodes[left];
    Some(match (inner, value) {
        (Op::Set, 0 | 1) if (op == Op::Eq) == (value == 1) => a,
        (Op::Set, 0 | 1) => negate(code, a),
        (Op::Sub | Op::Xor, 0) => apply(code, op, &[a, b]),
        (Op::Mod, 0) => {
            let divisor: u32 =
                code.nodes[b].int().map(i32::unsigned_abs).filter(|divisor| divisor.is_power_of_two())?;
            let low_bits: NodeId = with_int(code, Op::And, a, (divisor - 1) as i32);
            with_int(code, op, low_bits, 0)
        }
        _ => return None,
    })
}

fn general(code: &mut Procedure, Node { op, kids: [a, b, c], .. }: Node) -> Option<NodeId> {
    let (left, right): (Node, Node) = (code.nodes[a], code.nodes[b]);
    Some(match op {
        Op::Neg | Op::Not | Op::NegF if left.op == op => left.kids[0],
        Op::Abs if greatest(code, a).is_some() => a,
        Op::Sub | Op::Xor if left == right && left.op == Op::Temp => code.leaf(Op::Const, 0),
        Op::Sub if left.int() == Some(0) => apply(code, Op::Neg, &[b]),
        Op::Add if right.op == Op::Neg => code.apply(Op::Sub, &[a, right.kids[0]]),
        Op::Sub if right.op == Op::Neg => code.apply(Op::Add, &[a, right.kids[0]]),
        Op::Shl | Op::Shr | Op::ShrU => {
            let (count, _) = unpack(code, b, Op::And).filter(|&(_, mask)| mask & 31 == 31)?;
            code.apply(op, &[a, count])
        }
        Op::StoreB => {
            let (value, _) = unpack(code, b, Op::And).filter(|&(_, mask)| mask & 255 == 255)?;
            code.apply(op, &[a, value])
        }
        Op::MulF if left.op == Op::TempF && constant(&right) == Some(2_f64.to_bits() as i64) => {
            code.apply(Op::AddF, &[a, a])
        }
        Op::DivF => {
            // The reciprocal of a power of two is exact, if it is not too near the ends of the range.
            let divisor: f64 = f64::from_bits(constant(&right)? as u64);
            if divisor.to_bits() << 12 != 0 || !divisor.is_normal() || !divisor.recip().is_normal() {
                return None;
            }
            let reciprocal: NodeId = code.leaf(Op::ConstF, divisor.recip().to_bits() as i64);
            code.apply(Op::MulF, &[a, reciprocal])
        }
        Op::Set => {
            let outcome: bool = truth(code, a)?;
            code.leaf(Op::Const, outcome)
        }
        Op::Select | Op::SelectP | Op::SelectF => [c, b][usize::from(truth(code, a)?)],
        _ => return None,
    })
}

/// An `int` as a tree and a constant that add up to it, wrapping.
fn split(code: &mut Procedure, id: NodeId, reach: u32) -> (NodeId, i32) {
    let Node { op, kids: [a, b, _], .. } = code.nodes[id];
    if reach == 0 || !matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Shl) {
        return (id, 0);
    }
    let (a, first): (NodeId, i32) = split(code, a, reach - 1);
    let (b, sum): (NodeId, i32) = match (op, code.nodes[b].int()) {
        (Op::Add, Some(second)) => return (a, first.wrapping_add(second)),
        (Op::Mul, Some(factor)) => (b, first.wrapping_mul(factor)),
        (Op::Shl, Some(count)) => (b, first.wrapping_shl(count as u32)),
        (Op::Mul | Op::Shl, None) => return (id, 0),
        _ => {
            let (b, second): (NodeId, i32) = split(code, b, reach - 1);
            (b, if op == Op::Add { first.wrapping_add(second) } else { first.wrapping_sub(second) })
        }
    };
    if sum == 0 { (id, 0) } else { (code.apply(op, &[a, b]), sum) }
}

fn address(code: &mut Procedure, node: Node) -> NodeId {
    let (scale, [base, index, _]): (i64, [NodeId; 3]) = (node.payload.max(1), node.kids);
    let (base, displacement): (NodeId, i32) = unpack(code, base, Op::AddP).unwrap_or((base, 0));
    let (rest, gathered): (Option<NodeId>, i32) = match code.nodes[index].int() {
        Some(value) => (None, value),
        None => match split(code, index, REACH) {
            (rest, gathered) if (i64::from(gathered) * scale).abs() <= MOST_GATHERED => (Some(rest), gathered),
            _ => (Some(index), 0),
        },
    };
    let bytes: i64 = i64::from(displacement) + i64::from(gathered) * scale;
    if bytes.abs() > MAX_SIZE.into() {
        return code.add(node);
    }
    let base: NodeId = rest.map_or(base, |rest| code.add(Node::new(node.op, node.payload, &[base, rest])));
    if bytes == 0 {
        return base;
    }
    let bytes: NodeId = code.leaf(Op::Const, bytes);
    code.apply(Op::AddP, &[base, bytes])
}
