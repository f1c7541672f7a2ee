//! What `selgen check` does, in the stages in which an editor wants it.

use selgen::check::{Completeness, Input, completeness, lint};
use selgen::spec::{Loader, read};
use selgen::{Diagnostic, Diagnostics, Source, Spec};
use selgen_backends::check::Demand;
use selgen_backends::target::{TargetPart, read_target_part};
use selgen_source::Interrupt;

/// A diagnostic, with the rules that it asks for.
pub struct Fault {
    pub diagnostic: Diagnostic,
    pub missing_rules: Vec<String>,
}

pub fn faults(diagnostics: impl IntoIterator<Item = Diagnostic>) -> Vec<Fault> {
    diagnostics.into_iter().map(|diagnostic| Fault { diagnostic, missing_rules: Vec::new() }).collect()
}

/// A spec that has no errors so far.
#[derive(Clone)]
pub struct Sound {
    pub spec: Spec,
    is_target: bool,
}

/// Reads a spec and its target part, which is quick.
pub fn first_look(source: &Source, loader: &mut dyn Loader, interrupt: &Interrupt) -> (Vec<Fault>, Option<Sound>) {
    let mut found: Vec<Diagnostic> = Vec::new();
    let sound: Result<Sound, Diagnostics> = read(source, loader).and_then(|mut grammar| {
        found.append(&mut grammar.warnings);
        let syntax: selgen_syntax::Analysis = selgen_syntax::analyse(&grammar);
        if !syntax.errors().is_empty() {
            return Err(syntax.errors());
        }
        found.extend(syntax.diagnostics);
        grammar.interrupt = interrupt.clone();
        let spec: Spec = Spec::from_grammar(grammar)?;
        let TargetPart { is_meant, mut warnings, .. } = read_target_part(spec.grammar())?;
        found.append(&mut warnings);
        Ok(Sound { spec, is_target: is_meant })
    });
    let sound: Option<Sound> = sound.map_err(|errors| found.extend(errors)).ok();
    (faults(found), sound)
}

impl Sound {
    pub fn lints(&self) -> Vec<Fault> {
        faults(lint(self.spec.grammar()).map_or_else(|error| vec![error], |lints| lints.warnings))
    }

    /// The checks of a target, and the proof of completeness.
    pub fn gaps(&self) -> Vec<Fault> {
        let (demand, input): (Option<Demand>, Option<Input>) = match self.is_target.then(|| Demand::new(&self.spec)) {
            Some(Err(errors)) => return faults(errors),
            asked => asked.and_then(Result::ok).unzip(),
        };
        let mut found: Vec<Fault> = faults(demand.iter().flat_map(|demand| demand.warnings.clone()));
        match completeness(self.spec.grammar(), input.as_ref()) {
            Ok(Completeness::Proved) => {}
            Ok(Completeness::DependsOnHost(dependence)) => found.extend(faults([dependence.warning])),
            Ok(Completeness::Refuted(gap)) => found.push(match demand {
                Some(demand) => Fault { diagnostic: demand.error(&gap), missing_rules: demand.rules(&gap) },
                None => {
                    let missing_rules: Vec<String> = gap.suggestion.into_iter().chain(gap.further).collect();
                    Fault { diagnostic: gap.error, missing_rules }
                }
            }),
            Err(errors) => found.extend(faults(errors)),
        }
        found
    }
}
