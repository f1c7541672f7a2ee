//! `selgen test`, with the real assemblers and emulators.

mod campaign;
mod faults;
mod mutate;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
mod types;
mod updates;

use support::Ran;
use targets::{spec_text, with_spec};

/// Whether an error shows this line of the spec.
fn blames(ran: &Ran, line: usize) -> bool {
    let errors = ran.stderr.split("\n\n").filter(|message| message.starts_with("error"));
    errors.flat_map(str::lines).any(|shown| shown.trim_start().starts_with(&format!("{line} |")))
}

/// Runs `selgen test` on a spec with this text.
fn test(text: &str, options: &[impl AsRef<str>]) -> Ran {
    let arguments: Vec<_> = ["test", "spec.md"].into_iter().chain(options.iter().map(AsRef::as_ref)).collect();
    with_spec(text, &arguments, "")
}

/// The rest of a report that starts by saying that the convention is C's, for all calls that selgen and C can make.
#[track_caller]
fn after_the_convention(tested: &Ran) -> &str {
    let (left_out, rest) = tested.stdout.split_once("convention: agrees with ").expect(&tested.stdout);
    let is_known = |line: &str| line.contains("aligned beyond the stack") || line.contains("the C compiler cannot");
    // An emulator of user programs runs no handler.
    let is_known = |line: &str| is_known(line) || line.ends_with("the spec has no `interrupt raise`");
    assert!(left_out.lines().all(is_known), "{left_out}");
    rest.split_once('\n').unwrap().1
}

#[test]
fn every_rule_of_the_bare_ports_is_exercised_and_passes() {
    for name in ["rv32i", "msp430"] {
        let tested = test(&spec_text(name), &["--strict"]);
        assert_eq!((tested.status, &*tested.stderr), (Some(0), ""));
        assert!(after_the_convention(&tested).starts_with("spec.md: "), "{}", tested.stdout);
    }
}

#[test]
fn mutants_are_caught() {
    campaign::run();
}

#[test]
fn each_mutant_that_is_listed_as_equivalent_exists() {
    let of_target =
        |name| mutate::mutants(name, &spec_text(name)).into_iter().map(move |it| format!("{name}: {}", it.changed));
    let all: Vec<_> = campaign::all_specs().flat_map(of_target).collect();
    let listed = include_str!("equivalent.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let stale: Vec<_> = listed.filter(|line| !all.iter().any(|mutant| mutant == line)).collect();
    assert!(stale.is_empty(), "{stale:#?}");
}

#[test]
fn every_rule_of_every_target_is_exercised_and_passes() {
    for name in selgen_specs::target_names() {
        let rules = selgen::Spec::parse("spec.md", selgen_specs::text(name).unwrap()).unwrap().rules().count();
        let tested = with_spec("", &["test", name, "--strict"], "");
        assert_eq!((tested.status, &*tested.stderr), (Some(0), ""), "{name}");
        let expected = format!("{name}.md: {rules} passed, 0 failed, 0 not exercised (");
        assert!(after_the_convention(&tested).starts_with(&expected), "{}", tested.stdout);
    }
}
