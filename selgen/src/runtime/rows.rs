//! What a generated `dp` engine keeps for each node: the least cost of each nonterminal, and its form.

use super::Vec;

/// The cost of what is not derived. Sums stay there.
pub const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub struct Row<const N: usize> {
    pub cost: [u64; N],
    pub form: [u32; N],
    pub op: usize,
    children: usize,
}

/// A label is the number of a row, and row 0 derives nothing.
pub struct Rows<const N: usize> {
    rows: Vec<Row<N>>,
    children: Vec<u32>,
}

/// The rows under the node being labelled.
pub struct Below<'a, const N: usize> {
    rows: &'a [Row<N>],
    children: &'a [u32],
    first: usize,
}

impl<const N: usize> Below<'_, N> {
    #[inline(always)]
    pub fn at(&self, path: &[u16]) -> &Row<N> {
        let step = |first: usize, position: u16| &self.rows[self.children[first + usize::from(position)] as usize];
        path[1..].iter().fold(step(self.first, path[0]), |row, &position| step(row.children, position))
    }
}

#[inline(always)]
pub fn sum<const COUNT: usize>(costs: [u64; COUNT]) -> u64 {
    costs.iter().fold(0, |sum, &cost| sum.saturating_add(cost))
}

impl<const N: usize> Rows<N> {
    const BLANK: Row<N> = Row { cost: [NEVER; N], form: [0; N], op: usize::MAX, children: 0 };

    pub const fn empty() -> Self {
        Rows { rows: Vec::new(), children: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.rows.push(Self::BLANK);
        self.children.clear();
    }

    /// Adds a row, which `fill` completes, and gives its number.
    #[inline(always)]
    pub fn add(
        &mut self,
        op: usize,
        children: impl Iterator<Item = u32>,
        fill: impl FnOnce(&Below<'_, N>, &mut Row<N>),
    ) -> u32 {
        let (first, label): (usize, usize) = (self.children.len(), self.rows.len());
        self.children.extend(children);
        self.rows.push(Row { op, children: first, ..Self::BLANK });
        let (rows, new) = self.rows.split_at_mut(label);
        fill(&Below { rows, children: &self.children, first }, &mut new[0]);
        label as u32
    }

    /// The form and the total cost of the best way to derive `goal`.
    #[inline(always)]
    pub fn best(&self, label: u32, goal: usize) -> Option<(usize, u64)> {
        let row: &Row<N> = &self.rows[label as usize];
        if row.cost[goal] == NEVER { None } else { Some((row.form[goal] as usize, row.cost[goal])) }
    }
}
