//! The target that `-Os` compiles for: the same spec, with the bytes of each rule as its cost.

use super::description::{Action, Description, Rewritten};
use super::{Matching, Target};
use selgen::grammar::{Cost, Grammar};
use selgen::{Engine, Spec};
use std::sync::Arc;

/// What a byte costs. Among covers of one size, the spec's own costs decide, each counted up to `TIE`.
const BYTE: u64 = 64;
const TIE: u64 = 15;
const MOST: u64 = 60_000;
/// The instructions that a call in a `rewrite` rule is taken to need, with the moves around it.
const CALL: u64 = 3;

impl Target {
    /// The target that prefers small code to fast code. A spec that says nothing of sizes keeps its costs.
    pub fn for_size(&self) -> &Target {
        if self.prefers_size {
            return self;
        }
        self.smaller.get_or_init(|| {
            let matcher: Matching = self.matcher_by_size().unwrap_or_else(|| self.matcher.clone());
            Box::new(Target { prefers_size: true, ..Target::assemble(self.description.clone(), matcher) })
        })
    }

    fn matcher_by_size(&self) -> Option<Matching> {
        let Description { name, rules, has_sizes: true, .. } = &self.description else { return None };
        let mut grammar: Grammar = match &self.matcher {
            Matching::Interpreted(matcher) => Grammar::clone(matcher.spec().grammar()),
            Matching::Generated(_, text) => Grammar::clone(Spec::parse(name, text).ok()?.grammar()),
        };
        let printing = rules.iter().filter(|rule| rule.size > 0 && !rule.lines.is_empty());
        let mut sizes: Vec<u32> = printing.map(|rule| rule.size).collect();
        sizes.sort_unstable();
        let usual: u64 = sizes.get(sizes.len() / 2).copied().unwrap_or(1).into();
        for (id, action) in grammar.rules.ids().collect::<Vec<_>>().into_iter().zip(rules) {
            if let Cost::Fixed(cost) = &mut grammar.rules[id].cost {
                *cost = (BYTE * bytes(action, usual) + TIE.min((*cost).into())).min(MOST) as u32;
            }
        }
        Some(Matching::Interpreted(Arc::new(Spec::from_grammar(grammar).ok()?.matcher(Engine::Dp).ok()?)))
    }
}

/// A rule's bytes. Those of a `rewrite` rule with no `size` are guessed from the `usual` size of a rule.
fn bytes(action: &Action, usual: u64) -> u64 {
    let mut pending: Vec<&Rewritten> = action.rewrite.iter().filter(|_| !action.has_size).collect();
    let mut bytes: u64 = if pending.is_empty() { action.size.into() } else { 0 };
    while let Some(tree) = pending.pop() {
        pending.extend(tree.children());
        bytes += match tree {
            Rewritten::Call { .. } => CALL * usual,
            _ => u64::from(!tree.children().is_empty()) * usual,
        };
    }
    bytes
}
