//! Turns a short `copy` into loads and stores, if only copies keep one of its objects in memory.
//!
//! The pieces follow the cells that the procedure uses, and integers fill the gaps. A float is moved as an integer too,
//! since its bytes may be another member of a union, which a float register need not preserve.

use super::{MOST_TEMPS, Usage, usages};
use crate::optimise::analysis::{Cell, Memory, Object};
use crate::optimise::manager::Dirty;
use crate::optimise::rewrite::replace_actions;
use crate::optimise::simplify::offset;
use selgen_ir::tree::*;

/// A scalar that is moved, after its offset in the copy.
type Piece = (u32, Scalar);

struct Planner<'p> {
    memory: &'p Memory,
    /// For each object that may yet become temporaries, the cells that would get one.
    wholes: Vec<Option<Vec<Cell>>>,
}

/// Splits the copies, and gives the usage of each object after that. An object that is only copied waits for two rounds,
/// in which it may get the cells of those that it is copied to or from.
pub fn split(module: &mut Module, memory: &Memory, owners: &[Option<ProcId>], dirty: &mut Dirty) -> Vec<Usage> {
    let mut found: Vec<Usage> = usages(module, memory, owners);
    let mut copiers: Vec<ProcId> = owners.iter().flatten().copied().collect();
    copiers.sort_unstable();
    copiers.dedup();
    copiers.retain(|&id| actions(&module.procedures[id]).any(|action| matches!(action, Action::Copy { .. })));
    for needs_cells in [true, true, false] {
        let changed: Vec<ProcId> = round(module, &copiers, memory, owners, &found, needs_cells);
        if !changed.is_empty() {
            changed.into_iter().for_each(|id| dirty.mark(id));
            found = usages(module, memory, owners);
        }
    }
    found
}

/// Gives those of the `copiers` in which it has split any.
fn round(
    module: &mut Module,
    copiers: &[ProcId],
    memory: &Memory,
    owners: &[Option<ProcId>],
    usages: &[Usage],
    needs_cells: bool,
) -> Vec<ProcId> {
    let mut copied: Vec<u32> = vec![0; owners.len()];
    for (id, code) in copiers.iter().map(|&id| (id, &module.procedures[id])) {
        let objects = actions(code).flat_map(|action| ends(code, action, memory)).map(|(object, _)| object.0 as usize);
        objects.filter(|&object| owners[object] == Some(id)).for_each(|object| copied[object] += 1);
    }
    let wholes = |(usage, copied): (&Usage, u32)| {
        let is_ready: bool = copied > 0 && (usage.direct > 0 || !needs_cells);
        if is_ready && usage.direct + copied == usage.named { usage.wholes(memory) } else { None }
    };
    let mut planner: Planner<'_> = Planner { memory, wholes: usages.iter().zip(copied).map(wholes).collect() };
    for code in copiers.iter().map(|&id| &module.procedures[id]) {
        for action in actions(code) {
            if planner.pieces(code, action).is_none() {
                ends(code, action, memory).for_each(|(object, _)| planner.wholes[object.0 as usize] = None);
            }
        }
    }
    let mut changed: Vec<ProcId> = Vec::new();
    for &id in copiers {
        let code: &mut Procedure = &mut module.procedures[id];
        if actions(code).any(|action| planner.pieces(code, action).is_some()) {
            replace_actions(code, |out, _, action| match (planner.pieces(out.code, &action), action) {
                (Some(pieces), Action::Copy { to, from, size, .. }) => {
                    let addresses: [NodeId; 2] = [to, from].map(|address| stable(out, address, size, memory));
                    pieces.into_iter().for_each(|piece| move_piece(out, addresses, piece));
                }
                (_, action) => out.emit(action),
            });
            changed.push(id);
        }
    }
    changed
}

fn actions(code: &Procedure) -> impl Iterator<Item = &Action> {
    code.blocks.iter().flat_map(|block| &block.stmts).map(|stmt| &stmt.action)
}

/// The fixed places that a statement copies to and from.
fn ends(code: &Procedure, action: &Action, memory: &Memory) -> impl Iterator<Item = (Object, u32)> + use<> {
    let places: [Option<(Object, u32)>; 2] = match *action {
        Action::Copy { to, from, size, .. } => [to, from].map(|address| memory.place(code, address, size)),
        _ => [None; 2],
    };
    places.into_iter().flatten()
}

/// An address that the stores of the pieces can't change.
fn stable(out: &mut Splitter<'_>, address: NodeId, size: u32, memory: &Memory) -> NodeId {
    if memory.place(out.code, address, size).is_some() {
        return address;
    }
    let temp: TempId = out.code.new_temp(Type::Ptr);
    out.emit(Action::Assign(temp, address));
    out.code.read(temp)
}

fn move_piece(out: &mut Splitter<'_>, addresses: [NodeId; 2], (at, scalar): Piece) {
    let [to, from]: [NodeId; 2] = addresses.map(|address| offset(out.code, address, at as i32));
    let value: NodeId = out.code.apply(scalar.load(), &[from]);
    let store: NodeId = out.code.apply(scalar.store(), &[to, value]);
    out.emit(Action::Store(store));
}

impl Planner<'_> {
    /// The pieces of a statement, if it is a copy that is to be split.
    fn pieces(&self, code: &Procedure, action: &Action) -> Option<Vec<Piece>> {
        let Action::Copy { size, align, .. } = *action else { return None };
        let layout: Layout = self.memory.layout;
        let (mut fields, mut is_wanted): (Vec<(u32, Type)>, bool) = (Vec::new(), false);
        for (object, start) in ends(code, action, self.memory) {
            let Some(wholes) = &self.wholes[object.0 as usize] else { continue };
            let inside = wholes.iter().filter(|&&cell| cell.offset >= start && self.memory.end(cell) <= start + size);
            fields.extend(inside.map(|cell| (cell.offset - start, cell.ty)));
            is_wanted = true;
        }
        let (mut pieces, mut at): (Vec<Piece>, u32) = (Vec::new(), 0);
        while is_wanted && at < size && pieces.len() < MOST_TEMPS {
            let is_aligned =
                |scalar: &Scalar| layout.align(*scalar) <= align && at.is_multiple_of(layout.align(*scalar));
            let integer =
                |bytes: u32| Type::integer(8 * bytes).filter(|_| bytes <= layout.pointer_size).map(Scalar::of);
            let here = fields.iter().filter(|field| field.0 == at).map(|field| field.1);
            let scalar: Scalar = match here.max_by_key(|&ty| (layout.size(Scalar::of(ty)), ty == Type::Ptr)) {
                Some(ty) if ty.is_float() => integer(ty.bits() / 8).filter(is_aligned)?,
                Some(ty) => Some(Scalar::of(ty)).filter(is_aligned)?,
                None => {
                    let next: u32 = fields.iter().map(|field| field.0).filter(|&it| it > at).min().unwrap_or(size);
                    [8, 4, 2, 1].into_iter().filter(|bytes| at + bytes <= next).filter_map(integer).find(is_aligned)?
                }
            };
            pieces.push((at, scalar));
            at += layout.size(scalar);
        }
        (at == size).then_some(pieces)
    }
}
