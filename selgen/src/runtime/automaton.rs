//! The tables of the `burs` engine, and one step through them.
//!
//! Each operator has a block of cells, with a dimension for each child and for each value of its own
//! that guards look at. A map sends a child's state to its index in that dimension, and a classifier
//! does the same for a value. A cell holds a state, or else the root of a decision tree whose leaves are states. Its
//! inner nodes, the *questions*, test the guards that no classifier can decide. For a small payload, a *short cut* gives
//! the result of the classifier in one look-up, and at a leaf the state itself.
//!
//! Look-ups are bounds-checked, because generated code has no `unsafe`. Labelling an array would take 3% less time
//! without the checks.

pub use super::classifier::Classifier;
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
/// the first child, and where its short cuts start. The map at 0 holds only 0, and no short cuts start at 0.
#[derive(Clone, Copy, Debug)]
pub struct Row(pub u32, pub u32, pub u32, pub u16, pub u16);

/// The [`Row`]s as generated code has them: by columns, which the processor can index without arithmetic. They point at
/// their maps, whose length is known, so a state need not be added to anything before it is looked up. If `SCALED`,
/// the first child's map has been multiplied by the stride already.
pub struct Columns<Index: 'static, const OPS: usize, const STATES: usize, const SCALED: bool> {
    pub maps: [[&'static [Index; STATES]; OPS]; 2],
    pub cells: [u32; OPS],
    pub strides: [u16; OPS],
    pub short_cuts: [u16; OPS],
}

/// The rows of all operators, in either layout.
pub trait Rows<Index>: Copy {
    /// Where an operator's cells start, and where its short cuts do.
    fn starts(self, op: usize) -> Option<(usize, usize)>;
    /// What the state of child 0 or 1 adds to a cell's place.
    fn offset(self, maps: &[Index], op: usize, position: usize, state: usize) -> Option<usize>;
}

impl<Index: Copy + Into<u32>> Rows<Index> for &[Row] {
    #[inline(always)]
    fn starts(self, op: usize) -> Option<(usize, usize)> {
        self.get(op).map(|row| (row.0 as usize, row.4.into()))
    }

    #[inline(always)]
    fn offset(self, maps: &[Index], op: usize, position: usize, state: usize) -> Option<usize> {
        let &Row(_, left, right, stride, _) = self.get(op)?;
        let (map, stride): (u32, u16) = if position == 0 { (left, stride) } else { (right, 1) };
        maps.get(map as usize + state).map(|&index| index.into() as usize * usize::from(stride))
    }
}

impl<Index: Copy + Into<u32>, const OPS: usize, const STATES: usize, const SCALED: bool> Rows<Index>
    for &Columns<Index, OPS, STATES, SCALED>
{
    #[inline(always)]
    fn starts(self, op: usize) -> Option<(usize, usize)> {
        Some((*self.cells.get(op)? as usize, self.short_cuts[op].into()))
    }

    #[inline(always)]
    fn offset(self, _maps: &[Index], op: usize, position: usize, state: usize) -> Option<usize> {
        let index: usize = (*self.maps[position].get(op)?.get(state)?).into() as usize;
        Some(if position == 0 && !SCALED { index * usize::from(self.strides[op]) } else { index })
    }
}

/// An operator's further dimensions: the range of its later children, and that of its classifiers.
#[derive(Clone, Copy, Debug)]
pub struct More(pub u32, pub u32, pub u32, pub u32);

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
pub struct Automaton<'a, R, Index, Cell, Choice> {
    pub states: usize,
    pub rows: R,
    pub maps: &'a [Index],
    pub cells: &'a [Cell],
    /// Where each state's row of `choices` starts, and a form of its own. States that differ only in that share a row.
    pub starts: &'a [[u32; 2]],
    /// For each nonterminal: 0 if it is not derived, 1 for the state's own form, or any other form plus 2.
    pub choices: &'a [Choice],
    /// For each near payload, any other integer, and any other payload: a leaf's state, or else `states` plus what it
    /// adds to a cell's place. This and `more`, which has an entry for each operator, are empty if there are no further
    /// dimensions and no questions.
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

impl<Label, R, Index, Cell, Choice> Quick<Label> for Automaton<'_, R, Index, Cell, Choice>
where
    Label: State,
    R: Rows<Index>,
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
        let (cells, short_cuts): (usize, usize) = self.rows.starts(op)?;
        let offset = |position: usize| {
            children.get(position).map_or(Some(0), |&state| self.rows.offset(self.maps, op, position, state.into()))
        };
        if self.short_cuts.is_empty() {
            return self.cells.get(cells + offset(0)? + offset(1)?).map(|&cell| Label::new(cell.into()));
        }
        let mut at: usize = cells;
        // The branch is mispredicted at some constants, and still costs less than a look-up at every node.
        if short_cuts != 0 {
            let cut: u32 = *self.short_cuts.get(short_cuts + column(payload()))?;
            if (cut as usize) < self.states {
                return Some(Label::new(cut));
            }
            at += cut as usize - self.states;
        }
        let cell: u32 = (*self.cells.get(at + offset(0)? + offset(1)?)?).into();
        if (cell as usize) < self.states { Some(Label::new(cell)) } else { None }
    }
}

impl<R, Index, Cell, Choice> Automaton<'_, R, Index, Cell, Choice>
where
    R: Rows<Index>,
    Index: Copy + Into<u32>,
    Cell: Copy + Into<u32>,
    Choice: Copy + Into<u32>,
{
    /// The state of any node.
    #[inline]
    pub fn state<H: Nodes>(
        &self,
        mut probe: Probe<'_, H>,
        op: usize,
        child: impl Fn(usize) -> usize,
        test: impl Fn(&mut Probe<'_, H>, usize) -> bool,
    ) -> usize {
        let offset = |position: usize| self.rows.offset(self.maps, op, position, child(position)).unwrap_or(0);
        let More(first, end, first_classifier, end_classifier) = self.more.get(op).copied().unwrap_or(More(0, 0, 0, 0));
        let mut at: usize = self.rows.starts(op).map_or(0, |starts| starts.0) + offset(0) + offset(1);
        for (position, &[map, stride]) in (2..).zip(&self.later_children[first as usize..end as usize]) {
            at += self.maps[map as usize + child(position)].into() as usize * stride as usize;
        }
        for classifier in &self.classifiers[first_classifier as usize..end_classifier as usize] {
            at += self.class(classifier, classifier.value(&probe)) * classifier.stride as usize;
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
        classifier.class(self.bounds, self.classes, value)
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

/// A payload's place among an operator's short cuts.
#[inline(always)]
fn column(payload: Payload<'_>) -> usize {
    let value: i64 = if let Payload::Int(value) = payload { value } else { 0 };
    let near: u64 = (value.wrapping_sub(LEAST_NEAR) as u64).min(NEAR);
    select_unpredictable(matches!(payload, Payload::Int(_)), near, NEAR + 1) as usize
}
