//! The conditions that flags can come with. A rule for flags with no `condition` passes on that of the flags it reads.

use super::{Reader, error};
use crate::target::description::{Action, Class, Piece};
use selgen::grammar::Rule;
use std::collections::VecDeque;

/// How many setting rules are kept for a nonterminal: enough for one with no condition and two with different ones.
const KEPT: usize = 3;

impl Reader<'_> {
    pub(super) fn is_flags(&self, nonterminal: usize) -> bool {
        matches!(self.target.nonterminals[nonterminal].class, Class::Flags)
    }

    /// The operand that is flags, and its nonterminal.
    pub(super) fn flags_of(&self, action: &Action) -> Option<(usize, usize)> {
        let mut derived = (0..).zip(&action.operands).filter_map(|(index, each)| Some((index, each.nonterminal?)));
        derived.find(|&(_, nonterminal)| self.is_flags(nonterminal))
    }

    /// For each nonterminal, a few of the rules that set it, each with another condition. If one has none, it is kept.
    pub(super) fn setters(&self) -> Vec<Vec<usize>> {
        let actions: &[Action] = &self.target.rules;
        let mut setters: Vec<Vec<usize>> = vec![Vec::new(); self.target.nonterminals.len()];
        let mut passed_to: Vec<Vec<usize>> = setters.clone();
        let mut pending: VecDeque<(usize, usize)> = VecDeque::new();
        for (rule, action) in actions.iter().enumerate() {
            if !self.is_flags(action.nonterminal) || action.rewrite.is_some() {
                continue;
            }
            match self.flags_of(action).filter(|_| action.condition.is_none()) {
                Some((_, read)) => passed_to[read].push(action.nonterminal),
                None => pending.push_back((action.nonterminal, rule)),
            }
        }
        while let Some((nonterminal, rule)) = pending.pop_front() {
            let (known, condition): (&mut Vec<usize>, &Option<String>) =
                (&mut setters[nonterminal], &actions[rule].condition);
            let is_new: bool = known.iter().all(|&other| actions[other].condition != *condition);
            if is_new && (known.len() < KEPT || condition.is_none()) {
                known.push(rule);
                pending.extend(passed_to[nonterminal].iter().map(|&next| (next, rule)));
            }
        }
        setters
    }

    /// Refuses a template that prints flags which may come with no `condition`.
    pub(super) fn check_conditions(&mut self) {
        let (rules, actions): (&[Rule], &[Action]) = (&self.grammar.rules, &self.target.rules);
        let setters: Vec<Vec<usize>> = self.setters();
        for (rule, action) in rules.iter().zip(actions) {
            let printed = action.lines.iter().flatten().filter_map(|piece| match piece {
                Piece::Operand(index, _) => action.operands[*index].nonterminal,
                _ => None,
            });
            let silent = printed.flat_map(|flags| &setters[flags]).find(|&&setter| actions[setter].condition.is_none());
            if let Some(&setter) = silent {
                let message: &str = "this rule needs a `condition`";
                self.errors.push(error(&rules[setter].span, message).label(rule.span.clone(), "this prints it"));
            }
        }
    }
}
