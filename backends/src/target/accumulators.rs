//! The registers that instructions name by their opcode, and that even a copy or a spill may have to go through.

use super::description::{Action, Description};
use super::set;
use selgen_allocator::{Machine, Register, RegisterSet};
use selgen_ir::Type;

/// The roots of the rules that late trees are likely to be made of, without the suffixes of their types.
const LATE: [&str; 9] = ["COPY", "LOAD", "STORE", "ADJUST", "ADDP", "ENTER", "LEAVE", "SAVE", "RESTORE"];

#[derive(Debug)]
pub struct Accumulators {
    /// The registers that some nonterminal has alone.
    pub all: RegisterSet,
    /// Whether late trees are likely to borrow registers, so that it pays to know when those hold nothing.
    pub are_lent: bool,
    /// Whether they are, or a jump clobbers a register that may be in use.
    pub need_liveness: bool,
    /// The indivisible registers that may hold something which a late tree must not lose.
    pub held: RegisterSet,
    /// Those among them that always do.
    pub always_held: RegisterSet,
}

impl Accumulators {
    pub fn new(description: &Description, machine: &Machine) -> Accumulators {
        let (convention, spare) = (&description.convention, machine.units_of(set(&description.spare)));
        let classes = description.nonterminals.iter().filter_map(|it| Some(&it.class.values()?.registers));
        let alone = classes.clone().filter(|registers| registers.len() == 1).flatten().copied();
        let all: RegisterSet = alone.collect::<RegisterSet>() - set(&description.reserved);
        let always_held: RegisterSet = (machine.units_of(set(&description.reserved)) | machine.preserved()) - spare;
        let in_use: Vec<Register> =
            classes.flatten().copied().chain(convention.passed()).chain(convention.returned()).collect();
        let held: RegisterSet = (machine.units_of(set(&in_use)) - spare) | always_held;
        let changes = |rule: &Action, roots: &[&str]| {
            let name: &str = rule.root.map_or("", |root| &description.operators[root]);
            machine.units_of(set(&rule.clobbers)).intersects(held) && roots.iter().any(|late| name.starts_with(late))
        };
        let borrows = |rule: &Action| changes(rule, &LATE);
        let are_lent: bool =
            !all.is_empty() || description.main_integer() != Type::Int || description.rules.iter().any(borrows);
        let need_liveness: bool = are_lent || description.rules.iter().any(|rule| changes(rule, &["JUMP"]));
        Accumulators { all, are_lent, need_liveness, held, always_held }
    }

    /// Whether these registers are just one accumulator.
    pub fn is_one(&self, registers: RegisterSet) -> bool {
        registers.single().is_some_and(|register| self.all.contains(register))
    }
}
