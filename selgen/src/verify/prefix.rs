//! The second oracle: a cover of a tree is a derivation of its prefix string.
//!
//! Operators have fixed arities, so a pattern written in prefix order is the right side of a context-free
//! production, and whatever a nonterminal derives is one whole subtree. The Earley parser then finds the
//! lightest derivation from left to right, with no notion of a node's children.
//!
//! The members of a list are left out of that string. Each is parsed as a string of its own, and adds the same to every
//! cover.

use super::earley::{self, Chart, Parser, Production};
use super::semantics::{Subject, watches};
use crate::grammar::{Cost, Grammar, NonterminalId, Rule, RuleId, Symbol};
use indexmap::IndexSet;

/// A pattern in one order. Each symbol comes with its node, if the rule's price depends on that.
type Spelling = Vec<(earley::Symbol, Option<usize>)>;

pub struct Prefix {
    pub parser: Parser,
    /// For each production, its rule and the watched node of each symbol.
    origins: Vec<(RuleId, Vec<Option<usize>>)>,
}

pub struct Parse<'a> {
    prefix: &'a Prefix,
    chart: Chart,
    /// What the members of all lists cost together, if each has a cover.
    members: Option<u64>,
    /// The parser did not give up.
    pub is_whole: bool,
}

/// The pattern under `index` in each order that commutative operators allow.
fn spellings(grammar: &Grammar, rule: &Rule, watched: &[bool], index: usize) -> IndexSet<Spelling> {
    let node = &rule.pattern[index];
    let (symbol, commutes): (earley::Symbol, bool) = match node.symbol {
        Symbol::Operator(op) => (earley::Symbol::Terminal(op.index()), grammar.operators[op].commutative),
        Symbol::Nonterminal(id) => (earley::Symbol::Nonterminal(id.index()), false),
    };
    let mut children: Vec<IndexSet<Spelling>> = node
        .children
        .iter()
        .filter(|&&child| !rule.pattern[child].is_list)
        .map(|&child| spellings(grammar, rule, watched, child))
        .collect();
    let joined = |children: &[IndexSet<Spelling>]| {
        children.iter().fold(vec![vec![(symbol, watched[index].then_some(index))]], |starts: Vec<Spelling>, ends| {
            starts.iter().flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat())).collect()
        })
    };
    let mut all: IndexSet<Spelling> = joined(&children).into_iter().collect();
    if commutes {
        children.swap(0, 1);
        all.extend(joined(&children));
    }
    all
}

impl Prefix {
    pub fn new(grammar: &Grammar) -> Prefix {
        let (mut productions, mut origins) = (Vec::new(), Vec::new());
        for (id, rule) in grammar.rules.entries() {
            for spelling in spellings(grammar, rule, &watches(rule), 0) {
                let (rhs, nodes): (Vec<earley::Symbol>, Vec<Option<usize>>) = spelling.into_iter().unzip();
                productions.push(Production { lhs: rule.lhs.index(), rhs });
                origins.push((id, nodes));
            }
        }
        Prefix { parser: Parser::new(grammar.nonterminals.len(), productions), origins }
    }

    pub fn parse(&self, subject: Subject<'_>, root: usize, goals: &[NonterminalId]) -> Parse<'_> {
        let chart: Chart = self.chart(subject, root, goals);
        let mut parse: Parse<'_> = Parse { prefix: self, is_whole: chart.is_whole, chart, members: Some(0) };
        for node in subject.prefix(root, true) {
            let Some(goal) = subject.grammar.operators[subject.tree.operator(node)].list else { continue };
            for chart in subject.tree.members(node).map(|member| self.chart(subject, member, &[goal])) {
                parse.members =
                    parse.members.zip(chart.weight(goal.index())).map(|(sum, cost)| sum.saturating_add(cost));
                parse.is_whole &= chart.is_whole;
            }
        }
        parse
    }

    fn chart(&self, subject: Subject<'_>, root: usize, goals: &[NonterminalId]) -> Chart {
        let nodes: Vec<usize> = subject.prefix(root, false).collect();
        let tokens: Vec<usize> = nodes.iter().map(|&node| subject.tree.operator(node).index()).collect();
        let goals: Vec<usize> = goals.iter().map(|goal| goal.index()).collect();
        let weigh = |production: usize, mut position: usize| {
            let (rule, watched): (&Rule, &[Option<usize>]) =
                (&subject.grammar.rules[self.origins[production].0], &self.origins[production].1);
            if let (Cost::Fixed(cost), None, false) = (&rule.cost, &rule.guard, watched.iter().any(Option::is_some)) {
                return Some((*cost).into());
            }
            let mut places: Vec<usize> = vec![nodes[position]; rule.pattern.len()];
            for (symbol, node) in self.parser.productions[production].rhs.iter().zip(watched) {
                if let Some(node) = *node {
                    places[node] = nodes[position];
                }
                position = match symbol {
                    earley::Symbol::Terminal(_) => position + 1,
                    earley::Symbol::Nonterminal(_) => {
                        nodes.partition_point(|&node| node < subject.tree.subtree(nodes[position]).end)
                    }
                };
            }
            subject.price(rule, &places)
        };
        self.parser.parse(&tokens, &goals, weigh)
    }
}

impl Parse<'_> {
    pub fn cost(&self, goal: NonterminalId) -> Option<u64> {
        Some(self.chart.weight(goal.index())?.saturating_add(self.members?))
    }

    /// The rules of a cover with that cost, from the root down.
    pub fn rules(&self, goal: NonterminalId) -> Vec<RuleId> {
        self.chart.derivation(goal.index()).into_iter().map(|production| self.prefix.origins[production].0).collect()
    }
}
