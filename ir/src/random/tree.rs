//! Random trees. Operators are taken from the rows of their table, so a new one appears by itself, unless some operands
//! leave it undefined.

use super::{EDGES, Feature, INT, Kind, Writer};
use crate::tree::round;
use crate::{Family, Op, Scalar, Type};
use selgen_source::Random;

/// Floats at which a conversion, a rounding or an overflow changes. Their neighbours and negations are taken too.
#[rustfmt::skip]
const FLOATS: [f64; 22] = [
    0.0, 0.0, 1.0, 2.0, 0.5, 3.25, 0.1, 16777216.0, 2147483648.0, 4294967296.0, 9007199254740992.0, 9223372036854775808.0,
    18446744073709551616.0, 1e16, 1e300, f64::MAX, f64::MIN_POSITIVE, f32::MAX as f64, f32::MIN_POSITIVE as f64, 1e-42,
    f64::INFINITY, f64::NAN,
];

/// The families that the passes have most rules for.
const COMMON: [Family; 9] = {
    use Family::*;
    [Add, Sub, Mul, And, Shl, Sext, Zext, Trunc, Set]
};

/// The payload of a constant at which operators tend to go wrong.
pub fn edge(random: &mut Random, ty: Type) -> i64 {
    let nudge: i64 = random.pick(&[0, 0, 1, -1]);
    if ty.is_float() {
        let bits: i64 = round(ty, random.pick(&FLOATS) * random.pick(&[1.0, -1.0]));
        return ty.unsigned(if random.one_in(6) { random.bits() as i64 } else { bits.wrapping_add(nudge) }) as i64;
    }
    let base: i64 = match random.below(6) {
        0 => 0,
        1 => ty.least(),
        2 => random.bits() as i64,
        3 => 1 << random.below(ty.bits() as usize),
        _ => random.pick(&[8, 16, 32, 64, 1 << 7, 1 << 8, 1 << 11, 1 << 15, 1 << 16, 1 << 31, 1 << 32]),
    };
    ty.signed(base.wrapping_mul(random.pick(&[1, -1])).wrapping_add(nudge))
}

fn float(ty: Type, value: f64) -> String {
    format!("{}[{:#x}]", Op::constant(ty), round(ty, value))
}

/// An integer as another type. It is widened with its sign.
pub fn resized(tree: &str, from: Type, to: Type) -> String {
    let op: Option<Op> = Family::Sext.between(from, to).or(Family::Trunc.between(from, to));
    op.map_or(tree.to_owned(), |op| format!("{op}({tree})"))
}

impl Writer<'_> {
    /// One of the operators that compute a value of this type from operands.
    fn operator(&mut self, result: Type) -> Op {
        let gives = |op: &&Op| op.result() == result && !op.operands().is_empty() && !op.is_load();
        let mut ops: Vec<Op> = self.plan.operators.iter().filter(gives).copied().collect();
        if result.is_integer() && self.random.one_in(3) {
            ops.retain(|op| COMMON.contains(&op.family()));
        }
        self.random.pick(&ops)
    }

    pub(super) fn temp(&mut self, kind: Kind) -> Option<String> {
        let fitting: Vec<&(Kind, String)> = self.temps.iter().filter(|temp| temp.0 == kind).collect();
        self.random.pick_any(&fitting).map(|temp| temp.1.clone())
    }

    pub(super) fn tree(&mut self, kind: Kind, depth: u32) -> String {
        if (depth == 0 && !self.random.one_in(3) || self.random.one_in(6))
            && let Some(temp) = self.temp(kind)
        {
            return temp;
        }
        if let Kind::Aggregate(index) = kind {
            return self.aggregate(index);
        }
        let ty: Type = kind.scalar().ty();
        if depth > 0 && self.random.one_in(12) {
            let (op, cond): (Op, String) = (Family::Select.of(ty), self.cond(depth - 1));
            return format!("{op}({cond}, {}, {})", self.tree(kind, depth - 1), self.tree(kind, depth - 1));
        }
        match kind {
            Kind::Number(scalar) if scalar.stored() != ty => self.narrow(scalar, depth),
            Kind::Number(_) => self.number(ty, depth),
            _ => self.pointer(kind, depth),
        }
    }

    /// An `int` in the range of a narrow scalar.
    fn narrow(&mut self, scalar: Scalar, depth: u32) -> String {
        let stored: Type = scalar.stored();
        if self.random.one_in(2) {
            self.load(scalar, depth)
        } else if scalar.is_unsigned() {
            format!("AND({}, {:#x})", self.number(Type::Int, depth), stored.unsigned(-1))
        } else {
            resized(&self.tree(Kind::of(stored), depth), stored, Type::Int)
        }
    }

    /// The payload of an integer constant.
    pub(super) fn integer(&mut self, ty: Type) -> i64 {
        if self.random.one_in(2) { edge(self.random, ty) } else { self.random.below(24) as i64 - 6 }
    }

    fn constant(&mut self, ty: Type) -> String {
        if ty.is_integer() {
            self.integer(ty).to_string()
        } else if self.random.one_in(2) {
            format!("{}[{:#x}]", Op::constant(ty), edge(self.random, ty))
        } else {
            self.random.pick(&["0.0", "-0.0", "1.0", "2.0", "0.5", "-3.25", "0.1", "100.0"]).to_owned()
        }
    }

    fn number(&mut self, ty: Type, depth: u32) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return match (self.random.below(7), self.random.pick_any(&self.counters)) {
                (0, Some((from, counter))) if ty.is_integer() => resized(&counter, from, ty),
                (1, _) if let Some(address) = self.variable(Scalar::of(ty)) => {
                    format!("{}({address})", Family::Load.of(ty))
                }
                (2 | 3, _) => {
                    let offset: usize = 8 * self.random.below(EDGES as usize);
                    format!("{}(ADDP(GLOBAL[edges.{ty}], {offset}))", Family::Load.of(ty))
                }
                _ => self.constant(ty),
            };
        };
        let scalar: Scalar = self.random.pick(&self.plan.numbers);
        match self.random.below(14) {
            0..=2 => self.load(Scalar::of(ty), depth),
            3 | 4 if scalar.ty() == ty => self.tree(Kind::Number(scalar), below),
            5 if ty == Type::Int64 => self.rejoined(below),
            _ => {
                let op: Op = self.operator(ty);
                self.operation(op, below)
            }
        }
    }

    /// An `int64` that is put together from two halves, as calling conventions do.
    fn rejoined(&mut self, depth: u32) -> String {
        let [low, other]: [String; 2] = [(); 2].map(|()| self.tree(Kind::of(Type::Int64), depth));
        let (high, count): (&str, u32) = (self.random.pick(&[&low, &low, &other]), self.random.pick(&[32, 32, 31]));
        format!("OR64(ZEXT32TO64(TRUNC64TO32({low})), SHL64(ZEXT32TO64(TRUNC64TO32(SHRU64({high}, {count}))), 32))")
    }

    pub(super) fn cond(&mut self, depth: u32) -> String {
        match self.random.below(8) {
            0 => {
                let ty: Type = self.integer_type();
                let (test, and): (Op, Op) = (self.random.pick(&[Family::Eq, Family::Ne]).of(ty), Family::And.of(ty));
                format!("{test}({and}({}, {}), 0)", self.tree(Kind::of(ty), depth), self.integer(ty))
            }
            1 => {
                let op: Op = self.random.pick(&[Op::Eq, Op::Ne, Op::Lt, Op::Ge, Op::Gt, Op::Le, Op::LtU]);
                self.operation(op, depth)
            }
            _ => {
                let op: Op = self.operator(Type::Cond);
                self.operation(op, depth)
            }
        }
    }

    fn operation(&mut self, op: Op, depth: u32) -> String {
        if op.ty() == Type::Ptr {
            return self.pointer_operation(op, depth);
        }
        let mut operands: Vec<String> = Vec::new();
        for (index, &ty) in op.operands().iter().enumerate() {
            operands.push(match ty {
                Type::Cond => self.cond(depth.saturating_sub(1)),
                _ if index == 1 && ty.is_integer() && op.operands().len() == 2 => self.right_operand(op, depth),
                _ => self.tree(Kind::of(ty), depth),
            });
        }
        if op.operands().len() == 2 { format!("{op}({})", operands.join(", ")) } else { self.guarded(op, operands) }
    }

    /// One for which an operator on integers is defined.
    pub(super) fn right_operand(&mut self, op: Op, depth: u32) -> String {
        let (ty, kind): (Type, Kind) = (op.ty(), Kind::of(op.ty()));
        let [sub, and, or, shift, not]: [Op; 5] =
            [Family::Sub, Family::And, Family::Or, Family::ShrU, Family::Not].map(|family| family.of(ty));
        match self.random.below(3) {
            0 if op.family().may_fault() => format!("{sub}(-2, {and}({}, 63))", self.tree(kind, depth)),
            1 if op.family().may_fault() => {
                format!(
                    "{or}({shift}({}, {}), 1)",
                    self.tree(kind, depth),
                    1 + self.random.below(ty.bits() as usize - 1)
                )
            }
            _ if op.family().may_fault() => {
                Some(self.integer(ty)).filter(|by| !matches!(by, 0 | -1)).unwrap_or(7).to_string()
            }
            0 if op.family().is_shift() => format!("{not}({})", self.tree(kind, depth)),
            _ if op.family().is_shift() => self.random.below(ty.bits() as usize).to_string(),
            0 => self.constant(ty),
            _ => self.tree(kind, depth),
        }
    }

    /// Applies an operator, after replacing the operands that would leave it undefined or show a NaN's bits.
    fn guarded(&mut self, op: Op, mut operands: Vec<String>) -> String {
        use Family::*;
        let (ty, to): (Type, Type) = (op.ty(), op.result());
        match op.family() {
            Div | Mod | DivU | ModU => {
                let [a, b]: [String; 2] = [0, 1].map(|index| self.hold(ty, &operands[index]));
                let [select, equal, or, xor, not]: [Op; 5] = [Select, Eq, Or, Xor, Not].map(|family| family.of(ty));
                let overflows: String = format!("{equal}({or}({xor}({a}, {}), {not}({b})), 0)", ty.least());
                operands = vec![a, format!("{select}({equal}({b}, 0), 3, {select}({overflows}, 1, {b}))")];
            }
            FToI | FToU => {
                let (value, half): (String, f64) = (self.hold(ty, &operands[0]), -(to.least() as f64));
                let (above, low, high): (Family, f64, f64) =
                    if op.family() == FToI { (GeF, -half, half) } else { (GtF, -1.0, 2.0 * half) };
                let [select, above, below]: [Op; 3] = [Select, above, LtF].map(|family| family.of(ty));
                let small: String = format!("{select}({below}({value}, {}), {value}, 7.5)", float(ty, high));
                operands[0] = format!("{select}({above}({value}, {}), {small}, 2.5)", float(ty, low));
            }
            Bitcast if ty.is_float() => operands[0] = self.without_nan(ty, &operands[0]),
            _ => {}
        }
        format!("{op}({})", operands.join(", "))
    }

    /// A float, unless it is a NaN, whose sign and payload differ between machines.
    pub(super) fn without_nan(&mut self, ty: Type, tree: &str) -> String {
        let value: String = self.hold(ty, tree);
        format!("{}({}({value}, {value}), {value}, 0.25)", Family::Select.of(ty), Family::EqF.of(ty))
    }

    /// An `int` that depends on all of a value. For a pointer, that is what it points to.
    pub(super) fn digest(&mut self, kind: Kind, tree: &str) -> String {
        match kind.scalar().ty() {
            Type::Ptr => format!("LOAD({tree})"),
            Type::Real32 => format!("F32TOBITS({})", self.without_nan(Type::Real32, tree)),
            Type::Real => {
                let real: String = self.without_nan(Type::Real, tree);
                if self.plan.has(Feature::Int64) {
                    return self.digest(Kind::of(Type::Int64), &format!("FTOBITS64({real})"));
                }
                self.line(format!("STOREF(GLOBAL[scratch], {real})"));
                self.hold(Type::Int, "SUB(LOAD(GLOBAL[scratch]), LOAD(ADDP(GLOBAL[scratch], 4)))")
            }
            Type::Int64 => {
                let value: String = self.hold(Type::Int64, tree);
                format!("SUB(TRUNC64TO32({value}), MUL(TRUNC64TO32(SHRU64({value}, 32)), 3))")
            }
            ty => resized(tree, ty, Type::Int),
        }
    }

    /// Applies one operator to all pairs of its type's edge values, and prints a hash of the results.
    pub(super) fn try_edges(&mut self) {
        let computes = |op: &&Op| !op.operands().is_empty() && !op.value_types().any(|ty| ty == Type::Ptr);
        let op: Op = *self.random.pick(&self.plan.operators.iter().filter(computes).collect::<Vec<&Op>>());
        let (hash, at): (String, String) = (self.hold(Type::Int, "0"), self.hold(Type::Int, "0"));
        let [again, after] = ["again", "after"].map(|stem| self.name(stem));
        self.fall_into(&again);
        let mut indices: Vec<String> = vec![format!("DIV({at}, {EDGES})"), format!("AND({at}, {})", EDGES - 1)];
        let mut operands: Vec<String> = Vec::new();
        for &ty in op.operands() {
            operands.push(match ty {
                Type::Cond if self.random.one_in(2) => self.cond(0),
                Type::Cond => format!("NE(AND({at}, {}), 0)", EDGES + 1),
                _ => {
                    let index: String = indices.pop().unwrap_or_default();
                    format!("{}(INDEX[8](GLOBAL[edges.{ty}], {index}))", Family::Load.of(ty))
                }
            });
        }
        let (kind, value): (Kind, String) = match (op.result(), self.guarded(op, operands)) {
            (Type::Cond, holds) => (INT, format!("SET({holds})")),
            (ty, value) => (Kind::of(ty), value),
        };
        let digest: String = self.digest(kind, &value);
        self.line(format!("{hash} = ADD(MUL({hash}, 5), {digest})"));
        self.line(format!("{at} = ADD({at}, 1)"));
        self.line(format!(
            "branch LT({at}, {}), {again}, {after}",
            if indices.is_empty() { EDGES * EDGES } else { EDGES }
        ));
        self.label(&after);
        self.print(&hash);
    }
}
