//! Reads a pattern, in prefix form or with parentheses, or a mix of both.

use super::alternatives::{Choice, Choices};
use super::cursor::{Cursor, Parsed};
use super::{Reader, operand_count};
use crate::grammar::token::Token;
use crate::grammar::{Guard, NonterminalId, Operator, PatternNode, Symbol, limits};
use selgen_source::{Diagnostic, Span};

pub(super) struct PatternReader<'r, 'a> {
    pub reader: &'r Reader<'a>,
    pub nodes: Vec<PatternNode>,
    /// What the square brackets of its operators ask for.
    pub conditions: Vec<Guard>,
    /// The nodes whose children are being read.
    open: Vec<usize>,
    choices: &'r mut Choices,
    /// An alternative that is not taken is being passed over.
    is_skipping: bool,
}

/// One of the patterns that the text stands for, and what it asks of payloads and attributes.
pub(super) fn pattern(
    reader: &Reader<'_>,
    cursor: &mut Cursor<'_>,
    choices: &mut Choices,
) -> Parsed<(Vec<PatternNode>, Vec<Guard>)> {
    let (nodes, conditions, open) = Default::default();
    let mut pattern: PatternReader<'_, '_> =
        PatternReader { reader, nodes, conditions, open, choices, is_skipping: false };
    pattern.node(cursor)?;
    Ok((pattern.nodes, pattern.conditions))
}

/// `A`, `A | B` or `(A | B)`: symbols that share the operands which follow them.
fn heads<'t>(cursor: &mut Cursor<'t>) -> Parsed<Vec<&'t Token>> {
    let is_bracketed: bool = cursor.sees(2, "|") && cursor.eat("(");
    let mut words: Vec<&Token> = vec![cursor.symbol("an operator or a nonterminal")?];
    while !cursor.sees(1, "|") && !cursor.sees(1, "(") && cursor.eat("|") {
        words.push(cursor.symbol("an operator or a nonterminal")?);
    }
    if is_bracketed {
        cursor.expect(")")?;
    }
    Ok(words)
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
        let opened: Option<(usize, usize)> = (!self.is_skipping).then(|| self.choices.open());
        let taken: usize = opened.map_or(0, |(_, taken)| taken);
        let mut choice: Choice = Choice { taken, is_of_operators: true, ..Choice::default() };
        let index: usize = self.nodes.len();
        loop {
            let words: Vec<&Token> = heads(cursor)?;
            let last: &Token = words[words.len() - 1];
            let word: Option<&Token> = taken.checked_sub(choice.count).and_then(|at| words.get(at).copied());
            match word {
                // In `CONST | LOAD(addr)`, the parentheses are not for `CONST`.
                Some(word) if self.takes(word) < self.takes(last) => {
                    self.alternative(name, word, &mut Cursor::after(word, &[]))?;
                    self.skip(index, last, cursor)?;
                }
                Some(word) => self.alternative(name, word, cursor)?,
                None => self.skip(index, last, cursor)?,
            }
            choice.head = word.map_or(choice.head, |word| word.text.to_string());
            choice.count += words.len();
            choice.is_of_operators &= words.iter().all(|word| self.operator(word).is_some());
            if cursor.sees(1, "|") || !cursor.eat("|") {
                break;
            }
        }
        if let Some((number, _)) = opened {
            self.choices.made[number] = choice;
        }
        Ok(index)
    }

    fn operator(&self, word: &Token) -> Option<&Operator> {
        match self.reader.symbols.get(&*word.text)? {
            &Symbol::Operator(op) => Some(&self.reader.grammar.operators[op]),
            Symbol::Nonterminal(_) => None,
        }
    }

    /// Whether square brackets can follow a symbol, and whether operands can.
    fn takes(&self, word: &Token) -> (bool, bool) {
        self.operator(word).map_or((false, false), |operator| (true, operator.arity > 0 || operator.is_variadic))
    }

    /// Reads an alternative that is not taken, and drops it.
    fn skip(&mut self, first: usize, word: &Token, cursor: &mut Cursor<'_>) -> Parsed<()> {
        // It must not meet the names of the alternative that is taken, which starts at `first`.
        let (taken, conditions): (Vec<PatternNode>, usize) = (self.nodes.split_off(first), self.conditions.len());
        let was_skipping: bool = std::mem::replace(&mut self.is_skipping, true);
        self.alternative(None, word, cursor)?;
        self.is_skipping = was_skipping;
        self.nodes.splice(first.., taken);
        self.conditions.truncate(conditions);
        Ok(())
    }

    /// Reads what follows the symbol `word`.
    fn alternative(&mut self, name: Option<&Token>, word: &Token, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let symbol: Symbol = match self.reader.symbols.get(&*word.text) {
            Some(&symbol) => symbol,
            None => match self.named(word)?.filter(|_| name.is_none()) {
                Some(first) => {
                    let index: usize = self.copy(first, &word.span)?;
                    self.nodes[index].repeats = Some(first);
                    return Ok(());
                }
                None if word.is("_") => Symbol::Nonterminal(self.wildcard()),
                None => return Err(self.unknown(word, cursor)),
            },
        };
        let repeats: Option<usize> = name.map(|name| self.named(name)).transpose()?.flatten();
        let index: usize = self.push(symbol, &word.span)?;
        self.nodes[index].repeats = repeats;
        self.nodes[index].copy |= repeats.is_some();
        if let Some(name) = name.filter(|_| repeats.is_none()) {
            self.check_new_name(index, name)?;
            self.nodes[index].name = Some(name.text.to_string());
        }
        let is_wildcard: bool = symbol == Symbol::Nonterminal(self.wildcard());
        self.nodes[index].copy |= is_wildcard;
        if let Symbol::Operator(op) = symbol
            && cursor.eat("[")
        {
            cursor.list("]", |cursor| self.value(index, op, cursor))?;
        }
        self.open.push(index);
        self.nodes[index].children = self.children(word, symbol, cursor)?;
        self.open.pop();
        Ok(())
    }

    /// The nonterminal that `_` stands for. It comes after all others.
    fn wildcard(&self) -> NonterminalId {
        let grammar = &self.reader.grammar;
        grammar.wildcard.unwrap_or(NonterminalId::new(grammar.nonterminals.len()))
    }

    pub fn check_new_name(&self, node: usize, name: &Token) -> Parsed<()> {
        if self.nodes[node].copy {
            return Err(name.error("an operand inside a repeat is not reduced, so it cannot have a name of its own"));
        }
        if self.nodes.iter().any(|node| node.answers_to(&name.text)) {
            return Err(name.error(format!("the pattern already uses the name `{}`", name.text)));
        }
        Ok(())
    }

    fn children(&mut self, word: &Token, symbol: Symbol, cursor: &mut Cursor<'_>) -> Parsed<Vec<usize>> {
        let operator: &Operator = match symbol {
            Symbol::Operator(op) => &self.reader.grammar.operators[op],
            Symbol::Nonterminal(_) if cursor.sees(0, "(") => {
                return Err(word.error(format!("`{}` is a nonterminal, so it takes no operands", word.text)));
            }
            Symbol::Nonterminal(_) => return Ok(Vec::new()),
        };
        let wanted: usize = operator.arity + usize::from(operator.is_variadic);
        let mut children: Vec<usize> = Vec::new();
        if cursor.eat("(") {
            children = cursor.list(")", |cursor| self.child(cursor))?;
        } else {
            while children.len() < wanted && !self.ends(cursor) {
                children.push(self.child(cursor)?);
            }
        }
        let error = |message: String| word.error(message).label(operator.span.clone(), "declared here");
        let list: Option<usize> = children.iter().position(|&child| self.nodes[child].is_list);
        match list {
            Some(_) if !operator.is_variadic => {
                let help: String = format!("`op {}/{}..` would let it take more", word.written(), operator.arity);
                Err(error(format!("`{}` has a fixed number of children, so it takes no list", word.text)).help(help))
            }
            _ if operator.is_variadic && (list != Some(operator.arity) || children.len() != wanted) => {
                let shape: String = "reg, ".repeat(operator.arity.min(8));
                let message: String = format!("`{}` takes {} and then one list", word.text, operands(operator.arity));
                Err(error(message).help(format!("write it like `{}({shape}args:reg..)`", word.written())))
            }
            _ if children.len() != wanted => Err(error(operand_count(&operator.name, operator.arity, children.len()))),
            _ => Ok(children),
        }
    }

    /// A node, or a list such as `args:reg..`.
    fn child(&mut self, cursor: &mut Cursor<'_>) -> Parsed<usize> {
        let index: usize = self.node(cursor)?;
        let node: &mut PatternNode = &mut self.nodes[index];
        node.is_list = cursor.eat("..");
        if node.is_list && (node.symbol.nonterminal().is_none() || node.repeats.is_some()) {
            let error: Diagnostic =
                Diagnostic::error("only a nonterminal or `_` can make a list").at(node.span.clone());
            return Err(error.help("give its members a nonterminal, with a rule for each form that they can have"));
        }
        Ok(index)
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
        self.nodes[index].is_list = self.nodes[original].is_list;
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
            Some(node) if self.nodes[node].is_list => {
                Err(name.error(format!("`{}` is a list, so it cannot be repeated", name.text)))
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

fn operands(count: usize) -> String {
    format!("{count} operand{}", if count == 1 { "" } else { "s" })
}
