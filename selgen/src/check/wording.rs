//! What the messages of `check` and `verify` share.

use crate::grammar::{Grammar, Rule, RuleId};
use crate::matcher::print::rule_label;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use selgen_source::Diagnostic;

/// The most places that a message points at for one reason.
pub const SHOWN: usize = 6;

/// Some rules, grouped by the statements that make them.
pub fn families(grammar: &Grammar, rules: impl Iterator<Item = RuleId>) -> Vec<Vec<RuleId>> {
    let mut families: IndexMap<(&str, usize), Vec<RuleId>, FxBuildHasher> = IndexMap::default();
    for id in rules {
        families.entry(grammar.rules[id].span.position()).or_default().push(id);
    }
    families.into_values().collect()
}

/// A tree in a message, cut short if it is long.
pub fn quoted(tree: &str) -> String {
    let end: usize = tree.floor_char_boundary(200);
    format!("`{}{}`", &tree[..end], if end < tree.len() { "…" } else { "" })
}

/// Some names in quotes, with commas and a last "and".
pub fn list(names: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    let more: usize = names.len().saturating_sub(2 * SHOWN);
    let mut names: Vec<String> = names.take(2 * SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    names.extend((more > 0).then(|| format!("{more} more")));
    match &names[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// Points at rules, each statement once, and says what they do. Those of a family are spelt out.
pub fn point(mut diagnostic: Diagnostic, grammar: &Grammar, rules: &[RuleId], role: &str) -> Diagnostic {
    let statements: Vec<Vec<RuleId>> = families(grammar, rules.iter().copied());
    for members in statements.iter().take(SHOWN) {
        let first: &Rule = &grammar.rules[members[0]];
        let text: String = if first.span.repetition().is_some() {
            format!(", `{}`,", grammar.production_text(first))
        } else {
            String::new()
        };
        let others: String = match members.len() {
            1 => String::new(),
            count => format!(", like {} more of its family", count - 1),
        };
        diagnostic = diagnostic.label(first.span.clone(), format!("rule {}{text} {role}{others}", rule_label(first)));
    }
    let lines: Vec<String> =
        statements.iter().skip(SHOWN).map(|members| grammar.rules[members[0]].span.line().to_string()).collect();
    match lines.len() {
        0 => diagnostic,
        1..=50 => diagnostic.help(format!("likewise the rules on lines {}", lines.join(", "))),
        count => diagnostic.help(format!("likewise the rules on {count} more lines")),
    }
}
