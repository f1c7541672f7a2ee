//! Computes one integer operator in a wider type.
//!
//! Each operand is extended only as far as the operator needs, and the result is a `TRUNC`. The builder folds that into the
//! extension which the next operator asks for, so there is none between two additions.

use super::builder::Builder;
use super::width::Extension;
use selgen_ir::tree::Family::{self, *};
use selgen_ir::tree::{Node, NodeId, Type};

/// What the upper bits of a family's first integer operand must hold. `None` is either extension, if both operands have it.
pub fn wanted(family: Family) -> Option<Extension> {
    match family {
        Eq | Ne | LtU | GeU | GtU | LeU => None,
        Sext | Abs | MulH | Div | Mod | Shr | Lt | Ge | Gt | Le | AddO | SubO | MulO | AddP | Index => {
            Some(Extension::Sign)
        }
        Zext | MulHU | DivU | ModU | ShrU | RotL | RotR | Clz | Popcnt | AddOU | MulOU | IToP => Some(Extension::Zero),
        _ => Some(Extension::Any),
    }
}

impl Builder<'_, '_, '_> {
    /// Takes an operator on integers of one type. `wide` has at least twice their bits.
    pub fn widen(&self, node: Node, wide: Type) -> NodeId {
        let (Node { op, kids: [a, b, c], .. }, family, ty): (Node, Family, Type) =
            (node, node.op.family(), node.op.ty());
        let (bits, spare): (i64, i64) = (ty.bits().into(), (wide.bits() - ty.bits()).into());
        let extension: Extension = wanted(family).unwrap_or_else(|| self.cheaper_extension([a, b]));
        let extend = |tree: NodeId| self.convert(tree, wide, extension);
        let narrow = |tree: NodeId| self.convert(tree, ty, Extension::Any);
        let on_both = |family: Family| self.binary(family, extend(a), extend(b));
        let masked = |count: NodeId| self.with(And, self.convert(count, wide, Extension::Any), bits - 1);
        let rotate = |family: Family, count: NodeId| {
            let (value, count): (NodeId, NodeId) =
                (self.share(self.convert(a, wide, Extension::Zero)), self.share(count));
            let rest: NodeId = self.binary(Sub, self.constant(wide, bits), count);
            let [left, right]: [NodeId; 2] = if family == RotL { [count, rest] } else { [rest, count] };
            self.binary(Or, self.binary(Shl, value, left), self.binary(ShrU, value, right))
        };
        narrow(match family {
            Eq | Ne | Lt | Ge | Gt | Le | LtU | GeU | GtU | LeU => return on_both(family),
            AddOU | MulOU => {
                return self.with(GtU, on_both(if family == AddOU { Add } else { Mul }), ty.unsigned(-1) as i64);
            }
            AddO | SubO | MulO => {
                let exact: NodeId = on_both(match family {
                    AddO => Add,
                    SubO => Sub,
                    _ => Mul,
                });
                return self.with(GtU, self.with(Sub, exact, ty.least()), ty.unsigned(-1) as i64);
            }
            Add | Sub | And | Or | Xor | Mul | Div | Mod | DivU | ModU => on_both(family),
            Neg | Not | Abs | Popcnt => self.unary(family, extend(a)),
            MulH => self.with(Shr, on_both(Mul), bits),
            MulHU => self.with(ShrU, on_both(Mul), bits),
            Shl | Shr | ShrU => self.binary(family, extend(a), masked(b)),
            RotL | RotR => rotate(family, masked(b)),
            Clz => self.with(Sub, self.unary(Clz, extend(a)), spare),
            Ctz => self.unary(Ctz, self.with(Or, extend(a), -1 << bits)),
            Bswap if bits == 16 && !self.has(Bswap, wide) => rotate(RotL, self.constant(wide, 8)),
            Bswap => self.with(ShrU, self.unary(Bswap, extend(a)), spare),
            AddC | SubC | Select => self.apply(family.of(wide), &[a, extend(b), extend(c)]),
            Set => self.set(wide, a),
            _ => unreachable!("{op} is not an operator on integers of one type"),
        })
    }

    /// The extension that more of these trees have already. On a tie it is the one with zeros, which a mask makes.
    fn cheaper_extension(&self, trees: [NodeId; 2]) -> Extension {
        let count = |extension: Extension| {
            let has_it = |node: &Node| match node.op.family() {
                Trunc => self.width(node.kids[0]).fits(node.op.result().bits(), extension),
                _ => false,
            };
            trees.map(|tree| self.node(tree)).into_iter().filter(has_it).count()
        };
        if count(Extension::Sign) > count(Extension::Zero) { Extension::Sign } else { Extension::Zero }
    }
}
