//! Puts the verdicts on completeness into words.

use super::complete::{Prover, Question, Verdict, Witness, matcher};
use super::draft::{self, Draft};
use super::mend::{self, Mend};
use super::{Gap, point, quoted, sets};
use crate::grammar::{Grammar, NonterminalId, Operator, Rule, RuleId, Symbol};
use crate::matcher::Matcher;
use crate::print::rule_label;
use selgen_source::{Diagnostic, Diagnostics};

/// How many more gaps are listed after the first, and the steps after which no more are looked for.
const FURTHER_GAPS: usize = 80;
const FURTHER_STEPS: usize = 5_000_000;

pub struct Teller<'a> {
    /// The spec as it was written, with its host.
    pub grammar: &'a Grammar,
    pub question: &'a Question,
    pub matcher: &'a Matcher,
}

impl Teller<'_> {
    /// A tree without the attributes that only the input knows, so that the spec can read it.
    fn tree_text(&self, draft: &Draft) -> String {
        let mut draft: Draft = draft.clone();
        for node in &mut draft.0 {
            node.values.truncate(1 + self.grammar.operators.get(node.op.index()).map_or(0, |op| op.attributes.len()));
        }
        draft.tree(self.matcher.spec()).to_string()
    }

    pub fn gap(&self, witness: &Witness, mend: Option<&Mend>) -> Gap {
        let (grammar, joined): (&Grammar, &Grammar) = (self.grammar, &self.matcher.plan().grammar);
        let (tree, goal): (String, NonterminalId) = (self.tree_text(&witness.draft), self.question.goals[witness.goal]);
        let name: &str = &grammar.nonterminals[goal].name;
        let op = witness.draft.0[mend.map_or(0, |mend| mend.node)].op;
        let operator: &Operator = &joined.operators[op];
        let mut error: Diagnostic = Diagnostic::error(format!("{} has no cover as `{name}`", quoted(&tree)));
        let rooted = grammar.rules.ids().filter(|&id| grammar.rules[id].pattern[0].symbol == Symbol::Operator(op));
        let rooted: Vec<RuleId> = rooted.collect();
        error = match rooted[..] {
            [] => error.label(operator.span.clone(), format!("no rule starts with `{}`", operator.name)),
            _ => point(error, grammar, &rooted, "is not enough"),
        };
        if op.index() >= grammar.operators.len() {
            error = error.help(format!("the spec does not declare `{}/{}`", operator.name, operator.arity));
        }
        let in_tree = |symbol: Symbol| match symbol {
            Symbol::Operator(op) => witness.draft.0.iter().any(|node| node.op == op),
            Symbol::Nonterminal(_) => true,
        };
        let may_help = |rule: &&Rule| rule.asks_host() && rule.pattern.iter().all(|node| in_tree(node.symbol));
        if let Some(rule) = grammar.rules.iter().find(may_help) {
            error = error.help(format!(
                "rule {} (line {}) asks the host, so it is not counted on: `--assume NAME=VALUE` gives the answer",
                rule_label(rule),
                rule.span.line()
            ));
        }
        let is_vague = |node: &draft::Node| matches!(node.values[0], sets::Value::Symbol(_));
        if !rooted.is_empty()
            && mend.is_some_and(|mend| mend.rule.guard.is_some() && is_vague(&witness.draft.0[mend.node]))
        {
            error = error.help("if that payload is always an integer, say so in the input grammar: `when integer(c)`");
        }
        if goal != grammar.start {
            error = error.help(format!("`selgen select --goal {name}` shows it"));
        }
        let mend: Option<String> = mend.map(|mend| mend::text(joined, &mend.rule));
        let error: Diagnostic =
            mend.iter().fold(error, |error, rule| error.help(format!("this rule would mend it: {rule}")));
        Gap { tree, goal, mend, error }
    }

    /// Mends gap after gap, and lists each, so that a half-written spec gets a list of what to do.
    /// The operators that it has not begun on come first.
    pub fn further_gaps(
        &self,
        error: Diagnostic,
        mut mended: Grammar,
        mut rule: Rule,
        mut steps: usize,
    ) -> Result<Diagnostic, Diagnostics> {
        // Each line comes with whether some pattern of the spec has the rule's operator.
        let mut lines: Vec<(bool, String)> = Vec::new();
        let ending: &str = loop {
            if lines.len() == FURTHER_GAPS || steps > FURTHER_STEPS {
                break "there may be more";
            }
            mended.rules.push(rule);
            let matcher: Matcher = matcher(mended.clone())?;
            let mut prover: Prover<'_> = Prover::new(self.question, &matcher);
            let witness: Witness = match prover.verdict() {
                Verdict::Uncovered(witness) => witness,
                Verdict::Complete => break "then every tree would have a cover",
                _ => break "there may be more",
            };
            let Some(mend) = mend::mend(&mut prover, &witness) else { break "there may be more" };
            let mut nodes = self.grammar.rules.iter().flat_map(|rule| &rule.pattern);
            let is_begun: bool = nodes.any(|node| node.symbol == mend.rule.pattern[0].symbol);
            let (text, tree): (String, String) = (mend::text(&mended, &mend.rule), self.tree_text(&witness.draft));
            lines.push((is_begun, format!("\n  {text}    # for {}", quoted(&tree))));
            (rule, steps) = (mend.rule, steps + prover.steps);
        };
        lines.sort_by_key(|&(is_begun, _)| is_begun);
        let lines: Vec<String> = lines.into_iter().map(|(_, line)| line).collect();
        let error: Diagnostic = match lines.len() {
            0 => error,
            _ => error.help(format!("the next gaps would need:{}", lines.concat())),
        };
        Ok(error.help(ending))
    }

    pub fn undecided(&self, witness: &Witness, rules: &[RuleId]) -> Diagnostic {
        let error: Diagnostic = Diagnostic::error("completeness can be neither proved nor refuted");
        let tree: String = quoted(&self.tree_text(&witness.draft));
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
