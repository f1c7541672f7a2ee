//! Where values merge: the places at which SSA form would have its φ-functions.
//!
//! [`Ssa`](super::Ssa) numbers the versions that these make. A pass that changes trees as it goes walks down the dominator
//! tree instead, with what it knows of each temporary in a [`Scoped`] table, and forgets that at each φ-function.

use super::{Flow, Mask};
use selgen_ir::tree::{BlockId, NodeId, Procedure, TempId};
use selgen_source::collections::Lists;

/// The work that may be spent for each node and block. Only extreme nesting needs more.
const EFFORT: usize = 40;
/// In the place of the block that sets a temporary.
const NEVER: u32 = u32::MAX;

pub struct Phis {
    frontiers: Lists<BlockId>,
    merging: Lists<TempId>,
    /// For each temporary, whether some block reads it before setting it.
    pub crosses: Vec<bool>,
    /// The work that is left.
    budget: usize,
}

impl Phis {
    /// Nothing if the work would not be linear.
    pub fn new(code: &Procedure, flow: &Flow) -> Option<Phis> {
        let mut budget: usize = EFFORT * (code.nodes.len() + code.blocks.len());
        let frontiers: Lists<BlockId> = frontiers(flow, &mut budget)?;
        let count: usize = code.temps.len();
        let (mut crosses, mut may_merge): (Vec<bool>, Vec<bool>) = (vec![false; count], vec![false; count]);
        // The last block so far that sets each temporary, and all earlier ones.
        let (mut last_set, mut sites): (Vec<u32>, Vec<(u32, BlockId)>) = (vec![NEVER; count], Vec::new());
        let mut early_reads: Vec<(TempId, BlockId)> = Vec::with_capacity(code.nodes.len() / 4);
        // The trees lie in the order of their statements.
        let mut first: usize = 0;
        for (number, block) in (0..).zip(&code.blocks) {
            let mut note_reads = |root: NodeId, last_set: &[u32]| {
                debug_assert_eq!(code.tree(root).next(), Some(NodeId::new(first)), "the procedure is compact");
                for node in &code.nodes[std::mem::replace(&mut first, root.index() + 1)..=root.index()] {
                    if let Some(temp) = node.temp().filter(|temp| last_set[temp.index()] != number) {
                        early_reads.push((temp, BlockId(number)));
                    }
                }
            };
            for stmt in &block.stmts {
                stmt.action.each_root(|root| note_reads(root, &last_set));
                stmt.action.defined().for_each(|temp| {
                    let earlier: u32 = std::mem::replace(&mut last_set[temp.index()], number);
                    if earlier != number && earlier != NEVER {
                        sites.push((temp.0, BlockId(earlier)));
                        may_merge[temp.index()] = true;
                    }
                });
            }
            block.exit.each_root(|root| note_reads(root, &last_set));
        }
        // What one block alone sets keeps that block's value wherever the block dominates, so it needs no merges if it is read
        // only there. Most values that were in SSA form are such, and would otherwise all merge at the head of a large loop.
        for (temp, block) in early_reads {
            let site: BlockId = BlockId(last_set[temp.index()]);
            crosses[temp.index()] = true;
            may_merge[temp.index()] |= site.0 != NEVER && (site == block || !flow.dominates(site, block));
        }
        let sites: Lists<BlockId> = Lists::group(count, &sites);
        let (mut merges, mut last_merged): (Vec<(u32, TempId)>, Vec<u32>) =
            (Vec::new(), vec![u32::MAX; code.blocks.len()]);
        let mut stack: Vec<BlockId> = Vec::new();
        for temp in (0..count as u32).filter(|&temp| may_merge[temp as usize]) {
            stack.extend(sites.get(temp as usize));
            stack.push(BlockId(last_set[temp as usize]));
            while let Some(block) = stack.pop() {
                budget = budget.checked_sub(frontiers.get(block.index()).len())?;
                for &join in frontiers.get(block.index()) {
                    if std::mem::replace(&mut last_merged[join.index()], temp) != temp {
                        merges.push((join.0, TempId(temp)));
                        stack.push(join);
                    }
                }
            }
        }
        Some(Phis { frontiers, merging: Lists::group(code.blocks.len(), &merges), crosses, budget })
    }

    /// The temporaries whose values merge at the start of a block.
    pub fn at(&self, block: BlockId) -> &[TempId] {
        self.merging.get(block.index())
    }

    pub fn count(&self) -> usize {
        self.merging.items().len()
    }

    /// How many there are in the blocks before this one.
    pub fn first(&self, block: BlockId) -> u32 {
        self.merging.range(block.index()).start
    }

    /// How many operands they have, if it is affordable to follow each.
    pub fn operands(&self, flow: &Flow) -> Option<usize> {
        let count: usize = flow.order.iter().map(|&block| self.at(block).len() * flow.predecessors(block).len()).sum();
        (count <= self.budget).then_some(count)
    }

    /// Given the memory that each block writes, the memory whose contents merge at the start of each.
    pub fn of_memory(&self, mut writes: Vec<Mask>) -> Vec<Mask> {
        let mut merged: Vec<Mask> = vec![0; writes.len()];
        let mut stack: Vec<usize> = (0..writes.len()).collect();
        while let Some(block) = stack.pop() {
            let mask: Mask = writes[block];
            for join in self.frontiers.get(block).iter().map(|join| join.index()) {
                merged[join] |= mask;
                if mask & !writes[join] != 0 {
                    writes[join] |= mask;
                    stack.push(join);
                }
            }
        }
        merged
    }
}

fn frontiers(flow: &Flow, budget: &mut usize) -> Option<Lists<BlockId>> {
    let (mut pairs, mut last_join): (Vec<(u32, BlockId)>, Vec<BlockId>) =
        (Vec::with_capacity(2 * flow.order.len()), vec![BlockId(0); flow.order.len()]);
    for &join in &flow.order {
        for mut runner in flow.predecessors(join).iter().copied() {
            while runner != flow.dominator[join.index()] && last_join[runner.index()] != join {
                *budget = budget.checked_sub(1)?;
                last_join[runner.index()] = join;
                pairs.push((runner.0, join));
                runner = flow.dominator[runner.index()];
            }
        }
    }
    Some(Lists::group(flow.order.len(), &pairs))
}

/// A table whose changes are undone as the walk leaves the blocks that made them.
pub struct Scoped<T> {
    values: Vec<T>,
    log: Vec<(u32, T)>,
    marks: Vec<usize>,
}

impl<T: Copy> Scoped<T> {
    pub fn new(values: Vec<T>) -> Scoped<T> {
        Scoped { values, log: Vec::with_capacity(64), marks: Vec::with_capacity(16) }
    }

    /// Goes to the next block of [`Flow::tree_order`].
    pub fn enter(&mut self, depth: u32) {
        if let Some(&mark) = self.marks.get(depth as usize) {
            self.log.drain(mark..).rev().for_each(|(index, old)| self.values[index as usize] = old);
        }
        self.marks.truncate(depth as usize);
        self.marks.push(self.log.len());
    }

    /// Adds an entry, which stays when the walk leaves the block.
    pub fn push(&mut self, value: T) {
        self.values.push(value);
    }

    pub fn get(&self, index: u32) -> T {
        self.values[index as usize]
    }

    pub fn set(&mut self, index: u32, value: T) {
        self.log.push((index, std::mem::replace(&mut self.values[index as usize], value)));
    }
}
