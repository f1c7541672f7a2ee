//! `selgen check`, `selgen verify` and the library behind it. `docs/proving.md` has the commands for the long runs.

mod blocks;
mod build_script;
mod cases;
mod library;
mod limits;
mod mutation;
mod random;
mod shipped;
#[path = "../support/mod.rs"]
mod support;

use selgen::{Engine, NonterminalId, Spec, Tree};
use support::{Ran, project, selgen_in};

const TARGETS: [&str; 4] = ["aarch64", "m68k", "riscv64", "x86_64"];

fn selgen(arguments: &[&str], input: &str) -> Ran {
    selgen_in(&project("tests/prove"), arguments, input)
}

fn built_in(name: &str) -> Spec {
    Spec::parse(name, selgen_specs::text(name).unwrap()).unwrap()
}

/// Whether the spec covers a tree that is given as text.
fn covers(spec: &Spec, tree: &str, goal: NonterminalId) -> bool {
    let tree = Tree::parse(spec, tree).unwrap();
    spec.matcher(Engine::Dp).unwrap().selector().select_as(&tree, Tree::ROOT, goal).is_ok()
}
