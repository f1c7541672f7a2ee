//! Answers to a spec's host predicates and host costs, for trees and blocks that have no real host.

use crate::grammar::{Grammar, OpId};
use crate::runtime::host::Payload;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};

/// Each is pure, as a real host must be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MockHost {
    /// Every predicate holds, and every cost is 0.
    Agrees,
    /// None holds, and every cost refuses.
    Refuses,
    /// The answers are a hash of the question and of this number.
    Hashed(u64),
}

impl MockHost {
    pub fn all(grammar: &Grammar) -> &'static [MockHost] {
        let all: &[MockHost; 4] = &[MockHost::Agrees, MockHost::Refuses, MockHost::Hashed(1), MockHost::Hashed(2)];
        if grammar.rules.iter().any(|rule| rule.asks_host()) { all } else { &all[..1] }
    }

    /// The cost that it gives for `name`, which as a predicate holds if there is one. Each node has an operator, a size
    /// and a payload.
    pub fn answer<'a>(self, name: &str, nodes: impl Iterator<Item = (OpId, usize, Payload<'a>)>) -> Option<u32> {
        let MockHost::Hashed(salt) = self else { return (self == MockHost::Agrees).then_some(0) };
        let mut hasher: FxHasher = FxHasher::default();
        (salt, name).hash(&mut hasher);
        for (op, size, payload) in nodes {
            let number: Option<i64> = if let Payload::Int(value) = payload { Some(value) } else { None };
            (op, size, number).hash(&mut hasher);
        }
        let hash: u64 = hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (hash & 16 == 0).then_some([0, 0, 1, 1, 2, 3, 7, 100][hash as usize & 7])
    }

    /// How it answered, for the report of a fault, unless the spec never asks.
    pub fn remark(self, grammar: &Grammar) -> Option<&'static str> {
        (MockHost::all(grammar).len() > 1).then_some(match self {
            MockHost::Agrees => "every host predicate was true, and every host cost 0",
            MockHost::Refuses => "every host predicate was false, and every host cost refused",
            MockHost::Hashed(_) => "the host's answers were made up from the nodes asked about",
        })
    }
}
