//! Builds the `burs` engine's tree automaton, after Proebsting, *BURS Automata Generation* (1995).
//!
//! That paper's trimming is left out. It drops ties and goals, and both engines must pick the same
//! cover for any goal.
//!
//! `normal` splits patterns into productions of one operator, and `partition` splits payloads into the classes that
//! guards tell apart. `transition` computes one state from its children's, `states` repeats that until no state is new,
//! and `divergence` stops it if there is no end of them. `tables` and `payload_table` lay out the result, and `linked`
//! arranges it for generated code. `on_demand` lays out only the productions, for the engine that finds states as it goes.

pub(crate) mod closure;
mod divergence;
mod linked;
mod normal;
mod on_demand;
pub(crate) mod partition;
mod payload_table;
pub(crate) mod settle;
mod states;
mod tables;
mod transition;

pub(crate) use linked::{Linked, SCALED_BYTES};
pub(crate) use normal::{ItemId, Production, Yield};
pub use on_demand::OnDemand;
pub(crate) use states::{Cell, States};
pub use tables::Tables;
pub(crate) use tables::{Starts, intern};

use crate::grammar::{Cost, FormId, Forms, Grammar, RuleId, limits};
use normal::Normal;
use selgen_source::Diagnostic;
use transition::Transitions;

/// The most rules that a message points at.
const SHOWN: usize = 6;

/// Why a grammar has no automaton.
pub(crate) enum Obstacle {
    HostCosts(Vec<FormId>),
    Wildcards(Vec<FormId>),
    Diverges(Vec<FormId>),
    Limit(&'static str, usize),
}

/// The automaton's tables, or why there is none. `goals` counts the nonterminals and the operators inside patterns.
pub(crate) fn build(grammar: &Grammar, forms: &Forms, goals: usize) -> Result<Tables, Diagnostic> {
    let lay_out = |normal: &Normal| {
        let tables: Tables = Tables::new(&explore(grammar, forms, normal)?, forms);
        if tables.states.saturating_mul(goals) > limits::MOVES {
            return Err(Obstacle::Limit("states times parts of patterns", limits::MOVES));
        }
        Ok(tables)
    };
    let found: Result<Tables, Obstacle> = admit(grammar, forms).and_then(|()| {
        let normal: Normal = Normal::new(grammar, forms, true);
        match lay_out(&normal) {
            // Deciding tests beforehand only saves time, and must not cost a spec its automaton.
            Err(Obstacle::Limit(..)) if normal.decides_near() => lay_out(&Normal::new(grammar, forms, false)),
            found => found,
        }
    });
    found.map_err(|obstacle| explain(grammar, forms, obstacle))
}

/// Gives `work` the automaton with all its tests still to be asked, and not laid out as tables.
pub(crate) fn with_states<T>(
    grammar: &Grammar,
    forms: &Forms,
    work: impl FnOnce(&States<'_>) -> T,
) -> Result<T, Diagnostic> {
    let refuse = |obstacle: Obstacle| explain(grammar, forms, obstacle);
    admit(grammar, forms).map_err(refuse)?;
    let normal: Normal = Normal::new(grammar, forms, false);
    Ok(work(&explore(grammar, forms, &normal).map_err(refuse)?))
}

fn explore<'a>(grammar: &Grammar, forms: &'a Forms, normal: &'a Normal) -> Result<States<'a>, Obstacle> {
    States::explore(Transitions::new(normal, forms), grammar.nonterminals.len())
}

/// Finds the obstacles that show in the rules themselves.
fn admit(grammar: &Grammar, forms: &Forms) -> Result<(), Obstacle> {
    let from_host: Vec<FormId> =
        forms.all.ids().filter(|&form| matches!(forms.all[form].cost, Cost::Host(..))).collect();
    if !from_host.is_empty() {
        return Err(Obstacle::HostCosts(from_host));
    }
    let wild = forms.all.ids().filter(|&form| {
        let rule = &grammar.rules[forms.all[form].rule];
        !rule.is_implicit && rule.nonterminals().any(|operand| Some(operand) == grammar.wildcard)
    });
    if grammar.wildcard.is_some() {
        return Err(Obstacle::Wildcards(wild.collect()));
    }
    Ok(())
}

fn explain(grammar: &Grammar, forms: &Forms, obstacle: Obstacle) -> Diagnostic {
    let (cause, culprits): (String, Vec<FormId>) = match obstacle {
        Obstacle::HostCosts(culprits) if !grammar.formulas.is_empty() => {
            ("these rules' costs are not constants".to_owned(), culprits)
        }
        Obstacle::Wildcards(culprits) => ("what `_` saves in these rules grows with the tree".to_owned(), culprits),
        Obstacle::HostCosts(culprits) => ("these rules' costs come from the host".to_owned(), culprits),
        Obstacle::Diverges(culprits) => {
            ("these rules' costs diverge: the gap between them grows with the tree, without end".to_owned(), culprits)
        }
        Obstacle::Limit(what, limit) => (format!("its automaton is {}", limits::over(what, limit)), Vec::new()),
    };
    let mut rules: Vec<RuleId> = culprits.into_iter().map(|form| forms.all[form].rule).collect();
    rules.sort_unstable();
    rules.dedup();
    let mut error: Diagnostic =
        Diagnostic::error(format!("the `burs` engine cannot take `{}`: {cause}", grammar.source.name()));
    for rule in rules.iter().take(SHOWN).map(|&rule| &grammar.rules[rule]) {
        error = error.label(rule.span.clone(), format!("rule {}: {}", rule.number, grammar.production_text(rule)));
    }
    if rules.len() > SHOWN {
        error = error.help(format!("there are {} more such rules", rules.len() - SHOWN));
    }
    error.help("the `on-demand` engine takes any spec, and `auto` picks it where it is needed")
}
