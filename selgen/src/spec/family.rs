//! Expands families: `for (OP, name) in (ADD, addl) (AND, andl)`.
//!
//! The size of the result is counted first, so that a family that multiplies past a limit is refused
//! before anything is built. Only what the values add is counted on the way.

use super::cursor::{Cursor, Parsed};
use super::member::Member;
use super::size::Size;
use super::statement::Statement;
use super::token::{Token, TokenKind};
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

/// Fails only at a limit. Other faults go to `errors`.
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
fn members(statements: &[Statement], errors: &mut Vec<Diagnostic>) -> Parsed<Vec<Vec<Statement>>> {
    let mut total: Size = Size::default();
    let mut families: Vec<Option<Item<'_>>> = Vec::new();
    for statement in statements {
        let item: Option<Item<'_>> = parse(statement, errors);
        total.add(item.as_ref().map_or(Size::default(), Item::size), &statement.tokens[0].span)?;
        families.extend(statement.declares("for").then_some(item));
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

fn parse<'a>(statement: &'a Statement, errors: &mut Vec<Diagnostic>) -> Option<Item<'a>> {
    if !statement.declares("for") {
        return Some(Item::Plain(statement));
    }
    if statement.broken {
        return None;
    }
    let (variables, rows): (Variables<'a>, Vec<Row<'a>>) =
        heading(statement).map_err(|error| errors.push(error)).ok()?;
    let body: Vec<Item<'a>> = statement.body.iter().filter_map(|inner| parse(inner, errors)).collect();
    // An empty body would count as nothing, however many rows repeat it.
    (!body.is_empty()).then_some(Item::Family { variables, rows, body })
}

fn heading(statement: &Statement) -> Parsed<(Variables<'_>, Vec<Row<'_>>)> {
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
    match cursor.peek() {
        Some(sign) if sign.is("-") => cursor.integer("a number").map(|_| &tokens[..2]),
        Some(token) if token.kind != TokenKind::Punctuation => Ok(&tokens[..usize::from(cursor.take().is_some())]),
        _ => Err(cursor.expected("a value")),
    }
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
    Some(&tokens[..tokens.len() - cursor.rest().len()])
        .filter(|value| !value.is_empty())
        .ok_or_else(|| cursor.expected("a value"))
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
