//! Finds the spec in a Markdown file: the lines inside its `selgen` code fences.

use selgen_source::{Diagnostic, Source, Span};
use std::ops::Range;

/// The bytes of each line of `text`, without the line end.
fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.split_inclusive('\n').scan(0, |start: &mut usize, line: &str| {
        let range: Range<usize> = *start..*start + line.trim_end_matches('\n').len();
        *start += line.len();
        Some(range)
    })
}

struct Fence<'a> {
    line: Range<usize>,
    /// The run of backticks or tildes.
    marker: &'a str,
    language: &'a str,
    /// It stands in a block quote, so each of its lines starts with `>`.
    quoted: bool,
}

fn fence(text: &str, line: Range<usize>) -> Option<Fence<'_>> {
    let whole: &str = &text[line.clone()];
    // What may stand before a fence: indentation, and the marks of quotes and list items.
    let rest: &str =
        whole.trim_start_matches(|c: char| c.is_whitespace() || c.is_ascii_digit() || ">-*+.)".contains(c));
    let mark: char = rest.chars().next().filter(|c| matches!(c, '`' | '~'))?;
    let info: &str = rest.trim_start_matches(mark);
    let marker: &str = &rest[..rest.len() - info.len()];
    let language: &str =
        info.split(|c: char| c.is_whitespace() || ",{}.".contains(c)).find(|word| !word.is_empty()).unwrap_or("");
    let quoted: bool = whole.trim_start().starts_with('>');
    (marker.len() >= 3 && !(mark == '`' && info.contains('`'))).then_some(Fence { line, marker, language, quoted })
}

impl Fence<'_> {
    fn is_ours(&self) -> bool {
        self.language.eq_ignore_ascii_case("selgen")
    }
}

/// Whether any line opens a `selgen` fence.
pub fn has_spec_fence(text: &str) -> bool {
    lines(text).filter_map(|line| fence(text, line)).any(|fence| fence.is_ours())
}

/// Whether the file's name says Markdown, but all of it is read as the spec.
pub fn lacks_fence(source: &Source) -> bool {
    let extension: &str = source.name().rsplit_once('.').map_or("", |(_, extension)| extension);
    ["md", "markdown"].iter().any(|known| extension.eq_ignore_ascii_case(known)) && !has_spec_fence(source.text())
}

pub fn no_fence(span: Span, label: &str) -> Diagnostic {
    let error: Diagnostic = Diagnostic::error("this Markdown file has no `selgen` code fence").label(span, label);
    error.help("open each block of the spec with ```selgen")
}

/// The lines of each `selgen` fence. A file with no fence at all is one block of plain text.
pub fn blocks(source: &Source) -> Result<Vec<Vec<Range<usize>>>, Diagnostic> {
    let text: &str = source.text();
    let mut blocks: Vec<Vec<Range<usize>>> = Vec::new();
    let mut others: Vec<Fence<'_>> = Vec::new();
    let mut open: Option<(Fence<'_>, Vec<Range<usize>>)> = None;
    for mut line in lines(text) {
        let here: Option<Fence<'_>> = fence(text, line.clone());
        let Some((opening, inside)) = &mut open else {
            open = here.map(|fence| (fence, Vec::new()));
            continue;
        };
        match here.filter(|fence| fence.marker.starts_with(opening.marker)) {
            Some(closing) if closing.language.is_empty() => match open.take() {
                Some((opening, inside)) if opening.is_ours() => blocks.push(inside),
                other => others.extend(other.map(|(opening, _)| opening)),
            },
            // Read as Markdown has it, the rules that follow would be lost without a word.
            Some(next) if next.is_ours() || opening.is_ours() => {
                return Err(unclosed(source, opening).label(source.span(next.line), "the next one opens here"));
            }
            _ => {
                if opening.quoted {
                    line.start += text[line.clone()].find('>').map_or(0, |at| at + 1);
                }
                inside.push(line);
            }
        }
    }
    match (open, others.first()) {
        (Some((opening, _)), _) => Err(unclosed(source, &opening)),
        _ if !blocks.is_empty() => Ok(blocks),
        (None, Some(other)) => Err(no_fence(source.span(other.line.clone()), "this fence is not read")),
        (None, None) => Ok(vec![lines(text).collect()]),
    }
}

fn unclosed(source: &Source, opening: &Fence<'_>) -> Diagnostic {
    Diagnostic::error("this code fence is not closed")
        .at(source.span(opening.line.clone()))
        .help(format!("end the block with a line that holds only {}", opening.marker))
}
