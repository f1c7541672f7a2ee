//! Counts a spec against the limits on the whole of it.

use super::cursor::Parsed;
use super::statement::starts_rule;
use crate::grammar::limits;
use crate::grammar::token::Token;
use selgen_source::Span;

/// Each count saturates.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub rules: usize,
    pub tokens: usize,
    pub bytes: usize,
}

impl Size {
    /// The size of a statement, or of one line of it.
    pub fn of(tokens: &[Token]) -> Size {
        let bytes: usize = tokens.iter().map(|token| token.text.len()).sum();
        Size { rules: usize::from(starts_rule(tokens)), tokens: tokens.len(), bytes }
    }

    pub fn plus(self, other: Size) -> Size {
        Size {
            rules: self.rules.saturating_add(other.rules),
            tokens: self.tokens.saturating_add(other.tokens),
            bytes: self.bytes.saturating_add(other.bytes),
        }
    }

    pub fn times(self, count: usize) -> Size {
        let [rules, tokens, bytes] = [self.rules, self.tokens, self.bytes].map(|each| each.saturating_mul(count));
        Size { rules, tokens, bytes }
    }

    /// Counts in what stands at `span`, and refuses it if that passes a limit.
    pub fn add(&mut self, more: Size, span: &Span) -> Parsed<()> {
        *self = self.plus(more);
        let counts: [(&str, usize, usize); 3] = [
            ("rules after expansion", self.rules, limits::RULES),
            ("tokens after expansion", self.tokens, limits::TOKENS),
            ("bytes after expansion", self.bytes, limits::BYTES),
        ];
        let passed = counts.into_iter().find(|(_, count, limit)| count > limit);
        passed.map_or(Ok(()), |(what, _, limit)| Err(limits::exceeded(what, limit, span)))
    }
}
