//! How often each rule was used.

use crate::target::description::Description;
use std::cmp::Reverse;
use std::fmt;

/// How often each rule of a target's spec was in the covers of one program. It displays as a table, with the most
/// used rule first and those that were never used last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stats {
    spec: String,
    rules: Vec<RuleUse>,
}

/// One rule in [`Stats`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleUse {
    /// Its place in the spec, from 1, with families expanded.
    pub number: u32,
    /// The line where it starts.
    pub line: u32,
    /// Its name, or else its left side and its pattern.
    pub title: String,
    /// How often it was used.
    pub count: u64,
}

impl Stats {
    pub(crate) fn new(description: &Description, uses: &[u64]) -> Stats {
        let rules = (1..).zip(&description.rules).zip(uses);
        let rules =
            rules.map(|((number, rule), &count)| RuleUse { number, line: rule.line, title: rule.title.clone(), count });
        Stats { spec: description.name.clone(), rules: rules.collect() }
    }

    /// Every rule, in the order of the spec.
    pub fn rules(&self) -> &[RuleUse] {
        &self.rules
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut fired, never): (Vec<&RuleUse>, Vec<&RuleUse>) = self.rules.iter().partition(|rule| rule.count > 0);
        fired.sort_by_key(|rule| Reverse(rule.count));
        let table = |f: &mut fmt::Formatter<'_>, rules: &[&RuleUse]| {
            if !rules.is_empty() {
                writeln!(f, "{:>9}  {:>5}  {:>5}", "times", "rule", "line")?;
            }
            rules.iter().try_for_each(|it| writeln!(f, "{:9}  {:5}  {:5}  {}", it.count, it.number, it.line, it.title))
        };
        writeln!(f, "{} of the {} rules of {} fired", fired.len(), self.rules.len(), self.spec)?;
        table(f, &fired)?;
        writeln!(f, "\n{} never fired", never.len())?;
        table(f, &never)
    }
}
