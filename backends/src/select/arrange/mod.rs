//! What is settled about a procedure's blocks before its instructions are selected: which calls become jumps, which
//! blocks may do without the frame, and the order in which all are printed.

mod early_exits;
mod known_values;
mod layout;
mod sibling_calls;

pub use sibling_calls::{Store, stores};

use super::lower::Context;
use crate::abi::entry_points::calls;
use crate::frame::Frame;
use crate::optimise::analysis::variables::only_copies;
use crate::select::reduce::Reducer;
use crate::workers::{Queue, Workers};
use crate::{Error, Level};
use selgen_ir::tree::{Action, Block, BlockId, Exit, Procedure};
use sibling_calls::Site;

/// How many blocks must jump to a table for it to be worth repeating in each.
const MANY_JUMPS: u32 = 4;
/// The most copies in a block that they may go through.
const MOST_COPIES: usize = 32;

/// By default the blocks are printed as they are numbered, and all have the frame.
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    /// The blocks as they are printed.
    pub order: Vec<BlockId>,
    places: Vec<u32>,
    /// For each block, how many times its frequency is to be divided by 4, beyond what the graph suggests.
    pub rarity: Vec<u8>,
    /// How many of the first blocks should leave the frame and the preserved registers alone.
    pub frameless: u32,
    /// The blocks that end in a table, and that many others jump to.
    pub dispatches: Vec<BlockId>,
}

impl Arrangement {
    /// How many blocks are printed before one.
    pub fn place(&self, block: BlockId) -> u32 {
        self.places.get(block.index()).copied().unwrap_or(block.0)
    }
}

/// For each procedure, its calls that become jumps. Fails if one that must become a jump cannot.
pub fn find_sibling_calls(context: Context<'_>, level: Level, workers: &Workers) -> Result<Vec<Vec<Site>>, Error> {
    let Context { module, capabilities, layouts, symbols, addressing, inlines } = context;
    let mut found: Vec<Vec<Site>> = vec![Vec::new(); module.procedures.len()];
    if level == Level::O0 && !module.procedures.iter().flat_map(calls).any(|call| call.is_tail) {
        return Ok(found);
    }
    let mut is_captured: Vec<bool> = vec![false; found.len()];
    layouts.frames.iter().filter_map(|frame| frame.outer).for_each(|outer| is_captured[outer.index()] = true);
    let new_capabilities = capabilities.copier();
    let search = |queue: Queue<'_, &Procedure>| {
        let capabilities = &new_capabilities();
        let context: Context<'_> = Context { module, capabilities, layouts, symbols, addressing, inlines };
        let reducer: &mut Reducer<'_> = &mut Reducer::new(capabilities.target);
        let sites =
            queue.map(|(id, _)| (id, sibling_calls::find(context, id, level, is_captured[id.index()], reducer)));
        sites.collect::<Vec<_>>()
    };
    let mut all: Vec<_> = workers.share(&module.procedures, search).into_iter().flatten().collect();
    all.sort_unstable_by_key(|(id, _)| *id);
    for (id, sites) in all {
        found[id.index()] = sites?;
    }
    Ok(found)
}

/// Makes the calls at these sites into jumps, and at `-O1` arranges the blocks. Afterwards a call that `is_tail` ends
/// its block.
pub fn arrange(code: &mut Procedure, sites: &[Site], frame: &Frame, level: Level, prefers_size: bool) -> Arrangement {
    sibling_calls::apply(code, sites);
    if level == Level::O0 || code.blocks.len() == 1 {
        return Arrangement::default();
    }
    if frame.keeps_values {
        known_values::run(code);
    }
    if prefers_size {
        return Arrangement::default();
    }
    let mut rarity: Vec<u8> = layout::rarity(code);
    let mut order: Vec<BlockId> = (0..code.blocks.len()).map(BlockId::new).collect();
    order.sort_by_key(|block| rarity[block.index()]);
    let frameless: u32 =
        if may_take_frame_late(code, frame) { early_exits::separate(code, &mut order, &mut rarity) } else { 0 };
    layout::rotate_loops(code, &mut order, &rarity);
    let mut places: Vec<u32> = vec![0; order.len()];
    (0..).zip(&order).for_each(|(place, block)| places[block.index()] = place);
    Arrangement { order, places, rarity, frameless, dispatches: dispatches(code) }
}

/// Whether the prologue only takes the frame and saves registers.
fn may_take_frame_late(code: &Procedure, frame: &Frame) -> bool {
    frame.keeps_values && !frame.is_dynamic && !frame.rounding.is_needed && has_plain_entry(code, frame)
}

/// Whether a procedure is entered and left as any C function is.
fn has_plain_entry(code: &Procedure, frame: &Frame) -> bool {
    !code.variadic && !code.is_handler() && !code.is_naked && frame.saved_entries.is_empty() && !frame.rounding.switches
}

fn ends_in_sibling_call(block: &Block) -> bool {
    block.stmts.last().is_some_and(|stmt| matches!(&stmt.action, Action::Call(call) if call.is_tail))
}

fn dispatches(code: &Procedure) -> Vec<BlockId> {
    let mut jumps: Vec<u32> = vec![0; code.blocks.len()];
    for block in &code.blocks {
        if let Exit::Jump(to) = block.exit {
            jumps[to.index()] += 1;
            // Clang has all go to one block that sets the variables, and coalescing may leave nothing of that.
            let between: &Block = &code.blocks[to];
            if let Exit::Jump(beyond) = between.exit
                && between.stmts.len() <= MOST_COPIES
                && matches!(code.blocks[beyond].exit, Exit::Table { .. })
                && only_copies(code, between)
            {
                jumps[beyond.index()] += 1;
            }
        }
    }
    let is_dispatch =
        |id: &BlockId| jumps[id.index()] >= MANY_JUMPS && matches!(code.blocks[*id].exit, Exit::Table { .. });
    (0..code.blocks.len()).map(BlockId::new).filter(is_dispatch).collect()
}
