//! Expands families: `for (OP, name) in (ADD, addl) (AND, andl)`.
//!
//! The size of the result is counted first, so that a family that multiplies past a limit is refused
//! before anything is built. Only what the values add is counted on the way.

use super::cursor::{Cursor, Parsed, braced_name};
use super::member::Member;
use super::size::Size;
use super::statement::Statement;
use crate::grammar::token::{Token, TokenKind};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use selgen_source::{Diagnostic, Span};

pub type Variables<'a> = IndexSet<&'a str, FxBuildHasher>;

pub struct Row<'a> {
    pub span: Span,
    pub values: Vec<&'a [Token]>,
}

enum Item<'a> {
    Plain(&'a Statement),
    Family { variables: Variables<'a>, rows: Vec<Row<'a>>, body: Vec<Item<'a>> },
}

/// Fails at a limit, and where any further error might only be a consequence. Other faults go to `errors`.
pub fn expand(statements: Vec<Statement>, errors: &mut Vec<Diagnostic>) -> Parsed<Vec<Statement>> {
    let mut members = members(&statements, errors)?.into_iter();
    let mut expanded: Vec<Statement> = Vec::new();
    for statement in statements {
        if statement.declares("for") {
            expanded.extend(members.next().unwrap_or_default());
        } else {
            expanded.push(statement);
        }
    }
    Ok(expanded)
}

/// For each of `statements` that is a family, what it expands to.
pub fn members(statements: &[Statement], errors: &mut Vec<Diagnostic>) -> Parsed<Vec<Vec<Statement>>> {
    let mut total: Size = Size::default();
    let mut families: Vec<Option<Item<'_>>> = Vec::new();
    for statement in statements {
        let item: Option<Item<'_>> = parse(statement, errors)?;
        total.add(item.as_ref().map_or(Size::default(), Item::size), &statement.tokens[0].span)?;
        if statement.declares("for") {
            families.push(item);
        }
    }
    let mut member: Member<'_> = Member::new(total);
    let mut members: Vec<Vec<Statement>> = Vec::new();
    for family in &families {
        let mut out: Vec<Statement> = Vec::new();
        emit(family.as_slice(), &mut member, &mut out)?;
        members.push(out);
    }
    Ok(members)
}

impl Item<'_> {
    fn size(&self) -> Size {
        match self {
            Item::Plain(statement) => Size::of(&statement.tokens),
            Item::Family { rows, body, .. } => {
                body.iter().map(Item::size).fold(Size::default(), Size::plus).times(rows.len())
            }
        }
    }
}

fn parse<'a>(statement: &'a Statement, errors: &mut Vec<Diagnostic>) -> Parsed<Option<Item<'a>>> {
    if !statement.declares("for") {
        return Ok(Some(Item::Plain(statement)));
    }
    if statement.broken {
        return Ok(None);
    }
    let (variables, rows): (Variables<'a>, Vec<Row<'a>>) = match heading(statement) {
        Ok(heading) => heading,
        // Each use of what it declares would be blamed too.
        Err(error) if statement.body.is_empty() || holds_declaration(statement) => return Err(error),
        Err(error) => {
            errors.push(error);
            return Ok(None);
        }
    };
    let mut body: Vec<Item<'a>> = Vec::new();
    for inner in &statement.body {
        body.extend(parse(inner, errors)?);
    }
    // An empty body would count as nothing, however many rows repeat it.
    Ok((!body.is_empty()).then_some(Item::Family { variables, rows, body }))
}

fn holds_declaration(family: &Statement) -> bool {
    family.body.iter().any(|inner| if inner.declares("for") { holds_declaration(inner) } else { !inner.is_rule() })
}

pub fn heading(statement: &Statement) -> Parsed<(Variables<'_>, Vec<Row<'_>>)> {
    let mut cursor: Cursor<'_> = statement.cursor();
    let tuples: bool = cursor.eat("(");
    let names: Vec<&Token> =
        if tuples { cursor.list(")", |cursor| cursor.name("a variable"))? } else { vec![cursor.name("a variable")?] };
    let mut variables: Variables<'_> = Variables::default();
    if let Some(twice) = names.iter().find(|name| !variables.insert(&name.text)) {
        return Err(twice.error(format!("the family has two variables `{}`", twice.text)));
    }
    cursor.expect("in")?;
    let mut rows: Vec<Row<'_>> = Vec::new();
    while !cursor.at_end() || rows.is_empty() {
        let start: Span = cursor.span();
        let values: Vec<&[Token]> = if tuples {
            cursor.expect("(")?;
            cursor.list(")", tuple_value)?
        } else {
            vec![single_value(&mut cursor)?]
        };
        let span: Span = start.to(&cursor.previous().span);
        if values.len() != variables.len() {
            let message: String =
                format!("the family has {} variables, but this row has {} values", variables.len(), values.len());
            return Err(Diagnostic::error(message).at(span));
        }
        rows.push(Row { span, values });
        cursor.eat(",");
    }
    if statement.body.is_empty() {
        let error: Diagnostic = statement.tokens[0].error("this family has no body");
        return Err(error.help("indent the rules that it repeats; a tab goes on to the next multiple of 8 columns"));
    }
    Ok((variables, rows))
}

fn single_value<'a>(cursor: &mut Cursor<'a>) -> Parsed<&'a [Token]> {
    let tokens: &[Token] = cursor.rest();
    let pasted: usize = pasted_length(tokens);
    if pasted > 1 {
        *cursor = Cursor::after(&tokens[pasted - 1], &tokens[pasted..]);
        // A value in braces would be a set.
        return Ok(if pasted == 3 { &tokens[1..2] } else { &tokens[..pasted] });
    }
    match cursor.peek() {
        Some(sign) if sign.is("-") && tokens.get(1).is_some_and(|next| next.kind == TokenKind::Real) => {
            *cursor = Cursor::after(&tokens[1], &tokens[2..]);
            Ok(&tokens[..2])
        }
        Some(sign) if sign.is("-") => cursor.integer("a number").map(|_| &tokens[..2]),
        Some(token) if token.kind != TokenKind::Punctuation => {
            cursor.take();
            Ok(&tokens[..1])
        }
        _ => Err(cursor.expected("a value")),
    }
}

/// How many of `tokens` are words and `{variable}`s that touch.
fn pasted_length(tokens: &[Token]) -> usize {
    let mut length: usize = 0;
    while let Some(next) = tokens.get(length)
        && (length == 0 || tokens[length - 1].span.range().end == next.span.range().start)
    {
        length += match next.kind {
            TokenKind::Name | TokenKind::Integer => 1,
            _ if braced_name(&tokens[length..]).is_some() => 3,
            _ => break,
        };
    }
    length
}

/// Any tokens up to the next `,` or `)` outside brackets, so that a value can be a range or a pattern.
fn tuple_value<'a>(cursor: &mut Cursor<'a>) -> Parsed<&'a [Token]> {
    let tokens: &[Token] = cursor.rest();
    let mut depth: usize = 0;
    while let Some(token) = cursor.peek().filter(|token| depth > 0 || !(token.is(",") || token.is(")"))) {
        depth = (depth + usize::from(token.is("(") || token.is("{")))
            .saturating_sub(usize::from(token.is(")") || token.is("}")));
        cursor.take();
    }
    let value: &[Token] = &tokens[..tokens.len() - cursor.rest().len()];
    if value.is_empty() { Err(cursor.expected("a value")) } else { Ok(value) }
}

fn emit<'a>(items: &'a [Item<'a>], member: &mut Member<'a>, out: &mut Vec<Statement>) -> Parsed<()> {
    for item in items {
        match item {
            Item::Plain(statement) => out.push(member.copy(statement)?),
            Item::Family { variables, rows, body } => {
                for row in rows {
                    member.enter(variables, row)?;
                    emit(body, member, out)?;
                    member.leave();
                }
            }
        }
    }
    Ok(())
}
