//! The trees that reach frames, and that keep the display or the static chain. [`crate::frame`] has the plan.

use super::Lowerer;
use crate::Error;
use crate::frame::Frame;
use crate::target::forest::NodeId;
use rustc_hash::FxHashMap;
use selgen_allocator::Value;
use selgen_ir::tree::Node;
use selgen_ir::{Op, ProcId, Type};

/// How many uses of an outer frame make it worth a register. One in a loop counts as that many.
const WORTH_KEEPING: u32 = 3;
/// The most links that one tree follows. Longer ones would each have a cover of their own to plan.
const MOST_LINKS: u32 = 4;

impl Lowerer<'_, '_> {
    fn frame_of(&self, id: ProcId) -> &Frame {
        &self.context.layouts.frames[id.index()]
    }

    /// The base of this procedure's frame, or of a captured one around it.
    pub(super) fn base_of(&mut self, owner: ProcId) -> NodeId {
        if owner == self.id {
            return self.frame_address(0);
        }
        if let Some(&base) = self.bases.get(&owner) {
            return self.forest().temp(Type::Ptr, base);
        }
        if self.frame.uses_display {
            let entry: NodeId = self.display_entry(self.frame_of(owner).level);
            let base: NodeId = self.forest().apply(Op::LoadP, &[entry]);
            // A procedure that rebuilds the display changes the entry again before it returns.
            let is_settled: bool = !self.frame.takes_link;
            return self.forest().set_invariant(base, is_settled);
        }
        let (mut inner, mut base): (ProcId, NodeId) = (self.id, self.base_of(self.id));
        let mut links: u32 = 0;
        while inner != owner
            && let Some(outer) = self.frame_of(inner).outer
        {
            // Its own jump pointer is for the procedures inside it, and is itself found this way.
            let is_short_cut =
                |&(far, _): &(ProcId, i32)| inner != self.id && self.frame_of(far).level >= self.frame_of(owner).level;
            let jump: Option<(ProcId, i32)> = self.frame_of(inner).jump.filter(is_short_cut);
            let (next, offset): (ProcId, i32) = jump.unwrap_or((outer, self.frame_of(inner).chain.unwrap_or(0)));
            base = match self.bases.get(&next).copied() {
                Some(known) => self.forest().temp(Type::Ptr, known),
                None => self.pointer_at(base, offset),
            };
            (inner, links) = (next, links + 1);
            if links.is_multiple_of(MOST_LINKS) && inner != owner {
                // A tree with no cover is reported with the statement that it is in.
                base = self.computed(base, Type::Ptr).unwrap_or(base);
            }
        }
        base
    }

    fn pointer_at(&mut self, base: NodeId, offset: i32) -> NodeId {
        let link: NodeId = self.forest().offset(base, offset.into());
        self.forest().apply(Op::LoadP, &[link])
    }

    fn display_entry(&mut self, level: u32) -> NodeId {
        let symbol: i64 = self.context.layouts.display.map_or(0, |display| self.context.symbols.global(display));
        let (display, bytes): (NodeId, u32) = (
            self.reducer.forest.add(self.context.addressing.variable(), symbol, &[]),
            level * self.target.size(Type::Ptr),
        );
        self.forest().offset(display, bytes.into())
    }

    fn copy_pointer(&mut self, to: NodeId, from: NodeId) -> Result<(), Error> {
        let pointer: NodeId = self.forest().apply(Op::LoadP, &[from]);
        self.statement(Op::StoreP, &[to, pointer])
    }

    /// Links the new frame in. The static link, if there is one, is among the bases already.
    pub(super) fn enter(&mut self) -> Result<(), Error> {
        if let (Some(offset), Some(outer)) = (self.frame.chain, self.frame.outer) {
            let operands: [NodeId; 2] = [self.frame_address(offset), self.base_of(outer)];
            self.statement(Op::StoreP, &operands)?;
        }
        if let Some((far, offset)) = self.frame.jump {
            let operands: [NodeId; 2] = [self.frame_address(offset), self.base_of(far)];
            self.statement(Op::StoreP, &operands)?;
        }
        let mut inner: Option<(ProcId, Value)> = None;
        for &(entry_level, offset) in &self.frame.saved_entries {
            let (saved, entry): (NodeId, NodeId) = (self.frame_address(offset), self.display_entry(entry_level));
            self.copy_pointer(saved, entry)?;
            let (owner, base): (Option<ProcId>, NodeId) = match inner {
                _ if entry_level == self.frame.level => (None, self.base_of(self.id)),
                None => (self.frame.outer, self.base_of(self.frame.outer.unwrap_or(self.id))),
                Some((inner, base)) => {
                    let base: NodeId = self.forest().temp(Type::Ptr, base);
                    (self.frame_of(inner).outer, self.pointer_at(base, self.frame_of(inner).chain.unwrap_or(0)))
                }
            };
            inner = owner.map(|owner| self.value(base, Type::Ptr).map(|value| (owner, value))).transpose()?;
            let base: NodeId = inner.map_or(base, |(_, value)| self.forest().temp(Type::Ptr, value));
            self.statement(Op::StoreP, &[entry, base])?;
        }
        if !self.frame.keeps_values {
            self.bases.clear();
            return Ok(());
        }
        if self.frame.outer.is_some() {
            for owner in self.busy_frames() {
                let base: NodeId = self.base_of(owner);
                let value: Value = self.value(base, Type::Ptr)?;
                self.bases.insert(owner, value);
            }
        }
        self.keep_loaded_addresses()
    }

    /// Visits each node, and says whether it may be in a loop.
    pub(super) fn each_node(&self, mut visit: impl FnMut(&Node, bool)) {
        // Going up from the end, a block is in a loop while some later one jumps to it or above it.
        let mut loop_head: usize = usize::MAX;
        for (index, block) in self.procedure.blocks.iter().enumerate().rev() {
            block.exit.each_target(|to| loop_head = loop_head.min(to.index()));
            block.each_root(|root| {
                self.procedure.tree(root).for_each(|id| visit(&self.procedure.nodes[id], loop_head <= index))
            });
        }
    }

    /// The frames around this one that are used often, innermost first.
    fn busy_frames(&self) -> Vec<ProcId> {
        let mut uses: FxHashMap<ProcId, u32> = FxHashMap::default();
        self.each_node(|node, is_in_loop| {
            if node.op == Op::Slot {
                let count: &mut u32 = uses.entry(self.context.module.slots[node.payload as usize].owner).or_default();
                *count = count.saturating_add(if is_in_loop { WORTH_KEEPING } else { 1 });
            }
        });
        let mut busy: Vec<ProcId> =
            uses.keys().copied().filter(|id| *id != self.id && uses[id] >= WORTH_KEEPING).collect();
        busy.sort_unstable_by(|a, b| b.cmp(a));
        busy
    }

    /// Puts back the entries of the display that the procedure changed.
    pub(super) fn restore_display(&mut self) -> Result<(), Error> {
        self.frame.saved_entries.iter().try_for_each(|&(level, offset)| {
            let (entry, saved): (NodeId, NodeId) = (self.display_entry(level), self.frame_address(offset));
            self.copy_pointer(entry, saved)
        })
    }
}
