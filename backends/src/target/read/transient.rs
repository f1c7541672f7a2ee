//! A `byte` in a lone register that is narrower than an `int`.
//!
//! A byte is copied and spilled as an `int`, so one in such a register can be neither. It is therefore treated as flags are:
//! the rules that compute it become the first lines of the instruction that reads it, and nothing can come between them.

use crate::target::description::{Action, Class, Description, Operand, Piece, Values};
use selgen_allocator::Register;
use selgen_ir::Type;

/// Turns each such nonterminal into one for flags, if all its rules allow that. The registers must have their names.
pub(super) fn join(target: &mut Description) {
    if target.has_classes || target.is_arranged() {
        return;
    }
    for nonterminal in 0..target.nonterminals.len() {
        let Some(values) = target.nonterminals[nonterminal].class.values() else { continue };
        let (&[register], view) = (&values.registers[..], values.view) else { continue };
        if !target.is_too_narrow(values) || !can_join(target, nonterminal, register) {
            continue;
        }
        let Description { rules, views, .. } = &mut *target;
        for rule in rules.iter_mut() {
            let read: Option<usize> = rule.operands.iter().position(|it| it.nonterminal == Some(nonterminal));
            let is_made: bool = rule.nonterminal == nonterminal;
            for piece in rule.lines.iter_mut().flatten() {
                let shown = match *piece {
                    Piece::Out(own) if is_made => own,
                    Piece::Operand(index, own) if Some(index) == read => own.unwrap_or(view),
                    _ => continue,
                };
                *piece = Piece::Text(views[shown.0 as usize][register.index()].clone());
            }
            if let Some(index) = read {
                rule.operands[index].fixed = None;
            }
            if is_made {
                (rule.tie, rule.commutes, rule.fixed_out, rule.flags_after) = (None, None, None, None);
                rule.early = false;
                rule.clobbers.push(register);
            }
        }
        target.nonterminals[nonterminal].class = Class::Flags;
    }
}

/// Whether the rules for a nonterminal in this register, and those that read it, can be parts of one instruction.
fn can_join(target: &Description, nonterminal: usize, register: Register) -> bool {
    let class = |index: usize| &target.nonterminals[index].class;
    let has_it = |index: usize| class(index).values().is_some_and(|values| values.registers.contains(&register));
    let is_elsewhere = |fixed: Option<Register>| fixed.is_some_and(|fixed| fixed != register);
    let has_registers: Vec<bool> = target.texts_with(|_, rule| {
        rule.operands.iter().flat_map(|operand| operand.nonterminal).any(|index| class(index).values().is_some())
    });
    let allows = |rule: &Action| {
        let operands = || rule.operands.iter().flat_map(|operand| operand.nonterminal);
        let others = || operands().filter(|&index| index != nonterminal);
        let (is_made, reads): (bool, usize) = (rule.nonterminal == nonterminal, operands().count() - others().count());
        if rule.rewrite.is_some() || !is_made && reads == 0 {
            return true;
        }
        // A chain of such rules has no bound, so none of them may add to the registers that the instruction reads.
        let is_bounded: bool =
            !is_made || reads == 0 || others().all(|index| class(index).values().is_none() && !has_registers[index]);
        let is_free = |(index, operand): (usize, &Operand)| {
            let is_own: bool = operand.nonterminal == Some(nonterminal);
            (is_own || operand.fixed.is_none())
                && !is_elsewhere(operand.fixed)
                && (rule.tie != Some(index) || is_own == is_made)
        };
        is_bounded
            && !rule.lines.is_empty()
            && !matches!(class(rule.nonterminal), Class::Text)
            && reads + others().filter(|&index| matches!(class(index), Class::Flags)).count() <= 1
            && rule.operands.iter().enumerate().all(is_free)
            && !is_elsewhere(rule.fixed_out)
            && (is_made || rule.fixed_out.is_none())
    };
    (0..target.nonterminals.len()).filter(|&index| has_it(index)).eq([nonterminal]) && target.rules.iter().all(allows)
}

impl Description {
    /// Whether these are bytes in registers that cannot hold the `int` as which they are moved.
    pub(crate) fn is_too_narrow(&self, values: &Values) -> bool {
        let is_narrow = |register: &Register| self.registers[register.index()].bits < Type::Int.bits();
        values.ty == Type::Int && values.registers.iter().any(is_narrow)
    }

    /// What to write in place of such a nonterminal, if a rule makes or reads one.
    pub(crate) fn advice_on_bytes(&self, rule: &Action) -> Option<String> {
        let mut named = rule.operands.iter().flat_map(|operand| operand.nonterminal).chain([rule.nonterminal]);
        named.find_map(|index| self.advice_on_nonterminal(index))
    }

    pub(crate) fn advice_on_nonterminal(&self, index: usize) -> Option<String> {
        let name: &str = &self.nonterminals[index].name;
        self.nonterminals[index].class.values().filter(|values| self.is_too_narrow(values))?;
        Some(format!(
            "a `byte` is copied and spilled as an `int`, which the registers of `{name}` cannot hold. Declare it as \
             `register int8`, and write its rules with `LOAD8`, `ADD8` and their kin. Give `int8` a home, as in \
             `{name} -> TEMP8`; `selgen check` then lists the rules to add"
        ))
    }
}
