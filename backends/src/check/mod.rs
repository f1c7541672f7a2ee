//! What is checked of a target beyond its declarations, and the trees that it must cover.

pub mod input_grammar;
pub mod late_trees;
pub mod missing_rules;
pub mod register_pressure;
pub mod rewrites;
