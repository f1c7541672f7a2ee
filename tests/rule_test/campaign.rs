//! The mutation campaign. It takes a sample, or with `MUTANTS=all` every mutant, or with `MUTANTS=TARGET` that target's.
//! `EVERY=N` then takes only every Nth.

use crate::mutate::{KINDS, Mutant, changed_lines, mutants};
use crate::support::Ran;
use crate::targets::spec_text;
use crate::{blames, test};
use selgen::Spec;
use std::collections::BTreeMap;

/// How many mutants of each kind and target the sample has.
const SAMPLE: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// Reading the spec finds the fault already.
    Invalid,
    /// `test` fails, with a message at a changed rule: on running it, or because it doesn't assemble.
    Executed,
    Unassembled,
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
        _ if !is_placed(&tested) => Fate::Misplaced,
        _ if tested.stderr.contains("does not assemble") => Fate::Unassembled,
        _ => Fate::Executed,
    }
}

/// The built-in targets and the ports.
pub fn all_specs() -> impl Iterator<Item = &'static str> {
    selgen_specs::target_names().chain(["rv32i", "msp430"])
}

pub fn run() {
    let asked = std::env::var("MUTANTS").ok();
    let every = std::env::var("EVERY").map_or(1, |number| number.parse().unwrap());
    let is_asked = |name: &&str| match &asked {
        Some(asked) => asked == "all" || asked == name,
        None => selgen_specs::text(name).is_some(),
    };
    let mut counts: BTreeMap<(Fate, &str), usize> = BTreeMap::new();
    for name in all_specs().filter(is_asked) {
        let text = &spec_text(name);
        let (original, all) = (Spec::parse("mutant.md", text).unwrap(), mutants(name, text));
        for kind in KINDS {
            let of_kind: Vec<_> = all.iter().filter(|mutant| mutant.kind == kind).collect();
            let step = if asked.is_some() { every } else { of_kind.len().div_ceil(SAMPLE).max(1) };
            for mutant in of_kind.into_iter().skip(step / 2).step_by(step) {
                let fate = fate(name, &original, mutant);
                println!("{fate:?} {kind} {name}: {}", mutant.changed);
                *counts.entry((fate, kind)).or_default() += 1;
            }
        }
    }
    let count = |fate: Fate, kind: &str| counts.get(&(fate, kind)).copied().unwrap_or(0);
    let total = |fate: Fate| KINDS.iter().map(|kind| count(fate, kind)).sum::<usize>();
    println!("\n{:12} {KINDS:?}", "");
    for fate in [Fate::Invalid, Fate::Executed, Fate::Unassembled, Fate::Misplaced, Fate::Equivalent, Fate::Missed] {
        println!("{:12} {:?} = {}", format!("{fate:?}"), KINDS.map(|kind| count(fate, kind)), total(fate));
    }
    let caught = total(Fate::Executed) + total(Fate::Unassembled) + total(Fate::Misplaced);
    assert!(total(Fate::Executed) > 0 && 100 * caught >= 95 * (caught + total(Fate::Missed)), "{counts:?}");
}
