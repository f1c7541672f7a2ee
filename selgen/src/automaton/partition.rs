//! Splits the values of one payload or attribute into the classes that some guards tell apart.
//!
//! A guard that compares `a * value + b` with constants changes its answer only at a few bounds, and
//! one that asks for a multiple repeats itself. So between two bounds, all values with one remainder
//! get the same answers, and trying one of them is enough.

use crate::grammar::{Expr, Guard, Sample, Slot};
use crate::runtime::arithmetic::{Binary, Unary};
use crate::runtime::classifier::Classifier;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::BTreeSet;

/// `(a, b)`, if the expression is `a * value + b`.
fn affine(expr: &Expr) -> Option<(i128, i128)> {
    let scaled = |(a, b): (i128, i128), factor: i128| Some((a.checked_mul(factor)?, b.checked_mul(factor)?));
    let sum = |(a, b): (i128, i128), (c, d): (i128, i128)| Some((a.checked_add(c)?, b.checked_add(d)?));
    match expr {
        Expr::Integer(value) => Some((0, *value)),
        Expr::Value(..) => Some((1, 0)),
        Expr::Unary(Unary::Negate, inner) => scaled(affine(inner)?, -1),
        Expr::Unary(Unary::Complement, inner) => sum(scaled(affine(inner)?, -1)?, (0, -1)),
        Expr::Unary(..) => None,
        Expr::Binary(op, left, right) => match (op, affine(left)?, affine(right)?) {
            (Binary::Add, left, right) => sum(left, right),
            (Binary::Subtract, left, right) => sum(left, scaled(right, -1)?),
            (Binary::Multiply, line, (0, factor)) | (Binary::Multiply, (0, factor), line) => scaled(line, factor),
            (Binary::ShiftLeft, line, (0, shift @ 0..=64)) => scaled(line, 1 << shift),
            _ => None,
        },
    }
}

/// The one value that `guard` is about, if it is of the kind that a [`Partition`] can decide.
pub fn subject(guard: &Guard) -> Option<(usize, Slot)> {
    let mut values: Vec<(usize, Slot)> = Vec::new();
    for atom in guard.atoms() {
        match atom {
            Guard::Constant(_) => {}
            Guard::In(expr, _) | Guard::Multiple(expr, _) => values.extend(affine(expr).map(|_| expr.values())?),
            Guard::IsSymbol(node) | Guard::IsInteger(node) => values.push((*node, Slot::Payload)),
            _ => return None,
        }
    }
    values.first().copied().filter(|first| values.iter().all(|value| value == first))
}

/// The places where some guards' answers may change.
#[derive(Clone)]
pub struct Breakpoints {
    bounds: BTreeSet<i64>,
    modulus: usize,
}

impl Default for Breakpoints {
    fn default() -> Breakpoints {
        Breakpoints { bounds: BTreeSet::new(), modulus: 1 }
    }
}

impl Breakpoints {
    /// Takes in a guard that has a [`subject`], unless that makes more than `most` pieces.
    pub fn add(&mut self, guard: &Guard, most: usize) -> bool {
        let (mut bounds, mut modulus): (BTreeSet<i64>, usize) = (BTreeSet::new(), self.modulus);
        for atom in guard.atoms() {
            match atom {
                Guard::In(expr, set) => {
                    let Some((a, b)) = affine(expr).filter(|(a, _)| *a != 0) else { continue };
                    // The answer changes where `a * value + b` goes from below `edge` to at least `edge`.
                    let edges = set.ranges().iter().flat_map(|&(low, high)| [low, high.saturating_add(1)]);
                    let bound = |edge: i128| match edge.checked_sub(b)?.checked_sub(1)? {
                        below if a > 0 => below.div_euclid(a).checked_add(1),
                        below => below.div_euclid(a.checked_neg()?).checked_neg(),
                    };
                    bounds.extend(edges.filter_map(|edge| i64::try_from(bound(edge)?).ok()));
                }
                Guard::Multiple(_, of) => {
                    let mut multiples = (1..=most / modulus).map(|times| times * modulus);
                    let Some(common) = multiples.find(|&common| common as i128 % of == 0) else { return false };
                    modulus = common;
                }
                _ => {}
            }
        }
        bounds.retain(|bound| *bound != i64::MIN && !self.bounds.contains(bound));
        let fits: bool = (self.bounds.len() + bounds.len() + 1).saturating_mul(modulus) <= most;
        if fits {
            self.bounds.extend(bounds);
            self.modulus = modulus;
        }
        fits
    }
}

pub struct Partition {
    /// The first value of each interval but the lowest.
    pub bounds: Vec<i64>,
    pub modulus: usize,
    /// The class of no value, of a symbol, then of each remainder in each interval.
    pub classes: Vec<u16>,
    /// For each class, its integer nearest to zero if it has any.
    pub samples: Vec<Sample>,
    /// For each class, whether each guard is true.
    pub truths: Vec<Vec<bool>>,
}

impl Partition {
    /// Its classifier, whose tables are appended to `bounds` and `classes`.
    pub fn classifier(&self, slot: Slot, stride: usize, bounds: &mut Vec<i64>, classes: &mut Vec<u16>) -> Classifier {
        let (first_bound, first_class): (u32, u32) = (bounds.len() as u32, classes.len() as u32);
        bounds.extend(&self.bounds);
        classes.extend(&self.classes);
        Classifier {
            attribute: if let Slot::Attribute(id) = slot { Some(id.index() as u32) } else { None },
            bounds: [first_bound, bounds.len() as u32],
            modulus: self.modulus as u32,
            classes: first_class,
            stride: stride as u32,
        }
    }

    /// `breakpoints` must have taken in all of `guards`.
    pub fn new<'a>(breakpoints: &Breakpoints, guards: impl Iterator<Item = &'a Guard> + Clone) -> Partition {
        let (bounds, modulus): (Vec<i64>, i128) =
            (breakpoints.bounds.iter().copied().collect(), breakpoints.modulus as i128);
        let mut pieces: Vec<Sample> = vec![Sample::Absent, Sample::Symbol];
        for interval in 0..=bounds.len() {
            let low: i128 = interval.checked_sub(1).map_or(i64::MIN, |before| bounds[before]).into();
            let high: i128 = bounds.get(interval).map_or(i64::MAX, |next| next - 1).into();
            let centre: i128 = 0.clamp(low, high);
            pieces.extend((0..modulus).map(|remainder| {
                let above: i128 = centre + (remainder - centre).rem_euclid(modulus);
                let inside = [above, above - modulus].into_iter().filter(|value| (low..=high).contains(value));
                let nearest: Option<i128> = inside.min_by_key(|value| value.abs());
                // No value has this remainder here, so any class will do.
                Sample::Integer(nearest.unwrap_or(centre) as i64)
            }));
        }
        let distance = |sample: Sample| {
            if let Sample::Integer(value) = sample { (value.unsigned_abs(), value < 0) } else { (u64::MAX, true) }
        };
        let mut truths: IndexSet<Vec<bool>, FxBuildHasher> = IndexSet::default();
        let (mut classes, mut samples): (Vec<u16>, Vec<Sample>) = (Vec::new(), Vec::new());
        for piece in pieces {
            let (class, _) =
                truths.insert_full(guards.clone().map(|guard| guard.evaluate(&piece) == Some(true)).collect());
            match samples.get_mut(class) {
                Some(sample) if distance(piece) < distance(*sample) => *sample = piece,
                Some(_) => {}
                None => samples.push(piece),
            }
            classes.push(class as u16);
        }
        Partition { bounds, modulus: breakpoints.modulus, classes, samples, truths: truths.into_iter().collect() }
    }
}
