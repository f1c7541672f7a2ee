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

    /// Whether it is an address that steps its pointer.
    pub fn is_step(&self) -> bool {
        self.is(DriverOp::PostInc) || self.is(DriverOp::PreInc)
    }

    /// The node that changes a temporary, and the temporary's place among its operands.
    pub fn changer_of(&self, temp: i64) -> Option<(&Tree, usize)> {
        let is_it = |kid: &Tree| kid.op.is_temp() && kid.payload == temp;
        let own: Option<(&Tree, usize)> = self.changed().iter().position(is_it).map(|place| (self, place));
        own.or_else(|| self.kids.iter().find_map(|kid| kid.changer_of(temp)))
    }

    /// The operands that its operator changes.
    fn changed(&self) -> &[Tree] {
        match self.op {
            Operator::Driver(op) if op.is_load_pair() => &self.kids[..2],
            _ if self.is_step() || self.is(DriverOp::Loop) => &self.kids[..1],
            _ => &[],
        }
    }

    fn count(&self, wanted: &Tree) -> usize {
        usize::from(self == wanted) + self.kids.iter().map(|kid| kid.count(wanted)).sum::<usize>()
    }

    /// Whether all that it changes are temporaries which occur nowhere else in it.
    pub fn changes_are_apart(&self) -> bool {
        let is_shared = |changed: &Tree| !changed.op.is_temp() || self.count(changed) > 1;
        !self.is_step() && !self.any(&|node| node.changed().iter().any(is_shared))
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
            Operator::Driver(DriverOp::Jump | DriverOp::Branch | DriverOp::Table | DriverOp::Loop) => {
                last_is(DriverOp::Label.into())
            }
            Operator::Driver(DriverOp::Adjust | DriverOp::Enter | DriverOp::Block) => last_is(Op::Const.into()),
            Operator::Driver(DriverOp::Save | DriverOp::SaveF | DriverOp::Restore | DriverOp::RestoreF) => {
                last_is(DriverOp::Registers.into())
            }
            _ if self.is_step() => last_is(Op::Const.into()) && self.kids[1].payload != 0,
            _ if self.is_copy() && self.any(&Tree::is_step) => false,
            _ if self.is_copy() => {
                let is_apart = |temp: &Tree, other: &Tree| temp.op.is_temp() && !other.any(&|node| node == temp);
                is_apart(&self.kids[0], &self.kids[1]) || is_apart(&self.kids[1], &self.kids[0])
            }
            _ => true,
        };
        let types = self.kids.iter().map(Tree::ty);
        // Only the address of a load or a store can step.
        let is_access: bool = matches!(self.op, Operator::Ir(op) if Scalar::accessed_by(op).is_some());
        let has_stray_step: bool = self.kids.iter().skip(is_access.into()).any(Tree::is_step);
        has_form
            && !has_stray_step
            && types.eq(self.op.signature().0.iter().copied())
            && self.kids.iter().all(Tree::is_well_formed)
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
