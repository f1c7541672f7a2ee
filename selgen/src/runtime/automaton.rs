//! The tables of the `burs` engine, and one step through them.
//!
//! Each operator has a block of cells, with a dimension for each child and for each value of its own
//! that guards look at. A map sends a child's state to its index in that dimension, and a classifier
//! does the same for a value. A cell holds a state, or else the first of some questions that lead to one.

use super::Vec;
use super::host::{Nodes, Payload, Probe};

/// The payloads that are common enough to be looked up directly.
pub const LEAST_NEAR: i64 = -128;
pub const MOST_NEAR: i64 = 255;
const NEAR: usize = (MOST_NEAR - LEAST_NEAR + 1) as usize;

/// An operator: where its cells start, where the maps of its first two children start, the stride of
/// the first child, and the number of its [`More`], or 0. The map at 0 sends every state to 0.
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

pub struct Automaton<'a, Index, Cell, Choice> {
    pub states: usize,
    pub rows: &'a [Row],
    pub maps: &'a [Index],
    pub cells: &'a [Cell],
    /// Each state's row of `choices`. Rows are mostly gaps, so they overlap, but no two unlike ones start together.
    pub choice_rows: &'a [u32],
    /// At a state's row plus a nonterminal, the form that derives it. In a gap, a form of some other nonterminal.
    pub choices: &'a [Choice],
    /// The left side of each form, and then one that is no nonterminal, for gaps that nothing fills.
    pub sides: &'a [u16],
    pub more: &'a [More],
    /// A short cut. The first few `More`s have only a payload, and this is what each near one adds to a cell's place.
    pub near: &'a [u16],
    /// The start of the map and the stride of each child after the second.
    pub later_children: &'a [[u32; 2]],
    pub classifiers: &'a [Classifier],
    pub bounds: &'a [i64],
    pub classes: &'a [u16],
    /// A test, the cell if it passes and the cell if it fails. Their numbers follow the states'.
    pub questions: &'a [[u32; 3]],
}

impl<Index: Copy + Into<u32>, Cell: Copy + Into<u32>, Choice: Copy + Into<u32>> Automaton<'_, Index, Cell, Choice> {
    #[inline(always)]
    pub fn state<H: Nodes>(
        &self,
        probe: Probe<'_, H>,
        op: usize,
        child: impl Fn(usize) -> usize,
        test: impl Fn(&mut Probe<'_, H>, usize) -> bool,
    ) -> usize {
        let Row(cells, left, right, stride, more) = self.rows[op];
        let mut at: usize =
            cells as usize + self.index(left, child(0)) * usize::from(stride) + self.index(right, child(1));
        if more != 0 && !self.more.is_empty() {
            let near: Option<u16> = match probe.host.payload(probe.root) {
                Payload::Int(value @ LEAST_NEAR..=MOST_NEAR) => {
                    self.near.get((usize::from(more) - 1) * NEAR + (value - LEAST_NEAR) as usize).copied()
                }
                _ => None,
            };
            at += near.map_or_else(|| self.further(more, probe.host, probe.root, child), usize::from);
        }
        let cell: usize = self.cells[at].into() as usize;
        if cell < self.states || self.questions.is_empty() {
            cell
        } else {
            self.ask(cell, probe.host, probe.root, probe.scratch, test)
        }
    }

    #[inline(always)]
    fn index(&self, map: u32, state: usize) -> usize {
        self.maps[map as usize + state].into() as usize
    }

    /// What the further dimensions add to the place of the cell.
    #[inline(never)]
    fn further<H: Nodes>(&self, more: u16, host: &H, node: H::Node, child: impl Fn(usize) -> usize) -> usize {
        let More(first, end, first_classifier, end_classifier) = self.more[usize::from(more) - 1];
        let later = (2..).zip(&self.later_children[first as usize..end as usize]);
        let by_children: usize =
            later.map(|(position, later)| self.index(later[0], child(position)) * later[1] as usize).sum();
        let by_value = |classifier: &Classifier| {
            let value: Payload<'_> = match classifier.attribute {
                Some(attribute) => host.attribute(node, attribute as usize).map_or(Payload::None, Payload::Int),
                None => host.payload(node),
            };
            self.class(classifier, value) * classifier.stride as usize
        };
        by_children
            + self.classifiers[first_classifier as usize..end_classifier as usize].iter().map(by_value).sum::<usize>()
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

    #[inline(never)]
    fn ask<H: Nodes>(
        &self,
        mut cell: usize,
        host: &H,
        root: H::Node,
        scratch: &mut Vec<H::Node>,
        test: impl Fn(&mut Probe<'_, H>, usize) -> bool,
    ) -> usize {
        let mut probe: Probe<'_, H> = Probe { host, root, scratch };
        while cell >= self.states {
            let [question, passed, failed]: [u32; 3] = self.questions[cell - self.states];
            cell = if test(&mut probe, question as usize) { passed } else { failed } as usize;
        }
        cell
    }

    #[inline(always)]
    pub fn choice(&self, state: usize, goal: usize) -> Option<usize> {
        let form: usize = self.choices[self.choice_rows[state] as usize + goal].into() as usize;
        if usize::from(self.sides[form]) == goal { Some(form) } else { None }
    }
}
