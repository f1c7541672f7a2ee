//! Turns each `Switch` into a binary search, whose leaves are jump tables where the cases are dense, and
//! otherwise a few comparisons.

use super::{save, with_constant};
use crate::target::capabilities::Capabilities;
use selgen_ir::tree::{Exit, NodeId, Procedure, Splitter};
use selgen_ir::{BlockId, Op};

/// Fewer cases are tested one by one.
const FEWEST_FOR_TABLE: usize = 5;
/// The most entries in a table for each case.
const SPARSEST: i64 = 4;

pub fn lower(procedure: &mut Procedure, capabilities: &Capabilities<'_>) {
    let is_lowered = |exit: &Exit| match exit {
        Exit::Switch { .. } => false,
        Exit::Table { .. } => capabilities.tables,
        _ => true,
    };
    if procedure.blocks.iter().all(|block| is_lowered(&block.exit)) {
        return;
    }
    Splitter::run(procedure, |out, block| {
        for stmt in block.stmts {
            out.line = stmt.line;
            out.emit(stmt.action);
        }
        out.line = block.line;
        let (value, cases, default): (NodeId, Vec<(i32, BlockId)>, BlockId) = match block.exit {
            Exit::Switch { value, cases, default } => {
                (value, cases.into_iter().map(|(label, to)| (label as i32, to)).collect(), default)
            }
            Exit::Table { index, ref targets } if !capabilities.tables => {
                (index, (0..).zip(targets.iter().copied()).collect(), targets[0])
            }
            exit => return out.end(exit),
        };
        let value: NodeId = save(out, value);
        Search { out, value, default, capabilities }.find(&cases);
    });
}

struct Search<'a, 'p> {
    out: &'a mut Splitter<'p>,
    value: NodeId,
    default: BlockId,
    capabilities: &'a Capabilities<'a>,
}

impl Search<'_, '_> {
    /// Ends the current block with code that goes to one of `cases`, or to the default.
    fn find(&mut self, cases: &[(i32, BlockId)]) {
        if cases.len() < FEWEST_FOR_TABLE {
            for (index, &(label, target)) in cases.iter().enumerate() {
                let cond: NodeId = with_constant(self.out, Op::Eq, self.value, label);
                if index + 1 == cases.len() {
                    return self.out.end(Exit::Branch { cond, yes: target, no: self.default });
                }
                self.leave_if(cond, target);
            }
            return self.out.end(Exit::Jump(self.default));
        }
        let (low, high): (i32, i32) = (cases[0].0, cases[cases.len() - 1].0);
        if self.capabilities.tables && i64::from(high) - i64::from(low) < SPARSEST * cases.len() as i64 {
            return self.table(cases, low, high);
        }
        let (lower, upper) = cases.split_at(split(cases));
        let cond: NodeId = with_constant(self.out, Op::Ge, self.value, upper[0].0);
        let later: BlockId = self.out.code.new_block();
        self.leave_if(cond, later);
        self.find(lower);
        self.out.start(later);
        self.find(upper);
    }

    fn leave_if(&mut self, cond: NodeId, target: BlockId) {
        let next: BlockId = self.out.code.new_block();
        self.out.end(Exit::Branch { cond, yes: target, no: next });
        self.out.start(next);
    }

    fn table(&mut self, cases: &[(i32, BlockId)], low: i32, high: i32) {
        // One more entry is cheaper than a subtraction.
        let low: i32 = if low == 1 { 0 } else { low };
        let mut index: NodeId = self.value;
        if low != 0 {
            index = with_constant(self.out, Op::Add, index, low.wrapping_neg());
            index = save(self.out, index);
        }
        let outside: NodeId = with_constant(self.out, Op::GeU, index, high - low + 1);
        self.leave_if(outside, self.default);
        let mut targets: Vec<BlockId> = vec![self.default; (high - low + 1) as usize];
        cases.iter().for_each(|&(label, target)| targets[(label - low) as usize] = target);
        self.out.end(Exit::Table { index, targets });
    }
}

/// Where to split: at the widest gap that is not near either end, so that dense runs stay whole.
fn split(cases: &[(i32, BlockId)]) -> usize {
    let (margin, middle): (usize, usize) = ((cases.len() / 8).max(1), cases.len() / 2);
    let merit = |&at: &usize| {
        let gap: u32 = cases[at].0.abs_diff(cases[at - 1].0);
        (gap.ilog2() / 2, std::cmp::Reverse(at.abs_diff(middle)))
    };
    (margin..=cases.len() - margin).max_by_key(merit).unwrap_or(middle)
}
