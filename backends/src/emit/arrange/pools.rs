//! Places literals in pools, each within the reach of all that read it.
//!
//! The code is cut into *runs*, between which a pool may lie. Literals wait as the runs go by, until one more run would
//! leave some literal out of reach. The pool then goes after the last run that control does not fall out of, if any literal
//! was waiting there, and else right here with a jump around it. Each run is thus looked at no more than twice.
//!
//! A literal that may lie behind is taken from the last pool if that has it in reach. One that may only lie behind is
//! put in a pool before its run, at the front, where it makes none of the others farther from their readers.
//!
//! All positions are upper bounds, with each alignment counted at its worst.

use super::items::{Instruction, Item, Kind};
use super::write::Printed;
use crate::Error;
use crate::emit::late::Late;
use crate::target::delays::{Flow, LiteralKind};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What is being arranged, and so where its pools go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spacing {
    /// Control never runs off its end.
    Procedure,
    /// Control may, so the last pool needs a jump too.
    Adjacent,
    /// Likewise, with up to so many bytes of padding that put its literals at the end of their reach.
    FarAhead(u64),
    FarBehind(u64),
}

/// A literal in a pool.
#[derive(Clone, Copy)]
pub struct Entry {
    /// One of the recording's literals that have its text.
    pub literal: usize,
    pub label: u32,
}

#[derive(Default)]
pub struct Pool {
    /// Those of one kind are in a row.
    pub entries: Vec<Entry>,
    /// Unused bytes before the entries, and after them.
    pub padding: [u64; 2],
    /// What it must be aligned to at its end, if its entries do not see to that.
    pub realign: Option<u32>,
    size: u64,
    /// The run that it comes before, and whether it needs a jump.
    run: usize,
    is_jumped: bool,
}

#[derive(Default)]
pub struct Pools {
    pub pools: Vec<Pool>,
    /// For each of the recording's literals, its entry's label.
    pub labels: Vec<u32>,
}

/// Items that no pool may part.
struct Run {
    items: Range<usize>,
    size: u64,
    /// The literals that it reads, each with the offsets at which its instruction starts and ends.
    reads: Vec<(usize, Range<u64>)>,
    /// Whether control never falls out of it.
    is_barrier: bool,
    /// What the next run must be aligned to.
    next_align: u32,
}

/// The waiting literals of one kind.
#[derive(Clone, Default)]
struct Group {
    count: u64,
    /// The last position at which the first of them can lie.
    latest: i64,
}

struct Placer<'a> {
    kinds: &'a [LiteralKind],
    /// The kinds, with the shortest reach first.
    order: Vec<usize>,
    /// For each literal, its kind and a number that those with the same text share.
    literals: Vec<(usize, usize)>,
    runs: &'a [Run],
    spacing: Spacing,
    /// The bytes of a jump, and the most that a pool behind one may have.
    jump: u64,
    largest: u64,
    pools: Vec<Pool>,
    /// For each literal, the one whose entry it reads.
    shared: Vec<usize>,
    position: u64,
    /// The literals that wait for a pool, and the same by their numbers.
    waiting: Vec<usize>,
    known: FxHashMap<usize, usize>,
    groups: Vec<Group>,
    /// The entries of the last pool by their numbers, with a bound on the bytes from each to the pool's end. That is at
    /// `end`, and `front` bytes after the pool's start.
    behind: FxHashMap<usize, (usize, u64)>,
    end: u64,
    front: u64,
    /// Whether entries may still be added at the front of that pool.
    is_open: bool,
}

/// Adds the pools to the items.
pub fn place(
    late: &mut Late<'_, '_>,
    printed: &Printed,
    items: &mut Vec<Item>,
    spacing: Spacing,
) -> Result<Pools, Error> {
    let Some(jump) = &printed.jump else { return Ok(Pools::default()) };
    let description = &late.target.description;
    let slot_size: u32 = description.delay_slot.as_ref().map_or(0, |slot| slot.size);
    let jump_size: u64 = jump.size + jump.empty_slots(slot_size).map(|slot| slot.size).sum::<u64>();
    // An instruction is taken to be as aligned as a jump is long.
    let code_align: u32 = 1 << jump.size.trailing_zeros().min(2);
    let runs: Vec<Run> = runs(items, printed, [code_align, description.layout.pointer_size.max(4)]);
    let mut numbers: FxHashMap<(usize, String), usize> = FxHashMap::default();
    let mut literals: Vec<(usize, usize)> = vec![(0, 0); printed.recording.literals.len()];
    for instruction in items.iter().filter_map(Item::instruction) {
        for index in instruction.literals.clone() {
            let (kind, count): (usize, usize) = (printed.recording.literals[index].kind, numbers.len());
            literals[index] = (kind, *numbers.entry((kind, printed.key(index, instruction))).or_insert(count));
        }
    }
    let kinds: &[LiteralKind] = &description.literals;
    let mut order: Vec<usize> = (0..kinds.len()).collect();
    order.sort_by_key(|&kind| kinds[kind].ahead);
    let mut placer: Placer<'_> = Placer {
        kinds,
        order,
        shared: (0..literals.len()).collect(),
        literals,
        runs: &runs,
        spacing,
        jump: jump_size,
        largest: jump.instruction().and_then(|it| it.reach).map_or(u64::MAX / 2, |it| it.saturating_sub(jump_size)),
        pools: Vec::new(),
        position: 0,
        waiting: Vec::new(),
        known: FxHashMap::default(),
        groups: vec![Group::default(); kinds.len()],
        behind: FxHashMap::default(),
        end: 0,
        front: 0,
        is_open: false,
    };
    placer.run().map_err(|kind| {
        let (spec, name): (&str, &str) = (&description.name, &kinds[kind].name);
        Error::new(format!(
            "`{spec}` cannot keep a `{name}` literal in reach, since the code beside it has no place for a pool"
        ))
    })?;

    let Placer { mut pools, shared, .. } = placer;
    let mut labels: Vec<u32> = vec![0; shared.len()];
    let mut arranged: Vec<Item> = Vec::with_capacity(items.len() + 4 * pools.len());
    let mut rest = std::mem::take(items).into_iter();
    let mut taken: usize = 0;
    for (index, pool) in pools.iter_mut().enumerate() {
        let end: usize = pool.run.checked_sub(1).map_or(0, |run| runs[run].items.end);
        arranged.extend(rest.by_ref().take(end - std::mem::replace(&mut taken, end)));
        for entry in &mut pool.entries {
            entry.label = late.reducer.new_labels(1);
            labels[entry.literal] = entry.label;
        }
        let past: Option<u32> = pool.is_jumped.then(|| late.reducer.new_labels(1));
        if let Some(past) = past {
            let mut around: Item = jump.clone();
            around.instruction_mut().into_iter().for_each(|it| it.retarget(past));
            arranged.extend([around].into_iter().chain(jump.empty_slots(slot_size)));
            printed.jump_rules.iter().for_each(|&rule| late.reducer.uses[rule] += 1);
        }
        arranged.push(Item::new(Kind::Pool(index), pool.size));
        arranged.extend(past.map(Item::label));
    }
    arranged.extend(rest);
    *items = arranged;
    Ok(Pools { pools, labels: shared.iter().map(|&literal| labels[literal]).collect() })
}

/// Cuts the items into runs. What follows a pool has the first alignment if it is code, and the second if it is a table.
fn runs(items: &[Item], printed: &Printed, [code_align, table_align]: [u32; 2]) -> Vec<Run> {
    // How many more stretches that must stay whole start at each item than end there.
    let mut opened: Vec<i32> = vec![0; items.len() + 1];
    let label_at =
        |(index, item): (usize, &Item)| if let Kind::Label(it) = item.kind { Some((it, index)) } else { None };
    let places: FxHashMap<u32, usize> = items.iter().enumerate().filter_map(label_at).collect();
    let mut is_table: Vec<bool> = vec![false; items.len()];
    let mut keep_whole = |first: usize, last: usize| {
        opened[first.min(last) + 1] += 1;
        opened[first.max(last) + 1] -= 1;
    };
    for (index, item) in items.iter().enumerate() {
        let Some(instruction) = item.instruction() else { continue };
        // A table follows its jump, which need not name it.
        let table = || (index..items.len()).find(|&at| matches!(items[at].kind, Kind::Label(_)));
        let named = || places.get(&instruction.label()?).copied();
        let Some(label) = (if instruction.flow == Flow::Table { table() } else { named() }) else { continue };
        if instruction.flow == Flow::Table {
            let entries = items[label + 1..].iter().take_while(|entry| matches!(entry.kind, Kind::Fixed(_)));
            // A rule that has the table's address as a literal does not count on the table following it.
            let is_apart: bool = instruction.literals.clone().any(|literal| printed.has_target(literal, instruction));
            let last: usize = label + entries.count();
            keep_whole(if is_apart { label } else { index }, last);
            is_table[label..=last].fill(true);
        } else if instruction.reach.is_some() && instruction.site.is_none() {
            // This jump has no longer form.
            keep_whole(index, label);
        }
    }
    let (mut runs, mut depth): (Vec<Run>, i32) = (Vec::new(), 0);
    // A pool comes before the labels and the notes of an instruction.
    let mut has_bytes: bool = true;
    for (index, item) in items.iter().enumerate() {
        depth += opened[index];
        if runs.is_empty() || (depth == 0 && !item.is_in_slot && has_bytes) {
            let run =
                Run { items: index..index, size: 0, reads: Vec::new(), is_barrier: false, next_align: code_align };
            runs.push(run);
        }
        let Some(run) = runs.last_mut() else { continue };
        has_bytes = !matches!(item.kind, Kind::Label(_) | Kind::Notes(_));
        match &item.kind {
            Kind::Instruction(instruction) => {
                let Instruction { flow, literals, .. } = &**instruction;
                run.reads.extend(literals.clone().map(|literal| (literal, run.size..run.size + item.size)));
                if !item.is_in_slot {
                    run.is_barrier = flow.is_barrier();
                    run.next_align = if *flow == Flow::Table { table_align } else { code_align };
                }
            }
            // Control runs neither into a table nor out of it.
            Kind::Label(_) | Kind::Fixed(_) => (run.is_barrier, run.next_align) = (is_table[index], code_align),
            Kind::Notes(_) | Kind::Nop | Kind::Pool(_) => {}
        }
        (run.items.end, run.size) = (index + 1, run.size + item.size);
    }
    runs
}

impl Placer<'_> {
    /// Fails with the kind of a literal that cannot be kept in reach.
    fn run(&mut self) -> Result<(), usize> {
        // The run after the last barrier at which literals were waiting, with the position and their number there.
        let mut barrier: Option<(usize, u64, usize)> = None;
        let mut next: usize = 0;
        while let Some(run) = self.runs.get(next) {
            if self.needs_pool_before(run) {
                self.close_pool(next, true);
                (barrier, self.is_open) = (None, true);
            }
            self.read_behind(run)?;
            let waited: usize = self.waiting.len();
            let last: Option<usize> = self.read_ahead(run);
            let is_final: bool = self.spacing == Spacing::Procedure && next + 1 == self.runs.len();
            let Some(missed) = self.missed(self.position + run.size, next + 1, !run.is_barrier && !is_final) else {
                (self.position, next) = (self.position + run.size, next + 1);
                if run.is_barrier && !self.waiting.is_empty() {
                    barrier = Some((next, self.position, self.waiting.len()));
                }
                continue;
            };
            if waited == 0 {
                return Err(last.unwrap_or(missed));
            }
            let (before, position, count): (usize, u64, usize) =
                barrier.take().unwrap_or((next, self.position, waited));
            self.waiting.truncate(count);
            (self.position, next) = (position, before);
            self.close_pool(next, false);
        }
        if !self.waiting.is_empty() {
            self.close_pool(next, false);
        }
        Ok(())
    }

    fn kind_of(&self, literal: usize) -> &LiteralKind {
        &self.kinds[self.literals[literal].0]
    }

    fn is_only_behind(&self, literal: usize) -> bool {
        let kind: &LiteralKind = self.kind_of(literal);
        kind.ahead == 0 || (kind.behind > 0 && matches!(self.spacing, Spacing::FarBehind(_)))
    }

    /// The entry of the last pool that an instruction can read for a literal, if it ends so far into the next run.
    fn in_last_pool(&self, literal: usize, end: u64) -> Option<usize> {
        let &(entry, depth) = self.behind.get(&self.literals[literal].1)?;
        (self.position + end - self.end + depth <= self.kind_of(literal).behind.into()).then_some(entry)
    }

    /// Whether a run has a literal that must lie behind it, and that the last pool cannot take.
    fn needs_pool_before(&self, run: &Run) -> bool {
        let mut front: u64 = self.front;
        run.reads.iter().any(|(literal, bytes)| {
            if !self.is_only_behind(*literal) || self.in_last_pool(*literal, bytes.end).is_some() {
                return false;
            }
            let kind: &LiteralKind = self.kind_of(*literal);
            front += u64::from(kind.size + kind.align - 1);
            !self.is_open || front > self.largest || self.position + bytes.end - self.end + front > kind.behind.into()
        })
    }

    fn read_behind(&mut self, run: &Run) -> Result<(), usize> {
        for (literal, bytes) in &run.reads {
            let (kind, number): (usize, usize) = self.literals[*literal];
            if self.is_only_behind(*literal) && self.in_last_pool(*literal, bytes.end).is_none() {
                let LiteralKind { size, align, behind, .. } = self.kinds[kind];
                let (added, pool): (u64, &mut Pool) = ((size + align - 1).into(), self.pools.last_mut().ok_or(kind)?);
                self.front += added;
                let distance: u64 = self.position + bytes.end - self.end + self.front;
                let mut spare: u64 = u64::from(behind).checked_sub(distance).ok_or(kind)?;
                spare = spare.min(self.largest.checked_sub(self.front).ok_or(kind)?);
                if let (Spacing::FarBehind(most), 1) = (self.spacing, run.reads.len()) {
                    pool.padding[1] = spare.min(most) / 4 * 4;
                }
                pool.entries.insert(0, Entry { literal: *literal, label: 0 });
                pool.size += added + pool.padding[1];
                self.behind.insert(number, (*literal, self.front));
            }
        }
        Ok(())
    }

    /// Finds an entry for each literal of a run, or has it wait. Gives the kind of the last that is new.
    fn read_ahead(&mut self, run: &Run) -> Option<usize> {
        let mut last: Option<usize> = None;
        for (literal, bytes) in &run.reads {
            let (kind, number): (usize, usize) = self.literals[*literal];
            let found: Option<usize> = self.in_last_pool(*literal, bytes.end).or(self.known.get(&number).copied());
            self.shared[*literal] = found.unwrap_or(*literal);
            if found.is_none() {
                let (LiteralKind { size, ahead, .. }, group) = (&self.kinds[kind], &mut self.groups[kind]);
                let latest: i64 =
                    (self.position + bytes.start + u64::from(*ahead)) as i64 - group.count as i64 * i64::from(*size);
                group.latest = if group.count == 0 { latest } else { group.latest.min(latest) };
                group.count += 1;
                self.known.insert(number, *literal);
                self.waiting.push(*literal);
                last = Some(kind);
            }
        }
        last
    }

    /// For each kind that has waiting literals, how many bytes later they could lie if their pool started at `start`. It comes
    /// with the size of that pool, up to the end of this kind.
    fn margins(&self, start: u64) -> impl Iterator<Item = (usize, i64, u64)> {
        let mut size: u64 = 0;
        self.order.iter().filter(|&&kind| self.groups[kind].count > 0).map(move |&kind| {
            size += u64::from(self.kinds[kind].align - 1);
            let margin: i64 = self.groups[kind].latest - (start + size) as i64;
            size += self.groups[kind].count * u64::from(self.kinds[kind].size);
            (kind, margin, size)
        })
    }

    /// The kind of a waiting literal that would be out of reach, if their pool came at this position before this run.
    fn missed(&self, position: u64, run: usize, is_jumped: bool) -> Option<usize> {
        let start: u64 = position + if is_jumped { self.jump } else { 0 };
        let tail: u64 = self.runs[run - 1].next_align.into();
        let is_missed =
            |&(_, margin, size): &(usize, i64, u64)| margin < 0 || (is_jumped && size + tail > self.largest);
        self.margins(start).find(is_missed).map(|(kind, ..)| kind)
    }

    /// Puts the waiting literals in a pool before a run. One that `stays_open` is a pool of its own, after theirs.
    fn close_pool(&mut self, run: usize, stays_open: bool) {
        if stays_open && !self.waiting.is_empty() {
            self.close_pool(run, false);
        }
        let previous: Option<&Run> = run.checked_sub(1).map(|it| &self.runs[it]);
        let is_final: bool = self.spacing == Spacing::Procedure && run == self.runs.len();
        let is_jumped: bool = !is_final && !previous.is_some_and(|it| it.is_barrier);
        let align: u32 = previous.or(self.runs.first()).map_or(1, |it| it.next_align);
        let mut pool: Pool = Pool { run, is_jumped, ..Pool::default() };
        self.position += if is_jumped { self.jump } else { 0 };
        if let Spacing::FarAhead(most) = self.spacing {
            let room = self.margins(self.position).map(|(_, margin, size)| {
                (margin.max(0) as u64).min(self.largest.saturating_sub(size + u64::from(align)))
            });
            pool.padding[0] = room.min().unwrap_or(0).min(most) / 4 * 4;
        }
        let mut starts: Vec<(usize, u64)> = Vec::new();
        let mut last_align: u32 = 1;
        pool.size = pool.padding[0];
        for &kind in &self.order {
            let LiteralKind { size, align, .. } = self.kinds[kind];
            let own = self.waiting.iter().filter(|&&literal| self.literals[literal].0 == kind);
            for (index, &literal) in own.enumerate() {
                pool.size += if index == 0 { u64::from(align - 1) } else { 0 };
                starts.push((literal, pool.size));
                pool.entries.push(Entry { literal, label: 0 });
                (pool.size, last_align) = (pool.size + u64::from(size), align);
            }
        }
        if last_align < align {
            (pool.realign, pool.size) = (Some(align), pool.size + u64::from(align - 1));
        }
        self.position += pool.size;
        self.behind.clear();
        self.behind.extend(starts.into_iter().map(|(it, start)| (self.literals[it].1, (it, pool.size - start))));
        (self.end, self.front, self.is_open) = (self.position, pool.size, false);
        self.pools.push(pool);
        self.waiting.clear();
        self.known.clear();
        self.groups.fill(Group::default());
    }
}
