//! Goes through the items of a stream, says what is wrong with one, and finds the start of the next.

use crate::cfg::{BAD, END, Symbol};
use crate::input::{Input, Tokens};
use crate::lexer::visible;
use crate::parser::{Parser, State};
use crate::recovery::Recovery;
use crate::trees::Builder;
use fixedbitset::FixedBitSet;
use selgen::{Diagnostic, Spec, Tree};
use selgen_source::{MOST_ERRORS, describe_char, shorten};
use std::io::Read;

/// The most tokens that a message lists as expected.
const LISTED: usize = 12;

/// The trees of a stream, one at a time. [`Syntax::reader`](crate::Syntax::reader) makes one.
///
/// ```
/// # let spec = selgen::Spec::parse("toy", "op N/0\nr -> N\nsyntax\n token D = /[0-9]+/ => integer\n n = D => N[D]")?;
/// let syntax = selgen_syntax::Syntax::new(&spec)?;
/// let mut reader = syntax.reader("input", "1\n?\n3\n".as_bytes());
/// let mut seen = Vec::new();
/// while let Some(found) = reader.next_tree() {
///     seen.push(found.map_or_else(|error| error.span().unwrap().to_string(), |tree| tree.to_string()));
/// }
/// assert_eq!(seen, ["N[1]", "input:2:1", "N[3]"]);
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
pub struct Reader<'a, R> {
    parser: &'a Parser,
    input: Input<'a, R>,
    state: State,
    builder: Builder<'a>,
    tree: Tree,
    /// The first token of the last item, and the token after it.
    start: usize,
    at: usize,
    /// The last item has an error at `at`, and the next one is still to be found.
    is_lost: bool,
    /// The line of the last error, and how many errors it has.
    errors: (usize, usize),
    has_ended: bool,
}

impl<'a, R: Read> Reader<'a, R> {
    pub(crate) fn new(spec: &'a Spec, parser: &'a Parser, name: &str, stream: R) -> Self {
        Reader {
            parser,
            input: Input::new(&parser.lexer, name, stream),
            state: State::default(),
            builder: Builder::new(&parser.rules, spec.grammar()),
            tree: Tree::empty(spec),
            start: 0,
            at: 0,
            is_lost: false,
            errors: (0, 0),
            has_ended: false,
        }
    }

    /// The next tree, or the next error, or `None` at the end. After an error it goes on with the next item.
    pub fn next_tree(&mut self) -> Option<Result<&Tree, Diagnostic>> {
        while !self.has_ended {
            let outcome: Result<(), Diagnostic> = match self.builder.next(&mut self.tree, &mut self.input, self.start) {
                Ok(true) => return Some(Ok(&self.tree)),
                Ok(false) => self.item(),
                Err(error) => Err(error),
            };
            if let Some(failure) = self.input.failure.take() {
                self.has_ended = true;
                return Some(Err(failure));
            }
            if let Err(error) = outcome {
                self.builder.clear();
                let line: usize = error.span().map_or(0, |span| span.line());
                self.errors = (line, if line == self.errors.0 { self.errors.1 + 1 } else { 1 });
                let is_last: bool = self.errors.1 == MOST_ERRORS;
                return Some(Err(error.help_if(is_last.then_some("the rest of this line is not read"))));
            }
        }
        None
    }

    /// Forgets what lies before the next token.
    fn forget(&mut self) {
        if self.input.forget(self.at) {
            self.at = 0;
            self.state.packrat.forget();
        }
    }

    fn can_start(&self, token: usize) -> bool {
        self.parser.diagram.sets.first[0].contains(token)
    }

    fn item(&mut self) -> Result<(), Diagnostic> {
        if std::mem::take(&mut self.is_lost) {
            self.recover();
        }
        loop {
            self.forget();
            self.has_ended = self.input.is_last(self.at);
            if self.has_ended {
                return Ok(());
            }
            let is_spent: bool = self.errors.1 >= MOST_ERRORS && self.input.line(self.at) == self.errors.0;
            if self.input.kind(self.at) != END && !is_spent {
                break;
            }
            self.at += 1;
        }
        self.builder.clear();
        self.start = self.at;
        if let Some(end) = self.parser.parse(&mut self.state, &mut self.input, self.start, &mut self.builder) {
            // Where the parser has looked at the next token, that must be able to come after an item.
            let is_open: bool = self.state.frontier.at >= end && !self.state.frontier.tried.is_empty();
            let is_whole: bool = match self.parser.lexer.by_lines {
                true => self.input.kind(end) == END,
                false if end == self.start => false,
                false if is_open => {
                    let next: usize = self.input.kind(end);
                    next == END || self.can_start(next)
                }
                false => true,
            };
            if is_whole {
                self.builder.accept();
                self.at = end;
                return Ok(());
            }
            if end > self.start || self.parser.lexer.by_lines {
                self.state.frontier.note(end, Symbol::Token(END));
            }
        }
        (self.at, self.is_lost) = (self.state.frontier.at, true);
        Err(self.unexpected())
    }

    /// Goes to the end of the line, if that ends an item. Otherwise it goes past a token that must end the item, or to
    /// a line that can start one and is indented no further than the faulty item's first.
    fn recover(&mut self) {
        if self.parser.lexer.by_lines {
            while self.input.kind(self.at) != END {
                self.at += 1;
                self.forget();
            }
            return;
        }
        let (indent, mut line): (usize, usize) =
            (self.input.indent(self.start), self.input.line(self.at.saturating_sub(1).max(self.start)));
        let recovery: &Recovery = &self.parser.recovery;
        let mut depth: isize = (self.start..self.at).map(|at| recovery.nesting[self.input.kind(at)]).sum();
        loop {
            let token: usize = self.input.kind(self.at);
            let is_first: bool = self.input.line(self.at) > line;
            if token == END || (is_first && self.can_start(token) && self.input.indent(self.at) <= indent) {
                return;
            }
            line = self.input.line(self.at);
            self.at += 1;
            depth += recovery.nesting[token];
            if recovery.ends_item(token, depth) {
                return;
            }
            self.forget();
        }
    }

    fn unexpected(&mut self) -> Diagnostic {
        let (sets, lexer) = (&self.parser.diagram.sets, &self.parser.lexer);
        let mut expected: FixedBitSet = FixedBitSet::with_capacity(sets.tokens);
        for &symbol in &self.state.frontier.tried {
            expected.union_with(&sets.first_of(&[if let Symbol::Ahead(node, true) = symbol {
                Symbol::Rule(node)
            } else {
                symbol
            }]));
        }
        // A look-ahead may have refused a token that the rule could otherwise read.
        expected.remove(self.input.kind(self.at));
        let end: &str = if lexer.by_lines { "the end of the line" } else { "the next item" };
        let mut names: Vec<String> =
            expected.ones().filter(|&token| token != END).map(|token| lexer.terminals[token].describe()).collect();
        names.extend(expected.contains(END).then(|| end.to_owned()));
        if names.len() > LISTED {
            let others: usize = names.split_off(LISTED - 1).len();
            names.push(format!("one of {others} other tokens"));
        }
        let found: String = match self.input.token(self.at) {
            (_, "") => "the end of the input".to_owned(),
            (_, "\n") => "the end of the line".to_owned(),
            (BAD, text) => text.chars().map(describe_char).collect(),
            (_, text) => format!("`{}`", visible(&shorten(text))),
        };
        let error: Diagnostic = Diagnostic::error(match names.split_last() {
            None => format!("{found} is not expected here"),
            Some((only, [])) => format!("expected {only}, found {found}"),
            Some((last, others)) => format!("expected {} or {last}, found {found}", others.join(", ")),
        });
        let error: Diagnostic = error.at(self.input.span(self.at));
        match self.input.line(self.start) < self.input.line(self.at) {
            true => error.label(self.input.span(self.start), "in the item that starts here"),
            false => error,
        }
    }
}
