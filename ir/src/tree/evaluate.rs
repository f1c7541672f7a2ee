//! What each operator computes.

use super::{Family, Fault, Op, OpInfo, Type};

/// The value of an operator that has operands and touches no memory, or why it is undefined.
///
/// A value is 64 bits: an integer sign-extended, an address or the bits of a float zero-extended, and a condition as
/// 0 or 1. That is also how a constant's payload holds it.
///
/// Operands past its arity are ignored. An address is not cut to the size of a pointer.
#[inline(always)]
pub fn evaluate(op: Op, payload: i64, [a, b, c]: [i64; 3]) -> Result<i64, Fault> {
    let &OpInfo { family, ty, to, .. } = op.info();
    let (i, j, u, v): (i64, i64, u64, u64) = (ty.signed(a), ty.signed(b), ty.unsigned(a), ty.unsigned(b));
    let (bits, count): (u32, u32) = (ty.bits(), b as u32 & (ty.bits() - 1));
    let (x, y) = (|| float(ty, a), || float(ty, b));
    let overflows = |exact: i128| i64::from(exact != ty.signed(exact as i64).into());
    Ok(match family {
        Family::AddP => a.wrapping_add(j),
        Family::Index => a.wrapping_add(j.wrapping_mul(payload)),
        Family::Add => ty.signed(a.wrapping_add(b)),
        Family::Sub => ty.signed(a.wrapping_sub(b)),
        Family::And => i & j,
        Family::Or => i | j,
        Family::Xor => i ^ j,
        Family::Neg => ty.signed(i.wrapping_neg()),
        Family::Not => !i,
        Family::Abs => ty.signed(i.wrapping_abs()),
        Family::Mul => ty.signed(a.wrapping_mul(b)),
        Family::MulH => ((i128::from(i) * i128::from(j)) >> bits) as i64,
        Family::MulHU => ty.signed(((u128::from(u) * u128::from(v)) >> bits) as i64),
        Family::Div | Family::Mod | Family::DivU | Family::ModU if j == 0 => return Err(Fault::DivisionByZero),
        Family::Div | Family::Mod if j == -1 && i == ty.least() => return Err(Fault::DivisionOverflow),
        Family::Div => i / j,
        Family::Mod => i % j,
        Family::DivU => ty.signed((u / v) as i64),
        Family::ModU => ty.signed((u % v) as i64),
        Family::Shl => ty.signed(i << count),
        Family::Shr => i >> count,
        Family::ShrU => ty.signed((u >> count) as i64),
        Family::RotL => ty.signed((u << count | u >> ((bits - count) % bits)) as i64),
        Family::RotR => ty.signed((u >> count | u << ((bits - count) % bits)) as i64),
        Family::Clz => (u.leading_zeros() - (64 - bits)).into(),
        Family::Ctz => u.trailing_zeros().min(bits).into(),
        Family::Popcnt => u.count_ones().into(),
        Family::Bswap => i.swap_bytes() >> (64 - bits),
        Family::AddC => ty.signed(b.wrapping_add(c).wrapping_add(a)),
        Family::SubC => ty.signed(b.wrapping_sub(c).wrapping_sub(a)),
        // A double has more than twice a single's digits, so rounding its result again gives the nearest single.
        Family::AddF => round(ty, x() + y()),
        Family::SubF => round(ty, x() - y()),
        Family::MulF => round(ty, x() * y()),
        Family::DivF => round(ty, x() / y()),
        Family::SqrtF => round(ty, x().sqrt()),
        Family::NegF => ty.unsigned(a ^ ty.least()) as i64,
        Family::AbsF => a & !ty.least(),
        Family::Sext => i,
        Family::Zext | Family::IToP => u as i64,
        Family::Trunc | Family::PToI => to.signed(a),
        Family::IToF if to == Type::Real32 => (i as f32).to_bits().into(),
        Family::UToF if to == Type::Real32 => (u as f32).to_bits().into(),
        Family::IToF => round(to, i as f64),
        Family::UToF => round(to, u as f64),
        Family::FToI => to_integer(x(), to, to.least().into())?,
        Family::FToU => to_integer(x(), to, 0)?,
        Family::FToF => round(to, x()),
        Family::Bitcast if to.is_float() => u as i64,
        Family::Bitcast => i,
        Family::Eq => (i == j).into(),
        Family::Ne => (i != j).into(),
        Family::Lt => (i < j).into(),
        Family::Ge => (i >= j).into(),
        Family::Gt => (i > j).into(),
        Family::Le => (i <= j).into(),
        Family::LtU => (u < v).into(),
        Family::GeU => (u >= v).into(),
        Family::GtU => (u > v).into(),
        Family::LeU => (u <= v).into(),
        Family::AddO => overflows(i128::from(i) + i128::from(j)),
        Family::SubO => overflows(i128::from(i) - i128::from(j)),
        Family::MulO => overflows(i128::from(i) * i128::from(j)),
        Family::AddOU => ((u128::from(u) + u128::from(v)) >> bits != 0).into(),
        Family::MulOU => ((u128::from(u) * u128::from(v)) >> bits != 0).into(),
        Family::EqF => (x() == y()).into(),
        Family::NeF => (x() != y()).into(),
        Family::LtF => (x() < y()).into(),
        Family::LeF => (x() <= y()).into(),
        Family::GtF => (x() > y()).into(),
        Family::GeF => (x() >= y()).into(),
        Family::NotLtF => i64::from(x() < y()) ^ 1,
        Family::NotLeF => i64::from(x() <= y()) ^ 1,
        Family::NotGtF => i64::from(x() > y()) ^ 1,
        Family::NotGeF => i64::from(x() >= y()) ^ 1,
        Family::Set => a,
        Family::Select => [c, b][usize::from(a != 0)],
        Family::Const
        | Family::ConstP
        | Family::ConstF
        | Family::Temp
        | Family::Global
        | Family::Slot
        | Family::Code
        | Family::Env
        | Family::Extern
        | Family::BlockAddr
        | Family::Load
        | Family::LoadZext
        | Family::LoadSext
        | Family::Store
        | Family::StoreTrunc => unreachable!("a leaf, a load or a store is not computed from its operands"),
    })
}

/// The number that the bits of a float of this type stand for.
#[inline]
pub fn float(ty: Type, bits: i64) -> f64 {
    if ty == Type::Real32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
}

/// The bits of the nearest float of this type.
#[inline]
pub fn round(ty: Type, value: f64) -> i64 {
    if ty == Type::Real32 { (value as f32).to_bits().into() } else { value.to_bits() as i64 }
}

/// Rounds toward zero, to one of the numbers of `ty` that start at `least`.
fn to_integer(value: f64, ty: Type, least: i128) -> Result<i64, Fault> {
    let whole: i128 = value as i128;
    if value.is_nan() || !(least..least + (1 << ty.bits())).contains(&whole) {
        return Err(Fault::Conversion);
    }
    Ok(ty.signed(whole as i64))
}
