//! Generates least-cost tree matchers from machine descriptions.
//!
//! A [`Spec`] gives a processor's instructions as tree patterns with costs. There are two ways to use one:
//!
//! - [`build`], in a build script, writes a matcher in Rust that has the spec's names as types, and no
//!   dependencies.
//! - [`Spec::matcher`] builds the same tables at run time, for any IR that implements [`Ir`].
//!
//! ```
//! use selgen::{Engine, Spec, Tree};
//!
//! let spec = Spec::parse("toy", "
//!     op NUM/0 ADD/2
//!     load:  reg -> NUM                              cost 1
//!     add:   reg -> ADD(reg, reg)                    cost 1
//!     quick: reg -> ADD(reg, c:NUM) when c in 1..=8  cost 1
//! ")?;
//! let tree = Tree::parse(&spec, "ADD(NUM[100], NUM[3])")?;
//! let matcher = spec.matcher(Engine::Auto)?;
//! let mut selector = matcher.selector();
//! let cover = selector.select(&tree, Tree::ROOT)?;
//! assert_eq!(cover.steps().filter_map(|step| spec.rule_name(step.rule())).collect::<Vec<_>>(), ["load", "quick"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The modules
//!
//! The names at the top of this crate, and those that the manual shows, keep working from release to release. The rest
//! of the modules serve selgen's back end and command, and may change in any release. Each uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | [`grammar`] | what a spec says, with the clauses of its target part still unread |
//! | [`spec`] | reads text into a grammar, and has the token cursor with which a back end reads those clauses |
//! | [`automaton`] | builds the tables of the `burs` engine |
//! | [`matcher`] | runs either engine, on a host's nodes or on trees read from text |
//! | [`generate`] | prints a matcher as Rust or C |
//! | [`check`], [`verify`], [`explain`] | prove a spec complete, test matchers against oracles, and explain covers |

pub mod automaton;
mod build;
pub mod check;
pub mod explain;
pub mod generate;
pub mod grammar;
pub mod matcher;
// Only generated code names it: the built-in targets' matchers, and the expansion of a macro in `verify`.
#[doc(hidden)]
pub mod runtime;
pub mod spec;
pub mod verify;

pub use build::{Builder, build};
pub use check::{Checker, Proof, check};
pub use grammar::{NonterminalId, OpId, RuleId};
pub use matcher::plan::Engine;
pub use matcher::tree::Tree;
pub use matcher::{Cover, Dag, Forest, Ir, Labelled, Matcher, Selector, Step};
pub use runtime::dag::Effect;
pub use runtime::host::{Error, Payload};
pub use selgen_source::{Diagnostic, Diagnostics, Severity, Source, Span};
pub use spec::interface::Spec;
