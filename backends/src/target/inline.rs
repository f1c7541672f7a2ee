//! What a spec says of the operands of a program's inline assembly.

use super::spelling::Spelled;
use selgen_allocator::Register;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct InlineNames {
    /// The registers of each constraint's letter.
    pub constraints: BTreeMap<String, Vec<Register>>,
    /// The empty one is for an operand that has none.
    pub modifiers: BTreeMap<String, Modifier>,
    /// Further names of registers. One that stands for none is of a register that compiled code never uses.
    pub others: BTreeMap<String, Option<Register>>,
}

/// How an operand is printed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Modifier {
    /// What it calls each register that it is for. With none, it is for all, and they have their usual names.
    pub names: BTreeMap<Register, String>,
    /// What takes the place of the spelling `register`.
    pub register: Option<Spelled>,
    /// What takes the place of the spelling `immediate`.
    pub immediate: Option<Spelled>,
    /// What the immediate 0 is printed as.
    pub zero: Option<Spelled>,
}
