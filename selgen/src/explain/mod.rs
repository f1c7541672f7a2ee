//! Why a tree got its cover, why not another, and how the engines found it.
//!
//! Nodes are counted from 1 in prefix order, in every listing and in every reason.

mod automaton;
mod binding;
mod classes;
mod cover;
mod layout;
mod no_cover;
mod obstacle;
mod outside;
mod steps;
mod svg;
mod why_not;

pub use automaton::{Listing, with_listing};
pub use svg::Drawing;
pub use why_not::rules_called;

use crate::grammar::{Form, FormId, Grammar, NonterminalId, Rule, RuleId, Symbol};
use crate::ids::Table;
use crate::matcher::{Cover, Matcher};
use crate::plan::Plan;
use crate::print::{Chart, assembly, outline, rule_label};
use crate::tree::Tree;
use std::ops::Range;

/// One tree, with all that is known about it.
pub struct Inquiry<'a> {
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
    /// At each node, the steps that start there, users first.
    starting: Vec<Vec<usize>>,
    /// For each node, the step whose pattern covers its operator. A repeated subtree has none.
    covering: Vec<Option<usize>>,
    code: String,
}

struct Tile {
    node: usize,
    form: FormId,
    /// Its bytes of the cover's code.
    instructions: Range<usize>,
}

impl Tiling {
    fn new(grammar: &Grammar, tree: &Tree, cover: &Cover<'_, Tree>) -> Tiling {
        let mut code: String = String::new();
        let instructions: Vec<Range<usize>> = assembly(grammar, tree, cover, &mut 0, &mut code);
        let mut starting: Vec<Vec<usize>> = vec![Vec::new(); tree.node_count()];
        let mut covering: Vec<Option<usize>> = vec![None; tree.node_count()];
        for (number, step) in cover.steps().enumerate().rev() {
            starting[step.node()].push(number);
            for (index, node) in grammar.rules[step.rule()].pattern.iter().enumerate() {
                if matches!(node.symbol, Symbol::Operator(_)) && !node.copy {
                    covering[step.pattern_node(index)] = Some(number);
                }
            }
        }
        let steps = cover.steps().zip(instructions);
        let steps: Vec<Tile> =
            steps.map(|(step, instructions)| Tile { node: step.node(), form: step.form(), instructions }).collect();
        Tiling { cost: cover.cost(), steps, starting, covering, code }
    }

    fn starting_at(&self, node: usize) -> impl Iterator<Item = &Tile> {
        self.starting[node].iter().map(|&step| &self.steps[step])
    }

    fn instructions(&self, tile: &Tile) -> std::str::Lines<'_> {
        self.code[tile.instructions.clone()].lines()
    }
}

impl<'a> Inquiry<'a> {
    /// `found` is what `matcher` made of `tree` as `goal`: its cover, or the node at which covering fails.
    pub fn new(
        matcher: &'a Matcher,
        written: &'a Grammar,
        tree: &'a Tree,
        goal: NonterminalId,
        found: Result<&Cover<'_, Tree>, usize>,
    ) -> Inquiry<'a> {
        let plan: &Plan = matcher.plan();
        let outcome: Result<Tiling, usize> = found.map(|cover| Tiling::new(&plan.grammar, tree, cover));
        let mut chains_to: Table<NonterminalId, Vec<NonterminalId>> = written.nonterminals.map(|_| Vec::new());
        for (from, chains) in plan.forms.chains_from.entries() {
            chains.iter().for_each(|&chain| chains_to[plan.forms.all[chain].lhs].push(from));
        }
        Inquiry { plan, written, tree, goal, chart: Chart::new(plan, tree), chains_to, outcome }
    }

    fn form(&self, id: FormId) -> &'a Form {
        &self.plan.forms.all[id]
    }

    fn rule(&self, form: FormId) -> &'a Rule {
        &self.written.rules[self.form(form).rule]
    }

    /// A rule as written is the first of its forms.
    fn is_commuted(&self, id: FormId) -> bool {
        id.index().checked_sub(1).is_some_and(|before| self.plan.forms.all.as_ref()[before].rule == self.form(id).rule)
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
        let commuted: &str = if self.is_commuted(form) { ", commuted" } else { "" };
        format!("{}: {}{commuted}", self.cite(self.form(form).rule), self.written.rule_text(self.rule(form)))
    }
}

/// Prints the tree with its nodes' numbers, and `notes` beside each node.
fn annotate(tree: &Tree, mut notes: impl FnMut(usize) -> Vec<String>, out: &mut String) {
    let digits: usize = tree.node_count().to_string().len();
    for (node, text) in outline(tree).enumerate() {
        let mut head: String = format!("{:digits$} {text}", node + 1);
        for note in notes(node) {
            *out += &format!("{head}  {note}\n");
            head = " ".repeat(head.chars().count());
        }
    }
}
