//! Makes one table of two. A label's address is a number, so an interpreter's `goto *labels[opcode]` loads that from its own
//! table and then jumps through another. If the first is constant, the second can be indexed by the opcode at once.

use super::analysis::linkage::is_final;
use super::analysis::{Analyses, Change};
use super::simplify::Folder;
use selgen_ir::tree::*;

/// The most entries in the new table for each in the old.
const MOST_GROWTH: usize = 8;

pub fn run(code: &mut Procedure, analyses: &mut Analyses, folder: &Folder<'_>) {
    let address = |code: &Procedure, block: &Block| match block.exit {
        Exit::Table { index, .. } if code.nodes[index].op == Op::PToI => Some(code.nodes[index].kids[0]),
        _ => None,
    };
    let jumps: Vec<(BlockId, NodeId)> =
        (0..).map(BlockId).zip(&code.blocks).filter_map(|(id, block)| Some((id, address(code, block)?))).collect();
    for &(id, address) in &jumps {
        let source: Option<(GlobalId, Vec<(BlockId, usize)>)> = match code.nodes[address].temp() {
            // Clang has all of a function's computed jumps go to one, with the address in a variable.
            Some(temp) if jumps.len() == 1 => assignments(code, temp, folder),
            _ => entry(code, address, folder).map(|(global, _)| (global, Vec::new())),
        };
        let Some((global, assignments)) = source else { continue };
        let Exit::Table { targets, .. } = &code.blocks[id].exit else { continue };
        let Some(targets) = composed(&folder.globals[global.index()], targets, &folder.layout) else { continue };
        let subscript = |code: &mut Procedure, load: NodeId| {
            let index: NodeId = code.nodes[code.nodes[load].kids[0]].kids[1];
            let cast: Option<Op> =
                [Family::Sext, Family::Trunc].iter().find_map(|it| it.between(code.type_of(index), Type::Int));
            cast.map_or(index, |cast| folder.fold(code, Node::new(cast, 0, &[index])))
        };
        let index: NodeId = if assignments.is_empty() {
            subscript(code, address)
        } else {
            let held: TempId = code.new_temp(Type::Int);
            for (block, place) in assignments {
                if let Action::Assign(_, load) = code.blocks[block].stmts[place].action {
                    code.blocks[block].stmts[place].action = Action::Assign(held, subscript(code, load));
                }
            }
            code.read(held)
        };
        code.blocks[id].exit = Exit::Table { index, targets };
    }
    if !jumps.is_empty() {
        analyses.changed(code, Change::Graph);
    }
}

/// The constant array of numbers and the subscript, if a tree loads a pointer from such an array.
fn entry(code: &Procedure, load: NodeId, folder: &Folder<'_>) -> Option<(GlobalId, NodeId)> {
    let address: NodeId = Some(code.nodes[load]).filter(|node| node.op == Op::LoadP)?.kids[0];
    let Node { op, payload, kids: [base, index, _] } = code.nodes[address];
    let is_subscript: bool = op.family() == Family::Index && payload == i64::from(folder.layout.pointer_size);
    let id: GlobalId =
        GlobalId(is_subscript.then(|| code.nodes[base]).filter(|it| it.op == Op::Global)?.payload as u32);
    let Global { read_only, symbol, addresses, is_alias, .. } = &folder.globals[id.index()];
    let is_known: bool = is_final(symbol) && symbol.section.is_none() && symbol.address.is_none() && !is_alias;
    (*read_only && is_known && addresses.is_empty()).then_some((id, index))
}

/// The array and the statements, if a temporary is read once, and only ever set to entries of one array.
fn assignments(code: &Procedure, temp: TempId, folder: &Folder<'_>) -> Option<(GlobalId, Vec<(BlockId, usize)>)> {
    let reads: usize = code.nodes.iter().filter(|node| node.temp() == Some(temp)).count();
    let (mut array, mut places): (Option<GlobalId>, Vec<(BlockId, usize)>) = Default::default();
    for (id, block) in (0..).map(BlockId).zip(&code.blocks) {
        for (place, stmt) in block.stmts.iter().enumerate().filter(|(_, stmt)| stmt.action.defines(temp)) {
            let Action::Assign(_, load) = stmt.action else { return None };
            entry(code, load, folder).filter(|&(global, _)| *array.get_or_insert(global) == global)?;
            places.push((id, place));
        }
    }
    array.filter(|_| reads == 1 && code.params.iter().all(|param| param.temp != temp)).map(|array| (array, places))
}

/// Where each entry of the array leads. Control does not go through one that is out of range.
fn composed(array: &Global, targets: &[BlockId], layout: &Layout) -> Option<Vec<BlockId>> {
    let (size, count): (usize, usize) = (layout.pointer_size as usize, (array.size / layout.pointer_size) as usize);
    let target = |entry: usize| {
        let bytes = (entry * size..(entry + 1) * size).map(|at| u64::from(array.bytes.get(at).copied().unwrap_or(0)));
        let append = |value: u64, byte: u64| value << 8 | byte;
        let number: u64 = if layout.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) };
        *targets.get(number as u32 as usize).unwrap_or(&targets[0])
    };
    (1..=MOST_GROWTH * targets.len()).contains(&count).then(|| (0..count).map(target).collect())
}
