//! Every limit on a spec. `docs/limits.md` states them for users.

use selgen_source::{Diagnostic, Span};

/// Levels of one pattern, and of nested guards, families and includes.
pub const DEPTH: usize = 64;
/// Operators and nonterminals in one pattern, and so also an operator's arity.
pub const PATTERN_NODES: usize = 1_000;
/// Children of one node, if its operator takes any number.
pub const CHILDREN: usize = crate::runtime::shape::MOST_CHILDREN;
/// Rules after families are expanded, commuted forms included.
pub const RULES: usize = 100_000;
/// Tokens after families are expanded, and likewise the pattern nodes and guard terms of commuted forms.
pub const TOKENS: usize = 5_000_000;
/// Bytes of those tokens together.
pub const BYTES: usize = 64 << 20;
/// Tokens and bytes together that a family's values add to one statement.
pub const GROWTH: usize = 10_000;
/// Terms and pattern nodes that named guards and repeated names stand for, in all rules together.
pub const IMPLIED: usize = 2_000_000;
/// Operators, and likewise nonterminals. Generated matchers number them in 16 bits.
pub const SYMBOLS: usize = 65_000;
/// The cost of one rule.
pub const COST: u32 = 1_000_000;
/// Terms of one guard after named guards are expanded.
pub const GUARD_TERMS: usize = 2_000;
/// States of the automaton.
pub const STATES: usize = 30_000;
/// States times goals. A walk numbers its moves in 32 bits, three for each.
pub const MOVES: usize = 1_000_000_000;
/// Bytes of the automaton's tables.
pub const TABLE_BYTES: usize = 4 << 20;
/// The registers of a target, counting those that are made of others.
pub const REGISTERS: usize = 128;

/// The words for going past the limit on `what`.
pub fn over(what: &str, limit: usize) -> String {
    format!("over the limit on {what}, which is {limit}")
}

/// The error for input at `span` that goes past the limit on `what`.
pub fn exceeded(what: &str, limit: usize, span: &Span) -> Diagnostic {
    Diagnostic::error(over(what, limit)).at(span.clone())
}

/// Refuses a node at `span`, `depth` levels below the root of a pattern that has `nodes` so far, if it is one too many.
pub fn pattern_node(depth: usize, nodes: usize, span: &Span) -> Result<(), Diagnostic> {
    match (depth, nodes) {
        (DEPTH.., _) => Err(exceeded("the depth of a pattern", DEPTH, span)),
        (_, PATTERN_NODES..) => Err(exceeded("the nodes of a pattern", PATTERN_NODES, span)),
        _ => Ok(()),
    }
}
