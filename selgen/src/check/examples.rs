//! Shows most rules to win in linear time, by trying each on one tree that is made for it.
//!
//! Each item gets two *examples*: the first leaf and the first larger tree that are found to derive it. A production is
//! tried on its children's examples, with a letter that meets its conditions, and with only its own tests passing. A
//! general rule often loses to a special one on leaves, so it is tried once more on the larger trees. If it does not win
//! there either, nothing follows.

use super::alphabet::{Alphabet, ConditionId};
use super::explore::{Costs, Labeller, Scope, normalise};
use super::normal::{ItemId, Normal, Production, TestId};
use crate::grammar::{FormId, OpId};
use rustc_hash::FxHashSet;
use selgen_source::ids::Table;
use std::collections::VecDeque;

/// How many letters a production is tried with.
const LETTERS: usize = 4;

/// A node over other examples, and the conditions and tests that it was made to meet.
#[derive(Clone)]
struct Root {
    op: OpId,
    children: Vec<usize>,
    conditions: Vec<ConditionId>,
    tests: Vec<TestId>,
}

struct Example {
    root: Root,
    costs: Costs,
    nodes: usize,
}

struct Trials<'a> {
    alphabet: &'a Alphabet,
    labeller: Labeller<'a>,
    most_nodes: usize,
    examples: Vec<Example>,
    /// The leaf, and the larger tree.
    examples_of: Table<ItemId, [Option<usize>; 2]>,
    /// The items that have an example which their users have not heard of.
    fresh: Vec<ItemId>,
    winners: FxHashSet<FormId>,
}

/// Some forms that win on a tree of at most `most_nodes`.
pub fn winners(normal: &Normal, alphabet: &Alphabet, most_steps: usize, most_nodes: usize) -> FxHashSet<FormId> {
    let productions: Vec<&Production> = normal.productions().collect();
    let mut missing: Vec<usize> = productions.iter().map(|each| each.children.len()).collect();
    let mut users: Table<ItemId, Vec<usize>> = normal.chains_from.map(|_| Vec::new());
    for (number, production) in productions.iter().enumerate() {
        production.children.iter().for_each(|&item| users[item].push(number));
    }
    let (labeller, examples_of) = (Labeller::new(normal), users.map(|_| [None; 2]));
    let (examples, fresh, winners) = Default::default();
    let mut trials: Trials<'_> = Trials { alphabet, labeller, most_nodes, examples, examples_of, fresh, winners };
    let mut ready: VecDeque<usize> = (0..productions.len()).filter(|&number| missing[number] == 0).collect();
    let mut retries: VecDeque<usize> = VecDeque::new();
    while trials.labeller.steps <= most_steps {
        if let Some(number) = ready.pop_front() {
            trials.attempt(productions[number], |[leaf, larger]| leaf.or(larger));
            retries.push_back(number);
        } else if let Some(number) = retries.pop_front() {
            trials.attempt(productions[number], |[leaf, larger]| larger.or(leaf));
        } else {
            break;
        }
        for &user in trials.fresh.drain(..).flat_map(|item| &users[item]) {
            missing[user] -= 1;
            if missing[user] == 0 {
                ready.push_back(user);
            }
        }
    }
    trials.winners
}

impl Trials<'_> {
    fn attempt(&mut self, production: &Production, pick: fn([Option<usize>; 2]) -> Option<usize>) {
        let children: Vec<usize> =
            production.children.iter().filter_map(|&item| pick(self.examples_of[item])).collect();
        let mut root: Root = match production.op {
            Some(op) => Root { op, children, conditions: Vec::new(), tests: Vec::new() },
            None => self.examples[children[0]].root.clone(),
        };
        root.conditions.extend(&production.conditions);
        root.tests.extend(&production.tests);
        self.labeller.steps += root.children.len() + root.conditions.len() + root.tests.len();
        let nodes: usize = 1 + root.children.iter().map(|&child| self.examples[child].nodes).sum::<usize>();
        if nodes > self.most_nodes {
            return;
        }
        for number in self.alphabet.meeting(root.op, &root.conditions).take(LETTERS) {
            // Only a new example needs the costs of all items.
            let only: Option<ItemId> = self.examples_of[production.lhs][usize::from(nodes > 1)].map(|_| production.lhs);
            if only.is_some() && production.form.is_none_or(|form| self.winners.contains(&form)) {
                return;
            }
            let costs: Vec<&Costs> = root.children.iter().map(|&child| &self.examples[child].costs).collect();
            let usable = |other: &Production| other.tests.iter().all(|test| root.tests.contains(test));
            let scope: Scope<'_> = Scope { passing: Some(&root.tests), only };
            self.labeller.label(root.op, &self.alphabet.letters[root.op][number], &costs, scope, &usable);
            match only {
                Some(item) => self.winners.extend(self.labeller.best[item].and_then(|(_, winner)| winner?.form)),
                None => self.keep(&root, nodes),
            }
        }
    }

    /// Makes the last node the example of each item that it derives and that has none of its kind.
    fn keep(&mut self, root: &Root, nodes: usize) {
        self.winners.extend(self.labeller.winners().filter_map(|winner| winner.form));
        for &item in &self.labeller.derived {
            if self.examples_of[item] == [None; 2] {
                self.fresh.push(item);
            }
            self.examples_of[item][usize::from(nodes > 1)].get_or_insert(self.examples.len());
        }
        let mut costs: Costs = self.labeller.costs();
        normalise(&mut costs);
        self.examples.push(Example { root: root.clone(), costs, nodes });
    }
}
