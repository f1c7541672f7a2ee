//! What each operator computes.

use super::{Fault, Op};

/// The value of an operator that has operands and touches no memory, or why it is undefined.
///
/// A value is 64 bits: an `int` sign-extended, an address zero-extended, a real as its bits, and a
/// condition as 0 or 1. That is also how a constant's payload holds it.
///
/// Operands past its arity are ignored. An address is not cut to the size of a pointer.
#[inline(always)]
pub fn evaluate(op: Op, payload: i64, [a, b, c]: [i64; 3]) -> Result<i64, Fault> {
    let (i, j): (i32, i32) = (a as i32, b as i32);
    let (x, y): (f64, f64) = (f64::from_bits(a as u64), f64::from_bits(b as u64));
    let real = |value: f64| value.to_bits() as i64;
    let division_fault = || if j == 0 { Fault::DivisionByZero } else { Fault::DivisionOverflow };
    Ok(match op {
        Op::AddP => a.wrapping_add(j.into()),
        Op::Index => a.wrapping_add(i64::from(j) * payload),
        Op::Add => i.wrapping_add(j).into(),
        Op::Sub => i.wrapping_sub(j).into(),
        Op::And => (i & j).into(),
        Op::Or => (i | j).into(),
        Op::Xor => (i ^ j).into(),
        Op::Neg => i.wrapping_neg().into(),
        Op::Not => (!i).into(),
        Op::Abs => i.wrapping_abs().into(),
        Op::Mul => i.wrapping_mul(j).into(),
        Op::MulH => (i64::from(i) * i64::from(j)) >> 32,
        Op::Div => i.checked_div(j).ok_or_else(division_fault)?.into(),
        Op::Mod => i.checked_rem(j).ok_or_else(division_fault)?.into(),
        Op::Shl => i.wrapping_shl(j as u32).into(),
        Op::Shr => i.wrapping_shr(j as u32).into(),
        Op::ShrU => ((i as u32).wrapping_shr(j as u32) as i32).into(),
        Op::AddF => real(x + y),
        Op::SubF => real(x - y),
        Op::MulF => real(x * y),
        Op::DivF => real(x / y),
        Op::NegF => real(-x),
        Op::AbsF => real(x.abs()),
        Op::IToF => real(i.into()),
        Op::FToI if x > f64::from(i32::MIN) - 1.0 && x < f64::from(i32::MAX) + 1.0 => (x as i32).into(),
        Op::FToI => return Err(Fault::Conversion),
        Op::Eq => (i == j).into(),
        Op::Ne => (i != j).into(),
        Op::Lt => (i < j).into(),
        Op::Ge => (i >= j).into(),
        Op::Gt => (i > j).into(),
        Op::Le => (i <= j).into(),
        Op::LtU => ((i as u32) < j as u32).into(),
        Op::GeU => (i as u32 >= j as u32).into(),
        Op::GtU => (i as u32 > j as u32).into(),
        Op::LeU => (i as u32 <= j as u32).into(),
        Op::EqP => (a == b).into(),
        Op::NeP => (a != b).into(),
        Op::EqF => (x == y).into(),
        Op::NeF => (x != y).into(),
        Op::LtF => (x < y).into(),
        Op::LeF => (x <= y).into(),
        Op::GtF => (x > y).into(),
        Op::GeF => (x >= y).into(),
        Op::NotLtF => i64::from(x < y) ^ 1,
        Op::NotLeF => i64::from(x <= y) ^ 1,
        Op::NotGtF => i64::from(x > y) ^ 1,
        Op::NotGeF => i64::from(x >= y) ^ 1,
        Op::Set => a,
        Op::Select | Op::SelectP | Op::SelectF => [c, b][usize::from(a != 0)],
        _ => unreachable!("a leaf, a load or a store is not computed from its operands"),
    })
}
