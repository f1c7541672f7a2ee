//! The operands on which each operation is most often done wrong.
//!
//! Edge values are the same for every operator. These are not: random numbers hardly ever lie at a tie of a conversion,
//! or just overflow.

use super::edge_values::{edge, ordinary_float, precision};
use selgen_ir::tree::{OpInfo, float, round};
use selgen_ir::{Family, Op, Type};
use selgen_source::Random;

/// Whether an operator has so many hard cases that its probes need more trials.
pub fn has_many(op: Op) -> bool {
    match op.family() {
        Family::IToF | Family::UToF => op.ty().bits() > precision(op.result()),
        Family::FToI | Family::FToU | Family::FToF | Family::Clz | Family::Ctz => !op.info().core,
        family => op.ty() == Type::Int64 && (family.is_shift() || family.may_fault()),
    }
}

/// A number of any length and either sign.
fn any_length(ty: Type, random: &mut Random) -> i64 {
    ty.signed(random.bits() as i64) >> random.below(ty.bits() as usize)
}

/// A value for an operand of `op`, in a rule's trial with this number. The other trials are left to the edge values.
pub fn operand(op: Op, index: usize, turn: usize, random: &mut Random) -> Option<i64> {
    let &OpInfo { family, ty, to, .. } = op.info();
    let (bits, noise): (i64, i64) = (ty.bits().into(), random.bits() as i64);
    let (is_odd_turn, is_most_turns): (bool, bool) = (turn % 2 == 1, !turn.is_multiple_of(3));
    Some(match family {
        _ if family.is_shift() && index == 1 && is_most_turns => {
            let half: i64 = bits / 2;
            let counts: [i64; 11] =
                [0, half, bits, 1, half - 1, bits - 1, half + 1, bits + 1, bits + half, 2 * bits, 256];
            counts.get(turn / 3 % 13).copied().unwrap_or(noise & (bits - 1))
        }
        // What is shifted needs bits in every part.
        _ if family.is_shift() && index == 0 && is_most_turns => noise,
        // Most numbers divide to 0 by most others.
        Family::Div | Family::Mod | Family::DivU | Family::ModU if index == 1 && is_odd_turn => {
            let divisor: i64 = if random.one_in(2) { noise >> 56 } else { any_length(ty, random) };
            if matches!(family, Family::DivU | Family::ModU) { divisor.wrapping_abs() } else { divisor }
        }
        Family::Clz if is_odd_turn => (ty.unsigned(noise | ty.least()) >> random.below(bits as usize)) as i64,
        Family::Ctz if is_odd_turn => (noise | 1) << random.below(bits as usize),
        Family::Trunc if is_odd_turn => to.unsigned(edge(to, turn / 2)) as i64 | noise << to.bits(),
        // Few others give a result that is too small to be normal, and is rounded to fewer bits.
        Family::MulF | Family::DivF if turn % 5 == 2 => {
            let (down, up): (i32, i32) = if ty == Type::Real32 { (-80, 58) } else { (-530, 520) };
            let scale: f64 = 2.0_f64.powi(if family == Family::DivF && index == 1 { up } else { down });
            round(ty, float(ty, ordinary_float(ty, random)) * scale)
        }
        Family::SqrtF if is_odd_turn => ordinary_float(ty, random) & !ty.least(),
        Family::IToF | Family::UToF if is_most_turns && has_many(op) => integer_at_tie(op, random),
        Family::FToI | Family::FToU if is_most_turns => float_in_range(op, random),
        Family::FToF if is_most_turns && to == Type::Real32 => real_at_tie(random),
        Family::Bitcast if is_odd_turn && to.is_float() => edge(to, turn / 2),
        _ => return None,
    })
}

/// An integer that is halfway between two floats, or 1 off. A conversion that rounds twice, by way of a wider float or by
/// halving, takes the latter for the former.
fn integer_at_tie(op: Op, random: &mut Random) -> i64 {
    let (is_signed, digits): (bool, u32) = (op.family() == Family::IToF, precision(op.result()));
    let longest: u32 = op.ty().bits() - u32::from(is_signed);
    let length: u32 =
        if random.one_in(2) { longest } else { longest - random.below((longest - digits) as usize) as u32 };
    let kept: u64 = (random.bits() | 1 << 63) >> (64 - digits);
    let tie: i64 = ((2 * kept + 1) << (length - digits - 1)) as i64;
    let near: i64 = tie.wrapping_add(random.pick(&[-1, 0, 1, 1]));
    if is_signed && random.one_in(2) { -near } else { near }
}

/// A float whose whole part mostly fits the result: of any magnitude, or next to a power of two.
fn float_in_range(op: Op, random: &mut Random) -> i64 {
    let (ty, is_signed): (Type, bool) = (op.ty(), op.family() == Family::FToI);
    let longest: i32 = op.result().bits() as i32 - i32::from(is_signed);
    let power = |exponent: i32| round(ty, 2.0_f64.powi(exponent));
    let fraction: i64 = (random.bits() >> (65 - precision(ty))) as i64;
    // The bits of positive floats are in the order of their values.
    let magnitude: i64 = match random.below(6) {
        0 => power(longest) - 1,
        1 => power(longest - 1) + fraction,
        2 => power(random.pick(&[15, 30, 31, 32, 52, 63]).min(longest - 1)) + random.pick(&[-1, 0, 1]),
        3 if is_signed => return ty.unsigned(power(longest) | ty.least()) as i64,
        _ => power(random.below(longest as usize + 1) as i32 - 1) + fraction,
    };
    if is_signed && random.one_in(2) { ty.unsigned(magnitude | ty.least()) as i64 } else { magnitude }
}

/// A `real` that is halfway between two `real32`s, or next to that.
fn real_at_tie(random: &mut Random) -> i64 {
    let low: f32 = match random.below(4) {
        0 => f32::from_bits(random.bits() as u32 & 0x807f_ffff),
        _ => f32::from_bits(ordinary_float(Type::Real32, random) as u32),
    };
    let tie: f64 = f64::from(low).midpoint(low.next_up().into());
    tie.to_bits() as i64 + random.pick(&[-1, 0, 1])
}

/// Whether a condition is a test for overflow, and not a comparison.
pub fn tests_overflow(op: Op) -> bool {
    matches!(op.family(), Family::AddO | Family::SubO | Family::MulO | Family::AddOU | Family::MulOU)
}

/// The operand of a condition that is chosen first.
pub fn lead(op: Op, turn: usize, random: &mut Random) -> Option<i64> {
    match op.family() {
        _ if op.ty().is_float() && turn % 8 == 6 => Some(round(op.ty(), f64::NAN)),
        Family::MulO | Family::MulOU if turn % 2 == 1 => Some(any_length(op.ty(), random)),
        _ => None,
    }
}

/// The operand with this index that, beside `other`, makes a result which just fits or just overflows.
pub fn at_overflow(op: Op, index: usize, other: i64, random: &mut Random) -> i64 {
    let (ty, is_unsigned): (Type, bool) = (op.ty(), matches!(op.family(), Family::AddOU | Family::MulOU));
    let (other, bounds): (i128, [i128; 2]) = if is_unsigned {
        (ty.unsigned(other).into(), [ty.unsigned(-1).into(); 2])
    } else {
        (other.into(), [ty.least().into(), (!ty.least()).into()])
    };
    let solve = |bound: i128| match op.family() {
        Family::MulO | Family::MulOU => bound.checked_div(other).unwrap_or(bound),
        Family::SubO if index == 0 => bound + other,
        Family::SubO => other - bound,
        _ => bound - other,
    };
    let fitting: Vec<i128> =
        bounds.into_iter().map(solve).filter(|&it| is_unsigned || (bounds[0]..=bounds[1]).contains(&it)).collect();
    (random.pick_any(&fitting).unwrap_or(bounds[0]) + random.pick(&[-1, 0, 1])) as i64
}

/// A value of so many bits that tells comparisons with `other` apart, in most trials.
pub fn near(other: i64, ty: Type, bits: u32, turn: usize, random: &mut Random) -> Option<i64> {
    let half: usize = bits as usize / 2;
    Some(match (turn % 8, ty) {
        (0, _) => other,
        (1, Type::Real) => f64::from_bits(other as u64).next_up().to_bits() as i64,
        (2, Type::Real) => f64::from_bits(other as u64).next_down().to_bits() as i64,
        (1, Type::Real32) => f32::from_bits(other as u32).next_up().to_bits().into(),
        (2, Type::Real32) => f32::from_bits(other as u32).next_down().to_bits().into(),
        (4, Type::Real | Type::Real32) => round(ty, f64::NAN),
        (5, Type::Real | Type::Real32) => other,
        (1, _) => other.wrapping_add(1),
        (2, _) => other.wrapping_sub(1),
        (3, _) => other ^ 1 << (bits - 1),
        (4, _) => other ^ 1 << (half + random.below(half)),
        // The top bit of a lower part is no sign, though each part may be compared by itself.
        (5, _) if random.one_in(2) => other ^ 1 << (random.pick(&[half, half, half / 2, half + half / 2]) - 1),
        (5, _) => other ^ 1 << random.below(half),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_ir::tree::evaluate;

    /// In how many of a rule's first 100 trials `wrong` differs from the operator.
    fn exposed(op: Op, wrong: impl Fn(i64) -> i64) -> usize {
        let random = &mut Random(op as u64);
        let operands = (0..100).filter_map(|turn| operand(op, 0, turn, random));
        operands.filter(|&it| evaluate(op, 0, [it, 0, 0]).is_ok_and(|right| right != wrong(it))).count()
    }

    #[test]
    fn conversions_that_round_twice_or_ignore_the_unsigned_range_are_exposed() {
        let halved = |it: i64| if it < 0 { 2.0 * (it as u64 >> 1) as f64 } else { it as f64 };
        assert!(exposed(Op::I64ToF32, |it| round(Type::Real32, it as f64)) >= 5);
        assert!(exposed(Op::U64ToF32, |it| round(Type::Real32, it as u64 as f64)) >= 5);
        assert!(exposed(Op::U64ToF, |it| round(Type::Real, halved(it))) >= 5);
        assert!(exposed(Op::FToU64, |it| float(Type::Real, it) as i64) >= 5);
        assert!(exposed(Op::F32ToU, |it| (float(Type::Real32, it) as i32).into()) >= 5);
    }

    #[test]
    fn tests_for_overflow_get_operands_on_both_sides_of_the_bound() {
        let random = &mut Random(1);
        for &op in Op::ALL.iter().filter(|&&op| tests_overflow(op)) {
            let overflows = |second: i64| evaluate(op, 0, [5, op.ty().signed(second), 0]) == Ok(1);
            let seconds: Vec<i64> = (0..30).map(|_| at_overflow(op, 1, 5, random)).collect();
            let is_at_bound = |it: i64| [-1, 1].iter().any(|&by| overflows(it.wrapping_add(by)) != overflows(it));
            for side in [false, true] {
                assert!(seconds.iter().any(|&it| overflows(it) == side && is_at_bound(it)), "{op}");
            }
        }
    }
}
