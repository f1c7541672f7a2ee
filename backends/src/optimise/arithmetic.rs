//! Does division and multiplication by constants with cheaper operators, where the spec's costs say
//! that they are cheaper.
//!
//! A quotient is the high half of a product with the divisor's reciprocal, as in Granlund and
//! Montgomery, *Division by Invariant Integers using Multiplication* (1994).

use super::costs::Costs;
use super::rewrite::rebuild_all;
use super::simplify::{apply, greatest, with_int};
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Node, NodeId, Op, Procedure, TempId, Type};

/// Builds the value of an operator from a leaf that may be used several times, and a constant.
type Recipe<'r> = &'r dyn Fn(&mut Procedure, NodeId) -> NodeId;

/// More levels than any recipe builds.
const WHOLE: u32 = 64;

/// Reduces `DIV` and `MOD`, and spells out `INDEX` if the target has none, so that its shift can be shared.
pub fn divide(code: &mut Procedure, costs: &Costs<'_>) {
    let has_index: bool = costs.machine.covers(Op::Index);
    if !code.nodes.iter().any(|node| matches!(node.op, Op::Div | Op::Mod) || node.op == Op::Index && !has_index) {
        return;
    }
    let mut verdicts: FxHashMap<(Op, i32, bool), bool> = FxHashMap::default();
    rebuild_all(code, |code, before, _, node| match (node.op, code.nodes[node.kids[1]].int()) {
        (Op::Index, _) if !has_index => {
            let bytes: NodeId = with_int(code, Op::Shl, node.kids[1], node.payload.ilog2() as i32);
            code.apply(Op::AddP, &[node.kids[0], bytes])
        }
        (Op::Div | Op::Mod, Some(divisor)) if !matches!(divisor, -1..=1 | i32::MIN) => {
            let natural: bool = greatest(code, node.kids[0]).is_some();
            let recipe: Recipe<'_> = &|code, value| match node.op {
                Op::Div => quotient(code, value, divisor, natural),
                _ => remainder(code, value, divisor.abs(), natural),
            };
            let pays: bool =
                *verdicts.entry((node.op, divisor, natural)).or_insert_with(|| pays(node.op, divisor, recipe, costs));
            if pays { follow(code, before, node.kids[0], recipe) } else { code.add(node) }
        }
        _ => code.add(node),
    });
}

/// Reduces `MUL` to shifts, additions and subtractions.
pub fn multiply(code: &mut Procedure, costs: &Costs<'_>) {
    let mut verdicts: FxHashMap<i32, bool> = FxHashMap::default();
    let mut reducible = |code: &Procedure, node: &Node| {
        let factor: i32 = code.nodes[node.kids[1]].int().filter(|&factor| node.op == Op::Mul && factor != 0)?;
        let pays: bool = *verdicts
            .entry(factor)
            .or_insert_with(|| pays(Op::Mul, factor, &|code, value| product(code, value, factor), costs));
        pays.then_some(factor)
    };
    if code.nodes.iter().any(|node| reducible(code, node).is_some()) {
        rebuild_all(code, |code, before, _, node| match reducible(code, &node) {
            Some(factor) => follow(code, before, node.kids[0], &|code, value| product(code, value, factor)),
            None => code.add(node),
        });
    }
}

fn pays(op: Op, constant: i32, recipe: Recipe<'_>, costs: &Costs<'_>) -> bool {
    let mut trial: Procedure = Procedure::default();
    let temp: TempId = trial.new_temp(Type::Int);
    let operands: [NodeId; 2] = [trial.read(temp), trial.leaf(Op::Const, constant)];
    let [plain, reduced] =
        [trial.apply(op, &operands), recipe(&mut trial, operands[0])].map(|root| Costs::sketch(&trial, root, WHOLE));
    // A recipe that reads its operand again needs a copy of it on most machines.
    let copy: u64 =
        if reduced.nodes().iter().filter(|node| node.op == Op::Temp).count() > 1 { costs.unit / 2 } else { 0 };
    costs.price(&reduced) + copy < costs.price(&plain)
}

/// Applies a recipe to a tree, which goes to a temporary first unless it is one.
fn follow(code: &mut Procedure, before: &mut Vec<Action>, mut value: NodeId, recipe: Recipe<'_>) -> NodeId {
    if code.nodes[value].temp().is_none() {
        let temp: TempId = code.new_temp(Type::Int);
        before.push(Action::Assign(temp, value));
        value = code.read(temp);
    }
    recipe(code, value)
}

/// Horner's rule on the factor's digits -1, 0 and 1, of which no two neighbours are both used.
fn product(code: &mut Procedure, value: NodeId, factor: i32) -> NodeId {
    let zeros: u32 = factor.trailing_zeros();
    let odd: i32 = factor >> zeros;
    let unshifted: NodeId = match odd {
        1 => value,
        -1 => apply(code, Op::Neg, &[value]),
        _ => {
            let (op, even): (Op, i32) =
                if odd & 3 == 1 || odd == 3 { (Op::Add, odd - 1) } else { (Op::Sub, odd.wrapping_add(1)) };
            let most: NodeId = product(code, value, even);
            apply(code, op, &[most, value])
        }
    };
    with_int(code, Op::Shl, unshifted, zeros as i32)
}

/// What a negative value needs added so that a shift by `bits` rounds toward zero.
fn rounding(code: &mut Procedure, value: NodeId, bits: i32) -> NodeId {
    let sign: NodeId = if bits == 1 { value } else { with_int(code, Op::Shr, value, 31) };
    let bias: NodeId = with_int(code, Op::ShrU, sign, 32 - bits);
    apply(code, Op::Add, &[bias, value])
}

/// `natural` says that the value is never negative.
fn quotient(code: &mut Procedure, value: NodeId, divisor: i32, natural: bool) -> NodeId {
    if divisor < 0 {
        let opposite: NodeId = quotient(code, value, -divisor, natural);
        return apply(code, Op::Neg, &[opposite]);
    }
    if divisor.count_ones() == 1 {
        let bits: i32 = divisor.ilog2() as i32;
        let rounded: NodeId = if natural { value } else { rounding(code, value, bits) };
        return with_int(code, Op::Shr, rounded, bits);
    }
    let (reciprocal, shift): (u32, i32) = reciprocal(divisor as u64);
    let mut high: NodeId = with_int(code, Op::MulH, value, reciprocal as i32);
    if (reciprocal as i32) < 0 {
        high = apply(code, Op::Add, &[high, value]);
    }
    let floor: NodeId = with_int(code, Op::Shr, high, shift);
    if natural {
        return floor;
    }
    let sign: NodeId = with_int(code, Op::Shr, value, 31);
    apply(code, Op::Sub, &[floor, sign])
}

/// 2^(32 + shift) / divisor rounded up, for the least shift at which the error, times 2^31, stays below one step.
fn reciprocal(divisor: u64) -> (u32, i32) {
    let exact = |shift: i32| {
        let power: u64 = 1 << (32 + shift);
        (power.next_multiple_of(divisor) - power <= 2 << shift).then_some((power.div_ceil(divisor) as u32, shift))
    };
    (0..31).find_map(exact).expect("the divisor's logarithm is such a shift")
}

fn remainder(code: &mut Procedure, value: NodeId, divisor: i32, natural: bool) -> NodeId {
    let multiple: NodeId = match divisor.count_ones() {
        1 if natural => return with_int(code, Op::And, value, divisor - 1),
        1 => {
            let rounded: NodeId = rounding(code, value, divisor.ilog2() as i32);
            with_int(code, Op::And, rounded, -divisor)
        }
        _ => {
            let quotient: NodeId = quotient(code, value, divisor, natural);
            with_int(code, Op::Mul, quotient, divisor)
        }
    };
    apply(code, Op::Sub, &[value, multiple])
}
