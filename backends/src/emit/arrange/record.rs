//! Turns what a listing prints into items.

use super::effects;
use super::items::{Instruction, Item, Kind, Mark, Stretch};
use super::reach::Distances;
use crate::select::reduce::{PatternId, Reducer};
use selgen_allocator::Register;

/// What a listing has just printed.
#[derive(Clone, Copy)]
pub enum Event {
    /// Comments and directives, if anything.
    Notes,
    /// A call-frame directive.
    Unwind,
    Label(u32),
    /// Something of so many bytes that is no rule's.
    Fixed(u32),
    /// Within an instruction: its label, the start of a literal of some kind, its end, and the end of a line.
    Target(u32),
    Literal(usize),
    LiteralEnd,
    Split,
}

/// The lines that define a literal. They are printed within its instruction, where its label will stand.
#[derive(Clone, Copy)]
pub struct Literal {
    pub kind: usize,
    pub text: Stretch,
}

#[derive(Default)]
pub struct Recording {
    pub(super) items: Vec<Item>,
    pub(super) literals: Vec<Literal>,
    pub(super) distances: Distances,
    /// Whether the instructions are those of a late tree.
    pub(super) is_late: bool,
    /// Where it starts, and the listing's two counts of bytes there.
    pub(super) start: Mark,
    pub(super) position: u64,
    pub(super) size: u64,
    /// Where the last item ends.
    pub(super) done: Mark,
    /// How many distances have been asked for, and the label of the last until its jump is printed.
    sites: usize,
    awaited: Option<u32>,
    /// Of the instruction that is under way: its first literal, its label, and where its lines are parted.
    first_literal: usize,
    target: Option<u32>,
    splits: Vec<Mark>,
}

impl Recording {
    pub fn new(start: Mark, position: u64, size: u64) -> Recording {
        Recording { start, done: start, position, size, ..Recording::default() }
    }

    /// The distance for which the next jump or branch to this label is to be selected.
    pub fn distance(&mut self, label: u32) -> u64 {
        (self.sites, self.awaited) = (self.sites + 1, Some(label));
        self.distances.of(self.sites - 1)
    }

    pub fn note(&mut self, event: Event, mark: Mark) {
        let text: Stretch = Stretch(self.done, mark);
        match event {
            Event::Notes | Event::Unwind if mark == self.done => {}
            Event::Unwind
                if let Some(last) = self.items.last_mut().and_then(Item::instruction_mut)
                    && last.touches_frame =>
            {
                last.unwind.1 = mark;
            }
            Event::Notes | Event::Unwind => self.items.push(Item::new(Kind::Notes(text), 0_u64)),
            Event::Label(label) => self.items.push(Item::label(label)),
            Event::Fixed(bytes) => self.items.push(Item::new(Kind::Fixed(text), bytes)),
            Event::Target(label) => return self.target = Some(label),
            Event::Literal(kind) => return self.literals.push(Literal { kind, text: Stretch(mark, mark) }),
            Event::LiteralEnd => return self.literals.last_mut().into_iter().for_each(|last| last.text.1 = mark),
            Event::Split => return self.splits.push(mark),
        }
        self.done = mark;
    }

    /// Takes the instruction that ends here.
    pub fn instruction(&mut self, reducer: &Reducer<'_>, pattern: PatternId, registers: &[Register], end: Mark) {
        let lines: Vec<(Instruction, u32)> = effects::describe(reducer, pattern, registers, self.is_late);
        let target: Option<u32> = self.target.take();
        for ((mut line, size), end) in lines.into_iter().zip(self.splits.drain(..).chain([end])) {
            (line.text, line.unwind) = (Stretch(self.done, end), Stretch(end, end));
            line.literals = std::mem::replace(&mut self.first_literal, self.literals.len())..self.literals.len();
            if line.flow.is_transfer() {
                line.target = target.map(|label| (label, label));
                line.site = self.awaited.take_if(|label| Some(*label) == target).map(|_| self.sites - 1);
            }
            // A rule with an empty template is no instruction, and so covers no delay.
            let is_empty: bool = end == self.done;
            line.is_movable &= !is_empty;
            line.fits_slot &= !is_empty;
            self.items.push(Item::new(Kind::Instruction(Box::new(line)), if is_empty { 0 } else { size }));
            self.done = end;
        }
    }
}
