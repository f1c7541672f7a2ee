//! Branch relaxation for arranged code. Each jump is first selected as if its label were beside it. Those that then fall
//! short get a longer distance, and the procedure is printed again.
//!
//! A longer jump may put others out of reach. So later rounds also lengthen those that only just reach, by a margin that
//! doubles each time, which bounds the number of rounds.

use super::items::{Item, Kind};
use rustc_hash::FxHashMap;

/// The rounds in which only the jumps that fall short are lengthened.
const EXACT_ROUNDS: u32 = 3;

#[derive(Default)]
pub struct Distances {
    /// For each jump and branch in the order of their printing.
    by_site: Vec<u64>,
    round: u32,
}

impl Distances {
    pub fn of(&self, site: usize) -> u64 {
        self.by_site.get(site).copied().unwrap_or(0)
    }

    /// Says whether some jump among the items does not reach.
    pub(super) fn lengthen(&mut self, items: &[Item]) -> bool {
        let mut labels: FxHashMap<u32, u64> = FxHashMap::default();
        let mut starts: Vec<u64> = Vec::with_capacity(items.len());
        let mut position: u64 = 0;
        for item in items {
            if let Kind::Label(label) = item.kind {
                labels.insert(label, position);
            }
            starts.push(position);
            position += item.size;
        }
        let measure = |(item, &start): (&Item, &u64)| {
            let instruction = item.instruction()?;
            let label: u64 = *labels.get(&instruction.label()?)?;
            let distance: u64 = if label > start { label - start } else { start + item.size - label };
            Some((instruction.site?, distance, instruction.reach?))
        };
        // One that stays though it was selected for more than its reach has no longer form.
        let can_grow = |&(site, _, reach): &(usize, u64, u64)| self.of(site) <= reach;
        let jumps: Vec<(usize, u64, u64)> = items.iter().zip(&starts).filter_map(measure).filter(can_grow).collect();
        if jumps.iter().all(|&(_, distance, reach)| distance <= reach) {
            return false;
        }
        self.round += 1;
        let sixty_fourths: u64 = self.round.checked_sub(EXACT_ROUNDS).map_or(0, |round| 1 << round.min(20));
        for (site, distance, reach) in jumps {
            if distance + distance.saturating_mul(sixty_fourths) / 64 > reach {
                self.by_site.resize(self.by_site.len().max(site + 1), 0);
                self.by_site[site] = distance.max(reach + 1);
            }
        }
        true
    }
}
