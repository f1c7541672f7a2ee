//! Matchers in C.
