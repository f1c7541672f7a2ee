//! Tests what a rule says that it leaves in the flags, by lines that go with its instruction in a probe.
//!
//! For `condition … of out`, a branch reads the flags as they are, and another after a real comparison with zero. If they
//! disagree, control leaves the probe by the wrong way. For `condition kept`, the instruction runs once to no effect, and
//! then again without its comparison.

use super::probe::ProbeMaker;
use super::probe_wrapper::WAY_LABELS;
use crate::Error;
use crate::emit::late::{Buffers, Late};
use crate::emit::listing::Listing;
use crate::select::code::{Code, Form};
use crate::target::description::{Class, FlagsAfter};
use crate::target::forest::NodeId;
use selgen_allocator::{Operand, Register, RegisterSet, Role, Value};
use selgen_ir::{Family, Op, Type};
use selgen_operators::DriverOp;

/// A distance for which a spec may have another jump.
const FAR: u64 = 1 << 30;

/// The instruction under test.
#[derive(Clone, Copy)]
pub struct Printed<'a> {
    pub code: &'a Code,
    pub form: Form,
    pub operands: &'a [Operand],
    pub registers: &'a [Register],
}

impl<'a> ProbeMaker<'a> {
    /// Prints the instruction of the probe with this number. Says whether the lines may leave by the second way.
    pub(super) fn print_with_check(
        &mut self,
        listing: &mut Listing<'a>,
        instruction: Printed<'_>,
        claim: &FlagsAfter,
        number: usize,
        changeable: &mut RegisterSet,
    ) -> Result<bool, Error> {
        let Printed { code, form, registers, .. } = instruction;
        match claim {
            FlagsAfter::Result(conditions) => {
                listing.print(&self.reducer, code, form, registers, None);
                self.compare_result(listing, instruction, conditions, number)
            }
            FlagsAfter::Kept => {
                let form: Form = self.run_idly(listing, instruction, number, changeable)?.unwrap_or(form);
                listing.print(&self.reducer, code, form, registers, None);
                Ok(false)
            }
        }
    }

    fn jump(&mut self, listing: &mut Listing<'a>, label: u32, distance: u64) -> Result<(), Error> {
        Late { target: self.target, reducer: &mut self.reducer, listing, buffers: &mut Buffers::default() }
            .jump(label, distance)
    }

    /// Prints the instruction with its result in a free register, or as a branch to the next line. Gives the form that
    /// must then find the flags as they were.
    fn run_idly(
        &mut self,
        listing: &mut Listing<'a>,
        Printed { code, form, operands, registers }: Printed<'_>,
        number: usize,
        changeable: &mut RegisterSet,
    ) -> Result<Option<Form>, Error> {
        let Some(rule) = self.reducer.rule_of(form).map(|rule| &self.target.description.rules[rule]) else {
            return Ok(None);
        };
        let is_branch: bool = self.target.is_rule_for(rule, DriverOp::Branch);
        if self.reducer.flags_rule(form).is_none() || rule.labels > 0 || number.is_multiple_of(4) {
            return Ok(None);
        }
        let mut others: Vec<Register> = registers.to_vec();
        if let Some(out) = operands.iter().position(|operand| matches!(operand.role, Role::Def(_) | Role::EarlyDef(_)))
        {
            let taken: RegisterSet = self.target.machine.overlaps_of(registers.iter().copied().collect());
            let Some(free) = ((operands[out].registers & self.image.observable) - taken).iter().next() else {
                return Ok(None);
            };
            changeable.insert(free);
            [Some(out), operands[out].tie.index()].into_iter().flatten().for_each(|index| others[index] = free);
        } else if !is_branch {
            return Ok(None);
        }
        let next: u32 = self.reducer.new_labels(2);
        listing.print(&self.reducer, code, form, &others, Some(next));
        listing.define(next);
        if is_branch {
            // The printer may put a jump between two branches.
            self.jump(listing, next + 1, if number.is_multiple_of(2) { FAR } else { 0 })?;
            listing.define(next + 1);
        }
        Ok(Some(self.reducer.without_flags(form)))
    }

    fn compare_result(
        &mut self,
        listing: &mut Listing<'a>,
        Printed { form, registers, .. }: Printed<'_>,
        conditions: &[String],
        number: usize,
    ) -> Result<bool, Error> {
        let description = &self.target.description;
        let class =
            self.reducer.rule_of(form).map(|rule| &description.nonterminals[description.rules[rule].nonterminal].class);
        let (Some(Class::Register(values)), Some(&out)) = (class, registers.last()) else { return Ok(false) };
        let mut code: Code = Code::default();
        let is_claimed = |family: Family| {
            let (form, registers): (Form, Vec<Register>) = self.branch_on_zero(&mut code, family, values.ty, out)?;
            let name: &String = description.rules[self.reducer.flags_rule(form)?].condition.as_ref()?;
            conditions.contains(name).then_some((form, registers))
        };
        let branches: Vec<(Form, Vec<Register>)> = FlagsAfter::COMPARISONS.into_iter().filter_map(is_claimed).collect();
        let Some((whole, registers)) = branches.get(number % branches.len().max(1)) else { return Ok(false) };
        let (reader, holds): (Form, u32) = (self.reducer.without_flags(*whole), self.reducer.new_labels(2));
        let (agrees, differs): (u32, u32) = (holds + 1, WAY_LABELS + 1);
        listing.print(&self.reducer, &code, reader, registers, Some(holds));
        listing.print(&self.reducer, &code, *whole, registers, Some(differs));
        self.jump(listing, agrees, 0)?;
        listing.define(holds);
        listing.print(&self.reducer, &code, *whole, registers, Some(agrees));
        self.jump(listing, differs, 0)?;
        listing.define(agrees);
        Ok(true)
    }

    /// The one instruction that branches on how a register compares with zero, if the spec has one.
    fn branch_on_zero(
        &mut self,
        code: &mut Code,
        family: Family,
        ty: Type,
        register: Register,
    ) -> Option<(Form, Vec<Register>)> {
        let (op, forest): (Op, _) = (family.at(ty)?, &mut self.reducer.forest);
        let operands: [NodeId; 2] = [forest.temp(ty, Value(0)), forest.add(Op::constant(ty), 0, &[])];
        let operands: [NodeId; 2] = [forest.apply(op, &operands), forest.label(0, 0)];
        let root: NodeId = forest.apply(DriverOp::Branch, &operands);
        let (form, registers, _) =
            self.reducer.reselect(code, root, self.target.description.start, &[register], None)?;
        Some((form, registers))
    }
}
