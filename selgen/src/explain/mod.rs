//! Why a tree got its cover, and why not another.

mod svg;
mod why_not;

pub use svg::Drawing;
pub use why_not::why_not;

use crate::grammar::{Grammar, Rule, RuleId, Symbol};
use crate::matcher::Cover;
use crate::plan::Plan;
use crate::print::{Chart, assembly, outline, rule_label};
use crate::tree::Tree;
use std::fmt::Write;
use std::ops::Range;

/// A cover, laid on its tree.
pub struct Tiling {
    /// At each node, the rules that start there with their steps' numbers, users first.
    steps: Vec<Vec<(RuleId, usize)>>,
    /// For each node, where the pattern starts that covers its operator. A repeated subtree has none.
    roots: Vec<Option<usize>>,
}

impl Tiling {
    pub fn new(grammar: &Grammar, tree: &Tree, cover: &Cover<'_, Tree>) -> Tiling {
        let mut tiling: Tiling =
            Tiling { steps: vec![Vec::new(); tree.node_count()], roots: vec![None; tree.node_count()] };
        for (number, step) in cover.steps().enumerate().rev() {
            tiling.steps[step.node()].push((step.rule(), number));
            for (index, node) in grammar.rules[step.rule()].pattern.iter().enumerate() {
                if matches!(node.symbol, Symbol::Operator(_)) {
                    tiling.roots[step.pattern_node(index)] = Some(step.node());
                }
            }
        }
        tiling
    }

    /// The rule whose pattern covers a node's operator.
    fn rule_over(&self, node: usize) -> Option<RuleId> {
        self.steps[self.roots[node]?].last().map(|&(rule, _)| rule)
    }
}

/// `rule 4 quick (toy.md:12)`
fn cite(rule: &Rule) -> String {
    format!("rule {} ({}:{})", rule_label(rule), rule.span.source().name(), rule.span.line())
}

/// The tree, and beside each node the rules that start there, with their instructions and their runners-up.
pub fn cover(plan: &Plan, tree: &Tree, cover: &Cover<'_, Tree>, tiling: &Tiling, out: &mut String) {
    let grammar: &Grammar = &plan.grammar;
    let chart: Chart<'_> = Chart::new(plan, tree);
    let mut code: String = String::new();
    let instructions: Vec<Range<usize>> = assembly(grammar, tree, cover, &mut 0, &mut code);
    for (node, mut head) in outline(tree).enumerate() {
        let mut lines: Vec<String> = Vec::new();
        let matches: Vec<(RuleId, u64)> = chart.matches(node);
        for &(id, step) in &tiling.steps[node] {
            let rule: &Rule = &grammar.rules[id];
            let total: u64 = matches.iter().find(|found| found.0 == id).map_or(0, |found| found.1);
            lines.push(format!("{}: {}, total {total}", cite(rule), grammar.rule_text(rule)));
            lines.extend(code[instructions[step].clone()].lines().map(|line| format!("    {line}")));
            let rivals = matches.iter().filter(|&&(other, _)| other != id && grammar.rules[other].lhs == rule.lhs);
            if let Some(&(other, cost)) = rivals.min_by_key(|rival| rival.1) {
                lines.push(format!("  runner-up: {}, total {cost}", cite(&grammar.rules[other])));
            }
        }
        if lines.is_empty() {
            lines.push(
                tiling
                    .rule_over(node)
                    .map_or("a repeat".to_owned(), |rule| format!("in rule {}", rule_label(&grammar.rules[rule]))),
            );
        }
        for line in lines {
            _ = writeln!(out, "{head}  {line}");
            head = " ".repeat(head.chars().count());
        }
    }
}
