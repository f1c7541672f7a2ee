//! Ways of changing trees that several passes share.

use super::simplify::with_int;
use selgen_ir::tree::{Action, Block, Node, NodeId, Op, Procedure, Stmt, TempId};

/// Makes the trees of a compact procedure anew, from the leaves up. The old nodes stay as they are.
pub struct Rebuilder(Vec<NodeId>);

impl Rebuilder {
    pub fn new(code: &Procedure) -> Rebuilder {
        Rebuilder(vec![NodeId(0); code.nodes.len()])
    }

    /// `make` gets each old id, and its node with the new operands.
    pub fn tree(
        &mut self,
        code: &mut Procedure,
        root: &mut NodeId,
        mut make: impl FnMut(&mut Procedure, NodeId, Node) -> NodeId,
    ) {
        for id in code.tree(*root) {
            let mut node: Node = code.nodes[id];
            node.operands_mut().iter_mut().for_each(|operand| *operand = self.0[operand.index()]);
            self.0[id.index()] = make(code, id, node);
        }
        *root = self.0[root.index()];
    }
}

/// Rebuilds every tree. What `make` pushes becomes statements before the one that holds the tree.
pub fn rebuild_all(
    code: &mut Procedure,
    mut make: impl FnMut(&mut Procedure, &mut Vec<Action>, NodeId, Node) -> NodeId,
) {
    let (mut blocks, mut rebuilder): (Vec<Block>, Rebuilder) = (std::mem::take(&mut code.blocks), Rebuilder::new(code));
    let mut before: Vec<Action> = Vec::new();
    for block in &mut blocks {
        let mut stmts: Vec<Stmt> = Vec::with_capacity(block.stmts.len());
        for Stmt { mut action, line } in block.stmts.drain(..) {
            action.each_root_mut(|root| rebuilder.tree(code, root, |code, id, node| make(code, &mut before, id, node)));
            stmts.extend(before.drain(..).chain([action]).map(|action| Stmt { action, line }));
        }
        block.exit.each_root_mut(|root| rebuilder.tree(code, root, |code, id, node| make(code, &mut before, id, node)));
        stmts.extend(before.drain(..).map(|action| Stmt { action, line: block.line }));
        block.stmts = stmts;
    }
    code.blocks = blocks;
    code.compact();
}

/// The leaf that reads a temporary.
pub fn reading(code: &Procedure, temp: TempId) -> Node {
    Node::new(Op::temp(code.temps[temp]), temp.0.into(), &[])
}

/// The assignment that does to a temporary what a store does to memory.
pub fn store_to_temp(code: &mut Procedure, store: Node, temp: TempId) -> Action {
    Action::Assign(
        temp,
        if store.op == Op::StoreB { with_int(code, Op::And, store.kids[1], 255) } else { store.kids[1] },
    )
}
