//! From files to statements: follows includes, and gives each family what is indented under its `for`.

use super::Loader;
use super::cursor::{Cursor, Parsed};
use super::markdown::{self, Block};
use super::rule::starts_part;
use super::size::Size;
use super::statement::{Statement, bracket, join};
use crate::grammar::limits;
use crate::grammar::token::{Token, TokenKind, string};
use rustc_hash::FxHashSet;
use selgen_operators::target_words;
use selgen_source::{Diagnostic, Source, Span, describe_char, is_no_break_space};
use std::iter::Peekable;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The statements of `root` and of the files that it includes. Fails where any further error might only be a
/// consequence, as when a whole file is missing. Other faults go to `errors`.
pub fn gather(
    root: &Source,
    loader: &mut dyn Loader,
    errors: &mut Vec<Diagnostic>,
    warnings: &mut Vec<Diagnostic>,
) -> Parsed<Vec<Statement>> {
    let open: Vec<PathBuf> = vec![loader.identify(Path::new(root.name()))];
    let (included, built_in, size) = Default::default();
    Gatherer { loader, errors, warnings, open, included, built_in, size, is_lenient: false }.file(root)
}

/// As many of those statements as can be made out, whatever is wrong.
pub fn gather_leniently(root: &Source, loader: &mut dyn Loader) -> Vec<Statement> {
    let open: Vec<PathBuf> = vec![loader.identify(Path::new(root.name()))];
    let (errors, warnings) = (&mut Vec::new(), &mut Vec::new());
    let (included, built_in, size) = Default::default();
    let mut gatherer: Gatherer<'_> =
        Gatherer { loader, errors, warnings, open, included, built_in, size, is_lenient: true };
    gatherer.file(root).unwrap_or_default()
}

/// The path that the string of an `include` stands for.
pub fn included_path(name: &Token) -> PathBuf {
    Path::new(name.span.source().name()).parent().unwrap_or(Path::new("")).join(exact_text(name))
}

/// The token's own text has plain spaces for no-break ones, but a file's name may hold either.
fn exact_text(name: &Token) -> String {
    string(name.written()).map(|(_, text)| text).unwrap_or_default()
}

/// Drops what `include ir` says of each optional operator whose name the spec gives to something of its own.
pub fn yield_names(statements: &mut Vec<Statement>) {
    let is_built_in = |statement: &Statement| statement.span.source().name() == "<ir>";
    if !statements.iter().any(is_built_in) {
        return;
    }
    let mut own: FxHashSet<Arc<str>> = FxHashSet::default();
    for statement in statements.iter().filter(|statement| !is_built_in(statement)) {
        own.extend(own_names(statement).into_iter().map(|name| name.text.clone()));
    }
    statements.retain(|statement| !is_built_in(statement) || !own.contains(&statement.tokens[1].text));
}

/// The names of optional operators that a statement gives to an operator, to a nonterminal, or to an operand that it then
/// repeats by its bare name. Any other operand can share its name with an operator.
fn own_names(statement: &Statement) -> Vec<&Token> {
    let tokens: &[Token] = &statement.tokens;
    let is_followed = |at: usize, mark: &str| tokens.get(at + 1).is_some_and(|next| next.is(mark));
    let arrow: Option<usize> = (0..tokens.len()).find(|&at| is_followed(at, "->")).filter(|_| statement.is_rule());
    let mut found: Vec<usize> = Vec::new();
    if let Some(left) = arrow {
        found.push(left);
        let mut operands: FxHashSet<&str> = FxHashSet::default();
        let mut depth: isize = 0;
        for (at, token) in tokens.iter().enumerate().skip(left + 2) {
            depth += bracket(token);
            if is_followed(at, ":") {
                operands.insert(&token.text);
            } else if depth == 0 && starts_part(token) {
                break;
            } else if operands.contains(&*token.text) && !is_followed(at, "(") && !tokens[at - 1].is(":") {
                found.push(at);
            }
        }
    } else if statement.declares("op") {
        found.extend((0..tokens.len()).filter(|&at| is_followed(at, "/")));
    }
    found.into_iter().map(|at| &tokens[at]).filter(|name| target_words::yields(&name.text)).collect()
}

struct Gatherer<'a> {
    loader: &'a mut dyn Loader,
    errors: &'a mut Vec<Diagnostic>,
    warnings: &'a mut Vec<Diagnostic>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    included: FxHashSet<PathBuf>,
    built_in: FxHashSet<Arc<str>>,
    /// Of all that is written, so that a huge file is refused before all of it is in memory as tokens.
    size: Size,
    /// Faults are passed over.
    is_lenient: bool,
}

impl Gatherer<'_> {
    fn file(&mut self, source: &Source) -> Parsed<Vec<Statement>> {
        let mut statements: Vec<Statement> = Vec::new();
        for Block { lines, overrun } in markdown::blocks(source, self.warnings)? {
            let earlier: usize = self.errors.len();
            let flat: Vec<Statement> = join(source, lines, &mut self.size, self.errors)?;
            if self.is_lenient {
                self.errors.clear();
            } else if let Some(overrun) = overrun.filter(|_| flat.iter().any(Statement::is_stray)) {
                let first: Option<Span> = self.errors.drain(earlier..).next().and_then(|error| error.span().cloned());
                return Err(match first {
                    Some(span) => overrun.label(span, "so this is read as the spec"),
                    None => overrun,
                });
            }
            if self.errors.len() > earlier && markdown::lacks_fence(source) {
                self.blame_missing_fence(&flat, earlier)?;
            }
            statements.extend(self.nest(&mut flat.into_iter().peekable(), None, 0)?);
        }
        Ok(statements)
    }

    /// Prose was read as a spec, and caused the errors from `first` on. If that is all there is, one error will do.
    fn blame_missing_fence(&mut self, statements: &[Statement], first: usize) -> Parsed<()> {
        let Some(prose) = statements.iter().find(|statement| statement.is_stray()) else { return Ok(()) };
        let is_spec = |each: &Statement| each.is_rule() || each.declares("op") || each.declares("include");
        if !statements.iter().any(is_spec) {
            self.errors.truncate(first);
            return Err(markdown::no_fence(prose.span.clone(), ""));
        }
        self.errors[first] =
            self.errors[first].clone().help("the file has no `selgen` code fence, so all of it is read as the spec");
        Ok(())
    }

    /// Takes the statements that are indented further than `outer`.
    fn nest(
        &mut self,
        flat: &mut Peekable<impl Iterator<Item = Statement>>,
        outer: Option<usize>,
        depth: usize,
    ) -> Parsed<Vec<Statement>> {
        let mut statements: Vec<Statement> = Vec::new();
        while let Some(mut statement) = flat.next_if(|next| outer.is_none_or(|outer| next.indent > outer)) {
            let keyword: &Token = &statement.tokens[0];
            if statement.declares("include") {
                match (depth, statement.broken) {
                    (_, true) => {}
                    _ if self.is_lenient => statements.extend(self.include(statement.cursor()).unwrap_or_default()),
                    (0, _) => statements.extend(self.include(statement.cursor())?),
                    _ => return Err(keyword.error("a family cannot hold an `include`")),
                }
                continue;
            }
            if depth > 0 && !statement.syntax.is_empty() && !self.is_lenient {
                return Err(keyword.error("a family cannot hold `syntax`"));
            }
            if statement.declares("for") {
                if depth == limits::DEPTH {
                    return Err(limits::exceeded("the depth of families", limits::DEPTH, &keyword.span));
                }
                statement.body = self.nest(flat, Some(statement.indent), depth + 1)?;
            }
            statements.push(statement);
        }
        Ok(statements)
    }

    /// A file is read once, however often it is included.
    fn include(&mut self, mut cursor: Cursor<'_>) -> Parsed<Vec<Statement>> {
        if let Some(word) = cursor.take_kind(TokenKind::Name) {
            let text: String = target_words::built_in(&word.text).ok_or_else(|| {
                word.error(format!("`{}` is not built in", word.text)).help("a file's path goes in double quotes")
            })?;
            cursor.finish()?;
            let is_new: bool = self.built_in.insert(word.text.clone());
            return if is_new { self.file(&Source::new(format!("<{}>", word.text), text)) } else { Ok(Vec::new()) };
        }
        let name: &Token = cursor.string("a path in double quotes")?;
        cursor.finish()?;
        let (exact, path): (String, PathBuf) = (exact_text(name), included_path(name));
        let identity: PathBuf = self.loader.identify(&path);
        if self.open.contains(&identity) {
            return Err(name.error(format!("include cycle: `{exact}` is already being read")));
        }
        if !self.included.insert(identity.clone()) {
            return Ok(Vec::new());
        }
        if self.open.len() > limits::DEPTH {
            return Err(limits::exceeded("the depth of includes", limits::DEPTH, &name.span));
        }
        let bytes: Vec<u8> = self.loader.read(&path).map_err(|cause| {
            let error: Diagnostic = name.error(format!("cannot read `{}`: {cause}", path.display()));
            let odd = exact.chars().find(|&c| is_no_break_space(c) || c.is_control());
            error.help_if(odd.map(|c| format!("the path holds a {}", describe_char(c))))
        })?;
        self.open.push(identity);
        let statements: Parsed<Vec<Statement>> = self.file(&Source::from_bytes(path.display().to_string(), &bytes));
        self.open.pop();
        statements
    }
}
