//! Finds the few productions that may apply at a node, among many.
//!
//! Each production is filed under the rarest thing that it needs: a condition, or an item at some child. A node then
//! looks only under the things that it has.

use super::alphabet::{ConditionId, Letter};
use super::explore::Costs;
use super::normal::{ItemId, Production};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// So few productions are just tried in turn.
const FEW: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Nothing,
    Condition(ConditionId),
    Child(usize, ItemId),
}

pub struct Index {
    all: Vec<usize>,
    filed: FxHashMap<Need, Vec<usize>>,
}

impl Index {
    pub fn by_conditions(productions: &[Production]) -> Index {
        Index::new(productions, 0)
    }

    pub fn by_conditions_and_children(productions: &[Production]) -> Index {
        Index::new(productions, usize::MAX)
    }

    fn new(productions: &[Production], most_children: usize) -> Index {
        let mut index: Index = Index { all: (0..productions.len()).collect(), filed: FxHashMap::default() };
        if productions.len() <= FEW {
            return index;
        }
        let needs = |production: &Production| -> Vec<Need> {
            let children = production.children.iter().take(most_children).enumerate();
            let conditions = production.conditions.iter().map(|&id| Need::Condition(id));
            conditions.chain(children.map(|(position, &item)| Need::Child(position, item))).collect()
        };
        let mut counts: FxHashMap<Need, usize> = FxHashMap::default();
        productions.iter().flat_map(needs).for_each(|need| *counts.entry(need).or_default() += 1);
        for (number, production) in productions.iter().enumerate() {
            let rarest: Option<Need> = needs(production).into_iter().min_by_key(|need| counts[need]);
            index.filed.entry(rarest.unwrap_or(Need::Nothing)).or_default().push(number);
        }
        index
    }

    /// The numbers of all productions that apply, and perhaps of others, in rising order.
    pub fn candidates(&self, letter: &Letter, children: &[&Costs]) -> Cow<'_, [usize]> {
        let questions: usize = letter.holds.len() + children.iter().map(|costs| costs.len()).sum::<usize>();
        if self.all.len() <= questions.max(FEW) {
            return Cow::Borrowed(&self.all);
        }
        let conditions = letter.holds.iter().map(|&id| Need::Condition(id));
        let items = (children.iter().enumerate())
            .flat_map(|(position, costs)| costs.iter().map(move |&(item, _)| Need::Child(position, item)));
        let lists = conditions.chain(items).chain([Need::Nothing]).filter_map(|need| self.filed.get(&need));
        let mut numbers: Vec<usize> = lists.flatten().copied().collect();
        numbers.sort_unstable();
        numbers.dedup();
        Cow::Owned(numbers)
    }
}
