//! What the rest of a cover costs at least, if a node is derived as some nonterminal.
//!
//! Labelling gives the least cost inside each subtree. This is its counterpart, worked out from the root down, as in the
//! inside-outside algorithm. The two add up to the cost of the cheapest cover with a given rule at a given node.

use super::Explanation;
use super::binding::{descend, members};
use crate::grammar::NonterminalId;
use crate::matcher::print::Chart;

pub struct OutsideCosts<'a> {
    chart: &'a Chart<'a>,
    /// Where each node's costs start. It has one for each of its derivations, or `u64::MAX`.
    starts: Vec<u32>,
    costs: Vec<u64>,
}

impl<'a> OutsideCosts<'a> {
    pub fn new(explanation: &'a Explanation<'a>) -> OutsideCosts<'a> {
        let Explanation { tree, chart, plan, goal, .. } = explanation;
        let (mut starts, mut count): (Vec<u32>, usize) = (Vec::with_capacity(tree.node_count()), 0);
        for node in 0..tree.node_count() {
            starts.push(count as u32);
            count += chart.derivations(node).len();
        }
        let mut outside: OutsideCosts<'a> = OutsideCosts { chart, starts, costs: vec![u64::MAX; count] };
        // Totals leave out the members of lists, which add the same to every cover.
        let whole: u64 = explanation.outcome.as_ref().map_or(0, |tiling| tiling.cost);
        let inside = |node: usize, goal: NonterminalId| chart.best(node, goal).map_or(0, |best| best.cost);
        outside.lower(0, *goal, whole.saturating_sub(inside(0, *goal)));
        for node in 0..tree.node_count() {
            let matching: Vec<_> = chart.matching(node).collect();
            // A chain rule's operand is this node again.
            let mut again: bool = true;
            while std::mem::take(&mut again) {
                for &(form, total) in &matching {
                    let Some(above) = outside.cost(node, explanation.form(form).lhs) else { continue };
                    for operand in explanation.form(form).operands.iter().filter(|operand| !operand.copy) {
                        let at: usize = descend(tree, &plan.forms, node, operand.path);
                        let rest: u64 = above.saturating_add(total - inside(at, operand.nonterminal));
                        again |= outside.lower(at, operand.nonterminal, rest) && at == node;
                    }
                    for list in explanation.form(form).lists.iter().filter(|list| !list.copy) {
                        for member in members(tree, &plan.forms, node, list.path) {
                            let rest: u64 =
                                above.saturating_add(total).saturating_sub(inside(member, list.nonterminal));
                            outside.lower(member, list.nonterminal, rest);
                        }
                    }
                }
            }
        }
        outside
    }

    /// `None` if no cover has that nonterminal there.
    pub fn cost(&self, node: usize, nonterminal: NonterminalId) -> Option<u64> {
        Some(self.costs[self.place(node, nonterminal)?]).filter(|&cost| cost != u64::MAX)
    }

    fn place(&self, node: usize, nonterminal: NonterminalId) -> Option<usize> {
        let found = self.chart.derivations(node).binary_search_by_key(&nonterminal, |each| each.nonterminal);
        Some(self.starts[node] as usize + found.ok()?)
    }

    fn lower(&mut self, node: usize, nonterminal: NonterminalId, cost: u64) -> bool {
        let Some(place) = self.place(node, nonterminal).filter(|&place| cost < self.costs[place]) else { return false };
        self.costs[place] = cost;
        true
    }
}
