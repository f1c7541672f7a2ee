//! Sparse conditional constant propagation, as in Wegman and Zadeck (1991): finds the versions that always hold one
//! constant, if only the edges count that control can take.
//!
//! A block is evaluated once, when control first reaches it. After that a value can only turn from a constant into
//! anything. So only the readers of constants are noted, and each node changes at most once.

use super::analysis::{Flow, Phis, Ssa, Version};
use selgen_ir::tree::{Action, BlockId, Exit, Family, Node, NodeId, Procedure, Type, evaluate};

#[derive(Clone, Copy, PartialEq)]
enum Value {
    Unreached,
    Constant(i64),
    Varying,
}

/// What depends on a value.
#[derive(Clone, Copy)]
enum User {
    None,
    Node(NodeId),
    Version(Version),
    Exit(BlockId),
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Never,
    /// It is reached, and its exit has gone at most one way.
    Partly,
    Wholly,
}

struct Solver<'s> {
    code: &'s Procedure,
    flow: &'s Flow,
    phis: &'s Phis,
    ssa: &'s Ssa,
    versions: Vec<Value>,
    /// For each node that is reached, its value if that is a constant, and its user.
    nodes: Vec<(Option<i64>, User)>,
    reach: Vec<Reach>,
    /// The users of each version that is a constant, as a linked list: one more than its first entry's index, and the entries.
    heads: Vec<u32>,
    users: Vec<(User, u32)>,
    /// The blocks to evaluate, and the users of the constants that have turned out to vary.
    blocks: Vec<BlockId>,
    stale: Vec<User>,
}

/// For each version, the constant that it always holds.
pub fn constants(code: &Procedure, flow: &Flow, phis: &Phis, ssa: &Ssa) -> Vec<Option<i64>> {
    let mut solver: Solver<'_> = Solver {
        code,
        flow,
        phis,
        ssa,
        versions: vec![Value::Unreached; ssa.trees.len()],
        nodes: vec![(None, User::None); code.nodes.len()],
        reach: vec![Reach::Never; code.blocks.len()],
        heads: vec![0; ssa.trees.len()],
        users: Vec::new(),
        blocks: vec![BlockId(0)],
        stale: Vec::new(),
    };
    solver.versions[..code.temps.len()].fill(Value::Varying);
    solver.reach[0] = Reach::Partly;
    while let Some(block) = solver.blocks.pop() {
        solver.visit(block);
        while let Some(user) = solver.stale.pop() {
            solver.revise(user);
        }
    }
    solver.versions.into_iter().map(|value| if let Value::Constant(it) = value { Some(it) } else { None }).collect()
}

/// Where an exit goes if what it tests has this value.
pub fn target(exit: &Exit, value: i64) -> Option<BlockId> {
    match exit {
        Exit::Branch { yes, no, .. } => Some(if value != 0 { *yes } else { *no }),
        Exit::Switch { cases, default, .. } => {
            Some(cases.binary_search_by_key(&value, |case| case.0).map_or(*default, |found| cases[found].1))
        }
        Exit::Table { targets, .. } => targets.get(usize::try_from(value).ok()?).copied(),
        _ => None,
    }
}

impl Solver<'_> {
    fn visit(&mut self, id: BlockId) {
        let (block, mut version) = (&self.code.blocks[id], self.ssa.first_made(id));
        for stmt in &block.stmts {
            let value: Option<i64> =
                if let Action::Assign(_, root) = stmt.action { self.tree(root, User::Version(version)) } else { None };
            for _ in stmt.action.defined() {
                self.versions[version as usize] = value.map_or(Value::Varying, Value::Constant);
                version += 1;
            }
        }
        let tested: Option<i64> = match block.exit {
            Exit::Branch { cond: root, .. } | Exit::Switch { value: root, .. } | Exit::Table { index: root, .. } => {
                self.tree(root, User::Exit(id))
            }
            _ => None,
        };
        self.leave(id, tested.and_then(|value| target(&block.exit, value)));
    }

    fn tree(&mut self, root: NodeId, user: User) -> Option<i64> {
        for id in self.code.tree(root) {
            let node: &Node = &self.code.nodes[id];
            self.nodes[id.index()].0 = match node.temp() {
                Some(_) => self.read(self.ssa.read[id.index()], User::Node(id)),
                None => self.fold(node),
            };
            if self.nodes[id.index()].0.is_some() {
                node.operands().iter().for_each(|operand| self.nodes[operand.index()].1 = User::Node(id));
            }
        }
        self.nodes[root.index()].1 = user;
        self.nodes[root.index()].0
    }

    /// A version's constant. The user will hear if it turns out to vary.
    fn read(&mut self, version: Version, user: User) -> Option<i64> {
        let Value::Constant(value) = self.versions[version as usize] else { return None };
        self.users.push((user, self.heads[version as usize]));
        self.heads[version as usize] = self.users.len() as u32;
        Some(value)
    }

    fn fold(&self, node: &Node) -> Option<i64> {
        let of = |index: usize| self.nodes[node.kids[index].index()].0;
        let count: usize = node.operands().len();
        if count == 0 {
            return node.op.is_constant().then_some(node.payload);
        }
        let first: i64 = of(0)?;
        match node.op.family() {
            Family::Select => of(if first != 0 { 1 } else { 2 }),
            _ if node.op.is_load() || node.op.result() == Type::Ptr => None,
            _ => evaluate(node.op, 0, [first, of(1.min(count - 1))?, of(count - 1)?]).ok(),
        }
    }

    /// Takes the edges from a block, or the `only` one.
    fn leave(&mut self, id: BlockId, only: Option<BlockId>) {
        self.reach[id.index()] = if only.is_some() { Reach::Partly } else { Reach::Wholly };
        let Solver { ssa, flow, phis, .. } = *self;
        for (next, merges) in ssa.edges(id, flow, phis).filter(|&(next, _)| only.is_none_or(|only| only == next)) {
            for &(phi, source) in merges {
                match (self.versions[phi as usize], self.versions[source as usize]) {
                    (Value::Varying, _) => {}
                    (old, new @ Value::Constant(_)) if old == new || old == Value::Unreached => {
                        self.versions[phi as usize] = new;
                        self.read(source, User::Version(phi));
                    }
                    _ => self.revise(User::Version(phi)),
                }
            }
            if self.reach[next.index()] == Reach::Never {
                self.reach[next.index()] = Reach::Partly;
                self.blocks.push(next);
            }
        }
    }

    /// Tells a user that what it took for a constant varies.
    fn revise(&mut self, user: User) {
        match user {
            User::Node(id) => {
                let node: &Node = &self.code.nodes[id];
                if self.nodes[id.index()].0.is_some() && (node.temp().is_some() || self.fold(node).is_none()) {
                    self.nodes[id.index()].0 = None;
                    self.stale.push(self.nodes[id.index()].1);
                }
            }
            User::Version(version) => {
                self.versions[version as usize] = Value::Varying;
                let mut next: u32 = std::mem::take(&mut self.heads[version as usize]);
                while let Some(&(user, after)) = next.checked_sub(1).map(|index| &self.users[index as usize]) {
                    self.stale.push(user);
                    next = after;
                }
            }
            User::Exit(id) if self.reach[id.index()] == Reach::Partly => self.leave(id, None),
            User::Exit(_) | User::None => {}
        }
    }
}
