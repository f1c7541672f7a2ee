//! Changes a term's values and subtrees, so that the tests of rules pass or fail as wanted.

use super::alphabet::Alphabet;
use super::bdd::{Set, Value};
use super::bit_blast;
use super::normal::Test;
use super::term::Term;
use crate::grammar::{Forms, Guard, PathId, Slot, Valuation};
use std::ops::Range;

/// How many values are tried one by one for a guard that has no circuit.
const TRIED: usize = 600;

/// Changes a term below one node, within the classes of its values, so that tests made there come out as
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
            for node in self.term.0[second].iter_mut().rev() {
                let class: Set = self.alphabet.class_of(node.op, 0, node.values[0]);
                if let Some(other) = self.alphabet.members(class, 2).into_iter().find(|&other| other != node.values[0])
                {
                    node.values[0] = other;
                    break;
                }
            }
        }
        Some(())
    }

    /// Solves for the values exactly if the tests have circuits, and otherwise tries some. `None` is giving up.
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
        if suits(&current) {
            return Some(());
        }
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
                if members.iter().any(Vec::is_empty) {
                    return None;
                }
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
