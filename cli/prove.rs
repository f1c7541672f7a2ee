//! The commands that prove a spec right.

use crate::io::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(command: &Command) -> Outcome {
    match *command {}
}
