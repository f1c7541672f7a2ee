//! Arithmetic on an integer that is held as two halves, of any type.
//!
//! [`split`](super::split) does all of an illegal type's work this way, and [`expand`](super::expand) that of a single
//! operator which a legal type lacks. Each half of an operand is used once, or is shared first.

use super::builder::Builder;
use super::width::{Extension, Width};
use crate::target::capabilities::Shape;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{BlockId, Exit, NodeId, Op, Scalar, Type};

#[derive(Clone, Copy)]
pub struct Halves {
    pub low: NodeId,
    pub high: NodeId,
    /// Whether the high half is known to be the sign of the low one.
    pub is_short: bool,
}

impl From<[NodeId; 2]> for Halves {
    fn from([low, high]: [NodeId; 2]) -> Halves {
        Halves { low, high, is_short: false }
    }
}

/// The type of each half of an integer.
pub fn half_of(ty: Type) -> Type {
    Type::integer(ty.bits() / 2).expect("a byte is never split")
}

/// The comparison that the low halves take if the high ones are equal.
fn unsigned(family: Family) -> Family {
    match family {
        Lt => LtU,
        Ge => GeU,
        Gt => GtU,
        Le => LeU,
        other => other,
    }
}

impl Builder<'_, '_, '_> {
    pub fn constant_halves(&self, half: Type, value: i64) -> Halves {
        let (low, high): (NodeId, NodeId) = (self.constant(half, value), self.constant(half, value >> half.bits()));
        Halves { low, high, is_short: half.signed(value) == value }
    }

    /// An integer that is no wider than a half, extended.
    pub fn extended_halves(&self, half: Type, tree: NodeId, extension: Extension) -> Halves {
        let low: NodeId = self.convert(tree, half, extension);
        let is_positive: bool = self.width(low).unsigned < half.bits();
        if extension == Extension::Sign && !is_positive {
            let low: NodeId = self.share(low);
            return Halves { low, high: self.sign(low), is_short: true };
        }
        Halves { low, high: self.constant(half, 0), is_short: is_positive }
    }

    pub fn share_halves(&self, a: Halves) -> Halves {
        Halves { low: self.share(a.low), high: self.share(a.high), ..a }
    }

    /// The halves of a value of any type that is as large as both, by way of memory.
    pub fn halves_through_cell(&self, half: Type, value: NodeId) -> Halves {
        self.put(0, value);
        self.offsets(half.bits() / 8).map(|offset| self.get(offset, Scalar::of(half))).into()
    }

    /// The opposite of that.
    pub fn join_through_cell(&self, ty: Type, a: Halves) -> NodeId {
        let [low, high]: [u32; 2] = self.offsets(self.ty(a.low).bits() / 8);
        self.put(low, a.low);
        self.put(high, a.high);
        self.get(0, Scalar::of(ty))
    }

    /// The operator of a family that takes one integer and gives one.
    pub fn unary_halves(&self, family: Family, a: Halves) -> Halves {
        let half: Type = self.ty(a.low);
        let zero: NodeId = self.constant(half, 0);
        match family {
            Neg => self.subtract(self.constant_halves(half, 0), a),
            Not => Halves { low: self.unary(Not, a.low), high: self.unary(Not, a.high), ..a },
            Bswap => [a.high, a.low].map(|it| if half == Type::Int8 { it } else { self.unary(Bswap, it) }).into(),
            Popcnt => [self.binary(Add, self.unary(Popcnt, a.low), self.unary(Popcnt, a.high)), zero].into(),
            Clz | Ctz => {
                let (first, second): (NodeId, NodeId) = if family == Clz { (a.high, a.low) } else { (a.low, a.high) };
                let first: NodeId = self.share(first);
                let [count] = self.either(self.with(Ne, first, 0), half, |has_one| match has_one {
                    true => [self.unary(family, first)],
                    false => [self.with(Add, self.unary(family, second), half.bits().into())],
                });
                Halves { low: count, high: zero, is_short: true }
            }
            _ => unreachable!("{family:?} is expanded before it is split"),
        }
    }

    /// The operator of a family that takes two integers and gives one.
    pub fn binary_halves(&self, family: Family, a: Halves, b: Halves) -> Halves {
        match family {
            And | Or | Xor => Halves {
                low: self.binary(family, a.low, b.low),
                high: self.binary(family, a.high, b.high),
                is_short: a.is_short && b.is_short,
            },
            Add if self.value(a.low).is_some() => self.sum(b, a),
            Add => self.sum(a, b),
            Sub => self.subtract(a, b),
            Mul => self.product(a, b),
            Shl | Shr | ShrU => match self.value(b.low) {
                Some(count) => self.shift_by_constant(family, a, count),
                None => self.shift(family, a, b.low),
            },
            _ => unreachable!("{family:?} is expanded before it is split"),
        }
    }

    fn sum(&self, a: Halves, b: Halves) -> Halves {
        let half: Type = self.ty(a.low);
        if self.value(b.low) == Some(0) {
            return [a.low, self.binary(Add, a.high, b.high)].into();
        }
        let second: NodeId = self.share(b.low);
        if self.has_on(AddC, half, AddOU.of(half)) {
            let first: NodeId = self.share(a.low);
            let carry: NodeId = self.binary(AddOU, first, second);
            return [self.binary(Add, first, second), self.carried(AddC, carry, a.high, b.high)].into();
        }
        let low: NodeId = self.share(self.binary(Add, a.low, second));
        [low, self.carried(AddC, self.binary(LtU, low, second), a.high, b.high)].into()
    }

    fn subtract(&self, a: Halves, b: Halves) -> Halves {
        if self.value(b.low) == Some(0) {
            return [a.low, self.binary(Sub, a.high, b.high)].into();
        }
        let (first, second): (NodeId, NodeId) = (self.share(a.low), self.share(b.low));
        [self.binary(Sub, first, second), self.carried(SubC, self.binary(LtU, first, second), a.high, b.high)].into()
    }

    /// `ADDC` or `SUBC`. Where the machine has only `SET`, that is used at once, since more can then be folded.
    pub fn carried(&self, family: Family, carry: NodeId, a: NodeId, b: NodeId) -> NodeId {
        let (ty, step): (Type, Family) = (self.ty(a), if family == AddC { Add } else { Sub });
        let comparison = self.node(carry).op;
        if !self.has_on(family, ty, comparison) && self.has_on(Set, ty, comparison) {
            return self.binary(step, self.binary(step, a, b), self.set(ty, carry));
        }
        self.apply(family.of(ty), &[carry, a, b])
    }

    fn product(&self, a: Halves, b: Halves) -> Halves {
        let (first, second): (NodeId, NodeId) = (self.share(a.low), self.share(b.low));
        let low: NodeId = self.binary(Mul, first, second);
        let are_unsigned: bool = self.value(a.high) == Some(0) && self.value(b.high) == Some(0);
        if a.is_short && b.is_short && !are_unsigned {
            return [low, self.binary(MulH, first, second)].into();
        }
        let cross: NodeId = self.binary(Add, self.binary(Mul, first, b.high), self.binary(Mul, a.high, second));
        [low, self.binary(Add, self.binary(MulHU, first, second), cross)].into()
    }

    fn shift_by_constant(&self, family: Family, a: Halves, count: i64) -> Halves {
        let half: Type = self.ty(a.low);
        let (bits, zero): (i64, NodeId) = (half.bits().into(), self.constant(half, 0));
        let count: i64 = count & (2 * bits - 1);
        match family {
            _ if count == 0 => a,
            Shl if count >= bits => [zero, self.with(Shl, a.low, count - bits)].into(),
            Shr | ShrU if count >= bits => {
                let extension: Extension = if family == Shr { Extension::Sign } else { Extension::Zero };
                self.extended_halves(half, self.with(family, a.high, count - bits), extension)
            }
            Shr if a.is_short => self.extended_halves(half, self.with(Shr, a.low, count), Extension::Sign),
            Shl if count == 1 && !self.has_with(ShrU, half, bits - 1) => {
                let a: Halves = self.share_halves(a);
                self.sum(a, a)
            }
            Shl => {
                let low: NodeId = self.share(a.low);
                let high: NodeId = self.binary(Or, self.with(Shl, a.high, count), self.with(ShrU, low, bits - count));
                [self.with(Shl, low, count), high].into()
            }
            _ => {
                let high: NodeId = self.share(a.high);
                let low: NodeId = self.binary(Or, self.with(ShrU, a.low, count), self.with(Shl, high, bits - count));
                [low, self.with(family, high, count)].into()
            }
        }
    }

    fn shift(&self, family: Family, a: Halves, count: NodeId) -> Halves {
        let (a, count, half): (Halves, NodeId, Type) = (self.share_halves(a), self.share(count), self.ty(count));
        let (bits, zero): (i64, NodeId) = (half.bits().into(), self.constant(half, 0));
        // The bits that cross move the other way in two steps, since one shift by the whole width would move nothing.
        let crossing =
            |way: Family, from: NodeId| self.binary(way, self.with(way, from, 1), self.with(Xor, count, bits - 1));
        let arm = |is_near: bool| match (family, is_near) {
            (Shl, true) => [
                self.binary(Shl, a.low, count),
                self.binary(Or, self.binary(Shl, a.high, count), crossing(ShrU, a.low)),
            ],
            (Shl, false) => [zero, self.binary(Shl, a.low, count)],
            (_, true) => [
                self.binary(Or, self.binary(ShrU, a.low, count), crossing(Shl, a.high)),
                self.binary(family, a.high, count),
            ],
            (_, false) => [self.binary(family, a.high, count), if family == Shr { self.sign(a.high) } else { zero }],
        };
        if self.width(count).unsigned <= bits.ilog2() {
            return arm(true).into();
        }
        self.either(self.with(Eq, self.with(And, count, bits), 0), half, arm).into()
    }

    pub fn select_halves(&self, cond: NodeId, yes: Halves, no: Halves) -> Halves {
        let half: Type = self.ty(yes.low);
        let chosen: [NodeId; 2] = if self.has_on(Select, half, self.node(cond).op) {
            let cond: NodeId = self.share(cond);
            [self.select(cond, yes.low, no.low), self.select(cond, yes.high, no.high)]
        } else {
            self.either(cond, half, |holds| if holds { [yes.low, yes.high] } else { [no.low, no.high] })
        };
        Halves { is_short: yes.is_short && no.is_short, ..chosen.into() }
    }

    /// A comparison as a single one of halves, where one will do.
    fn compare_at_once(&self, family: Family, a: Halves, b: Halves) -> Option<NodeId> {
        if a.is_short && b.is_short {
            return Some(self.binary(family, a.low, b.low));
        } else if self.value(a.high).is_some() && self.value(a.high) == self.value(b.high) {
            return Some(self.binary(unsigned(family), a.low, b.low));
        }
        match (unsigned(family), self.value(b.low)) {
            (Eq | Ne, _) => {
                let differs: NodeId = self.binary(Or, self.binary(Xor, a.low, b.low), self.binary(Xor, a.high, b.high));
                Some(self.with(family, differs, 0))
            }
            (LtU | GeU, Some(0)) | (GtU | LeU, Some(-1)) => Some(self.binary(family, a.high, b.high)),
            _ => None,
        }
    }

    /// Whether a comparison costs no more as a value than in a branch.
    fn sets_cheaply(&self, comparison: Op) -> bool {
        let as_value: Option<u64> = self.machine.cost(Shape::on(Set.of(comparison.ty()), comparison));
        as_value.is_some_and(|cost| self.machine.cost(Shape::general(comparison)).is_none_or(|branch| cost <= branch))
    }

    pub fn compare_halves(&self, family: Family, a: Halves, b: Halves) -> NodeId {
        if let Some(cond) = self.compare_at_once(family, a, b) {
            return cond;
        }
        let half: Type = self.ty(a.low);
        let less: Family = if unsigned(family) == family { LtU } else { Lt };
        if !self.sets_cheaply(less.of(half)) || !self.sets_cheaply(LtU.of(half)) {
            let test = |yes: BlockId, no: BlockId| self.branch_on_halves(family, a, b, yes, no);
            let [flag] = self.fork(half, test, |holds| [self.constant(half, holds.into())]);
            self.know(self.node(flag).temp().expect("the arms set it"), Width::extended(1, Extension::Zero, half));
            return self.with(Ne, flag, 0);
        }
        let (first, second): (NodeId, NodeId) = (self.share(a.high), self.share(b.high));
        let (a, b): ([NodeId; 2], [NodeId; 2]) = ([a.low, first], [b.low, second]);
        let (a, b): ([NodeId; 2], [NodeId; 2]) = if matches!(unsigned(family), GtU | LeU) { (b, a) } else { (a, b) };
        // One is less if more of its halves are less than the other's high half is.
        let is = |family: Family, a: NodeId, b: NodeId| self.set(half, self.binary(family, a, b));
        let votes: NodeId = self.binary(Add, is(LtU, a[0], b[0]), is(less, a[1], b[1]));
        self.binary(if matches!(unsigned(family), LtU | GtU) { Lt } else { Ge }, is(less, b[1], a[1]), votes)
    }

    /// Ends the block with a branch on a comparison.
    pub fn branch_on_halves(&self, family: Family, a: Halves, b: Halves, yes: BlockId, no: BlockId) {
        if let Some(cond) = self.compare_at_once(family, a, b) {
            return self.end(Exit::Branch { cond, yes, no });
        }
        let (first, second): (NodeId, NodeId) = (self.share(a.high), self.share(b.high));
        let (equal, unequal): (BlockId, BlockId) = (self.new_block(), self.new_block());
        self.end(Exit::Branch { cond: self.binary(Eq, first, second), yes: equal, no: unequal });
        self.start(unequal);
        self.end(Exit::Branch { cond: self.binary(family, first, second), yes, no });
        self.start(equal);
        self.end(Exit::Branch { cond: self.binary(unsigned(family), a.low, b.low), yes, no });
    }
}
