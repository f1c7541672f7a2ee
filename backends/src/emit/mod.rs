//! Prints procedures once their registers are allocated.
//!
//! Blocks that have become empty are left out, a jump to the next block is dropped, and all returns share one exit
//! unless that is very short. Where jumps have a limited reach, a long procedure is printed twice: the first time
//! finds a bound on where each label lies, with every jump counted at its longest, so the second need not iterate.

pub mod late;
pub mod listing;
mod stack;

use crate::Error;
use crate::allocate::{Allocation, BlockId, EdgeEdits, Edit, InstructionId, Register};
use crate::code::{Code, Ending, Form};
use crate::forest::Own;
use crate::frames::Frame;
use crate::reduce::Reducer;
use crate::support::Support;
use crate::symbols::Symbols;
use crate::target::TYPES;
use late::Late;
use listing::Listing;
use rustc_hash::FxHashMap;
use selgen::internal::target::{Action, Spelling};
use selgen_ir::{ProcId, Scalar, Type};
use stack::Stack;

pub struct Emitter<'t> {
    support: &'t Support<'t>,
    symbols: &'t Symbols,
    listing: Listing<'t>,
    /// Where the code starts in it.
    start: usize,
    late: late::Buffers,
    /// The least reach of any rule.
    shortest_reach: Option<u64>,
    /// A bound on the bytes of any jump.
    longest_jump: u64,
}

impl<'t> Emitter<'t> {
    pub fn new(support: &'t Support<'t>, symbols: &'t Symbols) -> Emitter<'t> {
        let (rules, spelling): (&[Action], &Spelling) =
            (&support.target.description.rules, &support.target.description.spelling);
        let mut listing: Listing<'t> = Listing::new(&support.target.description, symbols);
        spelling.header.write(&mut listing.text, "\t", &[]);
        for (word, symbol) in &symbols.aliases {
            spelling.alias.write(&mut listing.text, "\t", &[word, symbol]);
        }
        spelling.code.write(&mut listing.text, "\t", &[]);
        let jump: usize = usize::from(support.target.codes[crate::forest::Operator::Own(Own::Jump).index()]);
        let longest_jump: Option<u32> = rules.iter().filter(|rule| rule.root == Some(jump)).map(|rule| rule.size).max();
        let shortest_reach: Option<u64> = rules.iter().filter_map(|rule| rule.reach).min();
        Emitter {
            support,
            symbols,
            start: listing.text.len(),
            listing,
            late: Default::default(),
            shortest_reach,
            longest_jump: longest_jump.unwrap_or(0).into(),
        }
    }

    /// The text, with `routines` before all other code.
    pub fn finish(mut self, routines: &str) -> String {
        self.listing.text.insert_str(self.start, routines);
        self.listing.text
    }

    pub fn procedure(
        &mut self,
        id: ProcId,
        frame: &Frame,
        code: &Code,
        allocation: &Allocation,
        reducer: &mut Reducer<'t>,
    ) -> Result<(), Error> {
        let spelling: &Spelling = &self.support.target.description.spelling;
        let name: &str = self.symbols.name(self.symbols.procedure(id));
        self.listing.text.push('\n');
        if let Some(symbol) = self.symbols.export(id) {
            spelling.export.write(&mut self.listing.text, "\t", &[&symbol]);
            if symbol != name {
                spelling.alias.write(&mut self.listing.text, "\t", &[&symbol, &name]);
            }
        }
        spelling.begin.write(&mut self.listing.text, "\t", &[&name]);
        spelling.label.write(&mut self.listing.text, "", &[&name]);
        let start: usize = self.listing.text.len();
        let stack: Stack = Stack::new(self.support, frame, allocation, code.makes_calls);
        let mut printer: Printer<'_, '_> = Printer {
            plan: &Plan::new(code, allocation, stack.has_short_exit()),
            first_edge_label: reducer.new_labels(allocation.edges.len() as u32),
            late: Late { target: self.support.target, reducer, listing: &mut self.listing, buffers: &mut self.late },
            code,
            allocation,
            stack: &stack,
            longest_jump: self.longest_jump,
            positions: FxHashMap::default(),
            phase: if self.shortest_reach.is_some() { Phase::Measuring } else { Phase::Plain },
        };
        printer.body()?;
        if self.shortest_reach.is_some_and(|reach| printer.late.listing.position > reach) {
            printer.late.listing.text.truncate(start);
            printer.phase = Phase::Measured;
            printer.body()?;
        }
        spelling.end.write(&mut self.listing.text, "\t", &[&name]);
        Ok(())
    }
}

/// Which blocks are printed. The common exit counts as one more block, after the last by number.
struct Plan {
    exit: usize,
    /// For each block, the first that control reaches from it that has anything to print.
    forward: Vec<usize>,
    /// The blocks to print. The exit follows the last one that returns.
    order: Vec<usize>,
    needs_label: Vec<bool>,
    /// The blocks that branch on the opposite condition, so that they fall through to where they would have branched.
    is_turned: Vec<bool>,
    /// Whether the exit is repeated, where a jump to it would be.
    repeats_exit: bool,
}

impl Plan {
    fn new(code: &Code, allocation: &Allocation, repeats_exit: bool) -> Plan {
        let exit: usize = code.endings.len();
        let is_silent = |id: InstructionId| {
            allocation.before(id).is_empty() && (!allocation.is_kept(id) || matches!(code.form(id), Form::Nothing))
        };
        let is_empty = |id: BlockId| {
            let has_edits: bool = !allocation.at_end(id).is_empty() || !edges_from(allocation, id.index()).is_empty();
            id.0 > 0 && !has_edits && code.function.instructions(id).all(is_silent)
        };
        let empty: Vec<bool> = code.function.blocks().map(is_empty).collect();
        let mut plan: Plan = Plan {
            exit,
            forward: (0..=exit).collect(),
            order: Vec::new(),
            needs_label: vec![false; exit + 1],
            is_turned: vec![false; exit],
            repeats_exit,
        };
        for block in (0..exit).rev().filter(|&block| empty[block]) {
            match plan.next(&code.endings[block]) {
                // Backward, only to a block that stays, or an endless loop of empty blocks would vanish.
                Some(next) if next > block || !empty[next] => plan.forward[block] = plan.forward[next],
                _ => {}
            }
        }
        let last_return: Option<usize> = code.endings.iter().rposition(|ending| ending.returns);
        for block in 0..exit {
            plan.order.extend((plan.forward[block] == block).then_some(block));
            plan.order.extend((last_return == Some(block)).then_some(exit));
        }
        for (place, &block) in plan.order.iter().enumerate().filter(|&(_, &block)| block != exit) {
            let ending: &Ending = &code.endings[block];
            if let (Some(taken), Some(next), Some(_)) = (ending.branch, ending.next, ending.opposite)
                && plan.order.get(place + 1) == Some(&plan.forward[taken.index()])
                && edges_from(allocation, block).is_empty()
            {
                (plan.is_turned[block], plan.needs_label[plan.forward[next.index()]]) = (true, true);
                continue;
            }
            let entries = ending.table.iter().flat_map(|(_, entries)| entries);
            for to in ending.branch.iter().chain(entries) {
                plan.needs_label[plan.forward[to.index()]] = true;
            }
            if let Some(next) = plan.next(ending).map(|next| plan.forward[next]) {
                plan.needs_label[next] |= plan.order.get(place + 1) != Some(&next) && !(next == exit && repeats_exit);
            }
        }
        plan
    }

    fn next(&self, ending: &Ending) -> Option<usize> {
        ending.next.map(BlockId::index).or(ending.returns.then_some(self.exit))
    }
}

/// The indices of the edges with edits that leave a block.
fn edges_from(allocation: &Allocation, block: usize) -> std::ops::Range<usize> {
    let before = |limit: usize| allocation.edges.partition_point(|edge| edge.from.index() < limit);
    before(block)..before(block + 1)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Every jump reaches.
    Plain,
    Measuring,
    Measured,
}

struct Printer<'a, 't> {
    late: Late<'a, 't>,
    code: &'a Code,
    allocation: &'a Allocation,
    stack: &'a Stack,
    plan: &'a Plan,
    /// The label of the first edge with edits. The others follow it.
    first_edge_label: u32,
    longest_jump: u64,
    /// Where each label lies.
    positions: FxHashMap<u32, u64>,
    phase: Phase,
}

impl Printer<'_, '_> {
    fn body(&mut self) -> Result<(), Error> {
        self.late.listing.position = 0;
        self.stack.enter(&mut self.late)?;
        for (place, &block) in self.plan.order.iter().enumerate() {
            if self.plan.needs_label[block] {
                self.define(self.label(block));
            }
            if block == self.plan.exit {
                self.stack.leave(&mut self.late)?;
                continue;
            }
            self.block(block)?;
            if let Some(next) = self.plan.next(&self.code.endings[block]).filter(|_| !self.plan.is_turned[block]) {
                self.go_to(next, self.plan.order.get(place + 1).copied())?;
            }
        }
        for (edge, label) in self.allocation.edges.iter().zip(self.first_edge_label..) {
            if self.code.endings[edge.from.index()].next != Some(edge.to) {
                self.define(label);
                self.edits(&edge.edits, 0)?;
                self.go_to(edge.to.index(), None)?;
            }
        }
        Ok(())
    }

    fn label(&self, block: usize) -> u32 {
        self.code.first_label + self.plan.forward[block] as u32
    }

    /// The label that leads from one block to another, by way of the edge's edits.
    fn label_from(&self, from: usize, to: BlockId) -> u32 {
        let edge =
            self.allocation.edges.binary_search_by_key(&(from, to), |edge: &EdgeEdits| (edge.from.index(), edge.to));
        edge.map_or_else(|_| self.label(to.index()), |index| self.first_edge_label + index as u32)
    }

    fn define(&mut self, label: u32) {
        self.late.listing.define(label);
        if self.phase == Phase::Measuring {
            self.positions.insert(label, self.late.listing.position);
        }
    }

    /// A bound on the distance to a label from anywhere in the next `size` bytes.
    fn distance(&self, label: u32, size: u64) -> u64 {
        let known: Option<&u64> = if self.phase == Phase::Measured { self.positions.get(&label) } else { None };
        known.map_or(0, |position| position.abs_diff(self.late.listing.position) + size)
    }

    fn go_to(&mut self, block: usize, following: Option<usize>) -> Result<(), Error> {
        match self.plan.forward[block] {
            block if Some(block) == following => Ok(()),
            block if block == self.plan.exit && self.plan.repeats_exit => self.stack.leave(&mut self.late),
            block => self.jump(self.label(block), self.distance(self.label(block), self.longest_jump)),
        }
    }

    fn jump(&mut self, label: u32, distance: u64) -> Result<(), Error> {
        let end: u64 = self.late.listing.position + self.longest_jump;
        self.late.jump(label, distance)?;
        self.late.listing.position = end;
        Ok(())
    }

    fn block(&mut self, block: usize) -> Result<(), Error> {
        let (id, ending): (BlockId, &Ending) = (BlockId(block as u32), &self.code.endings[block]);
        let last: Option<InstructionId> = self.code.function.instructions(id).next_back();
        for instruction in self.code.function.instructions(id) {
            let depth: u32 = self.code.depth_before(instruction);
            self.edits(self.allocation.before(instruction), depth)?;
            let registers: &[Register] = self.allocation.registers(&self.code.function, instruction);
            match ending.branch {
                Some(to) if Some(instruction) == last => {
                    let turned: Option<(Form, BlockId)> =
                        ending.opposite.zip(ending.next).filter(|_| self.plan.is_turned[block]);
                    let (form, to): (Form, BlockId) = turned.unwrap_or((self.code.form(instruction), to));
                    self.branch(form, registers, self.label_from(block, to), ending.reach)?;
                }
                _ if self.allocation.is_kept(instruction) => self.instruction(instruction, registers, depth)?,
                _ => {}
            }
        }
        self.edits(self.allocation.at_end(id), 0)?;
        if let Some((table, entries)) = &ending.table {
            self.define(*table);
            let description = &self.late.target.description;
            let table: String = self.late.listing.label_name(*table);
            for &entry in entries {
                let label: String = self.late.listing.label_name(self.label_from(block, entry));
                description.spelling.entry.write(&mut self.late.listing.text, "\t", &[&label, &table]);
                self.late.listing.position +=
                    u64::from(description.instruction_size.max(description.layout.pointer_size));
            }
        }
        let mut edges = self.allocation.edges[edges_from(self.allocation, block)].iter();
        edges.find(|edge| ending.next == Some(edge.to)).map_or(Ok(()), |edge| self.edits(&edge.edits, 0))
    }

    /// Prints a branch. If it does not reach, it goes to a jump beside it, which the other way jumps over.
    fn branch(&mut self, form: Form, registers: &[Register], label: u32, reach: Option<u64>) -> Result<(), Error> {
        let size: u64 =
            if let Form::Text { pattern, .. } = form { self.late.reducer.recipes.size(pattern) } else { 0 }.into();
        let size: u64 = size + 2 * self.longest_jump;
        let (distance, end): (u64, u64) = (self.distance(label, size), self.late.listing.position + size);
        if reach.is_none_or(|reach| distance <= reach) {
            self.late.listing.print(self.late.reducer, self.code, form, registers, Some(label));
        } else {
            let beside: u32 = self.late.reducer.new_labels(2);
            self.late.listing.print(self.late.reducer, self.code, form, registers, Some(beside));
            self.jump(beside + 1, 2 * self.longest_jump)?;
            self.define(beside);
            self.jump(label, distance)?;
            self.define(beside + 1);
        }
        self.late.listing.position = end;
        Ok(())
    }

    fn instruction(&mut self, instruction: InstructionId, registers: &[Register], depth: u32) -> Result<(), Error> {
        match self.code.form(instruction) {
            Form::Adjust(bytes) => self.late.adjust(bytes.into()),
            Form::Parameter { scalar, offset } => {
                self.late.load(scalar, registers[0], self.stack.parameter(offset, depth))
            }
            form => {
                self.late.listing.print(self.late.reducer, self.code, form, registers, None);
                Ok(())
            }
        }
    }

    /// Prints the allocator's edits, with `depth` bytes of arguments on the stack.
    fn edits(&mut self, edits: &[Edit], depth: u32) -> Result<(), Error> {
        let ty = |kind: crate::allocate::Kind| -> Type { TYPES[usize::from(kind.0)] };
        edits.iter().try_for_each(|edit| match *edit {
            Edit::Move { kind, from, to } => self.late.copy(ty(kind), to, from),
            Edit::Spill { kind, from, to } => self.late.store(ty(kind), from, self.stack.spill(to, depth)),
            Edit::Reload { kind, from, to } => self.late.load(Scalar::of(ty(kind)), to, self.stack.spill(from, depth)),
            Edit::Recompute { instruction, to } => self.instruction(instruction, &[to], depth),
        })
    }
}
