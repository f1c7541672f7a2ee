//! Circuits and classes, against evaluating the guard on one value after another.

use super::*;
use crate::check::bdd::Value;
use crate::grammar::{Intervals, Valuation};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

impl Valuation for Value {
    fn integer(&self, _node: usize, _slot: Slot) -> Option<i64> {
        if let Value::Integer(value) = self { Some(*value) } else { None }
    }

    fn is_symbol(&self, _node: usize) -> bool {
        matches!(self, Value::Symbol(_))
    }
}

fn expression() -> impl Strategy<Value = Expr> {
    use Binary::*;
    let unary = || {
        prop::sample::select(vec![
            Unary::Negate,
            Unary::Complement,
            Unary::Abs,
            Unary::Log2,
            Unary::Popcount,
            Unary::Ctz,
        ])
    };
    let all = [Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, And, Or, Xor, SignExtend, ZeroExtend];
    // A few bits keep even a product of two values small.
    let narrow = Expr::Binary(SignExtend, Expr::Value(0, Slot::Payload).into(), Expr::Integer(5).into());
    let leaf = prop_oneof![1 => Just(Expr::Value(0, Slot::Payload)), 3 => Just(narrow), 3 => (-4..9_i128).prop_map(Expr::Integer)];
    leaf.prop_recursive(2, 6, 2, move |inner| {
        prop_oneof![
            1 => (unary(), inner.clone()).prop_map(|(op, a)| Expr::Unary(op, a.into())),
            4 => (prop::sample::select(all.to_vec()), inner.clone(), inner).prop_map(|(op, a, b)| Expr::Binary(op, a.into(), b.into())),
        ]
    })
}

fn guard() -> impl Strategy<Value = Guard> {
    let atom = prop_oneof![
        4 => (expression(), -6..6_i128, 0..6_i128).prop_map(|(expr, low, more)| Guard::In(expr, Intervals::new([(low, low + more)]))),
        2 => (expression(), -6..6_i128).prop_map(|(expr, low)| Guard::In(expr, Intervals::new([(low, i128::MAX)]))),
        2 => (expression(), expression(), any::<bool>()).prop_map(|(a, b, is_equal)| {
            let set = if is_equal { Intervals::new([(0, 0)]) } else { Intervals::new([(i128::MIN, -1), (1, i128::MAX)]) };
            Guard::In(Expr::Binary(Binary::Subtract, a.into(), b.into()), set)
        }),
        2 => (expression(), 1..13_i128).prop_map(|(expr, of)| Guard::Multiple(expr, of)),
        1 => prop::sample::select(vec![Guard::IsSymbol(0), Guard::IsInteger(0), Guard::Constant(None)]),
    ];
    atom.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|guard| Guard::Not(guard.into())),
            prop::collection::vec(inner.clone(), 2).prop_map(Guard::And),
            prop::collection::vec(inner, 2).prop_map(Guard::Or),
        ]
    })
}

/// Nearest to zero first.
fn samples() -> impl Iterator<Item = Value> {
    let far = [1 << 40, -(1 << 40) - 1, i64::MAX - 1, i64::MAX, i64::MIN + 1, i64::MIN];
    (0..70).flat_map(|value| [value, -value]).chain(far).map(Value::Integer).chain([Value::Symbol(0), Value::Absent])
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_circuit_has_just_the_values_that_make_its_guard_true(guard in guard()) {
        let mut sets = Sets::default();
        let (truth, _) = sets.attempt(30_000, |sets| BitBlaster { sets, values: &[(0, Slot::Payload)] }.truth(&guard));
        prop_assume!(truth.is_some());
        let Truth { yes, no } = truth.unwrap();
        let (classes, ranges) = (sets.classes(Set::FULL, &[yes, no]).unwrap(), sets.ranges(yes, 20));
        for value in samples() {
            let answer = guard.evaluate(&value);
            prop_assert_eq!([yes, no].map(|set| sets.contains(set, value)), [answer == Some(true), answer == Some(false)], "{:?}", value);
            let class = classes.iter().find(|class| guard.evaluate(&class.nearest) == answer).unwrap();
            prop_assert!(class.nearest.distance() <= value.distance());
            if let (Some(ranges), Value::Integer(number)) = (&ranges, value) {
                prop_assert_eq!(ranges.iter().any(|&(low, high)| (low..=high).contains(&number)), answer == Some(true));
            }
        }
        let nearest = classes.iter().find(|class| class.within == [0]).map(|class| vec![class.nearest]);
        prop_assert_eq!(sets.nearest(yes, 1), nearest);
    }
}

fn sum() -> impl Strategy<Value = Expr> {
    let constant = prop_oneof![-9..9_i128, Just(1 << 63), Just(1 << 64)].prop_map(Expr::Integer);
    let leaf = prop_oneof![3 => (0..3_usize).prop_map(|node| Expr::Value(node, Slot::Payload)), 1 => constant];
    let operator = || prop::sample::select(vec![Binary::Add, Binary::Subtract]);
    let part = leaf.prop_recursive(2, 4, 2, move |inner| {
        prop_oneof![
            1 => inner.clone().prop_map(|a| Expr::Unary(Unary::Negate, a.into())),
            3 => (operator(), inner.clone(), inner).prop_map(|(op, a, b)| Expr::Binary(op, a.into(), b.into())),
        ]
    });
    (operator(), part.clone(), part).prop_map(|(op, a, b)| Expr::Binary(op, a.into(), b.into()))
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_sum_has_the_diagram_that_adders_give(expr in sum(), low in -6..6_i128, more in 0..6_i128) {
        let values = [0, 1, 2].map(|node| (node, Slot::Payload));
        let sum = Sum::of(&expr, &values);
        prop_assume!(sum.is_some());
        let (sum, mut sets) = (sum.unwrap(), Sets::default());
        for ranges in [&[(low, low + more)][..], &[(i128::MIN, low), (1 << 63, i128::MAX)]] {
            let by_adders = BitBlaster { sets: &mut sets, values: &values }.membership(&expr, ranges).unwrap();
            prop_assert_eq!(sum.membership(&mut sets, ranges), by_adders);
        }
    }
}

#[test]
fn a_sum_takes_few_steps_for_each_bit() {
    let values = [0, 1].map(|node| (node, Slot::Payload));
    let [a, b] = values.map(|(node, slot)| Expr::Value(node, slot));
    let offset = Expr::Binary(Binary::Add, b.into(), Expr::Integer(1000).into());
    let guard = Guard::In(Expr::Binary(Binary::Subtract, a.into(), offset.into()), Intervals::new([(i128::MIN, -1)]));
    let (truth, _) = Sets::default().attempt(1_500, |sets| BitBlaster { sets, values: &values }.truth(&guard));
    assert!(truth.is_some());
}
