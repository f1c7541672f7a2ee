//! Prints a [`Plan`](crate::matcher::plan::Plan) as a matcher's source code.

pub mod c;
pub mod condition;
pub mod convert;
pub mod names;
pub mod rust;
pub mod writer;
