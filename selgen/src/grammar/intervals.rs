//! Sets of integers, as ranges.

use std::sync::{Arc, LazyLock};

/// Inclusive ranges in rising order, no two of which touch. An open end is `i128::MIN` or `i128::MAX`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Intervals(Arc<[(i128, i128)]>);

impl Intervals {
    /// The union of `ranges`, which may be empty, overlap, and come in any order.
    pub fn new(ranges: impl IntoIterator<Item = (i128, i128)>) -> Intervals {
        let mut sorted: Vec<(i128, i128)> = ranges.into_iter().filter(|(low, high)| low <= high).collect();
        sorted.sort_unstable();
        let mut merged: Vec<(i128, i128)> = Vec::new();
        for (low, high) in sorted {
            match merged.last_mut() {
                Some((_, end)) if low <= end.saturating_add(1) => *end = high.max(*end),
                _ => merged.push((low, high)),
            }
        }
        Intervals(merged.into())
    }

    pub(crate) fn powers_of_two() -> Intervals {
        static POWERS: LazyLock<Intervals> =
            LazyLock::new(|| Intervals::new((0..127).map(|shift| (1 << shift, 1 << shift))));
        POWERS.clone()
    }

    /// The least and the greatest member of each range.
    pub fn ranges(&self) -> &[(i128, i128)] {
        &self.0
    }

    pub(crate) fn complement(&self) -> Intervals {
        let starts = std::iter::once(Some(i128::MIN)).chain(self.0.iter().map(|&(_, high)| high.checked_add(1)));
        let ends = self.0.iter().map(|&(low, _)| low.checked_sub(1)).chain([Some(i128::MAX)]);
        Intervals(starts.zip(ends).filter_map(|(start, end)| start.zip(end)).collect())
    }

    /// Whether `value` is a member.
    pub fn contains(&self, value: i128) -> bool {
        self.0.get(self.0.partition_point(|&(_, high)| high < value)).is_some_and(|&(low, _)| low <= value)
    }
}

/// A range of payloads, which is open where it reaches the least or the greatest.
pub(crate) fn open_ended((low, high): (i64, i64)) -> (i128, i128) {
    (if low == i64::MIN { i128::MIN } else { low.into() }, if high == i64::MAX { i128::MAX } else { high.into() })
}

/// A range as a guard writes it.
pub(crate) fn range_text((low, high): (i128, i128)) -> String {
    match (low, high) {
        (i128::MIN, i128::MAX) => "..".to_owned(),
        (i128::MIN, _) => format!("..={high}"),
        (_, i128::MAX) => format!("{low}.."),
        _ if low == high => low.to_string(),
        _ => format!("{low}..={high}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_touch_are_merged() {
        let set = Intervals::new([(5, i128::MAX), (9, 2), (0, 1), (2, 3), (7, 8)]);
        assert_eq!(set.ranges(), [(0, 3), (5, i128::MAX)]);
        assert_eq!([-1, 0, 3, 4, 5].map(|value| set.contains(value)), [false, true, true, false, true]);
    }
}
