//! Moves the real constants that the spec has no rule for into memory.

use crate::target::capabilities::Capabilities;
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Global, Node, NodeId};
use selgen_ir::{Module, Op};

pub fn pool(module: &mut Module, capabilities: &Capabilities<'_>) {
    // For the bits of each constant, its global if it needs one.
    let mut pooled: FxHashMap<i64, Option<u32>> = FxHashMap::default();
    for procedure in &mut module.procedures {
        let count: usize = procedure.nodes.len();
        for id in (0..count).map(NodeId::new) {
            let Node { op: Op::ConstF, payload: bits, .. } = procedure.nodes[id] else { continue };
            let global: Option<u32> = *pooled.entry(bits).or_insert_with(|| {
                (!capabilities.has_real(bits)).then(|| {
                    let bytes: Vec<u8> =
                        if module.layout.big_endian { bits.to_be_bytes() } else { bits.to_le_bytes() }.into();
                    let (name, align): (String, u32) = ("real".to_owned(), module.layout.real_align);
                    module.globals.push(Global { name, size: 8, align, bytes, read_only: true, ..Global::default() });
                    module.globals.len() as u32 - 1
                })
            });
            if let Some(global) = global {
                let address: NodeId = procedure.leaf(Op::Global, global);
                procedure.nodes[id] = Node::new(Op::LoadF, 0, &[address]);
            }
        }
        if procedure.nodes.len() > count {
            procedure.compact();
        }
    }
}
