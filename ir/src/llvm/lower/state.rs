//! The intrinsics that ask about the state of the machine, or save and restore it.

use super::builder::{Parts, word};
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::Outcome;
use crate::llvm::syntax::Access;
use crate::llvm::types::Ty;
use crate::tree::{Family, NodeId, Type};

/// The pointers that have room for any C library's `jmp_buf`.
const JUMP_BUFFER: u32 = 128;
/// Too small to change 1.0 when the sum is rounded to the nearest.
const TINY: f64 = 1e-40;

impl Lowerer<'_, '_, '_> {
    /// An address in the frame, which is the same throughout the function.
    pub fn frame_address(&mut self) -> Outcome<NodeId> {
        if self.frame.is_none() {
            self.frame = Some(self.slot(1, self.b.layout.pointer_align)?);
        }
        Ok(self.frame.unwrap_or_default())
    }

    /// The word of a buffer of `__builtin_setjmp` that is left to the back end. Here it points to a `jmp_buf`.
    fn jump_word(&mut self, buffer: NodeId) -> (NodeId, Access) {
        (self.b.offset(buffer, self.b.layout.pointer_size.into()), Access::plain(1))
    }

    pub fn set_jump(&mut self, buffer: NodeId, ty: Ty) -> Outcome<Parts> {
        let state: Val = Val::new(Ty::POINTER, self.slot((JUMP_BUFFER * self.b.layout.pointer_size).into(), 16)?);
        let (place, access): (NodeId, Access) = self.jump_word(buffer);
        self.store(&state, place, access)?;
        let bits: u32 = word(&self.b.layout).bits();
        let int: Ty = self.unit.types.integer(bits);
        let limbs: Parts = self.library("_setjmp", &[state], int)?;
        Ok(self.b.resize(&Int { bits, limbs }, self.width(ty)?, true).limbs)
    }

    pub fn long_jump(&mut self, buffer: NodeId) -> Outcome {
        let (place, access): (NodeId, Access) = self.jump_word(buffer);
        let state: Val = Val { ty: Ty::POINTER, parts: self.load(Ty::POINTER, place, access)? };
        let one: Int = self.b.int(word(&self.b.layout).bits(), 1);
        let arguments: [Val; 2] = [state, self.integer(one)];
        self.library("_longjmp", &arguments, Ty::VOID).map(drop)
    }

    /// C's `FLT_ROUNDS`: 0 toward zero, 1 to the nearest, 2 upward and 3 downward. Libraries number the modes as their
    /// processors do, so it is told from three sums.
    pub fn rounding_mode(&mut self, ty: Ty) -> Outcome<NodeId> {
        let (slot, access): (NodeId, Access) = (self.slot(8, 8)?, Access { is_volatile: true, ..Access::plain(8) });
        let mut mode: Int = self.b.int(self.width(ty)?.min(64), 1);
        for (start, step, number) in [(1.0, -TINY, 0), (1.0, TINY, 2), (-1.0, -TINY, 3)] {
            let [start, step]: [NodeId; 2] = [start, step].map(|it| self.b.real(Type::Real, it));
            // The volatile accesses keep the sum from being folded or moved.
            self.store(&Val::new(Ty::DOUBLE, step), slot, access)?;
            let step: NodeId = self.load(Ty::DOUBLE, slot, access)?[0];
            let sum: NodeId = self.b.binary(Family::AddF, start, step);
            self.store(&Val::new(Ty::DOUBLE, sum), slot, access)?;
            let sum: NodeId = self.load(Ty::DOUBLE, slot, access)?[0];
            let (has_moved, number): (NodeId, Int) =
                (self.b.binary(Family::NeF, sum, start), self.b.int(mode.bits, number));
            mode = self.b.pick(has_moved, &number, &mode);
        }
        Ok(mode.limbs[0])
    }
}
