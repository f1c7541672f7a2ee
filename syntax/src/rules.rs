//! What the `syntax` declarations say, as a plain grammar. Each group, option and repetition is a rule of its own, and a
//! repetition is left-recursive.

use crate::cfg::{Cfg, Symbol};
use rustc_hash::FxHashSet;
use selgen::grammar::AttributeId;
use selgen::{OpId, Span};

#[derive(Default)]
pub struct Rules {
    pub cfg: Cfg,
    /// One for each rule of `cfg`.
    pub heads: Vec<Head>,
    /// One for each production of `cfg`.
    pub alternatives: Vec<Alternative>,
    /// The rule for an item.
    pub start: usize,
    /// Some choice is ordered, or there is a look-ahead.
    pub is_peg: bool,
    /// How many trees each rule can give.
    pub counts: Vec<Count>,
}

pub struct Head {
    /// Its name, or all of its text if it has none.
    pub span: Span,
    pub shape: Shape,
}

/// How a rule is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Named,
    Group,
    /// `x?` is `x | ()`.
    Optional(Symbol),
    /// `x*` is `x* x | ()`.
    Star(Symbol),
    /// `x+` is `x+ x | x`.
    Plus(Symbol),
    /// `_` has an alternative for each token.
    Any,
}

pub struct Alternative {
    pub span: Span,
    /// Its symbols without the look-aheads. A parser has a value for each.
    pub symbols: Vec<Symbol>,
    /// Those of `symbols` that the trees use.
    pub parts: Vec<usize>,
    /// What it gives.
    pub trees: Vec<Template>,
    /// The place of `=>` and the trees. Without one, it gives the trees of all its parts.
    pub written: Option<Span>,
    /// If it has `=>`, the label of each symbol of its production.
    pub labels: Vec<Option<Span>>,
}

impl Alternative {
    pub fn part(&self, index: usize) -> Symbol {
        self.symbols[self.parts[index]]
    }

    /// Whether its value is that of its only symbol, which may be a token.
    pub fn passes_on(&self) -> bool {
        self.written.is_none() && self.symbols.len() == 1
    }
}

pub enum Template {
    /// The trees of a part, by its index in [`Alternative::parts`].
    Part(usize, Span),
    Node(Box<Node>),
}

pub struct Node {
    pub op: OpId,
    pub span: Span,
    pub payload: Value,
    pub attributes: Vec<(AttributeId, Value)>,
    pub children: Vec<Template>,
}

pub enum Value {
    Absent,
    Integer(i64),
    Symbol(String),
    /// The payload of a part that is one token.
    Part(usize, Span),
}

/// The fewest and the most trees that something can give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Count(pub usize, pub usize);

impl Count {
    /// Stands for any number that is more than an operator's arity can be.
    pub const MANY: usize = selgen::grammar::limits::PATTERN_NODES;

    pub fn plus(self, other: Count) -> Count {
        Count((self.0 + other.0).min(Count::MANY), (self.1 + other.1).min(Count::MANY))
    }
}

impl Rules {
    /// How many trees some templates of an alternative give together.
    pub fn count(&self, alternative: &Alternative, templates: &[Template]) -> Count {
        let count = |template: &Template| match template {
            Template::Part(part, _) => alternative.part(*part).rule().map_or(Count(0, 0), |rule| self.counts[rule]),
            Template::Node(_) => Count(1, 1),
        };
        templates.iter().map(count).fold(Count(0, 0), Count::plus)
    }

    /// The terminals that `symbol` can be, if its value is always one token.
    pub fn terminals(&self, symbol: Symbol) -> Option<Vec<usize>> {
        let (mut pending, mut seen): (Vec<Symbol>, FxHashSet<Symbol>) = (vec![symbol], FxHashSet::default());
        let mut terminals: Vec<usize> = Vec::new();
        while let Some(symbol) = pending.pop() {
            match symbol {
                _ if !seen.insert(symbol) => {}
                Symbol::Token(token) => terminals.push(token),
                _ => {
                    for alternative in self.cfg.of[symbol.rule()?].iter().rev().map(|&index| &self.alternatives[index])
                    {
                        pending.push(alternative.passes_on().then(|| alternative.symbols[0])?);
                    }
                }
            }
        }
        Some(terminals)
    }
}
