//! Undoes the propagation of a constant into a copy on an edge. Where a branch has just found that `t` is 0, `x = 0`
//! becomes `x = t`, of which coalescing may leave nothing, and then the block is gone too.

use selgen_ir::Family;
use selgen_ir::tree::{Action, BlockId, Exit, Node, Procedure, TempId};

/// The most statements in a block that may vanish.
const LONGEST: usize = 6;

pub fn run(code: &mut Procedure) {
    let nodes: usize = code.nodes.len();
    let mut ways: Vec<u32> = vec![0; code.blocks.len()];
    code.blocks.iter().for_each(|block| block.exit.each_target(|to| ways[to.index()] += 1));
    for id in (0..code.blocks.len()).map(BlockId::new) {
        let Exit::Branch { cond, yes, no } = code.blocks[id].exit else { continue };
        let Node { op, kids: [left, right, _], .. } = code.nodes[cond];
        let equal: BlockId = match op.family() {
            Family::Eq => yes,
            Family::Ne => no,
            _ => continue,
        };
        let (tested, constant): (Option<TempId>, Node) = (code.nodes[left].temp(), code.nodes[right]);
        let Some(tested) = tested.filter(|_| matches!(constant.op.family(), Family::Const | Family::ConstP)) else {
            continue;
        };
        let block = &code.blocks[equal];
        if ways[equal.index()] > 1
            || equal.0 == 0
            || block.stmts.len() > LONGEST
            || !matches!(block.exit, Exit::Jump(_))
        {
            continue;
        }
        let is_constant = |node: Node| (node.op, node.payload) == (constant.op, constant.payload);
        let is_copy = |action: &Action| matches!(*action, Action::Assign(to, value) if to != tested && code.nodes[value].temp().is_some());
        let mut others = block.stmts.iter().enumerate().filter(|(_, stmt)| !is_copy(&stmt.action));
        if let (Some((place, stmt)), None) = (others.next(), others.next())
            && let Action::Assign(to, value) = stmt.action
            && is_constant(code.nodes[value])
        {
            code.blocks[equal].stmts[place].action = Action::Assign(to, code.read(tested));
        }
    }
    if code.nodes.len() > nodes {
        code.compact();
    }
}
