//! Reads a pattern, in prefix form or with parentheses, or a mix of both.

use super::cursor::{Cursor, Parsed};
use super::{Reader, operand_count};
use crate::grammar::token::Token;
use crate::grammar::{PatternNode, Symbol, limits};
use selgen_source::{Diagnostic, Span};

struct PatternReader<'r, 'a> {
    reader: &'r Reader<'a>,
    nodes: Vec<PatternNode>,
    /// The nodes whose children are being read.
    open: Vec<usize>,
}

pub(super) fn pattern(reader: &Reader<'_>, cursor: &mut Cursor<'_>) -> Parsed<Vec<PatternNode>> {
    let mut pattern: PatternReader<'_, '_> = PatternReader { reader, nodes: Vec::new(), open: Vec::new() };
    pattern.node(cursor)?;
    Ok(pattern.nodes)
}

impl PatternReader<'_, '_> {
    fn node(&mut self, cursor: &mut Cursor<'_>) -> Parsed<usize> {
        let name: Option<&Token> = if cursor.sees(1, ":") { Some(cursor.name("an operand's name")?) } else { None };
        if let Some(name) = name {
            cursor.take();
            if name.is("out") {
                return Err(name.error("`out` is the rule's result, so no operand can have that name"));
            }
        }
        let word: &Token = cursor.symbol("an operator or a nonterminal")?;
        let Some(&symbol) = self.reader.symbols.get(&*word.text) else {
            let first: usize =
                self.named(word)?.filter(|_| name.is_none()).ok_or_else(|| self.unknown(word, cursor))?;
            let index: usize = self.copy(first, &word.span)?;
            self.nodes[index].repeats = Some(first);
            return Ok(index);
        };
        let repeats: Option<usize> = name.map(|name| self.named(name)).transpose()?.flatten();
        let index: usize = self.push(symbol, &word.span)?;
        let node: &mut PatternNode = &mut self.nodes[index];
        node.repeats = repeats;
        node.copy |= repeats.is_some();
        if let Some(name) = name.filter(|_| repeats.is_none()) {
            if node.copy {
                let message: &str = "an operand inside a repeat is not reduced, so it cannot have a name of its own";
                return Err(name.error(message));
            }
            node.name = Some(name.text.to_string());
        }
        self.open.push(index);
        self.nodes[index].children = self.children(word, symbol, cursor)?;
        self.open.pop();
        Ok(index)
    }

    fn children(&mut self, word: &Token, symbol: Symbol, cursor: &mut Cursor<'_>) -> Parsed<Vec<usize>> {
        let operator = match symbol {
            Symbol::Operator(op) => &self.reader.grammar.operators[op],
            Symbol::Nonterminal(_) if cursor.sees(0, "(") => {
                return Err(word.error(format!("`{}` is a nonterminal, so it takes no operands", word.text)));
            }
            Symbol::Nonterminal(_) => return Ok(Vec::new()),
        };
        let mut children: Vec<usize> = Vec::new();
        if cursor.eat("(") {
            children = cursor.list(")", |cursor| self.node(cursor))?;
        } else {
            while children.len() < operator.arity && !self.ends(cursor) {
                children.push(self.node(cursor)?);
            }
        }
        if children.len() != operator.arity {
            return Err(word
                .error(operand_count(&operator.name, operator.arity, children.len()))
                .label(operator.span.clone(), "declared here"));
        }
        Ok(children)
    }

    /// Whether what comes next can only be something after the pattern.
    fn ends(&self, cursor: &Cursor<'_>) -> bool {
        let is_known = |word: &Token| self.reader.symbols.contains_key(&*word.text) || self.named(word) != Ok(None);
        cursor.peek().is_none_or(|next| {
            next.is(",") || next.is(")") || (super::rule::starts_part(next) && !cursor.sees(1, ":") && !is_known(next))
        })
    }

    fn push(&mut self, symbol: Symbol, span: &Span) -> Parsed<usize> {
        limits::pattern_node(self.open.len(), self.nodes.len(), span)?;
        let copy: bool = self.open.last().is_some_and(|&parent| self.nodes[parent].copy);
        self.nodes.push(PatternNode { copy, ..PatternNode::new(symbol, span.clone()) });
        Ok(self.nodes.len() - 1)
    }

    /// Appends the subpattern at `original` again, without its names.
    fn copy(&mut self, original: usize, span: &Span) -> Parsed<usize> {
        self.reader.imply(1, span)?;
        let index: usize = self.push(self.nodes[original].symbol, span)?;
        self.nodes[index].copy = true;
        self.open.push(index);
        for child in self.nodes[original].children.clone() {
            let child: usize = self.copy(child, span)?;
            self.nodes[index].children.push(child);
        }
        self.open.pop();
        Ok(index)
    }

    /// The earlier operand with this name.
    fn named(&self, name: &Token) -> Parsed<Option<usize>> {
        match self.nodes.iter().position(|node| node.name.as_deref() == Some(&name.text)) {
            Some(node) if self.open.contains(&node) => {
                Err(name.error(format!("`{}` cannot equal a part of itself", name.text)))
            }
            found => Ok(found),
        }
    }

    fn unknown(&self, word: &Token, cursor: &Cursor<'_>) -> Diagnostic {
        let what: &str = if cursor.sees(0, "(") { "operator" } else { "operator or nonterminal" };
        let operands = self.nodes.iter().filter_map(|node| node.name.as_deref());
        word.error(format!("unknown {what} `{}`", word.text))
            .suggest(&word.text, self.reader.symbols.keys().copied().chain(operands))
    }
}
