//! What a spec says of delay slots and literal pools, and what follows from each rule for moving its instructions.

use super::spelling::Spelled;
use selgen_allocator::Register;
use serde::{Deserialize, Serialize};

/// The declaration `delay slot`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DelaySlot {
    /// The bytes of the one instruction that it holds.
    pub size: u32,
    /// The line for a slot that nothing fills.
    pub nop: String,
}

/// A `pool` declaration: one kind of literal. All kinds share the pools that lie in the code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiteralKind {
    pub name: String,
    pub size: u32,
    pub align: u32,
    /// How far it may lie after the start of the rule that reads it, and how far before its end. 0 is not at all.
    pub ahead: u32,
    pub behind: u32,
    /// With the holes [`LiteralKind::HOLES`].
    pub lines: Spelled,
}

impl LiteralKind {
    pub const HOLES: [&str; 2] = ["value", "label"];
}

/// Where control goes after a rule's instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Flow {
    /// Straight on.
    #[default]
    Plain,
    /// Straight on, after changes that the rule's operands do not show. Nothing is moved past it.
    Opaque,
    Jump,
    Branch,
    Table,
    Call,
    Return,
}

impl Flow {
    /// Whether it transfers control, so that its delay is made of slots.
    pub fn is_transfer(self) -> bool {
        !matches!(self, Flow::Plain | Flow::Opaque)
    }

    /// Whether control never reaches the next line.
    pub fn is_barrier(self) -> bool {
        matches!(self, Flow::Jump | Flow::Table | Flow::Return)
    }
}

/// What a rule's instructions do beside using its operands. It is worked out only for a spec with delays or pools.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Conduct {
    pub flow: Flow,
    /// By how many instructions the effect of its last line is late.
    pub delay: u8,
    /// `delay never`: it may not stand in a slot.
    pub shuns_slots: bool,
    /// `delay split`: each line is an instruction by itself.
    pub is_split: bool,
    pub loads: bool,
    pub stores: bool,
    /// Whether it must not run where the program would not, though its result is unused.
    pub may_fault: bool,
    /// The registers that it reads or changes though they are no operands, such as the stack pointer.
    pub reads: Vec<Register>,
    pub writes: Vec<Register>,
    /// The operand that a `COPY` writes.
    pub destination: Option<usize>,
}
