//! Errors and warnings as data, and how they are shown.

use crate::{Span, raw_byte};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use std::cmp::Ordering;
use std::fmt;

/// Bytes of a line that are shown on either side of where a span starts. A tree's line may hold
/// megabytes.
const WINDOW: usize = 100;

/// A reader stops after this many errors. The later ones are seldom news.
pub const MOST_ERRORS: usize = 50;

/// The longest name that gets a suggestion. Comparing two takes the product of their lengths.
const LONGEST_NAME: usize = 100;

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input is wrong.
    Error,
    /// The input works, but perhaps not as was meant.
    Warning,
}

/// One fault in the input: its cause, the places involved, and how to fix it.
///
/// It displays with the source lines. The crate's documentation has an example.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, PartialEq, Eq)]
struct Parts {
    severity: Severity,
    message: String,
    labels: Vec<(Span, String)>,
    help: Vec<String>,
    correction: Option<[String; 2]>,
    additions: Vec<String>,
    keywords: Vec<String>,
}

impl Diagnostic {
    /// An error with this cause.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, message.into())
    }

    /// A warning with this cause.
    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, message.into())
    }

    fn new(severity: Severity, message: String) -> Diagnostic {
        let (labels, help, correction, additions, keywords) = Default::default();
        Diagnostic(Box::new(Parts { severity, message, labels, help, correction, additions, keywords }))
    }

    /// Adds a place. The first is where the fault is.
    pub fn at(self, span: Span) -> Diagnostic {
        self.label(span, "")
    }

    /// Adds a place with a few words on its part in the fault.
    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        if self.0.labels.is_empty() && span.source().text()[span.range().start..].chars().take(2).any(|c| c == '\0') {
            self = self.help("there is a zero byte here: UTF-16 needs a byte-order mark, or save the file as UTF-8");
        }
        // A warning is about all copies of a repeated text at once, unless it is about one value.
        let copy: Option<(Span, String)> = (span.repetition())
            .filter(|copy| self.0.labels.is_empty() && (self.0.severity == Severity::Error || copy.is_value))
            .map(|copy| (copy.place.clone(), copy.words.to_string()));
        self.0.labels.push((span, text.into()));
        self.0.labels.extend(copy);
        self
    }

    /// Adds a line of advice.
    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.0.help.push(text.into());
        self
    }

    /// Adds a line of advice, if there is one.
    pub fn help_if(mut self, text: Option<impl Into<String>>) -> Diagnostic {
        self.0.help.extend(text.map(Into::into));
        self
    }

    /// Adds "did you mean …?" if one of `known` is close to `written`.
    pub fn suggest<S: AsRef<str>>(mut self, written: &str, known: impl IntoIterator<Item = S>) -> Diagnostic {
        let length: usize = written.chars().count();
        if length > LONGEST_NAME {
            return self;
        }
        let lower: String = written.to_lowercase();
        let most: usize = (length / 3).max(usize::from(length > 1)).min(4);
        let nearest: Option<(usize, S)> = known
            .into_iter()
            .filter(|name| name.as_ref() != written && name.as_ref().chars().count().abs_diff(length) <= most)
            .map(|name| (strsim::osa_distance(&lower, &name.as_ref().to_lowercase()), name))
            .filter(|(distance, _)| *distance <= most)
            .min_by_key(|(distance, name)| (*distance, strsim::osa_distance(written, name.as_ref())));
        self.0.correction = nearest.as_ref().map(|(_, name)| [written.to_owned(), name.as_ref().to_owned()]);
        self.help_if(nearest.map(|(_, name)| format!("did you mean `{}`?", name.as_ref())))
    }

    /// Notes what the input lacks, for an editor to add. Each text is one or more whole lines, and is of use by itself.
    pub fn adding(mut self, texts: impl IntoIterator<Item = String>) -> Diagnostic {
        self.0.additions.extend(texts);
        self
    }

    /// Notes keywords that could have stood at the fault, for an editor to offer.
    pub fn wanting(mut self, keywords: &[&str]) -> Diagnostic {
        self.0.keywords.extend(keywords.iter().map(|&word| word.to_owned()));
        self
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the fault is, if it is at one place.
    pub fn span(&self) -> Option<&Span> {
        self.0.labels.first().map(|(span, _)| span)
    }

    /// The order of the files' names, and then of the text.
    pub fn by_place(&self, other: &Diagnostic) -> Ordering {
        self.span().map(Span::position).cmp(&other.span().map(Span::position))
    }

    /// Each place with its words, which may be empty. The first is where the fault is.
    pub fn labels(&self) -> impl Iterator<Item = (&Span, &str)> {
        self.0.labels.iter().map(|(span, text)| (span, text.as_str()))
    }

    /// The lines of advice.
    pub fn advice(&self) -> impl Iterator<Item = &str> {
        self.0.help.iter().map(String::as_str)
    }

    /// The word that is misspelt and the one that was likely meant, if the advice names one.
    pub fn correction(&self) -> Option<(&str, &str)> {
        self.0.correction.as_ref().map(|[written, meant]| (written.as_str(), meant.as_str()))
    }

    /// What [`adding`](Self::adding) has noted.
    pub fn additions(&self) -> &[String] {
        &self.0.additions
    }

    /// What [`wanting`](Self::wanting) has noted.
    pub fn keywords(&self) -> &[String] {
        &self.0.keywords
    }

    /// The whole message with its source lines, with or without terminal colours.
    pub fn render(&self, colour: bool) -> String {
        let level: Level<'_> = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group: Group<'_> = Group::with_title(level.primary_title(&self.0.message));
        for (index, (span, text)) in self.0.labels.iter().enumerate() {
            group = quote(group, span, text, index == 0);
        }
        group = group.elements(self.0.help.iter().map(|text| Level::HELP.message(text)));
        let renderer: Renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group]).replace(|c| raw_byte(c).is_some(), "\u{FFFD}")
    }
}

/// Adds the first line of `span`, cut to a window around it.
fn quote<'a>(group: Group<'a>, span: &'a Span, label: &'a str, primary: bool) -> Group<'a> {
    let (text, name, at): (&str, &str, usize) = (span.source().text(), span.source().name(), span.range().start);
    let (number, line) = span.source().line_at(at);
    let start: usize =
        if at - line.start > 4 * WINDOW { text.floor_char_boundary(at - WINDOW / 2) } else { line.start };
    let end: usize = text.ceil_char_boundary(line.end.min(at + WINDOW));
    let kind: AnnotationKind = if primary { AnnotationKind::Primary } else { AnnotationKind::Context };
    let mark = kind.span(at - start..span.range().end.min(end) - start).label(Some(label).filter(|l| !l.is_empty()));
    let snippet = Snippet::source(&text[start..end]).line_start(number).annotation(mark);
    if start == line.start && end > start {
        group.element(snippet.path(name))
    } else {
        // The renderer would count the column from the window's edge.
        group.element(Origin::path(name).line(number).char_column(span.column())).element(snippet)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// Shows the message too, so that `unwrap` and `?` in `main` print something readable.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostic {}

/// All that a reader found wrong, in the order of the file.
///
/// ```
/// use selgen_source::{Diagnostic, Diagnostics};
///
/// let errors: Diagnostics = [Diagnostic::error("one"), Diagnostic::error("two")].into_iter().collect();
/// assert_eq!(errors.len(), 2);
/// assert_eq!(errors.to_string(), "error: one\n\nerror: two");
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// Sorts a reader's errors by their places, and says so if there may be more.
    pub fn in_order(mut errors: Vec<Diagnostic>) -> Diagnostics {
        errors.sort_by(Diagnostic::by_place);
        if errors.len() >= MOST_ERRORS {
            errors.truncate(MOST_ERRORS);
            errors.push(Diagnostic::error(format!("stopped after {MOST_ERRORS} errors")));
        }
        Diagnostics(errors)
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(one: Diagnostic) -> Diagnostics {
        Diagnostics(vec![one])
    }
}

impl From<Vec<Diagnostic>> for Diagnostics {
    fn from(all: Vec<Diagnostic>) -> Diagnostics {
        Diagnostics(all)
    }
}

impl FromIterator<Diagnostic> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(all: I) -> Diagnostics {
        Diagnostics(all.into_iter().collect())
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Diagnostic::to_string).collect::<Vec<String>>().join("\n\n"))
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Source;

    #[test]
    fn a_place_far_along_a_line_keeps_its_column() {
        let source = Source::new("t", format!("\n{}BAD{}", "é(".repeat(100_000), ")".repeat(100_000)));
        let text = Diagnostic::error("no").at(source.span(300_001..300_004)).to_string();
        assert!(text.contains("t:2:200001") && text.contains("BAD") && text.len() < 1000, "{text}");
    }

    #[test]
    fn the_end_of_a_file_is_a_place() {
        for (text, place) in [("", "t:1:1"), ("ab", "t:1:3"), ("ab\n", "t:2:1")] {
            let shown = Diagnostic::error("no").at(Source::new("t", text).span(9..9)).to_string();
            assert!(shown.contains(place), "{shown}");
        }
    }

    #[test]
    fn only_a_close_name_is_suggested() {
        let help = |name| Diagnostic::error("no").suggest(name, ["NUMBER", "SUM", "sum", "r"]).0.help;
        assert_eq!(help("number"), ["did you mean `NUMBER`?"]);
        assert_eq!(help("SMU"), ["did you mean `SUM`?"]);
        assert_eq!(help("smu"), ["did you mean `sum`?"]);
        assert!(help("LOAD").is_empty() && help("x").is_empty());
    }
}
