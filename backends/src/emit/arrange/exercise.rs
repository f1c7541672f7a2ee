//! Arranges the instruction of a probe so that `selgen test` sees whether the spec is right about delays and pools.

use super::finish_alone;
use super::items::{Chain, Instruction, Item};
use super::pools::Spacing;
use crate::Error;
use crate::emit::late::Late;
use crate::emit::listing::Listing;
use crate::select::reduce::Reducer;
use crate::target::delays::Flow;
use selgen_allocator::Register;
use selgen_ir::Type;

#[derive(Clone, Copy)]
pub enum Exercise {
    /// With empty slots, and its literals beside it.
    Plain,
    /// The last of its own slots undoes a change of the stack pointer, and so must run, on either way out. If it has none,
    /// each line that fits a slot stands in that of a jump, where it must do all its work.
    Slots,
    /// Its result, of this type, is copied as soon as the spec allows.
    Use(Type, Register),
    /// Its literals lie as far ahead or behind as they may, but for at most so many bytes.
    FarAhead(u64),
    FarBehind(u64),
}

/// Has `print` print an instruction, and arranges it.
pub fn exercise<'t>(
    late: &mut Late<'_, 't>,
    exercise: Exercise,
    print: impl FnOnce(&mut Listing<'t>, &Reducer<'t>),
) -> Result<(), Error> {
    let is_recorded: bool = late.listing.start_recording();
    print(late.listing, late.reducer);
    let Some(recording) = late.listing.recording.as_ref().filter(|_| is_recorded) else { return Ok(()) };
    let own: Vec<Instruction> = recording.items.iter().filter_map(Item::instruction).cloned().collect();
    match (exercise, own.last()) {
        (Exercise::Slots, Some(last)) if last.flow.is_transfer() => in_own_slot(late, &own),
        (Exercise::Slots, Some(_)) => in_slots(late, own.iter().filter(|it| it.fits_slot).count()),
        (Exercise::Use(ty, register), _) => {
            late.copy(ty, register, register)?;
            finish_alone(late, Spacing::Adjacent, |_| {})
        }
        (Exercise::FarAhead(most), _) => finish_alone(late, Spacing::FarAhead(most), |_| {}),
        (Exercise::FarBehind(most), _) => finish_alone(late, Spacing::FarBehind(most), |_| {}),
        _ => finish_alone(late, Spacing::Adjacent, |_| {}),
    }
}

/// Prints a late tree, and takes it out of the recording. Gives it if it is one instruction that is `wanted`.
fn aside(
    late: &mut Late<'_, '_>,
    print: impl FnOnce(&mut Late<'_, '_>) -> Result<(), Error>,
    wanted: fn(&Instruction) -> bool,
) -> Result<Option<Item>, Error> {
    let count: usize = late.listing.recording.as_ref().map_or(0, |it| it.items.len());
    print(late)?;
    let mut items: Vec<Item> = late.listing.recording.as_mut().map(|it| it.items.split_off(count)).unwrap_or_default();
    Ok(items.pop().filter(|last| items.is_empty() && last.instruction().is_some_and(wanted)))
}

fn in_own_slot(late: &mut Late<'_, '_>, own: &[Instruction]) -> Result<(), Error> {
    let pointer: Register = late.target.description.convention.stack_pointer;
    let step: i64 = late.target.description.convention.stack_align.into();
    let is_apart = |it: &Instruction| !(it.effects.reads | it.effects.writes).contains(pointer);
    let mut steps: Option<(Item, Item)> = None;
    if own.iter().all(is_apart) && own.last().is_some_and(|it| it.delay > 0) {
        let up: Option<Item> = aside(late, |late| late.adjust(step), |it| it.fits_slot)?;
        steps = up.zip(aside(late, |late| late.adjust(-step), |it| it.fits_slot)?);
    }
    finish_alone(late, Spacing::Adjacent, |chain: &mut Chain| {
        let (Some((up, down)), Some(slot)) = (steps, chain.before(Chain::ENDS).next()) else { return };
        chain.insert_before(chain.next(Chain::ENDS), up);
        let down: usize = chain.insert_before(slot, down);
        chain.move_into(down, slot);
    })
}

fn in_slots(late: &mut Late<'_, '_>, count: usize) -> Result<(), Error> {
    let size: u32 = late.target.description.delay_slot.as_ref().map_or(0, |slot| slot.size);
    let mut jumps: Vec<(Item, u32)> = Vec::new();
    for _ in 0..count {
        let label: u32 = late.reducer.new_labels(1);
        let has_slot = |it: &Instruction| it.flow == Flow::Jump && it.delay > 0 && it.effects.writes.is_empty();
        jumps.extend(aside(late, |late| late.jump(label, 0), has_slot)?.map(|jump| (jump, label)));
    }
    finish_alone(late, Spacing::Adjacent, |chain: &mut Chain| {
        let fits = |&node: &usize| chain[node].instruction().is_some_and(|it| it.fits_slot);
        let nodes: Vec<usize> = chain.after(Chain::ENDS).filter(fits).collect();
        for (node, (jump, label)) in nodes.into_iter().zip(jumps) {
            // It takes the last slot, so that whatever it has beyond one instruction is skipped.
            let slots: Vec<Item> = jump.empty_slots(size).skip(1).collect();
            [jump].into_iter().chain(slots).for_each(|item| _ = chain.insert_before(node, item));
            chain[node].is_in_slot = true;
            chain.insert_before(chain.next(node), Item::label(label));
        }
    })
}
