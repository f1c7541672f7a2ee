//! The generator from end to end: specs in, covers and matchers out.

mod blocks;
mod command;
mod cut_nodes;
mod embedding;
mod engines;
mod explain;
mod flags;
mod language;
mod large;
mod leaves;
mod model;
mod near;
mod oldest_rust;
mod on_demand;
mod patterns;
mod refused;
mod shared;
#[path = "../support/mod.rs"]
mod support;

use support::{Ran, selgen_in};

/// Runs `selgen COMMAND spec.md OPTIONS…` in a new folder, with `input` as standard input.
fn with_spec(spec: impl AsRef<[u8]>, command: &str, input: impl AsRef<[u8]>) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("spec.md"), spec).unwrap();
    let mut arguments: Vec<&str> = command.split(' ').collect();
    arguments.insert(1, "spec.md");
    selgen_in(folder.path(), &arguments, input)
}

/// What `select` prints, which must be the same for both engines.
#[track_caller]
fn select(spec: &str, print: &str, trees: &str) -> String {
    let [dp, burs] =
        ["dp", "burs"].map(|engine| with_spec(spec, &format!("select --print {print} --engine {engine}"), trees));
    assert_eq!((&dp.stdout, &dp.stderr), (&burs.stdout, &burs.stderr));
    assert!(dp.stderr.is_empty() || dp.stderr.starts_with("error: the tree has no cover"), "{}", dp.stderr);
    dp.stdout
}
