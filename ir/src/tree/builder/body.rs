//! Makes a procedure's trees, statements and exits.

use super::Builder;
use crate::tree::validate::Site;
use crate::tree::*;

/// Adds code to one procedure of a [`Builder`], whose documentation has an example.
#[derive(Debug)]
pub struct Body<'b> {
    pub(super) builder: &'b mut Builder,
    pub(super) id: ProcId,
    pub(super) block: BlockId,
    pub(super) line: u32,
}

/// An expression of one [`Body`]. It is evaluated by the statement that takes it.
#[derive(Debug)]
#[must_use]
pub struct Tree {
    procedure: ProcId,
    root: NodeId,
    /// How it is passed to `...`, if not as a value of its type.
    pub(super) passed: Option<Passed>,
}

impl Body<'_> {
    pub(super) fn code(&mut self) -> &mut Procedure {
        &mut self.builder.module.procedures[self.id]
    }

    pub(super) fn fail(&mut self, cause: &str) {
        let index: usize = self.builder.module.procedures[self.id].blocks[self.block].stmts.len();
        self.builder.errors.push(self.builder.error_at(Site::Stmt(self.id, self.block, index), self.line, cause));
    }

    pub(super) fn root(&mut self, tree: Tree) -> NodeId {
        if tree.procedure != self.id || tree.root.index() >= self.code().nodes.len() {
            self.fail("the tree was made in another procedure");
        }
        tree.root
    }

    fn add(&mut self, node: Node) -> Tree {
        Tree { procedure: self.id, root: self.code().add(node), passed: None }
    }

    fn leaf(&mut self, op: Op, payload: impl Into<i64>) -> Tree {
        self.add(Node::new(op, payload.into(), &[]))
    }

    fn roots(&mut self, trees: impl IntoIterator<Item = Tree>) -> Vec<NodeId> {
        trees.into_iter().map(|tree| self.root(tree)).collect()
    }

    /// A load or a store whose address is a multiple of `align`.
    fn access(&mut self, op: Op, operands: impl IntoIterator<Item = Tree>, align: u32) -> Tree {
        if align == 0 {
            self.fail(&format!("the alignment of {op} must be at least 1"));
        }
        let operands: Vec<NodeId> = self.roots(operands);
        self.add(Node::new(op, align.into(), &operands))
    }

    /// The current block, which must not have its exit yet.
    fn open_block(&mut self) -> &mut Block {
        if self.builder.ended[self.id.index()][self.block.index()] {
            self.fail("the block already has its exit");
        }
        &mut self.builder.module.procedures[self.id].blocks[self.block]
    }

    pub(super) fn emit(&mut self, action: Action) {
        let line: u32 = self.line;
        self.open_block().stmts.push(Stmt { action, line });
    }

    fn end(&mut self, exit: Exit) {
        let line: u32 = self.line;
        let block: &mut Block = self.open_block();
        (block.exit, block.line) = (exit, line);
        self.builder.ended[self.id.index()][self.block.index()] = true;
    }

    /// The temporaries that the parameters arrive in.
    pub fn params(&self) -> Vec<TempId> {
        self.builder.module.procedures[self.id].params.iter().map(|param| param.temp).collect()
    }

    /// Adds a temporary. That for a byte is an `int`.
    pub fn temp(&mut self, scalar: Scalar) -> TempId {
        self.code().new_temp(scalar.ty())
    }

    /// Adds memory to the frame.
    pub fn slot(&mut self, name: &str, size: u32, align: u32) -> SlotId {
        self.builder.module.slots.push(Slot { name: name.into(), owner: self.id, size, align });
        SlotId::new(self.builder.module.slots.len() - 1)
    }

    /// Adds a block after the others.
    pub fn block(&mut self) -> BlockId {
        self.builder.ended[self.id.index()].push(false);
        self.code().new_block()
    }

    /// Adds a block that takes parameters, and gives the temporaries that they arrive in.
    pub fn block_with(&mut self, params: &[Scalar]) -> (BlockId, Vec<TempId>) {
        let (block, temps): (BlockId, Vec<TempId>) =
            (self.block(), params.iter().map(|&scalar| self.temp(scalar)).collect());
        self.code().blocks[block].params = temps.clone();
        (block, temps)
    }

    /// Adds a block that only passes arguments to `target`, for a branch, a switch or a table to go to.
    pub fn edge(&mut self, target: BlockId, arguments: impl IntoIterator<Item = Tree>) -> BlockId {
        let (current, edge): (BlockId, BlockId) = (self.block, self.block());
        self.block = edge;
        self.jump_with(target, arguments);
        self.block = current;
        edge
    }

    /// Makes `block` the one that statements go to.
    pub fn start(&mut self, block: BlockId) {
        if block.index() < self.code().blocks.len() { self.block = block } else { self.fail("there is no such block") }
    }

    /// Sets the source line of what follows.
    pub fn line(&mut self, line: u32) {
        self.line = line;
    }

    /// `CONST`.
    pub fn int(&mut self, value: i32) -> Tree {
        self.leaf(Op::Const, value)
    }

    /// A constant of an integer type, with the low bits of `value`.
    pub fn integer(&mut self, ty: Type, value: i64) -> Tree {
        let Some(op) = Family::Const.at(ty) else {
            self.fail(&format!("`{ty}` is no integer type"));
            return self.int(0);
        };
        self.leaf(op, ty.signed(value))
    }

    /// `CONSTF32`.
    pub fn real32(&mut self, value: f32) -> Tree {
        self.leaf(Op::ConstF32, value.to_bits())
    }

    /// `CONSTF`.
    pub fn real(&mut self, value: f64) -> Tree {
        self.leaf(Op::ConstF, value.to_bits() as i64)
    }

    /// `CONSTP`. Nil is 0.
    pub fn pointer(&mut self, address: u64) -> Tree {
        self.leaf(Op::ConstP, address as i64)
    }

    /// The value of a temporary.
    pub fn read(&mut self, temp: TempId) -> Tree {
        let ty: Type = self.code().temps.get(temp.index()).copied().unwrap_or(Type::Int);
        self.leaf(Op::temp(ty), temp.0)
    }

    /// `GLOBAL`.
    pub fn global_address(&mut self, global: GlobalId) -> Tree {
        self.leaf(Op::Global, global.0)
    }

    /// `SLOT`.
    pub fn slot_address(&mut self, slot: SlotId) -> Tree {
        self.leaf(Op::Slot, slot.0)
    }

    /// `CODE`, which for a procedure that is not nested is a pointer that C can call.
    pub fn code_address(&mut self, procedure: ProcId) -> Tree {
        self.leaf(Op::Code, procedure.0)
    }

    /// `EXTERN`.
    pub fn external_address(&mut self, function: ExternId) -> Tree {
        self.leaf(Op::Extern, function.0)
    }

    fn label_index(&mut self, block: BlockId) -> u32 {
        let labels: &mut Vec<BlockId> = &mut self.builder.module.procedures[self.id].labels;
        *self.builder.labels.entry((self.id, block)).or_insert_with(|| {
            labels.push(block);
            labels.len() as u32 - 1
        })
    }

    /// `BLOCKADDR`, for [`computed_jump`](Self::computed_jump).
    pub fn block_address(&mut self, block: BlockId) -> Tree {
        let label: u32 = self.label_index(block);
        self.leaf(Op::BlockAddr, label)
    }

    /// The same address, for a global's [initial data](crate::SymbolBuilder::address).
    pub fn label(&mut self, block: BlockId) -> Referent {
        Referent::Label(self.id, self.label_index(block))
    }

    /// `CODE` and `ENV`.
    pub fn procedure_value(&mut self, procedure: ProcId) -> (Tree, Tree) {
        (self.leaf(Op::Code, procedure.0), self.leaf(Op::Env, procedure.0))
    }

    /// Any operator that has no payload.
    pub fn apply(&mut self, op: Op, operands: impl IntoIterator<Item = Tree>) -> Tree {
        let operands: Vec<NodeId> = self.roots(operands);
        if !matches!(op.info().payload, Payload::None | Payload::Align) {
            self.fail(&format!("{op} has a payload, so it has a method of its own"));
        } else if operands.len() != op.operands().len() {
            self.fail(&format!("{op} has {} operands, not {}", op.operands().len(), operands.len()));
        }
        self.add(Node::new(op, 0, &operands))
    }

    /// The type of a tree's value. With it, [`Family::of`] gives the operator for that type.
    pub fn type_of(&self, tree: &Tree) -> Type {
        let code: Option<&Procedure> = self.builder.module.procedures.get(tree.procedure.index());
        code.and_then(|code| code.nodes.get(tree.root.index())).map_or(Type::Void, |node| node.op.result())
    }

    /// `INDEX`, or its kin for the type of the index.
    pub fn index(&mut self, base: Tree, index: Tree, scale: u32) -> Tree {
        let op: Op = Family::Index.at(self.type_of(&index)).unwrap_or(Op::Index);
        let operands: [NodeId; 2] = [self.root(base), self.root(index)];
        self.add(Node::new(op, scale.into(), &operands))
    }

    /// The value at an address.
    pub fn load(&mut self, scalar: Scalar, address: Tree) -> Tree {
        self.apply(scalar.load(), [address])
    }

    /// The value at an address that is only known to be a multiple of `align`.
    pub fn load_unaligned(&mut self, scalar: Scalar, address: Tree, align: u32) -> Tree {
        self.access(scalar.load(), [address], align)
    }

    /// Sets a temporary.
    pub fn assign(&mut self, temp: TempId, value: Tree) {
        let value: NodeId = self.root(value);
        self.emit(Action::Assign(temp, value));
    }

    /// Stores a value at an address.
    pub fn store(&mut self, scalar: Scalar, address: Tree, value: Tree) {
        let Tree { root, .. } = self.apply(scalar.store(), [address, value]);
        self.emit(Action::Store(root));
    }

    /// Stores a value at an address that is only known to be a multiple of `align`.
    pub fn store_unaligned(&mut self, scalar: Scalar, address: Tree, value: Tree, align: u32) {
        let Tree { root, .. } = self.access(scalar.store(), [address, value], align);
        self.emit(Action::Store(root));
    }

    /// Loads from an address into a temporary, exactly once and in order.
    pub fn volatile_load(&mut self, temp: TempId, scalar: Scalar, address: Tree) {
        let address: NodeId = self.root(address);
        self.emit(Action::VolatileLoad { temp, scalar, address, is_tentative: false });
    }

    /// Stores a value at an address, exactly once and in order.
    pub fn volatile_store(&mut self, scalar: Scalar, address: Tree, value: Tree) {
        let (address, value): (NodeId, NodeId) = (self.root(address), self.root(value));
        self.emit(Action::VolatileStore { scalar, address, value, is_tentative: false });
    }

    /// Copies `size` bytes. Both addresses and the size are multiples of `align`.
    pub fn copy(&mut self, to: Tree, from: Tree, size: u32, align: u32) {
        let (to, from): (NodeId, NodeId) = (self.root(to), self.root(from));
        self.emit(Action::Copy { to, from, size, align });
    }

    /// Stops the program with `fault` unless the condition holds.
    pub fn check(&mut self, holds: Tree, fault: Fault) {
        let holds: NodeId = self.root(holds);
        self.emit(Action::Check(holds, fault));
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, target: BlockId) {
        self.end(Exit::Jump(target));
    }

    /// Ends the block with a jump to one that takes parameters.
    pub fn jump_with(&mut self, target: BlockId, arguments: impl IntoIterator<Item = Tree>) {
        let arguments: Vec<NodeId> = self.roots(arguments);
        self.jump(target);
        self.builder.module.procedures[self.id].blocks[self.block].arguments = arguments;
    }

    /// Ends the block with a jump to the one whose [address](Self::block_address) this is, which is among `targets`.
    pub fn computed_jump(&mut self, address: Tree, targets: &[BlockId]) {
        let address: NodeId = self.root(address);
        self.end(Exit::Computed { address, targets: targets.into() });
    }

    /// Ends the block with a jump to the target at an index, which is an `int` that must be in range.
    pub fn table(&mut self, index: Tree, targets: &[BlockId]) {
        let index: NodeId = self.root(index);
        self.end(Exit::Table { index, targets: targets.into() });
    }

    /// Ends the block with a jump to `yes` if the condition holds, else to `no`.
    pub fn branch(&mut self, cond: Tree, yes: BlockId, no: BlockId) {
        let cond: NodeId = self.root(cond);
        self.end(Exit::Branch { cond, yes, no });
    }

    /// Ends the block with a jump to the case for an `int`.
    pub fn switch(&mut self, value: Tree, cases: &[(i32, BlockId)], default: BlockId) {
        self.switch_with(value, cases.iter().map(|&(label, block)| (label.into(), block)), default);
    }

    /// Ends the block with a jump to the case for an integer of any type. The cases are signed.
    pub fn switch_with(&mut self, value: Tree, cases: impl IntoIterator<Item = (i64, BlockId)>, default: BlockId) {
        let (value, mut cases): (NodeId, Vec<(i64, BlockId)>) = (self.root(value), cases.into_iter().collect());
        cases.sort_unstable();
        self.end(Exit::Switch { value, cases, default });
    }

    /// Ends the block with a return.
    pub fn leave(&mut self, result: Option<Tree>) {
        self.leave_with(result);
    }

    /// Ends the block with a return of any number of results. An aggregate is given by its address.
    pub fn leave_with(&mut self, results: impl IntoIterator<Item = Tree>) {
        let results: Vec<NodeId> = self.roots(results);
        self.end(Exit::Return(results));
    }

    /// Ends a block whose end control never reaches.
    pub fn unreachable(&mut self) {
        self.end(Exit::Unreachable);
    }
}
