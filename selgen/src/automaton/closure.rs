//! The best way found so far to derive each nonterminal at one node, kept closed under chain rules.
//!
//! A candidate is recorded only if it is strictly cheaper, and then its chain rules are followed at
//! once, depth first. That is lburg's order. It also makes cycles of chain rules harmless: costs are
//! never negative, so going round a cycle is never strictly cheaper.

use crate::grammar::{FormId, Forms, NonterminalId};
use selgen_source::ids::Table;

/// One nonterminal that a node derives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Derivation {
    pub nonterminal: NonterminalId,
    pub form: FormId,
    pub cost: u64,
}

/// Visits chain rules in the order that settles ties: depth first from each nonterminal that it is told to follow.
#[derive(Default)]
pub struct ChainWalk<Cost> {
    /// Nonterminals whose chain rules are being followed, with the cost then and the next rule.
    following: Vec<(NonterminalId, Cost, usize)>,
}

impl<Cost: Copy> ChainWalk<Cost> {
    /// Puts the chain rules from `nonterminal`, which has been derived at `cost`, before all others.
    pub fn follow(&mut self, nonterminal: NonterminalId, cost: Cost) {
        self.following.push((nonterminal, cost, 0));
    }

    /// The next chain rule, with the cost of its right side.
    #[inline]
    pub fn next(&mut self, forms: &Forms) -> Option<(FormId, Cost)> {
        loop {
            let (from, cost, next) = self.following.last_mut()?;
            if let Some(&chain) = forms.chains_from[*from].get(*next) {
                *next += 1;
                return Some((chain, *cost));
            }
            self.following.pop();
        }
    }
}

pub struct Closure {
    best: Table<NonterminalId, Option<(FormId, u64)>>,
    derived: Vec<NonterminalId>,
    chains: ChainWalk<u64>,
}

impl Closure {
    pub fn new(forms: &Forms) -> Closure {
        Closure { best: forms.chains_from.map(|_| None), derived: Vec::new(), chains: ChainWalk::default() }
    }

    pub fn improves(&self, nonterminal: NonterminalId, cost: u64) -> bool {
        self.best[nonterminal].is_none_or(|(_, best)| cost < best)
    }

    /// Offers `form` at a total of `cost`. `chain_cost` gives a chain rule's own cost, if it applies.
    pub fn offer(&mut self, forms: &Forms, form: FormId, cost: u64, mut chain_cost: impl FnMut(FormId) -> Option<u32>) {
        self.record(forms.all[form].lhs, form, cost);
        while let Some((chain, cost)) = self.chains.next(forms) {
            let lhs: NonterminalId = forms.all[chain].lhs;
            if self.improves(lhs, cost)
                && let Some(own) = chain_cost(chain)
            {
                self.record(lhs, chain, cost.saturating_add(own.into()));
            }
        }
    }

    fn record(&mut self, nonterminal: NonterminalId, form: FormId, cost: u64) {
        if self.improves(nonterminal, cost) {
            if self.best[nonterminal].replace((form, cost)).is_none() {
                self.derived.push(nonterminal);
            }
            self.chains.follow(nonterminal, cost);
        }
    }

    /// Hands over the result, by nonterminal, and starts afresh.
    pub fn drain(&mut self) -> impl Iterator<Item = Derivation> {
        self.derived.sort_unstable();
        self.derived.drain(..).filter_map(|nonterminal| {
            self.best[nonterminal].take().map(|(form, cost)| Derivation { nonterminal, form, cost })
        })
    }
}
