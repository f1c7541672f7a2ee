//! The cover, drawn on its tree.

use super::{Explanation, Tile, Tiling, annotate};
use crate::grammar::{Form, FormId, NonterminalId, Symbol};
use crate::matcher::print::{Output, rule_label};

impl Explanation<'_> {
    /// The tree, and beside each node the rules that start there, or else why it has no cover.
    pub fn cover(&self, out: &mut Output<'_>) {
        match &self.outcome {
            Ok(tiling) => {
                annotate(self.tree, |node| self.notes(tiling, node), out);
                *out += &format!("total cost {}\n", tiling.cost);
            }
            Err(fault) => self.no_cover(*fault, out),
        }
    }

    fn notes(&self, tiling: &Tiling, node: usize) -> Vec<String> {
        let mut notes: Vec<String> = Vec::new();
        for tile @ &Tile { form, .. } in tiling.starting_at(node) {
            let total: u64 = self.chart.total(node, form).unwrap_or(0);
            notes.push(format!("{}, total {total}", self.quote(form)));
            notes.extend(tiling.instructions(tile).map(|line| format!("    {line}")));
            if let Some((rival, cost)) = self.runner_up(node, self.form(form)) {
                notes.push(format!("  runner-up: {}, total {cost}", self.quote(rival)));
            }
        }
        if notes.is_empty() {
            let unreduced: &str = if self.written.wildcard.is_some() { "not reduced" } else { "a repeat" };
            let inside = |step: u32| format!("in rule {}", rule_label(self.rule(tiling.steps[step as usize].form)));
            notes.push(tiling.covering[node].map_or(unreduced.to_owned(), inside));
        }
        notes
    }

    /// The best other rule for the same nonterminal. One that only leads round to the winner is none.
    fn runner_up(&self, node: usize, winner: &Form) -> Option<(FormId, u64)> {
        let is_rival = |&(id, _): &(FormId, u64)| {
            let form: &Form = self.form(id);
            form.lhs == winner.lhs && form.rule != winner.rule && !self.chain(node, form).any(|via| via == winner.lhs)
        };
        self.chart.matching(node).filter(is_rival).min_by_key(|&(_, total)| total)
    }

    /// The nonterminals that a chain rule is derived through at `node`.
    fn chain(&self, node: usize, form: &Form) -> impl Iterator<Item = NonterminalId> {
        let source = |form: &Form| if let Symbol::Nonterminal(from) = form.nodes[0].symbol { Some(from) } else { None };
        std::iter::successors(source(form), move |&from| source(self.form(self.chart.best(node, from)?.form)))
    }
}
