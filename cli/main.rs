//! The `selgen` command: arguments, files and processes.

fn main() {}
