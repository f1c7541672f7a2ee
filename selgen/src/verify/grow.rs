//! Grows a grammar's trees from a stream of choices. Smaller choices give smaller trees and values, so
//! whoever shrinks the stream shrinks the tree.

use crate::check::alphabet::{Alphabet, WASTED_STEPS};
use crate::check::bdd::{Set, Value};
use crate::check::complete;
use crate::check::fit::Fitter;
use crate::check::host::agreeing;
use crate::check::normal::{ItemId, Normal, Production, Test, TestId};
use crate::check::term::{Node, Term};
use crate::grammar::{Cost, FormId, Forms, Grammar, OpId};
use crate::matcher::Matcher;
use crate::spec::interface::Spec;
use selgen_source::ids::Table;
use selgen_source::{Diagnostics, Random};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// No tree with more nodes than this is grown, even if there is no smaller one.
const NODES: usize = 100_000;

/// One way to derive an item.
struct Branch {
    op: OpId,
    form: Option<FormId>,
    children: Vec<ItemId>,
    tests: Vec<TestId>,
    letters: Vec<usize>,
    /// The nodes of its smallest tree.
    size: usize,
}

pub struct Grower {
    pub alphabet: Alphabet,
    pub normal: Normal,
    branches: Vec<Branch>,
    /// Each item's branches that have a tree, the smallest first.
    ways: Table<ItemId, Vec<usize>>,
    /// What derives the members of each operator's list.
    lists: Table<OpId, Option<ItemId>>,
}

/// The stream of choices.
pub type Choices<'a> = &'a mut dyn FnMut() -> u16;

fn below(choices: Choices<'_>, count: usize) -> usize {
    (usize::from(choices()) * count) >> 16
}

pub fn random_choice(random: &mut Random) -> u16 {
    (random.bits() >> 48) as u16
}

/// A matcher for which every host predicate holds and every rule is free, so that it knows what a tree can be.
pub fn optimistic(spec: &Spec) -> Result<Matcher, Diagnostics> {
    let mut optimistic: Grammar = Grammar::clone(spec.grammar());
    for rule in optimistic.rules.iter_mut() {
        rule.guard = rule.guard.as_ref().map(|guard| agreeing(guard, true));
        rule.cost = Cost::Fixed(0);
    }
    complete::matcher(optimistic)
}

impl Grower {
    pub fn new(matcher: &Matcher) -> Grower {
        let (grammar, forms): (&Grammar, &Forms) = (&matcher.plan().grammar, &matcher.plan().forms);
        let (alphabet, normal, _) =
            Alphabet::new(grammar, WASTED_STEPS).build(grammar, |alphabet| Normal::new(grammar, forms, alphabet));
        let mut branches: Vec<Branch> = Vec::new();
        let mut results: Vec<Vec<ItemId>> = Vec::new();
        let mut users: Table<ItemId, Vec<usize>> = normal.chains_from.map(|_| Vec::new());
        for shape in normal.shapes(&alphabet) {
            let Production { form, children, tests, .. } = shape.production.clone();
            children.iter().for_each(|&child| users[child].push(branches.len()));
            let is_integer =
                |&letter: &usize| matches!(alphabet.letters[shape.op][letter].values[0], Value::Integer(_));
            let integers: Vec<usize> = shape.letters.iter().copied().filter(is_integer).collect();
            let letters: Vec<usize> = if integers.is_empty() { shape.letters } else { integers };
            branches.push(Branch { op: shape.op, form, children, tests, letters, size: 1 });
            results.push(shape.items);
        }
        let mut missing: Vec<usize> = branches.iter().map(|branch| branch.children.len()).collect();
        let leaves = (0..branches.len()).filter(|&index| missing[index] == 0);
        let mut ready: BinaryHeap<Reverse<(usize, usize)>> = leaves.map(|index| Reverse((1, index))).collect();
        let mut ways: Table<ItemId, Vec<usize>> = users.map(|_| Vec::new());
        while let Some(Reverse((size @ ..=NODES, index))) = ready.pop() {
            for &item in &results[index] {
                ways[item].push(index);
                for user in std::mem::take(&mut users[item]) {
                    branches[user].size += size;
                    missing[user] -= 1;
                    ready.extend((missing[user] == 0).then_some(Reverse((branches[user].size, user))));
                }
            }
        }
        Grower { alphabet, normal, branches, ways, lists: grammar.operators.map(|op| op.list.map(ItemId::from)) }
    }

    pub fn has_trees(&self, item: ItemId) -> bool {
        !self.ways[item].is_empty()
    }

    /// A tree of `item` with up to `spare` nodes more than it must have, whose root has `form` if one is given.
    ///
    /// Host predicates are taken to hold. Other tests are made to pass where that can be done.
    pub fn grow(
        &mut self,
        forms: &Forms,
        (item, form): (ItemId, Option<FormId>),
        spare: usize,
        choices: Choices<'_>,
    ) -> Option<Term> {
        let mut term: Term = Term::default();
        let mut tested: Vec<(usize, usize)> = Vec::new();
        let mut pending: Vec<(ItemId, Option<FormId>, usize)> = vec![(item, form, spare)];
        while let Some((item, form, spare)) = pending.pop() {
            let of_form = |&index: &usize| self.branches[index].form == form;
            let wanted: Option<Vec<usize>> = form.map(|_| self.ways[item].iter().copied().filter(of_form).collect());
            let ways: &[usize] = wanted.as_ref().unwrap_or(&self.ways[item]);
            let most: usize = self.branches[*ways.first()?].size + spare;
            let index: usize = ways[below(choices, ways.partition_point(|&index| self.branches[index].size <= most))];
            let branch: &Branch = &self.branches[index];
            let mut spare: usize = most - branch.size;
            let mut members: usize = 0;
            while let Some(item) = self.lists[branch.op]
                && let Some(left) =
                    self.ways[item].first().and_then(|&least| spare.checked_sub(self.branches[least].size))
                && below(choices, 4) > 0
            {
                let share: usize = below(choices, left / 2 + 1);
                pending.push((item, None, share));
                (spare, members) = (left - share, members + 1);
            }
            for (position, &child) in branch.children.iter().enumerate().rev() {
                let share: usize = if position == 0 { spare } else { below(choices, spare + 1) };
                pending.push((child, None, share));
                spare -= share;
            }
            let letter = &self.alphabet.letters[branch.op][branch.letters[below(choices, branch.letters.len())]];
            let mut node: Node = Node::new(branch.op, branch.children.len() + members, letter);
            vary(&mut self.alphabet, &mut node, choices);
            tested.extend((!branch.tests.is_empty()).then_some((term.0.len(), index)));
            term.0.push(node);
        }
        for (root, index) in tested.into_iter().rev() {
            let tests = self.branches[index].tests.iter().map(|id| (&self.normal.tests[id.index()], true));
            let wishes: Vec<(&Test, bool)> = tests.collect();
            Fitter { term: &mut term, root, forms, alphabet: &mut self.alphabet }.fit(&wishes);
        }
        Some(term)
    }
}

/// Moves each value within its class, often to an edge. An inner node whose payload nothing watches has none.
fn vary(alphabet: &mut Alphabet, node: &mut Node, choices: Choices<'_>) {
    for dimension in usize::from(node.arity > 0 && alphabet.watchers(node.op, 0).is_empty())..node.values.len() {
        let wish: i64 = match below(choices, 8) {
            0 | 1 => 0,
            2 => -1,
            3 | 4 => below(choices, 16) as i64,
            5 => i64::from(choices() as i16),
            6 => ((0..4).fold(0, |bits, _| bits << 16 | i64::from(choices()))) >> below(choices, 64),
            _ => [i64::MAX, i64::MIN][below(choices, 2)],
        };
        let class: Set = alphabet.class_of(node.op, dimension, node.values[dimension]);
        node.values[dimension] = match alphabet.sets.pick(class, &[wish]).as_deref() {
            Some([Value::Symbol(_)]) => Value::Symbol(wish.rem_euclid(3) as u32),
            Some(&[value]) => value,
            _ => node.values[dimension],
        };
    }
}
