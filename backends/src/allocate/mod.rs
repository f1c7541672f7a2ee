//! The register allocator. It knows no spec, no IR and no processor.
//!
//! It takes a [`Function`] of instructions over virtual registers, not in SSA form, and a [`Machine`] whose registers
//! may overlap. It works on whole-procedure live ranges, which it merges over copies and splits where registers run
//! short, and it builds no interference graph. Time and memory are near linear in the size of the function.
//! `allocate_within` lists the phases, and each module opens with its method.
//!
//! ```
//! use selgen_backends::allocate::{Function, Instruction, Machine, Operand, RegisterSet, Role, allocate, check};
//!
//! let mut machine = Machine::default();
//! let [r0, r1] = [(); 2].map(|()| machine.add_register(&[]).unwrap());
//! let word = machine.add_kind(4, 4);
//!
//! // A value arrives in r1, is changed in place, and leaves in r1.
//! let (any, fixed) = (RegisterSet::from_iter([r0, r1]), RegisterSet::only(r1));
//! let mut function = Function::default();
//! let [x, y] = [(); 2].map(|()| function.add_value(word, any));
//! function.push(Instruction::default(), &[Operand::new(Role::Def(x), fixed)]);
//! let operands = [Operand::new(Role::Def(y), any).tied(1), Operand::new(Role::Use(x), any)];
//! let negate = function.push(Instruction::default(), &operands);
//! function.push(Instruction::default(), &[Operand::new(Role::Use(y), fixed)]);
//! function.end_block(&[]);
//!
//! let allocation = allocate(&machine, &function).unwrap();
//! assert_eq!(allocation.registers(&function, negate), [r1, r1]);
//! assert!(allocation.before(negate).is_empty());
//! assert_eq!(check(&machine, &function, &allocation), Ok(()));
//! ```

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
#[cfg(test)]
mod tests;
mod tidy;
mod transfers;

pub use allocation::{Allocation, EdgeEdits, Edit, Slot, Unsatisfiable};
pub use check::check;
pub use function::{BlockId, Function, Instruction, InstructionId, Operand, Role, Tie, Value};
pub use machine::{Kind, MAX_REGISTERS, Machine, Register, RegisterSet};

use crate::tables::Lists;
use assign::Assignment;
use coalesce::Merged;
use flow::{Flow, Segment};
use ports::Ports;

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
        .is_ok_and(|ports| ports::solve(machine, &function, &ports.groups[0], &ports.all).is_some())
}
