//! Chooses values for a tree's temporaries and memory, and computes what the tree gives for them.
//!
//! One walk does both. A node may be handed a wish, which it passes to an operand that is still free: an address
//! wishes to be a cell of the arena, so its base becomes whatever makes it so for any index and displacement, and one
//! side of a comparison wishes to be near the other. What has been chosen stays, so a second walk only evaluates. Each
//! operator is computed by the interpreter's own [`evaluate`].

use super::grow::GLOBALS;
use super::image::{Base, CELL, CELLS, Datum, Image, Location};
use super::tree::Tree;
use super::{edge_values, hard_cases};
use crate::target::Target;
use selgen_ir::tree::{evaluate, float};
use selgen_ir::{Family, Layout, Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Random;

/// How far the IR lets an address leave its object.
const FARTHEST: i64 = 0x5fff_0000;
/// How far a symbol is moved from the arena to make up for a displacement.
const FARTHEST_SYMBOL: i64 = 1 << 29;
/// The bits of an offset that is added to an address which must be valid. That is enough to need more than an `int`.
const OFFSET_BITS: u32 = 34;

/// The addresses that are in a probe's text, and so are the same in all its trials.
#[derive(Clone, Default)]
pub struct FixedAddresses {
    pub globals: [Option<Datum>; GLOBALS],
    pub stack: Option<Datum>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Overlap {
    /// It is not led there.
    Unsought,
    /// It may name just the same bytes.
    Whole,
    Any,
}

pub struct Chooser<'a> {
    pub target: &'a Target,
    pub image: &'a Image,
    pub random: &'a mut Random,
    fixed: &'a mut FixedAddresses,
    /// Counts the trials of a rule, so that they go through the edge values and the outcomes of comparisons in turn.
    pub turn: usize,
    pub temps: Vec<Option<Datum>>,
    pub frame: Option<Datum>,
    /// The memory that is read: each address, what is there, and its value.
    pub cells: Vec<(Datum, Scalar, Datum)>,
    /// How an address may lie to the memory that has been read before it.
    pub overlap: Overlap,
    /// How many addresses and how many values have been chosen.
    places: u32,
    draws: usize,
}

impl<'a> Chooser<'a> {
    /// For one trial of a tree with so many temporaries.
    pub fn new(
        target: &'a Target,
        image: &'a Image,
        random: &'a mut Random,
        fixed: &'a mut FixedAddresses,
        turn: usize,
        temps: usize,
    ) -> Chooser<'a> {
        let temps: Vec<Option<Datum>> = vec![None; temps];
        let (cells, overlap): (Vec<(Datum, Scalar, Datum)>, Overlap) = (Vec::new(), Overlap::Unsought);
        Chooser { target, image, random, fixed, turn, temps, frame: None, cells, overlap, places: 0, draws: 0 }
    }

    /// The first value that a trial chooses goes through the edges in order.
    fn draw(&mut self, ty: Type) -> Datum {
        self.draws += 1;
        let turn: usize = if self.draws == 1 { self.turn } else { self.random.bits() as usize };
        let bits: i64 = match turn % 4 {
            3 if ty.is_float() => edge_values::ordinary_float(ty, self.random),
            3 => self.random.bits() as i64,
            _ => edge_values::edge(ty, turn - turn / 4),
        };
        // A quiet NaN stays one whatever its lowest bits are.
        let payload: i64 = if is_nan(ty, bits) { self.random.below(1 << 20) as i64 } else { 0 };
        self.fitted(Datum::number(bits | payload), ty)
    }

    /// A value as this type holds it. An integer that has room for an address can be one.
    fn fitted(&self, value: Datum, ty: Type) -> Datum {
        match ty {
            Type::Ptr => self.image.wrapped(value),
            _ if ty.is_float() => Datum::number(ty.unsigned(value.offset) as i64),
            _ if value.base != Base::Zero && self.target.size(ty) >= self.image.word => self.image.wrapped(value),
            _ => Datum::number(ty.signed(value.offset)),
        }
    }

    fn chosen(&mut self, wish: Option<Datum>, ty: Type) -> Datum {
        let value: Datum = wish.unwrap_or_else(|| self.draw(ty));
        self.fitted(value, ty)
    }

    /// The value of a tree, or `None` if that is undefined or out of the harness's reach.
    pub fn value(&mut self, tree: &Tree, wish: Option<Datum>) -> Option<Datum> {
        let (number, image): (usize, &Image) = (tree.payload as usize, self.image);
        let op: Op = match tree.op {
            Operator::Ir(op) => op,
            Operator::Driver(DriverOp::Fp) => {
                self.target.description.convention.frame_pointer?;
                self.frame = self.frame.or_else(|| Some(self.chosen(wish, Type::Ptr)));
                return self.frame;
            }
            Operator::Driver(DriverOp::Sp) => {
                let wished: Datum = wish.filter(|wish| wish.base == Base::Window).unwrap_or(image.stack);
                let aligned: Datum = wished.plus(-wished.offset.rem_euclid(image.stack_grain));
                return Some(*self.fixed.stack.get_or_insert(aligned))
                    .filter(|at| at.offset.saturating_abs() < FARTHEST);
            }
            Operator::Driver(DriverOp::FToBits | DriverOp::BitsToF) if image.word == 8 => {
                let wish: Datum = self.chosen(wish, Type::Real);
                let bits: i64 = self.number(&tree.kids[0], Some(wish))?;
                return self.is_castable(&tree.kids[0], Type::Real, bits).then_some(Datum::number(bits));
            }
            // A linker may drop the offset of an alias from its entry in the global offset table.
            Operator::Driver(DriverOp::Got) => {
                let base: Base =
                    if wish.is_some_and(|wish| wish.base == Base::Callee) { Base::Callee } else { Base::Image };
                return Some(*self.fixed.globals[number].get_or_insert(Datum::at(base, 0)));
            }
            Operator::Driver(op @ (DriverOp::PostInc | DriverOp::PreInc)) => {
                let first: i64 = if op == DriverOp::PreInc { tree.kids[1].payload } else { 0 };
                let old: Datum = self.value(&tree.kids[0], wish.map(|wish| image.wrapped(wish.plus(-first))))?;
                return Some(image.wrapped(old.plus(first)));
            }
            Operator::Driver(DriverOp::ReadOnly | DriverOp::Relative) => Op::Global,
            Operator::Driver(_) => return None,
        };
        match op.family() {
            _ if op.is_constant() => Some(Datum::number(tree.payload)),
            Family::Temp => {
                self.temps[number] = self.temps[number].or_else(|| Some(self.chosen(wish, op.result())));
                self.temps[number]
            }
            Family::Global => {
                let is_near =
                    |wish: &Datum| wish.offset.saturating_abs() < FARTHEST_SYMBOL.min(image.mask as u32 as i64 / 8);
                let wish: Option<Datum> =
                    wish.filter(|wish| matches!(wish.base, Base::Image | Base::Callee)).filter(is_near);
                let usual: Datum = Datum::at(Base::Image, image.arena + 8 * number as u32);
                Some(*self.fixed.globals[number].get_or_insert(wish.unwrap_or(usual)))
            }
            Family::AddP | Family::Index => self.sum(tree, op, wish),
            Family::PToI | Family::IToP => self.cast(&tree.kids[0], op, wish),
            _ if op.is_load() => self.load(&tree.kids[0], Scalar::accessed_by(op)?, wish),
            _ if op.result() == Type::Cond => self.condition(tree, op),
            Family::Select => {
                let values: Vec<Datum> = tree.kids.iter().map(|kid| self.value(kid, None)).collect::<Option<_>>()?;
                Some(values[if evaluate(op, 0, [values[0].offset, 1, 0]) == Ok(1) { 1 } else { 2 }])
            }
            _ if op.result() == Type::Void || tree.kids.is_empty() => None,
            // An address may be computed as an integer.
            Family::Add if wish.is_some_and(|wish| wish.base != Base::Zero) => {
                let by: i64 = self.offset(&tree.kids[1], op.ty(), 1, true)?;
                let from: Datum = self.value(&tree.kids[0], wish.map(|wish| wish.plus(by.wrapping_neg())))?;
                self.integer_sum(from, by, op.ty())
            }
            _ => self.arithmetic(tree, op, wish),
        }
    }

    /// An integer that may be an address, plus a number. Past the bits of a pointer, its carry would not be known.
    fn integer_sum(&self, from: Datum, by: i64, ty: Type) -> Option<Datum> {
        (from.base == Base::Zero || self.target.size(ty) == self.image.word).then(|| self.fitted(from.plus(by), ty))
    }

    /// The value of an operand, if it is the same wherever the program lies in memory.
    pub fn number(&mut self, tree: &Tree, wish: Option<Datum>) -> Option<i64> {
        self.exact(tree, wish).filter(|value| value.base == Base::Zero).map(|value| value.offset)
    }

    /// A pointer as an integer, or the other way round.
    fn cast(&mut self, operand: &Tree, op: Op, wish: Option<Datum>) -> Option<Datum> {
        let value: Datum = self.value(operand, wish)?;
        if value.base != Base::Zero {
            return Some(value).filter(|_| self.target.size(op.result()) >= self.image.word);
        }
        Some(self.fitted(Datum::number(evaluate(op, 0, [value.offset, 0, 0]).ok()?), op.result()))
    }

    /// Whether the bits of a float are certain to be the same on the other side of a bit cast of `operand`.
    fn is_castable(&self, operand: &Tree, ty: Type, bits: i64) -> bool {
        let is_quiet: bool = bits >> (edge_values::precision(ty) - 2) & 1 == 1;
        let is_kept: bool = operand.only_moves() && !self.image.has_extended_floats;
        !is_nan(ty, bits) || (is_quiet && (is_kept || !operand.ty().is_float()))
    }

    fn arithmetic(&mut self, tree: &Tree, op: Op, wish: Option<Datum>) -> Option<Datum> {
        let mut operands: [i64; 3] = [0; 3];
        for (index, kid) in tree.kids.iter().enumerate() {
            let noise: i64 = self.random.bits() as i64;
            let wish: Option<i64> = match (op.family(), wish.map(|wish| wish.offset), tree.kids.get(1)) {
                (Family::And, Some(wish), Some(mask)) if index == 0 && mask.is_constant() => {
                    Some(wish | noise & !mask.payload)
                }
                (Family::And, Some(wish), _) if index == 1 => Some(wish | noise & !operands[0]),
                (Family::Sext | Family::Zext | Family::Bitcast, Some(wish), _) => Some(wish),
                (Family::Trunc, Some(wish), _) => Some(op.result().unsigned(wish) as i64 | noise << op.result().bits()),
                _ => hard_cases::operand(op, index, self.turn, self.random),
            };
            operands[index] = self.number(kid, wish.map(Datum::number))?;
        }
        let result: i64 = evaluate(op, tree.payload, operands).ok()?;
        if op.family() == Family::Bitcast {
            let ty: Type = if op.ty().is_float() { op.ty() } else { op.result() };
            return self.is_castable(&tree.kids[0], ty, result).then_some(Datum::number(result));
        }
        let lost: f64 = self.rounding(op, operands, result);
        let is_near_tie = |tie: f64| lost != tie && (lost - tie).abs() < 1.0 / 1024.0;
        let is_rounded_twice: bool =
            op.result() == Type::Real && (lost.is_nan() || is_near_tie(0.5) || is_near_tie(0.25));
        (!is_rounded_twice).then_some(Datum::number(result))
    }

    /// The value of an operand, if a register with more precision would hold the same.
    fn exact(&mut self, tree: &Tree, wish: Option<Datum>) -> Option<Datum> {
        let result: Datum = self.value(tree, wish)?;
        let Operator::Ir(op) = tree.op else { return Some(result) };
        if !self.image.rounds_late || !op.result().is_float() || !rounds(op.family()) {
            return Some(result);
        }
        let mut operands: [i64; 3] = [0; 3];
        for (operand, kid) in operands.iter_mut().zip(&tree.kids) {
            *operand = self.value(kid, None)?.offset;
        }
        (self.rounding(op, operands, result.offset) == 0.0).then_some(result)
    }

    /// What an operation lost to rounding, in units of the result's last place, or a NaN if that is unknown. It counts
    /// only where [`Image::rounds_late`] holds, since there a result is rounded twice, or not before it is stored.
    fn rounding(&self, op: Op, [a, b, _]: [i64; 3], result: i64) -> f64 {
        if !self.image.rounds_late || !op.result().is_float() || !rounds(op.family()) {
            return 0.0;
        }
        let (ty, r): (Type, f64) = (op.ty(), float(op.result(), result));
        let (x, y): (f64, f64) = (float(ty, a), if op.family() == Family::SubF { -float(ty, b) } else { float(ty, b) });
        let error: f64 = match op.family() {
            // Extended precision holds every integer, so its conversion is rounded once.
            Family::IToF if r as i128 != a.into() => return 0.5,
            Family::UToF if r as i128 != ty.unsigned(a).into() => return 0.5,
            Family::IToF | Family::UToF => 0.0,
            _ if !x.is_finite() || x == 0.0 => 0.0,
            Family::FToF => x - r,
            Family::SqrtF if x < 0.0 => 0.0,
            Family::SqrtF if x < 1e-290 => f64::NAN,
            Family::SqrtF => (-r).mul_add(r, x) / (2.0 * r),
            _ if !y.is_finite() || y == 0.0 => 0.0,
            Family::AddF | Family::SubF => (x - (r - (r - x))) + (y - (r - x)),
            _ if r.abs() < 1e-290 || x.abs() < 1e-290 => f64::NAN,
            Family::MulF => x.mul_add(y, -r),
            _ => (-r).mul_add(y, x) / y,
        };
        if error == 0.0 { 0.0 } else { error.abs() / (r.abs().next_up() - r.abs()) }
    }

    /// A comparison, or a test for overflow.
    fn condition(&mut self, tree: &Tree, op: Op) -> Option<Datum> {
        let (ty, turn): (Type, usize) = (op.operands()[0], self.turn);
        let first: usize = usize::from(rigidity(&tree.kids[1]) > rigidity(&tree.kids[0]));
        let lead: Option<Datum> = hard_cases::lead(op, turn, self.random).map(Datum::number);
        let mut values: [Datum; 2] = [self.exact(&tree.kids[first], lead)?; 2];
        let other: Datum = values[0];
        let near: Option<i64> = match turn % 8 {
            0..6 if hard_cases::tests_overflow(op) => {
                Some(hard_cases::at_overflow(op, 1 - first, other.offset, self.random))
            }
            3.. if other.base != Base::Zero => Some(other.offset + 256 * (turn % 2) as i64),
            _ => hard_cases::near(other.offset, ty, 8 * self.target.size(ty), turn, self.random),
        };
        let wish: Datum = near.map_or_else(|| self.draw(ty), |offset| Datum { offset, ..other });
        values[1 - first] = self.exact(&tree.kids[1 - first], Some(wish))?;
        let is_equality: bool = matches!(op.family(), Family::Eq | Family::Ne);
        let is_nil = |value: Datum| value == Datum::number(0);
        // Addresses are in the order of their offsets as long as they don't wrap.
        let is_ordered = |at: Datum| match at.base {
            Base::Window => (-256..=(self.image.arena - self.image.window).into()).contains(&at.offset),
            _ => (0..=self.image.end().into()).contains(&at.offset),
        };
        let offsets: [i64; 3] = match values {
            [a, b] if a.base == b.base && (a.base == Base::Zero || is_equality) => [a.offset, b.offset, 0],
            _ if ty != Type::Ptr && !is_equality => return None,
            [a, b] if a.base == b.base && is_ordered(a) && is_ordered(b) => [a.offset + 256, b.offset + 256, 0],
            [a, b] if is_nil(a) && self.image.holds(b, 1) => [0, 1, 0],
            [a, b] if is_nil(b) && self.image.holds(a, 1) => [1, 0, 0],
            _ => return None,
        };
        evaluate(op, 0, offsets).ok().map(Datum::number)
    }

    /// Chooses what is scaled and added to an address. If the sum must be valid, the base has to make up for it.
    fn offset(&mut self, index: &Tree, ty: Type, scale: i64, must_be_valid: bool) -> Option<i64> {
        if index.is_constant() {
            return Some(index.payload);
        }
        let unused: u32 = if must_be_valid { 64 - OFFSET_BITS } else { 0 };
        let wish: i64 = (self.draw(ty).offset << unused >> unused) / scale;
        self.number(index, Some(Datum::number(wish)))
    }

    fn sum(&mut self, tree: &Tree, op: Op, wish: Option<Datum>) -> Option<Datum> {
        let (base, index, scale): (&Tree, &Tree, i64) = (&tree.kids[0], &tree.kids[1], tree.payload.max(1));
        let by: i64 = match wish {
            // The symbol or the stack pointer is moved once, so the index must be the same in each trial.
            Some(_) if is_fixed(origin(base)) => {
                self.number(index, Some(Datum::number([-3, 5][self.places as usize % 2] * 8)))?
            }
            _ => self.offset(index, op.ty(), scale, wish.is_some_and(|wish| wish.base != Base::Zero))?,
        };
        let bytes: i64 = by.checked_mul(scale).filter(|&bytes| op.ty().signed(bytes) == bytes)?;
        let from: Datum = self.value(base, wish.map(|wish| self.image.wrapped(wish.plus(bytes.wrapping_neg()))))?;
        let sum: Datum = Datum { offset: evaluate(op, scale, [from.offset, by, 0]).ok()?, ..from };
        let limit: i64 = if base.op.is_symbol() { FARTHEST.min(self.image.mask as u32 as i64 / 2) } else { FARTHEST };
        let is_linked: bool = index.is_constant() && origin(base).op.is_symbol();
        (!is_linked || by.unsigned_abs() < limit as u64).then(|| self.image.wrapped(sum))
    }

    /// Makes an address point at `size` bytes that instructions may use, at `wish` if it can.
    pub fn address_near(&mut self, tree: &Tree, wish: Datum, size: u32, align: u32) -> Option<Datum> {
        let address: Datum = self.value(tree, Some(wish))?;
        (self.image.holds(address, size) && address.offset % i64::from(align) == 0).then_some(address)
    }

    /// Makes an address point at a place for one value.
    pub fn address(&mut self, tree: &Tree, scalar: Scalar) -> Option<Datum> {
        let layout: Layout = self.target.layout();
        self.places += 1;
        let wish: Datum = if origin(tree).is(DriverOp::Sp) {
            self.image.middle().plus(8 + 8 * i64::from(self.places % 4))
        } else {
            Datum::at(Base::Image, self.image.arena + CELL * (1 + self.places % CELLS))
        };
        let size: u32 = layout.size(scalar);
        // The driver never leaves a symbol with a constant offset as the address of an unaligned access.
        let is_linked: bool = tree.op.is_symbol()
            || tree.op == Op::AddP.into() && tree.kids[0].op.is_symbol() && tree.kids[1].is_constant();
        let align: u32 = if self.image.allows_unaligned && !is_linked { 1 } else { layout.align(scalar) };
        // A narrow integer lies inside a word, so that it has a neighbour on each side.
        let skew: u32 = match scalar.stored() {
            _ if align < size && self.turn % 3 == 1 => align,
            Type::Int8 | Type::Int16 => size,
            _ => 0,
        };
        let wish: Datum = self.overlapping(origin(tree), size, align).unwrap_or(wish.plus(skew.into()));
        self.address_near(tree, wish, size, align)
    }

    /// Now and then, an address for `size` bytes that shares some with a cell, and that can be computed from `origin`.
    fn overlapping(&mut self, origin: &Tree, size: u32, align: u32) -> Option<Datum> {
        if self.overlap == Overlap::Unsought || self.cells.is_empty() || !self.random.one_in(3) {
            return None;
        }
        let (at, held, _): (Datum, Scalar, Datum) = self.random.pick_any(&self.cells)?;
        if is_fixed(origin) && origin.is(DriverOp::Sp) != (at.base == Base::Window) {
            return None;
        }
        // What lies below a cell of the stack may be below the stack pointer.
        let lowest: i64 = if at.base == Base::Window { 0 } else { 1 - i64::from(size) };
        let suits =
            |place: &Datum| place.offset % i64::from(align) == 0 && (self.overlap == Overlap::Any || *place == at);
        let places: Vec<Datum> =
            (lowest..self.target.layout().size(held).into()).map(|by| at.plus(by)).filter(suits).collect();
        self.random.pick_any(&places)
    }

    /// The cells that share a byte with a value at an address.
    pub fn cells_under(&self, address: Datum, scalar: Scalar) -> Vec<(Datum, Scalar, Datum)> {
        let layout: Layout = self.target.layout();
        let overlaps = |&(at, held, _): &(Datum, Scalar, Datum)| {
            let distance: i64 = address.offset - at.offset;
            at.base == address.base && -i64::from(layout.size(scalar)) < distance && distance < layout.size(held).into()
        };
        self.cells.iter().copied().filter(overlaps).collect()
    }

    /// A number for a place in memory, with the bytes that it shares with a cell taken from that. Both are integers.
    fn merged(&self, [own, other]: [(Datum, Scalar, Datum); 2]) -> Option<Datum> {
        if [own, other].iter().any(|(_, scalar, value)| scalar.ty().is_float() || value.base != Base::Zero) {
            return None;
        }
        let [mine, theirs]: [Vec<u32>; 2] =
            [own, other].map(|(at, held, _)| self.image.bytes(Location::Memory(at), self.target.layout().size(held)));
        let mut bytes: [u8; 8] = own.2.offset.to_le_bytes();
        for (place, byte) in theirs.iter().zip(other.2.offset.to_le_bytes()) {
            if let Some(index) = mine.iter().position(|known| known == place) {
                bytes[index] = byte;
            }
        }
        Some(self.fitted(Datum::number(i64::from_le_bytes(bytes)), own.1.stored()))
    }

    fn load(&mut self, address: &Tree, scalar: Scalar, wish: Option<Datum>) -> Option<Datum> {
        let address: Datum = self.address(address, scalar)?;
        let under: Vec<(Datum, Scalar, Datum)> = self.cells_under(address, scalar);
        if let Some(&(.., value)) = under.iter().find(|&&(at, held, _)| (at, held) == (address, scalar)) {
            return Some(value);
        }
        let mut value: Datum = self.chosen(wish, scalar.stored());
        for cell in under {
            value = self.merged([(address, scalar, value), cell])?;
        }
        if scalar.stored() != scalar.ty() && value.base != Base::Zero {
            return None;
        }
        if scalar.is_unsigned() {
            value.offset = scalar.stored().unsigned(value.offset) as i64;
        }
        self.cells.push((address, scalar, value));
        Some(value)
    }
}

pub fn is_nan(ty: Type, bits: i64) -> bool {
    ty.is_float() && float(ty, bits).is_nan()
}

/// Whether an operation on floats, or a conversion to them, may have to round.
fn rounds(family: Family) -> bool {
    use Family::*;
    matches!(family, AddF | SubF | MulF | DivF | SqrtF | IToF | UToF | FToF)
}

/// Whether a leaf has the same value in all trials of a probe.
fn is_fixed(tree: &Tree) -> bool {
    tree.is_constant() || tree.op.is_symbol() || tree.is(DriverOp::Sp)
}

/// How little a tree can follow a wish. The more rigid operand of a condition is chosen first.
fn rigidity(tree: &Tree) -> u32 {
    match tree.family() {
        _ if is_fixed(tree) => 2,
        Some(Family::Temp | Family::Load) => 0,
        _ => 1,
    }
}

/// The leaf or the load that an address is computed from.
fn origin(mut address: &Tree) -> &Tree {
    while matches!(address.family(), Some(Family::AddP | Family::Index)) {
        address = &address.kids[0];
    }
    address
}
