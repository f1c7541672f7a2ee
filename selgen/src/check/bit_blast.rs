//! Turns a guard into the exact set of values for which it is true, by bit-blasting it into decision diagrams.
//!
//! An expression becomes a circuit: for each bit of its result, the set of values that make that bit 1.
//! Words are in two's complement and as wide as they need to be, so nothing wraps, as in the guards
//! themselves. A guard whose diagrams grow too large, such as a product of two payloads, is left undecided.
//!
//! An equality between distant bits of one payload, as in a test for a repeating mask, has a diagram that doubles with
//! each bit. So equalities come last in an `and` or an `or`, and are built only where the other parts leave it open.

use super::bdd::{Set, Sets};
use super::linear::Sum;
use crate::grammar::{Expr, Guard, Slot};
use crate::runtime::arithmetic::{Binary, Unary};

/// The largest odd factor of a modulus that is tried.
const ODD_MODULUS: i128 = 4096;
/// The most bits of a word, so that its value fits an `i128`.
const WIDTH: usize = 127;
/// The most bits that may vary in a divisor, or in both factors of a product.
const FACTOR_BITS: usize = 12;

/// From the lowest bit to the sign, which repeats without end.
#[derive(Clone)]
struct Word(Vec<Set>);

impl Word {
    fn new(mut bits: Vec<Set>) -> Word {
        while matches!(bits[..], [.., a, b] if a == b) {
            bits.pop();
        }
        Word(bits)
    }

    fn constant(value: i128) -> Word {
        Word::new((0..128).map(|bit| Set::all_if(value >> bit & 1 == 1)).collect())
    }

    fn bit(&self, index: usize) -> Set {
        self.0[index.min(self.0.len() - 1)]
    }

    /// Its value, if that is the same everywhere.
    fn value(&self) -> Option<i128> {
        let number =
            || (0..128).fold(0, |value: i128, index| value | i128::from(self.bit(index) == Set::FULL) << index);
        (self.open_bits() == 0).then(number)
    }

    fn shifted_right(&self, amount: usize) -> Word {
        Word(self.0[amount.min(self.0.len() - 1)..].to_vec())
    }

    fn open_bits(&self) -> usize {
        self.0.iter().filter(|bit| ![Set::EMPTY, Set::FULL].contains(bit)).count()
    }

    fn sign(&self) -> Set {
        self.bit(usize::MAX)
    }

    fn shifted_left(&self, amount: usize) -> Word {
        Word::new(std::iter::repeat_n(Set::EMPTY, amount).chain(self.0.iter().copied()).collect())
    }

    fn low_bits(&self, count: usize) -> impl Iterator<Item = Set> {
        (0..count).map(|index| self.bit(index))
    }
}

/// Where a guard is true and where it is false. Elsewhere it is unknown.
#[derive(Clone, Copy)]
pub struct Truth {
    pub yes: Set,
    pub no: Set,
}

impl Truth {
    pub fn is(self, wanted: bool) -> Set {
        if wanted { self.yes } else { self.no }
    }
}

/// The values that a guard reads, each once, unless it also asks the host or compares subtrees.
pub fn values(guard: &Guard) -> Option<Vec<(usize, Slot)>> {
    let mut values: Vec<(usize, Slot)> = Vec::new();
    for atom in guard.atoms() {
        match atom {
            Guard::Constant(_) => {}
            Guard::In(expr, _) | Guard::Multiple(expr, _) => values.extend(expr.values()),
            Guard::IsSymbol(node) | Guard::IsInteger(node) => values.push((*node, Slot::Payload)),
            _ => return None,
        }
    }
    values.sort_unstable();
    values.dedup();
    Some(values)
}

/// The two sides of `a == b` or `a != b`, and whether they must be equal.
fn equality(guard: &Guard) -> Option<(&Expr, &Expr, bool)> {
    let Guard::In(Expr::Binary(Binary::Subtract, a, b), set) = guard else { return None };
    match set.ranges() {
        [(0, 0)] => Some((a, b, true)),
        [(i128::MIN, -1), (1, i128::MAX)] => Some((a, b, false)),
        _ => None,
    }
}

/// The numbers whose quotient by a positive divisor, rounded toward zero, is in a range.
fn dividends((low, high): (i128, i128), divisor: i128) -> (i128, i128) {
    let least: i128 = low.saturating_mul(divisor).saturating_sub(if low > 0 { 0 } else { divisor - 1 });
    (least, high.saturating_mul(divisor).saturating_add(if high < 0 { 0 } else { divisor - 1 }))
}

/// A positive modulus as its number of factors 2 and its odd factor, unless that is too large.
fn factors(modulus: i128) -> Option<(usize, usize)> {
    let twos: u32 = modulus.trailing_zeros();
    (modulus > 0 && modulus >> twos <= ODD_MODULUS).then(|| (twos as usize, (modulus >> twos) as usize))
}

pub struct BitBlaster<'a> {
    pub sets: &'a mut Sets,
    /// What each value of the tuple stands for.
    pub values: &'a [(usize, Slot)],
}

impl BitBlaster<'_> {
    pub fn truth(&mut self, guard: &Guard) -> Option<Truth> {
        self.truth_within(guard, Set::FULL)
    }

    /// The answer may be wrong outside `open`.
    fn truth_within(&mut self, guard: &Guard, open: Set) -> Option<Truth> {
        let (holds, known): (Set, Set) = match guard {
            Guard::Constant(truth) => (Set::all_if(*truth == Some(true)), Set::all_if(truth.is_some())),
            Guard::In(expr, set) if let Some(sum) = expr.magnitude().and_then(|_| Sum::of(expr, self.values)) => {
                sum.membership(self.sets, set.ranges())
            }
            Guard::In(expr, set) => match equality(guard) {
                Some((a, b, wanted)) => {
                    expr.magnitude()?;
                    let (equal, known): (Set, Set) = self.equal(a, b, open)?;
                    (if wanted { equal } else { self.sets.not(equal) }, known)
                }
                None => self.membership(expr, set.ranges())?,
            },
            Guard::Multiple(expr, of) => self.multiple(expr, *of)?,
            Guard::IsSymbol(node) => (self.sets.is_symbol(self.place(*node, Slot::Payload)?), Set::FULL),
            Guard::IsInteger(node) => (self.sets.is_integer(self.place(*node, Slot::Payload)?), Set::FULL),
            Guard::Equal(..) | Guard::Predicate(..) => return None,
            Guard::Not(inner) => return self.truth_within(inner, open).map(|is| Truth { yes: is.no, no: is.yes }),
            Guard::And(parts) | Guard::Or(parts) => {
                let decisive: bool = matches!(guard, Guard::Or(_));
                let (mut some, mut none): (Set, Set) = (Set::EMPTY, Set::FULL);
                let has_equality = |part: &&Guard| part.atoms().into_iter().any(|atom| equality(atom).is_some());
                let (last, first): (Vec<&Guard>, Vec<&Guard>) = parts.iter().partition(has_equality);
                for part in first.into_iter().chain(last) {
                    let open: Set = if has_equality(&part) { self.sets.without(open, some) } else { Set::FULL };
                    let truth: Truth = self.truth_within(part, open)?;
                    some = self.sets.or(some, truth.is(decisive));
                    none = self.sets.and(none, truth.is(!decisive));
                }
                return Some(if decisive { Truth { yes: some, no: none } } else { Truth { yes: none, no: some } });
            }
        };
        Some(Truth { yes: self.sets.and(known, holds), no: self.sets.without(known, holds) })
    }

    fn place(&self, node: usize, slot: Slot) -> Option<usize> {
        self.values.iter().position(|&value| value == (node, slot))
    }

    /// Where in `open` two expressions are equal, and where both are known.
    fn equal(&mut self, a: &Expr, b: &Expr, open: Set) -> Option<(Set, Set)> {
        let ((a, a_known), (b, b_known)) = (self.number(a)?, self.number(b)?);
        let known: Set = self.sets.and(a_known, b_known);
        let equal: Set = (0..a.0.len().max(b.0.len())).fold(self.sets.and(open, known), |equal, index| {
            let differ: Set = self.sets.xor(a.bit(index), b.bit(index));
            self.sets.without(equal, differ)
        });
        Some((equal, known))
    }

    /// Where the expression is in the ranges, and where it is known.
    fn membership(&mut self, expr: &Expr, ranges: &[(i128, i128)]) -> Option<(Set, Set)> {
        expr.magnitude()?;
        // Three common shapes need no adder and no divider.
        if let Expr::Binary(op, inner, constant) = expr
            && let Expr::Integer(constant) = **constant
        {
            let offset: i128 = if *op == Binary::Add { -constant } else { constant };
            let moved = |end: i128| if end == i128::MIN || end == i128::MAX { end } else { end.saturating_add(offset) };
            match op {
                Binary::Add | Binary::Subtract => {
                    let ranges: Vec<(i128, i128)> =
                        ranges.iter().map(|&(low, high)| (moved(low), moved(high))).collect();
                    return self.membership(inner, &ranges);
                }
                Binary::Divide if constant > 0 => {
                    let ranges: Vec<(i128, i128)> = ranges.iter().map(|&range| dividends(range, constant)).collect();
                    return self.membership(inner, &ranges);
                }
                Binary::Remainder if constant > 0 && ranges == [(0, 0)] => return self.multiple(inner, constant),
                _ => {}
            }
        }
        let (word, known): (Word, Set) = self.number(expr)?;
        Some((self.within(&word, ranges), known))
    }

    fn within(&mut self, word: &Word, ranges: &[(i128, i128)]) -> Set {
        let bits: usize = word.0.len() - 1;
        let (negative, positive): (Set, Set) =
            (self.block(word, bits, -1 << bits, ranges), self.block(word, bits, 0, ranges));
        self.sets.choose(word.sign(), negative, positive)
    }

    /// Where `low` plus the word's lowest `bits` is in the ranges.
    fn block(&mut self, word: &Word, bits: usize, low: i128, ranges: &[(i128, i128)]) -> Set {
        let high: i128 = low + ((1 << bits) - 1);
        let ranges: &[(i128, i128)] = &ranges[ranges.partition_point(|&(_, end)| end < low)..];
        match ranges[..ranges.partition_point(|&(start, _)| start <= high)] {
            [] => Set::EMPTY,
            [(start, end), ..] if start <= low && high <= end => Set::FULL,
            ref ranges => {
                let lower: Set = self.block(word, bits - 1, low, ranges);
                let upper: Set = self.block(word, bits - 1, low + (1 << (bits - 1)), ranges);
                self.sets.choose(word.bit(bits - 1), upper, lower)
            }
        }
    }

    fn multiple(&mut self, expr: &Expr, of: i128) -> Option<(Set, Set)> {
        expr.magnitude()?;
        let (word, known): (Word, Set) = self.number(expr)?;
        let (twos, odd): (usize, usize) = factors(of)?;
        let is_even: Set = word.low_bits(twos).fold(Set::FULL, |even, bit| self.sets.without(even, bit));
        let divides: Set = self.residues(&word, odd, |residue| residue == 0);
        Some((self.sets.and(is_even, divides), known))
    }

    /// The remainder by a constant. Long division would make a diagram for every prefix of the dividend.
    fn remainder(&mut self, a: &Word, (twos, odd): (usize, usize)) -> Word {
        let high: Word = a.shifted_right(twos);
        let mut bits: Vec<Set> = a.low_bits(twos).collect();
        for index in 0..=odd.ilog2() {
            bits.push(self.residues(&high, odd, |residue| residue >> index & 1 == 1));
        }
        bits.push(Set::EMPTY);
        // That is never negative, but a remainder has the sign of its dividend.
        let residue: Word = Word::new(bits);
        let is_zero: Set = self.within(&residue, &[(0, 0)]);
        let is_negative: Set = self.sets.without(a.sign(), is_zero);
        let negative: Word = self.add(&residue, &Word::constant((odd as i128) << twos), true);
        self.either(is_negative, &negative, &residue)
    }

    /// Where the word's residue, from 0 to `odd - 1`, is one that is wanted.
    fn residues(&mut self, word: &Word, odd: usize, is_wanted: impl Fn(usize) -> bool) -> Set {
        // For each residue that the higher bits leave: where the bits taken so far bring it to a wanted one.
        let mut completes: Vec<Set> = (0..odd).map(|residue| Set::all_if(is_wanted(residue))).collect();
        let mut weight: usize = 1 % odd;
        for (index, &bit) in word.0.iter().enumerate() {
            let step: usize = if index + 1 == word.0.len() { odd - weight } else { weight };
            completes = (0..odd).map(|at| self.sets.choose(bit, completes[(at + step) % odd], completes[at])).collect();
            weight = 2 * weight % odd;
        }
        completes[0]
    }

    /// An expression's value, and where it has one.
    fn number(&mut self, expr: &Expr) -> Option<(Word, Set)> {
        let (word, known): (Word, Set) = match expr {
            Expr::Integer(value) => (Word::constant(*value), Set::FULL),
            Expr::Value(node, slot) => {
                let place: usize = self.place(*node, *slot)?;
                (Word(self.sets.bits(place)), self.sets.is_integer(place))
            }
            Expr::Unary(op, a) => {
                let (a, known): (Word, Set) = self.number(a)?;
                let (word, defined): (Word, Set) = self.unary(*op, &a);
                (word, self.sets.and(known, defined))
            }
            Expr::Binary(op, a, b) => {
                let ((a, a_known), (b, b_known)) = (self.number(a)?, self.number(b)?);
                match op {
                    Binary::Multiply if a.open_bits().min(b.open_bits()) > FACTOR_BITS => return None,
                    Binary::Divide | Binary::Remainder if b.open_bits() > FACTOR_BITS => return None,
                    _ => {}
                }
                let (word, defined): (Word, Set) = self.binary(*op, &a, &b);
                let known: Set = self.sets.and(a_known, b_known);
                (word, self.sets.and(known, defined))
            }
        };
        (word.0.len() <= WIDTH && self.sets.spend(word.0.len())).then_some((word, known))
    }

    fn unary(&mut self, op: Unary, a: &Word) -> (Word, Set) {
        let word: Word = match op {
            Unary::Negate => self.negated_if(Set::FULL, a),
            Unary::Abs => self.negated_if(a.sign(), a),
            Unary::Complement => self.bitwise(a, a, |sets, bit, _| sets.not(bit)),
            Unary::Popcount => a
                .low_bits(64)
                .fold(Word::constant(0), |sum, bit| self.add(&sum, &Word::new(vec![bit, Set::EMPTY]), false)),
            Unary::Ctz => (0..64).rev().fold(Word::constant(64), |above, index| {
                self.either(a.bit(index), &Word::constant(index as i128), &above)
            }),
            Unary::Log2 => {
                let highest =
                    |below: Word, (index, &bit): (i128, &Set)| self.either(bit, &Word::constant(index), &below);
                return ((0..).zip(&a.0).fold(Word::constant(0), highest), self.within(a, &[(1, i128::MAX)]));
            }
        };
        (word, Set::FULL)
    }

    fn binary(&mut self, op: Binary, a: &Word, b: &Word) -> (Word, Set) {
        let word: Word = match op {
            Binary::Add => self.add(a, b, false),
            Binary::Subtract => self.add(a, b, true),
            Binary::Multiply if a.0.len() < b.0.len() => self.multiply(b, a),
            Binary::Multiply => self.multiply(a, b),
            Binary::And => self.bitwise(a, b, Sets::and),
            Binary::Or => self.bitwise(a, b, Sets::or),
            Binary::Xor => self.bitwise(a, b, Sets::xor),
            Binary::Remainder if let Some(modulus) = b.value().and_then(factors) => self.remainder(a, modulus),
            Binary::Divide | Binary::Remainder => {
                let (dividend, divisor): (Word, Word) = (self.negated_if(a.sign(), a), self.negated_if(b.sign(), b));
                let (quotient, remainder): (Word, Word) = self.divide(&dividend, &divisor);
                let (word, sign): (Word, Set) = if op == Binary::Divide {
                    (quotient, self.sets.xor(a.sign(), b.sign()))
                } else {
                    (remainder, a.sign())
                };
                return (self.negated_if(sign, &word), self.within(b, &[(i128::MIN, -1), (1, i128::MAX)]));
            }
            Binary::ShiftLeft => return self.by_amount(b, |amount| a.shifted_left(amount)),
            Binary::ShiftRight => return self.by_amount(b, |amount| a.shifted_right(amount)),
            Binary::ZeroExtend => return self.by_amount(b, |n| Word::new(a.low_bits(n).chain([Set::EMPTY]).collect())),
            Binary::SignExtend => {
                return self
                    .by_amount(b, |n| if n == 0 { Word::constant(0) } else { Word::new(a.low_bits(n).collect()) });
            }
        };
        (word, Set::FULL)
    }

    fn bitwise(&mut self, a: &Word, b: &Word, mut gate: impl FnMut(&mut Sets, Set, Set) -> Set) -> Word {
        Word::new((0..a.0.len().max(b.0.len())).map(|index| gate(self.sets, a.bit(index), b.bit(index))).collect())
    }

    fn either(&mut self, condition: Set, then: &Word, otherwise: &Word) -> Word {
        self.bitwise(then, otherwise, |sets, a, b| sets.choose(condition, a, b))
    }

    fn add(&mut self, a: &Word, b: &Word, subtract: bool) -> Word {
        let mut carry: Set = Set::all_if(subtract);
        let sum = |index: usize| {
            let (a, b): (Set, Set) = (a.bit(index), self.sets.xor(Set::all_if(subtract), b.bit(index)));
            let differ: Set = self.sets.xor(a, b);
            let sum: Set = self.sets.xor(differ, carry);
            carry = self.sets.choose(differ, carry, a);
            sum
        };
        Word::new((0..=a.0.len().max(b.0.len())).map(sum).collect())
    }

    fn negated_if(&mut self, condition: Set, a: &Word) -> Word {
        let negated: Word = self.add(&Word::constant(0), a, true);
        self.either(condition, &negated, a)
    }

    fn multiply(&mut self, a: &Word, b: &Word) -> Word {
        b.0.iter().enumerate().fold(Word::constant(0), |sum, (index, &bit)| {
            let term: Word = self.either(bit, &a.shifted_left(index), &Word::constant(0));
            self.add(&sum, &term, index + 1 == b.0.len())
        })
    }

    /// Long division of two numbers that are not negative.
    fn divide(&mut self, dividend: &Word, divisor: &Word) -> (Word, Word) {
        let mut quotient: Vec<Set> = vec![Set::EMPTY; dividend.0.len() + 1];
        let mut remainder: Word = Word::constant(0);
        for (index, &bit) in dividend.0.iter().enumerate().rev() {
            remainder.0.insert(0, bit);
            let less: Word = self.add(&remainder, divisor, true);
            quotient[index] = self.sets.not(less.sign());
            remainder = self.either(less.sign(), &remainder, &less);
        }
        (Word::new(quotient), remainder)
    }

    /// An operation whose second operand is a number of bits, from 0 to 64.
    fn by_amount(&mut self, amount: &Word, result: impl Fn(usize) -> Word) -> (Word, Set) {
        let mut word: Word = Word::constant(0);
        for bits in 0..=64 {
            let applies: Set = self.within(amount, &[(bits, bits)]);
            if applies != Set::EMPTY {
                word = self.either(applies, &result(bits as usize), &word);
            }
        }
        (word, self.within(amount, &[(0, 64)]))
    }
}

#[cfg(test)]
mod tests;
