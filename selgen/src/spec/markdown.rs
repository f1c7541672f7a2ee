//! Finds the spec in a Markdown file: what its rendered page shows in `selgen` code blocks.
//!
//! CommonMark decides what is a fence. A line that only looks like the opening of one is noted too, so that no rule
//! is lost without a word. No plain spec has either, so a file with neither is plain, whatever its name.

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};
use selgen_source::{Diagnostic, MOST_ERRORS, Source, Span, is_no_break_space};
use std::ops::Range;

/// A line of a spec, without its end and without the marks of the quotes and lists around it.
pub struct Line {
    pub bytes: Range<usize>,
    /// The columns before it that are left of a tab, where those marks took only a part.
    pub padding: usize,
}

/// The text of a `selgen` fence, or all of a plain spec.
#[derive(Default)]
pub struct Block {
    pub lines: Vec<Line>,
    /// What to blame if some of its lines are no part of a spec: it may run on past where it was meant to end.
    pub overrun: Option<Diagnostic>,
}

/// The bytes of each line of `text`, without the line end.
fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.split_inclusive('\n').scan(0, |start: &mut usize, line: &str| {
        let range: Range<usize> = *start..*start + line.trim_end_matches('\n').len();
        *start += line.len();
        Some(range)
    })
}

/// The run of backticks or tildes and the info string, if `line` would be a fence in some quote or list.
pub fn fence_like(line: &str) -> Option<(&str, &str)> {
    let rest: &str = line.trim_start_matches(|c: char| c.is_whitespace() || c.is_ascii_digit() || ">-*+.)".contains(c));
    let mark: char = rest.chars().next().filter(|c| matches!(c, '`' | '~'))?;
    let (marker, info): (&str, &str) = rest.split_at(rest.len() - rest.trim_start_matches(mark).len());
    (marker.len() >= 3 && !(mark == '`' && info.contains('`'))).then_some((marker, info))
}

fn is_selgen(info: &str) -> bool {
    let mut words = info.split(|c: char| c.is_whitespace() || ",{}.".contains(c));
    words.find(|word| !word.is_empty()).is_some_and(|language| language.eq_ignore_ascii_case("selgen"))
}

/// Whether any line looks like the opening of a `selgen` fence, be it one or not.
pub fn mentions_fence(text: &str) -> bool {
    text.lines().filter_map(fence_like).any(|(_, info)| is_selgen(info))
}

/// Whether a line that seems meant to open a `selgen` fence opens none.
pub fn has_false_fence(source: &Source) -> bool {
    mentions_fence(source.text()) && {
        let mut page: Page<'_> = Page::new(source);
        page.read();
        page.false_fences().iter().any(|(_, place)| !place.is_deliberate())
    }
}

/// Whether the file's name says Markdown, but all of it is read as the spec.
pub fn lacks_fence(source: &Source) -> bool {
    let extension: &str = source.name().rsplit_once('.').map_or("", |(_, extension)| extension);
    ["md", "markdown"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        && !source.text().lines().any(|line| fence_like(line).is_some())
}

pub fn no_fence(span: Span, label: &str) -> Diagnostic {
    let error: Diagnostic = Diagnostic::error("this Markdown file has no `selgen` code fence").label(span, label);
    error.help("open each block of the spec with ```selgen")
}

/// The blocks of a spec's file.
pub fn blocks(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Block>, Diagnostic> {
    let plain = || {
        let lines: Vec<Line> = lines(source.text()).map(|bytes| Line { bytes, padding: 0 }).collect();
        vec![Block { lines, overrun: None }]
    };
    if !source.text().lines().any(|line| fence_like(line).is_some()) {
        return Ok(plain());
    }
    let mut page: Page<'_> = Page::new(source);
    let blocks: Vec<Block> = page.read();
    let unopened: Vec<(usize, Place)> = page.false_fences();
    if !blocks.is_empty() {
        let surprising = unopened.iter().filter(|(_, place)| !place.is_deliberate());
        let unread = surprising.map(|&(line, place)| {
            page.explain(Diagnostic::warning("this is no code fence, so its text is not part of the spec"), line, place)
        });
        warnings.extend(unread.chain(page.cut_short.iter().map(|&line| page.cut_short(line))).take(MOST_ERRORS));
        return Ok(blocks);
    }
    if let Some(&(line, place)) = unopened.first() {
        return Err(page.explain(Diagnostic::error("this Markdown file has no `selgen` code fence"), line, place));
    }
    match page.places.iter().position(|place| matches!(place, Place::Fence(_))) {
        Some(line) => Err(no_fence(page.span(line), "this fence is not read")),
        None => Ok(plain()),
    }
}

/// What a line of a page is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Prose,
    IndentedCode,
    /// In a list item, where it is easy to indent too far.
    IndentedInList,
    Comment,
    Html,
    Spec,
    /// Another fence, with the line that opens it.
    Fence(usize),
    /// Likewise, but this line's marker is long enough to end that fence, which was thus likely left open.
    UnclosedFence(usize),
}

impl Place {
    /// Whether a fence is put here to show it or to switch it off.
    fn is_deliberate(self) -> bool {
        matches!(self, Place::IndentedCode | Place::Comment | Place::Fence(_))
    }
}

/// A Markdown file. Lines count from 0.
struct Page<'a> {
    source: &'a Source,
    lines: Vec<Range<usize>>,
    /// What [`fence_like`] makes of each line.
    fences: Vec<Option<(&'a str, &'a str)>>,
    places: Vec<Place>,
    /// The lines that follow a `selgen` fence at once, and have ended it by leaving its quote or list.
    cut_short: Vec<usize>,
}

/// The text for the parser, with one character for each of the file's. A no-break space counts as a space in a spec.
/// A tab may follow a closing fence in CommonMark, but not in pulldown-cmark.
fn with_plain_spaces(text: &str) -> String {
    let mut plain: String = String::with_capacity(text.len() + 1);
    for line in text.lines() {
        let words: &str = line.trim_end_matches(|c: char| c == ' ' || c == '\t' || is_no_break_space(c));
        plain += &words.replace(is_no_break_space, " ");
        plain.extend(line[words.len()..].chars().map(|_| ' '));
        plain.push('\n');
    }
    plain
}

impl<'a> Page<'a> {
    fn new(source: &'a Source) -> Page<'a> {
        let lines: Vec<Range<usize>> = lines(source.text()).collect();
        let fences: Vec<Option<(&str, &str)>> = source.text().lines().map(fence_like).collect();
        Page { source, fences, places: vec![Place::Prose; lines.len()], lines, cut_short: Vec::new() }
    }

    fn text(&self, line: usize) -> &'a str {
        &self.source.text()[self.lines[line].clone()]
    }

    fn span(&self, line: usize) -> Span {
        self.source.span(self.lines[line].clone())
    }

    fn marker(&self, line: usize) -> &'a str {
        self.fences[line].map_or("```", |(marker, _)| marker)
    }

    /// Gives the `selgen` fences, and each line its place.
    fn read(&mut self) -> Vec<Block> {
        let plain: String = with_plain_spaces(self.source.text());
        let starts: Vec<usize> = lines(&plain).map(|line| line.start).collect();
        let line_at = |offset: usize| starts.partition_point(|&start| start <= offset) - 1;
        let covered = |bytes: &Range<usize>| line_at(bytes.start)..line_at(bytes.end - 1) + 1;
        let mut blocks: Vec<Block> = Vec::new();
        let (mut open, mut padding, mut lists): (Option<Block>, usize, usize) = (None, 0, 0);
        for (event, bytes) in Parser::new(&plain).into_offset_iter() {
            match (event, &mut open) {
                (Event::Start(Tag::CodeBlock(kind)), _) => {
                    let place: Place = match kind {
                        CodeBlockKind::Indented if lists > 0 => Place::IndentedInList,
                        CodeBlockKind::Indented => Place::IndentedCode,
                        CodeBlockKind::Fenced(info) if is_selgen(&info) => Place::Spec,
                        CodeBlockKind::Fenced(_) => Place::Fence(line_at(bytes.start)),
                    };
                    self.places[covered(&bytes)].fill(place);
                    open = (place == Place::Spec).then(Block::default);
                }
                (Event::Text(blanks), Some(_)) if bytes.is_empty() => padding = blanks.len(),
                (Event::Text(_), Some(block)) => {
                    for line in covered(&bytes) {
                        // The marks before the text are ASCII, so their bytes count the file's characters.
                        let marks: usize = bytes.start.saturating_sub(starts[line]);
                        let skipped: usize = self.text(line).chars().take(marks).map(char::len_utf8).sum();
                        let bytes: Range<usize> = self.lines[line].start + skipped..self.lines[line].end;
                        block.lines.push(Line { bytes, padding: std::mem::take(&mut padding) });
                    }
                }
                (Event::End(TagEnd::CodeBlock), Some(_)) => {
                    blocks.extend(open.take().map(|block| self.close(block, covered(&bytes))));
                }
                (Event::Start(Tag::HtmlBlock) | Event::InlineHtml(_), _) => {
                    let is_comment: bool = plain[bytes.clone()].trim_start().starts_with("<!--");
                    self.places[covered(&bytes)].fill(if is_comment { Place::Comment } else { Place::Html });
                }
                (Event::Start(Tag::List(_)), _) => lists += 1,
                (Event::End(TagEnd::List(_)), _) => lists -= 1,
                _ => {}
            }
        }
        blocks
    }

    /// Looks at how a `selgen` fence ends, which takes up the lines `whole`.
    fn close(&mut self, mut block: Block, whole: Range<usize>) -> Block {
        let inside: Range<usize> = whole.start + 1..whole.start + 1 + block.lines.len();
        let is_closed: bool = inside.end < whole.end;
        let holds_fence: bool = inside.clone().any(|line| self.fences[line].is_some());
        if holds_fence || !is_closed {
            block.overrun = Some(self.unclosed(whole.start));
        }
        if !is_closed && inside.end < self.lines.len() && !self.text(inside.end).trim_matches([' ', '>']).is_empty() {
            self.cut_short.push(inside.end);
        }
        block
    }

    /// The lines that look like the opening of a `selgen` fence and are none.
    fn false_fences(&self) -> Vec<(usize, Place)> {
        let unopened = self.places.iter().enumerate().filter_map(|(line, &place)| {
            let (marker, _) = self.fences[line].filter(|(_, info)| is_selgen(info))?;
            match place {
                Place::Spec => None,
                Place::Fence(opening) if marker.starts_with(self.marker(opening)) => {
                    Some((line, Place::UnclosedFence(opening)))
                }
                _ => Some((line, place)),
            }
        });
        unopened.collect()
    }

    /// Adds why `line` opens no fence.
    fn explain(&self, message: Diagnostic, line: usize, place: Place) -> Diagnostic {
        let at = |label: &str| message.label(self.span(line), label);
        match place {
            Place::Comment => at("this is in an HTML comment"),
            Place::Html => at("this is in a block of HTML").help("put a blank line between the HTML and the fence"),
            Place::IndentedCode | Place::IndentedInList => at("this is in an indented code block").help(INDENT),
            Place::Prose | Place::Spec => at("this continues a paragraph").help(INDENT),
            Place::Fence(opening) => at("this is the text of another fence").label(self.span(opening), "this one"),
            Place::UnclosedFence(opening) => at("this is the text of another fence")
                .label(self.span(opening), "which is not closed before it")
                .help(format!("end that block with a line that holds only {}", self.marker(opening))),
        }
    }

    fn unclosed(&self, opening: usize) -> Diagnostic {
        Diagnostic::error("this code fence is not closed")
            .at(self.span(opening))
            .help(format!("end the block with a line that holds only {}", self.marker(opening)))
    }

    fn cut_short(&self, line: usize) -> Diagnostic {
        Diagnostic::warning("this line is not part of the spec, since it leaves the quote or list of the fence above")
            .at(self.span(line))
            .help("start it as the fence's other lines start, or close the fence before it")
    }
}

const INDENT: &str = "indent a fence by at most three columns, or by that much more than its list item's text";
