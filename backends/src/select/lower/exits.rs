//! The ways out of a block: jumps, branches and tables.

use super::{Lowerer, unprepared};
use crate::Error;
use crate::optimise::analysis::variables;
use crate::select::arrange::Arrangement;
use crate::select::code::{Form, Terminator};
use crate::select::reduce::Extras;
use crate::target::capabilities::Capabilities;
use crate::target::forest::{Forest, NodeId};
use selgen_ir::tree::{self, Exit};
use selgen_ir::{BlockId, Op};
use selgen_operators::{DriverOp, Operator};

fn block(id: BlockId) -> selgen_allocator::BlockId {
    selgen_allocator::BlockId(id.0)
}

impl Lowerer<'_, '_> {
    pub(super) fn exit(&mut self, from: BlockId) -> Result<Terminator, Error> {
        let tree::Block { exit, line, .. } = &self.procedure.blocks[from];
        self.forest().clear();
        if *exit == Exit::Unreachable {
            self.code.depth = 0;
        }
        self.pop_arguments();
        if !matches!(exit, Exit::Jump(_) | Exit::Unreachable) {
            self.start_line(*line);
        }
        if let Some(terminator) = self.joined_exit(exit)? {
            return Ok(terminator);
        }
        match *exit {
            Exit::Jump(next) => Ok(self.jump(next)),
            Exit::Branch { yes, no, .. } if yes == no => Ok(self.jump(yes)),
            Exit::Branch { cond, yes, no } => self.branch(cond, yes, no, from),
            Exit::Table { index, ref targets } => {
                let label: u32 = self.reducer.new_labels(1);
                let index: NodeId = self.tree(index);
                let op: DriverOp = self.context.addressing.table.ok_or_else(unprepared)?;
                let dispatches: bool = op == DriverOp::Table
                    && !self.target.description.is_arranged()
                    && self.frame.arrangement.dispatches.binary_search(&from).is_ok()
                    && self.context.capabilities.has_driver_op(DriverOp::Dispatch);
                let root: NodeId = self.transfer(if dispatches { DriverOp::Dispatch } else { op }, index, label);
                self.perform(root, Extras { branches: true, ..Extras::default() })?;
                self.transcribe(|transcript, _| transcript.goes_on("to one of", targets));
                Ok(Terminator {
                    table: Some(Box::new((label, targets.iter().copied().map(block).collect()))),
                    dispatches,
                    ..Terminator::default()
                })
            }
            Exit::Return(ref results) => {
                self.leave(results).map(|()| Terminator { returns: true, ..Terminator::default() })
            }
            Exit::Unreachable => Ok(Terminator::default()),
            Exit::Switch { .. } | Exit::Computed { .. } => Err(unprepared()),
        }
    }

    fn jump(&mut self, next: BlockId) -> Terminator {
        self.transcribe(|transcript, _| transcript.goes_on("to", &[next]));
        Terminator { next: Some(block(next)), ..Terminator::default() }
    }

    /// Branches to one block and goes on to the other: best to the one that follows, and else to the rarer one,
    /// or to one that is not a loop's head.
    fn branch(&mut self, cond: tree::NodeId, yes: BlockId, no: BlockId, from: BlockId) -> Result<Terminator, Error> {
        let cond: NodeId = self.tree(cond);
        self.transcribe(|transcript, forest| transcript.condition(forest, cond, yes, no));
        let arrangement: &Arrangement = &self.frame.arrangement;
        let merit = |to: BlockId| {
            let (own, other): (u32, u32) = (arrangement.place(from), arrangement.place(to));
            (other == own + 1, arrangement.rarity.get(to.index()), other > own)
        };
        let should_negate: bool = merit(yes) > merit(no);
        let (cond, other, taken, next): (NodeId, Option<NodeId>, BlockId, BlockId) = match self.negated(cond) {
            Some(negated) if should_negate => (negated, Some(cond), no, yes),
            negated => (cond, negated, yes, no),
        };
        let root: NodeId = self.transfer(DriverOp::Branch, cond, self.code.first_label + taken.0);
        let other: Option<NodeId> = other.filter(|_| self.may_vanish(next));
        let other: Option<NodeId> = other.map(|it| self.transfer(DriverOp::Branch, it, self.code.first_label + next.0));
        let (reach, opposite): (Option<u64>, Option<Form>) = match other {
            // If the next block turns out to be only a jump, it is better to branch the other way.
            Some(other) if self.is_final(root) && self.is_final(other) => {
                self.reducer.branch(self.code, root, other)?
            }
            _ => (self.perform(root, Extras { branches: true, ..Extras::default() })?, None),
        };
        self.transcribe(|transcript, _| transcript.branches(taken, next));
        Ok(Terminator { branch: Some(block(taken)), reach, opposite, next: Some(block(next)), ..Terminator::default() })
    }

    /// Whether a statement is covered with no `rewrite` rule.
    fn is_final(&mut self, root: NodeId) -> bool {
        let goal: usize = self.target.description.start;
        !self.target.has_rewrites || self.reducer.rewrites(root, goal).is_ok_and(|found| found.is_empty())
    }

    /// Whether a block has only copies, which the allocator may coalesce.
    fn may_vanish(&self, id: BlockId) -> bool {
        let block: &tree::Block = &self.procedure.blocks[id];
        matches!(block.exit, Exit::Jump(_) | Exit::Return(_)) && variables::only_copies(self.procedure, block)
    }

    fn transfer(&mut self, op: DriverOp, operand: NodeId, label: u32) -> NodeId {
        let label: NodeId = self.forest().label(label, 0);
        self.forest().apply(op, &[operand, label])
    }

    /// The opposite comparison, if the spec has it either way round.
    fn negated(&mut self, cond: NodeId) -> Option<NodeId> {
        let (capabilities, forest): (&Capabilities<'_>, &mut Forest) =
            (self.context.capabilities, &mut self.reducer.forest);
        let (Operator::Ir(op), &[a, b]) = (forest.operator(cond), forest.children(cond)) else { return None };
        let opposite: Op = op.negated()?;
        if capabilities.has(opposite) {
            return Some(forest.apply(opposite, &[a, b]));
        }
        let mirrored: Op = opposite.swapped().filter(|&mirrored| capabilities.has(mirrored))?;
        Some(forest.apply(mirrored, &[b, a]))
    }
}
