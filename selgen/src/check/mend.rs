//! Makes up a rule that gives an uncovered tree a cover.
//!
//! The rule is for the node at which covering fails. Its operands are the most general nonterminals that
//! the children derive, and its guard admits just the payloads that have no cover there yet.

use super::complete::{Prover, Witness, derives, matcher};
use super::draft::Draft;
use super::sets::{Set, Value};
use crate::grammar::{Cost, Dialect, Expr, Grammar, Guard, Intervals, Kind, NonterminalId, PatternNode, Rule};
use crate::grammar::{Slot, Symbol, open_ended};
use crate::ids::Table;
use crate::limits;
use crate::print::Chart;
use crate::tree::Tree;
use std::cmp::Reverse;

/// How many left sides are tried, and how many classes of one payload.
const LEFT_SIDES: usize = 32;
const CLASSES: usize = 300;
/// The most ranges in a suggested guard.
const RANGES: usize = 4;

pub struct Mend {
    /// The node of the tree at which the rule applies.
    pub node: usize,
    pub rule: Rule,
}

struct Mender<'m, 'p> {
    prover: &'m mut Prover<'p>,
    witness: &'m Witness,
    grammar: &'m Grammar,
    tree: &'m Tree,
    chart: Chart<'m>,
    /// How often each nonterminal is an operand.
    generality: Table<NonterminalId, usize>,
}

/// There is none only if the rule would be over the limits on a pattern.
pub fn mend(prover: &mut Prover<'_>, witness: &Witness) -> Option<Mend> {
    let (current, goal) = (prover.matcher, prover.question.goals[witness.goal]);
    let (grammar, tree): (&Grammar, Tree) = (&current.plan().grammar, witness.draft.tree(current.spec()));
    let blamed: usize = current.selector().select_as(&tree, Tree::ROOT, goal).err()?.node();
    let mut generality: Table<NonterminalId, usize> = grammar.nonterminals.map(|_| 0);
    grammar.rules.iter().flat_map(Rule::operands).for_each(|(_, operand)| generality[operand] += 1);
    let chart: Chart<'_> = Chart::new(current.plan(), &tree);
    let mut mender: Mender<'_, '_> = Mender { prover, witness, grammar, tree: &tree, chart, generality };
    // If no rule at the node itself is enough, one for something around it is. The root always does.
    let around = (0..=blamed).rev().filter(|&node| tree.subtree(node).contains(&blamed));
    around.take(limits::DEPTH).chain([Tree::ROOT]).find_map(|node| mender.at(node, goal))
}

impl Mender<'_, '_> {
    fn at(&mut self, node: usize, goal: NonterminalId) -> Option<Mend> {
        let mut rule: Rule = Rule::new(
            self.grammar.rules.iter().map(|rule| rule.number).max()?.saturating_add(1),
            self.grammar.source.span(0..0),
            goal,
        );
        rule.cost = Cost::Fixed(1);
        let mut places: Vec<usize> = Vec::new();
        self.pattern(node, 1, &mut rule.pattern, &mut places)?;
        let mut has_op: Table<NonterminalId, bool> = self.generality.map(|_| false);
        for known in self.grammar.rules.iter().filter(|known| known.pattern[0].symbol == rule.pattern[0].symbol) {
            has_op[known.lhs] = true;
        }
        let mut sides: Vec<NonterminalId> = self.grammar.nonterminals.ids().collect();
        sides.sort_by_key(|&id| Reverse((has_op[id], self.rank(id))));
        let mends = |&lhs: &NonterminalId| {
            let mut mended: Grammar = self.grammar.clone();
            mended.rules.push(Rule { lhs, ..rule.clone() });
            matcher(mended).is_ok_and(|mended| derives(&mended, &self.witness.draft, goal))
        };
        rule.lhs = sides.into_iter().take(LEFT_SIDES).chain([goal]).find(mends)?;
        let guards: Vec<Guard> = self.guards(&mut rule.pattern, &places);
        rule.guard = if guards.len() > 1 { Some(Guard::And(guards)) } else { guards.into_iter().next() };
        Some(Mend { node, rule })
    }

    fn rank(&self, id: NonterminalId) -> (bool, usize) {
        (self.grammar.nonterminals[id].kind == Kind::Register, self.generality[id])
    }

    /// Appends the pattern for a subtree, and the node of the tree under each of its own.
    fn pattern(
        &self,
        node: usize,
        depth: usize,
        nodes: &mut Vec<PatternNode>,
        places: &mut Vec<usize>,
    ) -> Option<usize> {
        (depth <= limits::DEPTH && nodes.len() < limits::PATTERN_NODES).then_some(())?;
        let derived = self.chart.derivations(node).iter().map(|found| found.nonterminal).filter(|_| depth > 1);
        let best: Option<NonterminalId> = derived.min_by_key(|&id| Reverse(self.rank(id)));
        let symbol: Symbol = best.map_or(Symbol::Operator(self.tree.operator(node)), Symbol::Nonterminal);
        let index: usize = nodes.len();
        nodes.push(PatternNode::new(symbol, self.grammar.source.span(0..0)));
        places.push(node);
        for child in self.tree.children(node).filter(|_| best.is_none()) {
            let child: usize = self.pattern(child, depth + 1, nodes, places)?;
            nodes[index].children.push(child);
        }
        Some(index)
    }

    /// A guard for each value in the pattern that matters, whose node gets a name.
    fn guards(&mut self, pattern: &mut [PatternNode], places: &[usize]) -> Vec<Guard> {
        let mut guards: Vec<Guard> = Vec::new();
        let mut named: usize = 0;
        for (index, node) in
            pattern.iter_mut().enumerate().filter(|(_, node)| matches!(node.symbol, Symbol::Operator(_)))
        {
            let before: usize = guards.len();
            let dimensions = 0..self.witness.draft.0[places[index]].values.len();
            guards.extend(dimensions.filter_map(|dimension| self.guard(index, places[index], dimension)));
            if guards.len() > before {
                named += 1;
                node.name = Some(if named == 1 { "c".to_owned() } else { format!("c{named}") });
            }
        }
        guards
    }

    fn guard(&mut self, index: usize, place: usize, dimension: usize) -> Option<Guard> {
        let (op, own) = (self.tree.operator(place), self.witness.draft.0[place].values[dimension]);
        let (mut gap, mut some_covered): (Set, bool) = (Set::EMPTY, false);
        for class in self.prover.alphabet.classes(op, dimension).filter(|classes| classes.len() <= CLASSES)? {
            let mut other: Draft = self.witness.draft.clone();
            other.0[place].values[dimension] = class.nearest;
            if self.prover.is_uncovered(&other, self.witness.goal) {
                let members: Set = self.prover.alphabet.class_of(op, dimension, class.nearest);
                gap = self.prover.alphabet.attempt(|sets| Some(sets.or(gap, members)))?;
            } else {
                some_covered |= self.prover.is_in_input(&other, self.witness.goal);
            }
        }
        (some_covered && self.prover.alphabet.sets.contains(gap, own)).then_some(())?;
        match own {
            Value::Symbol(_) if !self.prover.alphabet.sets.contains(gap, Value::Absent) => Some(Guard::IsSymbol(index)),
            Value::Symbol(_) | Value::Absent => Some(Guard::Not(Guard::IsInteger(index).into())),
            Value::Integer(_) => {
                let ranges = self.prover.alphabet.sets.ranges(gap, RANGES)?.into_iter();
                let slot: Slot = self.prover.alphabet.slot(op, dimension);
                Some(Guard::In(Expr::Value(index, slot), Intervals::new(ranges.map(open_ended))))
            }
        }
    }
}

/// The rule in the spec's own dialect.
pub fn text(grammar: &Grammar, rule: &Rule) -> String {
    let head: String = format!("{}: {}", grammar.nonterminals[rule.lhs].name, grammar.pattern_text(rule, 0, false));
    match (grammar.dialect, &rule.guard) {
        (Dialect::Native, _) => grammar.rule_text(rule),
        (Dialect::Iburg, _) => format!("{head} = {} (1);", rule.number),
        (Dialect::Lburg, Some(Guard::In(Expr::Value(0, _), set)))
            if let &[(low, high)] = set.ranges()
                && i32::try_from(low).and(i32::try_from(high)).is_ok() =>
        {
            format!("{head} \"\" range(a, {low}, {high})")
        }
        (Dialect::Lburg, _) => format!("{head} \"\" 1"),
    }
}
