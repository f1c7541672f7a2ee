//! Register promotion: keeps a variable that a loop assigns in a temporary while the loop runs, if nothing else in the
//! loop can touch it. It is loaded before the loop and stored on every way out. If another thread may use it, the
//! loop must be sure to assign it, or that store could undo the other's.
//!
//! Outer loops go first, so a variable moves as far out as it can.

use super::analysis::{
    Aliases, Analyses, CALLS, Cell, Change, Effects, Flow, Loop, LoopId, Loops, Memory, Object, Origin,
};
use super::costs::{Costs, Registers};
use super::simplify::offset;
use super::sroa::{Holder, kept_as, replace_cells};
use rustc_hash::{FxHashMap, FxHashSet};
use selgen_ir::tree::*;
use std::rc::Rc;

/// The most places that a loop may go on to, since each gets the stores.
const MOST_EXITS: usize = 4;

/// How a loop uses memory.
#[derive(Default)]
struct Usage {
    /// For each cell, how often it is used, whether it is stored, and what it is best kept as.
    cells: FxHashMap<Cell, (u32, bool, Scalar)>,
    /// The objects that are used otherwise than by cells.
    indexed: FxHashSet<Object>,
    /// What calls, unknown addresses and those whom the loop may wait for touch.
    others: Effects,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses, memory: &Memory, costs: &Costs<'_>) {
    let stores_cell = |node: &Node| node.op.is_store() && memory.cell(code, node).is_some();
    let Some(loops) = code.nodes.iter().any(stores_cell).then(|| analyses.loops(code)).flatten() else { return };
    let has_candidate = |it: &Loop| {
        let is_store = |stmt: &Stmt| matches!(stmt.action, Action::Store(root) if stores_cell(&code.nodes[root]));
        it.blocks.iter().flat_map(|&block| &code.blocks[block].stmts).any(is_store)
            && !Usage::new(code, &it.blocks, &analyses.aliases(code, memory)).candidates(memory).is_empty()
    };
    let Some(loops) = loops.all.iter().any(has_candidate).then(|| analyses.loops_with_preheaders(code)).flatten()
    else {
        return;
    };
    let (flow, aliases): (Rc<Flow>, Aliases<'_>) = (analyses.flow(code), analyses.aliases(code, memory));
    // The registers of each class that the loops around each loop have taken.
    let mut taken: Vec<[u32; 3]> = vec![[0; 3]; loops.all.len()];
    for it in (0..loops.all.len() as u32).rev().map(LoopId) {
        let usage: Usage = Usage::new(code, &loops.all[it].blocks, &aliases);
        let mut used: [u32; 3] = loops.all[it].parent.map_or([0; 3], |parent| taken[parent.index()]);
        let mut cells: Vec<Cell> = usage.candidates(memory);
        if cells.iter().any(|cell| memory.is_shared(cell.object)) {
            let assigned: FxHashSet<Cell> = surely_stored(code, &flow, &loops, it, memory);
            cells.retain(|cell| !memory.is_shared(cell.object) || assigned.contains(cell));
        }
        cells.retain(|cell| {
            let ty: Type = usage.cells[cell].2.ty();
            let (Registers { class, count, preserved }, pieces) = (costs.registers(ty), costs.pieces(ty));
            let room: u32 = if usage.others.writes & CALLS == 0 { count * 2 / 3 } else { preserved * 2 / 3 };
            let has_room: bool = used[class] + pieces <= room;
            used[class] += if has_room { pieces } else { 0 };
            has_room
        });
        taken[it.index()] = used;
        if !cells.is_empty() {
            let cells: Vec<(Cell, Scalar)> = cells.into_iter().map(|cell| (cell, usage.cells[&cell].2)).collect();
            promote(code, &loops, it, &cells, memory);
        }
    }
    analyses.changed(code, Change::Graph);
}

/// The cells that are stored before a loop is left, whichever way that happens.
fn surely_stored(code: &Procedure, flow: &Flow, loops: &Loops, it: LoopId, memory: &Memory) -> FxHashSet<Cell> {
    let blocks = loops.all[it].blocks.iter().copied();
    let is_way_out = |&block: &BlockId| flow.successors(block).iter().any(|&to| !loops.contains(it, to));
    let last: BlockId =
        blocks.clone().filter(is_way_out).reduce(|a, b| flow.common_dominator(a, b)).unwrap_or(loops.all[it].header);
    let stmts = blocks.filter(|&block| flow.dominates(block, last)).flat_map(|block| &code.blocks[block].stmts);
    let stored =
        |stmt: &Stmt| if let Action::Store(root) = stmt.action { memory.cell(code, &code.nodes[root]) } else { None };
    stmts.filter_map(stored).collect()
}

impl Usage {
    fn new(code: &Procedure, blocks: &[BlockId], memory: &Aliases<'_>) -> Usage {
        let mut usage: Usage = Usage { others: memory.between_turns(code), ..Usage::default() };
        let mut stack: Vec<NodeId> = Vec::new();
        for block in blocks.iter().map(|&block| &code.blocks[block]) {
            block.each_root(|root| stack.push(root));
            for stmt in &block.stmts {
                match stmt.action {
                    Action::Call(ref call) => usage.others |= memory.call(call),
                    Action::VolatileLoad { address, .. } | Action::VolatileStore { address, .. } => {
                        usage.note(memory, memory.origin(address));
                    }
                    Action::Copy { to, from, .. } => {
                        usage.note(memory, memory.origin(to));
                        usage.note(memory, memory.origin(from));
                    }
                    _ => {}
                }
            }
        }
        while let Some(node) = stack.pop().map(|id| &code.nodes[id]) {
            stack.extend(node.operands());
            if let Some(cell) = memory.cell(code, node) {
                let (count, is_stored, scalar) = usage.cells.entry(cell).or_insert((0, false, kept_as(None, node.op)));
                *scalar = kept_as(Some(*scalar), node.op);
                *count += 1;
                *is_stored |= !node.op.is_load();
            } else if Scalar::accessed_by(node.op).is_some() {
                usage.note(memory, memory.origin(node.kids[0]));
            }
        }
        usage
    }

    fn note(&mut self, memory: &Memory, origin: Origin) {
        if let Origin::Object(object) = origin {
            self.indexed.insert(object);
        } else {
            self.others |= memory.touched(origin);
        }
    }

    /// The stored cells that nothing else touches, the busiest first.
    fn candidates(&self, memory: &Memory) -> Vec<Cell> {
        let place = |cell: &Cell| (cell.object, cell.offset, cell.ty.index());
        let mut cells: Vec<Cell> = self.cells.keys().copied().collect();
        cells.sort_unstable_by_key(place);
        // If any two cells overlap, two neighbours do.
        let clashes = cells.windows(2).filter(|pair| memory.overlap(pair[0], pair[1]));
        let mixed: FxHashSet<Object> = clashes.map(|pair| pair[0].object).collect();
        cells.retain(|cell| {
            let own: Effects = memory.touched(Origin::Object(cell.object));
            let is_alone: bool = (own.reads & self.others.writes) | (own.writes & self.others.reads) == 0;
            let is_plain: bool = !self.indexed.contains(&cell.object) && !mixed.contains(&cell.object);
            self.cells[cell].1 && is_alone && is_plain && memory.may_store(*cell)
        });
        cells.sort_by_key(|cell| std::cmp::Reverse(self.cells[cell].0));
        cells
    }
}

fn promote(code: &mut Procedure, loops: &Loops, it: LoopId, cells: &[(Cell, Scalar)], memory: &Memory) {
    let mut exits: Vec<BlockId> = Vec::new();
    for &block in &loops.all[it].blocks {
        code.blocks[block].exit.each_target(|target| exits.extend((!loops.contains(it, target)).then_some(target)));
    }
    exits.sort_unstable();
    exits.dedup();
    if exits.len() > MOST_EXITS {
        return;
    }
    let line: u32 = code.blocks[loops.all[it].preheader].line;
    let (mut holders, mut stores): (FxHashMap<Cell, Holder>, Vec<Stmt>) = (FxHashMap::default(), Vec::new());
    for &(cell, scalar) in cells {
        let (temp, base): (TempId, NodeId) = (code.new_temp(scalar.ty()), code.add(memory.leaf(cell.object)));
        let (address, value): (NodeId, NodeId) = (offset(code, base, cell.offset as i32), code.read(temp));
        let action: Action = Action::Assign(temp, code.apply(scalar.load(), &[address]));
        code.blocks[loops.all[it].preheader].stmts.push(Stmt { action, line });
        stores.push(Stmt { action: Action::Store(code.apply(scalar.store(), &[address, value])), line });
        holders.insert(cell, Holder { temp, scalar, whole: cell });
    }
    let first_new: usize = code.blocks.len();
    code.blocks.extend(exits.iter().map(|&target| Block {
        stmts: stores.clone(),
        exit: Exit::Jump(target),
        line,
        ..Block::default()
    }));
    for &block in &loops.all[it].blocks {
        replace_cells(code, block, memory, &holders);
        let redirect = |target: &mut BlockId| {
            *target = exits.binary_search(target).map_or(*target, |at| BlockId::new(first_new + at))
        };
        code.blocks[block].exit.each_target_mut(redirect);
    }
}
