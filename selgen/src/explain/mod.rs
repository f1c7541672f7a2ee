//! `selgen explain`: why a tree got its cover, why not another, and how the engines found it.
//!
//! An [`Explanation`] answers questions about one tree, a [`Drawing`] shows covers as SVG, and a [`Listing`] prints the
//! automaton of the `burs` engine. Nodes are counted from 1 in prefix order, in every listing and in every reason.

mod automaton;
mod binding;
mod classes;
mod cover;
mod layout;
mod mismatch;
mod no_cover;
mod outside_costs;
mod steps;
mod svg;
mod why_not;

pub use automaton::{Listing, with_listing};
pub use svg::Drawing;
pub use why_not::rules_called;

use crate::grammar::{Form, FormId, Grammar, NonterminalId, Rule, RuleId, Symbol};
use crate::matcher::plan::Plan;
use crate::matcher::print::{Chart, Output, assembly, outline, rule_label};
use crate::matcher::tree::Tree;
use crate::matcher::{Cover, Matcher};
use selgen_source::Diagnostic;
use selgen_source::ids::Table;
use std::ops::Range;

/// One tree, with its cover and with the cost of every rule that matches in it.
pub struct Explanation<'a> {
    plan: &'a Plan,
    /// The plan's grammar before the host's answers were assumed or left out.
    written: &'a Grammar,
    tree: &'a Tree,
    goal: NonterminalId,
    chart: Chart<'a>,
    /// For each nonterminal, the right sides of its chain rules.
    chains_to: Table<NonterminalId, Vec<NonterminalId>>,
    /// The cover, or the node at which covering fails.
    outcome: Result<Tiling, usize>,
}

/// A cover, laid on its tree.
struct Tiling {
    cost: u64,
    /// Operands before their users.
    steps: Vec<Tile>,
    /// At each node, the last step that starts there. Any others come just before it.
    starting: Vec<Option<u32>>,
    /// For each node, the step whose pattern covers its operator. A repeated subtree has none.
    covering: Vec<Option<u32>>,
    code: String,
}

struct Tile {
    node: u32,
    form: FormId,
    /// Its bytes of the cover's code.
    instructions: Range<u32>,
}

impl Tiling {
    fn new(grammar: &Grammar, tree: &Tree, cover: &Cover<'_, Tree>) -> Result<Tiling, Diagnostic> {
        let mut steps: Vec<Tile> = Vec::with_capacity(cover.steps().len());
        let (mut starting, mut covering) = (vec![None; tree.node_count()], vec![None; tree.node_count()]);
        let code: String = assembly(grammar, tree, cover, &mut 0, |step, bytes| {
            let number: Option<u32> = Some(steps.len() as u32);
            starting[step.node()] = number;
            for (index, node) in grammar.rules[step.rule()].pattern.iter().enumerate() {
                if matches!(node.symbol, Symbol::Operator(_)) && !node.copy {
                    covering[step.pattern_node(index)] = number;
                }
            }
            let instructions: Range<u32> = bytes.start as u32..bytes.end as u32;
            steps.push(Tile { node: step.node() as u32, form: step.form(), instructions });
        })?;
        Ok(Tiling { cost: cover.cost(), steps, starting, covering, code })
    }

    /// Users come first.
    fn starting_at(&self, node: usize) -> impl Iterator<Item = &Tile> {
        let end: usize = self.starting[node].map_or(0, |last| last as usize + 1);
        self.steps[..end].iter().rev().take_while(move |tile| tile.node as usize == node)
    }

    fn instructions(&self, tile: &Tile) -> std::str::Lines<'_> {
        self.code[tile.instructions.start as usize..tile.instructions.end as usize].lines()
    }
}

impl<'a> Explanation<'a> {
    /// `found` is what `matcher` made of `tree` as `goal`: its cover, or the node at which covering fails.
    pub fn new(
        matcher: &'a Matcher,
        written: &'a Grammar,
        tree: &'a Tree,
        goal: NonterminalId,
        found: Result<&Cover<'_, Tree>, usize>,
    ) -> Result<Explanation<'a>, Diagnostic> {
        let plan: &Plan = matcher.plan();
        let outcome: Result<Tiling, usize> = match found {
            Ok(cover) => Ok(Tiling::new(&plan.grammar, tree, cover)?),
            Err(node) => Err(node),
        };
        let mut chains_to: Table<NonterminalId, Vec<NonterminalId>> = written.nonterminals.map(|_| Vec::new());
        for (from, chains) in plan.forms.chains_from.entries() {
            chains.iter().for_each(|&chain| chains_to[plan.forms.all[chain].lhs].push(from));
        }
        Ok(Explanation { plan, written, tree, goal, chart: Chart::new(plan, tree), chains_to, outcome })
    }

    fn form(&self, id: FormId) -> &'a Form {
        &self.plan.forms.all[id]
    }

    fn rule(&self, form: FormId) -> &'a Rule {
        &self.written.rules[self.form(form).rule]
    }

    fn nonterminal(&self, id: NonterminalId) -> &'a str {
        &self.written.nonterminals[id].name
    }

    /// ``node 3, `CONST[5]` ``
    fn name(&self, node: usize) -> String {
        format!("node {}, `{}`", node + 1, self.tree.node_text(node))
    }

    /// `rule 4 quick (toy.md:12)`
    fn cite(&self, id: RuleId) -> String {
        let rule: &Rule = &self.written.rules[id];
        format!("rule {} ({}:{})", rule_label(rule), rule.span.source().name(), rule.span.line())
    }

    /// The citation and the text of a form's rule.
    fn quote(&self, form: FormId) -> String {
        let commuted: &str = if self.plan.forms.is_commuted(form) { ", commuted" } else { "" };
        format!("{}: {}{commuted}", self.cite(self.form(form).rule), self.written.rule_text(self.rule(form)))
    }
}

/// Prints the tree with its nodes' numbers, and `notes` beside each node.
fn annotate(tree: &Tree, mut notes: impl FnMut(usize) -> Vec<String>, out: &mut Output<'_>) {
    let digits: usize = tree.node_count().to_string().len();
    for (node, text) in outline(tree).enumerate() {
        let mut head: String = format!("{:digits$} {text}", node + 1);
        for note in notes(node) {
            *out += &format!("{head}  {note}\n");
            head = " ".repeat(head.chars().count());
        }
    }
}
