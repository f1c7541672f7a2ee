//! lcc may compute a temporary again instead of reading it. The node that reads it then takes over from the state of
//! the temporary's value, before its own rules are tried.
//!
//! An automaton has no costs to take over. But lcc recomputes only leaves, whose rules are known beforehand. So the
//! automaton is built as if a reading node had a payload that says which leaf it stands for, if any, and had that leaf's
//! rules under a guard. Each payload then gets a row of its own.

use super::automaton::Automaton;
use super::context::Context;
use super::syntax::numbers;
use crate::generate::writer::Writer;
use crate::grammar::{Expr, FormId, Grammar, Guard, Intervals, OpId, Rule, RuleId, Slot, Symbol, TieOrder, limits};
use crate::matcher::plan::{Engine, Plan};
use selgen_source::Diagnostic;
use selgen_source::ids::Table;
use std::sync::Arc;

/// What a temporary's reader takes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recalc {
    /// The nonterminals that cost nothing, as in lburg.
    Free,
    /// The whole state, as in gigatron-lcc's lburg.
    All,
}

/// lburg knows the rules that read a temporary by their names.
pub fn reads_temporary(grammar: &Grammar, rule: &Rule) -> bool {
    let name = |index: usize| match rule.pattern[index].symbol {
        Symbol::Operator(op) => grammar.operators[op].name.as_str(),
        Symbol::Nonterminal(_) => "",
    };
    rule.pattern[0].children.len() == 1 && name(0).starts_with("INDIR") && name(1) == "VREGP"
}

/// The rules for the automaton, each with the form that it stands for. A reading node's payload is the place of its
/// value among `leaves`, from 1, or else 0.
fn guarded_rules(
    plan: &Plan,
    leaves: &[OpId],
    last_readers: &Table<OpId, Option<RuleId>>,
) -> Result<Vec<(FormId, Rule)>, Diagnostic> {
    let rule_of = |form: FormId| &plan.grammar.rules[plan.forms.all[form].rule];
    let only_for = |payload: i128, rule: Rule| {
        let guard: Guard = Guard::In(Expr::Value(0, Slot::Payload), Intervals::new([(payload, payload)]));
        // The only other guard here is that of a rule which never applies.
        Rule { guard: rule.guard.clone().or(Some(guard)), ..rule }
    };
    let mut rules: Vec<(FormId, Rule)> = Vec::new();
    // Nothing commutes in lburg's dialect, so each rule has one form.
    for (id, form) in plan.forms.all.entries() {
        let rule: &Rule = rule_of(id);
        let last: Option<RuleId> =
            if let Symbol::Operator(op) = rule.pattern[0].symbol { last_readers[op] } else { None };
        if last == Some(form.rule) {
            for (payload, &leaf) in (1..).zip(leaves) {
                for &taken in &plan.forms.at_operator[leaf] {
                    let taken_over: Rule = Rule { pattern: rule.pattern.clone(), ..rule_of(taken).clone() };
                    rules.push((taken, only_for(payload, taken_over)));
                }
            }
        }
        // The last rule that reads overwrites what the earlier ones have found.
        let is_overwritten: bool = last.is_some_and(|last| form.rule < last);
        rules.push((id, if is_overwritten { only_for(0, rule.clone()) } else { rule.clone() }));
        if rules.len() > limits::RULES {
            return Err(limits::exceeded("rules, with those for `--recalc all`", limits::RULES, &rule.span));
        }
    }
    Ok(rules)
}

/// The rows that [`Recalc::All`] adds to an automaton.
#[derive(Default)]
pub struct Recomputed {
    leaves: Vec<OpId>,
    readers: Vec<Reader>,
}

struct Reader {
    op: OpId,
    /// `VREGP`
    temporary: OpId,
    /// The row for the first of the leaves. The others follow.
    first_row: usize,
}

impl Recomputed {
    /// Also gives the automaton, which chooses among the forms of `plan`.
    pub fn new(plan: &Plan) -> Result<(Recomputed, Automaton), Diagnostic> {
        let grammar: &Grammar = &plan.grammar;
        let leaves: Vec<OpId> = grammar.operators.ids().filter(|&op| grammar.operators[op].arity == 0).collect();
        let last_readers: Table<OpId, Option<RuleId>> = plan.forms.at_operator.map(|rooted| {
            let mut rules = rooted.iter().map(|&form| plan.forms.all[form].rule);
            rules.rfind(|&rule| reads_temporary(grammar, &grammar.rules[rule]))
        });
        let (originals, rules): (Vec<FormId>, Vec<Rule>) =
            guarded_rules(plan, &leaves, &last_readers)?.into_iter().unzip();
        let wider: Grammar = Grammar { rules: rules.into_iter().collect(), ..grammar.clone() };
        let wider: Plan = Plan::new(Arc::new(wider), Engine::Burs, TieOrder::Lburg)?;
        let Some(tables) = wider.tables.as_ref().filter(|tables| tables.tests.is_empty()) else {
            let error: Diagnostic = Diagnostic::error("the `burs` engine cannot recompute so many kinds of leaf");
            return Err(error.at(grammar.source.span(0..0)).help("use `--engine dp`"));
        };
        let mut automaton: Automaton = Automaton::new(&wider, tables);
        for form in automaton.choices.iter_mut().flat_map(|choices| choices.iter_mut()).flatten() {
            *form = originals[wider.forms.all[*form].rule.index()];
        }
        let mut readers: Vec<Reader> = Vec::new();
        for (op, last) in last_readers.entries() {
            if let Some(Symbol::Operator(temporary)) = last.map(|rule| grammar.rules[rule].pattern[1].symbol) {
                readers.push(Reader { op, temporary, first_row: automaton.blocks.len() + 1 });
                automaton.split(op, leaves.len());
            }
        }
        Ok((Recomputed { leaves, readers }, automaton))
    }

    /// Whether the row of a node with this operator depends on the client.
    pub fn concerns(&self, op: OpId) -> bool {
        self.readers.binary_search_by_key(&op, |reader| reader.op).is_ok()
    }

    /// Writes `$recalculate`, and gives the cases of a `switch` from a node's index to its row.
    pub fn write(&self, out: &mut Writer, cx: &Context<'_>) -> Vec<String> {
        if self.readers.is_empty() {
            return Vec::new();
        }
        let mut places: Vec<usize> = vec![0; cx.grammar.operators.len() + 1];
        (1..).zip(&self.leaves).for_each(|(place, leaf)| places[leaf.index() + 1] = place);
        out.line("");
        numbers(out, &cx.expand("$leaves"), &places);
        cx.text(out, include_str!("text/recalculate.c"));
        let case = |&Reader { op, temporary, first_row }: &Reader| {
            let reads: String = format!("$op($child($a, 0)) == {}", cx.operator_number(temporary));
            let row: String = format!("$recalculate($a, $which, {first_row})");
            format!("case {}: return {reads} && mayrecalc($a) ? {row} : $which;", op.index() + 1)
        };
        self.readers.iter().map(case).collect()
    }
}
