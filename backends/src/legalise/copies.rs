//! Expands block copies: a short one into loads and stores, and a long one into a loop, unless the spec has `BLOCK`.

use super::{save, with_constant};
use crate::optimise::rewrite::replace_actions;
use crate::target::capabilities::Capabilities;
use selgen_ir::tree::{Action, Exit, NodeId, Procedure, Splitter};
use selgen_ir::{BlockId, Layout, Op, Scalar};

/// The most moves that are written out, and so also the most in one turn of a loop.
const MOST_MOVES: u32 = 4;

pub fn expand(procedure: &mut Procedure, capabilities: &Capabilities<'_>) {
    let mut actions = procedure.blocks.iter().flat_map(|block| &block.stmts).map(|stmt| &stmt.action);
    if !actions.any(|action| matches!(action, Action::Copy { .. })) {
        return;
    }
    replace_actions(procedure, |out, _, action| {
        let Action::Copy { to, from, size, align } = action else { return out.emit(action) };
        let is_free: bool = capabilities.target.description.allows_unaligned;
        let usual: u32 = if is_free { align.max(capabilities.target.layout().int_align) } else { align };
        let is_short: bool = size <= MOST_MOVES * Mover { capabilities, align: usual }.unit(size).1;
        let mover: Mover<'_> = Mover { capabilities, align: if is_free { u32::MAX } else { align } };
        let turn: u32 = MOST_MOVES * mover.unit(size).1;
        if !is_short && capabilities.has_block(size, align) {
            out.emit(action);
        } else if size <= turn {
            let places: [NodeId; 2] = [to, from].map(|address| stable_address(out, address));
            mover.moves(out, places, size);
        } else {
            mover.repeat(
                out,
                [to, from],
                size,
                if capabilities.target.prefers_size { turn / MOST_MOVES } else { turn },
            );
        }
    });
}

/// An address that stores can't change, and that is cheap to repeat.
fn stable_address(out: &mut Splitter<'_>, address: NodeId) -> NodeId {
    let nodes = &out.code.nodes;
    let is_leaf = |id: &NodeId| nodes[*id].operands().is_empty();
    if nodes[address].op.is_load() || !nodes[address].operands().iter().all(is_leaf) {
        save(out, address)
    } else {
        address
    }
}

struct Mover<'t> {
    capabilities: &'t Capabilities<'t>,
    /// Of both addresses.
    align: u32,
}

impl Mover<'_> {
    /// The widest thing to move when `bytes` are left, and its size.
    fn unit(&self, bytes: u32) -> (Scalar, u32) {
        let layout: Layout = self.capabilities.target.layout();
        let fits = |&scalar: &Scalar| {
            layout.size(scalar) <= bytes
                && layout.align(scalar) <= self.align
                && [scalar.load(), scalar.store()].into_iter().all(|op| self.capabilities.accepts(op))
        };
        // Of two that are equally wide, the later one wins.
        let units = [Scalar::UShort, Scalar::Int16, Scalar::Int64, Scalar::Ptr, Scalar::Int].into_iter().filter(fits);
        let widest: Scalar = units.max_by_key(|&scalar| layout.size(scalar)).unwrap_or(Scalar::Byte);
        (widest, layout.size(widest))
    }

    fn moves(&self, out: &mut Splitter<'_>, places: [NodeId; 2], size: u32) {
        let mut done: u32 = 0;
        while done < size {
            let (scalar, bytes): (Scalar, u32) = self.unit(size - done);
            // Two loads and then two stores can become a pair of each.
            let is_paired: bool = self.capabilities.joined.has_pairs && done + 2 * bytes <= size;
            let mut stores: Vec<NodeId> = Vec::new();
            for _ in 0..=u32::from(is_paired) {
                let [to, from] = places.map(|address| with_constant(out, Op::AddP, address, done as i32));
                let value: NodeId = out.code.apply(scalar.load(), &[from]);
                let value: NodeId = if is_paired { save(out, value) } else { value };
                stores.push(out.code.apply(scalar.store(), &[to, value]));
                done += bytes;
            }
            stores.into_iter().for_each(|store| out.emit(Action::Store(store)));
        }
    }

    /// Moves `turn` bytes at a time, and then the rest.
    fn repeat(&self, out: &mut Splitter<'_>, addresses: [NodeId; 2], size: u32, turn: u32) {
        let places: [NodeId; 2] = addresses.map(|address| save(out, address));
        let end: NodeId = with_constant(out, Op::AddP, places[1], (size - size % turn) as i32);
        let end: NodeId = save(out, end);
        let (body, after): (BlockId, BlockId) = (out.code.new_block(), out.code.new_block());
        out.end(Exit::Jump(body));
        out.start(body);
        self.moves(out, places, turn);
        for place in places {
            let stepped: NodeId = with_constant(out, Op::AddP, place, turn as i32);
            out.emit(Action::Assign(out.code.nodes[place].temp().unwrap_or_default(), stepped));
        }
        let cond: NodeId = out.code.apply(Op::NeP, &[places[1], end]);
        out.end(Exit::Branch { cond, yes: body, no: after });
        out.start(after);
        self.moves(out, places, size % turn);
    }
}
