//! Reads a rule: `[name:] nonterminal -> pattern`, then its guard, cost, constraints and templates
//! in any order.

use super::cursor::{Cursor, Parsed, syntax_hint};
use super::expression::Scope;
use super::statement::Statement;
use super::{Definition, Reader, pattern, template};
use crate::grammar::token::{Token, TokenKind};
use crate::grammar::{Clause, Cost, PatternNode, Rule, Symbol, limits};
use indexmap::IndexSet;
use selgen_operators::target_words;
use selgen_source::{Diagnostic, Span};

fn part_words() -> impl Iterator<Item = &'static str> {
    ["when", "cost", "tie", "scratch"].iter().chain(target_words::CONSTRAINTS).copied()
}

/// Whether `token` can start a part of a rule that follows the pattern.
pub fn starts_part(token: &Token) -> bool {
    token.kind == TokenKind::String || part_words().any(|word| token.is(word))
}

/// Whether the constraint `delay` comes next. Where no argument of that follows it, the word is a name like any other.
pub fn sees_delay(cursor: &Cursor<'_>) -> bool {
    let is_argument = |next: &Token| next.kind == TokenKind::Integer || next.is("never") || next.is("split");
    cursor.sees(0, "delay") && cursor.rest().get(1).is_some_and(is_argument)
}

/// The rule's name if it has one, its left side, and a cursor at its pattern.
pub fn head(statement: &Statement) -> Parsed<(Option<&Token>, &Token, Cursor<'_>)> {
    let mut cursor: Cursor<'_> = Cursor::after(&statement.tokens[0], &statement.tokens);
    let first: &Token = cursor.name("a nonterminal")?;
    let (name, lhs): (Option<&Token>, &Token) =
        if cursor.eat(":") { (Some(first), cursor.name("a nonterminal")?) } else { (None, first) };
    cursor.expect("->")?;
    Ok((name, lhs, cursor))
}

impl<'a> Reader<'a> {
    pub(super) fn rule(&mut self, statement: &'a Statement) -> Parsed<()> {
        let (name, lhs, mut cursor) = head(statement)?;
        let lhs = self.nonterminal(lhs)?;
        let pattern: Vec<PatternNode> = pattern::pattern(self, &mut cursor)?;
        let mut rule: Rule = Rule::new(self.grammar.rules.len() as u32 + 1, statement.span.clone(), lhs);
        rule.name = name.map(|name| self.rule_name(name, &statement.suffix)).transpose()?;
        let mut scratch: IndexSet<String> = IndexSet::new();
        for text in self.parts(&mut cursor, &pattern, &mut rule, &mut scratch)? {
            rule.templates.push(template::template(self, &pattern, &scratch, text)?);
        }
        self.grammar.rules.push(Rule { pattern, scratch: scratch.into_iter().collect(), ..rule });
        Ok(())
    }

    /// The copies that a family makes of a named rule are told apart by their values, or else numbered.
    fn rule_name(&mut self, written: &Token, suffix: &str) -> Parsed<String> {
        let mut name: String = format!("{}{suffix}", written.text);
        if let Some((first, copies)) = self.rule_names.get(&name) {
            if first != written.span.written() {
                return Err(written.error(format!("two rules are named `{name}`")).label(first.clone(), "the other"));
            }
            let mut number: usize = copies + 1;
            while self.rule_names.contains_key(&format!("{name}_{number}")) {
                number += 1;
            }
            self.rule_names.insert(name.clone(), (first.clone(), number));
            name = format!("{name}_{number}");
        }
        self.rule_names.insert(name.clone(), (written.span.written().clone(), 1));
        Ok(name)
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
                "cost" => rule.cost = self.cost(&mut scope, cursor)?,
                "tie" => {
                    let name: &Token = cursor.name("an operand")?;
                    let node: usize = scope.operand(name)?;
                    if matches!(pattern[node].symbol, Symbol::Operator(_)) {
                        return Err(name.error(format!("`{}` is an operator, so it has no register to tie", name.text)));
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

    fn cost(&self, scope: &mut Scope<'_, '_>, cursor: &mut Cursor<'_>) -> Parsed<Cost> {
        let definition = cursor
            .peek()
            .filter(|name| name.kind == TokenKind::Name)
            .and_then(|name| self.definitions.get(&*name.text));
        if let Some(&(_, Definition::HostCost(id))) = definition {
            let name: &Token = cursor.name("a host cost")?;
            return Ok(Cost::Host(id, scope.host_arguments(name, &self.grammar.host_costs[id], cursor)?));
        }
        let start: Span = cursor.span();
        let cost: i128 = scope.constant(cursor)?;
        let span: Span = start.to(&cursor.previous().span);
        match u32::try_from(cost) {
            Ok(cost @ ..=limits::COST) => Ok(Cost::Fixed(cost)),
            _ if cost < 0 => Err(Diagnostic::error("a cost cannot be negative").at(span)),
            _ => Err(limits::exceeded("a rule's cost", limits::COST as usize, &span)),
        }
    }
}

/// A constraint runs up to the next part. A word next to `=` or `:` is a name in it, whatever it is.
fn constraint(keyword: &Token, cursor: &mut Cursor<'_>) -> Clause {
    let mut tokens: Vec<Token> = Vec::new();
    while let Some(next) = cursor.peek() {
        let bound: bool = ["=", ":"].iter().any(|sign| cursor.previous().is(sign) || cursor.sees(1, sign));
        if (starts_part(next) || sees_delay(cursor)) && !bound {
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
        let operands = pattern.iter().filter_map(|node| node.name.as_deref());
        if operands.chain(["out"]).any(|taken| name.is(taken)) || !names.insert(name.text.to_string()) {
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
