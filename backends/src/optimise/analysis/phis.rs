//! Where values merge: the places at which SSA form would have its φ-functions.
//!
//! The passes never build that form. They walk down the dominator tree with what they know of each
//! temporary in a [`Scoped`] table, and forget it where [`Phis`] says that it merges with another value.

use super::{Flow, Mask};
use selgen_ir::tree::{BlockId, NodeId, Procedure, TempId};
use selgen_source::collections::Lists;

/// The work that may be spent for each node and block. Only extreme nesting needs more.
const EFFORT: usize = 40;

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
        let (mut crosses, mut last_set): (Vec<bool>, Vec<u32>) = (vec![false; count], vec![u32::MAX; count]);
        let mut sites: Vec<(u32, BlockId)> = Vec::new();
        let mut early_reads: Vec<(TempId, BlockId)> = Vec::new();
        for (number, block) in (0..).zip(&code.blocks) {
            let mut note_reads = |root: NodeId, last_set: &[u32]| {
                let temps = code.tree(root).filter_map(|id| code.nodes[id].temp());
                early_reads
                    .extend(temps.filter(|temp| last_set[temp.index()] != number).map(|temp| (temp, BlockId(number))));
            };
            for stmt in &block.stmts {
                stmt.action.each_root(|root| note_reads(root, &last_set));
                for temp in stmt.action.defined() {
                    if std::mem::replace(&mut last_set[temp.index()], number) != number {
                        sites.push((temp.0, BlockId(number)));
                    }
                }
            }
            block.exit.each_root(|root| note_reads(root, &last_set));
        }
        let sites: Lists<BlockId> = Lists::group(count, &sites);
        // What one block alone sets keeps that block's value wherever the block dominates, so it needs no merges if it is read
        // only there. Most values that were in SSA form are such, and would otherwise all merge at the head of a large loop.
        let mut may_merge: Vec<bool> = (0..count).map(|temp| sites.get(temp).len() > 1).collect();
        for (temp, block) in early_reads {
            crosses[temp.index()] = true;
            may_merge[temp.index()] |=
                matches!(*sites.get(temp.index()), [site] if site == block || !flow.dominates(site, block));
        }
        let (mut merges, mut last_merged): (Vec<(u32, TempId)>, Vec<u32>) =
            (Vec::new(), vec![u32::MAX; code.blocks.len()]);
        let mut stack: Vec<BlockId> = Vec::new();
        for temp in (0..count as u32).filter(|&temp| may_merge[temp as usize]) {
            stack.extend(sites.get(temp as usize));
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

    /// Whether it is affordable to follow every merge along every edge.
    pub fn are_few(&self, flow: &Flow) -> bool {
        flow.order.iter().map(|&block| self.at(block).len() * flow.predecessors(block).len()).sum::<usize>()
            <= self.budget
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
        (Vec::new(), vec![BlockId(0); flow.order.len()]);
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
        Scoped { values, log: Vec::new(), marks: Vec::new() }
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
