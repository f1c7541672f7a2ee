//! The mutation campaign. It takes a sample, or with `MUTANTS=all` every mutant, or else those whose line of output has
//! the text in `MUTANTS`, such as a target's name. `EVERY=N` then takes only every Nth.

use crate::mutate::{KINDS, Mutant, mutants};
use crate::{TARGETS, spec, test};
use selgen::Spec;
use selgen_backends::Target;
use std::collections::BTreeMap;

/// The target from which the sample takes a mutant of each kind.
const SAMPLE: [&str; KINDS.len()] = ["m68k", "rv32i", "m68k", "x86_64"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// Reading the spec finds the fault already.
    Invalid,
    /// `test` fails.
    Caught,
    /// It says less than the spec, and nothing wrong. `test` reports the calls that the compiler now refuses.
    Undescribed,
    /// It passes, and is listed as unable to change what any program does.
    Equivalent,
    Missed,
}

pub fn equivalents() -> impl Iterator<Item = &'static str> {
    include_str!("equivalent.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn is_valid(mutant: &Mutant) -> bool {
    Spec::parse("mutant.md", &mutant.text).and_then(|spec| Target::new(&spec)).is_ok()
}

fn is_listed(name: &str, mutant: &Mutant) -> bool {
    equivalents().any(|line| line == format!("{name}: {}", mutant.change))
}

/// Also gives the first line of the error, if there is one.
fn fate(name: &str, mutant: &Mutant) -> (Fate, String) {
    if !is_valid(mutant) {
        return (Fate::Invalid, String::new());
    }
    let tested = test(&mutant.text, &["--convention", "--timeout=5"]);
    let is_caught = tested.status == Some(1) && tested.stdout.contains("convention: disagrees");
    assert!(matches!(tested.status, Some(0 | 1)), "{}\n{tested:#?}", mutant.change);
    let fate = if is_caught {
        Fate::Caught
    } else if is_listed(name, mutant) {
        Fate::Equivalent
    } else if tested.stdout.contains("would describe") {
        Fate::Undescribed
    } else {
        Fate::Missed
    };
    let unproved = tested.stdout.lines().find(|line| line.contains("not proved"));
    (fate, tested.stderr.lines().next().or(unproved).map_or(String::new(), |line| format!(" ({line})")))
}

fn chosen() -> Vec<(&'static str, Mutant)> {
    let of = |name| mutants(&spec(name)).into_iter().map(move |mutant| (name, mutant));
    let Ok(asked) = std::env::var("MUTANTS") else {
        let is_fit = |name, kind, it: &Mutant| {
            it.kind == kind && !it.change.starts_with("no ") && !is_listed(name, it) && is_valid(it)
        };
        let first = |(name, kind)| of(name).find(|(_, mutant)| is_fit(name, kind, mutant)).unwrap();
        return SAMPLE.into_iter().zip(KINDS).map(first).collect();
    };
    let is_asked =
        |(name, it): &(&str, Mutant)| asked == "all" || format!("{} {name}: {}", it.kind, it.change).contains(&asked);
    let every = std::env::var("EVERY").map_or(1, |number| number.parse().unwrap());
    TARGETS.into_iter().flat_map(of).filter(is_asked).step_by(every).collect()
}

pub fn run() {
    let mut counts: BTreeMap<(Fate, &str), usize> = BTreeMap::new();
    let mut wrongly_listed = Vec::new();
    for (name, mutant) in chosen() {
        let (fate, error) = fate(name, &mutant);
        println!("{fate:?} {} {name}: {}{error}", mutant.kind, mutant.change);
        *counts.entry((fate, mutant.kind)).or_default() += 1;
        if fate == Fate::Caught && is_listed(name, &mutant) {
            wrongly_listed.push(format!("{name}: {}", mutant.change));
        }
    }
    let of_each_kind = |fate: Fate| KINDS.map(|kind| counts.get(&(fate, kind)).copied().unwrap_or(0));
    let total = |fate: Fate| of_each_kind(fate).iter().sum::<usize>();
    println!("\n{:12} {KINDS:?}", "");
    for fate in [Fate::Invalid, Fate::Caught, Fate::Undescribed, Fate::Equivalent, Fate::Missed] {
        println!("{:12} {:?} = {}", format!("{fate:?}"), of_each_kind(fate), total(fate));
    }
    assert!(wrongly_listed.is_empty(), "these are not equivalent: {wrongly_listed:#?}");
    let caught = total(Fate::Caught);
    assert!(caught > 0 && 100 * caught >= 95 * (caught + total(Fate::Missed)), "{counts:?}");
}
