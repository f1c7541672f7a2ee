//! The tables of the `burs` engine, and one step through them.
//!
//! Each operator has a block of cells, with a dimension for each child and for each value of its own
//! that guards look at. A map sends a child's state to its index in that dimension, and a classifier
//! does the same for a value. A cell holds a state, or else the root of a decision tree whose leaves are states. Its
//! inner nodes, the *questions*, test the guards that no classifier can decide. For a small payload, a *short cut* gives
//! the result of the classifier, and at a leaf that of the questions too, in one look-up.
//!
//! Look-ups are bounds-checked, because generated code has no `unsafe`. Labelling would take 7% less time without the
//! checks, but a mask in their place needs tables padded to powers of two, and lcc's for x86 would then pass 32 kB.

use super::hint::select_unpredictable;
use super::host::{Nodes, Payload, Probe};
use super::label::Quick;

/// The payloads that are common enough to be looked up directly.
pub const LEAST_NEAR: i64 = -128;
pub const MOST_NEAR: i64 = 255;
const NEAR: u64 = (MOST_NEAR - LEAST_NEAR + 1) as u64;
/// A short cut that leads out of any table, so that the operator's [`More`] must be asked.
pub const DETOUR: u32 = 1 << 23;

/// An operator: where its cells start, where the maps of its first two children start, the stride of
/// the first child, and where its short cuts start. The map at 0 and the short cuts at 0 hold only 0.
#[derive(Clone, Copy, Debug)]
pub struct Row(pub u32, pub u32, pub u32, pub u16, pub u16);

/// An operator's further dimensions: the range of its later children, and that of its classifiers.
#[derive(Clone, Copy, Debug)]
pub struct More(pub u32, pub u32, pub u32, pub u32);

/// Sends a value to its class, by the interval that it lies in and its remainder.
#[derive(Clone, Copy, Debug)]
pub struct Classifier {
    /// Without one, the value is the payload.
    pub attribute: Option<u32>,
    /// The range of `bounds` that holds the first value of each interval but the lowest.
    pub bounds: [u32; 2],
    pub modulus: u32,
    /// Where its classes start: no value, a symbol, then each remainder in each interval.
    pub classes: u32,
    pub stride: u32,
}

/// A state's number, in as few bytes as hold it.
pub trait State: Copy + Into<usize> {
    fn new(number: u32) -> Self;
}

impl State for u8 {
    #[inline(always)]
    fn new(number: u32) -> u8 {
        number as u8
    }
}

impl State for u16 {
    #[inline(always)]
    fn new(number: u32) -> u16 {
        number as u16
    }
}

#[derive(Clone, Copy)]
pub struct Automaton<'a, Index, Cell, Choice> {
    pub states: usize,
    pub rows: &'a [Row],
    pub maps: &'a [Index],
    pub cells: &'a [Cell],
    /// Where each state's row of `choices` starts, and a form of its own. States that differ only in that share a row.
    pub starts: &'a [[u32; 2]],
    /// For each nonterminal: 0 if it is not derived, 1 for the state's own form, or any other form plus 2.
    pub choices: &'a [Choice],
    /// What each near payload, any other integer, and any other payload add to a cell's place. For a leaf that may be
    /// the cell of its questions' answer. This and `more`, which has an entry for each operator, are empty if there are
    /// no further dimensions and no questions.
    pub short_cuts: &'a [u32],
    pub more: &'a [More],
    /// The start of the map and the stride of each child after the second.
    pub later_children: &'a [[u32; 2]],
    pub classifiers: &'a [Classifier],
    pub bounds: &'a [i64],
    pub classes: &'a [u16],
    /// A test, the cell if it passes and the cell if it fails. Their numbers follow the states'.
    pub questions: &'a [[u32; 3]],
}

impl<Label, Index, Cell, Choice> Quick<Label> for Automaton<'_, Index, Cell, Choice>
where
    Label: State,
    Index: Copy + Into<u32>,
    Cell: Copy + Into<u32>,
{
    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.short_cuts.is_empty()
    }

    #[inline(always)]
    fn plain(self) -> Self {
        Automaton { short_cuts: &[], ..self }
    }

    #[inline(always)]
    fn label<'a>(&self, op: usize, children: &[Label], payload: impl FnOnce() -> Payload<'a>) -> Option<Label> {
        let &Row(cells, left, right, stride, short_cuts) = self.rows.get(op)?;
        let index = |position: usize, map: u32| match children.get(position) {
            Some(&state) => self.maps.get(map as usize + state.into()).map(|&index| index.into() as usize),
            None => Some(0),
        };
        let mut at: usize = cells as usize + index(0, left)? * usize::from(stride) + index(1, right)?;
        if self.short_cuts.is_empty() {
            return self.cells.get(at).map(|&cell| Label::new(cell.into()));
        }
        at += *self.short_cuts.get(usize::from(short_cuts) + column(payload()))? as usize;
        let cell: u32 = (*self.cells.get(at)?).into();
        if (cell as usize) < self.states { Some(Label::new(cell)) } else { None }
    }
}

impl<Index: Copy + Into<u32>, Cell: Copy + Into<u32>, Choice: Copy + Into<u32>> Automaton<'_, Index, Cell, Choice> {
    /// The state of any node.
    pub fn state<H: Nodes>(
        &self,
        mut probe: Probe<'_, H>,
        op: usize,
        child: impl Fn(usize) -> usize,
        test: impl Fn(&mut Probe<'_, H>, usize) -> bool,
    ) -> usize {
        let index = |position: usize, map: u32| self.maps[map as usize + child(position)].into() as usize;
        let Row(cells, left, right, stride, _) = self.rows[op];
        let More(first, end, first_classifier, end_classifier) = self.more.get(op).copied().unwrap_or(More(0, 0, 0, 0));
        let mut at: usize = cells as usize;
        for (position, [map, stride]) in [[left, stride.into()], [right, 1]]
            .iter()
            .chain(&self.later_children[first as usize..end as usize])
            .enumerate()
        {
            at += if *map == 0 { 0 } else { index(position, *map) * *stride as usize };
        }
        for classifier in &self.classifiers[first_classifier as usize..end_classifier as usize] {
            let value: Payload<'_> = match classifier.attribute {
                Some(which) => probe.host.attribute(probe.root, which as usize).map_or(Payload::None, Payload::Int),
                None => probe.host.payload(probe.root),
            };
            at += self.class(classifier, value) * classifier.stride as usize;
        }
        let mut cell: usize = self.cells[at].into() as usize;
        while cell >= self.states {
            let [question, passed, failed]: [u32; 3] = self.questions[cell - self.states];
            cell = if test(&mut probe, question as usize) { passed } else { failed } as usize;
        }
        cell
    }

    #[inline]
    pub fn class(&self, classifier: &Classifier, value: Payload<'_>) -> usize {
        let offset: usize = match value {
            Payload::None => 0,
            Payload::Symbol(_) | Payload::Id(_) => 1,
            Payload::Int(value) => {
                let bounds: &[i64] = &self.bounds[classifier.bounds[0] as usize..classifier.bounds[1] as usize];
                let modulus: i64 = i64::from(classifier.modulus);
                let remainder: i64 =
                    if modulus & (modulus - 1) == 0 { value & (modulus - 1) } else { value.rem_euclid(modulus) };
                2 + bounds.partition_point(|&bound| bound <= value) * modulus as usize + remainder as usize
            }
        };
        usize::from(self.classes[classifier.classes as usize + offset])
    }

    /// The form that derives a nonterminal.
    #[inline(always)]
    pub fn choice(&self, state: usize, goal: usize) -> Option<usize> {
        let [row, own]: [u32; 2] = self.starts[state];
        match self.choices[row as usize + goal].into() {
            0 => None,
            1 => Some(own as usize),
            other => Some(other as usize - 2),
        }
    }
}

/// A payload's place among an operator's short cuts. Every node has one, so that no branch depends on the operator.
#[inline(always)]
fn column(payload: Payload<'_>) -> usize {
    let value: i64 = if let Payload::Int(value) = payload { value } else { 0 };
    let near: u64 = (value.wrapping_sub(LEAST_NEAR) as u64).min(NEAR);
    select_unpredictable(matches!(payload, Payload::Int(_)), near, NEAR + 1) as usize
}
