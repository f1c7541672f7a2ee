//! What a `dp` labeller would record at a node, worked out beforehand: a leaf's whole state,
//! or all that follows from one nonterminal by chain rules.

use super::closure::ChainWalk;
use crate::grammar::{Cost, Form, FormId, Forms, Guard, NonterminalId, OpId};
use std::collections::BTreeMap;

/// The form and the total cost of each nonterminal that is derived.
pub type Settled = BTreeMap<NonterminalId, (FormId, i64)>;

/// What a form costs beyond its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Price {
    Fixed(i64),
    Never,
    /// Only the node can tell.
    Varies,
}

impl Price {
    pub fn of(form: &Form) -> Price {
        match (&form.cost, &form.conditions[..]) {
            (Cost::Fixed(cost), []) => Price::Fixed((*cost).into()),
            (_, [Guard::Constant(Some(false))]) => Price::Never,
            _ => Price::Varies,
        }
    }
}

/// When a leaf's own rule replaces what its nonterminal has so far.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Replace {
    IfCheaper,
    UnlessDearer,
    Always,
}

/// Each method gives `None` if it meets a price that varies. No cycle of chain rules may be negative.
pub struct Settler<'a> {
    pub forms: &'a Forms,
    pub price: &'a dyn Fn(FormId) -> Price,
}

impl Settler<'_> {
    /// All that `form` leads to at a total of 0, unless that is more than `most` nonterminals.
    pub fn closure(&self, form: FormId, most: usize) -> Option<Settled> {
        let mut settled: Settled = Settled::new();
        self.record(&mut settled, form, 0, most).map(|()| settled)
    }

    pub fn leaf(&self, op: OpId) -> Option<Settled> {
        self.leaf_by(op, Replace::IfCheaper)
    }

    /// iburg lets each rule of a leaf overwrite its nonterminal, which settles ties in a way of its own
    /// and may lose the least cost. Its choices are kept wherever it loses nothing.
    pub fn iburg_leaf(&self, op: OpId) -> Option<Settled> {
        let least: Settled = self.leaf_by(op, Replace::UnlessDearer)?;
        let iburg: Settled = self.leaf_by(op, Replace::Always)?;
        let costs = |settled: &Settled| settled.values().map(|&(_, cost)| cost).collect::<Vec<i64>>();
        Some(if costs(&iburg) == costs(&least) { iburg } else { least })
    }

    fn leaf_by(&self, op: OpId, replace: Replace) -> Option<Settled> {
        let mut settled: Settled = Settled::new();
        for &form in &self.forms.at_operator[op] {
            let cost: i64 = match (self.price)(form) {
                Price::Fixed(cost) => cost,
                Price::Never => continue,
                Price::Varies => return None,
            };
            let wins = |&(_, best): &(FormId, i64)| {
                cost < best || replace == Replace::Always || (replace == Replace::UnlessDearer && cost == best)
            };
            if settled.get(&self.forms.all[form].lhs).is_none_or(wins) {
                self.record(&mut settled, form, cost, usize::MAX)?;
            }
        }
        Some(settled)
    }

    /// Records `form`, and follows chain rules from it depth first, each only if it is strictly cheaper.
    fn record(&self, settled: &mut Settled, form: FormId, cost: i64, most: usize) -> Option<()> {
        let lhs = |form: FormId| self.forms.all[form].lhs;
        settled.insert(lhs(form), (form, cost));
        let mut chains: ChainWalk<i64> = ChainWalk::default();
        chains.follow(lhs(form), cost);
        while let Some((chain, from)) = chains.next(self.forms) {
            let cost: i64 = match (self.price)(chain) {
                Price::Fixed(own) => from + own,
                Price::Never => continue,
                Price::Varies => return None,
            };
            if settled.get(&lhs(chain)).is_none_or(|&(_, best)| cost < best) {
                settled.insert(lhs(chain), (chain, cost));
                chains.follow(lhs(chain), cost);
            }
            if settled.len() > most {
                return None;
            }
        }
        Some(())
    }
}
