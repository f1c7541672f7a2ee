//! Fills the delay slots of transfers. A slot is executed after its transfer has been decided, on either way out.
//!
//! First each transfer takes instructions from before it, which is always a gain. A slot that is still empty then takes
//! one from a place that control goes on to:
//!
//! - from the target, which the transfer then skips. The original stays if anything else reaches it.
//! - from after a branch, where it is not taken.
//! - from after a call, if it works only on registers that the callee preserves.
//!
//! In a branch's slot such an instruction also runs on the other way. So it must be harmless, and write only registers that
//! are dead there. Liveness is computed once, and stays a safe bound as long as each move adds what it has written.

use super::effects::{self, Effects};
use super::items::{Chain, Instruction, Item, Kind, Stretch};
use super::liveness::{self, Liveness};
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::delays::Flow;
use rustc_hash::FxHashMap;
use selgen_allocator::RegisterSet;
use std::ops::Range;

struct Filler<'a, 't> {
    chain: &'a mut Chain,
    reducer: &'a mut Reducer<'t>,
    target: &'t Target,
    live: Liveness,
    /// For each label, its node and how many instructions and entries name it.
    labels: FxHashMap<u32, (usize, usize)>,
}

pub fn fill(chain: &mut Chain, mentions: &[(Range<usize>, u32)], reducer: &mut Reducer<'_>) {
    let target: &Target = reducer.target;
    // The labels that an item names, other than as the target of a transfer.
    let named = |Stretch(from, to): Stretch| mentions[from.mentions..to.mentions].iter().map(|it| it.1).collect();
    let entries = |kind: &Kind| match kind {
        Kind::Fixed(text) => named(*text),
        Kind::Instruction(instruction) if instruction.target.is_none() => named(instruction.text),
        _ => Vec::new(),
    };
    let live: Liveness = liveness::compute(chain, target, entries);
    let mut labels: FxHashMap<u32, (usize, usize)> = FxHashMap::default();
    let mut transfers: Vec<usize> = Vec::new();
    for node in chain.after(Chain::ENDS) {
        let item: &Item = &chain[node];
        if let Kind::Label(label) = item.kind {
            labels.entry(label).or_default().0 = node;
        }
        for label in entries(&item.kind).into_iter().chain(item.instruction().and_then(Instruction::label)) {
            labels.entry(label).or_default().1 += 1;
        }
        transfers.extend(item.instruction().filter(|it| it.flow.is_transfer() && it.delay > 0).map(|_| node));
    }
    let mut filler: Filler<'_, '_> = Filler { chain, reducer, target, live, labels };
    transfers.iter().for_each(|&node| filler.fill_from_before(node));
    for &node in &transfers {
        while let Some(slot) = filler.empty_slot(node)
            && filler.fill_from_after(node, slot)
        {}
    }
    transfers.iter().for_each(|&node| filler.drop_if_idle(node));
}

impl Filler<'_, '_> {
    fn instruction(&self, node: usize) -> &Instruction {
        self.chain[node].instruction().expect("only instructions are moved, and only they have slots")
    }

    fn slots(&self, transfer: usize) -> impl Iterator<Item = usize> {
        self.chain.after(transfer).take(self.instruction(transfer).delay.into())
    }

    fn empty_slot(&self, transfer: usize) -> Option<usize> {
        self.slots(transfer).find(|&slot| matches!(self.chain[slot].kind, Kind::Nop))
    }

    fn fill_from_before(&mut self, transfer: usize) {
        let Instruction { flow, effects, .. } = *self.instruction(transfer);
        // An unwinder takes a call's slot to be part of the call, and so needs the frame as it is before that.
        let steady: RegisterSet = if flow == Flow::Call { effects::pinned(self.target) } else { RegisterSet::EMPTY };
        let wanted = |_, it: &Instruction| it.fits_slot && !it.effects.writes.intersects(steady);
        while let Some(slot) = self.empty_slot(transfer)
            && let Some(node) = self.chain.find_movable(self.chain.before(transfer), effects, wanted)
        {
            // It came before those that are in slots already, or does not mind their order.
            self.chain.move_into(node, slot);
            self.chain.move_before(node, self.chain.next(transfer));
        }
    }

    /// Says whether the slot was filled.
    fn fill_from_after(&mut self, transfer: usize, slot: usize) -> bool {
        match self.instruction(transfer).flow {
            Flow::Jump => self.take_from_target(transfer, slot),
            Flow::Call => self.take_from_next(transfer, slot),
            Flow::Branch if self.is_backward(transfer) => {
                self.take_from_target(transfer, slot) || self.take_from_next(transfer, slot)
            }
            Flow::Branch => self.take_from_next(transfer, slot) || self.take_from_target(transfer, slot),
            _ => false,
        }
    }

    /// Whether a branch closes a loop, and so is mostly taken. Nodes are numbered in their first order.
    fn is_backward(&self, branch: usize) -> bool {
        self.instruction(branch).label().and_then(|label| self.labels.get(&label)).is_some_and(|it| it.0 < branch)
    }

    fn take_from_next(&mut self, transfer: usize, slot: usize) -> bool {
        let (instruction, last): (&Instruction, usize) =
            (self.instruction(transfer), self.slots(transfer).last().unwrap_or(slot));
        let (live, passed): (RegisterSet, Effects) = if instruction.flow == Flow::Call {
            let writes: RegisterSet = self.target.volatile - self.target.machine.units(self.stack_pointer());
            let mut callee: Effects = Effects { writes, stores: true, ..Effects::default() };
            callee.add(&instruction.effects);
            (effects::pinned(self.target), callee)
        } else {
            let Some(&live) = instruction.label().and_then(|label| self.live.at_label.get(&label)) else {
                return false;
            };
            (live, Effects::default())
        };
        let wanted = |_, it: &Instruction| it.fits_slot && it.is_harmless && !it.effects.writes.intersects(live);
        let Some(node) = self.chain.find_movable(self.chain.after(last), passed, wanted) else { return false };
        let written: RegisterSet = self.instruction(node).effects.writes;
        self.live.after_branch.entry(transfer).and_modify(|live| *live = *live | written);
        self.leave_unwind(node);
        self.chain.move_into(node, slot);
        true
    }

    fn stack_pointer(&self) -> selgen_allocator::Register {
        self.target.description.convention.stack_pointer
    }

    fn take_from_target(&mut self, transfer: usize, slot: usize) -> bool {
        let Some(label) = self.instruction(transfer).label() else { return false };
        let (Some(&(start, _)), Some(&live_there)) = (self.labels.get(&label), self.live.at_label.get(&label)) else {
            return false;
        };
        let is_heading = |&node: &usize| matches!(self.chain[node].kind, Kind::Label(_) | Kind::Notes(_));
        let Some(first) = self.chain.after(start).find(|node| !is_heading(node)) else { return false };
        let live: Option<RegisterSet> = self.live.after_branch.get(&transfer).copied();
        let wanted = |_, it: &Instruction| {
            it.fits_slot && live.is_none_or(|live| it.is_harmless && !it.effects.writes.intersects(live))
        };
        let nodes = std::iter::once(first).chain(self.chain.after(first));
        let Some(node) = self.chain.find_movable(nodes, Effects::default(), wanted) else { return false };
        self.chain.move_before(node, first);

        let mut copy: Item = self.chain[node].clone();
        copy.instruction_mut().into_iter().for_each(|it| it.unwind = Stretch::default());
        let copy: usize = self.chain.insert_before(slot, copy);
        self.chain.move_into(copy, slot);
        // Another transfer may have skipped it already.
        let following: usize = self.chain.next(node);
        let past: u32 = if let Kind::Label(known) = self.chain[following].kind {
            known
        } else {
            let new: u32 = self.reducer.new_labels(1);
            self.labels.insert(new, (self.chain.insert_before(following, Item::label(new)), 0));
            self.live.at_label.insert(new, live_there | self.instruction(node).effects.writes);
            new
        };
        self.chain[transfer].instruction_mut().into_iter().for_each(|it| it.retarget(past));
        self.labels.entry(past).and_modify(|it| it.1 += 1);
        self.labels.entry(label).and_modify(|it| it.1 -= 1);
        self.drop_if_unreached(node);
        true
    }

    /// Removes the first instruction of a block, and its labels, if nothing leads there any more.
    fn drop_if_unreached(&mut self, node: usize) {
        let mut unused: Vec<usize> = vec![node];
        for earlier in self.chain.before(node).filter(|&earlier| !self.chain.is_notes(earlier)) {
            match &self.chain[earlier].kind {
                Kind::Label(label) if self.labels[label].1 == 0 => unused.push(earlier),
                _ if self.chain[earlier].is_in_slot => {}
                Kind::Instruction(instruction) if instruction.flow.is_barrier() => {
                    unused.push(Chain::ENDS);
                    break;
                }
                _ => break,
            }
        }
        if unused.pop() == Some(Chain::ENDS) {
            self.leave_unwind(node);
            unused.into_iter().for_each(|node| self.chain.remove(node));
        }
    }

    /// Removes a jump whose label follows it, as it does once all between has moved into slots.
    fn drop_if_idle(&mut self, jump: usize) {
        let slots: Vec<usize> = self.slots(jump).collect();
        let (instruction, last): (&Instruction, usize) = (self.instruction(jump), slots[slots.len() - 1]);
        let following = self.chain.after(last).filter(|&node| !self.chain.is_notes(node));
        let mut labels =
            following.map_while(|node| if let Kind::Label(it) = self.chain[node].kind { Some(it) } else { None });
        let is_idle: bool = instruction.flow == Flow::Jump && labels.any(|label| Some(label) == instruction.label());
        drop(labels);
        if is_idle {
            self.chain.remove(jump);
            for slot in slots {
                self.chain[slot].is_in_slot = false;
                if matches!(self.chain[slot].kind, Kind::Nop) {
                    self.chain.remove(slot);
                }
            }
        }
    }

    /// Leaves an instruction's call-frame directives in its place, before it goes where they would not hold.
    fn leave_unwind(&mut self, node: usize) {
        let unwind: Stretch =
            self.chain[node].instruction_mut().map(|it| std::mem::take(&mut it.unwind)).unwrap_or_default();
        if unwind.0 != unwind.1 {
            self.chain.insert_before(node, Item::new(Kind::Notes(unwind), 0_u64));
        }
    }
}
