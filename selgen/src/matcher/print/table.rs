//! Every rule that matches at each node of a tree, with the least total cost through it.

use super::{Output, outline};
use crate::automaton::closure::Derivation;
use crate::grammar::{FormId, Forms, NonterminalId, RuleId};
use crate::matcher::Host;
use crate::matcher::interpreter::Dp;
use crate::matcher::plan::Plan;
use crate::matcher::tree::Tree;
use crate::runtime::host::Probe;
use crate::runtime::label::Engine;
use crate::runtime::numbering::Numbering;
use std::fmt::Write;

/// A tree, labelled by dynamic programming whatever the plan's engine, since only that keeps total costs.
pub(crate) struct Chart<'a> {
    plan: &'a Plan,
    tree: &'a Tree,
    engine: Dp<'a>,
    labels: Vec<u32>,
}

impl<'a> Chart<'a> {
    /// Labels the nodes in reverse prefix order, which puts children before their parents.
    pub fn new(plan: &'a Plan, tree: &'a Tree) -> Chart<'a> {
        let (mut engine, mut labels): (Dp<'_>, Vec<u32>) = (Dp::new(plan), vec![0; tree.node_count()]);
        let (host, mut scratch): (Host<'_, Tree>, Vec<usize>) = (Host(Some(&plan.grammar), tree), Vec::new());
        for node in (0..tree.node_count()).rev() {
            let child = |index: usize| tree.children(node).nth(index).map_or(0, |child| labels[child]);
            let probe = Probe { host: &host, root: node, scratch: &mut scratch, numbering: &mut Numbering::empty() };
            labels[node] = engine.label(probe, tree.operator(node).index(), child);
        }
        Chart { plan, tree, engine, labels }
    }

    /// The best way to derive each nonterminal that `node` can be.
    pub(crate) fn derivations(&self, node: usize) -> &[Derivation] {
        self.engine.derivations(self.labels[node])
    }

    pub(crate) fn best(&self, node: usize, nonterminal: NonterminalId) -> Option<&Derivation> {
        self.derivations(node).iter().find(|derivation| derivation.nonterminal == nonterminal)
    }

    /// The least total cost through `form` at `node`, if it matches there.
    pub(crate) fn total(&self, node: usize, form: FormId) -> Option<u64> {
        let host: Host<'_, Tree> = Host(Some(&self.plan.grammar), self.tree);
        self.engine.total(
            &mut Probe { host: &host, root: node, scratch: &mut Vec::new(), numbering: &mut Numbering::empty() },
            self.labels[node],
            form,
        )
    }

    /// Whether the pattern of `form` fits at `node`, whatever its guard and its repeated names say.
    pub(crate) fn fits(&self, node: usize, form: FormId) -> bool {
        self.engine.operands_cost(&self.plan.forms.all[form], self.labels[node]).is_some()
    }

    /// The forms that start with the operator of `node`, then the chain rules from all that it can be.
    pub fn candidates(&self, node: usize) -> impl Iterator<Item = FormId> {
        let forms: &Forms = &self.plan.forms;
        let chains = self.derivations(node).iter().flat_map(|derivation| &forms.chains_from[derivation.nonterminal]);
        forms.at_operator[self.tree.operator(node)]
            .iter()
            .chain(chains)
            .copied()
            .filter(|&form| Some(forms.all[form].lhs) != self.plan.grammar.wildcard)
    }

    /// Each form that matches at `node`, with the least total cost through it.
    pub(crate) fn matching(&self, node: usize) -> impl Iterator<Item = (FormId, u64)> {
        self.candidates(node).filter_map(move |form| Some((form, self.total(node, form)?)))
    }
}

/// A line for each node in prefix order, with the number of each rule that matches there and its total cost.
pub fn table(plan: &Plan, tree: &Tree, out: &mut Output<'_>) {
    let chart: Chart<'_> = Chart::new(plan, tree);
    for (node, head) in outline(tree).enumerate() {
        let mut found: Vec<(RuleId, u64)> =
            chart.matching(node).map(|(form, cost)| (plan.forms.all[form].rule, cost)).collect();
        found.sort_unstable();
        found.dedup_by_key(|(rule, _)| *rule);
        let cells: Vec<String> =
            found.iter().map(|&(rule, cost)| format!("{}({cost})", plan.grammar.rules[rule].number)).collect();
        _ = writeln!(out, "{head}  {}", if cells.is_empty() { "-".to_owned() } else { cells.join(" ") });
    }
}
