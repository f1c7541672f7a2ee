//! Turns each `Switch` into a binary search, whose leaves are jump tables where the cases are dense, and
//! otherwise a few comparisons.

use super::machine::Machine;
use super::narrow::LONGEST_TABLE;
use super::save;
use selgen_ir::tree::{Exit, NodeId, Procedure, Splitter};
use selgen_ir::{BlockId, Family, Op, Type};

/// Fewer cases are tested one by one.
const FEWEST_FOR_TABLE: usize = 5;
/// The most entries in a table for each case.
const SPARSEST: u64 = 4;

pub fn lower(procedure: &mut Procedure, machine: &dyn Machine, has_tables: bool) {
    let longest_table: u64 = match machine.is_legal(Type::Int) {
        _ if !has_tables => 0,
        true => u64::MAX,
        false => LONGEST_TABLE,
    };
    let is_lowered = |exit: &Exit| match exit {
        Exit::Switch { .. } => false,
        Exit::Table { targets, .. } => targets.len() as u64 <= longest_table,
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
        let (value, cases, default): (NodeId, Vec<(i64, BlockId)>, BlockId) = match block.exit {
            Exit::Switch { value, cases, default } => (value, cases, default),
            Exit::Table { index, ref targets } if targets.len() as u64 > longest_table => {
                (index, (0..).zip(targets.iter().copied()).collect(), targets[0])
            }
            exit => return out.end(exit),
        };
        let (value, ty): (NodeId, Type) = (save(out, value), out.code.type_of(value));
        let mut search: Search<'_, '_> = Search { out, value, default, longest_table };
        let fits_int = |case: &(i64, BlockId)| i32::try_from(case.0).is_ok();
        if ty == Type::Int64 && !machine.is_legal(ty) && cases.len() > 1 && cases.iter().all(fits_int) {
            search.shorten();
        }
        search.find(&cases);
    });
}

struct Search<'a, 'p> {
    out: &'a mut Splitter<'p>,
    value: NodeId,
    default: BlockId,
    longest_table: u64,
}

impl Search<'_, '_> {
    /// Goes on with an `int64` as an `int`, or to the default if it is too large for one.
    fn shorten(&mut self) {
        let short: NodeId = self.out.code.apply(Op::Trunc64To32, &[self.value]);
        let short: NodeId = save(self.out, short);
        let operands: [NodeId; 2] = [self.value, self.out.code.apply(Op::Sext32To64, &[short])];
        let cond: NodeId = self.out.code.apply(Op::Ne64, &operands);
        self.leave_if(cond, self.default);
        self.value = short;
    }

    fn with_constant(&mut self, family: Family, tree: NodeId, constant: i64) -> NodeId {
        let ty: Type = self.out.code.type_of(tree);
        let constant: NodeId = self.out.code.constant(ty, constant);
        self.out.code.apply(family.of(ty), &[tree, constant])
    }

    /// Ends the current block with code that goes to one of `cases`, or to the default.
    fn find(&mut self, cases: &[(i64, BlockId)]) {
        if cases.len() < FEWEST_FOR_TABLE {
            for (index, &(label, target)) in cases.iter().enumerate() {
                let cond: NodeId = self.with_constant(Family::Eq, self.value, label);
                if index + 1 == cases.len() {
                    return self.out.end(Exit::Branch { cond, yes: target, no: self.default });
                }
                self.leave_if(cond, target);
            }
            return self.out.end(Exit::Jump(self.default));
        }
        let (low, high): (i64, i64) = (cases[0].0, cases[cases.len() - 1].0);
        // A table that would start at 1 gets an entry for 0.
        if high.abs_diff(low) < (SPARSEST * cases.len() as u64).min(self.longest_table.saturating_sub(1)) {
            return self.table(cases, low, high);
        }
        let (lower, upper) = cases.split_at(split(cases));
        let cond: NodeId = self.with_constant(Family::Ge, self.value, upper[0].0);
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

    fn table(&mut self, cases: &[(i64, BlockId)], low: i64, high: i64) {
        // One more entry is cheaper than a subtraction.
        let low: i64 = if low == 1 { 0 } else { low };
        let (mut index, ty): (NodeId, Type) = (self.value, self.out.code.type_of(self.value));
        if low != 0 {
            index = self.with_constant(Family::Add, index, low.wrapping_neg());
            index = save(self.out, index);
        }
        // The table of a narrow type may have an entry for each of its values.
        if high.abs_diff(low) < ty.unsigned(-1) {
            let outside: NodeId = self.with_constant(Family::GeU, index, high - low + 1);
            self.leave_if(outside, self.default);
        }
        if let Some(cast) = [Family::Zext, Family::Trunc].into_iter().find_map(|family| family.between(ty, Type::Int)) {
            index = self.out.code.apply(cast, &[index]);
        }
        let mut targets: Vec<BlockId> = vec![self.default; (high - low + 1) as usize];
        cases.iter().for_each(|&(label, target)| targets[(label - low) as usize] = target);
        self.out.end(Exit::Table { index, targets });
    }
}

/// Where to split: at the widest gap that is not near either end, so that dense runs stay whole.
fn split(cases: &[(i64, BlockId)]) -> usize {
    let (margin, middle): (usize, usize) = ((cases.len() / 8).max(1), cases.len() / 2);
    let merit = |&at: &usize| {
        let gap: u64 = cases[at].0.abs_diff(cases[at - 1].0);
        (gap.ilog2() / 2, std::cmp::Reverse(at.abs_diff(middle)))
    };
    (margin..=cases.len() - margin).max_by_key(merit).unwrap_or(middle)
}
