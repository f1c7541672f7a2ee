//! Lends a late tree the registers that are not spare, as on a machine where every copy goes through the accumulator.
//!
//! A cover borrows a register if it clobbers it, or has a value that can be in no spare one. If that register holds
//! something, a `COPY` keeps it in a spare one meanwhile. An operand that the allocator has put elsewhere is copied to the
//! register before its instruction, and a result from it afterwards. One that is in the way goes to a stand-in. None of those
//! copies may borrow in turn.

use super::late::{Buffers, Late};
use crate::Error;
use crate::target::description::Description;
use crate::target::forest::NodeId;
use crate::target::{self, Target};
use selgen_allocator::{InstructionId, Register, RegisterSet, Value};
use selgen_ir::Type;
use selgen_operators::DriverOp;

/// A `COPY` between two registers.
#[derive(Clone, Copy)]
pub struct Move {
    pub ty: Type,
    pub to: Register,
    pub from: Register,
}

impl Move {
    pub fn reversed(self) -> Move {
        Move { to: self.from, from: self.to, ..self }
    }
}

/// A register that a tree uses in the place of another, with the copy between the two.
#[derive(Clone, Copy)]
pub enum StandIn {
    Operand(Value, Move),
    Result(Move),
}

/// What one late tree needs beside its instructions.
#[derive(Default)]
pub struct Loan {
    /// The registers that it changes though nobody has asked it to.
    pub changed: RegisterSet,
    pub stand_in: Option<StandIn>,
    /// The spare registers that it uses.
    pub spares: RegisterSet,
    /// The copies before and after its instructions.
    pub before: Vec<(InstructionId, Move)>,
    pub after: Vec<(InstructionId, Move)>,
    /// The operands that an earlier instruction destroys, each with the one that they must be put back for.
    pub refills: Vec<(InstructionId, Register)>,
}

impl Late<'_, '_> {
    /// Whether a register can be put aside.
    pub fn can_lend(&mut self, register: Register) -> bool {
        self.places_aside(self.target.machine.units(register), RegisterSet::EMPTY, RegisterSet::EMPTY).is_ok()
    }

    /// The copies that put these indivisible registers aside, in spare ones that are not `taken`. None may be of a
    /// register that is `written`. It fails with the first that has no place.
    pub(super) fn places_aside(
        &mut self,
        needed: RegisterSet,
        written: RegisterSet,
        mut taken: RegisterSet,
    ) -> Result<Vec<Move>, Register> {
        let target: &Target = self.target;
        let bits = |register: Register| target.description.registers[register.index()].bits;
        let (mut moves, mut left): (Vec<Move>, RegisterSet) = (Vec::new(), needed);
        while let Some(unit) = left.iter().next() {
            let mut wholes: Vec<Register> = (target.machine.overlaps(unit) - written).iter().collect();
            // The fewest copies, and then the narrowest.
            wholes.sort_by_key(|&whole| ((left - target.machine.units(whole)).len(), bits(whole)));
            let types = |from: Register| {
                let holds = move |&ty: &Type| 8 * target.size(ty) == bits(from) && target.copied(ty).contains(from);
                target.types().filter(holds).map(move |ty| (ty, from))
            };
            let spots = |(ty, from): (Type, Register)| {
                let free: RegisterSet = spares_of_type(&target.description, ty) - target.machine.overlaps_of(taken);
                free.iter().filter(move |&to| bits(to) == bits(from)).map(move |to| Move { ty, to, from })
            };
            let found: Move =
                wholes.into_iter().flat_map(types).flat_map(spots).find(|&it| self.goes_both_ways(it)).ok_or(unit)?;
            taken.insert(found.to);
            left = left - target.machine.units(found.from);
            moves.push(found);
        }
        Ok(moves)
    }

    fn goes_both_ways(&mut self, Move { ty, to, from }: Move) -> bool {
        let mut own: Buffers = Buffers::default();
        let late: &mut Late<'_, '_> =
            &mut Late { target: self.target, reducer: self.reducer, listing: self.listing, buffers: &mut own };
        [[to, from], [from, to]].into_iter().all(|registers| {
            let operands: [NodeId; 2] = registers.map(|register| late.copied(ty, register));
            let root: NodeId = late.reducer.forest.apply(DriverOp::copy(ty), &operands);
            late.reducer.covers(root)
        })
    }

    /// Prints a copy in the midst of another late tree, which has something in the spare registers that are `taken`.
    pub(super) fn copy_within(&mut self, Move { ty, to, from }: Move, taken: RegisterSet) -> Result<(), Error> {
        let mut own: Buffers = Buffers::default();
        own.enclosing = Some(taken);
        Late { target: self.target, reducer: self.reducer, listing: self.listing, buffers: &mut own }
            .copy(ty, to, from)?;
        self.buffers.changed = self.buffers.changed | own.changed | RegisterSet::only(to);
        Ok(())
    }

    pub(super) fn cannot_lend(&self, register: Register, tree: &str) -> Error {
        let Description { name: spec, registers, .. } = &self.target.description;
        let (name, bits): (&str, u32) = (&registers[register.index()].name, registers[register.index()].bits);
        Error::new(format!(
            "`{spec}` has too few `spare` registers for the late tree `{tree}`: it changes `{name}`, which needs a spare \
             one of {bits} bits to wait in"
        ))
    }
}

/// The spare registers that are in a nonterminal of this type, or in none.
fn spares_of_type(description: &Description, ty: Type) -> RegisterSet {
    let declared = description.nonterminals.iter().filter_map(|nonterminal| nonterminal.class.values());
    let of = |is_wanted: bool| {
        declared
            .clone()
            .filter(|it| (it.ty == ty) == is_wanted)
            .flat_map(|it| it.registers.iter().copied())
            .collect::<RegisterSet>()
    };
    target::set(&description.spare) - (of(false) - of(true))
}
