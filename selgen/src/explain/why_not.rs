//! Why one rule is not in a cover, at each node where it could have started.

use super::{Tiling, cite};
use crate::grammar::{Form, FormId, Grammar, Guard, PathId, Rule, RuleId, Symbol};
use crate::ids::Id;
use crate::matcher::Ir;
use crate::plan::Plan;
use crate::print::{Chart, derivable};
use crate::tree::Tree;
use std::fmt::Write;

struct Inquiry<'a> {
    plan: &'a Plan,
    tree: &'a Tree,
    chart: Chart<'a>,
    rule: &'a Rule,
}

/// Nodes are counted from 1 in prefix order. A tree with no cover has no `tiling`.
pub fn why_not(plan: &Plan, tree: &Tree, tiling: Option<&Tiling>, id: RuleId, out: &mut String) {
    let grammar: &Grammar = &plan.grammar;
    let inquiry: Inquiry<'_> = Inquiry { plan, tree, chart: Chart::new(plan, tree), rule: &grammar.rules[id] };
    let forms: Vec<FormId> = plan.forms.all.ids().filter(|&form| plan.forms.all[form].rule == id).collect();
    let root: Symbol = inquiry.rule.pattern[0].symbol;
    let starts: Vec<usize> = (0..tree.node_count()).filter(|&node| inquiry.is(node, root)).collect();
    _ = writeln!(out, "{}: {}", cite(inquiry.rule), grammar.rule_text(inquiry.rule));
    if starts.is_empty() {
        _ = writeln!(out, "  no node of the tree is `{}`", grammar.symbol_name(root));
    }
    for node in starts {
        let verdict: String = match forms.iter().filter_map(|&form| inquiry.chart.total(node, form)).min() {
            Some(total) => inquiry.contest(node, id, total, tiling),
            // Of its forms, the one that gets furthest is the one that was meant.
            None => {
                forms
                    .iter()
                    .rev()
                    .map(|&form| inquiry.mismatch(node, form))
                    .max_by_key(|found| found.0)
                    .unwrap_or_default()
                    .1
            }
        };
        _ = writeln!(out, "  at {}: {verdict}", inquiry.name(node));
    }
}

impl Inquiry<'_> {
    fn name(&self, node: usize) -> String {
        format!("node {}, `{}`", node + 1, self.tree.node_text(node))
    }

    fn is(&self, node: usize, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Operator(op) => self.tree.operator(node) == op,
            Symbol::Nonterminal(wanted) => self.chart.derivations(node).iter().any(|found| found.nonterminal == wanted),
        }
    }

    /// How far a form gets, and what stops it.
    fn mismatch(&self, root: usize, id: FormId) -> (usize, String) {
        let (grammar, form): (&Grammar, &Form) = (&self.plan.grammar, &self.plan.forms.all[id]);
        let at = |path: PathId| {
            self.plan
                .forms
                .path(path)
                .iter()
                .fold(root, |node, &index| self.tree.child(node, index.into()).unwrap_or(node))
        };
        if let Some(index) = form.nodes.iter().position(|node| !self.is(at(node.path), node.symbol)) {
            let (node, symbol): (usize, Symbol) = (at(form.nodes[index].path), form.nodes[index].symbol);
            let fact: String = match symbol {
                Symbol::Operator(_) => String::new(),
                Symbol::Nonterminal(_) => format!(", which can be {}", derivable(grammar, &self.chart, node)),
            };
            return (index, format!("it needs `{}`, but finds {}{fact}", grammar.symbol_name(symbol), self.name(node)));
        }
        let cause: String = match self.chart.refusal(root, id) {
            Some(&Guard::Equal(first, second)) => {
                format!(
                    "the subtrees at {}, and at {}, are not equal",
                    self.name(at(PathId::new(first))),
                    self.name(at(PathId::new(second)))
                )
            }
            Some(guard) if !guard.nodes().is_empty() => {
                let written: Guard =
                    guard.renumbered(&|path| form.places.iter().position(|place| place.index() == path).unwrap_or(0));
                let mut nodes: Vec<usize> = written.nodes();
                nodes.sort_unstable();
                nodes.dedup();
                let value = |&node: &usize| {
                    format!(
                        "`{}` is `{}`",
                        grammar.operand_name(self.rule, node),
                        self.tree.node_text(at(form.places[node]))
                    )
                };
                let values: Vec<String> = nodes.iter().map(value).collect();
                format!("`{}` is not true where {}", grammar.guard_text(self.rule, &written), values.join(" and "))
            }
            _ => {
                "its guard or its cost rules it out here; if that comes from the host, `--assume` can fix it".to_owned()
            }
        };
        (usize::MAX, cause)
    }

    /// What became of the rule at a node where it matches at a cost of `total`.
    fn contest(&self, node: usize, id: RuleId, total: u64, tiling: Option<&Tiling>) -> String {
        let grammar: &Grammar = &self.plan.grammar;
        let lhs: &str = &grammar.nonterminals[self.rule.lhs].name;
        let best = self.chart.derivations(node).iter().find(|best| best.nonterminal == self.rule.lhs);
        if let Some(best) = best.filter(|best| self.plan.forms.all[best.form].rule != id) {
            let winner: String = cite(&grammar.rules[self.plan.forms.all[best.form].rule]);
            return match total - best.cost {
                0 => format!("its total of {total} ties with {winner}, which is found first"),
                margin => format!("its total of {total} loses by {margin} to {winner}"),
            };
        }
        let unwanted: String = format!("it is the best `{lhs}` here, at {total}, but");
        let Some(tiling) = tiling else { return format!("{unwanted} the tree has no cover") };
        match (tiling.steps[node].first(), tiling.rule_over(node)) {
            _ if tiling.steps[node].iter().any(|step| step.0 == id) => "it is in the cover".to_owned(),
            (Some(&(top, _)), _) => format!(
                "{unwanted} the cover needs `{}`, and gets it by {}",
                grammar.nonterminals[grammar.rules[top].lhs].name,
                cite(&grammar.rules[top])
            ),
            (None, Some(over)) => format!("{unwanted} the node lies inside {}", cite(&grammar.rules[over])),
            (None, None) => format!("{unwanted} the node lies in a repeated subtree, which is not reduced"),
        }
    }
}
