//! Refuses a rule whose templates, operands and constraints do not go together.

use super::{Reader, error};
use crate::target::description::{Action, Class, FlagsAfter, Values};
use selgen::grammar::{Hole, Rule};
use selgen::spec::Parsed;
use selgen_allocator::Register;
use selgen_source::Span;

impl Reader<'_> {
    /// Checks that the templates and operands suit the rule's kind of nonterminal.
    pub(super) fn check_shape(&self, rule: &Rule, action: &mut Action) -> Parsed<()> {
        let fail = |message: &str| Err(error(&rule.span, message));
        let class_of = |nonterminal: usize| &self.target.nonterminals[nonterminal].class;
        let class: &Class = class_of(action.nonterminal);
        let classes: Vec<&Class> =
            action.operands.iter().flat_map(|operand| operand.nonterminal).map(class_of).collect();
        let flags: usize = classes.iter().filter(|class| matches!(class, Class::Flags)).count();
        if rule.asks_host() {
            return fail("a target has no host to answer a predicate or a cost");
        }
        if flags > 1 || (flags == 1 && matches!(class, Class::Text)) {
            return fail("flags are read by an instruction, and by one operand of it");
        }
        if action.condition.is_some() && !matches!(class, Class::Flags) {
            return fail("only a rule for flags has a `condition`");
        }
        match &action.flags_after {
            Some(FlagsAfter::Kept) if flags == 0 => {
                return fail("only a rule that reads the flags has `condition kept`");
            }
            Some(FlagsAfter::Result(_)) if class.values().is_none() || action.lines.is_empty() => {
                return fail("only a rule with instructions for a register has `condition … of out`");
            }
            Some(FlagsAfter::Result(names)) => {
                let is_known =
                    |name: &&String| self.target.rules.iter().any(|rule| rule.condition.as_ref() == Some(name));
                if let Some(name) = names.iter().find(|name| !is_known(name)) {
                    return Err(error(&rule.span, format!("no rule for flags has the condition `{name}`")));
                }
            }
            _ => {}
        }
        if (action.early || action.tie.is_some() || action.fixed_out.is_some()) && class.values().is_none() {
            return fail("only a rule for a register has a result to constrain");
        }
        let changes_registers: bool = !action.clobbers.is_empty() || !action.scratch.is_empty();
        if matches!(class, Class::Text) && (action.lines.len() > 1 || changes_registers) {
            return fail("operand text is one template, and changes no register");
        }
        let is_statement = |class: &&Class| matches!(class, Class::Statement);
        if classes.iter().any(is_statement)
            && !(action.root.is_none() && action.lines.is_empty() && is_statement(&class))
        {
            return fail("a statement has no value, so it cannot be an operand");
        }
        let has_one_place: bool = class.values().is_some_and(|values| values.registers.len() == 1);
        let is_written: bool = has_one_place
            || action.tie.is_some()
            || action.fixed_out.is_some()
            || rule.holes().any(|hole| *hole == Hole::Out);
        if class.values().is_some() && !action.lines.is_empty() && !is_written {
            return fail("this rule's result is in no register: it has no `{out}`, `tie` or `fixed out`");
        }
        if !action.lines.is_empty() {
            return Ok(());
        }
        if action.tie.is_some() || !rule.constraints.is_empty() {
            return fail("a rule with no template has no instruction to constrain");
        }
        let is_temp: bool = self.temp_type(rule, 0).is_some();
        match (class, &classes[..]) {
            (Class::Register(_), [Class::Register(_)])
            | (Class::Flags, [Class::Flags])
            | (Class::Statement, [Class::Statement])
            | (Class::Text, [_]) => action.passes = action.operands.iter().position(|it| it.nonterminal.is_some()),
            (Class::Register(_), []) if is_temp => {}
            (Class::Statement, _) => return fail("this statement has no template; if it needs no code, write `\"\"`"),
            (Class::Text, []) if !is_temp => {}
            _ => return fail("this rule needs a template, since it has no single operand of its kind to pass on"),
        }
        Ok(())
    }

    /// A conversion with no template leaves its value in one register, or copies that whole.
    fn check_conversion(&self, rule: &Rule, action: &Action) -> Parsed<()> {
        let from: Option<&Values> = action.passes.and_then(|index| self.operand_values(rule, &action.operands[index]));
        let to: Option<&Values> = self.target.nonterminals[action.nonterminal].class.values();
        let (Some(from), Some(to), Some(op)) = (from, to, self.op(rule, 0)) else { return Ok(()) };
        let widths = |values: &Values| values.registers.iter().map(|&id| self.registers[id].bits).collect::<Vec<u32>>();
        let (from_widths, to_widths): (Vec<u32>, Vec<u32>) = (widths(from), widths(to));
        if op.info().core || from.ty == to.ty || from_widths.iter().any(|bits| to_widths.contains(bits)) {
            return Ok(());
        }
        let message: &str =
            "this rule needs a template, since its operand and its result are in registers of different widths";
        Err(error(&rule.span, message).help("a template names the low half of a pair as in `{a:low}`"))
    }

    /// Checks that `tie` and `fixed` name registers that can go together.
    pub(super) fn check_registers(&self, rule: &Rule, action: &Action) -> Parsed<()> {
        self.check_conversion(rule, action)?;
        for (index, operand) in action.operands.iter().enumerate() {
            let is_tied: bool = action.tie == Some(index);
            let place: &Span = &rule.pattern[operand.node].span;
            let Some(values) = self.operand_values(rule, operand) else {
                if is_tied || operand.fixed.is_some() {
                    return Err(error(place, "this operand is not a register, so it cannot be tied or fixed"));
                }
                continue;
            };
            if operand.fixed.is_some_and(|fixed| self.registers[fixed].bits < values.bits) {
                return Err(error(place, "this operand does not fit the register that it is fixed in"));
            }
            if let (true, Some(result)) = (is_tied, self.target.nonterminals[action.nonterminal].class.values()) {
                let places =
                    |fixed: Option<Register>, set: &Values| fixed.map_or(set.registers.clone(), |one| vec![one]);
                let results: Vec<Register> = places(action.fixed_out, result);
                if !places(operand.fixed, values).iter().any(|register| results.contains(register)) {
                    return Err(error(place, "this operand is tied to the result, but they share no register"));
                }
            }
        }
        Ok(())
    }
}
