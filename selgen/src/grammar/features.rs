//! Questions about lists, several results, flags and `_`, which most grammars lack.

use super::{Cost, Grammar, Guard, Intervals, Kind, OpId, Operator, PatternNode, ResultKind, Rule};
use selgen_source::Span;
use std::borrow::Cow;

impl Grammar {
    /// Whether `select_block` must follow what the flags hold.
    pub fn has_flags(&self) -> bool {
        self.operators.iter().any(|operator| operator.flags.is_some() || operator.result == Some(ResultKind::Flags))
    }

    /// What is wrong if `user` takes a result that `child` lacks, or all its results as one value. A `value` leaf may
    /// stand for anything.
    pub(crate) fn wrong_results(&self, user: OpId, child: OpId) -> Option<String> {
        let (Operator { name, result, .. }, child): (&Operator, &Operator) =
            (&self.operators[user], &self.operators[child]);
        match result {
            Some(_) if child.results.contains(&user) || child.value.is_some() => None,
            Some(_) => Some(format!("`{}` does not give the result `{name}`", child.name)),
            None if child.results.is_empty() => None,
            None => Some(format!("`{}` has several results, so it cannot be an operand of `{name}`", child.name)),
        }
    }

    /// The operand from which a rule takes a result that lies in the flags.
    pub(crate) fn flag_results<'a>(&'a self, rule: &'a Rule) -> impl Iterator<Item = usize> + 'a {
        let takes_flags = |node: &&PatternNode| {
            node.symbol.operator().is_some_and(|op| self.operators[op].result == Some(ResultKind::Flags))
        };
        let below = rule.pattern.iter().filter(takes_flags).map(|node| node.children[0]);
        below.filter(|&child| rule.pattern[child].symbol.nonterminal().is_some() && !rule.pattern[child].copy)
    }

    /// Those operands, and the ones that are flags themselves.
    pub(crate) fn flag_operands<'a>(&'a self, rule: &'a Rule) -> impl Iterator<Item = usize> + 'a {
        let flags = rule.operands().filter(|&(_, id)| self.nonterminals[id].kind == Kind::Flags).map(|(node, _)| node);
        let mut all: Vec<usize> = flags.chain(self.flag_results(rule)).collect();
        all.sort_unstable();
        all.dedup();
        all.into_iter()
    }

    /// What the spec uses that only a host's own selector can have, and where.
    pub fn host_only_feature(&self) -> Option<(&'static str, &Span)> {
        let of_operator = |operator: &Operator| match operator {
            Operator { is_variadic: true, .. } => Some("an operator with any number of children"),
            Operator { flags: Some(_), .. } => Some("a `value` for flags"),
            _ => (!operator.results.is_empty()).then_some("an operator with several results"),
        };
        let mut found = self.operators.iter().filter_map(|operator| Some((of_operator(operator)?, &operator.span)));
        let formula = || self.rules.iter().find(|rule| rule.formula.is_some());
        let keeper = || self.rules.iter().find(|rule| rule.keeps_flags);
        (found.next())
            .or_else(|| Some(("`_`", &self.nonterminals[self.wildcard?].span)))
            .or_else(|| Some(("a cost that is computed from the tree", &formula()?.span)))
            .or_else(|| Some(("`keeps flags`", &keeper()?.span)))
    }

    /// The grammar as the proof of completeness sees it.
    ///
    /// Each list has just one member. That loses nothing: all rules derive the members alike, so a tree has a cover just
    /// if it has one with each member alone in its list. A computed cost only asks that its value be known.
    pub(crate) fn for_proof(&self) -> Cow<'_, Grammar> {
        if self.formulas.is_empty() && !self.operators.iter().any(|operator| operator.is_variadic) {
            return Cow::Borrowed(self);
        }
        let mut plain: Grammar = self.clone();
        for operator in plain.operators.iter_mut() {
            if std::mem::take(&mut operator.is_variadic) {
                operator.arity += 1;
                operator.list.get_or_insert(self.start);
            }
        }
        for rule in plain.rules.iter_mut() {
            rule.pattern.iter_mut().for_each(|node| node.is_list = false);
            if let Some(formula) = rule.formula.take() {
                let is_known: Guard = Guard::In(formula, Intervals::new([(i128::MIN, i128::MAX)]));
                rule.guard = Some(Guard::And(rule.guard.take().into_iter().chain([is_known]).collect()));
                rule.cost = Cost::Fixed(0);
            }
        }
        Cow::Owned(plain)
    }
}
