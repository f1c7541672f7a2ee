//! Ways of changing trees and statements that the passes share, with each other and with the legaliser.

use selgen_ir::tree::{Action, Block, BlockId, Node, NodeId, Op, Procedure, Splitter, Stmt, TempId};

/// Makes the trees of a compact procedure anew, from the leaves up. The old nodes stay as they are.
pub struct Rebuilder(Vec<NodeId>);

impl Rebuilder {
    pub fn new(code: &Procedure) -> Rebuilder {
        Rebuilder(vec![NodeId(0); code.nodes.len()])
    }

    /// `make` gets each old id, and its node with the new operands.
    pub fn tree<B: Builder>(
        &mut self,
        out: &mut B,
        root: &mut NodeId,
        mut make: impl FnMut(&mut B, NodeId, Node) -> NodeId,
    ) {
        for id in out.procedure().tree(*root) {
            let mut node: Node = out.procedure().nodes[id];
            node.operands_mut().iter_mut().for_each(|operand| *operand = self.0[operand.index()]);
            self.0[id.index()] = make(out, id, node);
        }
        *root = self.0[root.index()];
    }
}

/// What new nodes are added to: a procedure itself, or a [`Splitter`] if they may need statements and blocks too.
pub trait Builder {
    fn procedure(&self) -> &Procedure;
}

impl Builder for Procedure {
    fn procedure(&self) -> &Procedure {
        self
    }
}

impl Builder for Splitter<'_> {
    fn procedure(&self) -> &Procedure {
        self.code
    }
}

/// Rebuilds every tree. What `make` pushes becomes statements before the one that holds the tree.
pub fn rebuild_all(
    code: &mut Procedure,
    mut make: impl FnMut(&mut Procedure, &mut Vec<Action>, NodeId, Node) -> NodeId,
) {
    let (mut blocks, mut rebuilder): (Vec<Block>, Rebuilder) = (std::mem::take(&mut code.blocks), Rebuilder::new(code));
    let mut before: Vec<Action> = Vec::new();
    // Each new statement of a block, with the index of the one that it goes before.
    let mut added: Vec<(usize, Stmt)> = Vec::new();
    for block in &mut blocks {
        for (index, Stmt { action, line }) in block.stmts.iter_mut().enumerate() {
            action.each_root_mut(|root| rebuilder.tree(code, root, |code, id, node| make(code, &mut before, id, node)));
            added.extend(before.drain(..).map(|action| (index, Stmt { action, line: *line })));
        }
        insert(&mut block.stmts, &mut added);
        block.exit.each_root_mut(|root| rebuilder.tree(code, root, |code, id, node| make(code, &mut before, id, node)));
        block.stmts.extend(before.drain(..).map(|action| Stmt { action, line: block.line }));
    }
    code.blocks = blocks;
    code.compact();
}

/// Moves statements into a block. Each comes with the index of the one that it goes before, and those are in order.
pub fn insert(stmts: &mut Vec<Stmt>, added: &mut Vec<(usize, Stmt)>) {
    if added.is_empty() {
        return;
    }
    let old: Vec<Stmt> = std::mem::replace(stmts, Vec::with_capacity(stmts.len() + added.len()));
    let mut added = added.drain(..).peekable();
    for (index, stmt) in old.into_iter().enumerate() {
        stmts.extend(std::iter::from_fn(|| added.next_if(|(before, _)| *before == index)).map(|(_, stmt)| stmt));
        stmts.push(stmt);
    }
    stmts.extend(added.map(|(_, stmt)| stmt));
}

/// The old node if it is still this one, and else a new one. A tree that keeps its nodes is quickly compacted.
pub fn renew(code: &mut Procedure, old: NodeId, node: Node) -> NodeId {
    if code.nodes[old] == node { old } else { code.add(node) }
}

/// The leaf that reads a temporary.
pub fn reading(code: &Procedure, temp: TempId) -> Node {
    Node::new(Op::temp(code.temps[temp]), temp.0.into(), &[])
}

/// Has `replace` emit what stands for each statement. It is told which block the statement was in.
pub fn replace_actions(code: &mut Procedure, mut replace: impl FnMut(&mut Splitter<'_>, BlockId, Action)) {
    let mut id = BlockId(0);
    Splitter::run(code, |out, block| {
        for Stmt { action, line } in block.stmts {
            out.line = line;
            replace(out, id, action);
        }
        out.line = block.line;
        out.end(block.exit);
        id.0 += 1;
    });
}
