//! The run-time's tables for lists, several results and flags. They are empty for a grammar that has none of those.

use super::whole;
use crate::grammar::{Form, FormId, Forms, Grammar, NonterminalId, Operator, ResultKind, Rule};
use crate::runtime::shape::{FlagUse, Shape};
use rustc_hash::FxHashMap;

/// The tables of the same names in [`Shape`].
pub struct Features {
    pub roles: Vec<u8>,
    pub results: Vec<[u16; 2]>,
    pub flags: Vec<FlagUse>,
}

impl Features {
    pub fn new(grammar: &Grammar, forms: &Forms) -> Features {
        let is_needed: bool =
            grammar.has_flags() || grammar.operators.iter().any(|op| op.is_variadic || op.result.is_some());
        let operators = grammar.operators.entries().filter(|_| is_needed);
        let mut results: Vec<[u16; 2]> = (grammar.operators.entries())
            .flat_map(|(id, op)| op.results.iter().map(move |result| [id.index() as u16, result.index() as u16]))
            .collect();
        results.sort_unstable();
        let flags: Vec<FlagUse> = if grammar.has_flags() { flag_uses(grammar, forms) } else { Vec::new() };
        Features { roles: operators.map(|(_, op)| roles(grammar, op)).collect(), results, flags }
    }
}

fn roles(grammar: &Grammar, op: &Operator) -> u8 {
    let is_in_flags = |op: &Operator| op.result == Some(ResultKind::Flags);
    let all: [(bool, u8); 6] = [
        (op.is_variadic, Shape::VARIADIC),
        (!op.results.is_empty(), Shape::RESULTS),
        (op.results.iter().any(|&result| is_in_flags(&grammar.operators[result])), Shape::SETS_FLAGS),
        (op.result.is_some(), Shape::PROJECTION),
        (is_in_flags(op), Shape::IN_FLAGS),
        (op.value.is_some(), Shape::VALUE),
    ];
    all.iter().filter(|(applies, _)| *applies).map(|(_, bit)| bit).sum()
}

fn flag_uses(grammar: &Grammar, forms: &Forms) -> Vec<FlagUse> {
    let leaves: FxHashMap<NonterminalId, FormId> = (grammar.operators.entries())
        .filter_map(|(id, op)| Some((op.flags?, *forms.at_operator[id].first()?)))
        .collect();
    let flag_use = |form: &Form| {
        let rule: &Rule = &grammar.rules[form.rule];
        let read: Option<usize> =
            grammar.flag_results(rule).next().and_then(|read| whole::operands(rule).position(|(node, _)| node == read));
        let leaf: Option<usize> = leaves.get(&form.lhs).map(|leaf| leaf.index());
        let [leaf, read]: [u32; 2] = [leaf, read].map(|number| number.map_or(FlagUse::NONE, |number| number as u32));
        FlagUse(rule.keeps_flags, grammar.flag_operands(rule).next().is_some(), leaf, read)
    };
    forms.all.iter().map(flag_use).collect()
}
