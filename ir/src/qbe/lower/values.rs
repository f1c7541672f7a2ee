//! Makes trees of operands, and casts them to the types that their places need.
//!
//! A temporary that is assigned once and used once, further down in the same block, gives its tree to that use. The assignment
//! is first written like any other, and is withdrawn at the use if nothing that the tree reads has changed since.

use super::Lowerer;
use crate::qbe::syntax::{Class, Counts, Temp, Value};
use crate::tree::*;

/// The most nodes in a tree that is moved. That bounds the work for each use, and the depth of all trees.
const MOST_NODES: u32 = 48;

/// What is known of one of the function's temporaries.
#[derive(Clone, Copy)]
pub struct Local {
    pub ty: Type,
    pub counts: Counts,
    /// Whether it can hold nothing that was computed from an address.
    pub is_pure: bool,
    /// The slot that it always points to.
    pub slot: Option<SlotId>,
    /// The IR's temporary, once one is needed.
    temp: Option<TempId>,
    /// The time of the assignment that its one use may withdraw.
    offered: Option<usize>,
}

impl Local {
    pub fn new(ty: Type, counts: Counts, is_pure: bool) -> Local {
        Local { ty, counts, is_pure, slot: None, temp: None, offered: None }
    }
}

pub enum Step {
    Action(Action),
    /// An assignment that may still be withdrawn.
    Offer(Temp, NodeId),
    Withdrawn,
}

impl Lowerer<'_> {
    pub fn temp(&mut self, temp: Temp) -> TempId {
        let local: &mut Local = &mut self.locals[temp as usize];
        *local.temp.get_or_insert_with(|| self.code.new_temp(local.ty))
    }

    fn now(&self) -> usize {
        self.start + self.steps.len()
    }

    fn note_written(&mut self, temp: TempId) {
        self.temps_written.resize(self.code.temps.len(), 0);
        self.temps_written[temp.index()] = self.now();
    }

    pub fn act(&mut self, action: Action) {
        let (defined, is_assignment): (Option<TempId>, bool) =
            (action.defined().next(), matches!(action, Action::Assign(..)));
        self.steps.push((Step::Action(action), self.line));
        defined.into_iter().for_each(|temp| self.note_written(temp));
        if !is_assignment {
            self.memory_written = self.now();
        }
    }

    pub fn assign(&mut self, temp: Temp, value: NodeId) {
        let Local { ty, counts, temp: known, .. } = self.locals[temp as usize];
        let value: NodeId = self.cast(value, ty);
        // If it has a temporary already, its use is above.
        if counts.assignments == 1 && counts.uses == 1 && known.is_none() {
            self.locals[temp as usize].offered = Some(self.now());
            self.steps.push((Step::Offer(temp, value), self.line));
        } else {
            let temp: TempId = self.temp(temp);
            self.act(Action::Assign(temp, value));
        }
    }

    /// Where a parameter or a result of this type is to arrive for a temporary. [`Self::received`] must follow.
    pub fn receiver(&mut self, temp: Temp, ty: Type) -> TempId {
        if self.locals[temp as usize].ty == ty { self.temp(temp) } else { self.code.new_temp(ty) }
    }

    pub fn received(&mut self, temp: Temp, receiver: TempId) {
        if self.locals[temp as usize].temp != Some(receiver) {
            let value: NodeId = self.code.read(receiver);
            self.assign(temp, value);
        }
    }

    /// Ends the block, and gives its statements.
    pub fn statements(&mut self) -> Vec<Stmt> {
        self.start = self.now();
        let mut steps: Vec<(Step, u32)> = std::mem::take(&mut self.steps);
        let mut stmts: Vec<Stmt> =
            Vec::with_capacity(steps.iter().filter(|it| !matches!(it.0, Step::Withdrawn)).count());
        for (step, line) in steps.drain(..) {
            match step {
                Step::Action(action) => stmts.push(Stmt { action, line }),
                Step::Offer(temp, value) => stmts.push(Stmt { action: Action::Assign(self.temp(temp), value), line }),
                Step::Withdrawn => {}
            }
        }
        self.steps = steps;
        stmts
    }

    /// Whether a tree has the value now that it had at a time, and has no more nodes than are `left`.
    fn is_unchanged(&self, id: NodeId, time: usize, left: &mut u32) -> bool {
        let node: &Node = &self.code.nodes[id];
        let written: usize = match node.temp() {
            Some(temp) => self.temps_written.get(temp.index()).copied().unwrap_or(0),
            // A fault, too, must not move past a call.
            None if node.op.is_load() || node.op.family().may_fault() => self.memory_written,
            None => 0,
        };
        *left = left.saturating_sub(1);
        *left > 0 && written <= time && node.operands().iter().all(|&operand| self.is_unchanged(operand, time, left))
    }

    fn read(&mut self, temp: Temp) -> NodeId {
        let Local { slot, offered, .. } = self.locals[temp as usize];
        if let Some(slot) = slot {
            return self.code.leaf(Op::Slot, slot.0);
        } else if let Some(time) = offered.filter(|&time| time >= self.start)
            && let (Step::Offer(_, tree), _) = self.steps[time - self.start]
            && self.is_unchanged(tree, time, &mut { MOST_NODES })
        {
            self.steps[time - self.start].0 = Step::Withdrawn;
            return tree;
        }
        let temp: TempId = self.temp(temp);
        self.code.read(temp)
    }

    /// A value's tree in the type that it has anyway. A number has none, and takes the class.
    pub fn natural(&mut self, value: Value, class: Class) -> NodeId {
        match value {
            Value::Temp(temp) => self.read(temp),
            Value::Symbol(name) => match self.context.referents[name as usize] {
                Some(Referent::Global(id)) => self.code.leaf(Op::Global, id.0),
                Some(Referent::Procedure(id)) => self.code.leaf(Op::Code, id.0),
                Some(Referent::Extern(id)) => self.code.leaf(Op::Extern, id.0),
                Some(Referent::Label(..)) | None => unreachable!("a symbol whose address is taken is declared"),
            },
            Value::Bits(bits) => self.constant(class.ty(), bits),
            Value::None => self.constant(class.ty(), 0),
        }
    }

    /// A value's tree in a type.
    pub fn value(&mut self, value: Value, ty: Type) -> NodeId {
        let tree: NodeId = match value {
            Value::Bits(bits) => return self.constant(ty, bits),
            Value::None => return self.constant(ty, 0),
            Value::Temp(_) | Value::Symbol(_) => self.natural(value, self.address),
        };
        self.cast(tree, ty)
    }

    /// The constant that has the low bits of these.
    pub fn constant(&mut self, ty: Type, bits: i64) -> NodeId {
        let payload: i64 =
            if ty == Type::Ptr { bits & self.module.layout.address_mask() } else { ty.unsigned(bits) as i64 };
        self.code.constant(ty, payload)
    }

    pub fn convert(&mut self, family: Family, tree: NodeId, to: Type) -> NodeId {
        let op: Op = family.between(self.code.type_of(tree), to).expect("the types have been checked");
        self.code.apply(op, &[tree])
    }

    /// The same bits as another type, cut or extended with zeros.
    pub fn cast(&mut self, tree: NodeId, to: Type) -> NodeId {
        let (node, from): (Node, Type) = (self.code.nodes[tree], self.code.type_of(tree));
        let family: Family = match (from, to) {
            _ if from == to => return tree,
            _ if let Some(value) = node.integer() => return self.constant(to, from.unsigned(value) as i64),
            (Type::Ptr, Type::Real | Type::Real32) => {
                let bits: NodeId = self.cast(tree, if to == Type::Real { Type::Int64 } else { Type::Int });
                return self.cast(bits, to);
            }
            (Type::Ptr, _) if node.op.family() == Family::IToP && node.op.ty() == self.address.ty() => {
                return self.cast(node.kids[0], to);
            }
            (Type::Ptr, _) => Family::PToI,
            (_, Type::Ptr) => Family::IToP,
            _ if from.is_float() || to.is_float() => Family::Bitcast,
            _ if from.bits() > to.bits() => Family::Trunc,
            _ => Family::Zext,
        };
        self.convert(family, tree, to)
    }
}
