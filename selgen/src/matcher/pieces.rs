//! Cuts each form into pieces of one operator, which is how the walk that reads off a cover sees it.
//!
//! Unlike the automaton's normal form, a piece says nothing of its operator or its guard, since those have already
//! matched. It says only which goal each child has, and in which order the children are reduced.

use crate::automaton::{Starts, intern};
use crate::grammar::{Form, Forms, Grammar, PathId, Symbol};
use crate::runtime::shape::{Link, Piece};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The tables of the same names in [`Shape`](crate::runtime::shape::Shape).
#[derive(Default)]
pub struct Pieces {
    pub pieces: Vec<Piece>,
    pub links: Vec<Link>,
}

/// The link to a child, and the earliest place in the order of reducing that an operand under it has.
type Child = (Option<usize>, Link);

impl Pieces {
    pub fn new(grammar: &Grammar, forms: &Forms) -> Pieces {
        let mut all: Pieces = Pieces::default();
        let mut starts: Starts<Link> = Starts::default();
        let mut inner: IndexSet<Piece, FxBuildHasher> = IndexSet::default();
        let mut range_of = |children: Vec<Child>| {
            let links: Vec<Link> = in_order_of_reducing(children);
            let first: u32 = intern(&mut all.links, &mut starts, &links);
            (first, first + links.len() as u32)
        };
        for form in forms.all.iter() {
            let ranks: FxHashMap<PathId, usize> = ranks(grammar, form);
            let list_at = |parent: &[u16]| {
                form.lists.iter().find_map(|list| {
                    let (&first, _) = forms.path(list.path).split_last().filter(|(_, stem)| *stem == parent)?;
                    let link: Link = Link(list.nonterminal.index() as u32, Link::LIST + first, list.copy);
                    Some((ranks.get(&list.path).copied(), link))
                })
            };
            let mut children: Vec<Child> = form.fold_below_root(grammar, |node, mut children: Vec<Child>| {
                let position: u16 = *forms.path(node.path).last().expect("only the root has an empty path");
                if let Symbol::Nonterminal(nonterminal) = node.symbol {
                    let rank: Option<usize> = ranks.get(&node.path).copied();
                    return (rank, Link(nonterminal.index() as u32, position, rank.is_none()));
                }
                children.extend(list_at(forms.path(node.path)));
                let earliest: Option<usize> = children.iter().filter_map(|(rank, _)| *rank).min();
                let (first, end): (u32, u32) = range_of(children);
                let goal: usize = grammar.nonterminals.len() + inner.insert_full(Piece(0, 0, first, end)).0;
                (earliest, Link(goal as u32, position, false))
            });
            if let Symbol::Nonterminal(from) = form.nodes[0].symbol {
                children.push((None, Link(from.index() as u32, Link::HERE, form.operands[0].copy)));
            }
            children.extend(list_at(&[]));
            let (first, end): (u32, u32) = range_of(children);
            all.pieces.push(Piece(form.rule.index() as u32, form.cost.least(), first, end));
        }
        all.pieces.extend(inner);
        all
    }
}

/// Each operand's place in the order of reducing, by its path. A copy is not reduced, and has none.
fn ranks(grammar: &Grammar, form: &Form) -> FxHashMap<PathId, usize> {
    grammar.rules[form.rule].operands().map(|(node, _)| form.places[node]).zip(0..).collect()
}

/// Where the order makes no difference, it is that of the tree.
fn in_order_of_reducing(mut children: Vec<Child>) -> Vec<Link> {
    if !children.iter().filter_map(|(rank, _)| *rank).is_sorted() {
        children.sort_by_key(|(rank, _)| *rank);
    }
    children.into_iter().map(|(_, link)| link).collect()
}
