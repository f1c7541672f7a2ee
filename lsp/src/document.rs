//! A text that the editor has open, and the protocol's positions, which count UTF-16 units.

use crate::page::{self, Page};
use crate::uri;
use lsp_types::{Position, Range, TextDocumentContentChangeEvent, TextDocumentItem, Uri};
use selgen_source::{Source, Span};
use std::path::PathBuf;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    /// Its [identity](uri::identity).
    pub file: PathBuf,
    /// Differs for each text that any document has had.
    pub revision: u64,
    /// As the editor has it, with its line ends and any byte-order mark.
    pub text: String,
    /// Its path, or else its URI.
    pub name: String,
    is_markdown: bool,
    /// It is made when it is first needed, so that edits which come together are read once.
    page: std::cell::OnceCell<Page>,
}

impl Document {
    pub fn new(item: TextDocumentItem, revision: u64) -> Document {
        let path: PathBuf = uri::path(item.uri.as_str()).unwrap_or_else(|| item.uri.as_str().into());
        let is_markdown: bool = match &*item.language_id {
            "markdown" => true,
            "iburg" | "lburg" => false,
            _ => page::is_markdown(&path),
        };
        let TextDocumentItem { uri, version, text, .. } = item;
        let (file, name): (PathBuf, String) = (uri::identity(&path), path.display().to_string());
        Document { uri, version, file, revision, text, name, is_markdown, page: Default::default() }
    }

    pub fn page(&self) -> &Page {
        self.page.get_or_init(|| Page::new(&Source::new(&self.name, &self.text), self.is_markdown))
    }

    pub fn change(&mut self, change: &TextDocumentContentChangeEvent) {
        let start: usize = change.range.map_or(0, |range| offset(&self.text, range.start));
        let end: usize = change.range.map_or(self.text.len(), |range| offset(&self.text, range.end));
        self.text.replace_range(start.min(end)..start.max(end), &change.text);
        self.page.take();
    }

    /// The units before the first line's text.
    pub fn mark(&self) -> u32 {
        self.text.starts_with('\u{FEFF}').into()
    }

    /// The byte of `source`, which is this document or a part of it, that a position stands before.
    pub fn offset_in(&self, source: &Source, Position { line, character }: Position) -> usize {
        let character: u32 = if line == 0 { character.saturating_sub(self.mark()) } else { character };
        offset(source.text(), Position { line: line.saturating_sub(first_line(source)), character })
    }
}

/// The line of its file at which a source starts, from 0.
pub fn first_line(source: &Source) -> u32 {
    source.line_at(0).0 as u32 - 1
}

/// The byte that a position stands before. One past the end of a line or of the text is at that end.
pub fn offset(text: &str, position: Position) -> usize {
    let mut start: usize = 0;
    for _ in 0..position.line {
        let Some(length) = text[start..].find(['\r', '\n']) else { return text.len() };
        start += length + if text[start + length..].starts_with("\r\n") { 2 } else { 1 };
    }
    let mut left: usize = position.character as usize;
    let is_reached = |c: char| {
        let is_last: bool = c == '\r' || c == '\n' || left < c.len_utf16();
        left = left.saturating_sub(c.len_utf16());
        is_last
    };
    text[start..].find(is_reached).map_or(text.len(), |column| start + column)
}

/// `mark` is the [`Document::mark`] of the span's file.
pub fn range(span: &Span, mark: u32) -> Range {
    let position = |offset: usize| {
        let (number, line) = span.source().line_at(offset);
        let before: &str = &span.source().text()[line.start..offset];
        let units: usize = if before.is_ascii() { before.len() } else { before.encode_utf16().count() };
        Position { line: number as u32 - 1, character: units as u32 + if number == 1 { mark } else { 0 } }
    };
    Range { start: position(span.range().start), end: position(span.range().end) }
}

/// Whether a cursor at this byte of the file called `file` is in a span or at one of its ends.
pub fn touches(span: &Span, file: &str, offset: usize) -> bool {
    (span.range().start..=span.range().end).contains(&offset) && span.source().name() == file
}

/// Whether a place is in the text of an `include` that is built in.
pub fn is_built_in(span: &Span) -> bool {
    span.source().name().starts_with('<')
}
