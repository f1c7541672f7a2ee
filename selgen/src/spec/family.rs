//! Expands families: `for (OP, name) in (ADD, addl) (AND, andl)`.
//!
//! A variable is replaced where it stands alone, where `{variable}` is pasted to a name, and inside
//! the holes of templates. The size of the result is counted first, so that a family that multiplies
//! past a limit is refused before anything is built.

use super::cursor::{Cursor, Parsed};
use super::statement::Statement;
use super::token::{Token, TokenKind, is_name};
use crate::limits;
use selgen_source::Diagnostic;

enum Item<'a> {
    Plain(&'a Statement),
    Family { keyword: &'a Token, variables: Vec<&'a Token>, rows: Vec<Vec<&'a [Token]>>, body: Vec<Item<'a>> },
}

/// The variables in force with their values, innermost last.
type Bindings<'a> = Vec<(&'a str, Vec<Token>)>;

/// Fails only at a limit. Other faults go to `errors`.
pub fn expand(statements: Vec<Statement>, errors: &mut Vec<Diagnostic>) -> Parsed<Vec<Statement>> {
    let items: Vec<Item<'_>> = parse(&statements, errors);
    let (mut rules, mut tokens): (usize, usize) = (0, 0);
    for item in &items {
        rules = rules.saturating_add(item.count(&|statement| usize::from(statement.is_rule())));
        tokens = tokens.saturating_add(item.count(&|statement| statement.tokens.len()));
        let first: &Token = match item {
            Item::Plain(statement) => &statement.tokens[0],
            Item::Family { keyword, .. } => keyword,
        };
        if rules > limits::RULES {
            return Err(limits::exceeded("rules after expansion", limits::RULES, &first.span));
        }
        if tokens > limits::TOKENS {
            return Err(limits::exceeded("tokens after expansion", limits::TOKENS, &first.span));
        }
    }
    let mut expanded: Vec<Statement> = Vec::new();
    emit(&items, &mut Vec::new(), &mut expanded)?;
    Ok(expanded)
}

impl Item<'_> {
    fn count(&self, size: &impl Fn(&Statement) -> usize) -> usize {
        match self {
            Item::Plain(statement) => size(statement),
            Item::Family { rows, body, .. } => {
                body.iter().map(|item| item.count(size)).fold(0, usize::saturating_add).saturating_mul(rows.len())
            }
        }
    }
}

fn parse<'a>(statements: &'a [Statement], errors: &mut Vec<Diagnostic>) -> Vec<Item<'a>> {
    let mut items: Vec<Item<'a>> = Vec::new();
    for statement in statements {
        if !statement.declares("for") {
            items.push(Item::Plain(statement));
        } else if !statement.broken {
            match family(statement, errors) {
                // Such a body would only count as nothing, however many rows repeat it.
                Ok(Item::Family { body, .. }) if body.is_empty() => {}
                Ok(item) => items.push(item),
                Err(error) => errors.push(error),
            }
        }
    }
    items
}

fn family<'a>(statement: &'a Statement, errors: &mut Vec<Diagnostic>) -> Parsed<Item<'a>> {
    let mut cursor: Cursor<'a> = statement.cursor();
    let tuples: bool = cursor.eat("(");
    let variable = |cursor: &mut Cursor<'a>| cursor.name("a variable");
    let variables: Vec<&Token> = if tuples { cursor.list(")", variable)? } else { vec![variable(&mut cursor)?] };
    for (index, variable) in variables.iter().enumerate() {
        if variables[..index].iter().any(|earlier| earlier.text == variable.text) {
            return Err(variable.error(format!("the family has two variables `{}`", variable.text)));
        }
    }
    cursor.expect("in")?;
    let mut rows: Vec<Vec<&[Token]>> = Vec::new();
    while !cursor.at_end() || rows.is_empty() {
        let start = cursor.span();
        let row: Vec<&[Token]> = if tuples {
            cursor.expect("(")?;
            cursor.list(")", tuple_value)?
        } else {
            vec![single_value(&mut cursor)?]
        };
        if row.len() != variables.len() {
            let message: String =
                format!("the family has {} variables, but this row has {} values", variables.len(), row.len());
            return Err(Diagnostic::error(message).at(start.to(&cursor.previous().span)));
        }
        rows.push(row);
        cursor.eat(",");
    }
    if statement.body.is_empty() {
        return Err(statement.tokens[0].error("this family has no body").help("indent the rules that it repeats"));
    }
    Ok(Item::Family { keyword: &statement.tokens[0], variables, rows, body: parse(&statement.body, errors) })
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

fn emit<'a>(items: &[Item<'a>], bindings: &mut Bindings<'a>, out: &mut Vec<Statement>) -> Parsed<()> {
    for item in items {
        match item {
            Item::Plain(statement) => {
                out.push(statement.with_tokens(substitute(&statement.tokens, bindings)?, suffix(statement, bindings)));
            }
            Item::Family { variables, rows, body, .. } => {
                let outer: usize = bindings.len();
                for row in rows {
                    let values: Vec<Vec<Token>> =
                        row.iter().map(|value| substitute(value, bindings)).collect::<Parsed<_>>()?;
                    bindings.extend(variables.iter().map(|variable| &*variable.text).zip(values));
                    emit(body, bindings, out)?;
                    bindings.truncate(outer);
                }
            }
        }
    }
    Ok(())
}

/// For a rule whose name holds no variable, all the values that are names or numbers.
fn suffix(statement: &Statement, bindings: &Bindings<'_>) -> String {
    let named: bool = statement.tokens.get(1).is_some_and(|token| token.is(":"));
    if !named || lookup(bindings, &statement.tokens[0].text).is_some() {
        return String::new();
    }
    let parts = bindings.iter().map(|(_, value)| format!("_{}", text_of(value)));
    parts.filter(|part| is_name(part)).collect()
}

fn lookup<'b>(bindings: &'b Bindings<'_>, name: &str) -> Option<&'b [Token]> {
    bindings.iter().rev().find(|(variable, _)| *variable == name).map(|(_, value)| &value[..])
}

fn text_of(value: &[Token]) -> String {
    value.iter().map(|token| &*token.text).collect()
}

fn touches(first: &Token, second: &Token) -> bool {
    first.span.range().end == second.span.range().start
}

/// The most that substitution may add to a statement, in tokens and bytes of text together.
const GROWTH: usize = 10_000;

fn substitute(tokens: &[Token], bindings: &Bindings<'_>) -> Parsed<Vec<Token>> {
    let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
    let mut grown: usize = 0;
    let mut at: usize = 0;
    while let Some(token) = tokens.get(at) {
        let before: usize = out.len();
        let mut taken: usize = 1;
        if let Some((count, text)) = paste(&tokens[at..], bindings) {
            out.push(Token {
                kind: TokenKind::Name,
                text: text.into(),
                span: token.span.to(&tokens[at + count - 1].span),
            });
            taken = count;
        } else if let Some(value) = lookup(bindings, &token.text).filter(|_| token.kind == TokenKind::Name) {
            out.extend_from_slice(value);
        } else if token.kind == TokenKind::String && !bindings.is_empty() && token.text.contains('{') {
            out.push(Token { text: substitute_holes(&token.text, bindings).into(), ..token.clone() });
        } else {
            out.push(token.clone());
        }
        grown += out[before..].iter().map(|new| new.text.len() + 1).sum::<usize>().saturating_sub(token.text.len() + 1);
        if grown > GROWTH {
            return Err(limits::exceeded("bytes that a family adds to one statement", GROWTH, &token.span));
        }
        at += taken;
    }
    Ok(out)
}

/// The name made by words and `{variable}`s that touch, such as `LOAD{T}`, and how many tokens make it.
fn paste(tokens: &[Token], bindings: &Bindings<'_>) -> Option<(usize, String)> {
    let (mut count, mut parts, mut text): (usize, usize, String) = (0, 0, String::new());
    while !bindings.is_empty()
        && (count == 0 || tokens.get(count).is_some_and(|next| touches(&tokens[count - 1], next)))
    {
        match &tokens[count..] {
            [open, name, close, ..] if open.is("{") && close.is("}") => {
                let Some(value) = lookup(bindings, &name.text) else { break };
                text += &text_of(value);
                count += 3;
            }
            [word, ..] if matches!(word.kind, TokenKind::Name | TokenKind::Integer) && !word.is("in") => {
                text += &word.text;
                count += 1;
            }
            _ => break,
        }
        parts += 1;
    }
    (parts > 1 && count > parts).then_some((count, text))
}

/// `{variable}` becomes the value's text. In any other hole, the value takes the variable's place.
fn substitute_holes(template: &str, bindings: &Bindings<'_>) -> String {
    let mut out: String = String::with_capacity(template.len());
    let mut rest: &str = template;
    while let Some((text, inside)) = rest.split_once('{') {
        out += text;
        if let Some(after) = inside.strip_prefix('{') {
            out += "{{";
            rest = after;
            continue;
        }
        let Some((hole, after)) = inside.split_once('}') else { return format!("{out}{{{inside}") };
        if let Some(value) = lookup(bindings, hole.trim()) {
            out += &text_of(value);
        } else {
            out.push('{');
            for piece in hole.split_inclusive(|c: char| c != '_' && !c.is_alphanumeric()) {
                let word: &str = piece.trim_end_matches(|c: char| c != '_' && !c.is_alphanumeric());
                out += &match lookup(bindings, word) {
                    Some(value @ [_]) => text_of(value),
                    Some(value) => format!("({})", text_of(value)),
                    None => word.to_owned(),
                };
                out += &piece[word.len()..];
            }
            out.push('}');
        }
        rest = after;
    }
    out + rest
}
