//! A grammar's trees, for proptest.

use super::grow::{Grower, optimistic};
use crate::check::complete::derives;
use crate::check::term::Term;
use crate::grammar::NonterminalId;
use crate::matcher::Matcher;
use crate::matcher::tree::Tree;
use crate::spec::interface::Spec;
use proptest::prelude::{BoxedStrategy, Strategy, any};
use std::cell::RefCell;

/// The most choices that shape one tree, and the most nodes that it has beyond those it needs.
const CHOICES: usize = 200;
const SPARE_NODES: usize = 40;

/// A proptest strategy for the trees that `goal` derives. It needs the cargo feature `proptest`.
///
/// Every rule can be drawn, and payloads lean toward the edges of the ranges that guards name. A leaf's
/// payload is an integer unless a guard asks for something else. Host predicates and costs are taken to
/// allow their rules. A tree shrinks to smaller trees of the same goal.
///
/// ```
/// use proptest::prelude::*;
/// use selgen::verify::{Verifier, interpreted, trees};
/// use selgen::{Engine, Spec, Tree};
///
/// let spec = Spec::parse("toy", "
///     op NUM/0 ADD/2
///     reg -> NUM                              cost 1
///     reg -> ADD(reg, reg)                    cost 1
///     reg -> ADD(reg, c:NUM) when c in 1..=8  cost 1
/// ")?;
/// let (verifier, matcher) = (Verifier::new(&spec), spec.matcher(Engine::Auto)?);
/// proptest!(|(tree in trees(&spec, spec.start()))| {
///     verifier.assert_optimal(&interpreted(&matcher, &tree), Tree::ROOT);
/// });
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
///
/// # Panics
/// If `goal` derives no tree, or the spec is over a limit.
#[track_caller]
pub fn trees(spec: &Spec, goal: NonterminalId) -> BoxedStrategy<Tree> {
    let optimistic: Matcher = optimistic(spec).unwrap_or_else(|errors| panic!("{errors}"));
    let (grower, spec): (RefCell<Grower>, Spec) = (RefCell::new(Grower::new(&optimistic)), spec.clone());
    assert!(grower.borrow().has_trees(goal.into()), "`{}` derives no tree", spec.nonterminal_name(goal));
    let grow = move |(spare, choices): (usize, Vec<u16>)| {
        let mut choices = choices.into_iter();
        let next: &mut dyn FnMut() -> u16 = &mut || choices.next().unwrap_or(0);
        let term: Term = grower.borrow_mut().grow(&optimistic.plan().forms, (goal.into(), None), spare, next)?;
        derives(&optimistic, &term, goal).then(|| term.tree(&spec))
    };
    let choices = (0..=SPARE_NODES, proptest::collection::vec(any::<u16>(), 0..=CHOICES));
    choices.prop_filter_map("no payloads were found for a guard", grow).boxed()
}
