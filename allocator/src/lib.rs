//! The register allocator. It knows no spec, no IR and no processor.
//!
//! It takes a [`Function`] of instructions over virtual registers, not in SSA form, and a [`Machine`] whose registers
//! may overlap. It works on whole-procedure live ranges, which it merges over copies and splits where registers run
//! short, and it builds no interference graph. Time and memory are near linear in the size of the function.
//! `allocate_globally` lists the phases, and each module opens with its method.
//!
//! The crate serves `selgen-backends`, and its interface carries no promise of stability.

mod allocation;
mod assign;
mod backtrack;
mod check;
mod coalesce;
mod constraints;
mod control_flow;
mod function;
mod liveness;
mod local;
mod machine;
mod occupancy;
mod parallel_move;
mod redundant_moves;
mod resolve;
mod rewrite;
mod spill_slots;
mod split;
#[cfg(test)]
mod tests;

pub use allocation::{Allocation, EdgeEdits, Edit, Slot, Unsatisfiable};
pub use check::check;
pub use function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
pub use machine::{Kind, Machine, Register, RegisterSet};

use assign::Assignment;
use coalesce::Coalesced;
use constraints::Ports;
use control_flow::{Flow, Segment};
use selgen_source::collections::Lists;

/// Gives each operand a register. It fails only on instructions that are not [`satisfiable`].
pub fn allocate(machine: &Machine, function: &Function) -> Result<Allocation, Unsatisfiable> {
    match local::scan(machine, function) {
        Some(partial) => partial.finish(machine, function),
        None => allocate_globally(machine, function, liveness::SHARED_VISITS),
    }
}

/// Allocates over the whole function. `visits` bounds the search for exact liveness.
fn allocate_globally(machine: &Machine, function: &Function, visits: usize) -> Result<Allocation, Unsatisfiable> {
    let flow: Flow = Flow::new(function);
    let mut ports: Ports = Ports::new(machine, function)?;
    let allowed: Vec<RegisterSet> = ports.narrow_classes(function, &flow);
    let ranges: Lists<Segment> = liveness::compute(function.value_count(), &flow, &mut ports, visits);
    let merged: Coalesced = coalesce::coalesce(machine, function, &flow, &mut ports, ranges, allowed);
    let assignment: Assignment<'_> = assign::assign(machine, function, &flow, &merged, &mut ports)?;
    let mut allocation: Allocation = rewrite::rewrite(machine, function, &flow, &merged, &ports, &assignment);
    redundant_moves::remove(machine, function, &flow, &mut allocation);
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
        .is_ok_and(|ports| backtrack::solve(machine, &function, &ports.groups[0], &ports.all).is_some())
}
