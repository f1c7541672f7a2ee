//! The tokens by which the end of a faulty item is found.

use crate::cfg::{Cfg, END, Production, Sets, Symbol};
use crate::lexer::{Role, Terminal};
use crate::rules::Rules;
use fixedbitset::FixedBitSet;

pub struct Recovery {
    /// For each token, 1 if it is an opening bracket and -1 if it is a closing one.
    pub nesting: Vec<isize>,
    /// The tokens that can only be the last of an item, and those of which that holds outside brackets.
    terminators: FixedBitSet,
    outer_terminators: FixedBitSet,
}

impl Recovery {
    pub fn new(rules: &Rules, terminals: &[Terminal]) -> Recovery {
        let nesting = |terminal: &Terminal| match (terminal.role, terminal.name.as_str()) {
            (Role::Literal, "(" | "[" | "{") => 1,
            (Role::Literal, ")" | "]" | "}") => -1,
            _ => 0,
        };
        let nesting: Vec<isize> = terminals.iter().map(nesting).collect();
        let outside = |rhs: &[Symbol]| {
            let (mut kept, mut open): (Vec<Symbol>, Vec<usize>) = Default::default();
            for &symbol in rhs {
                match symbol {
                    Symbol::Token(token) if nesting[token] > 0 => open.push(kept.len() + 1),
                    Symbol::Token(token) if nesting[token] < 0 => kept.truncate(open.pop().unwrap_or(kept.len())),
                    _ => {}
                }
                kept.push(symbol);
            }
            kept
        };
        Recovery {
            terminators: terminators(rules, terminals.len(), <[Symbol]>::to_vec),
            outer_terminators: terminators(rules, terminals.len(), outside),
            nesting,
        }
    }

    /// Whether `token` ends an item, if `depth` brackets are open after it.
    pub fn ends_item(&self, token: usize, depth: isize) -> bool {
        self.terminators.contains(token) || (depth <= 0 && self.outer_terminators.contains(token))
    }
}

/// The tokens that only the end of an item can follow, if each production is cut down by `cut`.
fn terminators(rules: &Rules, tokens: usize, cut: impl Fn(&[Symbol]) -> Vec<Symbol>) -> FixedBitSet {
    let mut cfg: Cfg = Cfg { productions: Vec::new(), of: vec![Vec::new(); rules.heads.len()] };
    let mut pending: Vec<usize> = vec![rules.start];
    while let Some(rule) = pending.pop() {
        if cfg.of[rule].is_empty() {
            rules.cfg.of[rule].iter().for_each(|&index| cfg.add(rule, cut(&rules.alternatives[index].symbols)));
            pending.extend(cfg.callees(rule));
        }
    }
    let sets: Sets = Sets::new(&cfg, tokens);
    let follow: Vec<FixedBitSet> = sets.follow(&cfg, rules.start, sets.only(END));
    let mut after: Vec<FixedBitSet> = vec![FixedBitSet::with_capacity(tokens); tokens];
    for Production { lhs, rhs } in &cfg.productions {
        for (at, &symbol) in rhs.iter().enumerate() {
            if let Symbol::Token(token) = symbol {
                after[token].union_with(&sets.first_of(&rhs[at + 1..]));
                if sets.is_nullable(&rhs[at + 1..]) {
                    after[token].union_with(&follow[*lhs]);
                }
            }
        }
    }
    (0..tokens).filter(|&token| after[token].ones().eq([END])).collect()
}
