//! Lays the automaton out as the flat tables that [`Automaton`] reads.

use super::normal::Normal;
use super::states::{Block, Cell, States};
use crate::grammar::{Guard, OpId, Slot};
use crate::runtime::automaton::{Automaton, Classifier, More, Row};
use rustc_hash::FxHashMap;

/// [`Automaton`] says what each table holds.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub states: usize,
    pub nonterminals: usize,
    pub rows: Vec<Row>,
    pub maps: Vec<u16>,
    pub cells: Vec<u16>,
    pub choices: Vec<u32>,
    pub more: Vec<More>,
    pub later_children: Vec<[u32; 2]>,
    pub classifiers: Vec<Classifier>,
    pub bounds: Vec<i64>,
    pub classes: Vec<u16>,
    pub questions: Vec<[u32; 3]>,
    /// What the questions ask. Nodes are the indices of paths.
    pub tests: Vec<Guard>,
}

/// Appends `run` to `table` unless it has been appended before, and gives where it starts.
fn intern(table: &mut Vec<u16>, starts: &mut FxHashMap<Vec<u16>, u32>, run: Vec<u16>) -> u32 {
    *starts.entry(run).or_insert_with_key(|run| {
        table.extend(run);
        (table.len() - run.len()) as u32
    })
}

impl Tables {
    pub(super) fn new(states: &States<'_>, nonterminals: usize) -> Tables {
        let normal: &Normal = states.transitions.normal;
        let count: usize = states.all.len();
        let number = |cell: Cell| match cell {
            Cell::State(state) => state.index() as u16,
            Cell::Question(question) => (count + question.index()) as u16,
        };
        let mut tables: Tables = Tables {
            states: count,
            nonterminals,
            choices: vec![0; count * nonterminals],
            tests: normal.tests.clone(),
            ..Tables::default()
        };
        for (state, entries) in states.all.iter().enumerate() {
            for (item, form) in entries.iter().filter_map(|entry| Some((entry.item, entry.form?))) {
                tables.choices[state * nonterminals + item.index()] = form.index() as u32 + 1;
            }
        }
        tables.questions = states
            .questions
            .iter()
            .map(|&(test, passed, failed)| [test.index() as u32, number(passed).into(), number(failed).into()])
            .collect();
        let (mut map_starts, mut cell_starts): (FxHashMap<Vec<u16>, u32>, FxHashMap<Vec<u16>, u32>) =
            Default::default();
        intern(&mut tables.maps, &mut map_starts, vec![0; count]);
        let maps = states.representers.map(|found| intern(&mut tables.maps, &mut map_starts, found.map.clone()));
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
            let start: u32 = intern(&mut tables.cells, &mut cell_starts, cells);
            let map = |position: usize| children.get(position).copied().unwrap_or(0);
            let more: u16 = tables.more(normal, op, &children, &strides);
            tables.rows.push(Row(start, map(0), map(1), if children.is_empty() { 0 } else { strides[0] as u16 }, more));
        }
        tables
    }

    /// Adds an operator's dimensions beyond its first two children, and gives their number.
    fn more(&mut self, normal: &Normal, op: OpId, children: &[u32], strides: &[usize]) -> u16 {
        if children.len() <= 2 && normal.partitions[op].is_empty() {
            return 0;
        }
        let (first_child, first_classifier): (u32, u32) =
            (self.later_children.len() as u32, self.classifiers.len() as u32);
        self.later_children.extend(children.iter().zip(strides).skip(2).map(|(&map, &stride)| [map, stride as u32]));
        for ((slot, partition), &stride) in normal.partitions[op].iter().zip(&strides[children.len()..]) {
            self.classifiers.push(Classifier {
                attribute: if let Slot::Attribute(id) = slot { Some(id.index() as u32) } else { None },
                bounds: [self.bounds.len() as u32, (self.bounds.len() + partition.bounds.len()) as u32],
                modulus: partition.modulus as u32,
                classes: self.classes.len() as u32,
                stride: stride as u32,
            });
            self.bounds.extend(&partition.bounds);
            self.classes.extend(&partition.classes);
        }
        self.more.push(More(
            first_child,
            self.later_children.len() as u32,
            first_classifier,
            self.classifiers.len() as u32,
        ));
        self.more.len() as u16
    }

    pub fn automaton(&self) -> Automaton<'_, u16, u16, u32> {
        Automaton {
            states: self.states,
            nonterminals: self.nonterminals,
            rows: &self.rows,
            maps: &self.maps,
            cells: &self.cells,
            choices: &self.choices,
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
