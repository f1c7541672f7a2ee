//! What `selgen check` does, in the stages in which an editor wants it.

use super::remains::{Recorder, Remains};
use selgen::check::{Completeness, Gap, Input, completeness, lint};
use selgen::grammar::Grammar;
use selgen::spec::{Loader, read};
use selgen::{Diagnostic, Source, Spec};
use selgen_backends::check::Demand;
use selgen_backends::target::read_target_part;
use selgen_source::Interrupt;
use std::sync::Arc;

/// Takes what a stage has found, and the grammar that it is about.
pub type Tell<'a> = &'a dyn Fn(Vec<Diagnostic>, &Arc<Grammar>);

/// The slow part of a spec's checks.
pub enum Rest {
    /// All its rules have been read. With an error in the target part it is not known which trees they must cover.
    Whole {
        spec: Spec,
        is_target: Option<bool>,
    },
    Faulty(Remains),
}

/// Reads a spec and its target part, which is quick.
pub fn first_look(source: &Source, loader: &mut dyn Loader, interrupt: &Interrupt) -> (Vec<Diagnostic>, Option<Rest>) {
    let mut recorder: Recorder<'_> = Recorder::new(loader);
    let mut grammar: Grammar = match read(source, &mut recorder) {
        Ok(grammar) => grammar,
        Err(errors) => return (errors.to_vec(), Some(Rest::Faulty(recorder.remains(source, errors, interrupt)))),
    };
    let mut found: Vec<Diagnostic> = std::mem::take(&mut grammar.warnings);
    let syntax: selgen_syntax::Analysis = selgen_syntax::analyse(&grammar);
    found.extend(if syntax.errors().is_empty() { syntax.diagnostics } else { syntax.errors().to_vec() });
    grammar.interrupt = interrupt.clone();
    let Ok(spec) = Spec::from_grammar(grammar).map_err(|errors| found.extend(errors)) else { return (found, None) };
    let part = read_target_part(spec.grammar()).map_err(|errors| found.extend(errors)).ok();
    let is_target: Option<bool> = part.as_ref().map(|part| part.is_meant);
    found.extend(part.into_iter().flat_map(|part| part.warnings));
    (found, Some(Rest::Whole { spec, is_target }))
}

impl Rest {
    pub fn run(self, tell: Tell<'_>) {
        let (spec, is_target): (Spec, Option<bool>) = match self {
            Rest::Whole { spec, is_target } => (spec, is_target),
            Rest::Faulty(remains) => return remains.run(tell),
        };
        let grammar: &Arc<Grammar> = spec.grammar();
        if let Some(is_target) = is_target.filter(|_| !grammar.interrupt.is_raised()) {
            tell(prove(&spec, is_target).0, grammar);
        }
        if !grammar.interrupt.is_raised() {
            tell(lint(grammar).map_or_else(|error| vec![error], |lints| lints.warnings), grammar);
        }
    }
}

/// The checks of a target, and the proof of completeness. If that finds a gap, the last diagnostic is about it.
pub fn prove(spec: &Spec, is_target: bool) -> (Vec<Diagnostic>, Option<Gap>) {
    let (demand, input): (Option<Demand>, Option<Input>) = match is_target.then(|| Demand::new(spec)) {
        Some(Err(errors)) => return (errors.to_vec(), None),
        asked => asked.and_then(Result::ok).unzip(),
    };
    let mut found: Vec<Diagnostic> = demand.iter().flat_map(|demand| demand.warnings.clone()).collect();
    match completeness(spec.grammar(), input.as_ref()) {
        Ok(Completeness::Proved) => {}
        Ok(Completeness::DependsOnHost(dependence)) => found.push(dependence.warning),
        Ok(Completeness::Refuted(gap)) => {
            found.push(match demand {
                Some(demand) => demand.error(&gap),
                None => gap.error.clone().adding(gap.suggestion.iter().chain(&gap.further).cloned()),
            });
            return (found, Some(gap));
        }
        Err(errors) => found.extend(errors),
    }
    (found, None)
}
