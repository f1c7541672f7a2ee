//! Which procedures enclose which, in constant time at any depth.
//!
//! In a preorder of the procedures, each is followed by all that it encloses, so they form a range.

use super::*;
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Nesting(Vec<Range<usize>>);

impl Nesting {
    /// A parent that does not come before its procedure is a fault, and counts as none.
    pub fn new(procedures: &[Procedure]) -> Nesting {
        let parent = |index: usize| procedures[index].parent.map(ProcId::index).filter(|&parent| parent < index);
        let mut counts: Vec<usize> = vec![1; procedures.len()];
        for index in (0..procedures.len()).rev() {
            if let Some(parent) = parent(index) {
                counts[parent] += counts[index];
            }
        }
        // Each range grows as the procedures in it are placed.
        let (mut ranges, mut outermost): (Vec<Range<usize>>, usize) = (Vec::new(), 0);
        for (index, count) in counts.into_iter().enumerate() {
            let end: &mut usize = parent(index).map_or(&mut outermost, |parent| &mut ranges[parent].end);
            let start: usize = std::mem::replace(end, *end + count);
            ranges.push(start..start + 1);
        }
        Nesting(ranges)
    }

    /// Whether `outer` is `inner` or encloses it.
    pub fn encloses(&self, outer: ProcId, inner: ProcId) -> bool {
        self.0.get(outer.index()).is_some_and(|range| range.contains(&self.0[inner.index()].start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_walking_up() {
        let parents = [None, None, Some(0), Some(1), Some(2), Some(0), None, Some(2), Some(3), Some(4)];
        let procedures = parents.map(|parent| Procedure { parent: parent.map(ProcId), ..Procedure::default() });
        let nesting = Nesting::new(&procedures);
        for (outer, inner) in (0..11).flat_map(|outer| (0..10).map(move |inner| (outer, inner))) {
            let walked = std::iter::successors(Some(inner), |&at| parents[at as usize]).any(|at| at == outer);
            assert_eq!(nesting.encloses(ProcId(outer), ProcId(inner)), walked, "{outer} {inner}");
        }
    }
}
