//! Gives one instruction's operands registers, at random among all that the allocator would be entitled to.

use crate::select::reduce::Reducer;
use crate::target::forest::NodeId;
use selgen_allocator::{Machine, Operand, Register, RegisterSet, Role, Value};
use selgen_source::Random;

/// `observable` are the registers that an input or a result can be in. If `crowded`, a result shares the register of an
/// input wherever it may, which is what shows a missing `early`.
pub fn choose(
    machine: &Machine,
    operands: &[Operand],
    clobbers: RegisterSet,
    observable: RegisterSet,
    crowded: bool,
    random: &mut Random,
) -> Option<Vec<Register>> {
    let is_use = |index: usize| matches!(operands[index].role, Role::Use(_));
    let tied_to = |index: usize| operands.iter().find(|operand| operand.tie.index() == Some(index));
    let mut order: Vec<usize> = (0..operands.len()).collect();
    order.sort_by_key(|&index| {
        (operands[index].tie.index().is_some(), operands[index].registers.len() > 1, !is_use(index))
    });
    let mut chosen: Vec<Option<Register>> = vec![None; operands.len()];
    for index in order {
        let operand: &Operand = &operands[index];
        if let Some(tied) = operand.tie.index() {
            chosen[index] = chosen[tied];
            continue;
        }
        let mut allowed: RegisterSet =
            tied_to(index).map_or(operand.registers, |out| out.registers & operand.registers);
        if allowed.len() > 1 {
            allowed = allowed - machine.overlaps_of(clobbers);
        }
        if operand.role != Role::Scratch {
            allowed = allowed & observable;
        }
        let mut shared: RegisterSet = RegisterSet::EMPTY;
        for (other, register) in chosen.iter().enumerate().filter_map(|(other, register)| Some((other, (*register)?))) {
            let is_early = |index: usize| tied_to(index).is_some_and(|out| matches!(out.role, Role::EarlyDef(_)));
            match (operand.role, operands[other].role) {
                (Role::Use(a), Role::Use(b)) if a == b && !is_early(index) && !is_early(other) => {
                    allowed = allowed - (machine.overlaps(register) - RegisterSet::only(register));
                    shared.insert(register);
                }
                (Role::Use(_), Role::Def(_)) | (Role::Def(_), Role::Use(_)) if !is_early(index) && !is_early(other) => {
                    shared = shared | machine.overlaps(register)
                }
                _ => allowed = allowed - machine.overlaps(register),
            }
        }
        let preferred: RegisterSet = if crowded { allowed & shared } else { allowed - shared };
        let among: RegisterSet = if preferred.is_empty() { allowed } else { preferred };
        chosen[index] = Some(among.iter().nth(random.below(among.len()))?);
    }
    chosen.into_iter().collect()
}

/// Where copies differ by class, the registers come first, since they decide the cover. Puts each temporary of a `COPY`
/// in one `among` these, at random, so that the cover has the rule.
pub fn reveal(
    reducer: &mut Reducer<'_>,
    copy: NodeId,
    rule: usize,
    among: RegisterSet,
    random: &mut Random,
) -> Option<Vec<(Value, Register)>> {
    let mut temps: Vec<NodeId> = reducer.forest.children(copy).to_vec();
    temps.retain(|&kid| reducer.forest.temp_type(kid).is_some());
    let mut choices: Vec<Vec<Register>> = among.iter().map(|register| vec![register]).collect();
    if temps.len() == 2 {
        let from = |to: Register| (among - RegisterSet::only(to)).iter().map(move |from| vec![to, from]);
        choices = among.iter().flat_map(from).collect();
    }
    while !choices.is_empty() {
        let choice: Vec<Register> = choices.swap_remove(random.below(choices.len()));
        for (&temp, &register) in temps.iter().zip(&choice) {
            reducer.forest.reveal(temp, register);
        }
        if reducer.covers_with(copy, rule) {
            return Some(temps.iter().map(|&temp| Value(reducer.forest.value(temp) as u32)).zip(choice).collect());
        }
    }
    None
}
