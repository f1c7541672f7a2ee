//! The allocator against the checker, the checker against corrupted allocations, and the quality of the choices.

mod quality;
mod random;

use crate::*;
use random::random_case;
use selgen_source::Random;

/// How many seeds to try. `SELGEN_ALLOCATOR_CASES` asks for a longer campaign.
fn cases() -> u64 {
    std::env::var("SELGEN_ALLOCATOR_CASES").map_or(1000, |count| count.parse().unwrap())
}

#[test]
fn random_functions_pass_the_checker() {
    let (mut spills, mut moves, mut recomputations, mut edges) = (0, 0, 0, 0);
    for seed in 0..cases() {
        let (machine, function) = random_case(seed, 12, false);
        let allocation = allocate(&machine, &function).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}"));
        assert_eq!(check(&machine, &function, &allocation), Ok(()), "seed {seed}");
        let count = |is: fn(&&Edit) -> bool| allocation.edits.iter().filter(is).count();
        spills += count(|edit| matches!(edit, Edit::Spill { .. }));
        moves += count(|edit| matches!(edit, Edit::Move { .. }));
        recomputations += count(|edit| matches!(edit, Edit::Recompute { .. }));
        edges += allocation.edges.len();
    }
    assert!([spills, moves, recomputations, edges].iter().all(|&count| count > 100));
}

#[test]
fn the_short_cut_passes_the_checker() {
    for seed in 0..cases() {
        let (machine, function) = random_case(seed, 6, true);
        assert!(local::scan(&machine, &function).is_some(), "seed {seed}");
        let allocation = allocate(&machine, &function).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}"));
        assert_eq!(check(&machine, &function, &allocation), Ok(()), "seed {seed}");
    }
}

#[test]
fn approximate_liveness_passes_the_checker() {
    for seed in 0..cases() / 200 {
        let (machine, function) = random_case(seed, 150, false);
        let allocation = allocate_globally(&machine, &function, 0).unwrap();
        assert_eq!(check(&machine, &function, &allocation), Ok(()), "seed {seed}");
    }
}

/// Runs an allocation on numbers along one random path, and says whether every use read the right one.
fn runs_correctly(machine: &Machine, function: &Function, allocation: &Allocation, random: &mut Random) -> bool {
    let mut truth = vec![None; function.value_count()];
    let mut registers = vec![0; machine.register_count()];
    let mut slots = vec![0; allocation.slots.len()];
    let mut fresh = function.instruction_count() as u32 + 1;
    let write = |registers: &mut [u32], register: Register, number: u32| {
        machine.overlaps(register).iter().for_each(|other| registers[other.index()] = 0);
        registers[register.index()] = number;
    };
    let mut apply = |registers: &mut [u32], edits: &[Edit]| {
        for edit in edits {
            match *edit {
                Edit::Move { from, to, .. } => write(registers, to, registers[from.index()]),
                Edit::Spill { from, to, .. } => slots[to.0 as usize] = registers[from.index()],
                Edit::Reload { from, to, .. } => write(registers, to, slots[from.0 as usize]),
                Edit::Recompute { instruction, to } => write(registers, to, instruction.0 + 1),
            }
        }
    };
    let mut block = BlockId(0);
    for _ in 0..40 {
        for id in function.instructions(block) {
            apply(&mut registers, allocation.before(id));
            let (instruction, operands) = (function.instruction(id), function.operands(id));
            let placed = || operands.iter().zip(allocation.registers(function, id).iter().copied());
            let value = |index: usize| operands[index].role.value().unwrap().index();
            if !allocation.is_kept(id) {
                truth[value(0)] = if instruction.copy { truth[value(1)] } else { Some(id.0 + 1) };
                continue;
            }
            let commutes = operands.iter().any(|operand| matches!(operand.tie, Tie::Either(..)));
            for (operand, register) in placed() {
                if let Role::Use(value) = operand.role
                    && let Some(number) = truth[value.index()]
                    && registers[register.index()] != number
                    && !(commutes && placed().any(|(_, other)| registers[other.index()] == number))
                {
                    return false;
                }
            }
            (instruction.clobbers | instruction.early_clobbers).iter().for_each(|lost| write(&mut registers, lost, 0));
            for (operand, register) in placed().filter(|(operand, _)| !matches!(operand.role, Role::Use(_))) {
                fresh += 1;
                let number = if instruction.recomputable { id.0 + 1 } else { fresh };
                write(&mut registers, register, number);
                operand.role.value().into_iter().for_each(|value| truth[value.index()] = Some(number));
            }
        }
        apply(&mut registers, allocation.at_end(block));
        if function.successors(block).is_empty() {
            break;
        }
        let to = random.pick(function.successors(block));
        let edge = allocation.edges.iter().find(|edge| (edge.from, edge.to) == (block, to));
        apply(&mut registers, edge.map_or(&[], |edge| &edge.edits));
        block = to;
    }
    true
}

fn corrupt(machine: &Machine, allocation: &mut Allocation, random: &mut Random) {
    let register = Register(random.below(machine.register_count()) as u8);
    let edit = random.below(allocation.edits.len().max(1));
    match random.below(5) {
        0 if !allocation.registers.is_empty() => {
            let operand = random.below(allocation.registers.len());
            allocation.registers[operand] = register;
        }
        1 if edit + 1 < allocation.edits.len() => allocation.edits.swap(edit, edit + 1),
        2 => drop(allocation.edges.pop()),
        3 => {
            let holder = allocation.edit_ranges.iter_mut().find(|range| range.1 > range.0.max(edit as u32));
            holder.into_iter().for_each(|range| range.1 -= 1);
        }
        _ => match allocation.edits.get_mut(edit) {
            Some(Edit::Move { to, .. } | Edit::Recompute { to, .. }) => *to = register,
            Some(Edit::Spill { to: slot, .. } | Edit::Reload { from: slot, .. }) => {
                *slot = Slot(random.below(allocation.slots.len()) as u32);
            }
            None => {}
        },
    }
}

#[test]
fn the_checker_catches_every_corruption_that_a_run_shows() {
    let mut shown = 0;
    for seed in 0..cases() / 5 {
        let (machine, function) = random_case(seed, 6, false);
        let sound = allocate(&machine, &function).unwrap();
        let mut random = Random(seed);
        assert!(runs_correctly(&machine, &function, &sound, &mut random), "seed {seed}");
        for _ in 0..6 {
            let mut corrupted = sound.clone();
            corrupt(&machine, &mut corrupted, &mut random);
            if !runs_correctly(&machine, &function, &corrupted, &mut random) {
                shown += 1;
                assert!(check(&machine, &function, &corrupted).is_err(), "seed {seed}");
            }
        }
    }
    assert!(shown > 150, "only {shown} corruptions showed");
}
