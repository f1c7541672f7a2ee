//! The `on-demand` engine's automaton, which grows as trees are labelled, after Ertl, Casey and Gregg, *Fast and
//! Flexible Instruction Selection with On-Demand Tree-Parsing Automata* (2006).
//!
//! A state is two lists: the costs, which a parent sees, and the choices, which a reducer sees. Each list is kept once,
//! under a number, and a label is the two numbers. That of the costs is the state's *kind*.
//!
//! The transitions are a trie, whose edges lie in one hash table. The first edge takes an operator and the kinds of
//! two children, and usually leads straight to a label. Further edges take the kind of each later child, and then the
//! answer to each question that `productions` asked when it first met such a node. So the host is asked only about
//! rules that match.
//!
//! A node that the cache has no room for gets a *passing* state, which lasts as long as the tree's labels. That is
//! plain dynamic programming. If its costs are of a known kind, its parent is back in the cache. A full cache is
//! emptied before the next tree.

use super::productions::{Entry, NOTED, Productions, Step, find};
use super::{Vec, mem};

/// With these bounds a cache takes less than 4 MiB. A walk takes the number of a list of choices for a state, and
/// its cache of moves works best if their bound is odd.
pub const MOST_STATES: usize = 16_001;
const MOST_ENTRIES: usize = 100_000;
const MOST_SLOTS: usize = 1 << 16;

/// In a label or the number of a list, the mark of one that is passing.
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

/// Numbered lists, end to end.
struct Lists {
    ends: Vec<usize>,
    entries: Vec<Entry>,
}

impl Lists {
    const fn empty() -> Lists {
        Lists { ends: Vec::new(), entries: Vec::new() }
    }

    fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    /// They count from 1, and list 0 is empty.
    #[inline]
    fn get(&self, number: u32) -> &[Entry] {
        let end = |number: u32| self.ends.get((number as usize).wrapping_sub(1)).copied().unwrap_or(0);
        self.entries.get(end(number.wrapping_sub(1))..end(number)).unwrap_or(&[])
    }

    /// Entries are most of the memory, so they grow by less than doubling.
    fn push(&mut self, entries: &[Entry]) -> u32 {
        if self.entries.capacity() - self.entries.len() < entries.len() {
            self.entries.reserve_exact(entries.len() + self.entries.len().min(4096).max(self.entries.len() / 4) + 256);
        }
        self.entries.extend_from_slice(entries);
        self.ends.push(self.entries.len());
        self.ends.len() as u32
    }
}

/// What labels stand for.
struct States {
    kept: Lists,
    /// The costs and the choices of each passing state. Each is a kept list, or else one of `passing_lists`.
    passing: Vec<[u32; 2]>,
    passing_lists: Lists,
}

impl States {
    /// The number of a label's costs, which is list 0, or of its choices.
    #[inline]
    fn number(&self, label: u32, list: usize) -> u32 {
        if label < PASSING {
            [label >> 16, label & 0xFFFF][list]
        } else {
            self.passing[(label - PASSING) as usize][list]
        }
    }

    #[inline]
    fn list(&self, label: u32, list: usize) -> &[Entry] {
        let number: u32 = self.number(label, list);
        if number < PASSING { self.kept.get(number) } else { self.passing_lists.get(number - PASSING) }
    }
}

/// A key has where its edge starts in the high 31 bits: 0 for the hash of a list, an operator plus 1, or an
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
    /// The same edges in the order of their coming. The first are the commonest, and keep their own places as the table
    /// grows.
    edges: Vec<Slot>,
    /// The label of each leaf that takes one edge, or 0.
    leaves: Vec<u32>,
    states: States,
    step: Step,
    is_full: bool,
    /// How often it has been emptied.
    pub generation: u64,
}

impl Cache {
    pub const fn empty() -> Cache {
        let states: States = States { kept: Lists::empty(), passing: Vec::new(), passing_lists: Lists::empty() };
        Cache {
            slots: Vec::new(),
            shift: 0,
            edges: Vec::new(),
            leaves: Vec::new(),
            states,
            step: Step::empty(),
            is_full: false,
            generation: 0,
        }
    }

    /// Says that no label is in use any more.
    #[inline(always)]
    pub fn clear(&mut self) {
        if !self.states.passing.is_empty() {
            self.forget();
        }
    }

    #[cold]
    fn forget(&mut self) {
        self.states.passing.clear();
        self.states.passing_lists.clear();
        if mem::take(&mut self.is_full) {
            self.states.kept.clear();
            self.slots.clear();
            self.edges.clear();
            self.leaves.clear();
            self.generation += 1;
        }
    }

    /// The number of a label's choices, unless that is passing.
    #[inline(always)]
    pub fn state(label: u32) -> Option<usize> {
        if label < PASSING { Some(label as usize & 0xFFFF) } else { None }
    }

    #[inline]
    pub fn choice(&self, label: u32, goal: usize) -> Option<usize> {
        find(self.states.list(label, 1), goal as u32).map(|choice| choice as u32 as usize)
    }

    #[inline]
    pub fn host_cost(&self, label: u32, goal: usize) -> u32 {
        find(self.states.list(label, 1), goal as u32).map_or(0, |choice| (choice >> 32) as u32)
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
        if children.is_empty() {
            return self.leaves.get(op).copied().filter(|&label| label != 0);
        }
        let kind = |at: usize| children.get(at).map_or(0, |label| label >> 16) & u32::from(at < arity).wrapping_neg();
        self.find(first_key(op, kind(0), kind(1))).map(|slot| slot.cell).filter(|&cell| cell < INNER)
    }

    #[inline]
    fn kind(&self, label: u32) -> u32 {
        self.states.number(label, 0).min(UNKNOWN)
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
        let states: &States = &self.states;
        self.step.run(grammar, node, |position| states.list(child(position), 0), ask);
        let has_room: bool = states.kept.ends.len() + 2 < grammar.most_states
            && states.kept.entries.len() + self.step.costs.len() + self.step.choices.len() <= MOST_ENTRIES
            && self.edges.len() + node.1 + NOTED + 3 <= MOST_SLOTS / 2;
        self.is_full |= !has_room;
        let [kind, choices]: [u32; 2] = [0, 1].map(|list| self.number(list, has_room));
        if has_room && self.step.answers.len() <= NOTED && (0..node.1).all(|at| self.kind(child(at)) != UNKNOWN) {
            if node.1 == 0 && self.step.answers.is_empty() {
                self.leaves.resize(self.leaves.len().max(node.0 + 1), 0);
                self.leaves[node.0] = kind << 16 | choices;
            }
            self.connect(node, child, kind << 16 | choices);
            return kind << 16 | choices;
        }
        // No memory would hold more states than can be numbered.
        if self.states.passing.len() >= PASSING as usize / 2 {
            return 0;
        }
        self.states.passing.push([kind, choices]);
        PASSING + (self.states.passing.len() - 1) as u32
    }

    /// The number of the last step's costs, which is list 0, or of its choices.
    fn number(&mut self, list: usize, has_room: bool) -> u32 {
        let new: &[Entry] = [&self.step.costs, &self.step.choices][list];
        if new.is_empty() {
            return 0;
        }
        let mix = |hash: u64, &(item, value): &Entry| {
            hash.rotate_left(5) ^ (value.rotate_left(24) ^ u64::from(item)).wrapping_mul(SPREAD)
        };
        let hash: u64 = new.iter().fold(1, mix).wrapping_mul(SPREAD) >> 31 | 1;
        match self.find(hash).map(|slot| slot.cell) {
            Some(known) if self.states.kept.get(known) == new => known,
            _ if has_room => {
                let number: u32 = self.states.kept.push(new);
                self.insert(hash, number, 0);
                number
            }
            _ => PASSING | self.states.passing_lists.push(new),
        }
    }

    /// Adds the edges that lead to `label`. Those that exist ask the same questions, since the step depends on nothing
    /// but the kinds and the answers so far.
    fn connect(&mut self, node: (usize, usize), child: &dyn Fn(usize) -> u32, label: u32) {
        let mut key: u64 = self.key_of(node, child);
        for position in 2..node.1 {
            key = next_key(self.insert(key, INNER + self.edges.len() as u32, 0), self.kind(child(position)).into());
        }
        for index in 0..self.step.answers.len() {
            let (question, answer): (u32, u64) = self.step.answers[index];
            key = next_key(self.insert(key, INNER + self.edges.len() as u32, question), answer);
        }
        self.insert(key, label, 0);
    }

    /// Adds an edge unless its key is known, and gives the cell to which the key leads.
    fn insert(&mut self, key: u64, cell: u32, question: u32) -> u32 {
        if let Some(known) = self.find(key) {
            return known.cell;
        }
        // A key that is not at its own place costs a mispredicted branch, so the table is kept sparse while it may grow.
        if 4 * self.edges.len() >= self.slots.len() && self.slots.len() < MOST_SLOTS {
            let size: usize = (4 * self.slots.len()).clamp(256, 2048.max(2 * self.slots.len()));
            self.slots = Vec::new();
            self.slots.resize(size, Slot { key: 0, cell: 0, question: 0 });
            self.shift = 64 - size.ilog2();
            (0..self.edges.len()).for_each(|index| self.place(self.edges[index]));
        }
        self.edges.push(Slot { key, cell, question });
        self.place(Slot { key, cell, question });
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
