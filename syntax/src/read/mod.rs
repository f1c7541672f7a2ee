//! Reads the lines of the `syntax` declarations. Reading goes on after a mistake, one declaration at a time.

pub mod declarations;
mod templates;

use crate::cfg::Symbol;
use crate::lexer::{READINGS, Role, Terminal};
use crate::rules::{Alternative, Head, Rules, Shape, Template};
use crate::{Analysis, limits};
use declarations::{Declaration, Kind};
use rustc_hash::FxHashMap;
use selgen::grammar::Grammar;
use selgen::grammar::limits::exceeded;
use selgen::spec::{Cursor, Parsed, Token, TokenKind, twice};
use selgen::{Diagnostic, OpId, Span};
use selgen_source::MOST_ERRORS;

struct Reader<'a> {
    grammar: &'a Grammar,
    analysis: &'a mut Analysis,
    operators: FxHashMap<&'a str, OpId>,
    rules: Rules,
    terminals: Vec<Terminal>,
    names: FxHashMap<&'a str, Symbol>,
    literals: FxHashMap<&'a str, usize>,
    /// The rule for `_`.
    any: Option<usize>,
}

/// A part of an alternative.
struct Part<'a> {
    label: Option<&'a Token>,
    /// The rule or the token that it is, or repeats.
    name: Option<&'a Token>,
    symbol: Symbol,
}

/// The rules and the terminals. They mean nothing if an error has been added to `analysis`.
pub fn read(grammar: &Grammar, analysis: &mut Analysis) -> (Rules, Vec<Terminal>) {
    let declarations: Vec<Declaration> = declarations::split(&grammar.syntax, &mut analysis.diagnostics);
    let special = |name: &str| Terminal::new(name, Role::Special, &grammar.syntax[0]);
    let mut reader: Reader<'_> = Reader {
        grammar,
        analysis,
        operators: grammar.operators.entries().map(|(id, op)| (op.name.as_str(), id)).collect(),
        rules: Rules::default(),
        terminals: vec![special("the end"), special("a stray character")],
        names: FxHashMap::default(),
        literals: FxHashMap::default(),
        any: None,
    };
    for step in [Reader::declare, Reader::define] {
        for declaration in &declarations {
            if reader.analysis.diagnostics.len() < MOST_ERRORS
                && let Err(error) = step(&mut reader, declaration)
                && !declaration.is_broken
            {
                reader.analysis.diagnostics.push(error);
            }
        }
    }
    if reader.analysis.diagnostics.is_empty()
        && let Err(error) = reader.finish(&declarations)
    {
        reader.analysis.diagnostics.push(error);
    }
    (reader.rules, reader.terminals)
}

/// Like [`Cursor::expected`], but with advice for this notation.
fn expected(cursor: &Cursor<'_>, what: &str) -> Diagnostic {
    let hint = |token: &Token| match &*token.text {
        _ if token.kind == TokenKind::Quoted => {
            Some("literal text goes in double quotes, and only an operator in single ones")
        }
        _ if token.kind != TokenKind::Punctuation => None,
        "[" | "{" => Some("an option is written `(…)?`, and a repetition `(…)*`; characters belong in a `token`"),
        ";" | "." | "," => Some("parts need nothing between them, and nothing ends a rule"),
        _ => None,
    };
    Diagnostic::error(cursor.expected(what).message()).at(cursor.span()).help_if(cursor.peek().and_then(hint))
}

fn expect(cursor: &mut Cursor<'_>, sign: &str) -> Parsed<()> {
    if cursor.eat(sign) { Ok(()) } else { Err(expected(cursor, &format!("`{sign}`"))) }
}

fn finish(cursor: &Cursor<'_>) -> Parsed<()> {
    if cursor.at_end() { Ok(()) } else { Err(expected(cursor, "the end of the declaration")) }
}

fn ends_alternative(cursor: &Cursor<'_>) -> bool {
    cursor.at_end() || ["|", "/", ")"].iter().any(|sign| cursor.sees(0, sign))
}

impl<'a> Reader<'a> {
    /// Makes the name that a declaration defines. A `skip` is read here too, to keep its order among the tokens.
    fn declare(&mut self, declaration: &'a Declaration) -> Parsed<()> {
        if let (Kind::Skip, [word, rest @ ..]) = (declaration.kind, &declaration.tokens[..]) {
            let token: usize = self.terminal(Terminal::new("skip", Role::Skip, &word.span))?;
            let cursor: &mut Cursor<'a> = &mut Cursor::after(word, rest);
            return self.pattern(cursor, declaration, token).and_then(|()| finish(cursor));
        }
        let Some(name) = declaration.name() else { return Ok(()) };
        let symbol: Symbol = match (self.names.get(&*name.text), declaration.kind) {
            _ if name.is("_") => return Err(name.error("`_` is any token, so it cannot be defined")),
            (Some(Symbol::Rule(_)), Kind::Rule) => return Ok(()),
            (Some(&Symbol::Token(first)), _) => return Err(twice(&name.text, &name.span, &self.terminals[first].span)),
            (Some(&Symbol::Rule(first)), _) => {
                return Err(twice(&name.text, &name.span, &self.rules.heads[first].span));
            }
            (_, Kind::Rule) => Symbol::Rule(self.rule(name.span.clone(), Shape::Named)),
            _ => Symbol::Token(self.terminal(Terminal::new(&name.text, Role::Named, &name.span))?),
        };
        self.names.insert(&name.text, symbol);
        Ok(())
    }

    fn define(&mut self, declaration: &'a Declaration) -> Parsed<()> {
        let tokens: &[Token] = &declaration.tokens;
        let cursor: &mut Cursor<'a> = &mut Cursor::after(&tokens[0], &tokens[1..]);
        let named: Option<Symbol> = declaration.name().and_then(|name| self.names.get(&*name.text).copied());
        match (declaration.kind, named) {
            (Kind::Rule, Some(Symbol::Rule(rule))) => {
                expect(cursor, "=")?;
                self.choice(cursor, rule, 0)?;
            }
            (Kind::Token, Some(Symbol::Token(token))) => {
                cursor.take();
                expect(cursor, "=")?;
                self.pattern(cursor, declaration, token)?;
                if cursor.eat("=>") {
                    let Some(&(_, reading)) = READINGS.iter().find(|(word, _)| cursor.eat(word)) else {
                        return Err(expected(cursor, "`integer`, `hex`, `f32`, `f64` or `symbol`"));
                    };
                    self.terminals[token].reading = Some(reading);
                }
            }
            _ => return Ok(()),
        }
        finish(cursor)
    }

    fn pattern(&mut self, cursor: &mut Cursor<'a>, declaration: &Declaration, token: usize) -> Parsed<()> {
        match &declaration.pattern {
            Some(pattern) => self.terminals[token].define(pattern),
            None => Err(expected(cursor, "a regular expression between slashes, such as `/[a-z]+/`,")),
        }
    }

    /// Settles `_` and the start rule.
    fn finish(&mut self, declarations: &[Declaration]) -> Parsed<()> {
        if self.rules.heads.is_empty() {
            let error: Diagnostic = Diagnostic::error("the syntax has no rules").at(self.grammar.syntax[0].clone());
            return Err(error.help("indent them under `syntax`, each as `name = parts => tree`"));
        }
        if let Some(any) = self.any {
            for token in 0..self.terminals.len() {
                if matches!(self.terminals[token].role, Role::Literal | Role::Named) {
                    self.plain(any, vec![Symbol::Token(token)], self.rules.heads[any].span.clone())?;
                }
            }
        }
        let mut starts = declarations.iter().filter(|each| each.kind == Kind::Start).map(|each| &each.tokens[1]);
        let Some(name) = starts.next() else { return Ok(()) };
        if let Some(second) = starts.find(|other| other.text != name.text) {
            return Err(second.error("the syntax has two start rules").label(name.span.clone(), "the other"));
        }
        self.rules.start =
            self.known(name)?.rule().ok_or_else(|| name.error("the start must be a rule, not a token"))?;
        Ok(())
    }

    fn known(&self, name: &Token) -> Parsed<Symbol> {
        self.names.get(&*name.text).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.names.keys().copied().collect();
            known.sort_unstable();
            name.error(format!("the syntax has no rule or token `{}`", name.text)).suggest(&name.text, known)
        })
    }

    fn terminal(&mut self, terminal: Terminal) -> Parsed<usize> {
        if self.terminals.len() == limits::TOKENS + 2 {
            return Err(exceeded("the tokens of a syntax", limits::TOKENS, &terminal.span));
        }
        self.terminals.push(terminal);
        Ok(self.terminals.len() - 1)
    }

    fn rule(&mut self, span: Span, shape: Shape) -> usize {
        self.rules.heads.push(Head { span, shape });
        self.rules.cfg.add_rule()
    }

    /// Adds an alternative that gives the trees of all its parts.
    fn plain(&mut self, rule: usize, rhs: Vec<Symbol>, span: Span) -> Parsed<&mut Alternative> {
        if self.rules.alternatives.len() == limits::ALTERNATIVES {
            return Err(exceeded("the alternatives of a syntax", limits::ALTERNATIVES, &span));
        }
        let symbols: Vec<Symbol> = rhs.iter().copied().filter(|symbol| !matches!(symbol, Symbol::Ahead(..))).collect();
        let parts: Vec<usize> = (0..symbols.len()).filter(|&at| symbols[at].rule().is_some()).collect();
        let trees: Vec<Template> = (0..parts.len()).map(|part| Template::Part(part, span.clone())).collect();
        self.rules.cfg.add(rule, rhs);
        self.rules.alternatives.push(Alternative { span, symbols, parts, trees, written: None, labels: Vec::new() });
        Ok(self.rules.alternatives.last_mut().expect("it has just been added"))
    }

    /// Alternatives with `|` or `/` between them, and perhaps before the first.
    fn choice(&mut self, cursor: &mut Cursor<'a>, rule: usize, depth: usize) -> Parsed<()> {
        if depth > limits::DEPTH {
            return Err(exceeded("the depth of groups", limits::DEPTH, &cursor.previous().span));
        }
        let mut is_first: bool = true;
        loop {
            if cursor.eat("/") {
                self.rules.is_peg = true;
            } else if !cursor.eat("|") && !is_first {
                return Ok(());
            }
            self.alternative(cursor, rule, depth)?;
            is_first = false;
        }
    }

    fn alternative(&mut self, cursor: &mut Cursor<'a>, rule: usize, depth: usize) -> Parsed<()> {
        let (first, mut parts): (Span, Vec<Part<'a>>) = (cursor.span(), Vec::new());
        while !ends_alternative(cursor) && !cursor.sees(0, "=>") {
            if parts.len() == limits::PARTS {
                return Err(exceeded("the parts of an alternative", limits::PARTS, &cursor.span()));
            }
            let part: Part<'a> = self.part(cursor, depth)?;
            if let Some(label) = part.label
                && let Some(earlier) = parts.iter().filter_map(|part| part.label).find(|other| other.text == label.text)
            {
                return Err(twice(&label.text, &label.span, &earlier.span));
            }
            parts.push(part);
        }
        if parts.is_empty() && !cursor.previous().is("(") {
            return Err(expected(cursor, "a part").help("an alternative that matches nothing is written `()`"));
        }
        let (span, arrow): (Span, Span) = (first.to(&cursor.previous().span), cursor.span());
        let rhs: Vec<Symbol> = parts.iter().map(|part| part.symbol).collect();
        let labels: Vec<Option<Span>> = parts.iter().map(|part| Some(part.label?.span.clone())).collect();
        parts.retain(|part| !matches!(part.symbol, Symbol::Ahead(..)));
        let written = if cursor.eat("=>") { Some(self.trees(cursor, &parts)?) } else { None };
        let alternative: &mut Alternative = self.plain(rule, rhs, span)?;
        if let Some(written) = written {
            (alternative.trees, alternative.parts) = written;
            alternative.labels = labels;
            alternative.written = Some(arrow.to(&cursor.previous().span));
        }
        Ok(())
    }

    /// `[label:] primary [?*+]`, or that with `&` or `!` in place of the label.
    fn part(&mut self, cursor: &mut Cursor<'a>, depth: usize) -> Parsed<Part<'a>> {
        let label: Option<&Token> = if cursor.sees(1, ":") { cursor.take_kind(TokenKind::Name) } else { None };
        let ahead: Option<bool> = match label {
            Some(_) => expect(cursor, ":").map(|()| None)?,
            None => (cursor.eat("&") || cursor.eat("!")).then(|| cursor.previous().is("&")),
        };
        let (first, name): (Span, Option<&Token>) =
            (cursor.span(), cursor.peek().filter(|t| t.kind == TokenKind::Name));
        let mut symbol: Symbol = self.primary(cursor, depth)?;
        if ["?", "*", "+"].iter().any(|sign| cursor.eat(sign)) {
            let (span, itself): (Span, Symbol) =
                (first.to(&cursor.previous().span), Symbol::Rule(self.rules.heads.len()));
            let (shape, bodies): (Shape, [Vec<Symbol>; 2]) = match &*cursor.previous().text {
                "?" => (Shape::Optional(symbol), [vec![symbol], Vec::new()]),
                "*" => (Shape::Star(symbol), [vec![itself, symbol], Vec::new()]),
                _ => (Shape::Plus(symbol), [vec![itself, symbol], vec![symbol]]),
            };
            let rule: usize = self.rule(span.clone(), shape);
            bodies.into_iter().try_for_each(|rhs| self.plain(rule, rhs, span.clone()).map(drop))?;
            symbol = itself;
        }
        if let Some(is_positive) = ahead {
            let span: Span = first.to(&cursor.previous().span);
            let rule: usize = self.rule(span.clone(), Shape::Group);
            self.plain(rule, vec![symbol], span)?;
            (symbol, self.rules.is_peg) = (Symbol::Ahead(rule, is_positive), true);
        }
        Ok(Part { label, name, symbol })
    }

    fn primary(&mut self, cursor: &mut Cursor<'a>, depth: usize) -> Parsed<Symbol> {
        let first: Span = cursor.span();
        if cursor.eat("_") {
            let any: usize = self.any.unwrap_or_else(|| self.rule(first, Shape::Any));
            Ok(Symbol::Rule(*self.any.insert(any)))
        } else if let Some(name) = cursor.take_kind(TokenKind::Name) {
            self.known(name)
        } else if let Some(literal) = cursor.take_kind(TokenKind::String) {
            if literal.text.is_empty() {
                return Err(literal.error("a literal cannot be empty").help("what matches nothing is written `()`"));
            }
            if !self.literals.contains_key(&*literal.text) {
                let token: usize = self.terminal(Terminal::new(&literal.text, Role::Literal, &first))?;
                self.literals.insert(&literal.text, token);
            }
            Ok(Symbol::Token(self.literals[&*literal.text]))
        } else if cursor.eat("(") {
            let rule: usize = self.rule(first.clone(), Shape::Group);
            self.choice(cursor, rule, depth + 1)?;
            expect(cursor, ")")?;
            self.rules.heads[rule].span = first.to(&cursor.previous().span);
            Ok(Symbol::Rule(rule))
        } else {
            Err(expected(cursor, "a name, a literal or `(`"))
        }
    }
}
