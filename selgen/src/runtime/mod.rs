//! What every matcher needs while it runs, whatever its grammar.
//!
//! These files are compiled here, for the interpreter, and are also copied into each generated
//! matcher, so both run the same code. They therefore use only `core` and `alloc`, name each other
//! through `super`, and keep to what every edition of Rust accepts.
//!
//! Selection has two passes. `label` goes up a tree, with the tables of `automaton` for the `burs` engine or the costs in
//! `rows` for `dp`. The `on-demand` engine works a state out from `productions`, and keeps it in `cache`. Both automata
//! sort payloads with `classifier`.
//!
//! Then `walk` goes down it and reads off the cover, or `sweep` does so for a whole array of trees.
//! Both leave each node to `moves`. For a basic block, `dag` and `sharing` first choose where to cut it into trees, and
//! `block` drives the rest, with `flags` for several results and for flags. `host` is the view of the host's nodes, and `shape` that of the grammar. `numbering` compares large
//! subtrees of a DAG.

pub mod arithmetic;
pub mod automaton;
pub mod block;
pub mod cache;
pub mod classifier;
pub mod dag;
pub mod flags;
pub mod host;
pub mod label;
pub mod moves;
pub mod numbering;
pub mod productions;
pub mod rows;
pub mod shape;
pub mod sharing;
pub mod sweep;
pub mod walk;

use std::{cell, collections::BTreeSet, error, fmt, hint, mem, vec::Vec};
