//! Measures code by the sizes of its procedures, since a target may keep its strings among them.

use crate::timing::output;
use std::path::PathBuf;
use std::process::Command;

/// The bytes in the procedures of some objects, as the target's `nm` gives them.
pub fn code_size(mut nm: Command, objects: &[PathBuf]) -> f64 {
    let symbols: Vec<u8> = output(nm.args(["--portability", "--radix=d"]).args(objects)).stdout;
    let size = |line: &str| match line.split_whitespace().collect::<Vec<&str>>()[..] {
        [_, "t" | "T", _, size] => size.parse::<f64>().ok(),
        _ => None,
    };
    String::from_utf8_lossy(&symbols).lines().filter_map(size).sum()
}
