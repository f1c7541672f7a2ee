//! Generates least-cost tree matchers from machine descriptions.

mod api;
#[allow(missing_docs)]
mod burs;
mod closure;
#[allow(missing_docs)]
mod grammar;
#[allow(missing_docs)]
mod ids;
#[allow(missing_docs)]
mod interpret;
mod limits;
mod matcher;
#[allow(missing_docs)]
mod plan;
#[allow(missing_docs)]
mod runtime;
#[allow(missing_docs)]
mod spec;
#[allow(missing_docs)]
mod target;

pub use api::Spec;
pub use grammar::{NonterminalId, OpId, RuleId};
pub use matcher::{Cover, Ir, Labelled, Matcher, Selector, Step};
pub use plan::Engine;
pub use runtime::host::{Error, Payload};
pub use selgen_source::{Diagnostic, Diagnostics, Severity, Source, Span};

/// What selgen's other crates need. None of it is promised to stay.
#[doc(hidden)]
#[allow(missing_docs)]
pub mod internal {
    pub use crate::api::Files;
    pub use crate::burs::{Tables, partition};
    pub use crate::grammar::*;
    pub use crate::ids::{Id, Table};
    pub use crate::interpret::Dp;
    pub use crate::plan::Plan;
    pub use crate::runtime::arithmetic::{Binary, Unary};
    pub use crate::spec::{Cursor, Loader, Parsed, Token, TokenKind, is_name, read};

    pub mod target {
        pub use crate::target::*;
    }
}
