//! Scalar replacement of aggregates: makes temporaries of the slots, and of `main`'s globals, that one procedure alone
//! uses, and only by loads and stores at fixed places. Inlining leaves many such, and a small record becomes its fields.
//!
//! Cells that overlap share the temporary of the widest, if that is an integer. So a union, or a record that is passed in
//! registers, is taken apart by shifts and bit casts.

mod copies;

use super::analysis::linkage::returns_twice;
use super::analysis::{Cell, Memory, Object};
use super::manager::Dirty;
use super::simplify::{operate, reinterpret, resize, with_constant};
use crate::workers::Workers;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;
use std::cmp::Reverse;

/// The most cells of one object, and the most temporaries that they become.
const MOST_CELLS: usize = 24;
const MOST_TEMPS: usize = 8;
/// The most globals that are taken, the busiest first. Each lives from the start of `main`.
const MOST_GLOBALS: usize = 16;

#[derive(Clone, Default)]
struct Usage {
    /// How often the address is named, and how often that is for a cell by the one procedure that may.
    named: u32,
    direct: u32,
    /// Each cell with the scalar that it is best kept as.
    cells: Vec<(Cell, Scalar)>,
}

/// The temporary that a cell is kept in. It holds what a load of `scalar` would give from the cell `whole`.
#[derive(Clone, Copy)]
pub struct Holder {
    pub temp: TempId,
    pub scalar: Scalar,
    pub whole: Cell,
}

pub fn run(module: &mut Module, dirty: &mut Dirty, workers: &Workers) {
    // What escapes matters only for `main`'s globals.
    let main: Option<ProcId> = super::uncalled_main(module);
    let memory: &Memory = &if main.is_some() { Memory::new(module, workers) } else { Memory::of_objects(module) };
    let owners: Vec<Option<ProcId>> = owners(module, main, memory);
    let usages: Vec<Usage> = copies::split(module, memory, &owners, dirty);
    let free = |object: usize| {
        let usage: &Usage = &usages[object];
        if usage.direct != usage.named {
            return None;
        }
        Some((owners[object].filter(|_| usage.named > 0)?, object, usage.wholes(memory)?))
    };
    let mut chosen: Vec<(ProcId, usize, Vec<Cell>)> = (0..module.globals.len()).filter_map(free).collect();
    chosen.sort_by_key(|&(_, global, _)| Reverse(usages[global].named));
    chosen.truncate(MOST_GLOBALS);
    chosen.extend((module.globals.len()..owners.len()).filter_map(free));
    let mut holders: FxHashMap<Cell, Holder> = FxHashMap::default();
    // For each procedure that changes, the statements that it is to start with.
    let mut starts: Vec<Option<Vec<Stmt>>> = vec![None; module.procedures.len()];
    for (owner, object, wholes) in chosen {
        let (code, cells): (&mut Procedure, &[(Cell, Scalar)]) = (&mut module.procedures[owner], &usages[object].cells);
        let start: &mut Vec<Stmt> = starts[owner.index()].get_or_insert_default();
        for &(whole, scalar) in cells.iter().filter(|(cell, _)| wholes.contains(cell)) {
            let parts = || cells.iter().map(|&(cell, _)| cell).filter(|&cell| memory.overlap(cell, whole));
            let has_parts: bool = parts().next().is_some();
            let scalar: Scalar = if has_parts { Scalar::of(whole.ty) } else { scalar };
            let holder: Holder = Holder { temp: code.new_temp(scalar.ty()), scalar, whole };
            holders.extend(parts().chain([whole]).map(|cell| (cell, holder)));
            // The store of a part reads the rest, and even a byte that was never stored is extended.
            if object < module.globals.len() || has_parts || scalar.stored() != scalar.ty() {
                let action: Action = Action::Assign(holder.temp, code.constant(scalar.ty(), 0));
                start.push(Stmt { action, line: code.line });
            }
        }
    }
    for ((id, code), start) in (0..).map(ProcId).zip(&mut module.procedures).zip(starts) {
        let Some(start) = start else { continue };
        dirty.mark(id);
        code.blocks[0].stmts.splice(..0, start.into_iter().rev());
        (0..code.blocks.len()).for_each(|block| replace_cells(code, BlockId::new(block), memory, &holders));
        code.compact();
    }
}

/// For each object, the one procedure whose temporaries it may become.
fn owners(module: &Module, main: Option<ProcId>, memory: &Memory) -> Vec<Option<ProcId>> {
    let mut keeps_memory: Vec<Option<bool>> = vec![None; module.procedures.len()];
    let of_global = |(number, global): (u32, &Global)| {
        let is_zero: bool = global.bytes.is_empty() && global.addresses.is_empty();
        main.filter(|_| is_zero && !global.read_only && !memory.escapes(Object(number)))
    };
    let owners = (0..).zip(&module.globals).map(of_global).chain(module.slots.iter().map(|slot| Some(slot.owner)));
    let mut is_free =
        |id: &ProcId| !*keeps_memory[id.index()].get_or_insert_with(|| returns_twice(&module.procedures[*id]));
    owners.map(|owner| owner.filter(&mut is_free)).collect()
}

fn usages(module: &Module, memory: &Memory, owners: &[Option<ProcId>]) -> Vec<Usage> {
    let mut usages: Vec<Usage> = vec![Usage::default(); owners.len()];
    let is_owned = |node: &Node| memory.object(node).is_some_and(|object| owners[object.0 as usize].is_some());
    for (id, code) in (0..).map(ProcId).zip(&module.procedures).filter(|(_, code)| code.nodes.iter().any(is_owned)) {
        for node in &code.nodes {
            if let Some(Object(object)) = memory.object(node) {
                usages[object as usize].named += 1;
            } else if let Some(cell) = memory.cell(code, node).filter(|cell| owners[cell.object.0 as usize] == Some(id))
            {
                usages[cell.object.0 as usize].note(cell, node.op);
            }
        }
    }
    usages
}

/// What a cell is best kept as, after one more access: as it is loaded, so that the loads cost nothing.
pub fn kept_as(so_far: Option<Scalar>, access: Op) -> Scalar {
    so_far.filter(|_| access.is_store()).or(Scalar::accessed_by(access)).expect("a load or a store")
}

impl Usage {
    fn note(&mut self, cell: Cell, access: Op) {
        match self.cells.iter().position(|&(known, _)| known == cell) {
            Some(at) => self.cells[at].1 = kept_as(Some(self.cells[at].1), access),
            None if self.cells.len() < MOST_CELLS => self.cells.push((cell, kept_as(None, access))),
            None => return,
        }
        self.direct += 1;
    }

    /// The cells that get a temporary, if all others are parts of those.
    fn wholes(&self, memory: &Memory) -> Option<Vec<Cell>> {
        let mut cells: Vec<Cell> = self.cells.iter().map(|&(cell, _)| cell).collect();
        cells.sort_by_key(|&cell| (cell.offset, Reverse(memory.end(cell)), cell.ty.is_float()));
        let mut wholes: Vec<Cell> = Vec::new();
        for cell in cells {
            match wholes.last().filter(|&&whole| memory.overlap(whole, cell)) {
                None => wholes.push(cell),
                Some(&it) if it.ty.is_integer() && cell.ty != Type::Ptr && memory.end(cell) <= memory.end(it) => {}
                Some(_) => return None,
            }
        }
        (wholes.len() <= MOST_TEMPS).then_some(wholes)
    }
}

/// Makes a block use these temporaries for their cells. A tree in which a load was replaced is no
/// longer a run of the arena, so this finds nodes by their operands.
pub fn replace_cells(code: &mut Procedure, id: BlockId, memory: &Memory, holders: &FxHashMap<Cell, Holder>) {
    let held = |code: &Procedure, node: &Node| {
        let cell: Cell = memory.cell(code, node)?;
        Some((cell, *holders.get(&cell)?))
    };
    let mut block: Block = std::mem::take(&mut code.blocks[id]);
    let mut stack: Vec<NodeId> = Vec::new();
    block.each_root(|root| stack.push(root));
    while let Some(id) = stack.pop() {
        let node: Node = code.nodes[id];
        match held(code, &node).filter(|_| node.op.is_load()) {
            Some((cell, holder)) => {
                let value: NodeId = holder.load(code, cell, kept_as(None, node.op), memory);
                code.nodes[id] = code.nodes[value];
            }
            None => stack.extend(node.operands()),
        }
    }
    for stmt in &mut block.stmts {
        if let Action::Store(root) = stmt.action
            && let Some((cell, holder)) = held(code, &code.nodes[root])
        {
            stmt.action = Action::Assign(holder.temp, holder.store(code, cell, code.nodes[root].kids[1], memory));
        }
    }
    code.blocks[id] = block;
}

impl Holder {
    /// How many bits of the whole are less significant than a cell in it.
    fn shift(&self, cell: Cell, memory: &Memory) -> i64 {
        let (before, after): (u32, u32) = (cell.offset - self.whole.offset, memory.end(self.whole) - memory.end(cell));
        i64::from(8 * if memory.layout.big_endian { after } else { before })
    }

    fn load(&self, code: &mut Procedure, cell: Cell, scalar: Scalar, memory: &Memory) -> NodeId {
        let mut value: NodeId = code.read(self.temp);
        if cell != self.whole {
            value = with_constant(code, Family::ShrU, value, self.shift(cell, memory));
        }
        if scalar == self.scalar { value } else { reinterpret(code, value, scalar) }
    }

    /// The temporary's value after a store to a cell.
    fn store(&self, code: &mut Procedure, cell: Cell, value: NodeId, memory: &Memory) -> NodeId {
        let Some(ty) = Type::integer(cell.ty.bits()).filter(|ty| ty.bits() < self.whole.ty.bits()) else {
            return reinterpret(code, value, self.scalar);
        };
        let (old, shift): (NodeId, i64) = (code.read(self.temp), self.shift(cell, memory));
        let rest: NodeId = with_constant(code, Family::And, old, !(ty.unsigned(-1) << shift) as i64);
        let narrow: NodeId = reinterpret(code, value, Scalar::of(ty));
        let wide: NodeId = resize(code, narrow, self.whole.ty, Family::Zext);
        let part: NodeId = with_constant(code, Family::Shl, wide, shift);
        operate(code, Family::Or, &[rest, part])
    }
}
