//! Intervals of `int`s, and what the operators and the comparisons do to them.

use selgen_ir::tree::{Op, Scalar, Type};

const MIN: i64 = i32::MIN as i64;
const MAX: i64 = i32::MAX as i64;

/// Where a growing bound goes next. Those short of the ends leave a counter room to step without wrapping.
const FLOORS: [i64; 5] = [0, -(1 << 20), -(1 << 30), MIN + 1, MIN];
const CEILINGS: [i64; 4] = [1 << 20, 1 << 30, MAX - 1, MAX];

/// Both ends are included, and are `int`s. They are held wider so that arithmetic on them is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    low: i64,
    high: i64,
}

impl Interval {
    /// Of a value that is never computed.
    pub const EMPTY: Interval = Interval { low: MAX, high: MIN };
    pub const FULL: Interval = Interval { low: MIN, high: MAX };
    pub const BIT: Interval = Interval { low: 0, high: 1 };

    pub fn of(value: i32) -> Interval {
        Interval { low: value.into(), high: value.into() }
    }

    /// The values of a narrow integer that has been widened. Any other scalar may have all.
    pub fn of_scalar(scalar: Scalar) -> Interval {
        Interval::extended(scalar.stored(), scalar.is_unsigned())
    }

    /// The values that an extension from a type gives.
    pub fn extended(from: Type, is_unsigned: bool) -> Interval {
        match from {
            Type::Int8 | Type::Int16 if is_unsigned => Interval { low: 0, high: from.unsigned(-1) as i64 },
            Type::Int8 | Type::Int16 => Interval { low: from.least(), high: !from.least() },
            _ => Interval::FULL,
        }
    }

    /// What the numbers from `low` to `high` wrap to.
    fn wrapping(low: i64, high: i64) -> Interval {
        let wrapped: Interval = Interval { low: (low as i32).into(), high: (high as i32).into() };
        if low > high {
            Interval::EMPTY
        } else if wrapped.high - wrapped.low == high - low {
            wrapped
        } else {
            Interval::FULL
        }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn join(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Interval) -> Interval {
        self.within(other.low, other.high)
    }

    fn within(self, low: i64, high: i64) -> Interval {
        Interval::wrapping(self.low.max(low), self.high.min(high))
    }

    /// The join, but an end that moves goes on to a threshold, so that it can move only a few times.
    pub fn widen(self, other: Interval) -> Interval {
        let Interval { mut low, mut high } = self;
        if other.low < low {
            low = FLOORS.into_iter().find(|&floor| floor <= other.low).unwrap_or(MIN);
        }
        if other.high > high {
            high = CEILINGS.into_iter().find(|&ceiling| ceiling >= other.high).unwrap_or(MAX);
        }
        Interval { low, high }
    }

    fn magnitude(self) -> i64 {
        self.low.abs().max(self.high.abs())
    }

    /// The results of a function that is monotonic in each operand.
    fn corners(self, other: Interval, function: fn(i64, i64) -> i64) -> Interval {
        let [a, b]: [i64; 2] = [other.low, other.high].map(|right| function(self.low, right));
        let [c, d]: [i64; 2] = [other.low, other.high].map(|right| function(self.high, right));
        Interval::wrapping(a.min(b).min(c).min(d), a.max(b).max(c).max(d))
    }

    /// The defined results of an operator on `int`s. One with a single operand is given it twice.
    pub fn apply(self, op: Op, right: Interval) -> Interval {
        if self.is_empty() || right.is_empty() {
            return Interval::EMPTY;
        }
        let Interval { low, high } = self;
        let count: Interval = if right.low >= 0 && right.high < 32 { right } else { Interval { low: 0, high: 31 } };
        match op {
            Op::Add => self.corners(right, |a, b| a + b),
            Op::Sub => self.corners(right, |a, b| a - b),
            Op::Mul => self.corners(right, |a, b| a * b),
            Op::Neg => Interval::wrapping(-high, -low),
            Op::Not => Interval::wrapping(!high, !low),
            Op::Abs => Interval::wrapping(low.max(-high).max(0), self.magnitude()),
            Op::And if low >= 0 && right.low >= 0 => Interval::wrapping(0, high.min(right.high)),
            Op::And if low >= 0 => Interval::wrapping(0, high),
            Op::And if right.low >= 0 => Interval::wrapping(0, right.high),
            Op::Or | Op::Xor if low >= 0 && right.low >= 0 => {
                Interval::wrapping(0, ((high | right.high) as u64 + 1).next_power_of_two() as i64 - 1)
            }
            Op::Shl => self.corners(count, |a, count| a << count),
            Op::ShrU if low < 0 => Interval::wrapping(0, (u32::MAX >> count.low).into()),
            Op::Shr | Op::ShrU => self.corners(count, |a, count| a >> count),
            Op::Div if right.low > 0 || right.high < 0 => self.corners(right, |a, b| a / b),
            Op::Div => Interval::wrapping(-self.magnitude(), self.magnitude()),
            Op::Mod => {
                let most: i64 = (right.magnitude() - 1).max(0);
                Interval::wrapping(low.clamp(-most, 0), high.clamp(0, most))
            }
            Op::DivU if low >= 0 => Interval::wrapping(0, high),
            Op::ModU if right.low >= 0 => Interval::wrapping(0, (right.high - 1).max(0)),
            Op::Clz | Op::Ctz | Op::Popcnt => Interval::wrapping(0, 32),
            _ => Interval::FULL,
        }
    }

    /// The differences from `below`, given that without wrapping they are at least `least`.
    pub fn excess(self, below: Interval, least: i64) -> Interval {
        if self.is_empty() || below.is_empty() {
            return Interval::EMPTY;
        }
        Interval::wrapping((self.low - below.high).max(least), self.high - below.low)
    }

    /// The part for which a comparison with some value of `right` holds.
    pub fn given(self, op: Op, right: Interval) -> Interval {
        if right.is_empty() {
            return Interval::EMPTY;
        }
        let is_natural: bool = self.low >= 0 && right.low >= 0;
        match op {
            Op::Eq => self.meet(right),
            Op::Ne if right.low == right.high && right.low == self.low => self.within(self.low + 1, MAX),
            Op::Ne if right.low == right.high && right.low == self.high => self.within(MIN, self.high - 1),
            Op::Lt => self.within(MIN, right.high - 1),
            Op::Le => self.within(MIN, right.high),
            Op::Gt => self.within(right.low + 1, MAX),
            Op::Ge => self.within(right.low, MAX),
            Op::LtU if right.low >= 0 => self.within(0, right.high - 1),
            Op::LeU if right.low >= 0 => self.within(0, right.high),
            Op::GtU if is_natural => self.given(Op::Gt, right),
            Op::GeU if is_natural => self.given(Op::Ge, right),
            _ => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_ir::tree::evaluate;
    use selgen_source::Random;

    #[test]
    fn every_result_lies_in_its_interval() {
        let edges = [MIN, -(1 << 30), -65536, -256, -32, 0, 0, 0, 32, 256, 46341, 1 << 30, MAX];
        let mut random = Random(1);
        let mut pick = |count: usize| random.bits() as usize % count;
        let holds = |interval: Interval, value: i64| (interval.low..=interval.high).contains(&value);
        let on_ints = |op: &&Op| !op.operands().is_empty() && op.operands().iter().all(|&ty| ty == Type::Int);
        let ops: Vec<_> = Op::ALL
            .iter()
            .filter(on_ints)
            .filter(|op| matches!(op.result(), Type::Int | Type::Cond))
            .copied()
            .collect();
        for _ in 0..20_000 {
            let [(a, left), (b, right)] = [(); 2].map(|()| {
                let mut edge = 0;
                let mut three = [0, 1, 2].map(|index| {
                    if index == 0 || pick(3) == 0 {
                        edge = edges[pick(edges.len())];
                    }
                    (edge + pick(5) as i64 - 2).clamp(MIN, MAX)
                });
                three.sort_unstable();
                (three[pick(3)], Interval { low: three[0], high: three[2] })
            });
            for &op in &ops {
                let (b, right) = if op.operands().len() == 1 { (a, left) } else { (b, right) };
                let is_right = match evaluate(op, 0, [a, b, 0]) {
                    Ok(outcome) if op.result() == Type::Cond => outcome == 0 || holds(left.given(op, right), a),
                    Ok(value) => holds(left.apply(op, right), value),
                    Err(_) => true,
                };
                assert!(is_right, "{op}({a}, {b}) in {left:?}, {right:?}");
            }
            assert!(a <= b || holds(left.excess(right, 1), ((a - b) as i32).into()));
            assert!(holds(left.widen(right), a) && holds(left.widen(right), b));
        }
    }
}
