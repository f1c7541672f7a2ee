//! What `selgen select` prints about one tree.

mod assembly;
mod output;
mod table;

pub use assembly::assembly;
pub use output::Output;
pub(crate) use table::Chart;
pub use table::table;

use super::Cover;
use super::plan::Plan;
use super::tree::{Footprint, Tree};
use crate::grammar::{Grammar, NonterminalId, OpId, Rule, RuleId};
use rustc_hash::FxHashMap;
use selgen_source::{Diagnostic, Span};
use std::fmt::Write;

/// Beyond this depth a line gives its depth as a number, so that the output stays linear in the tree.
const INDENTED: usize = 40;

fn indent(depth: usize) -> String {
    let spaces: String = "  ".repeat(depth.min(INDENTED));
    if depth > INDENTED { format!("{spaces}<{depth}> ") } else { spaces }
}

/// Each node in prefix order, indented by its depth and padded to make a column.
pub fn outline(tree: &Tree) -> impl Iterator<Item = String> {
    let heads = || {
        (0..tree.node_count()).scan(Vec::new(), |open: &mut Vec<usize>, node| {
            while open.pop_if(|end| *end <= node).is_some() {}
            open.push(tree.subtree(node).end);
            Some(indent(open.len() - 1) + &tree.node_text(node))
        })
    };
    let width: usize = heads().map(|head| head.chars().count()).max().unwrap_or(0).min(60);
    heads().map(move |head| format!("{head:width$}"))
}

/// The nonterminals that a node can be.
pub(crate) fn derivable(grammar: &Grammar, chart: &Chart<'_>, node: usize) -> String {
    let named = chart.derivations(node).iter().filter(|found| Some(found.nonterminal) != grammar.wildcard);
    let nonterminals = named.map(|found| &grammar.nonterminals[found.nonterminal]);
    let names: Vec<String> = nonterminals.map(|nonterminal| format!("`{}`", nonterminal.name)).collect();
    if names.is_empty() { "nothing by itself".to_owned() } else { names.join(", ") }
}

/// Rising numbers, with each run of them as a range.
pub fn runs(numbers: impl Iterator<Item = usize>, separator: &str) -> String {
    let numbers: Vec<usize> = numbers.collect();
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<String>>().join(separator)
}

/// A rule's number, and its name if it has one.
pub(crate) fn rule_label(rule: &Rule) -> String {
    rule.name.as_ref().map_or(rule.number.to_string(), |name| format!("{} {name}", rule.number))
}

/// The derivation from the root down: a line for each rule, with those of its operands indented under it.
pub fn cover(grammar: &Grammar, cover: &Cover<'_, Tree>, out: &mut Output<'_>) {
    let (rules, operands): (Vec<RuleId>, Vec<u32>) =
        cover.steps().map(|step| (step.rule(), step.operands().count() as u32)).unzip();
    // A step's operands end just before it, each where the next starts.
    let mut starts: Vec<u32> = Vec::with_capacity(rules.len());
    for (index, &count) in operands.iter().enumerate() {
        starts.push((0..count).fold(index as u32, |start, _| starts[start as usize - 1]));
    }
    let mut texts: FxHashMap<RuleId, String> = FxHashMap::default();
    let mut pending: Vec<(usize, usize)> = vec![(rules.len() - 1, 0)];
    while let Some((index, depth)) = pending.pop() {
        let rule: &Rule = &grammar.rules[rules[index]];
        let text: &str =
            texts.entry(rules[index]).or_insert_with(|| format!("{}: {}", rule_label(rule), grammar.rule_text(rule)));
        _ = writeln!(out, "{}{text}", indent(depth));
        let mut end: usize = index;
        for _ in 0..operands[index] {
            pending.push((end - 1, depth + 1));
            end = starts[end - 1] as usize;
        }
    }
    _ = writeln!(out, "total cost {}", cover.cost());
}

/// The error for a tree that has no cover as `goal` because of `node`, which stands at `span`.
pub fn no_cover(plan: &Plan, tree: &Tree, goal: NonterminalId, node: usize, span: Span) -> Diagnostic {
    let grammar: &Grammar = &plan.grammar;
    let error: Diagnostic =
        Diagnostic::error(format!("the tree has no cover as `{}`", grammar.nonterminals[goal].name));
    if Footprint::Charts.admit(plan, tree).is_err() {
        return error.label(span, "covering fails here");
    }
    let chart: Chart<'_> = Chart::new(plan, tree);
    let derived = |node: usize| derivable(grammar, &chart, node);
    let text: String = tree.node_text(node);
    let op: OpId = tree.operator(node);
    let parent: Option<usize> = (0..node).rfind(|&above| tree.subtree(above).contains(&node));
    if let Some(cause) = parent.and_then(|parent| grammar.wrong_results(tree.operator(parent), op)) {
        return error.label(span, cause);
    }
    let list: Option<NonterminalId> = (parent.filter(|&parent| tree.members(parent).any(|member| member == node)))
        .and_then(|parent| grammar.operators[tree.operator(parent)].list);
    let error: Diagnostic = error
        .help_if(list.map(|list| format!("as a member of a list, it must be `{}`", grammar.nonterminals[list].name)));
    if chart.derivations(node).iter().any(|found| Some(found.nonterminal) != grammar.wildcard) {
        return error.label(span, format!("`{text}` can only be {}", derived(node)));
    }
    if plan.forms.at_operator[op].iter().all(|&form| Some(plan.forms.all[form].lhs) == grammar.wildcard) {
        return error.label(span, format!("covering fails here: no rule starts with `{}`", grammar.operators[op].name));
    }
    let error: Diagnostic = error.label(span, format!("covering fails here: no rule matches `{text}`"));
    let fitting = plan.forms.at_operator[op].iter().filter(|&&form| chart.fits(node, form));
    let mut refusing: Vec<&Rule> = fitting.map(|&form| &grammar.rules[plan.forms.all[form].rule]).collect();
    refusing.retain(|rule| !rule.is_implicit);
    refusing.dedup_by_key(|rule| rule.number);
    let error: Diagnostic = refusing.iter().take(4).fold(error, |error, rule| {
        let repeats: bool = rule.pattern.iter().any(|node| node.repeats.is_some());
        let cause: &str = match (repeats, &rule.guard) {
            (false, None) if rule.formula.is_some() => "its cost has no value",
            (false, _) => "its guard is not true",
            (true, None) => "it repeats a name, which asks for equal subtrees",
            (true, Some(_)) => "its guard is not true, or the subtrees at its repeated name are not equal",
        };
        error.help(format!("the pattern of rule {} at {} fits, but {cause}", rule_label(rule), rule.span))
    });
    (1..).zip(tree.children(node)).fold(error, |error, (position, child)| {
        error.help(format!("its operand {position}, `{}`, can be {}", tree.node_text(child), derived(child)))
    })
}
