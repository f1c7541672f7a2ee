//! Arranges printed code, for a spec that has delay slots or literal pools.
//!
//! While a procedure is printed, its listing records what each stretch of the text is (`record`), and what each
//! instruction reads and writes (`effects`). The text is then taken back, and written again after these steps:
//!
//! 1. `slots` fills the delay slots of jumps, branches, calls and returns.
//! 2. `stalls` keeps the use of a late result away from the instruction that makes it.
//! 3. `pools` finds places for the literals.
//! 4. `reach` checks each jump's distance. If one falls short, the procedure is printed again with a longer one.
//!
//! A late tree outside a procedure, as in the harness of `selgen test`, is arranged by itself. Its slots stay empty, and
//! its literals follow it at once. `exercise` arranges the instruction under test in the ways that a procedure might.

mod effects;
mod exercise;
mod items;
mod liveness;
mod pools;
mod reach;
mod record;
mod slots;
mod stalls;
mod write;

pub use exercise::{Exercise, exercise};
pub use items::Mark;
pub use reach::Distances;
pub use record::{Event, Recording};

use super::late::Late;
use super::listing::Listing;
use crate::Error;
use items::{Chain, Item};
use pools::{Pools, Spacing};
use write::Printed;

/// Starts to record a procedure, whose jumps are selected for these distances.
pub fn start_procedure(listing: &mut Listing<'_>, distances: Distances) {
    (listing.position, listing.size) = (0, 0);
    listing.start_recording();
    if let Some(recording) = &mut listing.recording {
        recording.distances = distances;
    }
}

/// Arranges the procedure. If a jump does not reach, it removes the text instead, and gives the distances to try next.
pub fn end_procedure(late: &mut Late<'_, '_>) -> Result<Option<Distances>, Error> {
    let mut printed: Printed = Printed::take(late)?;
    let mut items: Vec<Item> = std::mem::take(&mut printed.recording.items);
    if let Some(slot) = &late.target.description.delay_slot {
        let mut chain: Chain = Chain::new(items, slot.size);
        slots::fill(&mut chain, &printed.mentions, late.reducer);
        stalls::avoid(&mut chain, slot.size, true);
        items = chain.into_items();
    }
    let pools: Pools = pools::place(late, &printed, &mut items, Spacing::Procedure)?;
    if printed.recording.distances.lengthen(&items) {
        return Ok(Some(printed.recording.distances));
    }
    printed.write(late, &items, &pools);
    Ok(None)
}

/// Prints a late tree, and arranges it unless it is part of something that is being recorded.
pub fn late_tree<'a, 't>(
    late: &mut Late<'a, 't>,
    print: impl FnOnce(&mut Late<'a, 't>) -> Result<(), Error>,
) -> Result<(), Error> {
    let is_alone: bool = late.listing.start_recording();
    late.listing.recording.iter_mut().for_each(|recording| recording.is_late = true);
    let outcome: Result<(), Error> = print(late);
    late.listing.recording.iter_mut().for_each(|recording| recording.is_late = false);
    match outcome {
        Ok(()) if is_alone => finish(late),
        Err(error) if is_alone => {
            (late.listing.recording, late.listing.labels.mentions) = (None, None);
            Err(error)
        }
        outcome => outcome,
    }
}

/// Ends a recording that is no procedure, with its slots empty and its literals right after it.
pub fn finish(late: &mut Late<'_, '_>) -> Result<(), Error> {
    finish_alone(late, Spacing::Adjacent, |_| {})
}

/// Ends a recording that is no procedure. Nothing is moved in it, but for what `change` does.
fn finish_alone(late: &mut Late<'_, '_>, spacing: Spacing, change: impl FnOnce(&mut Chain)) -> Result<(), Error> {
    let mut printed: Printed = Printed::take(late)?;
    let mut items: Vec<Item> = std::mem::take(&mut printed.recording.items);
    if let Some(slot) = &late.target.description.delay_slot {
        let mut chain: Chain = Chain::new(items, slot.size);
        change(&mut chain);
        stalls::avoid(&mut chain, slot.size, false);
        items = chain.into_items();
    }
    let pools: Pools = pools::place(late, &printed, &mut items, spacing)?;
    printed.write(late, &items, &pools);
    Ok(())
}
