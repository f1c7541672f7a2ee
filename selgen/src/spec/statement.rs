//! From files to statements: joins continued lines, nests families, and follows includes.
//!
//! A line with `->` starts a rule, and a line that begins with a declaring word starts a declaration.
//! Any other line continues the statement above, if it is indented further, if it begins with a
//! template, or if a bracket is open. A family's body is what is indented under its `for`.

use super::cursor::{Cursor, Parsed, habit};
use super::token::{Token, TokenKind, lex_line};
use super::{Loader, declaration, markdown};
use crate::{limits, target};
use selgen_source::{Diagnostic, Source, Span};
use std::iter::Peekable;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub struct Statement {
    /// Never empty.
    pub tokens: Vec<Token>,
    /// Where it is written. In a family, its tokens may come from the `for` line.
    pub span: Span,
    /// What a `for` repeats.
    pub body: Vec<Statement>,
    /// A fault in it has been reported. Its names still count, so that their uses aren't blamed too.
    pub broken: bool,
    /// The values that tell this copy of a named rule from the others of its family.
    pub suffix: String,
    indent: usize,
}

impl Statement {
    pub fn is_rule(&self) -> bool {
        starts_rule(&self.tokens)
    }

    pub fn declares(&self, word: &str) -> bool {
        self.tokens[0].is(word) && !self.is_rule()
    }

    /// A cursor over what follows the first token.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::after(&self.tokens[0], &self.tokens[1..])
    }

    pub fn with_tokens(&self, tokens: Vec<Token>, suffix: String) -> Statement {
        Statement {
            tokens,
            span: self.span.clone(),
            body: Vec::new(),
            broken: self.broken,
            suffix,
            indent: self.indent,
        }
    }
}

fn starts_rule(tokens: &[Token]) -> bool {
    // `[name:] lhs ->`, where a family may paste a name together from `{variable}` parts.
    let Some(arrow) = tokens.iter().position(|token| token.is("->")) else { return false };
    let declaring: bool = is_declaring_word(&tokens[0])
        && tokens.get(1).is_some_and(|next| next.kind != TokenKind::Punctuation || next.is("("));
    arrow == 0 || !declaring
}

fn declaring_words() -> impl Iterator<Item = &'static str> {
    ["for", "include"].iter().chain(declaration::WORDS).chain(target::DECLARATIONS).copied()
}

fn is_declaring_word(token: &Token) -> bool {
    declaring_words().any(|word| token.is(word))
}

/// Reads a file and those that it includes.
pub struct Gatherer<'a> {
    loader: &'a mut dyn Loader,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    pub includes: Vec<PathBuf>,
    built_in: Vec<Token>,
    pub errors: Vec<Diagnostic>,
    /// A whole file is missing, so any further error might only be a consequence.
    pub incomplete: bool,
}

impl<'a> Gatherer<'a> {
    pub fn new(loader: &'a mut dyn Loader, root: &Source) -> Gatherer<'a> {
        let open: Vec<PathBuf> = vec![loader.identify(Path::new(root.name()))];
        Gatherer { loader, open, includes: Vec::new(), built_in: Vec::new(), errors: Vec::new(), incomplete: false }
    }

    pub fn file(&mut self, source: &Source) -> Vec<Statement> {
        let blocks: Vec<Vec<Range<usize>>> = markdown::blocks(source).unwrap_or_else(|error| self.give_up(error));
        let mut statements: Vec<Statement> = Vec::new();
        for lines in blocks {
            let mut flat: Peekable<std::vec::IntoIter<Statement>> = self.join(source, lines).into_iter().peekable();
            statements.extend(self.nest(&mut flat, None, 0));
        }
        statements
    }

    fn give_up<T>(&mut self, error: Diagnostic) -> Vec<T> {
        self.errors.push(error);
        self.incomplete = true;
        Vec::new()
    }

    fn join(&mut self, source: &Source, lines: Vec<Range<usize>>) -> Vec<Statement> {
        let mut statements: Vec<Statement> = Vec::new();
        let mut brackets: isize = 0;
        for line in lines {
            let blanks = source.text()[line.clone()].chars().take_while(|c| c.is_whitespace());
            let indent: usize = blanks.fold(0, |column, c| if c == '\t' { column / 8 * 8 + 8 } else { column + 1 });
            let mut tokens: Vec<Token> = Vec::new();
            let broken: bool = lex_line(source, line, &mut tokens).map_err(|error| self.errors.push(error)).is_err();
            let Some(first) = tokens.first() else { continue };
            // `leaf` is a likely name in a pattern, so it declares only where the line could not continue one.
            let is_operand: bool = first.is("leaf")
                && statements.last().is_some_and(|above| above.is_rule() && (indent > above.indent || brackets > 0));
            let starts: bool = starts_rule(&tokens) || (is_declaring_word(first) && !is_operand);
            let span: Span = first.span.to(&tokens[tokens.len() - 1].span);
            let opened: isize = tokens.iter().map(bracket).sum();
            match statements.last_mut() {
                Some(above)
                    if !starts && (indent > above.indent || first.kind == TokenKind::String || brackets > 0) =>
                {
                    above.tokens.append(&mut tokens);
                    above.span = above.span.to(&span);
                    above.broken |= broken;
                    brackets += opened;
                }
                _ => {
                    if !starts && !broken {
                        self.errors.push(stray(&tokens));
                    }
                    statements.push(Statement {
                        tokens,
                        span,
                        body: Vec::new(),
                        broken: broken || !starts,
                        suffix: String::new(),
                        indent,
                    });
                    brackets = opened;
                }
            }
        }
        statements
    }

    /// Takes the statements that are indented further than `outer`.
    fn nest(
        &mut self,
        flat: &mut Peekable<impl Iterator<Item = Statement>>,
        outer: Option<usize>,
        depth: usize,
    ) -> Vec<Statement> {
        let mut statements: Vec<Statement> = Vec::new();
        while let Some(mut statement) = flat.next_if(|next| outer.is_none_or(|outer| next.indent > outer)) {
            if statement.declares("include") {
                let included: Parsed<Vec<Statement>> = match (depth, statement.broken) {
                    (_, true) => Ok(Vec::new()),
                    (0, _) => self.include(&statement),
                    _ => Err(statement.tokens[0].error("a family cannot hold an `include`")),
                };
                statements.extend(included.unwrap_or_else(|error| self.give_up(error)));
                continue;
            }
            if statement.declares("for") {
                if depth == limits::DEPTH {
                    flat.for_each(drop);
                    return self.give_up(limits::exceeded(
                        "the depth of families",
                        limits::DEPTH,
                        &statement.tokens[0].span,
                    ));
                }
                statement.body = self.nest(flat, Some(statement.indent), depth + 1);
            }
            statements.push(statement);
        }
        statements
    }

    /// A file is read once, however often it is included.
    fn include(&mut self, statement: &Statement) -> Parsed<Vec<Statement>> {
        let mut cursor: Cursor<'_> = statement.cursor();
        if let Some(word) = cursor.take_kind(TokenKind::Name) {
            let text: &str = target::built_in(&word.text).ok_or_else(|| {
                word.error(format!("`{}` is not built in", word.text)).help("a file's path goes in double quotes")
            })?;
            cursor.finish()?;
            let again: bool = self.built_in.iter().any(|earlier| earlier.text == word.text);
            self.built_in.push(word.clone());
            return Ok(if again { Vec::new() } else { self.file(&Source::new(format!("<{}>", word.text), text)) });
        }
        let name: &Token = cursor.string("a path in double quotes")?;
        cursor.finish()?;
        let path: PathBuf = Path::new(name.span.source().name()).parent().unwrap_or(Path::new("")).join(&*name.text);
        let identity: PathBuf = self.loader.identify(&path);
        if self.open.contains(&identity) {
            return Err(name.error(format!("include cycle: `{}` is already being read", name.text)));
        }
        if self.includes.contains(&identity) {
            return Ok(Vec::new());
        }
        if self.open.len() > limits::DEPTH {
            return Err(limits::exceeded("the depth of includes", limits::DEPTH, &name.span));
        }
        let bytes: Vec<u8> = self
            .loader
            .read(&path)
            .map_err(|cause| name.error(format!("cannot read `{}`: {cause}", path.display())))?;
        self.includes.push(identity.clone());
        self.open.push(identity);
        let statements: Vec<Statement> = self.file(&Source::from_bytes(path.display().to_string(), &bytes));
        self.open.pop();
        Ok(statements)
    }
}

fn bracket(token: &Token) -> isize {
    match (token.kind, &*token.text) {
        (TokenKind::Punctuation, "(" | "[" | "{") => 1,
        (TokenKind::Punctuation, ")" | "]" | "}") => -1,
        _ => 0,
    }
}

fn stray(tokens: &[Token]) -> Diagnostic {
    let first: &Token = &tokens[0];
    let error: Diagnostic = first.error(format!("expected a rule or a declaration, found `{}`", first.span.text()));
    if ["when", "cost", "tie", "and", "or"].iter().chain(target::CONSTRAINTS).any(|word| first.is(word)) {
        error.help("to continue the rule above, indent this line further")
    } else if let Some(advice) = habit(first) {
        error.help(advice)
    } else if tokens.get(1).is_some_and(|second| second.is(":") || second.is("=")) {
        error.help("a rule is written `nonterminal -> pattern`")
    } else {
        error.suggest(&first.text, declaring_words())
    }
}
