//! Where single rules stand against the others: the smallest tree on which each wins, or what always beats it.

use super::alphabet::{Alphabet, WASTED_STEPS};
use super::complete::matcher;
use super::host::agreeing;
use super::normal::Normal;
use super::smallest_win::Searcher;
use super::winners::{Fate, fates};
use crate::grammar::{Cost, Dialect, Forms, Grammar, Rule, RuleId, TieOrder};
use crate::matcher::Matcher;
use selgen_source::Diagnostics;
use selgen_source::ids::Table;

/// The steps of the first search for a rule's tree, and those that all later searches share.
const FIRST_STEPS: usize = 300_000;
const LATER_STEPS: usize = 30_000_000;

/// What becomes of a rule. It *wins* at a node if it is the one chosen there for its own left side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It wins at the root of this tree, as `select` reads it, and on no tree with fewer nodes. That is with a host that
    /// agrees to the rules that were asked about, at no cost, and to no others.
    Wins(String),
    /// It never wins. These rules do where it matches, and there are none if it matches nothing.
    Loses(Vec<RuleId>),
    /// It is not known to lose, but no tree was found within the limits.
    Unknown,
}

/// The standing of each of `rules`. It fails only if the spec is over a limit.
pub fn standings(grammar: &Grammar, rules: &[RuleId]) -> Result<Vec<Standing>, Diagnostics> {
    let mut granted: Grammar = grammar.clone();
    for &id in rules {
        let rule: &mut Rule = &mut granted.rules[id];
        rule.guard = rule.guard.as_ref().map(|guard| agreeing(guard, true));
        if rule.has_host_cost() {
            rule.cost = Cost::Fixed(0);
        }
    }
    granted.forget_host();
    let matcher: Matcher = matcher(granted)?;
    let (mut alphabet, normal): (Alphabet, Normal) = automaton(&matcher.plan().grammar, &matcher.plan().forms);
    let mut searcher: Searcher<'_> = Searcher::new(&matcher, &normal, &mut alphabet);
    let mut found: Vec<Standing> =
        rules.iter().map(|&id| searcher.tree(id, FIRST_STEPS).map_or(Standing::Unknown, Standing::Wins)).collect();
    let open: usize = found.iter().filter(|&standing| *standing == Standing::Unknown).count();
    if open == 0 {
        return Ok(found);
    }
    let forms: Forms = Forms::new(grammar, TieOrder::Lburg)?;
    let (alphabet, normal): (Alphabet, Normal) = automaton(grammar, &forms);
    let fates: Table<RuleId, Fate> = fates(grammar, &forms, (&normal, &alphabet), grammar.dialect == Dialect::Iburg);
    for (standing, &id) in found.iter_mut().zip(rules).filter(|(standing, _)| **standing == Standing::Unknown) {
        *standing = match &fates[id] {
            Fate::Loses(defeat) => Standing::Loses(defeat.by.iter().copied().collect()),
            _ => searcher.tree(id, LATER_STEPS / open).map_or(Standing::Unknown, Standing::Wins),
        };
    }
    Ok(found)
}

fn automaton(grammar: &Grammar, forms: &Forms) -> (Alphabet, Normal) {
    let (alphabet, normal, _) =
        Alphabet::new(grammar, WASTED_STEPS).build(grammar, |alphabet| Normal::new(grammar, forms, alphabet));
    (alphabet, normal)
}
