//! Makes one `Switch` of a tree or a chain of branches that compare one temporary with constants. The legaliser then gives
//! it a jump table where the cases are dense.
//!
//! The walk down a tree narrows an interval at each ordered comparison, so the leaves' intervals divide up the type. An
//! equality takes one value out of the interval that holds it. The block that gets the most values is the default.

use super::analysis::{Analyses, Change};
use super::jump_threading::incoming_edges;
use rustc_hash::FxHashMap;
use selgen_ir::tree::{BlockId, Exit, Family, Node, NodeId, Procedure, Type};
use std::collections::BTreeMap;

/// With fewer tests or cases than this, or fewer blocks to choose from, the branches are as good as a table.
const FEWEST_TESTS: usize = 5;
const FEWEST_TARGETS: usize = 3;
/// The most cases that a switch may have for each test that it replaces.
const CASES_PER_TEST: usize = 4;
/// How often a block may be looked at, on average. A tree that is no switch is tried again from each of its branches.
const EFFORT: usize = 16;

/// A branch on a temporary and a constant.
#[derive(Clone, Copy)]
struct Test {
    value: NodeId,
    constant: i64,
    relation: Relation,
    yes: BlockId,
    no: BlockId,
}

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Equal,
    Below { is_signed: bool, or_equal: bool },
}

/// Where a tree of tests sends each value. The values are numbers in the order that the tree compares them in.
#[derive(Default)]
struct Tree {
    blocks: Vec<BlockId>,
    points: BTreeMap<i128, BlockId>,
    /// The first and the last value of each, and where those go that are not among the points.
    intervals: Vec<(i128, i128, BlockId)>,
}

struct Search {
    tests: Vec<Option<Test>>,
    /// For each block, whether it does nothing but test, and has one way in.
    is_inner: Vec<bool>,
    budget: usize,
}

pub fn run(code: &mut Procedure, analyses: &mut Analyses) {
    let tests: Vec<Option<Test>> = code.blocks.iter().map(|block| Test::new(code, &block.exit)).collect();
    let ways = code.blocks.iter().zip(incoming_edges(code));
    let is_inner: Vec<bool> = ways.map(|(block, ways)| ways == 1 && block.stmts.is_empty()).collect();
    if tests.iter().zip(&is_inner).filter(|&(test, &is_inner)| is_inner && test.is_some()).count() + 1 < FEWEST_TESTS {
        return;
    }
    let mut search: Search = Search { budget: EFFORT * tests.len(), tests, is_inner };
    let mut has_changed: bool = false;
    for &root in &analyses.flow(code).order {
        let Some(Test { value, .. }) = search.tests[root.index()] else { continue };
        for order in [Some(false), Some(true), None] {
            let Some(tree) = search.tree(code, root, value, order) else { continue };
            // The other order may take in more of the tests.
            let is_best: bool = order != Some(false)
                || search.tree(code, root, value, Some(true)).is_none_or(|it| it.blocks.len() <= tree.blocks.len());
            if is_best && let Some(switch) = tree.switch(value, code.type_of(value)) {
                (code.blocks[root].exit, has_changed) = (switch, true);
                tree.blocks.iter().for_each(|block| search.tests[block.index()] = None);
                break;
            }
        }
    }
    if has_changed {
        analyses.changed(code, Change::Graph);
    }
}

impl Test {
    fn new(code: &Procedure, exit: &Exit) -> Option<Test> {
        use Family::*;
        let Exit::Branch { cond, yes, no } = *exit else { return None };
        let Node { op, kids: [value, right, _], .. } = code.nodes[cond];
        let family: Family = op.family();
        let relation: Relation = match family {
            Eq | Ne => Relation::Equal,
            Lt | Ge | Le | Gt | LtU | GeU | LeU | GtU => Relation::Below {
                is_signed: matches!(family, Lt | Ge | Le | Gt),
                or_equal: matches!(family, Le | Gt | LeU | GtU),
            },
            _ => return None,
        };
        let (yes, no): (BlockId, BlockId) =
            if matches!(family, Ne | Ge | Gt | GeU | GtU) { (no, yes) } else { (yes, no) };
        code.nodes[value].temp()?;
        Some(Test { value, constant: code.nodes[right].integer()?, relation, yes, no })
    }
}

impl Search {
    /// The tests of `value` from `root` on, if there are enough. Besides equalities it takes the signed comparisons if `order`
    /// is true, and the unsigned ones if it is false.
    fn tree(&mut self, code: &Procedure, root: BlockId, value: NodeId, order: Option<bool>) -> Option<Tree> {
        let ty: Type = code.type_of(value);
        let number =
            |it: i64| if order == Some(true) { i128::from(ty.signed(it)) } else { i128::from(ty.unsigned(it)) };
        let least: i128 = if order == Some(true) { ty.least().into() } else { 0 };
        let belongs = |test: &Test| {
            code.nodes[test.value] == code.nodes[value]
                && !matches!(test.relation, Relation::Below { is_signed, .. } if order != Some(is_signed))
        };
        let mut tree: Tree = Tree::default();
        let mut stack: Vec<(i128, i128, BlockId)> = vec![(least, least + i128::from(ty.unsigned(-1)), root)];
        while let Some((first, last, block)) = stack.pop() {
            let may_join: bool = tree.blocks.is_empty() || self.is_inner[block.index()];
            let Some(test) = self.tests[block.index()].filter(|test| may_join && belongs(test)) else {
                tree.intervals.push((first, last, block));
                continue;
            };
            self.budget = self.budget.checked_sub(1)?;
            tree.blocks.push(block);
            let constant: i128 = number(test.constant);
            if let Relation::Below { or_equal, .. } = test.relation {
                let above: i128 = constant + i128::from(or_equal);
                let parts = [(first, last.min(above - 1), test.yes), (first.max(above), last, test.no)];
                stack.extend(parts.into_iter().filter(|(first, last, _)| first <= last));
            } else {
                // Only a test above this one can have taken the value already.
                if (first..=last).contains(&constant) {
                    tree.points.entry(constant).or_insert(test.yes);
                }
                stack.push((first, last, test.no));
            }
        }
        (tree.blocks.len() >= FEWEST_TESTS).then_some(tree)
    }
}

impl Tree {
    /// The switch that does the same, if it is worth having.
    fn switch(&self, value: NodeId, ty: Type) -> Option<Exit> {
        let mut shares: FxHashMap<BlockId, i128> = FxHashMap::default();
        for &(first, last, target) in &self.intervals {
            *shares.entry(target).or_default() += last - first + 1 - self.points.range(first..=last).count() as i128;
        }
        self.points.values().for_each(|&target| *shares.entry(target).or_default() += 1);
        let (most, default): (i128, BlockId) = shares.iter().map(|(&target, &share)| (share, target)).max()?;
        let count: usize = (shares.values().sum::<i128>() - most).try_into().ok()?;
        if shares.len() < FEWEST_TARGETS || !(FEWEST_TESTS..=CASES_PER_TEST * self.blocks.len()).contains(&count) {
            return None;
        }
        let mut all: BTreeMap<i128, BlockId> = self.points.clone();
        for &(first, last, target) in self.intervals.iter().filter(|interval| interval.2 != default) {
            (first..=last).for_each(|number| _ = all.entry(number).or_insert(target));
        }
        let others = all.into_iter().filter(|&(_, target)| target != default);
        let mut cases: Vec<(i64, BlockId)> =
            others.map(|(number, target)| (ty.signed(number as i64), target)).collect();
        cases.sort_unstable();
        Some(Exit::Switch { value, cases, default })
    }
}
