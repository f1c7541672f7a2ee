//! Finds the few productions that may apply at a node, among many.
//!
//! Each production is filed under the rarest thing that it needs: a condition, an item at some child, or a test. A node
//! then looks only under the things that it has.

use super::alphabet::{ConditionId, Letter};
use super::explore::Costs;
use super::normal::{ItemId, Production, TestId};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// So few productions are just tried in turn.
const FEW: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Nothing,
    Condition(ConditionId),
    Child(usize, ItemId),
    Test(TestId),
}

type Filing = FxHashMap<Need, Vec<usize>>;

pub struct Index {
    all: Vec<usize>,
    filed: Filing,
    /// The same with tests among the needs, if there are any.
    filed_with_tests: Option<Filing>,
}

impl Index {
    pub fn by_conditions(productions: &[Production]) -> Index {
        Index::new(productions, 0)
    }

    pub fn by_conditions_and_children(productions: &[Production]) -> Index {
        Index::new(productions, usize::MAX)
    }

    fn new(productions: &[Production], most_children: usize) -> Index {
        let mut index: Index =
            Index { all: (0..productions.len()).collect(), filed: Filing::default(), filed_with_tests: None };
        if productions.len() <= FEW {
            return index;
        }
        let needs = |production: &Production| -> Vec<Need> {
            let children = production.children.iter().take(most_children).enumerate();
            let conditions = production.conditions.iter().map(|&id| Need::Condition(id));
            conditions.chain(children.map(|(position, &item)| Need::Child(position, item))).collect()
        };
        index.filed = file(productions, needs);
        if productions.iter().any(|each| !each.tests.is_empty()) {
            let with_tests =
                |each: &Production| each.tests.iter().map(|&id| Need::Test(id)).chain(needs(each)).collect();
            index.filed_with_tests = Some(file(productions, with_tests));
        }
        index
    }

    /// The numbers of all productions that apply, and perhaps of others, in rising order.
    pub fn candidates(&self, letter: &Letter, children: &[&Costs]) -> Cow<'_, [usize]> {
        self.candidates_passing(letter, children, None)
    }

    /// The same, if no tests pass but the given ones.
    pub fn candidates_passing(
        &self,
        letter: &Letter,
        children: &[&Costs],
        passing: Option<&[TestId]>,
    ) -> Cow<'_, [usize]> {
        let (filed, tests): (&Filing, &[TestId]) =
            self.filed_with_tests.as_ref().zip(passing).unwrap_or((&self.filed, &[]));
        let questions: usize =
            letter.holds.len() + tests.len() + children.iter().map(|costs| costs.len()).sum::<usize>();
        if self.all.len() <= questions.max(FEW) {
            return Cow::Borrowed(&self.all);
        }
        let conditions =
            letter.holds.iter().map(|&id| Need::Condition(id)).chain(tests.iter().map(|&id| Need::Test(id)));
        let items = (children.iter().enumerate())
            .flat_map(|(position, costs)| costs.iter().map(move |&(item, _)| Need::Child(position, item)));
        let lists = conditions.chain(items).chain([Need::Nothing]).filter_map(|need| filed.get(&need));
        let mut numbers: Vec<usize> = lists.flatten().copied().collect();
        numbers.sort_unstable();
        numbers.dedup();
        Cow::Owned(numbers)
    }
}

fn file(productions: &[Production], needs: impl Fn(&Production) -> Vec<Need>) -> Filing {
    let mut counts: FxHashMap<Need, usize> = FxHashMap::default();
    productions.iter().flat_map(&needs).for_each(|need| *counts.entry(need).or_default() += 1);
    let mut filed: Filing = Filing::default();
    for (number, production) in productions.iter().enumerate() {
        let rarest: Option<Need> = needs(production).into_iter().min_by_key(|need| counts[need]);
        filed.entry(rarest.unwrap_or(Need::Nothing)).or_default().push(number);
    }
    filed
}
