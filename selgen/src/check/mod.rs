//! Lints, and the proof that a spec covers every tree of an input grammar.
