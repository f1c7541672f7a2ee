//! The variables in memory whose values are followed as those of temporaries are. A loop's counter is one of them if it
//! is a global, or if a nested procedure uses it.

use crate::optimise::analysis::{Aliases, Cell, Mask, Origin};
use rustc_hash::FxHashMap;
use selgen_ir::tree::{Action, Exit, Node, Procedure, Type};
use std::cmp::Reverse;

/// Each has a bit in a [`Mask`].
const MOST_CELLS: usize = 32;

pub struct Cells<'m> {
    pub memory: &'m Aliases<'m>,
    pub all: Vec<Cell>,
}

impl<'m> Cells<'m> {
    /// Takes those that are tested most, and then those that are loaded most.
    pub fn new(code: &Procedure, memory: &'m Aliases<'m>) -> Cells<'m> {
        let loaded = |node: &Node| {
            memory.cell(code, node).filter(|cell| node.op.is_load() && matches!(cell.ty, Type::Int | Type::Ptr))
        };
        let mut uses: FxHashMap<Cell, [u32; 2]> = FxHashMap::default();
        for block in &code.blocks {
            if let Exit::Branch { cond, .. } = block.exit {
                let tested = code.tree(cond).filter_map(|id| loaded(&code.nodes[id]));
                tested.for_each(|cell| uses.entry(cell).or_default()[0] += 1);
            }
        }
        code.nodes.iter().filter_map(loaded).for_each(|cell| uses.entry(cell).or_default()[1] += 1);
        let mut all: Vec<Cell> = uses.keys().copied().collect();
        all.sort_by_cached_key(|cell| (Reverse(uses[cell]), cell.object, cell.offset, cell.ty.index()));
        all.truncate(MOST_CELLS);
        Cells { memory, all }
    }

    /// The one that a load or a store names.
    pub fn find(&self, code: &Procedure, access: &Node) -> Option<usize> {
        let cell: Cell = self.memory.cell(code, access)?;
        self.all.iter().position(|&known| known == cell)
    }

    /// Those that a statement may change.
    pub fn changed_by(&self, code: &Procedure, action: &Action) -> Mask {
        let writes: Mask = self.memory.writes(code, action);
        if writes == 0 {
            return 0;
        }
        let (stored, origin): (Option<Cell>, Origin) = match *action {
            Action::Store(root) => {
                (self.memory.cell(code, &code.nodes[root]), self.memory.origin(code.nodes[root].kids[0]))
            }
            _ => (None, Origin::Unknown),
        };
        let changes = |cell: Cell| match (stored, origin) {
            (Some(stored), _) => stored == cell || self.memory.overlap(stored, cell),
            (None, Origin::Object(object)) => object == cell.object,
            _ => writes & self.memory.touched(Origin::Object(cell.object)).reads != 0,
        };
        self.all.iter().enumerate().fold(0, |mask, (bit, &cell)| mask | Mask::from(changes(cell)) << bit)
    }
}
