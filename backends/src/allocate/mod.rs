//! The register allocator. It knows no spec, no IR and no processor.

mod allocation;
mod function;
mod machine;

pub use allocation::{Allocation, EdgeEdits, Edit, Slot, Unsatisfiable};
pub use function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
pub use machine::{Kind, MAX_REGISTERS, Machine, Register, RegisterSet};
