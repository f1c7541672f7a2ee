//! The built-in specs, and copies of them with a fault.

use crate::{TARGETS, selgen};

#[test]
fn every_target_passes_a_strict_check() {
    for target in TARGETS {
        let report = selgen(&["check", target, "--strict"], "").ok();
        assert_eq!(report, format!("complete: `{target}.md` covers every tree that the driver can ask for\n"));
    }
}

/// AArch64 has more systematic trees than all the others together, so only the longer run has it.
#[test]
fn verify_exercises_every_rule_of_every_spec() {
    let is_long = crate::support::setting("SELGEN_ALL_SPECS", 0) > 0;
    for name in selgen_specs::names().filter(|&name| is_long || name != "aarch64") {
        let (report, rules) =
            (selgen(&["verify", name, "--random", "200"], "").ok(), crate::built_in(name).rules().count());
        assert!(
            report.starts_with("dp, burs and on-demand agree") && !report.contains("cut short"),
            "{name}: {report}"
        );
        assert!(report.ends_with(&format!("rule coverage: {rules} of {rules}\n")), "{name}: {report}");
    }
}

/// What the quick run has of AArch64 instead.
#[test]
fn verify_agrees_on_the_trees_of_aarch64_programs() {
    let target = selgen_specs::target("aarch64").unwrap();
    let mut trees = std::collections::BTreeSet::new();
    for seed in 0..4 {
        let mut settings = selgen_ir::random::Settings::default();
        settings.layout = target.layout();
        let module = selgen_ir::read_any(&selgen::Source::new("random.ir", selgen_ir::random::program(seed, settings)));
        let selected = selgen_backends::pipeline::selected_trees(module.unwrap(), &target, &Default::default());
        trees.extend(selected.unwrap().into_iter().map(|(_, tree)| tree + "\n"));
    }
    let count = trees.len();
    let report = selgen(&["verify", "aarch64", "-"], &trees.into_iter().collect::<String>()).ok();
    assert!(count > 500 && report.contains("agree with the Earley parser"), "{count} trees: {report}");
}

#[test]
fn the_books_seven_rules_store_only_at_a_constant_offset() {
    let ran = selgen(&["check", "book"], "");
    assert_eq!((ran.status, &*ran.stdout), (Some(1), "uncovered: =(+(const, @(const)), const)\n"));
}

#[test]
fn a_target_is_checked_against_what_the_driver_asks() {
    let without = |start: &str| {
        let lines = selgen_specs::text("riscv64").unwrap().lines();
        assert!(lines.clone().any(|line| line.starts_with(start)));
        selgen(&["check", "-"], &lines.filter(|line| !line.starts_with(start)).collect::<Vec<_>>().join("\n"))
    };
    let ran = without("stmt -> RETURN");
    assert!(ran.stdout == "uncovered: RETURN\n" && ran.stderr.contains("mend it: stmt -> RETURN cost 1"), "{ran:?}");
    assert_eq!(without("stmt -> JUMP(l:LABEL) cost").stdout, "uncovered: JUMP(LABEL[1000001])\n");
    // The driver expands what is optional.
    assert_eq!(without("  reg{T} -> NEG{T}(").status, Some(0));
    let ran = without("reg -> TEMP");
    assert!(ran.status == Some(1) && ran.stdout.is_empty() && ran.stderr.contains("a home for `int`"), "{ran:?}");
}

#[test]
fn a_family_of_a_target_gets_one_warning_for_each_statement() {
    let family = "for n in 1 2 3\n  reg -> NEG(reg) cost n \"neg {out}\"\n  reg -> NOT(reg) cost n \"not {out}\"";
    let ran = selgen(&["check", "-"], &format!("{}\n```selgen\n{family}\n```", selgen_specs::text("riscv64").unwrap()));
    assert_eq!(ran.stderr.matches("warning: no template prints this `reg`").count(), 2, "{ran:?}");
}

#[test]
fn a_half_written_target_gets_a_list_of_what_to_do() {
    let whole = std::fs::read_to_string(crate::support::project("examples/rv32i/rv32i.md")).unwrap();
    let lacking = format!("{whole}\n```selgen\nunsupported DIV MOD\n```");
    assert!(selgen(&["check", "-"], &lacking).ok().contains("unsupported, and so left out: DIV, MOD"));
    let dropped = ["stmt -> RETURN", "stmt -> JUMP(l:LABEL) cost", "stmt -> ADJUST", "  reg{T} -> SUB"];
    let lines = selgen_specs::text("riscv64")
        .unwrap()
        .lines()
        .filter(|line| !dropped.iter().any(|start| line.starts_with(start)));
    let ran = selgen(&["check", "-"], &lines.collect::<Vec<_>>().join("\n"));
    let wanted = [
        "stmt -> RETURN",
        "stmt -> ADJUST(",
        "reg -> SUB(reg, reg)",
        "stmt -> JUMP(c:LABEL) when c in 1000001..",
        "then every",
    ];
    let places = wanted.map(|text| ran.stderr.find(text).unwrap_or_else(|| panic!("no {text} in {}", ran.stderr)));
    assert!(places.is_sorted(), "{}", ran.stderr);
}
