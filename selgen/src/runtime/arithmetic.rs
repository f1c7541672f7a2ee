//! The arithmetic of guards and templates. `None` is an unknown value, and nothing wraps.

/// An operation on one integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Complement,
    Abs,
    Log2,
    /// The ones among the low 64 bits.
    Popcount,
    /// The zeros below the lowest of those ones, which is 64 if there is none.
    Ctz,
}

/// An operation on two integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
    /// The low bits of the first operand, as a signed number.
    SignExtend,
    /// The low bits of the first operand, as an unsigned number.
    ZeroExtend,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: Option<i128>) -> Option<i128> {
        let a: i128 = a?;
        match self {
            Unary::Negate => a.checked_neg(),
            Unary::Complement => Some(!a),
            Unary::Abs => a.checked_abs(),
            Unary::Log2 => a.checked_ilog2().map(i128::from),
            Unary::Popcount => Some((a as u64).count_ones().into()),
            Unary::Ctz => Some((a as u64).trailing_zeros().into()),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: Option<i128>, b: Option<i128>) -> Option<i128> {
        let (a, b): (i128, i128) = (a?, b?);
        let bit: Option<i128> = if (0..=64).contains(&b) { Some(1 << b) } else { None };
        match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide => a.checked_div(b),
            Binary::Remainder => a.checked_rem(b),
            Binary::ShiftLeft => a.checked_mul(bit?),
            Binary::ShiftRight => bit.map(|_| a >> b),
            Binary::And => Some(a & b),
            Binary::Or => Some(a | b),
            Binary::Xor => Some(a ^ b),
            Binary::SignExtend => bit.map(|bit| ((a & (bit - 1)) ^ (bit >> 1)) - (bit >> 1)),
            Binary::ZeroExtend => bit.map(|bit| a & (bit - 1)),
        }
    }
}
