//! Reads the declarations of the core language. Each holds for the whole spec, wherever it stands.

use super::cursor::{Cursor, Parsed};
use super::expression::Scope;
use super::statement::Statement;
use super::{Definition, Reader, two_starts};
use crate::grammar::token::{Token, TokenKind};
use crate::grammar::{
    Attribute, AttributeId, Clause, EnumId, Enumeration, HostFunction, Kind, Nonterminal, NonterminalId, OpId,
    Operator, ResultKind, Symbol, limits,
};
use rustc_hash::FxHashMap;
use selgen_source::{Diagnostic, MOST_ERRORS, Span};

/// In the order in which they are read, since each may refer to the kinds before it.
pub const WORDS: &[&str] =
    &["enum", "const", "op", "commutative", "nonterminal", "host", "guard", "start", "value", "leaf"];

fn twice(name: &Token, first: &Span) -> Diagnostic {
    super::twice(&name.text, &name.span, first)
}

/// Refuses the first name that repeats an earlier one.
fn distinct(names: &[&Token]) -> Parsed<()> {
    let mut seen: FxHashMap<&str, &Span> = FxHashMap::default();
    names
        .iter()
        .try_for_each(|name| seen.insert(&name.text, &name.span).map_or(Ok(()), |first| Err(twice(name, first))))
}

fn check_spelling(name: &Token) -> Parsed<()> {
    if name.text.is_empty() || name.text.contains(|c: char| c.is_control() || selgen_source::raw_byte(c).is_some()) {
        return Err(name.error("an operator's name must be printable, and not empty"));
    }
    Ok(())
}

impl<'a> Reader<'a> {
    pub(super) fn declaration(&mut self, statement: &'a Statement) -> Parsed<()> {
        let cursor: &mut Cursor<'a> = &mut statement.cursor();
        match &*statement.tokens[0].text {
            "enum" => self.enumeration(cursor)?,
            "const" => self.constant(cursor)?,
            "op" => self.each(cursor, Self::operator)?,
            "commutative" => self.each(cursor, Self::commutative)?,
            "nonterminal" => self.nonterminals(cursor)?,
            "host" => self.host(cursor)?,
            "guard" => self.named_guard(cursor)?,
            "value" => self.value(cursor)?,
            "leaf" => self.leaf(cursor)?,
            _ => self.start(cursor)?,
        }
        cursor.finish()
    }

    /// Reads one item or more, with or without commas.
    fn each(&mut self, cursor: &mut Cursor<'a>, item: fn(&mut Self, &mut Cursor<'a>) -> Parsed<()>) -> Parsed<()> {
        loop {
            item(self, cursor)?;
            cursor.eat(",");
            if cursor.at_end() {
                return Ok(());
            }
        }
    }

    fn define(&mut self, name: &'a Token, definition: Definition<'a>) -> Parsed<()> {
        if let Some((first, _)) = self.definitions.get(&*name.text) {
            return Err(twice(name, &first.span));
        }
        self.definitions.insert(&name.text, (name, definition));
        Ok(())
    }

    fn enumeration(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let name: &'a Token = cursor.name("the enum's name")?;
        if let Some(&first) = self.enums.get(&*name.text) {
            return Err(twice(name, &self.grammar.enums[first].span));
        }
        cursor.expect("=")?;
        let mut variants: Vec<&'a Token> = Vec::new();
        while !cursor.at_end() || variants.is_empty() {
            variants.push(cursor.name("a variant")?);
            cursor.eat(",");
        }
        distinct(&variants)?;
        self.variants.extend(variants.iter().map(|variant| &*variant.text));
        let variants: Vec<String> = variants.iter().map(|variant| variant.text.to_string()).collect();
        self.enums
            .insert(&name.text, self.grammar.enums.push(Enumeration::new(&name.text, name.span.clone(), variants)));
        Ok(())
    }

    fn constant(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let name: &Token = cursor.name("the constant's name")?;
        cursor.expect("=")?;
        if let Some(real) = Scope::new(self, &[]).real(cursor) {
            return self.define(name, Definition::Real(real));
        }
        let value: Parsed<i128> = Scope::new(self, &[]).constant(cursor);
        self.define(name, Definition::Constant(value.clone().unwrap_or(1)))?;
        self.grammar.constants.push((name.text.to_string(), value?));
        Ok(())
    }

    /// `NAME/ARITY`, then perhaps `..`, `[attribute: type, …]` and `gives (RESULT, …)`.
    fn operator(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let name: &Token = cursor.symbol("an operator")?;
        check_spelling(name)?;
        if !cursor.eat("/") {
            return Err(name
                .error(format!("`{}` has no arity", name.text))
                .help(format!("write `{}/2` for two operands", name.written())));
        }
        let most: usize = limits::PATTERN_NODES - 1;
        let arity: usize = match cursor.integer("an arity")? {
            ..0 => return Err(cursor.previous().error("an arity cannot be negative")),
            arity if arity <= most as i128 => arity as usize,
            _ => return Err(limits::exceeded("an operator's arity", most, &cursor.previous().span)),
        };
        let mut operator: Operator = Operator::new(&name.text, name.span.clone(), arity);
        operator.is_variadic = cursor.eat("..");
        if cursor.eat("[") {
            operator.attributes = cursor.list("]", |cursor| self.attribute(cursor))?;
            operator.attributes.sort_unstable();
            operator.attributes.dedup();
        }
        if cursor.sees(1, "(") && cursor.eat("gives") {
            cursor.take();
            let names: Vec<(&Token, ResultKind)> = cursor.list(")", |cursor| {
                let is_flags: bool = !cursor.sees(1, ",") && !cursor.sees(1, ")") && cursor.eat("flags");
                let kind: ResultKind = if is_flags { ResultKind::Flags } else { ResultKind::Value };
                Ok((cursor.symbol("a result")?, kind))
            })?;
            distinct(&names.iter().map(|&(result, _)| result).chain([name]).collect::<Vec<&Token>>())?;
            operator.results = names.into_iter().map(|(name, kind)| self.result(name, kind)).collect::<Parsed<_>>()?;
            if operator.results.is_empty() {
                return Err(cursor.previous().error("`gives` needs the name of a result"));
            }
        }
        match self.symbols.get(&*name.text) {
            Some(&Symbol::Operator(first)) if self.errors.len() < MOST_ERRORS => {
                self.errors.push(twice(name, &self.grammar.operators[first].span));
            }
            Some(_) => {}
            None => {
                let op: OpId = self.grammar.add_operator(operator).inspect_err(|_| self.stopped.set(true))?;
                self.symbols.insert(&name.text, Symbol::Operator(op));
            }
        }
        Ok(())
    }

    /// The operator that takes a result from its child. Several operators may give the same result.
    fn result(&mut self, name: &'a Token, kind: ResultKind) -> Parsed<OpId> {
        if let Some(&Symbol::Operator(op)) = self.symbols.get(&*name.text) {
            let first: &Operator = &self.grammar.operators[op];
            return if first.result == Some(kind) { Ok(op) } else { Err(twice(name, &first.span)) };
        }
        check_spelling(name)?;
        let operator: Operator = Operator { result: Some(kind), ..Operator::new(&name.text, name.span.clone(), 1) };
        let op: OpId = self.grammar.add_operator(operator).inspect_err(|_| self.stopped.set(true))?;
        self.symbols.insert(&name.text, Symbol::Operator(op));
        Ok(op)
    }

    fn attribute(&mut self, cursor: &mut Cursor<'a>) -> Parsed<AttributeId> {
        let name: &'a Token = cursor.name("an attribute")?;
        cursor.expect(":")?;
        let kind: &Token = cursor.name("`int` or an enum")?;
        let enumeration: Option<EnumId> = self.enums.get(&*kind.text).copied();
        if enumeration.is_none() && !kind.is("int") {
            let known = self.grammar.enums.iter().map(|known| known.name.as_str()).chain(["int"]);
            return Err(kind.error(format!("`{}` is neither `int` nor an enum", kind.text)).suggest(&kind.text, known));
        }
        let attributes = &mut self.grammar.attributes;
        let new = || Attribute { name: name.text.to_string(), span: name.span.clone(), enumeration };
        let id: AttributeId = *self.attributes.entry(&name.text).or_insert_with(|| attributes.push(new()));
        if attributes[id].enumeration != enumeration {
            return Err(kind
                .error(format!("the attribute `{}` has two types", name.text))
                .label(attributes[id].span.clone(), "it has the other here"));
        }
        Ok(id)
    }

    fn known_operator(&self, cursor: &mut Cursor<'a>) -> Parsed<(&'a Token, OpId)> {
        let name: &Token = cursor.symbol("an operator")?;
        match self.symbols.get(&*name.text) {
            Some(&Symbol::Operator(op)) => Ok((name, op)),
            _ => {
                let known = self.grammar.operators.iter().map(|operator| &operator.name);
                Err(name.error(format!("unknown operator `{}`", name.text)).suggest(&name.text, known))
            }
        }
    }

    /// `LEAF = [flags] NONTERMINAL`. The nonterminal is looked up once the rules have been read.
    fn value(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let (name, op): (&Token, OpId) = self.known_operator(cursor)?;
        if self.grammar.operators[op].arity > 0 || self.grammar.operators[op].is_variadic {
            return Err(name.error(format!("`{}` has operands, so it cannot stand for a value", name.text)));
        }
        cursor.expect("=")?;
        let is_flags: bool = cursor.rest().len() > 1 && cursor.eat("flags");
        self.values
            .insert(op, (name, cursor.name("a nonterminal")?, is_flags))
            .map_or(Ok(()), |(first, ..)| Err(twice(name, &first.span)))
    }

    fn commutative(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let (name, op): (&Token, OpId) = self.known_operator(cursor)?;
        if self.grammar.operators[op].arity < 2 {
            return Err(name.error(format!("`{}` has no two operands to swap", name.text)));
        }
        self.grammar.operators[op].commutative = true;
        Ok(())
    }

    /// The nonterminal of this name, which is made if it is new.
    pub(super) fn nonterminal(&mut self, name: &'a Token) -> Parsed<NonterminalId> {
        match self.symbols.get(&*name.text) {
            Some(&Symbol::Nonterminal(id)) => Ok(id),
            Some(&Symbol::Operator(op)) => Err(name
                .error(format!("`{}` is an operator, so it cannot be a nonterminal", name.text))
                .label(self.grammar.operators[op].span.clone(), "declared here")),
            None => {
                let id: NonterminalId =
                    self.grammar.add_nonterminal(&name.text, &name.span).inspect_err(|_| self.stopped.set(true))?;
                self.symbols.insert(&name.text, Symbol::Nonterminal(id));
                Ok(id)
            }
        }
    }

    /// `NAME… = KIND …`
    fn nonterminals(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        const KINDS: [(&str, Kind); 4] = [
            ("statement", Kind::Statement),
            ("text", Kind::Text),
            ("flags", Kind::Flags),
            ("register", Kind::Register),
        ];
        let mut names: Vec<&Token> = vec![cursor.name("a nonterminal")?];
        while !cursor.eat("=") {
            cursor.eat(",");
            names.push(cursor.name("another nonterminal or `=`")?);
        }
        let expected: Diagnostic = cursor.expected("`statement`, `text`, `flags` or `register`");
        let keyword: &Token = cursor.take_kind(TokenKind::Name).ok_or_else(|| expected.clone())?;
        let Some(&(_, kind)) = KINDS.iter().find(|(word, _)| keyword.is(word)) else {
            return Err(expected.suggest(&keyword.text, KINDS.map(|(word, _)| word)));
        };
        let clause: Clause =
            Clause { keyword: keyword.clone(), tokens: std::iter::from_fn(|| cursor.take()).cloned().collect() };
        for name in names {
            let id: NonterminalId = self.nonterminal(name)?;
            let nonterminal: &mut Nonterminal = &mut self.grammar.nonterminals[id];
            if nonterminal.declaration.is_some() {
                return Err(twice(name, &nonterminal.span));
            }
            nonterminal.kind = kind;
            nonterminal.declaration = Some(clause.clone());
        }
        Ok(())
    }

    /// `predicate NAME(operand, …)` or `cost NAME(operand, …)`
    fn host(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let is_predicate: bool = cursor.eat("predicate");
        if !is_predicate && !cursor.eat("cost") {
            return Err(cursor.expected("`predicate` or `cost`"));
        }
        let name: &Token = cursor.name("a name")?;
        let parameters: Vec<String> = parameters(cursor)?.iter().map(|parameter| parameter.text.to_string()).collect();
        let function: HostFunction = HostFunction { name: name.text.to_string(), span: name.span.clone(), parameters };
        let definition: Definition<'a> = if is_predicate {
            Definition::Predicate(self.grammar.predicates.push(function))
        } else {
            Definition::HostCost(self.grammar.host_costs.push(function))
        };
        self.define(name, definition)
    }

    /// `NAME(parameter, …) = GUARD`. The body is read anew at each use, and once here for its errors.
    fn named_guard(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let name: &Token = cursor.name("the guard's name")?;
        let parameters: Vec<&Token> = parameters(cursor)?;
        cursor.expect("=")?;
        let body: Cursor<'a> = *cursor;
        let checked: Parsed<()> = Scope::new(self, &[]).check_definition(&parameters, cursor);
        self.define(name, Definition::Guard(parameters, body))?;
        checked
    }

    fn leaf(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let (name, op): (&Token, OpId) = self.known_operator(cursor)?;
        if self.grammar.operators[op].arity > 0 || self.grammar.operators[op].is_variadic {
            let message: String = format!("`{}` has operands, so it cannot be the operator of bare leaves", name.text);
            return Err(name.error(message));
        }
        match self.grammar.leaf.replace(op) {
            Some(first) if first != op => {
                Err(name.error(format!("bare leaves are already `{}`", self.grammar.operators[first].name)))
            }
            _ => Ok(()),
        }
    }

    fn start(&mut self, cursor: &mut Cursor<'a>) -> Parsed<()> {
        let name: &Token = cursor.name("a nonterminal")?;
        match self.start.replace(name) {
            Some(first) if first.text != name.text => Err(two_starts(&name.span, &first.span)),
            _ => Ok(()),
        }
    }
}

fn parameters<'a>(cursor: &mut Cursor<'a>) -> Parsed<Vec<&'a Token>> {
    let names: Vec<&Token> =
        if cursor.eat("(") { cursor.list(")", |cursor| cursor.name("a parameter"))? } else { Vec::new() };
    distinct(&names).map(|()| names)
}
