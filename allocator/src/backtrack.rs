//! Decides by search whether the ports of one instruction fit the machine.

use crate::constraints::{Group, Port};
use crate::function::Function;
use crate::machine::{Machine, Register, RegisterSet};

/// How many placings [`solve`] tries. Only a group that asks for more registers than a large set has gets that far.
const SEARCH_STEPS: u32 = 100_000;

/// Finds a register for each of a group's ports, as if nothing else were live.
pub(crate) fn solve(machine: &Machine, function: &Function, group: &Group, ports: &[Port]) -> Option<Vec<Register>> {
    let choices_for = |port: &Port| -> RegisterSet {
        group
            .clobbers(function)
            .filter(|&(span, _)| span.overlaps(port.span) && !port.is_fixed)
            .fold(port.registers, |choices, (_, clobbered)| choices - machine.overlaps_of(clobbered))
    };
    let choices: Vec<RegisterSet> = ports.iter().map(choices_for).collect();
    let mut chosen: Vec<Option<Register>> = vec![None; ports.len()];
    let mut steps: u32 = SEARCH_STEPS;
    search(machine, ports, &choices, &mut chosen, &mut steps).then(|| chosen.into_iter().flatten().collect())
}

/// Backtracks, always placing the port with the fewest choices left.
fn search(
    machine: &Machine,
    ports: &[Port],
    choices: &[RegisterSet],
    chosen: &mut [Option<Register>],
    steps: &mut u32,
) -> bool {
    let open = (0..ports.len()).filter(|&index| chosen[index].is_none());
    let Some(next) = open.min_by_key(|&index| choices[index].len()) else { return true };
    for register in choices[next].iter() {
        if *steps == 0 {
            break;
        }
        *steps -= 1;
        chosen[next] = Some(register);
        let narrow = |(port, &left): (&Port, &RegisterSet)| {
            if port.span.overlaps(ports[next].span) { left - machine.overlaps(register) } else { left }
        };
        let narrowed: Vec<RegisterSet> = ports.iter().zip(choices).map(narrow).collect();
        if search(machine, ports, &narrowed, chosen, steps) {
            return true;
        }
    }
    chosen[next] = None;
    false
}
