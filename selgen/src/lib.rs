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

mod api;
mod build;
#[allow(missing_docs)]
mod burs;
#[doc(hidden)]
pub mod c;
#[doc(hidden)]
pub mod check;
#[allow(missing_docs)]
mod closure;
#[allow(missing_docs)]
mod emit;
#[doc(hidden)]
pub mod explain;
#[allow(missing_docs)]
mod grammar;
#[allow(missing_docs)]
mod ids;
mod interpret;
mod limits;
mod matcher;
#[allow(missing_docs)]
mod numeric;
mod pieces;
#[allow(missing_docs)]
mod plan;
#[allow(missing_docs)]
mod print;
#[allow(missing_docs)]
mod runtime;
#[allow(missing_docs)]
mod spec;
#[allow(missing_docs)]
mod target;
#[allow(missing_docs)]
mod tree;
pub mod verify;

pub use api::Spec;
pub use build::{Builder, build};
pub use grammar::{NonterminalId, OpId, RuleId};
pub use matcher::{Cover, Dag, Forest, Ir, Labelled, Matcher, Selector, Step};
pub use plan::Engine;
pub use runtime::dag::Effect;
pub use runtime::host::{Error, Payload};
pub use selgen_source::{Diagnostic, Diagnostics, Severity, Source, Span};
pub use tree::Tree;

/// What selgen's other crates need. None of it is promised to stay.
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internal {
    pub use crate::api::Files;
    pub use crate::burs::{Tables, partition};
    pub use crate::closure::Derivation;
    pub use crate::emit::rust::for_driver as rust_for_driver;
    pub use crate::grammar::*;
    pub use crate::ids::{Id, Table};
    pub use crate::numeric::{Generated, Numeric, Tiles};
    pub use crate::plan::Plan;
    pub use crate::runtime::arithmetic::{Binary, Unary};
    pub use crate::spec::{Cursor, Loader, Parsed, Token, TokenKind, is_name, read};
    pub use crate::tree::{Footprint, TreeReader};

    pub mod print {
        pub use crate::print::*;
    }

    pub mod runtime {
        pub use crate::runtime::*;
    }

    pub mod target {
        pub use crate::target::*;
    }
}
