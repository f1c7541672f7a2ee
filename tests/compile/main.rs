//! `selgen compile` and `selgen run` on every target, with the real assemblers, linkers and emulators.
//! `docs/compiler.md` has the commands for the long runs.

mod alignment;
mod assembly;
mod bad_input;
mod bare;
mod book;
mod classes;
mod debugger;
mod forms;
mod frames;
mod integers;
mod joins;
mod linking;
mod long;
mod machine_code;
mod memory;
mod modes;
mod names;
mod nesting;
mod programs;
mod random;
mod random_ir;
mod reals;
mod reference;
mod reports;
mod soft_floats;
mod specs;
mod stacks;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
mod threads;
mod volatile;

use support::Ran;
use targets::{Folder, VARIANTS, command, finish, output, path, programs_in, selgen};

const TARGETS: [&str; 4] = ["aarch64", "m68k", "riscv64", "x86_64"];

/// Makes a test of a function for each of the targets that are named.
macro_rules! on_targets {
    ($test:ident: $($target:ident)*) => {
        mod $test {$(
            #[test]
            fn $target() {
                super::$test(stringify!($target));
            }
        )*}
    };
}

/// Makes a test of each function for each built-in target.
macro_rules! on_each_target {
    ($($test:ident),*) => {$(
        crate::on_targets!($test: aarch64 m68k riscv64 x86_64);
    )*};
}
pub(crate) use {on_each_target, on_targets};

/// The instructions of an exported procedure.
fn instructions<'a>(assembly: &'a str, procedure: &str) -> Vec<&'a str> {
    let body = assembly.lines().skip_while(|line| *line != format!("{procedure}:"));
    let lines = body.take_while(|line| !line.starts_with("\t.size")).filter_map(|line| line.strip_prefix('\t'));
    let found: Vec<_> = lines.filter(|line| !line.starts_with('.')).collect();
    assert!(!found.is_empty(), "no `{procedure}` in\n{assembly}");
    found
}
