//! The register allocator. It knows no spec, no IR and no processor.
//!
//! It takes a [`Function`] of instructions over virtual registers, not in SSA form, and a [`Machine`] whose registers
//! may overlap. It works on whole-procedure live ranges, which it merges over copies and splits where registers run
//! short, and it builds no interference graph. Time and memory are near linear in the size of the function.
//! `allocate_within` lists the phases, and each module opens with its method.

mod allocation;
mod assign;
mod check;
mod coalesce;
mod flow;
mod function;
mod liveness;
mod machine;
mod moves;
mod occupancy;
mod pieces;
mod ports;
mod quick;
mod rewrite;
mod slots;
mod solve;
#[cfg(test)]
mod tests;
mod tidy;
mod transfers;

pub use allocation::{Allocation, EdgeEdits, Edit, Slot, Unsatisfiable};
pub use check::check;
pub use function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
pub use machine::{Kind, Machine, Register, RegisterSet};

use assign::Assignment;
use coalesce::Merged;
use flow::{Flow, Segment};
use ports::Ports;
use selgen_source::collections::Lists;

/// Gives each operand a register. It fails only on instructions that are not [`satisfiable`].
pub fn allocate(machine: &Machine, function: &Function) -> Result<Allocation, Unsatisfiable> {
    let in_full = |function: &Function| allocate_within(machine, function, liveness::SHARED_VISITS);
    match quick::scan(machine, function) {
        Some(partial) => partial.finish(function, in_full),
        None => in_full(function),
    }
}

/// The full method. `visits` bounds the search for exact liveness.
fn allocate_within(machine: &Machine, function: &Function, visits: usize) -> Result<Allocation, Unsatisfiable> {
    let flow: Flow = Flow::new(function);
    let mut ports: Ports = Ports::new(machine, function)?;
    let allowed: Vec<RegisterSet> = ports.reconcile(function, &flow);
    let ranges: Lists<Segment> = liveness::compute(function.value_count(), &flow, &mut ports, visits);
    let merged: Merged = coalesce::coalesce(machine, function, &flow, &mut ports, ranges, allowed);
    let assignment: Assignment<'_> = assign::assign(machine, function, &flow, &merged, &mut ports)?;
    let mut allocation: Allocation = rewrite::rewrite(machine, function, &flow, &merged, &ports, &assignment);
    tidy::tidy(machine, function, &flow, &mut allocation);
    Ok(allocation)
}

/// Whether an instruction can have registers. If so, it gets them in any function.
///
/// Values are told apart by their numbers, and belong to no function.
pub fn satisfiable(machine: &Machine, instruction: Instruction, operands: &[Operand]) -> bool {
    let mut function: Function = Function::default();
    for value in operands.iter().filter_map(|operand| operand.role.value()) {
        while function.value_count() <= value.index() {
            function.add_value(Kind(0), RegisterSet::EMPTY);
        }
    }
    function.push(instruction, operands);
    function.end_block(&[]);
    Ports::new(machine, &function)
        .is_ok_and(|ports| solve::solve(machine, &function, &ports.groups[0], &ports.all).is_some())
}
