//! Quick fixes: the edits that diagnostics ask for.

use crate::workspace::Workspace;
use lsp_types::{Location, TextEdit, Uri};
use selgen::grammar::{Dialect, Grammar, Rule};
use selgen::spec::survey::{self, Statement};
use selgen::spec::{Token, is_name};
use selgen_source::{Diagnostic, Source, Span, in_name};

pub struct Fix {
    pub title: String,
    pub uri: Uri,
    pub edit: TextEdit,
}

fn fix(workspace: &Workspace, title: String, place: &Span, new_text: String) -> Option<Fix> {
    let Location { uri, range } = workspace.locate(place)?;
    Some(Fix { title, uri, edit: TextEdit { range, new_text } })
}

/// Replaces a misspelt word, which may stand in a family's row or somewhere in a template.
pub fn correction(workspace: &Workspace, diagnostic: &Diagnostic) -> Option<Fix> {
    let ((written, meant), span): ((&str, &str), &Span) = (diagnostic.correction()?, diagnostic.span()?.written());
    let text: &str = span.text();
    let is_word = |&at: &usize| !text[..at].ends_with(in_name) && !text[at + written.len()..].starts_with(in_name);
    let is_in_hole = |at: usize| text[..at].rfind('{') > text[..at].rfind('}');
    let mut places = text.match_indices(written).map(|(at, _)| at).filter(is_word);
    let at: usize = places.find(|&at| !text.starts_with('"') || is_in_hole(at)).filter(|_| !written.is_empty())?;
    // A phrase of several keywords needs no quotes.
    let is_bare: bool = text.starts_with('\'') || meant.starts_with('\'') || meant.split(' ').all(is_name);
    let start: usize = span.range().start + at;
    let new: String = if is_bare { meant.to_owned() } else { format!("'{meant}'") };
    fix(workspace, format!("Change `{written}` to `{meant}`"), &span.source().span(start..start + written.len()), new)
}

/// Adds the first of the texts that the spec which starts with `root` lacks, or all of them. A rule goes after the others
/// for its operator, or else after the last, and a declaration after those that come before the rules.
pub fn insertions(workspace: &Workspace, root: &Source, grammar: Option<&Grammar>, texts: &[String]) -> Vec<Fix> {
    let Some(first) = texts.first() else { return Vec::new() };
    let is_own = |rule: &&Rule| !rule.is_implicit && rule.span.source().name() == root.name();
    let own = || grammar.into_iter().flat_map(|grammar| grammar.rules.iter()).rev().filter(is_own);
    let words: Vec<Token> = survey::tokens(&Source::new("", first).span(0..first.len()));
    let sibling: Option<&Rule> = grammar.and_then(|grammar| {
        let operator: &Token = words.iter().find(|word| grammar.operators.iter().any(|op| op.name == *word.text))?;
        own().find(|rule| *grammar.symbol_name(rule.pattern[0].symbol) == *operator.text)
    });
    let is_native: bool = grammar.is_none_or(|grammar| grammar.dialect == Dialect::Native);
    let is_rule: bool = !is_native || !first.contains('\n') && words.iter().any(|word| word.is("->"));
    let open = workspace.open(&workspace.file(root));
    let saved: String = open.map_or_else(|| root.span(0..root.text().len()).saved_text(), |open| open.text.clone());
    let rest: &str = saved.find(['\r', '\n']).map_or("", |end| &saved[end..]);
    let line_end: &str = ["\r\n", "\r"].into_iter().find(|end| rest.starts_with(end)).unwrap_or("\n");
    let insertion = |title: String, after: Option<&Rule>, texts: &[String]| {
        let (end, margin): (usize, &str) = match (is_native, is_rule) {
            (true, true) => after_statement(root, after.map(|rule| rule.span.range().start))?,
            (true, false) => after_statement(root, last_of_heading(root))?,
            (false, _) => (after_burg_rule(&after?.span), ""),
        };
        let lines = texts.iter().flat_map(|text| text.lines());
        let mut text: String = lines.flat_map(|line| [line_end, margin, line]).collect();
        if end < root.line_at(end).1.end {
            text += line_end;
        }
        fix(workspace, title, &root.span(end..end), text)
    };
    let title: String = format!("Add {}`{}`", if is_rule { "the rule " } else { "" }, first.replace('\n', "` and `"));
    let one: Option<Fix> = insertion(title, sibling.or(own().next()), &texts[..1]);
    let all =
        (texts.len() > 1).then(|| insertion(format!("Add all {} missing rules", texts.len()), own().next(), texts));
    one.into_iter().chain(all.flatten()).collect()
}

/// Where the last declaration before any rule or family starts.
fn last_of_heading(source: &Source) -> Option<usize> {
    let statements = survey::fences(source).into_iter().flat_map(|fence| fence.statements);
    statements.take_while(|each| !each.is_rule() && !each.declares("for")).last().map(|last| last.span.range().start)
}

/// The end of the line on which the statement or the family around `offset` ends, or else the last one. Also what stands
/// before that on its first line, such as the marks of a quote.
fn after_statement(source: &Source, offset: Option<usize>) -> Option<(usize, &str)> {
    let mut found: Option<(usize, usize)> = None;
    'fences: for fence in survey::fences(source) {
        let mut family: Option<usize> = None;
        for statement @ Statement { span, indent, syntax, .. } in &fence.statements {
            match &mut found {
                Some((_, end)) if family.is_some_and(|outer| *indent > outer) => *end = span.range().end,
                _ if offset.is_some_and(|offset| span.range().start > offset) => break 'fences,
                _ => {
                    found = Some((span.range().start, syntax.last().unwrap_or(span).range().end));
                    family = statement.declares("for").then_some(*indent);
                }
            }
        }
    }
    let (start, end): (usize, usize) = found?;
    Some((source.line_at(end).1.end, &source.text()[source.line_at(start).1.start..start]))
}

/// The end of a rule's line, unless a comment or the trailer starts there that would take in the next.
fn after_burg_rule(rule: &Span) -> usize {
    let line_end: usize = rule.source().line_at(rule.range().end).1.end;
    let rest: &str = &rule.source().text()[rule.range().end..line_end];
    if rest.contains("%%") || rest.rfind("/*") > rest.rfind("*/") { rule.range().end } else { line_end }
}
