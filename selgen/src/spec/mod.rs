//! Reads a spec into a [`Grammar`], in the native syntax or in iburg's or lburg's.
//!
//! Reading goes on after a mistake, one statement at a time, so that one run reports them all.
//!
//! The native syntax goes through these steps. `markdown` finds the spec's lines, `statement` joins them, and `gather`
//! follows includes. `family` and `member` expand each `for`. Then `declaration` and `rule` resolve the names, and
//! `settle` and `flags` do what needs all the rules.
//!
//! The declarations and constraints of the target part are kept as [`Clause`]s. A back end reads each with a [`Cursor`].
//! The lines of `syntax` declarations are kept as text, for the crate `selgen-syntax`.

mod alternatives;
pub(crate) mod burg;
mod cursor;
mod declaration;
mod expression;
mod family;
mod flags;
mod gather;
pub(crate) mod interface;
mod loader;
mod markdown;
mod member;
mod pattern;
pub mod registers;
mod rule;
mod settle;
mod size;
mod statement;
pub mod survey;
mod template;
mod term;
mod values;

pub use crate::grammar::token::{Token, TokenKind, integer, is_name, lex};
pub use cursor::{Cursor, Parsed};
pub(crate) use loader::read_source;
pub use loader::{Files, Loader};

use crate::grammar::{
    AttributeId, Clause, Dialect, EnumId, Expr, Grammar, HostCostId, Kind, NonterminalId, OpId, PredicateId, Real,
    RuleId, Symbol, limits,
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use selgen_operators::target_words;
use selgen_source::ids::Table;
use selgen_source::{Diagnostic, Diagnostics, MOST_ERRORS, Source, Span};
use statement::Statement;
use std::cell::Cell;

/// Reads `source`, whose name is the path that its includes are relative to. The target part is
/// left as clauses.
pub fn read(source: &Source, loader: &mut dyn Loader) -> Result<Grammar, Diagnostics> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    let grammar: Grammar = if burg::recognises(source.text()) {
        burg::read(source, &mut errors)
    } else {
        native(source, loader, &mut errors).unwrap_or_else(|error| {
            errors.push(error);
            Grammar::empty(source, Dialect::Native)
        })
    };
    finish(grammar, errors)
}

/// Sorts by place, and keeps the first at each: a family repeats its mistakes.
pub fn one_per_place(mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
    found.sort_by(Diagnostic::by_place);
    found.dedup_by(|later, earlier| later.by_place(earlier).is_eq());
    found
}

/// The grammar, if there are no errors.
fn finish(mut grammar: Grammar, errors: Vec<Diagnostic>) -> Result<Grammar, Diagnostics> {
    if !errors.is_empty() {
        return Err(Diagnostics::in_order(one_per_place(errors)));
    }
    if !grammar.rules.is_empty() {
        grammar.infer_kinds();
    } else if grammar.dialect == Dialect::Native {
        // iburg and lburg take a file with no rules, and so must what stands in for them.
        return Err(no_rules(&grammar.source).into());
    }
    Ok(grammar)
}

pub(crate) fn no_rules(source: &Source) -> Diagnostic {
    Diagnostic::error("the spec has no rules").at(source.span(0..0)).help("a rule is written `nonterminal -> pattern`")
}

/// The error for a name that is declared twice.
pub fn twice(name: &str, second: &Span, first: &Span) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is declared twice")).at(second.clone()).label(first.clone(), "first here")
}

fn two_starts(second: &Span, first: &Span) -> Diagnostic {
    Diagnostic::error("the spec has two start symbols").at(second.clone()).label(first.clone(), "the other")
}

/// The words for an operator that is given the wrong number of operands.
pub fn operand_count(operator: &str, arity: usize, given: usize) -> String {
    format!("`{operator}` takes {arity} operand{}, but has {given} here", if arity == 1 { "" } else { "s" })
}

fn native(source: &Source, loader: &mut dyn Loader, errors: &mut Vec<Diagnostic>) -> Parsed<Grammar> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    let written: Vec<Statement> = gather::gather(source, loader, errors, &mut warnings)?;
    // Not all may have been read, and the names in the rest would be missed.
    if errors.len() >= MOST_ERRORS {
        return Ok(Grammar::empty(source, Dialect::Native));
    }
    let mut statements: Vec<Statement> = family::expand(written, errors)?;
    gather::yield_names(&mut statements);
    let mut reader: Reader<'_> = Reader::new(source);
    reader.read(&statements);
    errors.append(&mut reader.errors);
    Ok(Grammar { warnings, ..reader.grammar })
}

/// What a name in a guard or a cost can stand for.
enum Definition<'a> {
    Constant(i128),
    Real(Real),
    Guard(Vec<&'a Token>, Cursor<'a>),
    Predicate(PredicateId),
    HostCost(HostCostId),
}

/// Resolves the statements of the native syntax.
struct Reader<'a> {
    grammar: Grammar,
    symbols: IndexMap<&'a str, Symbol, FxBuildHasher>,
    definitions: IndexMap<&'a str, (&'a Token, Definition<'a>), FxBuildHasher>,
    enums: FxHashMap<&'a str, EnumId>,
    registers: registers::Sets,
    /// Those of all enums.
    variants: FxHashSet<&'a str>,
    attributes: FxHashMap<&'a str, AttributeId>,
    rule_names: rule::Names<'a>,
    /// The first rule of each variant that a family's members share.
    variants_of_rules: FxHashMap<((&'a str, usize), NonterminalId, String), RuleId>,
    formulas: FxHashMap<Expr, HostCostId>,
    start: Option<&'a Token>,
    /// The leaf, the nonterminal, and whether that is flags.
    values: IndexMap<OpId, (&'a Token, &'a Token, bool), FxBuildHasher>,
    errors: Vec<Diagnostic>,
    /// Where the statements start that had an error, so that a family's other copies are passed over.
    failed: FxHashSet<(&'a str, usize)>,
    /// How often such a copy was read all the same, for the names that it declares, and failed too.
    failed_again: usize,
    /// The count for [`limits::IMPLIED`].
    implied: Cell<usize>,
    /// A limit on the whole spec has been passed, so the rest is not read.
    stopped: Cell<bool>,
}

impl<'a> Reader<'a> {
    fn new(source: &Source) -> Reader<'a> {
        Reader {
            grammar: Grammar::empty(source, Dialect::Native),
            symbols: IndexMap::default(),
            definitions: IndexMap::default(),
            enums: FxHashMap::default(),
            registers: registers::Sets::default(),
            variants: FxHashSet::default(),
            attributes: FxHashMap::default(),
            rule_names: rule::Names::default(),
            variants_of_rules: FxHashMap::default(),
            formulas: FxHashMap::default(),
            start: None,
            values: IndexMap::default(),
            errors: Vec::new(),
            failed: FxHashSet::default(),
            failed_again: 0,
            implied: Cell::new(0),
            stopped: Cell::new(false),
        }
    }

    /// Counts terms or pattern nodes that the name at `span` stands for.
    fn imply(&self, count: usize, span: &Span) -> Parsed<()> {
        self.implied.update(|implied| implied + count);
        if self.implied.get() <= limits::IMPLIED {
            return Ok(());
        }
        self.stopped.set(true);
        let what: &str = "the terms and nodes that alternatives, named guards and repeated names stand for";
        Err(limits::exceeded(what, limits::IMPLIED, span))
    }

    fn is_over(&self) -> bool {
        self.stopped.get() || self.errors.len() > MOST_ERRORS
    }

    fn read(&mut self, statements: &'a [Statement]) {
        let (rules, declarations): (Vec<&Statement>, Vec<&Statement>) =
            statements.iter().partition(|statement| statement.is_rule());
        self.registers = registers::Sets::new(&declarations);
        for word in declaration::WORDS {
            for statement in declarations.iter().filter(|statement| statement.tokens[0].is(word)) {
                self.attempt(statement, Self::declaration);
            }
        }
        for Statement { tokens, syntax, .. } in &declarations {
            self.grammar.syntax.extend_from_slice(syntax);
            if target_words::DECLARATIONS.iter().any(|word| tokens[0].is(word)) {
                self.grammar.declarations.push(Clause { keyword: tokens[0].clone(), tokens: tokens[1..].to_vec() });
            }
        }
        if self.is_over() {
            return;
        }
        let mut defined: Vec<NonterminalId> = Vec::new();
        for statement in &rules {
            match rule::head(statement).and_then(|(_, lhs, _)| self.nonterminal(lhs)) {
                Ok(lhs) => defined.push(lhs),
                Err(error) if self.stopped.get() => return self.errors.push(error),
                // It is reported when the whole rule is read.
                Err(_) => {}
            }
        }
        if self.grammar.operators.is_empty()
            && let Some(first) = rules.first()
        {
            let error: Diagnostic = Diagnostic::error("the spec declares no operators").at(first.span.clone());
            if self.errors.is_empty() && !declarations.iter().any(|statement| statement.broken) {
                self.errors.push(error.help(
                    "declare each with its arity, as in `op CONST/0 ADD/2`, or start a target with `include ir`",
                ));
            }
            return;
        }
        for statement in rules.iter().filter(|statement| !statement.broken) {
            self.attempt(statement, Self::rule);
        }
        self.finish(&defined);
    }

    fn attempt(&mut self, statement: &'a Statement, read: fn(&mut Self, &'a Statement) -> Parsed<()>) {
        let place: (&str, usize) = statement.span.position();
        let is_worth_repeating: bool = !statement.is_rule() && self.failed_again < MOST_ERRORS;
        if self.is_over() || (self.failed.contains(&place) && !is_worth_repeating) {
            return;
        }
        match read(self, statement) {
            Err(_) if !self.failed.insert(place) => self.failed_again += 1,
            Err(error) if !statement.broken => self.errors.push(error),
            _ => {}
        }
    }

    /// Settles the declarations that name a nonterminal, given the left side of each rule.
    fn finish(&mut self, defined: &[NonterminalId]) {
        let mut has_rule: Table<NonterminalId, bool> = self.grammar.nonterminals.map(|_| false);
        defined.iter().for_each(|&nonterminal| has_rule[nonterminal] = true);
        let mut derived = |name: &Token| match self.symbols.get(&*name.text) {
            Some(&Symbol::Nonterminal(id)) if has_rule[id] => Some(id),
            _ if self.errors.len() > MOST_ERRORS => None,
            _ => {
                let known = self.grammar.nonterminals.iter().map(|nonterminal| &nonterminal.name);
                let error: Diagnostic = name.error(format!("no rule derives `{}`", name.text));
                self.errors.push(match name.span.source().name() {
                    "<ir>" => {
                        let rule: &str = "stmt -> RETURN cost 1 \"ret\"";
                        error.help(format!("a target's first rule can be `{rule}`")).adding([rule.to_owned()])
                    }
                    _ => error.suggest(&name.text, known),
                });
                None
            }
        };
        self.grammar.start = self.start.map_or(defined.first().copied(), &mut derived).unwrap_or(self.grammar.start);
        for (&op, &(_, name, is_flags)) in &self.values {
            let operator = &mut self.grammar.operators[op];
            *(if is_flags { &mut operator.flags } else { &mut operator.value }) = derived(name);
        }
        for (&op, &(leaf, ..)) in &self.values {
            let Some(id) = self.grammar.operators[op].flags else { continue };
            let flags = &mut self.grammar.nonterminals[id];
            if flags.declaration.is_some() && flags.kind != Kind::Flags {
                self.errors.push(twice(&flags.name, &leaf.span, &flags.span));
            }
            flags.kind = Kind::Flags;
        }
        if self.errors.is_empty() {
            settle::settle(&mut self.grammar, &mut self.errors);
        }
    }
}
