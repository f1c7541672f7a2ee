//! What users stored with a release works unchanged. Each folder here is named for a release's commit, and holds files
//! as they were then, beside the results that they had. Those files are never edited.

#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;

use selgen::Spec;
use selgen_backends::Target;
use std::fs;
use std::path::PathBuf;
use targets::{Folder, VARIANTS, agrees, extended, output, path, prints_its_out, seeds, selgen};

fn stored(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(path("release/08df153").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.filter(|file| file.extension().unwrap() == extension).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

fn spec(name: &str) -> PathBuf {
    path(&format!("release/08df153/specs/{name}.md"))
}

/// The spec passes its proofs, and runs each program that fits its memory.
fn target_works(name: &str, too_much: &[&str]) {
    assert!(output("check", &spec(name), &["--strict"]).contains("complete"));
    let tested = selgen("test", &spec(name), &["--strict"]);
    assert!(tested.status == Some(0) && tested.stdout.contains(" 0 failed, 0 not exercised"), "{tested:?}");
    // Only this spec leaves a processor in extended precision.
    assert_eq!(tested.stdout.contains("spell real_enter"), name == "m68k", "{tested:?}");
    let flag = format!("--spec={}", spec(name).display());
    for file in [stored("leader", "ldr"), stored("ir", "ir")].concat() {
        // The name of an IR file that has a layout says whose it is.
        let parts: Vec<_> = file.file_stem().unwrap().to_str().unwrap().split('.').collect();
        if !too_much.contains(&parts[0]) && parts.get(1).is_none_or(|&target| target == name) {
            prints_its_out(&file, &flag, &VARIANTS[..2]);
        }
    }
}

#[test]
fn m68k() {
    target_works("m68k", &[]);
}

/// The spec leaves the 68881 in extended precision, and these seeds draw quotients that it would round twice.
#[test]
fn the_m68ks_division_passes_with_other_seeds() {
    for seed in ["--seed=2", "--seed=3"] {
        let report = output("test", &spec("m68k"), &["--strict", "--line=282", "--rounds=8", seed]);
        assert!(report.contains(": 4 passed, 0 failed"), "{report}");
    }
}

#[test]
fn riscv64() {
    target_works("riscv64", &[]);
}

#[test]
fn x86_64() {
    target_works("x86_64", &[]);
}

#[test]
fn aarch64() {
    target_works("aarch64", &[]);
}

#[test]
fn rv32i() {
    target_works("rv32i", &[]);
}

#[test]
fn msp430() {
    target_works("msp430", &["data", "man_or_boy"]);
}

/// The IR has since gained operators of these names, but for `MUL`, which an operand could always be named after.
#[test]
fn a_spec_keeps_the_names_that_it_has_given() {
    let rules = r#"nonterminal CLZ = register int in general
op ADD64/3 TEMP64/0 COPY16/1
const SETSP = 3
reg -> CLZ
CLZ -> XOR(a:reg, b:reg) cost 0 "xor {out}, {a}, {b}"
reg -> ADD(GOT:reg, GOT) cost 0 "slli {out}, {GOT}, 1"
reg -> MUL(MUL:reg, ROTL:CONST) when ROTL == SETSP cost 2 scratch CTZ:general "add {CTZ}, {MUL}, {MUL}" "add {out}, {CTZ}, {MUL}""#;
    let (folder, released) = (Folder::new(), fs::read_to_string(spec("rv32i")).unwrap());
    let file = folder.file("named.md", &extended(&released, rules));
    let checked = selgen("check", &file, &[]);
    assert!(checked.status == Some(0) && checked.stdout.contains("complete"), "{checked:?}");
    let last = fs::read_to_string(&file).unwrap().lines().count() - 1;
    let lines: Vec<_> = (last - 3..=last).map(|line| format!("--line={line}")).collect();
    let report = output("test", &file, &lines.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(report.contains(": 4 passed, 0 failed"), "{report}");
    // It has the IR's own `CLZ` and `ADD64`.
    prints_its_out(&path("compile/integers/widths.ir"), &format!("--spec={}", file.display()), &VARIANTS[..2]);
}

#[test]
fn programs_mean_the_same_to_the_interpreter() {
    for file in [stored("leader", "ldr"), stored("ir", "ir")].concat() {
        prints_its_out(&file, "--interpret", &VARIANTS[..1]);
    }
}

#[test]
fn trees_have_the_same_costs() {
    for trees in stored("trees", "trees") {
        let spec = ["md", "sel", "brg"].map(|kind| trees.with_extension(kind)).into_iter().find(|file| file.exists());
        let ran = selgen("select", &spec.unwrap(), &[trees.to_str().unwrap(), "--print=cost"]);
        assert_eq!(ran.stdout, fs::read_to_string(trees.with_extension("costs")).unwrap(), "{}", trees.display());
    }
}

/// The spec gives no sizes, so its code is counted at the longest, and programs of this size must still fit.
#[test]
fn random_programs_fit_the_msp430() {
    let target = Target::new(&Spec::load(spec("msp430")).unwrap()).unwrap();
    seeds().for_each(|seed| agrees(seed, &format!("--spec={}", spec("msp430").display()), &target));
}
