//! What is improved once the registers are known: where the frame is taken, comparisons whose flags are there already,
//! and spills and reloads that an instruction can make itself. Each takes a few walks over the instructions.

mod flags;
mod shrink_wrap;
mod spill_folding;

use super::code::Code;
use super::reduce::Reducer;
use crate::emit::stack::Stack;
use crate::frame::Frame;
use crate::target::capabilities::Capabilities;
use selgen_allocator::{BlockId, Edit, Function, InstructionId, Register, RegisterSet, Role};
use selgen_source::collections::Lists;

/// Refines a procedure that was allocated as a whole.
pub fn refine(code: &mut Code, capabilities: &Capabilities<'_>, frame: &Frame, reducer: &mut Reducer<'_>) {
    let wraps: bool = frame.arrangement.frameless > 0 && capabilities.has_gentle_prologue();
    let has_flags: bool = !code.sources.is_empty() && capabilities.reuses_flags();
    let folds: bool = !code.sources.is_empty()
        && !code.allocated.slots.is_empty()
        && frame.base_register.is_none()
        && capabilities.has_memory_operands();
    if !wraps && !has_flags && !folds {
        return;
    }
    let predecessors: Lists<BlockId> = predecessors(&code.function);
    let stack: Option<Stack> =
        (wraps || folds).then(|| Stack::new(capabilities, frame, &code.allocated, code.makes_calls));
    if wraps && stack.as_ref().is_some_and(Stack::can_be_put_off) {
        shrink_wrap::run(code, capabilities.target, frame.arrangement.frameless as usize, &predecessors);
    }
    if has_flags {
        flags::run(code, capabilities.target, reducer, &predecessors);
    }
    if let Some(stack) = stack.filter(|_| folds) {
        spill_folding::run(code, capabilities.target, reducer, &stack, &predecessors);
    }
}

fn predecessors(function: &Function) -> Lists<BlockId> {
    let edges = function.blocks().flat_map(|from| function.successors(from).iter().map(move |to| (to.0, from)));
    Lists::group(function.block_count(), &edges.collect::<Vec<(u32, BlockId)>>())
}

/// The register that an edit reads, and the one that it writes.
fn registers_of(edit: Edit) -> (Option<Register>, Option<Register>) {
    match edit {
        Edit::Move { from, to, .. } => (Some(from), Some(to)),
        Edit::Spill { from, .. } => (Some(from), None),
        Edit::Reload { to, .. } | Edit::Recompute { to, .. } => (None, Some(to)),
    }
}

/// The registers of a kept instruction's operands: those that it reads, and those that it writes.
fn operands_of(code: &Code, id: InstructionId) -> (RegisterSet, RegisterSet) {
    let (mut read, mut written): (RegisterSet, RegisterSet) = Default::default();
    for (operand, &register) in code.function.operands(id).iter().zip(code.allocated.registers(id)) {
        if matches!(operand.role, Role::Use(_)) { read.insert(register) } else { written.insert(register) }
    }
    (read, written)
}
