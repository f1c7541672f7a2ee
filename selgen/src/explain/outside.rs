//! What the rest of a cover costs at least, if a node is derived as some nonterminal.
//!
//! Labelling gives the least cost inside each subtree. This is its counterpart, worked out from the root down. The two
//! add up to the cost of the cheapest cover that goes through a given rule at a given node.

use super::Inquiry;
use super::binding::descend;
use crate::grammar::NonterminalId;

pub struct Outside(Vec<Vec<(NonterminalId, u64)>>);

impl Outside {
    pub fn new(inquiry: &Inquiry<'_>) -> Outside {
        let Inquiry { tree, chart, plan, goal, .. } = inquiry;
        let mut outside: Outside = Outside(vec![Vec::new(); tree.node_count()]);
        outside.lower(0, *goal, 0);
        for node in 0..tree.node_count() {
            let matching: Vec<_> = chart.matching(node).collect();
            // A chain rule's operand is this node again.
            let mut again: bool = true;
            while std::mem::take(&mut again) {
                for &(form, total) in &matching {
                    let Some(above) = outside.cost(node, inquiry.form(form).lhs) else { continue };
                    for operand in inquiry.form(form).operands.iter().filter(|operand| !operand.copy) {
                        let at: usize = descend(tree, &plan.forms, node, operand.path);
                        let inside: u64 = chart.best(at, operand.nonterminal).map_or(0, |best| best.cost);
                        again |=
                            outside.lower(at, operand.nonterminal, above.saturating_add(total - inside)) && at == node;
                    }
                }
            }
        }
        outside
    }

    /// `None` if no cover has that nonterminal there.
    pub fn cost(&self, node: usize, nonterminal: NonterminalId) -> Option<u64> {
        self.0[node].iter().find(|known| known.0 == nonterminal).map(|known| known.1)
    }

    fn lower(&mut self, node: usize, nonterminal: NonterminalId, cost: u64) -> bool {
        let is_lower: bool = self.cost(node, nonterminal).is_none_or(|known| cost < known);
        if is_lower {
            self.0[node].retain(|known| known.0 != nonterminal);
            self.0[node].push((nonterminal, cost));
        }
        is_lower
    }
}
