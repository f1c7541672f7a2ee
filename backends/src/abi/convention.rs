//! The stack around a call: where placed arguments lie in it, and what lies between them and the callee's frame.

use crate::target::Target;
use selgen_ir::tree::{Passed, Passing};
use selgen_ir::{Layout, Type};
use std::ops::Range;

/// Where the low `bytes` of an argument are, given its place on the stack.
pub fn low_part(target: &Target, offset: u32, size: u32, bytes: u32) -> u32 {
    if target.description.layout.big_endian { offset + size - bytes } else { offset }
}

/// The bytes of stack that a caller writes for a placed argument, unless that is in a register. For a `byte` they are
/// a whole `int`.
pub fn written_bytes(target: &Target, Passed { scalar, passing }: Passed) -> Option<Range<u32>> {
    let layout: &Layout = &target.description.layout;
    match passing {
        Passing::Stack(offset) => {
            let size: u32 = target.size(scalar.ty());
            let start: u32 = offset - low_part(target, 0, size, layout.size(scalar));
            Some(start..start + size)
        }
        Passing::Memory { offset, size, .. } => Some(offset..offset + size),
        _ => None,
    }
}

/// The bytes of stack that a call with these placed arguments takes, with the reserved area.
pub fn stack_size(target: &Target, arguments: impl Iterator<Item = Passed>) -> u32 {
    let convention = &target.description.convention;
    let ends = arguments.filter_map(|passed| written_bytes(target, passed)).map(|bytes| bytes.end);
    ends.fold(convention.schemes.reserved_area, u32::max).next_multiple_of(convention.slot)
}

/// The bytes that a call puts on the stack for the return address.
pub fn return_address_size(target: &Target) -> u32 {
    let convention = &target.description.convention;
    if convention.return_address.is_some() || convention.return_stack.is_some() { 0 } else { pushed_pointer(target) }
}

/// How far the first argument on the stack is above the frame pointer.
pub fn linkage_size(target: &Target) -> u32 {
    return_address_size(target) + pushed_pointer(target)
}

fn pushed_pointer(target: &Target) -> u32 {
    target.description.convention.pushed(target.size(Type::Ptr))
}
