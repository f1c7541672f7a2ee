//! Reads the trees after `=>`. Their arities are checked once all rules are known.

use super::{Part, Reader, ends_alternative, expect, expected};
use crate::limits;
use crate::rules::{Node, Template, Value};
use selgen::grammar::limits::exceeded;
use selgen::grammar::{AttributeId, Enumeration, Operator};
use selgen::spec::{Cursor, Parsed, Token, TokenKind};
use selgen::{Diagnostic, OpId, Span};

/// The parts of an alternative, as its trees see them.
struct Scope<'s, 'a> {
    parts: &'s [Part<'a>],
    /// The places of those that have been used.
    used: Vec<usize>,
    nodes: usize,
}

impl Scope<'_, '_> {
    /// The part with this label, or else the only one that is this rule or token and has no label.
    fn find(&mut self, name: &Token) -> Parsed<Option<usize>> {
        let is_name = |token: Option<&Token>| token.is_some_and(|token| token.text == name.text);
        let mut bare =
            (0..self.parts.len()).filter(|&at| self.parts[at].label.is_none() && is_name(self.parts[at].name));
        let place: usize = match (self.parts.iter().position(|part| is_name(part.label)), bare.next(), bare.next()) {
            (Some(place), ..) | (_, Some(place), None) => place,
            (_, None, _) => return Ok(None),
            _ => {
                let error: Diagnostic = name.error(format!("two parts of this alternative are `{}`", name.text));
                return Err(error.help(format!("give them names, as in `a:{}`", name.text)));
            }
        };
        Ok(Some(self.used.iter().position(|&used| used == place).unwrap_or_else(|| {
            self.used.push(place);
            self.used.len() - 1
        })))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| Some(&*part.label.or(part.name)?.text))
    }
}

const SCOPE: &str = "a name holds only in its own alternative, not around or inside a group: name the whole group";

impl<'a> Reader<'a> {
    /// `()`, or trees with commas between them. Also gives the places of the parts that they use.
    pub(super) fn trees(&mut self, cursor: &mut Cursor<'a>, parts: &[Part<'a>]) -> Parsed<(Vec<Template>, Vec<usize>)> {
        let mut scope: Scope<'_, 'a> = Scope { parts, used: Vec::new(), nodes: 0 };
        let trees: Vec<Template> =
            if cursor.eat("(") { expect(cursor, ")").map(|()| Vec::new())? } else { self.list(cursor, &mut scope, 0)? };
        if !ends_alternative(cursor) {
            return Err(expected(cursor, "the end of the alternative").help("operands go in parentheses: `ADD(a, b)`"));
        }
        Ok((trees, scope.used))
    }

    fn list(&mut self, cursor: &mut Cursor<'a>, scope: &mut Scope<'_, 'a>, depth: usize) -> Parsed<Vec<Template>> {
        let mut trees: Vec<Template> = vec![self.tree(cursor, scope, depth)?];
        while cursor.eat(",") {
            trees.push(self.tree(cursor, scope, depth)?);
        }
        Ok(trees)
    }

    fn tree(&mut self, cursor: &mut Cursor<'a>, scope: &mut Scope<'_, 'a>, depth: usize) -> Parsed<Template> {
        scope.nodes += 1;
        if depth == limits::DEPTH {
            return Err(exceeded("the depth of a tree in a syntax rule", limits::DEPTH, &cursor.span()));
        } else if scope.nodes > limits::PARTS {
            return Err(exceeded("the nodes of an alternative's trees", limits::PARTS, &cursor.span()));
        }
        let name: &Token = cursor.symbol("an operator or a part")?;
        let is_bare: bool = name.kind == TokenKind::Name && !cursor.sees(0, "(") && !cursor.sees(0, "[");
        if is_bare && let Some(part) = scope.find(name)? {
            return Ok(Template::Part(part, name.span.clone()));
        }
        let Some(&op) = self.operators.get(&*name.text) else {
            let operators = self.grammar.operators.iter().map(|operator| operator.name.as_str());
            return Err(match is_bare {
                true => (name.error(format!("`{}` is no part of this alternative, and no operator", name.text)))
                    .suggest(&name.text, scope.names().chain(operators))
                    .help(SCOPE),
                false => name.error(format!("unknown operator `{}`", name.text)).suggest(&name.text, operators),
            });
        };
        let mut node: Node = self.values(cursor, scope, op, &name.span)?;
        if cursor.eat("(") && !cursor.eat(")") {
            node.children = self.list(cursor, scope, depth + 1)?;
            expect(cursor, ")")?;
        }
        Ok(Template::Node(Box::new(node)))
    }

    /// `[PAYLOAD, attribute=VALUE, …]`, if that follows an operator.
    fn values(&self, cursor: &mut Cursor<'a>, scope: &mut Scope<'_, 'a>, op: OpId, span: &Span) -> Parsed<Node> {
        let operator: &Operator = &self.grammar.operators[op];
        let name_of = |id: &AttributeId| self.grammar.attributes[*id].name.as_str();
        let (mut payload, mut attributes): (Value, Vec<(AttributeId, Value)>) = (Value::Absent, Vec::new());
        if cursor.eat("[") {
            let mut has_more: bool = true;
            if !cursor.sees(1, "=") {
                payload = value(cursor, scope, None)?;
                has_more = cursor.eat(",");
            }
            while has_more {
                let name: &Token = cursor.name("an attribute")?;
                let Some(&id) = operator.attributes.iter().find(|id| name.is(name_of(id))) else {
                    let error: Diagnostic = name.error(format!("`{}` has no attribute `{}`", operator.name, name.text));
                    return Err(error.suggest(&name.text, operator.attributes.iter().map(name_of)));
                };
                if attributes.iter().any(|(given, _)| *given == id) {
                    return Err(name.error(format!("`{}` is given twice", name.text)));
                }
                expect(cursor, "=")?;
                let variants = self.grammar.attributes[id].enumeration.map(|id| &self.grammar.enums[id]);
                attributes.push(match (value(cursor, scope, variants)?, variants) {
                    (Value::Symbol(_), None) => return Err(name.error(format!("`{}` takes an integer", name.text))),
                    (value, _) => (id, value),
                });
                has_more = cursor.eat(",");
            }
            expect(cursor, "]")?;
        }
        if let Some(id) = operator.attributes.iter().find(|&id| attributes.iter().all(|(given, _)| given != id)) {
            let error = Diagnostic::error(format!("`{}` needs its attribute `{}`", operator.name, name_of(id)));
            return Err(error.at(span.clone()).help(format!("write `{}[{}=…]`", span.text(), name_of(id))));
        }
        Ok(Node { op, span: span.clone(), payload, attributes, children: Vec::new() })
    }
}

/// A part, or else a variant if there are `variants`, and a number or a symbol in double quotes if there are none.
fn value(cursor: &mut Cursor<'_>, scope: &mut Scope<'_, '_>, variants: Option<&Enumeration>) -> Parsed<Value> {
    if let Some(name) = cursor.take_kind(TokenKind::Name) {
        let unknown: Diagnostic = name.error(format!("`{}` is no part of this alternative", name.text));
        return match (scope.find(name)?, variants) {
            (Some(part), _) => Ok(Value::Part(part, name.span.clone())),
            (None, Some(known)) => {
                known.number(&name.text).map(|number| Value::Integer(number as i64)).ok_or_else(|| {
                    let error = name.error(format!("`{}` is no part, and no variant of `{}`", name.text, known.name));
                    error.suggest(&name.text, &known.variants)
                })
            }
            _ => {
                Err(unknown.suggest(&name.text, scope.names()).help("a fixed symbol goes in double quotes").help(SCOPE))
            }
        };
    }
    if let Some(known) = variants {
        return Err(expected(cursor, &format!("a part or a variant of `{}`", known.name)));
    }
    if let Some(symbol) = cursor.take_kind(TokenKind::String) {
        return Ok(Value::Symbol(symbol.text.to_string()));
    }
    let number: i128 = cursor.integer("a part, an integer or a symbol in double quotes")?;
    let too_large = |_| cursor.previous().error("this number does not fit a signed 64-bit integer");
    i64::try_from(number).map(Value::Integer).map_err(too_large)
}
