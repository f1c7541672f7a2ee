//! Small functions whose best allocation is known.

use crate::*;

struct Case {
    machine: Machine,
    function: Function,
    any: RegisterSet,
    word: Kind,
}

fn only(register: u8) -> RegisterSet {
    RegisterSet::only(Register(register))
}

impl Case {
    /// A machine whose last `preserved` registers survive calls.
    fn new(scratch: u8, preserved: u8) -> Case {
        let mut machine = Machine::default();
        let any = (0..scratch + preserved).map(|_| machine.add_register(&[]).unwrap()).collect();
        machine.preserve((scratch..scratch + preserved).map(Register).collect());
        let word = machine.add_kind(4);
        Case { machine, function: Function::default(), any, word }
    }

    fn value(&mut self) -> Value {
        self.function.add_value(self.word, self.any)
    }

    fn push(&mut self, operands: &[Operand]) -> InstructionId {
        self.function.push(Instruction::default(), operands)
    }

    fn define(&mut self) -> Value {
        let value = self.value();
        self.push(&[Operand::new(Role::Def(value), self.any)]);
        value
    }

    fn constant(&mut self) -> Value {
        let value = self.value();
        let instruction = Instruction { recomputable: true, ..Instruction::default() };
        self.function.push(instruction, &[Operand::new(Role::Def(value), self.any)]);
        value
    }

    fn read(&mut self, values: &[Value]) -> InstructionId {
        let operands: Vec<_> = values.iter().map(|&value| Operand::new(Role::Use(value), self.any)).collect();
        self.push(&operands)
    }

    /// `to = left + right` on a two-address machine.
    fn add(&mut self, to: Value, left: Value, right: Value) {
        let sum = self.value();
        let result = Operand { tie: Tie::Either(1, 2), ..Operand::new(Role::Def(sum), self.any) };
        self.push(&[result, Operand::new(Role::Use(left), self.any), Operand::new(Role::Use(right), self.any)]);
        self.function.copy(to, sum);
    }

    fn call(&mut self) {
        let clobbers = self.any - self.machine.preserved();
        self.function.push(Instruction { clobbers, ..Instruction::default() }, &[]);
    }

    fn branch(&mut self, successors: &[u32]) -> BlockId {
        self.function.push(Instruction { branches: true, ..Instruction::default() }, &[]);
        self.function.end_block(&successors.iter().copied().map(BlockId).collect::<Vec<_>>())
    }

    fn finish(&mut self) -> Allocation {
        self.branch(&[]);
        let allocation = allocate_globally(&self.machine, &self.function, liveness::SHARED_VISITS).unwrap();
        assert_eq!(check(&self.machine, &self.function, &allocation), Ok(()));
        allocation
    }

    /// The edits in a block, and on its edge to itself.
    fn edits_in(&self, allocation: &Allocation, block: BlockId) -> Vec<Edit> {
        let looping = allocation.edges.iter().filter(|edge| (edge.from, edge.to) == (block, block));
        let within = self.function.instructions(block).flat_map(|id| allocation.before(id));
        within.chain(looping.flat_map(|edge| &edge.edits)).copied().collect()
    }
}

#[test]
fn copies_and_ties_vanish_whichever_operand_is_assigned() {
    let mut case = Case::new(2, 0);
    let (sum, step) = (case.define(), case.define());
    case.branch(&[1]);
    for _ in 0..10 {
        case.add(sum, sum, step);
        case.add(sum, step, sum);
    }
    case.branch(&[1, 2]);
    case.read(&[sum]);
    let allocation = case.finish();
    assert!(allocation.edits.is_empty() && allocation.edges.is_empty());
}

#[test]
fn spill_code_stays_out_of_loops() {
    let mut case = Case::new(3, 0);
    let values = [(); 6].map(|()| case.define());
    case.branch(&[1]);
    case.add(values[0], values[0], values[1]);
    case.add(values[0], values[0], values[2]);
    let first = case.branch(&[1, 2]);
    case.branch(&[3]);
    case.add(values[3], values[3], values[4]);
    case.add(values[3], values[3], values[5]);
    let second = case.branch(&[3, 4]);
    values.iter().for_each(|&value| _ = case.read(&[value]));
    let allocation = case.finish();
    assert!(!allocation.slots.is_empty());
    assert_eq!(case.edits_in(&allocation, first), []);
    assert_eq!(case.edits_in(&allocation, second), []);
}

#[test]
fn what_lives_across_calls_in_a_loop_gets_a_preserved_register() {
    let mut case = Case::new(2, 2);
    let value = case.define();
    case.branch(&[1]);
    case.call();
    case.read(&[value]);
    case.branch(&[1, 2]);
    let allocation = case.finish();
    assert!(allocation.edits.is_empty());
    assert_eq!(allocation.used & case.machine.preserved(), only(2));
}

#[test]
fn a_constant_is_recomputed_and_takes_no_preserved_register() {
    let mut case = Case::new(2, 2);
    let constant = case.constant();
    case.read(&[constant]);
    case.call();
    case.read(&[constant]);
    let allocation = case.finish();
    assert!(allocation.slots.is_empty() && !allocation.used.intersects(case.machine.preserved()));
    assert!(allocation.edits.iter().all(|edit| matches!(edit, Edit::Recompute { .. })));
}

#[test]
fn a_value_is_saved_only_around_a_rare_call() {
    let mut case = Case::new(2, 0);
    let value = case.define();
    case.branch(&[1]);
    case.add(value, value, value);
    let hot = case.branch(&[2, 3]);
    case.call();
    let rare = case.branch(&[3]);
    let latch = case.branch(&[1, 4]);
    let allocation = case.finish();
    assert_eq!([hot, latch].map(|block| case.edits_in(&allocation, block)), [[], []]);
    assert!(matches!(case.edits_in(&allocation, rare)[..], [Edit::Spill { .. }, Edit::Reload { .. }]));
}

#[test]
fn registers_are_exchanged_with_or_without_a_spare() {
    for (registers, slots) in [(2, 1), (3, 0)] {
        let mut case = Case::new(registers, 0);
        let (a, b) = (case.value(), case.value());
        case.push(&[Operand::new(Role::Def(a), only(0)), Operand::new(Role::Def(b), only(1))]);
        case.push(&[Operand::new(Role::Use(a), only(1)), Operand::new(Role::Use(b), only(0))]);
        let allocation = case.finish();
        assert_eq!((allocation.edits.len(), allocation.slots.len()), (3, slots));
    }
}

#[test]
fn a_register_is_not_given_what_it_still_holds() {
    let mut case = Case::new(2, 0);
    let value = case.value();
    case.push(&[Operand::new(Role::Def(value), only(0))]);
    case.call();
    for _ in 0..3 {
        case.push(&[Operand::new(Role::Use(value), only(1))]);
    }
    assert!(matches!(case.finish().edits[..], [Edit::Spill { .. }, Edit::Reload { .. }, Edit::Move { .. }]));
}

#[test]
fn slots_are_shared() {
    let mut case = Case::new(1, 0);
    for _ in 0..5 {
        let value = case.define();
        case.call();
        case.read(&[value]);
    }
    assert_eq!(case.finish().slots.len(), 1);
}

#[test]
fn exactly_enough_registers_suffice_and_fewer_are_refused() {
    // A pair, a single register and a scratch register fit only if the single ones keep out of the middle.
    for singles in [3, 4] {
        let mut case = Case::new(singles, 0);
        let pairs = (1..singles).map(|high| case.machine.add_register(&[Register(high - 1), Register(high)]).unwrap());
        let pairs: RegisterSet = pairs.collect::<RegisterSet>() - only(singles);
        let long = case.machine.add_kind(8);
        let (wide, narrow) = (case.function.add_value(long, pairs), case.define());
        case.push(&[Operand::new(Role::Def(wide), pairs)]);
        let operands = [
            Operand::new(Role::Use(narrow), case.any),
            Operand::new(Role::Use(wide), pairs),
            Operand::new(Role::Scratch, case.any),
        ];
        let crowded = case.push(&operands);
        assert_eq!(satisfiable(&case.machine, Instruction::default(), &operands), singles == 4);
        if singles == 4 {
            case.finish();
        } else {
            case.branch(&[]);
            assert_eq!(allocate(&case.machine, &case.function).err(), Some(Unsatisfiable(crowded)));
        }
    }
}

#[test]
fn two_values_in_one_fixed_register_are_refused() {
    let operands = [0, 1].map(|value| Operand::new(Role::Use(Value(value)), only(0)));
    assert!(!satisfiable(&Case::new(4, 0).machine, Instruction::default(), &operands));
}

#[test]
fn the_checker_names_each_broken_constraint() {
    let mut case = Case::new(6, 0);
    let (a, b, result) = (case.define(), case.define(), case.value());
    let operands = [
        Operand::new(Role::Def(result), case.any).tied(1),
        Operand::new(Role::Use(a), case.any),
        Operand::new(Role::Use(b), case.any),
        Operand::new(Role::Scratch, case.any - only(4)),
    ];
    let id = case.function.push(Instruction { early_clobbers: only(5), ..Instruction::default() }, &operands);
    case.read(&[result]);
    let mut sound = case.finish();
    sound.used = case.any;
    let first = case.function.operand_range(id).start;
    let fault = |corrupt: &dyn Fn(&mut Allocation)| {
        let mut allocation = sound.clone();
        corrupt(&mut allocation);
        check(&case.machine, &case.function, &allocation).unwrap_err()
    };
    assert!(fault(&|wrong| wrong.registers[first] = Register(4)).contains("tie is broken"));
    assert!(fault(&|wrong| wrong.registers[first + 2] = Register(4)).contains("doesn't find its value"));
    assert!(fault(&|wrong| wrong.registers[first + 3] = Register(4)).contains("outside its registers"));
    assert!(fault(&|wrong| wrong.registers[first + 3] = Register(5)).contains("clobbered"));
    assert!(fault(&|wrong| wrong.registers[first + 3] = wrong.registers[first + 2]).contains("overlaps another"));
    assert!(fault(&|wrong| wrong.used = only(0)).contains("not reported"));
    assert!(fault(&|wrong| wrong.kept[id.index()] = false).contains("dropped"));
}

#[test]
fn a_value_is_changed_in_the_register_that_it_arrives_and_leaves_in() {
    let mut case = Case::new(2, 0);
    let (x, y) = (case.value(), case.value());
    case.push(&[Operand::new(Role::Def(x), only(1))]);
    let negate = case.push(&[Operand::new(Role::Def(y), case.any).tied(1), Operand::new(Role::Use(x), case.any)]);
    case.push(&[Operand::new(Role::Use(y), only(1))]);
    let allocation = case.finish();
    assert_eq!(allocation.registers(&case.function, negate), [Register(1); 2]);
    assert!(allocation.edits.is_empty());
}

/// Each value is alive for nearly all of the function, so walking along each would be quadratic.
#[test]
fn ten_times_as_many_long_lived_values_take_at_most_fifteen_times_the_work() {
    fn used_in_a_loop(case: &mut Case, count: usize) {
        let addresses: Vec<_> = (0..count).map(|_| case.define()).collect();
        case.branch(&[1]);
        addresses.iter().for_each(|&address| _ = case.read(&[address]));
        case.branch(&[1, 2]);
    }
    fn live_across_calls(case: &mut Case, count: usize) {
        let mut result = || {
            case.call();
            case.define()
        };
        let results: Vec<_> = (0..count).map(|_| result()).collect();
        results.iter().for_each(|&result| _ = case.read(&[result]));
    }
    for shape in [used_in_a_loop, live_across_calls] {
        let [few, many] = [2_000, 20_000].map(|count| {
            let mut case = Case::new(6, 6);
            shape(&mut case, count);
            case.branch(&[]);
            occupancy::VISITS.set(0);
            allocate_globally(&case.machine, &case.function, liveness::SHARED_VISITS).unwrap();
            occupancy::VISITS.get()
        });
        assert!(few > 2_000 && many <= 15 * few, "{few}, then {many}");
    }
}
