//! Loads, stores, `alloca`, and the intrinsics that copy and fill memory.

use super::builder::{Parts, word};
use super::function::{Lowerer, Val};
use super::integers::Int;
use crate::llvm::syntax::Access;
use crate::llvm::types::{Kind, Ty};
use crate::llvm::{Outcome, require};
use crate::tree::{Action, BlockId, Callee, Exit, Family, Intrinsic, NodeId, Op, Scalar, Slot, TempId, Type};
use smallvec::smallvec;

/// The most units of its alignment in a copy that is made in line.
const LONGEST_COPY: u32 = 32;
/// The most words in a fill, or in a copy between places that may overlap, that is made in line.
const MOST_WORDS: u32 = 4;

/// How far apart the accesses of a stack probe are. It is half a page, which leaves room for what else a frame holds.
const PROBE_STEP: u32 = 2048;

impl Access {
    pub fn plain(align: u32) -> Access {
        Access { align, is_volatile: false, atomic: None }
    }

    /// The access to what is so many bytes further on.
    fn after(self, offset: u64) -> Access {
        Access { align: self.align.min(1 << offset.trailing_zeros().min(31)), ..self }
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn slot(&mut self, size: u64, align: u32) -> Outcome<NodeId> {
        let slot: Slot = Slot { name: String::new(), owner: self.id, size: self.unit.object_size(size)?, align };
        self.unit.module.slots.push(slot);
        Ok(self.b.add(Op::Slot, self.unit.module.slots.len() as i64 - 1, &[]))
    }

    pub fn alloca(&mut self, ty: Ty, align: u32, count: Option<&Val>) -> Outcome<NodeId> {
        if let Kind::Other(name @ "<vscale x …>") = *self.kind(ty) {
            return Err(super::signature::other_type(name));
        }
        let count: Int = if let Some(count) = count { self.int(count)? } else { self.b.int(32, 1) };
        let size: u64 = self.unit.types[ty].size;
        if let Some(count) = self.b.small(&count).filter(|_| self.current == 0) {
            let size: u64 = size.saturating_mul(count.into());
            let slot: NodeId = self.slot(size, align)?;
            self.allocated += size;
            if self.function.traits.probes_stack && self.allocated > PROBE_STEP.into() {
                let bytes: NodeId = self.b.constant(self.b.layout.intptr(), size as i64);
                self.probe(slot, bytes)?;
            }
            return Ok(slot);
        }
        let count: NodeId = self.b.resized(&count, self.b.layout.intptr(), false);
        let bytes: NodeId = self.b.with(Family::Mul, count, size as i64);
        let bytes: NodeId = if self.function.traits.probes_stack { self.b.hold(bytes) } else { bytes };
        let address: NodeId = self.builtin(Intrinsic::Alloca { align }, &[bytes], Some(Type::Ptr))[0];
        if self.function.traits.probes_stack {
            self.probe(address, bytes)?;
        }
        Ok(address)
    }

    /// Reads from each page of new memory on the stack, so that a guard page within it stops the program.
    fn probe(&mut self, address: NodeId, bytes: NodeId) -> Outcome {
        let (byte, access): (Ty, Access) =
            (self.unit.types.integer(8), Access { is_volatile: true, ..Access::plain(1) });
        self.sweep([address], bytes, PROBE_STEP.into(), |this, [place]| this.load(byte, place, access).map(drop))
    }

    /// Emits a loop that goes through so many bytes from each of some addresses, in steps.
    fn sweep<const N: usize>(
        &mut self,
        starts: [NodeId; N],
        bytes: NodeId,
        step: u64,
        body: impl FnOnce(&mut Self, [NodeId; N]) -> Outcome,
    ) -> Outcome {
        self.flush();
        let (starts, bytes, ty): ([NodeId; N], NodeId, Type) =
            (starts.map(|start| self.b.hold(start)), self.b.hold(bytes), self.b.layout.intptr());
        let zero: NodeId = self.b.constant(ty, 0);
        let counter: TempId = self.b.variable(zero);
        let (top, offset): (BlockId, NodeId) = (self.b.start_loop(), self.b.read(counter));
        let (yes, no, cond): (BlockId, BlockId, NodeId) =
            (self.b.code.new_block(), self.b.code.new_block(), self.b.binary(Family::LtU, offset, bytes));
        self.b.end(Exit::Branch { cond, yes, no }, yes);
        let places: [NodeId; N] = starts.map(|start| self.b.apply(Family::AddP.of(ty), &[start, offset]));
        body(self, places)?;
        let next: NodeId = self.b.with(Family::Add, offset, step as i64);
        self.b.emit(Action::Assign(counter, next));
        self.b.end(Exit::Jump(top), no);
        Ok(())
    }

    /// Stores a value so many times in a row.
    pub fn fill(&mut self, to: NodeId, value: &Val, count: &Int, access: Access) -> Outcome {
        let (value, size): (Val, u64) = (self.held(value), self.unit.types[value.ty].size);
        let count: NodeId = self.b.resized(count, self.b.layout.intptr(), false);
        let bytes: NodeId = self.b.with(Family::Mul, count, size as i64);
        self.sweep([to], bytes, size, |this, [place]| this.store(&value, place, access.after(size)))
    }

    pub fn builtin(&mut self, intrinsic: Intrinsic, arguments: &[NodeId], result: Option<Type>) -> Parts {
        let arguments: Vec<(Scalar, NodeId)> = arguments.iter().map(|&it| (Scalar::of(self.b.ty(it)), it)).collect();
        let result: Option<(Scalar, TempId)> = result.map(|ty| (Scalar::of(ty), self.b.code.new_temp(ty)));
        self.effect(Action::call(Callee::Intrinsic(intrinsic), &arguments, result));
        result.into_iter().map(|(_, temp)| self.b.read(temp)).collect()
    }

    /// The alignment as a load's or a store's payload.
    fn payload(&self, scalar: Scalar, access: Access) -> i64 {
        if access.align < self.b.layout.align(scalar) { access.align.into() } else { 0 }
    }

    /// The scalar that one access moves a type as, if one can.
    fn whole(&self, ty: Ty, access: Access) -> Option<Scalar> {
        let scalar: Scalar = match *self.kind(ty) {
            Kind::Pointer => Scalar::Ptr,
            Kind::Float(bits) => [Scalar::Real32, Scalar::Real][usize::from(bits == 64)],
            Kind::Integer(bits) => Scalar::of(Type::integer(bits)?),
            _ => return None,
        };
        (!access.is_volatile || self.payload(scalar, access) == 0).then_some(scalar)
    }

    /// Cuts so many bytes into integers that can each be moved at once. Gives the offset and the position of each, and its type.
    fn pieces(&mut self, bytes: u32, access: Access) -> Vec<(u32, u32, Ty)> {
        let (mut pieces, mut offset): (Vec<(u32, u32, Ty)>, u32) = (Vec::new(), 0);
        while offset < bytes {
            let mut size: u32 = 1 << (bytes - offset).min(8).ilog2();
            let mut ty: Ty = self.unit.types.integer(8 * size);
            while self.whole(ty, access.after(offset.into())).is_none() {
                size /= 2;
                ty = self.unit.types.integer(8 * size);
            }
            pieces.push((offset, 8 * if self.b.layout.big_endian { bytes - offset - size } else { offset }, ty));
            offset += size;
        }
        pieces
    }

    /// An access to a constant address is volatile.
    fn at(&self, address: NodeId, access: Access) -> Access {
        Access { is_volatile: access.is_volatile || self.b.node(address).op == Op::ConstP, ..access }
    }

    fn has_members(&self, ty: Ty) -> bool {
        self.unit.types.length(ty).is_some() && !self.unit.types.is_bit_vector(ty)
    }

    /// How many bits a type has that is moved as an integer.
    fn stored_bits(&mut self, ty: Ty) -> Outcome<u32> {
        self.part_types(ty)?;
        let bits: u32 = self.unit.types[ty].bits as u32;
        let integer: Ty = self.unit.types.integer(bits);
        self.unit.admit(integer).map(|()| bits)
    }

    pub fn load(&mut self, ty: Ty, address: NodeId, access: Access) -> Outcome<Parts> {
        if let Some(order) = access.atomic {
            return self.atomic_load(ty, address, access.align, order);
        }
        let access: Access = self.at(address, access);
        if let Some(scalar) = self.whole(ty, access) {
            if !access.is_volatile {
                return Ok(smallvec![self.b.add(scalar.load(), self.payload(scalar, access), &[address])]);
            }
            let temp: TempId = self.b.code.new_temp(scalar.ty());
            self.effect(Action::VolatileLoad { temp, scalar, address, is_tentative: false });
            return Ok(smallvec![self.b.read(temp)]);
        }
        let (address, mut parts): (NodeId, Parts) = (self.b.hold_address(address), Parts::new());
        if self.has_members(ty) {
            for member in self.unit.types.members(ty) {
                let place: NodeId = self.b.offset(address, member.offset as i64);
                parts.extend(self.load(member.ty, place, access.after(member.offset))?);
            }
            return Ok(parts);
        }
        let bits: u32 = self.stored_bits(ty)?;
        let mut whole: Int = self.b.int(bits.next_multiple_of(8), 0);
        for (offset, position, piece) in self.pieces(bits.div_ceil(8), access) {
            let place: NodeId = self.b.offset(address, offset.into());
            let piece: NodeId = self.load(piece, place, access.after(offset.into()))?[0];
            whole = self.b.insert(&whole, &self.b.whole(piece), position);
        }
        let whole: Int = self.b.resize(&whole, bits, false);
        self.of_bits(whole, ty)
    }

    pub fn store(&mut self, value: &Val, address: NodeId, access: Access) -> Outcome {
        if let Some(order) = access.atomic {
            return self.atomic_store(value, address, access.align, order);
        }
        let access: Access = self.at(address, access);
        if let Some(scalar) = self.whole(value.ty, access) {
            let action: Action = match access.is_volatile {
                true => Action::VolatileStore { scalar, address, value: value.parts[0], is_tentative: false },
                false => {
                    Action::Store(self.b.add(scalar.store(), self.payload(scalar, access), &[address, value.parts[0]]))
                }
            };
            self.effect(action);
            return Ok(());
        }
        let (address, value): (NodeId, Val) = (self.b.hold_address(address), self.held(value));
        if self.has_members(value.ty) {
            for (member, value) in self.unit.types.members(value.ty).into_iter().zip(self.members(&value)) {
                let place: NodeId = self.b.offset(address, member.offset as i64);
                self.store(&value, place, access.after(member.offset))?;
            }
            return Ok(());
        }
        let (bits, whole): (u32, Int) = (self.stored_bits(value.ty)?, self.bits_of(&value)?);
        let whole: Int = self.b.held(&whole);
        for (offset, position, ty) in self.pieces(bits.div_ceil(8), access) {
            let piece: Val = Val { ty, parts: self.b.field(&whole, position, self.unit.types[ty].bits as u32).limbs };
            let place: NodeId = self.b.offset(address, offset.into());
            self.store(&piece, place, access.after(offset.into()))?;
        }
        Ok(())
    }

    /// Copies a known number of bytes, as much as possible at the full alignment.
    pub fn copy(&mut self, to: NodeId, from: NodeId, size: u32, mut align: u32) {
        let is_single: bool = size.is_multiple_of(align);
        let [to, from]: [NodeId; 2] =
            [to, from].map(|address| if is_single { address } else { self.b.hold_address(address) });
        let mut done: u32 = 0;
        while done < size {
            let length: u32 = (size - done) / align * align;
            if length > 0 {
                let [to, from]: [NodeId; 2] = [to, from].map(|address| self.b.offset(address, done.into()));
                self.effect(Action::Copy { to, from, size: length, align });
            }
            (done, align) = (done + length, align / 2);
        }
    }

    /// `memcpy`, `memmove` or `memset`, with LLVM's four arguments and the least alignment of those that are addresses.
    pub fn bulk(&mut self, name: &str, is_inline: bool, values: &[Val], align: u32) -> Outcome {
        require(values.len() == 4, "expected four arguments")?;
        let (to, length, intptr): (NodeId, Int, Type) =
            (self.pointer(&values[0])?, self.int(&values[2])?, self.b.layout.intptr());
        let source: NodeId = match name {
            "memset" => self.b.resized(&self.int(&values[1])?, word(&self.b.layout), false),
            _ => self.pointer(&values[1])?,
        };
        let (unit, align): (u32, u32) = (self.b.layout.pointer_size, align.min(8));
        let access: Access =
            Access { is_volatile: self.b.small(&self.int(&values[3])?) != Some(0), ..Access::plain(align) };
        let most: u32 = if access.is_volatile || is_inline { LONGEST_COPY } else { MOST_WORDS } * unit;
        match self.b.small(&length) {
            Some(0) => {}
            Some(size) if name == "memcpy" && !access.is_volatile && (is_inline || size / align <= LONGEST_COPY) => {
                self.copy(to, source, self.unit.object_size(size.into())?, align);
            }
            Some(size) if size <= most => self.in_words(name == "memset", [to, source], size, access)?,
            // These may be how `memset` and `memcpy` themselves are written.
            _ if is_inline && name == "memset" => self.fill(to, &values[1], &length, access)?,
            _ if is_inline => {
                let (byte, bytes): (Ty, NodeId) = (self.unit.types.integer(8), self.b.resized(&length, intptr, false));
                self.sweep([to, source], bytes, 1, |this, [to, from]| {
                    let parts: Parts = this.load(byte, from, access.after(1))?;
                    this.store(&Val { ty: byte, parts }, to, access.after(1))
                })?;
            }
            _ => {
                let length: Int = self.b.resize(&length, intptr.bits(), false);
                let source: Val =
                    if name == "memset" { self.integer(self.b.whole(source)) } else { Val::new(Ty::POINTER, source) };
                let arguments: [Val; 3] = [Val::new(Ty::POINTER, to), source, self.integer(length)];
                self.library(name, &arguments, Ty::POINTER)?;
            }
        }
        Ok(())
    }

    /// Fills a few words with a byte, or loads them all and then stores them.
    fn in_words(&mut self, is_fill: bool, operands: [NodeId; 2], size: u32, access: Access) -> Outcome {
        let [to, source]: [NodeId; 2] = operands.map(|operand| self.b.hold_address(operand));
        let (mut words, mut offset): (Vec<(u32, Val)>, u32) = (Vec::new(), 0);
        while offset < size {
            let bytes: u32 = 1 << (size - offset).min(self.b.layout.pointer_size).ilog2();
            let ty: Ty = self.unit.types.integer(8 * bytes);
            let parts: Parts = if is_fill {
                let byte: Int = self.b.resize(&self.b.whole(source), 8 * bytes, false);
                self.b.arithmetic_with(Family::Mul, &byte, (u64::MAX / 255) as i64).limbs
            } else {
                let place: NodeId = self.b.offset(source, offset.into());
                self.load(ty, place, access.after(offset.into()))?
            };
            words.push((offset, self.held(&Val { ty, parts })));
            offset += bytes;
        }
        words.into_iter().try_for_each(|(offset, value)| {
            let place: NodeId = self.b.offset(to, offset.into());
            self.store(&value, place, access.after(offset.into()))
        })
    }
}
