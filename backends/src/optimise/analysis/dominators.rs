//! Predecessors and dominators, by the simple algorithm of Lengauer and Tarjan.
//!
//! Every block must be reachable. Iterating to a fixed point would be shorter, but takes quadratic time on a ladder of
//! clean-up code, and more on irreducible loops.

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
        let (mut edges, mut last_source): (Vec<(u32, BlockId)>, Vec<u32>) =
            (Vec::with_capacity(2 * count), vec![u32::MAX; count]);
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
        let mut order: Vec<BlockId> = search.postorder.iter().copied().map(BlockId::new).collect();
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
        flow.find_dominators(&search.preorder);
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

    /// Within this, a block is known by its place in `preorder`.
    fn find_dominators(&mut self, preorder: &[usize]) {
        let count: usize = preorder.len();
        let mut places: Vec<usize> = vec![0; count];
        preorder.iter().enumerate().for_each(|(place, &block)| places[block] = place);
        let sources = |place: usize| self.predecessors.get(preorder[place]).iter().map(|source| places[source.index()]);
        // Of the predecessors that the search reached before a block, the last is its parent.
        let parent = |place: usize| sources(place).filter(|&source| source < place).max().unwrap_or(0);
        let mut forest: Forest = Forest {
            semidominator: (0..count).collect(),
            ancestor: (0..count).map(parent).collect(),
            best: (0..count).collect(),
            path: Vec::new(),
        };
        let mut above: Vec<usize> = vec![0; count];
        // The blocks with one semidominator are a linked list, which 0 ends.
        let (mut first, mut next): (Vec<usize>, Vec<usize>) = (vec![0; count], vec![0; count]);
        for place in (0..count).rev() {
            let mut waiting: usize = first[place];
            while waiting != 0 {
                let best: usize = forest.evaluate(waiting, place);
                above[waiting] = if forest.semidominator[best] < place { best } else { place };
                waiting = next[waiting];
            }
            for source in sources(place) {
                let best: usize = forest.evaluate(source, place);
                forest.semidominator[place] = forest.semidominator[place].min(forest.semidominator[best]);
            }
            next[place] = std::mem::replace(&mut first[forest.semidominator[place]], place);
        }
        for place in 1..count {
            if above[place] != forest.semidominator[place] {
                above[place] = above[above[place]];
            }
        }
        self.dominator = places.iter().map(|&place| BlockId::new(preorder[above[place]])).collect();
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

/// The tree of the search, with its paths compressed.
struct Forest {
    semidominator: Vec<usize>,
    ancestor: Vec<usize>,
    /// The block with the least semidominator on the way from each block up to its ancestor, without that.
    best: Vec<usize>,
    path: Vec<usize>,
}

impl Forest {
    /// The block with the least semidominator among `place` and those above it that come after `limit`.
    fn evaluate(&mut self, place: usize, limit: usize) -> usize {
        let mut top: usize = place;
        while self.ancestor[top] > limit {
            self.path.push(top);
            top = self.ancestor[top];
        }
        while let Some(below) = self.path.pop() {
            if self.semidominator[self.best[top]] < self.semidominator[self.best[below]] {
                self.best[below] = self.best[top];
            }
            (self.ancestor[below], top) = (self.ancestor[top], below);
        }
        self.best[place]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use selgen_ir::tree::{Block, Exit, NodeId};
    use selgen_source::Random;

    fn procedure(count: usize, targets: impl FnMut(usize) -> Vec<usize>) -> Procedure {
        let block = |targets: Vec<usize>| Block {
            exit: Exit::Table { index: NodeId(0), targets: targets.into_iter().map(BlockId::new).collect() },
            ..Block::default()
        };
        let mut code = Procedure { blocks: (0..count).map(targets).map(block).collect(), ..Procedure::default() };
        code.drop_unreachable_blocks();
        code
    }

    #[test]
    fn a_block_dominates_just_those_that_cannot_be_reached_without_it() {
        let mut random = Random(1);
        for _ in 0..2000 {
            let (count, most) = (2 + random.below(24), 2 + random.below(2));
            let code = procedure(count, |_| (0..=random.below(most)).map(|_| 1 + random.below(count - 1)).collect());
            let (flow, count) = (Flow::new(&code), code.blocks.len());
            for upper in 0..count {
                let onward =
                    |block| flow.successors.get(block).iter().filter(move |_| block != upper).map(|it| it.index());
                let reached = DepthFirst::new(count, 0..1, onward).preorder;
                for lower in 0..count {
                    let expected = lower == upper || !reached.contains(&lower);
                    assert_eq!(flow.dominates(BlockId::new(upper), BlockId::new(lower)), expected, "{:?}", code.blocks);
                }
            }
        }
    }

    /// A quadratic method would not finish on either of these.
    #[test]
    fn long_ladders_and_irreducible_chains_are_solved() {
        const LONG: usize = 200_000;
        let ladder = procedure(2 * LONG, |block| match block {
            0..LONG => vec![block + 1, block + LONG],
            _ => vec![(block + 1).min(2 * LONG - 1)],
        });
        let flow = Flow::new(&ladder);
        assert!(flow.dominator[LONG..].iter().all(|&above| above == BlockId(0)));
        assert_eq!(flow.dominator[LONG - 1].index(), LONG - 2);
        let chain = procedure(LONG, |block| match block {
            0 => vec![1, LONG - 1],
            _ => vec![(block - 1).max(1), (block + 1).min(LONG - 1)],
        });
        assert!(Flow::new(&chain).dominator.iter().all(|&above| above == BlockId(0)));
    }
}
