//! Scalar replacement of aggregates: makes temporaries of the slots, and of `main`'s globals, that one procedure alone
//! uses, and only by loads and stores at fixed places. Inlining leaves many such, and a small record becomes its fields.

use super::analysis::{Cell, Memory, Object};
use super::rewrite::reading;
use super::simplify::with_int;
use rustc_hash::FxHashMap;
use selgen_ir::tree::*;

/// The most scalars that one object is split into.
const MOST_CELLS: usize = 8;
/// The most globals that are taken, the busiest first. Each lives from the start of `main`.
const MOST_GLOBALS: usize = 16;

#[derive(Clone, Default)]
struct Usage {
    /// How often the address is named, and how often that is for a cell by the one procedure that may.
    named: u32,
    direct: u32,
    cells: Vec<Cell>,
}

pub fn run(module: &mut Module) {
    let memory: Memory = Memory::new(module);
    let main: Option<ProcId> = super::uncalled_main(module);
    let of_global = |global: &Global| main.filter(|_| global.bytes.is_empty() && !global.read_only);
    let owners: Vec<Option<ProcId>> =
        module.globals.iter().map(of_global).chain(module.slots.iter().map(|slot| Some(slot.owner))).collect();
    let mut usages: Vec<Usage> = vec![Usage::default(); owners.len()];
    for (id, code) in (0..).map(ProcId).zip(&module.procedures) {
        for node in &code.nodes {
            if let Some(Object(object)) = memory.object(node) {
                usages[object as usize].named += 1;
            } else if let Some(cell) = memory.cell(code, node).filter(|cell| owners[cell.object.0 as usize] == Some(id))
            {
                let usage: &mut Usage = &mut usages[cell.object.0 as usize];
                let fits = |cells: &[Cell]| {
                    cells.len() < MOST_CELLS && !cells.iter().any(|&other| memory.overlap(cell, other))
                };
                if !usage.cells.contains(&cell) && fits(&usage.cells) {
                    usage.cells.push(cell);
                }
                usage.direct += u32::from(usage.cells.contains(&cell));
            }
        }
    }
    let is_free = |&object: &usize| usages[object].direct == usages[object].named && usages[object].named > 0;
    let mut globals: Vec<usize> = (0..module.globals.len()).filter(is_free).collect();
    globals.sort_by_key(|&global| std::cmp::Reverse(usages[global].named));
    globals.truncate(MOST_GLOBALS);
    let mut temps: FxHashMap<Cell, TempId> = FxHashMap::default();
    let mut changes: Vec<bool> = vec![false; module.procedures.len()];
    for object in globals.into_iter().chain((module.globals.len()..owners.len()).filter(is_free)) {
        let Some(owner) = owners[object] else { continue };
        let code: &mut Procedure = &mut module.procedures[owner];
        changes[owner.index()] = true;
        for &cell in &usages[object].cells {
            let temp: TempId = code.new_temp(cell.scalar.ty());
            temps.insert(cell, temp);
            if object < module.globals.len() {
                let action: Action = Action::Assign(temp, code.leaf(Op::constant(cell.scalar.ty()), 0));
                code.blocks[0].stmts.insert(0, Stmt { action, line: code.line });
            }
        }
    }
    for (code, _) in module.procedures.iter_mut().zip(changes).filter(|(_, changes)| *changes) {
        (0..code.blocks.len()).for_each(|block| replace_cells(code, BlockId::new(block), &memory, &temps));
        code.compact();
    }
}

/// Makes a block use these temporaries for their cells. A tree in which a load was replaced is no
/// longer a run of the arena, so this finds nodes by their operands.
pub fn replace_cells(code: &mut Procedure, id: BlockId, memory: &Memory, temps: &FxHashMap<Cell, TempId>) {
    let temp_for = |code: &Procedure, node: &Node| temps.get(&memory.cell(code, node)?).copied();
    let mut block: Block = std::mem::take(&mut code.blocks[id]);
    let mut stack: Vec<NodeId> = Vec::new();
    block.each_root(|root| stack.push(root));
    while let Some(id) = stack.pop() {
        let node: Node = code.nodes[id];
        match temp_for(code, &node).filter(|_| node.op.is_load()) {
            Some(temp) => code.nodes[id] = reading(code, temp),
            None => stack.extend(node.operands()),
        }
    }
    for stmt in &mut block.stmts {
        if let Action::Store(root) = stmt.action
            && let Some(temp) = temp_for(code, &code.nodes[root])
        {
            let Node { op, kids: [_, value, _], .. } = code.nodes[root];
            let value: NodeId = if op == Op::StoreB { with_int(code, Op::And, value, 255) } else { value };
            stmt.action = Action::Assign(temp, value);
        }
    }
    code.blocks[id] = block;
}
