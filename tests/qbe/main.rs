//! QBE's language, through `selgen qbe`, `compile` and `run`.

mod abi;
mod command;
mod instructions;
mod programs;
mod refused;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;

/// The class of addresses on the target that a flag names.
fn address(flag: &str) -> &'static str {
    if flag.contains("m68k") || flag.contains("rv32i") { "w" } else { "l" }
}

/// A program for that target. In `text`, `M` stands for the class of addresses.
fn for_target(text: &str, flag: &str) -> String {
    text.replace('M', address(flag))
}
