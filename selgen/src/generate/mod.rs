//! Prints a matcher as source code, in [`rust`] or in [`c`], and an iburg or lburg description as a native spec.
//!
//! Both generators start from a [`Plan`](crate::matcher::plan::Plan), and share the lowering of guards to two-valued
//! logic (`condition`), the making of identifiers (`names`) and the indenting `writer`.

pub mod c;
mod condition;
mod convert;
mod names;
pub mod rust;
mod writer;
