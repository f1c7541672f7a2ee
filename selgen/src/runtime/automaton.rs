//! The tables of the `burs` engine, and one step through them.
//!
//! Each operator has a block of cells, with a dimension for each child and for each value of its own
//! that guards look at. A map sends a child's state to its index in that dimension, and a classifier
//! does the same for a value. A cell holds a state, or else the first of some questions that lead to one.

use super::host::{Nodes, Payload, Probe};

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
        mut probe: Probe<'_, H>,
        op: usize,
        child: impl Fn(usize) -> usize,
        test: impl Fn(&mut Probe<'_, H>, usize) -> bool,
    ) -> usize {
        let index = |map: u32, position: usize| self.maps[map as usize + child(position)].into() as usize;
        let Row(cells, left, right, stride, more) = self.rows[op];
        let mut at: usize = cells as usize + index(left, 0) * usize::from(stride) + index(right, 1);
        if !self.more.is_empty() && more != 0 {
            let More(first, end, first_classifier, end_classifier) = self.more[usize::from(more) - 1];
            for (offset, later) in self.later_children[first as usize..end as usize].iter().enumerate() {
                at += index(later[0], 2 + offset) * later[1] as usize;
            }
            for classifier in &self.classifiers[first_classifier as usize..end_classifier as usize] {
                at += self.class(classifier, probe.host, probe.root) * classifier.stride as usize;
            }
        }
        let mut cell: usize = self.cells[at].into() as usize;
        while !self.questions.is_empty() && cell >= self.states {
            let [question, passed, failed]: [u32; 3] = self.questions[cell - self.states];
            cell = if test(&mut probe, question as usize) { passed } else { failed } as usize;
        }
        cell
    }

    #[inline(always)]
    fn class<H: Nodes>(&self, classifier: &Classifier, host: &H, node: H::Node) -> usize {
        let value: Payload<'_> = match classifier.attribute {
            Some(attribute) => host.attribute(node, attribute as usize).map_or(Payload::None, Payload::Int),
            None => host.payload(node),
        };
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

    #[inline(always)]
    pub fn choice(&self, state: usize, goal: usize) -> Option<usize> {
        let form: usize = self.choices[self.choice_rows[state] as usize + goal].into() as usize;
        if usize::from(self.sides[form]) == goal { Some(form) } else { None }
    }
}
