//! A file's text, and places in it.

use crate::encoding::{LineEnd, decode_utf8, unify_line_ends, utf8_reader};
use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A named text with `\n` line ends and no byte-order mark. Clones share the text.
///
/// ```
/// let source = selgen_source::Source::from_bytes("a.md", b"\xEF\xBB\xBFone\r\ntwo");
/// assert_eq!((source.name(), source.text()), ("a.md", "one\ntwo"));
/// ```
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    text: String,
    first_line: usize,
    line_ends: Vec<LineEnd>,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// Takes text that is already decoded. Messages call it `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source::excerpt(name, text, 1)
    }

    /// Takes a file's bytes: UTF-8, or UTF-16 with a byte-order mark. Other bytes are kept, and are an error
    /// only where a reader needs their meaning.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Source {
        if let Some(text) = str::from_utf8(bytes).ok().filter(|text| text.is_ascii()) {
            return Source::new(name, text);
        }
        let mut utf8: Vec<u8> = Vec::with_capacity(bytes.len());
        utf8_reader(bytes).read_to_end(&mut utf8).expect("reading from memory cannot fail");
        Source::new(name, decode_utf8(&utf8))
    }

    /// Does what [`Source::from_bytes`] does, and need not copy the bytes.
    pub fn from_vec(name: impl Into<String>, bytes: Vec<u8>) -> Source {
        match bytes.is_ascii() {
            true => Source::new(name, String::from_utf8(bytes).expect("ASCII is UTF-8")),
            false => Source::from_bytes(name, &bytes),
        }
    }

    /// Takes the part of a file that starts at line `first_line`.
    pub fn excerpt(name: impl Into<String>, text: impl Into<String>, first_line: usize) -> Source {
        let saved: String = text.into();
        let line_ends: Vec<LineEnd> = LineEnd::all(&saved);
        let mut text: String = if line_ends.is_empty() { saved } else { unify_line_ends(saved) };
        if text.starts_with('\u{FEFF}') {
            text.remove(0);
        }
        Source(Arc::new(Text { name: name.into(), text, first_line, line_ends, line_starts: OnceLock::new() }))
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The text, which spans index.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The place of these bytes of [`text`](Self::text), widened to whole characters.
    pub fn span(&self, range: Range<usize>) -> Span {
        let start: usize = self.text().floor_char_boundary(range.start);
        let end: usize = self.text().ceil_char_boundary(range.end).max(start);
        Span { source: self.clone(), start, end, repetition: None }
    }

    /// The number of the line that holds byte `offset`, and the bytes of that line without its end.
    pub fn line_at(&self, offset: usize) -> (usize, Range<usize>) {
        let later_starts = || self.text().match_indices('\n').map(|(at, _)| at + 1);
        let starts: &[usize] = self.0.line_starts.get_or_init(|| std::iter::once(0).chain(later_starts()).collect());
        let index: usize = starts.partition_point(|&start| start <= offset) - 1;
        let end: usize = starts.get(index + 1).map_or(self.text().len(), |next| next - 1);
        (self.0.first_line + index, starts[index]..end)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

/// A stretch of a [`Source`]. It displays as `FILE:LINE:COLUMN`.
///
/// ```
/// let span = selgen_source::Source::new("a.md", "one\né two").span(7..10);
/// assert_eq!((span.line(), span.column(), span.text()), (2, 3, "two"));
/// assert_eq!(span.to_string(), "a.md:2:3");
/// ```
#[derive(Clone)]
pub struct Span {
    source: Source,
    start: usize,
    end: usize,
    repetition: Option<Arc<Repetition>>,
}

/// Which of the copies of a repeated text a [`Span`] is in, so that a message can say so.
pub struct Repetition {
    /// The words that tell this copy from the others.
    pub words: Arc<str>,
    /// What asked for this copy.
    pub place: Span,
    /// The span is a variable, and `place` holds the text that it stands for.
    pub is_value: bool,
}

impl Span {
    /// The file.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The bytes of the file's text.
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    /// The text at this place.
    pub fn text(&self) -> &str {
        &self.source.text()[self.range()]
    }

    /// The text at this place, with the line ends that the file has.
    ///
    /// ```
    /// let span = selgen_source::Source::new("a.c", "zero\none\r\ntwo\rthree\n").span(6..19);
    /// assert_eq!((span.text(), &*span.saved_text()), ("ne\ntwo\nthree\n", "ne\r\ntwo\rthree\n"));
    /// ```
    pub fn saved_text(&self) -> String {
        let mut ends = self.source.0.line_ends.iter().skip(self.line() - self.source.0.first_line);
        let mut saved: String = String::with_capacity(self.text().len());
        for line in self.text().split_inclusive('\n') {
            match (line.strip_suffix('\n'), ends.next()) {
                (Some(line), Some(end)) => saved.extend([line, end.text()]),
                _ => saved += line,
            }
        }
        saved
    }

    /// The line where it starts, from 1.
    pub fn line(&self) -> usize {
        self.source.line_at(self.start).0
    }

    /// The column where it starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.source.text()[self.source.line_at(self.start).1.start..self.start].chars().count() + 1
    }

    /// The file's name and the first byte, which sort places, and which all copies of a repeated text share.
    pub fn position(&self) -> (&str, usize) {
        (self.source.name(), self.start)
    }

    /// The same place in one copy of a repeated text.
    pub fn repeated(&self, repetition: Arc<Repetition>) -> Span {
        Span { source: self.source.clone(), repetition: Some(repetition), ..*self }
    }

    /// Which copy of a repeated text it is in, if any.
    pub fn repetition(&self) -> Option<&Repetition> {
        self.repetition.as_deref()
    }

    /// Where the text is that this place stands for: the value if it is a variable, and else here.
    pub fn written(&self) -> &Span {
        self.repetition().filter(|repetition| repetition.is_value).map_or(self, |repetition| &repetition.place)
    }

    /// Other bytes of the file, in the same copy.
    pub fn moved(&self, range: Range<usize>) -> Span {
        Span { repetition: self.repetition.clone(), ..self.source.span(range) }
    }

    /// The stretch from here to the end of `last`, or just this one if `last` does not follow it.
    pub fn to(&self, last: &Span) -> Span {
        let follows: bool = Arc::ptr_eq(&self.source.0, &last.source.0) && last.end >= self.end;
        Span { end: if follows { last.end } else { self.end }, ..self.clone() }
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Span) -> bool {
        Arc::ptr_eq(&self.source.0, &other.source.0) && self.range() == other.range()
    }
}

impl Eq for Span {}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.source.name(), self.line(), self.column())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
