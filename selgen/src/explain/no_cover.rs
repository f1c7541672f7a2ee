//! Why a tree has no cover: the deepest node at fault, what it can be, and what was needed of it.

use super::binding::holder;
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
            let user: String = match form.map(|form| self.rule(form)) {
                Some(rule) if rule.is_implicit => "as a member of a list, even under `_`".to_owned(),
                Some(rule) => format!("for rule {}", rule_label(rule)),
                None => "the goal".to_owned(),
            };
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

    /// Follows every rule that could serve the goal, from the root down to `fault`. Labels leave out the members of lists,
    /// so a node above one may be what is needed of it. There the rule of the cover is followed.
    fn needs(&self, fault: usize) -> Needs {
        let is_on_the_way = |node: usize| self.tree.subtree(node).contains(&fault);
        let mut needs: FxHashMap<usize, Needs> = FxHashMap::default();
        needs.insert(0, Needs::from([(Symbol::Nonterminal(self.goal), None)]));
        for node in (0..fault).filter(|&node| is_on_the_way(node)) {
            let (met, unmet): (Vec<NonterminalId>, Vec<NonterminalId>) = (needs.remove(&node).iter())
                .flat_map(nonterminals)
                .partition(|&goal| self.is(node, Symbol::Nonterminal(goal)));
            let sources: IndexSet<NonterminalId> = self.sources(unmet);
            let forms = self.plan.forms.at_operator[self.tree.operator(node)].iter().copied();
            let with_nodes = |form: FormId| (form, self.laid(node, self.form(form)));
            let mut useful: Vec<(FormId, Vec<(Symbol, usize)>)> =
                forms.filter(|&form| sources.contains(&self.form(form).lhs)).map(with_nodes).collect();
            // A rule that would fail elsewhere too counts only if they all would.
            let fits =
                |laid: &[(Symbol, usize)]| laid.iter().all(|&(symbol, at)| is_on_the_way(at) || self.is(at, symbol));
            if useful.iter().any(|(_, laid)| fits(laid)) {
                useful.retain(|(_, laid)| fits(laid));
            }
            useful.extend(met.into_iter().filter_map(|goal| self.chosen(node, goal)).map(with_nodes));
            for (form, mut laid) in useful {
                for list in &self.form(form).lists {
                    let holder: Option<usize> = holder(self.tree, &self.plan.forms, node, list.path)
                        .filter(|&at| laid.contains(&(Symbol::Operator(self.tree.operator(at)), at)));
                    let members = holder.into_iter().flat_map(|holder| self.tree.members(holder));
                    laid.extend(members.map(|member| (Symbol::Nonterminal(list.nonterminal), member)));
                }
                for (symbol, at) in laid.into_iter().filter(|&(_, at)| at != node && is_on_the_way(at)) {
                    needs.entry(at).or_default().entry(symbol).or_insert(Some(form));
                }
            }
        }
        let mut needs: Needs = needs.remove(&fault).unwrap_or_default();
        needs.retain(|&symbol, _| !self.is(fault, symbol));
        needs
    }

    /// The form for the node's operator from which its best derivation of `goal` starts.
    fn chosen(&self, node: usize, mut goal: NonterminalId) -> Option<FormId> {
        loop {
            let form: FormId = self.chart.best(node, goal)?.form;
            let Symbol::Nonterminal(from) = self.form(form).nodes[0].symbol else { return Some(form) };
            goal = from;
        }
    }
}
