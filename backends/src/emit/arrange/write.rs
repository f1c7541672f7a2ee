//! Takes recorded text back from the listing, and writes it again in its new order.

use super::items::{Instruction, Item, Kind, Mark, Stretch};
use super::pools::{Pool, Pools};
use super::record::{Event, Literal, Recording};
use crate::Error;
use crate::emit::late::Late;
use crate::emit::listing::Listing;
use crate::target::delays::LiteralKind;
use crate::target::description::Description;
use std::fmt::Write;
use std::ops::Range;

/// A recording that has ended, with its text.
pub struct Printed {
    pub recording: Recording,
    /// The bytes of the text that each number of a label takes, and its label.
    pub mentions: Vec<(Range<usize>, u32)>,
    /// If there are literals: a jump that can go around a pool, and its rules.
    pub jump: Option<Item>,
    pub jump_rules: Vec<usize>,
    /// From the recording's start on.
    text: String,
}

impl Printed {
    pub fn take(late: &mut Late<'_, '_>) -> Result<Printed, Error> {
        let mark: Mark = late.listing.mark();
        late.listing.recording.iter_mut().for_each(|recording| recording.note(Event::Notes, mark));
        let jump: Result<Option<(Item, Vec<usize>)>, Error> = record_jump(late);
        let listing: &mut Listing<'_> = late.listing;
        let recording: Recording = listing.recording.take().map(|it| *it).unwrap_or_default();
        let mentions: Vec<(Range<usize>, u32)> = listing.labels.mentions.take().unwrap_or_default();
        let text: String = listing.text[recording.start.at..].to_owned();
        listing.labels.truncate(&mut listing.text, recording.start.at);
        let (jump, jump_rules): (Option<Item>, Option<Vec<usize>>) = jump?.unzip();
        Ok(Printed { recording, mentions, jump, jump_rules: jump_rules.unwrap_or_default(), text })
    }

    /// Calls `each` for the pieces of a stretch: some text, and then the label whose number follows it, if any.
    fn pieces(&self, Stretch(from, to): Stretch, target: Option<(u32, u32)>, mut each: impl FnMut(&str, Option<u32>)) {
        if from == to {
            return;
        }
        let (base, mut done): (usize, usize) = (self.recording.start.at, from.at);
        for (bytes, label) in &self.mentions[from.mentions..to.mentions] {
            let label: u32 = target.filter(|(printed, _)| printed == label).map_or(*label, |(_, now)| now);
            each(&self.text[done - base..bytes.start - base], Some(label));
            done = bytes.end;
        }
        each(&self.text[done - base..to.at - base], None);
    }

    fn copy(&self, listing: &mut Listing<'_>, stretch: Stretch, target: Option<(u32, u32)>) {
        self.pieces(stretch, target, |text, label| {
            listing.text.push_str(text);
            label.into_iter().for_each(|label| listing.labels.write_number(&mut listing.text, label));
        });
    }

    /// Text that is the same for the literals which can share an entry.
    pub fn key(&self, literal: usize, instruction: &Instruction) -> String {
        let mut key: String = String::new();
        self.pieces(self.recording.literals[literal].text, instruction.target, |text, label| {
            key.push_str(text);
            label.into_iter().for_each(|label| _ = write!(key, "\0{label}\0"));
        });
        key
    }

    /// Whether a literal has its instruction's label in it.
    pub fn has_target(&self, literal: usize, instruction: &Instruction) -> bool {
        let Stretch(from, to) = self.recording.literals[literal].text;
        self.mentions[from.mentions..to.mentions].iter().any(|it| Some(it.1) == instruction.target.map(|it| it.0))
    }

    pub fn write(&self, late: &mut Late<'_, '_>, items: &[Item], pools: &Pools) {
        let (description, listing): (&Description, &mut Listing<'_>) = (&late.target.description, late.listing);
        let mut targets: Vec<Option<(u32, u32)>> = vec![None; self.recording.literals.len()];
        items.iter().filter_map(Item::instruction).for_each(|it| targets[it.literals.clone()].fill(it.target));
        for item in items {
            match &item.kind {
                Kind::Notes(text) | Kind::Fixed(text) => self.copy(listing, *text, None),
                Kind::Label(label) => listing.define(*label),
                Kind::Nop => {
                    description.delay_slot.iter().for_each(|slot| listing.text.extend(["\t", &slot.nop, "\n"]));
                }
                Kind::Pool(index) => self.pool(listing, description, &pools.pools[*index], &targets),
                Kind::Instruction(instruction) => {
                    let Stretch(mut from, end) = instruction.text;
                    for index in instruction.literals.clone() {
                        let Stretch(start, past) = self.recording.literals[index].text;
                        self.copy(listing, Stretch(from, start), instruction.target);
                        listing.mention(pools.labels[index]);
                        from = past;
                    }
                    self.copy(listing, Stretch(from, end), instruction.target);
                    self.copy(listing, instruction.unwind, None);
                }
            }
        }
        let size: u64 = items.iter().map(|item| item.size).sum();
        (listing.position, listing.size) = (self.recording.position + size, self.recording.size + size);
    }

    fn pool(&self, listing: &mut Listing<'_>, description: &Description, pool: &Pool, targets: &[Option<(u32, u32)>]) {
        let spelling = &description.spelling;
        let align = |listing: &mut Listing<'_>, bytes: u32| {
            if bytes > 1 {
                spelling.align.write(&mut listing.text, "\t", &[&bytes, &bytes.ilog2()]);
            }
        };
        let pad = |listing: &mut Listing<'_>, bytes: u64| {
            if bytes > 0 {
                spelling.space.write(&mut listing.text, "\t", &[&bytes]);
            }
        };
        pad(listing, pool.padding[0]);
        let mut aligned: u32 = 1;
        for entry in &pool.entries {
            let Literal { kind, text } = self.recording.literals[entry.literal];
            let kind: &LiteralKind = &description.literals[kind];
            if std::mem::replace(&mut aligned, kind.align) < kind.align {
                align(listing, kind.align);
            }
            listing.define(entry.label);
            self.copy(listing, text, targets[entry.literal]);
        }
        pad(listing, pool.padding[1]);
        align(listing, pool.realign.filter(|&needed| needed > aligned).unwrap_or(1));
    }
}

/// Prints one more jump if the recording has literals, and takes it out of the items.
fn record_jump(late: &mut Late<'_, '_>) -> Result<Option<(Item, Vec<usize>)>, Error> {
    let Some(count) = late.listing.recording.as_ref().filter(|it| !it.literals.is_empty()).map(|it| it.items.len())
    else {
        return Ok(None);
    };
    let uses: Vec<u64> = late.reducer.uses.clone();
    late.jump(u32::MAX, 0)?;
    let rules: Vec<usize> = (0..uses.len()).filter(|&rule| late.reducer.uses[rule] > uses[rule]).collect();
    late.reducer.uses = uses;
    let mut items: Vec<Item> = late.listing.recording.as_mut().map(|it| it.items.split_off(count)).unwrap_or_default();
    items.retain(|item| item.instruction().is_some());
    let description: &Description = &late.target.description;
    let is_plain = |it: &Instruction| it.literals.is_empty() && it.effects.writes.is_empty();
    match items.pop().filter(|jump| items.is_empty() && jump.instruction().is_some_and(is_plain)) {
        Some(jump) if rules.iter().all(|&rule| description.rules[rule].labels == 0) => Ok(Some((jump, rules))),
        _ => Err(Error::new(format!(
            "`{}` cannot jump around a pool: its cheapest short `JUMP` must have no literal or label, and change no register",
            description.name
        ))),
    }
}
