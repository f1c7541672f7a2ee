//! The tokens of preprocessed C or C++, and changes to their spelling.

use selgen::{Diagnostic, Source};
use std::collections::BTreeMap;
use std::ops::Range;

/// How deeply brackets may nest. clang's own limit is 256.
pub const DEEPEST: usize = 300;

/// The punctuation that is not taken a character at a time.
const PUNCTUATION: [&str; 9] = ["...", "::", "->", "<<", "<=", ">=", "==", "<%", "%>"];

/// A line marker.
struct Marker<'t> {
    /// The next token, and where the next line starts.
    token: usize,
    start: usize,
    file: &'t str,
    line: usize,
    is_system: bool,
}

impl<'t> Marker<'t> {
    fn read(text: &'t str, token: usize, start: usize) -> Option<Marker<'t>> {
        let (number, rest): (&str, &str) = text.strip_prefix("# ")?.split_once(" \"")?;
        let (file, flags): (&str, &str) = rest.rsplit_once('"')?;
        Some(Marker { token, start, file, line: number.parse().ok()?, is_system: flags.contains('3') })
    }
}

pub struct Tokens<'t> {
    source: &'t str,
    ranges: Vec<Range<usize>>,
    /// For an opening bracket, the token that closes it. For any other token, itself.
    closers: Vec<usize>,
    /// Each token from which on `#pragma pack` has another limit.
    packings: Vec<(usize, Option<u32>)>,
    markers: Vec<Marker<'t>>,
    changed: BTreeMap<usize, String>,
    /// How many more bytes may be copied, or tokens visited. An operand may be needed twice, so nesting could double the text again and again.
    budget: usize,
    error: Option<Diagnostic>,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'\\' | 128..)
}

/// The length of a text up to the end of the first mark, or all of it.
fn through(text: &str, mark: &str) -> usize {
    text.find(mark).map_or(text.len(), |place| place + mark.len())
}

/// The length of the token that a text starts with.
fn token_length(text: &str, is_cxx: bool) -> usize {
    let bytes: &[u8] = text.as_bytes();
    let mut end: usize = 1;
    match bytes[0] {
        quote @ (b'"' | b'\'') => {
            while end < bytes.len() && bytes[end] != quote && bytes[end] != b'\n' {
                end += if bytes[end] == b'\\' { 2 } else { 1 };
            }
            text.ceil_char_boundary(end + 1)
        }
        b'0'..=b'9' => {
            let is_digit = |at: usize| bytes.get(at).is_some_and(|&byte| is_word_byte(byte) || byte == b'.');
            while is_digit(end) || (bytes.get(end) == Some(&b'\'') && is_digit(end + 1)) {
                end += 1;
            }
            end
        }
        first if is_word_byte(first) => {
            end = bytes.iter().take_while(|&&byte| is_word_byte(byte)).count();
            let is_raw: bool = is_cxx && matches!(&text[..end], "R" | "LR" | "uR" | "UR" | "u8R");
            match text[end..].strip_prefix('"').filter(|_| is_raw).and_then(|rest| rest.split_once('(')) {
                Some((mark, rest)) => text.len() - rest.len() + through(rest, &format!("){mark}\"")),
                None => end,
            }
        }
        _ => PUNCTUATION.iter().find(|mark| text.starts_with(**mark)).map_or(1, |mark| mark.len()),
    }
}

/// The limit after a directive, if that is `#pragma pack`. The stack has the earlier ones, each with its label.
fn packing<'t>(line: &'t str, mut limit: Option<u32>, stack: &mut Vec<(&'t str, Option<u32>)>) -> Option<Option<u32>> {
    let rest: &str = line[1..].trim_start().strip_prefix("pragma")?.trim_start().strip_prefix("pack")?;
    let words: Vec<&str> = rest.trim_start().strip_prefix('(')?.split(')').next()?.split(',').map(str::trim).collect();
    let number: Option<u32> = words.last().and_then(|word| number(word)?.try_into().ok());
    let label: &str = words.get(1).filter(|word| self::number(word).is_none()).unwrap_or(&"");
    match words[0] {
        "push" => stack.push((label, limit)),
        "pop" => {
            if let Some(place) = stack.iter().rposition(|(known, _)| label.is_empty() || *known == label) {
                limit = stack[place].1;
                stack.truncate(place);
            }
        }
        "" => limit = None,
        _ => {}
    }
    Some(number.map_or(limit, |number| (number > 0).then_some(number)))
}

/// The value of an integer literal.
pub fn number(text: &str) -> Option<u64> {
    let digits: &str = text.trim_end_matches(['u', 'U', 'l', 'L']);
    match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => u64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok(),
    }
}

impl<'t> Tokens<'t> {
    /// There are none if the brackets don't match.
    pub fn new(source: &'t str, is_cxx: bool) -> Result<Option<Tokens<'t>>, Diagnostic> {
        let (ranges, closers, packings, markers, changed) = Default::default();
        let budget: usize = 64 * source.len() + (1 << 20);
        let mut tokens: Tokens<'t> =
            Tokens { source, ranges, closers, packings, markers, changed, budget, error: None };
        let (mut open, mut pushed): (Vec<usize>, Vec<(&str, Option<u32>)>) = (Vec::new(), Vec::new());
        let mut rest: &str = source.trim_ascii_start();
        while !rest.is_empty() {
            let (start, index): (usize, usize) = (source.len() - rest.len(), tokens.len());
            let length: usize = if rest.starts_with('#') {
                let limit = packing(&rest[..through(rest, "\n")], tokens.packing(index), &mut pushed);
                tokens.packings.extend(limit.map(|limit| (index, limit)));
                let length: usize = through(rest, "\n");
                tokens.markers.extend(Marker::read(&rest[..length], index, start + length));
                length
            } else if rest.starts_with("//") {
                through(rest, "\n")
            } else if let Some(comment) = rest.strip_prefix("/*") {
                2 + through(comment, "*/")
            } else {
                let length: usize = token_length(rest, is_cxx);
                tokens.ranges.push(start..start + length);
                tokens.closers.push(index);
                match tokens.get(index) {
                    "(" | "[" | "{" if open.len() == DEEPEST => {
                        return Err(tokens.error_at(index, &format!("brackets are nested more than {DEEPEST} deep")));
                    }
                    "(" | "[" | "{" => open.push(index),
                    closer @ (")" | "]" | "}") => match open.pop().map(|opener| (opener, tokens.get(opener), closer)) {
                        Some((opener, "(", ")") | (opener, "[", "]") | (opener, "{", "}")) => {
                            tokens.closers[opener] = index
                        }
                        _ => return Ok(None),
                    },
                    _ => {}
                }
                length
            };
            rest = rest[length..].trim_ascii_start();
        }
        Ok(open.is_empty().then_some(tokens))
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// A token as it was written. Past the last, it is empty.
    pub fn get(&self, at: usize) -> &'t str {
        match self.ranges.get(at).map_or("", |range| &self.source[range.clone()]) {
            "<%" => "{",
            "%>" => "}",
            text => text,
        }
    }

    pub fn is_word(&self, at: usize) -> bool {
        self.get(at).bytes().next().is_some_and(|first| is_word_byte(first) && !first.is_ascii_digit())
    }

    /// What follows a token, or the group that it opens.
    pub fn after(&self, at: usize) -> usize {
        self.closers.get(at).map_or(at, |&closer| closer) + 1
    }

    /// What the group that opens here holds.
    pub fn inside(&self, at: usize) -> Range<usize> {
        at + 1..self.after(at) - 1
    }

    /// The tokens of a range that are in none of its groups, with those that open the groups.
    pub fn outermost(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(range.start), |&at| Some(self.after(at))).take_while(move |&at| at < range.end)
    }

    /// The limit of `#pragma pack` at a token.
    pub fn packing(&self, at: usize) -> Option<u32> {
        self.packings[..self.packings.partition_point(|&(first, _)| first <= at)].last()?.1
    }

    fn marker(&self, at: usize) -> Option<&Marker<'t>> {
        self.markers[..self.markers.partition_point(|marker| marker.token <= at)].last()
    }

    /// Whether a token is in one of the system's headers.
    pub fn is_system(&self, at: usize) -> bool {
        self.marker(at).is_some_and(|marker| marker.is_system)
    }

    /// The file and the line of each token from one on, as the line markers give them.
    pub fn places(&self, first: usize) -> impl Iterator<Item = (&'t str, usize)> {
        let (mut done, mut line): (usize, usize) = (0, 1);
        (first..self.len()).map(move |at| {
            let marker: Option<&Marker<'t>> = self.marker(at);
            if let Some(marker) = marker.filter(|marker| marker.start > done) {
                (done, line) = (marker.start, marker.line);
            }
            line = line.saturating_add(self.source[done..self.ranges[at].start].matches('\n').count());
            done = self.ranges[at].start;
            (marker.map_or("<preprocessed>", |marker| marker.file), line)
        })
    }

    fn spelling(&mut self, at: usize) -> &mut String {
        let written: &str = self.get(at);
        self.changed.entry(at).or_insert_with(|| written.to_owned())
    }

    pub fn put_before(&mut self, at: usize, text: &str) {
        self.spelling(at).insert_str(0, &format!(" {text} "));
    }

    /// Puts declarations before the first token. Where there are line markers they get lines of their own, for clang to quote.
    pub fn put_first(&mut self, text: &str) {
        let text: String = match (self.marker(0), self.places(0).next()) {
            (Some(&Marker { is_system, .. }), Some((file, line))) => {
                let (lines, flag): (String, &str) = (text.replace("; ", ";\n"), if is_system { " 3" } else { "" });
                format!("\n# 1 \"<selgen>\" 3\n{lines}\n# {line} \"{file}\"{flag}\n")
            }
            _ => text.to_owned(),
        };
        self.put_before(0, &text);
    }

    pub fn put_after(&mut self, at: usize, text: &str) {
        *self.spelling(at) += &format!(" {text} ");
    }

    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        range.clone().for_each(|at| self.spelling(at).clear());
        self.put_after(range.start, text);
    }

    /// Some tokens as they are now, on one line.
    pub fn text(&mut self, range: Range<usize>) -> String {
        let mut text: String = String::new();
        for at in range.clone() {
            if at > range.start && self.ranges[at - 1].end < self.ranges[at].start {
                text.push(' ');
            }
            text += self.changed.get(&at).map_or(self.get(at), String::as_str);
        }
        if self.spend(range.start, text.len()) { text } else { String::new() }
    }

    /// Whether so many more bytes may be written.
    pub fn spend(&mut self, at: usize, bytes: usize) -> bool {
        self.budget = self.budget.saturating_sub(bytes);
        if self.budget == 0 {
            self.refuse(at, "this is too involved for its layout to be worked out");
        }
        self.budget > 0
    }

    /// Notes an error, of which the first counts.
    pub fn refuse(&mut self, at: usize, message: &str) {
        if self.error.is_none() {
            self.error = Some(self.error_at(at, message));
        }
    }

    /// An error at the file and the line that the line markers give.
    fn error_at(&self, at: usize, message: &str) -> Diagnostic {
        let token: Range<usize> = self.ranges[at.min(self.len() - 1)].clone();
        let start: usize = self.source[..token.start].rfind('\n').map_or(0, |newline| newline + 1);
        let (file, line): (&str, usize) = self.places(at.min(self.len() - 1)).next().unwrap_or_default();
        let text: &str = &self.source[start..token.end + through(&self.source[token.end..], "\n")];
        Diagnostic::error(message)
            .at(Source::excerpt(file, text, line.max(1)).span(token.start - start..token.end - start))
    }

    /// The whole text with its changes.
    pub fn finish(self) -> Result<String, Diagnostic> {
        let (mut text, mut done): (String, usize) = (String::new(), 0);
        for (&at, spelling) in &self.changed {
            let Some(range) = self.ranges.get(at) else { break };
            text.extend([&self.source[done..range.start], spelling]);
            done = range.end;
        }
        self.error.map_or_else(|| Ok(text + &self.source[done..]), Err)
    }
}
