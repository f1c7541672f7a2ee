//! A procedure: a graph of basic blocks of statements, whose trees sit in one arena.
//!
//! Nothing below a root has an effect, so the trees of one statement may be evaluated in any order.
//! A node never changes once it is made, and its operands come before it in the arena. While a
//! procedure is being rewritten, a node may have several parents or none; each use then stands for a
//! copy of it. [`Procedure::compact`] restores what every finished module has: each node in exactly
//! one tree, and each tree a run of the arena in postorder.

use super::{
    Argument, Call, Callee, Extern, ExternId, Family, Fault, Linkage, Op, Param, Passed, Payload, ProcId, Routine,
    Scalar, Symbol, Type,
};
use std::hint::select_unpredictable;

selgen_source::id_type! {
    /// A node of one procedure.
    #[derive(Default)]
    pub struct NodeId(pub u32) indexes Node;
    /// A basic block of one procedure.
    #[derive(Default)]
    pub struct BlockId(pub u32) indexes Block;
    /// A temporary of one procedure: a variable with no address, which may be assigned many times.
    #[derive(Default)]
    pub struct TempId(pub u32) indexes Type;
}

/// An operator with its operands and its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// Its operator.
    pub op: Op,
    /// Those past the operator's arity are 0.
    pub kids: [NodeId; 3],
    /// A number, or an id; the operator's [`Payload`] says which.
    pub payload: i64,
}

impl Node {
    /// A node with as many operands as its operator has.
    #[inline]
    pub fn new(op: Op, payload: i64, operands: &[NodeId]) -> Node {
        let mut kids: [NodeId; 3] = [NodeId(0); 3];
        for (kid, &operand) in kids.iter_mut().zip(operands) {
            *kid = operand;
        }
        Node { op, kids, payload }
    }

    /// Its operands, left to right.
    #[inline]
    pub fn operands(&self) -> &[NodeId] {
        &self.kids[..self.op.operands().len()]
    }

    /// Its operands, to change them.
    #[inline]
    pub fn operands_mut(&mut self) -> &mut [NodeId] {
        &mut self.kids[..self.op.operands().len()]
    }

    /// The same node, where its operands have moved by so many places.
    #[inline]
    fn shifted(&self, by: u32) -> Node {
        let count: usize = self.op.operands().len();
        let moved = |index: usize| NodeId(self.kids[index].0.wrapping_add(if index < count { by } else { 0 }));
        Node { kids: std::array::from_fn(moved), ..*self }
    }

    /// The temporary that this leaf reads.
    #[inline]
    pub fn temp(&self) -> Option<TempId> {
        (self.op.info().payload == Payload::Temp).then_some(TempId(self.payload as u32))
    }

    /// The value of a `CONST`.
    #[inline]
    pub fn int(&self) -> Option<i32> {
        (self.op == Op::Const).then_some(self.payload as i32)
    }

    /// The signed value of an integer constant of any width.
    #[inline]
    pub fn integer(&self) -> Option<i64> {
        (self.op.family() == Family::Const).then_some(self.payload)
    }
}

/// A graph of basic blocks, whose trees sit in one arena.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Procedure {
    /// The C symbol if it is exported. Otherwise it is for people only, as a global's is.
    pub name: String,
    /// How the linker treats it.
    pub symbol: Symbol,
    /// What its address must be a multiple of, or 0 if the target's usual alignment will do.
    pub align: u32,
    /// Whether it must stay a procedure of its own, and not be inlined.
    pub is_never_inlined: bool,
    /// Whether it is only its inline assembly, with no prologue, no epilogue and no return.
    pub is_naked: bool,
    /// The procedure that it is nested in. It may use the slots of that one and of those around it.
    pub parent: Option<ProcId>,
    /// Its parameters, in order.
    pub params: Vec<Param>,
    /// Whether more arguments may follow those.
    pub variadic: bool,
    /// What it returns.
    pub results: Vec<Passed>,
    /// Whether its front end has marked every volatile access, as one for C does, so that a constant address makes none.
    pub is_volatile_explicit: bool,
    /// Whether its loops may wait, by plain loads and stores, for another thread, a signal handler or a device.
    pub polls: bool,
    /// The source line of its heading, or 0.
    pub line: u32,
    /// The type of each temporary. One that is read before it is set holds any value.
    pub temps: Vec<Type>,
    /// In the order of the code. The first is the entry, and nothing jumps to it.
    pub blocks: Vec<Block>,
    /// The blocks whose addresses are taken.
    pub labels: Vec<BlockId>,
    /// The arena. A node's operands come before it.
    pub nodes: Vec<Node>,
}

/// A basic block.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    /// The temporaries that a jump to it sets, all at once. Only a jump can lead to a block that has some.
    pub params: Vec<TempId>,
    /// Its statements, in order.
    pub stmts: Vec<Stmt>,
    /// Where control goes after them.
    pub exit: Exit,
    /// If that is a jump, the value for each parameter of its target.
    pub arguments: Vec<NodeId>,
    /// The source line of the exit.
    pub line: u32,
    /// Whether a branch that may go to it seldom does. That is only a hint.
    pub is_cold: bool,
}

/// A statement.
#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    /// What it does.
    pub action: Action,
    /// The source line, or 0 if it has none.
    pub line: u32,
}

/// What a statement does.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Sets a temporary.
    Assign(TempId, NodeId),
    /// A tree whose root is `STORE` or one of its kin.
    Store(NodeId),
    /// Reads memory into a temporary, exactly once and in order with the other volatile accesses and the calls.
    /// The access is no node, so nothing that works on trees can move, merge or drop it.
    VolatileLoad {
        /// Where the value goes.
        temp: TempId,
        /// What is read.
        scalar: Scalar,
        /// Where it is read.
        address: NodeId,
        /// Whether it is volatile only because its address, which may be an ordinary one, may also be a constant. Where
        /// a target can't make it exactly, it is then made as a plain access, and not refused.
        is_tentative: bool,
    },
    /// Writes memory likewise.
    VolatileStore {
        /// What is written.
        scalar: Scalar,
        /// Where it is written.
        address: NodeId,
        /// The new value.
        value: NodeId,
        /// As a load's.
        is_tentative: bool,
    },
    /// Copies at least one byte between places that are the same or don't overlap.
    Copy {
        /// The address that is written.
        to: NodeId,
        /// The address that is read.
        from: NodeId,
        /// How many bytes.
        size: u32,
        /// What both addresses and the size are multiples of.
        align: u32,
    },
    /// Calls a procedure, a C function or the run-time system.
    Call(Box<Call>),
    /// Stops the program with the fault and this statement's line, unless the condition holds.
    Check(NodeId, Fault),
}

/// How a block ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Exit {
    /// Goes to a block.
    Jump(BlockId),
    /// Goes to one of two blocks.
    Branch {
        /// The comparison.
        cond: NodeId,
        /// Where it goes if that holds.
        yes: BlockId,
        /// Where it goes otherwise.
        no: BlockId,
    },
    /// Goes to the case for an integer. The cases are sorted, and no two have one value.
    Switch {
        /// What is tested.
        value: NodeId,
        /// Each value, sign-extended, with its block.
        cases: Vec<(i64, BlockId)>,
        /// The block for any other value.
        default: BlockId,
    },
    /// A jump table. The index is an `int` that is known to be in range.
    Table {
        /// Which of the targets it goes to.
        index: NodeId,
        /// The block for each index, from 0.
        targets: Vec<BlockId>,
    },
    /// Goes to the block that a value of `BLOCKADDR` stands for.
    Computed {
        /// That value.
        address: NodeId,
        /// The blocks that it may stand for.
        targets: Vec<BlockId>,
    },
    /// With a value for each of the procedure's results.
    Return(Vec<NodeId>),
    /// Control never gets here.
    #[default]
    Unreachable,
}

/// Defines a visitor of a statement's or an exit's parts twice, for reading and for changing.
macro_rules! visitor {
    ($(#[$doc:meta])* $read:ident, $change:ident, $part:ty, |$this:ident, $visit:ident| $body:block) => {
        $(#[$doc])*
        #[inline]
        pub fn $read(&self, mut visit: impl FnMut($part)) {
            let ($this, mut $visit) = (self, |part: &$part| visit(*part));
            $body
        }

        $(#[$doc])*
        #[inline]
        pub fn $change(&mut self, mut $visit: impl FnMut(&mut $part)) {
            let $this = self;
            $body
        }
    };
}

impl Call {
    visitor!(
        /// Visits the root of each tree.
        each_root, each_root_mut, NodeId, |call, visit| {
            let Call { callee, arguments, .. } = call;
            match callee {
                Callee::Value { code, env } => {
                    visit(code);
                    visit(env);
                }
                Callee::Pointer(code) => visit(code),
                Callee::Direct(_) | Callee::Extern(_) | Callee::Runtime(_) | Callee::Intrinsic(_) => {}
            }
            for Argument { value, .. } in arguments {
                visit(value);
            }
        }
    );
}

impl Action {
    /// A call that is not variadic, with these arguments, and with its result in a temporary if that is wanted.
    pub fn call(callee: Callee, arguments: &[(Scalar, NodeId)], result: Option<(Scalar, TempId)>) -> Action {
        let arguments: Vec<Argument> = arguments.iter().map(|&(scalar, value)| Argument::new(value, scalar)).collect();
        let results: Vec<Param> = result.into_iter().map(|(scalar, temp)| Param::new(temp, scalar)).collect();
        Action::Call(Box::new(Call { callee, arguments, named: None, results, returns_twice: false, is_tail: false }))
    }

    /// A call of a C function, which takes from its declaration whether it is variadic or returns twice.
    pub fn call_extern(
        id: ExternId,
        function: &Extern,
        arguments: &[(Scalar, NodeId)],
        result: Option<(Scalar, TempId)>,
    ) -> Action {
        let mut action: Action = Action::call(Callee::Extern(id), arguments, result);
        if let Action::Call(call) = &mut action {
            call.named = function.variadic.then_some(function.params.len() as u32);
            call.returns_twice = function.returns_twice();
        }
        action
    }

    /// A call of the run-time system.
    pub fn runtime(routine: Routine, argument: NodeId, result: Option<TempId>) -> Action {
        Action::call(Callee::Runtime(routine), &[(routine.param(), argument)], routine.result().zip(result))
    }

    /// Visits the root of each tree.
    #[inline]
    pub fn each_root(&self, mut visit: impl FnMut(NodeId)) {
        match self {
            Action::Assign(_, root) | Action::Store(root) | Action::Check(root, _) => visit(*root),
            Action::VolatileLoad { address, .. } => visit(*address),
            Action::VolatileStore { address, value, .. } => [*address, *value].into_iter().for_each(visit),
            Action::Copy { to, from, .. } => [*to, *from].into_iter().for_each(visit),
            Action::Call(call) => call.each_root(visit),
        }
    }

    /// Visits the root of each tree.
    #[inline]
    pub fn each_root_mut(&mut self, mut visit: impl FnMut(&mut NodeId)) {
        match self {
            Action::Assign(_, root) | Action::Store(root) | Action::Check(root, _) => visit(root),
            Action::VolatileLoad { address, .. } => visit(address),
            Action::VolatileStore { address, value, .. } => [address, value].into_iter().for_each(visit),
            Action::Copy { to, from, .. } => [to, from].into_iter().for_each(visit),
            Action::Call(call) => call.each_root_mut(visit),
        }
    }

    /// The operator that names its access, if it is a volatile one.
    pub fn volatile(&self) -> Option<Op> {
        match self {
            Action::VolatileLoad { scalar, .. } => Some(scalar.load()),
            Action::VolatileStore { scalar, .. } => Some(scalar.store()),
            _ => None,
        }
    }

    /// The temporaries that it sets. Only a call can set several.
    #[inline]
    pub fn defined(&self) -> impl Iterator<Item = TempId> + Clone {
        let (single, results): (Option<TempId>, &[Param]) = match self {
            Action::Assign(temp, _) | Action::VolatileLoad { temp, .. } => (Some(*temp), &[]),
            Action::Call(call) => (None, &call.results),
            _ => (None, &[]),
        };
        single.into_iter().chain(results.iter().map(|result| result.temp))
    }

    /// The temporaries that it sets.
    pub fn defined_mut(&mut self) -> impl Iterator<Item = &mut TempId> {
        let (single, results): (Option<&mut TempId>, &mut [Param]) = match self {
            Action::Assign(temp, _) | Action::VolatileLoad { temp, .. } => (Some(temp), &mut []),
            Action::Call(call) => (None, &mut call.results),
            _ => (None, &mut []),
        };
        single.into_iter().chain(results.iter_mut().map(|result| &mut result.temp))
    }

    /// Whether it sets this temporary.
    #[inline]
    pub fn defines(&self, temp: TempId) -> bool {
        self.defined().any(|defined| defined == temp)
    }
}

impl Exit {
    visitor!(
        /// Visits the root of each tree.
        each_root, each_root_mut, NodeId, |exit, visit| {
            match exit {
                Exit::Branch { cond: root, .. }
                | Exit::Switch { value: root, .. }
                | Exit::Table { index: root, .. }
                | Exit::Computed { address: root, .. } => visit(root),
                Exit::Return(roots) => {
                    for root in roots {
                        visit(root);
                    }
                }
                Exit::Jump(_) | Exit::Unreachable => {}
            }
        }
    );

    visitor!(
        /// Visits each block that it can go to, once for each way there.
        each_target, each_target_mut, BlockId, |exit, visit| {
            match exit {
                Exit::Jump(target) => visit(target),
                Exit::Branch { yes, no, .. } => {
                    visit(yes);
                    visit(no);
                }
                Exit::Switch { cases, default, .. } => {
                    for (_, target) in cases {
                        visit(target);
                    }
                    visit(default);
                }
                Exit::Table { targets, .. } | Exit::Computed { targets, .. } => {
                    for target in targets {
                        visit(target);
                    }
                }
                Exit::Return(_) | Exit::Unreachable => {}
            }
        }
    );
}

impl Block {
    /// Visits the root of each tree, in the statements and then in the exit.
    pub fn each_root(&self, mut visit: impl FnMut(NodeId)) {
        self.stmts.iter().for_each(|stmt| stmt.action.each_root(&mut visit));
        self.arguments.iter().copied().for_each(&mut visit);
        self.exit.each_root(visit);
    }

    /// Visits the root of each tree, in the statements and then in the exit.
    pub fn each_root_mut(&mut self, mut visit: impl FnMut(&mut NodeId)) {
        self.stmts.iter_mut().for_each(|stmt| stmt.action.each_root_mut(&mut visit));
        self.arguments.iter_mut().for_each(&mut visit);
        self.exit.each_root_mut(visit);
    }
}

/// In the place of the first node of a tree that is no run.
const SCATTERED: u32 = u32::MAX;

/// Copies trees from one arena to the end of another, in postorder. It holds each node that is under way, and how many
/// of its operands have been replaced by their copies.
#[derive(Default)]
pub(crate) struct Copier(Vec<(Node, usize)>);

impl Copier {
    pub fn copy(&mut self, old: &[Node], root: &mut NodeId, new: &mut Vec<Node>) {
        let (mut node, mut done): (Node, usize) = (old[root.index()], 0);
        loop {
            if let Some(&operand) = node.operands().get(done) {
                self.0.push((node, done));
                (node, done) = (old[operand.index()], 0);
                continue;
            }
            *root = NodeId::new(new.len());
            new.push(node);
            let Some(parent) = self.0.pop() else { return };
            (node, done) = parent;
            node.kids[done] = *root;
            done += 1;
        }
    }
}

impl Procedure {
    /// Whether other modules can call it.
    pub fn is_exported(&self) -> bool {
        self.symbol.linkage != Linkage::Local
    }

    /// Adds a constant of any type. An integer is cut to the type's width.
    pub fn constant(&mut self, ty: Type, value: i64) -> NodeId {
        self.leaf(Op::constant(ty), if ty.is_integer() { ty.signed(value) } else { value })
    }

    /// The type of a tree's value.
    #[inline]
    pub fn type_of(&self, node: NodeId) -> Type {
        self.nodes[node].op.result()
    }

    /// Adds a node to the arena.
    #[inline]
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    /// Adds a node that has no payload.
    pub fn apply(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        self.add(Node::new(op, 0, operands))
    }

    /// Adds a node that has no operands.
    pub fn leaf(&mut self, op: Op, payload: impl Into<i64>) -> NodeId {
        self.add(Node::new(op, payload.into(), &[]))
    }

    /// Adds a leaf that reads a temporary.
    pub fn read(&mut self, temp: TempId) -> NodeId {
        self.leaf(Op::temp(self.temps[temp]), temp.0)
    }

    /// Adds a temporary.
    pub fn new_temp(&mut self, ty: Type) -> TempId {
        self.temps.push(ty);
        TempId::new(self.temps.len() - 1)
    }

    /// Adds an empty block at the end.
    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId::new(self.blocks.len() - 1)
    }

    /// The ids of a tree's nodes in postorder. The procedure must be compact.
    #[inline]
    pub fn tree(&self, root: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        let mut first: NodeId = root;
        while let Some(&operand) = self.nodes[first].operands().first() {
            first = operand;
        }
        (first.0..root.0 + 1).map(NodeId)
    }

    /// For each node, the first of its tree if that is a run of the arena in postorder.
    fn runs(&self) -> Vec<u32> {
        let mut firsts: Vec<u32> = vec![0; self.nodes.len()];
        for (id, node) in (0..).zip(&self.nodes) {
            // A processor cannot predict the number of operands, so this looks at all three without a branch.
            let before = |next: u32, (index, kid): (usize, &NodeId)| {
                let first: u32 = select_unpredictable(kid.0 + 1 == next, firsts[kid.index()], SCATTERED);
                select_unpredictable(index < node.operands().len(), first, next)
            };
            firsts[id as usize] = node.kids.iter().enumerate().rev().fold(id, before);
        }
        firsts
    }

    /// Drops the nodes that no statement uses, copies those that are shared, and puts each tree in postorder. The trees
    /// then lie in the order of their statements.
    pub fn compact(&mut self) {
        let firsts: Vec<u32> = self.runs();
        // The new arena is started only at the first tree that is not in its place.
        let (old, mut in_place, mut new): (&[Node], u32, Vec<Node>) = (&self.nodes, 0, Vec::new());
        let mut copier: Copier = Copier::default();
        let mut place = |root: &mut NodeId| {
            let first: u32 = firsts[root.index()];
            if new.is_empty() {
                if first == in_place {
                    in_place = root.0 + 1;
                    return;
                }
                new.reserve_exact(old.len());
                new.extend_from_slice(&old[..in_place as usize]);
            }
            if first == SCATTERED {
                return copier.copy(old, root, &mut new);
            }
            let shift: u32 = (new.len() as u32).wrapping_sub(first);
            new.extend(old[first as usize..=root.index()].iter().map(|node| node.shifted(shift)));
            root.0 = root.0.wrapping_add(shift);
        };
        self.blocks.iter_mut().for_each(|block| block.each_root_mut(&mut place));
        if new.is_empty() {
            self.nodes.truncate(in_place as usize);
        } else {
            self.nodes = new;
        }
    }

    /// Takes away its source lines, since those of selgen's own routines count in no file of the user's.
    pub fn without_lines(mut self) -> Procedure {
        self.line = 0;
        for block in &mut self.blocks {
            block.line = 0;
            block.stmts.iter_mut().for_each(|stmt| stmt.line = 0);
        }
        self
    }

    /// Drops the blocks that control cannot reach, and keeps the order of the rest.
    pub fn drop_unreachable_blocks(&mut self) {
        let mut reached: Vec<bool> = vec![false; self.blocks.len()];
        let mut stack: Vec<BlockId> = Vec::new();
        [BlockId(0)].iter().chain(&self.labels).for_each(|root| reached[root.index()] = true);
        // Most jumps go forward, so the blocks are taken in order, and only one that has been passed over waits.
        for next in (0..self.blocks.len()).map(BlockId::new) {
            let mut current: Option<BlockId> = reached[next.index()].then_some(next);
            while let Some(block) = current {
                self.blocks[block].exit.each_target(|target| {
                    if !std::mem::replace(&mut reached[target.index()], true) && target < next {
                        stack.push(target);
                    }
                });
                current = stack.pop();
            }
        }
        if reached.contains(&false) {
            let kept: Vec<BlockId> = (0..reached.len()).filter(|&index| reached[index]).map(BlockId::new).collect();
            self.reorder(&kept);
        }
    }

    /// Keeps just these blocks, in this order. They must hold the entry, first, and all that they go to.
    pub fn reorder(&mut self, order: &[BlockId]) {
        if order.iter().map(|block| block.index()).eq(0..self.blocks.len()) {
            return;
        }
        let mut place: Vec<BlockId> = vec![BlockId(u32::MAX); self.blocks.len()];
        for (index, block) in order.iter().enumerate() {
            place[block.index()] = BlockId::new(index);
        }
        for block in &mut self.blocks {
            block.exit.each_target_mut(|target| *target = place[target.index()]);
        }
        self.labels.iter_mut().for_each(|label| *label = place[label.index()]);
        let mut old: Vec<Block> = std::mem::take(&mut self.blocks);
        self.blocks = order.iter().map(|&block| std::mem::take(&mut old[block])).collect();
    }
}
