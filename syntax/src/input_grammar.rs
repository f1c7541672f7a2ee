//! The trees that a syntax can build, as an input grammar for `check`.
//!
//! Each syntax rule becomes a nonterminal for the trees that it gives, and each of its templates a rule. The grammar has
//! every tree of the syntax, and may have more: it knows nothing of ordered choice, of look-aheads or of the order in
//! which a rule gives several trees, and of a token's numbers only their sign and their length.

use crate::Syntax;
use crate::lexer::{Reading, Terminal, parts, whole_matcher};
use crate::parser::Parser;
use crate::rules::{Alternative, Count, Node, Template, Value};
use regex_syntax::hir::{Class, Hir, HirKind};
use rustc_hash::FxHashMap;
use selgen::grammar::{AttributeId, Grammar, Operator};
use selgen::spec::{Files, read};
use selgen::{Diagnostic, Diagnostics, OpId, Source};
use std::collections::BTreeMap;

impl Syntax {
    /// A grammar of all trees that the syntax can build.
    pub fn input_grammar(&self) -> Result<Grammar, Diagnostics> {
        let (grammar, rules) = (&**self.spec.grammar(), &self.parser.rules);
        // No operator's name starts like those of the nonterminals and operands.
        let underscores = grammar.operators.iter().map(|op| op.name.len() - op.name.trim_start_matches('_').len());
        let prefix: String = "_".repeat(underscores.max().unwrap_or(0) + 1);
        let (text, lists, nonterminals) = Default::default();
        let mut writer: Writer<'_> =
            Writer { grammar, parser: &self.parser, prefix, text, lists, nonterminals, fresh: 0 };
        if rules.counts[rules.start].1 == 0 {
            let error: Diagnostic = Diagnostic::error("the syntax builds no trees, so there is nothing to prove");
            return Err(error.at(rules.heads[rules.start].span.clone()).into());
        }
        writer.text = format!("start {}rule{}\n", writer.prefix, rules.start);
        let is_reached: Vec<bool> = rules.cfg.reachable(vec![rules.start]);
        for (production, alternative) in rules.cfg.productions.iter().zip(&rules.alternatives) {
            for template in alternative.trees.iter().filter(|_| is_reached[production.lhs]) {
                writer.rule(&format!("{}rule{}", writer.prefix, production.lhs), alternative, template);
            }
        }
        writer.declarations()?;
        read(&Source::new("<syntax>", writer.text), &mut Files)
    }
}

struct Writer<'a> {
    grammar: &'a Grammar,
    parser: &'a Parser,
    prefix: String,
    text: String,
    /// The operators that are used, each with whether some template gives its list a member.
    lists: BTreeMap<OpId, bool>,
    /// Those of the templates that have one to themselves.
    nonterminals: FxHashMap<*const Template, String>,
    fresh: usize,
}

/// What a rule's guard says, and the parts that its pattern has named.
#[derive(Default)]
struct Draft {
    guards: Vec<String>,
    parts: Vec<usize>,
}

impl Writer<'_> {
    fn name(&mut self) -> String {
        self.fresh += 1;
        format!("{}n{}", self.prefix, self.fresh)
    }

    fn count(&self, alternative: &Alternative, template: &Template) -> Count {
        self.parser.rules.count(alternative, std::slice::from_ref(template))
    }

    /// Writes that `lhs` derives each tree of `template`.
    fn rule(&mut self, lhs: &str, alternative: &Alternative, template: &Template) {
        if self.count(alternative, template).1 > 0 {
            let mut draft: Draft = Draft::default();
            let pattern: String = self.pattern(alternative, template, &mut draft);
            let when: &str = if draft.guards.is_empty() { "" } else { " when " };
            self.text += &format!("{lhs} -> {pattern}{when}{}\n", draft.guards.join(" and "));
        }
    }

    fn nonterminal(&mut self, alternative: &Alternative, template: &Template) -> String {
        if !self.nonterminals.contains_key(&(template as *const Template)) {
            let name: String = self.name();
            self.rule(&name, alternative, template);
            self.nonterminals.insert(template, name);
        }
        self.nonterminals[&(template as *const Template)].clone()
    }

    fn pattern(&mut self, alternative: &Alternative, template: &Template, draft: &mut Draft) -> String {
        let node: &Node = match template {
            Template::Node(node) => node,
            // A part that is used twice gives equal subtrees, as a repeated name does.
            Template::Part(part, _) if draft.parts.contains(part) => return format!("{}part{part}", self.prefix),
            Template::Part(part, _) => {
                draft.parts.push(*part);
                let rule: usize = alternative.part(*part).rule().expect("only rules give trees");
                return format!("{0}part{part}:{0}rule{rule}", self.prefix);
            }
        };
        let (name, operator): (String, &Operator) = (self.name(), &self.grammar.operators[node.op]);
        self.lists.entry(node.op).or_default();
        draft.guards.push(self.guard(alternative, &name, &node.payload, None));
        for (id, value) in &node.attributes {
            let attribute: String = format!("{name}.{}", self.grammar.attributes[*id].name);
            draft.guards.push(self.guard(alternative, &attribute, value, Some(*id)));
        }
        // The templates that can give each operand.
        let mut sources: Vec<Vec<&Template>> = vec![Vec::new(); operator.arity];
        let (list, mut before): (String, Count) = (format!("{}list{}", self.prefix, node.op.index()), Count(0, 0));
        for child in &node.children {
            let after: Count = before.plus(self.count(alternative, child));
            sources.iter_mut().take(after.1).skip(before.0).for_each(|source| source.push(child));
            if after.1 > operator.arity {
                let member: String = self.nonterminal(alternative, child);
                self.text += &format!("{list} -> {member}\n");
                self.lists.insert(node.op, true);
            }
            before = after;
        }
        let mut operands: Vec<String> = Vec::new();
        for source in sources {
            // A pattern can have only one list.
            let has_list =
                |child: &Template| matches!(child, Template::Node(node) if self.grammar.operators[node.op].is_variadic);
            operands.push(match source[..] {
                [only] if self.count(alternative, only) == Count(1, 1) && !has_list(only) => {
                    self.pattern(alternative, only, draft)
                }
                _ => {
                    let union: String = self.name();
                    for child in source {
                        let member: String = self.nonterminal(alternative, child);
                        self.text += &format!("{union} -> {member}\n");
                    }
                    union
                }
            });
        }
        operands.extend(operator.is_variadic.then(|| list + ".."));
        let operands: String = if operands.is_empty() { String::new() } else { format!("({})", operands.join(", ")) };
        format!("{name}:'{}'{operands}", operator.name)
    }

    /// What is known of the payload or the attribute `name`.
    fn guard(&self, alternative: &Alternative, name: &str, value: &Value, attribute: Option<AttributeId>) -> String {
        let (lexer, grammar) = (&self.parser.lexer, self.grammar);
        let variants =
            attribute.and_then(|id| grammar.attributes[id].enumeration).map(|id| &grammar.enums[id].variants);
        let integers = |low: i64, high: i64| match attribute {
            Some(_) => format!("{name} in {low}..={high}"),
            None => format!("(integer({name}) and {name} in {low}..={high})"),
        };
        let mut cases: Vec<String> = match (value, variants) {
            (Value::Absent, _) => vec![format!("not integer({name}) and not symbol({name})")],
            (Value::Symbol(_), _) => vec![format!("symbol({name})")],
            (Value::Integer(number), Some(variants)) => vec![format!("{name} == {}", variants[*number as usize])],
            (Value::Integer(number), None) => vec![integers(*number, *number)],
            (Value::Part(part, _), _) => {
                let tokens: Vec<usize> = self.parser.rules.terminals(alternative.part(*part)).unwrap_or_default();
                let case = |&token: &usize| match range(&lexer.terminals[token]) {
                    Some((low, high)) => integers(low, high),
                    None => format!("symbol({name})"),
                };
                match variants {
                    Some(variants) => (tokens.iter().flat_map(|&token| spelt(&lexer.terminals[token], variants)))
                        .map(|variant| format!("{name} == {variant}"))
                        .collect(),
                    None => tokens.iter().map(case).collect(),
                }
            }
        };
        cases.sort();
        cases.dedup();
        if cases.is_empty() { "false".to_owned() } else { format!("({})", cases.join(" or ")) }
    }

    fn declarations(&mut self) -> Result<(), Diagnostic> {
        for known in self.grammar.enums.iter() {
            self.text += &format!("enum {} = {}\n", known.name, known.variants.join(" "));
        }
        for (&op, &has_member) in &self.lists {
            let operator: &Operator = &self.grammar.operators[op];
            if operator.is_variadic && !has_member {
                let cause: String =
                    format!("the proof needs a syntax rule that gives the list of `{}` a member", operator.name);
                return Err(Diagnostic::error(cause).at(operator.span.clone()));
            }
            let attributes = operator.attributes.iter().map(|&id| &self.grammar.attributes[id]).map(|attribute| {
                format!(
                    "{}: {}",
                    attribute.name,
                    attribute.enumeration.map_or("int", |id| &self.grammar.enums[id].name)
                )
            });
            let (attributes, list) =
                (attributes.collect::<Vec<String>>(), if operator.is_variadic { ".." } else { "" });
            self.text += &format!("op '{}'/{}{list} [{}]\n", operator.name, operator.arity, attributes.join(", "));
        }
        Ok(())
    }
}

/// Bounds on the payloads of a token, unless they are symbols.
fn range(terminal: &Terminal) -> Option<(i64, i64)> {
    let pattern: &Hir = terminal.payload_pattern();
    let can_hold = |sign: u8| {
        parts(pattern).any(|part| match part.kind() {
            HirKind::Literal(text) => text.0.contains(&sign),
            HirKind::Class(Class::Unicode(class)) => {
                class.iter().any(|run| (run.start()..=run.end()).contains(&sign.into()))
            }
            HirKind::Class(Class::Bytes(class)) => class.iter().any(|run| (run.start()..=run.end()).contains(&sign)),
            _ => false,
        })
    };
    let radix: i64 = match terminal.reading? {
        Reading::Symbol => return None,
        Reading::Single => return Some((0, u32::MAX.into())),
        Reading::Double => return Some((i64::MIN, i64::MAX)),
        Reading::Integer if !can_hold(b'x') && !can_hold(b'X') => 10,
        _ => 16,
    };
    let bound = pattern.properties().maximum_len().and_then(|length| radix.checked_pow(length.try_into().ok()?));
    Some((
        if can_hold(b'-') { bound.map_or(i64::MIN, |bound| 1 - bound) } else { 0 },
        bound.map_or(i64::MAX, |bound| bound - 1),
    ))
}

/// The variants that a token's symbol may be. Whether another token wins can depend on the text around, so that rules
/// none out.
fn spelt<'a>(terminal: &Terminal, variants: &'a [String]) -> Vec<&'a String> {
    let pattern: &Hir = terminal.payload_pattern();
    match whole_matcher(pattern).filter(|_| pattern.properties().look_set().is_empty()) {
        Some(machine) => {
            variants.iter().filter(|name| machine.is_match(&mut machine.create_cache(), name.as_str())).collect()
        }
        None => variants.iter().collect(),
    }
}
