//! Tests loops at the bottom: what goes back to a short test goes to a copy of it instead. The
//! original then only guards the loop, and the body is known to run once the loop is entered.

use super::analysis::{Analyses, Change, Flow, LoopId};
use selgen_ir::tree::{Action, Block, BlockId, Exit, Procedure};
use std::rc::Rc;

/// The most nodes in a test that is copied, and the most copies of one.
const LONGEST: usize = 30;
const MOST_COPIES: usize = 2;

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let Some(loops) = analyses.loops(code) else { return };
    let (flow, count): (Rc<Flow>, usize) = (analyses.flow(code), code.blocks.len());
    for (id, it) in (0..).map(LoopId).zip(&loops.all) {
        let leaves = |&block: &BlockId| flow.successors(block).iter().any(|&target| !loops.contains(id, target));
        let header: &Block = &code.blocks[it.header];
        let mut size: usize = 0;
        header.each_root(|root| size += code.tree(root).len());
        let calls: bool = header.stmts.iter().any(|stmt| matches!(stmt.action, Action::Call(_)));
        let is_test: bool =
            matches!(header.exit, Exit::Branch { .. }) && leaves(&it.header) && size <= LONGEST && !calls;
        if !is_test {
            continue;
        }
        // A latch that can leave the loop is a test at the bottom already.
        let (test, mut bottom): (Block, BlockId) = (header.clone(), it.header);
        for (copies, &latch) in it.latches.iter().filter(|latch| !leaves(latch)).enumerate() {
            if copies < MOST_COPIES {
                bottom = BlockId::new(code.blocks.len());
                code.blocks.push(test.clone());
            }
            let redirect = |target: &mut BlockId| *target = if *target == it.header { bottom } else { *target };
            code.blocks[latch].exit.each_target_mut(redirect);
        }
    }
    if code.blocks.len() > count {
        analyses.changed(code, Change::Graph);
    }
}
