//! `selgen check` as a library call.

use super::{Completeness, Cuts, Input, completeness_with, lint};
use crate::grammar::Grammar;
use crate::spec::interface::Spec;
use selgen_source::{Diagnostic, Diagnostics};
use std::path::Path;

/// Proves that the spec at `path` covers every tree that its patterns suggest, and lints it. It fails with the smallest
/// tree that has no cover, so a test needs one line:
///
/// ```no_run
/// selgen::check("toy.md").unwrap();
/// ```
///
/// [`Checker`] has more choices.
pub fn check(path: impl AsRef<Path>) -> Result<Proof, Diagnostics> {
    Checker::new(&Spec::load(path)?).check()
}

/// [`check`], with choices.
///
/// ```
/// use selgen::{Checker, Spec};
///
/// let spec = Spec::parse("toy", "op NUM/0 NEG/1\nreg -> n:NUM when n < 256\nreg -> NEG(reg)")?;
/// let errors = Checker::new(&spec).check().unwrap_err();
/// assert_eq!(errors[0].message(), "`NUM[256]` has no cover as `reg`");
///
/// let input = Spec::parse("input", "op NUM/0 NEG/1\ntree -> NUM[0..100]\ntree -> NEG(tree)")?;
/// assert!(Checker::new(&spec).input(&input).check()?.warnings().is_empty());
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Checker {
    spec: Spec,
    input: Option<Spec>,
    assumptions: Vec<(String, String)>,
    values: Vec<(String, String)>,
    trusts_host: bool,
    is_strict: bool,
}

/// What is left to know about a spec that has been proved complete.
#[derive(Clone, Debug)]
pub struct Proof {
    warnings: Vec<Diagnostic>,
    never_kept: Vec<String>,
}

impl Checker {
    /// Starts with the spec to prove.
    pub fn new(spec: &Spec) -> Checker {
        let (input, assumptions, values) = Default::default();
        Checker { spec: spec.clone(), input, assumptions, values, trusts_host: false, is_strict: false }
    }

    /// Gives the trees to cover, as those of another spec's start symbol.
    pub fn input(self, grammar: &Spec) -> Checker {
        Checker { input: Some(grammar.clone()), ..self }
    }

    /// Fixes the answer of a host predicate (`true` or `false`) or a host cost (a number, or `none`).
    pub fn assume(mut self, name: &str, value: impl ToString) -> Checker {
        self.assumptions.push((name.to_owned(), value.to_string()));
        self
    }

    /// Says what `Dag::value` answers for an operator: the name of a leaf, or `none`.
    pub fn value(mut self, operator: &str, leaf: &str) -> Checker {
        self.values.push((operator.to_owned(), leaf.to_owned()));
        self
    }

    /// Whether to pass a spec that is complete only if the host agrees to some rules. By default that is an error.
    pub fn trust_host(self, trusts_host: bool) -> Checker {
        Checker { trusts_host, ..self }
    }

    /// Whether to fail on warnings too. By default they are left in the [`Proof`].
    pub fn strict(self, is_strict: bool) -> Checker {
        Checker { is_strict, ..self }
    }

    /// Runs the proof and the lints. The first error of a spec that is not complete names a tree with no cover.
    pub fn check(&self) -> Result<Proof, Diagnostics> {
        let written: &Grammar = self.spec.grammar();
        let includes_ir: bool = written.operators.iter().any(|operator| operator.span.source().name() == "<ir>");
        if includes_ir && !written.declarations.is_empty() && self.input.is_none() {
            let error: Diagnostic = Diagnostic::error("only the back end knows the trees that a target must cover");
            return Err(error
                .at(written.source.span(0..0))
                .help("run `selgen check`, or give an input grammar")
                .into());
        }
        let mut grammar: Grammar = written.clone();
        self.assumptions.iter().try_for_each(|(name, value)| grammar.assume(name, value))?;
        let mut cuts: Cuts = Cuts::new(&grammar)?;
        self.values.iter().try_for_each(|(operator, leaf)| cuts.assume(&grammar, operator, leaf))?;
        let input: Option<Input> =
            self.input.as_ref().map(|input| Input::new(Grammar::clone(input.grammar()), &grammar)).transpose()?;
        let dependence: Option<Diagnostic> = match completeness_with(&grammar, input.as_ref(), &cuts)? {
            Completeness::Proved => None,
            Completeness::DependsOnHost(dependence) if self.trusts_host => Some(dependence.warning),
            Completeness::DependsOnHost(dependence) => {
                let error: Diagnostic =
                    Diagnostic::error(format!("`{}` has a cover only if the host agrees", dependence.tree));
                let help: &str = "`Checker::assume` gives the host's answer, and `Checker::trust_host` accepts this";
                return Err(vec![error.help(help), dependence.warning].into());
            }
            Completeness::Refuted(gap) => return Err(gap.error.into()),
        };
        // A rule that loses under one assumption is there for another, so the lints see the spec as it is written.
        let mut warnings: Vec<Diagnostic> = [written.warnings.clone(), lint(written)?.warnings].concat();
        if self.is_strict && !warnings.is_empty() {
            warnings.insert(0, Diagnostic::error("the spec has warnings, and the check is strict"));
            return Err(warnings.into());
        }
        warnings.extend(dependence);
        Ok(Proof { warnings, never_kept: cuts.presumed_whole().map(|op| grammar.operators[op].name.clone()).collect() })
    }
}

impl Proof {
    /// What the lints found.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The operators for which the proof takes `Dag::value` to answer `None`, though the patterns leave that open.
    pub fn never_kept(&self) -> &[String] {
        &self.never_kept
    }
}
