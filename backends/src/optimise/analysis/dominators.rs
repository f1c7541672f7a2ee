//! Predecessors and dominators, by the iteration of Cooper, Harvey and Kennedy.
//!
//! Every block must be reachable. A block's predecessors are met latest first, so that many ways into
//! one block climb the dominator tree only once between them.

use selgen_ir::tree::{BlockId, Procedure};
use selgen_source::collections::Lists;
use selgen_source::graph::DepthFirst;

/// A procedure's control-flow graph, and its dominator tree.
pub struct Flow {
    /// Without repeats.
    successors: Lists<BlockId>,
    predecessors: Lists<BlockId>,
    /// The blocks in reverse postorder, and the place of each in that.
    pub order: Vec<BlockId>,
    pub rank: Vec<u32>,
    /// The immediate dominator of each block. The entry's is itself.
    pub dominator: Vec<BlockId>,
    /// The blocks in a preorder of the dominator tree, each with its depth there.
    pub tree_order: Vec<(BlockId, u32)>,
    /// For each block, its place in `tree_order` and the number of blocks that it dominates.
    spans: Vec<(u32, u32)>,
}

impl Flow {
    pub fn new(code: &Procedure) -> Flow {
        let count: usize = code.blocks.len();
        let (mut edges, mut last_source): (Vec<(u32, BlockId)>, Vec<u32>) = (Vec::new(), vec![u32::MAX; count]);
        for (source, block) in (0..).zip(&code.blocks) {
            block.exit.each_target(|target| {
                if std::mem::replace(&mut last_source[target.index()], source) != source {
                    edges.push((source, target));
                }
            });
        }
        let successors: Lists<BlockId> = Lists::group(count, &edges);
        // A block's last successor is searched first, so that the reverse order has its first one first.
        let search = DepthFirst::new(count, 0..1, |block| successors.get(block).iter().rev().map(|next| next.index()));
        let mut order: Vec<BlockId> = search.postorder.into_iter().map(BlockId::new).collect();
        edges.clear();
        edges.extend(
            order.iter().flat_map(|&source| successors.get(source.index()).iter().map(move |to| (to.0, source))),
        );
        order.reverse();
        let mut rank: Vec<u32> = vec![0; count];
        (0..).zip(&order).for_each(|(place, block)| rank[block.index()] = place);
        let predecessors: Lists<BlockId> = Lists::group(count, &edges);
        let (dominator, tree_order, spans) = (Vec::new(), Vec::new(), Vec::new());
        let mut flow: Flow = Flow { successors, predecessors, order, rank, dominator, tree_order, spans };
        flow.find_dominators();
        flow.number_tree();
        flow
    }

    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        self.successors.get(block.index())
    }

    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.get(block.index())
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        let (start, size): (u32, u32) = self.spans[upper.index()];
        self.spans[lower.index()].0.wrapping_sub(start) < size
    }

    /// The last block that dominates both.
    pub fn common_dominator(&self, mut upper: BlockId, other: BlockId) -> BlockId {
        while !self.dominates(upper, other) {
            upper = self.dominator[upper.index()];
        }
        upper
    }

    /// Whether an edge goes against the reverse postorder, and so closes a cycle.
    pub fn retreats(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[to.index()] <= self.rank[from.index()]
    }

    fn find_dominators(&mut self) {
        // By rank.
        let mut above: Vec<u32> = vec![u32::MAX; self.order.len()];
        above[0] = 0;
        let mut changed: bool = true;
        while std::mem::take(&mut changed) {
            for (rank, &block) in self.order.iter().enumerate().skip(1) {
                let sources = self.predecessors(block).iter().map(|source| self.rank[source.index()]);
                let common: Option<u32> =
                    sources.filter(|&rank| above[rank as usize] != u32::MAX).reduce(|mut a, mut b| {
                        while a != b {
                            (a, b) = (above[a.max(b) as usize], a.min(b));
                        }
                        a
                    });
                let common: u32 = common.expect("its parent in the search comes before it");
                changed |= std::mem::replace(&mut above[rank], common) != common;
            }
        }
        self.dominator = self.rank.iter().map(|&rank| self.order[above[rank as usize] as usize]).collect();
    }

    fn number_tree(&mut self) {
        let count: usize = self.order.len();
        self.spans = vec![(0, 1); count];
        for block in self.order[1..].iter().rev() {
            self.spans[self.dominator[block.index()].index()].1 += self.spans[block.index()].1;
        }
        self.tree_order = vec![(BlockId(0), 0); count];
        // The next free place below each block.
        let mut free: Vec<u32> = vec![1; count];
        for &block in &self.order[1..] {
            let parent: usize = self.dominator[block.index()].index();
            let place: u32 = free[parent];
            free[parent] += self.spans[block.index()].1;
            (self.spans[block.index()].0, free[block.index()]) = (place, place + 1);
            self.tree_order[place as usize] = (block, self.tree_order[self.spans[parent].0 as usize].1 + 1);
        }
    }
}
