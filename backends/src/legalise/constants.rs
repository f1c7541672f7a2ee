//! Moves the floating-point constants that the spec has no rule for into memory.

use crate::target::capabilities::Capabilities;
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Global, Node, NodeId};
use selgen_ir::{Family, Layout, Module, Op, Scalar};

pub fn pool(module: &mut Module, capabilities: &Capabilities<'_>) {
    // For each constant, its global if it needs one.
    let mut pooled: FxHashMap<(Op, i64), Option<u32>> = FxHashMap::default();
    for procedure in &mut module.procedures {
        let count: usize = procedure.nodes.len();
        for id in (0..count).map(NodeId::new) {
            let Node { op, payload: bits, .. } = procedure.nodes[id];
            if op.family() != Family::ConstF {
                continue;
            }
            let scalar: Scalar = Scalar::of(op.ty());
            let global: Option<u32> = *pooled.entry((op, bits)).or_insert_with(|| {
                if capabilities.cost(op.ty(), |forest| forest.add(op, bits, &[])).is_some() {
                    return None;
                }
                module.globals.push(holding(scalar, bits, &module.layout));
                Some(module.globals.len() as u32 - 1)
            });
            if let Some(global) = global {
                let address: NodeId = procedure.leaf(Op::Global, global);
                procedure.nodes[id] = Node::new(scalar.load(), 0, &[address]);
            }
        }
        if procedure.nodes.len() > count {
            procedure.compact();
        }
    }
}

fn holding(scalar: Scalar, bits: i64, layout: &Layout) -> Global {
    let (name, size, align): (String, u32, u32) = (scalar.name().to_owned(), layout.size(scalar), layout.align(scalar));
    let mut global = Global { name, size, align, read_only: true, ..Global::default() };
    global.set(0, scalar, bits, layout);
    global
}
