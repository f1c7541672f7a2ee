//! A tree that is being made up, and how to bend it so that a rule's tests pass or fail.

use super::alphabet::{Alphabet, Letter};
use super::bdd::{Set, Value};
use super::bit_blast;
use super::normal::Test;
use crate::grammar::{Forms, Grammar, Guard, OpId, PathId, Slot, Valuation};
use crate::matcher::Ir;
use crate::matcher::tree::Tree;
use crate::runtime::host::Payload;
use crate::spec::interface::Spec;
use indexmap::IndexSet;
use std::ops::Range;

/// How many values are tried one by one for a guard that has no circuit.
const TRIED: usize = 600;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: OpId,
    pub arity: usize,
    /// The payload, then the operator's attributes.
    pub values: Vec<Value>,
}

/// Its nodes are in prefix order, and so have the numbers that they will have in a [`Tree`].
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Term(pub Vec<Node>);

impl Node {
    pub fn new(op: OpId, arity: usize, letter: &Letter) -> Node {
        Node { op, arity, values: letter.values.clone() }
    }
}

impl Term {
    /// A copy of `tree`, with its symbols numbered.
    pub fn of(grammar: &Grammar, tree: &Tree) -> Term {
        let mut symbols: IndexSet<Payload<'_>> = IndexSet::new();
        let node = |node: usize| {
            let payload: Value = match tree.payload(node) {
                Payload::None => Value::Absent,
                Payload::Int(value) => Value::Integer(value),
                symbol => Value::Symbol(symbols.insert_full(symbol).0 as u32),
            };
            let attributes = grammar.operators[tree.operator(node)].attributes.iter();
            let attributes =
                attributes.map(|&id| tree.integer(node, Slot::Attribute(id)).map_or(Value::Absent, Value::Integer));
            let values: Vec<Value> = std::iter::once(payload).chain(attributes).collect();
            Node { op: tree.operator(node), arity: tree.children(node).count(), values }
        };
        Term((0..tree.node_count()).map(node).collect())
    }

    pub fn tree(&self, spec: &Spec) -> Tree {
        let mut tree: Tree = Tree::empty(spec);
        // Each open node, with how many of its children are still to come.
        let mut open: Vec<(usize, usize)> = Vec::new();
        for node in &self.0 {
            let index: usize = match node.values[0] {
                Value::Absent => tree.open(node.op, Payload::None),
                Value::Integer(value) => tree.open(node.op, Payload::Int(value)),
                Value::Symbol(number @ 0..3) => tree.open(node.op, Payload::Symbol(["x", "y", "z"][number as usize])),
                Value::Symbol(number) => tree.open(node.op, Payload::Symbol(&format!("s{number}"))),
            };
            for (&id, &value) in spec.grammar().operators[node.op].attributes.iter().zip(&node.values[1..]) {
                if let Value::Integer(value) = value {
                    tree.set_attribute(id, value);
                }
            }
            open.push((index, node.arity));
            while let Some((done, _)) = open.pop_if(|(_, left)| *left == 0) {
                tree.close(done);
                open.last_mut().into_iter().for_each(|(_, left)| *left -= 1);
            }
        }
        tree
    }

    pub fn subtree(&self, node: usize) -> Range<usize> {
        let (mut end, mut missing): (usize, usize) = (node, 1);
        while missing > 0 {
            missing = missing + self.0[end].arity - 1;
            end += 1;
        }
        node..end
    }

    /// Puts `nodes` in place of the subtree at `node`.
    pub fn replace(&mut self, node: usize, nodes: Vec<Node>) {
        self.0.splice(self.subtree(node), nodes);
    }

    /// Fewest nodes, then values nearest zero.
    pub fn weight(&self) -> (usize, u128) {
        let values = self.0.iter().flat_map(|node| &node.values).filter(|value| **value != Value::Absent);
        (self.0.len(), values.map(|value| value.distance()).sum())
    }

    fn descend(&self, root: usize, path: &[u16]) -> Option<usize> {
        path.iter().try_fold(root, |node, &position| {
            let child = || (0..position).fold(node + 1, |child, _| self.subtree(child).end);
            (usize::from(position) < self.0[node].arity).then(child)
        })
    }
}

/// Changes a draft below one node, within the classes of its values, so that tests made there come out as
/// wished. It does its best and promises nothing: whoever needs to know asks a matcher afterwards.
pub struct Fitter<'a> {
    pub term: &'a mut Term,
    pub root: usize,
    pub forms: &'a Forms,
    pub alphabet: &'a mut Alphabet,
}

/// A guard's values, and what they are in one trial.
pub struct Trial<'a>(pub &'a [(usize, Slot)], pub &'a [Value]);

impl Trial<'_> {
    fn value(&self, node: usize, slot: Slot) -> Option<Value> {
        self.0.iter().position(|&known| known == (node, slot)).map(|place| self.1[place])
    }
}

impl Valuation for Trial<'_> {
    fn integer(&self, node: usize, slot: Slot) -> Option<i64> {
        if let Value::Integer(value) = self.value(node, slot)? { Some(value) } else { None }
    }

    fn is_symbol(&self, node: usize) -> bool {
        matches!(self.value(node, Slot::Payload), Some(Value::Symbol(_)))
    }
}

impl Fitter<'_> {
    /// Each test comes with whether it should pass.
    pub fn fit(&mut self, wishes: &[(&Test, bool)]) {
        let lies_on_tree = |((guard, _), _): &(&Test, bool)| guard.nodes().iter().all(|&path| self.at(path).is_some());
        let wishes: Vec<(&Test, bool)> = wishes.iter().copied().filter(lies_on_tree).collect();
        let sums: Vec<(&Test, bool)> =
            wishes.iter().copied().filter(|((guard, _), _)| bit_blast::values(guard).is_some()).collect();
        if !sums.is_empty() {
            self.fit_values(&sums);
        }
        for ((guard, wanted), passes) in wishes {
            if let Guard::Equal(first, second) = guard {
                self.fit_subtrees(*first, *second, *wanted == passes);
            }
        }
    }

    fn at(&self, path: usize) -> Option<usize> {
        self.term.descend(self.root, self.forms.path(PathId::new(path)))
    }

    fn fit_subtrees(&mut self, first: usize, second: usize, equal: bool) -> Option<()> {
        let (first, second): (Range<usize>, Range<usize>) =
            (self.term.subtree(self.at(first)?), self.term.subtree(self.at(second)?));
        if equal {
            self.term.replace(second.start, self.term.0[first].to_vec());
        } else if self.term.0[first] == self.term.0[second.clone()] {
            second.rev().find_map(|index| {
                let node: &mut Node = &mut self.term.0[index];
                let class: Set = self.alphabet.class_of(node.op, 0, node.values[0]);
                let other = self.alphabet.members(class, 2).into_iter().find(|&other| other != node.values[0]);
                other.map(|other| node.values[0] = other)
            });
        }
        Some(())
    }

    fn fit_values(&mut self, wishes: &[(&Test, bool)]) -> Option<()> {
        let values: Vec<(usize, Slot)> =
            bit_blast::values(&Guard::And(wishes.iter().map(|((guard, _), _)| guard.clone()).collect()))?;
        let place = |&(path, slot): &(usize, Slot)| {
            let node: usize = self.at(path)?;
            Some((node, self.alphabet.dimension(self.term.0[node].op, slot)?))
        };
        let places: Vec<(usize, usize)> = values.iter().map(place).collect::<Option<_>>()?;
        let current: Vec<Value> = places.iter().map(|&(node, index)| self.term.0[node].values[index]).collect();
        let suits = |tried: &[Value]| {
            let trial: Trial<'_> = Trial(&values, tried);
            wishes.iter().all(|((guard, wanted), passes)| (guard.evaluate(&trial) == Some(*wanted)) == *passes)
        };
        (!suits(&current)).then_some(())?;
        let class = |(&(node, index), &value): (&(usize, usize), &Value)| {
            self.alphabet.class_of(self.term.0[node].op, index, value)
        };
        let classes: Vec<Set> = places.iter().zip(&current).map(class).collect();
        let found: Vec<Value> = match self.solutions(wishes, &values, &classes) {
            Some(solutions) => self.alphabet.sets.nearest(solutions, values.len())?,
            None => {
                // With several values, each gets a share of the trials.
                let each: usize = (TRIED as f64).powf(1.0 / values.len() as f64).max(2.0) as usize;
                let members: Vec<Vec<Value>> =
                    classes.iter().map(|&class| self.alphabet.members(class, each)).collect();
                let trial = |mut number: usize| {
                    let digit = |members: &Vec<Value>| {
                        let value: Value = members[number % members.len()];
                        number /= members.len();
                        value
                    };
                    members.iter().map(digit).collect::<Vec<Value>>()
                };
                members.iter().all(|members| !members.is_empty()).then_some(())?;
                (0..TRIED).map(trial).find(|tried| suits(tried))?
            }
        };
        places.into_iter().zip(found).for_each(|((node, index), value)| self.term.0[node].values[index] = value);
        Some(())
    }

    fn solutions(&mut self, wishes: &[(&Test, bool)], values: &[(usize, Slot)], classes: &[Set]) -> Option<Set> {
        let passing = |((guard, wanted), _): &(&Test, bool)| Some(self.alphabet.truth(guard, values)?.is(*wanted));
        let passing: Vec<Set> = wishes.iter().map(passing).collect::<Option<_>>()?;
        self.alphabet.attempt(|sets| {
            let mut all: Set = Set::FULL;
            for (place, &class) in classes.iter().enumerate() {
                let moved: Set = sets.moved(class, place);
                all = sets.and(all, moved);
            }
            for (&set, &(_, passes)) in passing.iter().zip(wishes) {
                all = if passes { sets.and(all, set) } else { sets.without(all, set) };
            }
            Some(all)
        })
    }
}
