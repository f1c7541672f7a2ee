//! Reads a spec into a [`Grammar`], in the native syntax or in iburg's or lburg's.
//!
//! Reading goes on after a mistake, one statement at a time, so that one run reports them all.

mod burg;
mod cursor;
mod declaration;
mod expression;
mod family;
mod markdown;
mod pattern;
mod rule;
mod statement;
mod template;
mod token;

pub use cursor::{Cursor, Parsed};
pub use token::{Token, TokenKind, is_name};
pub(crate) use token::{integer, string};

use crate::grammar::{Clause, Dialect, Grammar, HostCostId, NonterminalId, OpId, PredicateId, Symbol};
use crate::ids::Table;
use crate::target;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use selgen_source::{Diagnostic, Diagnostics, Source, Span};
use statement::{Gatherer, Statement};
use std::io;
use std::path::{Path, PathBuf};

/// Reading stops after this many errors. The later ones are seldom news.
const MOST_ERRORS: usize = 50;

/// Where included files come from.
pub trait Loader {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;

    /// A path that is the same for every way of naming one file.
    fn identify(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

/// Reads `source`, whose name is the path that its includes are relative to. The target part is
/// left as clauses.
pub fn read(source: &Source, loader: &mut dyn Loader) -> Result<Grammar, Diagnostics> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    let grammar: Option<Grammar> = if burg::recognises(source.text()) {
        Some(burg::read(source, &mut errors))
    } else {
        native(source, loader, &mut errors)
    };
    match grammar {
        Some(mut grammar) if errors.is_empty() && !grammar.rules.is_empty() => {
            grammar.infer_kinds();
            Ok(grammar)
        }
        // iburg and lburg take a file with no rules, and so must what stands in for them.
        Some(grammar) if errors.is_empty() && grammar.dialect != Dialect::Native => Ok(grammar),
        _ if errors.is_empty() => Err(no_rules(source).into()),
        _ => Err(in_order(errors)),
    }
}

pub(crate) fn no_rules(source: &Source) -> Diagnostic {
    Diagnostic::error("the spec has no rules").at(source.span(0..0)).help("a rule is written `nonterminal -> pattern`")
}

/// Sorts errors by place, and keeps one for each place: a family repeats its mistakes.
fn in_order(mut errors: Vec<Diagnostic>) -> Diagnostics {
    let place = |error: &Diagnostic| error.span().map(|span| (span.source().name().to_owned(), span.range().start));
    errors.sort_by_cached_key(place);
    errors.dedup_by_key(|error| place(error));
    if errors.len() >= MOST_ERRORS {
        errors.truncate(MOST_ERRORS);
        errors.push(Diagnostic::error(format!("stopping after {MOST_ERRORS} errors")));
    }
    errors.into()
}

pub(crate) fn operand_count(operator: &str, arity: usize, given: usize) -> String {
    format!("`{operator}` takes {arity} operand{}, but has {given} here", if arity == 1 { "" } else { "s" })
}

fn native(source: &Source, loader: &mut dyn Loader, errors: &mut Vec<Diagnostic>) -> Option<Grammar> {
    let mut gatherer: Gatherer<'_> = Gatherer::new(loader, source);
    let written: Vec<Statement> = gatherer.file(source);
    if is_prose(source, &written) && !gatherer.incomplete {
        let error: Diagnostic =
            Diagnostic::error("this Markdown file has no `selgen` code fence").at(written[0].span.clone());
        errors.push(error.help("open each block of the spec with ```selgen"));
        return None;
    }
    errors.append(&mut gatherer.errors);
    if gatherer.incomplete {
        return None;
    }
    let statements: Vec<Statement> = family::expand(written, errors).map_err(|error| errors.push(error)).ok()?;
    let mut reader: Reader<'_> = Reader::new(source);
    reader.grammar.includes = gatherer.includes;
    reader.read(&statements);
    errors.append(&mut reader.errors);
    Some(reader.grammar)
}

/// Whether the file is a document with no rule or operator in it, which deserves one error and not one a line.
fn is_prose(source: &Source, statements: &[Statement]) -> bool {
    let is_spec = |statement: &Statement| statement.is_rule() || statement.declares("op") || statement.declares("for");
    source.name().ends_with(".md")
        && !statements.is_empty()
        && !statements.iter().any(is_spec)
        && !markdown::has_spec_fence(source.text())
}

/// What a name in a guard or a cost can stand for.
enum Definition<'a> {
    Constant(i128),
    Guard(Vec<&'a Token>, Cursor<'a>),
    Predicate(PredicateId),
    HostCost(HostCostId),
}

/// Resolves the statements of the native syntax.
struct Reader<'a> {
    grammar: Grammar,
    symbols: IndexMap<&'a str, Symbol, FxBuildHasher>,
    definitions: IndexMap<&'a str, (&'a Token, Definition<'a>), FxBuildHasher>,
    /// Where each name was given, and to how many rules of one family.
    rule_names: FxHashMap<String, (Span, usize)>,
    start: Option<&'a Token>,
    values: IndexMap<OpId, (&'a Token, &'a Token), FxBuildHasher>,
    errors: Vec<Diagnostic>,
    /// Where the statements start that had an error, so that a family's other copies are passed over.
    failed: FxHashSet<(&'a str, usize)>,
}

impl<'a> Reader<'a> {
    fn new(source: &Source) -> Reader<'a> {
        Reader {
            grammar: Grammar::empty(source, Dialect::Native),
            symbols: IndexMap::default(),
            definitions: IndexMap::default(),
            rule_names: FxHashMap::default(),
            start: None,
            values: IndexMap::default(),
            errors: Vec::new(),
            failed: FxHashSet::default(),
        }
    }

    fn read(&mut self, statements: &'a [Statement]) {
        let (rules, declarations): (Vec<&Statement>, Vec<&Statement>) =
            statements.iter().partition(|statement| statement.is_rule());
        for word in declaration::WORDS {
            for statement in declarations.iter().filter(|statement| statement.tokens[0].is(word)) {
                self.attempt(statement, Self::declaration);
            }
        }
        for statement in
            declarations.iter().filter(|statement| target::DECLARATIONS.iter().any(|word| statement.tokens[0].is(word)))
        {
            self.grammar
                .declarations
                .push(Clause { keyword: statement.tokens[0].clone(), tokens: statement.tokens[1..].to_vec() });
        }
        let mut defined: Vec<NonterminalId> = Vec::new();
        for statement in &rules {
            // A fault in the head is reported when the whole rule is read.
            defined.extend(rule::head(statement).and_then(|(_, lhs, _)| self.nonterminal(lhs)).ok());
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
        let place: (&str, usize) = (statement.span.source().name(), statement.span.range().start);
        if self.errors.len() > MOST_ERRORS || (self.failed.contains(&place) && statement.is_rule()) {
            return;
        }
        if let Err(error) = read(self, statement)
            && self.failed.insert(place)
            && !statement.broken
        {
            self.errors.push(error);
        }
    }

    /// Settles the declarations that name a nonterminal, given the left side of each rule.
    fn finish(&mut self, defined: &[NonterminalId]) {
        let mut has_rule: Table<NonterminalId, bool> = self.grammar.nonterminals.map(|_| false);
        defined.iter().for_each(|&nonterminal| has_rule[nonterminal] = true);
        let mut derived = |name: &Token| match self.symbols.get(&*name.text) {
            Some(&Symbol::Nonterminal(id)) if has_rule[id] => Some(id),
            _ => {
                let known = self.grammar.nonterminals.iter().map(|nonterminal| &nonterminal.name);
                self.errors.push(name.error(format!("no rule derives `{}`", name.text)).suggest(&name.text, known));
                None
            }
        };
        self.grammar.start = self.start.map_or(defined.first().copied(), &mut derived).unwrap_or(self.grammar.start);
        for (&op, (_, name)) in &self.values {
            self.grammar.operators[op].value = derived(name);
        }
    }
}
