//! A grammar's host predicates and host costs, for tools that have no host to ask.

use super::{Cost, Dialect, Grammar, Guard, HostFunction, Rule, RuleId, limits};
use selgen_source::Diagnostic;

/// lcc's costs say "no" with this value or any greater.
pub(crate) const BURG_NEVER: u32 = 32_767;

impl Rule {
    /// Whether it has a host predicate or a host cost.
    pub fn asks_host(&self) -> bool {
        let is_predicate = |atom: &&Guard| matches!(atom, Guard::Predicate(..));
        self.has_host_cost() || self.guard.iter().any(|guard| guard.atoms().iter().any(is_predicate))
    }

    /// Whether only the host knows its cost.
    pub fn has_host_cost(&self) -> bool {
        matches!(self.cost, Cost::Host(..)) && self.formula.is_none()
    }

    pub(crate) fn never_apply(&mut self) {
        self.guard = Some(Guard::Constant(Some(false)));
        self.cost = Cost::Fixed(0);
    }
}

impl HostFunction {
    /// A C expression that is one call also goes by its function's name: `move` for `move(a)`.
    fn names(&self) -> impl Iterator<Item = &str> {
        let call: Option<(&str, &str)> = self.name.strip_suffix(')').and_then(|text| text.split_once('('));
        let balanced = |arguments: &str| {
            let step = |depth: usize, c: char| {
                if c == ')' { depth.checked_sub(1) } else { Some(depth + usize::from(c == '(')) }
            };
            arguments.chars().try_fold(0, step).is_some()
        };
        let function: Option<&str> = call.filter(|(_, arguments)| balanced(arguments)).map(|(name, _)| name.trim());
        std::iter::once(self.name.as_str()).chain(function)
    }
}

impl Grammar {
    /// Fixes the answer of a host predicate (`true` or `false`) or a host cost (a number, or `none`).
    pub fn assume(&mut self, name: &str, value: &str) -> Result<(), Diagnostic> {
        let wrong = |takes: &str| Diagnostic::error(format!("cannot assume `{name}={value}`: it takes {takes}"));
        if let Some(id) = self.predicates.ids().find(|&id| self.predicates[id].name == name) {
            let truth: bool = match value {
                "true" | "1" => true,
                "false" | "0" => false,
                _ => return Err(wrong("`true` or `false`")),
            };
            self.replace_atoms(&|atom| match atom {
                Guard::Predicate(predicate, _) if *predicate == id => Guard::Constant(Some(truth)),
                other => other.clone(),
            });
            return Ok(());
        }
        let mut meant = self.host_costs.map(|function| function.names().any(|known| known == name));
        self.formulas.keys().for_each(|&id| meant[id] = false);
        if !meant.contains(&true) {
            let known = self.predicates.iter().chain(self.host_costs.iter()).flat_map(HostFunction::names);
            let error: Diagnostic = Diagnostic::error(format!("the spec has no host predicate or cost `{name}`"));
            return Err(error.suggest(name, known));
        }
        let cost: Option<u32> = match value.parse::<u32>() {
            Ok(cost) if self.dialect != Dialect::Native && cost >= BURG_NEVER => None,
            Ok(cost) if cost <= limits::COST => Some(cost),
            _ if value == "none" => None,
            _ => return Err(wrong(&format!("a cost from 0 to {}, or `none`", limits::COST))),
        };
        for rule in self.rules.iter_mut().filter(|rule| matches!(rule.cost, Cost::Host(id, _) if meant[id])) {
            match cost {
                Some(cost) => rule.cost = Cost::Fixed(cost),
                None => rule.never_apply(),
            }
        }
        Ok(())
    }

    /// Makes every host predicate unknown and every rule with a host cost inapplicable. Gives the
    /// rules that changed.
    pub fn forget_host(&mut self) -> Vec<RuleId> {
        let changed: Vec<RuleId> = self.rules.ids().filter(|&id| self.rules[id].asks_host()).collect();
        self.replace_atoms(&|atom| {
            if matches!(atom, Guard::Predicate(..)) { Guard::Constant(None) } else { atom.clone() }
        });
        self.rules.iter_mut().filter(|rule| rule.has_host_cost()).for_each(Rule::never_apply);
        changed
    }

    fn replace_atoms(&mut self, new: &impl Fn(&Guard) -> Guard) {
        for guard in self.rules.iter_mut().filter_map(|rule| rule.guard.as_mut()) {
            *guard = guard.map_atoms(new);
        }
    }
}
