//! Reads trees from text, one a line: `ADD(REG[x], CONST[5])`, or `+ const[a] const[5]`, or a mix.
//! If the spec names the operator of bare leaves, `+ a 5` will do.

use super::Tree;
use crate::grammar::token::{integer, string};
use crate::grammar::{Grammar, OpId, Operator, Real, limits};
use crate::runtime::host::Payload;
use crate::spec::interface::Spec;
use crate::spec::operand_count;
use rustc_hash::FxHashMap;
use selgen_source::collections::indices;
use selgen_source::{Diagnostic, LINE_BYTES, Source, Span, describe_char, in_name};
use std::ops::Range;

pub(super) fn ends_operator(c: char) -> bool {
    !c.is_ascii_alphanumeric() && (matches!(c, '(' | ')' | '[' | ']' | ',' | '#' | '\'' | '"') || c.is_whitespace())
}

fn is_numeral(word: &str) -> bool {
    match word.strip_prefix("0x") {
        Some(digits) => !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit()),
        None => !word.is_empty() && word.bytes().all(|digit| digit.is_ascii_digit()),
    }
}

pub(super) fn is_bare_symbol(name: &str) -> bool {
    !name.is_empty() && name.chars().all(in_name) && !is_numeral(name)
}

/// A node whose children are being read.
struct Open {
    node: u32,
    children: u32,
    parenthesised: bool,
}

/// Reads one line after another into the same memory.
pub struct TreeReader {
    spec: Spec,
    operators: FxHashMap<String, OpId>,
    tree: Tree,
    /// The bytes of the line that hold each node's operator.
    places: Vec<Range<u32>>,
    open: Vec<Open>,
    /// The most bytes of a line.
    most_bytes: usize,
    /// The most nodes and attributes of its tree.
    most_nodes: usize,
}

/// A position in a line.
struct Line<'a> {
    file: &'a str,
    number: usize,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Line<'a> {
    fn at(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// The next character after any blanks, unless the line or its comment comes to an end there.
    #[inline(always)]
    fn peek(&mut self) -> Option<char> {
        match self.rest.as_bytes().first() {
            Some(&byte @ b'$'..=b'~') => Some(char::from(byte)),
            _ => self.peek_past_blanks(),
        }
    }

    fn peek_past_blanks(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next().filter(|&c| c != '#')
    }

    #[inline(always)]
    fn eat(&mut self, c: char) -> bool {
        let found: bool = self.peek() == Some(c);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    /// The characters before the first that `ends`.
    fn take_till(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        let taken: &str;
        (taken, self.rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        taken
    }

    fn error(&self, bytes: Range<usize>, message: String) -> Diagnostic {
        Diagnostic::error(message).at(Source::excerpt(self.file, self.text, self.number).span(bytes))
    }

    fn over(&self, what: &str, limit: usize) -> Diagnostic {
        Diagnostic::error(format!("{}:{}: {}", self.file, self.number, limits::over(what, limit)))
    }

    fn expected(&mut self, what: &str) -> Diagnostic {
        let found: String = self.peek().map_or("the end of the line".to_owned(), describe_char);
        self.error(self.at()..self.at() + 1, format!("expected {what}, found {found}"))
    }

    /// A word, perhaps with a sign, and its value if it is a number.
    fn word(&mut self) -> Result<(&'a str, Option<i64>), Diagnostic> {
        self.peek();
        let start: usize = self.at();
        let sign: i128 = if self.eat('-') { -1 } else { 1 };
        if let Some((length, value)) = Real::scan(self.rest) {
            let word: &str;
            (word, self.rest) = self.rest.split_at(length);
            let real: Real =
                value.ok_or_else(|| self.error(start..self.at(), "this float is too large for its type".to_owned()))?;
            return Ok((word, Some(if sign < 0 { real.negated() } else { real }.payload())));
        }
        let word: &str = self.take_till(|c| !in_name(c));
        if is_numeral(word) {
            let value: Option<i64> = integer(word).and_then(|size| i64::try_from(sign * size).ok());
            let too_large =
                || self.error(start..self.at(), "this number does not fit a signed 64-bit integer".to_owned());
            return Ok((word, Some(value.ok_or_else(too_large)?)));
        }
        if word.is_empty() || sign < 0 {
            self.rest = &self.text[start..];
            return Err(self.expected("a number or a symbol").help(QUOTES));
        }
        Ok((word, None))
    }

    /// A symbol in double quotes.
    fn quoted(&mut self) -> Result<String, Diagnostic> {
        let at: usize = self.at();
        let symbol: String;
        (self.rest, symbol) =
            string(self.rest).map_err(|(bytes, cause)| self.error(at + bytes.start..at + bytes.end, cause))?;
        Ok(symbol)
    }
}

/// The most nodes and attributes of a tree in a file.
const NODES: usize = 4_100_000;
/// How many bare leaves of a wrong line are compared with the operators' names.
const MOST_SUSPECTS: usize = 100;
const QUOTES: &str = "a symbol that holds anything but letters, digits and `_` goes in double quotes";

impl Tree {
    /// Reads one tree, in prefix form or with parentheses.
    pub fn parse(spec: &Spec, text: &str) -> Result<Tree, Diagnostic> {
        // A host minds its own memory, so the only limit is what a tree can hold.
        let mut reader = TreeReader { most_bytes: u32::MAX as usize, most_nodes: usize::MAX, ..TreeReader::new(spec) };
        if reader.read("tree", 1, text)? { Ok(reader.tree) } else { Err(Diagnostic::error("the text holds no tree")) }
    }
}

impl TreeReader {
    /// A reader for trees over the operators of `spec`.
    pub fn new(spec: &Spec) -> TreeReader {
        let operators: FxHashMap<String, OpId> =
            spec.grammar().operators.entries().map(|(id, op)| (op.name.clone(), id)).collect();
        TreeReader {
            spec: spec.clone(),
            operators,
            tree: Tree::empty(spec),
            places: Vec::new(),
            open: Vec::new(),
            most_bytes: LINE_BYTES,
            most_nodes: NODES,
        }
    }

    /// The tree that was read last.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Where a node of that tree stands, given its line as a source.
    pub fn span(&self, line: &Source, node: usize) -> Span {
        line.span(indices(&self.places[node]))
    }

    /// Reads line `number` of `file`. Gives whether it holds a tree, and not just blanks or a comment.
    pub fn read(&mut self, file: &str, number: usize, text: &str) -> Result<bool, Diagnostic> {
        let line: &mut Line<'_> = &mut Line { file, number, text, rest: text };
        self.tree.clear();
        self.places.clear();
        if text.len() > self.most_bytes {
            return Err(line.over("the bytes of a line", self.most_bytes));
        }
        if line.peek().is_none() {
            return Ok(false);
        }
        let read: Result<(), Diagnostic> = self.nodes(line);
        self.open.clear();
        self.open.shrink_to(1024);
        read.map(|()| true).map_err(|error| self.blame_leaf(error, text))
    }

    /// A misspelt operator passes for a bare leaf, and the fault shows only later in the line.
    fn blame_leaf(&self, error: Diagnostic, text: &str) -> Diagnostic {
        let grammar: &Grammar = self.spec.grammar();
        let words = self.places.iter().map(|place| &text[indices(place)]);
        let bare = words.filter(|word| is_bare_symbol(word) && !self.operators.contains_key(*word));
        let mut misspelt = bare.take(MOST_SUSPECTS).filter_map(|word| {
            let near: Diagnostic = Diagnostic::error("").suggest(word, grammar.operators.iter().map(|op| &op.name));
            near.advice().next().map(|question| format!("`{word}` is read as a leaf; {question}"))
        });
        error.help_if(misspelt.next())
    }

    fn nodes(&mut self, line: &mut Line<'_>) -> Result<(), Diagnostic> {
        self.node(line)?;
        while let Some(&Open { node, children, parenthesised }) = self.open.last() {
            if self.tree.node_count() + self.tree.attributes.len() > self.most_nodes {
                return Err(line.over("the nodes and attributes of a tree", self.most_nodes));
            }
            let (node, children): (usize, usize) = (node as usize, children as usize);
            let operator: &Operator = &self.spec.grammar().operators[self.tree.operator(node)];
            let ends: bool = if parenthesised {
                line.eat(')')
            } else {
                children == operator.arity || matches!(line.peek(), None | Some(')' | ','))
            };
            if !ends {
                if parenthesised && children > 0 && !line.eat(',') {
                    return Err(line.expected("`,` or `)`"));
                }
                self.node(line)?;
            } else if operator.is_variadic && children > limits::CHILDREN {
                return Err(
                    line.error(indices(&self.places[node]), limits::over("the children of a node", limits::CHILDREN))
                );
            } else if children == operator.arity
                || operator.any_arity
                || (operator.is_variadic && children > operator.arity)
            {
                self.tree.close(node);
                self.open.pop();
            } else {
                let place: Range<usize> = indices(&self.places[node]);
                return Err(line.error(place, operand_count(&operator.name, operator.arity, children)));
            }
        }
        if line.peek().is_some() {
            let help: &str = "a line holds one tree, which ends where its arities are met";
            return Err(line.expected("the end of the line").help(help));
        }
        Ok(())
    }

    /// Reads an operator and its values, or a bare leaf, and opens it.
    fn node(&mut self, line: &mut Line<'_>) -> Result<(), Diagnostic> {
        line.peek();
        let (node, start): (usize, usize) = (self.tree.node_count(), line.at());
        match self.spec.grammar().leaf.filter(|_| self.is_bare_leaf(line.rest)) {
            Some(op) => {
                if line.peek() == Some('"') {
                    self.tree.open(op, Payload::Symbol(&line.quoted()?));
                } else {
                    let (word, value): (&str, Option<i64>) = line.word()?;
                    self.tree.open(op, value.map_or(Payload::Symbol(word), Payload::Int));
                }
                self.places.push(start as u32..line.at() as u32);
            }
            None => self.operator(line, start)?,
        }
        if let Some(parent) = self.open.last_mut() {
            parent.children += 1;
        }
        self.open.push(Open { node: node as u32, children: 0, parenthesised: line.eat('(') });
        Ok(())
    }

    /// Whether `text` starts with a payload that is no operator's name. With a bracket after it, it was meant as one.
    fn is_bare_leaf(&self, text: &str) -> bool {
        let (word, rest): (&str, &str) = text.split_at(text.find(ends_operator).unwrap_or(text.len()));
        let digits: &str = word.strip_prefix('-').unwrap_or(word);
        let is_payload: bool = is_bare_symbol(word)
            || is_numeral(digits)
            || Real::scan(digits).is_some_and(|(length, _)| length == digits.len());
        text.starts_with('"')
            || (is_payload && !self.operators.contains_key(word) && !rest.trim_start().starts_with(['(', '[']))
    }

    fn operator(&mut self, line: &mut Line<'_>, start: usize) -> Result<(), Diagnostic> {
        let quoted: bool = line.eat('\'');
        let name: &str = if quoted { line.take_till(|c| c == '\'') } else { line.take_till(ends_operator) };
        if name.is_empty() || (quoted && !line.eat('\'')) {
            return Err(line.expected(if name.is_empty() { "an operator" } else { "`'`" }));
        }
        let op: OpId = *self.operators.get(name).ok_or_else(|| self.unknown(line, start, name))?;
        self.places.push(start as u32..line.at() as u32);
        if line.eat('[') {
            return self.values(line, op);
        }
        self.tree.open(op, Payload::None);
        Ok(())
    }

    fn unknown(&self, line: &Line<'_>, start: usize, name: &str) -> Diagnostic {
        let odd: Option<char> = name.chars().find(|&c| !c.is_ascii_graphic() && !in_name(c));
        let error: Diagnostic = line.error(start..line.at(), format!("unknown operator `{name}`"));
        let error: Diagnostic = error.help_if(odd.map(|c| format!("it holds the {}", describe_char(c))));
        if is_numeral(name.trim_start_matches('-')) {
            return error.help(format!("a payload goes in square brackets after its operator, as in `CONST[{name}]`"));
        }
        error.suggest(name, self.spec.grammar().operators.iter().map(|operator| &operator.name))
    }

    /// Reads `PAYLOAD, attribute=VALUE, …]`, where each part may be missing.
    fn values(&mut self, line: &mut Line<'_>, op: OpId) -> Result<(), Diagnostic> {
        let start: &str = line.rest;
        let mut comma: bool = true;
        if line.peek() == Some('"') {
            self.tree.open(op, Payload::Symbol(&line.quoted()?));
        } else {
            let word: Option<(&str, Option<i64>)> = if line.peek() == Some(']') { None } else { Some(line.word()?) };
            let payload: Option<Payload<'_>> = word
                .filter(|_| line.peek() != Some('='))
                .map(|(word, value)| value.map_or(Payload::Symbol(word), Payload::Int));
            self.tree.open(op, payload.unwrap_or(Payload::None));
            if payload.is_none() {
                (line.rest, comma) = (start, false);
            }
        }
        while !line.eat(']') {
            if std::mem::replace(&mut comma, true) && !line.eat(',') {
                return Err(line.expected("`]`").help(QUOTES));
            }
            self.attribute(line, op)?;
        }
        Ok(())
    }

    fn attribute(&mut self, line: &mut Line<'_>, op: OpId) -> Result<(), Diagnostic> {
        let grammar: &Grammar = self.spec.grammar();
        let (operator, (name, _)): (&Operator, (&str, _)) = (&grammar.operators[op], line.word()?);
        let error =
            |line: &Line<'_>, word: &str, message: String| line.error(line.at() - word.len()..line.at(), message);
        let Some(&id) = operator.attributes.iter().find(|&&id| grammar.attributes[id].name == name) else {
            let known = operator.attributes.iter().map(|&id| &grammar.attributes[id].name);
            let message: String = format!("`{}` has no attribute `{name}`", operator.name);
            return Err(error(line, name, message).suggest(name, known));
        };
        if self.tree.attributes(self.tree.node_count() - 1).any(|(given, _)| given == id) {
            return Err(error(line, name, format!("`{name}` is given twice")));
        }
        if !line.eat('=') {
            return Err(line.expected("`=`"));
        }
        let (word, number): (&str, Option<i64>) = line.word()?;
        let value: i64 = match grammar.enumeration(id) {
            None => number.ok_or_else(|| error(line, word, format!("`{name}` takes an integer")))?,
            Some(enumeration) => enumeration.number(word).ok_or_else(|| {
                error(line, word, format!("`{name}` has no variant `{word}`")).suggest(word, &enumeration.variants)
            })? as i64,
        };
        self.tree.set_attribute(id, value);
        Ok(())
    }
}
