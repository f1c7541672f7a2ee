//! The tokens of a syntax: one deterministic automaton for all of them, their payloads, and examples of their text.
//!
//! The longest match wins. Of two as long, a literal wins, and then the one that is declared first.

use crate::limits;
use indexmap::IndexMap;
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, WhichCaptures, pikevm::PikeVM};
use regex_automata::util::{captures::Captures, primitives::StateID, start};
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{Hir, HirKind, Look};
use selgen::grammar::limits::exceeded;
use selgen::spec::Parsed;
use selgen::{Diagnostic, Payload, Span};
use selgen_source::raw_byte;
use std::ops::Range;

/// How the text of a token becomes a payload.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Integer,
    Hex,
    Single,
    Double,
    Symbol,
}

pub const READINGS: [(&str, Reading); 5] = [
    ("integer", Reading::Integer),
    ("hex", Reading::Hex),
    ("f32", Reading::Single),
    ("f64", Reading::Double),
    ("symbol", Reading::Symbol),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Literal,
    Named,
    /// It is matched and dropped.
    Skip,
    /// [`END`](crate::cfg::END) or [`BAD`](crate::cfg::BAD).
    Special,
}

pub struct Terminal {
    /// Its name, or the text of a literal.
    pub name: String,
    pub role: Role,
    pub span: Span,
    pub pattern: Hir,
    pub reading: Option<Reading>,
    /// If the pattern has a named group, which holds the payload: its number, and what finds it.
    group: Option<(usize, PikeVM)>,
}

/// All parts of a regular expression.
pub fn parts(pattern: &Hir) -> impl Iterator<Item = &Hir> {
    let mut pending: Vec<&Hir> = vec![pattern];
    std::iter::from_fn(move || pending.pop().inspect(|part| pending.extend(part.kind().subs())))
}

/// The number and the pattern of each named group.
fn named_groups(pattern: &Hir) -> impl Iterator<Item = (usize, &Hir)> {
    parts(pattern).filter_map(|part| match part.kind() {
        HirKind::Capture(group) if group.name.is_some() => Some((group.index as usize, &*group.sub)),
        _ => None,
    })
}

fn too_large(span: &Span) -> Diagnostic {
    exceeded("the bytes of the tokens' automaton", limits::AUTOMATON_BYTES, span)
}

fn compiler(captures: WhichCaptures) -> thompson::Compiler {
    let mut compiler = thompson::Compiler::new();
    compiler.configure(thompson::Config::new().which_captures(captures).nfa_size_limit(Some(limits::AUTOMATON_BYTES)));
    compiler
}

/// Matches all of a text, or nothing. It is `None` if it would be too large.
pub fn whole_matcher(pattern: &Hir) -> Option<PikeVM> {
    let whole: Hir = Hir::concat(vec![Hir::look(Look::Start), pattern.clone(), Hir::look(Look::End)]);
    compiler(WhichCaptures::All).build_from_hir(&whole).and_then(PikeVM::new_from_nfa).ok()
}

impl Terminal {
    pub fn new(name: &str, role: Role, span: &Span) -> Terminal {
        let pattern: Hir = if role == Role::Literal { Hir::literal(name.as_bytes()) } else { Hir::fail() };
        let reading: Option<Reading> = (role == Role::Literal).then_some(Reading::Symbol);
        Terminal { name: name.to_owned(), role, span: span.clone(), pattern, reading, group: None }
    }

    /// Gives it the regular expression at `span`.
    pub fn define(&mut self, span: &Span) -> Parsed<()> {
        let parsed = regex_syntax::ParserBuilder::new().multi_line(true).build().parse(span.text());
        let pattern: Hir = parsed.map_err(|error| {
            let (cause, at): (String, Range<usize>) = match &error {
                regex_syntax::Error::Parse(e) => (e.kind().to_string(), e.span().start.offset..e.span().end.offset),
                regex_syntax::Error::Translate(e) => (e.kind().to_string(), e.span().start.offset..e.span().end.offset),
                _ => (error.to_string(), 0..0),
            };
            let place: Span = span.moved(span.range().start + at.start..span.range().start + at.end);
            Diagnostic::error(format!("in this regular expression: {cause}")).at(place)
        })?;
        let refuse = |cause: &str, help: &str| Err(Diagnostic::error(cause).at(span.clone()).help(help));
        if pattern.properties().minimum_len() == Some(0) {
            return refuse(
                "this regular expression can match nothing",
                "a token has a character or more: try `+` for `*`",
            );
        }
        if pattern.properties().look_set().contains_word_unicode() {
            return refuse("a token cannot test for Unicode's word boundaries", r"write `(?-u:\b)` for those of ASCII");
        }
        if parts(&pattern).any(|part| matches!(part.kind(), HirKind::Repetition(repetition) if !repetition.greedy)) {
            let help: &str = r#"say what it may not hold, as in `"[^"]*"` or `\/\*([^*]|\*+[^*\/])*\*+\/`"#;
            return refuse("a token is always the longest match, so no repetition in it can be lazy", help);
        }
        match named_groups(&pattern).map(|(number, _)| number).collect::<Vec<usize>>()[..] {
            [] => {}
            [number] => self.group = Some((number, whole_matcher(&pattern).ok_or_else(|| too_large(span))?)),
            _ => return refuse("this regular expression has two named groups", "the one named group is the payload"),
        }
        self.pattern = pattern;
        Ok(())
    }

    /// As messages call it.
    pub fn describe(&self) -> String {
        match self.role {
            Role::Literal if self.name == "\n" => "the end of the line".to_owned(),
            Role::Literal => format!("`{}`", visible(&self.name)),
            _ => self.name.clone(),
        }
    }

    /// The part of its pattern that matches the payload.
    pub fn payload_pattern(&self) -> &Hir {
        named_groups(&self.pattern).next().map_or(&self.pattern, |(_, group)| group)
    }

    /// The bytes of a token's `text` that make its payload.
    fn payload_range(&self, text: &str) -> Range<usize> {
        let Some((number, machine)) = &self.group else { return 0..text.len() };
        let mut captures: Captures = machine.create_captures();
        machine.captures(&mut machine.create_cache(), text, &mut captures);
        captures.get_group(*number).map_or(0..0, |found| found.range())
    }

    /// The payload of a token with this text, or why it has none.
    pub fn payload<'a>(&self, text: &'a str) -> Result<Payload<'a>, &'static str> {
        let text: &str = &text[self.payload_range(text)];
        let bits = |value: Option<i64>| value.map(Payload::Int).ok_or("is no finite float of its type");
        match self.reading {
            None => Ok(Payload::None),
            Some(Reading::Symbol) if !text.is_ascii() && text.chars().any(|c| raw_byte(c).is_some()) => {
                Err("holds a byte that is not UTF-8")
            }
            Some(Reading::Symbol) => Ok(Payload::Symbol(text)),
            Some(Reading::Integer) => integer(text, 10).map(Payload::Int),
            Some(Reading::Hex) => integer(text, 16).map(Payload::Int),
            Some(Reading::Single) => {
                bits(text.parse().ok().filter(|x: &f32| x.is_finite()).map(|x| x.to_bits().into()))
            }
            Some(Reading::Double) => {
                bits(text.parse().ok().filter(|x: &f64| x.is_finite()).map(|x| x.to_bits() as i64))
            }
        }
    }
}

/// Text for one line of a message or a drawing.
pub fn visible(text: &str) -> String {
    let is_hidden = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    text.chars().map(|c| if is_hidden(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

fn integer(text: &str, radix: u32) -> Result<i64, &'static str> {
    let (sign, digits): (i128, &str) =
        text.strip_prefix('-').map_or_else(|| (1, text.strip_prefix('+').unwrap_or(text)), |digits| (-1, digits));
    let (digits, radix): (&str, u32) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', b'b' | b'B', ..] if radix == 10 => (&digits[2..], 2),
        _ => (digits, radix),
    };
    let mut size: Option<i128> = None;
    for digit in digits.chars().filter(|&c| c != '_') {
        let digit: u32 = digit.to_digit(radix).ok_or("is no integer")?;
        size = Some((size.unwrap_or(0) * i128::from(radix) + i128::from(digit)).min(1 << 64));
    }
    i64::try_from(sign * size.ok_or("is no integer")?).map_err(|_| "does not fit a signed 64-bit integer")
}

/// A matching state, and the end of its match.
pub type Match = (StateID, usize);

pub struct Lexer {
    pub terminals: Vec<Terminal>,
    /// Its patterns have the numbers of the terminals. It enters a matching state one byte after the match.
    automaton: dense::DFA<Vec<u32>>,
    /// The state to start in after each byte.
    starts: Vec<StateID>,
    /// One byte for each class that the automaton tells apart, the most readable first.
    classes: Vec<u8>,
    /// A shortest text of each terminal, unless others always win. It starts with a line end if it needs one before it.
    pub examples: Vec<Option<String>>,
    /// Nothing matches a line end, so each line is an item.
    pub by_lines: bool,
}

impl Lexer {
    /// `span` is blamed if the automaton is too large.
    pub fn new(terminals: Vec<Terminal>, span: &Span) -> Parsed<Lexer> {
        let patterns: Vec<&Hir> = terminals.iter().map(|terminal| &terminal.pattern).collect();
        let nfa = compiler(WhichCaptures::None).build_many_from_hir(&patterns).map_err(|_| too_large(span))?;
        let config: dense::Config = (dense::Config::new().match_kind(MatchKind::All).start_kind(StartKind::Anchored))
            .accelerate(false)
            .dfa_size_limit(Some(limits::AUTOMATON_BYTES))
            .determinize_size_limit(Some(limits::AUTOMATON_BYTES));
        let automaton = dense::Builder::new().configure(config).build_from_nfa(&nfa).map_err(|_| too_large(span))?;
        let start = |byte: u8| {
            let config: start::Config = start::Config::new().anchored(Anchored::Yes).look_behind(Some(byte));
            automaton.start_state(&config).expect("it is anchored, and quits on no byte")
        };
        let starts: Vec<StateID> = (0..=255).map(start).collect();
        let mut is_seen: [bool; 256] = [false; 256];
        let bytes = (b'a'..=b'z').chain(b'1'..=b'9').chain(b'A'..=b'Z').chain(b'!'..=b'~').chain([b' ']).chain(0..=255);
        let is_new =
            |&byte: &u8| !std::mem::replace(&mut is_seen[usize::from(automaton.byte_classes().get(byte))], true);
        let classes: Vec<u8> = bytes.filter(is_new).collect();
        let mut lexer: Lexer = Lexer { terminals, automaton, starts, classes, examples: Vec::new(), by_lines: false };
        lexer.by_lines = lexer.longest(" \n", 1).is_none();
        lexer.examples = lexer.find_examples();
        Ok(lexer)
    }

    /// The state in which to match at byte `at` of `text`, which starts with a line.
    #[inline]
    pub fn start(&self, text: &str, at: usize) -> StateID {
        self.starts[usize::from(at.checked_sub(1).map_or(b'\n', |before| text.as_bytes()[before]))]
    }

    /// The terminal that wins in a matching state.
    #[inline]
    pub fn winner(&self, state: StateID) -> usize {
        if self.automaton.match_len(state) == 1 {
            return self.automaton.match_pattern(state, 0).as_usize();
        }
        let matches = (0..self.automaton.match_len(state)).map(|at| self.automaton.match_pattern(state, at).as_usize());
        matches.min_by_key(|&id| (self.terminals[id].role != Role::Literal, id)).expect("it is a matching state")
    }

    /// Whether any further text has the same effect as the end of the input, so that none needs to be awaited.
    pub fn is_final(&self, state: StateID) -> bool {
        let end: StateID = self.automaton.next_eoi_state(state);
        self.classes.iter().all(|&byte| self.automaton.next_state(state, byte) == end)
    }

    /// The terminal and the end of the longest match at byte `from`.
    pub fn longest(&self, text: &str, from: usize) -> Option<(usize, usize)> {
        self.longest_before(text, from, text.len()).map(|(state, end)| (self.winner(state), end))
    }

    /// The longest match at byte `from` that does not end after `limit`.
    #[inline]
    pub fn longest_before(&self, text: &str, from: usize, limit: usize) -> Option<Match> {
        let (mut state, mut best): (StateID, Option<Match>) = (self.start(text, from), None);
        let is_over: bool = self.run(&mut state, text, from..limit + 1, &mut best);
        if is_over || limit < text.len() { best } else { self.at_end(state, limit).or(best) }
    }

    /// Takes `state` over those of `bytes` that the text has, and notes each match. Says whether no more can come.
    #[inline]
    pub fn run(&self, state: &mut StateID, text: &str, bytes: Range<usize>, best: &mut Option<Match>) -> bool {
        for (at, &byte) in (bytes.start..).zip(&text.as_bytes()[bytes.start..bytes.end.min(text.len())]) {
            *state = self.automaton.next_state(*state, byte);
            if self.automaton.is_dead_state(*state) {
                return true;
            } else if self.automaton.is_match_state(*state) {
                *best = Some((*state, at));
            }
        }
        false
    }

    /// The match of a text that ends in `state`, at byte `end`.
    pub fn at_end(&self, state: StateID, end: usize) -> Option<Match> {
        Some((self.automaton.next_eoi_state(state), end)).filter(|&(last, _)| self.automaton.is_match_state(last))
    }

    /// Searches the automaton breadth first.
    fn find_examples(&self) -> Vec<Option<String>> {
        let mut examples: Vec<Option<String>> = vec![None; self.terminals.len()];
        for before in [b' ', b'\n', b'a'] {
            // Each state, with the index of the one that it is reached from, and by which byte.
            let mut reached: IndexMap<StateID, (usize, u8), rustc_hash::FxBuildHasher> = IndexMap::default();
            reached.insert(self.starts[usize::from(before)], (0, before));
            let mut index: usize = 0;
            while let Some((&state, _)) = reached.get_index(index) {
                for &byte in &self.classes {
                    let next: StateID = self.automaton.next_state(state, byte);
                    reached.entry(next).or_insert((index, byte));
                    if self.automaton.is_match_state(next) && examples[self.winner(next)].is_none() {
                        let path = std::iter::successors(Some(index), |&at| Some(reached[at].0));
                        let mut bytes: Vec<u8> = path.take_while(|&at| at > 0).map(|at| reached[at].1).collect();
                        bytes.extend((before == b'\n').then_some(before));
                        bytes.reverse();
                        examples[self.winner(next)] = Some(String::from_utf8_lossy(&bytes).into_owned());
                    }
                }
                index += 1;
            }
        }
        examples
    }

    pub fn example(&self, token: usize) -> &str {
        self.examples[token].as_deref().unwrap_or_default()
    }

    /// An example of these tokens, for a message.
    pub fn show(&self, tokens: impl IntoIterator<Item = usize>) -> String {
        visible(&tokens.into_iter().map(|token| self.example(token)).collect::<Vec<&str>>().join(" "))
    }

    /// A text of `token` that gives this payload, if one of the usual spellings does.
    pub fn spell(&self, token: usize, payload: Payload<'_>) -> Option<String> {
        let spellings: Vec<String> = match payload {
            Payload::Symbol(name) => vec![name.to_owned(), name.to_uppercase()],
            Payload::Int(value) => {
                let (sign, size): (&str, u64) = (if value < 0 { "-" } else { "" }, value.unsigned_abs());
                let (single, double): (f32, f64) = (f32::from_bits(value as u32), f64::from_bits(value as u64));
                let padded = (1..=20).flat_map(|width| {
                    let digits = [format!("{size:0width$}"), format!("{size:0width$x}"), format!("{size:0width$X}")];
                    digits.into_iter().flat_map(|digits| [format!("{sign}{digits}"), format!("{sign}0x{digits}")])
                });
                let others = [format!("{value:+}"), format!("{sign}0b{size:b}"), format!("{single:?}")];
                padded.chain(others).chain([format!("{double:?}"), format!("{double:.330}")]).collect()
            }
            _ => Vec::new(),
        };
        let (terminal, example): (&Terminal, &str) = (&self.terminals[token], self.example(token));
        let lead: usize = usize::from(example.len() > 1 && example.starts_with('\n'));
        let hole: Range<usize> = terminal.payload_range(&example[lead..]);
        let fill = |spelling: &String| [&example[..lead + hole.start], spelling, &example[lead + hole.end..]].concat();
        spellings.iter().map(fill).find(|text| {
            self.longest(&format!(" {text}"), 1 + lead) == Some((token, 1 + text.len()))
                && terminal.payload(&text[lead..]) == Ok(payload)
        })
    }
}
