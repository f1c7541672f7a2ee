//! The tokens of a stream. A line is read only when a parser needs it, and forgotten once its item is done.
//!
//! The search for a longest match may run far ahead and fail, again and again. As in Reps's *"Maximal-munch" tokenization
//! in linear time*, the states in which it failed are remembered, here at every 64th byte.

use crate::cfg::{BAD, END};
use crate::lexer::{Lexer, Match, Role};
use crate::limits;
use regex_automata::util::primitives::StateID;
use rustc_hash::FxHashSet;
use selgen::grammar::limits::over;
use selgen::{Diagnostic, Source, Span};
use selgen_source::Lines;
use std::io::Read;
use std::ops::Range;

const STRIDE: usize = 64;

/// What a parser reads.
pub trait Tokens {
    /// The terminal of the token at this place, which is at most one past those asked for so far.
    fn kind(&mut self, at: usize) -> usize;
}

impl Tokens for &[usize] {
    fn kind(&mut self, at: usize) -> usize {
        self.get(at).copied().unwrap_or(END)
    }
}

pub struct Input<'a, R> {
    pub lexer: &'a Lexer,
    name: String,
    lines: Lines<R>,
    /// Whole lines, each with its end.
    text: String,
    line_starts: Vec<u32>,
    /// The lines and the bytes that came before `text`.
    forgotten: (usize, usize),
    /// Where the next token is looked for.
    cursor: usize,
    kinds: Vec<u16>,
    starts: Vec<u32>,
    /// States that lead to no match from a byte of the stream.
    hopeless: FxHashSet<(usize, StateID)>,
    has_ended: bool,
    /// Why the stream was cut short.
    pub failure: Option<Diagnostic>,
    /// The line of the last message, and its number.
    shown: Option<(usize, Source)>,
}

impl<R: Read> Tokens for Input<'_, R> {
    #[inline]
    fn kind(&mut self, at: usize) -> usize {
        if at == self.kinds.len() {
            self.lex();
        }
        usize::from(self.kinds[at])
    }
}

impl<'a, R: Read> Input<'a, R> {
    pub fn new(lexer: &'a Lexer, name: &str, stream: R) -> Self {
        Input {
            lexer,
            name: name.to_owned(),
            lines: Lines::new(stream),
            text: String::new(),
            line_starts: Vec::new(),
            forgotten: (0, 0),
            cursor: 0,
            kinds: Vec::new(),
            starts: Vec::new(),
            hopeless: Default::default(),
            has_ended: false,
            failure: None,
            shown: None,
        }
    }

    fn fail(&mut self, what: &str, limit: usize) {
        let line: usize =
            self.forgotten.0 + self.line_of(self.starts.first().map_or(self.cursor, |&at| at as usize)) + 1;
        self.failure = Some(Diagnostic::error(format!("{}:{line}: {}", self.name, over(what, limit))));
        self.has_ended = true;
    }

    /// Appends a line, if there is one.
    fn more(&mut self) -> bool {
        if self.text.len() > limits::ITEM_BYTES && !self.has_ended {
            self.fail("the bytes of an item", limits::ITEM_BYTES);
        }
        if self.has_ended {
            return false;
        }
        match self.lines.next_line() {
            Ok(Some((_, line))) => {
                self.line_starts.push(self.text.len() as u32);
                self.text.extend([line, "\n"]);
                return true;
            }
            Ok(None) => {}
            Err(cause) => self.failure = Some(Diagnostic::error(format!("cannot read `{}`: {cause}", self.name))),
        }
        self.has_ended = true;
        false
    }

    /// Appends a token.
    fn lex(&mut self) {
        if self.kinds.len() == limits::ITEM_TOKENS {
            self.fail("the tokens of an item", limits::ITEM_TOKENS);
            self.cursor = self.text.len();
        }
        let (kind, end): (usize, usize) = loop {
            if self.kinds.is_empty() {
                self.forget_lines();
            }
            if self.cursor == self.text.len() && !self.more() {
                break (END, self.cursor);
            }
            match self.longest() {
                Some((kind, end)) if self.lexer.terminals[kind].role == Role::Skip => self.cursor = end,
                Some(token) => break token,
                None => match self.text[self.cursor..].chars().next().expect("a line has been read") {
                    '\n' if self.lexer.by_lines => break (END, self.cursor + 1),
                    blank if blank.is_whitespace() => self.cursor += blank.len_utf8(),
                    other => break (BAD, self.cursor + other.len_utf8()),
                },
            }
        };
        self.kinds.push(kind as u16);
        self.starts.push(self.cursor as u32);
        self.cursor = end;
    }

    /// The terminal and the end of the longest match at the cursor.
    #[inline]
    fn longest(&mut self) -> Option<(usize, usize)> {
        // Most searches end soon, and within the lines that have been read.
        let (mut state, mut best) = (self.lexer.start(&self.text, self.cursor), None);
        let is_over: bool = self.lexer.run(&mut state, &self.text, self.cursor..self.cursor + STRIDE, &mut best);
        (if is_over { best } else { self.longest_far() }).map(|(state, end)| (self.lexer.winner(state), end))
    }

    #[cold]
    fn longest_far(&mut self) -> Option<Match> {
        let (lexer, base): (&Lexer, usize) = (self.lexer, self.forgotten.1);
        let (mut state, mut at): (StateID, usize) = (lexer.start(&self.text, self.cursor), self.cursor);
        let (mut best, mut trail): (Option<Match>, Vec<(usize, StateID)>) = (None, Vec::new());
        loop {
            let stop: usize = ((base + at + 1).next_multiple_of(STRIDE) - base).min(self.text.len());
            if lexer.run(&mut state, &self.text, at..stop, &mut best) {
                break;
            }
            at = stop;
            if (base + at).is_multiple_of(STRIDE) {
                if self.hopeless.contains(&(base + at, state)) {
                    break;
                }
                trail.push((base + at, state));
            }
            if at == self.text.len() && (lexer.is_final(state) || !self.more()) {
                best = lexer.at_end(state, at).or(best);
                break;
            }
        }
        self.hopeless.extend(trail.into_iter().filter(|&(at, _)| best.is_none_or(|(_, end)| at > base + end)));
        best
    }

    /// Forgets the tokens before `at`, unless more than as many are held after it. Says whether it did, which makes `at` 0.
    pub fn forget(&mut self, at: usize) -> bool {
        if 2 * at < self.kinds.len() {
            return false;
        }
        self.kinds.drain(..at);
        self.starts.drain(..at);
        self.forget_lines();
        true
    }

    /// Forgets the lines before the first token, once they are half of the text.
    fn forget_lines(&mut self) {
        let first: usize = self.starts.first().map_or(self.cursor, |&start| start as usize);
        if 2 * first < self.text.len() {
            return;
        }
        // The last line stays, since the end of the input is shown there.
        let lines: usize = self.line_of(first);
        let bytes: u32 = self.line_starts.get(lines).copied().unwrap_or(0);
        if bytes == 0 || 4 * (bytes as usize) < self.text.len() {
            return;
        }
        self.text.drain(..bytes as usize);
        self.line_starts.drain(..lines);
        self.line_starts.iter_mut().chain(&mut self.starts).for_each(|start| *start -= bytes);
        self.cursor -= bytes as usize;
        self.forgotten = (self.forgotten.0 + lines, self.forgotten.1 + bytes as usize);
        let hopeless: FxHashSet<(usize, StateID)> = std::mem::take(&mut self.hopeless);
        self.hopeless.extend(hopeless.into_iter().filter(|&(at, _)| at >= self.forgotten.1));
    }

    fn line_of(&self, byte: usize) -> usize {
        self.line_starts.partition_point(|&start| start as usize <= byte).saturating_sub(1)
    }

    /// The number of the line in which a token starts.
    pub fn line(&self, at: usize) -> usize {
        self.forgotten.0 + self.line_of(self.starts[at] as usize) + 1
    }

    /// The blanks that a token's line starts with.
    pub fn indent(&self, at: usize) -> usize {
        let start: u32 = self.line_starts[self.line_of(self.starts[at] as usize)];
        self.text[start as usize..].chars().take_while(|&c| c != '\n' && c.is_whitespace()).count()
    }

    pub fn is_last(&mut self, at: usize) -> bool {
        self.kind(at) == END && self.starts[at] as usize == self.text.len()
    }

    /// The bytes of a token. Its end is found again, which saves two fifths of the memory.
    #[inline]
    fn bytes(&self, at: usize) -> Range<usize> {
        let start: usize = self.starts[at] as usize;
        let limit: usize = self.starts.get(at + 1).map_or(self.cursor, |&next| next as usize);
        start..self.lexer.longest_before(&self.text, start, limit).map_or(limit.min(start + 1), |(_, end)| end)
    }

    /// The terminal and the text of a token.
    #[inline]
    pub fn token(&self, at: usize) -> (usize, &str) {
        let Range { start, end } = self.bytes(at);
        (usize::from(self.kinds[at]), &self.text[start..self.text.ceil_char_boundary(end)])
    }

    pub fn span(&mut self, at: usize) -> Span {
        let Range { start, end } = self.bytes(at);
        let (line, number): (usize, usize) = (self.line_of(start), self.line(at));
        let first: usize = self.line_starts.get(line).map_or(0, |&first| first as usize);
        if self.shown.as_ref().is_none_or(|&(shown, _)| shown != number) {
            let text: &str = self.text[first..].split('\n').next().unwrap_or_default();
            self.shown = Some((number, Source::excerpt(&self.name, text, number)));
        }
        self.shown.as_ref().expect("it has just been set").1.span(start - first..end - first)
    }
}
