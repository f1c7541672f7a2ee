//! Places the nodes of a tree from left to right, after Reingold and Tilford.
//!
//! Subtrees are pushed together until their outlines nearly touch, and a parent stands midway over its children.

use crate::matcher::tree::Tree;
use std::collections::VecDeque;

/// The left and right edge of a subtree on each of its levels, from the top down, each less `shift`.
#[derive(Default)]
struct Outline {
    levels: VecDeque<(i64, i64)>,
    shift: i64,
}

impl Outline {
    /// Adds a subtree on the right, and gives how far that had to move. It takes as long as the shallower is deep.
    fn join(&mut self, mut right: Outline) -> i64 {
        let overlaps = self.levels.iter().zip(&right.levels).map(|(a, b)| a.1 + self.shift - b.0 - right.shift);
        let distance: i64 = overlaps.max().unwrap_or(0);
        right.shift += distance;
        if right.levels.len() > self.levels.len() {
            std::mem::swap(self, &mut right);
        }
        let by: i64 = right.shift - self.shift;
        for (kept, other) in self.levels.iter_mut().zip(right.levels) {
            *kept = (kept.0.min(other.0 + by), kept.1.max(other.1 + by));
        }
        distance
    }
}

/// The middle and the level of each node, given its width with the room around it. The leftmost edge is at 0.
pub fn places(tree: &Tree, width: impl Fn(usize) -> i64) -> Vec<(i64, i64)> {
    // At first, each node's distance from its parent.
    let mut places: Vec<(i64, i64)> = vec![(0, 0); tree.node_count()];
    // Backwards through the prefix order, a node's children are on top of the stack, the first uppermost.
    let mut finished: Vec<Outline> = Vec::new();
    for node in (0..tree.node_count()).rev() {
        let (mut outline, mut last): (Outline, i64) = Default::default();
        for child in tree.children(node) {
            last = outline.join(finished.pop().unwrap_or_default());
            places[child].0 = last;
        }
        tree.children(node).for_each(|child| places[child].0 -= last / 2);
        outline.shift -= last / 2;
        outline.levels.push_front((-width(node) / 2 - outline.shift, width(node) / 2 - outline.shift));
        finished.push(outline);
    }
    let left = finished.iter().flat_map(|whole| whole.levels.iter().map(|level| level.0 + whole.shift));
    places[0].0 = -left.min().unwrap_or(0);
    for node in 0..tree.node_count() {
        let (x, level): (i64, i64) = places[node];
        tree.children(node).for_each(|child| places[child] = (x + places[child].0, level + 1));
    }
    places
}
