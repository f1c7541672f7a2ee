//! Keeps one of several blocks that do the same and then go the same way, as the ways out of a procedure with an error often do.
//!
//! Blocks are taken from the last to the first, so that those before two merged ones can be merged in turn.

use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Block, BlockId, Exit, Node, Op, Procedure};

/// All that a block does, as its nodes in postorder with a mark after each statement, and where it goes.
type Outline = (Vec<Node>, Option<BlockId>);

pub fn run(code: &mut Procedure) {
    let mut stands_for: Vec<BlockId> = (0..code.blocks.len()).map(BlockId::new).collect();
    let mut known: FxHashMap<Outline, BlockId> = FxHashMap::default();
    let mut has_merged: bool = false;
    for id in (1..code.blocks.len()).rev().map(BlockId::new) {
        let Some(outline) = outline(code, &code.blocks[id], &stands_for) else { continue };
        stands_for[id.index()] = *known.entry(outline).or_insert(id);
        has_merged |= stands_for[id.index()] != id;
    }
    if has_merged {
        for block in &mut code.blocks {
            block.exit.each_target_mut(|target| *target = stands_for[target.index()]);
        }
        code.drop_unreachable_blocks();
        code.compact();
    }
}

/// A block has none if it branches, or if one of its statements is more than an assignment or a store.
fn outline(code: &Procedure, block: &Block, stands_for: &[BlockId]) -> Option<Outline> {
    let next: Option<BlockId> = match block.exit {
        Exit::Jump(next) => Some(stands_for[next.index()]),
        Exit::Return(_) => None,
        _ => return None,
    };
    if !block.stmts.iter().all(|stmt| matches!(stmt.action, Action::Assign(..) | Action::Store(_))) {
        return None;
    }
    let (mut nodes, mut stmts): (Vec<Node>, _) = (Vec::new(), block.stmts.iter());
    block.each_root(|root| {
        nodes.extend(code.tree(root).map(|id| Node::new(code.nodes[id].op, code.nodes[id].payload, &[])));
        // No tree has an `ADD` with a payload.
        let set = stmts.next().and_then(|stmt| stmt.action.defined().next());
        nodes.extend(set.map(|temp| Node::new(Op::Add, i64::from(temp.0) + 1, &[])));
    });
    Some((nodes, next))
}
