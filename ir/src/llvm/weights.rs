//! The weights of branches, which come from `__builtin_expect` or from a profile.

use super::index::Index;
use rustc_hash::FxHashMap;

/// How many times as often one way must be taken for the other to be cold.
const LEAST_ODDS: u64 = 16;

/// For each metadata node that makes one of a branch's two ways cold, the index of that way.
pub fn cold_ways(index: &Index<'_>) -> FxHashMap<u32, usize> {
    let cold_way = |text: &str| {
        let fields: &str = text.trim_start().strip_prefix("!{!\"branch_weights\"")?.split_once('}')?.0;
        let mut weights = fields.split(',').filter_map(|field| field.trim().strip_prefix("i32 ")?.parse::<i64>().ok());
        let [yes, no]: [u64; 2] = [weights.next()?, weights.next()?].map(|weight| u64::from(weight as u32));
        [yes * LEAST_ODDS < no, no * LEAST_ODDS < yes].iter().position(|&is_cold| is_cold)
    };
    index.metadata.iter().filter_map(|(node, range)| Some((*node, cold_way(&index.text[range.clone()])?))).collect()
}
