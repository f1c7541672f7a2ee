//! The forms as blocks and flags see them, each in one piece.

use crate::automaton::{Starts, intern};
use crate::grammar::{self, Forms, Grammar, NonterminalId, Rule, Symbol};
use crate::runtime::shape::{Form, Link, Operand};
use rustc_hash::FxHashMap;

/// The tables of the same names in [`Shape`](crate::runtime::shape::Shape).
#[derive(Default)]
pub struct WholeForms {
    pub forms: Vec<Form>,
    pub operands: Vec<Operand>,
    pub paths: Vec<u16>,
}

impl WholeForms {
    pub fn new(grammar: &Grammar, forms: &Forms) -> WholeForms {
        let mut whole: WholeForms = WholeForms::default();
        let (mut path_starts, mut operand_starts): (Starts<u16>, Starts<Operand>) = Default::default();
        for (form, surcharge) in forms.all.iter().zip(surcharges(forms)) {
            let rule: &Rule = &grammar.rules[form.rule];
            let operand = |((node, goal), original): ((usize, NonterminalId), u32)| {
                let mut path: Vec<u16> = forms.path(form.places[node]).to_vec();
                if let Some(position) = path.last_mut().filter(|_| rule.pattern[node].is_list) {
                    *position += Link::LIST;
                }
                let start: u32 = intern(&mut whole.paths, &mut path_starts, &path);
                Operand(goal.index() as u16, rule.pattern[node].copy, start, start + path.len() as u32, original)
            };
            let operands: Vec<Operand> = operands(rule).zip(originals(rule, forms, form)).map(operand).collect();
            let first: u32 = intern(&mut whole.operands, &mut operand_starts, &operands);
            whole.forms.push(Form(form.cost.least(), first, first + operands.len() as u32, surcharge));
        }
        whole
    }
}

/// A pattern's nonterminals, copies and lists too, in the order of reducing and each with its node's index.
pub fn operands(rule: &Rule) -> impl Iterator<Item = (usize, NonterminalId)> {
    rule.in_order().filter_map(|node| Some((node, rule.pattern[node].symbol.nonterminal()?)))
}

/// For each of those, the place of the reduced one that derives the same from an equal subtree, or else its own.
fn originals(rule: &Rule, forms: &Forms, form: &grammar::Form) -> Vec<u32> {
    let path = |node: usize| forms.path(form.places[node]);
    let repeats = rule.pattern.iter().enumerate().filter_map(|(node, part)| Some((path(node), path(part.repeats?))));
    let repeats: FxHashMap<&[u16], &[u16]> = repeats.collect();
    let reduced = (0..).zip(operands(rule)).filter(|(_, (node, _))| !rule.pattern[*node].copy);
    let reduced: FxHashMap<&[u16], (u32, NonterminalId)> =
        reduced.map(|(place, (node, goal))| (path(node), (place, goal))).collect();
    // The same place in the subtree that the innermost repeated name above it repeats.
    let earlier = |path: &Vec<u16>| {
        (0..=path.len()).rev().find_map(|depth| Some([*repeats.get(&path[..depth])?, &path[depth..]].concat()))
    };
    let original = |(own, (node, goal)): (u32, (usize, NonterminalId))| {
        let mut equal = std::iter::successors(Some(path(node).to_vec()), earlier).take(repeats.len() + 1);
        equal.find_map(|path| reduced.get(&path[..])).filter(|found| found.1 == goal).map_or(own, |found| found.0)
    };
    (0..).zip(operands(rule)).map(original).collect()
}

/// For each form, what it costs beyond the cheapest unguarded form of one operator with the same root. Blocks
/// use it to guess what a user would pay if a shared node inside its pattern became a leaf.
fn surcharges(forms: &Forms) -> Vec<i32> {
    let is_simple = |form: &&grammar::Form| form.nodes.len() <= form.operands.len() + 1;
    let mut cheapest: FxHashMap<(Symbol, Option<NonterminalId>), u32> = FxHashMap::default();
    for form in forms.all.iter().filter(is_simple).filter(|form| form.conditions.is_empty()) {
        for lhs in [Some(form.lhs), None] {
            let least: &mut u32 = cheapest.entry((form.nodes[0].symbol, lhs)).or_insert(u32::MAX);
            *least = form.cost.least().min(*least);
        }
    }
    let surcharge = |form: &grammar::Form| {
        let least: Option<&u32> =
            [Some(form.lhs), None].iter().find_map(|&lhs| cheapest.get(&(form.nodes[0].symbol, lhs)));
        if is_simple(&form) { 0 } else { least.map_or(i32::MIN, |&least| form.cost.least() as i32 - least as i32) }
    };
    forms.all.iter().map(surcharge).collect()
}
