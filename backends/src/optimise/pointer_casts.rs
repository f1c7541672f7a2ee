//! Keeps a pointer a pointer where it is cast to an integer and back, perhaps with something added.
//!
//! The cast back may reach any object that has escaped, and the pointer only its own. So this comes after all passes that
//! ask where an address came from.

use super::rewrite::rebuild_all;
use super::simplify::{Folder, resize};
use selgen_ir::tree::{Family, Node, NodeId, Procedure, Type};

pub fn run(code: &mut Procedure, folder: &Folder<'_>) {
    let intptr: Type = folder.layout.intptr();
    let is_lossless = |node: &Node| node.op.family() == Family::IToP && node.op.ty().bits() >= intptr.bits();
    if !code.nodes.iter().any(is_lossless) {
        return;
    }
    rebuild_all(code, |code, _, _, node| match is_lossless(&node).then(|| parts(code, node.kids[0])).flatten() {
        Some((pointer, None)) => pointer,
        Some((pointer, Some(bytes))) => {
            let bytes: NodeId = resize(code, bytes, intptr, Family::Sext);
            folder.fold(code, Node::new(Family::AddP.of(intptr), 0, &[pointer, bytes]))
        }
        None => code.add(node),
    });
}

/// The pointer that an integer was cast from, and what was then added to it.
fn parts(code: &Procedure, integer: NodeId) -> Option<(NodeId, Option<NodeId>)> {
    let pointer = |id: NodeId| (code.nodes[id].op.family() == Family::PToI).then_some(code.nodes[id].kids[0]);
    let Node { op, kids: [a, b, _], .. } = code.nodes[integer];
    if op.family() != Family::Add {
        return Some((pointer(integer)?, None));
    }
    [(a, b), (b, a)].into_iter().find_map(|(base, bytes)| Some((pointer(base)?, Some(bytes))))
}
