//! The allocator's output.

use crate::function::{BlockId, Function, InstructionId};
use crate::machine::{Kind, Register, RegisterSet};

selgen_source::id_type! {
    /// A spill slot, by its index in [`Allocation::slots`].
    pub struct Slot(pub u32);
}

/// Code to insert. It may destroy the flags, and no register but the one that it writes.
///
/// Each register is among those of the value, or of one of the operands that name it or a copy of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Edit {
    /// Copies a register to another that doesn't overlap it.
    Move {
        /// The kind of the value.
        kind: Kind,
        /// The register that is read.
        from: Register,
        /// The register that is written.
        to: Register,
    },
    /// Stores a register.
    Spill {
        /// The kind of the value.
        kind: Kind,
        /// The register that is read.
        from: Register,
        /// The slot that is written.
        to: Slot,
    },
    /// Loads a register.
    Reload {
        /// The kind of the value.
        kind: Kind,
        /// The slot that is read.
        from: Slot,
        /// The register that is written.
        to: Register,
    },
    /// Rematerialises a value: repeats a recomputable instruction, with another of the registers that its operand allows.
    Recompute {
        /// The instruction that is repeated.
        instruction: InstructionId,
        /// The register that it writes this time.
        to: Register,
    },
}

/// Edits that belong on an edge and fit in neither of its blocks.
///
/// They need a block of their own, which every way from `from` to `to` must go through.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EdgeEdits {
    /// The block that branches.
    pub from: BlockId,
    /// Its successor.
    pub to: BlockId,
    /// What to do on the way.
    pub edits: Vec<Edit>,
}

/// Where everything went.
///
/// A block's code is, for each instruction, [`before`](Self::before) and then the instruction if it
/// [`is_kept`](Self::is_kept); and last [`at_end`](Self::at_end).
#[derive(Clone, Debug, Default)]
pub struct Allocation {
    /// The kind of value that each spill slot holds.
    pub slots: Vec<Kind>,
    /// The edges that need a block of their own, sorted by `from` and then `to`.
    pub edges: Vec<EdgeEdits>,
    /// The indivisible registers that any operand, edit or clobber occupies.
    pub used: RegisterSet,
    pub(crate) registers: Vec<Register>,
    pub(crate) kept: Vec<bool>,
    pub(crate) edits: Vec<Edit>,
    /// For each instruction and then for each block, which of `edits` come before it or end it.
    pub(crate) edit_ranges: Vec<(u32, u32)>,
}

impl Allocation {
    /// With no edits, and no instruction kept.
    pub(crate) fn blank(function: &Function) -> Allocation {
        Allocation {
            registers: vec![Register(0); function.operand_count()],
            kept: vec![false; function.instruction_count()],
            edit_ranges: vec![(0, 0); function.instruction_count() + function.block_count()],
            ..Allocation::default()
        }
    }

    /// The register of each of an instruction's operands. It means nothing if the instruction is not kept.
    pub fn registers(&self, function: &Function, instruction: InstructionId) -> &[Register] {
        &self.registers[function.operand_range(instruction)]
    }

    /// False for a copy, and for a recomputable instruction that is not needed where it stands.
    pub fn is_kept(&self, instruction: InstructionId) -> bool {
        self.kept[instruction.index()]
    }

    /// The edits just before an instruction.
    pub fn before(&self, instruction: InstructionId) -> &[Edit] {
        self.edits_at(instruction.index())
    }

    /// The edits after a block's last instruction. A block with an instruction that branches has none.
    pub fn at_end(&self, block: BlockId) -> &[Edit] {
        self.edits_at(self.kept.len() + block.index())
    }

    fn edits_at(&self, place: usize) -> &[Edit] {
        let (start, end): (u32, u32) = self.edit_ranges[place];
        &self.edits[start as usize..end as usize]
    }
}

/// This instruction asks for more than the registers can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unsatisfiable(pub InstructionId);
