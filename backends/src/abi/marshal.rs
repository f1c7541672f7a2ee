//! Writes the statements that take values apart into their pieces, and put them together again.

use super::bits::{self, Part};
use super::convention::low_part;
use super::placement::{Piece, Place};
use crate::target::Target;
use selgen_ir::tree::*;
use std::ops::Range;

/// The most loads with which a block for the stack is passed as words. A longer one is left to a [copier](super::copiers).
const MOST_LOADS: u32 = 16;

/// The address of some memory, as a tree that is cheap to repeat, and what that address is a multiple of.
#[derive(Clone, Copy)]
pub struct Memory {
    pub address: NodeId,
    pub align: u32,
}

impl Memory {
    fn align_at(self, offset: u32) -> u32 {
        self.align.min(1 << offset.trailing_zeros().min(31))
    }
}

/// A value that is sent. It starts at `offset` in what travels, which is not 0 only for one of several results.
#[derive(Clone, Copy)]
pub struct Member {
    pub offset: u32,
    pub passed: Passed,
    pub node: NodeId,
}

/// Adds to one procedure.
pub struct Marshal<'a> {
    pub target: &'a Target,
    pub layout: &'a Layout,
    pub aggregates: &'a [Aggregate],
    pub slots: &'a mut Vec<Slot>,
    pub id: ProcId,
    pub code: &'a mut Procedure,
    /// What has been written, and is still to be put in a block.
    pub actions: Vec<Action>,
}

fn overlap(piece: &Piece, start: u32, size: u32) -> Range<u32> {
    piece.offset.max(start)..(piece.offset + piece.size).min(start + size)
}

impl Marshal<'_> {
    /// A leaf with the value that a tree has now.
    pub fn save(&mut self, tree: NodeId) -> NodeId {
        let temp: TempId = self.code.new_temp(self.code.type_of(tree));
        self.actions.push(Action::Assign(temp, tree));
        self.code.read(temp)
    }

    /// The tree's value as a leaf.
    pub fn share(&mut self, tree: NodeId) -> NodeId {
        if self.code.nodes[tree].operands().is_empty() { tree } else { self.save(tree) }
    }

    pub fn new_slot(&mut self, name: &str, size: u32, align: u32) -> Memory {
        self.slots.push(Slot { name: name.to_owned(), owner: self.id, size: size.max(1), align });
        Memory { address: self.code.leaf(Op::Slot, SlotId::new(self.slots.len() - 1).0), align }
    }

    pub fn offset(&mut self, address: NodeId, bytes: impl Into<i64>) -> NodeId {
        let bytes: i64 = bytes.into();
        if bytes == 0 {
            return address;
        }
        let constant: NodeId = self.code.leaf(Op::Const, bytes);
        self.code.apply(Op::AddP, &[address, constant])
    }

    pub fn load(&mut self, scalar: Scalar, address: NodeId, offset: u32) -> NodeId {
        let address: NodeId = self.offset(address, offset);
        self.code.apply(scalar.load(), &[address])
    }

    pub fn store(&mut self, scalar: Scalar, address: NodeId, offset: impl Into<i64>, value: NodeId) {
        let address: NodeId = self.offset(address, offset);
        let store: NodeId = self.code.apply(scalar.store(), &[address, value]);
        self.actions.push(Action::Store(store));
    }

    /// The memory that starts so many bytes on.
    pub fn within(&mut self, memory: Memory, offset: u32) -> Memory {
        Memory { address: self.offset(memory.address, offset), align: memory.align_at(offset) }
    }

    pub fn copy(&mut self, to: Memory, from: Memory, size: u32) {
        if size > 0 {
            let align: u32 = to.align_at(size).min(from.align);
            self.actions.push(Action::Copy { to: to.address, from: from.address, size, align });
        }
    }

    /// The widest aligned accesses that cover some bytes of memory. All are integers, unless one `whole` does it.
    fn accesses(&self, memory: Memory, bytes: Range<u32>, whole: Type) -> Vec<(u32, Type)> {
        let fits =
            |ty: Type, at: u32| self.target.size(ty) <= bytes.end - at && self.target.align(ty) <= memory.align_at(at);
        if !bytes.is_empty() && self.target.size(whole) == bytes.end - bytes.start && fits(whole, bytes.start) {
            return vec![(bytes.start, whole)];
        }
        let (mut found, mut at): (Vec<(u32, Type)>, u32) = (Vec::new(), bytes.start);
        while at < bytes.end {
            let ty: Type = Type::INTEGERS.into_iter().rfind(|&ty| fits(ty, at)).unwrap_or(Type::Int8);
            found.push((at, ty));
            at += self.target.size(ty);
        }
        found
    }

    /// Cuts a short block for the stack into words, and leaves any other piece as it is.
    fn cut(&self, piece: Piece, align: u32, pieces: &mut Vec<Piece>) {
        let (word, intptr): (u32, Type) = (self.layout.pointer_size, self.layout.intptr());
        let is_short: bool = piece.size <= MOST_LOADS * align.min(word);
        let (None, Place::Stack(start), true) =
            (piece.carrier, piece.place, is_short && self.target.description.convention.slot >= word)
        else {
            return pieces.push(piece);
        };
        let carrier: Option<Type> = Some(if self.target.has(intptr) { intptr } else { Type::Ptr });
        // Only a block that is shorter than a slot can start within a word, and it then ends with one.
        let mut at: u32 = start;
        while at < start + piece.size {
            let base: u32 = at - at % word;
            let (offset, size): (u32, u32) = (piece.offset + at - start, base + word - at);
            pieces.push(Piece { offset, size, carrier, place: Place::Stack(base) });
            at += size;
        }
    }

    /// Adds an argument for each piece of what the members make up.
    pub fn send(&mut self, members: &mut [Member], pieces: &[Piece], arguments: &mut Vec<Argument>) {
        if let [Member { passed, node, .. }] = *members
            && let Some(placed) = self.unchanged(&[passed], pieces)
        {
            return arguments.push(Argument::new(node, placed));
        }
        let mut all: Vec<Piece> = Vec::new();
        for member in members.iter_mut() {
            if pieces.len() > 1 || member.passed.passing != Passing::Value {
                member.node = self.share(member.node);
            }
        }
        let align: u32 = match members[0].passed.passing {
            Passing::Aggregate(id) => self.aggregates[id.index()].align,
            _ => 1,
        };
        pieces.iter().for_each(|&piece| self.cut(piece, align, &mut all));
        for piece in all {
            arguments.push(match (piece.carrier, piece.place) {
                (None, Place::Stack(offset)) => {
                    let from: Memory = self.within(Memory { address: members[0].node, align }, piece.offset);
                    let align: u32 = self.on_stack(from.address, offset).align.min(from.align);
                    Argument {
                        value: from.address,
                        scalar: Scalar::Ptr,
                        passing: Passing::Memory { offset, size: piece.size, align },
                    }
                }
                (carrier, _) => {
                    let carrier: Type = carrier.unwrap_or(Type::Ptr);
                    let parts: Vec<Part<NodeId>> = self.parts(members, &piece, carrier);
                    let value: NodeId = bits::gather(self.code, self.layout, &parts, piece.offset, piece.size, carrier);
                    Argument::new(value, piece.passed())
                }
            });
        }
    }

    /// How a lone scalar is placed, if its own tree is its only piece. A `byte` stays one, since every spec can load that.
    pub fn unchanged(&self, members: &[Passed], pieces: &[Piece]) -> Option<Passed> {
        let (&[Passed { scalar, passing: Passing::Value }], [piece]) = (members, pieces) else { return None };
        match (scalar, piece.place) {
            _ if piece.carrier != Some(scalar.ty()) => None,
            (Scalar::Byte, Place::Stack(offset)) => {
                Some(Passed { scalar, passing: Passing::Stack(low_part(self.target, offset, 4, 1)) })
            }
            (Scalar::Byte, Place::Register(_)) => Some(Passed { scalar, ..piece.passed() }),
            _ => Some(piece.passed()),
        }
    }

    /// The memory at an address that is `offset` bytes above the stack pointer at a call.
    pub fn on_stack(&self, address: NodeId, offset: u32) -> Memory {
        Memory {
            address,
            align: Memory { address, align: self.target.description.convention.stack_align }.align_at(offset),
        }
    }

    /// What the members have of a piece.
    fn parts(&mut self, members: &[Member], piece: &Piece, carrier: Type) -> Vec<Part<NodeId>> {
        let mut parts: Vec<Part<NodeId>> = Vec::new();
        for &Member { offset, passed, node } in members {
            let Passing::Aggregate(id) = passed.passing else {
                parts.push(Part { offset, size: self.layout.size(passed.scalar), node });
                continue;
            };
            let Aggregate { size, align, .. } = self.aggregates[id.index()];
            let bytes: Range<u32> = overlap(piece, offset, size);
            if !bytes.is_empty() {
                for (at, ty) in
                    self.accesses(Memory { address: node, align }, bytes.start - offset..bytes.end - offset, carrier)
                {
                    parts.push(Part {
                        offset: offset + at,
                        size: self.target.size(ty),
                        node: self.load(Scalar::of(ty), node, at),
                    });
                }
            }
        }
        parts
    }

    /// Adds a parameter for each piece, and sets the temporaries of the members, which start at these offsets in what the
    /// pieces make up. If `is_extended`, the sender has extended a narrow integer.
    pub fn receive(&mut self, members: &[(u32, Param)], pieces: &[Piece], is_extended: bool, params: &mut Vec<Param>) {
        if let [(_, param)] = *members
            && let Some(placed) = self.unchanged(&[param.passed()], pieces)
        {
            let is_loaded_alone: bool = placed.scalar == Scalar::Byte && matches!(placed.passing, Passing::Stack(_));
            if is_extended || is_loaded_alone || param.scalar.stored() == param.scalar.ty() {
                return params.push(Param::new(param.temp, placed));
            }
        }
        let (mut parts, mut block): (Vec<Part<NodeId>>, Option<(Piece, Memory)>) = (Vec::new(), None);
        for &piece in pieces {
            let temp: TempId = self.code.new_temp(piece.carrier.unwrap_or(Type::Ptr));
            let (node, mut passing): (NodeId, Passing) = (self.code.read(temp), piece.passed().passing);
            if let (None, Place::Stack(offset)) = (piece.carrier, piece.place) {
                let memory: Memory = self.on_stack(node, offset);
                passing = Passing::Memory { offset, size: piece.size, align: memory.align };
                block = Some((piece, memory));
            } else {
                parts.push(Part { offset: piece.offset, size: piece.size, node });
            }
            params.push(Param { temp, scalar: Scalar::of(self.code.temps[temp]), passing });
        }
        for &(offset, Param { temp, scalar, passing }) in members {
            let value: NodeId = match (passing, block) {
                (Passing::Aggregate(id), Some((_, memory)))
                    if parts.is_empty() && memory.align >= self.aggregates[id.index()].align =>
                {
                    memory.address
                }
                (Passing::Aggregate(id), _) => self.assemble(id, offset, &parts, block, members.len() == 1),
                _ => bits::scalar(self.code, self.layout, &parts, offset, scalar),
            };
            self.actions.push(Action::Assign(temp, value));
        }
    }

    /// Puts an aggregate that starts at `offset` in a new slot, and gives its address. If it `is_alone`, the slot also has
    /// room for the padding of its last word.
    fn assemble(
        &mut self,
        id: AggregateId,
        offset: u32,
        parts: &[Part<NodeId>],
        block: Option<(Piece, Memory)>,
        is_alone: bool,
    ) -> NodeId {
        let Aggregate { ref name, mut size, mut align, .. } = self.aggregates[id.index()];
        for part in parts.iter().filter(|_| is_alone) {
            size = size.max(part.offset + part.size);
            align = align.max(self.target.align(self.code.type_of(part.node)));
        }
        let slot: Memory = self.new_slot(name, size, align);
        for part in parts {
            let bytes: Range<u32> =
                part.offset.max(offset) - offset..(part.offset + part.size).clamp(offset, offset + size) - offset;
            for (at, ty) in self.accesses(slot, bytes, self.code.type_of(part.node)) {
                let value: NodeId =
                    bits::gather(self.code, self.layout, &[*part], offset + at, self.target.size(ty), ty);
                self.store(Scalar::of(ty), slot.address, at, value);
            }
        }
        if let Some((piece, from)) = block {
            let to: Memory = self.within(slot, piece.offset);
            self.copy(to, from, piece.size);
        }
        slot.address
    }
}
