//! Keeps a pointer a pointer where it is cast to an integer and back, perhaps with something added.
//!
//! The cast back may reach any object that has escaped, and the pointer only its own. So this comes after all passes that
//! ask where an address came from.

use super::analysis::{Analyses, Change};
use super::rewrite::{rebuild_all, renew};
use super::simplify::{Folder, resize};
use selgen_ir::tree::{Family, Node, NodeId, Procedure, Type};

/// How many nested sums are taken apart.
const REACH: u32 = 4;

pub fn run(code: &mut Procedure, analyses: &mut Analyses, folder: &Folder<'_>) {
    let intptr: Type = folder.layout.intptr();
    let is_lossless = |node: &Node| node.op.family() == Family::IToP && node.op.ty().bits() >= intptr.bits();
    if !code.nodes.iter().any(is_lossless) {
        return;
    }
    rebuild_all(code, |code, _, id, node| match is_lossless(&node) {
        true => as_pointer(code, folder, node.kids[0], REACH),
        false => renew(code, id, node),
    });
    analyses.forget(Change::Trees);
}

/// An integer as a pointer. A sum becomes an address with an offset, which an addressing mode can match.
fn as_pointer(code: &mut Procedure, folder: &Folder<'_>, integer: NodeId, reach: u32) -> NodeId {
    let (Node { op, kids: [a, b, _], .. }, ty): (Node, Type) = (code.nodes[integer], code.type_of(integer));
    match op.family() {
        Family::PToI => a,
        Family::Add if reach > 0 => {
            let (base, bytes): (NodeId, NodeId) = if rank(code, b) > rank(code, a) { (b, a) } else { (a, b) };
            let intptr: Type = folder.layout.intptr();
            let operands: [NodeId; 2] =
                [as_pointer(code, folder, base, reach - 1), resize(code, bytes, intptr, Family::Sext)];
            folder.fold(code, Node::new(Family::AddP.of(intptr), 0, &operands))
        }
        _ => code.apply(Family::IToP.between(ty, Type::Ptr).expect("it was the operand of such a cast"), &[integer]),
    }
}

/// How much an operand of a sum looks like the base of an address.
fn rank(code: &Procedure, id: NodeId) -> u8 {
    match code.nodes[id].op.family() {
        Family::PToI => 2,
        Family::Temp | Family::Load | Family::Add => 1,
        _ => 0,
    }
}
