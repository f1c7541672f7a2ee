//! Puts the verdicts on completeness into words.

use super::bdd::Value;
use super::complete::{Prover, Question, Verdict, matcher};
use super::cuts::Piece;
use super::host::rules_concerned;
use super::inclusion::Witness;
use super::suggest_rule::{self, Suggestion, suggest_rule};
use super::term::Term;
use super::{Dependence, Gap, point, quoted};
use crate::grammar::{Grammar, OpId, Operator, Rule, RuleId, Symbol};
use crate::matcher::Matcher;
use selgen_source::{Diagnostic, Diagnostics};
use std::collections::BTreeSet;

/// How many more gaps are listed after the first, and the steps after which no more are looked for.
const FURTHER_GAPS: usize = 80;
const FURTHER_STEPS: usize = 5_000_000;

pub struct Reporter<'a> {
    /// The spec as it was written, with its host.
    pub grammar: &'a Grammar,
    pub question: &'a Question<'a>,
    /// The spec with the operators that only the input has.
    pub matcher: &'a Matcher,
}

impl Reporter<'_> {
    /// A tree without the attributes that only the input knows, so that the spec can read it.
    fn tree_text(&self, term: &Term) -> String {
        let mut term: Term = term.clone();
        for node in &mut term.0 {
            node.values.truncate(1 + self.grammar.operators.get(node.op.index()).map_or(0, |op| op.attributes.len()));
        }
        term.tree(self.matcher.spec()).to_string()
    }

    /// Says how cutting makes a piece, unless that is a whole tree.
    fn origin(&self, diagnostic: Diagnostic, witness: &Witness, piece: &Piece) -> Diagnostic {
        let is_leaf = |place: &&usize| witness.cuts.binary_search(place).is_ok();
        let Some(&cut) = piece.places.iter().find(is_leaf) else { return diagnostic };
        let name: &str = &self.matcher.plan().grammar.operators[witness.term.0[cut].op].name;
        let fate: &str = if cut == piece.places[0] { "cover it as a value" } else { "leave a leaf in its place" };
        let whole: String = quoted(&self.tree_text(&witness.term));
        diagnostic
            .help(format!("cutting makes this tree: `select_block` may cut `{name}` out of {whole}, and {fate}"))
            .help(format!("if the host never keeps a `{name}`, say so with `--value {name}=none`"))
    }

    /// The error for an uncovered tree, with all the gaps that would be left once it is covered.
    pub fn gap(&self, mut prover: Prover<'_>, witness: &Witness, piece: &Piece) -> Gap {
        let (grammar, joined): (&Grammar, &Grammar) = (self.grammar, &self.matcher.plan().grammar);
        let (tree, name): (String, &str) = (self.tree_text(&piece.term), &grammar.nonterminals[piece.goal].name);
        let suggestion: Option<Suggestion> = suggest_rule(&mut prover, witness, piece);
        let op: OpId = piece.term.0[suggestion.as_ref().map_or(0, |found| found.node)].op;
        let operator: &Operator = &joined.operators[op];
        let mut error: Diagnostic = Diagnostic::error(format!("{} has no cover as `{name}`", quoted(&tree)));
        let rooted = grammar.rules.ids().filter(|&id| grammar.rules[id].pattern[0].symbol == Symbol::Operator(op));
        let rooted: Vec<RuleId> = rooted.filter(|&id| !grammar.rules[id].is_implicit).collect();
        error = match rooted[..] {
            [] => error.label(operator.span.clone(), format!("no rule starts with `{}`", operator.name)),
            _ => point(error, grammar, &rooted, "is not enough"),
        };
        if op.index() >= grammar.operators.len() {
            error = error.help(format!("the spec does not declare `{}/{}`", operator.name, operator.arity));
        }
        error = self.origin(error, witness, piece);
        let guards_symbol = |found: &Suggestion| {
            found.rule.guard.is_some() && matches!(piece.term.0[found.node].values[0], Value::Symbol(_))
        };
        if !rooted.is_empty() && witness.cuts.is_empty() && suggestion.as_ref().is_some_and(guards_symbol) {
            error = error.help("if that payload is always an integer, say so in the input grammar: `when integer(c)`");
        }
        if piece.goal != grammar.start {
            error = error.help(format!("`selgen select --goal {name}` shows it"));
        }
        let Some(Suggestion { rule, .. }) = suggestion else {
            return Gap { tree, goal: piece.goal, suggestion: None, further: Vec::new(), error };
        };
        let text: String = suggest_rule::text(joined, &rule);
        let (error, further): (Diagnostic, Vec<String>) =
            self.further_gaps(error.help(format!("this rule would mend it: {text}")), prover, rule);
        Gap { tree, goal: piece.goal, suggestion: Some(text), further, error }
    }

    /// Adds the suggested rule for gap after gap, and lists each, so that a half-written spec gets a list of what to do.
    /// The operators that it has not begun on come first.
    fn further_gaps(&self, error: Diagnostic, earlier: Prover<'_>, first: Rule) -> (Diagnostic, Vec<String>) {
        let Prover { mut alphabet, mut steps, .. } = earlier;
        let mut extended: Grammar = Grammar::clone(&self.matcher.plan().grammar);
        extended.rules.push(first);
        // Each line comes with whether some pattern of the spec has the rule's operator.
        let mut lines: Vec<(bool, String)> = Vec::new();
        let mut texts: Vec<String> = Vec::new();
        let ending: &str = loop {
            if lines.len() == FURTHER_GAPS || steps > FURTHER_STEPS {
                break "there may be more";
            }

            // The rules that were added may have taken the spec past its limit.
            let Ok(matcher) = matcher(extended.clone()) else { break "there may be more" };
            let mut prover: Prover<'_> = Prover::new(self.question, &matcher, alphabet);
            let (witness, piece): (Witness, Piece) = match prover.verdict() {
                Verdict::Uncovered(witness, piece) => (witness, piece),
                Verdict::Complete if self.grammar.rules.iter().any(Rule::asks_host) => {
                    break "then every tree would have a cover, if the host agrees to the rules that ask it";
                }
                Verdict::Complete => break "then every tree would have a cover",
                _ => break "there may be more",
            };
            let Some(Suggestion { rule, .. }) = suggest_rule(&mut prover, &witness, &piece) else {
                break "there may be more";
            };
            let mut nodes = self.grammar.rules.iter().flat_map(|rule| &rule.pattern);
            let is_begun: bool = nodes.any(|node| node.symbol == rule.pattern[0].symbol);
            let text: String = suggest_rule::text(&extended, &rule);
            let tree: String = self.tree_text(&piece.term);
            let origin: &str = if witness.cuts.is_empty() { "" } else { ", which cutting makes" };
            lines.push((is_begun, format!("\n  {text}    # for {}{origin}", quoted(&tree))));
            texts.push(text);
            extended.rules.push(rule);
            steps += prover.steps;
            alphabet = prover.alphabet;
        };
        lines.sort_by_key(|&(is_begun, _)| is_begun);
        let lines: String = lines.into_iter().map(|(_, line)| line).collect();
        (error.help_if((!lines.is_empty()).then(|| format!("the next gaps would need:{lines}"))).help(ending), texts)
    }

    /// The warning for a tree that only the host's answers can cover, with all the rules that such trees need.
    /// [`Reporter::matcher`] has a host that agrees to all, and `refusing` one that doesn't.
    pub fn dependence(
        &self,
        refusing: &Matcher,
        earlier: Prover<'_>,
        witness: &Witness,
        piece: &Piece,
    ) -> Result<Dependence, Diagnostics> {
        let Prover { mut alphabet, mut steps, .. } = earlier;
        let first: Vec<RuleId> = rules_concerned(self.grammar, [refusing, self.matcher], piece);
        let mut granted: BTreeSet<RuleId> = first.iter().copied().collect();
        let has_all: bool = loop {
            if steps > FURTHER_STEPS {
                break false;
            }
            let mut grammar: Grammar = Grammar::clone(&refusing.plan().grammar);
            granted.iter().for_each(|&id| grammar.rules[id] = self.matcher.plan().grammar.rules[id].clone());
            let matcher: Matcher = matcher(grammar)?;
            let mut prover: Prover<'_> = Prover::new(self.question, &matcher, alphabet);
            let before: usize = granted.len();
            match prover.verdict() {
                Verdict::Uncovered(_, piece) => {
                    granted.extend(rules_concerned(self.grammar, [&matcher, self.matcher], &piece))
                }
                verdict => break matches!(verdict, Verdict::Complete),
            }
            if granted.len() == before {
                break false;
            }
            steps += prover.steps;
            alphabet = prover.alphabet;
        };
        let tree: String = self.tree_text(&piece.term);
        let name: &str = &self.grammar.nonterminals[piece.goal].name;
        let mut warning: Diagnostic =
            Diagnostic::warning(format!("whether {} has a cover as `{name}` depends on the host", quoted(&tree)));
        warning = point(warning, self.grammar, &first, "covers it if the host agrees");
        let others: Vec<RuleId> = granted.iter().copied().filter(|id| first.binary_search(id).is_err()).collect();
        warning = self.origin(point(warning, self.grammar, &others, "is needed for other trees"), witness, piece);
        let caveat: &str = if has_all { "" } else { "; more rules may be needed" };
        warning = warning
            .help(format!("every tree has a cover if the host always agrees to one of the rules for it{caveat}"));
        warning = warning
            .help("a rule that does not ask the host would settle it, and `--assume NAME=VALUE` tries one answer");
        Ok(Dependence { tree, rules: granted.into_iter().collect(), warning })
    }

    pub fn undecided(&self, witness: &Witness, rules: &[RuleId]) -> Diagnostic {
        let error: Diagnostic = Diagnostic::error("completeness can be neither proved nor refuted");
        let tree: String = quoted(&self.tree_text(&witness.term));
        let error: Diagnostic = match rules {
            [] => error
                .help(format!("{tree} has no cover, but the input grammar's guards may rule out all trees like it")),
            _ => point(error, self.grammar, rules, "is not counted on").help(format!(
                "trees like {tree} have a cover only by equal subtrees or by a guard too hard to decide, \
                 yet each one that was tried has one"
            )),
        };
        error.help("a rule for the general case, with no such guard, would settle it")
    }
}
