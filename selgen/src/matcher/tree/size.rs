//! Says beforehand whether a tree is too large for the memory that a command may take.
//!
//! A tree's size counts each node, and each nonterminal that a node with its operator could be. That bounds both the
//! costs that `dp` keeps and the steps of a cover.

use super::Tree;
use crate::grammar::{Forms, NonterminalId, OpId, limits};
use crate::matcher::plan::Plan;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::Diagnostic;

/// The most nodes for which costs are kept.
const PRICED_NODES: usize = 2_050_000;
/// The most operators inside patterns that the nodes could be. Past its cache, `on-demand` keeps a cost for each.
const PARTS: usize = 16_000_000;

/// What is kept for each node of a tree.
#[derive(Clone, Copy)]
pub enum Footprint {
    /// Its state.
    States,
    /// The least cost of each nonterminal.
    Costs,
    /// That, and the same again for a listing or an oracle.
    Charts,
}

impl Footprint {
    /// Refuses a tree that is too large.
    pub fn admit(self, plan: &Plan, tree: &Tree) -> Result<(), Diagnostic> {
        let (what, limit): (&str, usize) = match self {
            Footprint::States => ("a tree's size for `burs`", 24_000_000),
            Footprint::Costs => ("a tree's size for `dp` and `on-demand`", 16_000_000),
            Footprint::Charts => ("a tree's size for tables, `explain` and `verify`", 10_000_000),
        };
        if !matches!(self, Footprint::States) && tree.node_count() > PRICED_NODES {
            let what: &str = "the nodes of a tree for `dp`, `on-demand`, tables, `explain` and `verify`";
            return Err(Diagnostic::error(limits::over(what, PRICED_NODES)));
        }
        if tree.node_count().saturating_mul(1 + plan.grammar.nonterminals.len()) <= limit {
            return Ok(());
        }
        let (mut counts, mut size): (FxHashMap<OpId, usize>, usize) = Default::default();
        for op in (0..tree.node_count()).map(|node| tree.operator(node)) {
            size += 1 + *counts.entry(op).or_insert_with(|| derivable(&plan.forms, op));
            if size > limit {
                return Err(Diagnostic::error(limits::over(what, limit))
                    .help("each node counts 1, and 1 more for each nonterminal that its operator can be"));
            }
        }
        Ok(())
    }

    /// Whether `on-demand` could need more memory for a tree than its size allows for, so that `dp` must take it.
    pub fn needs_dp(plan: &Plan, tree: &Tree) -> bool {
        let Some(tables) = &plan.on_demand else { return false };
        if tree.node_count().saturating_mul(tables.productions.len()) <= PARTS {
            return false;
        }
        let parts: Vec<usize> = (0..plan.grammar.operators.len()).map(|op| tables.parts(op)).collect();
        (0..tree.node_count()).map(|node| parts[tree.operator(node).index()]).sum::<usize>() > PARTS
    }
}

/// How many nonterminals a node with this operator could be.
fn derivable(forms: &Forms, op: OpId) -> usize {
    let mut pending: Vec<NonterminalId> = forms.at_operator[op].iter().map(|&form| forms.all[form].lhs).collect();
    let mut found: FxHashSet<NonterminalId> = FxHashSet::default();
    while let Some(nonterminal) = pending.pop() {
        if found.insert(nonterminal) {
            pending.extend(forms.chains_from[nonterminal].iter().map(|&chain| forms.all[chain].lhs));
        }
    }
    found.len()
}
