//! Float literals. A node's payload holds a float as its bits, so a literal, or a range of them, is a set of integers.

use super::Intervals;

/// `1.5`, `2.0e-3` or `0.5f32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Real {
    is_single: bool,
    /// Its place among the floats of its type, in rising order. That is 0 for `0.0`, and -1 for `-0.0`.
    rank: i128,
}

impl Real {
    /// The length of the literal that `text` starts with, and its value unless that is too large for its type.
    pub fn scan(text: &str) -> Option<(usize, Option<Real>)> {
        let digits = |from: usize| {
            let rest: &str = text.get(from..).filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))?;
            Some(from + rest.find(|c: char| !c.is_ascii_digit() && c != '_').unwrap_or(rest.len()))
        };
        let point: usize = digits(0).filter(|&end| text[end..].starts_with('.'))?;
        let mut end: usize = digits(point + 1)?;
        if text[end..].starts_with(['e', 'E']) {
            end = digits(end + 1 + usize::from(text[end + 1..].starts_with(['+', '-'])))?;
        }
        let (number, is_single): (String, bool) = (text[..end].replace('_', ""), text[end..].starts_with("f32"));
        end += if is_single || text[end..].starts_with("f64") { 3 } else { 0 };
        if text[end..].starts_with(selgen_source::in_name) {
            return None;
        }
        let rank: Option<i128> = match is_single {
            true => number.parse().ok().filter(|value: &f32| value.is_finite()).map(|value| value.to_bits().into()),
            false => number.parse().ok().filter(|value: &f64| value.is_finite()).map(|value| value.to_bits().into()),
        };
        Some((end, rank.map(|rank| Real { is_single, rank })))
    }

    pub fn negated(self) -> Real {
        Real { rank: -1 - self.rank, ..self }
    }

    /// The next float above, or below for -1.
    pub fn step(self, by: i128) -> Real {
        Real { rank: self.rank + by, ..self }
    }

    /// Infinity, in the type of this one.
    pub fn infinity(self) -> Real {
        let rank: i128 = if self.is_single { f32::INFINITY.to_bits().into() } else { f64::INFINITY.to_bits().into() };
        Real { rank, ..self }
    }

    pub fn has_type_of(self, other: Real) -> bool {
        self.is_single == other.is_single
    }

    /// Its bits. Those of an `f32` are extended with zeros.
    pub fn payload(self) -> i64 {
        let sign: i128 = if self.is_single { 1 << 31 } else { i64::MIN.into() };
        (if self.rank < 0 { sign - 1 - self.rank } else { self.rank }) as i64
    }

    /// The payloads of the floats from this one up to `high`. A host may extend the bits of an `f32` either way.
    pub fn up_to(self, high: Real) -> Intervals {
        let signs: &[i128] = if self.is_single { &[1 << 31, -1 << 31] } else { &[-1 << 63] };
        let negative = signs.iter().map(|sign| (sign - 1 - high.rank.min(-1), sign - 1 - self.rank));
        Intervals::new(negative.chain([(self.rank.max(0), high.rank)]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_just_the_floats_between_its_ends() {
        let real = |text: &str| Real::scan(text).unwrap().1.unwrap();
        let double = real("2.5").negated().up_to(real("1.0e3"));
        let single = real("2.5f32").negated().up_to(real("1.0f32").negated());
        for value in [f64::NEG_INFINITY, -2.6, -2.5, -1.0, -0.9, -0.0, 0.0, 1000.0, 1000.1, f64::NAN, -f64::NAN] {
            assert_eq!(double.contains((value.to_bits() as i64).into()), (-2.5..=1000.0).contains(&value), "{value}");
            let bits = (value as f32).to_bits();
            for payload in [i128::from(bits), i128::from(bits as i32)] {
                assert_eq!(single.contains(payload), (-2.5..=-1.0).contains(&value), "{value}");
            }
        }
        assert_eq!(real("0.1").negated().payload(), (-0.1f64).to_bits() as i64);
        assert_eq!(real("0.1f32").negated().payload(), i64::from((-0.1f32).to_bits()));
        assert_eq!(["1..2", "1.e3", "1.5x", "1.0e999"].map(Real::scan), [None, None, None, Some((7, None))]);
    }
}
