//! A spec whose rules ask the host, as the proof sees it: with a host that refuses all it can, and with one that agrees.
//!
//! What is covered under the first is covered under every host. What is not covered under the second is covered under
//! none. Everything between depends on the host.

use super::cuts::Piece;

use crate::grammar::{Cost, Grammar, Guard, NonterminalId, RuleId, Symbol, limits};
use crate::matcher::Matcher;
use crate::matcher::print::Chart;
use crate::matcher::tree::Tree;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The most predicates whose answers are tried in every combination, and the most rules for one pattern that ask them.
const PREDICATES: usize = 4;
const RULES: usize = 16;

/// A left side, and the symbol of each node with the node that it repeats.
type Pattern = (NonterminalId, Vec<(Symbol, Option<usize>)>);

/// No host cost applies and no predicate is known. But where the rules for one pattern leave the host no way out, as
/// with `when p` and `when not p`, the first of them stands for all.
pub fn refusing(grammar: &Grammar) -> Grammar {
    let mut groups: FxHashMap<Pattern, Vec<RuleId>> = FxHashMap::default();
    for (id, rule) in
        grammar.rules.entries().filter(|(_, rule)| rule.asks_host() && matches!(rule.cost, Cost::Fixed(_)))
    {
        let pattern: Pattern = (rule.lhs, rule.pattern.iter().map(|node| (node.symbol, node.repeats)).collect());
        groups.entry(pattern).or_default().push(id);
    }
    let mut refusing: Grammar = grammar.clone();
    for group in groups.values().filter(|group| group.len() <= RULES) {
        let any: Guard = Guard::Or(group.iter().filter_map(|&id| grammar.rules[id].guard.clone()).collect());
        if let Some(guard) = under_every_answer(&any) {
            refusing.rules[group[0]].guard = Some(guard);
        }
    }
    refusing.forget_host();
    refusing
}

fn under_every_answer(guard: &Guard) -> Option<Guard> {
    let questions: Vec<&Guard> =
        guard.atoms().into_iter().filter(|atom| matches!(atom, Guard::Predicate(..))).collect();
    let asked: IndexSet<&Guard, FxBuildHasher> = questions.iter().copied().collect();
    // A predicate that is asked just once has an answer that is of no help.
    if asked.len() > PREDICATES || asked.len() == questions.len() {
        return None;
    }
    let answered = |answers: usize| {
        guard.map_atoms(&|atom| match asked.get_index_of(atom) {
            Some(number) => Guard::Constant(Some(answers >> number & 1 == 1)),
            None => atom.clone(),
        })
    };
    Some(Guard::And((0..1 << asked.len()).map(answered).collect()))
}

/// The guard, if each host predicate gives whichever answer helps it to be `wanted`.
pub fn agreeing(guard: &Guard, wanted: bool) -> Guard {
    let each = |parts: &[Guard]| parts.iter().map(|part| agreeing(part, wanted)).collect();
    match guard {
        Guard::Predicate(..) => Guard::Constant(Some(wanted)),
        Guard::Not(inner) => Guard::Not(agreeing(inner, !wanted).into()),
        Guard::And(parts) => Guard::And(each(parts)),
        Guard::Or(parts) => Guard::Or(each(parts)),
        other => other.clone(),
    }
}

/// Lets each rule apply if any host would. It is made expensive, so that a cover has it only where nothing else will do.
pub fn agree_to_all(grammar: &mut Grammar) {
    for rule in grammar.rules.iter_mut().filter(|rule| rule.asks_host()) {
        rule.guard = rule.guard.as_ref().map(|guard| agreeing(guard, true));
        rule.cost = Cost::Fixed(limits::COST);
    }
}

/// The rules of `written` that ask the host, and may apply at the nodes where a tree has no cover without them.
pub fn rules_concerned(written: &Grammar, [refusing, agreeing]: [&Matcher; 2], piece: &Piece) -> Vec<RuleId> {
    let tree: Tree = piece.term.tree(agreeing.spec());
    let [without, with]: [Chart<'_>; 2] = [refusing, agreeing].map(|matcher| Chart::new(matcher.plan(), &tree));
    let is_needed = |rule: RuleId, node: usize| {
        written.rules[rule].asks_host() && without.best(node, written.rules[rule].lhs).is_none()
    };
    let mut selector = agreeing.selector();
    let Ok(cover) = selector.select_as(&tree, Tree::ROOT, piece.goal) else { return Vec::new() };
    let nodes: IndexSet<usize> =
        cover.steps().filter(|step| is_needed(step.rule(), step.node())).map(|step| step.node()).collect();
    let mut rules: Vec<RuleId> = Vec::new();
    for node in nodes {
        let forms = with.candidates(node).filter(|&form| with.total(node, form).is_some());
        rules.extend(forms.map(|form| agreeing.plan().forms.all[form].rule).filter(|&rule| is_needed(rule, node)));
    }
    rules.sort_unstable();
    rules.dedup();
    rules
}
