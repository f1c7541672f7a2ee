//! Keeps instructions away from a result that comes late, as that of a load with a delay slot does.
//!
//! It goes through the code in order, with the results that are still under way. Where the next instruction would read or
//! write one, it brings forward a later instruction, or else brings back an earlier one, or else puts in a `nop`. No result
//! is under way once a transfer takes effect, so none is at a label but by falling into it.

use super::effects::Effects;
use super::items::{Chain, Instruction, Item, Kind};
use rustc_hash::FxHashSet;
use selgen_allocator::RegisterSet;

/// The registers that are still to be written, each set with the number of instructions that must come first.
#[derive(Default)]
struct Pending(Vec<(RegisterSet, usize)>);

impl Pending {
    /// How many instructions must come before one with these effects.
    fn wait_for(&self, effects: &Effects) -> usize {
        let touched = self.0.iter().filter(|(registers, _)| registers.intersects(effects.reads | effects.writes));
        touched.map(|&(_, count)| count).max().unwrap_or(0)
    }

    fn longest(&self) -> usize {
        self.0.iter().map(|&(_, count)| count).max().unwrap_or(0)
    }

    fn pass(&mut self, item: &Item) {
        if item.size > 0 {
            self.0.iter_mut().for_each(|(_, count)| *count -= 1);
            self.0.retain(|&(_, count)| count > 0);
        }
        if let Some(instruction) = item.instruction().filter(|it| it.delay > 0 && !it.flow.is_transfer()) {
            self.0.push((instruction.effects.writes, instruction.delay.into()));
        }
    }
}

/// Only `nop`s are added unless it `may_move` instructions.
pub fn avoid(chain: &mut Chain, nop_size: u32, may_move: bool) {
    let mut pending: Pending = Pending::default();
    // The last node that takes bytes, and those that keep a result from its use.
    let (mut last, mut covering): (usize, FxHashSet<usize>) = (Chain::ENDS, FxHashSet::default());
    let mut node: usize = chain.next(Chain::ENDS);
    while node != Chain::ENDS || pending.longest() > 0 {
        if matches!(chain[node].kind, Kind::Notes(_) | Kind::Label(_)) {
            node = chain.next(node);
            continue;
        }
        let mut next: usize = node;
        if must_wait(chain, node, &pending) {
            let is_ready = |_, it: &Instruction| pending.wait_for(&it.effects) == 0;
            let is_spare = |at: usize, it: &Instruction| it.delay == 0 && !covering.contains(&at);
            let later =
                || chain.find_movable([node].into_iter().chain(chain.after(node)), Effects::default(), is_ready);
            let earlier =
                || chain.find_movable([last].into_iter().chain(chain.before(last)), Effects::default(), is_spare);
            let (later, earlier): (Option<usize>, Option<usize>) =
                if may_move { later().map_or_else(|| (None, earlier()), |it| (Some(it), None)) } else { (None, None) };
            // Labels may lie between `last` and `node`, and only those who fall into them must wait.
            let gap: usize = chain.next(last);
            next = later.or(earlier).unwrap_or_else(|| chain.insert_before(gap, Item::new(Kind::Nop, nop_size)));
            if later.is_some() || earlier.is_some() {
                chain.move_before(next, if later.is_some() { node } else { gap });
            }
        } else {
            node = chain.next(node);
        }
        if pending.longest() > 0 {
            covering.insert(next);
        }
        pending.pass(&chain[next]);
        last = next;
    }
}

/// Whether an item comes too soon. A transfer answers for its slots.
fn must_wait(chain: &Chain, node: usize, pending: &Pending) -> bool {
    match &chain[node].kind {
        _ if pending.longest() == 0 || chain[node].is_in_slot => false,
        Kind::Instruction(transfer) if transfer.flow.is_transfer() => {
            let bundle = [node].into_iter().chain(chain.after(node)).take(1 + usize::from(transfer.delay));
            let is_early = |(place, at): (usize, usize)| {
                chain[at].instruction().is_some_and(|it| pending.wait_for(&it.effects) > place)
            };
            pending.longest() > 1 + usize::from(transfer.delay) || bundle.enumerate().any(is_early)
        }
        Kind::Instruction(instruction) => pending.wait_for(&instruction.effects) > 0,
        Kind::Fixed(_) => true,
        _ => false,
    }
}
