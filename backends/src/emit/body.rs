//! Prints the instructions of one procedure.
//!
//! Where jumps have a limited reach, a long procedure is printed twice: the first time finds a bound on where each
//! label lies, with every jump counted at its longest, so the second need not iterate. Pools and delay slots upset such
//! bounds, so code that has them is printed until [`arrange`] finds that all its jumps reach.

use super::arrange::{self, Distances};
use super::block_order::{BlockOrder, edges_from};
use super::late::Late;
use super::stack::Stack;
use crate::Error;
use crate::select::allocated::Allocated;
use crate::select::arrange::Arrangement;
use crate::select::code::{Code, Form, Framing, Terminator};
use crate::select::live::{Live, before_edits};
use crate::select::reduce::Part;
use crate::target::spelling::{Spelled, Spelling};
use crate::target::{Target, set};
use selgen_allocator::{BlockId, EdgeEdits, Edit, InstructionId, Kind, Register, RegisterSet};
use selgen_ir::{Scalar, Type};

/// The most instructions and edits in a dispatch that is repeated.
const LONGEST_REPEATED: usize = 8;

/// What a spec says of how far jumps go.
#[derive(Clone, Copy)]
pub struct Jumps {
    /// The least reach of any rule.
    pub shortest_reach: Option<u64>,
    /// A bound on the bytes of any jump.
    pub longest: u64,
    /// Whether tables are those of `TABLEREL`.
    pub has_relative_tables: bool,
}

/// The `stacks` are the one after the prologue and the one before it.
pub fn print(
    late: Late<'_, '_>,
    code: &Code,
    stacks: [&Stack; 2],
    arrangement: &Arrangement,
    jumps: Jumps,
) -> Result<(), Error> {
    let start: usize = late.listing.text.len();
    let measuring: Option<(u64, Vec<u64>)> = jumps.shortest_reach.map(|reach| (reach, late.reducer.uses.clone()));
    let mut printer: Printer<'_, '_> = Printer {
        plan: &BlockOrder::new(code, arrangement, stacks[0].has_short_exit((!late.target.prefers_size).into())),
        first_edge_label: late.reducer.new_labels(code.allocated.edges.len() as u32),
        positions: vec![0; measuring.as_ref().map_or(0, |_| (late.reducer.labels - code.first_label) as usize)],
        phase: if measuring.is_some() { Phase::Measuring } else { Phase::Plain },
        late,
        code,
        allocated: &code.allocated,
        stacks,
        stack: stacks[0],
        arrangement,
        longest_jump: jumps.longest,
        has_relative_tables: jumps.has_relative_tables,
        stretch: None,
        depth: 0,
        is_frame_described: false,
    };
    let anywhere = |live: &Live| live.entering.iter().fold(printer.outer(), |all, &one| all | one);
    printer.late.buffers.live = code.live.as_ref().map(anywhere);
    if printer.late.target.description.is_arranged() {
        return printer.arranged();
    }
    printer.body()?;
    match measuring {
        Some((reach, uses)) if printer.late.listing.position > reach => {
            printer.late.listing.labels.truncate(&mut printer.late.listing.text, start);
            printer.late.reducer.uses = uses;
            printer.phase = Phase::Measured;
            printer.body()
        }
        _ => Ok(()),
    }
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
    allocated: &'a Allocated,
    stacks: [&'a Stack; 2],
    /// The one of those that the current block has.
    stack: &'a Stack,
    arrangement: &'a Arrangement,
    plan: &'a BlockOrder,
    /// The label of the first edge with edits. The others follow it.
    first_edge_label: u32,
    longest_jump: u64,
    has_relative_tables: bool,
    /// Where each label lies, from the procedure's first on.
    positions: Vec<u64>,
    phase: Phase,
    /// Which of the code's stretches for one source line is being printed, unless a label has interrupted it.
    stretch: Option<usize>,
    /// The bytes of arguments that an unwinder takes to be on the stack.
    depth: u32,
    /// Whether an unwinder takes the prologue to have run.
    is_frame_described: bool,
}

impl Printer<'_, '_> {
    fn arranged(&mut self) -> Result<(), Error> {
        let (uses, labels): (Vec<u64>, u32) = (self.late.reducer.uses.clone(), self.late.reducer.labels);
        let mut distances: Distances = Distances::default();
        self.phase = Phase::Plain;
        loop {
            arrange::start_procedure(self.late.listing, distances);
            self.body()?;
            let Some(longer) = arrange::end_procedure(&mut self.late)? else { return Ok(()) };
            distances = longer;
            (self.late.reducer.uses, self.late.reducer.labels) = (uses.clone(), labels);
        }
    }

    fn body(&mut self) -> Result<(), Error> {
        self.late.listing.restart(self.code.lines[0].1);
        self.stretch = Some(0);
        self.is_frame_described = false;
        if self.code.framing.is_empty() {
            let on_entry: Option<RegisterSet> = self.code.live.as_ref().map(|_| self.outer());
            self.while_live(on_entry, Self::enter)?;
        }
        for (place, &block) in self.plan.order.iter().enumerate() {
            let framing: Framing = self.code.framing(block);
            self.resume(framing == Framing::With);
            if self.plan.starts_loop[block] {
                self.align();
            }
            if self.plan.needs_label[block] {
                self.define(self.label(block));
                self.stretch = None;
            }
            if block == self.plan.exit {
                self.leave()?;
                continue;
            }
            if framing == Framing::Takes {
                self.enter()?;
            }
            self.block(block)?;
            let following: Option<usize> = self.plan.order.get(place + 1).copied();
            match self
                .plan
                .next(self.code, block)
                .filter(|_| !self.plan.is_inverted[block])
                .map(|it| self.plan.forward[it])
            {
                Some(next) if Some(next) != following && self.repeats(block, next) => self.instructions(next)?,
                Some(next) => self.go_to(next, following)?,
                None if self.code.terminators[block].returns => self.leave()?,
                None => {}
            }
        }
        for (edge, label) in self.allocated.edges.iter().zip(self.first_edge_label..) {
            if self.code.terminators[edge.from.index()].next != Some(edge.to) {
                self.resume(self.code.framing(edge.from.index()) != Framing::Without);
                self.define(label);
                self.late.listing.start_line(self.code.terminators[edge.from.index()].line);
                self.edits(&edge.edits, 0, |live| live.entering[edge.to.index()])?;
                self.go_to(edge.to.index(), None)?;
            }
        }
        Ok(())
    }

    fn leave(&mut self) -> Result<(), Error> {
        if self.stretch.is_none_or(|stretch| self.code.lines[stretch].1 != self.code.return_line) {
            self.late.listing.start_line(self.code.return_line);
        }
        self.stretch = None;
        self.is_frame_described = false;
        let on_exit: Option<RegisterSet> = self.code.live.as_ref().map(|_| self.outer());
        self.while_live(on_exit, |this| this.stack.leave(&mut this.late))
    }

    fn enter(&mut self) -> Result<(), Error> {
        (self.stack, self.is_frame_described) = (self.stacks[0], true);
        self.stack.enter(&mut self.late)
    }

    /// Goes on with code that has its frame, or that has none.
    fn resume(&mut self, has_frame: bool) {
        self.stack = self.stacks[usize::from(!has_frame)];
        match (std::mem::replace(&mut self.is_frame_described, has_frame), has_frame) {
            (false, true) => self.stacks[0].describe_frame(self.late.listing),
            (true, false) => self.stacks[0].describe_no_frame(self.late.listing),
            _ => {}
        }
    }

    fn align(&mut self) {
        let description = &self.late.target.description;
        if let bytes @ 2.. = description.loop_align {
            description.spelling.align.write(&mut self.late.listing.text, "\t", &[&bytes, &bytes.ilog2()]);
            self.late.listing.advance(bytes - 1);
        }
    }

    /// Whether a block is a short dispatch, which is printed in place of a jump to it.
    fn repeats(&self, from: usize, block: usize) -> bool {
        let can_repeat = |id: InstructionId| match self.code.form(id) {
            Form::Text { pattern, .. } => !self.late.reducer.recipes.parts(pattern).contains(&Part::Local),
            form => matches!(form, Form::Nothing),
        };
        let mut size: usize = 0;
        self.code.terminators.get(block).is_some_and(|it| it.dispatches)
            && self.arrangement.rarity.get(from) <= self.arrangement.rarity.get(block)
            && self.code.framing(block) != Framing::Takes
            && self.code.instructions(BlockId::new(block)).enumerate().all(|(count, id)| {
                size += self.allocated.before(id).len() + usize::from(self.allocated.is_kept(id));
                size <= LONGEST_REPEATED && count < 8 * LONGEST_REPEATED && can_repeat(id)
            })
    }

    /// Prints the stores and the epilogue that come before the jump of a sibling call, which has these registers.
    fn before_sibling_call(&mut self, stores: &[(Type, u32)], registers: &[Register]) -> Result<(), Error> {
        for (&(ty, offset), &register) in stores.iter().zip(&registers[registers.len() - stores.len()..]) {
            self.late.store(ty, register, self.stack.parameter(offset, 0))?;
        }
        self.is_frame_described = false;
        self.stack.remove(&mut self.late)
    }

    /// Tells of an instruction's source line.
    fn locate(&mut self, instruction: InstructionId) {
        let stretch: usize = self.code.lines.partition_point(|&(first, _)| first <= instruction) - 1;
        if self.stretch.replace(stretch) != Some(stretch) {
            self.late.listing.start_line(self.code.lines[stretch].1);
        }
    }

    fn set_depth(&mut self, depth: u32) {
        if std::mem::replace(&mut self.depth, depth) != depth {
            self.stack.describe_depth(self.late.listing, depth);
        }
    }

    fn label(&self, block: usize) -> u32 {
        self.code.first_label + self.plan.forward[block] as u32
    }

    /// The label that leads from one block to another, by way of the edge's edits.
    fn label_from(&self, from: usize, to: BlockId) -> u32 {
        let edge =
            self.allocated.edges.binary_search_by_key(&(from, to), |edge: &EdgeEdits| (edge.from.index(), edge.to));
        edge.map_or_else(|_| self.label(to.index()), |index| self.first_edge_label + index as u32)
    }

    fn define(&mut self, label: u32) {
        self.late.listing.define(label);
        if self.phase == Phase::Measuring {
            self.positions[(label - self.code.first_label) as usize] = self.late.listing.position;
        }
    }

    /// A bound on the distance to a label from anywhere in the next `size` bytes.
    fn distance(&mut self, label: u32, size: u64) -> u64 {
        if let Some(recording) = &mut self.late.listing.recording {
            return recording.distance(label);
        }
        if self.phase != Phase::Measured {
            return 0;
        }
        self.positions[(label - self.code.first_label) as usize].abs_diff(self.late.listing.position) + size
    }

    fn go_to(&mut self, block: usize, following: Option<usize>) -> Result<(), Error> {
        match self.plan.forward[block] {
            block if Some(block) == following => Ok(()),
            block if block == self.plan.exit && self.plan.repeats_exit => self.leave(),
            block => {
                let distance: u64 = self.distance(self.label(block), self.longest_jump);
                let entering = |live: &Live| live.entering.get(block).copied().filter(|_| block != self.plan.exit);
                let live: Option<RegisterSet> = self.code.live.as_ref().and_then(entering).or(self.late.buffers.live);
                self.while_live(live, |this| this.jump(this.label(block), distance))
            }
        }
    }

    fn jump(&mut self, label: u32, distance: u64) -> Result<(), Error> {
        let end: u64 = self.late.listing.position + self.longest_jump;
        self.late.jump(label, distance)?;
        self.late.listing.position = end;
        Ok(())
    }

    fn instructions(&mut self, block: usize) -> Result<(), Error> {
        let (id, terminator): (BlockId, &Terminator) = (BlockId(block as u32), &self.code.terminators[block]);
        let last: Option<InstructionId> = self.code.instructions(id).next_back();
        for instruction in self.code.instructions(id) {
            let depth: u32 = self.code.depth_before(instruction);
            if self.late.listing.has_lines() {
                self.locate(instruction);
            }
            self.set_depth(depth);
            self.edits(self.allocated.before(instruction), depth, |live| live.before[instruction.index()])?;
            let registers: &[Register] = self.allocated.registers(instruction);
            if let Some(stores) = terminator.sibling_call.as_deref().filter(|_| Some(instruction) == last) {
                let live = self.code.live.as_ref().map(|live| live.before[instruction.index()]);
                self.while_live(live, |this| this.before_sibling_call(stores, registers))?;
            }
            match terminator.branch {
                Some(to) if Some(instruction) == last => {
                    let inverted: Option<(Form, BlockId)> =
                        terminator.opposite.zip(terminator.next).filter(|_| self.plan.is_inverted[block]);
                    if let Some((opposite, _)) = inverted {
                        self.late.reducer.count_instead(self.code.form(instruction), opposite);
                    }
                    let (form, to): (Form, BlockId) = inverted.unwrap_or((self.code.form(instruction), to));
                    let after = |live: &Live| {
                        before_edits(&self.late.target.machine, self.allocated.at_end(id), live.leaving[block])
                    };
                    self.while_live(self.code.live.as_ref().map(after), |this| {
                        this.branch(form, registers, this.label_from(block, to), terminator.reach)
                    })?;
                }
                _ if self.allocated.is_kept(instruction) => {
                    let live: Option<RegisterSet> =
                        self.code.live.as_ref().map(|live| live.before[instruction.index()]);
                    self.while_live(live, |this| this.instruction(instruction, registers, depth))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn block(&mut self, block: usize) -> Result<(), Error> {
        let (id, terminator): (BlockId, &Terminator) = (BlockId(block as u32), &self.code.terminators[block]);
        self.instructions(block)?;
        self.set_depth(0);
        self.edits(self.allocated.at_end(id), 0, |live| live.leaving[block])?;
        // The jump that ends a branch of an `if` has the line of the `if`, where a debugger should not stop again.
        if terminator.next.is_some() && self.stretch.is_none_or(|stretch| self.code.lines[stretch].1 < terminator.line)
        {
            self.late.listing.start_line(terminator.line);
            self.stretch = None;
        }
        if let Some((table, entries)) = terminator.table.as_deref() {
            self.define(*table);
            let description = &self.late.target.description;
            let Spelling { entry, relative_entry, .. } = &description.spelling;
            let spelled: &Spelled = if self.has_relative_tables { relative_entry } else { entry };
            for &entry in entries {
                let labels: [u32; 2] = [self.label_from(block, entry), *table];
                self.late.listing.with_labels(spelled, &labels);
                self.late.listing.advance(description.instruction_size.max(description.layout.pointer_size));
            }
        }
        let mut edges = self.allocated.edges[edges_from(self.allocated, block)].iter();
        edges
            .find(|edge| terminator.next == Some(edge.to))
            .map_or(Ok(()), |edge| self.edits(&edge.edits, 0, |live| live.entering[edge.to.index()]))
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
            Form::Assembly { index, unique } => {
                self.late.listing.assembly(&self.code.assembly[index as usize], registers, unique);
                Ok(())
            }
            Form::Adjust(bytes) => self.late.adjust(bytes.into()),
            Form::Parameter { scalar, offset } => {
                self.late.load(scalar, registers[0], self.stack.parameter(offset, depth))
            }
            Form::ParameterAddress(offset) => self.late.load_address(registers[0], self.stack.parameter(offset, depth)),
            form if let Some(call) = self.code.foreign_call(instruction) => {
                // No copy or reload of a real may come between these, where it would be rounded as C has it.
                self.stack.leave_rounding(&mut self.late, depth);
                self.late.listing.print(self.late.reducer, self.code, form, registers, None);
                self.stack.enter_rounding(&mut self.late, depth);
                if call.has_wide_result {
                    self.late.listing.spelled(&self.late.target.description.spelling.real_result, &[]);
                }
                Ok(())
            }
            form => {
                self.late.listing.print(self.late.reducer, self.code, form, registers, None);
                Ok(())
            }
        }
    }

    /// The registers that may hold something of the caller's, or for it.
    fn outer(&self) -> RegisterSet {
        let Target { description, machine, .. } = self.late.target;
        let pointers: RegisterSet = self.late.target.home_holder(Type::Ptr).registers;
        machine.units_of(self.stack.passed | set(&description.convention.returned()) | pointers)
    }

    /// Prints something while just these registers hold values. Elsewhere, any may that does on a way into a block.
    fn while_live<T>(&mut self, live: Option<RegisterSet>, print: impl FnOnce(&mut Self) -> T) -> T {
        let usual: Option<RegisterSet> = std::mem::replace(&mut self.late.buffers.live, live);
        let printed: T = print(self);
        self.late.buffers.live = usual;
        printed
    }

    /// Prints the allocator's edits, with `depth` bytes of arguments on the stack.
    fn edits(&mut self, edits: &[Edit], depth: u32, after: impl Fn(&Live) -> RegisterSet) -> Result<(), Error> {
        let after: Option<RegisterSet> = self.code.live.as_ref().map(after);
        edits.iter().enumerate().try_for_each(|(index, edit)| {
            let live = after.map(|after| before_edits(&self.late.target.machine, &edits[index + 1..], after));
            self.while_live(live, |this| this.edit(edit, depth))
        })
    }

    fn edit(&mut self, edit: &Edit, depth: u32) -> Result<(), Error> {
        let ty = |kind: Kind| -> Type { Type::VALUES[kind.index()] };
        match *edit {
            Edit::Move { kind, from, to } => self.late.copy(ty(kind), to, from),
            Edit::Spill { kind, from, to } => self.late.store(ty(kind), from, self.stack.spill(to, depth)),
            Edit::Reload { kind, from, to } => self.late.load(Scalar::of(ty(kind)), to, self.stack.spill(from, depth)),
            Edit::Recompute { instruction, to } => self.instruction(instruction, &[to], depth),
        }
    }
}
