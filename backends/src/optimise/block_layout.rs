//! Orders the blocks so that control falls through, and each loop is in one piece.
//!
//! A block is ready once all that goes forward to it is placed. The one that became ready last goes
//! next, but no block outside a loop goes before the loop is finished.

use super::analysis::{Flow, LoopId, Loops, variables};
use selgen_ir::tree::{Block, BlockId, Exit, Procedure};

pub fn run(code: &mut Procedure) {
    let flow: Flow = Flow::new(code);
    let loops: Loops = Loops::new(&flow);
    let forward =
        |block: BlockId| flow.predecessors(block).iter().filter(|&&source| !flow.retreats(source, block)).count();
    let mut waiting: Vec<usize> = (0..code.blocks.len()).map(BlockId::new).map(forward).collect();
    // The ready blocks outside all loops, then those of each loop. A header waits in the loop around its own.
    let mut ready: Vec<Vec<BlockId>> = vec![Vec::new(); loops.all.len() + 1];
    let list = |it: Option<LoopId>| it.map_or(0, |it| it.index() + 1);
    ready[0].push(BlockId(0));
    let (mut order, mut current): (Vec<BlockId>, Option<LoopId>) = (Vec::new(), None);
    while order.len() < waiting.len() {
        let Some(block) = ready[list(current)].pop() else {
            current = loops.all[current.expect("some block is ready")].parent;
            continue;
        };
        order.push(block);
        current = loops.of(block);
        let mut following: Vec<BlockId> =
            flow.successors(block).iter().rev().copied().filter(|&next| !flow.retreats(block, next)).collect();
        following.sort_by_key(|&next| !may_vanish(code, next));
        for next in following {
            waiting[next.index()] -= 1;
            if waiting[next.index()] == 0 {
                ready[list(loops.around(next).find(|&it| loops.all[it].header != next))].push(next);
            }
        }
    }
    code.reorder(&order);
    code.compact();
}

/// Whether a block only copies temporaries, which coalescing may leave nothing of. A branch should not count on
/// falling into it.
fn may_vanish(code: &Procedure, block: BlockId) -> bool {
    let block: &Block = &code.blocks[block];
    matches!(block.exit, Exit::Jump(_)) && !block.stmts.is_empty() && variables::only_copies(code, block)
}
