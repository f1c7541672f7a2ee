//! Finds the operand positions to which a state may be new, so that not every state is tried at every position.
//!
//! A position that uses only items on which two states agree can't tell them apart. So a state's items are ordered
//! from the most used to the least, and the earlier state with the most of them in common is looked up. Only the users
//! of the remaining items, of either state, need to see the new one.

use super::explore::Costs;
use super::normal::ItemId;
use selgen_source::ids::Table;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The items that have users, the most used first, each with its cost less that of the first.
type Profile = Vec<(ItemId, u64)>;

pub struct PositionFilter {
    positions: usize,
    users: Table<ItemId, Vec<usize>>,
    /// The states so far, each with the mark that its visitor gave it.
    earlier: BTreeSet<(usize, Profile)>,
}

impl PositionFilter {
    /// Takes the items that each position uses.
    pub fn new<'a>(items: usize, positions: impl ExactSizeIterator<Item = &'a [ItemId]>) -> PositionFilter {
        let users: Table<ItemId, Vec<usize>> = (0..items).map(|_| Vec::new()).collect();
        let mut filter: PositionFilter = PositionFilter { positions: positions.len(), users, earlier: BTreeSet::new() };
        for (position, used) in positions.enumerate() {
            used.iter().for_each(|&item| filter.users[item].push(position));
        }
        filter
    }

    /// The positions to show a state to, in rising order. Adds its work to `steps`.
    pub fn affected_by(&mut self, costs: &Costs, mark: usize, steps: &mut usize) -> Vec<usize> {
        let mut profile: Profile = costs.iter().copied().filter(|&(item, _)| !self.users[item].is_empty()).collect();
        profile.sort_by_key(|&(item, _)| Reverse(self.users[item].len()));
        let base: u64 = profile.first().map_or(0, |&(_, cost)| cost);
        profile.iter_mut().for_each(|(_, cost)| *cost = cost.wrapping_sub(base));
        let key: (usize, Profile) = (mark, profile);
        let neighbours = self.earlier.range(..&key).next_back().into_iter().chain(self.earlier.range(&key..).next());
        let differences = neighbours.filter(|(other, _)| *other == mark).map(|(_, other)| {
            let common: usize = other.iter().zip(&key.1).take_while(|(a, b)| a == b).count();
            other[common..].iter().chain(&key.1[common..]).map(|&(item, _)| &self.users[item])
        });
        let mut positions: Vec<usize> = match differences.min_by_key(|users| users.clone().map(Vec::len).sum::<usize>())
        {
            Some(users) => users.flatten().copied().collect(),
            None => (0..self.positions).collect(),
        };
        *steps += costs.len() + positions.len();
        self.earlier.insert(key);
        positions.sort_unstable();
        positions.dedup();
        positions
    }
}
