//! Makes IR from Rust, for front ends other than Leader's.

use super::validate::Site;
use super::*;
use selgen_source::{Diagnostic, Diagnostics};

/// Builds a [`Module`]. Mistakes are kept until [`finish`](Self::finish), which names the place of each.
///
/// ```
/// use selgen_ir::{Builder, Layout, Op, Routine, Scalar};
///
/// let mut builder = Builder::new("square.toy", Layout::default());
/// let square = builder.procedure("square", None, &[Scalar::Int], Some(Scalar::Int));
/// let mut body = builder.body(square);
/// let operands = [body.read(body.params()[0]), body.read(body.params()[0])];
/// let product = body.apply(Op::Mul, operands);
/// body.leave(Some(product));
///
/// let main = builder.export("main", &[], Some(Scalar::Int));
/// let mut body = builder.body(main);
/// let (seven, result) = (body.int(7), body.temp(Scalar::Int));
/// body.call(square, [(Scalar::Int, seven)], Some((Scalar::Int, result)));
/// let result = body.read(result);
/// body.call_runtime(Routine::WriteInt, result, None);
/// let status = body.int(0);
/// body.leave(Some(status));
///
/// let mut output = Vec::new();
/// selgen_ir::interpret(&builder.finish()?, &mut output)?;
/// assert_eq!(output, b"49");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    module: Module,
    /// For each procedure, for each block, whether it has its exit.
    ended: Vec<Vec<bool>>,
    errors: Vec<Diagnostic>,
}

/// Adds code to one procedure of a [`Builder`], whose documentation has an example.
#[derive(Debug)]
pub struct Body<'b> {
    builder: &'b mut Builder,
    id: ProcId,
    block: BlockId,
    line: u32,
}

/// An expression of one [`Body`]. It is evaluated by the statement that takes it.
#[derive(Debug)]
#[must_use]
pub struct Tree(ProcId, NodeId);

impl Builder {
    /// Starts a module whose line numbers count in `file`.
    pub fn new(file: &str, layout: Layout) -> Builder {
        let errors: Vec<Diagnostic> = layout.problem().map(Diagnostic::error).into_iter().collect();
        Builder { module: Module { layout, file: file.to_owned(), ..Module::default() }, ended: Vec::new(), errors }
    }

    /// Adds a variable that starts as `bytes` and then zeros.
    pub fn global(&mut self, name: &str, size: u32, align: u32, bytes: &[u8]) -> GlobalId {
        let global: Global = Global { name: name.into(), size, align, bytes: bytes.into(), ..Global::default() };
        self.module.add_global(global)
    }

    /// Adds read-only bytes, with a zero after them.
    pub fn string(&mut self, bytes: &[u8]) -> GlobalId {
        self.module.add_string(bytes, 0)
    }

    /// Declares a C function.
    pub fn external(&mut self, symbol: &str, params: &[Scalar], variadic: bool, result: Option<Scalar>) -> ExternId {
        self.module.add_extern(Extern::new(symbol, params, variadic, result))
    }

    /// Declares a procedure, which may be nested in `parent`.
    pub fn procedure(
        &mut self,
        name: &str,
        parent: Option<ProcId>,
        params: &[Scalar],
        result: Option<Scalar>,
    ) -> ProcId {
        let results: Vec<Passed> = result.into_iter().map(Passed::from).collect();
        let mut code: Procedure = Procedure { name: name.into(), parent, results, ..Procedure::default() };
        code.params = params.iter().map(|&scalar| Param::new(code.new_temp(scalar.ty()), scalar)).collect();
        code.new_block();
        self.module.procedures.push(code);
        self.ended.push(vec![false]);
        ProcId::new(self.ended.len() - 1)
    }

    /// Declares a procedure that C can call. The program starts at the one named `main`.
    pub fn export(&mut self, symbol: &str, params: &[Scalar], result: Option<Scalar>) -> ProcId {
        let id: ProcId = self.procedure(symbol, None, params, result);
        self.module.procedures[id].symbol.linkage = Linkage::Exported;
        id
    }

    /// Goes to the first block of a procedure.
    ///
    /// # Panics
    /// If another builder declared the procedure.
    pub fn body(&mut self, procedure: ProcId) -> Body<'_> {
        assert!(procedure.index() < self.ended.len(), "the procedure is another builder's");
        Body { builder: self, id: procedure, block: BlockId(0), line: 0 }
    }

    /// The module, or all that is wrong with it.
    pub fn finish(mut self) -> Result<Module, Diagnostics> {
        for (procedure, ended) in self.ended.iter().enumerate() {
            for block in (0..ended.len()).filter(|&block| !ended[block]) {
                let name: &str = &self.module.procedures[procedure].name;
                self.errors.push(Diagnostic::error(format!("in `{name}`: block {block} has no exit")));
            }
        }
        if self.errors.is_empty() {
            self.module.procedures.iter_mut().for_each(Procedure::compact);
            self.errors = self.module.validate().into_iter().map(|(site, cause)| self.error(site, &cause)).collect();
        }
        if !self.errors.is_empty() {
            return Err(self.errors.into());
        }
        super::volatile::make_volatile(&mut self.module);
        Ok(self.module)
    }

    fn error(&self, site: Site, cause: &str) -> Diagnostic {
        let module: &Module = &self.module;
        let place: String = match site {
            Site::Global(id) => format!("global `{}`", module.globals[id].name),
            Site::Extern(id) => format!("C function `{}`", module.externs[id].name),
            Site::Aggregate(id) => format!("aggregate `{}`", module.aggregates[id].name),
            Site::Slot(id) => format!("slot `{}`", module.slots[id].name),
            Site::Procedure(id) => format!("`{}`", module.procedures[id].name),
            Site::Stmt(id, block, index) => {
                format!("`{}`, block {}, statement {index}", module.procedures[id].name, block.0)
            }
        };
        Diagnostic::error(format!("in {place}: {cause}"))
    }
}

impl Body<'_> {
    fn code(&mut self) -> &mut Procedure {
        &mut self.builder.module.procedures[self.id]
    }

    fn fail(&mut self, cause: &str) {
        let index: usize = self.builder.module.procedures[self.id].blocks[self.block].stmts.len();
        self.builder.errors.push(self.builder.error(Site::Stmt(self.id, self.block, index), cause));
    }

    fn root(&mut self, tree: Tree) -> NodeId {
        if tree.0 != self.id || tree.1.index() >= self.code().nodes.len() {
            self.fail("the tree was made in another procedure");
        }
        tree.1
    }

    fn leaf(&mut self, op: Op, payload: impl Into<i64>) -> Tree {
        Tree(self.id, self.code().leaf(op, payload))
    }

    /// The current block, which must not have its exit yet.
    fn open_block(&mut self) -> &mut Block {
        if self.builder.ended[self.id.index()][self.block.index()] {
            self.fail("the block already has its exit");
        }
        &mut self.builder.module.procedures[self.id].blocks[self.block]
    }

    fn emit(&mut self, action: Action) {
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

    /// `CODE` and `ENV`.
    pub fn procedure_value(&mut self, procedure: ProcId) -> (Tree, Tree) {
        (self.leaf(Op::Code, procedure.0), self.leaf(Op::Env, procedure.0))
    }

    /// Any operator that has no payload.
    pub fn apply(&mut self, op: Op, operands: impl IntoIterator<Item = Tree>) -> Tree {
        let operands: Vec<NodeId> = operands.into_iter().map(|operand| self.root(operand)).collect();
        if !matches!(op.info().payload, Payload::None | Payload::Align) {
            self.fail(&format!("{op} has a payload, so it has a method of its own"));
        } else if operands.len() != op.operands().len() {
            self.fail(&format!("{op} has {} operands, not {}", op.operands().len(), operands.len()));
        }
        Tree(self.id, self.code().apply(op, &operands[..operands.len().min(3)]))
    }

    /// `INDEX`.
    pub fn index(&mut self, base: Tree, index: Tree, scale: u32) -> Tree {
        let operands: [NodeId; 2] = [self.root(base), self.root(index)];
        Tree(self.id, self.code().add(Node::new(Op::Index, scale.into(), &operands)))
    }

    /// Sets a temporary.
    pub fn assign(&mut self, temp: TempId, value: Tree) {
        let value: NodeId = self.root(value);
        self.emit(Action::Assign(temp, value));
    }

    /// Stores a value at an address.
    pub fn store(&mut self, scalar: Scalar, address: Tree, value: Tree) {
        let Tree(_, root) = self.apply(scalar.store(), [address, value]);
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

    fn any_call(
        &mut self,
        callee: Callee,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        let arguments: Vec<(Scalar, NodeId)> =
            arguments.into_iter().map(|(scalar, tree)| (scalar, self.root(tree))).collect();
        let action: Action = match callee {
            Callee::Extern(id) if let Some(function) = self.builder.module.externs.get(id.index()) => {
                Action::call_extern(id, function, &arguments, result)
            }
            _ => Action::call(callee, &arguments, result),
        };
        self.emit(action);
    }

    /// Calls a procedure, and puts its result in a temporary if one is given.
    pub fn call(
        &mut self,
        procedure: ProcId,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        self.any_call(Callee::Direct(procedure), arguments, result);
    }

    /// Calls a C function.
    pub fn call_external(
        &mut self,
        function: ExternId,
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        self.any_call(Callee::Extern(function), arguments, result);
    }

    /// Calls the two halves of a procedure value.
    pub fn call_value(
        &mut self,
        (code, env): (Tree, Tree),
        arguments: impl IntoIterator<Item = (Scalar, Tree)>,
        result: Option<(Scalar, TempId)>,
    ) {
        let callee: Callee = Callee::Value { code: self.root(code), env: self.root(env) };
        self.any_call(callee, arguments, result);
    }

    /// Calls the run-time system.
    pub fn call_runtime(&mut self, routine: Routine, argument: Tree, result: Option<TempId>) {
        self.any_call(Callee::Runtime(routine), [(routine.param(), argument)], result.map(|temp| (Scalar::Ptr, temp)));
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, target: BlockId) {
        self.end(Exit::Jump(target));
    }

    /// Ends the block with a jump to `yes` if the condition holds, else to `no`.
    pub fn branch(&mut self, cond: Tree, yes: BlockId, no: BlockId) {
        let cond: NodeId = self.root(cond);
        self.end(Exit::Branch { cond, yes, no });
    }

    /// Ends the block with a jump to the case for an `int`.
    pub fn switch(&mut self, value: Tree, cases: &[(i32, BlockId)], default: BlockId) {
        let value: NodeId = self.root(value);
        let mut cases: Vec<(i64, BlockId)> = cases.iter().map(|&(label, block)| (label.into(), block)).collect();
        cases.sort_unstable();
        self.end(Exit::Switch { value, cases, default });
    }

    /// Ends the block with a return.
    pub fn leave(&mut self, result: Option<Tree>) {
        let result: Option<NodeId> = result.map(|tree| self.root(tree));
        self.end(Exit::Return(Vec::from_iter(result)));
    }

    /// Ends a block whose end control never reaches.
    pub fn unreachable(&mut self) {
        self.end(Exit::Unreachable);
    }
}
