//! The whole frame, once the allocator has said what it spills and which registers it takes.
//!
//! From the caller's stack down, a frame holds:
//!
//! | With a frame pointer | Without |
//! |---|---|
//! | the return address, if calls push it | the same |
//! | the old frame pointer, which is the base | pushed registers |
//! | slots, spills, stored registers | stored registers, spills, slots, which end at the base |
//! | pushed registers | |
//! | outgoing arguments | the same |

use super::late::{Late, Place};
use crate::Error;
use crate::allocate::{Allocation, Register, RegisterSet, Slot};
use crate::convention::{linkage_size, return_address_size};
use crate::forest::Own;
use crate::frames::{Area, Frame};
use crate::support::Support;
use crate::target::{self, TYPES, Target};
use selgen_ir::{Op, Type};

pub struct Stack {
    has_frame_pointer: bool,
    /// Where the base is, from the stack pointer.
    base: i64,
    /// Where the first argument on the stack is, from the frame pointer or else the stack pointer.
    arguments: i64,
    spills: Vec<i32>,
    /// The lists that are pushed, in order, each with the operators that save and restore it.
    pushed: Vec<([Own; 2], Vec<Register>)>,
    stored: Vec<(Type, Register, i32)>,
    /// The bytes that are taken before the registers are stored, and after all are saved.
    first: i64,
    second: i64,
}

impl Stack {
    pub fn new(support: &Support<'_>, frame: &Frame, allocation: &Allocation, makes_calls: bool) -> Stack {
        let target: &Target = support.target;
        let convention = &target.description.convention;
        let mut area: Area<'_> = Area::new(target, frame.has_frame_pointer, frame.size);
        let spills: Vec<i32> = allocation.slots.iter().map(|kind| area.take_type(TYPES[usize::from(kind.0)])).collect();
        let below_saved: u32 = area.size;
        let mut saved: RegisterSet = allocation.used & target.machine.preserved();
        if let Some(register) = convention.return_address.map(target::register)
            && (makes_calls || allocation.used.contains(register))
        {
            saved.insert(register);
        }
        let bytes = |register: Register| target.description.registers[register.index()].bits / 8;
        let reals: RegisterSet =
            saved & (target.home_holder(Type::Real).registers - target.home_holder(Type::Ptr).registers);
        let mut pushed: Vec<([Own; 2], Vec<Register>)> = Vec::new();
        let mut stored: Vec<(Type, Register, i32)> = Vec::new();
        for (ops, group) in [([Own::Save, Own::Restore], saved - reals), ([Own::SaveF, Own::RestoreF], reals)] {
            if group.len() > 1 && support.has_lists(ops, group.len()) {
                pushed.push((ops, group.iter().collect()));
            } else if !group.is_empty() && support.has_lists(ops, 1) {
                pushed.extend(group.iter().map(|register| (ops, vec![register])));
            } else {
                for register in group.iter() {
                    let whole: Type = if bytes(register) == target.size(Type::Ptr) { Type::Ptr } else { Type::Int };
                    let ty: Type = if reals.contains(register) { Type::Real } else { whole };
                    stored.push((ty, register, area.take_type(ty)));
                }
            }
        }
        let pushed_size: u32 = pushed.iter().flat_map(|(_, list)| list).map(|&register| bytes(register)).sum();
        let above: u32 =
            pushed_size + if frame.has_frame_pointer { linkage_size(target) } else { return_address_size(target) };
        let mut size: u32 = area.size + frame.outgoing;
        if size > 0 || makes_calls {
            size = (above + size).next_multiple_of(convention.stack_align) - above;
        }
        let second: u32 = if frame.has_frame_pointer {
            if pushed.is_empty() { 0 } else { frame.outgoing }
        } else if !stored.is_empty() && is_far(support, size) {
            // In two steps, the stored registers stay close to the stack pointer.
            (frame.outgoing + below_saved) / convention.stack_align * convention.stack_align
        } else {
            0
        };
        Stack {
            has_frame_pointer: frame.has_frame_pointer,
            base: frame.outgoing.into(),
            arguments: if frame.has_frame_pointer { linkage_size(target) } else { above + size }.into(),
            spills,
            pushed,
            stored,
            first: (size - second).into(),
            second: second.into(),
        }
    }

    /// The place at `offset` from the base, when the stack pointer is `depth` bytes lower than usual.
    fn place(&self, offset: i32, depth: i64) -> Place {
        if self.has_frame_pointer {
            Place(Own::Fp, offset.into())
        } else {
            Place(Own::Sp, self.base + depth + i64::from(offset))
        }
    }

    pub fn spill(&self, slot: Slot, depth: u32) -> Place {
        self.place(self.spills[slot.0 as usize], depth.into())
    }

    pub fn parameter(&self, offset: u32, depth: u32) -> Place {
        let offset: i64 = self.arguments + i64::from(offset);
        if self.has_frame_pointer { Place(Own::Fp, offset) } else { Place(Own::Sp, offset + i64::from(depth)) }
    }

    /// Whether leaving takes no more than returning and one other tree.
    pub fn has_short_exit(&self) -> bool {
        let adjustments: usize = usize::from(self.has_frame_pointer || self.first > 0) + usize::from(self.second > 0);
        self.pushed.len() + self.stored.len() + adjustments <= 1
    }

    pub fn enter(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        if self.has_frame_pointer {
            late.with_constant(Own::Enter, self.first)?;
        }
        self.pushed.iter().try_for_each(|([save, _], list)| late.with_list(*save, list))?;
        if !self.has_frame_pointer {
            late.adjust(-self.first)?;
        }
        self.stored
            .iter()
            .try_for_each(|&(ty, register, offset)| late.store(ty, register, self.place(offset, -self.second)))?;
        late.adjust(-self.second)
    }

    pub fn leave(&self, late: &mut Late<'_, '_>) -> Result<(), Error> {
        late.adjust(self.second)?;
        for &(ty, register, offset) in &self.stored {
            late.load(selgen_ir::Scalar::of(ty), register, self.place(offset, -self.second))?;
        }
        if !self.has_frame_pointer {
            late.adjust(self.first)?;
        }
        self.pushed.iter().rev().try_for_each(|([_, restore], list)| late.with_list(*restore, list))?;
        if self.has_frame_pointer {
            late.statement(Own::Leave, &[])?;
        }
        late.statement(Own::Return, &[])
    }
}

/// Whether a load this far from the stack pointer costs much more than a near one.
fn is_far(support: &Support<'_>, offset: u32) -> bool {
    let cost = |offset: u32| {
        support.cost(Type::Ptr, |forest| {
            let pointer = forest.apply(Own::Sp, &[]);
            let address = forest.offset(pointer, offset.into());
            forest.apply(Op::LoadP, &[address])
        })
    };
    cost(offset) > cost(0).map(|near| near + near / 2)
}
