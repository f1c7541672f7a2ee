//! Cuts each form into pieces of one operator, which is how a walk reads it.

use crate::grammar::{Form, FormNode, Forms, Grammar, Symbol};
use crate::runtime::shape::{Link, Piece};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::slice::Iter;

/// The tables of the same names in [`Shape`](crate::runtime::shape::Shape).
pub struct Pieces {
    pub pieces: Vec<Piece>,
    pub links: Vec<Link>,
}

struct Cutter<'a> {
    grammar: &'a Grammar,
    inner: IndexSet<Piece, FxBuildHasher>,
    links: Vec<Link>,
    link_starts: FxHashMap<Vec<Link>, u32>,
}

/// One form, as it is being cut.
struct Pattern<'a> {
    nodes: Iter<'a, FormNode>,
    /// For each operand in the order of `nodes`, its place in the order of reducing, and whether it is a copy.
    operands: Iter<'a, (usize, bool)>,
}

impl Pieces {
    pub fn new(grammar: &Grammar, forms: &Forms) -> Pieces {
        let mut cutter: Cutter<'_> =
            Cutter { grammar, inner: IndexSet::default(), links: Vec::new(), link_starts: FxHashMap::default() };
        let mut operands: Vec<(usize, bool)> = Vec::new();
        let cut = |form: &Form| {
            operands.clear();
            operands.extend(form.operands.iter().map(|operand| operand.copy).enumerate());
            operands.sort_unstable_by_key(|&(rank, _)| forms.path(form.operands[rank].path));
            let (first, end): (u32, u32) = match form.nodes[0].symbol {
                Symbol::Nonterminal(from) => cutter.linked(vec![Link(from.index() as u32, Link::HERE, false)]),
                Symbol::Operator(op) => {
                    let mut pattern: Pattern<'_> = Pattern { nodes: form.nodes[1..].iter(), operands: operands.iter() };
                    cutter.children(grammar.operators[op].arity, &mut pattern).0
                }
            };
            Piece(form.rule.index() as u32, form.cost.least(), first, end)
        };
        let mut pieces: Vec<Piece> = forms.all.iter().map(cut).collect();
        pieces.extend(cutter.inner);
        Pieces { pieces, links: cutter.links }
    }
}

impl Cutter<'_> {
    /// Takes an operator's children from `pattern`. Gives the range of its links, and the earliest place among the
    /// operands that are reduced under it.
    fn children(&mut self, arity: usize, pattern: &mut Pattern<'_>) -> ((u32, u32), Option<usize>) {
        let mut links: Vec<(Option<usize>, Link)> = Vec::with_capacity(arity);
        for position in 0..arity as u16 {
            let Some(node) = pattern.nodes.next() else { break };
            links.push(match node.symbol {
                Symbol::Nonterminal(nonterminal) => {
                    let (rank, is_copy): (usize, bool) = pattern.operands.next().copied().unwrap_or_default();
                    ((!is_copy).then_some(rank), Link(nonterminal.index() as u32, position, is_copy))
                }
                Symbol::Operator(op) => {
                    let ((first, end), rank) = self.children(self.grammar.operators[op].arity, pattern);
                    let index: usize = self.inner.insert_full(Piece(0, 0, first, end)).0;
                    (rank, Link((self.grammar.nonterminals.len() + index) as u32, position, false))
                }
            });
        }
        let earliest: Option<usize> = links.iter().filter_map(|(rank, _)| *rank).min();
        // Where the order makes no difference, it is that of the tree.
        if !links.iter().filter_map(|(rank, _)| *rank).is_sorted() {
            links.sort_by_key(|(rank, _)| *rank);
        }
        (self.linked(links.into_iter().map(|(_, link)| link).collect()), earliest)
    }

    fn linked(&mut self, links: Vec<Link>) -> (u32, u32) {
        let count: u32 = links.len() as u32;
        let start: u32 = *self.link_starts.entry(links).or_insert_with_key(|links| {
            self.links.extend(links);
            self.links.len() as u32 - count
        });
        (start, start + count)
    }
}
