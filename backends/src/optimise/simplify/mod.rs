//! Algebra on one tree: folds constants, and brings a tree into the form that patterns expect.
//!
//! A constant operand goes to the right, `SUB` of a constant becomes `ADD`, and the constant part of an
//! address goes outermost. No rule copies a subtree. The rules here hold in any module; those of a [`Folder`] also use
//! one's layout and read-only data.

mod address;
mod bounds;
mod conversions;
mod folder;

pub use address::offset;
pub use bounds::greatest;
pub use conversions::{reinterpret, resize};
pub use folder::Folder;

use selgen_ir::tree::{Family, Node, NodeId, Op, Procedure, Type, evaluate, float, round};

/// How far below a node the rules look.
const REACH: u32 = 4;

/// Adds a node whose operands are simple already, or something simpler with its value.
pub type Simplifier<'s> = &'s dyn Fn(&mut Procedure, Node) -> NodeId;

fn constant(node: &Node) -> Option<i64> {
    node.op.is_constant().then_some(node.payload)
}

/// The outcome of a comparison, if it is always the same.
pub fn truth(code: &Procedure, cond: NodeId) -> Option<bool> {
    use Family::*;
    let Node { op, kids: [a, b, _], .. } = code.nodes[cond];
    let (a, b): (&Node, &Node) = (&code.nodes[a], &code.nodes[b]);
    let operands: [i64; 3] = match (constant(a), constant(b), op.family()) {
        (Some(a), Some(b), _) => [a, b, 0],
        (None, Some(0), Eq | Ne) if matches!(a.op, Op::Slot | Op::Code) => [1, 0, 0],
        (None, Some(0), LtU | GeU | AddO | SubO | MulO | AddOU | MulOU) => [0; 3],
        (Some(0), None, GtU | LeU | AddO | MulO | AddOU | MulOU) => [0; 3],
        (.., Eq | Ne | Lt | Ge | Gt | Le | LtU | GeU | GtU | LeU | SubO) if a == b && a.temp().is_some() => [0; 3],
        _ => return None,
    };
    evaluate(op, 0, operands).ok().map(|outcome| outcome != 0)
}

pub fn apply(code: &mut Procedure, op: Op, operands: &[NodeId]) -> NodeId {
    simplify(code, Node::new(op, 0, operands))
}

/// Applies a family's operator for the type of the first operand.
pub fn operate(code: &mut Procedure, family: Family, operands: &[NodeId]) -> NodeId {
    apply(code, family.of(code.type_of(operands[0])), operands)
}

/// Applies a family's operator to an integer and a constant of its type.
pub fn with_constant(code: &mut Procedure, family: Family, left: NodeId, right: i64) -> NodeId {
    let right: NodeId = code.constant(code.type_of(left), right);
    operate(code, family, &[left, right])
}

/// Adds a node whose operands are simple already, or something simpler with its value.
pub fn simplify(code: &mut Procedure, mut node: Node) -> NodeId {
    if node.operands().is_empty() || node.op.is_load() {
        return code.add(node);
    }
    let [a, b, _]: [Option<i64>; 3] = node.kids.map(|operand| constant(&code.nodes[operand]));
    let (is_binary, result): (bool, Type) = (node.operands().len() == 2, node.op.result());
    if (result.is_integer() || result.is_float())
        && let Some((a, b)) = a.zip(if is_binary { b } else { a })
        && let Ok(value) = evaluate(node.op, 0, [a, b, 0])
    {
        return code.leaf(Op::constant(result), value);
    }
    if is_binary
        && a.is_some()
        && b.is_none()
        && let Some(swapped) = node.op.swapped()
    {
        node = Node::new(swapped, 0, &[node.kids[1], node.kids[0]]);
    }
    let (family, left): (Family, NodeId) = (node.op.family(), node.kids[0]);
    let simpler: Option<NodeId> = match (family, code.nodes[node.kids[1]].integer().filter(|_| is_binary)) {
        (Family::AddP | Family::Index, _) => return address::simplify(code, node, node.op.ty() != Type::Int16),
        (Family::Eq | Family::Ne, Some(value)) => equality(code, family, left, value),
        (_, Some(value)) if result.is_integer() => by_constant(code, family, left, value),
        _ => general(code, node),
    };
    simpler.or_else(|| conversions::simplify(code, node)).unwrap_or_else(|| code.add(node))
}

/// As [`simplify`], for a procedure that has been legalised. It changes no comparison, and adds only constants and the
/// arithmetic on `int`s that every spec covers.
pub fn simplify_legal(code: &mut Procedure, mut node: Node) -> NodeId {
    use Family::*;
    if node.op.result() != Type::Cond {
        let first_new: usize = code.nodes.len();
        let simpler: NodeId = simplify(code, node);
        let is_covered = |Node { op, .. }: &Node| {
            op.family() == Const || op.info().core && matches!(op.family(), Add | Sub | And | Or | Xor | AddP)
        };
        if code.nodes[first_new..].iter().all(is_covered) {
            return simpler;
        }
        code.nodes.truncate(first_new);
    }
    // A count that has just become a constant may be out of range.
    if node.op.family().is_shift()
        && let Some(count) = code.nodes[node.kids[1]].integer()
    {
        node.kids[1] = code.constant(node.op.ty(), count & i64::from(node.op.ty().bits() - 1));
    }
    code.add(node)
}

/// The operand and the constant of an operator of this family that is applied to a constant.
fn unpack(code: &Procedure, id: NodeId, family: Family) -> Option<(NodeId, i64)> {
    let node: &Node = &code.nodes[id];
    if node.op.family() == family { Some((node.kids[0], code.nodes[node.kids[1]].integer()?)) } else { None }
}

/// The operand of a unary operator of this family.
fn operand_of(code: &Procedure, id: NodeId, family: Family) -> Option<NodeId> {
    let node: &Node = &code.nodes[id];
    (node.op.family() == family).then_some(node.kids[0])
}

fn by_constant(code: &mut Procedure, family: Family, left: NodeId, value: i64) -> Option<NodeId> {
    use Family::*;
    let ty: Type = code.type_of(left);
    let (last_bit, magnitude): (i64, u64) = (i64::from(ty.bits() - 1), ty.unsigned(value));
    Some(match (family, value) {
        (Add | Or | Xor | Shl | Shr | ShrU | RotL | RotR, 0) | (Mul | Div, 1) | (And, -1) => left,
        (Mul | MulH | MulHU | And, 0) | (Mod | MulHU, 1) => code.constant(ty, 0),
        (Or, -1) => code.constant(ty, -1),
        (Mul, -1) => operate(code, Neg, &[left]),
        (Sub, _) => with_constant(code, Add, left, value.wrapping_neg()),
        (DivU, _) if magnitude.is_power_of_two() => with_constant(code, ShrU, left, magnitude.ilog2().into()),
        (ModU, _) if magnitude.is_power_of_two() => with_constant(code, And, left, value.wrapping_sub(1)),
        _ if family.is_shift() && value & last_bit != value => with_constant(code, family, left, value & last_bit),
        (Xor, 1) if let Some(cond) = operand_of(code, left, Set) => {
            let opposite: NodeId = negate(code, cond)?;
            apply(code, Set.of(ty), &[opposite])
        }
        (And, _) if value & value.wrapping_add(1) == 0 && greatest(code, left).is_some_and(|most| most <= value) => {
            left
        }
        (Add | Mul | And | Or | Xor, _) => {
            let (rest, first): (NodeId, i64) = unpack(code, left, family)?;
            with_constant(code, family, rest, evaluate(family.of(ty), 0, [first, value, 0]).ok()?)
        }
        _ => return None,
    })
}

/// The opposite comparison. A test for overflow has none.
pub fn negate(code: &mut Procedure, cond: NodeId) -> Option<NodeId> {
    let node: Node = code.nodes[cond];
    Some(code.add(Node { op: node.op.negated()?, ..node }))
}

fn equality(code: &mut Procedure, family: Family, left: NodeId, value: i64) -> Option<NodeId> {
    let Node { op: inner, kids: [a, b, _], .. } = code.nodes[left];
    Some(match (inner.family(), value) {
        (Family::Set, 0 | 1) if (family == Family::Eq) == (value == 1) => a,
        (Family::Set, 0 | 1) => negate(code, a)?,
        (Family::Sub | Family::Xor, 0) => operate(code, family, &[a, b]),
        (Family::Mod, 0) => {
            let divisor: u64 =
                code.nodes[b].integer().map(i64::unsigned_abs).filter(|divisor| divisor.is_power_of_two())?;
            let low_bits: NodeId = with_constant(code, Family::And, a, (divisor - 1) as i64);
            with_constant(code, family, low_bits, 0)
        }
        _ => return None,
    })
}

fn general(code: &mut Procedure, Node { op, kids: [a, b, c], .. }: Node) -> Option<NodeId> {
    use Family::*;
    let (left, right, ty): (Node, Node, Type) = (code.nodes[a], code.nodes[b], op.ty());
    let is_one_temp: bool = left == right && left.temp().is_some();
    Some(match op.family() {
        Neg | Not | NegF | Bswap if left.op == op => left.kids[0],
        Abs if greatest(code, a).is_some() => a,
        Sub | Xor if is_one_temp => code.constant(ty, 0),
        And | Or if is_one_temp => a,
        Sub if left.integer() == Some(0) => operate(code, Neg, &[b]),
        Add if right.op.family() == Neg => code.apply(Sub.of(ty), &[a, right.kids[0]]),
        Sub if right.op.family() == Neg => code.apply(Add.of(ty), &[a, right.kids[0]]),
        Shl | Shr | ShrU | RotL | RotR if left.integer() == Some(0) => a,
        Shl | Shr | ShrU | RotL | RotR => code.apply(op, &[a, unmasked(code, b, i64::from(ty.bits() - 1))?]),
        StoreTrunc => code.apply(op, &[a, unmasked(code, b, op.info().to.unsigned(-1) as i64)?]),
        AddC | SubC => {
            let (carry, family): (bool, Family) = (truth(code, a)?, if op.family() == AddC { Add } else { Sub });
            let plain: NodeId = operate(code, family, &[b, c]);
            with_constant(code, family, plain, carry.into())
        }
        MulF if left.temp().is_some() && constant(&right) == Some(round(ty, 2.0)) => code.apply(AddF.of(ty), &[a, a]),
        DivF => {
            let reciprocal: NodeId = code.constant(ty, exact_reciprocal(ty, constant(&right)?)?);
            code.apply(MulF.of(ty), &[a, reciprocal])
        }
        Set => code.constant(ty, truth(code, a)?.into()),
        Select if right == code.nodes[c] => b,
        Select => [c, b][usize::from(truth(code, a)?)],
        _ => return None,
    })
}

/// The operand of an `AND` that leaves the `wanted` bits as they are.
fn unmasked(code: &Procedure, id: NodeId, wanted: i64) -> Option<NodeId> {
    unpack(code, id, Family::And).filter(|&(_, mask)| mask & wanted == wanted).map(|(value, _)| value)
}

/// The reciprocal of a power of two is exact, if it is not too near the ends of the range.
fn exact_reciprocal(ty: Type, bits: i64) -> Option<i64> {
    let divisor: f64 = float(ty, bits);
    let is_normal = |value: f64| if ty == Type::Real32 { (value as f32).is_normal() } else { value.is_normal() };
    let is_exact: bool = divisor.to_bits() << 12 == 0 && is_normal(divisor) && is_normal(divisor.recip());
    is_exact.then(|| round(ty, divisor.recip()))
}
