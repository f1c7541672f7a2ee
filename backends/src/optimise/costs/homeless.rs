//! Prices for the types that have no home. The legaliser will promote, split or soften them, so a tree that has one is
//! priced as the same tree on the types that will carry it, plus what the pieces and the calls add.

use super::{Costs, EXPANDED, Machine, Sketch};
use selgen_ir::tree::{Family, NodeId, Op, Type};

/// The legal type whose registers will hold the values of `ty`.
pub fn carrier(machine: &dyn Machine, ty: Type) -> Type {
    if machine.has(ty) {
        return ty;
    }
    let legal = Type::INTEGERS.into_iter().filter(|&wide| machine.has(wide));
    let main: Option<Type> = legal.clone().rfind(|wide| wide.bits() <= Type::Int.bits());
    legal.into_iter().find(|wide| wide.bits() >= ty.bits()).or(main).unwrap_or(Type::Int)
}

impl Costs<'_> {
    pub(super) fn carrier(&self, ty: Type) -> Type {
        self.carriers.get(ty.index()).copied().unwrap_or(ty)
    }

    /// How many of its carrier's registers a value takes.
    pub fn pieces(&self, ty: Type) -> u32 {
        ty.bits().div_ceil(self.carrier(ty).bits())
    }

    /// A guess at the simple instructions that an operator takes, with or without a rule.
    pub(super) fn instructions(&self, op: Op) -> u64 {
        use Family::*;
        let (family, ty): (Family, Type) = (op.family(), op.ty());
        let pieces: u64 = op.value_types().map(|ty| self.pieces(ty)).max().unwrap_or(1).into();
        let is_homeless: bool = op.value_types().any(|ty| self.carrier(ty) != ty);
        let is_covered = || {
            let is_done_as_int: bool = ty.bits() < 32 || pieces > 1;
            let int: Type = self.carrier(Type::Int);
            self.machine.covers(op) || is_done_as_int && family.at(int).is_some_and(|op| self.machine.covers(op))
        };
        match family {
            _ if op.operands().is_empty() => 0,
            Trunc if is_homeless => 0,
            Bitcast if self.carrier(ty) == self.carrier(op.result()) => 0,
            Load | Store | Select | Bitcast | NegF | AbsF => pieces,
            _ if is_homeless && op.value_types().any(Type::is_float) => 2 * EXPANDED,
            Div | Mod | DivU | ModU if pieces == 1 && is_covered() => EXPANDED / 2,
            Mul | MulH | MulHU | MulO | MulOU if is_covered() => pieces * pieces,
            Mul => EXPANDED * pieces * pieces,
            Div | Mod | DivU | ModU | MulH | MulHU | MulO | MulOU => 2 * EXPANDED * pieces * pieces,
            SqrtF if !is_covered() => 2 * EXPANDED,
            Clz | Ctz | Popcnt | Bswap if !is_covered() => EXPANDED / 2 * pieces,
            _ => pieces,
        }
    }

    /// A tree like this one on legal types, and the simple instructions that it leaves out.
    pub(super) fn stand_in(&self, sketch: &Sketch) -> (Sketch, u64) {
        let (mut legal, mut places, mut extra): (Sketch, Vec<NodeId>, u64) = Default::default();
        for mut node in sketch.nodes().iter().copied() {
            node.operands_mut().iter_mut().for_each(|operand| *operand = places[operand.index()]);
            let carried: Option<Op> = self.carried(node.op);
            extra += self.instructions(node.op).saturating_sub(carried.map_or(0, |op| self.instructions(op)));
            places.push(match carried {
                Some(op) if op.family() == Family::Const => legal.add(op, op.ty().signed(node.payload), &[]),
                Some(op) => legal.add(op, node.payload, node.operands()),
                None => node.kids[0],
            });
        }
        (legal, extra)
    }

    /// An operator like this one on the carriers of its types, unless its one operand can stand for it.
    fn carried(&self, op: Op) -> Option<Op> {
        if op.value_types().all(|ty| self.carrier(ty) == ty) {
            return Some(op);
        }
        let (from, to): (Type, Type) = (self.carrier(op.ty()), self.carrier(op.info().to));
        op.family().between(from, to).or_else(|| match (op.operands().len(), op.result()) {
            (0, _) => Some(Op::constant(to)),
            (1, _) => [Family::IToF, Family::FToI, Family::Sext, Family::Trunc]
                .into_iter()
                .find_map(|family| family.between(from, to)),
            (_, Type::Cond) => Family::Ne.at(from),
            _ => Family::Xor.at(from),
        })
    }
}
