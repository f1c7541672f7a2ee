//! Program points, loops, and how often each block runs.
//!
//! Each instruction has four points, and each block has four more at its end, so that even an empty one has some.
//! An irreducible loop counts only the blocks below its first entry in a depth-first search. Loops and frequencies only
//! guide choices: correctness does not rest on them.

use crate::function::{BlockId, Function, InstructionId};
use selgen_source::collections::Lists;
use selgen_source::graph::{DepthFirst, LoopForest};

/// A place in the laid-out function.
pub(crate) type Point = u32;

/// Points for each instruction.
pub(crate) const STEP: Point = 4;
/// Between instructions: after the edits that carry results away, and before those that bring operands.
pub(crate) const GAP: Point = 0;
/// Where uses are read and early definitions written.
pub(crate) const USE: Point = 1;
/// Where a call destroys registers.
pub(crate) const CLOBBER: Point = 2;
/// Where definitions are written.
pub(crate) const DEF: Point = 3;

/// Loops nested deeper than this count as this deep, which bounds both weights and rounds of splitting.
const MAX_DEPTH: u8 = 12;
/// How many times a loop is taken to run.
const ITERATIONS: f32 = 10.0;
/// However many conditions guard a block, it is taken to run this often for each iteration.
const LEAST_SHARE: f32 = 0.125;

/// The points from `start` up to, and without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Segment {
    pub start: Point,
    pub end: Point,
}

impl Segment {
    pub fn at(point: Point) -> Segment {
        Segment { start: point, end: point + 1 }
    }

    pub fn contains(self, point: Point) -> bool {
        self.start <= point && point < self.end
    }

    pub fn overlaps(self, other: Segment) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// The one of the sorted, disjoint `segments` that holds `point`.
pub(crate) fn find(segments: &[Segment], point: Point) -> Option<Segment> {
    segments.get(segments.partition_point(|segment| segment.end <= point)).copied().filter(|s| s.start <= point)
}

/// Adds a segment after the others, or lengthens the last if the two meet.
pub(crate) fn append(segments: &mut Vec<Segment>, segment: Segment) {
    match segments.last_mut() {
        Some(last) if last.end == segment.start => last.end = segment.end,
        _ => segments.push(segment),
    }
}

/// The first point of an instruction.
pub(crate) fn point_of(block: BlockId, instruction: InstructionId) -> Point {
    (instruction.0 + block.0) * STEP
}

pub(crate) struct Flow {
    /// Each block's first point, and the end of the last.
    starts: Vec<Point>,
    /// Without repeats, as are the predecessors.
    successors: Lists<BlockId>,
    predecessors: Lists<BlockId>,
    frequencies: Vec<f32>,
    /// At index `n`, the longest stretches of blocks that lie in more than `n` loops.
    pub loops: Vec<Vec<Segment>>,
}

impl Flow {
    pub fn new(function: &Function) -> Flow {
        let count: usize = function.block_count();
        let mut starts: Vec<Point> = vec![0];
        let mut successors: Lists<BlockId> = Lists::default();
        let mut edges: Vec<(u32, BlockId)> = Vec::new();
        let mut distinct: Vec<BlockId> = Vec::new();
        for block in function.blocks() {
            starts.push((function.instruction_range(block).end + block.0 + 1) * STEP);
            distinct.clear();
            distinct.extend_from_slice(function.successors(block));
            distinct.sort_unstable();
            distinct.dedup();
            successors.push(distinct.iter().copied());
            edges.extend(distinct.iter().map(|successor| (successor.0, block)));
        }
        let predecessors: Lists<BlockId> = Lists::group(count, &edges);
        let mut flow: Flow = Flow { starts, successors, predecessors, frequencies: Vec::new(), loops: Vec::new() };
        let search = DepthFirst::new(count, 0..count.min(1), |block| numbers(flow.successors.get(block)));
        let depths: Vec<u8> = flow.depths(&search);
        flow.frequencies = flow.estimate_frequencies(&search, &depths, &function.rarity);
        for block in function.blocks() {
            let span: Segment = flow.span(block);
            let depth: usize = usize::from(depths[block.index()]);
            flow.loops.resize(flow.loops.len().max(depth), Vec::new());
            for stretches in &mut flow.loops[..depth] {
                append(stretches, span);
            }
        }
        flow
    }

    pub fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// One past the last point.
    pub fn end(&self) -> Point {
        self.starts[self.block_count()]
    }

    pub fn span(&self, block: BlockId) -> Segment {
        Segment { start: self.starts[block.index()], end: self.starts[block.index() + 1] }
    }

    /// The blocks that share a point with `segment`.
    pub fn blocks_in(&self, segment: Segment) -> impl Iterator<Item = BlockId> + '_ {
        let first: usize = self.starts.partition_point(|&start| start <= segment.start) - 1;
        (first as u32..).map(BlockId).take_while(move |block| self.starts[block.index()] < segment.end)
    }

    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        self.successors.get(block.index())
    }

    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.get(block.index())
    }

    /// How often a block is expected to run for each call of the function.
    pub fn frequency(&self, block: BlockId) -> f32 {
        self.frequencies[block.index()]
    }

    /// The innermost stretch of loop that holds all of `segment`.
    pub fn loop_around(&self, segment: Segment) -> Option<Segment> {
        self.loops.iter().map_while(|level| find(level, segment.start).filter(|found| segment.end <= found.end)).last()
    }

    /// How many loops each block lies in.
    fn depths(&self, search: &DepthFirst) -> Vec<u8> {
        let forest = LoopForest::new(
            self.block_count(),
            search.preorder.iter().rev().copied(),
            |block| numbers(self.predecessors.get(block)),
            |header, block| search.is_ancestor(header, block),
        );
        let mut depths: Vec<u8> = vec![0; self.block_count()];
        for &header in &forest.headers {
            depths[header] = 1;
        }
        for &block in &search.preorder {
            let around: u8 = forest.enclosing[block].map_or(0, |header| depths[header as usize]);
            depths[block] = (depths[block] + around).min(MAX_DEPTH);
        }
        depths
    }

    /// A block's share of an iteration is divided among the successors that stay in the loop, with less for the rarer
    /// ones. A way out gets it whole.
    fn estimate_frequencies(&self, search: &DepthFirst, depths: &[u8], rarity: &[u8]) -> Vec<f32> {
        let weight =
            |block: BlockId| rarity.get(block.index()).map_or(1.0, |&it| 1.0 / (1_u32 << (2 * it.min(15))) as f32);
        let mut shares: Vec<f32> = vec![0.0; self.block_count()];
        let mut frequencies: Vec<f32> = vec![LEAST_SHARE; self.block_count()];
        for block in search.postorder.iter().rev().copied().map(BlockId::new) {
            let share: f32 = if block.0 == 0 { 1.0 } else { shares[block.index()].min(1.0) };
            let depth: u8 = depths[block.index()];
            frequencies[block.index()] = share.max(LEAST_SHARE * weight(block)) * ITERATIONS.powi(i32::from(depth));
            let (stays, odds) =
                (|next: &BlockId| depths[next.index()] >= depth, |next: BlockId| weight(next).min(weight(block)));
            let all: f32 = self.successors(block).iter().copied().filter(stays).map(odds).sum();
            for next in self.successors(block) {
                shares[next.index()] += share * odds(*next) / if stays(next) { all } else { weight(block) };
            }
        }
        frequencies
    }
}

fn numbers(blocks: &[BlockId]) -> impl Iterator<Item = usize> {
    blocks.iter().map(|block| block.index())
}
