//! Removes a store whose bytes a later one in its block overwrites, if nothing can read them in between.
//!
//! A walk back through the block keeps the places that are about to be overwritten, each as a base and constant offsets. A
//! procedure that polls keeps all its stores, since any may be meant for a device. So do those through pointers, unless the
//! front end has marked the volatile ones.

use super::analysis::{Mask, Memory, Span};
use selgen_ir::tree::{Action, Node, NodeId, Op, ProcId, Procedure, Scalar, Stmt};

/// The most places that are kept in mind.
const MOST_PLACES: usize = 16;

#[derive(Clone, Copy)]
struct Place {
    /// A leaf.
    base: Node,
    span: Span,
}

pub fn run(code: &mut Procedure, id: ProcId, memory: &Memory) {
    if code.polls {
        return;
    }
    // Each with the memory that a store to it writes.
    let mut doomed: Vec<(Place, Mask)> = Vec::new();
    for block in 0..code.blocks.len() {
        let mut stmts: Vec<Stmt> = std::mem::take(&mut code.blocks[block].stmts);
        doomed.clear();
        stmts.reverse();
        stmts.retain(|Stmt { action, .. }| {
            match *action {
                Action::Store(root) => {
                    let store: &Node = &code.nodes[root];
                    let is_plain: bool = code.is_volatile_explicit || memory.cell(code, store).is_some();
                    if let Some(new) = place(code, store, memory).filter(|_| is_plain) {
                        if doomed.iter().any(|(it, _)| it.base == new.base && it.span.covers(new.span)) {
                            return false;
                        } else if doomed.len() < MOST_PLACES {
                            doomed.push((new, memory.writes(id, code, action)));
                        }
                    }
                }
                Action::Assign(temp, _) => doomed.retain(|(it, _)| it.base.temp() != Some(temp)),
                _ => doomed.clear(),
            }
            action.each_root(|root| {
                for load in code.tree(root).map(|node| &code.nodes[node]).filter(|node| node.op.is_load()) {
                    let reads: Mask = memory.touched(memory.origin(id, load.kids[0])).reads;
                    doomed.retain(|&(it, writes)| match place(code, load, memory) {
                        Some(read) if read.base == it.base => read.span.is_apart_from(it.span),
                        _ => writes & reads == 0,
                    });
                }
            });
            true
        });
        stmts.reverse();
        code.blocks[block].stmts = stmts;
    }
    code.compact();
}

/// What a load or a store touches, if its address is a leaf or a constant away from one.
fn place(code: &Procedure, access: &Node, memory: &Memory) -> Option<Place> {
    let (base, offset): (NodeId, i32) = match code.nodes[access.kids[0]] {
        Node { op: Op::AddP, kids: [base, by, _], .. } => (base, code.nodes[by].int()?),
        _ => (access.kids[0], 0),
    };
    let span: Span = Span::new(offset.into(), memory.layout.size(Scalar::accessed_by(access.op)?));
    code.nodes[base].operands().is_empty().then_some(Place { base: code.nodes[base], span })
}
