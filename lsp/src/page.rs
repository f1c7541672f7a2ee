//! Which specs a text holds: none, one, or on a page of examples several.

use crate::uri;
use rustc_hash::FxHashSet;
use selgen::spec::survey::{self, Fence, Statement};
use selgen::spec::{Token, TokenKind};
use selgen_source::{Source, Span};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Page {
    pub parts: Vec<Part>,
    /// The files that it includes, if it is one spec.
    pub includes: Vec<PathBuf>,
}

pub struct Part {
    pub source: Source,
    /// It is not a blank file, nor an example that leans on something outside its page.
    pub is_checked: bool,
}

pub fn is_markdown(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("md") || end.eq_ignore_ascii_case("markdown"))
}

/// Whether a file has the extension of a spec, or that of one of some `known` specs.
pub fn may_be_spec(path: &Path, known: &[&Path]) -> bool {
    is_markdown(path)
        || path.extension().is_some_and(|end| end == "sel" || end == "selgen")
        || known.iter().any(|other| other.extension() == path.extension())
}

impl Page {
    pub fn new(source: &Source, is_markdown: bool) -> Page {
        let whole = || vec![Part { source: source.clone(), is_checked: !source.text().trim().is_empty() }];
        if let Some(words) = survey::burg_words(source) {
            // lcc's descriptions end in `.md`, but so does a page that quotes one.
            let is_spec: bool = !is_markdown || !survey::has_fence(source) && words.iter().any(|word| word.is("%term"));
            return Page { parts: if is_spec { whole() } else { Vec::new() }, includes: Vec::new() };
        }
        let fences: Vec<Fence> = survey::fences(source);
        let statements = || fences.iter().flat_map(|fence| &fence.statements);
        let first_line: Option<&Span> = fences.first().and_then(|fence| fence.lines.first());
        let is_plain: bool = !survey::has_fence(source) || first_line.is_some_and(|line| line.range().start == 0);
        let starts_as_spec: bool = statements().next().is_some_and(|first| !first.is_stray());
        let is_prose: bool = fences.is_empty() || is_plain && !(starts_as_spec && statements().any(brings_operators));
        if is_markdown && is_prose && !survey::has_false_fence(source) {
            return Page::default();
        }
        // Nothing else sets a page apart from one spec with a mistake in it.
        let has_files: bool = !is_plain && fences.iter().any(|fence| !fence.lines.is_empty() && file(fence).is_some());
        let examples: Vec<Vec<&Fence>> = if has_files { examples(&fences) } else { Vec::new() };
        if examples.len() < 2 {
            let includes = statements().filter_map(Statement::included).map(|path| uri::identity(&path));
            return Page { parts: whole(), includes: includes.collect() };
        }
        let part = |(number, fences): (usize, &Vec<&Fence>)| {
            let start: Span = opening(fences[0]);
            let end: usize =
                examples.get(number + 1).map_or(source.text().len(), |next| opening(next[0]).range().start);
            let statements = || fences.iter().flat_map(|fence| &fence.statements);
            Part {
                source: Source::excerpt(source.name(), &source.text()[start.range().start..end], start.line()),
                is_checked: statements().any(brings_operators)
                    && statements().any(Statement::is_rule)
                    && statements().all(|statement| statement.included().is_none()),
            }
        };
        Page { parts: examples.iter().enumerate().map(part).collect(), includes: Vec::new() }
    }
}

/// The operators that a statement declares, where `ir` stands for all those of the IR.
fn operators(statement: &Statement) -> impl Iterator<Item = &str> {
    let (is_op, is_include): (bool, bool) = (statement.declares("op"), statement.declares("include"));
    statement.tokens.windows(2).filter_map(move |pair: &[Token]| match pair {
        [name, sign] if is_op && sign.is("/") && name.kind != TokenKind::Punctuation => Some(&*name.text),
        [_, name] if is_include && name.is("ir") => Some("ir"),
        _ => None,
    })
}

fn brings_operators(statement: &Statement) -> bool {
    operators(statement).next().is_some() || statement.included().is_some()
}

/// The line that opens a fence which is not empty.
fn opening(fence: &Fence) -> Span {
    let (source, start): (&Source, usize) = (fence.lines[0].source(), fence.lines[0].range().start);
    source.span(source.line_at(source.line_at(start).1.start.saturating_sub(1)).1)
}

/// The `file=NAME` after a fence's language.
fn file(fence: &Fence) -> Option<String> {
    opening(fence).text().split_whitespace().find(|word| word.starts_with("file=")).map(str::to_owned)
}

/// Sorts a page's fences into specs. A fence begins a new one if it names another `file=`, or if it has rules and declares
/// again an operator of a spec that has rules.
fn examples(fences: &[Fence]) -> Vec<Vec<&Fence>> {
    let mut examples: Vec<Vec<&Fence>> = Vec::new();
    let (mut declared, mut has_rules, mut file): (FxHashSet<&str>, bool, Option<String>) = Default::default();
    for fence in fences.iter().filter(|fence| !fence.lines.is_empty()) {
        let own_file: Option<String> = self::file(fence);
        let own_rules: bool = fence.statements.iter().any(Statement::is_rule);
        // A variable of a family may well stand before `/` twice.
        let margin: usize = fence.statements.first().map_or(0, |first| first.indent);
        let own = || fence.statements.iter().filter(|statement| statement.indent <= margin).flat_map(operators);
        let starts_again: bool = own_rules && has_rules && own().any(|name| declared.contains(name));
        match examples.last_mut() {
            Some(example) if !starts_again && (own_file.is_none() || own_file == file) => example.push(fence),
            _ => {
                examples.push(vec![fence]);
                (declared, has_rules, file) = (FxHashSet::default(), false, own_file);
            }
        }
        declared.extend(own());
        has_rules |= own_rules;
    }
    examples
}
