//! A spec that has been read, and the names in it.

use super::{Files, read_source};
use crate::grammar::{Grammar, NonterminalId, OpId, RuleId};
use crate::spec;
use selgen_source::{Diagnostics, Source, Span};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A machine description: operators, nonterminals, and rules with costs.
///
/// ```
/// let spec = selgen::Spec::parse("toy", "
///     op NUM/0 ADD/2
///     reg -> NUM                 cost 1
///     sum: reg -> ADD(reg, reg)  cost 1
/// ")?;
/// let sum = spec.rule("sum").unwrap();
/// assert_eq!(spec.rule_text(sum), "reg -> ADD(reg, reg) cost 1");
/// assert_eq!(spec.rule_span(sum).to_string(), "toy:4:5");
/// assert_eq!(spec.rules().map(|rule| spec.rule_name(rule)).collect::<Vec<_>>(), [None, Some("sum")]);
/// assert_eq!(spec.nonterminal("reg"), Some(spec.start()));
/// assert_eq!(spec.operator_name(spec.operator("ADD").unwrap()), "ADD");
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
#[derive(Clone)]
pub struct Spec {
    grammar: Arc<Grammar>,
}

impl Spec {
    /// Reads a spec from text, in any dialect. Messages call it `name`, and the files that it includes
    /// are found as if that were its path.
    pub fn parse(name: &str, text: &str) -> Result<Spec, Diagnostics> {
        Spec::from_source(&Source::new(name, text))
    }

    /// Reads a spec from a file, in any dialect.
    ///
    /// ```
    /// let error = selgen::Spec::load("no/such/spec.md").unwrap_err();
    /// assert!(error.to_string().contains("cannot read `no/such/spec.md`"));
    /// ```
    pub fn load(path: impl AsRef<Path>) -> Result<Spec, Diagnostics> {
        Spec::from_source(&read_source(path.as_ref())?)
    }

    fn from_source(source: &Source) -> Result<Spec, Diagnostics> {
        Spec::from_grammar(spec::read(source, &mut Files)?)
    }

    /// Wraps a grammar from [`spec::read`], which must have a rule.
    pub fn from_grammar(grammar: Grammar) -> Result<Spec, Diagnostics> {
        if grammar.rules.is_empty() {
            return Err(spec::no_rules(&grammar.source).into());
        }
        Ok(Spec { grammar: Arc::new(grammar) })
    }

    /// All that the spec says. Like the rest of [`grammar`](crate::grammar), this may change between releases.
    pub fn grammar(&self) -> &Arc<Grammar> {
        &self.grammar
    }

    /// The operator with this name.
    pub fn operator(&self, name: &str) -> Option<OpId> {
        self.grammar.operators.ids().find(|&id| self.operator_name(id) == name)
    }

    /// An operator's name, without quotes.
    ///
    /// # Panics
    /// Like each method here that takes an id, it may panic if the id is from another spec.
    pub fn operator_name(&self, op: OpId) -> &str {
        &self.grammar.operators[op].name
    }

    /// The nonterminal with this name.
    pub fn nonterminal(&self, name: &str) -> Option<NonterminalId> {
        self.grammar.nonterminals.ids().find(|&id| self.nonterminal_name(id) == name)
    }

    /// A nonterminal's name.
    pub fn nonterminal_name(&self, nonterminal: NonterminalId) -> &str {
        &self.grammar.nonterminals[nonterminal].name
    }

    /// The start symbol.
    pub fn start(&self) -> NonterminalId {
        self.grammar.start
    }

    /// The rules, in the order of the spec.
    pub fn rules(&self) -> impl Iterator<Item = RuleId> + use<> {
        self.grammar.rules.ids().take(self.grammar.rules.partition_point(|rule| !rule.is_implicit))
    }

    /// The first rule with this name. Where several nonterminals have one, `reg.add` says which.
    pub fn rule(&self, name: &str) -> Option<RuleId> {
        self.rules().find(|&id| self.grammar.is_called(&self.grammar.rules[id], name))
    }

    /// A rule's name, if it has one.
    pub fn rule_name(&self, rule: RuleId) -> Option<&str> {
        self.grammar.rules[rule].name.as_deref()
    }

    /// A rule from its left side to its cost, for people to read.
    pub fn rule_text(&self, rule: RuleId) -> String {
        self.grammar.rule_text(&self.grammar.rules[rule])
    }

    /// Where a rule is written.
    pub fn rule_span(&self, rule: RuleId) -> &Span {
        &self.grammar.rules[rule].span
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Spec").field(&self.grammar.source.name()).finish()
    }
}
