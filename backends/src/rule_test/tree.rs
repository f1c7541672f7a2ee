//! A tree under test. Unlike the driver's, it owns its nodes, so that it can be grown and kept.

use crate::target::forest::{Forest, NodeId};
use selgen_allocator::Value;
use selgen_ir::{Family, Op, Scalar, Type};
use selgen_operators::{DriverOp, Operator};
use std::fmt;

/// The payload of a temporary or a `GLOBAL` is its number in the tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    pub op: Operator,
    pub payload: i64,
    pub kids: Vec<Tree>,
}

impl Tree {
    pub fn leaf(op: impl Into<Operator>, payload: i64) -> Tree {
        Tree { op: op.into(), payload, kids: Vec::new() }
    }

    pub fn is(&self, op: impl Into<Operator>) -> bool {
        self.op == op.into()
    }

    pub fn is_copy(&self) -> bool {
        self.op.is_copy()
    }

    pub fn is_push(&self) -> bool {
        Type::VALUES.into_iter().any(|ty| self.is(DriverOp::push(ty)))
    }

    /// The store that it stands for, if it is a `COPY` to memory.
    pub fn as_spill(&self) -> Option<Tree> {
        let [memory, value] = &self.kids[..] else { return None };
        let address: &Tree = memory.kids.first().filter(|_| self.is_copy())?;
        Some(Tree { op: Scalar::of(value.ty()).store().into(), payload: 0, kids: vec![address.clone(), value.clone()] })
    }

    /// The family of its operator, if that is one of the IR's.
    pub fn family(&self) -> Option<Family> {
        if let Operator::Ir(op) = self.op { Some(op.family()) } else { None }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.op, Operator::Ir(op) if op.is_constant())
    }

    /// Whether its value is only moved from a register or from memory, so that even a NaN keeps all its bits.
    pub fn only_moves(&self) -> bool {
        match self.family() {
            Some(Family::Temp | Family::Load) => true,
            Some(Family::Bitcast) => self.kids[0].ty().is_integer() || self.kids[0].only_moves(),
            Some(Family::Select) => self.kids[1..].iter().all(Tree::only_moves),
            _ => false,
        }
    }

    pub fn ty(&self) -> Type {
        self.op.result()
    }

    pub fn any(&self, holds: &impl Fn(&Tree) -> bool) -> bool {
        holds(self) || self.kids.iter().any(|kid| kid.any(holds))
    }

    /// Whether the types fit, and each operand has the form that the driver gives it.
    pub fn is_well_formed(&self) -> bool {
        let last: Option<&Tree> = self.kids.last();
        let last_is = |op: Operator| last.is_some_and(|last| last.op == op);
        let has_form: bool = match self.op {
            Operator::Ir(op) if op.family().is_shift() => {
                last.is_some_and(|count| !count.is_constant() || (0..op.ty().bits().into()).contains(&count.payload))
            }
            Operator::Driver(DriverOp::Jump | DriverOp::Branch | DriverOp::Table) => last_is(DriverOp::Label.into()),
            Operator::Driver(DriverOp::Adjust | DriverOp::Enter | DriverOp::Block) => last_is(Op::Const.into()),
            Operator::Driver(DriverOp::Save | DriverOp::SaveF | DriverOp::Restore | DriverOp::RestoreF) => {
                last_is(DriverOp::Registers.into())
            }
            _ if self.is_copy() => {
                let is_apart = |temp: &Tree, other: &Tree| temp.op.is_temp() && !other.any(&|node| node == temp);
                is_apart(&self.kids[0], &self.kids[1]) || is_apart(&self.kids[1], &self.kids[0])
            }
            _ => true,
        };
        let types = self.kids.iter().map(Tree::ty);
        has_form && types.eq(self.op.signature().0.iter().copied()) && self.kids.iter().all(Tree::is_well_formed)
    }

    /// Copies the tree to an empty forest, and lists its subtrees by their ids there. Temporary `n` is value `n`.
    pub fn plant<'t>(&'t self, forest: &mut Forest, label: u32, subtrees: &mut Vec<&'t Tree>) -> NodeId {
        let kids: Vec<NodeId> = self.kids.iter().map(|kid| kid.plant(forest, label, subtrees)).collect();
        subtrees.push(self);
        match self.op {
            op if op.is_temp() => forest.temp(self.ty(), Value(self.payload as u32)),
            Operator::Driver(DriverOp::Label) => forest.label(label, self.payload as u64),
            op => forest.add(op, self.payload, &kids),
        }
    }
}

/// As `selgen select` reads it.
impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.op.name())?;
        match self.op {
            op if op.is_temp() => write!(f, "[t{}]", self.payload)?,
            op if op.is_symbol() => write!(f, "[g{}]", self.payload)?,
            op if op.has_payload() => write!(f, "[{}]", self.payload)?,
            _ => {}
        }
        for (index, kid) in self.kids.iter().enumerate() {
            write!(f, "{}{kid}", if index == 0 { "(" } else { ", " })?;
        }
        if self.kids.is_empty() { Ok(()) } else { f.write_str(")") }
    }
}
