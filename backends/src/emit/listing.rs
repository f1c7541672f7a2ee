//! The assembly text, and how an instruction is added to it.

use super::arrange::{Event, Mark, Recording};
use super::debug::Unwind;
use super::labels::Labels;
use crate::abi::inline::{Fitted, Piece};
use crate::abi::symbols::Symbols;
use crate::select::code::{Code, Form};
use crate::select::reduce::{Part, Reducer};
use crate::target::description::Description;
use crate::target::quote::{MARK, SourceLines, around_hole, around_mark, in_comment};
use crate::target::spelling::{Spelled, Spelling};
use selgen_allocator::Register;
use selgen_ir::SourceFiles;
use std::fmt::{Display, Write};

/// The characters that an instruction is padded to before a remark.
const REMARK_COLUMN: usize = 36;

/// How far a procedure's source lines have got.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    Entry,
    /// The next line is the first after the entry.
    Entered,
    Body,
}

pub struct Listing<'t> {
    pub text: String,
    pub labels: Labels,
    /// A bound on the bytes of code so far in the current procedure.
    pub position: u64,
    /// A tighter one: `position` counts each jump at its longest, and this as it is printed.
    pub size: u64,
    /// The module's files, if there are line directives.
    pub debugged: Option<SourceFiles>,
    /// Whether there are call-frame directives.
    pub unwinds: bool,
    /// The source, if its lines are shown as comments.
    pub source: Option<SourceLines<'t>>,
    /// What has been printed, while that is still to be arranged.
    pub recording: Option<Box<Recording>>,
    /// The source line of the next instruction, until it is written, and the last one that was shown.
    due_line: Option<u32>,
    shown_line: u32,
    progress: Progress,
    description: &'t Description,
    symbols: &'t Symbols,
    /// What stands before and after the number in a local label, and in the line that defines one.
    label: [String; 2],
    definition: [String; 2],
}

impl<'t> Listing<'t> {
    pub fn new(description: &'t Description, symbols: &'t Symbols) -> Listing<'t> {
        let Spelling { label, local, .. } = &description.spelling;
        let mut definition: String = String::new();
        label.write(&mut definition, "", &[&local.inline(&[&MARK])]);
        Listing {
            text: String::new(),
            labels: Labels::default(),
            position: 0,
            size: 0,
            debugged: None,
            unwinds: false,
            source: None,
            recording: None,
            due_line: None,
            shown_line: 0,
            progress: Progress::Entry,
            description,
            symbols,
            label: around_hole(local),
            definition: around_mark(&definition),
        }
    }

    /// An empty listing, for trying whether something can be printed.
    pub fn draft(&self) -> Listing<'t> {
        Listing::new(self.description, self.symbols)
    }

    /// Starts to record what is printed, if the spec's code is arranged and that has not begun. Says whether it did.
    pub fn start_recording(&mut self) -> bool {
        let starts: bool = self.description.is_arranged() && self.recording.is_none();
        if starts {
            self.labels.mentions = Some(Vec::new());
            self.recording = Some(Box::new(Recording::new(self.mark(), self.position, self.size)));
        }
        starts
    }

    pub fn mark(&self) -> Mark {
        Mark { at: self.text.len(), mentions: self.labels.mentions.as_ref().map_or(0, Vec::len) }
    }

    /// Tells the recording, if there is one, of what ends at this place in the text.
    #[inline]
    fn record(&mut self, event: Event) {
        if self.recording.is_some() {
            let mark: Mark = self.mark();
            self.recording.iter_mut().for_each(|recording| recording.note(event, mark));
        }
    }

    /// Prints the name of a label.
    pub fn mention(&mut self, label: u32) {
        self.labels.write_between(&mut self.text, &self.label, label);
    }

    /// Counts the bytes of what has been printed, which is no rule's.
    pub fn advance(&mut self, bytes: u32) {
        self.record(Event::Fixed(bytes));
        self.count(bytes);
    }

    fn count(&mut self, bytes: u32) {
        self.position += u64::from(bytes);
        self.size += u64::from(bytes);
    }

    /// Prints instructions that the spec spells, and that have no rule.
    pub fn spelled(&mut self, lines: &Spelled, values: &[&dyn Display]) {
        if let Some(line) = self.due_line.take() {
            self.write_line(line);
        }
        lines.write(&mut self.text, "\t", values);
        self.advance(self.description.instruction_size.saturating_mul(lines.len() as u32));
    }

    /// Prints a line that has labels in its holes.
    pub fn with_labels(&mut self, spelled: &Spelled, labels: &[u32]) {
        let write = |text: &mut String, hole: usize| self.labels.write_between(text, &self.label, labels[hole]);
        spelled.write_with(&mut self.text, "\t", write);
    }

    pub fn define(&mut self, label: u32) {
        self.record(Event::Notes);
        self.labels.write_between(&mut self.text, &self.definition, label);
        self.record(Event::Label(label));
    }

    /// Whether anything is written about source lines.
    pub fn has_lines(&self) -> bool {
        self.debugged.is_some() || self.source.is_some()
    }

    /// Starts a procedure's instructions, whose entry is for this source line.
    pub fn restart(&mut self, line: u32) {
        (self.position, self.size, self.due_line, self.shown_line) = (0, 0, None, 0);
        self.start_line(line);
        self.progress = Progress::Entry;
    }

    /// Says that the next instruction is the first of a stretch for this source line.
    pub fn start_line(&mut self, line: u32) {
        if line > 0 && self.has_lines() {
            self.due_line = Some(line);
            self.progress = self.progress.max(Progress::Entered);
        }
    }

    #[cold]
    fn write_line(&mut self, line: u32) {
        let spelling: &Spelling = &self.description.spelling;
        if let Some(source) = self.source.as_ref().filter(|_| line != self.shown_line) {
            spelling.comment.write(&mut self.text, "\t", &[&in_comment(&spelling.comment, &source.describe(line))]);
        }
        if let Some((file, line)) = self.debugged.as_ref().map(|files| files.index(line)) {
            let mut entered: String = String::new();
            if self.progress == Progress::Entered {
                entered = spelling.entered.inline(&[]);
                self.progress = Progress::Body;
            }
            spelling.line.write(&mut self.text, "\t", &[&line, &entered, &(file + 1)]);
        }
        self.shown_line = line;
    }

    pub fn unwind(&mut self, change: Unwind) {
        if self.unwinds {
            self.record(Event::Notes);
            change.write(&mut self.text, self.description);
            self.record(Event::Unwind);
        }
    }

    /// Prints inline assembly with these registers.
    pub fn assembly(&mut self, fitted: &Fitted, registers: &[Register], unique: u32) {
        if fitted.pieces.is_empty() {
            return;
        } else if let Some(line) = self.due_line.take() {
            self.write_line(line);
        }
        self.description.spelling.inline_begin.write(&mut self.text, "\t", &[]);
        self.text.push('\t');
        for piece in &fitted.pieces {
            match piece {
                Piece::Text(text) => self.text.push_str(text),
                Piece::Port(index, texts) => self.text.push_str(&texts[&registers[*index]]),
                Piece::Unique => self.labels.write_number(&mut self.text, unique),
            }
        }
        self.text.push('\n');
        self.description.spelling.inline_end.write(&mut self.text, "\t", &[]);
        self.advance(fitted.size);
    }

    /// Prints an instruction's lines with these registers, and jumping to `target` if one is given.
    pub fn print(
        &mut self,
        reducer: &Reducer<'_>,
        code: &Code,
        form: Form,
        registers: &[Register],
        target: Option<u32>,
    ) {
        let Form::Text { pattern, numbers } = form else { return };
        if let Some(line) = self.due_line.take() {
            self.write_line(line);
        }
        self.record(Event::Notes);
        let mut numbers = code.numbers[numbers as usize..].iter().copied();
        let mut number = || numbers.next().unwrap_or(0);
        let views: &[Vec<String>] = &self.description.views;
        for part in reducer.recipes.parts(pattern) {
            let text: &mut String = &mut self.text;
            match *part {
                Part::Text(ref plain) => text.push_str(plain),
                Part::Register { operand, view } => {
                    text.push_str(&views[view.0 as usize][registers[usize::from(operand)].index()]);
                }
                Part::Decimal => text.push_str(itoa::Buffer::new().format(number())),
                Part::Hex => _ = write!(text, "{:#x}", number()),
                Part::Real => text.push_str(&real(f64::from_bits(number() as u64))),
                Part::Symbol => text.push_str(self.symbols.name(number())),
                Part::Target => {
                    let label: u32 = target.unwrap_or(number() as u32);
                    self.mention(label);
                    self.record(Event::Target(label));
                }
                Part::Literal(kind) => self.record(Event::Literal(kind)),
                Part::LiteralEnd => self.record(Event::LiteralEnd),
                Part::Split => self.record(Event::Split),
                Part::Local => self.labels.write_between(text, &self.label, number() as u32),
                Part::Padding => {
                    let width: usize = text.chars().rev().take_while(|&c| c != '\n').count();
                    text.extend(std::iter::repeat_n(' ', REMARK_COLUMN.saturating_sub(width).max(2)));
                }
                Part::List(separator) => {
                    let names = reducer.forest.list.iter().map(|register| &*views[0][register.index()]);
                    text.push_str(&names.collect::<Vec<&str>>().join(separator));
                }
            }
        }
        if self.recording.is_some() {
            let end: Mark = self.mark();
            self.recording.iter_mut().for_each(|recording| recording.instruction(reducer, pattern, registers, end));
        }
        self.count(reducer.recipes.size(pattern));
    }
}

/// The fewest digits that read back as this real. Some assemblers take it for an integer unless it has a point.
fn real(value: f64) -> String {
    let text: String = format!("{value:?}");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}
