//! Moves the value of a temporary that is read once, later in the same block, to where it is read.
//! The larger tree gives the patterns more to work on.

use super::analysis::{Analyses, Change, variables};
use super::rewrite::Rebuilder;
use super::simplify::Simplifier;
use selgen_ir::tree::{Action, Block, Node, NodeId, Procedure, TempId};

/// The most nodes in a tree that is moved.
const LARGEST: usize = 24;

/// Statements are timed from 1 through the whole procedure.
struct Substitution<'s> {
    simplify: Simplifier<'s>,
    reads: Vec<u32>,
    /// For each temporary, when it was last set, and to what if that was by an assignment.
    set: Vec<(usize, Option<NodeId>)>,
    last_store: usize,
    /// The last call or start of a block. Nothing moves past either.
    barrier: usize,
    /// For each time, whether that statement has moved.
    moved: Vec<bool>,
    /// The last time at which a temporary was assigned that is read once.
    last_offer: usize,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, simplify: Simplifier<'_>) {
    let reads: Vec<u32> = variables::reads(code);
    let mut state: Substitution<'_> = Substitution {
        simplify,
        set: vec![(0, None); reads.len()],
        reads,
        last_store: 0,
        barrier: 0,
        moved: vec![false],
        last_offer: 0,
    };
    let (mut blocks, mut rebuilder): (Vec<Block>, Rebuilder) = (std::mem::take(&mut code.blocks), Rebuilder::new(code));
    for block in &mut blocks {
        let first: usize = state.moved.len();
        state.barrier = first - 1;
        for stmt in &mut block.stmts {
            stmt.action.each_root_mut(|root| state.tree(code, &mut rebuilder, root));
            let now: usize = state.moved.len();
            state.moved.push(false);
            match stmt.action {
                Action::Assign(temp, value) => {
                    state.set[temp.index()] = (now, Some(value));
                    state.last_offer = if state.reads[temp.index()] == 1 { now } else { state.last_offer };
                }
                Action::VolatileLoad { temp, .. } => state.set[temp.index()] = (now, None),
                Action::Store(_) | Action::VolatileStore { .. } | Action::Copy { .. } => state.last_store = now,
                Action::Call(_) => state.barrier = now,
                Action::Check(..) => {}
            }
        }
        block.exit.each_root_mut(|root| state.tree(code, &mut rebuilder, root));
        let mut moved = state.moved[first..].iter();
        block.stmts.retain(|_| moved.next() == Some(&false));
    }
    code.blocks = blocks;
    if state.moved.contains(&true) {
        analyses.changed(code, Change::Trees);
    }
}

impl Substitution<'_> {
    fn tree(&mut self, code: &mut Procedure, rebuilder: &mut Rebuilder, root: &mut NodeId) {
        if self.last_offer > self.barrier {
            rebuilder.tree(code, root, |code, id, node| self.node(code, id, node));
        }
    }

    fn node(&mut self, code: &mut Procedure, id: NodeId, node: Node) -> NodeId {
        match node.temp() {
            Some(temp) => self.take(code, temp).unwrap_or(id),
            None if node == code.nodes[id] => id,
            None => (self.simplify)(code, node),
        }
    }

    fn take(&mut self, code: &Procedure, temp: TempId) -> Option<NodeId> {
        let (time, value): (usize, Option<NodeId>) = self.set[temp.index()];
        let mut nodes: Vec<NodeId> = vec![value.filter(|_| self.reads[temp.index()] == 1 && time > self.barrier)?];
        let mut seen: usize = 0;
        while let Some(node) = nodes.get(seen).map(|&id| &code.nodes[id]) {
            let changed: usize = node.temp().map_or(0, |operand| self.set[operand.index()].0);
            if seen == LARGEST || changed >= time || node.op.is_load() && self.last_store > time {
                return None;
            }
            nodes.extend(node.operands());
            seen += 1;
        }
        self.moved[time] = true;
        value
    }
}
