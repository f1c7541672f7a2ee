//! Generates least-cost tree matchers from machine descriptions.
