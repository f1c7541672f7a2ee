//! Judges what a matcher claims about a tree: that its cover is one, that it adds up, and that none is cheaper.

use super::exhaustive::Index;
use super::prefix::{Parse, Prefix};
use super::semantics::{Subject, reduced};
use crate::grammar::{Grammar, NonterminalId, Rule, RuleId, Symbol};
use crate::matcher::print::rule_label;
use crate::matcher::{Cover, Ir};
use std::cell::Cell;

/// The most ways in which one rule of a cover is laid on its node.
const PLACEMENTS: usize = 100_000;
/// The most rules of a cover that a message lists.
const LISTED: usize = 24;

const NO_MATCH: &str = "does not match there";

/// A cover, as a matcher tells it.
#[derive(Clone, PartialEq, Eq)]
pub struct Claim<N> {
    pub cost: u64,
    /// The index of each rule and its node, after the steps that derive its operands.
    pub steps: Vec<(usize, N)>,
}

impl<N> Claim<N> {
    pub fn of<I: Ir<Node = N>>(cover: &Cover<'_, I>) -> Claim<N> {
        Claim { cost: cover.cost(), steps: cover.steps().map(|step| (step.rule().index(), step.node())).collect() }
    }
}

/// The two independent ways to find a least cost: the Earley parser and the exhaustive search.
pub struct Oracles {
    prefix: Prefix,
    index: Index,
}

/// What the oracles agree on about one subtree.
pub struct Ruling<'a> {
    oracles: &'a Oracles,
    subject: Subject<'a>,
    root: usize,
    parse: Parse<'a>,
    /// Whether the tree was small enough for the exhaustive search too.
    pub is_searched: bool,
    /// If not, the tree was too large for the Earley parser, and the ruling says nothing.
    pub is_whole: bool,
}

fn cost_text(cost: Option<u64>) -> String {
    cost.map_or("no cover".to_owned(), |cost| format!("a cover of cost {cost}"))
}

fn rules_text(grammar: &Grammar, rules: impl ExactSizeIterator<Item = RuleId>) -> String {
    let rest: &str = match rules.len() {
        0 => "…",
        1..=LISTED => "",
        _ => ", …",
    };
    rules.take(LISTED).map(|id| rule_label(&grammar.rules[id])).collect::<Vec<String>>().join(", ") + rest
}

impl Oracles {
    /// The Earley parser gives up once it holds `most_items`.
    pub fn new(grammar: &Grammar, most_items: usize) -> Oracles {
        let mut prefix: Prefix = Prefix::new(grammar);
        prefix.parser.most_items = most_items;
        Oracles { prefix, index: Index::new(grammar) }
    }

    /// Asks both oracles. It fails if they disagree with each other.
    pub fn consult<'a>(
        &'a self,
        subject: Subject<'a>,
        root: usize,
        goals: &[NonterminalId],
    ) -> Result<Ruling<'a>, String> {
        let parse: Parse<'a> = self.prefix.parse(subject, root, goals);
        let searched: Option<Vec<Option<u64>>> = self.index.search(subject, root, goals);
        for (&goal, &least) in goals.iter().zip(searched.iter().flatten()) {
            if parse.cost(goal) != least {
                let name: &str = &subject.grammar.nonterminals[goal].name;
                let [searched, parsed]: [String; 2] = [least, parse.cost(goal)].map(cost_text);
                return Err(format!("as `{name}`, exhaustive search finds {searched} and the Earley parser {parsed}"));
            }
        }
        let (is_searched, is_whole): (bool, bool) = (searched.is_some(), parse.is_whole);
        Ok(Ruling { oracles: self, subject, root, parse, is_searched, is_whole })
    }

    /// Checks that a claim is a derivation of the subtree at `root` from `goal`, with the cost that it says.
    /// Nodes that the host shares have the same `identity`.
    pub fn check_cover(
        &self,
        subject: Subject<'_>,
        (root, goal): (usize, NonterminalId),
        claim: &Claim<usize>,
        identity: &dyn Fn(usize) -> usize,
    ) -> Result<(), String> {
        let grammar: &Grammar = subject.grammar;
        let mut derived: Vec<(NonterminalId, usize)> = Vec::new();
        let mut total: u64 = 0;
        for (step, &(index, node)) in (1..).zip(&claim.steps) {
            let rule: &Rule =
                grammar.rules.get(index).ok_or_else(|| format!("step {step} has a rule that the spec lacks"))?;
            let fault = |cause: &str| {
                format!("step {step}, rule {} at `{}`, {cause}", rule_label(rule), subject.tree.node_text(node))
            };
            // Where a pattern commutes, its list may lie on one of several nodes.
            let mut lengths: Vec<usize> = Vec::from_iter(rule.list().is_none().then_some(0));
            if let Some(list) = rule.list() {
                let mut note = |places: &[usize]| lengths.push(subject.tree.members(places[list]).count());
                subject.placements(rule, node, &Cell::new(PLACEMENTS), &|_, _| true, &mut note);
            }
            let ways = lengths
                .into_iter()
                .map(|length| reduced(rule, length))
                .map(|wanted| Ok((self.price_step(subject, (rule, node), &wanted, &derived, identity)?, wanted.len())));
            let (price, taken): (u64, usize) = ways.reduce(Result::or).unwrap_or(Err(NO_MATCH)).map_err(fault)?;
            total = total.saturating_add(price);
            derived.truncate(derived.len() - taken);
            derived.push((rule.lhs, node));
        }
        if !matches!(derived[..], [(id, node)] if id == goal && identity(node) == identity(root)) {
            return Err(format!("its steps do not make one `{}` at the root", grammar.nonterminals[goal].name));
        }
        if total == claim.cost { Ok(()) } else { Err(format!("its rules add up to {total}, not to {}", claim.cost)) }
    }

    /// What one step costs, if the operands that it wants are the last that have been derived.
    fn price_step(
        &self,
        subject: Subject<'_>,
        (rule, node): (&Rule, usize),
        wanted: &[(usize, NonterminalId)],
        derived: &[(NonterminalId, usize)],
        identity: &dyn Fn(usize) -> usize,
    ) -> Result<u64, &'static str> {
        let given: &[(NonterminalId, usize)] = &derived[derived.len().saturating_sub(wanted.len())..];
        if !given.iter().map(|&(id, _)| id).eq(wanted.iter().map(|&(_, id)| id)) {
            return Err("does not follow the steps for its operands");
        }
        let admits = |index: usize, place: usize| {
            let mut own =
                wanted.iter().zip(given).filter(|(operand, _)| operand.0 == index).map(|(_, at)| identity(at.1));
            match rule.list() == Some(index) {
                true => own.eq(subject.tree.members(place).map(identity)),
                false => own.all(|at| at == identity(place)),
            }
        };
        let mut prices: Vec<Option<u64>> = Vec::new();
        let mut price = |places: &[usize]| prices.push(self.price_with_copies(subject, rule, places));
        subject.placements(rule, node, &Cell::new(PLACEMENTS), &admits, &mut price);
        let cause: &str = if prices.is_empty() { NO_MATCH } else { "does not apply there" };
        prices.into_iter().flatten().min().ok_or(cause)
    }

    /// A repeated subtree has no steps, but counts with its least cost.
    fn price_with_copies(&self, subject: Subject<'_>, rule: &Rule, places: &[usize]) -> Option<u64> {
        rule.pattern.iter().zip(places).try_fold(subject.price(rule, places)?, |sum, (node, &place)| {
            match node.symbol {
                Symbol::Nonterminal(id) if node.copy && node.is_list => (subject.tree.members(place))
                    .try_fold(sum, |sum, member| Some(sum + self.prefix.parse(subject, member, &[id]).cost(id)?)),
                Symbol::Nonterminal(id) if node.copy => Some(sum + self.prefix.parse(subject, place, &[id]).cost(id)?),
                _ => Some(sum),
            }
        })
    }
}

impl Ruling<'_> {
    pub fn cost(&self, goal: NonterminalId) -> Option<u64> {
        self.parse.cost(goal)
    }

    /// Says what is wrong with a matcher's answer, as a sentence that goes on from the matcher's name.
    pub fn judge(
        &self,
        goal: NonterminalId,
        claim: Option<&Claim<usize>>,
        identity: &dyn Fn(usize) -> usize,
    ) -> Result<(), String> {
        let grammar: &Grammar = self.subject.grammar;
        let name: &str = &grammar.nonterminals[goal].name;
        if let Some(claim) = claim {
            let valid: Result<(), String> = self.oracles.check_cover(self.subject, (self.root, goal), claim, identity);
            valid.map_err(|cause| format!("gives a wrong cover as `{name}`: {cause}"))?;
        }
        if claim.map(|claim| claim.cost) == self.cost(goal) {
            return Ok(());
        }
        let own =
            claim.map(|claim| rules_text(grammar, claim.steps.iter().rev().map(|&(index, _)| RuleId::new(index))));
        Err(format!(
            "finds {} as `{name}`{}, but the oracles find {} (rules {})",
            cost_text(claim.map(|claim| claim.cost)),
            own.map_or(String::new(), |rules| format!(" (rules {rules})")),
            cost_text(self.cost(goal)),
            rules_text(grammar, self.parse.rules(goal).into_iter())
        ))
    }
}
