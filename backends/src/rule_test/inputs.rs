//! Chooses values for a tree's temporaries and memory, and computes what the tree gives for them.
//!
//! One walk does both. A node may be handed a wish, which it passes to an operand that is still free: an address
//! wishes to be a cell of the arena, so its base becomes whatever makes it so for any index and displacement, and one
//! side of a comparison wishes to be near the other. What has been chosen stays, so a second walk only evaluates. Each
//! operator is computed by the interpreter's own [`evaluate`].

use super::edge_values::{INTS, POINTERS, REALS};
use super::grow::GLOBALS;
use super::image::{Base, CELL, CELLS, Datum, Image};
use super::tree::Tree;
use crate::target::Target;
use selgen_ir::tree::evaluate;
use selgen_ir::{Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::Random;

/// How far the IR lets an address leave its object.
const FARTHEST: i64 = 0x5fff_0000;
/// How far a symbol is moved from the arena to make up for a displacement.
const FARTHEST_SYMBOL: i64 = 1 << 29;

/// The addresses that are in a probe's text, and so are the same in all its trials.
#[derive(Clone, Default)]
pub struct FixedAddresses {
    pub globals: [Option<Datum>; GLOBALS],
    pub stack: Option<Datum>,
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
    /// How many addresses and how many values have been chosen.
    places: u32,
    draws: usize,
}

fn real(bits: i64) -> f64 {
    f64::from_bits(bits as u64)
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
        Chooser { target, image, random, fixed, turn, temps, frame: None, cells: Vec::new(), places: 0, draws: 0 }
    }

    /// The first value that a trial chooses goes through the edges in order.
    fn draw(&mut self, ty: Type) -> Datum {
        self.draws += 1;
        let turn: usize = if self.draws == 1 { self.turn } else { self.random.bits() as usize };
        let edge: Option<usize> = (turn % 4 != 3).then_some(turn - turn / 4);
        let any: i64 = self.random.bits() as i64;
        match ty {
            Type::Int => Datum::number(edge.map_or(any as i32, |edge| INTS[edge % INTS.len()])),
            Type::Ptr => Datum::number(edge.map_or(any, |edge| POINTERS[edge % POINTERS.len()]) & self.image.mask),
            _ if let Some(edge) = edge => Datum::number(REALS[edge % REALS.len()].to_bits() as i64),
            _ => Datum::number(super::edge_values::real(self.random)),
        }
    }

    /// A value that tells comparisons with `other` apart.
    fn near(&mut self, other: Datum, ty: Type) -> Datum {
        let bits: u32 = 8 * self.target.size(ty);
        let offset: i64 = match (self.turn % 8, ty) {
            (0, _) => other.offset,
            (1, Type::Real) => real(other.offset).next_up().to_bits() as i64,
            (2, Type::Real) => real(other.offset).next_down().to_bits() as i64,
            (4, Type::Real) => f64::NAN.to_bits() as i64,
            (5, Type::Real) => other.offset,
            (1, _) => other.offset.wrapping_add(1),
            (2, _) => other.offset.wrapping_sub(1),
            _ if other.base != Base::Zero => other.offset + 256 * (self.turn % 2) as i64,
            (3, _) => other.offset ^ 1 << (bits - 1),
            (4, _) => other.offset ^ 1 << (bits / 2 + self.random.below(bits as usize / 2) as u32),
            (5, _) => other.offset ^ 1 << self.random.below(bits as usize / 2),
            _ => return self.draw(ty),
        };
        Datum { offset, ..other }
    }

    fn chosen(&mut self, wish: Option<Datum>, ty: Type) -> Datum {
        let value: Datum = wish.unwrap_or_else(|| self.draw(ty));
        match ty {
            Type::Int => Datum::number(value.offset as i32),
            Type::Ptr => self.image.wrapped(value),
            _ => value,
        }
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
                return Some(*self.fixed.stack.get_or_insert(aligned)).filter(|at| at.offset.abs() < FARTHEST);
            }
            Operator::Driver(DriverOp::FToBits | DriverOp::BitsToF) if image.word == 8 => {
                let wish: Datum = self.chosen(wish, Type::Real);
                return self.value(&tree.kids[0], Some(wish)).filter(|bits| bits.base == Base::Zero);
            }
            Operator::Driver(DriverOp::ReadOnly) => Op::Global,
            Operator::Driver(_) => return None,
        };
        match op {
            Op::Const | Op::ConstP | Op::ConstF => Some(Datum::number(tree.payload)),
            Op::Temp | Op::TempP | Op::TempF => {
                self.temps[number] = self.temps[number].or_else(|| Some(self.chosen(wish, op.result())));
                self.temps[number]
            }
            Op::Global => {
                let is_near = |wish: &Datum| wish.offset.abs() < FARTHEST_SYMBOL.min(image.mask as u32 as i64 / 8);
                let wish: Option<Datum> =
                    wish.filter(|wish| matches!(wish.base, Base::Image | Base::Callee)).filter(is_near);
                let usual: Datum = Datum::at(Base::Image, image.arena + 8 * number as u32);
                Some(*self.fixed.globals[number].get_or_insert(wish.unwrap_or(usual)))
            }
            Op::AddP | Op::Index => self.sum(tree, op, wish),
            _ if op.is_load() => self.load(&tree.kids[0], Scalar::accessed_by(op)?, wish),
            _ if op.result() == Type::Cond => self.comparison(tree, op),
            Op::Select | Op::SelectP | Op::SelectF => {
                let values: Vec<Datum> = tree.kids.iter().map(|kid| self.value(kid, None)).collect::<Option<_>>()?;
                Some(values[if evaluate(op, 0, [values[0].offset, 1, 0]) == Ok(1) { 1 } else { 2 }])
            }
            _ if op.result() == Type::Void => None,
            _ => self.arithmetic(tree, op, wish),
        }
    }

    fn arithmetic(&mut self, tree: &Tree, op: Op, wish: Option<Datum>) -> Option<Datum> {
        let mut operands: [i64; 3] = [0; 3];
        for (index, kid) in tree.kids.iter().enumerate() {
            let noise: i64 = self.random.bits() as i64;
            let wish: Option<Datum> = match (op, wish, tree.kids.get(1)) {
                (Op::And, Some(wish), Some(mask)) if index == 0 && mask.is(Op::Const) => {
                    Some(Datum::number(wish.offset | noise & !mask.payload))
                }
                (Op::And, Some(wish), _) if index == 1 => Some(Datum::number(wish.offset | noise & !operands[0])),
                // Most numbers divide to 0 by most others.
                (Op::Div | Op::Mod, ..) if index == 1 && self.turn % 2 == 1 => Some(Datum::number(noise >> 56)),
                // Few others give a result that is too small to be normal, and is rounded to fewer bits.
                (Op::MulF | Op::DivF, ..) if self.turn % 5 == 2 => {
                    let scale: f64 = 2.0_f64.powi(if op == Op::DivF && index == 1 { 520 } else { -530 });
                    Some(Datum::number((real(super::edge_values::real(self.random)) * scale).to_bits() as i64))
                }
                _ => None,
            };
            operands[index] = self.exact(kid, wish)?.offset;
        }
        let result: i64 = evaluate(op, tree.payload, operands).ok()?;
        let lost: f64 = self.rounding(op, operands, result);
        let is_near_tie = |tie: f64| lost != tie && (lost - tie).abs() < 1.0 / 1024.0;
        (!lost.is_nan() && !is_near_tie(0.5) && !is_near_tie(0.25)).then_some(Datum::number(result))
    }

    /// The value of an operand, if a register with more precision would hold the same.
    fn exact(&mut self, tree: &Tree, wish: Option<Datum>) -> Option<Datum> {
        let result: Datum = self.value(tree, wish)?;
        let Operator::Ir(op @ (Op::AddF | Op::SubF | Op::MulF | Op::DivF)) = tree.op else { return Some(result) };
        let operands: [i64; 3] = [self.value(&tree.kids[0], None)?.offset, self.value(&tree.kids[1], None)?.offset, 0];
        (self.rounding(op, operands, result.offset) == 0.0).then_some(result)
    }

    /// What an operation lost to rounding, in units of the result's last place, or a NaN if that is unknown. It counts
    /// only where reals have extended precision and the spec does not switch that off, since there a result is rounded
    /// twice, or not before it is stored.
    fn rounding(&self, op: Op, [a, b, _]: [i64; 3], result: i64) -> f64 {
        let first = self.target.home_holder(Type::Real).registers.iter().next();
        let is_extended: bool = self.target.description.spelling.real_enter.is_empty()
            && first.is_some_and(|at| (65..128).contains(&self.target.description.registers[at.index()].bits));
        let (x, y, r): (f64, f64, f64) = (real(a), if op == Op::SubF { -real(b) } else { real(b) }, real(result));
        if !is_extended || !x.is_finite() || !y.is_finite() || x == 0.0 || y == 0.0 {
            return 0.0;
        }
        let error: f64 = match op {
            Op::AddF | Op::SubF => (x - (r - (r - x))) + (y - (r - x)),
            Op::MulF | Op::DivF if r.abs() < 1e-290 || x.abs() < 1e-290 => f64::NAN,
            Op::MulF => x.mul_add(y, -r),
            Op::DivF => (-r).mul_add(y, x) / y,
            _ => return 0.0,
        };
        error.abs() / (r.abs().next_up() - r.abs())
    }

    fn comparison(&mut self, tree: &Tree, op: Op) -> Option<Datum> {
        let ty: Type = op.operands()[0];
        // The side that cannot follow a wish goes first.
        let rigidity = |tree: &Tree| match tree.op {
            Operator::Ir(Op::Const | Op::ConstP | Op::ConstF | Op::Global)
            | Operator::Driver(DriverOp::Sp | DriverOp::ReadOnly) => 2,
            Operator::Ir(op) if tree.op.is_temp() || (op.is_load() && op != Op::LoadB) => 0,
            _ => 1,
        };
        let first: usize = usize::from(rigidity(&tree.kids[1]) > rigidity(&tree.kids[0]));
        let lead: Option<Datum> =
            (ty == Type::Real && self.turn % 8 == 6).then_some(Datum::number(f64::NAN.to_bits() as i64));
        let mut values: [Datum; 2] = [self.exact(&tree.kids[first], lead)?; 2];
        let wish: Datum = self.near(values[0], ty);
        values[1 - first] = self.exact(&tree.kids[1 - first], Some(wish))?;
        let is_nil = |value: Datum| value == Datum::number(0);
        let offsets: [i64; 3] = match values {
            [a, b] if a.base == b.base => [a.offset, b.offset, 0],
            [a, b] if (is_nil(a) || is_nil(b)) && self.image.holds(if is_nil(a) { b } else { a }, 1) => [0, 1, 0],
            _ => return None,
        };
        evaluate(op, 0, offsets).ok().map(Datum::number)
    }

    fn sum(&mut self, tree: &Tree, op: Op, wish: Option<Datum>) -> Option<Datum> {
        let (base, index, scale): (&Tree, &Tree, i64) = (&tree.kids[0], &tree.kids[1], tree.payload.max(1));
        let is_fixed: bool = matches!(
            origin(base).op,
            Operator::Ir(Op::Global | Op::ConstP) | Operator::Driver(DriverOp::Sp | DriverOp::ReadOnly)
        );
        let by: Option<Datum> = match wish {
            _ if index.is(Op::Const) => None,
            // The symbol or the stack pointer is moved once, so the index must be the same in each trial.
            Some(_) if is_fixed => Some(Datum::number([-3, 5][self.places as usize % 2] * 8)),
            _ => Some(self.draw(Type::Int)).map(|by| Datum::number(by.offset / scale)),
        };
        let by: i64 = self.value(index, by)?.offset;
        i32::try_from(by * scale).ok()?;
        let from: Datum = self.value(base, wish.map(|wish| self.image.wrapped(wish.plus(-by * scale))))?;
        let sum: Datum = Datum { offset: evaluate(op, scale, [from.offset, by, 0]).ok()?, ..from };
        let limit: i64 = if base.op.is_symbol() { FARTHEST.min(self.image.mask as u32 as i64 / 2) } else { FARTHEST };
        let is_linked: bool = index.is(Op::Const) && origin(base).op.is_symbol();
        (!is_linked || by.abs() < limit).then(|| self.image.wrapped(sum))
    }

    /// Makes an address point at `size` bytes that instructions may use, at `wish` if it can.
    pub fn address_near(&mut self, tree: &Tree, wish: Datum, size: u32, align: u32) -> Option<Datum> {
        let address: Datum = self.value(tree, Some(wish))?;
        (self.image.holds(address, size) && address.offset % i64::from(align) == 0).then_some(address)
    }

    /// Makes an address point at a place for one value.
    pub fn address(&mut self, tree: &Tree, scalar: Scalar) -> Option<Datum> {
        let layout = self.target.layout();
        self.places += 1;
        let wish: Datum = if origin(tree).is(DriverOp::Sp) {
            self.image.middle().plus(8 + 8 * i64::from(self.places % 4))
        } else {
            Datum::at(Base::Image, self.image.arena + CELL * (1 + self.places % CELLS))
        };
        let odd: i64 = if scalar == Scalar::Byte { 1 } else { 0 };
        self.address_near(tree, wish.plus(odd), layout.size(scalar), layout.align(scalar))
    }

    fn load(&mut self, address: &Tree, scalar: Scalar, wish: Option<Datum>) -> Option<Datum> {
        let address: Datum = self.address(address, scalar)?;
        let layout = self.target.layout();
        let overlaps = |&&(at, held, _): &&(Datum, Scalar, Datum)| {
            let distance: i64 = address.offset - at.offset;
            at.base == address.base && -i64::from(layout.size(scalar)) < distance && distance < layout.size(held).into()
        };
        if let Some(&(at, held, value)) = self.cells.iter().find(overlaps) {
            return ((at, held) == (address, scalar)).then_some(value);
        }
        let mut value: Datum = self.chosen(wish, scalar.ty());
        if scalar == Scalar::Byte {
            value.offset &= 255;
        }
        self.cells.push((address, scalar, value));
        Some(value)
    }
}

/// The leaf or the load that an address is computed from.
fn origin(mut address: &Tree) -> &Tree {
    while address.is(Op::AddP) || address.is(Op::Index) {
        address = &address.kids[0];
    }
    address
}
