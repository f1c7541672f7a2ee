//! The plain method of `-O0`: every temporary lives in the frame.
//!
//! The exception is a call's result that just the next statement reads, which no variable of the source is likely to be.

use selgen_ir::tree::{Action, Block, Node, NodeId, Procedure, Slot, Stmt};
use selgen_ir::{Layout, Module, Op, ProcId, Scalar, TempId};

pub fn put_in_slots(module: &mut Module) {
    for (index, procedure) in module.procedures.iter_mut().enumerate() {
        let slots: Vec<Option<u32>> = make_slots(procedure, ProcId::new(index), &module.layout, &mut module.slots);
        rewrite(procedure, &slots);
    }
}

/// The slot of each temporary that gets one.
fn make_slots(procedure: &Procedure, owner: ProcId, layout: &Layout, slots: &mut Vec<Slot>) -> Vec<Option<u32>> {
    let mut reads: Vec<u32> = vec![0; procedure.temps.len()];
    procedure.nodes.iter().filter_map(Node::temp).for_each(|temp| reads[temp.index()] += 1);
    let mut is_fleeting: Vec<bool> = vec![false; procedure.temps.len()];
    for (number, block) in procedure.blocks.iter().enumerate() {
        // A parameter that is stored at once has a slot already.
        let stores = block.stmts.iter().take_while(|stmt| number == 0 && matches!(stmt.action, Action::Store(_)));
        for stmt in stores {
            stmt.action.each_root(|root| {
                if let Some(temp) = procedure.nodes[procedure.nodes[root].kids[1]].temp() {
                    is_fleeting[temp.index()] = reads[temp.index()] == 1;
                }
            });
        }
        for (index, stmt) in block.stmts.iter().enumerate() {
            let (Action::Call(_), Some(result)) = (&stmt.action, stmt.action.defined()) else { continue };
            let note = |root: NodeId| {
                let is_read: bool = procedure.tree(root).any(|id| procedure.nodes[id].temp() == Some(result));
                is_fleeting[result.index()] |= is_read && reads[result.index()] == 1;
            };
            match block.stmts.get(index + 1) {
                Some(next) => next.action.each_root(note),
                None => block.exit.each_root(note),
            }
        }
    }
    let slot_for = |(index, &ty)| {
        let scalar: Scalar = Scalar::of(ty);
        (!is_fleeting[index as usize]).then(|| {
            slots.push(Slot { name: String::new(), owner, size: layout.size(scalar), align: layout.align(scalar) });
            slots.len() as u32 - 1
        })
    };
    (0_u32..).zip(&procedure.temps).map(slot_for).collect()
}

fn rewrite(procedure: &mut Procedure, slots: &[Option<u32>]) {
    for id in (0..procedure.nodes.len()).map(NodeId::new) {
        if let Some(slot) = procedure.nodes[id].temp().and_then(|temp| slots[temp.index()]) {
            let address: NodeId = procedure.leaf(Op::Slot, slot);
            procedure.nodes[id] = Node::new(Scalar::of(procedure.nodes[id].op.result()).load(), 0, &[address]);
        }
    }
    let store = |procedure: &mut Procedure, temp: TempId, value: Option<NodeId>, line: u32| {
        let operands: [NodeId; 2] =
            [procedure.leaf(Op::Slot, slots[temp.index()]?), value.unwrap_or_else(|| procedure.read(temp))];
        Some(Stmt {
            action: Action::Store(procedure.apply(Scalar::of(procedure.temps[temp]).store(), &operands)),
            line,
        })
    };
    let mut blocks: Vec<Block> = std::mem::take(&mut procedure.blocks);
    let params: Vec<TempId> = procedure.params.iter().map(|param| param.temp).collect();
    let mut stmts: Vec<Stmt> =
        params.into_iter().filter_map(|temp| store(procedure, temp, None, procedure.line)).collect();
    for block in &mut blocks {
        stmts.reserve(block.stmts.len());
        for stmt in block.stmts.drain(..) {
            match (&stmt.action, stmt.action.defined()) {
                (&Action::Assign(temp, value), _) => {
                    stmts.push(store(procedure, temp, Some(value), stmt.line).unwrap_or(stmt))
                }
                (_, result) => {
                    let kept: Option<Stmt> = result.and_then(|temp| store(procedure, temp, None, stmt.line));
                    stmts.extend([stmt].into_iter().chain(kept));
                }
            }
        }
        block.stmts = std::mem::take(&mut stmts);
    }
    procedure.blocks = blocks;
    procedure.compact();
}
