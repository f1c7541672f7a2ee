//! The rewriter for passes that split blocks.

use super::*;

/// Rewrites a procedure statement by statement, where a statement may turn into several blocks.
pub struct Splitter<'p> {
    /// The procedure, to which nodes, temporaries and blocks may be added.
    pub code: &'p mut Procedure,
    /// The line of what is being rewritten.
    pub line: u32,
    /// The blocks in the order in which they were started. The last is the current one.
    order: Vec<BlockId>,
}

impl<'p> Splitter<'p> {
    /// Calls `rewrite` with each block, which it must emit again and end. A block that is made but
    /// never started goes after all others.
    pub fn run(code: &'p mut Procedure, mut rewrite: impl FnMut(&mut Splitter<'p>, Block)) {
        let order: Vec<BlockId> = Vec::with_capacity(code.blocks.len());
        let mut splitter: Splitter<'p> = Splitter { code, line: 0, order };
        for id in (0..splitter.code.blocks.len()).map(BlockId::new) {
            let block: Block = std::mem::take(&mut splitter.code.blocks[id]);
            let arguments: Vec<NodeId> = block.arguments.clone();
            splitter.code.blocks[id].stmts.reserve_exact(block.stmts.len());
            splitter.code.blocks[id].params = block.params.clone();
            splitter.code.blocks[id].is_cold = block.is_cold;
            splitter.start(id);
            rewrite(&mut splitter, block);
            splitter.current().arguments = arguments;
        }
        let Splitter { code, mut order, .. } = splitter;
        let mut started: Vec<bool> = vec![false; code.blocks.len()];
        order.iter().for_each(|block| started[block.index()] = true);
        order.extend((0..started.len()).filter(|&index| !started[index]).map(BlockId::new));
        code.reorder(&order);
        code.compact();
    }

    fn current(&mut self) -> &mut Block {
        &mut self.code.blocks[self.order[self.order.len() - 1]]
    }

    /// Appends a statement to the current block.
    pub fn emit(&mut self, action: Action) {
        let line: u32 = self.line;
        self.current().stmts.push(Stmt { action, line });
    }

    /// Ends the current block.
    pub fn end(&mut self, exit: Exit) {
        let line: u32 = self.line;
        let block: &mut Block = self.current();
        (block.exit, block.line) = (exit, line);
    }

    /// Makes a block the current one, and places it next.
    pub fn start(&mut self, block: BlockId) {
        self.order.push(block);
    }
}
