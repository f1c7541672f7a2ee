//! The `on-demand` engine's automaton, which grows as trees are labelled, after Ertl, Casey and Gregg, *Fast and
//! Flexible Instruction Selection with On-Demand Tree-Parsing Automata* (2006).
//!
//! A parent sees only the costs in a state, and not its forms. States with the same costs have the same *kind*, which
//! is the number of the first of them. A label holds a kind and a state.
//!
//! The transitions are a trie, whose edges lie in one hash table. The first edge takes an operator and the kinds of
//! two children, and usually leads straight to a label. Further edges take the kind of each later child, and then the
//! answer to each question that `productions` asked when it first met such a node. So the host is asked only about
//! rules that match.
//!
//! A node that the cache has no room for gets a *passing* state, which lasts as long as the tree's labels. That is
//! plain dynamic programming. If its costs are of a known kind, its parent is back in the cache. A full cache is
//! emptied before the next tree.

use super::productions::{Entry, HOST_COST, NEVER, NOTED, Productions, Step, find};
use super::{Vec, mem};

/// With these bounds a cache takes less than 4 MiB. The number of states is no multiple of the number of cached moves.
pub const MOST_STATES: usize = 16_001;
const MOST_ENTRIES: usize = 1 << 17;
const MOST_SLOTS: usize = 1 << 16;

/// In a label, the mark of a passing state.
const PASSING: u32 = 1 << 31;
/// In a slot, the mark of an edge that leads to further edges.
const INNER: u32 = 1 << 31;
/// The kind of costs that the cache does not know. It is in no key.
const UNKNOWN: u32 = 0xFFFF;

/// An edge. It leads to a label, or else to `question`. No key is 0.
#[derive(Clone, Copy)]
struct Slot {
    key: u64,
    cell: u32,
    question: u32,
}

/// A state: where its entries start, how many they are, and its kind.
#[derive(Clone, Copy)]
struct Row(usize, u32, u32);

struct States {
    rows: Vec<Row>,
    entries: Vec<Entry>,
}

impl States {
    const fn empty() -> States {
        States { rows: Vec::new(), entries: Vec::new() }
    }

    fn clear(&mut self) {
        self.rows.clear();
        self.entries.clear();
    }

    /// Entries are most of the memory, so they grow by less than doubling.
    fn push(&mut self, entries: &[Entry], kind: u32) -> u32 {
        if self.entries.capacity() - self.entries.len() < entries.len() {
            self.entries.reserve_exact(entries.len() + self.entries.len().min(4096).max(self.entries.len() / 4) + 256);
        }
        self.rows.push(Row(self.entries.len(), entries.len() as u32, kind));
        self.entries.extend_from_slice(entries);
        self.rows.len() as u32 - 1
    }
}

/// The entries of a label's state, in the kept states and the passing ones.
#[inline]
fn entries(states: &[States; 2], label: u32) -> &[Entry] {
    let (states, index): (&States, u32) =
        if label < PASSING { (&states[0], label & 0xFFFF) } else { (&states[1], label - PASSING) };
    states.rows.get(index as usize).map_or(&[], |row| &states.entries[row.0..][..row.1 as usize])
}

/// What a parent can see of a state.
fn costs(entries: &[Entry]) -> impl Iterator<Item = (u32, u64)> + '_ {
    entries.iter().filter(|entry| entry.cost != NEVER).map(|entry| (entry.item, entry.cost))
}

/// A key has where its edge starts in the high 31 bits: 0 for the hash of a kind's costs, an operator plus 1, or an
/// inner cell plus 2^16.
#[inline(always)]
fn first_key(op: usize, left: u32, right: u32) -> u64 {
    (op as u64 + 1) << 33 | u64::from(right << 16 | left)
}

#[inline(always)]
fn next_key(cell: u32, answer: u64) -> u64 {
    u64::from(cell - INNER + (1 << 16)) << 33 | answer
}

const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

pub struct Cache {
    /// Open addressing. Its length is a power of two, or 0.
    slots: Vec<Slot>,
    shift: u32,
    keys: usize,
    /// Those that are kept, of which the first derives nothing, and the passing ones.
    states: [States; 2],
    step: Step,
    is_full: bool,
    /// How often it has been emptied.
    pub generation: u64,
}

impl Cache {
    pub const fn empty() -> Cache {
        let states: [States; 2] = [States::empty(), States::empty()];
        Cache { slots: Vec::new(), shift: 0, keys: 0, states, step: Step::empty(), is_full: false, generation: 0 }
    }

    /// Says that no label is in use any more.
    #[inline(always)]
    pub fn clear(&mut self) {
        if !self.states[1].rows.is_empty() {
            self.forget();
        }
    }

    #[cold]
    fn forget(&mut self) {
        self.states[1].clear();
        if mem::take(&mut self.is_full) {
            self.states[0].clear();
            self.slots.clear();
            (self.keys, self.generation) = (0, self.generation + 1);
        }
    }

    /// The number of a label's state, unless that is passing.
    #[inline(always)]
    pub fn state(label: u32) -> Option<usize> {
        if label < PASSING { Some(label as usize & 0xFFFF) } else { None }
    }

    #[inline]
    pub fn choice(&self, label: u32, goal: usize) -> Option<usize> {
        find(entries(&self.states, label), goal as u32).map(|entry| entry.form as usize)
    }

    #[inline]
    pub fn host_cost(&self, label: u32, goal: usize) -> u32 {
        let entries: &[Entry] = entries(&self.states, label);
        let has_any: bool = entries.last().is_some_and(|last| last.item >= HOST_COST);
        if has_any { find(entries, HOST_COST + goal as u32).map_or(0, |entry| entry.form) } else { 0 }
    }

    #[inline(always)]
    fn find(&self, key: u64) -> Option<&Slot> {
        let mut at: usize = (key.wrapping_mul(SPREAD) >> self.shift) as usize;
        loop {
            match self.slots.get(at)? {
                slot if slot.key == key => return Some(slot),
                slot if slot.key == 0 => return None,
                _ => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// The label of a node that takes one edge. The high half of a passing label is no kind, so it finds none.
    #[inline(always)]
    pub fn recall(&self, op: usize, arity: usize, children: &[u32]) -> Option<u32> {
        let kind = |at: usize| children.get(at).map_or(0, |label| label >> 16) & u32::from(at < arity).wrapping_neg();
        self.find(first_key(op, kind(0), kind(1))).map(|slot| slot.cell).filter(|&cell| cell < INNER)
    }

    #[inline]
    fn kind(&self, label: u32) -> u32 {
        if label < PASSING { label >> 16 } else { self.states[1].rows[(label - PASSING) as usize].2 }
    }

    #[inline]
    fn key_of(&self, (op, arity): (usize, usize), child: impl Fn(usize) -> u32) -> u64 {
        let kind = |position: usize| if position < arity { self.kind(child(position)) } else { 0 };
        first_key(op, kind(0), kind(1))
    }

    /// The label of any node, given its operator and arity. `ask` answers a question about it.
    #[inline]
    pub fn label(
        &mut self,
        grammar: &Productions<'_>,
        node: (usize, usize),
        child: impl Fn(usize) -> u32,
        mut ask: impl FnMut(usize) -> u64,
    ) -> u32 {
        let (mut key, mut later): (u64, _) = (self.key_of(node, &child), 2..node.1);
        while let Some(&Slot { cell, question, .. }) = self.find(key) {
            if cell < INNER {
                return cell;
            }
            key = next_key(cell, later.next().map_or_else(|| ask(question as usize), |at| self.kind(child(at)).into()));
        }
        self.learn(grammar, node, &child, &mut ask)
    }

    /// Works out a node's state, and keeps it if there is room.
    #[inline(never)]
    fn learn(
        &mut self,
        grammar: &Productions<'_>,
        node: (usize, usize),
        child: &dyn Fn(usize) -> u32,
        ask: &mut dyn FnMut(usize) -> u64,
    ) -> u32 {
        if self.states[0].rows.is_empty() {
            self.states[0].push(&[], 0);
        }
        let states: &[States; 2] = &self.states;
        self.step.run(grammar, node, |position| entries(states, child(position)), ask);
        let new: &[Entry] = &self.step.entries;
        let mix = |hash: u64, (item, cost): (u32, u64)| {
            (hash.rotate_left(23) ^ cost << 24 ^ u64::from(item)).wrapping_mul(SPREAD)
        };
        let hash: u64 = costs(new).fold(1, mix) >> 31 | 1;
        let namesake: Option<u32> = self.find(hash).map(|slot| slot.cell);
        let kind: Option<u32> = namesake.filter(|&kind| costs(entries(states, kind)).eq(costs(new)));
        let has_room: bool = states[0].rows.len() < grammar.most_states
            && states[0].entries.len() + new.len() <= MOST_ENTRIES
            && self.keys + node.1 + NOTED + 2 <= MOST_SLOTS / 2;
        self.is_full |= !has_room;
        if !has_room || self.step.answers.len() > NOTED || (0..node.1).any(|at| self.kind(child(at)) == UNKNOWN) {
            // There is no memory for so many states anyway.
            let is_numbered: bool = states[1].rows.len() < PASSING as usize;
            return if is_numbered { PASSING + self.states[1].push(new, kind.unwrap_or(UNKNOWN)) } else { 0 };
        }
        let mut label: u32 = 0;
        if !new.is_empty() {
            let state: u32 = self.states[0].push(new, 0);
            label = kind.unwrap_or(state) << 16 | state;
            if namesake.is_none() {
                self.insert(hash, state, 0);
            }
        }
        self.connect(node, child, label);
        label
    }

    /// Adds the edges that lead to `label`. Those that exist ask the same questions, since the step depends on nothing
    /// but the kinds and the answers so far.
    fn connect(&mut self, node: (usize, usize), child: &dyn Fn(usize) -> u32, label: u32) {
        let mut key: u64 = self.key_of(node, child);
        for position in 2..node.1 {
            key = next_key(self.insert(key, INNER + self.keys as u32, 0), self.kind(child(position)).into());
        }
        for index in 0..self.step.answers.len() {
            let (question, answer): (u32, u64) = self.step.answers[index];
            key = next_key(self.insert(key, INNER + self.keys as u32, question), answer);
        }
        self.insert(key, label, 0);
    }

    /// Adds an edge unless its key is known, and gives the cell to which the key leads.
    fn insert(&mut self, key: u64, cell: u32, question: u32) -> u32 {
        if let Some(known) = self.find(key) {
            return known.cell;
        }
        // A key that is not at its own place costs a mispredicted branch, so the table is kept sparse while it may grow.
        if 6 * self.keys >= self.slots.len() && self.slots.len() < MOST_SLOTS {
            let old: Vec<Slot> = self.slots.iter().copied().filter(|slot| slot.key != 0).collect();
            let size: usize = (4 * self.slots.len()).max(256);
            self.slots.clear();
            self.slots.resize(size, Slot { key: 0, cell: 0, question: 0 });
            self.shift = 64 - size.ilog2();
            old.into_iter().for_each(|slot| self.place(slot));
        }
        self.place(Slot { key, cell, question });
        self.keys += 1;
        cell
    }

    fn place(&mut self, slot: Slot) {
        let mut at: usize = (slot.key.wrapping_mul(SPREAD) >> self.shift) as usize;
        while self.slots[at].key != 0 {
            at = (at + 1) & (self.slots.len() - 1);
        }
        self.slots[at] = slot;
    }
}
