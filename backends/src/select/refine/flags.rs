//! Drops the lines that set the flags for an instruction, where the flags are right already.
//!
//! That is so after a rule whose `condition … of out` says that it compares its result with zero, and after the same lines
//! on the same registers if only rules with `condition kept` have come since. Any other instruction or edit ends what is
//! known. A block with one predecessor starts with what that has left.

use super::operands_of;
use crate::select::code::{Code, Form, Framing, Source};
use crate::select::reduce::Reducer;
use crate::target::Target;
use crate::target::description::{Action, FlagsAfter};
use crate::target::forest::NodeId;
use selgen_allocator::{BlockId, InstructionId, Register, RegisterSet};
use selgen_ir::{Family, Type};
use selgen_operators::{DriverOp, Operator};
use selgen_source::collections::Lists;

/// What the flags say.
#[derive(Clone, Copy)]
struct Known<'t> {
    /// The instruction that set them, as it was selected.
    setter: InstructionId,
    form: Form,
    /// The registers that they are about.
    about: RegisterSet,
    /// If it is no comparison, the type of its result and the conditions that may be asked.
    result: Option<(Type, &'t [String])>,
}

struct Reuse<'a, 't, 'r> {
    code: &'a mut Code,
    target: &'t Target,
    reducer: &'a mut Reducer<'r>,
}

pub fn run(code: &mut Code, target: &Target, reducer: &mut Reducer<'_>, predecessors: &Lists<BlockId>) {
    let mut at_ends: Vec<Option<Known<'_>>> = Vec::with_capacity(code.terminators.len());
    let mut reuse: Reuse<'_, '_, '_> = Reuse { code, target, reducer };
    for block in reuse.code.function.blocks() {
        let code: &Code = reuse.code;
        let has_edits =
            |from: BlockId| code.allocated.edges.binary_search_by_key(&(from, block), |it| (it.from, it.to)).is_ok();
        let mut known: Option<Known<'_>> = match *predecessors.get(block.index()) {
            [from] if from < block && code.framing(block.index()) != Framing::Takes => {
                at_ends[from.index()].filter(|_| code.terminators[from.index()].branch.is_some() && !has_edits(from))
            }
            _ => None,
        };
        for id in code.instructions(block) {
            known = known.filter(|_| reuse.code.allocated.before(id).is_empty());
            if reuse.code.allocated.is_kept(id) {
                known = reuse.instruction(block, id, known);
            }
        }
        at_ends.push(known);
    }
}

impl<'t> Reuse<'_, 't, '_> {
    fn rule(&self, form: Form) -> Option<&'t Action> {
        self.reducer.rule_of(form).map(|rule| &self.target.description.rules[rule])
    }

    /// Drops an instruction's comparison if it can, and gives what is known afterwards.
    fn instruction(&mut self, block: BlockId, id: InstructionId, known: Option<Known<'t>>) -> Option<Known<'t>> {
        let form: Form = self.code.form(id);
        let rule: &Action = self.rule(form)?;
        if known.is_none() && rule.flags_after.is_none() {
            return None;
        }
        let source: Source = self.code.source(id)?;
        // The printer chooses between a branch and its opposite, so what is said here must hold for both.
        let opposite: Option<(Form, NodeId)> = self.code.terminators[block.index()].opposite.zip(source.opposite);
        let is_set = |known: &Known<'t>| {
            self.is_set(known, id, form, source.condition)
                && opposite
                    .is_none_or(|(other, root)| self.is_set(known, id, other, Some(self.code.trees.children(root)[0])))
        };
        // What may be repeated elsewhere must be whole.
        let known: Option<Known<'t>> =
            known.filter(|it| !self.code.function.instruction(id).recomputable && is_set(it));
        let ((_, written), registers): (_, &[Register]) =
            (operands_of(self.code, id), self.code.allocated.registers(id));
        let after: Option<Known<'t>> = match &rule.flags_after {
            Some(FlagsAfter::Result(conditions)) => {
                let ty: Type = self.target.description.nonterminals[rule.nonterminal].class.values()?.ty;
                let about: RegisterSet = written;
                about.single().map(|_| Known { setter: id, form, about, result: Some((ty, &conditions[..])) })
            }
            Some(FlagsAfter::Kept) => {
                let agrees = |(other, _): (Form, NodeId)| {
                    self.rule(other).is_some_and(|rule| matches!(rule.flags_after, Some(FlagsAfter::Kept)))
                        && (known.is_some()
                            || self.reducer.set_same_flags(self.code, (form, registers), (other, registers)))
                };
                // Any other statement may write the memory that was compared.
                let only_reads: bool =
                    self.target.holders[rule.nonterminal].is_some() || self.target.is_rule_for(rule, DriverOp::Branch);
                let changed: RegisterSet =
                    self.target.machine.overlaps_of(written | self.code.function.instruction(id).early_clobbers);
                let own =
                    || Some(Known { setter: id, form, about: self.reducer.compared(form, registers)?, result: None });
                known
                    .or_else(own)
                    .filter(|it| only_reads && opposite.is_none_or(agrees) && !it.about.intersects(changed))
            }
            None => None,
        };
        if let Some(Known { setter, .. }) = known {
            self.code.set_form(id, self.reducer.without_flags(form));
            if let Some((other, _)) = opposite {
                self.code.terminators[block.index()].opposite = Some(self.reducer.without_flags(other));
            }
            // Neither may be selected again.
            (self.code.sources[setter.index()], self.code.sources[id.index()]) = (None, None);
        }
        after
    }

    /// Whether the flags are as a `form` of an instruction would set them for its `condition`.
    fn is_set(&self, known: &Known<'_>, id: InstructionId, form: Form, condition: Option<NodeId>) -> bool {
        let (code, registers): (&Code, &[Register]) = (self.code, self.code.allocated.registers(id));
        let (Some(rule), Some(condition), Some(source)) = (self.reducer.flags_rule(form), condition, code.source(id))
        else {
            return false;
        };
        // Lines that change a register as they compare it, as by an increment, must stay.
        let outputs: usize = self.rule(form).map_or(0, |rule| self.target.holders[rule.nonterminal].iter().count());
        if code.inputs(source).len() + outputs != registers.len() {
            return false;
        }
        let Some((ty, conditions)) = known.result else {
            return self.reducer.set_same_flags(
                code,
                (known.form, code.allocated.registers(known.setter)),
                (form, registers),
            );
        };
        let (Operator::Ir(op), &[value, zero]) = (code.trees.operator(condition), code.trees.children(condition))
        else {
            return false;
        };
        let mut inputs = code.inputs(source).iter().zip(registers);
        FlagsAfter::COMPARISONS.contains(&op.family())
            && op.operands()[0] == ty
            && matches!(code.trees.operator(zero), Operator::Ir(leaf) if matches!(leaf.family(), Family::Const | Family::ConstP))
            && code.trees.value(zero) == 0
            && inputs.any(|(&node, &register)| node == value && known.about.contains(register))
            && self.target.description.rules[rule].condition.as_ref().is_some_and(|name| conditions.contains(name))
    }
}
