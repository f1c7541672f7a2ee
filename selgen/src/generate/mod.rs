//! Prints a [`Plan`](crate::matcher::plan::Plan) as a matcher's source code.

pub mod c;
mod condition;
mod convert;
mod names;
pub mod rust;
mod writer;
