//! `selgen check`: the lints ([`lint`]), and the proof that every tree of the input has a cover ([`completeness`]).
//!
//! Guards become sets of values (`bit_blast`, `linear`, `bdd`). Those sets split payloads into finitely many classes (`alphabet`),
//! and a grammar becomes a tree automaton over that alphabet (`normal`). Completeness is then the inclusion of the input's
//! language in the spec's, where costs play no part (`transitions`, `inclusion`, `complete`). With costs, the spec's
//! automaton shows which rules can win (`examples`, `explore`, `winners`).

pub(crate) mod alphabet;
mod antichain;
pub(crate) mod bdd;
mod bit_blast;
pub(crate) mod complete;
mod cuts;
mod dead_guards;
mod examples;
pub(crate) mod explore;
pub(crate) mod fit;
pub(crate) mod host;
mod inclusion;
mod index;
mod inferred;
mod input;
mod lcc;
mod linear;
mod lints;
pub(crate) mod normal;
mod position_filter;
mod proof;
mod report;
mod smallest_win;
mod standing;
mod suggest_rule;
pub(crate) mod term;
mod transitions;
pub(crate) mod winners;
mod wording;

pub use cuts::Cuts;
pub use input::Input;
pub(crate) use lints::build_lints;
pub use lints::{Lints, lasting_lints, lint};
pub use proof::{Checker, Proof, check};
pub use standing::{Standing, standings};
pub(crate) use wording::{point, quoted};

use crate::grammar::{Grammar, NonterminalId, Rule, RuleId, limits};
use crate::matcher::Matcher;
use alphabet::{Alphabet, WASTED_STEPS};
use complete::{Prover, Question, Verdict, matcher};
use inclusion::Limit;
use report::Reporter;
use selgen_source::{Diagnostic, Diagnostics};

/// The outcome of a proof of completeness.
pub enum Completeness {
    /// Every tree of the input has a cover, whatever the host answers.
    Proved,
    /// Every tree has a cover if the host agrees, but not otherwise.
    DependsOnHost(Dependence),
    /// This tree has none, whatever the host answers.
    Refuted(Gap),
}

/// The trees that only rules which ask the host can cover.
pub struct Dependence {
    /// The smallest, as `select` reads it.
    pub tree: String,
    /// The rules that they need.
    pub rules: Vec<RuleId>,
    /// Points at those.
    pub warning: Diagnostic,
}

/// The smallest tree with no cover.
pub struct Gap {
    /// As `select` reads it.
    pub tree: String,
    /// The nonterminal that should derive it.
    pub goal: NonterminalId,
    /// A rule that would give it a cover, in the spec's dialect.
    pub suggestion: Option<String>,
    /// Likewise for each of the gaps that would be left, as far as they were looked for.
    pub further: Vec<String>,
    /// Where covering fails, a rule that would cover it, and the gaps that would be left.
    pub error: Diagnostic,
}

/// Settles whether `grammar` covers every tree of `input`, or of the input that its patterns suggest.
///
/// It fails if that can be neither proved nor refuted, or not within the limits.
pub fn completeness(grammar: &Grammar, input: Option<&Input>) -> Result<Completeness, Diagnostics> {
    completeness_with(grammar, input, &Cuts::new(grammar)?)
}

/// The same, given which nodes of a block can be cut.
pub fn completeness_with(grammar: &Grammar, input: Option<&Input>, cuts: &Cuts) -> Result<Completeness, Diagnostics> {
    input.map_or_else(|| input::check_members(grammar), |input| input.check_lists(grammar))?;
    let grammar: &Grammar = &grammar.for_proof();
    let mut joined: Grammar = grammar.clone();
    let question: Question<'_> = Question::new(&mut joined, input, cuts)?;
    let mut alphabet: Alphabet = Alphabet::new(&joined, WASTED_STEPS);
    let mut without_host: Option<(Matcher, Verdict)> = None;
    if grammar.rules.iter().any(Rule::asks_host) {
        let refusing: Matcher = matcher(host::refusing(&joined))?;
        let mut prover: Prover<'_> = Prover::new(&question, &refusing, alphabet);
        let verdict: Verdict = prover.verdict();
        if matches!(verdict, Verdict::Complete) {
            return Ok(Completeness::Proved);
        }
        alphabet = prover.alphabet;
        without_host = Some((refusing, verdict));
        host::agree_to_all(&mut joined);
    }
    let matcher: Matcher = matcher(joined)?;
    let mut prover: Prover<'_> = Prover::new(&question, &matcher, alphabet);
    let reporter: Reporter<'_> = Reporter { grammar, question: &question, matcher: &matcher };
    let verdict: Verdict = match (prover.verdict(), without_host) {
        (Verdict::Complete, Some((refusing, Verdict::Uncovered(witness, piece)))) => {
            return reporter.dependence(&refusing, prover, &witness, &piece).map(Completeness::DependsOnHost);
        }
        (Verdict::Complete, Some((_, verdict))) | (verdict, _) => verdict,
    };
    match (verdict, input) {
        // The lints say why a spec's own start symbol derives nothing.
        (Verdict::Complete, _) | (Verdict::Vacuous, None) => Ok(Completeness::Proved),
        (Verdict::Vacuous, Some(input)) => {
            let start = &input.grammar.nonterminals[input.grammar.start];
            let error: Diagnostic = Diagnostic::error("the input grammar has no trees, so there is nothing to prove");
            Err(error.label(start.span.clone(), format!("`{}` derives none", start.name)).into())
        }
        (Verdict::TooLarge(Limit(what, limit)), _) => {
            let message: String = format!("completeness is not proved: {}", limits::over(what, limit));
            Err(Diagnostic::error(message).at(grammar.source.span(0..0)).into())
        }
        (Verdict::Undecided(witness, rules), _) => Err(reporter.undecided(&witness, &rules).into()),
        (Verdict::Uncovered(witness, piece), _) => Ok(Completeness::Refuted(reporter.gap(prover, &witness, &piece))),
    }
}
