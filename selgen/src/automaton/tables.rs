//! Lays the automaton out as the flat tables that [`Automaton`] reads.

use super::normal::Normal;
use super::states::{Block, Cell, States};
use crate::grammar::{FormId, Forms, Guard, OpId, Symbol};
use crate::runtime::automaton::{Automaton, Classifier, More, Row};
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// The automaton as flat tables. `runtime/automaton.rs` reads them, and gives the exact layout of each.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    /// How many states there are.
    pub states: usize,
    /// Where the cells and the maps of each operator start.
    pub rows: Vec<Row>,
    /// Index maps, from a child's state to its representer.
    pub maps: Vec<u16>,
    /// The transition tables. A cell holds a state or a question.
    pub cells: Vec<u16>,
    /// Where each state's row of `choices` starts, and a form of its own.
    pub starts: Vec<[u32; 2]>,
    /// The form that a state chooses for each nonterminal.
    pub choices: Vec<u32>,
    /// For each common payload, a leaf's state or what it adds to a cell's index.
    pub short_cuts: Vec<u32>,
    /// Each operator's range of `later_children` and of `classifiers`.
    pub more: Vec<More>,
    /// The map and the stride of each child after the second.
    pub later_children: Vec<[u32; 2]>,
    /// Each sends a payload or an attribute to its class.
    pub classifiers: Vec<Classifier>,
    /// The classifiers' intervals.
    pub bounds: Vec<i64>,
    /// The class of each interval and remainder.
    pub classes: Vec<u16>,
    /// A test, the cell if it passes, and the cell if it fails.
    pub questions: Vec<[u32; 3]>,
    /// What the questions ask. Nodes are the indices of paths.
    pub tests: Vec<Guard>,
}

/// Where each run that [`intern`] has appended to a table starts.
pub(crate) type Starts<T> = FxHashMap<Box<[T]>, u32>;

/// Appends `run` to `table` unless it has been appended before, and gives where it starts.
pub(crate) fn intern<T: Copy + Eq + Hash>(table: &mut Vec<T>, starts: &mut Starts<T>, run: &[T]) -> u32 {
    starts.get(run).copied().unwrap_or_else(|| {
        let start: u32 = table.len() as u32;
        table.extend(run);
        starts.insert(run.into(), start);
        start
    })
}

impl Tables {
    pub(super) fn new(states: &States<'_>, forms: &Forms) -> Tables {
        let normal: &Normal = states.transitions.normal;
        let count: usize = states.all.len();
        let number = |cell: Cell| match cell {
            Cell::State(state) => state.index() as u16,
            Cell::Question(question) => (count + question.index()) as u16,
        };
        let mut tables: Tables = Tables { states: count, tests: normal.tests.clone(), ..Tables::default() };
        tables.choices(states, forms);
        for &(test, passed, failed) in &states.questions {
            tables.questions.push([test.index() as u32, number(passed).into(), number(failed).into()]);
        }
        let (mut map_starts, mut cell_starts): (Starts<u16>, Starts<u16>) = Default::default();
        intern(&mut tables.maps, &mut map_starts, &vec![0; count]);
        let maps = states.representers.map(|found| intern(&mut tables.maps, &mut map_starts, &found.map));
        for (op, block) in states.blocks.entries() {
            let children: Vec<u32> =
                states.transitions.positions[op].iter().map(|&projection| maps[projection]).collect();
            let strides: Vec<usize> = strides(block, children.len());
            let mut cells: Vec<u16> = vec![0; block.cells.len()];
            for (index, &cell) in block.cells.iter().enumerate() {
                let coordinates: &[u16] = &block.coordinates[index * strides.len()..];
                cells[strides.iter().zip(coordinates).map(|(stride, &at)| stride * usize::from(at)).sum::<usize>()] =
                    number(cell);
            }
            let start: u32 = intern(&mut tables.cells, &mut cell_starts, &cells);
            let map = |position: usize| children.get(position).copied().unwrap_or(0);
            tables.more(normal, op, &children, &strides);
            tables.rows.push(Row(start, map(0), map(1), if children.is_empty() { 0 } else { strides[0] as u16 }, 0));
        }
        tables.short_cuts();
        tables
    }

    /// Most states have one form that is no chain rule, and without it there are few distinct rows.
    fn choices(&mut self, states: &States<'_>, forms: &Forms) {
        let (mut row, mut starts): (Vec<u32>, Starts<u32>) = (vec![0; forms.chains_from.len()], Starts::default());
        for entries in &states.all {
            let derived = || entries.iter().filter_map(|entry| entry.form);
            let is_rooted = |&form: &FormId| matches!(forms.all[form].nodes[0].symbol, Symbol::Operator(_));
            let own: Option<FormId> = derived().find(is_rooted);
            row.fill(0);
            for form in derived() {
                row[forms.all[form].lhs.index()] = if Some(form) == own { 1 } else { form.index() as u32 + 2 };
            }
            self.starts.push([intern(&mut self.choices, &mut starts, &row), own.map_or(0, |own| own.index() as u32)]);
        }
    }

    /// Adds an operator's dimensions beyond its first two children.
    fn more(&mut self, normal: &Normal, op: OpId, children: &[u32], strides: &[usize]) {
        let first_child: u32 = self.later_children.len() as u32;
        let first_classifier: u32 = self.classifiers.len() as u32;
        self.later_children.extend(children.iter().zip(strides).skip(2).map(|(&map, &stride)| [map, stride as u32]));
        for ((slot, partition), &stride) in normal.partitions[op].iter().zip(&strides[children.len()..]) {
            self.classifiers.push(partition.classifier(*slot, stride, &mut self.bounds, &mut self.classes));
        }
        let (end_child, end_classifier) = (self.later_children.len() as u32, self.classifiers.len() as u32);
        self.more.push(More(first_child, end_child, first_classifier, end_classifier));
    }

    /// The view through which the engine reads them.
    pub fn automaton(&self) -> Automaton<'_, &[Row], u16, u16, u32> {
        Automaton {
            states: self.states,
            rows: &self.rows,
            maps: &self.maps,
            cells: &self.cells,
            starts: &self.starts,
            choices: &self.choices,
            short_cuts: &self.short_cuts,
            more: &self.more,
            later_children: &self.later_children,
            classifiers: &self.classifiers,
            bounds: &self.bounds,
            classes: &self.classes,
            questions: &self.questions,
        }
    }
}

/// The second child varies fastest, then the first, then the other dimensions in order.
fn strides(block: &Block, arity: usize) -> Vec<usize> {
    let mut strides: Vec<usize> = vec![0; block.extents.len()];
    let mut size: usize = 1;
    for rank in 0..strides.len() {
        let dimension: usize = if arity >= 2 && rank < 2 { 1 - rank } else { rank };
        strides[dimension] = size;
        size *= block.extents[dimension];
    }
    strides
}
