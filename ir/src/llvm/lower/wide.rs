//! Arithmetic on integers of several limbs.

use super::builder::{Builder, Parts};
use super::integers::Int;
use crate::tree::{Action, BlockId, Family, NodeId, TempId, Type};

impl Builder {
    pub(super) fn wide_arithmetic(&mut self, family: Family, left: &Int, right: &Int) -> Int {
        let (left, right): (Int, Int) = (self.held(left), self.held(right));
        let limbs: Parts = match family {
            Family::Add | Family::Sub => self.carry_chain(family, &left.limbs, &right.limbs),
            Family::Mul => self.product(&left.limbs, &right.limbs),
            Family::DivU | Family::ModU => self.divide(&left.limbs, &right.limbs, family == Family::DivU),
            Family::Div | Family::Mod => {
                let [a, b]: [Int; 2] = [&left, &right].map(|it| self.magnitude(it));
                let unsigned: Int =
                    self.wide_arithmetic(if family == Family::Div { Family::DivU } else { Family::ModU }, &a, &b);
                let signs: Int =
                    if family == Family::Div { self.arithmetic(Family::Xor, &left, &right) } else { left.clone() };
                let is_negative: NodeId = self.compare_with(Family::Lt, &signs, 0);
                return self.negate_if(is_negative, &unsigned);
            }
            _ => self.shift(family, &left, &right),
        };
        self.wrap(Int { bits: left.bits, limbs })
    }

    /// The sum or the difference of two leaves, and its carry.
    fn step(&mut self, family: Family, a: NodeId, b: NodeId) -> (NodeId, NodeId) {
        let result: NodeId = self.binary(family, a, b);
        let result: NodeId = self.hold(result);
        let is_zero = |limb: NodeId| self.node(limb).integer() == Some(0);
        if is_zero(b) || family == Family::Add && is_zero(a) {
            return (result, self.constant(Type::Int64, 0));
        }
        let (lower, higher): (NodeId, NodeId) = if family == Family::Add { (result, a) } else { (a, b) };
        let carries: NodeId = self.binary(Family::LtU, lower, higher);
        (result, self.apply(Family::Set.of(Type::Int64), &[carries]))
    }

    /// The same for three leaves. The carry is a tree, which costs nothing unless it is used.
    fn step_with_carry(&mut self, family: Family, a: NodeId, b: NodeId, carry: NodeId) -> (NodeId, NodeId) {
        let (partial, first): (NodeId, NodeId) = self.step(family, a, b);
        let (result, second): (NodeId, NodeId) = self.step(family, partial, carry);
        (result, self.binary(Family::Add, first, second))
    }

    fn carry_chain(&mut self, family: Family, left: &[NodeId], right: &[NodeId]) -> Parts {
        let mut carry: NodeId = self.constant(Type::Int64, 0);
        let limb = |(&a, &b): (&NodeId, &NodeId)| {
            let (held, result): (NodeId, NodeId);
            held = self.hold(carry);
            (result, carry) = self.step_with_carry(family, a, b, held);
            result
        };
        left.iter().zip(right).map(limb).collect()
    }

    /// Long multiplication, of which the upper half is not computed.
    fn product(&mut self, left: &[NodeId], right: &[NodeId]) -> Parts {
        let zero: NodeId = self.constant(Type::Int64, 0);
        let mut sum: Parts = Parts::from_elem(zero, left.len());
        for (row, &a) in left.iter().enumerate() {
            let mut carry: NodeId = zero;
            for (total, &b) in sum[row..].iter_mut().zip(right) {
                let low: NodeId = self.binary(Family::Mul, a, b);
                let (low, held): (NodeId, NodeId) = (self.hold(low), self.hold(carry));
                (*total, carry) = self.step_with_carry(Family::Add, *total, low, held);
                let high: NodeId = self.binary(Family::MulHU, a, b);
                carry = self.binary(Family::Add, high, carry);
            }
        }
        sum
    }

    /// The quotient or the remainder, a bit at a time unless both operands fit one limb.
    fn divide(&mut self, dividend: &[NodeId], divisor: &[NodeId], wants_quotient: bool) -> Parts {
        let (zero, count): (NodeId, usize) = (self.constant(Type::Int64, 0), dividend.len());
        // The dividend leaves the low limbs as the quotient enters them. The remainder has one limb to spare.
        let start = dividend.iter().copied().chain(std::iter::repeat_n(zero, count + 1));
        let temps: Vec<TempId> = start.map(|limb| self.variable(limb)).collect();
        let limbs: Parts = temps.iter().map(|&temp| self.read(temp)).collect();
        let upper = dividend[1..].iter().chain(&divisor[1..]).copied();
        let upper: NodeId = upper.fold(zero, |all, limb| self.binary(Family::Or, all, limb));
        let upper: NodeId = self.hold(upper);
        let [is_short, is_long]: [NodeId; 2] = [Family::Eq, Family::Ne].map(|family| self.with(family, upper, 0));
        self.when(is_short, |this| {
            let (temp, family): (TempId, Family) =
                if wants_quotient { (temps[0], Family::DivU) } else { (temps[count], Family::ModU) };
            let result: NodeId = this.binary(family, dividend[0], divisor[0]);
            this.emit(Action::Assign(temp, result));
        });
        self.when(is_long, |this| {
            let turns: NodeId = this.constant(Type::Int, 64 * count as i64);
            let (turns, top): (TempId, BlockId) = (this.variable(turns), this.start_loop());
            let doubled: Parts = this.shift_bits(Family::Shl, &limbs, zero, Count::Known(1));
            temps.iter().zip(doubled).rev().for_each(|(&temp, limb)| this.emit(Action::Assign(temp, limb)));
            let divisor: Parts = divisor.iter().copied().chain([zero]).collect();
            let fits: NodeId = this.wide_compare(Family::GeU, &limbs[count..], &divisor);
            this.when(fits, |this| {
                let rest: Parts = this.carry_chain(Family::Sub, &limbs[count..], &divisor);
                temps[count..].iter().zip(rest).for_each(|(&temp, limb)| this.emit(Action::Assign(temp, limb)));
                let marked: NodeId = this.with(Family::Or, limbs[0], 1);
                this.emit(Action::Assign(temps[0], marked));
            });
            let left: NodeId = this.read(turns);
            let fewer: NodeId = this.with(Family::Sub, left, 1);
            this.emit(Action::Assign(turns, fewer));
            let goes_on: NodeId = this.test(left);
            this.repeat(goes_on, top);
        });
        limbs[if wants_quotient { 0 } else { count }..][..count].into()
    }

    fn shift(&mut self, family: Family, value: &Int, count: &Int) -> Parts {
        let limbs: Parts = if family == Family::Shr { self.signed_limbs(value) } else { value.limbs.clone() };
        let mut limbs: Parts = self.hold_all(&limbs);
        let fill: NodeId = if family == Family::Shr {
            self.with(family, limbs[limbs.len() - 1], 63)
        } else {
            self.constant(Type::Int64, 0)
        };
        let fill: NodeId = self.hold(fill);
        let moved = |limbs: &Parts, by: usize| -> Parts {
            let from = |index: usize| if family == Family::Shl { index.wrapping_sub(by) } else { index + by };
            (0..limbs.len()).map(|index| limbs.get(from(index)).copied().unwrap_or(fill)).collect()
        };
        if let Some(count) = self.small(count) {
            return self.shift_bits(family, &moved(&limbs, count as usize / 64), fill, Count::Known(count % 64));
        }
        for by in (0..usize::BITS).map(|power| 1_usize << power).take_while(|&by| by < value.limbs.len()) {
            let bit: NodeId = self.with(Family::And, count.limbs[0], 64 * by as i64);
            let is_set: NodeId = self.test(bit);
            let chosen: Parts = self.choose(is_set, &moved(&limbs, by), &limbs);
            limbs = self.hold_all(&chosen);
        }
        self.shift_bits(family, &limbs, fill, Count::Computed(count.limbs[0]))
    }

    /// Shifts by a count modulo 64, with `fill` beyond the end.
    fn shift_bits(&mut self, family: Family, limbs: &[NodeId], fill: NodeId, count: Count) -> Parts {
        let (along, against): (Family, Family) =
            if family == Family::Shl { (Family::Shl, Family::ShrU) } else { (Family::ShrU, Family::Shl) };
        let limb = |index: usize| {
            let neighbour: usize = if family == Family::Shl { index.wrapping_sub(1) } else { index + 1 };
            let neighbour: NodeId = limbs.get(neighbour).copied().unwrap_or(fill);
            let (own, brought): (NodeId, NodeId) = match count {
                Count::Known(0) => return limbs[index],
                Count::Known(count) => {
                    (self.with(along, limbs[index], count), self.with(against, neighbour, 64 - count))
                }
                Count::Computed(count) => {
                    let (once, rest): (NodeId, NodeId) =
                        (self.with(against, neighbour, 1), self.unary(Family::Not, count));
                    (self.binary(along, limbs[index], count), self.binary(against, once, rest))
                }
            };
            self.binary(Family::Or, own, brought)
        };
        (0..limbs.len()).map(limb).collect()
    }

    /// The highest limbs that differ decide, or else the lowest.
    pub(super) fn wide_compare(&mut self, family: Family, left: &[NodeId], right: &[NodeId]) -> NodeId {
        use Family::*;
        if matches!(family, Eq | Ne) {
            let differences: Parts = left.iter().zip(right).map(|(&a, &b)| self.binary(Xor, a, b)).collect();
            let any: NodeId = differences[1..].iter().fold(differences[0], |all, &limb| self.binary(Or, all, limb));
            return self.with(family, any, 0);
        }
        let pairs: [(Family, Family); 4] = [(Lt, LtU), (Le, LeU), (Gt, GtU), (Ge, GeU)];
        let unsigned: Family = pairs.iter().find(|pair| pair.0 == family).map_or(family, |pair| pair.1);
        let lowest: NodeId = self.binary(unsigned, left[0], right[0]);
        let mut outcome: NodeId = self.flag(lowest);
        for index in 1..left.len() {
            let (a, b): (NodeId, NodeId) = (self.hold(left[index]), self.hold(right[index]));
            let own: NodeId = self.binary(if index + 1 == left.len() { family } else { unsigned }, a, b);
            let (own, is_same): (NodeId, NodeId) = (self.flag(own), self.binary(Eq, a, b));
            outcome = self.select(is_same, outcome, own);
            outcome = self.hold(outcome);
        }
        self.test(outcome)
    }
}

#[derive(Clone, Copy)]
enum Count {
    Known(u32),
    Computed(NodeId),
}
