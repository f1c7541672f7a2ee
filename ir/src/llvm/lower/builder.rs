//! Adds trees, statements and blocks to a procedure.
//!
//! A node that is used twice is computed twice, so whatever needs a value again [holds](Builder::hold) it first.

use crate::tree::*;
use smallvec::SmallVec;

/// The trees of one value.
pub type Parts = SmallVec<[NodeId; 2]>;

/// The parts of a value that is one tree.
#[inline]
pub fn one(tree: NodeId) -> Parts {
    Parts::from_buf_and_len([tree; 2], 1)
}

/// Does what `clone` does, but without a loop for the usual single tree.
#[inline]
pub fn copied(parts: &Parts) -> Parts {
    if let [only] = parts[..] { one(only) } else { parts.clone() }
}

/// What is known of the tree below a node.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub nodes: u8,
    pub has_load: bool,
}

pub struct Builder {
    pub code: Procedure,
    pub layout: Layout,
    pub line: u32,
    pub block: BlockId,
    shapes: Vec<Shape>,
}

/// C's `int`, which also holds an `i1`.
pub fn word(layout: &Layout) -> Type {
    if layout.pointer_size == 2 { Type::Int16 } else { Type::Int }
}

impl Builder {
    pub fn new(code: Procedure, layout: Layout) -> Builder {
        Builder { line: code.line, code, layout, block: BlockId(0), shapes: Vec::new() }
    }

    /// Starts with so many blocks, and makes room for the trees of so many instructions.
    pub fn reserve(&mut self, blocks: usize, instructions: usize) {
        self.code.blocks.reserve_exact(blocks);
        self.code.blocks.resize_with(blocks, Block::default);
        self.code.nodes.reserve(2 * instructions);
        self.shapes.reserve(2 * instructions);
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.code.nodes[id]
    }

    pub fn ty(&self, id: NodeId) -> Type {
        self.code.type_of(id)
    }

    pub fn shape(&self, id: NodeId) -> Shape {
        self.shapes[id.index()]
    }

    pub fn add(&mut self, op: Op, payload: i64, operands: &[NodeId]) -> NodeId {
        let join = |all: Shape, &operand: &NodeId| {
            let Shape { nodes, has_load } = self.shape(operand);
            Shape { nodes: all.nodes.saturating_add(nodes), has_load: all.has_load || has_load }
        };
        let shape: Shape = operands.iter().fold(Shape { nodes: 1, has_load: op.is_load() }, join);
        self.shapes.push(shape);
        self.code.add(Node::new(op, payload, operands))
    }

    /// An integer, which is cut to its type, an address, or the bits of a float.
    pub fn constant(&mut self, ty: Type, value: i64) -> NodeId {
        let payload: i64 = match ty {
            Type::Ptr => value & self.layout.address_mask(),
            _ if ty.is_float() => ty.unsigned(value) as i64,
            _ => ty.signed(value),
        };
        self.add(Op::constant(ty), payload, &[])
    }

    pub fn real(&mut self, ty: Type, value: f64) -> NodeId {
        self.constant(ty, round(ty, value))
    }

    pub fn read(&mut self, temp: TempId) -> NodeId {
        self.add(Op::temp(self.code.temps[temp]), temp.0.into(), &[])
    }

    /// Applies an operator, and folds it if it makes an integer of integer constants.
    pub fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        let mut values: [i64; 3] = [0; 3];
        let known =
            |(value, &operand): (&mut i64, &NodeId)| self.node(operand).integer().map(|it| *value = it).is_some();
        if op.result().is_integer()
            && values.iter_mut().zip(operands).all(known)
            && let Ok(value) = evaluate(op, 0, values)
        {
            return self.constant(op.result(), value);
        }
        self.add(op, 0, operands)
    }

    pub fn unary(&mut self, family: Family, operand: NodeId) -> NodeId {
        self.apply(family.of(self.ty(operand)), &[operand])
    }

    /// Applies the operator of a family for its operands' type, unless a constant makes that needless.
    pub fn binary(&mut self, family: Family, left: NodeId, right: NodeId) -> NodeId {
        use Family::*;
        let ty: Type = self.ty(left);
        match (family, self.node(left).integer(), self.node(right).integer()) {
            (_, _, Some(count)) if family.is_shift() && !(0..ty.bits().into()).contains(&count) => {
                self.with(family, left, count & i64::from(ty.bits() - 1))
            }
            (Add | Sub | Or | Xor | Shl | Shr | ShrU | RotL | RotR, _, Some(0))
            | (And, _, Some(-1))
            | (Mul, _, Some(1)) => left,
            (And | Mul | MulHU | Shl | Shr | ShrU, Some(0), _) => left,
            (Add | Or | Xor, Some(0), _) | (And | Mul | MulHU, _, Some(0)) => right,
            (Sub, Some(0), _) => self.unary(Neg, right),
            (Xor, _, Some(-1)) => self.unary(Not, left),
            _ => self.apply(family.of(ty), &[left, right]),
        }
    }

    /// The same with a constant on the right.
    pub fn with(&mut self, family: Family, left: NodeId, right: impl Into<i64>) -> NodeId {
        let right: NodeId = self.constant(self.ty(left), right.into());
        self.binary(family, left, right)
    }

    /// Applies the operator of a family that converts to a type, unless the tree has that type.
    pub fn cast(&mut self, family: Family, value: NodeId, to: Type) -> NodeId {
        family.between(self.ty(value), to).map_or(value, |op| self.apply(op, &[value]))
    }

    /// Changes the width of an integer.
    pub fn convert(&mut self, value: NodeId, to: Type, is_signed: bool) -> NodeId {
        let Node { op, kids, .. } = self.node(value);
        match op.result() {
            from if from == to => value,
            _ if op.family() == Family::Set => self.apply(Family::Set.of(to), &kids[..1]),
            from if from.bits() > to.bits() => self.cast(Family::Trunc, value, to),
            _ => self.cast(if is_signed { Family::Sext } else { Family::Zext }, value, to),
        }
    }

    pub fn pointer_bits(&mut self, pointer: NodeId) -> NodeId {
        match self.node(pointer) {
            Node { op: Op::ConstP, payload, .. } => self.constant(self.layout.intptr(), payload),
            _ => self.cast(Family::PToI, pointer, self.layout.intptr()),
        }
    }

    pub fn pointer(&mut self, bits: NodeId) -> NodeId {
        match self.node(bits).integer() {
            Some(address) => self.constant(Type::Ptr, address),
            None => self.cast(Family::IToP, bits, Type::Ptr),
        }
    }

    /// An address plus a number of bytes.
    pub fn offset(&mut self, address: NodeId, bytes: i64) -> NodeId {
        let Node { op, kids: [base, earlier, _], payload } = self.node(address);
        match op {
            _ if bytes == 0 => address,
            Op::ConstP => self.constant(Type::Ptr, payload.wrapping_add(bytes)),
            Op::AddP if let Some(earlier) = self.node(earlier).integer() => {
                self.offset(base, earlier.wrapping_add(bytes))
            }
            _ => {
                let is_wide: bool = self.layout.pointer_size == 8 && i32::try_from(bytes).is_err();
                let ty: Type = if is_wide { Type::Int64 } else { Type::Int };
                let bytes: NodeId = self.constant(ty, bytes);
                self.apply(Family::AddP.of(ty), &[address, bytes])
            }
        }
    }

    /// 1 if a condition holds, and else 0, as an `i1` is held.
    pub fn flag(&mut self, cond: NodeId) -> NodeId {
        self.apply(Family::Set.of(word(&self.layout)), &[cond])
    }

    /// The condition that an integer is not 0.
    pub fn test(&mut self, value: NodeId) -> NodeId {
        let node: Node = self.node(value);
        if node.op.family() == Family::Set { node.kids[0] } else { self.with(Family::Ne, value, 0) }
    }

    pub fn negate(&mut self, cond: NodeId) -> NodeId {
        let node: Node = self.node(cond);
        if let Some(op) = node.op.negated() {
            return self.apply(op, node.operands());
        }
        let flag: NodeId = self.flag(cond);
        self.with(Family::Eq, flag, 0)
    }

    /// Joins two conditions by `And`, `Or` or `Xor`.
    pub fn join(&mut self, family: Family, left: NodeId, right: NodeId) -> NodeId {
        let (left, right): (NodeId, NodeId) = (self.flag(left), self.flag(right));
        let both: NodeId = self.binary(family, left, right);
        self.test(both)
    }

    pub fn select(&mut self, cond: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        self.apply(Family::Select.of(self.ty(yes)), &[cond, yes, no])
    }

    /// Chooses between two values of any number of parts.
    pub fn choose(&mut self, mut cond: NodeId, yes: &[NodeId], no: &[NodeId]) -> Parts {
        if yes.len() > 1 {
            cond = self.hold_condition(cond);
        }
        yes.iter().zip(no).map(|(&yes, &no)| self.select(cond, yes, no)).collect()
    }

    pub fn emit(&mut self, action: Action) {
        self.code.blocks[self.block].stmts.push(Stmt { action, line: self.line });
    }

    /// Puts a value in a new temporary.
    pub fn variable(&mut self, value: NodeId) -> TempId {
        let temp: TempId = self.code.new_temp(self.ty(value));
        self.emit(Action::Assign(temp, value));
        temp
    }

    /// A leaf with the value that a tree has now.
    pub fn hold(&mut self, value: NodeId) -> NodeId {
        if self.shape(value).nodes == 1 {
            return value;
        }
        let temp: TempId = self.variable(value);
        self.read(temp)
    }

    pub fn hold_all(&mut self, parts: &[NodeId]) -> Parts {
        if let [only] = *parts { one(self.hold(only)) } else { parts.iter().map(|&part| self.hold(part)).collect() }
    }

    pub fn hold_condition(&mut self, cond: NodeId) -> NodeId {
        let flag: NodeId = self.flag(cond);
        let flag: NodeId = self.hold(flag);
        self.test(flag)
    }

    /// Like [`Builder::hold`], but leaves a constant offset outside.
    pub fn hold_address(&mut self, address: NodeId) -> NodeId {
        match self.node(address) {
            Node { op: Op::AddP, kids: [base, bytes, _], .. } if let Some(bytes) = self.node(bytes).integer() => {
                let base: NodeId = self.hold(base);
                self.offset(base, bytes)
            }
            _ => self.hold(address),
        }
    }

    /// Ends the current block, and goes on in another.
    pub fn end(&mut self, exit: Exit, next: BlockId) {
        let block: &mut Block = &mut self.code.blocks[self.block];
        (block.exit, block.line, self.block) = (exit, self.line, next);
    }

    /// Emits `body` so that it runs only if a condition holds.
    pub fn when(&mut self, cond: NodeId, body: impl FnOnce(&mut Builder)) {
        let (yes, no): (BlockId, BlockId) = (self.code.new_block(), self.code.new_block());
        self.end(Exit::Branch { cond, yes, no }, yes);
        body(self);
        self.end(Exit::Jump(no), no);
    }

    /// Starts a loop, and gives its first block.
    pub fn start_loop(&mut self) -> BlockId {
        let top: BlockId = self.code.new_block();
        self.end(Exit::Jump(top), top);
        top
    }

    /// Goes round a loop again if a condition holds.
    pub fn repeat(&mut self, cond: NodeId, top: BlockId) {
        let after: BlockId = self.code.new_block();
        self.end(Exit::Branch { cond, yes: top, no: after }, after);
    }
}
