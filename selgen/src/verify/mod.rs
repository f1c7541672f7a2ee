//! Holds matchers against independent oracles.
