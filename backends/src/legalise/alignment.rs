//! Aligns the slots that ask for more than a frame has, which is the alignment of the stack.
//!
//! Such a slot gets spare bytes, and its procedure starts by finding the aligned address within them. That is kept in a
//! temporary, and in a slot of its own for the nested procedures.

use super::machine::Machine;
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Node, NodeId, Procedure, Slot, Stmt};
use selgen_ir::{Family, Layout, Module, Op, ProcId, Scalar, SlotId, TempId, Type};

/// Where the aligned address of a slot is.
#[derive(Clone, Copy)]
struct Aligned {
    owner: ProcId,
    temp: TempId,
    cell: SlotId,
}

pub fn realign(module: &mut Module, machine: &dyn Machine) {
    let natural: u32 = machine.frame_align();
    if module.slots.iter().all(|slot| slot.align <= natural) {
        return;
    }
    let (is_observed, layout): (Vec<bool>, Layout) = (observed(module, natural), module.layout);
    let mut aligned: FxHashMap<i64, Aligned> = FxHashMap::default();
    // For each procedure, its old nodes and the statements that it is to start with.
    let mut starts: Vec<(usize, Vec<Action>)> =
        module.procedures.iter().map(|code| (code.nodes.len(), Vec::new())).collect();
    for (id, is_observed) in (0..).map(SlotId).zip(is_observed) {
        let Slot { owner, align, .. } = module.slots[id];
        module.slots[id].align = align.min(natural);
        if align > natural && is_observed {
            module.slots[id].size += align - natural;
            let (cell, name): (SlotId, String) = (SlotId::new(module.slots.len()), module.slots[id].name.clone());
            module.slots.push(Slot { name, owner, size: layout.pointer_size, align: layout.pointer_align });
            let code: &mut Procedure = &mut module.procedures[owner];
            let place: Aligned = Aligned { owner, temp: code.new_temp(Type::Ptr), cell };
            starts[owner.index()].1.extend(find_address(code, id, align, place));
            aligned.insert(id.0.into(), place);
        }
    }
    for ((id, code), (count, actions)) in (0..).map(ProcId).zip(&mut module.procedures).zip(starts) {
        for node in (0..count).map(NodeId::new) {
            let Node { op: Op::Slot, payload, .. } = code.nodes[node] else { continue };
            code.nodes[node] = match aligned.get(&payload) {
                Some(place) if place.owner == id => Node::new(Op::TempP, place.temp.0.into(), &[]),
                Some(place) => Node::new(Op::LoadP, 0, &[code.leaf(Op::Slot, place.cell.0)]),
                None => continue,
            };
        }
        let line: u32 = code.line;
        code.blocks[0].stmts.splice(..0, actions.into_iter().map(|action| Stmt { action, line }));
        code.compact();
    }
}

/// For each slot, whether anything could tell how it is aligned. Plain loads, stores and copies cannot.
fn observed(module: &Module, natural: u32) -> Vec<bool> {
    let mut is_observed: Vec<bool> = vec![false; module.slots.len()];
    for code in &module.procedures {
        let mut is_plain: Vec<bool> = vec![false; code.nodes.len()];
        for stmt in code.blocks.iter().flat_map(|block| &block.stmts) {
            if matches!(stmt.action, Action::Copy { align, .. } if align <= natural) {
                stmt.action.each_root(|address| is_plain[address.index()] = true);
            }
        }
        for (index, node) in code.nodes.iter().enumerate().rev() {
            match node.op {
                Op::Slot => is_observed[node.payload as usize] |= !is_plain[index],
                op if matches!(op.family(), Family::AddP | Family::Index) => {
                    is_plain[node.kids[0].index()] = is_plain[index];
                }
                op if Scalar::accessed_by(op).is_some() => is_plain[node.kids[0].index()] = true,
                _ => {}
            }
        }
    }
    is_observed
}

/// The statements that put the first multiple of `align` within a slot in its `place`.
fn find_address(code: &mut Procedure, slot: SlotId, align: u32, place: Aligned) -> [Action; 2] {
    let (start, cell): (NodeId, NodeId) = (code.leaf(Op::Slot, slot.0), code.leaf(Op::Slot, place.cell.0));
    let low: NodeId = code.apply(Op::PToI, &[start]);
    let operands: [NodeId; 2] = [code.apply(Op::Neg, &[low]), code.leaf(Op::Const, align - 1)];
    let padding: NodeId = code.apply(Op::And, &operands);
    let (address, kept): (NodeId, NodeId) = (code.apply(Op::AddP, &[start, padding]), code.read(place.temp));
    [Action::Assign(place.temp, address), Action::Store(code.apply(Op::StoreP, &[cell, kept]))]
}
