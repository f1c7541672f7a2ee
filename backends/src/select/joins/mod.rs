//! Finds the statements that a spec can join into one instruction: an access with the step of its pointer, two accesses
//! side by side, and a loop's counting with its branch.
//!
//! The IR has no such trees, since nothing below a root has an effect there. So the procedure stays as it is, and the
//! lowerer is told what to do differently. A statement is known by the root of its first tree.

mod counters;
mod pairs;
mod steps;

use crate::optimise::analysis::variables;
use crate::target::capabilities::Capabilities;
use rustc_hash::FxHashMap;
use selgen_ir::TempId;
use selgen_ir::tree::{Action, Block, BlockId, Exit, Node, NodeId, Op, Procedure, Type};

/// How many statements apart two may be that are joined.
const WINDOW: usize = 8;

/// An access whose address is `POSTINC` or `PREINC`.
#[derive(Clone, Copy)]
pub struct Step {
    pub pointer: TempId,
    pub by: i32,
    pub is_before: bool,
}

/// Two loads or two stores, the one at the lower address first, and the type as which they are made.
#[derive(Clone, Copy)]
pub struct Pair {
    pub accesses: [NodeId; 2],
    pub ty: Type,
}

/// What takes the place of a statement or of a branch.
#[derive(Clone, Copy)]
pub enum Instead {
    Nothing,
    Stores(Pair),
    /// Sets the counter of a `LOOP`.
    Start(TempId, i32),
    /// A `LOOP` whose counter starts at `most`, with the block that it goes back to and the one after it.
    Loop {
        counter: TempId,
        most: i32,
        again: BlockId,
        done: BlockId,
    },
}

/// What is done differently at one statement. Each copy has its destination first.
#[derive(Default)]
pub struct Change {
    pub copies_before: Vec<[TempId; 2]>,
    pub loads_before: Vec<Pair>,
    pub instead: Option<Instead>,
    pub copies_after: Vec<[TempId; 2]>,
}

#[derive(Default)]
pub struct Joins {
    pub changes: FxHashMap<NodeId, Change>,
    /// By the node of the load or the store.
    pub steps: FxHashMap<NodeId, Step>,
}

struct Finder<'a> {
    code: &'a Procedure,
    capabilities: &'a Capabilities<'a>,
    reads: Vec<u32>,
    /// For each temporary, the last node that reads it.
    last_read: Vec<NodeId>,
    joins: Joins,
}

impl Joins {
    /// For a compact procedure that has no temporary in its frame. `offsets` has where each slot is in that.
    pub fn new(code: &Procedure, capabilities: &Capabilities<'_>, offsets: &[i32]) -> Joins {
        let joined = &capabilities.joined;
        if !(joined.has_steps || joined.has_pairs || joined.has_loops) {
            return Joins::default();
        }
        let mut last_read: Vec<NodeId> = vec![NodeId(0); code.temps.len()];
        for (index, node) in code.nodes.iter().enumerate() {
            node.temp().into_iter().for_each(|temp| last_read[temp.index()] = NodeId::new(index));
        }
        let mut finder: Finder<'_> =
            Finder { code, capabilities, reads: variables::reads(code), last_read, joins: Joins::default() };
        if joined.has_loops {
            finder.counters();
        }
        // For each statement of a block and for its exit, whether a step is moved to it, from it or across it.
        let mut is_crossed: Vec<bool> = Vec::new();
        for block in &code.blocks {
            is_crossed.clear();
            is_crossed.resize(block.stmts.len() + 1, false);
            if joined.has_steps {
                finder.steps(block, &mut is_crossed);
            }
            if joined.has_pairs && !code.polls {
                finder.pairs(block, &is_crossed, offsets);
            }
        }
        finder.joins
    }
}

/// The root of the one tree of an assignment or a store. Past the statements of a block, it is that of its branch.
fn root_at(block: &Block, index: usize) -> Option<NodeId> {
    match (block.stmts.get(index).map(|stmt| &stmt.action), &block.exit) {
        (Some(&(Action::Assign(_, root) | Action::Store(root))), _) => Some(root),
        (None, &Exit::Branch { cond, yes, no }) if yes != no => Some(cond),
        _ => None,
    }
}

/// The temporary that an assignment sets, and its value.
fn assignment_at(block: &Block, index: usize) -> Option<(TempId, NodeId)> {
    if let Action::Assign(temp, root) = block.stmts.get(index)?.action { Some((temp, root)) } else { None }
}

impl Finder<'_> {
    fn change(&mut self, root: NodeId) -> &mut Change {
        self.joins.changes.entry(root).or_default()
    }

    /// An address as the node that it starts from, and a displacement.
    fn displaced(&self, address: NodeId) -> (Node, i64) {
        let node: Node = self.code.nodes[address];
        match self.code.nodes[node.kids[1]].integer() {
            Some(by) if matches!(node.op, Op::AddP | Op::AddP64) && i32::try_from(by).is_ok() => {
                (self.code.nodes[node.kids[0]], by)
            }
            _ => (node, 0),
        }
    }

    /// The temporaries that a tree reads, each as often as it does.
    fn read_by(&self, root: NodeId) -> impl Iterator<Item = TempId> {
        self.code.tree(root).filter_map(|id| self.code.nodes[id].temp())
    }
}
