//! Does division and multiplication by constants with cheaper operators, where the spec's costs say
//! that they are cheaper.
//!
//! A quotient is the high half of a product with the divisor's reciprocal, as in Granlund and
//! Montgomery, *Division by Invariant Integers using Multiplication* (1994).

use super::analysis::{Analyses, Change};
use super::costs::{Costs, Sketch};
use super::rewrite::{rebuild_all, renew};
use super::simplify::{apply, greatest, operate, with_constant};
use rustc_hash::FxHashMap;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{Action, Node, NodeId, Op, Procedure, TempId, Type};

/// Builds the value of an operator from a leaf that may be used several times, and a constant. It may add statements to come
/// before that.
type Recipe<'r> = &'r dyn Fn(&mut Procedure, &mut Vec<Action>, NodeId) -> NodeId;

/// More levels than any recipe builds.
const WHOLE: u32 = 128;

/// Reduces division and remainder, and spells out `INDEX` if the target has none, so that its shift can be shared.
pub fn divide(code: &mut Procedure, analyses: &mut Analyses, costs: &Costs<'_>) {
    let is_spelled_out = |op: Op| op.family() == Index && !costs.covers(op);
    if !code.nodes.iter().any(|node| matches!(node.op.family(), Div | Mod | DivU | ModU) || is_spelled_out(node.op)) {
        return;
    }
    let mut verdicts: FxHashMap<(Op, i64, bool), bool> = FxHashMap::default();
    rebuild_all(code, |code, before, id, node| {
        let Node { op, kids: [left, right, _], payload } = node;
        if is_spelled_out(op) {
            let bytes: NodeId = with_constant(code, Shl, right, payload.ilog2().into());
            return code.apply(AddP.of(op.ty()), &[left, bytes]);
        }
        let divisor: i64 = match (op.family(), code.nodes[right].integer()) {
            (Div | Mod, Some(divisor)) if !matches!(divisor, -1..=1) && divisor != op.ty().least() => divisor,
            (DivU | ModU, Some(divisor)) if divisor != 0 && !op.ty().unsigned(divisor).is_power_of_two() => divisor,
            _ => return renew(code, id, node),
        };
        let natural: bool = greatest(code, left).is_some();
        let recipe: Recipe<'_> = &|code, before, value| division(code, before, op.family(), value, divisor, natural);
        let pays: bool = *verdicts.entry((op, divisor, natural)).or_insert_with(|| pays(op, divisor, recipe, costs));
        if pays { follow(code, before, left, recipe) } else { renew(code, id, node) }
    });
    analyses.forget(Change::Trees);
}

/// Reduces `MUL` to shifts, additions and subtractions.
pub fn multiply(code: &mut Procedure, analyses: &mut Analyses, costs: &Costs<'_>) {
    let mut verdicts: FxHashMap<(Op, i64), bool> = FxHashMap::default();
    let mut reducible = |code: &Procedure, node: &Node| {
        let factor: i64 = code.nodes[node.kids[1]].integer().filter(|&it| node.op.family() == Mul && it != 0)?;
        let pays: bool = *verdicts
            .entry((node.op, factor))
            .or_insert_with(|| pays(node.op, factor, &|code, _, value| product(code, value, factor), costs));
        pays.then_some(factor)
    };
    if code.nodes.iter().any(|node| reducible(code, node).is_some()) {
        rebuild_all(code, |code, before, id, node| match reducible(code, &node) {
            Some(factor) => follow(code, before, node.kids[0], &|code, _, value| product(code, value, factor)),
            None => renew(code, id, node),
        });
        analyses.forget(Change::Trees);
    }
}

fn pays(op: Op, constant: i64, recipe: Recipe<'_>, costs: &Costs<'_>) -> bool {
    let (mut trial, mut before): (Procedure, Vec<Action>) = Default::default();
    let temp: TempId = trial.new_temp(op.ty());
    let operands: [NodeId; 2] = [trial.read(temp), trial.constant(op.ty(), constant)];
    let mut roots: Vec<NodeId> = vec![recipe(&mut trial, &mut before, operands[0])];
    before.iter().for_each(|action| action.each_root(|root| roots.push(root)));
    let reduced: Vec<Sketch> = roots.into_iter().map(|root| Costs::sketch(&trial, root, WHOLE)).collect();
    // A recipe that reads its operand again needs a copy of it on most machines.
    let reads: usize = reduced.iter().flat_map(Sketch::nodes).filter_map(Node::temp).count();
    let copy: u64 = if reads > 1 { costs.unit / 2 } else { 0 };
    let plain: NodeId = trial.apply(op, &operands);
    reduced.iter().map(|sketch| costs.price(sketch)).sum::<u64>() + copy
        < costs.price(&Costs::sketch(&trial, plain, WHOLE))
}

/// Applies a recipe to a tree.
fn follow(code: &mut Procedure, before: &mut Vec<Action>, value: NodeId, recipe: Recipe<'_>) -> NodeId {
    let value: NodeId = held(code, before, value);
    recipe(code, before, value)
}

/// A leaf for a tree's value, which goes to a temporary first unless it is one.
fn held(code: &mut Procedure, before: &mut Vec<Action>, value: NodeId) -> NodeId {
    if code.nodes[value].temp().is_some() {
        return value;
    }
    let temp: TempId = code.new_temp(code.type_of(value));
    before.push(Action::Assign(temp, value));
    code.read(temp)
}

/// Horner's rule on the factor's digits -1, 0 and 1, of which no two neighbours are both used.
fn product(code: &mut Procedure, value: NodeId, factor: i64) -> NodeId {
    let zeros: u32 = factor.trailing_zeros();
    let odd: i64 = factor >> zeros;
    let unshifted: NodeId = match odd {
        1 => value,
        -1 => operate(code, Neg, &[value]),
        _ => {
            let (family, even): (Family, i64) =
                if odd & 3 == 1 || odd == 3 { (Add, odd - 1) } else { (Sub, odd.wrapping_add(1)) };
            let most: NodeId = product(code, value, code.type_of(value).signed(even));
            operate(code, family, &[most, value])
        }
    };
    with_constant(code, Shl, unshifted, zeros.into())
}

/// A quotient or a remainder. `natural` says that the value is never negative.
fn division(
    code: &mut Procedure,
    before: &mut Vec<Action>,
    family: Family,
    value: NodeId,
    divisor: i64,
    natural: bool,
) -> NodeId {
    let is_signed: bool = matches!(family, Div | Mod) || natural && divisor > 0;
    match (family, is_signed) {
        (Div | DivU, true) => quotient(code, value, divisor, natural),
        (_, true) => remainder(code, value, divisor.abs(), natural),
        (DivU, false) => unsigned_quotient(code, before, value, divisor),
        (_, false) => {
            let quotient: NodeId = unsigned_quotient(code, before, value, divisor);
            let multiple: NodeId = with_constant(code, Mul, quotient, divisor);
            operate(code, Sub, &[value, multiple])
        }
    }
}

/// What a negative value needs added so that a shift by `count` rounds toward zero.
fn rounding(code: &mut Procedure, value: NodeId, count: i64) -> NodeId {
    let bits: i64 = code.type_of(value).bits().into();
    let sign: NodeId = if count == 1 { value } else { with_constant(code, Shr, value, bits - 1) };
    let bias: NodeId = with_constant(code, ShrU, sign, bits - count);
    operate(code, Add, &[bias, value])
}

fn quotient(code: &mut Procedure, value: NodeId, divisor: i64, natural: bool) -> NodeId {
    if divisor < 0 {
        let opposite: NodeId = quotient(code, value, -divisor, natural);
        return operate(code, Neg, &[opposite]);
    }
    if divisor.count_ones() == 1 {
        let count: i64 = divisor.ilog2().into();
        let rounded: NodeId = if natural { value } else { rounding(code, value, count) };
        return with_constant(code, Shr, rounded, count);
    }
    let ty: Type = code.type_of(value);
    let (reciprocal, shift): (u128, i64) = reciprocal(ty, divisor as u64, 1);
    let mut high: NodeId = with_constant(code, MulH, value, reciprocal as i64);
    if ty.signed(reciprocal as i64) < 0 {
        high = operate(code, Add, &[high, value]);
    }
    let floor: NodeId = with_constant(code, Shr, high, shift);
    if natural {
        return floor;
    }
    let sign: NodeId = with_constant(code, Shr, value, (ty.bits() - 1).into());
    operate(code, Sub, &[floor, sign])
}

/// The divisor is no power of two.
fn unsigned_quotient(code: &mut Procedure, before: &mut Vec<Action>, value: NodeId, divisor: i64) -> NodeId {
    let ty: Type = code.type_of(value);
    if divisor < 0 {
        let fits: NodeId = with_constant(code, GeU, value, divisor);
        return apply(code, Set.of(ty), &[fits]);
    }
    // The bits that a shift of both takes from the value make room for a reciprocal that would be too wide.
    let is_too_wide: bool = reciprocal(ty, divisor as u64, 0).0 >> ty.bits() != 0;
    let zeros: u32 = if is_too_wide { divisor.trailing_zeros() } else { 0 };
    let (reciprocal, shift): (u128, i64) = reciprocal(ty, divisor as u64 >> zeros, zeros);
    let shifted: NodeId = with_constant(code, ShrU, value, zeros.into());
    let high: NodeId = with_constant(code, MulHU, shifted, reciprocal as i64);
    if reciprocal >> ty.bits() == 0 {
        return with_constant(code, ShrU, high, shift);
    }
    // The reciprocal's top bit adds the value once more. Half of that sum is found without a carry.
    let high: NodeId = held(code, before, high);
    let difference: NodeId = operate(code, Sub, &[value, high]);
    let half: NodeId = with_constant(code, ShrU, difference, 1);
    let mean: NodeId = operate(code, Add, &[half, high]);
    with_constant(code, ShrU, mean, shift - 1)
}

/// 2^(width + shift) / divisor rounded up, for the least shift at which the error stays below one step. The dividend has
/// `spare` bits fewer than its type, and the divisor at least one fewer.
fn reciprocal(ty: Type, divisor: u64, spare: u32) -> (u128, i64) {
    let exact = |shift: u32| {
        let (power, divisor): (u128, u128) = (1 << (ty.bits() + shift), divisor.into());
        let error: u128 = power.next_multiple_of(divisor) - power;
        (error <= 1 << (shift + spare)).then_some((power.div_ceil(divisor), shift.into()))
    };
    (0..ty.bits()).find_map(exact).expect("the divisor's logarithm, rounded up, is such a shift")
}

fn remainder(code: &mut Procedure, value: NodeId, divisor: i64, natural: bool) -> NodeId {
    let multiple: NodeId = match divisor.count_ones() {
        1 if natural => return with_constant(code, And, value, divisor - 1),
        1 => {
            let rounded: NodeId = rounding(code, value, divisor.ilog2().into());
            with_constant(code, And, rounded, -divisor)
        }
        _ => {
            let quotient: NodeId = quotient(code, value, divisor, natural);
            with_constant(code, Mul, quotient, divisor)
        }
    };
    operate(code, Sub, &[value, multiple])
}
