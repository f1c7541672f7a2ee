//! `selgen test` against the real C compilers. That the six specs agree with theirs is tested along with their rules.

mod campaign;
mod faults;
mod mutate;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;

use std::fs;
use support::{Ran, selgen_in};
use targets::{Folder, changed, path, spec_text as spec};

const TARGETS: [&str; 7] = ["m68k", "riscv64", "x86_64", "aarch64", "rv32i", "msp430", "mips"];

/// Runs `selgen test` on a spec in Markdown.
fn test(text: &str, options: &[&str]) -> Ran {
    let folder = Folder::new();
    folder.file("spec.md", text);
    selgen_in(folder.0.path(), &[&["test", "spec.md"], options].concat(), "")
}

fn released(name: &str) -> String {
    fs::read_to_string(path(&format!("release/08df153/specs/{name}.md"))).unwrap()
}

#[test]
fn mips_agrees_with_gcc_on_every_signature_in_both_directions() {
    let report = test(&spec("mips"), &["--convention", "--signatures=12", "--seed=2"]).ok();
    let counts = report.strip_prefix("convention: agrees with mipsel-linux-gnu-gcc (").expect(&report);
    let count: usize = counts.split(' ').next().unwrap().parse().unwrap();
    assert!(count > 80 && counts == format!("{count} signatures, {} calls)\n", 2 * count), "{report}");
}

#[test]
fn what_an_older_spec_does_not_describe_is_left_out_by_kind() {
    let report = test(&released("x86_64"), &["--convention"]).ok();
    let kinds: Vec<_> = report.lines().filter(|line| line.starts_with("left out: ")).collect();
    for declaration in ["`arguments aggregate …`", "`result aggregate …`", "`variadic list as …`"] {
        assert!(kinds.iter().any(|kind| kind.contains(declaration)), "{report}");
    }
    assert!(
        report.contains("\nconvention: agrees with gcc (")
            && report.ends_with(&format!("; {} kinds left out)\n", kinds.len()))
    );
}

#[test]
fn without_a_compiler_the_convention_is_not_proved() {
    let tested = test(&released("rv32i"), &["--convention"]);
    let said = "convention: not proved: the spec has no `command c` to name a C compiler\n";
    assert_eq!((tested.status, &*tested.stdout), (Some(1), said));
}

#[test]
fn a_compiler_that_is_missing_or_refuses_is_reported() {
    for (old, new, words) in [
        (r#"command c "clang-19""#, r#"command c "no-such-clang""#, "apt install clang-19"),
        (r#""-ffreestanding""#, r#""-fno-such-option""#, "unknown argument"),
        (r#" "{link}""#, "", "takes `{link}`"),
        (r#" "{source}""#, "", "`command c` must have `{source}` and `{object}`"),
        (r#""{source}""#, r#""{assembly}""#, "unknown hole `{assembly}`"),
        (r#""{link}""#, r#""{object}""#, "unknown hole `{object}`"),
    ] {
        let tested = test(&changed(&spec("msp430"), &[(old, new)]), &["--convention"]);
        assert!(tested.status == Some(1) && tested.stderr.contains(words), "{tested:#?}");
    }
}

#[test]
fn mutants_are_caught() {
    campaign::run();
}

#[test]
fn each_mutant_that_is_listed_as_equivalent_exists() {
    let of_target = |name| mutate::mutants(&spec(name)).into_iter().map(move |it| format!("{name}: {}", it.change));
    let all: Vec<_> = TARGETS.into_iter().flat_map(of_target).collect();
    let stale: Vec<_> = campaign::equivalents().filter(|line| !all.iter().any(|mutant| mutant == line)).collect();
    assert!(stale.is_empty(), "{stale:#?}");
}
