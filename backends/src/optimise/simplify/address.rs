//! Gathers the constant parts of an address into one displacement, which is an `int` and goes outermost.

use super::{REACH, apply};
use selgen_ir::tree::{Family, MAX_SIZE, Node, NodeId, Op, Procedure, Type};

/// The most bytes that are taken out of an index. What is left of a valid offset then still fits an `int`.
const MOST_GATHERED: i128 = 1 << 20;

/// An address plus a constant.
pub fn offset(code: &mut Procedure, base: NodeId, bytes: i32) -> NodeId {
    let bytes: NodeId = code.leaf(Op::Const, bytes);
    apply(code, Op::AddP, &[base, bytes])
}

/// Adds an `ADDP` or an `INDEX`. Its index is taken apart only if `is_wide`, which says that a wrap of the index's type
/// cannot lead from one valid address to another.
pub fn simplify(code: &mut Procedure, node: Node, is_wide: bool) -> NodeId {
    let (scale, [base, index, _]): (i128, [NodeId; 3]) = (node.payload.max(1).into(), node.kids);
    let (base, displacement): (NodeId, i32) = match code.nodes[base] {
        Node { op: Op::AddP, kids: [base, by, _], .. } if let Some(by) = code.nodes[by].int() => (base, by),
        _ => (base, 0),
    };
    let (rest, gathered): (Option<NodeId>, i64) = match code.nodes[index].integer() {
        Some(value) => (None, value),
        None => match split(code, index, if is_wide { REACH } else { 0 }) {
            (rest, gathered) if (i128::from(gathered) * scale).abs() <= MOST_GATHERED => (Some(rest), gathered),
            _ => (Some(index), 0),
        },
    };
    let bytes: i128 = i128::from(displacement) + i128::from(gathered) * scale;
    if bytes.abs() > MAX_SIZE.into() {
        return code.add(node);
    }
    let base: NodeId = rest.map_or(base, |rest| code.add(Node::new(node.op, node.payload, &[base, rest])));
    if bytes == 0 {
        return base;
    }
    let bytes: NodeId = code.leaf(Op::Const, bytes as i64);
    code.apply(Op::AddP, &[base, bytes])
}

/// An integer as a tree and a constant that add up to it, wrapping.
fn split(code: &mut Procedure, id: NodeId, reach: u32) -> (NodeId, i64) {
    use Family::*;
    let Node { op, kids: [a, b, _], .. } = code.nodes[id];
    let (family, ty): (Family, Type) = (op.family(), op.ty());
    if reach == 0 || !matches!(family, Add | Sub | Mul | Shl) {
        return (id, 0);
    }
    let (a, first): (NodeId, i64) = split(code, a, reach - 1);
    let (b, sum): (NodeId, i64) = match (family, code.nodes[b].integer()) {
        (Add, Some(second)) => return (a, ty.signed(first.wrapping_add(second))),
        (Mul, Some(factor)) => (b, first.wrapping_mul(factor)),
        (Shl, Some(count)) => (b, first.wrapping_shl(count as u32)),
        (Mul | Shl, None) => return (id, 0),
        _ => {
            let (b, second): (NodeId, i64) = split(code, b, reach - 1);
            (b, if family == Add { first.wrapping_add(second) } else { first.wrapping_sub(second) })
        }
    };
    if ty.signed(sum) == 0 { (id, 0) } else { (code.apply(op, &[a, b]), ty.signed(sum)) }
}
