//! The whole frame, once the allocator has said what it spills and which registers it takes.
//!
//! From the caller's stack down, a frame holds:
//!
//! | With a frame pointer | Without |
//! |---|---|
//! | the return address, if calls push it, or the registers that `va_start` saves | the same |
//! | the old frame pointer, which is the base | pushed registers |
//! | slots, spills, stored registers | stored registers, spills, slots, which end at the base |
//! | pushed registers | |
//! | what `alloca` adds | the same |
//! | outgoing arguments | the same |
//!
//! A [static frame](crate::frame::static_frames) takes the slots, the spills and the stored registers off the stack.
//!
//! Without a frame pointer, a procedure that uses `alloca` keeps its first stack pointer in a preserved register, and
//! reaches its frame from there. Either way its body has put the stack pointer back when the epilogue starts.

use super::debug::Unwind;
use super::handler::Boundary;
use super::late::{Late, Place};
use super::listing::Listing;
use super::probe;
use crate::Error;
use crate::abi::convention::{linkage_size, return_address_size};
use crate::frame::alloca::STEP;
use crate::frame::{Area, Frame};
use crate::select::allocated::Allocated;
use crate::target::Target;
use crate::target::capabilities::Capabilities;
use crate::target::forest::NodeId;
use selgen_allocator::{Register, RegisterSet, Slot};
use selgen_ir::{GlobalId, Op, Scalar, Type};
use selgen_operators::DriverOp;

/// Registers that one tree pushes.
struct Pushed {
    /// The operators that save and restore them.
    ops: [DriverOp; 2],
    registers: Vec<Register>,
    /// Where each lies, from the caller's stack pointer.
    offsets: Vec<i64>,
    bytes: i64,
}

pub struct Stack {
    pub boundary: Boundary,
    pointer: Register,
    /// If this procedure uses one.
    frame_pointer: Option<Register>,
    /// The register that stands in for the stack pointer in the body, if `alloca` moves that.
    base_register: Option<Register>,
    /// The registers that hold something on entry.
    pub passed: RegisterSet,
    /// How far the stack pointer is below the caller's on entry.
    on_entry: i64,
    /// The bytes that are taken first of all, so that saved registers lie right below the arguments on the stack.
    save_area: i64,
    /// How far it is below the caller's once the whole frame is taken.
    pub height: u32,
    /// The bytes of its frame that are not on the stack, if that is static. `FP` then stands for their symbol.
    pub static_size: Option<u32>,
    pub symbol: Option<GlobalId>,
    /// Where the base is, from the stack pointer.
    base: i64,
    /// Where the first argument on the stack is, from the frame pointer or else the stack pointer.
    arguments: i64,
    spills: Vec<i32>,
    saved_mode: Option<i32>,
    pushed: Vec<Pushed>,
    stored: Vec<(Type, Register, i32)>,
    /// The bytes that are taken before the registers are stored, and after all are saved.
    first: i64,
    second: i64,
}

impl Stack {
    pub fn new(capabilities: &Capabilities<'_>, frame: &Frame, allocation: &Allocated, makes_calls: bool) -> Stack {
        let target: &Target = capabilities.target;
        let convention = &target.description.convention;
        let mut area: Area<'_> = Area::new(target, frame.has_frame_pointer, frame.size);
        let spills: Vec<i32> = allocation.slots.iter().map(|kind| area.take_type(Type::VALUES[kind.index()])).collect();
        let below_saved: u32 = area.size;
        let mut saved: RegisterSet = allocation.used & target.machine.preserved();
        if let Some(register) = convention.return_address
            && (makes_calls || allocation.used.contains(register))
        {
            saved.insert(register);
        }
        saved = saved | target.machine.units_of(frame.base_register.into_iter().collect());
        let bytes = |register: Register| target.description.registers[register.index()].bits / 8;
        let mut pushed: Vec<([DriverOp; 2], Vec<Register>)> = Vec::new();
        let mut stored: Vec<(Type, Register, i32)> = Vec::new();
        let kinds = [([DriverOp::Save, DriverOp::Restore], false), ([DriverOp::SaveF, DriverOp::RestoreF], true)];
        let lists = |(ops, real)| target.saved_lists(saved, real).into_iter().map(move |list| (ops, list));
        for (ops, group) in kinds.into_iter().flat_map(lists) {
            // The longest lists that the spec takes, and stores for what is left.
            let (mut left, mut length) = (group.iter().copied(), group.len());
            for count in (1..=length).rev() {
                if count <= length && capabilities.has_lists(ops, count) {
                    pushed.extend((0..length / count).map(|_| (ops, left.by_ref().take(count).collect())));
                    length %= count;
                }
            }
            for (ty, register) in left.map(|register| stored_as(target, register, saved)) {
                if stored.iter().all(|&(_, known, _)| known != register) {
                    stored.push((ty, register, area.take_type(ty)));
                }
            }
        }
        let list_size = |list: &[Register]| convention.pushed(list.iter().map(|&register| bytes(register)).sum());
        let pushed_size: u32 = pushed.iter().map(|(_, list)| list_size(list)).sum();
        let outgoing: u32 = convention.pushed(frame.outgoing);
        let above: u32 = frame.save_area
            + pushed_size
            + if frame.has_frame_pointer { linkage_size(target) } else { return_address_size(target) };
        let static_size: Option<u32> = frame.symbol.map(|_| std::mem::take(&mut area.size));
        let mut size: u32 = area.size + if frame.has_frame_pointer { outgoing } else { frame.outgoing };
        if size > 0 || makes_calls || frame.is_dynamic {
            size = (above + size).next_multiple_of(convention.stack_align) - above;
        }
        let second: u32 = if frame.has_frame_pointer {
            if pushed.is_empty() { 0 } else { outgoing }
        } else if static_size.is_none() && !stored.is_empty() && is_far(capabilities, size) {
            // In two steps, the stored registers stay close to the stack pointer.
            (frame.outgoing + below_saved) / convention.stack_align * convention.stack_align
        } else {
            0
        };
        let mut height: i64 = (above - pushed_size + if frame.has_frame_pointer { size - second } else { 0 }).into();
        let push = |(ops, registers): ([DriverOp; 2], Vec<Register>)| {
            let sizes = registers.iter().map(|&register| i64::from(bytes(register)));
            let bytes: i64 = list_size(&registers).into();
            height += bytes;
            let offsets: Vec<i64> =
                sizes.scan(-height, |next, size| Some(std::mem::replace(next, *next + size))).collect();
            Pushed { ops, registers, offsets, bytes }
        };
        Stack {
            boundary: Boundary::Call,
            pointer: convention.stack_pointer,
            frame_pointer: convention.frame_pointer.filter(|_| frame.has_frame_pointer),
            base_register: frame.base_register,
            passed: frame.passed,
            on_entry: return_address_size(target).into(),
            save_area: frame.save_area.into(),
            height: above + size,
            static_size,
            symbol: frame.symbol,
            base: frame.outgoing.into(),
            arguments: if frame.has_frame_pointer { frame.save_area + linkage_size(target) } else { above + size }
                .into(),
            spills,
            saved_mode: frame.saved_mode,
            pushed: pushed.into_iter().map(push).collect(),
            stored,
            first: (size - second).into(),
            second: second.into(),
        }
    }

    /// The stack before the prologue.
    pub fn frameless(capabilities: &Capabilities<'_>) -> Stack {
        Stack::new(capabilities, &Frame::default(), &Allocated::default(), false)
    }

    /// Whether there is a prologue, and it needs no register for probes.
    pub fn can_be_put_off(&self) -> bool {
        (1..STEP).contains(&(i64::from(self.height) - self.on_entry))
    }

    /// The place at `offset` from the base in the body, while `depth` bytes of arguments are on the stack.
    fn place(&self, offset: i32, depth: u32) -> Place {
        match self.base_register {
            Some(_) => Place(DriverOp::Fp, self.base + i64::from(offset)),
            None => self.fixed_place(offset, depth.into()),
        }
    }

    /// The same where `alloca` has added nothing, and the stack pointer is `depth` bytes lower than usual.
    fn fixed_place(&self, offset: i32, depth: i64) -> Place {
        if self.frame_pointer.is_some() || self.static_size.is_some() {
            Place(DriverOp::Fp, offset.into())
        } else {
            Place(DriverOp::Sp, self.base + depth + i64::from(offset))
        }
    }

    pub fn spill(&self, slot: Slot, depth: u32) -> Place {
        self.place(self.spills[slot.index()], depth)
    }

    /// Goes over to the IR's way of rounding reals, if the procedure switches.
    pub fn enter_rounding(&self, late: &mut Late<'_, '_>, depth: u32) {
        if let Some(offset) = self.saved_mode {
            late.switch_rounding(&late.target.description.spelling.real_enter, self.place(offset, depth));
        }
    }

    /// Undoes [`Stack::enter_rounding`].
    pub fn leave_rounding(&self, late: &mut Late<'_, '_>, depth: u32) {
        if let Some(offset) = self.saved_mode {
            late.switch_rounding(&late.target.description.spelling.real_leave, self.place(offset, depth));
        }
    }

    pub fn parameter(&self, offset: u32, depth: u32) -> Place {
        let offset: i64 = self.arguments + i64::from(offset);
        if self.steady_pointer().is_some() {
            Place(DriverOp::Fp, offset)
        } else {
            Place(DriverOp::Sp, offset + i64::from(depth))
        }
    }

    /// Whether leaving takes no more than returning and so many other trees.
    pub fn has_short_exit(&self, most: usize) -> bool {
        let adjustments: usize = usize::from(self.frame_pointer.is_some() || self.first > 0)
            + usize::from(self.second > 0)
            + usize::from(self.save_area > 0);
        self.pushed.len() + self.stored.len() + adjustments + usize::from(self.saved_mode.is_some()) <= most
            && matches!(self.boundary, Boundary::Call)
    }

    /// The register that the body reaches the frame from, unless that is the stack pointer.
    fn steady_pointer(&self) -> Option<Register> {
        self.frame_pointer.or(self.base_register)
    }

    /// How the caller's stack pointer is found while `depth` bytes of arguments are on the stack.
    fn base(&self, depth: u32) -> Unwind {
        match self.steady_pointer() {
            Some(pointer) => Unwind::Base(pointer, self.arguments),
            None => Unwind::Base(self.pointer, self.arguments + i64::from(depth)),
        }
    }

    /// Tells a debugger that `depth` bytes of arguments are on the stack now, if that matters to it.
    pub fn describe_depth(&self, listing: &mut Listing<'_>, depth: u32) {
        if self.steady_pointer().is_none() {
            listing.unwind(self.base(depth));
        }
    }

    /// Tells a debugger of the whole frame again, for the code that follows an exit.
    pub fn describe_frame(&self, listing: &mut Listing<'_>) {
        if self.frame_pointer.is_some() || self.arguments > self.on_entry {
            listing.unwind(self.base(0));
        }
        let pushed =
            self.pushed.iter().flat_map(|list| list.registers.iter().copied().zip(list.offsets.iter().copied()));
        let stored = self
            .stored
            .iter()
            .filter(|_| self.static_size.is_none())
            .map(|&(_, register, offset)| (register, self.to_callers(offset)));
        let linked: Option<(Register, i64)> = self.frame_pointer.map(|pointer| (pointer, -self.arguments));
        for (register, offset) in linked.into_iter().chain(pushed).chain(stored) {
            listing.unwind(Unwind::Saved(register, offset));
        }
    }

    /// Takes that back, for code that runs before the prologue.
    pub fn describe_no_frame(&self, listing: &mut Listing<'_>) {
        listing.unwind(Unwind::Base(self.pointer, self.on_entry));
        let pushed = self.pushed.iter().flat_map(|list| list.registers.iter().copied());
        for register in self.frame_pointer.into_iter().chain(pushed).chain(self.stored.iter().map(|stored| stored.1)) {
            listing.unwind(Unwind::Restored(register));
        }
    }

    /// Where the place at `offset` from the base is, from the caller's stack pointer.
    fn to_callers(&self, offset: i32) -> i64 {
        self.fixed_place(offset, 0).1 - self.arguments
    }

    /// Notes that the stack pointer has moved down by `bytes`, from `height` below the caller's.
    fn describe_lowering(&self, listing: &mut Listing<'_>, height: &mut i64, bytes: i64) {
        *height += bytes;
        if bytes != 0 && self.frame_pointer.is_none() {
            listing.unwind(Unwind::Base(self.pointer, *height));
        }
    }

    fn lower(&self, late: &mut Late<'_, '_>, height: &mut i64, bytes: i64) -> Result<(), Error> {
        late.adjust(-bytes)?;
        self.describe_lowering(late.listing, height, bytes);
        Ok(())
    }

    pub fn enter(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        late.buffers.base = None;
        match &self.boundary {
            Boundary::Call => {}
            Boundary::Naked => return Ok(()),
            Boundary::Interrupt(handler) => handler.enter(late)?,
        }
        probe::frame(late, self.on_entry, self.height.into(), self.passed)?;
        let height: &mut i64 = &mut { self.on_entry + self.save_area };
        if self.save_area > 0 {
            late.adjust(-self.save_area)?;
            late.listing.unwind(Unwind::Base(self.pointer, *height));
        }
        if let Some(pointer) = self.frame_pointer {
            late.with_constant(DriverOp::Enter, self.first)?;
            late.listing.unwind(self.base(0));
            late.listing.unwind(Unwind::Saved(pointer, -self.arguments));
        }
        for Pushed { ops: [save, _], registers, offsets, bytes } in &self.pushed {
            late.with_list(*save, registers)?;
            self.describe_lowering(late.listing, height, *bytes);
            registers.iter().zip(offsets).for_each(|(&register, &at)| late.listing.unwind(Unwind::Saved(register, at)));
        }
        if self.frame_pointer.is_none() {
            self.lower(late, height, self.first)?;
        }
        for &(ty, register, offset) in &self.stored {
            late.store(ty, register, self.fixed_place(offset, -self.second))?;
            if self.static_size.is_none() {
                late.listing.unwind(Unwind::Saved(register, self.to_callers(offset)));
            }
        }
        self.lower(late, height, self.second)?;
        late.buffers.base = self.base_register;
        if let Some(register) = self.base_register {
            let pointer: NodeId = late.reducer.forest.apply(DriverOp::Sp, &[]);
            late.compute(pointer, Type::Ptr, register)?;
            late.listing.unwind(self.base(0));
        }
        self.enter_rounding(late, 0);
        Ok(())
    }

    pub fn leave(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        if matches!(self.boundary, Boundary::Naked) {
            return Ok(());
        }
        self.remove(late)?;
        match &self.boundary {
            Boundary::Interrupt(handler) => handler.leave(late),
            _ => late.statement(DriverOp::Return, &[]),
        }
    }

    /// The epilogue, up to the return.
    pub fn remove(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        self.leave_rounding(late, 0);
        if self.base_register.is_some() {
            late.listing.unwind(Unwind::Base(self.pointer, self.arguments));
        }
        let height: &mut i64 = &mut { self.arguments };
        self.lower(late, height, -self.second)?;
        for &(ty, register, offset) in &self.stored {
            late.load(Scalar::of(ty), register, self.fixed_place(offset, -self.second))?;
            late.listing.unwind(Unwind::Restored(register));
        }
        if self.frame_pointer.is_none() {
            self.lower(late, height, -self.first)?;
        }
        for Pushed { ops: [_, restore], registers, bytes, .. } in self.pushed.iter().rev() {
            late.with_list(*restore, registers)?;
            self.describe_lowering(late.listing, height, -bytes);
            registers.iter().for_each(|&register| late.listing.unwind(Unwind::Restored(register)));
        }
        if let Some(pointer) = self.frame_pointer {
            late.statement(DriverOp::Leave, &[])?;
            late.listing.unwind(Unwind::Base(self.pointer, self.on_entry + self.save_area));
            late.listing.unwind(Unwind::Restored(pointer));
        }
        if self.save_area > 0 {
            late.adjust(self.save_area)?;
            late.listing.unwind(Unwind::Base(self.pointer, self.on_entry));
        }
        Ok(())
    }
}

/// How a preserved register is stored: as a type that fills it, or else with the rest of a register that one fills.
/// A pair of bytes that are both `saved` is stored at once.
fn stored_as(target: &Target, register: Register, saved: RegisterSet) -> (Type, Register) {
    use Type::{Int, Int8, Int16, Int64, Ptr, Real, Real32};
    let whole = |register: Register| {
        let bytes: u32 = target.description.registers[register.index()].bits / 8;
        if target.real_registers().contains(register) {
            return Some(if target.home_holder(Real).registers.contains(register) { Real } else { Real32 });
        }
        [Ptr, Int, Int64, Int16, Int8].into_iter().find(|&ty| target.has(ty) && target.size(ty) == bytes)
    };
    let is_preserved = |&pair: &Register| target.machine.units(pair).is_subset(target.machine.preserved());
    let pairs = target.machine.overlaps(register).iter().filter(is_preserved).collect::<Vec<Register>>().into_iter();
    let is_byte: bool = target.description.registers[register.index()].bits == 8;
    let both = pairs.clone().filter(|&pair| is_byte && pair != register && target.machine.units(pair).is_subset(saved));
    both.chain([register])
        .chain(pairs)
        .find_map(|it| Some((whole(it)?, it)))
        .unwrap_or((target.description.main_integer(), register))
}

/// Whether a load this far from the stack pointer costs much more than a near one.
fn is_far(capabilities: &Capabilities<'_>, offset: u32) -> bool {
    let cost = |offset: u32| {
        capabilities.cost(Type::Ptr, |forest| {
            let pointer = forest.apply(DriverOp::Sp, &[]);
            let address = forest.offset(pointer, offset.into());
            forest.apply(Op::LoadP, &[address])
        })
    };
    cost(offset) > cost(0).map(|near| near + near / 2)
}
