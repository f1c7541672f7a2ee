//! The commands for iburg and lburg descriptions.

use crate::io::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(command: &Command) -> Outcome {
    match *command {}
}

/// The process's arguments.
pub fn arguments() -> Vec<std::ffi::OsString> {
    std::env::args_os().collect()
}
