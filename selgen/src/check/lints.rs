//! Warnings about a spec that works, but probably not as was meant.
//!
//! Each is given only where it is certain, and once for each cause: a rule that is blamed for one thing is
//! not blamed for what follows from it, and the rules of a family share one warning.

use super::alphabet::{Alphabet, WASTED_STEPS};
use super::bit_blast;
use super::dead_guards::{self, Flaw};
use super::normal::Normal;
use super::suggest_rule::plain_rules;
use super::winners::{self, Defeat, Fate};
use super::wording::{SHOWN, families, list, point};
use crate::grammar::{
    Cost, Dialect, FormNode, Forms, Grammar, Guard, Kind, NonterminalId, OpId, PredicateId, Rule, RuleId, Symbol,
    TieOrder,
};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_source::Diagnostic;
use selgen_source::ids::{Id, Table};
use std::collections::BTreeSet;

/// What [`lint`] finds.
pub struct Lints {
    /// In the order of the file.
    pub warnings: Vec<Diagnostic>,
    /// How many rules were neither seen to win nor proved to lose.
    pub unjudged: usize,
}

struct Linter<'a> {
    grammar: &'a Grammar,
    /// The rules that one statement makes.
    families: Vec<Vec<RuleId>>,
    /// Whether a warning already explains why the rule is of no use.
    blamed: Table<RuleId, bool>,
    warnings: Vec<Diagnostic>,
}

/// Runs every lint. It fails only if the spec is over a limit.
pub fn lint(grammar: &Grammar) -> Result<Lints, Diagnostic> {
    lint_for(grammar, Known::All)
}

/// The lints that hold whatever goals a spec's users ask for.
pub fn build_lints(grammar: &Grammar) -> Result<Vec<Diagnostic>, Diagnostic> {
    Ok(lint_for(grammar, Known::Rules)?.warnings)
}

/// The lints that hold whatever other rules a spec may have.
pub fn lasting_lints(grammar: &Grammar) -> Result<Vec<Diagnostic>, Diagnostic> {
    Ok(lint_for(grammar, Known::SomeRules)?.warnings)
}

/// How much of a spec and its use the lints can count on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Known {
    SomeRules,
    Rules,
    /// Its goals too.
    All,
}

/// Whether no further rule could let a loser win. One could by deriving an operand, unless the winners have that too.
fn is_lasting(grammar: &Grammar, loser: &Rule, defeat: &Defeat) -> bool {
    let shape = |rule: &Rule| rule.pattern.iter().map(|node| node.symbol).collect::<Vec<Symbol>>();
    loser.nonterminals().next().is_none()
        || !defeat.by.is_empty() && defeat.by.iter().all(|&winner| shape(&grammar.rules[winner]) == shape(loser))
}

fn lint_for(grammar: &Grammar, known: Known) -> Result<Lints, Diagnostic> {
    let mut linter: Linter<'_> = Linter::new(grammar);
    let open: Grammar = with_open_switches(grammar, &linter.families);
    let forms: Forms = Forms::new(&open, TieOrder::Lburg)?;
    let mut alphabet: Alphabet = Alphabet::new(&open, WASTED_STEPS);
    if known != Known::SomeRules {
        linter.unproductive();
    }
    if known == Known::All {
        linter.unreachable();
    }
    linter.dead_guards(&open, &mut alphabet);
    linter.duplicates(&forms);
    let (alphabet, normal, _) = alphabet.build(&open, |alphabet| Normal::new(&open, &forms, alphabet));
    // iburg settles ties the other way round from the engines here, so its users may rely on either winner.
    let mut fates: Table<RuleId, Fate> =
        winners::fates(&open, &forms, (&normal, &alphabet), grammar.dialect == Dialect::Iburg);
    for (rule, fate) in grammar.rules.iter().zip(fates.iter_mut()).filter(|_| known == Known::SomeRules) {
        if matches!(fate, Fate::Loses(defeat) if !is_lasting(grammar, rule, defeat)) {
            *fate = Fate::Unknown;
        }
    }
    linter.losers(&fates);
    linter.unused_operands();
    if known != Known::SomeRules {
        linter.unused_operators();
    }
    let unjudged: usize =
        linter.families.iter().flatten().filter(|&&id| fates[id] == Fate::Unknown && !linter.blamed[id]).count();
    Ok(Lints { warnings: linter.finish(), unjudged })
}

/// Which of `count` symbols derive a tree, given each rule's left side and operands.
pub fn productive<I: Id>(count: usize, rules: &[(I, impl AsRef<[I]>)]) -> Table<I, bool> {
    let mut missing: Vec<usize> = rules.iter().map(|(_, operands)| operands.as_ref().len()).collect();
    let mut users: Table<I, Vec<usize>> = (0..count).map(|_| Vec::new()).collect();
    for (number, (_, operands)) in rules.iter().enumerate() {
        operands.as_ref().iter().for_each(|&used| users[used].push(number));
    }
    let mut productive: Table<I, bool> = users.map(|_| false);
    let mut ready: Vec<usize> = (0..rules.len()).filter(|&number| missing[number] == 0).collect();
    while let Some(number) = ready.pop() {
        productive[rules[number].0] = true;
        for user in std::mem::take(&mut users[rules[number].0]) {
            missing[user] -= 1;
            if missing[user] == 0 {
                ready.push(user);
            }
        }
    }
    productive
}

/// A part of a guard that mentions no operand is a switch, such as `when HAS_MULTIPLY == 1`. Someone may
/// set it the other way, so it is treated as a question to the host. Only a bare `when false` stays.
fn with_open_switches(grammar: &Grammar, families: &[Vec<RuleId>]) -> Grammar {
    let mut open: Grammar = grammar.clone();
    let all_may_switch: bool = !grammar.constants.is_empty() || grammar.dialect != Dialect::Native;
    for &id in families.iter().filter(|family| all_may_switch || family.len() > 1).flatten() {
        let switch: PredicateId = PredicateId::new(grammar.predicates.len() + id.index());
        open.rules[id].guard = grammar.rules[id].guard.as_ref().map(|guard| opened(guard, switch, &mut 0));
    }
    open
}

fn opened(guard: &Guard, switch: PredicateId, count: &mut usize) -> Guard {
    let mut each = |parts: &[Guard]| parts.iter().map(|part| opened(part, switch, count)).collect();
    match guard {
        Guard::And(parts) => Guard::And(each(parts)),
        Guard::Or(parts) => Guard::Or(each(parts)),
        Guard::Not(inner) => Guard::Not(opened(inner, switch, count).into()),
        atom if bit_blast::values(atom).is_some_and(|values| values.is_empty()) => {
            // The number of arguments tells one rule's switches apart.
            *count += 1;
            Guard::Predicate(switch, vec![0; *count])
        }
        atom => atom.clone(),
    }
}

impl<'a> Linter<'a> {
    fn new(grammar: &'a Grammar) -> Linter<'a> {
        let written = grammar.rules.ids().filter(|&id| !grammar.rules[id].is_implicit);
        let (families, blamed) = (families(grammar, written), grammar.rules.map(|_| false));
        Linter { grammar, families, blamed, warnings: Vec::new() }
    }

    fn finish(mut self) -> Vec<Diagnostic> {
        self.warnings.sort_by(Diagnostic::by_place);
        self.warnings
    }

    /// One warning for some nonterminals, which points at their rules.
    fn about_nonterminals(&mut self, culprits: &[NonterminalId], what: [&str; 2], help: &str) {
        let Some(&first) = culprits.first() else { return };
        let names: String = list(culprits.iter().map(|&id| &self.grammar.nonterminals[id].name));
        let warning: Diagnostic = Diagnostic::warning(format!("{names} {}", what[usize::from(culprits.len() > 1)]));
        let is_theirs = |&id: &RuleId| culprits.binary_search(&self.grammar.rules[id].lhs).is_ok();
        let rules: Vec<RuleId> = self.grammar.rules.ids().filter(is_theirs).collect();
        let warning: Diagnostic = match rules[..] {
            [] => warning.label(self.grammar.nonterminals[first].span.clone(), "it has no rules"),
            _ => point(warning, self.grammar, &rules, "derives it"),
        };
        self.warnings.push(warning.help(help));
    }

    fn unproductive(&mut self) {
        let rules: &Table<RuleId, Rule> = &self.grammar.rules;
        let operands: Table<RuleId, (NonterminalId, Vec<NonterminalId>)> = rules.map(|rule| {
            // A list may be empty.
            (
                rule.lhs,
                rule.pattern.iter().filter(|node| !node.is_list).filter_map(|node| node.symbol.nonterminal()).collect(),
            )
        });
        let productive: Table<NonterminalId, bool> = productive(self.grammar.nonterminals.len(), &operands);
        self.blamed = operands.map(|(_, used)| used.iter().any(|&id| !productive[id]));
        let culprits: Vec<NonterminalId> = productive.ids().filter(|&id| !productive[id]).collect();
        let what: [&str; 2] = ["is unproductive: it derives no tree", "are unproductive: they derive no tree"];
        self.about_nonterminals(&culprits, what, "a derivation must end in rules whose patterns have only operators");
        let stranded: Vec<RuleId> = rules.ids().filter(|&id| self.blamed[id] && productive[rules[id].lhs]).collect();
        if let Some(warning) = self.warnings.pop_if(|_| !stranded.is_empty()) {
            self.warnings.push(point(warning, self.grammar, &stranded, "can therefore never match"));
        }
    }

    fn unreachable(&mut self) {
        let values = self.grammar.operators.iter().filter_map(|op| op.value);
        let reached: Table<NonterminalId, bool> = self.grammar.reachable(values.chain([self.grammar.start]));
        let mut has_rule: Table<NonterminalId, bool> = reached.map(|_| false);
        self.grammar.rules.iter().for_each(|rule| has_rule[rule.lhs] = true);
        let culprits: Vec<NonterminalId> =
            reached.ids().filter(|&id| !reached[id] && has_rule[id] && Some(id) != self.grammar.wildcard).collect();
        let start: &str = &self.grammar.nonterminals[self.grammar.start].name;
        let what: [String; 2] = ["is", "are"].map(|verb| format!("{verb} unreachable from the start symbol `{start}`"));
        let help: &str = "no pattern that a cover can use has it as an operand";
        self.about_nonterminals(&culprits, [&what[0], &what[1]], help);
    }

    /// Warns once for each family about those of its rules that `is_culprit` picks, and blames them. The second argument
    /// of `is_culprit` says whether `is_suspect` holds for every rule of the family.
    fn per_family(
        &mut self,
        is_suspect: impl Fn(RuleId) -> bool,
        is_culprit: impl Fn(RuleId, bool) -> bool,
        warn: impl Fn(&[RuleId]) -> Diagnostic,
    ) {
        for family in &self.families {
            let is_whole: bool = family.iter().all(|&id| is_suspect(id));
            let culprits: Vec<RuleId> =
                family.iter().copied().filter(|&id| !self.blamed[id] && is_culprit(id, is_whole)).collect();
            culprits.iter().for_each(|&id| self.blamed[id] = true);
            if !culprits.is_empty() {
                self.warnings.push(warn(&culprits));
            }
        }
    }

    fn dead_guards(&mut self, open: &Grammar, alphabet: &mut Alphabet) {
        let grammar: &Grammar = self.grammar;
        let flaws: Table<RuleId, Option<Flaw>> = open.rules.map(|rule| dead_guards::flaw(open, rule, alphabet));
        self.per_family(
            |id| flaws[id].is_some(),
            // One member of a family of widths may well reach beyond 63 bits.
            |id, is_whole| flaws[id].is_some_and(|flaw| is_whole || flaw.is_never_true),
            |culprits| dead_guards::warning(grammar, culprits, flaws[culprits[0]].unwrap_or_default()),
        );
    }

    fn duplicates(&mut self, forms: &Forms) {
        type Key<'f> = (NonterminalId, &'f [FormNode], &'f [Guard], &'f Cost);
        let grammar: &Grammar = self.grammar;
        let mut firsts: FxHashMap<Key<'_>, (RuleId, bool)> = FxHashMap::default();
        // For each rule as it is written: the one that it loses the tie to, and whether that one is as written too.
        let mut repeats: Table<RuleId, Option<(RuleId, bool)>> = grammar.rules.map(|_| None);
        let (mut chains, rooted): (Vec<_>, Vec<_>) =
            forms.all.entries().partition(|(_, form)| matches!(form.nodes[0].symbol, Symbol::Nonterminal(_)));
        // Of two chain rules the later wins.
        chains.reverse();
        for (id, form) in rooted.into_iter().chain(chains) {
            let is_written: bool = !forms.is_commuted(id);
            let first =
                *firsts.entry((form.lhs, &form.nodes, &form.conditions, &form.cost)).or_insert((form.rule, is_written));
            if is_written && first.0 != form.rule {
                repeats[form.rule] = Some(first);
            }
        }
        // A family over commutative and other operators can't help repeating the former, the other way round.
        let is_culprit = |id: RuleId, is_whole: bool| repeats[id].is_some_and(|(_, is_written)| is_written || is_whole);
        self.per_family(
            |id| repeats[id].is_some(),
            is_culprit,
            |culprits| {
                let originals: Vec<RuleId> = culprits.iter().filter_map(|&id| Some(repeats[id]?.0)).collect();
                let (rule, original): (&Rule, &Rule) = (&grammar.rules[culprits[0]], &grammar.rules[originals[0]]);
                let message: String = format!("{} is a duplicate of {}", title(rule), title(original));
                let warning: Diagnostic = point(Diagnostic::warning(message), grammar, culprits, "repeats it");
                let is_swapped: bool = repeats[culprits[0]].is_some_and(|(_, is_written)| !is_written);
                let is_chain: bool = matches!(rule.pattern[0].symbol, Symbol::Nonterminal(_));
                let role: &str = if is_chain { "wins, as the later of two chain rules" } else { "comes first" };
                point(warning, grammar, &originals, role).help(match is_swapped {
                    true => "a rule for a commutative operator already matches both ways round",
                    false => "both match the same trees at the same cost, so one of them can never win",
                })
            },
        );
    }

    fn losers(&mut self, fates: &Table<RuleId, Fate>) {
        let grammar: &Grammar = self.grammar;
        let defeat = |id: RuleId| if let Fate::Loses(defeat) = &fates[id] { Some(defeat) } else { None };
        // A rule that matches nothing is the consequence of a guard that is never true, if there is one.
        let has_cause: bool = self.blamed.contains(&true);
        let is_culprit = |id: RuleId, is_whole: bool| {
            defeat(id).is_some_and(|defeat| match (defeat.costs_more, defeat.ties) {
                (false, false) => !has_cause,
                (_, true) => is_whole,
                (true, false) => true,
            })
        };
        self.per_family(
            |id| defeat(id).is_some(),
            is_culprit,
            |culprits| {
                let defeats: Vec<&Defeat> = culprits.iter().filter_map(|&id| defeat(id)).collect();
                let winners: BTreeSet<RuleId> = defeats.iter().flat_map(|defeat| &defeat.by).copied().collect();
                let winners: Vec<RuleId> = winners.into_iter().collect();
                let loser: String = title(&grammar.rules[culprits[0]]);
                let message: String = match winners[..] {
                    [only] => format!("{loser} can never win: it can never beat {}", title(&grammar.rules[only])),
                    _ => format!("{loser} can never win"),
                };
                let warning: Diagnostic = point(Diagnostic::warning(message), grammar, culprits, "always loses");
                point(warning, grammar, &winners, "beats it").help(match (defeats[0].costs_more, defeats[0].ties) {
                    (false, false) => "no tree matches its pattern and its guard at once",
                    (true, false) => "wherever it matches, something else costs less",
                    (_, true) => "wherever it matches, something else costs no more, and is preferred in a tie",
                })
            },
        );
    }

    fn unused_operands(&mut self) {
        // lcc's back ends reach operands from C, behind the template's back.
        if self.grammar.dialect != Dialect::Native {
            return;
        }
        for family in &self.families {
            let rules = || family.iter().map(|&id| &self.grammar.rules[id]);
            let mut needed: FxHashSet<&str> = FxHashSet::default();
            for rule in rules() {
                let used: Vec<usize> = used_nodes(self.grammar, rule);
                needed.extend(used.into_iter().filter_map(|node| rule.pattern[node].name.as_deref()));
            }
            for (rule, node) in rules().flat_map(|rule| rule.pattern.iter().map(move |node| (rule, node))) {
                if let Some(name) = node.name.as_deref().filter(|name| !name.starts_with('_') && needed.insert(name)) {
                    let message: String = format!("the template never uses the operand `{name}`");
                    let mut warning: Diagnostic = Diagnostic::warning(message).at(node.span.clone());
                    if let Some(template) = rule.templates.first() {
                        warning = warning.label(template.span.clone(), format!("no `{{{name}}}` here"));
                    }
                    let help: String = format!("if that is meant, leave it unnamed, or call it `_{name}`");
                    self.warnings.push(warning.help(help));
                }
            }
        }
    }

    fn unused_operators(&mut self) {
        let grammar: &Grammar = self.grammar;
        let used: FxHashSet<Symbol> = grammar
            .rules
            .iter()
            .filter(|rule| !rule.is_implicit)
            .flat_map(|rule| &rule.pattern)
            .map(|node| node.symbol)
            .collect();
        // A file without rules is an IR's vocabulary, of which a spec needs only a part.
        let files: FxHashSet<&str> =
            grammar.rules.iter().map(|rule| rule.span.source().name()).chain([grammar.source.name()]).collect();
        let is_unused = |&op: &OpId| {
            !used.contains(&Symbol::Operator(op)) && files.contains(grammar.operators[op].span.source().name())
        };
        let ids: Vec<OpId> = grammar.operators.ids().filter(is_unused).collect();
        let unused: Vec<_> = ids.iter().map(|&op| &grammar.operators[op]).collect();
        let warning: Diagnostic = match unused[..] {
            [] => return,
            [only] => Diagnostic::warning(format!("unused operator: no pattern has `{}`", only.name)),
            _ => {
                let names: Vec<&str> = unused.iter().map(|op| op.name.as_str()).collect();
                let lines: Vec<String> = names.chunks(10).map(|names| names.join(" ")).collect();
                Diagnostic::warning(format!("{} unused operators: no pattern has them", unused.len()))
                    .help(lines.join("\n"))
            }
        };
        let warning: Diagnostic = warning.adding(plain_rules(grammar, &ids));
        self.warnings.push(unused.iter().take(SHOWN / 2).fold(warning, |warning, op| warning.at(op.span.clone())));
    }
}

fn title(rule: &Rule) -> String {
    format!("rule {} (line {})", crate::matcher::print::rule_label(rule), rule.span.line())
}

/// The nodes of a pattern whose names have a purpose, or that no template needs to mention.
fn used_nodes(grammar: &Grammar, rule: &Rule) -> Vec<usize> {
    if rule.templates.iter().all(|template| template.pieces.is_empty()) {
        return (0..rule.pattern.len()).collect();
    }
    let mut used: Vec<usize> = rule.printed_nodes().chain(rule.tie).collect();
    used.extend(rule.guard.iter().flat_map(Guard::nodes));
    if let Cost::Host(_, nodes) = &rule.cost {
        used.extend(nodes);
    }
    let tokens = || rule.constraints.iter().flat_map(|clause| &clause.tokens);
    for (index, node) in rule.pattern.iter().enumerate() {
        let has_no_text: bool = matches!(node.symbol, Symbol::Nonterminal(id)
            if matches!(grammar.nonterminals[id].kind, Kind::Statement | Kind::Flags));
        let is_constrained: bool = node.name.as_deref().is_some_and(|name| tokens().any(|token| token.is(name)));
        used.extend(node.repeats.into_iter().chain((has_no_text || is_constrained).then_some(index)));
    }
    used
}
