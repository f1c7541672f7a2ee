//! Starts a procedure's variables and its result as zero, on each entry.
//!
//! A variable of few scalars gets a store for each, so that the optimiser can still take it apart and drop the stores
//! that nothing reads. A larger one is filled a pointer at a time, which is the widest store that every target has.

use super::{Home, Lowering};
use crate::leader::syntax::{self, DeclId, DeclKind, ExprKind, Operator, Program, Scope, TypeId};
use crate::leader::token::Word;
use crate::tree::*;

/// The most stores that are written out, in place of a loop.
const MOST_STORES: usize = 8;
/// A loop over at least `LONG` pointers stores `UNROLLED` of them in each turn.
const LONG: u32 = 32;
const UNROLLED: u32 = 4;

/// Whether a program computes with reals. If it doesn't, its target may have none.
pub fn computes_reals(program: &Program<'_>) -> bool {
    program.exprs.iter().any(|expr| match expr.kind {
        ExprKind::Real(_) | ExprKind::Convert(_, Word::Real, _) => true,
        ExprKind::Binary(Operator { scalar, .. }, ..) => scalar == Word::Real,
        _ => false,
    })
}

impl Lowering<'_, '_, '_> {
    pub(super) fn zero_variables(&mut self, scope: &Scope, result: Option<(DeclId, TypeId)>) {
        if let Some((owner, ty)) = result {
            self.zero(self.homes[owner.index()], ty);
        }
        for &id in &scope.decls {
            let decl: &syntax::Decl<'_> = &self.program.decls[id];
            if decl.kind == DeclKind::Var && self.is_named[id.index()] {
                self.line = decl.place.line;
                self.zero(self.homes[id.index()], decl.ty);
            }
        }
    }

    fn zero(&mut self, home: Home, ty: TypeId) {
        match home {
            Home::Temp(temp) => self.zero_temp(temp),
            Home::Pair(code, env) => [code, env].into_iter().for_each(|temp| self.zero_temp(temp)),
            Home::Slot(slot) => {
                let base: NodeId = self.node(Op::Slot, slot.0.into(), &[]);
                match self.few_scalars(ty) {
                    Some(scalars) => scalars.into_iter().for_each(|(at, scalar)| self.store_zero(base, at, scalar)),
                    None => self.fill(slot, base),
                }
            }
            Home::None | Home::Global(_) | Home::Extern(_) => {}
        }
    }

    fn zero_temp(&mut self, temp: TempId) {
        let zero: NodeId = self.apply(Op::constant(self.code.temps[temp]), &[]);
        self.emit_at(Action::Assign(temp, zero), self.line_for(self.code.temps[temp]));
    }

    fn store_zero(&mut self, base: NodeId, offset: u32, scalar: Scalar) {
        let (address, zero): (NodeId, NodeId) =
            (self.offset(base, offset as i32), self.apply(Op::constant(scalar.ty()), &[]));
        let root: NodeId = self.apply(scalar.store(), &[address, zero]);
        self.emit_at(Action::Store(root), self.line_for(scalar.ty()));
    }

    /// Code with no line is part of the entry, which a debugger steps over. But a target may refuse a real, by its line.
    fn line_for(&self, ty: Type) -> u32 {
        if ty == Type::Real { self.line } else { 0 }
    }

    /// The scalars of a type with their offsets, if a store for each is the way to zero it.
    fn few_scalars(&self, ty: TypeId) -> Option<Vec<(u32, Scalar)>> {
        let mut scalars: Vec<(u32, Scalar)> = Vec::new();
        let mut parts: Vec<(u64, TypeId)> = vec![(0, ty)];
        let mut seen: usize = 0;
        while let Some(&(at, part)) = parts.get(seen) {
            seen += 1;
            match (self.types.scalar(part), self.types.get(part)) {
                (Some(Scalar::Real), _) if !self.computes_reals => return None,
                (Some(scalar), _) => scalars.push((at as u32, scalar)),
                (_, &syntax::Type::Arr { low, high, element }) if high.abs_diff(low) < MOST_STORES as u32 => {
                    let size: u64 = self.types.shape(element).size;
                    parts.extend((0..=high.abs_diff(low)).map(|index| (at + u64::from(index) * size, element)));
                }
                (_, syntax::Type::Rec(fields)) if fields.len() <= MOST_STORES => {
                    parts.extend(fields.iter().map(|&id| (at + self.types.offset(id), self.program.decls[id].ty)));
                }
                (_, syntax::Type::Proc(_)) => {
                    parts.extend([at, at + u64::from(self.module.layout.pointer_size)].map(|at| (at, TypeId::STRING)));
                }
                _ => return None,
            }
            if scalars.len() > MOST_STORES || parts.len() > 4 * MOST_STORES {
                return None;
            }
        }
        Some(scalars)
    }

    fn fill(&mut self, slot: SlotId, base: NodeId) {
        let layout: Layout = self.module.layout;
        let slot: &mut Slot = &mut self.module.slots[slot];
        slot.align = slot.align.max(layout.pointer_align);
        let (size, align): (u32, u32) = (slot.size, slot.align);
        let words: u32 = size / layout.pointer_size;
        let mut done: u32 = 0;
        if words > MOST_STORES as u32 {
            let turn: u32 = layout.pointer_size * if words < LONG { 1 } else { UNROLLED };
            done = size - size % turn;
            self.fill_in_loop(base, done, turn);
        }
        for scalar in [Scalar::Ptr, Scalar::Int, Scalar::Byte] {
            while size - done >= layout.size(scalar) && layout.align(scalar) <= align {
                self.store_zero(base, done, scalar);
                done += layout.size(scalar);
            }
        }
    }

    /// Zeroes `size` bytes, `turn` of them at a time.
    fn fill_in_loop(&mut self, base: NodeId, size: u32, turn: u32) {
        self.line = 0;
        let temp: TempId = self.code.new_temp(Type::Ptr);
        self.emit(Action::Assign(temp, base));
        let (place, end): (NodeId, NodeId) = (self.read(temp), self.offset(base, size as i32));
        let [body, after] = self.blocks();
        self.fall_into(body);
        for offset in (0..turn).step_by(self.module.layout.pointer_size as usize) {
            self.store_zero(place, offset, Scalar::Ptr);
        }
        let next: NodeId = self.offset(place, turn as i32);
        self.emit(Action::Assign(temp, next));
        let cond: NodeId = self.apply(Op::NeP, &[place, end]);
        self.end(Exit::Branch { cond, yes: body, no: after });
        self.start(after);
    }
}
