//! `selgen check`: lints, and the proof that every tree of the input has a cover.
//!
//! Guards become sets of values (`circuit`, `sets`), those sets make payloads finite (`alphabet`), and a
//! grammar becomes an automaton over that alphabet (`normal`). Without costs, two such automata settle
//! completeness (`inclusion`, `complete`, `mend`). With costs, one shows which rules win (`explore`, `winners`).

pub(crate) mod alphabet;
mod circuit;
pub(crate) mod complete;
pub(crate) mod draft;
pub(crate) mod explore;
mod inclusion;
pub(crate) mod input;
mod lints;
mod mend;
pub(crate) mod normal;
pub(crate) mod sets;
pub(crate) mod winners;

pub use input::Input;
pub use lints::{Lints, lint};

use crate::grammar::{Grammar, NonterminalId, Operator, Rule, RuleId, Symbol};
use crate::matcher::Matcher;
use crate::print::rule_label;
use complete::{Prover, Question, Verdict, Witness, matcher};
use draft::Draft;
use inclusion::Limit;
use indexmap::IndexMap;
use mend::Mend;
use selgen_source::{Diagnostic, Diagnostics};

/// The most places that a message points at for one reason.
const SHOWN: usize = 6;
/// How many more gaps are listed after the first, and the steps after which no more are looked for.
const FURTHER_GAPS: usize = 80;
const FURTHER_STEPS: usize = 5_000_000;

/// The outcome of a proof of completeness.
pub enum Completeness {
    /// Every tree of the input has a cover.
    Proved,
    /// This tree has none.
    Refuted(Gap),
}

/// The smallest tree with no cover.
pub struct Gap {
    /// As `select` reads it.
    pub tree: String,
    /// The nonterminal that should derive it.
    pub goal: NonterminalId,
    /// A rule that would give it a cover, in the spec's dialect.
    pub mend: Option<String>,
    /// Where covering fails, what would mend it, and the gaps that would be left.
    pub error: Diagnostic,
}

/// Settles whether `grammar` covers every tree of `input`, or of the input that its patterns suggest.
///
/// It fails if that can be neither proved nor refuted, or not within the limits.
pub fn completeness(grammar: &Grammar, input: Option<&Input>) -> Result<Completeness, Diagnostics> {
    let mut joined: Grammar = grammar.clone();
    let question: Question = Question::new(&mut joined, input)?;
    joined.forget_host();
    let matcher: Matcher = matcher(joined.clone())?;
    let mut prover: Prover<'_> = Prover::new(&question, &matcher);
    let teller: Teller<'_> = Teller { grammar, question: &question, matcher: &matcher };
    match (prover.verdict(), input) {
        // The lints say why a spec's own start symbol derives nothing.
        (Verdict::Complete, _) | (Verdict::Vacuous, None) => Ok(Completeness::Proved),
        (Verdict::Vacuous, Some(input)) => {
            let start = &input.grammar().nonterminals[input.grammar().start];
            let error: Diagnostic = Diagnostic::error("the input grammar has no trees, so there is nothing to prove");
            Err(error.label(start.span.clone(), format!("`{}` derives none", start.name)).into())
        }
        (Verdict::TooLarge(Limit(what, limit)), _) => {
            let message: String = format!("completeness is not proved: over the limit on {what}, which is {limit}");
            Err(Diagnostic::error(message).at(grammar.source.span(0..0)).into())
        }
        (Verdict::Undecided(witness, rules), _) => Err(teller.undecided(&witness, &rules).into()),
        (Verdict::Uncovered(witness), _) => {
            let mend: Option<Mend> = mend::mend(&mut prover, &witness);
            let mut gap: Gap = teller.gap(&witness, mend.as_ref());
            if let Some(mend) = mend {
                gap.error = teller.further_gaps(gap.error, joined, mend.rule, prover.steps)?;
            }
            Ok(Completeness::Refuted(gap))
        }
    }
}

/// Puts verdicts into words.
struct Teller<'a> {
    /// The spec as it was written, with its host.
    grammar: &'a Grammar,
    question: &'a Question,
    matcher: &'a Matcher,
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

    fn gap(&self, witness: &Witness, mend: Option<&Mend>) -> Gap {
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
    fn further_gaps(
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

    fn undecided(&self, witness: &Witness, rules: &[RuleId]) -> Diagnostic {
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

/// A tree in a message, cut short if it is long.
pub(crate) fn quoted(tree: &str) -> String {
    let end: usize = tree.floor_char_boundary(200);
    format!("`{}{}`", &tree[..end], if end < tree.len() { "…" } else { "" })
}

/// Some names in quotes, with commas and a last "and".
fn list(names: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    let more: usize = names.len().saturating_sub(2 * SHOWN);
    let mut names: Vec<String> = names.take(2 * SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    names.extend((more > 0).then(|| format!("{more} more")));
    match &names[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// Points at rules, each statement once, and says what they do. Those of a family are spelt out.
pub(crate) fn point(mut diagnostic: Diagnostic, grammar: &Grammar, rules: &[RuleId], role: &str) -> Diagnostic {
    let mut statements: IndexMap<(&str, usize), Vec<&Rule>> = IndexMap::new();
    for rule in rules.iter().map(|&id| &grammar.rules[id]) {
        statements.entry((rule.span.source().name(), rule.span.range().start)).or_default().push(rule);
    }
    for members in statements.values().take(SHOWN) {
        let is_family: bool = grammar.rules.iter().filter(|rule| rule.span == members[0].span).nth(1).is_some();
        let text: String = match is_family {
            true => format!(", `{}`,", grammar.production_text(members[0])),
            false => String::new(),
        };
        let others: String = match members.len() {
            1 => String::new(),
            count => format!(", like {} more of its family", count - 1),
        };
        diagnostic =
            diagnostic.label(members[0].span.clone(), format!("rule {}{text} {role}{others}", rule_label(members[0])));
    }
    let lines: Vec<String> =
        statements.values().skip(SHOWN).map(|members| members[0].span.line().to_string()).collect();
    match lines.len() {
        0 => diagnostic,
        1..=50 => diagnostic.help(format!("likewise the rules on lines {}", lines.join(", "))),
        count => diagnostic.help(format!("likewise the rules on {count} more lines")),
    }
}
