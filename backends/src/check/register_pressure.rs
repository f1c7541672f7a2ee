//! Refuses a spec in which some rule needs more registers than there are, so that spilling always ends.
//!
//! An instruction also needs the registers inside its operand text and its flags. For each such nonterminal, a fixed
//! point finds the greatest demands that it can bring; each rule is then put to the allocator with every
//! combination of them.

use crate::target::description::{Action, Class, Convention};
use crate::target::{self, Constraints, Target};
use selgen::grammar::Grammar;
use selgen::{Diagnostic, Diagnostics};
use selgen_allocator::{Instruction, Operand, RegisterSet, Role, Value};
use selgen_operators::DriverOp;

/// The most demands that are followed for one nonterminal or rule.
const MOST_DEMANDS: usize = 1000;

/// The registers that an instruction, or one of its operands, needs at once.
#[derive(Clone)]
struct Demand {
    /// The set of each register, and whether it is a scratch.
    registers: Vec<(RegisterSet, bool)>,
    clobbers: RegisterSet,
}

impl Demand {
    fn is_within(&self, other: &Demand) -> bool {
        let count = |demand: &Demand, needed| demand.registers.iter().filter(|&register| register == needed).count();
        self.clobbers.is_subset(other.clobbers)
            && self.registers.iter().all(|needed| count(self, needed) <= count(other, needed))
    }
}

/// Adds a demand unless a greater one is there, and says whether it did.
fn add(greatest: &mut Vec<Demand>, demand: Demand) -> bool {
    if greatest.iter().any(|known| demand.is_within(known)) {
        return false;
    }
    greatest.retain(|known| !known.is_within(&demand));
    greatest.push(demand);
    true
}

pub fn check(target: &Target, grammar: &Grammar) -> Result<(), Diagnostics> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (nonterminal, holder) in grammar.nonterminals.iter().zip(&target.holders) {
        if holder.is_some_and(|holder| holder.registers.is_empty()) {
            let message: String = format!("every register of `{}` is reserved", nonterminal.name);
            errors.push(Diagnostic::error(message).at(nonterminal.span.clone()));
        }
    }
    let error = |rule: usize, message: &str| Diagnostic::error(message).at(grammar.rules.as_ref()[rule].span.clone());
    for (rule, constraints) in target.rules.iter().enumerate() {
        if constraints.scratch.len() > target.machine.register_count() {
            errors.push(error(rule, "this rule has more scratch registers than the machine has registers"));
        }
    }
    if !errors.is_empty() {
        return Err(errors.into());
    }
    let too_varied =
        |rule: usize| error(rule, "this rule's operands can hold any number of registers, or too many kinds");
    let class = |rule: usize| &target.description.nonterminals[target.description.rules[rule].nonterminal].class;
    let (operands, instructions): (Vec<usize>, Vec<usize>) =
        (0..target.rules.len()).partition(|&rule| matches!(class(rule), Class::Text | Class::Flags));
    let mut brought: Vec<Vec<Demand>> = vec![Vec::new(); target.holders.len()];
    let mut changed: bool = true;
    while std::mem::take(&mut changed) {
        for &rule in &operands {
            for demand in demands(target, rule, &brought).ok_or_else(|| too_varied(rule))? {
                changed |= add(&mut brought[target.description.rules[rule].nonterminal], demand);
            }
        }
    }
    for rule in instructions {
        let all: Vec<Demand> = demands(target, rule, &brought).ok_or_else(|| too_varied(rule))?;
        if let Some(demand) = all.iter().find(|demand| !is_met(target, rule, demand)) {
            let count: usize = demand.registers.len();
            let help: String =
                format!("with its operands it needs {count} at once, beside its result and what it clobbers");
            errors.push(error(rule, "the spec leaves too few registers for this rule").help(help));
        }
    }
    errors.dedup_by(|later, earlier| later.span() == earlier.span());
    if errors.is_empty() { Ok(()) } else { Err(errors.into()) }
}

/// The greatest demands of a rule, each with its tied operand first. `None` if there is no end to them.
fn demands(target: &Target, rule: usize, brought: &[Vec<Demand>]) -> Option<Vec<Demand>> {
    let (action, constraints): (&Action, &Constraints) = (&target.description.rules[rule], &target.rules[rule]);
    let mut own: Demand = Demand { registers: Vec::new(), clobbers: constraints.clobbers };
    let mut inner: Vec<&Vec<Demand>> = Vec::new();
    for (index, (operand, holder)) in action.operands.iter().zip(&constraints.operands).enumerate() {
        match (holder, operand.nonterminal) {
            (Some(holder), _) if action.tie == Some(index) => own.registers.insert(0, (holder.registers, false)),
            (Some(holder), _) => own.registers.push((holder.registers, false)),
            (None, Some(nonterminal)) => inner.push(&brought[nonterminal]),
            (None, None) => {}
        }
    }
    own.registers.extend(constraints.scratch.iter().map(|&registers| (registers, true)));
    inner.into_iter().try_fold(vec![own], |so_far, choices| {
        let mut greatest: Vec<Demand> = Vec::new();
        for (first, second) in so_far.iter().flat_map(|first| choices.iter().map(move |second| (first, second))) {
            let registers: Vec<(RegisterSet, bool)> = [&first.registers[..], &second.registers].concat();
            if registers.len() > target.machine.register_count() || greatest.len() > MOST_DEMANDS {
                return None;
            }
            add(&mut greatest, Demand { registers, clobbers: first.clobbers | second.clobbers });
        }
        Some(greatest)
    })
}

fn is_met(target: &Target, rule: usize, demand: &Demand) -> bool {
    let action: &Action = &target.description.rules[rule];
    if action.lines.is_empty() {
        return true;
    }
    let mut registers: Vec<(RegisterSet, bool)> = demand.registers.clone();
    if target.is_rule_for(action, DriverOp::Call) {
        let convention: &Convention = &target.description.convention;
        let passed: RegisterSet = target::set(&convention.passed());
        registers.extend(target.machine.units_of(passed).iter().map(|register| (RegisterSet::only(register), false)));
    }
    let operand = |(number, &(registers, is_scratch)): (u32, &(RegisterSet, bool))| {
        Operand::new(if is_scratch { Role::Scratch } else { Role::Use(Value(number)) }, registers)
    };
    let mut operands: Vec<Operand> = (1..).zip(&registers).map(operand).collect();
    if let Some(out) = target.rules[rule].out {
        let result: Operand =
            Operand::new(if action.early { Role::EarlyDef(Value(0)) } else { Role::Def(Value(0)) }, out.registers);
        operands.push(if action.tie.is_some() { result.tied(0) } else { result });
    }
    let instruction: Instruction = Instruction { early_clobbers: demand.clobbers, ..Instruction::default() };
    selgen_allocator::satisfiable(&target.machine, instruction, &operands)
}
