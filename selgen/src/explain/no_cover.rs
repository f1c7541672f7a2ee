//! Why a tree has no cover: the deepest node at fault, what it can be, and what was needed of it.

use super::mismatch::Mismatch;
use super::{Explanation, annotate};
use crate::grammar::{FormId, NonterminalId, Symbol};
use crate::matcher::print::{Output, derivable, rule_label};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

/// How many rules are listed at the node at fault, and at an operand that the first of them lacks.
const MISSES: [usize; 2] = [6, 2];

/// The symbols that would do at one node, each with the first form above that asks for it. The goal has none.
type Needs = IndexMap<Symbol, Option<FormId>>;

fn nonterminals(needs: &Needs) -> impl Iterator<Item = NonterminalId> {
    needs.keys().filter_map(|symbol| if let Symbol::Nonterminal(id) = symbol { Some(*id) } else { None })
}

impl Explanation<'_> {
    pub(super) fn no_cover(&self, fault: usize, out: &mut Output<'_>) {
        let can_be = |node: usize| derivable(self.written, &self.chart, node);
        let mark = |node: usize| if node == fault { "  <-- at fault" } else { "" };
        annotate(self.tree, |node| vec![can_be(node) + mark(node)], out);
        *out += &format!("no cover as `{}`: covering fails at {}\n", self.nonterminal(self.goal), self.name(fault));
        *out += &format!("  it can be {}\n", can_be(fault));
        let parent: Option<usize> = (0..fault).rfind(|&above| self.tree.subtree(above).contains(&fault));
        let misuse = |parent: usize| self.written.wrong_results(self.tree.operator(parent), self.tree.operator(fault));
        if let Some(cause) = parent.and_then(misuse) {
            return *out += &format!("  {cause}\n");
        }

        let needs: Needs = self.needs(fault);
        let has_nonterminal: bool = nonterminals(&needs).next().is_some();
        let shown = needs.iter().filter(|(symbol, _)| matches!(symbol, Symbol::Nonterminal(_)) == has_nonterminal);
        let reasons = shown.map(|(&symbol, form)| {
            let user: String =
                form.map_or("the goal".to_owned(), |form| format!("for rule {}", rule_label(self.rule(form))));
            format!("`{}` ({user})", self.written.symbol_name(symbol))
        });
        *out += &match reasons.collect::<Vec<String>>().join(" or ") {
            none if none.is_empty() => "  no rule above it gets as far as to need anything of it\n".to_owned(),
            needed => format!("  it is needed as {needed}\n"),
        };

        let wanted: Vec<NonterminalId> =
            if has_nonterminal { nonterminals(&needs).collect() } else { self.written.nonterminals.ids().collect() };
        let misses: Vec<Mismatch> = self.misses(fault, wanted);
        let Some(nearest) = misses.first() else {
            let operator: &str = &self.written.operators[self.tree.operator(fault)].name;
            let rooted: &[FormId] = &self.plan.forms.at_operator[self.tree.operator(fault)];
            let has_rules: bool = rooted.iter().any(|&form| !self.rule(form).is_implicit);
            let purpose: &str = if has_rules { " and gives what is needed" } else { "" };
            return *out += &format!("  no rule starts with `{operator}`{purpose}\n");
        };
        self.list(&misses, MISSES[0], "  ", out);
        if let Some((node, wanted)) = nearest.lacking
            && let below @ [_, ..] = &self.misses(node, [wanted])[..]
        {
            *out += &format!("  {}, is not `{}`:\n", self.name(node), self.nonterminal(wanted));
            self.list(below, MISSES[1], "    ", out);
        }
    }

    /// Follows every rule that could serve the goal, from the root down to `fault`.
    fn needs(&self, fault: usize) -> Needs {
        let is_on_the_way = |node: usize| self.tree.subtree(node).contains(&fault);
        let mut needs: FxHashMap<usize, Needs> = FxHashMap::default();
        needs.insert(0, Needs::from([(Symbol::Nonterminal(self.goal), None)]));
        for node in (0..fault).filter(|&node| is_on_the_way(node)) {
            let sources: IndexSet<NonterminalId> = self.sources(needs.remove(&node).iter().flat_map(nonterminals));
            let forms = self.plan.forms.at_operator[self.tree.operator(node)].iter();
            let list: Option<NonterminalId> = self.written.operators[self.tree.operator(node)].list;
            for (member, list) in self.tree.members(node).filter(|&member| is_on_the_way(member)).zip(list) {
                let user = self
                    .plan
                    .forms
                    .all
                    .entries()
                    .find(|(_, form)| form.lists.iter().any(|own| own.nonterminal == list));
                needs.entry(member).or_default().insert(Symbol::Nonterminal(list), user.map(|(id, _)| id));
            }
            let mut useful: Vec<(FormId, Vec<(Symbol, usize)>)> = forms
                .filter(|&&form| sources.contains(&self.form(form).lhs))
                .map(|&form| (form, self.laid(node, self.form(form))))
                .collect();
            // A rule that would fail elsewhere too counts only if they all would.
            let fits =
                |laid: &[(Symbol, usize)]| laid.iter().all(|&(symbol, at)| is_on_the_way(at) || self.is(at, symbol));
            if useful.iter().any(|(_, laid)| fits(laid)) {
                useful.retain(|(_, laid)| fits(laid));
            }
            for (form, laid) in useful {
                for (symbol, at) in laid.into_iter().filter(|&(symbol, at)| is_on_the_way(at) && !self.is(at, symbol)) {
                    needs.entry(at).or_default().entry(symbol).or_insert(Some(form));
                }
            }
        }
        needs.remove(&fault).unwrap_or_default()
    }
}
