//! The command line of `selgen qbe`.

use crate::support::{Ran, run, selgen_in};
use crate::targets::{Folder, changed, port_flag, spec_text, with_spec};
use std::fs;
use std::process::Command;

const SEVEN: &str = "export function w $seven() {\n@start\nret 7\n}\n";

fn qbe(arguments: &[&str], input: &str) -> Ran {
    selgen_in(Folder::new().0.path(), &[&["qbe"], arguments].concat(), input)
}

#[test]
fn a_target_has_qbes_name_and_its_own() {
    for (theirs, ours) in [("amd64_sysv", "x86_64"), ("arm64", "aarch64"), ("rv64", "riscv64")] {
        let expected = selgen_in(Folder::new().0.path(), &["compile", "--target", ours], SEVEN).ok();
        assert_eq!(qbe(&[&format!("-t{theirs}")], SEVEN).ok(), expected);
        assert_eq!(qbe(&["-t", "m68k", "-t", ours, "-o", "-", "-"], SEVEN).ok(), expected);
    }
    assert!(qbe(&["-t", "amd64_sysv", &port_flag("rv32i")], SEVEN).ok().contains("li a0, 7"));
    assert!(["amd64_sysv\n", "arm64\n", "rv64\n"].contains(&&*qbe(&["-t?"], "").ok()));
}

#[test]
fn other_targets_and_flags_are_refused_by_name() {
    for (arguments, cause) in [
        (&["-t", "amd64_apple"][..], "`amd64_apple` is not supported"),
        (&["-t", "arm64_apple"], "no code for macOS"),
        (&["-t", "amd64_win"], "no code for Windows"),
        (&["-t", "vax"], "unknown target `vax`"),
        (&[&port_flag("msp430")], "16 bits"),
        (&["missing.ssa"], "cannot read `missing.ssa`"),
        (&["-x"], "-x"),
    ] {
        let ran = qbe(arguments, SEVEN);
        assert!(ran.status == Some(1) && ran.stdout.is_empty() && ran.stderr.contains(cause), "{ran:?}");
    }
}

#[test]
fn under_its_name_it_is_qbe_and_its_files_share_their_symbols() {
    let folder = Folder::new();
    let link = folder.0.path().join("qbe");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_selgen"), &link).unwrap();
    let qbe = |arguments: &[&str]| run(Command::new(&link).args(arguments).current_dir(folder.0.path()), "");
    folder.file("a.ssa", "export function w $main() {\n@start\n%n =w call $seven()\nret %n\n}");
    folder.file("b.ssa", SEVEN.trim_start_matches("export"));
    assert_eq!(qbe(&["a.ssa", "-o", "out.s", "b.ssa"]).ok(), "");
    run(Command::new("gcc").args(["out.s", "-o", "out"]).current_dir(folder.0.path()), "").ok();
    assert_eq!(run(&mut Command::new(folder.0.path().join("out")), "").status, Some(7));
    assert!(qbe(&["-h"]).ok().contains("-t <TARGET>"));

    let before = fs::read(folder.0.path().join("out.s")).unwrap();
    folder.file("bad.ssa", "\nfunction $f() {\n@start\nret 1\n}");
    let ran = qbe(&["-oout.s", "a.ssa", "bad.ssa"]);
    assert!(ran.status == Some(1) && ran.stderr.contains("bad.ssa:4:5"), "{ran:?}");
    assert_eq!(fs::read(folder.0.path().join("out.s")).unwrap(), before);
}

#[test]
fn a_dump_takes_the_place_of_the_assembly() {
    for (flag, text) in [("-dP", "return CONST[7]"), ("-dPR", "# after abi")] {
        let ran = qbe(&[flag], SEVEN);
        assert!(ran.status == Some(0) && ran.stdout.is_empty() && ran.stderr.contains(text), "{ran:?}");
    }
    assert!(!qbe(&[], "# nothing\n").ok().contains(".globl"));
}

#[test]
fn a_spec_names_the_register_of_env_or_leaves_it_to_the_static_link() {
    let program = "export function l $f(env %e) {\n@start\nret %e\n}";
    let with = |line: &str| {
        let spec = changed(&spec_text("riscv64"), &[("arguments environment in t5", line)]);
        with_spec(&spec, &["qbe", "--spec", "spec.md"], program)
    };
    assert!(with("arguments environment in t3").ok().contains("mv a0, t3"));
    assert!(with("").ok().contains("mv a0, t2"));
    assert!(with("arguments environment in s1").stderr.contains("`s1` is preserved"));
    assert!(with("arguments environment in a1").stderr.contains("`a1` holds an argument"));
}
