//! Seeded random machines and functions, small enough in registers that every path of the allocator is taken.

use crate::*;
use selgen_source::Random;

fn member(random: &mut Random, set: RegisterSet) -> RegisterSet {
    RegisterSet::only(set.iter().nth(random.below(set.len())).unwrap())
}

fn subset(random: &mut Random, set: RegisterSet) -> RegisterSet {
    set.iter().filter(|_| random.one_in(2)).collect::<RegisterSet>() | member(random, set)
}

struct Generator {
    random: Random,
    machine: Machine,
    function: Function,
    singles: RegisterSet,
    /// For each kind, some sets that overlap. The first holds all the others.
    sets: Vec<Vec<RegisterSet>>,
    values: Vec<Value>,
    /// Whether each value is read only soon after it is written, in the same block.
    local: bool,
}

pub fn random_case(seed: u64, most_blocks: usize, local: bool) -> (Machine, Function) {
    let mut random = Random(seed);
    let mut machine = Machine::default();
    let singles: Vec<_> = (0..2 + random.below(10)).map(|_| machine.add_register(&[]).unwrap()).collect();
    let all: RegisterSet = singles.iter().copied().collect();
    let mut families = vec![all, all];
    if random.one_in(2) {
        // Pairs that are aligned, or that overlap each other.
        let step = 1 + random.below(2);
        families.push(singles.windows(2).step_by(step).map(|parts| machine.add_register(parts).unwrap()).collect());
    }
    machine.preserve(subset(&mut random, all));
    let sets = families
        .iter()
        .map(|&family| {
            machine.add_kind(random.pick(&[4, 8]));
            vec![family, family, family, subset(&mut random, family), subset(&mut random, family)]
        })
        .collect();
    let mut generator =
        Generator { random, machine, function: Function::default(), singles: all, sets, values: vec![], local };
    for _ in 0..1 + generator.random.below(2 * most_blocks) {
        let value = generator.new_value();
        generator.values.push(value);
    }
    let blocks = 1 + generator.random.below(most_blocks);
    (0..blocks).for_each(|block| generator.block(block, blocks));
    (generator.machine, generator.function)
}

impl Generator {
    fn new_value(&mut self) -> Value {
        let kind = self.random.below(self.sets.len());
        self.function.add_value(Kind(kind as u16), self.random.pick(&self.sets[kind]))
    }

    fn old_value(&mut self) -> Value {
        let recent = if self.random.one_in(2) { self.values.len().saturating_sub(3) } else { 0 };
        self.random.pick(&self.values[recent..])
    }

    fn target(&mut self) -> Value {
        if self.random.one_in(2) { self.old_value() } else { self.new_value() }
    }

    fn operand(&mut self, role: Role, fixed_one_in: usize) -> Operand {
        let kind = role.value().map_or(0, |value| usize::from(self.function.kind(value).0));
        let set = self.random.pick(&self.sets[kind]);
        Operand::new(role, if self.random.one_in(fixed_one_in) { member(&mut self.random, set) } else { set })
    }

    fn instruction(&mut self) -> (Instruction, Vec<Operand>) {
        let mut instruction = Instruction::default();
        let is_call = self.random.one_in(8);
        let fixed_one_in = if is_call { 1 } else { 8 };
        if is_call {
            instruction.clobbers = self.singles - self.machine.preserved();
        } else if self.random.one_in(10) {
            instruction.early_clobbers = member(&mut self.random, self.singles);
        }
        let uses = self.random.below(if is_call { 5 } else { 4 });
        let mut operands = vec![];
        for _ in 0..uses {
            let value = self.old_value();
            operands.push(self.operand(Role::Use(value), fixed_one_in));
        }
        for _ in 0..self.random.pick(&[0, 1, 1, 1, 1, 2]) {
            let value = self.target();
            let role = match self.random.below(8) {
                _ if operands[uses..].iter().any(|other| other.role.value() == Some(value)) => Role::Scratch,
                0 => Role::Scratch,
                1 => Role::EarlyDef(value),
                _ => Role::Def(value),
            };
            let mut operand = self.operand(role, fixed_one_in);
            if uses >= 2 && operands.len() == uses && self.random.one_in(4) {
                operand.tie = Tie::Either(0, 1);
            } else if uses > 0 && self.random.one_in(3) {
                operand.tie = Tie::To(self.random.below(uses) as u16);
            }
            operands.push(operand);
        }
        (instruction, operands)
    }

    fn add_instruction(&mut self, branches: bool) {
        loop {
            let (instruction, operands) = self.instruction();
            if satisfiable(&self.machine, instruction, &operands) {
                self.function.push(Instruction { branches, ..instruction }, &operands);
                return self.values.extend(operands.iter().filter_map(|operand| operand.role.value()));
            }
        }
    }

    fn start_statement(&mut self) {
        if self.local {
            let value = self.target();
            let operand = self.operand(Role::Def(value), 8);
            self.function.push(Instruction::default(), &[operand]);
            self.values = vec![value];
        }
    }

    fn block(&mut self, block: usize, blocks: usize) {
        self.start_statement();
        for _ in 0..self.random.below(10) {
            if self.random.one_in(3) {
                self.start_statement();
            }
            match self.random.below(10) {
                0 | 1 => {
                    let (from, to) = (self.old_value(), self.target());
                    let kinds = [from, to].map(|value| self.function.kind(value));
                    let [source, target] = kinds.map(|kind| self.sets[usize::from(kind.0)][0]);
                    if source == target && self.machine.carries(kinds[0], kinds[1]) {
                        self.function.copy(to, from);
                        self.values.push(to);
                    }
                }
                2 => {
                    let value = self.target();
                    let operand = self.operand(Role::Def(value), 20);
                    self.function.push(Instruction { recomputable: true, ..Instruction::default() }, &[operand]);
                    self.values.push(value);
                }
                _ => self.add_instruction(false),
            }
        }
        let count = if block + 1 == blocks { self.random.below(2) } else { self.random.pick(&[1, 1, 2, 2, 2, 6]) };
        let mut successors = vec![];
        for index in 0..count {
            let to = match self.random.below(8) {
                _ if index == 0 && block + 1 < blocks => block + 1,
                0 => self.random.below(blocks),
                1..4 => block.saturating_sub(self.random.below(3)),
                _ => (block + 1 + self.random.below(3)).min(blocks - 1),
            };
            successors.push(BlockId(to as u32));
        }
        match (count, self.random.below(3)) {
            (1, 0) => {}
            (1, 1) => drop(self.function.push(Instruction { branches: true, ..Instruction::default() }, &[])),
            _ => self.add_instruction(true),
        }
        self.function.end_block(&successors);
    }
}
