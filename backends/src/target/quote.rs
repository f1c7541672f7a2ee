//! Puts text of the user's into assembly so that it stays text.

use super::spelling::Spelled;
use selgen::Source;
use selgen_ir::{Module, SourceFiles};

/// Stands in a hole, to show where that is.
pub const MARK: char = '\0';
/// The most characters of a source line that are shown.
const LONGEST_LINE: usize = 160;
/// The words that the C preprocessor acts on after a `#`.
const DIRECTIVES: &str = "assert define elif elifdef elifndef else embed endif error ident if ifdef ifndef import \
    include include_next line pragma sccs unassert undef warning";

/// The lines of the files that a module was read from, where those are at hand.
pub struct SourceLines<'t> {
    files: SourceFiles,
    lines: Vec<Vec<&'t str>>,
}

impl<'t> SourceLines<'t> {
    pub fn new(module: &Module, sources: impl Iterator<Item = &'t Source> + Clone) -> SourceLines<'t> {
        let files: SourceFiles = module.source_files();
        let lines = |file: &str| {
            sources.clone().find(|it| it.name() == file).map_or(Vec::new(), |it| it.text().lines().collect())
        };
        SourceLines { lines: files.names().map(lines).collect(), files }
    }

    /// A line's number, its file if there are several, and its text if that is known.
    pub fn describe(&self, line: u32) -> String {
        let (index, number): (usize, u32) = self.files.index(line);
        let place: String = match self.lines.len() {
            1 => format!("line {number}"),
            _ => format!("line {number} of {}", self.files.locate(line).0),
        };
        let Some(text) = self.lines[index].get((number as usize).wrapping_sub(1)).map(|text| text.trim()) else {
            return place;
        };
        match text.char_indices().nth(LONGEST_LINE) {
            Some((end, _)) => format!("{place}: {}…", &text[..end]),
            None => format!("{place}: {text}"),
        }
    }
}

/// Text for the hole of a comment that is spelled so. Nothing in it ends the comment, or means anything to the C
/// preprocessor, which reads a file whose name ends in `.S` before the assembler does.
pub fn in_comment(spelled: &Spelled, text: &str) -> String {
    let turns_text = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut text: String = text.replace(|c: char| c.is_control() || turns_text(c), " ");
    let [before, after]: [String; 2] = around_hole(spelled);
    if !after.trim().is_empty() {
        text = text.replace(after.trim(), "…");
    }
    if is_inert(&text) {
        text
    } else if before.contains("//") {
        // The preprocessor would join the next line to one that ends in a backslash, or in its trigraph.
        if text.trim_end().ends_with('\\') || text.trim_end().ends_with("??/") { text + " //" } else { text }
    } else {
        let text: String = text.replace("*/", "…").replace("/*", "/ *");
        if before.contains("/*") { text } else { format!("/* {text} */") }
    }
}

/// Whether the preprocessor lets text pass outside a comment of C's, even after a `#`. A rule's pattern is such text.
fn is_inert(text: &str) -> bool {
    let mut words = text.split(|c: char| " ,;()->".contains(c)).filter(|word| !word.is_empty());
    let is_plain = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_alphabetic())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    words.clone().all(is_plain) && !words.next().is_some_and(|first| DIRECTIVES.split(' ').any(|word| word == first))
}

/// What stands before and after the hole of a spelling.
pub fn around_hole(spelled: &Spelled) -> [String; 2] {
    around_mark(&spelled.inline(&[&MARK]))
}

/// What stands before and after the first [`MARK`].
pub fn around_mark(text: &str) -> [String; 2] {
    <[&str; 2]>::from(text.split_once(MARK).unwrap_or((text, ""))).map(str::to_owned)
}

/// Text to stand between double quotes, with C's escapes.
pub fn in_string(text: &str) -> String {
    let mut escaped: String = String::new();
    for c in text.chars() {
        match c {
            '"' | '\\' => escaped.extend(['\\', c]),
            _ if c.is_ascii_control() => escaped += &format!("\\{:03o}", c as u8),
            _ => escaped.push(c),
        }
    }
    escaped
}
