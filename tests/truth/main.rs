//! `selgen test`, with the real assemblers and emulators.

mod campaign;
mod faults;
mod mutate;

use std::ffi::OsStr;
use std::process::Command;

const RV32I: &str = include_str!("../../examples/rv32i/rv32i.md");
const MSP430: &str = include_str!("../../examples/msp430/msp430.md");

struct Tested {
    status: i32,
    summary: String,
    messages: String,
}

impl Tested {
    /// Whether an error shows this line of the spec.
    fn blames(&self, line: usize) -> bool {
        let errors = self.messages.split("\n\n").filter(|message| message.starts_with("error"));
        errors.flat_map(str::lines).any(|shown| shown.trim_start().starts_with(&format!("{line} |")))
    }
}

/// Runs `selgen test` in a folder of its own, which has `text` as `spec.md`.
fn run(spec: &str, text: &str, options: &[impl AsRef<OsStr>]) -> Tested {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("spec.md"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_selgen"));
    let output = command.current_dir(&folder).args(["test", spec]).args(options).output().unwrap();
    let [summary, messages] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Tested { status: output.status.code().unwrap(), summary, messages }
}

fn test(text: &str, options: &[impl AsRef<OsStr>]) -> Tested {
    run("spec.md", text, options)
}

#[test]
fn every_rule_of_the_bare_ports_is_exercised_and_passes() {
    for text in [RV32I, MSP430] {
        let tested = test(text, &["--strict"]);
        assert_eq!((tested.status, &*tested.messages), (0, ""));
        assert!(tested.summary.starts_with("unsupported: real\nspec.md: "), "{}", tested.summary);
    }
}

#[test]
fn mutants_are_caught() {
    campaign::run();
}

#[test]
fn every_rule_of_every_target_is_exercised_and_passes() {
    for name in selgen_specs::target_names() {
        let rules = selgen::Spec::parse("spec.md", selgen_specs::text(name).unwrap()).unwrap().rules().count();
        let tested = run(name, "", &["--strict"]);
        assert_eq!((tested.status, &*tested.messages), (0, ""), "{name}");
        let expected = format!("{name}.md: {rules} passed, 0 failed, 0 not exercised (");
        assert!(tested.summary.starts_with(&expected), "{}", tested.summary);
    }
}
