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
mod inferred;
pub(crate) mod input;
mod lints;
mod mend;
pub(crate) mod normal;
pub(crate) mod sets;
mod tell;
pub(crate) mod winners;
mod wording;

pub use input::Input;
pub use lints::{Lints, lint};
pub(crate) use wording::{point, quoted};

use crate::grammar::{Grammar, NonterminalId};
use crate::limits;
use crate::matcher::Matcher;
use complete::{Prover, Question, Verdict, matcher};
use inclusion::Limit;
use mend::Mend;
use selgen_source::{Diagnostic, Diagnostics};
use tell::Teller;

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
            let message: String = format!("completeness is not proved: {}", limits::over(what, limit));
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
