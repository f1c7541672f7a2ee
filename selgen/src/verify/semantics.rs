//! What a rule means at some nodes of a tree, written out again from the manual for the oracles alone.
//!
//! Nothing here calls the engines' code for guards, arithmetic, commuted forms or equal subtrees. That is
//! on purpose: a mistake there must not be repeated here.

use crate::grammar::{Cost, Expr, Grammar, Guard, NonterminalId, PredicateId, Rule, Slot, Symbol, limits};
use crate::matcher::tree::Tree;
use crate::matcher::{Host, Ir};
use crate::runtime::arithmetic::{Binary, Unary};
use crate::runtime::host::{Nodes, Payload};
use std::cell::Cell;

/// The host, for a rule at `root` with these operands. Its functions go by their numbers in the spec.
pub trait Answers {
    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool;
    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32>;
    /// If a node is the leaf for one that was cut out of a block, that one.
    fn stands_for(&self, _node: usize) -> Option<usize> {
        None
    }
}

/// The answers of an [`Ir`], which knows the spec's functions by their names.
pub struct ByName<'a, I>(pub &'a Grammar, pub &'a I);

impl<I: Ir<Node = usize>> Answers for ByName<'_, I> {
    fn predicate(&self, predicate: usize, root: usize, operands: &[usize]) -> bool {
        self.1.predicate(&self.0.predicates[PredicateId::new(predicate)].name, root, operands)
    }

    fn cost(&self, cost: usize, root: usize, operands: &[usize]) -> Option<u32> {
        Host(Some(self.0), self.1).cost(cost, root, operands)
    }
}

/// A tree, with all that rules can ask about it.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub grammar: &'a Grammar,
    pub tree: &'a Tree,
    pub host: &'a dyn Answers,
}

impl Subject<'_> {
    /// A rule's own cost if it applies, given the node under each node of its pattern that it [`watches`].
    pub fn price(&self, rule: &Rule, places: &[usize]) -> Option<u64> {
        let mut repeats =
            rule.pattern.iter().zip(places).filter_map(|(node, &place)| Some((places[node.repeats?], place)));
        if repeats.all(|(first, again)| self.same(first, again)) { self.guarded_cost(rule, places) } else { None }
    }

    /// The same, but that its repeated names are taken to match.
    pub fn guarded_cost(&self, rule: &Rule, places: &[usize]) -> Option<u64> {
        if rule.guard.as_ref().is_some_and(|guard| self.truth(guard, places) != Some(true)) {
            return None;
        }
        match &rule.cost {
            Cost::Fixed(cost) => Some((*cost).into()),
            // A computed cost sees the node that a leaf stands for, which only the host has.
            Cost::Host(_, nodes)
                if let Some(formula) = &rule.formula
                    && nodes.iter().all(|&node| self.host.stands_for(places[node]).is_none()) =>
            {
                self.number(formula, places).map(|cost| u64::try_from(cost.min(limits::COST.into())).unwrap_or(0))
            }
            Cost::Host(id, nodes) => self.host.cost(id.index(), places[0], &operands(nodes, places)).map(u64::from),
        }
    }

    /// Calls `each` with the nodes under the pattern, for every way in which it lies on the tree at `root`
    /// and `admits` each of its nonterminals. A list lies on its parent's node.
    /// Each way costs some of `fuel`, and at 0 the rest are left out.
    pub fn placements(
        &self,
        rule: &Rule,
        root: usize,
        fuel: &Cell<usize>,
        admits: &dyn Fn(usize, usize) -> bool,
        each: &mut dyn FnMut(&[usize]),
    ) {
        // The nodes before `next` are placed, and so are their children.
        let mut pending: Vec<(usize, Vec<usize>)> = vec![(0, vec![root; rule.pattern.len()])];
        'ways: while let Some((next, mut places)) = pending.pop().filter(|_| fuel.get() > 0) {
            fuel.set(fuel.get() - 1);
            for (index, node) in rule.pattern.iter().enumerate().skip(next) {
                match node.symbol {
                    Symbol::Nonterminal(_) if admits(index, places[index]) => {}
                    Symbol::Operator(op) if op == self.tree.operator(places[index]) => {
                        for (&own, child) in node.children.iter().zip(self.tree.children(places[index])) {
                            places[own] = child;
                        }
                        if let Some(&list) = node.children.last().filter(|&&last| rule.pattern[last].is_list) {
                            places[list] = places[index];
                        }
                        if self.grammar.operators[op].commutative {
                            let mut swapped: Vec<usize> = places.clone();
                            swapped.swap(node.children[0], node.children[1]);
                            pending.push((index + 1, swapped));
                        }
                    }
                    _ => continue 'ways,
                }
            }
            each(&places);
        }
    }

    /// The nodes of a subtree in prefix order, without the children of an operator that ignores them. The members of
    /// lists are left out too, unless `with_lists`.
    pub fn prefix(&self, root: usize, with_lists: bool) -> impl Iterator<Item = usize> {
        let mut pending: Vec<usize> = vec![root];
        std::iter::from_fn(move || {
            let node: usize = pending.pop()?;
            let (operator, first) = (&self.grammar.operators[self.tree.operator(node)], pending.len());
            let count: usize = if with_lists && operator.is_variadic { usize::MAX } else { operator.arity };
            pending.extend(self.tree.children(node).take(count));
            pending[first..].reverse();
            Some(node)
        })
    }

    fn same(&self, first: usize, second: usize) -> bool {
        let look = |node: usize| {
            let attributes = self.grammar.operators[self.tree.operator(node)].attributes.iter();
            let values: Vec<Option<i128>> = attributes.map(|&id| self.value(node, Slot::Attribute(id))).collect();
            let members: usize = self.tree.members(node).count();
            (self.tree.operator(node), self.tree.payload(node), values, self.host.stands_for(node), members)
        };
        self.prefix(first, true).map(look).eq(self.prefix(second, true).map(look))
    }

    fn value(&self, node: usize, slot: Slot) -> Option<i128> {
        match (slot, self.tree.payload(node)) {
            (Slot::Attribute(id), _) => {
                self.tree.attributes(node).find(|(given, _)| *given == id).map(|(_, value)| value.into())
            }
            (Slot::Payload, Payload::Int(value)) => Some(value.into()),
            (Slot::Payload, _) => None,
        }
    }

    /// `None` is unknown.
    fn truth(&self, guard: &Guard, places: &[usize]) -> Option<bool> {
        // In Kleene's logic, one part can settle the whole even where another is unknown.
        let settled_by = |answer: bool, parts: &[Guard]| {
            let mut truths = parts.iter().map(|part| self.truth(part, places));
            let mut is_known: bool = true;
            let is_settled: bool = truths.any(|truth| {
                is_known &= truth.is_some();
                truth == Some(answer)
            });
            if is_settled { Some(answer) } else { is_known.then_some(!answer) }
        };
        match guard {
            Guard::Constant(truth) => *truth,
            Guard::In(expr, set) => self
                .number(expr, places)
                .map(|value| set.ranges().iter().any(|&(low, high)| low <= value && value <= high)),
            Guard::Multiple(expr, of) => self.number(expr, places).map(|value| value / of * of == value),
            Guard::IsSymbol(node) => Some(!matches!(self.tree.payload(places[*node]), Payload::None | Payload::Int(_))),
            Guard::IsInteger(node) => Some(matches!(self.tree.payload(places[*node]), Payload::Int(_))),
            Guard::Equal(first, second) => Some(self.same(places[*first], places[*second])),
            Guard::Predicate(id, nodes) => Some(self.host.predicate(id.index(), places[0], &operands(nodes, places))),
            Guard::Not(inner) => Some(!self.truth(inner, places)?),
            Guard::And(parts) => settled_by(false, parts),
            Guard::Or(parts) => settled_by(true, parts),
        }
    }

    fn number(&self, expr: &Expr, places: &[usize]) -> Option<i128> {
        match expr {
            Expr::Integer(value) => Some(*value),
            Expr::Value(node, slot) => self.value(places[*node], *slot),
            Expr::Unary(op, a) => unary(*op, self.number(a, places)?),
            Expr::Binary(op, a, b) => binary(*op, self.number(a, places)?, self.number(b, places)?),
        }
    }
}

/// The operands that a rule reduces, if its list has so many members. Each comes with its node of the pattern.
pub fn reduced(rule: &Rule, members: usize) -> Vec<(usize, NonterminalId)> {
    let count = |index: usize| if rule.pattern[index].is_list { members } else { 1 };
    rule.operands().flat_map(|operand| std::iter::repeat_n(operand, count(operand.0))).collect()
}

fn operands(nodes: &[usize], places: &[usize]) -> Vec<usize> {
    nodes.iter().map(|&node| places[node]).collect()
}

fn unary(op: Unary, a: i128) -> Option<i128> {
    match op {
        Unary::Abs if a >= 0 => Some(a),
        Unary::Negate | Unary::Abs => 0_i128.checked_sub(a),
        Unary::Complement => Some(-1 - a),
        Unary::Log2 => (0..127).rev().find(|&power| a >= 1 << power),
        Unary::Popcount => Some((0..64).map(|bit| a >> bit & 1).sum()),
        Unary::Ctz => (0..=64).rev().find(|&power| a % (1 << power) == 0),
    }
}

fn binary(op: Binary, a: i128, b: i128) -> Option<i128> {
    let power = || u32::try_from(b).ok().filter(|&bits| bits <= 64).map(|bits| 2_i128.pow(bits));
    match op {
        Binary::Add => a.checked_add(b),
        Binary::Subtract => a.checked_sub(b),
        Binary::Multiply => a.checked_mul(b),
        Binary::Divide => a.checked_div(b),
        Binary::Remainder => Some(a - a.checked_div(b)? * b),
        Binary::And => Some(a & b),
        Binary::Or => Some(a | b),
        Binary::Xor => Some(a ^ b),
        Binary::ShiftLeft => a.checked_mul(power()?),
        Binary::ShiftRight => Some(a.div_euclid(power()?)),
        Binary::ZeroExtend => Some(a.rem_euclid(power()?)),
        Binary::SignExtend => {
            let (low, power): (i128, i128) = (a.rem_euclid(power()?), power()?);
            Some(if 2 * low >= power { low - power } else { low })
        }
    }
}

/// Whether each node of a pattern matters to [`Subject::price`].
pub fn watches(rule: &Rule) -> Vec<bool> {
    let mut watched: Vec<bool> = rule.pattern.iter().map(|node| node.repeats.is_some()).collect();
    let asked: &[usize] = if let Cost::Host(_, nodes) = &rule.cost { nodes } else { &[] };
    let repeated = rule.pattern.iter().filter_map(|node| node.repeats);
    for node in rule.guard.iter().flat_map(Guard::nodes).chain(repeated).chain(asked.iter().copied()) {
        watched[node] = true;
    }
    watched
}
