//! Every limit on syntax rules and their input. `docs/limits.md` states them for users.

/// Levels of groups, and of one tree in a rule.
pub const DEPTH: usize = 50;
/// Declared tokens and distinct literals together.
pub const TOKENS: usize = 2_000;
/// Alternatives, with those that groups and repetitions stand for.
pub const ALTERNATIVES: usize = 20_000;
/// Parts of one alternative, and likewise the nodes of its trees.
pub const PARTS: usize = 500;
/// Rules that are applied to match no text at one place.
pub const EMPTY_STEPS: usize = 1_000;
/// Bytes of the tokens' automaton.
pub const AUTOMATON_BYTES: usize = 8 << 20;
/// Steps on all edges of the diagram.
pub const STEPS: usize = 500_000;
/// Nodes of the diagram times tokens.
pub const CELLS: usize = 16_000_000;
/// Bytes of input that are held for one item.
pub const ITEM_BYTES: usize = selgen_source::LINE_BYTES;
/// Tokens of input that are held for one item.
pub const ITEM_TOKENS: usize = 10_000_000;
/// Nodes and attributes of one tree, as for those that `select` reads. The trees of one item may have four times as many.
pub const NODES: usize = 4_100_000;
/// Words in the records that an item's trees are made from. That is more than any trees within their limit need, unless
/// a rule has very many parts.
pub const RECORDS: usize = 1 << 27;
