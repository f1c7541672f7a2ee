//! What an interrupt handler does outside its ordinary frame.
//!
//! After the spec's entry, it saves the registers that a caller would have given up: those that its code changes, or all
//! of them if it calls. It leaves the stack pointer as a call would have. The ordinary prologue then saves the rest, and
//! is free to use the spare registers.

use super::late::{Late, Place};
use crate::Error;
use crate::abi::convention::return_address_size;
use crate::frame::Area;
use crate::frame::alloca::STEP;
use crate::select::code::Code;
use crate::select::lower::Context;
use crate::target::capabilities::Capabilities;
use crate::target::description::{Action, Description};
use crate::target::spelling::Spelled;
use crate::target::{self, Target};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::Procedure;
use selgen_ir::{Scalar, Type};
use selgen_operators::DriverOp;

/// How control enters and leaves a procedure.
#[derive(Default)]
pub enum Boundary {
    #[default]
    Call,
    /// It has no prologue and no epilogue.
    Naked,
    Interrupt(Handler),
}

impl Boundary {
    /// That of a procedure whose ordinary frame takes `height` bytes.
    pub fn new(
        procedure: &Procedure,
        code: &Code,
        height: u32,
        capabilities: &Capabilities<'_>,
    ) -> Result<Self, Error> {
        let interrupts = &capabilities.target.description.interrupts;
        match procedure.symbol.interrupt.as_ref().and_then(|it| interrupts.ends(it.kind.as_deref())) {
            _ if procedure.is_naked => Ok(Boundary::Naked),
            Some(ends) => Handler::new(ends, code, height, capabilities).map(Boundary::Interrupt),
            None => Ok(Boundary::Call),
        }
    }

    /// The bytes of stack that it takes beyond the ordinary frame.
    pub fn height(&self) -> u32 {
        if let Boundary::Interrupt(handler) = self { handler.height } else { 0 }
    }
}

pub struct Handler {
    entry: Spelled,
    exit: Spelled,
    /// The lists that are pushed, each with the operators that save and restore it.
    pushed: Vec<([DriverOp; 2], Vec<Register>)>,
    stored: Vec<(Type, Register, i32)>,
    /// The bytes that are taken for those that are stored, and to align the stack.
    area: i64,
    height: u32,
}

impl Handler {
    fn new(
        (entry, exit): (Option<&Spelled>, &Spelled),
        code: &Code,
        height: u32,
        capabilities: &Capabilities<'_>,
    ) -> Result<Handler, Error> {
        let target: &Target = capabilities.target;
        let Description { convention, interrupts, registers, .. } = &target.description;
        let saved: RegisterSet = changed(target, code, height);
        let reals: RegisterSet = saved & target.real_registers();
        let mut pushed: Vec<([DriverOp; 2], Vec<Register>)> = Vec::new();
        let mut stored: Vec<(Type, Register, i32)> = Vec::new();
        let mut area: Area<'_> = Area::new(target, false, 0);
        for (ops, group) in
            [([DriverOp::Save, DriverOp::Restore], saved - reals), ([DriverOp::SaveF, DriverOp::RestoreF], reals)]
        {
            let (mut left, mut length) = (group.iter(), group.len());
            for count in (1..=length).rev() {
                if count <= length && capabilities.has_lists(ops, count) {
                    pushed.extend((0..length / count).map(|_| (ops, left.by_ref().take(count).collect())));
                    length %= count;
                }
            }
            for register in left {
                let (ty, whole): (Type, Register) =
                    stored_as(target, register).ok_or_else(|| cannot_save(target, RegisterSet::only(register)))?;
                if stored.iter().all(|&(_, known, _)| known != whole) {
                    stored.push((ty, whole, area.take_type(ty)));
                }
            }
        }
        let bytes = |list: &[Register]| convention.pushed(list.iter().map(|it| registers[it.index()].bits / 8).sum());
        let (of_call, align): (u32, u32) = (return_address_size(target), convention.stack_align);
        let above: u32 = interrupts.stack.unwrap_or(of_call) + pushed.iter().map(|(_, list)| bytes(list)).sum::<u32>();
        let mut size: u32 = area.size;
        if size > 0 || code.makes_calls || height > of_call {
            size += (of_call % align + align - (above + size) % align) % align;
        }
        let (entry, exit): (Spelled, Spelled) = (entry.cloned().unwrap_or_default(), exit.clone());
        Ok(Handler { entry, exit, pushed, stored, area: size.into(), height: (above + size).saturating_sub(of_call) })
    }

    pub fn enter(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        late.listing.spelled(&self.entry, &[]);
        late.buffers.changed = RegisterSet::EMPTY;
        let mut is_safe: RegisterSet = RegisterSet::EMPTY;
        for ([save, _], list) in &self.pushed {
            late.with_list(*save, list)?;
            admit_changes(late, is_safe)?;
            is_safe = is_safe | target::set(list);
        }
        late.adjust(-self.area)?;
        for &(ty, register, offset) in &self.stored {
            late.store(ty, register, Place(DriverOp::Sp, offset.into()))?;
            admit_changes(late, is_safe)?;
            is_safe.insert(register);
        }
        admit_changes(late, is_safe)
    }

    pub fn leave(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        late.buffers.changed = RegisterSet::EMPTY;
        let listed: RegisterSet = self.pushed.iter().flat_map(|(_, list)| list).copied().collect();
        let mut is_safe: RegisterSet = self.stored.iter().map(|it| it.1).collect::<RegisterSet>() | listed;
        for &(ty, register, offset) in self.stored.iter().rev() {
            late.load(Scalar::of(ty), register, Place(DriverOp::Sp, offset.into()))?;
            admit_changes(late, is_safe)?;
            is_safe = is_safe - RegisterSet::only(register);
        }
        late.adjust(self.area)?;
        for ([_, restore], list) in self.pushed.iter().rev() {
            late.with_list(*restore, list)?;
            admit_changes(late, is_safe)?;
            is_safe = is_safe - target::set(list);
        }
        if self.exit.is_empty() {
            late.statement(DriverOp::Return, &[])?;
        }
        late.listing.spelled(&self.exit, &[]);
        admit_changes(late, is_safe)
    }
}

/// The registers that a handler may change, and that neither its ordinary frame nor the spec saves.
fn changed(target: &Target, code: &Code, height: u32) -> RegisterSet {
    use DriverOp::*;
    let Description { convention, interrupts, rules, reserved, spare, .. } = &target.description;
    let machine = &target.machine;
    let clobbers = |all: RegisterSet, rule: &Action| all | target::set(&rule.clobbers);
    let late = [Adjust, Enter, Leave, Save, SaveF, Restore, RestoreF, Jump];
    let of_frame = rules.iter().filter(|rule| late.iter().any(|&op| target.is_rule_for(rule, op)));
    // A template may name a spare register without saying so.
    let mut changed: RegisterSet = of_frame.fold(code.allocated.used | target::set(spare), clobbers);
    // Copies and spills borrow registers that the allocator knows nothing of.
    if target.accumulators.are_lent {
        changed = rules.iter().fold(changed | target.accumulators.all, clobbers);
    }
    // The probes of a large frame take any registers.
    if code.makes_calls || i64::from(height) >= STEP {
        changed = rules.iter().fold(changed | (target.volatile - machine.units_of(target::set(reserved))), clobbers);
    }
    let pointers = [Some(convention.stack_pointer), convention.frame_pointer, convention.return_address];
    let kept: RegisterSet = pointers.into_iter().flatten().chain(interrupts.saved.iter().copied()).collect();
    (machine.units_of(changed) & target.volatile) - machine.units_of(kept)
}

/// A type that fills a register, or else one that fills a pair with it.
fn stored_as(target: &Target, register: Register) -> Option<(Type, Register)> {
    let whole = |register: Register| {
        let bytes: u32 = target.description.registers[register.index()].bits / 8;
        let is_spare: bool = target.description.spare.contains(&register);
        let holds = |&ty: &Type| target.copied(ty).contains(register) || is_spare && !ty.is_float();
        let widest: Option<Type> = target
            .types()
            .filter(holds)
            .filter(|&ty| target.size(ty) <= bytes)
            .max_by_key(|&ty| (target.size(ty), ty == Type::Ptr));
        widest.filter(|&ty| ty.is_float() || target.size(ty) == bytes)
    };
    std::iter::once(register).chain(target.machine.overlaps(register).iter()).find_map(|it| Some((whole(it)?, it)))
}

/// Fails if the late trees since the last time have changed a register whose value is saved nowhere.
fn admit_changes(late: &mut Late<'_, '_>, is_safe: RegisterSet) -> Result<(), Error> {
    let (target, changed): (&Target, RegisterSet) = (late.target, std::mem::take(&mut late.buffers.changed));
    let is_safe: RegisterSet = is_safe | target::set(&target.description.interrupts.saved);
    let lost: RegisterSet = target.machine.units_of(changed) - target.machine.units_of(is_safe);
    if lost == RegisterSet::EMPTY { Ok(()) } else { Err(cannot_save(target, lost)) }
}

fn cannot_save(target: &Target, registers: RegisterSet) -> Error {
    let names: Vec<&str> = registers.iter().map(|it| &*target.description.registers[it.index()].name).collect();
    let (spec, names): (&str, String) = (target.name(), names.join(" "));
    Error::new(format!(
        "a handler cannot save `{names}` by the rules of `{spec}`; let `interrupt entry` and `interrupt exit` do that, \
         and say so with `interrupt saved {names}`"
    ))
}

/// Writes the vectors that the spec spells as lines.
pub fn write_vectors(out: &mut String, context: Context<'_>) {
    let Context { module, symbols, capabilities, .. } = context;
    let Some(vectors) = &capabilities.target.description.interrupts.vectors else { return };
    for (id, code) in (0..).map(selgen_ir::ProcId).zip(&module.procedures) {
        if let Some(vector) = code.symbol.interrupt.as_ref().and_then(|it| it.vector) {
            vectors.lines.write(out, "\t", &[&symbols.label(symbols.procedure(id)), &vector]);
        }
    }
}
