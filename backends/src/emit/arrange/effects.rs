//! What an instruction reads and writes, as far as its rules tell. All sets are of indivisible registers.

use super::items::Instruction;
use crate::select::reduce::{Part, PatternId, Reducer};
use crate::target::delays::{Conduct, Flow};
use crate::target::description::{Action, Convention, Description};
use crate::target::{self, Target};
use selgen_allocator::{Operand, Register, RegisterSet, Role};

#[derive(Clone, Copy, Default)]
pub struct Effects {
    pub reads: RegisterSet,
    pub writes: RegisterSet,
    /// It reads memory that only the compiler writes, as a reload does.
    pub reloads: bool,
    /// It reads other memory. That may be volatile, so all such loads keep their order.
    pub loads: bool,
    pub stores: bool,
}

impl Effects {
    pub fn has_memory(&self) -> bool {
        self.reloads || self.loads || self.stores
    }

    /// Whether the two must keep their order.
    pub fn conflicts(&self, other: &Effects) -> bool {
        self.writes.intersects(other.reads | other.writes)
            || self.reads.intersects(other.writes)
            || (self.stores && other.has_memory())
            || (other.stores && self.has_memory())
            || (self.loads && other.loads)
    }

    pub fn add(&mut self, other: &Effects) {
        (self.reads, self.writes) = (self.reads | other.reads, self.writes | other.writes);
        self.reloads |= other.reloads;
        self.loads |= other.loads;
        self.stores |= other.stores;
    }
}

/// Every register.
pub fn all(target: &Target) -> RegisterSet {
    target.volatile | target.machine.preserved()
}

/// The registers that always hold something: the reserved ones that are not spare.
pub fn pinned(target: &Target) -> RegisterSet {
    let Description { reserved, spare, .. } = &target.description;
    target.machine.units_of(target::set(reserved) - target::set(spare))
}

/// What a pattern does on these registers, for each of its lines if it is split and else for all together, with a bound
/// on the bytes of each. Registers beyond its own operands are those of a call's arguments and results.
pub fn describe(
    reducer: &Reducer<'_>,
    pattern: PatternId,
    registers: &[Register],
    is_late: bool,
) -> Vec<(Instruction, u32)> {
    let (target, recipes): (&Target, _) = (reducer.target, &reducer.recipes);
    let actions = || recipes.rules(pattern).iter().map(|&rule| &target.description.rules[rule]);
    let any = |has: fn(&Conduct) -> bool| actions().any(|action| has(&action.conduct));
    let root: &Action = &target.description.rules[recipes.rules(pattern)[0]];
    let (operands, units) = (recipes.operands(pattern), |set: RegisterSet| target.machine.units_of(set));
    let is_written = |index: usize| {
        !matches!(operands[index].role, Role::Use(_)) || recipes.pattern(pattern).destination == Some(index as u16)
    };

    // For each line, the operands that it prints.
    let mut printed: Vec<Vec<usize>> = vec![Vec::new()];
    let mut has_literal: bool = false;
    for part in recipes.parts(pattern) {
        match *part {
            Part::Register { operand, .. } => printed.last_mut().into_iter().for_each(|it| it.push(operand.into())),
            Part::Split => printed.push(Vec::new()),
            Part::Literal(_) => has_literal = true,
            _ => {}
        }
    }
    let effects_of = |indices: &mut dyn Iterator<Item = usize>| {
        let mut effects: Effects = Effects::default();
        for index in indices {
            let set: &mut RegisterSet = if is_written(index) { &mut effects.writes } else { &mut effects.reads };
            *set = *set | target.machine.units(registers[index]);
        }
        effects
    };
    let whole: Effects = effects_of(&mut (0..operands.len()));
    // Any line may use an operand that none prints. A tied one is printed as the result.
    let is_tied = |index: usize| operands.iter().any(|operand: &Operand| operand.tie.index() == Some(index));
    let is_hidden = |&index: &usize| !is_tied(index) && printed.iter().all(|line| !line.contains(&index));
    let mut shared: Effects = effects_of(&mut (0..operands.len()).filter(is_hidden));
    shared.reads = shared.reads | units(actions().flat_map(|it| it.conduct.reads.iter().copied()).collect());
    shared.writes = shared.writes | units(actions().flat_map(|it| it.conduct.writes.iter().copied()).collect());
    shared.writes = shared.writes | units(recipes.pattern(pattern).clobbers);
    shared.reads = shared.reads | effects_of(&mut (0..operands.len()).filter(|&index| is_tied(index))).reads;
    shared.stores = any(|it| it.stores);
    *(if is_late { &mut shared.reloads } else { &mut shared.loads }) = any(|it| it.loads);

    let is_text = |action: &&Action| {
        matches!(target.description.nonterminals[action.nonterminal].class, target::description::Class::Text)
    };
    let lines: usize = actions().filter(|action| !is_text(action)).map(|action| action.lines.len()).sum();
    let (size, slot): (u32, u32) =
        (recipes.size(pattern), target.description.delay_slot.as_ref().map_or(0, |slot| slot.size));
    let is_single: bool = lines == printed.len() && actions().all(|action| action.labels == 0);
    let is_short: bool = u64::from(size) <= u64::from(slot) * lines as u64;
    let flow: Flow = root.conduct.flow;
    let (mut needs, mut kills): (RegisterSet, RegisterSet) = (whole.reads | shared.reads, whole.writes);
    let convention: &Convention = &target.description.convention;
    let free: RegisterSet = target.volatile - pinned(target);
    let link: RegisterSet = units(convention.return_address.into_iter().collect());
    if matches!(flow, Flow::Call | Flow::Return) {
        let carried: RegisterSet = units(match flow {
            Flow::Call => convention.passed().into_iter().chain(convention.variadic_count).collect(),
            _ => target::set(&convention.returned()),
        });
        // Such a rule may change other caller-saved registers without saying so, unless it is one instruction.
        if lines > 1 || !is_short {
            shared.writes = shared.writes | (free - carried);
        }
        if link.is_empty() {
            shared.stores = true;
            shared.writes = shared.writes | target.machine.units(convention.stack_pointer);
        }
        if flow == Flow::Call {
            shared.writes = shared.writes | link;
            // What follows a call may go before it if it uses only preserved registers, and the static link may be one.
            shared.reads = shared.reads | (carried & target.machine.preserved());
            needs = needs | (units(target::set(&registers[operands.len()..])) & carried);
            kills = kills | free;
        } else {
            shared.reads = shared.reads | link;
            needs = needs | carried | target.machine.preserved();
        }
    } else if flow == Flow::Opaque {
        shared = Effects { reads: all(target), writes: all(target), reloads: true, loads: true, stores: true };
        (needs, kills) = (all(target), RegisterSet::EMPTY);
    }

    let count: usize = printed.len();
    let describe_line = |(index, line): (usize, &Vec<usize>)| {
        let (is_first, is_last): (bool, bool) = (index == 0, index + 1 == count);
        let mut effects: Effects = effects_of(&mut line.iter().copied());
        effects.add(&shared);
        let (flow, delay): (Flow, u8) = if is_last { (flow, root.conduct.delay) } else { (Flow::Plain, 0) };
        let is_movable: bool = is_single && flow == Flow::Plain;
        let instruction: Instruction = Instruction {
            flow,
            effects,
            needs: if is_first { needs } else { effects.reads | effects.writes },
            kills: if is_first { kills } else { RegisterSet::EMPTY },
            delay,
            is_movable,
            fits_slot: is_movable && is_short && delay == 0 && !has_literal && !any(|it| it.shuns_slots),
            is_harmless: !effects.loads && !effects.stores && !any(|it| it.may_fault),
            touches_frame: is_late && effects.has_memory(),
            reach: actions().filter_map(|action| action.reach).min().filter(|_| is_last),
            ..Instruction::default()
        };
        // Unless all lines are short, any of them may have nearly all the bytes.
        (instruction, if is_short && count > 1 { slot } else { size })
    };
    printed.iter().enumerate().map(describe_line).collect()
}
