//! Large trees under a cap on memory: each is done, or is refused by the name of a limit.

use crate::support::{Ran, bash, run};

const SPEC: &str = "op U/1 D/1 N/1 K/0
s -> r
r -> K cost 1 \"li {out}\"
r -> U(a:r) cost 1 \"neg {out}, {a}\"
r -> t cost 1 \"la {out}, {t}\"
t -> N(K) \"a_rather_long_name_so_that_few_copies_fill_the_limit_on_the_bytes_of_assembly\"
t -> D(a:t) \"{a}{a}\"";

/// Runs `selgen COMMAND spec.sel TREES` with so many MiB of address space, and gives the last two lines of its output.
fn capped(mebibytes: usize, spec: &str, command: &str, tree: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("spec.sel"), spec).unwrap();
    std::fs::write(folder.path().join("trees"), tree).unwrap();
    let line = format!("set -o pipefail; (ulimit -v {}; selgen {command} spec.sel trees) | tail -n 2", mebibytes << 10);
    run(bash(folder.path(), &line).env("MALLOC_ARENA_MAX", "1"), "")
}

#[test]
fn what_is_printed_is_not_held_in_memory() {
    // Each line of the cover has the rule's template, so that the whole is larger than the cap.
    let spec = SPEC.replace("neg", &"n".repeat(2000));
    let end = capped(300, &spec, "select --print cover", &("U ".repeat(200_000) + "K")).ok();
    assert!(end.ends_with("\ntotal cost 200001\n"), "{end}");
}

#[test]
fn a_tree_a_million_deep_is_covered_in_300_mebibytes() {
    let end = capped(300, SPEC, "select --engine dp --print cover", &("U ".repeat(1_000_000) + "K")).ok();
    assert!(end.ends_with("<1000001> 2: r -> K cost 1\ntotal cost 1000001\n"), "{end}");
}

#[test]
fn a_tree_past_a_limit_is_refused_by_its_name() {
    let chains: String = (0..1000).map(|at| format!("\nc{at} -> r")).collect();
    let (wide, deep) = (SPEC.to_owned() + &chains, "U ".repeat(25_000) + "K");
    for (spec, command, tree, limit) in [
        (SPEC, "select", &"K".repeat(65_000_000), "the bytes of a line, which is 64000000"),
        (SPEC, "select", &("U ".repeat(5_000_000) + "K"), "the nodes and attributes of a tree, which is 4100000"),
        (
            SPEC,
            "explain",
            &("U ".repeat(2_050_000) + "K"),
            "the nodes of a tree for `dp`, `on-demand`, tables, `explain`",
        ),
        (SPEC, "select", &("D ".repeat(60) + "N K"), "the bytes of a tree's assembly, which is 128000000"),
        (&wide, "select --engine burs", &deep, "a tree's size for `burs`, which is 24000000"),
        (&wide, "select --engine dp", &deep, "a tree's size for `dp` and `on-demand`, which is 16000000"),
        (&wide, "select --print table", &deep, "a tree's size for tables, `explain` and `verify`"),
        (&wide, "explain", &deep, "a tree's size for tables, `explain` and `verify`"),
        (&wide, "verify", &deep, "a tree's size for tables, `explain` and `verify`"),
    ] {
        let ran = capped(1024, spec, command, tree);
        assert!(
            ran.status == Some(1) && ran.stderr.contains(&format!("over the limit on {limit}")),
            "{command}: {ran:?}"
        );
    }
}
