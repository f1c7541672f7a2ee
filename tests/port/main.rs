//! What someone who ports to a new processor meets: the AArch64 example, and what `check` says of slips in a target.

mod aarch64;
mod slips;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use support::{Ran, project, selgen_in};

/// The text of a port in `examples/`.
fn example(name: &str) -> String {
    fs::read_to_string(project(&format!("examples/{name}/{name}.md"))).unwrap()
}

/// A spec with the first of each text replaced. An empty one stands for a new fence at the end.
#[track_caller]
fn changed(spec: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(spec.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "the spec has no `{old}`");
        if old.is_empty() { format!("{text}\n```selgen\n{new}\n```\n") } else { text.replacen(old, new, 1) }
    })
}

/// Runs the command in a folder of its own, which has `spec` as `spec.md`.
fn selgen(spec: &str, arguments: &[&str], input: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("spec.md"), spec).unwrap();
    selgen_in(folder.path(), arguments, input)
}
