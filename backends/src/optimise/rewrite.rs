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
