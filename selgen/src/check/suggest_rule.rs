//! Suggests a rule that gives an uncovered tree a cover.
//!
//! The rule is for the node at which covering fails, and is modelled on the spec's own. Its left side is the one that the
//! spec gives to other operators of the same type in the input. Its operands are the registers that the children
//! derive, or what the operator's other rules have there if that takes those registers too. Its guard admits just the
//! payloads that have no cover there yet.
//!
//! Where the input asks for each type in a register of its own, as a target's does, a value that is only to be had as
//! operand text gets a chain rule into that register.

use super::bdd::{Set, Value};
use super::complete::{Prover, Question, Trees, derives, matcher};
use super::cuts::Piece;
use super::inclusion::Witness;
use super::lcc::Type;
use super::term::Term;
use crate::grammar::{
    Cost, Dialect, Expr, Grammar, Guard, Intervals, Kind, NonterminalId, OpId, Operator, PatternNode, Rule, Slot,
    Symbol, limits, open_ended,
};
use crate::matcher::print::Chart;
use crate::matcher::tree::Tree;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::ids::Table;
use std::cmp::Reverse;

/// How many left sides are tried, and how many classes of one payload.
const LEFT_SIDES: usize = 32;
const CLASSES: usize = 300;
/// The most ranges in a suggested guard.
const RANGES: usize = 4;

pub struct Suggestion {
    /// The node of the piece at which the rule applies.
    pub node: usize,
    pub rule: Rule,
}

/// How much a nonterminal is like a register: each field counts only where those before it are equal.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// It is declared as a register or as a block's value, or its templates say so.
    is_register: bool,
    is_operand: bool,
    /// How many operators have a rule with it on the left.
    producers: usize,
    uses: usize,
}

struct Suggester<'s, 'p> {
    prover: &'s mut Prover<'p>,
    witness: &'s Witness,
    piece: &'s Piece,
    grammar: &'s Grammar,
    /// The spec without the rules for operators that the piece doesn't have, which is quicker to try rules on.
    relevant: Grammar,
    tree: &'s Tree,
    chart: Chart<'s>,
    ranks: Table<NonterminalId, Rank>,
}

/// There is none only if the rule would be over the limits on a pattern.
pub fn suggest_rule(prover: &mut Prover<'_>, witness: &Witness, piece: &Piece) -> Option<Suggestion> {
    let current = prover.matcher;
    let (grammar, tree): (&Grammar, Tree) = (&current.plan().grammar, piece.term.tree(current.spec()));
    let blamed: usize = current.selector().select_as(&tree, Tree::ROOT, piece.goal).err()?.node();
    let present: FxHashSet<OpId> = piece.term.0.iter().map(|node| node.op).collect();
    let may_match = |node: &PatternNode| !matches!(node.symbol, Symbol::Operator(op) if !present.contains(&op));
    let mut relevant: Grammar = grammar.clone();
    relevant.rules = grammar.rules.iter().filter(|rule| rule.pattern.iter().all(may_match)).cloned().collect();
    let (chart, ranks) = (Chart::new(current.plan(), &tree), ranks(grammar));
    let mut suggester: Suggester<'_, '_> =
        Suggester { prover, witness, piece, grammar, relevant, tree: &tree, chart, ranks };
    if let Some(chain) = tree.subtree(blamed).rev().take(limits::PATTERN_NODES).find_map(|node| suggester.chain(node)) {
        return Some(chain);
    }
    // If no rule at the node itself is enough, one for something around it is. The root always does.
    let around = (0..=blamed).rev().filter(|&node| tree.subtree(node).contains(&blamed));
    around.take(limits::DEPTH).chain([Tree::ROOT]).find_map(|node| suggester.at(node))
}

/// For each of some operators, a rule on the nonterminal that is most like a register. There is none where that would be a
/// mere guess: for a target, whose operators have types, for several results, or where the arity is not known.
pub fn plain_rules(grammar: &Grammar, operators: &[OpId]) -> Vec<String> {
    let ranks: Table<NonterminalId, Rank> = ranks(grammar);
    let derived = grammar.rules.iter().filter(|rule| !rule.is_implicit).map(|rule| rule.lhs);
    let Some(register) = derived.min_by_key(|&id| Reverse(ranks[id])) else { return Vec::new() };
    let node = |symbol: Symbol| PatternNode::new(symbol, grammar.source.span(0..0));
    let plain = |&op: &OpId| {
        let operator: &Operator = &grammar.operators[op];
        if operator.any_arity || operator.result.is_some() || !operator.results.is_empty() {
            return None;
        }
        let operand: PatternNode = node(Symbol::Nonterminal(register));
        let mut pattern: Vec<PatternNode> = vec![node(Symbol::Operator(op))];
        pattern.extend(std::iter::repeat_n(operand.clone(), operator.arity));
        pattern.extend(operator.is_variadic.then_some(PatternNode { is_list: true, ..operand }));
        pattern[0].children = (1..pattern.len()).collect();
        let rule: Rule = Rule::new(0, grammar.source.span(0..0), operator.flags.or(operator.value).unwrap_or(register));
        Some(text(grammar, &Rule { pattern, cost: Cost::Fixed(1), ..rule }))
    };
    operators.iter().filter(|_| grammar.declarations.is_empty()).filter_map(plain).collect()
}

fn ranks(grammar: &Grammar) -> Table<NonterminalId, Rank> {
    let mut ranks: Table<NonterminalId, Rank> =
        grammar.nonterminals.map(|each| Rank { is_register: each.kind == Kind::Register, ..Rank::default() });
    grammar.operators.iter().filter_map(|op| op.value).for_each(|value| ranks[value].is_register = true);
    let results: FxHashSet<(OpId, NonterminalId)> =
        grammar.rules.iter().filter_map(|rule| Some((root(rule)?, rule.lhs))).collect();
    results.into_iter().for_each(|(_, lhs)| ranks[lhs].producers += 1);
    for (_, operand) in grammar.rules.iter().flat_map(Rule::operands) {
        ranks[operand].is_operand = true;
        ranks[operand].uses += 1;
    }
    ranks
}

fn root(rule: &Rule) -> Option<OpId> {
    if let Symbol::Operator(op) = rule.pattern[0].symbol { Some(op) } else { None }
}

impl Suggester<'_, '_> {
    fn blank_rule(&self, lhs: NonterminalId) -> Option<Rule> {
        let number: u32 = self.grammar.rules.iter().map(|rule| rule.number).max()?.saturating_add(1);
        Some(Rule { cost: Cost::Fixed(1), ..Rule::new(number, self.grammar.source.span(0..0), lhs) })
    }

    fn gives_cover(&self, rule: Rule) -> bool {
        let mut extended: Grammar = self.relevant.clone();
        extended.rules.push(rule);
        matcher(extended).is_ok_and(|extended| derives(&extended, &self.piece.term, self.piece.goal))
    }

    fn is_text(&self, id: NonterminalId) -> bool {
        self.grammar.nonterminals[id].kind == Kind::Text
    }

    /// The register that the input asks for the type of a node.
    fn home(&self, node: usize) -> Option<NonterminalId> {
        let question: &Question<'_> = self.prover.question;
        let Trees::Given(input, own) = &question.trees else { return None };
        let is_home = |&goal: &usize| self.grammar.nonterminals[question.goals[goal]].kind == Kind::Register;
        let homes: Vec<usize> = (1..own.len()).filter(is_home).collect();
        let whole: Tree = (!homes.is_empty()).then(|| self.witness.term.tree(input.spec()))?;
        let chart: Chart<'_> = Chart::new(input.plan(), &whole);
        let types = chart.derivations(self.piece.places[node]);
        let is_its = |&goal: &usize| types.iter().any(|found| found.nonterminal == own[goal]);
        homes.into_iter().find(is_its).map(|goal| question.goals[goal])
    }

    /// The rule that takes a node from operand text to its home, if that is all that is missing.
    fn chain(&self, node: usize) -> Option<Suggestion> {
        let derived = || self.chart.derivations(node).iter().map(|found| found.nonterminal);
        let text: NonterminalId = derived().filter(|&id| self.is_text(id)).min_by_key(|&id| Reverse(self.ranks[id]))?;
        let home: NonterminalId = self.home(node).filter(|&home| derived().all(|id| id != home))?;
        // Such a rule that is there and does not apply has a guard, for which there is a reason.
        let is_taken = |rule: &Rule| rule.lhs == home && rule.pattern[0].symbol == Symbol::Nonterminal(text);
        let pattern: Vec<PatternNode> =
            vec![PatternNode::new(Symbol::Nonterminal(text), self.grammar.source.span(0..0))];
        let rule: Rule = Rule { pattern, ..self.blank_rule(home)? };
        (!self.grammar.rules.iter().any(is_taken) && self.gives_cover(rule.clone()))
            .then_some(Suggestion { node, rule })
    }

    fn at(&mut self, node: usize) -> Option<Suggestion> {
        let mut rule: Rule = self.blank_rule(self.piece.goal)?;
        let mut places: Vec<usize> = Vec::new();
        self.pattern(node, None, 1, &mut rule.pattern, &mut places)?;
        let mut sides: Vec<NonterminalId> = self.left_sides(node);
        // Operand text cannot compute a value, and text within text could hold any number of registers.
        if let Some(home) = self.home(node) {
            sides.retain(|&id| !self.is_text(id));
            sides.sort_by_key(|&id| id != home);
        }
        let gives_cover = |&lhs: &NonterminalId| self.gives_cover(Rule { lhs, ..rule.clone() });
        rule.lhs = sides.into_iter().take(LEFT_SIDES).chain([self.piece.goal]).find(gives_cover)?;
        let guards: Vec<Guard> = self.guards(&mut rule.pattern, &places);
        rule.guard = if guards.len() > 1 { Some(Guard::And(guards)) } else { guards.into_iter().next() };
        Some(Suggestion { node, rule })
    }

    /// The nonterminals, the likeliest first.
    fn left_sides(&self, node: usize) -> Vec<NonterminalId> {
        let (op, peers): (OpId, FxHashSet<OpId>) = (self.tree.operator(node), self.peers(node));
        let mut results: FxHashMap<OpId, FxHashSet<NonterminalId>> = FxHashMap::default();
        for (op, lhs) in self.grammar.rules.iter().filter_map(|rule| Some((root(rule)?, rule.lhs))) {
            results.entry(op).or_default().insert(lhs);
        }
        let own: FxHashSet<NonterminalId> = results.remove(&op).unwrap_or_default();
        // An operator whose rules have several left sides serves several types, and says nothing about this one.
        let mut votes: Table<NonterminalId, usize> = self.ranks.map(|_| 0);
        for sides in peers.iter().filter_map(|peer| results.get(peer)).filter(|sides| sides.len() == 1) {
            sides.iter().for_each(|&lhs| votes[lhs] += 1);
        }
        let mut sides: Vec<NonterminalId> = self.grammar.nonterminals.ids().collect();
        sides.sort_by_key(|&id| Reverse((votes[id] > 0, own.contains(&id), votes[id], self.ranks[id])));
        sides
    }

    /// The operators that the input gives the same type as a node.
    fn peers(&self, node: usize) -> FxHashSet<OpId> {
        match &self.prover.question.trees {
            Trees::Given(input, _) => {
                let (plan, whole): (_, Tree) = (input.plan(), self.witness.term.tree(input.spec()));
                let chart: Chart<'_> = Chart::new(plan, &whole);
                let forms = chart.derivations(self.piece.places[node]).iter().map(|found| &plan.forms.all[found.form]);
                let direct = forms.filter(|form| matches!(form.nodes[0].symbol, Symbol::Operator(_)));
                let types: FxHashSet<NonterminalId> = direct.map(|form| form.lhs).collect();
                plan.grammar.rules.iter().filter(|rule| types.contains(&rule.lhs)).filter_map(root).collect()
            }
            Trees::Inferred(inferred) => {
                let result = |op: OpId| inferred.types.as_ref()?.result(op);
                let own: Option<Type> = result(self.tree.operator(node));
                self.grammar.operators.ids().filter(|&op| own.is_some() && result(op) == own).collect()
            }
        }
    }

    /// The nonterminal for a node that is the child at `position` of `parent`, if it derives any.
    fn operand(&self, node: usize, (parent, position): (OpId, usize)) -> Option<NonterminalId> {
        let derived = self.chart.derivations(node).iter().map(|found| found.nonterminal);
        let best: NonterminalId = derived.min_by_key(|&id| Reverse(self.ranks[id]))?;
        let forms = &self.prover.matcher.plan().forms;
        let mut wider: FxHashSet<NonterminalId> = FxHashSet::default();
        let mut pending: Vec<NonterminalId> = vec![best];
        while let Some(id) = pending.pop() {
            if wider.insert(id) {
                let chains = forms.chains_from[id].iter().map(|&chain| &forms.all[chain]);
                pending.extend(chains.filter(|chain| chain.conditions.is_empty()).map(|chain| chain.lhs));
            }
        }
        let siblings = self.grammar.rules.iter().filter(|rule| root(rule) == Some(parent));
        let mut usual = siblings.map(|rule| rule.pattern[rule.pattern[0].children[position]].symbol);
        let takes_best = |symbol: Symbol| symbol.nonterminal().filter(|id| wider.contains(id));
        usual.find_map(takes_best).or(Some(best))
    }

    /// Appends the pattern for a subtree, and the node of the tree under each of its own.
    fn pattern(
        &self,
        node: usize,
        under: Option<(OpId, usize)>,
        depth: usize,
        nodes: &mut Vec<PatternNode>,
        places: &mut Vec<usize>,
    ) -> Option<usize> {
        if depth > limits::DEPTH || nodes.len() >= limits::PATTERN_NODES {
            return None;
        }
        let (op, index): (OpId, usize) = (self.tree.operator(node), nodes.len());
        let operand: Option<NonterminalId> = under.and_then(|under| self.operand(node, under));
        let symbol: Symbol = operand.map_or(Symbol::Operator(op), Symbol::Nonterminal);
        nodes.push(PatternNode::new(symbol, self.grammar.source.span(0..0)));
        places.push(node);
        for (position, child) in self.tree.children(node).enumerate().filter(|_| operand.is_none()) {
            let child: usize = self.pattern(child, Some((op, position)), depth + 1, nodes, places)?;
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
            let dimensions = 0..self.piece.term.0[places[index]].values.len();
            guards.extend(dimensions.filter_map(|dimension| self.guard(index, places[index], dimension)));
            if guards.len() > before {
                named += 1;
                node.name = Some(if named == 1 { "c".to_owned() } else { format!("c{named}") });
            }
        }
        guards
    }

    fn guard(&mut self, index: usize, place: usize, dimension: usize) -> Option<Guard> {
        let (op, own) = (self.tree.operator(place), self.piece.term.0[place].values[dimension]);
        // The input has no say in the values of a leaf that cutting made.
        let in_whole: Option<usize> = Some(self.piece.places[place]).filter(|&at| self.witness.term.0[at].op == op);
        let (mut gap, mut some_covered): (Set, bool) = (Set::EMPTY, false);
        for class in self.prover.alphabet.classes(op, dimension).filter(|classes| classes.len() <= CLASSES)? {
            let (mut piece, mut whole): (Term, Term) = (self.piece.term.clone(), self.witness.term.clone());
            piece.0[place].values[dimension] = class.nearest;
            if let Some(at) = in_whole {
                whole.0[at].values[dimension] = class.nearest;
            }
            if !self.prover.is_in_input(&whole, self.witness.goal) {
                continue;
            }
            if derives(self.prover.matcher, &piece, self.piece.goal) {
                some_covered = true;
            } else {
                let members: Set = self.prover.alphabet.class_of(op, dimension, class.nearest);
                gap = self.prover.alphabet.attempt(|sets| Some(sets.or(gap, members)))?;
            }
        }
        if !some_covered || !self.prover.alphabet.sets.contains(gap, own) {
            return None;
        }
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
