//! The callee's side of a variadic call: saving the registers, and `va_start`, `va_arg` and `va_copy` for each shape of list.
//!
//! `va_arg` asks [`place_unnamed`] how its type travels, in registers and on the stack, and so always agrees with a caller.

use super::convention::low_part;
use super::marshal::{Marshal, Memory};
use super::placement::{Piece, Place, Placement, place_unnamed, word_registers};
use crate::target::Target;
use crate::target::schemes::{Extent, Schemes, VaList};
use selgen_allocator::{Register, RegisterSet};
use selgen_ir::tree::*;

/// The bytes that a float's register takes in an area of saved ones.
const FLOAT_SLOT: u32 = 16;

pub fn is_intrinsic(call: &Call) -> bool {
    matches!(call.callee, Callee::Intrinsic(Intrinsic::VaStart | Intrinsic::VaArg | Intrinsic::VaCopy))
}

pub fn starts_list(code: &Procedure) -> bool {
    super::entry_points::callees(code).any(|callee| callee == Callee::Intrinsic(Intrinsic::VaStart))
}

fn schemes(target: &Target) -> &Schemes {
    &target.description.convention.schemes
}

fn shape(target: &Target) -> VaList {
    schemes(target).va_list.unwrap_or(VaList::Pointer)
}

/// The size and the alignment of a `va_list`.
pub fn list_size(target: &Target) -> (u32, u32) {
    let (word, align): (u32, u32) = (target.size(Type::Ptr), target.align(Type::Ptr));
    match shape(target) {
        VaList::Pointer => (word, align),
        VaList::OffsetsFromStart => (2 * word + 8, align.max(target.align(Type::Int))),
        VaList::OffsetsFromEnd => ((3 * word).next_multiple_of(4) + 8, align.max(target.align(Type::Int))),
    }
}

/// The registers that an unnamed argument's words may be in.
fn unnamed_words(target: &Target) -> Vec<(Register, Type)> {
    let has_registers: bool = schemes(target).va_list.is_some() && schemes(target).variadic_on_stack == Extent::None;
    word_registers(target).filter(|_| has_registers).collect()
}

/// The bytes right below the arguments on the stack that a placed procedure takes for the registers that it saves there.
pub fn save_area_size(code: &Procedure, target: &Target) -> u32 {
    let has_list = || code.params.iter().any(|param| matches!(param.passing, Passing::Memory { size: 0, .. }));
    if !code.variadic || shape(target) != VaList::Pointer || !has_list() {
        return 0;
    }
    let bytes: u32 = unnamed_words(target).len() as u32 * target.size(Type::Ptr);
    bytes.saturating_sub(schemes(target).reserved_area).next_multiple_of(target.description.convention.stack_align)
}

/// One kind of register in a list with offsets: those for words, or those for floats.
struct Bank {
    registers: Vec<(Register, Type)>,
    /// The bytes that each takes.
    step: u32,
    /// Where the first is saved in the area.
    start: u32,
    /// The offset that stands for the first.
    first: i32,
    /// Where the list has its offset, and the pointer that this counts from.
    offset_field: u32,
    base_field: u32,
}

impl Bank {
    fn bytes(&self) -> u32 {
        self.step * self.registers.len() as u32
    }

    /// The offset that says that none is left.
    fn limit(&self) -> i32 {
        self.first + self.bytes() as i32
    }
}

/// The banks of a list with offsets, and where it has the pointer to the stack.
fn banks(target: &Target) -> ([Bank; 2], u32) {
    let word: u32 = target.size(Type::Ptr);
    let reals = target.description.convention.arguments[Type::Real.index()].iter().filter(|_| target.has(Type::Real));
    let (words, floats): (Vec<_>, Vec<_>) =
        (unnamed_words(target), reals.map(|&register| (register, Type::Real)).collect());
    let start: u32 = (word * words.len() as u32).next_multiple_of(target.align(Type::Real));
    let mut banks: [Bank; 2] = [
        Bank { registers: words, step: word, start: 0, first: 0, offset_field: 0, base_field: 8 + word },
        Bank { registers: floats, step: FLOAT_SLOT, start, first: start as i32, offset_field: 4, base_field: 8 + word },
    ];
    if shape(target) == VaList::OffsetsFromStart {
        return (banks, 8);
    }
    for (index, bank) in (0..).zip(&mut banks) {
        bank.first = -(bank.bytes() as i32);
        (bank.base_field, bank.offset_field) = ((1 + index) * word, (3 * word).next_multiple_of(4) + 4 * index);
    }
    (banks, 0)
}

/// Where a procedure's unnamed arguments start.
#[derive(Clone, Copy)]
pub struct Unnamed {
    /// The address of the first that is on the stack, or that has been saved right below those.
    stack: NodeId,
    /// For a list with offsets, the area of saved registers, and how many of each bank the named arguments have taken.
    area: Option<(Memory, [u32; 2])>,
}

/// Adds parameters for the registers that the named ones have left and for the rest of the stack, and saves the former.
pub fn save_registers(out: &mut Marshal<'_>, named: &Placement) -> Unnamed {
    let target: &Target = out.target;
    let add_param = |out: &mut Marshal<'_>, ty: Type, passing: Passing| {
        let temp: TempId = out.code.new_temp(ty);
        out.code.params.push(Param { temp, scalar: Scalar::of(ty), passing });
        out.code.read(temp)
    };
    let save = |out: &mut Marshal<'_>, (register, ty): (Register, Type), base: NodeId, offset: i64| {
        let value: NodeId = add_param(out, ty, Passing::Register(register.0));
        out.store(Scalar::of(ty), base, offset, value);
    };
    let used = |registers: &[(Register, Type)]| {
        registers.iter().rposition(|&(at, _)| named.taken.contains(at)).map_or(0, |last| last + 1)
    };
    let stack: NodeId = add_param(out, Type::Ptr, Passing::Memory { offset: named.stack, size: 0, align: 1 });
    if shape(target) == VaList::Pointer {
        let (words, mut offset): (Vec<(Register, Type)>, i64) = (unnamed_words(target), 0);
        for &register in words[used(&words)..].iter().rev() {
            offset -= i64::from(target.size(Type::Ptr));
            save(out, register, stack, offset);
        }
        return Unnamed { stack: out.offset(stack, offset), area: None };
    }
    let (banks, _): ([Bank; 2], u32) = banks(target);
    let area: Memory = out.new_slot("registers", banks[1].start + banks[1].bytes(), out.layout.largest_align());
    for bank in &banks {
        for (index, &register) in (0..).zip(&bank.registers).skip(used(&bank.registers)) {
            let offset: u32 = low_part(target, bank.start + index * bank.step, bank.step, target.size(register.1));
            save(out, register, area.address, offset.into());
        }
    }
    Unnamed { stack, area: Some((area, banks.map(|bank| used(&bank.registers) as u32))) }
}

/// Replaces a parameter that is a list of the shape [`VaList::Pointer`] by the address of a copy.
pub fn receive_pointer(out: &mut Marshal<'_>, param: TempId) {
    let (size, align): (u32, u32) = list_size(out.target);
    let (slot, value): (Memory, NodeId) = (out.new_slot("list", size, align), out.code.read(param));
    out.store(Scalar::Ptr, slot.address, 0, value);
    out.actions.push(Action::Assign(param, slot.address));
}

/// Replaces the three intrinsics. The procedure is left with nodes that are shared, and with all that it had.
pub fn expand(out: &mut Marshal<'_>, unnamed: Option<Unnamed>) {
    let mut order: Vec<BlockId> = Vec::new();
    for id in (0..out.code.blocks.len()).map(BlockId::new) {
        let block: Block = std::mem::take(&mut out.code.blocks[id]);
        order.push(id);
        let mut expander: Expander<'_, '_> = Expander { out, order: &mut order, line: 0 };
        for Stmt { action, line } in block.stmts {
            expander.line = line;
            match action {
                Action::Call(call) if is_intrinsic(&call) => expander.intrinsic(&call, unnamed),
                action => expander.out.actions.push(action),
            }
            expander.flush();
        }
        expander.line = block.line;
        expander.end(block.exit);
    }
    out.code.reorder(&order);
}

struct Expander<'e, 'a> {
    out: &'e mut Marshal<'a>,
    /// The blocks in the order in which they were started. The last is the current one.
    order: &'e mut Vec<BlockId>,
    line: u32,
}

impl Expander<'_, '_> {
    fn flush(&mut self) -> &mut Block {
        let (block, line): (&mut Block, u32) = (&mut self.out.code.blocks[self.order[self.order.len() - 1]], self.line);
        block.stmts.extend(self.out.actions.drain(..).map(|action| Stmt { action, line }));
        block
    }

    fn end(&mut self, exit: Exit) {
        let line: u32 = self.line;
        let block: &mut Block = self.flush();
        (block.exit, block.line) = (exit, line);
    }

    fn with_constant(&mut self, family: Family, tree: NodeId, value: impl Into<i64>) -> NodeId {
        let ty: Type = self.out.code.type_of(tree);
        let constant: NodeId = self.out.code.constant(ty, value.into());
        self.out.code.apply(family.of(ty), &[tree, constant])
    }

    fn intrinsic(&mut self, call: &Call, unnamed: Option<Unnamed>) {
        let list: NodeId = self.out.share(call.arguments[0].value);
        match (&call.arguments[..], &call.results[..], unnamed) {
            ([_, from], ..) => {
                let (size, align): (u32, u32) = list_size(self.out.target);
                self.out.copy(Memory { address: list, align }, Memory { address: from.value, align }, size);
            }
            (_, &[result], _) => self.next(list, result),
            (.., Some(unnamed)) => self.start(list, unnamed),
            (.., None) => unreachable!("a procedure with `va_start` has saved its registers"),
        }
    }

    fn start(&mut self, list: NodeId, Unnamed { stack, area }: Unnamed) {
        let Some((area, used)) = area else { return self.out.store(Scalar::Ptr, list, 0, stack) };
        let (banks, stack_field): ([Bank; 2], u32) = banks(self.out.target);
        self.out.store(Scalar::Ptr, list, stack_field, stack);
        for (bank, used) in banks.iter().zip(used) {
            let offset: NodeId = self.out.code.leaf(Op::Const, bank.first + (used * bank.step) as i32);
            self.out.store(Scalar::Int, list, bank.offset_field, offset);
            let base: NodeId = self.out.offset(area.address, bank.start as i32 - bank.first);
            self.out.store(Scalar::Ptr, list, bank.base_field, base);
        }
    }

    /// `va_arg`
    fn next(&mut self, list: NodeId, result: Param) {
        let (target, aggregates): (&Target, &[Aggregate]) = (self.out.target, self.out.aggregates);
        let (size, align): (u32, u32) = match result.passing {
            Passing::Aggregate(id) => (aggregates[id.index()].size, aggregates[id.index()].align),
            _ => (self.out.layout.size(result.scalar), self.out.layout.align(result.scalar)),
        };
        let copy: Option<Memory> =
            (result.passing != Passing::Value).then(|| self.out.new_slot("argument", size, align));
        let wanted: Wanted = Wanted { result, size, align, copy };
        let [early, late]: [Placement; 2] = [RegisterSet::EMPTY, target.volatile]
            .map(|taken| place_unnamed(target, aggregates, result.passed(), taken));
        let is_in_registers: bool = early.pieces.iter().any(|piece| matches!(piece.place, Place::Register(_)));
        if shape(target) == VaList::Pointer {
            self.next_on_stack(list, 0, &late, wanted);
        } else if is_in_registers {
            let [on_stack, after]: [BlockId; 2] = [(); 2].map(|()| self.out.code.new_block());
            self.next_in_registers(list, &early, wanted, on_stack);
            self.end(Exit::Jump(after));
            self.order.push(on_stack);
            if schemes(target).wide.is_some_and(|wide| !wide.is_backfilled) {
                self.use_up(list, early.taken);
            }
            self.next_on_stack(list, banks(target).1, &late, wanted);
            self.end(Exit::Jump(after));
            self.order.push(after);
        } else {
            // What needs more registers than there are may still pass over them.
            self.use_up(list, early.taken);
            self.next_on_stack(list, banks(target).1, &late, wanted);
        }
        if let Some(copy) = copy {
            self.out.actions.push(Action::Assign(result.temp, copy.address));
        }
    }

    /// Leaves no register in each bank that has one of these.
    fn use_up(&mut self, list: NodeId, registers: RegisterSet) {
        let (banks, _): ([Bank; 2], u32) = banks(self.out.target);
        for bank in banks.iter().filter(|bank| bank.registers.iter().any(|&(at, _)| registers.contains(at))) {
            let limit: NodeId = self.out.code.leaf(Op::Const, bank.limit());
            self.out.store(Scalar::Int, list, bank.offset_field, limit);
        }
    }

    /// Takes the argument at the pointer in this field of the list.
    fn next_on_stack(&mut self, list: NodeId, field: u32, late: &Placement, wanted: Wanted) {
        let Some(&Piece { size, carrier, place: Place::Stack(offset), .. }) = late.pieces.first() else { return };
        let (target, slot): (&Target, u32) = (self.out.target, self.out.target.description.convention.slot);
        let mut pointer: NodeId = self.out.load(Scalar::Ptr, list, field);
        if late.stack_align > slot {
            // The padding is added as an offset, so that the pointer is seen to stay in its object.
            pointer = self.out.save(pointer);
            let bits: NodeId = self.out.code.apply(Op::PToI, &[pointer]);
            let negated: NodeId = self.out.code.apply(Op::Neg, &[bits]);
            let padding: NodeId = self.with_constant(Family::And, negated, late.stack_align - 1);
            pointer = self.out.code.apply(Op::AddP, &[pointer, padding]);
        }
        pointer = self.out.save(pointer);
        let next: NodeId = self.out.offset(pointer, late.stack);
        self.out.store(Scalar::Ptr, list, field, next);
        let align: u32 = late.stack_align.max(slot.min(target.description.convention.stack_align));
        let start: u32 = carrier.map_or(offset, |carrier| low_part(target, offset, target.size(carrier), size));
        let from: Memory = self.out.within(Memory { address: pointer, align }, start);
        self.deliver(from, late.arguments[0].is_indirect, wanted);
    }

    /// Takes the argument from the saved registers, or goes to `on_stack` if too few are left.
    fn next_in_registers(&mut self, list: NodeId, early: &Placement, wanted: Wanted, on_stack: BlockId) {
        let target: &Target = self.out.target;
        let (banks, _): ([Bank; 2], u32) = banks(target);
        let is_indirect: bool = early.arguments[0].is_indirect;
        let index_in =
            |bank: &Bank, piece: &Piece| bank.registers.iter().position(|&(at, _)| Place::Register(at) == piece.place);
        // Each bank that it needs, with the offset of its first register there and the number of those.
        let mut needed: Vec<(&Bank, NodeId, u32)> = Vec::new();
        for (bank, holds_words) in banks.iter().zip([true, false]) {
            let count: u32 = early.pieces.iter().filter(|piece| index_in(bank, piece).is_some()).count() as u32;
            if count == 0 {
                continue;
            }
            let mut offset: NodeId = self.out.load(Scalar::Int, list, bank.offset_field);
            if holds_words && self.starts_at_even(bank, wanted.result.passed()) {
                offset = self.with_constant(Family::Add, offset, 2 * bank.step as i32 - 1 - bank.first);
                offset = self.with_constant(Family::And, offset, -2 * bank.step as i32);
                offset = self.with_constant(Family::Add, offset, bank.first);
            }
            offset = self.out.save(offset);
            let cond: NodeId = self.with_constant(Family::Le, offset, bank.limit() - (count * bank.step) as i32);
            let enough: BlockId = self.out.code.new_block();
            self.end(Exit::Branch { cond, yes: enough, no: on_stack });
            self.order.push(enough);
            needed.push((bank, offset, count));
        }
        let is_whole: bool = is_indirect || (wanted.copy.is_none() && early.pieces.len() == 1);
        let gathered: Option<Memory> = (!is_whole)
            .then(|| wanted.copy.unwrap_or_else(|| self.out.new_slot("argument", wanted.size, wanted.align)));
        for &(bank, offset, count) in &needed {
            let base: NodeId = self.out.load(Scalar::Ptr, list, bank.base_field);
            let first: NodeId = self.out.code.apply(Op::AddP, &[base, offset]);
            let saved: Memory =
                Memory { address: self.out.save(first), align: bank.step.min(self.out.layout.largest_align()) };
            let next: NodeId = self.with_constant(Family::Add, offset, count * bank.step);
            self.out.store(Scalar::Int, list, bank.offset_field, next);
            for (piece, index) in early.pieces.iter().filter_map(|piece| Some((piece, index_in(bank, piece)? as u32))) {
                let from: Memory = self.out.within(saved, low_part(target, index * bank.step, bank.step, piece.size));
                match gathered {
                    Some(slot) => {
                        let to: Memory = self.out.within(slot, piece.offset);
                        self.out.copy(to, from, piece.size.min(wanted.size - piece.offset));
                    }
                    None => self.deliver(from, is_indirect, wanted),
                }
            }
        }
        if let (Some(slot), None) = (gathered, wanted.copy) {
            self.deliver(slot, false, wanted);
        }
    }

    /// Whether a caller passes over the second register of the bank for such an argument, once the first is taken.
    fn starts_at_even(&self, bank: &Bank, passed: Passed) -> bool {
        let [(first, _), (second, _), ..] = bank.registers[..] else { return false };
        let taken: RegisterSet = self.out.target.machine.overlaps(first);
        let placement: Placement = place_unnamed(self.out.target, self.out.aggregates, passed, taken);
        placement.pieces.iter().all(|piece| piece.place != Place::Register(second))
    }

    /// Takes the argument from memory that has its bytes, or else their address.
    fn deliver(&mut self, mut from: Memory, is_indirect: bool, Wanted { result, size, align, copy }: Wanted) {
        if is_indirect {
            from = Memory { address: self.out.load(Scalar::Ptr, from.address, 0), align };
        }
        match copy {
            Some(copy) => self.out.copy(copy, from, size),
            None => {
                let value: NodeId = self.out.load(result.scalar, from.address, 0);
                self.out.actions.push(Action::Assign(result.temp, value));
            }
        }
    }
}

/// What a `va_arg` asks for.
#[derive(Clone, Copy)]
struct Wanted {
    result: Param,
    size: u32,
    align: u32,
    /// For an aggregate, the slot that it goes to.
    copy: Option<Memory>,
}
