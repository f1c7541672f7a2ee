//! TU Wien's iburg starts its output with `typedef struct burm_state *STATEPTR_TYPE;`, and many of its clients count on
//! that. Others declare the name themselves, as any type. C cannot ask whether a `typedef` exists, so this looks
//! through the description's C text and the headers that it includes.

use crate::grammar::Grammar;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::character::complete::{anychar, char, none_of};
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::{IResult, Parser};
use rustc_hash::FxHashSet;
use selgen_source::{Source, in_name};
use std::fs;
use std::path::{Path, PathBuf};

const NAME: &str = "STATEPTR_TYPE";

/// What a client does with the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StatePointer {
    /// It has no use for it, or has a `typedef` of its own.
    Unneeded,
    /// It may count on the `typedef`, which does no harm if a macro has that name later.
    Possible,
    /// It uses the name and has no other meaning for it.
    Needed,
}

impl StatePointer {
    pub fn of(grammar: &Grammar, prefix: &str) -> StatePointer {
        let folder: &Path = Path::new(grammar.source.name()).parent().unwrap_or(Path::new(""));
        let mut survey: Survey = Survey { state: format!("{prefix}_state"), ..Survey::default() };
        for text in grammar.prologue.iter().chain(&grammar.trailer) {
            survey.read(text.text(), folder, 0);
        }
        match survey {
            Survey { has_own_type: Some(true), .. } => StatePointer::Unneeded,
            Survey { is_used: true, is_macro: false, .. } => StatePointer::Needed,
            Survey { is_used: true, .. } | Survey { lacks_header: true, .. } => StatePointer::Possible,
            _ => StatePointer::Unneeded,
        }
    }
}

#[derive(Default)]
struct Survey {
    /// The tag of the matcher's states.
    state: String,
    is_used: bool,
    is_macro: bool,
    /// Whether the first `typedef` of the name rules ours out. One that repeats ours under an `#if` does not, since
    /// that is how a header serves both the matcher and other files.
    has_own_type: Option<bool>,
    lacks_header: bool,
    /// The open `#if`s, each with whether it is a real condition and no include guard.
    conditions: Vec<bool>,
    headers: FxHashSet<PathBuf>,
}

/// A comment, a literal, a word, or else one character.
fn token(input: &str) -> IResult<&str, &str, ()> {
    let literal = |quote: char, ends: &'static str| {
        recognize((char(quote), many0_count(alt(((char('\\'), anychar).map(|(_, c)| c), none_of(ends)))), char(quote)))
    };
    alt((
        recognize((tag("/*"), alt((recognize((take_until("*/"), tag("*/"))), take_till(|_| false))))),
        recognize((tag("//"), take_till(|c| c == '\n'))),
        literal('"', "\"\n"),
        literal('\'', "'\n"),
        take_while1(in_name),
        recognize(anychar),
    ))
    .parse(input)
}

/// The tokens of each line that has any, without comments.
fn lines(mut text: &str) -> Vec<Vec<&str>> {
    let mut tokens: Vec<&str> = Vec::new();
    while let Ok((rest, token)) = token(text) {
        if token == "\n" || !(token.trim().is_empty() || token.starts_with("/*") || token.starts_with("//")) {
            tokens.push(token);
        }
        text = rest;
    }
    tokens.split(|&token| token == "\n").filter(|line| !line.is_empty()).map(<[&str]>::to_vec).collect()
}

impl Survey {
    /// `depth` counts the includes that lead to `text`, which is in `folder`.
    fn read(&mut self, text: &str, folder: &Path, depth: usize) {
        let lines: Vec<Vec<&str>> = lines(text);
        // Of the `typedef` that is being read, whether it has named the matcher's states.
        let (mut typedef, mut braces): (Option<bool>, usize) = (None, 0);
        for (index, line) in lines.iter().enumerate() {
            if let ["#", directive @ ..] = &line[..] {
                self.directive(directive, lines.get(index + 1).map_or(&[], |next| next), folder, depth);
                continue;
            }
            for (at, &word) in line.iter().enumerate() {
                self.is_used |= word == NAME;
                match word {
                    "{" => braces += 1,
                    "}" => braces = braces.saturating_sub(1),
                    _ if braces > 0 => {}
                    "typedef" => typedef = Some(false),
                    ";" => typedef = None,
                    NAME if matches!(line.get(at + 1), None | Some(&";" | &",")) => {
                        let is_conditional: bool = self.conditions.contains(&true);
                        self.has_own_type = self.has_own_type.or(typedef.map(|is_ours| !(is_ours && is_conditional)));
                    }
                    _ if word == self.state => typedef = typedef.map(|_| true),
                    _ => {}
                }
            }
        }
    }

    fn directive(&mut self, words: &[&str], next_line: &[&str], folder: &Path, depth: usize) {
        self.is_used |= words.contains(&NAME);
        match words {
            ["ifndef", guard] => self.conditions.push(!next_line.starts_with(&["#", "define", guard])),
            ["if" | "ifdef", ..] => self.conditions.push(true),
            ["endif", ..] => {
                self.conditions.pop();
            }
            ["define", NAME, ..] => self.is_macro = true,
            ["include", "<", path @ .., ">"] => {
                self.include(&path.concat(), folder, depth);
            }
            ["include", path, ..] => self.lacks_header |= !self.include(path.trim_matches('"'), folder, depth),
            _ => {}
        }
    }

    /// Reads a header from `folder` or the working directory, and says whether it is there.
    fn include(&mut self, name: &str, folder: &Path, depth: usize) -> bool {
        let found: Option<PathBuf> = [folder.join(name), name.into()].into_iter().find(|path| path.is_file());
        let Some(path) = found.and_then(|path| fs::canonicalize(path).ok()) else { return false };
        if depth < crate::grammar::limits::DEPTH && self.headers.insert(path.clone()) {
            let Ok(bytes) = fs::read(&path) else { return false };
            self.read(Source::from_bytes(name, &bytes).text(), path.parent().unwrap_or(folder), depth + 1);
        }
        true
    }
}
