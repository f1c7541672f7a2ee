//! Executes the rules of a target.
