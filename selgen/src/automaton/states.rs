//! Finds every state that a tree can reach, and every cell that leads to it.
//!
//! Each new state is projected onto representers, and each new representer adds a slice of cells to
//! the operators that use it, until nothing is new.
//!
//! A cell is first worked out as if every test passed. If a rule that wins then has a test whose answer
//! is not known, the cell asks it, and the branch in which it fails is worked out again. The tests of
//! rules that lose are never asked, since dropping a loser changes no choice.

use super::normal::{ItemId, TestId};
use super::transition::{Entry, ProjectionId, Transitions};
use super::{Obstacle, divergence};
use crate::grammar::{OpId, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use selgen_source::id_type;
use selgen_source::ids::Table;

/// A bound on [`Transitions::work`], so that giving up takes a fraction of a second.
const WORK: usize = 60_000_000;
/// The most tests on the way to one state.
const QUESTIONS_IN_A_ROW: usize = 256;

id_type! {
    /// State 0 derives nothing.
    pub struct StateId(u32);
    pub struct QuestionId(u32);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    State(StateId),
    Question(QuestionId),
}

/// The first node found to have some state.
pub struct Origin {
    pub op: OpId,
    pub classes: Vec<u16>,
    pub children: Vec<StateId>,
    pub failed: Vec<TestId>,
}

#[derive(Default)]
pub struct Representers {
    pub costs: IndexSet<Box<[u64]>, FxBuildHasher>,
    /// The first state found to have each.
    witnesses: Vec<StateId>,
    /// The representer of each state.
    pub map: Vec<u16>,
    users: Vec<OpId>,
}

/// The cells of one operator. Its dimensions are its children, then its classified values.
#[derive(Default)]
pub struct Block {
    pub extents: Vec<usize>,
    /// Each cell's index in every dimension, one cell after another.
    pub coordinates: Vec<u16>,
    pub cells: Vec<Cell>,
}

pub struct States<'a> {
    pub transitions: Transitions<'a>,
    pub all: IndexSet<Box<[Entry]>, FxBuildHasher>,
    pub origins: Table<StateId, Option<Origin>>,
    /// A test, the cell if it passes, and the cell if it fails.
    pub questions: IndexSet<(TestId, Cell, Cell), FxBuildHasher>,
    pub representers: Table<ProjectionId, Representers>,
    pub blocks: Table<OpId, Block>,
    cells: usize,
    nonterminals: usize,
    scratch: Vec<Entry>,
}

/// A Bloom filter of items: two sets whose summaries share no bit share no item.
type Summary = [u64; 8];

fn summary(items: impl Iterator<Item = ItemId>) -> Summary {
    let mut bits: Summary = Summary::default();
    items.for_each(|item| bits[item.index() / 64 % 8] |= 1 << (item.index() % 64));
    bits
}

impl<'a> States<'a> {
    pub(super) fn explore(transitions: Transitions<'a>, nonterminals: usize) -> Result<States<'a>, Obstacle> {
        let mut states: States<'a> = States {
            all: [Box::default()].into_iter().collect(),
            origins: [None].into_iter().collect(),
            questions: IndexSet::default(),
            representers: transitions.projections.map(|_| Representers::default()),
            blocks: Table::default(),
            transitions,
            cells: 0,
            nonterminals,
            scratch: Vec::new(),
        };
        for op in states.transitions.positions.ids() {
            let positions: &[ProjectionId] = &states.transitions.positions[op];
            positions.iter().for_each(|&projection| states.representers[projection].users.push(op));
            let classes = states.transitions.normal.partitions[op].iter().map(|(_, partition)| partition.samples.len());
            let extents: Vec<usize> = positions.iter().map(|_| 0).chain(classes).collect();
            states.blocks.push(Block { extents: extents.clone(), ..Block::default() });
            states.fill(op, &vec![0; extents.len()])?;
        }
        let mut projected: usize = 0;
        while projected < states.all.len() {
            let growing: Vec<OpId> = states.project(projected)?;
            projected = states.all.len();
            growing.into_iter().try_for_each(|op| states.extend(op))?;
        }
        Ok(states)
    }

    /// Finds the representers of the states from `first` on. Gives the operators that have new ones.
    fn project(&mut self, first: usize) -> Result<Vec<OpId>, Obstacle> {
        let mut growing: Vec<OpId> = Vec::new();
        let mut costs: Vec<u64> = Vec::new();
        let summaries: Vec<Summary> =
            self.all[first..].iter().map(|state| summary(state.iter().map(|entry| entry.item))).collect();
        for projection in self.representers.ids() {
            let wanted: Summary = summary(self.transitions.projections[projection].iter().copied());
            let found: &mut Representers = &mut self.representers[projection];
            let before: usize = found.costs.len();
            for state in first..self.all.len() {
                // Most states have none of the items, and so share the representer of state 0.
                if state > 0 && summaries[state - first].iter().zip(&wanted).all(|(has, wants)| has & wants == 0) {
                    found.map.push(0);
                    continue;
                }
                self.transitions.project(projection, &self.all[state], &mut costs);
                let index: usize = found.costs.get_index_of(&costs[..]).unwrap_or_else(|| {
                    found.witnesses.push(StateId::new(state));
                    found.costs.insert_full(costs[..].into()).0
                });
                found.map.push(index as u16);
            }
            if found.costs.len() > before {
                growing.extend(&found.users);
            }
            self.within_limits()?;
        }
        growing.sort_unstable();
        growing.dedup();
        Ok(growing)
    }

    fn extend(&mut self, op: OpId) -> Result<(), Obstacle> {
        for position in 0..self.transitions.positions[op].len() {
            let extents: &mut [usize] = &mut self.blocks[op].extents;
            let mut from: Vec<usize> = vec![0; extents.len()];
            let count: usize = self.representers[self.transitions.positions[op][position]].costs.len();
            from[position] = std::mem::replace(&mut extents[position], count);
            self.fill(op, &from)?;
        }
        Ok(())
    }

    /// Works out each cell whose indices are all at least those in `from`.
    fn fill(&mut self, op: OpId, from: &[usize]) -> Result<(), Obstacle> {
        let extents: Vec<usize> = self.blocks[op].extents.clone();
        let count: usize = extents.iter().zip(from).fold(1, |count, (end, start)| count.saturating_mul(end - start));
        self.cells = self.cells.saturating_add(count);
        self.within_limits()?;
        let mut at: Vec<u16> = from.iter().map(|&index| index as u16).collect();
        for _ in 0..count {
            let cell: Cell = self.cell(op, &at, &mut Vec::new(), &mut Vec::new())?;
            self.blocks[op].coordinates.extend(&at);
            self.blocks[op].cells.push(cell);
            for dimension in (0..at.len()).rev() {
                at[dimension] += 1;
                if usize::from(at[dimension]) < extents[dimension] {
                    break;
                }
                at[dimension] = from[dimension] as u16;
            }
        }
        Ok(())
    }

    /// The cell with the indices `at`, given the tests that have passed and failed on the way to it.
    fn cell(
        &mut self,
        op: OpId,
        at: &[u16],
        passed: &mut Vec<TestId>,
        failed: &mut Vec<TestId>,
    ) -> Result<Cell, Obstacle> {
        let (indices, classes): (&[u16], &[u16]) = at.split_at(self.transitions.positions[op].len());
        let sources = self.transitions.positions[op].iter().zip(indices);
        let children: Vec<&[u64]> =
            sources.map(|(&id, &index)| &self.representers[id].costs[usize::from(index)][..]).collect();
        self.transitions.apply(op, classes, &children, failed, &mut self.scratch);
        self.within_limits()?;
        let form_tests = &self.transitions.normal.form_tests;
        let mut needed = self.scratch.iter().filter_map(|entry| form_tests[entry.form?].as_ref()).flatten();
        if let Some(&test) = needed.find(|test| !passed.contains(test) && !self.transitions.proved.contains(test)) {
            if passed.len() + failed.len() == QUESTIONS_IN_A_ROW {
                return Err(Obstacle::Limit("tests at one node", QUESTIONS_IN_A_ROW));
            }
            passed.push(test);
            let if_passed: Cell = self.cell(op, at, passed, failed)?;
            failed.extend(passed.pop());
            let if_failed: Cell = self.cell(op, at, passed, failed)?;
            failed.pop();
            return Ok(Cell::Question(QuestionId::new(self.questions.insert_full((test, if_passed, if_failed)).0)));
        }
        if let Some(known) = self.all.get_index_of(&self.scratch[..]) {
            return Ok(Cell::State(StateId::new(known)));
        }
        let sources = self.transitions.positions[op].iter().zip(indices);
        let witnesses = sources.map(|(&id, &index)| self.representers[id].witnesses[usize::from(index)]);
        let origin = Origin { op, classes: classes.to_vec(), children: witnesses.collect(), failed: failed.clone() };
        let state: StateId = self.origins.push(Some(origin));
        self.all.insert(self.scratch[..].into());
        divergence::check(self, state)?;
        Ok(Cell::State(state))
    }

    fn within_limits(&self) -> Result<(), Obstacle> {
        let by_state: usize = self.all.len() * (self.representers.len() + 2 * self.nonterminals);
        if self.all.len() + self.questions.len() > limits::STATES {
            Err(Obstacle::Limit("states", limits::STATES))
        } else if self.cells.saturating_mul(2).saturating_add(by_state) > limits::TABLE_BYTES {
            Err(Obstacle::Limit("table bytes", limits::TABLE_BYTES))
        } else if self.transitions.work > WORK {
            Err(Obstacle::Limit("steps to build it", WORK))
        } else {
            Ok(())
        }
    }
}
