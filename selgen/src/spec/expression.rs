//! Reads guards and integer expressions, and resolves their names.
//!
//! From loosest to tightest: `or`, `and`, `not`, comparisons and `in`, `|`, `^`, `&`, shifts, `+ -`,
//! `* / %`, and `- ~`. One grammar reads both truths and integers, since a `(` may open either.

use super::cursor::{Cursor, Parsed};
use super::term::{
    FUNCTIONS, Term, as_number, as_truth, built_in, comparison, error_since, fold, node_of, real_comparison, too_wide,
};
use super::{Definition, Reader};
use crate::grammar::token::{Token, TokenKind};
use crate::grammar::{
    Binary, Enumeration, Expr, Guard, HostFunction, Intervals, PatternNode, Real, Slot, Symbol, Unary, limits,
};
use selgen_operators::Operator;
use selgen_source::{Diagnostic, Span};

const LEVELS: [&[Binary]; 6] = [
    &[Binary::Or],
    &[Binary::Xor],
    &[Binary::And],
    &[Binary::ShiftLeft, Binary::ShiftRight],
    &[Binary::Add, Binary::Subtract],
    &[Binary::Multiply, Binary::Divide, Binary::Remainder],
];

const MISPLACED_REAL: &str = "a float can only be compared with a payload, as in `c == 0.5` or `c in 0.0..=1.0`";

/// What names mean in one guard, cost or hole.
pub struct Scope<'r, 'a> {
    reader: &'r Reader<'a>,
    pattern: &'r [PatternNode],
    /// The arguments of the named guard being read, which hide the pattern's names.
    arguments: Option<Vec<(&'r str, Expr)>>,
    /// The enum that is being compared.
    enumeration: Option<&'r Enumeration>,
    /// The arguments are only stand-ins, so what depends on their values cannot be judged yet.
    checking: bool,
    /// A list may be named, as it may alone in a hole.
    pub allows_lists: bool,
    depth: usize,
    terms: usize,
}

impl<'r, 'a> Scope<'r, 'a> {
    pub(super) fn new(reader: &'r Reader<'a>, pattern: &'r [PatternNode]) -> Self {
        Scope {
            reader,
            pattern,
            arguments: None,
            enumeration: None,
            checking: false,
            allows_lists: false,
            depth: 0,
            terms: 0,
        }
    }

    pub fn guard(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Guard> {
        self.truth(cursor, |scope, cursor| scope.junction(cursor, "or"))
    }

    pub fn expression(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Expr> {
        self.number(cursor, 0)
    }

    pub fn constant(&mut self, cursor: &mut Cursor<'_>) -> Parsed<i128> {
        let start: Span = cursor.span();
        match self.expression(cursor)? {
            Expr::Integer(value) => Ok(value),
            _ if self.checking => Ok(1),
            _ => Err(error_since(&start, cursor, "this must be a constant")),
        }
    }

    /// Takes a float literal or constant, with its sign, if one comes next.
    pub fn real(&self, cursor: &mut Cursor<'_>) -> Option<Real> {
        let mut ahead: Cursor<'_> = *cursor;
        let (is_negative, word): (bool, &Token) = (ahead.eat("-"), ahead.take()?);
        let real: Real = match (word.kind, self.reader.definitions.get(&*word.text)) {
            (TokenKind::Real, _) => Real::scan(&word.text)?.1?,
            (TokenKind::Name, Some(&(_, Definition::Real(real)))) if self.local(word) == Ok(None) => real,
            _ => return None,
        };
        *cursor = ahead;
        Some(if is_negative { real.negated() } else { real })
    }

    /// Reads what follows `value in`, and gives that guard.
    pub fn membership(&mut self, value: Expr, cursor: &mut Cursor<'_>) -> Parsed<Guard> {
        if let Expr::Value(_, Slot::Attribute(id)) = value {
            self.enumeration = self.reader.grammar.enumeration(id);
        }
        let set: Intervals = self.set(&value, cursor)?;
        Ok(Guard::In(value, set))
    }

    /// Reads a named guard's body with stand-ins for its parameters.
    pub fn check_definition(&mut self, parameters: &[&'r Token], cursor: &mut Cursor<'_>) -> Parsed<()> {
        let stand_ins = (0..).map(|node| Expr::Value(node, Slot::Payload));
        self.arguments = Some(parameters.iter().map(|name| &*name.text).zip(stand_ins).collect());
        self.checking = true;
        self.guard(cursor).map(drop)
    }

    /// The node that `name` means: a named operand, or the only unnamed one with that symbol.
    pub fn operand(&self, name: &Token) -> Parsed<usize> {
        self.find_operand(name)?.ok_or_else(|| self.unknown(name))
    }

    fn find_operand(&self, name: &Token) -> Parsed<Option<usize>> {
        let grammar = &self.reader.grammar;
        let named: Option<usize> = self.pattern.iter().position(|node| node.name.as_deref() == Some(&name.text));
        let by_symbol = |&at: &usize| {
            let node: &PatternNode = &self.pattern[at];
            node.name.is_none() && !node.copy && grammar.symbol_name(node.symbol) == &*name.text
        };
        match (named, &(0..self.pattern.len()).filter(by_symbol).collect::<Vec<usize>>()[..]) {
            (Some(node), _) | (None, &[node]) if self.pattern[node].is_list && !self.allows_lists => {
                Err(name.error(format!("`{}` is a list, so it is no one node", name.text)))
            }
            (Some(node), _) | (None, &[node]) => Ok(Some(node)),
            (None, []) => Ok(None),
            _ => Err(name
                .error(format!("the pattern has more than one `{}`", name.text))
                .help(format!("name the one that is meant, as in `a:{}`", name.text))),
        }
    }

    fn unknown(&self, name: &Token) -> Diagnostic {
        let grammar = &self.reader.grammar;
        let operands = self.pattern.iter().map(|node| node.name.as_deref().unwrap_or(grammar.symbol_name(node.symbol)));
        let operands = operands.chain(self.pattern.iter().flat_map(|node| &node.bindings).map(|each| &*each.name));
        let local = self.arguments.iter().flatten().map(|(parameter, _)| *parameter).chain(operands).chain(["out"]);
        let global = self.reader.definitions.keys().copied().chain(FUNCTIONS.iter().map(|(name, _)| *name));
        let variants = self.enumeration.iter().flat_map(|each| &each.variants);
        let known = local.chain(variants.map(String::as_str)).chain(global).chain(self.reader.registers.names());
        name.error(format!("unknown name `{}`", name.text)).suggest(&name.text, known)
    }

    /// The operands in parentheses after the name of a host predicate or cost.
    pub fn host_arguments(
        &mut self,
        name: &Token,
        function: &HostFunction,
        cursor: &mut Cursor<'_>,
    ) -> Parsed<Vec<usize>> {
        let arguments: Vec<Expr> = self.arguments(name, function.parameters.len(), cursor)?;
        arguments.iter().map(|argument| node_of(name, argument)).collect()
    }

    fn arguments(&mut self, name: &Token, count: usize, cursor: &mut Cursor<'_>) -> Parsed<Vec<Expr>> {
        let given: Vec<Expr> =
            if cursor.eat("(") { cursor.list(")", |cursor| self.expression(cursor))? } else { Vec::new() };
        if given.len() != count {
            let plural: &str = if count == 1 { "" } else { "s" };
            return Err(name.error(format!("`{}` takes {count} argument{plural}, but has {}", name.text, given.len())));
        }
        Ok(given)
    }

    fn truth(
        &mut self,
        cursor: &mut Cursor<'_>,
        read: impl FnOnce(&mut Self, &mut Cursor<'_>) -> Parsed<Term>,
    ) -> Parsed<Guard> {
        let start: Span = cursor.span();
        let term: Term = read(self, cursor)?;
        as_truth(term, &start, cursor)
    }

    fn number(&mut self, cursor: &mut Cursor<'_>, level: usize) -> Parsed<Expr> {
        let start: Span = cursor.span();
        let term: Term = self.arithmetic(cursor, level)?;
        as_number(term, &start, cursor)
    }

    /// Runs `read` one level deeper.
    fn nested<T>(
        &mut self,
        cursor: &mut Cursor<'_>,
        read: impl FnOnce(&mut Self, &mut Cursor<'_>) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.depth == limits::DEPTH {
            return Err(limits::exceeded("the depth of a guard", limits::DEPTH, &cursor.span()));
        }
        self.depth += 1;
        let result: Parsed<T> = read(self, cursor);
        self.depth -= 1;
        result
    }

    fn junction(&mut self, cursor: &mut Cursor<'_>, word: &str) -> Parsed<Term> {
        let part = |scope: &mut Self, cursor: &mut Cursor<'_>| {
            if word == "or" { scope.junction(cursor, "and") } else { scope.negation(cursor) }
        };
        let start: Span = cursor.span();
        let first: Term = part(self, cursor)?;
        if !cursor.sees(0, word) {
            return Ok(first);
        }
        let mut parts: Vec<Guard> = vec![as_truth(first, &start, cursor)?];
        while cursor.eat(word) {
            parts.push(self.truth(cursor, part)?);
        }
        Ok(Term::Truth(if word == "or" { Guard::Or(parts) } else { Guard::And(parts) }))
    }

    fn negation(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Term> {
        // An operand may be called `not`. Then what follows it could not start a condition.
        let is_operand = |word: &Token| {
            matches!(self.local(word), Ok(Some(_)))
                && cursor.rest().get(1).is_none_or(|next| {
                    next.is("in") || (next.kind == TokenKind::Punctuation && !next.is("(") && !next.is("~"))
                })
        };
        if cursor.peek().is_some_and(|word| word.is("not") && !is_operand(word)) {
            cursor.take();
            let negated: Guard = self.nested(cursor, |scope, cursor| scope.truth(cursor, Self::negation))?;
            return Ok(Term::Truth(Guard::Not(negated.into())));
        }
        let start: Span = cursor.span();
        let left: Term = self.arithmetic(cursor, 0)?;
        let negated: bool = cursor.sees(0, "not") && cursor.sees(1, "in") && cursor.eat("not");
        let Some(sign) = ["in", "==", "!=", "<", "<=", ">", ">="].into_iter().find(|sign| cursor.sees(0, sign)) else {
            return if cursor.sees(0, "=") { Err(cursor.expected("`==`")) } else { Ok(left) };
        };
        let left: Expr = as_number(left, &start, cursor)?;
        cursor.take();
        let compared: Option<&Enumeration> = match left {
            Expr::Value(_, Slot::Attribute(id)) => self.reader.grammar.enumeration(id),
            _ => None,
        };
        let outer: Option<&Enumeration> = std::mem::replace(&mut self.enumeration, compared);
        let guard: Guard = if sign == "in" {
            let set: Intervals = self.set(&left, cursor)?;
            Guard::In(left, set)
        } else if let Some(bound) = self.real(cursor) {
            Guard::In(left, real_comparison(sign, bound))
        } else {
            let right: Expr = self.expression(cursor)?;
            comparison(left, sign, right).ok_or_else(|| too_wide(&start, cursor))?
        };
        self.enumeration = outer;
        Ok(Term::Truth(if negated || sign == "!=" { Guard::Not(guard.into()) } else { guard }))
    }

    /// What follows `value in`.
    fn set(&mut self, value: &Expr, cursor: &mut Cursor<'_>) -> Parsed<Intervals> {
        if cursor.eat("{") {
            return Ok(Intervals::new(cursor.list("}", |cursor| self.members(value, cursor))?.concat()));
        }
        self.members(value, cursor).map(Intervals::new)
    }

    /// A range, or else a register or a set of those if nothing else has that name.
    fn members(&mut self, value: &Expr, cursor: &mut Cursor<'_>) -> Parsed<Vec<(i128, i128)>> {
        if let Some(reals) = self.real_range(cursor)? {
            return Ok(reals.ranges().to_vec());
        }
        let before: Cursor<'_> = *cursor;
        let unknown: Diagnostic = match self.range(cursor) {
            Ok(range) => return Ok(vec![range]),
            Err(error) => error,
        };
        *cursor = before;
        let Ok(name) = cursor.symbol("a set of registers") else { return Err(unknown) };
        let Some(numbers) = self.reader.registers.numbers(&name.text) else { return Err(unknown) };
        if !self.checking && !self.is_copied(value) {
            let help: &str = "any other operand gets its registers from its nonterminal, or from `fixed`";
            return Err(name.error("only a `TEMP` that a `COPY` moves is in a known register").help(help));
        }
        Ok(numbers.map(|number| (number, number)).collect())
    }

    /// A float, or a range of them, if one comes next.
    fn real_range(&self, cursor: &mut Cursor<'_>) -> Parsed<Option<Intervals>> {
        let (start, mut ahead): (Span, Cursor<'_>) = (cursor.span(), *cursor);
        let low: Option<Real> = self.real(&mut ahead);
        let is_inclusive: bool = ahead.eat("..=");
        let is_range: bool = is_inclusive || ahead.eat("..");
        let high: Option<Real> = if is_range { self.real(&mut ahead) } else { low };
        let Some(any) = low.or(high) else { return Ok(None) };
        *cursor = ahead;
        if high.map_or(is_inclusive || has_end(cursor), |high| !high.has_type_of(any)) {
            return Err(error_since(&start, cursor, "both ends of this range must be floats of one type"));
        }
        let high: Real = high.map_or(any.infinity(), |high| high.step(-i128::from(is_range && !is_inclusive)));
        Ok(Some(low.unwrap_or(any.infinity().negated()).up_to(high)))
    }

    /// Whether a value is the payload of a temporary right below a `COPY` of any type.
    fn is_copied(&self, value: &Expr) -> bool {
        let (&Expr::Value(node, Slot::Payload), Some(root)) = (value, self.pattern.first()) else { return false };
        let operator = |node: &PatternNode| Operator::from_name(self.reader.grammar.symbol_name(node.symbol));
        root.children.contains(&node)
            && operator(root).is_some_and(Operator::is_copy)
            && operator(&self.pattern[node]).is_some_and(Operator::is_temp)
    }

    /// `a`, `a..b`, `a..=b`, or one of those with an end left open.
    fn range(&mut self, cursor: &mut Cursor<'_>) -> Parsed<(i128, i128)> {
        let low: i128 = if cursor.sees(0, "..") || cursor.sees(0, "..=") { i128::MIN } else { self.constant(cursor)? };
        if cursor.eat("..=") {
            return Ok((low, self.constant(cursor)?));
        }
        if !cursor.eat("..") {
            return Ok((low, low));
        }
        Ok((low, if has_end(cursor) { self.constant(cursor)?.saturating_sub(1) } else { i128::MAX }))
    }

    fn arithmetic(&mut self, cursor: &mut Cursor<'_>, level: usize) -> Parsed<Term> {
        let Some(operators) = LEVELS.get(level) else { return self.nested(cursor, Self::primary) };
        let start: Span = cursor.span();
        let mut left: Term = self.arithmetic(cursor, level + 1)?;
        // A doubled sign, such as `&&` or `//`, is left for an error with a hint. But `a - -1` is arithmetic.
        let is_next = |cursor: &Cursor<'_>, sign: &str| cursor.sees(0, sign) && (sign == "-" || !cursor.sees(1, sign));
        while let Some(&op) = operators.iter().find(|op| op.sign().is_some_and(|sign| is_next(cursor, sign))) {
            let a: Expr = as_number(left, &start, cursor)?;
            cursor.take();
            let b: Expr = self.number(cursor, level + 1)?;
            // The result of arithmetic on stand-ins is one too.
            let result: Expr =
                if self.checking { Expr::Value(0, Slot::Payload) } else { Expr::Binary(op, a.into(), b.into()) };
            left = Term::Number(fold(result, &start, cursor)?);
        }
        Ok(left)
    }

    fn count(&mut self, terms: usize, span: &Span) -> Parsed<()> {
        self.terms += terms;
        if self.terms > limits::GUARD_TERMS {
            return Err(limits::exceeded("the terms of a guard", limits::GUARD_TERMS, span));
        }
        if self.arguments.is_some() { self.reader.imply(terms, span) } else { Ok(()) }
    }

    fn primary(&mut self, cursor: &mut Cursor<'_>) -> Parsed<Term> {
        let start: Span = cursor.span();
        self.count(1, &start)?;
        if let Some(value) = cursor.take_kind(TokenKind::Integer).and_then(Token::integer) {
            return Ok(Term::Number(Expr::Integer(value)));
        }
        if let Some(real) = cursor.take_kind(TokenKind::Real) {
            return Err(real.error(MISPLACED_REAL));
        }
        if let Some((_, op)) =
            [("-", Unary::Negate), ("~", Unary::Complement)].into_iter().find(|(sign, _)| cursor.eat(sign))
        {
            let operand: Expr = self.number(cursor, LEVELS.len())?;
            return fold(Expr::Unary(op, operand.into()), &start, cursor).map(Term::Number);
        }
        if cursor.eat("(") {
            let term: Term = self.junction(cursor, "or")?;
            return cursor.expect(")").map(|()| term);
        }
        let name: &Token = cursor.name("a number, an operand or a condition")?;
        if let Some(variant) =
            self.enumeration.and_then(|each| each.number(&name.text)).filter(|_| !cursor.sees(0, "."))
        {
            return Ok(Term::Number(Expr::Integer(variant as i128)));
        }
        match self.local(name)? {
            Some(value) if cursor.eat(".") => self.attribute(node_of(name, &value)?, cursor).map(Term::Number),
            Some(value) if !cursor.sees(0, "(") => {
                self.count(value.values().len() / 2, &start).map(|()| Term::Number(value))
            }
            _ if self.checking && self.reader.variants.contains(&*name.text) => Ok(Term::Number(Expr::Integer(1))),
            _ => self.global(name, cursor)?.ok_or_else(|| self.unknown(name)),
        }
    }

    /// An argument of the named guard being read, or else an operand of the pattern.
    fn local(&self, name: &Token) -> Parsed<Option<Expr>> {
        Ok(match &self.arguments {
            Some(arguments) => {
                arguments.iter().find(|(parameter, _)| name.is(parameter)).map(|(_, value)| value.clone())
            }
            None => {
                let mut nodes = self.pattern.iter().enumerate();
                match nodes.find_map(|(at, node)| Some(Expr::Value(at, node.binding(&name.text)?.slot))) {
                    None => self.find_operand(name)?.map(|node| Expr::Value(node, Slot::Payload)),
                    value => value,
                }
            }
        })
    }

    fn attribute(&self, node: usize, cursor: &mut Cursor<'_>) -> Parsed<Expr> {
        let grammar = &self.reader.grammar;
        let name: &Token = cursor.name("an attribute")?;
        let Some(&id) = self.reader.attributes.get(&*name.text) else {
            let known = grammar.attributes.iter().map(|attribute| &attribute.name);
            return Err(name.error(format!("unknown attribute `{}`", name.text)).suggest(&name.text, known));
        };
        match self.pattern.get(node).map(|node| node.symbol) {
            Some(Symbol::Operator(op)) if grammar.operators[op].attributes.binary_search(&id).is_err() => {
                Err(name.error(format!("`{}` has no attribute `{}`", grammar.operators[op].name, name.text)))
            }
            _ => Ok(Expr::Value(node, Slot::Attribute(id))),
        }
    }

    /// A name that the spec defines, else one that is built in.
    fn global(&mut self, name: &Token, cursor: &mut Cursor<'_>) -> Parsed<Option<Term>> {
        let reader: &'r Reader<'a> = self.reader;
        Ok(Some(match reader.definitions.get(&*name.text).map(|(_, definition)| definition) {
            Some(Definition::Constant(value)) => Term::Number(Expr::Integer(*value)),
            Some(Definition::Real(_)) => return Err(name.error(MISPLACED_REAL)),
            Some(&Definition::Predicate(id)) => {
                Term::Truth(Guard::Predicate(id, self.host_arguments(name, &reader.grammar.predicates[id], cursor)?))
            }
            Some(Definition::HostCost(_)) => {
                return Err(name.error(format!("`{}` is a host cost, which stands alone after `cost`", name.text)));
            }
            Some(Definition::Guard(parameters, body)) => {
                let values: Vec<Expr> = self.arguments(name, parameters.len(), cursor)?;
                let outer =
                    self.arguments.replace(parameters.iter().map(|parameter| &*parameter.text).zip(values).collect());
                let guard: Parsed<Guard> = self.guard(&mut { *body });
                self.arguments = outer;
                // The body is sound by itself, so a fault in it comes from this use.
                Term::Truth(guard.map_err(|error| match self.arguments {
                    None => error.label(name.span.clone(), "in this use"),
                    Some(_) => error,
                })?)
            }
            None if name.is("true") || name.is("false") => Term::Truth(Guard::Constant(Some(name.is("true")))),
            None => match FUNCTIONS.iter().find(|(function, _)| name.is(function)) {
                Some(&(_, count)) => {
                    let mut arguments: Vec<Expr> = self.arguments(name, count, cursor)?;
                    if self.checking {
                        arguments[1..].fill(Expr::Integer(1));
                    }
                    built_in(name, arguments, cursor)?
                }
                None => return Ok(None),
            },
        }))
    }
}

/// Whether what follows `..` is the end of that range.
fn has_end(cursor: &Cursor<'_>) -> bool {
    cursor.peek().is_some_and(|next| match next.kind {
        TokenKind::Name => !super::rule::sees_part(cursor) && !next.is("and") && !next.is("or"),
        TokenKind::Punctuation => next.is("-") || next.is("~") || next.is("("),
        kind => matches!(kind, TokenKind::Integer | TokenKind::Real),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_negative_number_can_be_subtracted() {
        let spec = crate::Spec::parse("t", "op K/0\nfor n in -1\n  r -> c:K when c - n == 3").unwrap();
        assert_eq!(spec.rule_text(crate::RuleId::new(0)), "r -> c:K when c - -1 == 3");
    }

    #[test]
    fn a_named_guard_is_judged_on_its_arguments() {
        let spec = crate::Spec::parse("t", "op K/0\nguard g(x) = log2(0 - x) == 3\nr -> c:K when g(c)").unwrap();
        assert_eq!(spec.rule_text(crate::RuleId::new(0)), "r -> c:K when log2(0 - c) == 3");
    }
}
