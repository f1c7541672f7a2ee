//! The maps as generated code has them: each on its own, and for a first child multiplied by the stride if that keeps
//! them small. The multiplication lies on the way from each node's state to its parent's, and without it an array is
//! labelled in a sixth less time.

use super::Tables;
use crate::runtime::automaton::Row;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The most bytes of scaled maps, which should stay in the processor's nearest cache.
pub const SCALED_BYTES: usize = 24 << 10;

pub struct Linked {
    pub is_scaled: bool,
    /// The first holds only 0.
    pub maps: Vec<Vec<u16>>,
    /// They name their maps by index.
    pub rows: Vec<Row>,
    /// They name their maps by where they start, if all are laid end to end.
    pub later_children: Vec<[u32; 2]>,
}

impl Linked {
    pub fn new(tables: &Tables) -> Linked {
        let is_small = |scaled: &Linked| {
            scaled.maps.len() * tables.states <= SCALED_BYTES && scaled.maps.iter().flatten().all(|&at| at <= 0xFF)
        };
        let scaled: Option<Linked> = (tables.maps.len() <= SCALED_BYTES).then(|| Linked::with(tables, true));
        scaled.filter(is_small).unwrap_or_else(|| Linked::with(tables, false))
    }

    fn with(tables: &Tables, is_scaled: bool) -> Linked {
        let mut maps: IndexSet<Vec<u16>, FxBuildHasher> = IndexSet::default();
        let mut known: FxHashMap<(u32, u16), u32> = FxHashMap::default();
        let mut map = |start: u32, factor: u16| {
            let indices: &[u16] = &tables.maps[start as usize..][..tables.states];
            let scaled = || indices.iter().map(|index| index.saturating_mul(factor)).collect();
            *known.entry((start, factor)).or_insert_with(|| maps.insert_full(scaled()).0 as u32)
        };
        map(0, 1);
        let row = |&Row(cells, left, right, stride, short_cuts): &Row| match is_scaled {
            true => Row(cells, map(left, stride), map(right, 1), 1, short_cuts),
            false => Row(cells, map(left, 1), map(right, 1), stride, short_cuts),
        };
        let rows: Vec<Row> = tables.rows.iter().map(row).collect();
        let later = |&[start, stride]: &[u32; 2]| [map(start, 1) * tables.states as u32, stride];
        let later_children: Vec<[u32; 2]> = tables.later_children.iter().map(later).collect();
        Linked { is_scaled, maps: maps.into_iter().collect(), rows, later_children }
    }
}
