//! The trees that a spec must cover if it is given no input grammar.

use super::alphabet::{Alphabet, ConditionId};
use super::normal::{Heads, ItemId, Normal, Production};
use super::sets::Set;
use crate::grammar::{Forms, Grammar, OpId, Slot, Symbol};
use crate::ids::{Id, Table};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The input that a spec's patterns suggest: which operators may stand at the root, and under which.
pub struct Inferred {
    /// The first is that of the roots.
    sets: IndexSet<Vec<OpId>, FxBuildHasher>,
    /// The set for each child, if the operator is in some pattern.
    children: Table<OpId, Option<Vec<ItemId>>>,
}

impl Inferred {
    pub fn root() -> ItemId {
        ItemId::new(0)
    }

    pub fn new(grammar: &Grammar, forms: &Forms) -> Inferred {
        let mut admitted: Table<OpId, Option<Vec<FxHashSet<Symbol>>>> = grammar.operators.map(|_| None);
        for form in forms.all.iter() {
            let mut below: Vec<Symbol> = Vec::new();
            for node in form.nodes.iter().rev() {
                if let Symbol::Operator(op) = node.symbol {
                    let fresh = || vec![FxHashSet::default(); grammar.operators[op].arity];
                    admitted[op].get_or_insert_with(fresh).iter_mut().for_each(|symbols| symbols.extend(below.pop()));
                }
                below.push(node.symbol);
            }
        }
        let mut heads: Heads = Heads::new(grammar);
        let mut sets: IndexSet<Vec<OpId>, FxBuildHasher> = IndexSet::default();
        sets.insert(heads.of(Symbol::Nonterminal(grammar.start)).to_vec());
        let mut set = |symbols: &FxHashSet<Symbol>| {
            let mut ops: Vec<OpId> = symbols.iter().flat_map(|&symbol| heads.of(symbol).to_vec()).collect();
            ops.sort_unstable();
            ops.dedup();
            ItemId::new(sets.insert_full(ops).0)
        };
        let children = admitted.map(|positions| positions.as_ref().map(|all| all.iter().map(&mut set).collect()));
        Inferred { sets, children }
    }

    /// An item for each set, then one for each operator. Payloads that the alphabet watches are integers.
    pub fn normal(&self, grammar: &Grammar, alphabet: &mut Alphabet) -> Normal {
        let mut normal: Normal = Normal::empty(grammar, self.sets.len() + self.children.len());
        let own = |op: OpId| ItemId::new(self.sets.len() + op.index());
        let mut add = |lhs: ItemId, op: Option<OpId>, children: Vec<ItemId>, conditions: Vec<ConditionId>| {
            normal.add(Production { lhs, form: None, cost: 0, op, children, conditions, tests: Vec::new() });
        };
        let integers: Set = alphabet.sets.is_integer(0);
        for (op, children) in self.children.entries() {
            let is_watched: bool = !alphabet.watchers(op, 0).is_empty();
            let condition: Option<ConditionId> = is_watched.then(|| alphabet.watch(&[op], Slot::Payload, integers));
            children.iter().for_each(|all| add(own(op), Some(op), all.clone(), condition.into_iter().collect()));
        }
        for (index, ops) in self.sets.iter().enumerate() {
            ops.iter().for_each(|&op| add(ItemId::new(index), None, vec![own(op)], Vec::new()));
        }
        normal
    }
}
