//! The allocator's input: blocks of instructions over virtual registers.

use std::ops::Range;

use crate::machine::{Kind, RegisterSet};
use selgen_source::collections::{Lists, indices};

selgen_source::id_type! {
    /// A virtual register. It may be written any number of times, and read where nothing has written it.
    pub struct Value(pub u32);
    /// A basic block. Blocks are numbered from 0 in the order in which they are laid out, and block 0 is the entry.
    pub struct BlockId(pub u32);
    /// An instruction. Instructions are numbered from 0 through the whole function.
    pub struct InstructionId(pub u32);
}

/// What an instruction does with an operand's register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Reads the value.
    Use(Value),
    /// Writes the value after it has read all uses, so the two may share a register.
    Def(Value),
    /// Writes the value while it may still read uses, so it shares with none but one that it is tied to.
    EarlyDef(Value),
    /// Destroys the register, which it shares with no operand but a use that it is tied to.
    Scratch,
}

impl Role {
    /// The value that is read or written.
    pub fn value(self) -> Option<Value> {
        match self {
            Role::Use(value) | Role::Def(value) | Role::EarlyDef(value) => Some(value),
            Role::Scratch => None,
        }
    }
}

/// Which use a written operand shares its register with. Uses are named by their index among the operands.
///
/// The use's value is not lost: if it is needed later, the allocator copies it first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tie {
    /// It shares with no use.
    None,
    /// It shares with this use.
    To(u16),
    /// It shares with the first of these uses. The operation commutes, so the allocator may exchange their values.
    Either(u16, u16),
}

impl Tie {
    /// The index of the use that shares the register.
    pub fn index(self) -> Option<usize> {
        match self {
            Tie::None => None,
            Tie::To(index) | Tie::Either(index, _) => Some(usize::from(index)),
        }
    }
}

/// One register that an instruction names or implies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    /// What happens to the register.
    pub role: Role,
    /// The registers that will do; a fixed register is a set of one. They need not be among the value's own.
    pub registers: RegisterSet,
    /// For a written operand, the use whose register it takes over.
    pub tie: Tie,
}

impl Operand {
    /// An operand with no tie.
    pub fn new(role: Role, registers: RegisterSet) -> Operand {
        Operand { role, registers, tie: Tie::None }
    }

    /// The same operand, in the register of the use with this index.
    pub fn tied(self, index: u16) -> Operand {
        Operand { tie: Tie::To(index), ..self }
    }
}

/// All about an instruction but its operands. The default has no clobbers and no marks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Instruction {
    /// Destroyed after the uses are read and before the definitions are written, as by a call.
    pub clobbers: RegisterSet,
    /// Destroyed while uses are still being read, so only an operand that is fixed there may be in one.
    pub early_clobbers: RegisterSet,
    /// Control may leave the block here, so it must be the block's last.
    pub branches: bool,
    /// It has no effect, and gives the same result anywhere. If its only operand is a value's only definition, the
    /// allocator may drop it or repeat it instead of spilling the value.
    pub recomputable: bool,
    /// It copies its second operand to its first, and the allocator does that itself. See [`Function::copy`].
    pub copy: bool,
}

/// A procedure, built in the order in which it will be laid out.
#[derive(Clone, Debug, Default)]
pub struct Function {
    values: Vec<(RegisterSet, Kind)>,
    instructions: Vec<Instruction>,
    operands: Lists<Operand>,
    successors: Lists<BlockId>,
    /// For each block, where its instructions end.
    block_ends: Vec<u32>,
    /// For each block, how many times its frequency is to be divided by 4, beyond what the graph suggests. It may be empty.
    pub rarity: Vec<u8>,
    /// How many of the first blocks should take no preserved register, so that those need not be saved before them.
    pub frameless: u32,
}

impl Function {
    /// Makes a value that may be kept in any of `registers` between the instructions that name it.
    pub fn add_value(&mut self, kind: Kind, registers: RegisterSet) -> Value {
        self.values.push((registers, kind));
        Value(self.values.len() as u32 - 1)
    }

    /// Appends an instruction to the current block.
    pub fn push(&mut self, instruction: Instruction, operands: &[Operand]) -> InstructionId {
        self.instructions.push(instruction);
        self.operands.push(operands.iter().copied());
        InstructionId(self.instructions.len() as u32 - 1)
    }

    /// Appends a copy to a value of the same kind, or of one that it [carries](crate::Machine::carries). It is never
    /// kept: it vanishes, or turns into edits.
    pub fn copy(&mut self, to: Value, from: Value) -> InstructionId {
        // The source is moved as its own kind, which may not reach every register of the other.
        let shared: RegisterSet = self.registers(to) & self.registers(from);
        let is_mixed: bool = self.kind(to) != self.kind(from) && !shared.is_empty();
        let registers: RegisterSet = if is_mixed { shared } else { self.registers(to) };
        let operands: [Operand; 2] =
            [Operand::new(Role::Def(to), registers).tied(1), Operand::new(Role::Use(from), registers)];
        self.push(Instruction { copy: true, ..Instruction::default() }, &operands)
    }

    /// Ends the current block, which may be empty. Successors may repeat, and may be blocks that are yet to come.
    pub fn end_block(&mut self, successors: &[BlockId]) -> BlockId {
        self.successors.push(successors.iter().copied());
        self.block_ends.push(self.instructions.len() as u32);
        BlockId(self.block_ends.len() as u32 - 1)
    }

    /// Empties the function and keeps its memory.
    pub fn clear(&mut self) {
        self.values.clear();
        self.instructions.clear();
        self.operands.clear();
        self.successors.clear();
        self.block_ends.clear();
        self.rarity.clear();
        self.frameless = 0;
    }

    /// How many values there are.
    pub fn value_count(&self) -> usize {
        self.values.len()
    }

    /// How many instructions there are.
    pub fn instruction_count(&self) -> usize {
        self.instructions.len()
    }

    /// How many blocks have been ended.
    pub fn block_count(&self) -> usize {
        self.block_ends.len()
    }

    /// The kind of a value.
    pub fn kind(&self, value: Value) -> Kind {
        self.values[value.index()].1
    }

    /// The registers in which a value may be kept.
    pub fn registers(&self, value: Value) -> RegisterSet {
        self.values[value.index()].0
    }

    /// All blocks, in order.
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.block_ends.len() as u32).map(BlockId)
    }

    /// A block's instructions, in order.
    pub fn instructions(&self, block: BlockId) -> impl DoubleEndedIterator<Item = InstructionId> + use<> {
        self.instruction_range(block).map(InstructionId)
    }

    /// Where control may go from a block.
    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        self.successors.get(block.index())
    }

    /// An instruction.
    pub fn instruction(&self, id: InstructionId) -> &Instruction {
        &self.instructions[id.index()]
    }

    /// An instruction's operands.
    pub fn operands(&self, id: InstructionId) -> &[Operand] {
        self.operands.get(id.index())
    }

    pub(crate) fn all_operands(&self) -> &[Operand] {
        self.operands.items()
    }

    pub(crate) fn operand_count(&self) -> usize {
        self.operands.items().len()
    }

    pub(crate) fn instruction_range(&self, block: BlockId) -> Range<u32> {
        let start: u32 = block.index().checked_sub(1).map_or(0, |previous| self.block_ends[previous]);
        start..self.block_ends[block.index()]
    }

    /// Where an instruction's operands lie among all of the function's.
    pub(crate) fn operand_range(&self, id: InstructionId) -> Range<usize> {
        indices(&self.operands.range(id.index()))
    }
}
