//! Natural loops and how they nest.

use super::Flow;
use selgen_ir::tree::{Block, BlockId, Exit, Procedure};
use selgen_source::graph::LoopForest;

/// Loops that nest deeper are not worked on, since each block is visited for every loop around it.
const DEEPEST: u32 = 24;

selgen_source::id_type! {
    /// An index into [`Loops::all`].
    pub struct LoopId(pub u32) indexes Loop;
}

pub struct Loop {
    pub header: BlockId,
    pub parent: Option<LoopId>,
    /// 1 for an outermost loop.
    pub depth: u32,
    /// Whether it holds no other cycle, not even one with several ways in.
    pub is_innermost: bool,
    /// The blocks that go back to the header.
    pub latches: Vec<BlockId>,
    /// Only [`Loops::with_blocks`] gives these: the block that dominates the header, which is its only way in once
    /// preheaders have been added, and all blocks of the loop in reverse postorder.
    pub preheader: BlockId,
    pub blocks: Vec<BlockId>,
}

pub struct Loops {
    /// Inner loops come before those around them.
    pub all: Vec<Loop>,
    innermost: Vec<Option<LoopId>>,
}

impl Loops {
    pub fn new(flow: &Flow) -> Loops {
        let forest = LoopForest::new(
            flow.order.len(),
            flow.order.iter().rev().map(|block| block.index()),
            |block| flow.predecessors(BlockId::new(block)).iter().map(|source| source.index()),
            |header, block| flow.dominates(BlockId::new(header), BlockId::new(block)),
        );
        let mut loops: Loops = Loops { all: Vec::new(), innermost: vec![None; flow.order.len()] };
        for (index, &header) in forest.headers.iter().enumerate() {
            loops.innermost[header] = Some(LoopId::new(index));
            let header = BlockId::new(header);
            let latches: Vec<BlockId> =
                flow.predecessors(header).iter().copied().filter(|&source| flow.dominates(header, source)).collect();
            let blocks: Vec<BlockId> = Vec::new();
            loops.all.push(Loop {
                header,
                parent: None,
                depth: 1,
                is_innermost: true,
                latches,
                preheader: header,
                blocks,
            });
        }
        // In reverse postorder, the loops around a block come before the block.
        for block in &flow.order {
            let Some(around) = forest.enclosing[block.index()].and_then(|header| loops.of(BlockId(header))) else {
                continue;
            };
            if let Some(headed) = loops.of(*block) {
                loops.all[headed].parent = Some(around);
                loops.all[headed].depth = loops.all[around].depth + 1;
                loops.all[around].is_innermost = false;
            } else {
                loops.innermost[block.index()] = Some(around);
            }
        }
        for &from in &flow.order {
            let Some(id) = loops.of(from) else { continue };
            let header: BlockId = loops.all[id].header;
            let closes_cycle = |&to: &BlockId| to != header && flow.retreats(from, to) && loops.of(to) == Some(id);
            if flow.successors(from).iter().any(closes_cycle) {
                loops.all[id].is_innermost = false;
            }
        }
        loops
    }

    /// Lists each loop's blocks too. Nothing if there is no loop, or if they nest too deep. A cycle with several ways in
    /// is no loop, but may lie in one or hold some.
    pub fn with_blocks(flow: &Flow) -> Option<Loops> {
        let mut loops: Loops = Loops::new(flow);
        if loops.all.is_empty() || loops.all.iter().any(|it| it.depth > DEEPEST) {
            return None;
        }
        for &block in &flow.order {
            let mut around: Option<LoopId> = loops.of(block);
            while let Some(id) = around {
                loops.all[id].blocks.push(block);
                around = loops.all[id].parent;
            }
        }
        loops.all.iter_mut().for_each(|it| it.preheader = flow.dominator[it.header.index()]);
        Some(loops)
    }

    /// A quick test: there is no cycle unless some block goes to itself or to an earlier one.
    pub(super) fn may_exist(code: &Procedure) -> bool {
        let mut found: bool = false;
        (0..).zip(&code.blocks).for_each(|(index, block)| block.exit.each_target(|target| found |= target.0 <= index));
        found
    }

    /// Gives each loop one block that enters it and goes nowhere else, and says whether any was missing.
    pub(super) fn add_preheaders(&self, code: &mut Procedure, flow: &Flow) -> bool {
        let mut preheaders: Vec<Option<BlockId>> = vec![None; code.blocks.len()];
        for Loop { header, latches, .. } in &self.all {
            let above: &Block = &code.blocks[flow.dominator[header.index()]];
            if flow.predecessors(*header).len() > latches.len() + 1 || above.exit != Exit::Jump(*header) {
                preheaders[header.index()] = Some(BlockId::new(code.blocks.len()));
                code.blocks.push(Block { exit: Exit::Jump(*header), line: above.line, ..Block::default() });
            }
        }
        for &source in &flow.order {
            code.blocks[source].exit.each_target_mut(|target| {
                *target = preheaders[target.index()].filter(|_| !flow.dominates(*target, source)).unwrap_or(*target);
            });
        }
        code.blocks.len() > preheaders.len()
    }

    /// The innermost loop that holds a block. One that was added after the search is in none.
    pub fn of(&self, block: BlockId) -> Option<LoopId> {
        self.innermost.get(block.index()).copied().flatten()
    }

    /// The loops that hold a block, innermost first.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = LoopId> {
        std::iter::successors(self.of(block), |&id| self.all[id].parent)
    }

    pub fn contains(&self, id: LoopId, block: BlockId) -> bool {
        self.around(block).find(|&inner| inner >= id) == Some(id)
    }
}
