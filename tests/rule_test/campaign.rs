//! The mutation campaign. It takes one mutant of each kind from each built-in target, or with `MUTANTS=all` every mutant,
//! or with `MUTANTS=TARGET` that target's. `SAMPLE=N` then draws N of those at random, and `SEED=N` another sample.

use crate::mutate::{KINDS, Mutant, changed_lines, mutants};
use crate::support::{Ran, Random, setting};
use crate::targets::spec_text;
use crate::{blames, test};
use selgen::Spec;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// Reading the spec finds the fault already.
    Invalid,
    /// `test` fails, with a message at a changed rule: on running it, or because it doesn't assemble.
    Executed,
    Unassembled,
    /// `test` fails since a program printed nothing for too long, which a busy machine can also cause.
    Hung,
    /// `test` fails, with messages at other rules only.
    Misplaced,
    /// It passes, and is listed as unable to change what any program does.
    Equivalent,
    Missed,
}

fn fate(name: &str, original: &Spec, mutant: &Mutant) -> Fate {
    let Some(lines) = changed_lines(original, &mutant.text) else { return Fate::Invalid };
    let is_listed = include_str!("equivalent.txt").lines().any(|line| line == format!("{name}: {}", mutant.changed));
    // Testing just the changed rules is quicker, and catches nothing that testing all would not.
    let chosen: Vec<_> = lines.iter().map(|line| format!("--line={line}")).chain(["--timeout=5".to_owned()]).collect();
    let mut tested: Ran = test(&mutant.text, &chosen);
    let is_placed = |tested: &Ran| lines.iter().any(|line| blames(tested, *line));
    if !is_placed(&tested) && !is_listed && !tested.stderr.contains("harness does not work") {
        tested = test(&mutant.text, &["--timeout=5"]);
    }
    assert!(matches!(tested.status, Some(0 | 1)), "{}\n{}", mutant.changed, tested.stderr);
    assert!(tested.status == Some(0) || !is_listed, "no equivalent: {}\n{}", mutant.changed, tested.stderr);
    match tested.status {
        Some(0) if is_listed => Fate::Equivalent,
        Some(0) => Fate::Missed,
        _ if tested.stderr.contains("` hangs") => Fate::Hung,
        _ if !is_placed(&tested) => Fate::Misplaced,
        _ if tested.stderr.contains("does not assemble") => Fate::Unassembled,
        _ => Fate::Executed,
    }
}

/// The built-in targets and the ports.
pub fn all_specs() -> impl Iterator<Item = &'static str> {
    selgen_specs::target_names().chain(["rv32i", "msp430", "mips", "arm", "6502"])
}

/// Each mutant to try, with its target's name.
fn chosen() -> Vec<(&'static str, Mutant)> {
    let of = |name: &'static str| mutants(name, &spec_text(name)).into_iter().map(move |mutant| (name, mutant));
    let Ok(asked) = std::env::var("MUTANTS") else {
        let middle = |name, kind| {
            let mut all: Vec<_> = of(name).filter(|(_, mutant)| mutant.kind == kind).collect();
            (!all.is_empty()).then(|| all.swap_remove(all.len() / 2))
        };
        return selgen_specs::target_names().flat_map(|name| KINDS.map(|kind| middle(name, kind))).flatten().collect();
    };
    let mut all: Vec<_> = all_specs().filter(|&name| asked == "all" || asked == name).flat_map(of).collect();
    println!("{} mutants", all.len());
    let (count, mut random) = (setting("SAMPLE", all.len() as u64) as usize, Random(setting("SEED", 1)));
    (0..count.min(all.len())).map(|_| all.swap_remove(random.below(all.len()))).collect()
}

pub fn run() {
    let mut counts: BTreeMap<(Fate, &str), usize> = BTreeMap::new();
    for (name, mutant) in chosen() {
        let fate = fate(name, &Spec::parse("mutant.md", &spec_text(name)).unwrap(), &mutant);
        println!("{fate:?} {} {name}: {}", mutant.kind, mutant.changed);
        *counts.entry((fate, mutant.kind)).or_default() += 1;
    }
    let count = |fate: Fate, kind: &str| counts.get(&(fate, kind)).copied().unwrap_or(0);
    let total = |fate: Fate| KINDS.iter().map(|kind| count(fate, kind)).sum::<usize>();
    println!("\n{:12} {KINDS:?}", "");
    let catches = [Fate::Executed, Fate::Unassembled, Fate::Hung, Fate::Misplaced];
    for fate in [Fate::Invalid, Fate::Equivalent, Fate::Missed].into_iter().chain(catches) {
        println!("{:12} {:?} = {}", format!("{fate:?}"), KINDS.map(|kind| count(fate, kind)), total(fate));
    }
    let caught = catches.into_iter().map(total).sum::<usize>();
    assert!(total(Fate::Executed) > 0 && 100 * caught >= 95 * (caught + total(Fate::Missed)), "{counts:?}");
}
