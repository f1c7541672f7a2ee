//! What the flags hold while a block's covers are followed, written out again from the manual for the oracle alone.

use super::block::Block;
use crate::grammar::{Grammar, NonterminalId, OpId, ResultKind, Rule};

/// The step that changed the flags last.
#[derive(Clone, Copy)]
struct Change {
    node: usize,
    lhs: NonterminalId,
    root: Option<OpId>,
}

#[derive(Default)]
pub struct Flags(Option<Change>);

impl Flags {
    /// Whether they hold `node` as `goal`.
    pub fn hold(&self, node: usize, goal: NonterminalId) -> bool {
        self.0.is_some_and(|change| change.node == node && change.lhs == goal)
    }

    /// Checks the results that a step takes from them, given the node of each of its operands.
    pub fn check(
        &self,
        grammar: &Grammar,
        block: &Block,
        rule: &Rule,
        operands: &[Option<usize>],
    ) -> Result<(), String> {
        for part in &rule.pattern {
            if part.symbol.operator().is_some_and(|op| is_in_flags(grammar, op))
                && let Some(node) = operands[part.children[0]]
                && !self.0.is_some_and(|change| change.node == node && change.root == Some(block.nodes[node].op))
            {
                return Err(format!("reads the flags of n{node}, which they do not hold"));
            }
        }
        Ok(())
    }

    pub fn pass(&mut self, rule: &Rule, node: usize) {
        if !rule.keeps_flags {
            self.0 = Some(Change { node, lhs: rule.lhs, root: rule.pattern[0].symbol.operator() });
        }
    }
}

pub fn is_in_flags(grammar: &Grammar, op: OpId) -> bool {
    grammar.operators[op].result == Some(ResultKind::Flags)
}

/// A node that lacks a result which is taken from it, or has several and is used as one value.
pub fn misused(grammar: &Grammar, block: &Block) -> Option<usize> {
    block.nodes.iter().find_map(|user| {
        user.children.iter().copied().find(|&child| {
            let given = &grammar.operators[block.nodes[child].op];
            match grammar.operators[user.op].result {
                Some(_) => given.value.is_none() && !given.results.contains(&user.op),
                None => !given.results.is_empty(),
            }
        })
    })
}
