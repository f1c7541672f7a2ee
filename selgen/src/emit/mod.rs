//! Prints a [`Plan`](crate::plan::Plan) as a matcher's source code.

pub mod condition;
pub mod names;
pub mod rust;
pub mod writer;
