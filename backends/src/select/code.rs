//! A procedure after selection: instructions over virtual registers.

use super::allocated::Allocated;
use super::live::Live;
use super::reduce::PatternId;
use crate::Error;
use crate::abi::inline::Fitted;
use crate::target::forest::{Forest, NodeId};
use crate::target::{Holder, Target, kind};
use selgen_allocator::{
    Allocation, BlockId, Function, Instruction, InstructionId, Operand, Register, RegisterSet, Role, Value,
};
use selgen_ir::{Scalar, Type};
use std::sync::Arc;

/// What an instruction prints.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// It only tells the allocator where values are.
    Nothing,
    /// The lines of a pattern, filled in from this index of [`Code::numbers`] on.
    Text { pattern: PatternId, numbers: u32 },
    /// The text at this index of [`Code::assembly`], with a number that no other copy of it has.
    Assembly { index: u32, unique: u32 },
    /// Adds to the stack pointer.
    Adjust(i32),
    /// Loads an argument from the caller's stack, which is only in reach once the frame's size is known.
    Parameter { scalar: Scalar, offset: u32 },
    /// Computes the address of what is so far into the caller's arguments.
    ParameterAddress(u32),
}

/// Where control goes from a block. With no way on, the block returns if `returns`, and else never ends.
#[derive(Clone, Debug, Default)]
pub struct Terminator {
    /// Where its last instruction may branch to.
    pub branch: Option<BlockId>,
    /// How far that instruction reaches, if its rule has a limit.
    pub reach: Option<u64>,
    /// What that instruction prints to branch on the opposite condition, where that is known.
    pub opposite: Option<Form>,
    /// The label and the entries of the table that its last instruction jumps through.
    pub table: Option<Box<(u32, Vec<BlockId>)>>,
    /// Where it goes otherwise.
    pub next: Option<BlockId>,
    pub returns: bool,
    /// If its last instruction is a `TAILCALL`: how and where each of the last operands of that is stored among the arguments.
    pub sibling_call: Option<Box<[(Type, u32)]>>,
    /// Whether its table may be anywhere, so that the block can be repeated where others jump to it.
    pub dispatches: bool,
    /// The source line of the way out.
    pub line: u32,
}

/// Whether the prologue has run in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Without,
    /// The block starts with it.
    Takes,
    With,
}

/// The tree that an instruction was selected for, among [`Code::trees`].
#[derive(Clone, Copy, Default)]
pub struct Source {
    pub root: NodeId,
    /// The node whose flags it reads.
    pub condition: Option<NodeId>,
    /// For a branch, the tree of [`Terminator::opposite`].
    pub opposite: Option<NodeId>,
    /// Where its [`Code::inputs`] start and end.
    pub inputs: (u32, u32),
}

#[derive(Clone, Copy)]
pub struct ForeignCall {
    pub instruction: InstructionId,
    /// Whether its result may have more precision than a real.
    pub has_wide_result: bool,
}

#[derive(Default)]
pub struct Code {
    /// The instructions that have no registers yet.
    pub function: Function,
    /// The registers of all before them.
    pub allocated: Allocated,
    /// Which of those hold something where, if late trees borrow registers.
    pub live: Option<Live>,
    /// For each instruction, what it prints and how many bytes of arguments are on the stack before it.
    forms: Vec<(Form, u32)>,
    /// The constants, symbols and labels that the instructions print.
    pub numbers: Vec<i64>,
    /// The inline assembly that they print.
    pub assembly: Vec<Arc<Fitted>>,
    pub terminators: Vec<Terminator>,
    /// For each block, the instruction after its last.
    ends: Vec<u32>,
    /// Each stretch of instructions for one source line: its first instruction, and the line. The first is the entry.
    pub lines: Vec<(InstructionId, u32)>,
    /// The source line of the common exit.
    pub return_line: u32,
    /// The label of block 0. The others follow it, and then that of the common exit.
    pub first_label: u32,
    /// The bytes of arguments that have been pushed and not yet popped.
    pub depth: u32,
    pub makes_calls: bool,
    /// Whether the allocator's checker judges each allocation.
    pub checks_allocation: bool,
    /// The calls that are made in C's way of rounding and not in this procedure's, in order.
    pub foreign_calls: Vec<ForeignCall>,
    /// The register that holds the frame's base, and those that overlap it. Only [`Code::read_base`] gives it out.
    pub reserved: RegisterSet,
    /// The value that stands for it.
    base: Option<Value>,
    /// The trees of the instructions, if they are kept for [`super::refine`].
    pub trees: Forest,
    pub sources: Vec<Option<Source>>,
    inputs: Vec<NodeId>,
    /// The blocks whose trees have the stack or the frame pointer, in order.
    pub frame_users: Vec<BlockId>,
    /// That of the first blocks, if the prologue is not at the start.
    pub framing: Vec<Framing>,
}

impl Code {
    pub fn clear(&mut self) {
        self.function.clear();
        self.forms.clear();
        self.numbers.clear();
        self.assembly.clear();
        self.terminators.clear();
        self.ends.clear();
        self.allocated.clear();
        self.live = None;
        self.lines.clear();
        self.foreign_calls.clear();
        self.return_line = 0;
        self.depth = 0;
        self.makes_calls = false;
        self.base = None;
        self.sources.clear();
        self.inputs.clear();
        self.frame_users.clear();
        self.framing.clear();
    }

    pub fn framing(&self, block: usize) -> Framing {
        self.framing.get(block).copied().unwrap_or(Framing::With)
    }

    pub fn note_use_of_frame(&mut self) {
        let block: BlockId = BlockId::new(self.terminators.len());
        if self.frame_users.last() != Some(&block) {
            self.frame_users.push(block);
        }
    }

    /// Says what the last instruction was selected for.
    pub fn note_source(&mut self, source: Source, inputs: impl Iterator<Item = NodeId>) {
        let first: u32 = self.inputs.len() as u32;
        self.inputs.extend(inputs);
        self.sources.resize(self.forms.len() - 1, None);
        self.sources.push(Some(Source { inputs: (first, self.inputs.len() as u32), ..source }));
    }

    /// Keeps the last instruction from being selected again.
    pub fn forget_source(&mut self) {
        self.sources.truncate(self.forms.len().saturating_sub(1));
    }

    pub fn source(&self, instruction: InstructionId) -> Option<Source> {
        self.sources.get(instruction.index()).copied().flatten()
    }

    /// The nodes whose values an instruction reads as its first operands.
    pub fn inputs(&self, source: Source) -> &[NodeId] {
        &self.inputs[source.inputs.0 as usize..source.inputs.1 as usize]
    }

    pub fn set_form(&mut self, instruction: InstructionId, form: Form) {
        self.forms[instruction.index()].0 = form;
    }

    pub fn instructions(&self, block: BlockId) -> impl DoubleEndedIterator<Item = InstructionId> + use<> {
        let start: u32 = block.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        (start..self.ends[block.index()]).map(InstructionId)
    }

    pub fn form(&self, instruction: InstructionId) -> Form {
        self.forms[instruction.index()].0
    }

    pub fn depth_before(&self, instruction: InstructionId) -> u32 {
        self.forms[instruction.index()].1
    }

    /// The most bytes of arguments that are ever on the stack.
    pub fn greatest_depth(&self) -> u32 {
        self.forms.iter().map(|&(_, depth)| depth).max().unwrap_or(0)
    }

    /// Says which source line the next instructions are for. A debugger takes the second stretch as the end of the
    /// entry, so that one starts even on the same line.
    pub fn start_line(&mut self, line: u32) {
        if self.lines.len() < 2 || self.lines[self.lines.len() - 1].1 != line {
            self.lines.push((InstructionId(self.forms.len() as u32), line));
        }
    }

    pub fn new_value(&mut self, holder: Holder) -> Value {
        self.function.add_value(kind(holder.carrier), holder.registers - self.reserved)
    }

    pub fn push(&mut self, form: Form, instruction: Instruction, operands: &[Operand]) {
        self.forms.push((form, self.depth));
        if self.reserved.is_empty() {
            self.function.push(instruction, operands);
            return;
        }
        let confine = |&operand: &Operand| match operand.role {
            Role::Use(value) | Role::Def(value) if Some(value) == self.base => operand,
            _ => Operand { registers: operand.registers - self.reserved, ..operand },
        };
        let confined: Vec<Operand> = operands.iter().map(confine).collect();
        self.function.push(instruction, &confined);
    }

    /// A value for what the [`Code::reserved`] register holds. It is defined anew for each use, so that the allocator
    /// has no reason to keep it anywhere else.
    pub fn read_base(&mut self, register: Register, target: &Target) -> Value {
        let (only, carrier): (RegisterSet, Type) = (RegisterSet::only(register), target.home_holder(Type::Ptr).carrier);
        let base: Value = *self.base.get_or_insert_with(|| self.function.add_value(kind(carrier), only));
        self.push(Form::Nothing, Instruction::default(), &[Operand::new(Role::Def(base), only)]);
        base
    }

    /// Says that the last instruction is one of the [`Code::foreign_calls`].
    pub fn note_foreign_call(&mut self, has_wide_result: bool) {
        let instruction: InstructionId = InstructionId(self.forms.len() as u32 - 1);
        self.foreign_calls.push(ForeignCall { instruction, has_wide_result });
    }

    pub fn foreign_call(&self, instruction: InstructionId) -> Option<ForeignCall> {
        let found = self.foreign_calls.binary_search_by_key(&instruction, |call| call.instruction);
        found.ok().map(|index| self.foreign_calls[index])
    }

    pub fn copy(&mut self, to: Value, from: Value) {
        self.forms.push((Form::Nothing, self.depth));
        self.function.copy(to, from);
    }

    pub fn end_block(&mut self, terminator: Terminator) {
        match (terminator.table.as_deref(), terminator.branch, terminator.next) {
            (Some((_, entries)), ..) => self.function.end_block(entries),
            (None, Some(branch), Some(next)) => self.function.end_block(&[branch, next]),
            (None, _, next) => self.function.end_block(next.as_slice()),
        };
        self.note_terminator(terminator);
    }

    /// Ends a block of a procedure that is allocated in parts. No value outlives a block there, so the allocator is
    /// told only that another follows, unless this `is_last`.
    pub fn end_block_of_part(&mut self, terminator: Terminator, is_last: bool) {
        let next: Option<BlockId> = (!is_last).then(|| BlockId(self.function.block_count() as u32 + 1));
        self.function.end_block(next.as_slice());
        self.note_terminator(terminator);
    }

    fn note_terminator(&mut self, terminator: Terminator) {
        if terminator.returns {
            self.return_line = terminator.line;
        }
        self.terminators.push(terminator);
        self.ends.push(self.forms.len() as u32);
    }

    /// Gives registers to the instructions that have none. They stay in [`Code::function`] until [`Code::next_part`].
    pub fn allocate(&mut self, target: &Target) -> Result<(), Error> {
        let need: &str =
            if self.reserved.is_empty() { "for a call" } else { "once `alloca` has taken one for the frame" };
        let allocation: Allocation = selgen_allocator::allocate(&target.machine, &self.function)
            .map_err(|_| Error::new(format!("`{}` leaves too few registers {need}", target.description.name)))?;
        if self.checks_allocation {
            selgen_allocator::check(&target.machine, &self.function, &allocation).map_err(Error::new)?;
        }
        if target.accumulators.need_liveness {
            self.live.get_or_insert_default().append(
                &target.machine,
                &self.function,
                &allocation,
                self.terminators.len(),
            );
        }
        self.allocated.append(&self.function, allocation, self.terminators.len());
        Ok(())
    }

    /// Forgets the values of the instructions that have their registers.
    pub fn next_part(&mut self) {
        self.function.clear();
        self.base = None;
    }
}
