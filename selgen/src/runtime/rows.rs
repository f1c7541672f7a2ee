//! What a generated `dp` engine keeps for each node: the least cost of each nonterminal, and its form.

use super::Vec;

/// The cost of what is not derived. Sums stay there.
pub const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub struct Row<const N: usize> {
    pub cost: [u64; N],
    /// It is stale where the cost is `NEVER`.
    pub form: [u32; N],
    pub op: u32,
    /// The labels of its first two children, and where those of the others start.
    children: [u32; 2],
    later: usize,
}

/// A row of up to so many costs is blanked by the code for its operator, where the compiler can then drop the first
/// comparisons. For a longer row that takes too much code.
const SHORT: usize = 16;

impl<const N: usize> Row<N> {
    /// Whatever fills a row calls this first.
    #[inline(always)]
    pub fn begin(&mut self) {
        if N <= SHORT {
            self.cost = [NEVER; N];
        }
    }
}

/// The leaves whose rules ask nothing. Each has one row for all its nodes, which is filled when a selector starts.
pub struct Leaves<'a> {
    /// The operator of each row from 1 on.
    pub ops: &'a [u32],
    /// A row, a nonterminal, its form and its cost.
    pub derived: &'a [(u32, u32, u32, u64)],
}

/// A label is the number of a row, and row 0 derives nothing.
pub struct Rows<const N: usize> {
    /// Those from `used` on are left from earlier trees, and are overwritten in place.
    rows: Vec<Row<N>>,
    used: usize,
    later: Vec<u32>,
}

/// The rows of all earlier nodes.
#[derive(Clone, Copy)]
pub struct Below<'a, const N: usize> {
    rows: &'a [Row<N>],
    later: &'a [u32],
}

impl<'a, const N: usize> Below<'a, N> {
    #[inline(always)]
    pub fn at(self, row: &Row<N>, path: &[u16]) -> &'a Row<N> {
        let step = |row: &Row<N>, position: u16| match row.children.get(usize::from(position)) {
            Some(&label) => &self.rows[label as usize],
            None => &self.rows[self.later[row.later + usize::from(position) - 2] as usize],
        };
        path[1..].iter().fold(step(row, path[0]), |row, &position| step(row, position))
    }
}

#[inline(always)]
pub fn sum<const COUNT: usize>(costs: [u64; COUNT]) -> u64 {
    costs.iter().fold(0, |sum, &cost| sum.saturating_add(cost))
}

/// Gives where the labels start.
#[cold]
#[inline(never)]
fn append(later: &mut Vec<u32>, labels: impl Iterator<Item = u32>) -> usize {
    let start: usize = later.len();
    later.extend(labels);
    start
}

impl<const N: usize> Rows<N> {
    const BLANK: Row<N> = Row { cost: [NEVER; N], form: [0; N], op: u32::MAX, children: [0; 2], later: 0 };

    pub const fn empty() -> Self {
        Rows { rows: Vec::new(), used: 0, later: Vec::new() }
    }

    #[inline(always)]
    pub fn clear(&mut self, leaves: &Leaves<'_>) {
        if self.rows.is_empty() {
            self.start(leaves);
        }
        self.used = 1 + leaves.ops.len();
        self.later.clear();
    }

    #[cold]
    fn start(&mut self, leaves: &Leaves<'_>) {
        self.rows.push(Self::BLANK);
        self.rows.extend(leaves.ops.iter().map(|&op| Row { op, ..Self::BLANK }));
        for &(row, nonterminal, form, cost) in leaves.derived {
            let row: &mut Row<N> = &mut self.rows[row as usize];
            (row.form[nonterminal as usize], row.cost[nonterminal as usize]) = (form, cost);
        }
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self) {
        self.rows.push(Self::BLANK);
    }

    /// Adds a row, which `fill` completes, and gives its number.
    #[inline(always)]
    pub fn add(
        &mut self,
        (op, arity): (usize, usize),
        child: impl Fn(usize) -> u32,
        fill: impl FnOnce(Below<'_, N>, &mut Row<N>),
    ) -> u32 {
        let label: usize = self.used;
        if label >= self.rows.len() {
            self.grow();
        }
        self.used = label + 1;
        let (rows, new) = self.rows.split_at_mut(label);
        let row: &mut Row<N> = &mut new[0];
        row.op = op as u32;
        if N > SHORT {
            row.cost = [NEVER; N];
        }
        row.children = [child(0), child(1)];
        if arity > 2 {
            row.later = append(&mut self.later, (2..arity).map(child));
        }
        fill(Below { rows, later: &self.later }, row);
        label as u32
    }

    /// The form and the total cost of the best way to derive `goal`.
    #[inline(always)]
    pub fn best(&self, label: u32, goal: usize) -> Option<(usize, u64)> {
        let row: &Row<N> = &self.rows[label as usize];
        if row.cost[goal] == NEVER { None } else { Some((row.form[goal] as usize, row.cost[goal])) }
    }
}
