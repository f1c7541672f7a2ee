//! Why some rules are not in a cover, at each node where they could have started.

use super::mismatch::Mismatch;
use super::outside_costs::OutsideCosts;
use super::{Explanation, Tiling};
use crate::grammar::{FormId, Grammar, NonterminalId, Rule, RuleId, Symbol};
use crate::matcher::print::Output;
use indexmap::IndexSet;
use selgen_source::Diagnostic;

/// How many rules are listed under an operand that cannot be derived.
const MISSES: usize = 2;

/// The rules that `name` stands for: a rule's name or number, a family's name as it is written, or `[FILE]:LINE`.
pub fn rules_called(grammar: &Grammar, name: &str) -> Result<Vec<RuleId>, Diagnostic> {
    fn written_name(rule: &Rule) -> Option<&str> {
        rule.name.as_ref().and(rule.span.text().split([':', '[']).next()).map(str::trim)
    }
    let place: Option<(&str, usize)> = name.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)));
    let is_placed = |rule: &Rule| {
        let (source, lines) = (rule.span.source().name(), rule.span.text().lines().count());
        place.is_some_and(|(file, line)| {
            let is_in_file: bool = match file {
                "" => source == grammar.source.name(),
                _ => std::path::Path::new(source).ends_with(file),
            };
            is_in_file && (rule.span.line()..rule.span.line() + lines).contains(&line)
        })
    };
    let meanings: [&dyn Fn(&Rule) -> bool; 4] = [
        &|rule| grammar.is_called(rule, name),
        &|rule| name.parse() == Ok(rule.number),
        &|rule| {
            let lhs: &str = &grammar.nonterminals[rule.lhs].name;
            written_name(rule).is_some_and(|own| own == name || name.split_once('.') == Some((lhs, own)))
        },
        &is_placed,
    ];
    let meant = |meaning: &&dyn Fn(&Rule) -> bool| -> Vec<RuleId> {
        grammar.rules.ids().filter(|&id| !grammar.rules[id].is_implicit && meaning(&grammar.rules[id])).collect()
    };
    meanings.iter().map(meant).find(|rules| !rules.is_empty()).ok_or_else(|| {
        let known = grammar.rules.iter().flat_map(|rule| rule.name.as_deref().into_iter().chain(written_name(rule)));
        Diagnostic::error(format!("the spec has no rule `{name}`"))
            .suggest(name, known)
            .help("give a rule's name, its number, or its line as `:LINE` or `FILE:LINE`")
    })
}

impl Explanation<'_> {
    /// Says why each rule of `family` is or is not in the cover, at each node where it could start.
    /// Of a family, the members that could start nowhere are passed over, unless that is all of them.
    pub fn why_not(&self, family: &[RuleId], out: &mut Output<'_>) {
        let root = |rule: RuleId| self.written.rules[rule].pattern[0].symbol;
        let starts = |rule: RuleId| (0..self.tree.node_count()).filter(move |&node| self.is(node, root(rule)));
        let present: Vec<RuleId> = family.iter().copied().filter(|&rule| starts(rule).next().is_some()).collect();
        let outside: OutsideCosts<'_> = OutsideCosts::new(self);
        for &rule in if present.is_empty() { &family[..1] } else { &present[..] } {
            let all = &self.plan.forms.all;
            let forms: Vec<FormId> = all.ids().filter(|&form| all[form].rule == rule).collect();
            *out += &format!("{}\n", self.quote(forms[0]));
            starts(rule).for_each(|node| self.verdict(node, &forms, &outside, out));
        }
        if present.is_empty() {
            let roots: IndexSet<&str> = family.iter().map(|&rule| self.written.symbol_name(root(rule))).collect();
            let verb: &str = if matches!(root(family[0]), Symbol::Operator(_)) { "is" } else { "can be" };
            *out += &format!("  no node of the tree {verb} `{}`\n", Vec::from_iter(roots).join("` or `"));
        }
    }

    fn verdict(&self, node: usize, forms: &[FormId], outside: &OutsideCosts<'_>, out: &mut Output<'_>) {
        let at: String = format!("  at {}:", self.name(node));
        let totals = forms.iter().filter_map(|&form| Some((self.chart.total(node, form)?, form)));
        if let Some((total, form)) = totals.min() {
            let commuted: &str = if self.plan.forms.is_commuted(form) { " commuted," } else { "" };
            return *out += &format!("{at}{commuted} {}\n", self.contest(node, form, total, outside));
        }
        let mut mismatches = forms.iter().filter_map(|&form| self.mismatch(node, form));
        let Some(written) = mismatches.next() else { return };
        let commuted: Option<Mismatch> = mismatches.rev().max_by_key(|mismatch| mismatch.progress);
        let commuted: Option<Mismatch> = commuted.filter(|commuted| commuted.reason != written.reason);
        let ways: Vec<(String, Mismatch)> = match commuted {
            Some(commuted) => vec![(format!("{at}\n    as written,"), written), ("    commuted,".to_owned(), commuted)],
            None => vec![(at, written)],
        };
        for (lead, Mismatch { reason, lacking, .. }) in ways {
            *out += &format!("{lead} {reason}\n");
            if let Some((operand, wanted)) = lacking {
                self.list(&self.misses(operand, [wanted]), MISSES, "      ", out);
            }
        }
    }

    /// What became of a form at a node where it matches at a cost of `total`.
    fn contest(&self, node: usize, form: FormId, total: u64, outside: &OutsideCosts<'_>) -> String {
        let (rule, lhs): (RuleId, NonterminalId) = (self.form(form).rule, self.form(form).lhs);
        let winner = self.chart.best(node, lhs).filter(|best| self.form(best.form).rule != rule);
        let (verdict, link): (String, &str) =
            match winner.map(|best| (total - best.cost, self.cite(self.form(best.form).rule))) {
                Some((0, winner)) => (format!("its total of {total} ties with {winner}, which is found first"), "and"),
                Some((margin, winner)) => (format!("its total of {total} loses by {margin} to {winner}"), "and"),
                None => (format!("it is the best `{}` here, at {total}", self.nonterminal(lhs)), "but"),
            };
        let Ok(tiling) = &self.outcome else { return format!("{verdict}, {link} the tree has no cover") };
        if tiling.starting_at(node).any(|tile| self.form(tile.form).lhs == lhs) {
            return if winner.is_some() { verdict } else { "it is in the cover".to_owned() };
        }
        let price: String = match outside.cost(node, lhs).map(|rest| rest.saturating_add(total)) {
            Some(cost) if cost == tiling.cost => format!("a cover with it ties at {cost}, and is found later"),
            Some(cost) => format!("the best cover with it costs {cost}, and loses by {}", cost - tiling.cost),
            None => format!("no cover has `{}` there", self.nonterminal(lhs)),
        };
        format!("{verdict}, {link} {}; {price}", self.instead(tiling, node))
    }

    fn instead(&self, tiling: &Tiling, node: usize) -> String {
        match (tiling.starting_at(node).next(), tiling.covering[node]) {
            (Some(top), _) => {
                let form = self.form(top.form);
                format!("the cover needs `{}`, and gets it by {}", self.nonterminal(form.lhs), self.cite(form.rule))
            }
            (None, Some(step)) => {
                format!("the node lies inside {}", self.cite(self.form(tiling.steps[step as usize].form).rule))
            }
            (None, None) if self.written.wildcard.is_some() => {
                "the node lies in a subtree that is not reduced".to_owned()
            }
            (None, None) => "the node lies in a repeated subtree, which is not reduced".to_owned(),
        }
    }
}
