//! The work of the `dp` engine, in its order: the labelling of each node, then the derivation that it finds. This is
//! algorithm 9.2 of Serebryakov et al., *Theory and Implementation of Programming Languages*.

use super::Explanation;
use super::binding::descend;
use super::mismatch::Stage;
use crate::grammar::{Form, FormId, NonterminalId};
use crate::matcher::print::{Output, rule_label};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

impl Explanation<'_> {
    /// Each match and chain step, children first, then each rule of the cover as it is reduced.
    pub fn steps(&self, out: &mut Output<'_>) {
        *out += "Labelling, children first. A total is the rule's cost and those of its operands.\n";
        let mut nodes: Vec<usize> = (0..self.tree.node_count()).collect();
        nodes.sort_unstable_by_key(|&node| (self.tree.subtree(node).end, Reverse(node)));
        nodes.into_iter().for_each(|node| self.label(node, out));
        let Ok(tiling) = &self.outcome else { return self.cover(out) };
        *out += &format!("Reducing as `{}`, operands first.\n", self.nonterminal(self.goal));
        for tile in &tiling.steps {
            *out += &format!("{}: {}\n", self.name(tile.node as usize), self.production(tile.form));
            out.extend(tiling.instructions(tile).map(|line| format!("    {line}\n")));
        }
        *out += &format!("total cost {}\n", tiling.cost);
    }

    fn production(&self, form: FormId) -> String {
        let commuted: &str = if self.plan.forms.is_commuted(form) { ", commuted" } else { "" };
        format!("rule {}, {}{commuted}", rule_label(self.rule(form)), self.written.production_text(self.rule(form)))
    }

    /// What a form costs at a node where it matches, without its operands.
    pub(super) fn own_cost(&self, node: usize, id: FormId) -> Option<u64> {
        let form: &Form = self.form(id);
        let Some(formula) = &self.rule(id).formula else { return Some(form.cost.least().into()) };
        let value =
            |part: usize, slot| self.tree.integer(descend(self.tree, &self.plan.forms, node, form.places[part]), slot);
        formula.evaluate(&value).map(|cost| cost.clamp(0, crate::grammar::limits::COST.into()) as u64)
    }

    /// Goes the way of [`Closure`](crate::automaton::closure::Closure), and also tells of what that passes over.
    fn label(&self, node: usize, out: &mut Output<'_>) {
        *out += &format!("{}\n", self.name(node));
        let mut best: FxHashMap<NonterminalId, u64> = FxHashMap::default();
        let rooted = self.plan.forms.at_operator[self.tree.operator(node)].iter();
        // The forms to try, last first. A chain rule comes with the cost of its right side.
        let mut pending: Vec<(FormId, Option<u64>)> = rooted.rev().map(|&form| (form, None)).collect();
        while let Some((id, source)) = pending.pop() {
            let form: &Form = self.form(id);
            if self.rule(id).is_implicit {
                pending.extend(self.plan.forms.chains_from[form.lhs].iter().rev().map(|&chain| (chain, Some(0))));
                continue;
            }
            let head: String =
                format!("  {} {}", if source.is_some() { "chain" } else { "match" }, self.production(id));
            if let Some(mismatch) = self.mismatch(node, id) {
                out.extend((mismatch.progress.0 == Stage::Condition).then(|| format!("{head}: {}\n", mismatch.reason)));
                continue;
            }
            let operands = form.operands.iter().filter_map(|operand| {
                let at: usize = descend(self.tree, &self.plan.forms, node, operand.path);
                source.or(self.chart.best(at, operand.nonterminal).map(|best| best.cost))
            });
            let terms: Vec<u64> = std::iter::once(self.own_cost(node, id).unwrap_or(0)).chain(operands).collect();
            let total: u64 = terms.iter().fold(0, |sum, &term| sum.saturating_add(term));
            let mut sum: String = terms.iter().map(u64::to_string).collect::<Vec<String>>().join(" + ");
            sum.extend((terms.len() > 1).then(|| format!(" = {total}")));
            match best.get(&form.lhs) {
                Some(&known) if known <= total => *out += &format!("{head}: {sum}, no better than {known}\n"),
                _ => {
                    *out += &format!("{head}: {sum}, the best `{}` so far\n", self.nonterminal(form.lhs));
                    best.insert(form.lhs, total);
                    pending
                        .extend(self.plan.forms.chains_from[form.lhs].iter().rev().map(|&chain| (chain, Some(total))));
                }
            }
        }
        if best.is_empty() {
            *out += "  no rule matches\n";
        }
    }
}
