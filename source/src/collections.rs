//! Tables over dense numbers: many short lists in one vector, and disjoint sets.

use std::ops::Range;

/// A list for each of the keys `0..n`.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Lists<T> {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// Removes all keys, and keeps the memory.
    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    /// How many keys there are.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Sorts `pairs` by key in linear time, keeping the order within each key.
    pub fn group(keys: usize, pairs: &[(u32, T)]) -> Lists<T> {
        let mut starts: Vec<u32> = vec![0; keys + 1];
        for &(key, _) in pairs {
            starts[key as usize] += 1;
        }
        let mut total: u32 = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut items: Vec<T> = pairs.first().map_or_else(Vec::new, |&(_, item)| vec![item; pairs.len()]);
        for &(key, item) in pairs.iter().rev() {
            starts[key as usize] -= 1;
            items[starts[key as usize] as usize] = item;
        }
        Lists { starts, items }
    }

    /// Adds the next key's list.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    /// A key's list.
    pub fn get(&self, key: usize) -> &[T] {
        &self.items[indices(&self.range(key))]
    }

    /// A key's list, to change its items.
    pub fn get_mut(&mut self, key: usize) -> &mut [T] {
        let range: Range<usize> = indices(&self.range(key));
        &mut self.items[range]
    }

    /// Removes the items at these indices among all, which must be in order.
    pub fn remove(&mut self, places: &[u32]) {
        let mut removed: usize = 0;
        for start in &mut self.starts {
            removed += places[removed..].iter().take_while(|&place| place < start).count();
            *start -= removed as u32;
        }
        let (mut places, mut all) = (places.iter().copied().peekable(), 0..);
        self.items.retain(|_| all.next().and_then(|index| places.next_if_eq(&index)).is_none());
    }

    /// Where a key's list lies among all items.
    pub fn range(&self, key: usize) -> Range<u32> {
        self.starts[key]..self.starts[key + 1]
    }

    /// All lists, one after another.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

/// A stored range, fit for slicing.
#[inline]
pub fn indices(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// Union-find's find, with path halving. The caller chooses which root survives a union.
#[inline]
pub fn find_root(parents: &mut [u32], mut member: u32) -> u32 {
    while parents[member as usize] != member {
        parents[member as usize] = parents[parents[member as usize] as usize];
        member = parents[member as usize];
    }
    member
}
