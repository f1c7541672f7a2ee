//! Reads a rule: `[name:] nonterminal -> pattern`, then its guard, cost, constraints and templates
//! in any order.

use super::alternatives::Choices;
use super::cursor::{Cursor, Parsed, syntax_hint};
use super::expression::Scope;
use super::statement::Statement;
use super::{Definition, Reader, pattern, template};
use crate::grammar::token::{Token, TokenKind, is_name};
use crate::grammar::{
    Clause, Cost, Expr, Guard, HostFunction, MemberValue, NonterminalId, PatternNode, Rule, RuleId, Slot, Symbol,
    Variant, limits,
};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_operators::target_words;
use selgen_source::{Diagnostic, Span};

/// The words that always start a part of a rule.
pub fn part_words() -> impl Iterator<Item = &'static str> {
    ["when", "cost", "tie", "scratch"].iter().chain(target_words::CONSTRAINTS).copied()
}

/// Whether `token` can start a part of a rule that follows the pattern.
pub fn starts_part(token: &Token) -> bool {
    token.kind == TokenKind::String || part_words().any(|word| token.is(word))
}

/// Whether the constraint `delay` comes next. Where no argument of that follows it, the word is a name like any other.
fn sees_delay(cursor: &Cursor<'_>) -> bool {
    let is_argument = |next: &Token| next.kind == TokenKind::Integer || next.is("never") || next.is("split");
    cursor.sees(0, "delay") && cursor.rest().get(1).is_some_and(is_argument)
}

/// Whether such a part comes next. `keeps` starts one only before `flags`.
pub fn sees_part(cursor: &Cursor<'_>) -> bool {
    cursor.peek().is_some_and(starts_part) || sees_delay(cursor) || (cursor.sees(0, "keeps") && cursor.sees(1, "flags"))
}

/// The names that rules have been given.
#[derive(Default)]
pub struct Names<'a> {
    all: FxHashSet<String>,
    /// Where each name of a nonterminal's rules is written.
    places: FxHashMap<(NonterminalId, String), Span>,
    /// The last number that a statement has put after a name.
    numbers: FxHashMap<((&'a str, usize), String), usize>,
}

impl<'a> Names<'a> {
    /// The copies that a family makes of a named rule are told apart by their values, or else numbered.
    fn claim(&mut self, written: &'a Token, lhs: NonterminalId, wanted: String) -> Parsed<String> {
        let place: &'a Span = written.span.written();
        if let Some(first) = self.places.get(&(lhs, wanted.clone())).filter(|&first| first != place) {
            let error: Diagnostic = written.error(format!("two rules are named `{wanted}`"));
            return Err(error.label(first.clone(), "the other"));
        }
        let number: &mut usize = self.numbers.entry((place.position(), wanted.clone())).or_default();
        let mut name: String = wanted.clone();
        *number += 1;
        while *number > 1 {
            name = format!("{wanted}_{number}");
            if !self.all.contains(&name) {
                break;
            }
            *number += 1;
        }
        self.all.insert(name.clone());
        self.places.insert((lhs, name.clone()), place.clone());
        Ok(name)
    }
}

/// The rule's name if it has one, its left side, and a cursor at its pattern.
pub fn head(statement: &Statement) -> Parsed<(Option<&Token>, &Token, Cursor<'_>)> {
    let mut cursor: Cursor<'_> = Cursor::after(&statement.tokens[0], &statement.tokens);
    let first: &Token = cursor.name("a nonterminal")?;
    let (name, lhs): (Option<&Token>, &Token) =
        if cursor.eat(":") { (Some(first), cursor.name("a nonterminal")?) } else { (None, first) };
    if cursor.sees(0, "[") {
        return Err(cursor.expected("`->`").help("a name lists variables only in what is indented under their `for`"));
    }
    cursor.expect("->")?;
    Ok((name, lhs, cursor))
}

impl<'a> Reader<'a> {
    /// Reads a rule once for each way to choose among the alternatives of its pattern.
    pub(super) fn rule(&mut self, statement: &'a Statement) -> Parsed<()> {
        let (first, mut choices): (RuleId, Choices) = (RuleId::new(self.grammar.rules.len()), Choices::default());
        loop {
            let rule: Rule = self.alternative(statement, first, &mut choices)?;
            self.grammar.rules.push(rule);
            if !choices.advance() {
                return Ok(());
            }
            if self.grammar.rules.len() >= limits::RULES {
                self.stopped.set(true);
                return Err(limits::exceeded("rules after expansion", limits::RULES, &statement.span));
            }
            let bytes: usize = statement.tokens.iter().map(|token| token.text.len()).sum();
            self.imply(statement.tokens.len() + bytes / 32, &statement.span)?;
        }
    }

    /// One rule of a statement whose rules start at `first`.
    fn alternative(&mut self, statement: &'a Statement, first: RuleId, choices: &mut Choices) -> Parsed<Rule> {
        let (name, lhs, mut cursor) = head(statement)?;
        let lhs: NonterminalId = self.nonterminal(lhs)?;
        let (pattern, conditions): (Vec<PatternNode>, Vec<Guard>) = pattern::pattern(self, &mut cursor, choices)?;
        let unborn: Symbol = Symbol::Nonterminal(NonterminalId::new(self.grammar.nonterminals.len()));
        if let Some(node) = pattern.iter().find(|node| node.symbol == unborn) {
            self.grammar.wildcard = Some(self.grammar.add_nonterminal("_", &node.span)?);
        }
        let mut rule: Rule = Rule::new(self.grammar.rules.len() as u32 + 1, statement.span.clone(), lhs);
        if let Some(name) = name {
            let heads = choices.real().map(|choice| format!("_{}", choice.head)).filter(|part| is_name(part));
            let wanted: String = format!("{}{}{}", name.text, statement.suffix, heads.collect::<String>());
            rule.name = Some(self.rule_names.claim(name, lhs, wanted)?);
        }
        rule.variant = self.variant(statement, name, (lhs, first), choices);
        let mut scratch: IndexSet<String> = IndexSet::new();
        for text in self.parts(&mut cursor, &pattern, &mut rule, &mut scratch)? {
            rule.templates.push(template::template(self, &pattern, &scratch, text)?);
        }
        if !conditions.is_empty() {
            let mut all: Vec<Guard> = conditions;
            all.extend(rule.guard.iter().flat_map(Guard::conjuncts).cloned());
            rule.guard = if all.len() == 1 { all.pop() } else { Some(Guard::And(all)) };
        }
        if let Some(formula) = &rule.formula {
            rule.cost = self.computed_cost(formula, &statement.span);
        }
        Ok(Rule { pattern, scratch: scratch.into_iter().collect(), ..rule })
    }

    /// The variant that a rule shares with the other alternatives of its pattern, or with other members of its family.
    fn variant(
        &mut self,
        statement: &'a Statement,
        name: Option<&Token>,
        (lhs, mut first): (NonterminalId, RuleId),
        choices: &Choices,
    ) -> Option<Variant> {
        let (mut members, is_listed): (Vec<MemberValue>, bool) =
            (statement.members.clone(), !statement.members.is_empty());
        if !is_listed && choices.real().next().is_none() {
            return None;
        }
        let name: Option<String> =
            name.map(|name| name.text.to_string() + if is_listed { "" } else { &statement.suffix });
        if let Some(name) = name.as_ref().filter(|_| is_listed) {
            first = *self.variants_of_rules.entry((statement.span.position(), lhs, name.clone())).or_insert(first);
        }
        let operators = choices.real().filter(|choice| choice.is_of_operators);
        members.extend(operators.map(|op| MemberValue {
            variable: "op".into(),
            text: op.head.clone(),
            is_string: false,
        }));
        Some(Variant { first, name, members })
    }

    /// To the engines, a cost that is computed from the tree is a host cost, which is given the nodes that it reads.
    fn computed_cost(&mut self, formula: &Expr, span: &Span) -> Cost {
        let nodes: IndexSet<usize> = formula.values().into_iter().map(|(node, _)| node).collect();
        let over_arguments = |node: usize, slot: Slot| Expr::Value(nodes.get_index_of(&node).unwrap_or(0), slot);
        let id = *self.formulas.entry(formula.map_values(&over_arguments)).or_insert_with_key(|formula| {
            let (name, parameters) = ("computed cost".to_owned(), vec![String::new(); nodes.len()]);
            let id = self.grammar.host_costs.push(HostFunction { name, span: span.clone(), parameters });
            self.grammar.formulas.insert(id, formula.clone());
            id
        });
        Cost::Host(id, nodes.into_iter().collect())
    }

    /// Fills in `rule` and `scratch`, and gives the templates, which are read once the scratch registers are known.
    fn parts(
        &self,
        cursor: &mut Cursor<'a>,
        pattern: &[PatternNode],
        rule: &mut Rule,
        scratch: &mut IndexSet<String>,
    ) -> Parsed<Vec<&'a Token>> {
        let mut templates: Vec<&Token> = Vec::new();
        let mut seen: Vec<&str> = Vec::new();
        while let Some(word) = cursor.take() {
            if word.kind == TokenKind::String {
                templates.push(word);
                continue;
            }
            if word.is("keeps") && cursor.eat("flags") {
                rule.keeps_flags = true;
                continue;
            }
            if !starts_part(word) && !word.is("delay") {
                return Err(self.not_a_part(word));
            }
            if ["when", "cost", "tie"].contains(&&*word.text) && seen.contains(&&*word.text) {
                return Err(word.error(format!("the rule has `{}` twice", word.text)));
            }
            seen.push(&word.text);
            let mut scope: Scope<'_, '_> = Scope::new(self, pattern);
            match &*word.text {
                "when" => rule.guard = Some(scope.guard(cursor)?),
                "cost" => (rule.cost, rule.formula) = self.cost(&mut scope, cursor)?,
                "tie" => {
                    let name: &Token = cursor.name("an operand")?;
                    let node: usize = scope.operand(name)?;
                    if matches!(pattern[node].symbol, Symbol::Operator(_)) {
                        return Err(name.error(format!("`{}` is an operator, so it has no register to tie", name.text)));
                    }
                    if pattern[node].copy {
                        return Err(name.error(format!("`{}` is not reduced, so it has no register to tie", name.text)));
                    }
                    rule.tie = Some(node);
                }
                _ => {
                    let clause: Clause = constraint(word, cursor);
                    if word.is("scratch") {
                        scratch_names(&clause, pattern, scratch)?;
                    }
                    rule.constraints.push(clause);
                }
            }
        }
        Ok(templates)
    }

    fn not_a_part(&self, word: &Token) -> Diagnostic {
        let error: Diagnostic =
            word.error(format!("expected `when`, `cost`, a constraint or a template, found `{}`", word.written()));
        if self.symbols.contains_key(&*word.text) {
            error.help("the pattern ended before this, where the arities of its operators were met")
        } else if let Some(advice) = syntax_hint(word) {
            error.help(advice)
        } else if word.kind == TokenKind::Integer {
            error.help(format!("a cost is written `cost {}`", word.text))
        } else {
            error.suggest(&word.text, part_words())
        }
    }

    /// A cost, or else the expression that computes it from the tree.
    fn cost(&self, scope: &mut Scope<'_, '_>, cursor: &mut Cursor<'_>) -> Parsed<(Cost, Option<Expr>)> {
        let definition = cursor
            .peek()
            .filter(|name| name.kind == TokenKind::Name)
            .and_then(|name| self.definitions.get(&*name.text));
        if let Some(&(_, Definition::HostCost(id))) = definition {
            let name: &Token = cursor.name("a host cost")?;
            return Ok((Cost::Host(id, scope.host_arguments(name, &self.grammar.host_costs[id], cursor)?), None));
        }
        let start: Span = cursor.span();
        let cost: i128 = match scope.expression(cursor)? {
            Expr::Integer(cost) => cost,
            formula => return Ok((Cost::Fixed(0), Some(formula))),
        };
        let span: Span = start.to(&cursor.previous().span);
        match u32::try_from(cost) {
            Ok(cost @ ..=limits::COST) => Ok((Cost::Fixed(cost), None)),
            _ if cost < 0 => Err(Diagnostic::error("a cost cannot be negative").at(span)),
            _ => Err(limits::exceeded("a rule's cost", limits::COST as usize, &span)),
        }
    }
}

/// A constraint runs up to the next part. A word next to `=` or `:` is a name in it, whatever it is.
fn constraint(keyword: &Token, cursor: &mut Cursor<'_>) -> Clause {
    let mut tokens: Vec<Token> = Vec::new();
    while !cursor.at_end() {
        let bound: bool = ["=", ":"].iter().any(|sign| cursor.previous().is(sign) || cursor.sees(1, sign));
        if sees_part(cursor) && !bound {
            break;
        }
        tokens.extend(cursor.take().cloned());
    }
    Clause { keyword: keyword.clone(), tokens }
}

/// The names in `scratch NAME:SET …`. The sets are the target part's to read.
fn scratch_names(clause: &Clause, pattern: &[PatternNode], names: &mut IndexSet<String>) -> Parsed<()> {
    let mut cursor: Cursor<'_> = Cursor::of(clause);
    loop {
        let name: &Token = cursor.name("a name for the scratch register")?;
        let is_taken: bool = name.is("out") || pattern.iter().any(|node| node.answers_to(&name.text));
        if is_taken || !names.insert(name.text.to_string()) {
            return Err(name.error(format!("the rule already uses the name `{}`", name.text)));
        }
        if cursor.eat(":") || cursor.eat("=") {
            cursor.take();
        }
        cursor.eat(",");
        if cursor.at_end() {
            return Ok(());
        }
    }
}
