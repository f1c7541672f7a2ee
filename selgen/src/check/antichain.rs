//! Sets of numbers, each stored once, and collections of them that are asked for a subset of a given set.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use selgen_source::id_type;

/// So many sets are just compared in turn.
const FEW: usize = 16;
/// A set with more members has the results of its comparisons remembered.
const LARGE: usize = 64;

id_type! {
    pub struct SubsetId(u32);
}

#[derive(Default)]
pub struct Subsets {
    /// The members of each in rising order, and a word with a bit set for each, which some share.
    all: IndexSet<(u64, Box<[u32]>), FxBuildHasher>,
    included: FxHashMap<(SubsetId, SubsetId), bool>,
    /// The work so far.
    pub steps: usize,
}

impl Subsets {
    /// The members may come in any order, and more than once.
    pub fn add(&mut self, mut members: Vec<u32>) -> SubsetId {
        self.steps += members.len() + 1;
        members.sort_unstable();
        members.dedup();
        let summary: u64 = members.iter().fold(0, |summary, member| summary | 1 << (member % 64));
        SubsetId::new(self.all.insert_full((summary, members.into())).0)
    }

    /// In rising order.
    pub fn members(&self, id: SubsetId) -> &[u32] {
        &self.all[id.index()].1
    }

    pub fn contains(&self, id: SubsetId, member: usize) -> bool {
        self.members(id).binary_search(&(member as u32)).is_ok()
    }

    fn is_subset(&mut self, part: SubsetId, whole: SubsetId) -> bool {
        self.steps += 1;
        let ((part_bits, members), (whole_bits, others)) = (&self.all[part.index()], &self.all[whole.index()]);
        if part == whole || part_bits & !whole_bits != 0 || members.len() >= others.len() {
            return part == whole;
        }
        if members.len() > LARGE
            && let Some(&known) = self.included.get(&(part, whole))
        {
            return known;
        }
        let found: usize = members.iter().take_while(|member| others.binary_search(member).is_ok()).count();
        self.steps += 2 + found;
        if found > LARGE {
            self.included.insert((part, whole), found == members.len());
        }
        found == members.len()
    }
}

/// Sets of which none includes an earlier one.
#[derive(Default)]
pub struct Antichain {
    first: Vec<SubsetId>,
    /// Each of the others under one of its members, since it can only be a subset of a set that has that member.
    filed: FxHashMap<u32, Vec<SubsetId>>,
}

impl Antichain {
    pub fn is_empty(&self) -> bool {
        self.first.is_empty()
    }

    pub fn has_subset_of(&self, set: SubsetId, subsets: &mut Subsets) -> bool {
        if self.first.iter().any(|&other| subsets.is_subset(other, set)) {
            return true;
        }
        if self.filed.is_empty() {
            return false;
        }
        subsets.steps += subsets.members(set).len();
        let lists: Vec<&Vec<SubsetId>> =
            subsets.members(set).iter().filter_map(|member| self.filed.get(member)).collect();
        lists.into_iter().flatten().any(|&other| subsets.is_subset(other, set))
    }

    /// Adds a set, unless it has a subset here already.
    pub fn insert(&mut self, set: SubsetId, subsets: &mut Subsets) -> bool {
        if self.has_subset_of(set, subsets) {
            return false;
        }
        if self.first.len() < FEW {
            self.first.push(set);
            return true;
        }
        match subsets.members(set).iter().min_by_key(|member| self.filed.get(member).map_or(0, Vec::len)) {
            Some(&member) => self.filed.entry(member).or_default().push(set),
            None => self.first.push(set),
        }
        true
    }
}
