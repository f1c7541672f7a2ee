//! What keeps a rule from matching at a node.

use super::Explanation;
use super::binding::{Binding, descend, difference};
use crate::grammar::{Cost, Expr, Form, FormId, Guard, NonterminalId, Rule, Symbol, Valuation};
use crate::matcher::print::{Output, derivable};
use crate::spec::is_name;
use indexmap::IndexSet;

/// How far a form gets, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Operator,
    Operand,
    Condition,
}

pub struct Mismatch {
    pub form: FormId,
    /// The stage that it fails, and how much of that it passes first.
    pub progress: (Stage, usize),
    pub reason: String,
    /// A node, and the nonterminal that it should have been.
    pub lacking: Option<(usize, NonterminalId)>,
}

impl Explanation<'_> {
    /// Whether a node has this operator, or can be this nonterminal.
    pub(super) fn is(&self, node: usize, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Operator(op) => self.tree.operator(node) == op,
            Symbol::Nonterminal(wanted) => self.chart.best(node, wanted).is_some(),
        }
    }

    /// Each symbol of a form with its node, but for those under an operator that is not there.
    pub(super) fn laid(&self, root: usize, form: &Form) -> Vec<(Symbol, usize)> {
        let (mut laid, mut missing): (Vec<(Symbol, usize)>, Option<&[u16]>) = (Vec::new(), None);
        for part in &form.nodes {
            let path: &[u16] = self.plan.forms.path(part.path);
            if missing.is_none_or(|above| !path.starts_with(above)) {
                let node: usize = descend(self.tree, &self.plan.forms, root, part.path);
                missing = (!self.is(node, part.symbol)).then_some(path);
                laid.push((part.symbol, node));
            }
        }
        laid
    }

    /// What stops a form at `root`, unless it matches there.
    pub(super) fn mismatch(&self, root: usize, form: FormId) -> Option<Mismatch> {
        let laid: Vec<(Symbol, usize)> = self.laid(root, self.form(form));
        let misfits = laid.iter().enumerate().filter(|&(_, &(symbol, node))| !self.is(node, symbol));
        let Some((index, &(symbol, node))) = misfits.min_by_key(|(_, part)| matches!(part.0, Symbol::Nonterminal(_)))
        else {
            let rule: &Rule = self.rule(form);
            let unpriced = || {
                let formula: &Expr = rule.formula.as_ref().filter(|_| self.own_cost(root, form).is_none())?;
                Some((usize::MAX, format!("its cost `{}` has no value here", self.written.expr_text(rule, formula))))
            };
            let (index, reason): (usize, String) = self.failed_condition(root, self.form(form)).or_else(unpriced)?;
            return Some(Mismatch { form, progress: (Stage::Condition, index), reason, lacking: None });
        };
        let reason: String = format!("it needs `{}`, but finds {}", self.written.symbol_name(symbol), self.name(node));
        Some(match symbol {
            Symbol::Operator(_) => Mismatch { form, progress: (Stage::Operator, index), reason, lacking: None },
            Symbol::Nonterminal(wanted) => Mismatch {
                form,
                progress: (Stage::Operand, index),
                reason: format!("{reason}, which can be {}", derivable(self.written, &self.chart, node)),
                lacking: Some((node, wanted)),
            },
        })
    }

    /// The first condition that is not true where a form's pattern fits, with its number.
    fn failed_condition(&self, root: usize, form: &Form) -> Option<(usize, String)> {
        let (rule, written): (&Rule, &Rule) = (&self.plan.grammar.rules[form.rule], &self.written.rules[form.rule]);
        let at = |index: usize| descend(self.tree, &self.plan.forms, root, form.places[index]);
        for (index, first) in rule.pattern.iter().enumerate().filter_map(|(index, part)| Some((index, part.repeats?))) {
            let (first, second): (usize, usize) = (at(first).min(at(index)), at(first).max(at(index)));
            let Some((a, b)) = difference(self.tree, first, second) else { continue };
            let unequal: String =
                format!("the subtrees at {}, and at {}, are not equal", self.name(first), self.name(second));
            let inner: String = format!(": {}, differs from {}", self.name(a), self.name(b));
            return Some((index, if a == first { unequal } else { unequal + &inner }));
        }
        if let (Cost::Host(id, _), Some(Guard::Constant(Some(false)))) = (&written.cost, &rule.guard)
            && written.has_host_cost()
        {
            let name: &str = &self.written.host_costs[*id].name;
            let flag: String = if is_name(name) { format!("{name}=N") } else { format!("'{name}=N'") };
            let reason: String = format!("its cost `{name}` comes from the host and is taken as none");
            return Some((rule.pattern.len(), format!("{reason}; `--assume {flag}` gives one")));
        }
        // Assumptions replace atoms, so the two guards have the same shape.
        let parts = rule.guard.iter().flat_map(Guard::conjuncts).zip(written.guard.iter().flat_map(Guard::conjuncts));
        let (index, (part, as_written)) =
            parts.enumerate().find(|(_, (part, _))| part.evaluate(&Binding(self.tree, at)) != Some(true))?;
        Some((rule.pattern.len() + index, self.refusal(written, as_written, part, &at)))
    }

    /// Why a part of a guard is not true. `assumed` is that part with the host's answers in place.
    fn refusal(&self, rule: &Rule, part: &Guard, assumed: &Guard, at: &impl Fn(usize) -> usize) -> String {
        if matches!(part, Guard::Constant(_)) {
            return "its guard is never true".to_owned();
        }
        let binding = Binding(self.tree, at);
        let mut facts: IndexSet<String> = IndexSet::new();
        let mut remarks: IndexSet<String> = IndexSet::new();
        for node in part.nodes() {
            facts.insert(format!("`{}` is `{}`", self.written.operand_name(rule, node), self.tree.node_text(at(node))));
        }
        for (atom, assumed) in part.atoms().into_iter().zip(assumed.atoms()) {
            match (atom, assumed.evaluate(&binding)) {
                (Guard::Predicate(id, _), truth) => {
                    let name: &str = &self.written.predicates[*id].name;
                    remarks.insert(truth.map_or_else(
                        || format!("only the host knows `{name}`, unless `--assume {name}=true` or `false` tells it"),
                        |truth| format!("`{name}` is assumed {truth}"),
                    ));
                }
                (Guard::In(expr, _) | Guard::Multiple(expr, _), _) => {
                    let text: String = self.written.expr_text(rule, expr);
                    remarks.insert(match expr.evaluate(&|node, slot| binding.integer(node, slot)) {
                        Some(_) if matches!(expr, Expr::Value(..)) => continue,
                        Some(value) => format!("`{text}` is {value}"),
                        None => format!("`{text}` is no integer, so nothing is known of it"),
                    });
                }
                _ => {}
            }
        }
        let mut reason: String = format!("`{}` is not true", self.written.guard_text(rule, part));
        for (list, lead, separator) in [(facts, " where ", " and "), (remarks, ": ", "; ")] {
            if !list.is_empty() {
                reason = reason + lead + &Vec::from_iter(list).join(separator);
            }
        }
        reason
    }

    /// `wanted`, and the nonterminals from which chain rules lead to one of them.
    pub(super) fn sources(&self, wanted: impl IntoIterator<Item = NonterminalId>) -> IndexSet<NonterminalId> {
        let mut found: IndexSet<NonterminalId> = wanted.into_iter().collect();
        let mut next: usize = 0;
        while let Some(&lhs) = found.get_index(next) {
            found.extend(self.chains_to[lhs].iter().copied());
            next += 1;
        }
        found
    }

    /// The rules that start with what `node` is and would make it one of `wanted`, the nearest miss first.
    pub(super) fn misses(&self, node: usize, wanted: impl IntoIterator<Item = NonterminalId>) -> Vec<Mismatch> {
        let sources: IndexSet<NonterminalId> = self.sources(wanted);
        let useful = self.chart.candidates(node).filter(|&form| sources.contains(&self.form(form).lhs));
        let mut misses: Vec<Mismatch> = useful.filter_map(|form| self.mismatch(node, form)).collect();
        misses.sort_by_key(|miss| std::cmp::Reverse(miss.progress));
        let mut seen: IndexSet<_> = IndexSet::new();
        misses.retain(|miss| seen.insert(self.form(miss.form).rule));
        misses
    }

    /// Lists the first `most` misses.
    pub(super) fn list(&self, misses: &[Mismatch], most: usize, indent: &str, out: &mut Output<'_>) {
        for miss in misses.iter().take(most) {
            *out += &format!("{indent}{}\n{indent}  {}\n", self.quote(miss.form), miss.reason);
        }
        if let Some(more @ 1..) = misses.len().checked_sub(most) {
            *out += &format!("{indent}and {more} more, which `--why-not` explains\n");
        }
    }
}
