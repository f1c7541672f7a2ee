//! Where the calling convention puts each argument.

use crate::target::Target;
use crate::target::description::Convention;
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::{Call, Callee};
use selgen_ir::{Module, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Register(Register),
    /// A real's bits, in a pointer's register.
    Bits(Register),
    /// `size` bytes, which start this far above the stack pointer at the call.
    Stack {
        offset: u32,
        size: u32,
    },
}

/// The arguments of one call so far.
pub struct Arguments<'t> {
    target: &'t Target,
    taken: RegisterSet,
    /// How many more have names. The rest are a variadic function's.
    named: usize,
    /// The bytes of stack that they take.
    pub stack: u32,
    /// How many reals are in registers of their own.
    pub reals: u32,
}

impl<'t> Arguments<'t> {
    /// For a procedure's parameters.
    pub fn new(target: &'t Target) -> Arguments<'t> {
        Arguments { target, taken: RegisterSet::EMPTY, named: usize::MAX, stack: 0, reals: 0 }
    }

    pub fn of_call(target: &'t Target, module: &Module, call: &Call) -> Arguments<'t> {
        match call.callee {
            Callee::Extern(id) => Arguments { named: module.externs[id].params.len(), ..Arguments::new(target) },
            _ => Arguments::new(target),
        }
    }

    /// Places the next argument.
    pub fn place(&mut self, ty: Type) -> Location {
        let convention: &Convention = &self.target.description.convention;
        let must_be_bits: bool = ty == Type::Real && self.named == 0 && convention.variadic_real_as_int;
        self.named = self.named.saturating_sub(1);
        if !must_be_bits && let Some(register) = self.take(ty) {
            self.reals += u32::from(ty == Type::Real);
            return Location::Register(register);
        }
        let may_be_bits: bool = must_be_bits || (ty == Type::Real && convention.real_then_as_int);
        if may_be_bits && let Some(register) = self.take(Type::Ptr) {
            return Location::Bits(register);
        }
        let offset: u32 = self.stack.next_multiple_of(self.target.align(ty).min(convention.stack_align));
        let size: u32 = self.target.size(ty).next_multiple_of(convention.slot);
        self.stack = offset + size;
        Location::Stack { offset, size }
    }

    fn take(&mut self, ty: Type) -> Option<Register> {
        let mut candidates = self.target.description.convention.arguments[ty.index()].iter().copied();
        let free: Register = candidates.find(|&candidate| !self.taken.contains(candidate))?;
        self.taken = self.taken | self.target.machine.overlaps(free);
        Some(free)
    }
}

/// Where the low `bytes` of an argument are, given its place on the stack.
pub fn low_part(target: &Target, offset: u32, size: u32, bytes: u32) -> u32 {
    if target.description.layout.big_endian { offset + size - bytes } else { offset }
}

/// The bytes that a call puts on the stack for the return address.
pub fn return_address_size(target: &Target) -> u32 {
    if target.description.convention.return_address.is_some() { 0 } else { pushed_pointer(target) }
}

/// How far the first argument on the stack is above the frame pointer.
pub fn linkage_size(target: &Target) -> u32 {
    return_address_size(target) + pushed_pointer(target)
}

fn pushed_pointer(target: &Target) -> u32 {
    target.description.convention.pushed(target.size(Type::Ptr))
}
