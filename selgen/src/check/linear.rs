//! Guards on sums and differences of several values, such as `a < b + 8`.
//!
//! An adder has a diagram for each bit of its sum, which takes time quadratic in the width. Here the one diagram that is
//! wanted is built directly, from the signs down. At each bit, only a few partial sums leave the answer open.

use super::bdd::{Set, Sets};
use crate::grammar::{Expr, Slot};
use crate::runtime::arithmetic::{Binary, Unary};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A constant, plus a multiple of each of some values of a tuple.
#[derive(Default)]
pub struct Sum {
    constant: i128,
    factors: BTreeMap<usize, i128>,
}

/// One bit of one value.
struct Term {
    is_set: Set,
    weight: i128,
    /// The least and the most that it and all later bits can add.
    rest: (i128, i128),
}

impl Sum {
    /// The expression, if it only adds and subtracts, and reads at least two of `values`.
    pub fn of(expr: &Expr, values: &[(usize, Slot)]) -> Option<Sum> {
        let mut sum: Sum = Sum::default();
        sum.add(expr, 1, values)?;
        (sum.factors.len() > 1).then_some(sum)
    }

    fn add(&mut self, expr: &Expr, sign: i128, values: &[(usize, Slot)]) -> Option<()> {
        match expr {
            Expr::Integer(value) => self.constant += sign * value,
            Expr::Value(node, slot) => {
                *self.factors.entry(values.iter().position(|&value| value == (*node, *slot))?).or_default() += sign;
            }
            Expr::Unary(Unary::Negate, a) => self.add(a, -sign, values)?,
            Expr::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                self.add(a, sign, values)?;
                self.add(b, if *op == Binary::Add { sign } else { -sign }, values)?;
            }
            _ => return None,
        }
        Some(())
    }

    /// Where the sum is in the ranges, and where it is known.
    pub fn membership(&self, sets: &mut Sets, ranges: &[(i128, i128)]) -> (Set, Set) {
        let words: Vec<(Vec<Set>, i128)> = self.factors.iter().map(|(&at, &factor)| (sets.bits(at), factor)).collect();
        // The topmost variable comes last.
        let mut terms: Vec<Term> = Vec::new();
        let mut rest: (i128, i128) = (0, 0);
        for bit in 0..64 {
            for (bits, factor) in words.iter().rev() {
                let weight: i128 = if bit == 63 { -factor << bit } else { factor << bit };
                rest = (rest.0 + weight.min(0), rest.1 + weight.max(0));
                terms.push(Term { is_set: bits[bit], weight, rest });
            }
        }
        let known: Set = self.factors.keys().fold(Set::FULL, |known, &place| {
            let is_integer: Set = sets.is_integer(place);
            sets.and(known, is_integer)
        });
        (within(sets, &terms, self.constant, ranges, &mut FxHashMap::default()), known)
    }
}

/// Where `sum` plus the terms is in the ranges.
fn within(
    sets: &mut Sets,
    terms: &[Term],
    sum: i128,
    ranges: &[(i128, i128)],
    done: &mut FxHashMap<(usize, i128), Set>,
) -> Set {
    let (low, high): (i128, i128) = terms.last().map_or((sum, sum), |top| (sum + top.rest.0, sum + top.rest.1));
    let ranges: &[(i128, i128)] = &ranges[ranges.partition_point(|&(_, end)| end < low)..];
    match (ranges.first(), terms) {
        (Some(&(start, end)), _) if start <= low && high <= end => Set::FULL,
        (Some(&(start, _)), [below @ .., top]) if start <= high && sets.spend(1) => {
            if let Some(&known) = done.get(&(terms.len(), sum)) {
                return known;
            }
            let without: Set = within(sets, below, sum, ranges, done);
            let with: Set = within(sets, below, sum + top.weight, ranges, done);
            let result: Set = sets.choose(top.is_set, with, without);
            done.insert((terms.len(), sum), result);
            result
        }
        _ => Set::EMPTY,
    }
}
