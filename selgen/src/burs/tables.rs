//! Lays the automaton out as the flat tables that [`Automaton`] reads.

use super::normal::Normal;
use super::states::{Block, Cell, States};
use crate::grammar::{Forms, Guard, OpId, Slot};
use crate::runtime::automaton::{Automaton, Classifier, LEAST_NEAR, MOST_NEAR, More, Row};
use crate::runtime::host::Payload;
use rustc_hash::FxHashMap;

/// How far back from the end of `choices` a row looks for room.
const SEARCH: usize = 128;
/// The most operators whose near payloads get a table.
const SHORT_CUTS: usize = 32;

/// [`Automaton`] says what each table holds.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub states: usize,
    pub rows: Vec<Row>,
    pub maps: Vec<u16>,
    pub cells: Vec<u16>,
    pub choice_rows: Vec<u32>,
    pub choices: Vec<u32>,
    pub sides: Vec<u16>,
    pub more: Vec<More>,
    pub near: Vec<u16>,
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
    pub(super) fn new(states: &States<'_>, forms: &Forms) -> Tables {
        let normal: &Normal = states.transitions.normal;
        let count: usize = states.all.len();
        let number = |cell: Cell| match cell {
            Cell::State(state) => state.index() as u16,
            Cell::Question(question) => (count + question.index()) as u16,
        };
        let mut tables: Tables = Tables { states: count, tests: normal.tests.clone(), ..Tables::default() };
        tables.choices(states, forms);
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
        tables.short_cuts();
        tables
    }

    /// Moves the `More`s that can have a short cut to the front, and gives them one.
    fn short_cuts(&mut self) {
        let automaton: Automaton<'_, u16, u16, u32> = self.automaton();
        let short_cut = |&More(first, end, first_classifier, end_classifier): &More| match &self.classifiers
            [first_classifier as usize..end_classifier as usize]
        {
            [only] if first == end && only.attribute.is_none() => (LEAST_NEAR..=MOST_NEAR)
                .map(|value| u16::try_from(automaton.class(only, Payload::Int(value)) * only.stride as usize).ok())
                .collect::<Option<Vec<u16>>>(),
            _ => None,
        };
        let mut all: Vec<(Option<Vec<u16>>, usize)> = self
            .more
            .iter()
            .enumerate()
            .map(|(old, more)| ((old < SHORT_CUTS).then(|| short_cut(more)).flatten(), old))
            .collect();
        all.sort_by_key(|(near, _)| near.is_none());
        let mut numbers: Vec<u16> = vec![0; all.len() + 1];
        (1..).zip(&all).for_each(|(new, (_, old))| numbers[old + 1] = new);
        self.rows.iter_mut().for_each(|row| row.4 = numbers[usize::from(row.4)]);
        self.more = all.iter().map(|&(_, old)| self.more[old]).collect();
        self.near = all.into_iter().filter_map(|(near, _)| near).flatten().collect();
    }

    /// Fits each state's row into the gaps of those before it, the fullest rows first.
    fn choices(&mut self, states: &States<'_>, forms: &Forms) {
        let (gap, width): (u32, usize) = (forms.all.len() as u32, forms.chains_from.len());
        self.sides = forms.all.iter().map(|form| form.lhs.index() as u16).chain([u16::MAX]).collect();
        let rows: Vec<Vec<(usize, u32)>> = (states.all.iter())
            .map(|entries| {
                entries.iter().filter_map(|entry| Some((entry.item.index(), entry.form?.index() as u32))).collect()
            })
            .collect();
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by_key(|&state| std::cmp::Reverse(rows[state].len()));
        let mut starts: FxHashMap<&[(usize, u32)], u32> = FxHashMap::default();
        let mut started: Vec<bool> = Vec::new();
        self.choice_rows = vec![0; rows.len()];
        for state in order {
            self.choice_rows[state] = *starts.entry(&rows[state]).or_insert_with(|| {
                let is_free = |at: usize| self.choices.get(at).is_none_or(|&form| form == gap);
                let fits = |start: usize| {
                    started.get(start) != Some(&true) && rows[state].iter().all(|(goal, _)| is_free(start + goal))
                };
                let mut start: usize = self.choices.len().saturating_sub(SEARCH);
                while !fits(start) {
                    start += 1;
                }
                self.choices.resize(self.choices.len().max(start + width), gap);
                started.resize(self.choices.len(), false);
                started[start] = true;
                rows[state].iter().for_each(|&(goal, form)| self.choices[start + goal] = form);
                start as u32
            });
        }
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
            rows: &self.rows,
            maps: &self.maps,
            cells: &self.cells,
            choice_rows: &self.choice_rows,
            choices: &self.choices,
            sides: &self.sides,
            more: &self.more,
            near: &self.near,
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
