//! The trees that a spec must cover if it is given no input grammar.
//!
//! They are those that its patterns suggest: an operator stands at the root, or under another, if some pattern admits it
//! there. In a description for lcc, they must also have the types that lcc gives them.

use super::alphabet::{Alphabet, ConditionId};
use super::bdd::Set;
use super::lcc::{Type, Types};
use super::normal::{Heads, ItemId, Normal, Production};
use crate::grammar::{Forms, Grammar, OpId, Slot, Symbol};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use selgen_source::ids::Table;

/// For each child of each operator that is in a pattern, the symbols that patterns have there.
pub type Admitted = Table<OpId, Option<Vec<IndexSet<Symbol, FxBuildHasher>>>>;

pub fn admitted(grammar: &Grammar, forms: &Forms) -> Admitted {
    let mut admitted: Admitted = grammar.operators.map(|_| None);
    for form in forms.all.iter().filter(|form| Some(form.lhs) != grammar.wildcard) {
        let mut below: Vec<Symbol> = Vec::new();
        for node in form.nodes.iter().rev() {
            if let Symbol::Operator(op) = node.symbol {
                let fresh = || vec![IndexSet::default(); grammar.operators[op].arity];
                admitted[op].get_or_insert_with(fresh).iter_mut().for_each(|symbols| symbols.extend(below.pop()));
            }
            below.push(node.symbol);
        }
    }
    // `_` suggests nothing of its own, so it counts only where no pattern has anything else.
    if let Some(any) = grammar.wildcard {
        for symbols in admitted.iter_mut().flatten().flatten().filter(|symbols| symbols.len() > 1) {
            symbols.shift_remove(&Symbol::Nonterminal(any));
        }
    }
    admitted
}

/// An item of the input: the trees whose root is a head of one of some symbols, and has one of some types if any are given.
type Choice = (Vec<Symbol>, Option<Vec<Type>>);

pub struct Inferred {
    pub types: Option<Types>,
    /// For each item, those whose trees it includes. The first is that of the roots.
    includes: Table<ItemId, Vec<ItemId>>,
    /// An operator's own item, the operator, and the items of its children.
    nodes: Vec<(ItemId, OpId, Vec<ItemId>)>,
}

impl Inferred {
    pub fn root() -> ItemId {
        ItemId::new(0)
    }

    pub fn new(grammar: &Grammar, forms: &Forms) -> Inferred {
        let (admitted, heads): (Admitted, Heads) = (admitted(grammar, forms), Heads::new(grammar));
        let inferred: Inferred = Inferred::with_types(grammar, &admitted, &heads, Types::new(grammar));
        // A description that has no tree of lcc's only borrows its names.
        if inferred.types.is_none() || inferred.has_trees() {
            inferred
        } else {
            Inferred::with_types(grammar, &admitted, &heads, None)
        }
    }

    fn with_types(grammar: &Grammar, admitted: &Admitted, heads: &Heads, types: Option<Types>) -> Inferred {
        let mut roots: Vec<OpId> = heads.of([Symbol::Nonterminal(grammar.start)]);
        if let Some(types) = types.as_ref().filter(|types| roots.iter().any(|&op| types.is_statement(op))) {
            roots.retain(|&op| types.may_be_root(op));
        }
        // The roots are not among the choices, so that no child is taken for one.
        let mut choices: IndexSet<Choice, FxBuildHasher> = IndexSet::default();
        let item = |choices: &mut IndexSet<Choice, FxBuildHasher>, choice: Choice| {
            ItemId::new(1 + choices.insert_full(choice).0)
        };
        let mut inferred: Inferred = Inferred { types: None, includes: Table::default(), nodes: Vec::new() };
        roots.sort_unstable();
        let roots = roots.into_iter().map(|op| item(&mut choices, (vec![Symbol::Operator(op)], None)));
        inferred.includes.push(roots.collect());
        while let Some((symbols, wanted)) = choices.get_index(inferred.includes.len() - 1).cloned() {
            let own: ItemId = inferred.includes.push(Vec::new());
            if let (&[Symbol::Operator(op)], None) = (&symbols[..], &wanted) {
                if admitted[op].is_none() {
                    continue;
                }
                let signatures: Option<Vec<[Vec<Type>; 2]>> = types.as_ref().and_then(|types| types.signatures(op));
                for signature in signatures.map_or(vec![None], |all| all.into_iter().map(Some).collect()) {
                    let children = admitted[op].iter().flatten().enumerate().map(|(position, symbols)| {
                        let wanted: Option<Vec<Type>> =
                            signature.as_ref().and_then(|types| types.get(position).cloned());
                        item(&mut choices, (symbols.iter().copied().collect(), wanted))
                    });
                    inferred.nodes.push((own, op, children.collect()));
                }
                continue;
            }
            let parts: &[Symbol] =
                if let [Symbol::Nonterminal(id)] = symbols[..] { &heads.roots[id] } else { &symbols };
            for &part in parts {
                let wanted: Option<Vec<Type>> = match (part, &types, &wanted) {
                    (Symbol::Operator(op), Some(types), Some(wanted)) if !types.has_one_of(op, wanted) => continue,
                    (Symbol::Operator(_), ..) => None,
                    (Symbol::Nonterminal(_), ..) => wanted.clone(),
                };
                inferred.includes[own].push(item(&mut choices, (vec![part], wanted)));
            }
        }
        Inferred { types, ..inferred }
    }

    fn has_trees(&self) -> bool {
        let chains = self.includes.entries().flat_map(|(lhs, parts)| parts.chunks(1).map(move |part| (lhs, part)));
        let rules: Vec<(ItemId, &[ItemId])> =
            chains.chain(self.nodes.iter().map(|node| (node.0, &node.2[..]))).collect();
        super::lints::productive(self.includes.len(), &rules)[Inferred::root()]
    }

    /// Payloads that the alphabet watches are integers.
    pub fn normal(&self, grammar: &Grammar, alphabet: &mut Alphabet) -> Normal {
        let mut normal: Normal = Normal::empty(grammar, self.includes.len());
        let mut add = |lhs: ItemId, op: Option<OpId>, children: Vec<ItemId>, conditions: Vec<ConditionId>| {
            normal.add(Production { lhs, form: None, cost: 0, op, children, conditions, tests: Vec::new() });
        };
        let integers: Set = alphabet.sets.is_integer(0);
        let is_integer: ConditionId = alphabet.condition(Slot::Payload, integers);
        for &(lhs, op, ref children) in &self.nodes {
            let mut conditions: Vec<ConditionId> = Vec::new();
            if !alphabet.watchers(op, 0).is_empty() {
                alphabet.watch(op, is_integer);
                conditions.push(is_integer);
            }
            add(lhs, Some(op), children.clone(), conditions);
        }
        for (lhs, parts) in self.includes.entries() {
            parts.iter().for_each(|&part| add(lhs, None, vec![part], Vec::new()));
        }
        normal
    }
}
