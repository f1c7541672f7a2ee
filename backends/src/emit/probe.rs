//! Stack probes, which keep a large frame from stepping over the guard page below a stack.
//!
//! Before it takes such a frame, a procedure moves the stack pointer down through it in steps, stores a word at each,
//! and moves the pointer back. A frame that is smaller than a step is not probed. Its call, or the saving of its return
//! address, touches it somewhere, so the stack pointer is never a whole step below the lowest word that was touched,
//! and two steps make the smallest page.

use super::debug::Unwind;
use super::late::{Buffers, Late, Place};
use crate::Error;
use crate::frame::alloca::{MOST_UNROLLED, STEP};
use crate::target::forest::NodeId;
use crate::target::{self, Target};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::DriverOp;

/// Probes a frame that reaches `height` bytes below the caller's stack pointer, of which `on_entry` are taken already.
/// The registers that are `passed` hold something of the caller's.
pub fn frame(late: &mut Late<'_, '_>, on_entry: i64, height: i64, passed: RegisterSet) -> Result<(), Error> {
    let steps: i64 = (height - on_entry) / STEP;
    if steps == 0 || late.target.description.is_bare() {
        return Ok(());
    }
    let target: &Target = late.target;
    let busy: RegisterSet = passed | target::set(&target.description.reserved);
    let idle: RegisterSet = target.volatile - target.machine.overlaps_of(busy);
    let fills = |register: &Register| target.description.registers[register.index()].bits == 8 * target.size(Type::Ptr);
    let pointers: RegisterSet =
        (target.home_holder(Type::Ptr).registers & target.volatile).iter().filter(fills).collect();
    let lacks_pointer: bool = steps > MOST_UNROLLED && late.listing.unwinds && !pointers.intersects(idle);
    let Some(borrowed) = pointers.iter().next().filter(|_| lacks_pointer) else {
        return probe(late, on_entry, steps, idle);
    };
    // An unwinder needs a pointer to find the frame from, so one that holds an argument is put aside meanwhile.
    let (pointer, aside): (Register, Place) = (target.description.convention.stack_pointer, Place(DriverOp::Sp, 0));
    let room: i64 = target.size(Type::Ptr).next_multiple_of(target.description.convention.stack_align).into();
    late.adjust(-room)?;
    late.listing.unwind(Unwind::Base(pointer, on_entry + room));
    late.store(Type::Ptr, borrowed, aside)?;
    probe(late, on_entry + room, steps, idle | RegisterSet::only(borrowed))?;
    late.load(Scalar::Ptr, borrowed, aside)?;
    late.adjust(room)?;
    late.listing.unwind(Unwind::Base(pointer, on_entry));
    Ok(())
}

/// Moves the stack pointer down by so many steps, and back.
fn probe(late: &mut Late<'_, '_>, on_entry: i64, steps: i64, idle: RegisterSet) -> Result<(), Error> {
    let (pointer, bytes): (Register, i64) = (late.target.description.convention.stack_pointer, steps * STEP);
    if steps > MOST_UNROLLED && can_loop(late, steps, idle) {
        probe_in_loop(late, on_entry, steps, idle)?;
        late.listing.unwind(Unwind::Base(pointer, on_entry + bytes));
    } else {
        for step in 1..=steps {
            late.adjust(-STEP)?;
            late.listing.unwind(Unwind::Base(pointer, on_entry + step * STEP));
            touch(late)?;
        }
    }
    late.adjust(bytes)?;
    late.listing.unwind(Unwind::Base(pointer, on_entry));
    Ok(())
}

/// Stores whatever some register holds at the stack pointer.
fn touch(late: &mut Late<'_, '_>) -> Result<(), Error> {
    let any: Register = late.target.home_holder(Type::Ptr).registers.iter().next().unwrap_or(Register(0));
    late.store(Type::Ptr, any, Place(DriverOp::Sp, 0))
}

/// Whether the spec covers the loop's trees with the registers that are idle. It need not, as they are not among the
/// late trees that it must have.
fn can_loop(late: &mut Late<'_, '_>, steps: i64, idle: RegisterSet) -> bool {
    let uses: Vec<u64> = late.reducer.uses.clone();
    let mut trial: Late<'_, '_> =
        Late { target: late.target, reducer: late.reducer, listing: &mut late.listing.draft(), buffers: late.buffers };
    let is_covered: bool = probe_in_loop(&mut trial, 0, steps, idle).is_ok();
    late.reducer.uses = uses;
    late.reducer.forest.clear();
    is_covered
}

/// Leaves the stack pointer `steps` steps lower.
fn probe_in_loop(late: &mut Late<'_, '_>, on_entry: i64, steps: i64, mut idle: RegisterSet) -> Result<(), Error> {
    let target: &Target = late.target;
    let mut take = |ty: Type| {
        let candidates: RegisterSet = idle & target.home_holder(ty).registers;
        let found: Option<Register> =
            candidates.iter().min_by_key(|register| target.description.registers[register.index()].dwarf.is_none());
        let register: Register = found.ok_or_else(|| Error::new("no register is idle".to_owned()))?;
        idle = idle - RegisterSet::only(register);
        Ok(register)
    };
    let (end, count): (Option<Register>, Register) = (take(Type::Ptr).ok(), take(Type::Int)?);
    let buffers: &mut Buffers = &mut Buffers::with_idle(idle);
    let late: &mut Late<'_, '_> = &mut Late { target, reducer: late.reducer, listing: late.listing, buffers };
    // While the stack pointer moves, an unwinder finds the frame from where it will stop, if a register can hold that.
    if let Some(end) = end {
        let lowest: NodeId = late.address(Place(DriverOp::Sp, -steps * STEP));
        late.compute(lowest, Type::Ptr, end)?;
        late.listing.unwind(Unwind::Base(end, on_entry + steps * STEP));
    }
    let all: NodeId = late.reducer.forest.constant(steps);
    late.compute(all, Type::Int, count)?;
    let again: u32 = late.reducer.new_labels(1);
    late.listing.define(again);
    late.adjust(-STEP)?;
    touch(late)?;
    let fewer: NodeId = with_constant(late, Op::Add, count, -1);
    late.compute(fewer, Type::Int, count)?;
    let is_left: NodeId = with_constant(late, Op::Ne, count, 0);
    late.branch(is_left, again)
}

fn with_constant(late: &mut Late<'_, '_>, op: Op, register: Register, constant: i64) -> NodeId {
    let operands: [NodeId; 2] = [late.leaf(Type::Int, register), late.reducer.forest.constant(constant)];
    late.reducer.forest.apply(op, &operands)
}
