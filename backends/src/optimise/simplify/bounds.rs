//! What the top of a tree says about the size of its value.

use super::REACH;
use selgen_ir::tree::{Family, Node, NodeId, Procedure, Type};

/// A number that an integer is never above, if it is never negative.
pub fn greatest(code: &Procedure, id: NodeId) -> Option<i64> {
    bound(code, id, REACH)
}

fn bound(code: &Procedure, id: NodeId, reach: u32) -> Option<i64> {
    use Family::*;
    let Node { op, kids: [a, b, c], payload } = code.nodes[id];
    let of = |operand: NodeId| bound(code, operand, reach.checked_sub(1)?);
    let (ty, all_ones): (Type, u64) = (op.ty(), op.ty().unsigned(-1));
    let most: i64 = match op.family() {
        Const => payload,
        LoadZext => all_ones as i64,
        Zext => of(a).unwrap_or(all_ones as i64),
        Set => 1,
        Clz | Ctz | Popcnt => ty.bits().into(),
        And | ModU => [of(a), of(b)].into_iter().flatten().min()?,
        Add | Or | Xor => of(a)?.checked_add(of(b)?)?,
        Mul => of(a)?.checked_mul(of(b)?)?,
        Shr | Mod | DivU | Sext | Trunc => of(a)?,
        ShrU => {
            let count: i64 = code.nodes[b].integer().unwrap_or(0) & i64::from(ty.bits() - 1);
            (of(a).map_or(all_ones, |most| most as u64) >> count) as i64
        }
        Div => of(b).and(of(a))?,
        Select => of(b)?.max(of(c)?),
        _ => return None,
    };
    (0..=!op.result().least()).contains(&most).then_some(most)
}
